"""XQuerySetting."""

import json
import re
import shutil

import pytest

from languages import LANGUAGES, ask_column, get, is_denied, mql, mqlwrite, port, read_column
from servers import Database, Httpd

ODD = "o'Neil\\\"; $1 %s --"
SCHEMA = f"""
create role s_pool login;
create role s_member role s_pool;
create table parcel (body text primary key, depot text not null default current_setting('xquery.depot', true));
insert into parcel values ('e1', 'east'), ('e2', 'east'), ('w1', 'west'), ('o1', $${ODD}$$), ('z1', 'Zürich');
create table bin (number int primary key);
insert into bin select generate_series(1, 50);
analyze bin;
alter table parcel enable row level security;
alter table bin enable row level security;
create policy p on parcel using (depot = current_setting('xquery.depot', true));
create policy p on bin using (number = current_setting('xquery.bin')::int);
create view seen as select current_setting('xquery.depot', true) as depot, current_setting('xquery.zone', true) as zone;
grant all on parcel, bin, seen to public;
"""
ONE_CONNECTION = "DBDMax 1\nDBDKeep 1\n"
BY_HEADER = "XQuerySetting depot %{req:Depot}\n"
FAILING = "XQuerySetting depot %{file:/nonexistent/depot}\n"
EAST, WEST = {"Depot": "east"}, {"Depot": "west"}


def port_at(path, *directives, entity="seen"):
    return "\n".join([f"<Location {path}>\nSetHandler xquery-port\nXQueryPort {entity}", *directives, "</Location>\n"])


@pytest.fixture(scope="module")
def owner(postgres):
    return postgres.create(SCHEMA)


@pytest.fixture(scope="module")
def database(owner):
    return Database(owner.postgres, owner.name, "s_pool")


@pytest.fixture(scope="module", params=["", "XQueryRole s_member\nXQueryPreparedStatements Off"], ids=["pool", "role"])
def server(request, database):
    """All requests share one connection, so each meets what the last one left."""
    with Httpd(database, f"{BY_HEADER}{ONE_CONNECTION}XQueryWrites On\nXQueryExplain On\n{request.param}") as httpd:
        yield httpd


@pytest.mark.parametrize("language", LANGUAGES)
def test_a_policy_reads_the_setting(server, language):
    # PostgreSQL keeps one plan for a statement from its sixth run.
    for depot, parcels in [("east", ["e1", "e2"])] * 7 + [("west", ["w1"]), (None, []), (ODD, ["o1"]),
                                                          ("Zürich".encode(), ["z1"]), ("EAST", [])]:
        reply = ask_column(server, language, "parcel", "body", {"Depot": depot} if depot else {})
        assert "private" in reply.headers["Cache-Control"]
        if parcels or language != "tql":
            assert read_column(server, language, "parcel", "body", {"Depot": depot} if depot else {}) == parcels
        else:
            assert reply.status == 200 and not any(reply.json()["Results"].values())


def test_a_write_has_the_setting(server):
    assert port("parcel", new={"body": "w2"})(server, WEST).json()["parcel"][0]["depot"] == "west"
    assert port("parcel", new={"body": "w3", "depot": "east"})(server, WEST).status == 403
    assert port("parcel", old={"id": "w2"})(server, EAST).status == 400
    assert port("parcel", old={"id": "w2"})(server, WEST).json() == {"parcel": []}


def test_explain_has_the_setting_and_its_sql_does_not(database, serve):
    server = serve(database, "XQueryExplain On\nXQuerySetting bin %{req:Bin}")
    assert port("bin", "$explain")(server, {"Bin": "x"}).status == 400
    reply = port("bin", "$explain")(server, {"Bin": "31337"})
    assert reply.status == 200 and "xquery.bin" in reply.text and "31337" not in reply.text


