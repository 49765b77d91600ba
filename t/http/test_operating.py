"""What an administrator sees: DUMP_XQUERY, notes in the access log, SQL in the error log, and mod_status."""

import re

import pytest

from servers import Database, Httpd, wait_until
from workload import LANGUAGES, PORT, SCHEMA, add_ports, as_api, kill_backends, name_of, send, wait_for_sleepers

NOTES = """
CustomLog access.log "%{xquery-language}n %{xquery-outcome}n %{xquery-rows}n %{xquery-statements}n %{xquery-db-time}n"
"""
STATUS = "<Location /status>\nSetHandler server-status\n</Location>\n"
HURRIED = "<Location /port/stuck>\nXQueryTimeout 0.3\n</Location>\n"


@pytest.fixture(scope="module")
def database(postgres):
    return postgres.create(SCHEMA + "create table private (code integer primary key); revoke all on private from api")


@pytest.fixture
def dump(database):
    """A function that runs the dump on some directives and port files."""
    def run(directives="", on=database, **ports):
        httpd = Httpd(as_api(on), directives)
        for name, definition in ports.items():
            httpd.add_port(definition, name)
        try:
            return httpd.check_config("-D", "DUMP_XQUERY")
        finally:
            httpd.__exit__()
    return run


def test_the_dump_lists_each_port_with_its_arms(dump):
    run = dump('<Location /one>\nSetHandler xquery-port\nXQueryPort part\nXQueryWrites On\n</Location>',
               nested="[item, item.part, 'total := count(item)']")
    assert run.returncode == 0, run.stdout
    assert ("  /port: xquery-port\n    port nested: total\n      item (public.item): code, label\n"
            "        part (public.part): number\n") in run.stdout
    assert "  /one: xquery-port, XQueryWrites On\n    port:\n      part (public.part): number, item" in run.stdout


def test_the_dump_lists_the_tables_that_each_location_exposes(dump):
    run = dump("<Location /api/service/query>\nXQueryHide public.item.label public.part\n</Location>")
    locations = dict(re.findall(r"^  (/\S+): .*\n((?:    .*\n)*)", run.stdout, re.M))
    for path in "/api", "/api/service/mqlread":
        assert re.findall("table (public.(?:item|part):.*)", locations[path]) == [
            "public.item: code, label", "public.part: number, item_code"]
    assert "table public.item: code\n    table public.private: code\n" in locations["/api/service/query"]


def test_the_dump_reports_every_wrong_port_and_fails(dump):
    run = dump("XQueryHide public.item.label", good="item", missing="thing", hidden="item?label='x'", syntax="[item",
               denied="private")
    failed = dict(re.findall(r"port (\w+): FAILED: (.*)", run.stdout))
    assert run.returncode == 1
    assert failed.keys() == {"missing", "hidden", "syntax", "denied"}
    assert "thing" in failed["missing"] and "permission denied for table private" in failed["denied"]
    assert "port good:\n      item (public.item): code\n" in run.stdout


def test_the_dump_uses_the_database_of_each_virtual_host(dump, registry):
    run = dump(f'<VirtualHost *>\nServerName other\nDBDParams "{registry.conninfo}"\n</VirtualHost>', study="study")
    main, other = run.stdout.split("Virtual host other")
    assert "port study: FAILED" in main and "study (public.study): code, title" in other


def test_the_dump_says_why_it_cannot_connect(dump, database):
    run = dump(on=Database(database.postgres, "absent"))
    assert run.returncode == 1 and 'database "absent" does not exist' in run.stdout


def test_a_pool_that_cannot_work_is_pointed_out(dump):
    assert "it needs DBDMin (0) <= DBDKeep (8) <= DBDMax (1)" in dump("DBDMax 1").stdout


def noted(server, url):
    """Make a request, and return its line of the access log."""
    log = server.folder / "access.log"
    before = len(log.read_text().splitlines())
    server.get(url)
    return wait_until(lambda: log.read_text().splitlines()[before:], "the log")[0].split()


@pytest.mark.parametrize("language", LANGUAGES, ids=name_of)
def test_notes_and_the_debug_log_describe_a_request(database, serve, language):
    server = add_ports(serve(as_api(database), NOTES + "LogLevel xquery:debug"))
    name, outcome, rows, statements, microseconds = noted(server, language.url(last=77))
    assert (name, outcome) == (language.noted or language.name, "ok")
    # MQL's `*` also lists the two parts of each item.
    assert int(rows) == (77 * 3 if language.has_envelope else 77)
    assert 1 <= int(statements) <= 3 and int(microseconds) > 0
    sql = re.findall(r'SQL: (.*"public"\."item".*)', server.log)
    assert sql and not any(re.search(r"\b77\b", statement) for statement in sql)
    assert noted(server, language.url(last="many"))[:2] == [name, "refused"]


def test_the_noted_time_is_the_wait_for_the_database(database, serve):
    server = add_ports(serve(as_api(database), NOTES + HURRIED))
    server.expect_log("timed out")
    _, outcome, rows, _, microseconds = noted(server, PORT.url("stuck"))
    assert (outcome, rows) == ("timeout", "0") and int(microseconds) > 250000
    assert noted(server, "/elsewhere") == ["-"] * 5
    assert "SQL:" not in server.log


def counters(server):
    page = server.get("/status?auto").text
    return {name: int(count) for name, count in re.findall(r"^XQuery(\w+): (\d+)$", page, re.M)}


def test_mod_status_counts_for_all_children_and_through_a_restart(database, serve):
    server = add_ports(serve(as_api(database), STATUS + HURRIED + "StartServers 3", ["status"], mpm="prefork"))
    server.expect_log("timed out", "port/big|big.yaml|While loading port")
    assert set(counters(server).values()) == {0}
    for url in [PORT.url(last=10)] * 6 + [PORT.url(last="many"), PORT.url("stuck"), PORT.url("big")]:
        server.get(url)
    server.restart_gracefully()
    wait_until(lambda: server.log.count("resuming normal operations") == 2, "the restart")
    with send(server, server.add_port("stuck")):
        wait_for_sleepers(database)
    wait_until(lambda: counters(server)["Aborted"], "the cancel")
    assert counters(server).items() >= {"Requests": 10, "Refused": 1, "Failed": 1, "Timeouts": 1, "Aborted": 1,
                                        "Cancels": 2, "Rows": 60}.items()
    assert re.search(r"<h2>mod_xquery</h2>.*>10</td><td>requests<", server.get("/status").text, re.S)


def test_mod_status_counts_lost_connections(database, serve):
    server = add_ports(serve(as_api(database), STATUS, ["status"]))
    PORT.check(server)
    kill_backends(database)
    PORT.check(server)
    found = counters(server)
    assert [found[name] for name in ["Retries", "ConnectionsLost", "Unavailable", "SchemaLoads"]] == [1, 1, 0, 1]
