"""PostgreSQL's types in and out, and odd tables, in a database whose own settings are all unusual."""

import json
import random

import pytest

from servers import Httpd

# A type, a value in SQL, its JSON, and other spellings that find it.
VALUES = [
    ("int2", "-32768", "-32768", [" -032768 "]),
    ("int8", "9007199254740993", "9007199254740993", ["+9007199254740993"]),
    ("numeric", "-0.000000012300", "-0.000000012300", ["-1.23e-8"]), ("numeric", "1e20", "100000000000000000000", []),
    ("numeric", "NaN", "null", ["nan"]), ("money", "-12.5", "-12.50", []), ("real", "0.1", "0.1", [".1"]),
    ("float8", "0.30000000000000004", "0.30000000000000004", []), ("float8", "5e-324", "5e-324", []),
    ("float8", "-Infinity", "null", ["-inf"]), ("bool", "true", "true", ["YES", "1"]),
    ("text", "é\t\"\\😀", '"é\\t\\"\\\\😀"', []), ("char(4)", "ab", '"ab  "', ["ab"]), ("citext", "Ab", '"Ab"', ["aB"]),
    ("name", "x", '"x"', []), ("mood", "sad", '"sad"', []), ("deep_mood", "sad", '"sad"', []),
    ("date", "2020-04-03", '"2020-04-03"', ["2020/4/3", "20200403", "3-apr-2020", "April 3, 2020"]),
    ("date", "0044-03-15 BC", '"0044-03-15 BC"', []), ("date", "infinity", '"infinity"', []),
    ("timestamp", "1999-12-31 23:59:59.5", '"1999-12-31 23:59:59.500000"', ["2000-01-01T05:29:59.5+05:30"]),
    ("timestamptz", "2020-01-01 03:00+03", '"2020-01-01 00:00:00+00:00"', ["2020-01-01", "2020-01-01 02:00 02"]),
    ("time", "9:05", '"09:05:00"', ["9:05"]), ("timetz", "9:05-02:30", '"09:05:00-02:30"', []),
    ("interval", "-1 year 3 days -0.5 sec", '"P-1Y3DT-0.5S"', []), ("interval", "90 min", '"PT1H30M"', ["1.5 hours"]),
    ("bytea", "\\x00ff", '"\\\\x00ff"', []), ("inet", "192.0.2.1", '"192.0.2.1"', []),
    ("uuid", "A" * 32, '"aaaaaaaa-aaaa-aaaa-aaaa-aaaaaaaaaaaa"', ["A" * 32]),
    ("jsonb", '{"a":1.10}', '{"a": 1.10}', ['{"a":1.1}']), ("daterange", "[2020-04-03,)", '"[2020-04-03,)"', []),
    ("pair", "(1,)", '"(1,)"', []), ("int[]", "[0:1][1:2]={{1,2},{3,NULL}}", "[[1,2],[3,null]]", None),
    ("varchar[]", '{"a\\"",""}', '["a\\"",""]', ['{"a\\"",""}']), ("mood[]", "{sad}", '["sad"]', []),
    ("bytea[]", '{"\\\\x01"}', '["\\\\x01"]', []), ("money[]", "{1}", "[1.00]", []), ("date[]", "{}", "[]", []),
    ("inet[]", "{192.0.2.1}", '["192.0.2.1"]', []), ("deep_mood[]", "{sad}", '["sad"]', []),
    ("json", '[1,  "a"]', '[1,  "a"]', None), ("point", "(1.5,-2)", '"(1.5,-2)"', None),
]

REFUSED = [("int2", "1e3"), ("numeric", "1,5"), ("numeric", "1e999999"), ("real", "1e39"), ("bool", "on"),
           ("mood", "Sad"), ("date", "2021-02-29"), ("date", "25.12.2020"), ("date", "today"), ("time", "25:00"),
           ("timestamp", "2020-01-01 10:00 CET"), ("uuid", "none"), ("interval", "long"), ("mood[]", "{glad}")]

