"""A schema whose data lies inside its values."""

SCHEMA = r"""
create type size as enum ('small', 'large');
create domain positive as integer check (value > 0);
create type place as (town text, "Flo$or" positive, size size, price money, notes jsonb);
create table maker (n integer primary key, name text, secret text, seat place);
create table gadget (
    n integer primary key, maker integer references maker, spec jsonb, raw json, tags text[], codes varchar(8)[],
    marks smallint[], sizes size[], depots place[], sold daterange, stock int4range, blurb text,
    words tsvector generated always as (to_tsvector('english', blurb)) stored, plain tsvector, scan bytea);
create view boxed as select n, m as whole from maker m;
create index on gadget using gin (spec);
create index on gadget using gin (tags);
create index on gadget using gin (codes);
create index on gadget using gin (marks);
create index on gadget using gin (sizes);
create index on gadget using gin (words);
create index on gadget using gist (stock);

insert into maker values (1, 'Arc', 'hush', ('Lyon', 2, 'small', 1.5, '{"lift": true}')),
    (2, 'Bolt', 'hush', ('Graz', 11, 'large', 20, null)), (3, 'Cog', 'hush', null);
insert into gadget (n, maker, spec, raw, tags, codes, marks, sizes, depots, sold, stock, blurb, plain, scan) values
    (1, 1, '{"colour": "red", "watts": 10, "new": true, "Box": {"a\"b''c": 1.50}, "made": "2024-02-29",
             "parts": [{"id": 1, "kinds": ["x"]}, {"id": 7}], "uses": ["home", "car"], "zip": "007"}',
     '{"k": "a\u0000b", "v": 1, "half": "\ud800", "slash": "\\u0000"}', '{hot,light}', '{A1}', '{3,5}', '{small}',
     array[('Lyon', 1, 'small', 1, null), ('Oslo', 4, null, null, null)]::place[], '[2024-01-01,2024-02-01)', '[1,10)',
     'Runs quietly on two batteries', 'fast:1 cars:2', '\x02'),
    (2, 1, '{"colour": "blue", "watts": 9, "new": false, "made": "2023-02-29", "parts": [], "uses": "home", "zip": 7}',
     '{"v": 2}', '{light,NULL}', '{B2,A1}', '{9}', '{small,large}', '{}', '[2024-01-15,)', '[5,6)',
     'A battery that ran out, running hot', null, '\x01'),
    (3, 2, '{"colour": "a <b>\n\u0001\\", "watts": "lots", "new": "true", "made": "2025-01-01T10:00:00+02:00",
             "parts": {"id": 7}, "Box": null, "huge": 1e400}',
     '[1]', '{}', null, '{}', null, null, 'empty', null, 'Sold at example.com for 3.14', null, null),
    (4, null, null, null, null, null, null, null, null, null, null, null, null, null),
    (5, 2, '[{"colour": "green"}, 5]', '"text"', '{{cold,dark},{wet,hot}}', null, null, null, null, null, null, null,
     null, null);
"""
DIRECTIVES = """
XQuerySearch public.gadget words english
XQueryHide public.maker.secret
XQueryFunction initcap initcap
XQueryFunction sqrt sqrt
XQueryFunction kind jsonb_typeof
"""
