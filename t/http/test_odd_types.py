"""Arrays with their own delimiter or nesting, enums that a role may not name, and citext off the search path."""

import json
import urllib.parse

import pytest

from languages import comprehension, mql, numbers, odata, port, rows, tql
from servers import Httpd

ARRAYS = {
    "box[]": ["(1,1),(0,0)", None, "(4,4),(2,2)"],
    "frame[]": ["(1,1),(0,0)", "(3,3),(2,2)"],
    "ints[]": [[1, None], [], None, [[2, 3], [4, 5]]],
    "digits[]": [[1, 2], [3]],
    "words[]": [["a,b", 'say "\\"'], ["NULL", None, ""]],
    "documents[]": [[{"a": [1]}, [2]], ["x"]],
    "days[]": [["2020-01-02"], []],
    "hosts[]": [["10.0.0.1", None], [], None, ["::1"]],
    "frames[]": [["(1,1),(0,0)", "(3,3),(2,2)"], ["(5,5),(4,4)"]],
    "pairs[]": [['(1,"a ""b""")', "(2,NULL)"]],
    "grid[]": [[[1], [2, 3]], [[4]]],
    "text[]": ["NULL", None],
    "inet[]": [None, "10.0.0.1"],
    "xml": "a <b/> c"}
TABLES = {name: "t_" + name.removesuffix("[]") for name in ARRAYS}

SCHEMA = """
create domain frame as box;
create domain ints as int[];
create domain digit as int check (value < 10);
create domain digits as digit[];
create domain words as varchar[];
create domain documents as jsonb[];
create domain days as date[];
create domain hosts as inet[];
create domain frames as box[];
create type pair as (n int, word text);
create domain pairs as pair[];
create domain grid as ints[];
create table route (steps ints[], via hosts[], n int, primary key (steps, via));
insert into route values ('{"{1,2}","{3}"}', '{"{10.0.0.1}"}', 1), ('{"{1}","{2,3}"}', '{"{10.0.0.1}"}', 2);

create schema closed;
create type closed.size as enum ('small', 'medium', 'large');
create domain closed.fit as closed.size;
create table rack (size closed.size primary key, n int);
create table coat (n int primary key, size closed.size references rack, fit closed.fit, also closed.size[],
                   fits closed.fit[]);
create table hook (n int primary key, coat_id int references coat);
insert into rack values ('small', 1), ('medium', 2), ('large', 3);
insert into coat values (1, 'large', 'small', '{small}', '{large}'), (2, 'small', 'large', '{}', null),
                        (3, null, null, null, null);
insert into hook values (1, 1);
create table bundle (sizes closed.size[] primary key, n int);
insert into bundle values ('{small}', 7), ('{large}', 8);

create type closed.span as range (subtype = numeric);
create type closed.label as (text text, size closed.size);
create table bolt (n int primary key, span closed.span, label closed.label, labels closed.label[]);
insert into bolt values (1, '[1,2)', '(a,small)', '{"(a,small)"}'), (2, '[2,3)', '(b,large)', null);

create schema extra;
create extension citext schema extra;
create table guest (n int primary key, party int, name extra.citext);
insert into guest values (1, 1, 'ada'), (2, 1, 'Max'), (3, 2, 'Zoe'), (4, 2, 'bo');
""" + "".join(f"create table {TABLES[name]} (n int primary key, v {name});" for name in ARRAYS) + """
create role odd_types_user;
grant all on all tables in schema public to odd_types_user;
grant usage on schema extra to odd_types_user;
"""


@pytest.fixture(scope="module")
def shop(postgres):
    database = postgres.create(SCHEMA)
    database.sql(f"alter database {database.name} set array_nulls = off;"
                 f"alter database {database.name} set xmloption = document")
    with Httpd(database, "XQueryWrites On\nXQueryExplain On\nXQueryRole odd_types_user") as httpd:
        yield httpd


@pytest.mark.parametrize("name", ARRAYS)
def test_a_value_is_read_as_it_was_written(shop, name):
    table, value = TABLES[name], ARRAYS[name]
    record = {"id": "1", "n": 1, "v": value}
    assert rows(shop, port(table, new={"n": 1, "v": value})) == [record]
    assert rows(shop, odata(table))[0]["v"] == value
    assert rows(shop, comprehension(f"r.v for r in {table}")) == [value]
    assert rows(shop, port(table, old=record, new={**record, "v": None})) == [{**record, "v": None}]


def test_nested_arrays_are_stored_as_such(shop):
    rows(shop, port("t_ints", new={"n": 2, "v": [[1, 2], [3, None]]}))
    assert shop.database.sql("select v from t_ints where n = 2") == '{"{1,2}","{3,NULL}"}'
    assert numbers(shop, port("t_ints", urllib.parse.urlencode({"t_ints.v": "[[1,2],[3,null]]"}))) == [2]
    assert port("t_ints", new={"n": 3, "v": [1, 2]})(shop).status == 400


