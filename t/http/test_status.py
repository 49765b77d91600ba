"""The handler xquery-status, and the compression that the shipped configuration sets up."""

import concurrent.futures
import gzip
import os
import re
import shutil
import signal
import socket
import subprocess

import pytest

from languages import comprehension, mql, odata
from limits import LIMITS
from servers import ROOT, Database, Postgres, wait_until

STATUS = "<Location /status>\nSetHandler xquery-status\n</Location>\n"
SCHEMA = """
create table item (n int primary key);
insert into item select generate_series(1, 100);
create view slow as select 1 as n from pg_sleep(0.3);
create view stuck as select 1 as n from pg_sleep(600);
"""


@pytest.fixture(scope="module")
def database(postgres):
    return postgres.create(SCHEMA)


@pytest.fixture(scope="module")
def stoppable():
    with Postgres() as cluster:
        yield cluster


@pytest.fixture
def silent_port():
    """A port that takes connections and never answers."""
    with socket.create_server(("127.0.0.1", 0), backlog=64) as listener:
        yield listener.getsockname()[1]


def metrics(server):
    reply = server.get("/status/metrics")
    assert reply.status == 200
    return {name: float(value) for name, value in re.findall(r"^([^#].*) (\S+)$", reply.text, re.M)}


def connections(server):
    found = metrics(server)
    return [found[f'xquery_connections{{state="{state}"}}'] for state in ["in_use", "idle"]]


def test_health_follows_the_database(deploy, stoppable):
    server = deploy(stoppable.create(), STATUS)
    server.expect_log("Database unavailable")
    reply = server.get("/status/health")
    assert (reply.status, reply.json(), reply.headers["Cache-Control"]) == (200, {"status": "ok"}, "no-store")
    stoppable.stop()
    try:
        reply = server.get("/status/health")
        assert (reply.status, reply.json()) == (503, {"status": "unavailable", "message": "Database unavailable"})
        assert server.request("HEAD", "/status/health").status == 503
        assert metrics(server)["xquery_requests_total"] == 0
    finally:
        stoppable.start()
    assert server.get("/status/health").status == 200


def test_health_does_not_wait_for_a_host_that_hangs(serve, postgres, database, silent_port):
    # With no connect_timeout, libpq by itself would wait for ever.
    hung = serve(database, STATUS + f'XQueryTimeout 1\nDBDParams "host=127.0.0.1 port={silent_port}"')
    hung.expect_log("Database unavailable")
    with concurrent.futures.ThreadPoolExecutor(8) as threads:
        assert {reply.status for reply in threads.map(hung.get, ["/status/health"] * 8)} == {503}
    assert "it did not answer in time" in hung.log

    hosts = f"host=127.0.0.1,{postgres.folder} port={silent_port}, user=postgres dbname={database.name}"
    assert serve(database, STATUS + f'DBDParams "{hosts}"').get("/status/health").status == 200


@pytest.mark.parametrize("settings, cause", [
    ('DBDParams "{} dbname=none"', "does not exist"), ('DBDParams "{} target_session_attrs=standby"', "standby"),
    ('DBDParams "{} hots=x"', "cannot read DBDParams"), ("DBDMin 9", "cannot work together")])
def test_health_fails_where_requests_would(serve, database, settings, cause):
    server = serve(database, STATUS + settings.format(database.conninfo))
    server.expect_log("Database unavailable", "mod_dbd will give no", r"\[dbd:\w+\]")
    reply = server.get("/status/health")
    assert reply.status == 503 and cause in server.log and cause not in reply.text


def test_connections_are_counted_and_a_busy_server_is_healthy(serve, postgres):
    database = postgres.create(SCHEMA + "create role sole login connection limit 2; grant select on stuck to sole")
    server = serve(Database(postgres, database.name, "sole"), STATUS + "DBDMin 2\nDBDKeep 2\nDBDMax 2")
    assert connections(server) == [0, 2]
    with socket.create_connection(("127.0.0.1", server.port)) as client:
        client.sendall(b"GET /api/stuck HTTP/1.0\r\n\r\n")
        wait_until(lambda: connections(server) == [1, 1], "a connection to be in use")
        assert server.get("/status/health").status == 200
    wait_until(lambda: connections(server) == [0, 2], "the connection to come back")