TYPES = """
create extension citext;
create type mood as enum ('sad', 'fine');
create domain plain_mood as mood;
create domain deep_mood as plain_mood;
create type pair as (a int, b text);
"""

TABLES = """
create table "2nd Table" ("Line No" int primary key, "Net Total" int, net_total int, "select" text, id int);
create table keyed (a text, b timestamp, c numeric, primary key (a, b, c));
create table follower (n int primary key, a text, b timestamp, c numeric, foreign key (a, b, c) references keyed,
                       foreign key (a, b, c) references keyed);
create table unkeyed (id int, spot point, n int unique);
create table parted (n int primary key) partition by range (n);
create table parted_low partition of parted for values from (0) to (10);
create table hen (n int primary key);
create table egg (n int primary key references hen);
alter table hen add foreign key (n) references egg deferrable initially deferred;
create schema other;
create table other.hen (name text primary key);
create table other.alone (name text primary key);
insert into "2nd Table" values (1, 2, 3, 'x', 9);
insert into keyed values ('it''s', '2020-01-01 08:30', 1.50);
insert into follower values (1, 'it''s', '2020-01-01 08:30', 1.5), (2, 'it''s', null, 1.5);
insert into unkeyed values (2, null, null), (null, null, 1), (2, null, null);
insert into parted values (3);
begin; insert into hen values (1); insert into egg values (1); commit;
insert into other.hen values ('Ada');
"""

SETTINGS = {"timezone": "Asia/Tokyo", "datestyle": "German", "intervalstyle": "sql_standard",
            "extra_float_digits": "-5", "bytea_output": "escape", "client_encoding": "LATIN1"}


@pytest.fixture(scope="module")
def odd(postgres):
    database = postgres.create(TYPES + TABLES + "".join(
        f"create table t{n} (n int primary key, v {type}); insert into t{n} values (1, $${value}$$), (2, null);"
        for n, (type, value, _, _) in enumerate(VALUES)))
    database.sql("".join(f"alter database {database.name} set {name} = '{value}';" for name, value in SETTINGS.items()))
    with Httpd(database) as server:
        server.expect_log('"Net Total" and "net_total"')
        yield server


@pytest.mark.parametrize("n", range(len(VALUES)), ids=[f"{type} {value}" for type, value, _, _ in VALUES])
def test_value_out_and_back_in(odd, n):
    _, _, written, spellings = VALUES[n]
    port = odd.add_port(f"{{entity: t{n}, select: v}}")
    assert odd.get(port).text == f'{{"t{n}":[{{"id":"1","v":{written}}},{{"id":"2","v":null}}]}}'
    assert [row["id"] for row in odd.get(f"{port}?t{n}.v:null").json()[f"t{n}"]] == ["2"]
    if spellings is not None and written != "null":
        spellings = [*spellings, json.loads(written) if written.startswith('"') else written]
    for spelling in spellings or []:
        for copies in 1, 2:
            answer = odd.get(port, [(f"t{n}.v", spelling)] * copies)
            assert answer.status == 200, answer.text
            assert [row["id"] for row in answer.json()[f"t{n}"]] == ["1"], spelling


def table_of(type):
    return f"t{[value[0] for value in VALUES].index(type)}"


@pytest.mark.parametrize("type, text", REFUSED)
def test_value_is_refused(odd, type, text):
    answer = odd.get(odd.add_port(table_of(type)), {f"{table_of(type)}.v": text})
    assert answer.status == 400
    assert answer.text.startswith("Failed to convert value to ")
    assert f"While applying constraint:\n    {table_of(type)}.v=" in answer.text
    assert ("ambiguous date" in answer.text) == (text == "25.12.2020")


@pytest.mark.parametrize("type, text", [("int2", "99999"), ("int8", "1" + "0" * 30), ("money", "-12.501"),
                                        ("char(4)", "ab  c")])
def test_a_value_is_not_cut_to_fit(odd, type, text):
    assert odd.get(odd.add_port(table_of(type)), {f"{table_of(type)}.v": text}).json() == {table_of(type): []}