def test_sections_inherit_and_replace_and_nothing_stays(database, serve):
    server = serve(database, ONE_CONNECTION + port_at("/bare") + port_at("/a", FAILING, "XQuerySetting zone outer")
                   + port_at("/a/b", "XQuerySetting DEPOT first", 'XQuerySetting Depot "the last"')
                   + port_at("/a/b/c", "XQuerySetting zone %{req:Depot}"))
    reply = server.get("/a/b")
    assert reply.json()["seen"] == [{"depot": "the last", "zone": "outer"}] and "Cache-Control" not in reply.headers
    assert server.get("/a/b/c", headers=EAST).json()["seen"] == [{"depot": "the last", "zone": "east"}]
    assert server.get("/bare").json()["seen"] == [{"depot": "", "zone": ""}]
    assert server.get("/a/b/c", {"seen.depot": "x", "seen.none": "1"}, EAST).status == 400
    assert server.get("/bare").json()["seen"] == [{"depot": "", "zone": ""}]


def test_many_settings(database, serve):
    server = serve(database, "".join(f"XQuerySetting n{i} {i}\n" for i in range(200)) + BY_HEADER)
    assert read_column(server, "port", "parcel", "body", WEST) == ["w1"]


@pytest.mark.parametrize("directive, headers", [(FAILING, {}), (BY_HEADER, {"Depot": b"\xff"})])
def test_a_setting_with_no_value_gives_no_access(database, serve, directive, headers):
    server = serve(database, directive + "XQueryWrites On\nXQueryExplain On")
    server.expect_log("Cannot open file /nonexistent/depot")
    for language in LANGUAGES:
        reply = ask_column(server, language, "parcel", "body", headers)
        assert reply.status == 403 and is_denied(reply) and "nonexistent" not in reply.text, reply.text
    queries = json.dumps({"a": {"query": [{"type": "/public/parcel", "body": None}]}})
    for request in [port("parcel", new={"body": "n"}), port("parcel", ":DESCRIBE"), port("parcel", "$explain"),
                    get("/api/openapi.json"), get("/api/parcels"), mql([{"type": "/type/type", "id": None}]),
                    get("/api/service/mqlread", {"queries": queries}), mqlwrite({"id": None})]:
        assert request(server, headers).status == 403
    assert ("XQ0008" in server.log) == (directive == FAILING)


@pytest.mark.parametrize("directive, status", [(BY_HEADER, 403), ("XQuerySetting depot east", 200)])
def test_another_sites_callback_gets_only_what_does_not_vary(database, serve, directive, status):
    server = serve(database, directive)
    request = mql([{"type": "/public/parcel", "body": None}], callback="f")
    assert request(server, EAST).text.count('"e1"') == 1
    assert request(server, {**EAST, "Sec-Fetch-Site": "cross-site"}).status == status


@pytest.mark.parametrize("arguments, complaint", [
    ("user x", "cannot set xquery.user"), ("User x", "cannot set xquery.user"), ("xquery.depot x", "takes a name"),
    ("1st x", "takes a name"), ("a-b x", "takes a name"), ("\"a'b\" x", "takes a name"), ("dépôt x", "takes a name"),
    ('"" x', "takes two arguments"), ("depot", "takes two arguments"), ("depot a b", "takes two arguments"),
    ("depot %{NO_SUCH}", "XQuerySetting: .*NO_SUCH"), ("depot %{req:a", "XQuerySetting: ")])
def test_httpd_refuses(database, arguments, complaint):
    run = check(database, f"XQuerySetting {arguments}")
    assert run.returncode == 1 and re.search(complaint, run.stdout), run.stdout


def check(database, directives, *arguments):
    server = Httpd(database, directives, locations="")
    try:
        return server.check_config(*arguments)
    finally:
        shutil.rmtree(server.folder)


@pytest.mark.parametrize("directives, complaint", [
    (port_at("/a", "XQuerySetting bin 3", entity="bin"), None),
    (port_at("/a", "XQuerySetting bin %{req:Bin}", entity="bin"), None),
    (port_at("/a", "XQuerySetting bin three", entity="bin"), "invalid input syntax"),
    (port_at("/a/b", BY_HEADER) + "<Location /a>\nXQuerySetting zone 1\n</Location>", None),
    (port_at("/a/b", BY_HEADER) + "<Location /a>\nXQuerySetting Depot 1\n</Location>", "shadows its XQuerySetting")])
def test_the_dump(database, directives, complaint):
    run = check(database, directives, "-D", "DUMP_XQUERY")
    assert run.returncode == bool(complaint) and (complaint or "port:") in run.stdout, run.stdout
