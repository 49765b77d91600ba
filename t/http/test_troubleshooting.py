"""docs/troubleshooting.md: the messages that it quotes are those of the faults that it describes."""

import json

import pytest

from servers import ROOT, Database, Httpd

PAGE = " ".join((ROOT / "docs/troubleshooting.md").read_text().split())
SCHEMA = """
create table item (k integer primary key);
insert into item values (1), (2);
create view slow as select pg_sleep(60)::text as nap;
create materialized view unfilled as select 1 as k with no data;
"""
DIRECTIVES = """
<Location /odata>
    SetHandler xquery-odata
</Location>
<Location /port/ungranted>
    XQueryRole pg_monitor
</Location>
<Location /port/roleless>
    XQueryRole nobody_at_all
</Location>
<Location /port/capped>
    XQueryMaxRows 1
</Location>
<Location /port/slow>
    XQueryTimeout 0.1
</Location>
<Location /port/writable>
    XQueryWrites On
</Location>
"""
MQLREAD = "/api/service/mqlread"


def assert_quoted(message, text):
    assert f"`{message}`" in PAGE and message in text


@pytest.fixture(scope="module")
def database(postgres):
    return postgres.create(SCHEMA)


@pytest.fixture(scope="module")
def server(database):
    with Httpd(database, DIRECTIVES) as httpd:
        httpd.expect_log("XQ0006")
        for name in "item", "ungranted", "roleless", "capped", "writable":
            httpd.add_port("item", name)
        httpd.add_port("slow", "slow")
        httpd.add_port("items", "wrong")
        yield httpd


@pytest.mark.parametrize("path, status, message", [
    ("/api/unfilled", 503, "A materialized view has not been populated"),
    ("/port/wrong", 500, "Got unknown entity"),
    ("/port/roleless", 403, "the role is unknown or not allowed"),
    ("/port/item?$explain", 403, "$explain needs XQueryExplain On"),
    ("/port/slow", 504, "The query timed out"),
    ("/port/capped", 400, "A list has more than")])
def test_a_read(server, path, status, message):
    reply = server.get(path)
    assert reply.status == status
    assert_quoted(message, reply.text)


@pytest.mark.parametrize("query, message", [
    ({"type": "/public/other"}, "Unable to load schema for"),
    ({"type": "/public/item", "k": None}, "Unique query may have at most one result"),
    ({"type": "/public/item", "age": None}, "does not have property")])
def test_mql(server, query, message):
    reply = server.get(MQLREAD, {"query": json.dumps(query)})
    assert reply.status == 200
    assert_quoted(message, reply.text)


@pytest.mark.parametrize("path, body, headers, message", [
    ("/port/item", {"new": {"k": 3}}, {}, "Writes are not enabled"),
    ("/odata/item", {"k": 3}, {}, "XQueryWrites is off"),
    ("/port/writable", {"new": {"k": 3}}, {"Origin": "https://other.example"}, "A cross-site write is not allowed"),
    ("/port/writable", {"old": {"id": "1", "k": 9}}, {}, "Got a modified record"),
    ("/port/writable", {"old": {"id": "9"}}, {}, "Got a missing record")])
def test_a_write(server, path, body, headers, message):
    assert_quoted(message, server.post_json(path, body, headers=headers).text)


def test_a_missing_privilege(server):
    assert_quoted("Permission denied", server.get("/port/ungranted").text)
    assert_quoted("If that is not meant, run: GRANT", server.log)


def test_a_wrong_login(database, serve):
    server = serve(Database(database.postgres, database.name, "nobody_at_all"))
    server.expect_log("XQ0006", "dbd", "^$")
    assert_quoted("Database unavailable", server.get("/api/item").text)
    assert_quoted("mod_dbd could not connect", server.log)
    assert 'role "nobody_at_all" does not exist' in server.log


def test_api_after_the_locations_below_it(database, serve):
    server = serve(database, "<Location /api>\nSetHandler xquery-rest\n</Location>")
    assert_quoted("Unknown entity", server.get(MQLREAD).text)