@pytest.mark.parametrize("type, constraint", [("json", "=1"), ("point", ":sort=asc"), ("point", ":lt=1")])
def test_unsupported_constraint(odd, type, constraint):
    assert odd.get(f"{odd.add_port(table_of(type))}?*.v{constraint}").text.startswith("Got unsupported column type")


def test_integers_and_decimals_of_every_length(postgres, serve):
    sizes = [10 ** power + step for power in range(19) for step in (-1, 0, 1)] + [7 ** power for power in range(23)]
    wholes = sorted({sign * size for size in sizes for sign in (1, -1)})
    server = serve(postgres.create(f"""
        create table whole as select n::int8, case when abs(n) < 2 ^ 31 then n::int4 end as narrow
            from unnest(array{wholes}) n;
        alter table whole add primary key (n);
        create table fraction as select row_number() over ()::int as n, (n || 'e' || shift)::numeric as exact
            from whole, generate_series(-13, 9) shift;
        alter table fraction add primary key (n)"""))
    assert server.get(server.add_port("whole")).json()["whole"] == \
        [{"id": str(n), "n": n, "narrow": n if abs(n) < 2 ** 31 else None} for n in wholes]
    fractions = server.get(server.add_port("fraction")).json(parse_int=str, parse_float=str)["fraction"]
    assert [row["exact"] for row in fractions] == server.database.sql("select exact from fraction order by n").split()


def test_floats_read_back_and_are_shortest(postgres, serve):
    generator = random.Random(1)
    numbers = [round(generator.uniform(-1, 1), generator.randint(1, 18)) * 10.0 ** generator.randint(-20, 20)
               for _ in range(2000)]
    numbers += [round(generator.uniform(-1e4, 1e4), generator.randint(-2, 12)) for _ in range(500)]
    database = postgres.create(f"""create table f as select n::int, v as wide, v::real as narrow
                                     from unnest(array{numbers}::float8[]) with ordinality u(v, n)""")
    server = serve(database)
    rows = server.get(server.add_port("f")).json()["f"]
    assert [row["wide"] for row in rows] == numbers
    texts = [row["wide"] for row in server.get(server.add_port("f")).json(parse_float=str, parse_int=str)["f"]]
    assert texts[2000:] == [repr(number).removesuffix(".0") for number in numbers[2000:]]
    printed = [float(line) for line in database.sql("select narrow from f order by n").split()]
    # Two neighbours can be equally short, so only PostgreSQL's reading of ours must be the same.
    assert sum(row["narrow"] != value for row, value in zip(rows, printed)) < 40
    ours = [row["narrow"] for row in rows]
    assert database.sql(f"select count(*) from f where narrow <> (array{ours})[n]::text::real") == "0"


@pytest.mark.parametrize("definition, rows", [
    ("_2nd_table", [{"id": "1", "line_no": 1, "select": "x"}]),
    ("{entity: follower, select: keyed}", [{"id": "1", "keyed": "'it''s'.'2020-01-01 08:30:00'.'1.50'"},
                                           {"id": "2", "keyed": None}]),
    ("{entity: unkeyed, deselect: spot}", [{"id": None, "n": 1}, {"id": 2, "n": None}, {"id": 2, "n": None}]),
    ("parted", [{"id": "3", "n": 3}]), ("{entity: egg, select: []}", [{"id": "1"}]),
    ("other_hen", [{"id": "Ada", "name": "Ada"}]), ("alone", [])])
def test_odd_table(odd, definition, rows):
    assert list(odd.get(odd.add_port(definition)).json().values()) == [rows]


def test_what_odd_tables_lack(odd):
    odd.expect_log("parted_low")
    assert odd.get(odd.add_port("parted_low")).text.startswith("Got unknown entity")
    assert "without identity" in odd.get(odd.add_port("unkeyed"), {"unkeyed": "1"}).text
    assert odd.get(odd.add_port("_2nd_table"), {"_2nd_table.net_total": 3}).text.startswith("Got unknown arm")
