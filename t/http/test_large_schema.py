"""Many tables: searches over all of them, their descriptions, and noticing a change among them."""

import json

import pytest

import large_schema
from servers import Httpd, Postgres, wait_until

# Enough entities for a search to take two steps. They differ in their keys, and in how many rows they have.
KEYS = ["id int primary key", "id text primary key", "id bigint, part text default 'p', primary key (part, id)"]
VARIED = "".join(f"""create table v{n:02} ({KEYS[n % 3]}, rank int, word text);
                     insert into v{n:02} (id, rank, word)
                         select 7 + i, nullif(({n} * i) % 5, 0), 'w' || i from generate_series({n % 6}, 1, -1) i;"""
                 for n in range(70))

UNLOGGED = """
create table kept (id int primary key, name text);
create unlogged table scratch (id int primary key, name text);
create table split (id int primary key, name text) partition by range (id);
create unlogged table split_part partition of split default;
insert into kept values (1, 'a');
insert into scratch values (1, 'a');
insert into split values (1, 'a');
"""

KINDS = """
create table event (id int primary key, mark date);
create table host (id int primary key, mark inet);
create table label (id int primary key, mark text);
create table score (id int primary key, mark int);
insert into event values (1, '2021-05-05');
insert into host values (1, '10.0.0.1');
insert into label values (1, 'red'), (2, '2021-05-05');
insert into score values (1, 4);
"""


@pytest.fixture(scope="module")
def large(postgres):
    return postgres.create(large_schema.script())


@pytest.fixture(scope="module")
def varied(postgres):
    with Httpd(postgres.create(VARIED)) as httpd:
        yield httpd


@pytest.fixture(scope="module")
def kinds(postgres):
    with Httpd(postgres.create(KINDS)) as httpd:
        yield httpd


def mql(httpd, query):
    return httpd.get("/api/service/mqlread", {"query": json.dumps(query)})


@pytest.mark.parametrize("ask", large_schema.REQUESTS.values())
def test_a_request_about_every_table_is_answered_in_bounded_memory(large, serve, ask):
    ask(serve(large))
    assert large_schema.peak_backend_memory(large) < 256


def test_links_of_the_mql_schema_are_followed_among_many_types(large, serve):
    link = {"name": "parent", "type": [], "schema": {"name": None}, "unique": None,
            "expected_type": {"id": None, "domain": {"id": None}, "type": {"id": None}},
            "reverse_property": {"schema": {"name": None}, "master_property": None, "optional": True}}
    types = mql(serve(large), [{"type": "/type/type", "properties": [link], "limit": 2000}]).json()["result"]
    assert [(found["schema"]["name"], found["expected_type"]["id"], found["type"])
            for each in types for found in each["properties"]] == \
        [(f"t{n:04}", f"/public/t{n // 2:04}", ["/type/property"]) for n in range(large_schema.TABLES)]


@pytest.mark.parametrize("tql, clauses", [
    ("rank != 9", "order by"), ("word = w2", "where word = 'w2' order by"), ("word = none", "where false order by"),
    ("rank != 9 ORDER BY rank", "order by rank nulls first,"),
    ("rank != 9 ORDER BY word DESC, rank DESC", "order by word desc, rank desc nulls last,")])
@pytest.mark.parametrize("skip, top", [(0, 25), (1, 1), (4, 3), (57, 20), (160, 25), (0, 500), (3, 0), (900, 5)])
def test_a_page_of_a_wide_search_has_the_rows_that_sql_gives(varied, tql, clauses, skip, top):
    union = " union all ".join(f"select 'V{n:02}' as entity, row_number() over (order by id) as place, id::text, "
                               f"rank, word from v{n:02}" for n in range(70))
    rows = varied.database.sql(f"select entity, id from ({union}) rows {clauses} entity, place").split()
    page = varied.get("/api/search", {"tql": tql, "$skip": skip, "$top": top}).json()
    assert (page["Skip"], page["Total"]) == (skip, len(rows))
    assert [f"{item['EntityType']}|{item['id']}" for item in page["Items"]] == rows[skip:skip + top]


def test_a_wide_search_selects_and_complains_as_a_narrow_one_does(varied):
    lines = varied.get("/api/search", {"$format": "csv", "$select": "word,part", "$top": 1}).text.splitlines()
    assert lines == ["EntityType,Id,word,part", "V01,8,w1,"]
    assert varied.get("/api/search", {"$select": "nothing"}).status == 400
    first = varied.get("/api/search", {"tql": "Entities(2)"}).json()["Results"]["Entities"]
    assert [(item["EntityType"], item["Id"]) for item in first] == [("V01", "8"), ("V02", "p.8")]


