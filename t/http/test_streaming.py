"""Under XQueryMaxRows an answer is held only if a list could pass it; and every language has the named formats."""

import http.client
import json

import pytest

from languages import comprehension, get, mql, odata, port, tql
from servers import Httpd

CAP = 3000
ITEMS = {"type": "/public/item", "note": None}


@pytest.fixture(scope="module")
def capped(postgres):
    """Far more than one block has left by the row 2500, at which some of the queries fail."""
    database = postgres.create("""
        create table item (n integer primary key, note text);
        insert into item select n, repeat('x', 200) from generate_series(1, 5000) n;
        create table part (item_id integer references item, k integer, primary key (item_id, k));
        create table person (name text primary key, town text);
        insert into person values ('=a,b', '<1>'), ('c', null)""")
    with Httpd(database, f"XQueryMaxRows {CAP}") as httpd:
        yield httpd


@pytest.mark.parametrize("send", [
    port("item", f"item:top={CAP}"), mql([{**ITEMS, "limit": CAP}]), odata("item", top=CAP),
    odata("item", top=CAP, format="csv"), comprehension("r.note for r in item", limit=CAP),
    get("/api/service/mqlread", {"query": json.dumps({"query": [{**ITEMS, "limit": 9999}], "cursor": True})})])
def test_a_bounded_list_is_given_whole(capped, send):
    reply = send(capped)
    assert reply.status == 200 and reply.text.count("x" * 200) == CAP


@pytest.mark.parametrize("send", [
    port("[item, item.share := 1 / (2500 - n)]", f"item:top={CAP}"),
    comprehension("(r.note, 1 << (2500 - r.n) // 2500) for r in item", limit=CAP)])
def test_a_bounded_list_has_left_before_a_late_failure(capped, send):
    with pytest.raises(http.client.IncompleteRead):
        send(capped)


def test_a_list_with_no_bound_is_held_until_its_end(capped):
    for send in [port("[item, item.share := 1 / (2500 - n)]"),
                 port("[item, item.part, item.share := 1 / (2500 - n)]", f"item:top={CAP}")]:
        reply = send(capped)
        assert reply.status == 400 and "division by zero" in reply.text


@pytest.mark.parametrize("send", [
    port("item"), port("item", f"item:top={CAP + 1}"), mql([{**ITEMS, "limit": CAP + 1}]),
    comprehension("r.note for r in item"), tql("item", "GROUP BY n { MAX(note) }")])
def test_a_list_that_passes_the_cap_is_refused_whole(capped, send):
    capped.expect_log("XQueryMaxRows")
    reply = send(capped)
    assert "XQueryMaxRows" in reply.text and "xxx" not in reply.text


@pytest.mark.parametrize("send", [
    mql([{"type": "/public/person", "name": None, "town": []}], **{"$format": "csv"}),
    comprehension("{'type': '/public/person', 'name': p.name, 'town': p.town} for p in person", **{"$format": "CSV"})])
def test_csv_in_mql_and_comprehensions(capped, send):
    reply = send(capped)
    assert reply.headers["Content-Type"] == "text/csv; charset=utf-8"
    assert reply.text == "type,name,town\r\n/public/person,\"'=a,b\",<1>\r\n/public/person,c,\r\n"


@pytest.mark.parametrize("send, complaint", [
    (mql([ITEMS], **{"$format": "pdf"}), "$format takes json, csv, ndjson or xlsx"),
    (mql([ITEMS], cursor="true", **{"$format": "csv"}), "does not go with cursor"),
    (comprehension("r for r in item", **{"$format": "pdf"}), "$format takes json, csv, ndjson or xlsx"),
    (comprehension("r for r in this", **{"$format": "csv"}), "differ in their columns")])
def test_what_makes_no_table_is_refused(capped, send, complaint):
    capped.expect_log("format")
    reply = send(capped)
    assert reply.status == 400 and complaint in reply.text
