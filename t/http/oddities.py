"""A schema that is awkward for the collections, and short ways to ask them."""

import decimal

SCHEMA = r"""
create extension citext;
create type level as enum ('low', 'medium', 'high');
create table sample (
    n integer primary key, small smallint, big bigint, exact numeric(8, 2), single real, twice double precision,
    word text, level level, token uuid, flag boolean, day date, wall timestamp, instant timestamptz, span interval,
    doc jsonb, numbers integer[], address inet, email citext);
insert into sample values
    (1, 32767, 9223372036854775807, 1.50, 0.7, 0.1, 'BUG: AC/DC don''t', 'high', '5b932463-0000-4000-8000-00000000000a',
     true, '2021-01-31', '2021-01-31 10:00:00.25', '2021-01-31 23:30-02', '26:05:00', '{"a": 1}', '{1,2}', '10.0.0.1',
     'Ann@example.org'),
    (2, -7, 2, -2.50, 0.1, 2.5, 'Debug the REST API', 'low', null, false, '2020-02-29', '2020-02-29', '2020-02-29Z',
     '-00:03:00', 'null', '{}', null, 'ann@example.org'),
    (3, 32767, null, 1.5, 0.2, null, '=100% bugs, "été"', 'high', null, true, null, null, null, '90 minutes', null,
     null, null, 'bob@example.org');
insert into sample (n) values (4);

create table tag (label text primary key);
insert into tag values (''), ('.'), ('..'), ('007'), ('1+1'), ('100%'), ('%2F'), ('a.b'), ('a/b c'), ('a//b'),
                       ('a/../b'), ('it''s'), ('naïve'), ('null'), ('openapi.json'), ('x?y#z&'), (E'two\nlines');
create table rate (since timestamp, band numeric(3, 1), primary key (since, band));
insert into rate values ('2020-01-01 08:30', 1.5), ('2020-01-01 08:30', 10);

-- A composite key; surrogate keys that run against the identities; and two links to one table.
create table shelf (tier integer, aisle integer, note text, primary key (aisle, tier));
create table person (id integer not null unique, code text primary key, boss integer references person (id));
create table crate (code text primary key, x integer, y integer, weight integer,
                    sender_id integer references person (id), receiver_id integer references person (id),
                    foreign key (y, x) references shelf (tier, aisle));
create table badge (person_id integer primary key references person (id), note integer);
insert into shelf values (2, 1, 'top'), (10, 1, 'attic'), (1, 2, null);
insert into person values (3, 'ann', null), (2, 'bob', 3), (1, 'cy', 3);
insert into crate values ('apples', 1, 2, 5, 3, 2), ('loose', 1, null, null, null, 2), ('pears', 2, 1, 7, 1, 3),
                         ('plums', 1, 2, 9, 3, 1);
insert into badge values (1, 10), (3, 30);

create table log_line (detail json, level text, crate_id text references crate);
insert into log_line values ('2', 'warn', 'pears'), ('1', 'info', 'pears'), ('1', 'info', 'pears'), (null, null, null);
create view heavy as select code as id, weight from crate where weight > 5;

create table "Order Details" ("LineNo" integer primary key, "Unit Price" numeric, "2nd.choice" text, "名前" text,
                              count integer, "order" text, "not" text);
insert into "Order Details" values (1, 9.50, 'tea', '銀座', 4, 'OR', 'x'), (2, 120, 'coffee', '浅草', 2, 'AND', null);
create table search (n integer primary key);
insert into search values (1);
"""


def answer(server, path, **options):
    """The JSON of a request that must succeed. `filter` stands for `$filter`, and so on; decimals are exact."""
    reply = ask(server, path, **options)
    assert reply.status == 200, reply.text
    return reply.json(parse_float=decimal.Decimal)


def ask(server, path, **options):
    params = {name if name == "tql" else f"${name}": value for name, value in options.items()}
    return server.get(f"/api/{path}", params)


def ids(server, path, **options):
    """The identities of a page, with spaces between them."""
    return " ".join(item["Id"] for item in answer(server, path, **options)["Items"])


def refusal(server, path, status=400, **options):
    reply = ask(server, path, **options)
    assert (reply.status, reply.headers["Content-Type"]) == (status, "application/json"), reply.text
    return reply.json()["Message"]