def test_the_openapi_document_follows_its_location_and_the_schema(postgres, serve):
    httpd = serve(postgres.create("create table one (id int primary key)"), """
        <Location /twin>
            SetHandler xquery-rest
        </Location>
        <Location /explained>
            SetHandler xquery-rest
            XQueryExplain On
        </Location>""")
    for location in ["/api", "/explained", "/twin", "/explained", "/api"]:
        answer = httpd.get(f"{location}/openapi.json")
        assert answer.json()["servers"] == [{"url": location}]
        assert answer.text.count('"xquery.Explanation":') == (location == "/explained")
    httpd.database.sql("create table two (id int primary key)")
    wait_until(lambda: "/two" in httpd.get("/api/openapi.json").json()["paths"], "the new table")


@pytest.mark.parametrize("change, sign", [("alter table one rename a to b", '"b"'),
                                          ("alter type mood add value 'glad'", '"glad"')])
def test_the_routine_check_notices_a_small_change(postgres, serve, change, sign):
    httpd = serve(postgres.create("create type mood as enum ('sad'); create table one (a mood primary key)"))
    assert sign not in httpd.get("/api/openapi.json").text
    httpd.database.sql(change)
    wait_until(lambda: sign in httpd.get("/api/openapi.json").text, "the change")


def test_a_materialized_view_with_no_data_says_so(postgres, serve):
    httpd = serve(postgres.create("""create materialized view later as select 1 as n with no data;
                                     create view above as select * from later"""))
    httpd.expect_log("has not been populated")
    for answer in [httpd.get("/api/later"), httpd.get("/api/above"), httpd.get(httpd.add_port("later")),
                   httpd.get("/api/service/query", {"q": "x.n for x in later"})]:
        assert answer.status == 503 and "REFRESH MATERIALIZED VIEW" in answer.text
    httpd.database.sql("refresh materialized view later")
    assert httpd.get("/api/later").json()["Items"] == [{"n": 1}]


def test_a_search_leaves_it_out_until_it_has_data(postgres, serve):
    httpd = serve(postgres.create("create materialized view later as select 1 as n with no data;"
                                  "create table now (n int primary key); insert into now values (1)"),
                  "XQueryKey public.later n")
    assert [item["EntityType"] for item in httpd.get("/api/search").json()["Items"]] == ["Now"]
    httpd.database.sql("refresh materialized view later")
    wait_until(lambda: httpd.get("/api/search").json()["Total"] == 2, "the view's row")


def test_searches_on_a_standby_leave_out_unlogged_tables(serve):
    with Postgres() as cluster:
        database = cluster.create(UNLOGGED)
        cluster.stop()
        (cluster.data / "standby.signal").touch()
        cluster.start()
        with Httpd(database) as httpd:
            httpd.expect_log("unlogged table")
            for answer in [httpd.get("/api/scratch"), httpd.get("/api/split"),
                           mql(httpd, [{"type": "/public/scratch", "name": None}])]:
                assert "unlogged table cannot be read on a standby" in answer.text
            assert [item["EntityType"] for item in httpd.get("/api/search").json()["Items"]] == ["Kept"]
            assert httpd.get("/api/service/query", {"q": "x.name for x in this"}).json()["result"] == ["a"]
            assert mql(httpd, [{"name": "a", "id": None}]).json()["result"] == [{"name": "a", "id": "/public/kept/1"}]
            database.sql("select pg_promote(); insert into scratch values (2, 'b'); insert into split values (2)")
            wait_until(lambda: httpd.get("/api/search").json()["Total"] == 3, "the promotion")


@pytest.mark.parametrize("condition, marks", [
    ("x.mark == 'red'", ["red"]), ("x.mark > 'q'", ["red"]), ("x.mark in ('red', 4)", ["red", 4]),
    ("x.mark == '2021-05-05'", ["2021-05-05", "2021-05-05"]), ("x.mark > 3", [4])])
def test_this_takes_the_entities_whose_kind_suits(kinds, condition, marks):
    assert kinds.get("/api/service/query", {"q": f"x.mark for x in this if {condition}"}).json() == {"result": marks}


@pytest.mark.parametrize("query, error", [
    ("x for x in this if x.mark.year > 1 and x.mark == 'red'", "ValueError"),
    ("x for x in this if x.mark > date(2021, 13, 1)", "ValueError"), ("x.mark / 0 for x in this", "ZeroDivisionError")])
def test_a_value_that_suits_no_entity_is_an_error(kinds, query, error):
    answer = kinds.get("/api/service/query", {"q": query})
    assert (answer.status, answer.json()["error"]["type"]) == (400, error)
