"""Every relation, column and foreign key that pg_catalog lists can be had in each language, and is what SQL says."""

import json

import pytest

from languages import comprehension, get, mql, odata, port, tql
from odd_schema import ODDITIES
from servers import Httpd

COLUMNS = """
    select json_agg(json_build_array(relname, attname)) from pg_class c join pg_attribute on attrelid = c.oid
    where relnamespace = 'public'::regnamespace and relkind in ('r', 'p', 'v', 'm') and not relispartition
        and attnum > 0 and attname ~ '^\\w+$'"""
NAMES = """array(select attname from unnest({0}key) with ordinality u(n, i)
                 join pg_attribute on attrelid = {0}relid and attnum = n order by i)"""
FOREIGN_KEYS = f"""
    select json_agg(json_build_array(conname, coalesce(pg_partition_root(conrelid), conrelid::regclass),
        {NAMES.format('con')}, confrelid::regclass, {NAMES.format('conf')}))
    from pg_constraint where contype = 'f' and conparentid = 0"""


@pytest.fixture(scope="module")
def odd(postgres):
    with Httpd(postgres.create(ODDITIES)) as httpd:
        httpd.expect_log("each needs its exact name")
        yield httpd


def answer(server, send):
    reply = send(server)
    assert reply.status == 200 and "/api/status/error" not in reply.text, reply.text
    return reply.json()


def from_sql(server, query):
    return json.loads(server.database.sql(query))


def as_list(linked):
    return linked if isinstance(linked, list) else [linked] if linked else []


def port_rows(server, table, column, link=None):
    definition = {"entity": table, "select": [column], "with": [{"entity": link, "select": ["tag"]}] if link else []}
    rows = answer(server, port(json.dumps(definition)))[table]
    return [(row[column], as_list(row.get(link))) for row in rows]


def mql_rows(server, table, column, link=None):
    key = f"/public/{table}/{column}"
    query = {"type": f"/public/{table}", key: None, **({link: [{"tag": None, "optional": True}]} if link else {})}
    return [(row[key], row.get(link)) for row in answer(server, mql([query]))["result"]]


def odata_rows(server, table, column, link=None):
    rows = answer(server, odata(table, select=column, **({"expand": link} if link else {})))["Items"]
    return [(row[column], as_list(row.get(link))) for row in rows]


def comprehension_rows(server, table, column, link=None):
    forms = [f"[dict(tag=s.tag) for s in r.{link}]", f"dict(tag=r.{link}.tag)"] if link else ["None"]
    replies = [comprehension(f"(r.{column}, {form}) for r in {table}")(server) for form in forms]
    rows = next(reply for reply in replies if reply.status == 200).json()["result"]
    return [(value, [each for each in as_list(linked) if each["tag"]]) for value, linked in rows]


READERS = [port_rows, mql_rows, odata_rows, comprehension_rows]


@pytest.mark.parametrize("read", READERS)
def test_every_column_of_every_relation(odd, read):
    # In ports and MQL, a link that has its column's name takes its place.
    taken = [["writer", "place"], ["writer", "birthplace"]] if read in (port_rows, mql_rows) else []
    for table, column in from_sql(odd, COLUMNS):
        if [table, column] not in taken and not (read is port_rows and table.lower() == "note"):
            expected = from_sql(odd, f'select json_agg("{column}") from "{table}"')
            found = [value for value, _ in read(odd, table, column)]
            assert sorted(found, key=str) == sorted(expected, key=str), (table, column)


@pytest.mark.parametrize("read", READERS)
def test_every_foreign_key_each_way(odd, read):
    keys = from_sql(odd, FOREIGN_KEYS)
    assert len(keys) == 14
    for constraint, table, columns, target, referenced in keys:
        name = columns[0].removesuffix("_id") if len(columns) == 1 else constraint
        for here, near, there, far, link in [(table, columns, target, referenced, name),
                                             (target, referenced, table, columns, f"{table}_via_{name}")]:
            pairs = " and ".join(f"h.{a} = t.{b}" for a, b in zip(near, far))
            expected = from_sql(odd, f"""select json_agg(json_build_array(h.tag,
                array(select t.tag from {there} t where {pairs}))) from {here} h""")
            found = [(tag, sorted(row["tag"] for row in linked)) for tag, linked in read(odd, here, "tag", link)]
            assert sorted(found) == sorted((tag, sorted(tags)) for tag, tags in expected), (here, link)