def test_a_killed_child_takes_its_connections_with_it(serve, database):
    server = serve(database, STATUS)
    assert server.get("/api/item").status == 200 and connections(server) == [0, 1]
    (child,) = server.children()
    os.kill(child, signal.SIGKILL)
    wait_until(lambda: server.children() and child not in server.children(), "another child")
    assert connections(server) == [0, 0] and metrics(server)["xquery_requests_total"] == 1
    # The harness takes any child's death for a crash.
    log = server.folder / "error.log"
    server.stop()
    log.write_text(re.sub(f".*child pid {child} exit signal Kill.*\n", "", server.log))


def test_metrics_count_requests_by_handler_and_port(serve, database):
    server = serve(database, STATUS)
    slow, odd = server.add_port("slow", "slow"), server.add_port("item", 'a"b\\c')
    statuses = [server.get(path).status for path in [slow, slow + "?x=1", odd.replace("\\", "%5C"), "/port/none"]]
    assert statuses == [200, 400, 200, 404]
    for send in odata("item"), mql([{"type": "/public/item", "n": None}]), comprehension("i.n for i in item"):
        assert send(server).status == 200
    server.restart_gracefully()

    found = metrics(server)
    assert (found["xquery_requests_total"], found["xquery_requests_refused_total"]) == (7, 2)
    assert 0.3 <= found["xquery_database_seconds_total"] < 120
    histogram = "xquery_request_duration_seconds"
    assert {name.removeprefix(histogram + "_count"): count for name, count in found.items() if "_count" in name} == {
        '{handler="xquery-port",port="slow"}': 2, r'{handler="xquery-port",port="a\"b\\c"}': 1,
        **{f'{{handler="xquery-{name}"}}': 1 for name in ["port", "rest", "mqlread", "comprehension"]}}
    labels = 'handler="xquery-port",port="slow"'
    assert found[f'{histogram}_bucket{{{labels},le="0.25"}}'] < found[f'{histogram}_bucket{{{labels},le="+Inf"}}'] == 2
    assert found[f"{histogram}_sum{{{labels}}}"] >= 0.3

    promtool = shutil.which("promtool") or ROOT / "build/tools/promtool"
    subprocess.run([promtool, "check", "metrics"], input=server.get("/status/metrics").body, check=True)


def test_ports_past_the_limit_share_a_label(serve, database):
    server = serve(database, STATUS)
    most = LIMITS["MAX_PORT_LABELS"]
    paths = [server.add_port("n := 1") for _ in range(most + 5)] + [server.add_port("n := 1", "x" * 64)]
    for path in paths + paths[:1]:
        assert server.get(path).status == 200
    counts = {name.split('"')[3]: count for name, count in metrics(server).items() if "_count" in name}
    assert (len(counts), counts["/other"], counts["port0"]) == (most + 1, 6, 2)


def test_status_is_off_unless_set_and_its_parts_can_be_guarded(serve, database):
    assert serve(database).get("/status/health").status == 404
    server = serve(database, STATUS + "<Location /status/metrics>\nRequire all denied\n</Location>")
    server.expect_log("client denied")
    assert server.get("/status/health").status == 200 and server.get("/status").status == 404
    for path in "metrics", "metrics/", "/metrics", "%6Detrics", "Metrics", "health/../metrics", "metrics/x":
        assert server.get("/status/" + path).status in (403, 404)
    assert server.request("POST", "/status/health").status == 405


def test_the_shipped_configuration_compresses_only_the_modules_text(serve, database):
    server = serve(database, (ROOT / "conf/xquery.conf").read_text() + "\nAddType application/json .json\n"
                   "TypesConfig /dev/null", ["filter", "deflate", "mime"])
    (server.folder / "empty/other.json").write_text("[" + "1," * 500 + "1]")
    accept = {"Accept-Encoding": "gzip"}
    for format in "json", "ndjson", "csv":
        plain, packed = (server.get(f"/api/item?$top=100&$format={format}", None, headers) for headers in [{}, accept])
        assert packed.headers["Content-Encoding"] == "gzip" and "Accept-Encoding" in packed.headers["Vary"]
        assert gzip.decompress(packed.body) == plain.body
    for path in "/api/item?$format=xlsx", "/other.json":
        reply = server.get(path, None, accept)
        assert reply.status == 200 and "Content-Encoding" not in reply.headers