def test_nested_arrays_in_an_identity(shop):
    items = rows(shop, odata("route"))
    assert rows(shop, comprehension("id(r) + '' for r in route")) == [item["Id"] for item in items]
    for item in items:
        assert numbers(shop, tql("route", f"Id = {json.dumps(item['Id'])}")) == [item["n"]]
        assert numbers(shop, comprehension("r.n for r in route if id(r) == i", i=json.dumps(item["Id"]))) == [item["n"]]


@pytest.mark.parametrize("request_, expected", [
    (port("coat", "coat.size=large"), [1]),
    (port("coat", "coat.size=large&coat.size=small"), [1, 2]),
    (port("coat", "coat.fit:gt=medium"), [2]),
    (port("coat", "coat.also=[%22small%22]"), [1]),
    (port("coat", "coat.fits=[%22large%22]"), [1]),
    (port("[coat, coat.hook, coat.rack]"), [1, 2, 3]),
    (port("[coat, 'coat.x := if_null(size, fit)', 'coat.y := if(n = 1, size, null)']"), [1, 2, 3]),
    (port("rack", "rack=medium"), [2]),
    (mql([{"type": "/public/coat", "n": None, "fit|=": ["small", "medium"]}]), [1]),
    (tql("coat", "fit > small ORDER BY fit"), [2]),
    (tql("search", "fit = small OR name = bo ORDER BY fit DESC"), [1, 4]),
    (tql("search", "Id = medium"), [2]),
    (tql("search", "Id = " + json.dumps("'[\"small\"]'")), [7]),
    (odata("coat", filter="fit in ('large', 'medium')"), [2]),
    (comprehension("c.n for c in coat if c.fit == 'small'"), [1])])
def test_an_enum_of_a_closed_schema_filters(shop, request_, expected):
    assert numbers(shop, request_) == expected


@pytest.mark.parametrize("request_, expected", [
    (tql("bolt", "span = '[2,3)'"), [2]), (tql("bolt", "span IN ['[1,2)', nonsense]"), [1]),
    (tql("bolt", "label > '(a,large)'"), [2]), (tql("bolt", "label.size = large AND span.lower > 1"), [2]),
    (tql("bolt", "labels = '(a,small)'"), [1]), (port("bolt", "bolt.label=(b,large)"), [2]),
    (tql("search", "span = '[2,3)' ORDER BY label"), [2])])
def test_a_range_or_composite_of_a_closed_schema_filters(shop, request_, expected):
    assert [int(row.get("Id") or row["id"]) for row in rows(shop, request_)] == expected


def test_such_values_are_written_and_a_bad_one_is_named(shop):
    bolt = {"n": 9, "span": "[4,5)", "label": "(c,medium)", "labels": ["(d,)"]}
    assert rows(shop, port("bolt", new=bolt)) == [{"id": "9", **bolt}]
    assert rows(shop, port("bolt", old={"id": "9", **bolt})) == []
    reply = port("bolt", "bolt.span=wide")(shop)
    assert reply.status == 400 and "bolt.span=wide" in reply.text


def test_it_is_aggregated_explained_and_written(shop):
    assert rows(shop, tql("coat", "MAX(fit) AS most")) == {"most": "large"}
    assert "plan" in shop.get("/api/coat", {"tql": "fit = small", "$explain": "plan"}).json()["statements"][0]
    coat = {"id": "9", "n": 9, "fit": "medium", "also": ["large", None], "fits": ["small"], "size": "medium"}
    new = {key: value for key, value in coat.items() if key != "id"}
    assert rows(shop, port("coat", new=new))[0].items() >= coat.items()
    assert rows(shop, port("coat", old=coat, new={**coat, "fit": None, "size": "small"}))[0]["fit"] is None
    assert rows(shop, port("coat", old={"id": "9"})) == []


def test_an_enum_that_is_made_anew_still_filters(postgres, serve):
    make = "create type mood as enum ('up', 'down'); create table day (n int primary key, mood mood);" \
           "insert into day values (1, 'up'), (2, 'down');"
    server = serve(postgres.create(make))
    assert numbers(server, tql("day", "mood = down")) == [2]
    server.database.sql("drop table day; drop type mood;" + make)
    assert numbers(server, tql("day", "mood = down")) == [2]


def test_min_and_max_of_citext_ignore_case(shop):
    assert rows(shop, tql("guest", "MIN(name) AS a, MAX(name) AS z")) == {"a": "ada", "z": "Zoe"}
    grouped = rows(shop, tql("guest", "MIN(name) AS a, GROUP BY party { MIN(name) AS a } AS g"))
    assert [grouped["a"], grouped["g"]["2"]["a"]] == ["ada", "bo"]
    assert rows(shop, port("'a := min(guest.name)'")) == "ada"
    assert rows(shop, comprehension("max(g.name for g in guest) for r in rack if r.n == 1")) == ["Zoe"]