@pytest.mark.parametrize("read", READERS)
@pytest.mark.parametrize("table, link, expected", [
    ("book", "writer", {"Atlas": ["Ida", "Jon"], "Bestiary": [], "Codex": ["Ida"]}),
    ("writer", "book", {"Ida": ["Atlas", "Codex"], "Jon": ["Atlas"], "Kit": []}),
    ("writer", "praise_taker", {"Ida": ["Jon", "Kit"], "Jon": [], "Kit": []}),
    ("writer", "praise_giver", {"Ida": [], "Jon": ["Ida"], "Kit": ["Ida"]}),
    ("spine", "book", {"ATLAS": ["Atlas"], "BESTIARY": ["Bestiary"], "CODEX": ["Codex"]}),
    ("spine", "tongue", {"ATLAS": ["Basque"], "BESTIARY": ["Welsh"], "CODEX": ["Welsh"]}),
    ("cover", "book", {"ATLAS": ["Atlas"], "BESTIARY": ["Bestiary"]}),
    ("book", "cover", {"Atlas": ["ATLAS"], "Bestiary": ["BESTIARY"], "Codex": []}),
    ("tongue", "tally", {"Basque": ["1"], "Welsh": ["2"], "Manx": []})])
def test_discovered_links(odd, read, table, link, expected):
    assert {tag: [row["tag"] for row in linked] for tag, linked in read(odd, table, "tag", link)} == expected


@pytest.mark.parametrize("table, link", [("mixed", "shelf"), ("either", "book"), ("review", "category")])
def test_no_link_is_made_up(odd, table, link):
    reply = odata(table, expand=link)(odd)
    assert reply.status == 400 and f"no field '{link}'" in reply.text


def test_a_port_takes_two_tables_that_differ_in_case_by_their_exact_names(odd):
    odd.expect_log("Got unknown entity")
    assert port("Note")(odd).json() == {"Note": [{"id": "1", "n": 1}]}
    assert port("note")(odd).json() == {"note": [{"id": "1", "n": 1, "tag": "lower"}]}
    assert "Got unknown entity" in port("NOTE")(odd).text


@pytest.mark.parametrize("send", [
    tql("award", "GROUP BY badge { COUNT }"), tql("search", "GROUP BY badge { COUNT }"),
    comprehension("id(r.badge) for r in award"), port("[award, award.badge]", "award.badge=1")])
def test_a_link_to_rows_with_no_identity_cannot_stand_for_one(odd, send):
    reply = send(odd)
    assert reply.status == 400 and "without identity" in reply.text


def test_a_row_of_a_partition_without_the_key_may_have_no_target(odd):
    rows = answer(odd, port("{entity: loan, select: [book]}"))["loan"]
    assert [row["book"] for row in rows] == ["2", "2", None]


def test_what_is_discovered_is_in_no_default_field_or_wildcard(odd):
    assert list(answer(odd, port("loan"))["loan"][0]) == ["id", "n", "year", "tag", "book_id"]
    assert list(answer(odd, port("move"))["move"][0]) == ["id", "n", "tag", "old_room", "old_n", "new_room", "new_n"]
    assert list(answer(odd, port("award"))["award"][0]) == ["id", "n", "tag", "badge_id"]
    assert list(answer(odd, mql({"id": "/public/book/1", "*": None}))["result"]) == [
        "id", "guid", "name", "type", "book_id", "tag", "tongue_id", "first_tongue_id", "first_tongue", "credit"]
    listed = answer(odd, mql({"id": "/public/book", "properties": [{"name": None}]}))["result"]["properties"]
    assert {"tongue", "writer", "loan", "spine", "scribble", "stamp"} <= {each["name"] for each in listed}


def test_searches_reach_no_new_tables(odd):
    assert answer(odd, get("/api/search", {"tql": "tag = red"}))["Total"] == 0
    types = answer(odd, mql([{"type": [], "id": None, "limit": 1000}]))["result"]
    assert not {"/public/stamp", "/public/scribble", "/public/spine"} & {row["type"][0] for row in types}


