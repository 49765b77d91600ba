"""docs/concepts.md: its table of where the languages differ is what the server does."""

import json
import re

import pytest

from servers import ROOT, Httpd

SCHEMA = r"""
create table sample as
select 1 as k, timestamp '2020-04-03 08:30:00.25' as plain, timestamptz '2020-04-03 10:30:00.25+02' as zoned,
       interval '26:05' as span, 'NaN'::float8 as nan, 'Infinity'::float8 as endless, 'NaN'::numeric as exact,
       '{"a": 1}'::jsonb as document, array[1, 2] as list, '\x00ff'::bytea as bytes;
create table person as select 1 as k, '' as given_name, true as known;
create table mark (k, n) as values (1, 5), (2, null), (3, 7);
create table many as select generate_series(1, 1001) as k;
alter table sample add primary key (k);
alter table person add primary key (k);
alter table mark add primary key (k);
alter table many add primary key (k);
"""
COLUMNS = {"`timestamp`": "plain", "`timestamptz`": "zoned", "`interval`": "span", "a float's NaN": "nan",
           "a float's infinity": "endless", "a `numeric`'s NaN": "exact", "`jsonb`": "document", "an array": "list",
           "`bytea`": "bytes"}
PORTS, MQL, COLLECTIONS, ODATA, COMPREHENSIONS = LANGUAGES = [
    "Ports", "MQL", "Collections and TQL", "OData service", "Comprehensions"]
MQLREAD, QUERY = "/api/service/mqlread", "/api/service/query"


def printed(label, language):
    section = (ROOT / "docs/concepts.md").read_text().split("## Where the languages differ")[1].split("\n## ")[0]
    rows = [[cell.strip() for cell in line.split("|")] for line in re.findall(r"^\|(.*)\|$", section, re.M)]
    return {row[0]: row for row in rows}[label][rows[0].index(language)].strip("`")


def mql(table, keys):
    return {"query": json.dumps([{"type": f"/public/{table}", **keys}])}


def ask(server, language, table, options=None):
    path, parameters = {PORTS: (f"/port/{table}", {}),
                        MQL: (MQLREAD, mql(table, {"*": None})),
                        COLLECTIONS: (f"/api/{table}", {}),
                        ODATA: (f"/odata/{table}", {}),
                        COMPREHENSIONS: (QUERY, {"q": f"x for x in {table}"})}[language]
    return server.get(path, {**parameters, **(options or {})})


def rows(server, language, table, options=None):
    key = {PORTS: table, COLLECTIONS: "Items", ODATA: "value"}.get(language, "result")
    return ask(server, language, table, options).json()[key]


@pytest.fixture(scope="module")
def server(postgres):
    with Httpd(postgres.create(SCHEMA), "<Location /odata>\nSetHandler xquery-odata\n</Location>") as httpd:
        for table in "sample", "person", "mark", "many":
            httpd.add_port(table, table)
        httpd.add_port("mark?n!=5", "other")
        yield httpd


@pytest.mark.parametrize("language", LANGUAGES)
def test_spellings(server, language):
    [row] = rows(server, language, "sample")
    assert {label: row[column] for label, column in COLUMNS.items()} == {
        label: json.loads(printed(label, language)) for label in COLUMNS}


@pytest.mark.parametrize("language", LANGUAGES)
def test_the_default_page(server, language):
    size = printed("rows, unless you ask for more", language)
    assert len(rows(server, language, "many")) == (1001 if size == "all" else int(size.replace(",", "")))


@pytest.mark.parametrize("language, options", [
    (PORTS, {"mark.n:sort": "asc"}), (MQL, mql("mark", {"n": None, "sort": "n"})), (COLLECTIONS, {"$orderby": "n"}),
    (COLLECTIONS, {"tql": "ORDER BY n"}), (ODATA, {"$orderby": "n"}), (COMPREHENSIONS, {"ordering": "lambda x: +x.n"})])
def test_the_order_of_nulls(server, language, options):
    assert [row["n"] for row in rows(server, language, "mark", options)] == {
        "first": [None, 5, 7], "last": [5, 7, None]}[printed("nulls in an ascending sort", language)]


@pytest.mark.parametrize("language, options", [
    (PORTS, None), (MQL, mql("mark", {"k": None, "n!=": 5})), (COLLECTIONS, {"$filter": "n ne 5"}),
    (COLLECTIONS, {"tql": "n != 5"}), (ODATA, {"$filter": "n ne 5"}),
    (COMPREHENSIONS, {"q": "x for x in mark if x.n != 5"})])
def test_not_equal_for_a_null(server, language, options):
    found = server.get("/port/other").json()["mark"] if language == PORTS else rows(server, language, "mark", options)
    assert [row["k"] for row in found] == {
        "drops the row": [3], "keeps the row": [2, 3]}[printed('"not equal to 5", for a null', language)]


@pytest.mark.parametrize("language, options", [
    (PORTS, {"mark.wrong": "1"}), (MQL, mql("mark", {"wrong": 1})), (COLLECTIONS, {"$filter": "wrong eq 1"}),
    (ODATA, {"$filter": "wrong eq 1"}), (COMPREHENSIONS, {"q": "x.wrong for x in mark"})])
def test_the_status_of_a_wrong_query(server, language, options):
    reply = ask(server, language, "mark", options)
    assert "wrong" in reply.text and reply.status == int(printed("HTTP status of a wrong query", language))


@pytest.mark.parametrize("language", [language for language in LANGUAGES if language != ODATA])
def test_csv(server, language):
    text = ask(server, language, "person", {":FORMAT" if language == PORTS else "$format": "csv"}).text
    headings, cells = (line.split(",") for line in text.splitlines())
    at = headings.index(printed("CSV: the heading of `given_name`", language))
    assert cells[at:at + 2] == [printed("CSV: empty text", language).replace("an empty cell", ""),
                                printed("CSV: true", language)]