def test_in_mql_a_column_that_gains_a_link_is_still_its_value(odd):
    assert answer(odd, mql({"id": "/public/writer/1", "place": None, "a:place": {"value": None},
                            "b:place": {"tag": None}}))["result"] == {
        "id": "/public/writer/1", "place": 1, "a:place": {"value": 1}, "b:place": {"tag": "Ayr"}}
    back = "!/public/writer/place"
    assert answer(odd, mql({"id": "/public/place/2", back: [{"tag": None}]}))["result"][back] == [{"tag": "Kit"}]


def test_a_unique_index_is_an_identity(odd):
    assert answer(odd, get("/api/stamp/y"))["tag"] == "blue"
    assert answer(odd, mql({"id": "/public/stamp/y", "tag": None}))["result"]["tag"] == "blue"
    assert answer(odd, get("/api/ticket/7"))["Id"] == "7"
    assert answer(odd, port("ticket")) == {"ticket": [{"id": 7, "tag": "seven"}]}
    assert "Id" not in answer(odd, get("/api/scribble"))["Items"][0]


def test_mql_pages_through_rows_that_are_alike(odd):
    query, cursor, rows = [{"type": "/public/scribble", "id": None, "tag": None, "limit": 1}], True, []
    while cursor:
        page = answer(odd, get("/api/service/mqlread", {"query": json.dumps({"query": query, "cursor": cursor})}))
        rows, cursor = rows + page["result"], page["cursor"]
    assert [(row["id"], row["tag"]) for row in rows] == [(None, "hm"), (None, "hm"), (None, "no"), (None, "oh")]


def test_an_id_of_both_a_row_and_a_property_needs_a_type(odd):
    assert "names both an object and a property" in mql({"id": "/public/word/tag", "name": None})(odd).text
    assert answer(odd, mql({"id": "/public/word/tag", "type": "/public/word", "tag": None}))["result"]["tag"] == "a row"
    assert answer(odd, mql({"id": "/public/word/tag", "type": "/type/property", "unique": None}))["result"]["unique"]
    assert answer(odd, mql({"id": "/public/word/spelling", "unique": None}))["result"]["unique"]


def test_comments_describe_tables_and_columns(odd):
    schemas = answer(odd, get("/api/openapi.json"))["components"]["schemas"]
    book = next(schema for schema in schemas.values() if schema.get("title") == "book")
    assert (book["description"], book["properties"]["tag"]["description"]) == ("What we <lend>", 'As "printed"')
    described = [answer(odd, mql({"id": name, "description": None}, escape="false"))["result"]["description"]
                 for name in ["/public/book", "/public/book/tag", "/public/place"]]
    assert described == ["What we <lend>", 'As "printed"', None]
    assert "description" not in answer(odd, mql({"id": "/public/book", "*": None}))["result"]
    document = json.dumps(answer(odd, get(odd.add_port("book").rsplit("/", 1)[0] + "/openapi.json")))
    assert "What we <lend>" in document and "printed" in document


def test_a_period_key_links_by_overlap(postgres):
    if int(postgres.create().sql("show server_version_num")) < 180000:
        pytest.skip("PERIOD and NOT NULL NOT VALID came with PostgreSQL 18")
    database = postgres.create("""
        create table rate (n int4range, during daterange, tag text, primary key (n, during without overlaps));
        insert into rate values ('[1,2)', '[2020-01-01,2021-01-01)', 'low'), ('[1,2)', '[2021-01-01,)', 'high');
        create table stay (tag text primary key, n int4range, during daterange, nights integer,
                           foreign key (n, period during) references rate (n, period during));
        insert into stay values ('over', '[1,2)', '[2020-12-30,2021-01-02)', null),
                                ('late', '[1,2)', '[2021-05-01,2021-05-02)', 1);
        alter table stay add constraint counted not null nights not valid""")
    with Httpd(database) as server:
        assert answer(server, comprehension("[r.tag for r in s.rate] for s in stay"))["result"] == [
            ["high"], ["low", "high"]]
        assert answer(server, comprehension("len(r.stay) for r in rate"))["result"] == [1, 2]
        assert answer(server, comprehension("s.tag for s in stay if s.nights != 1"))["result"] == ["over"]
