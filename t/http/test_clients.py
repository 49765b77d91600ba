"""Clients that leave or dawdle, answers that break off, and httpd's restarts, MPMs, protocols and filters."""

import contextlib
import gzip
import http.client
import subprocess
import time

import pytest

from servers import wait_until
from workload import (LANGUAGES, PORT, SANITIZED, SCHEMA, STREAMING, STREAMS, add_ports, as_api, backends, check_all,
                      comparable, curl_command, kill_backends, load, name_of, send, wait_for_rest, wait_for_sleepers)

MPMS = ["event", "worker", "prefork"]
# With so long a limit, only the client's leaving can be what stops a query.
PATIENT = "XQueryTimeout 600\nTimeout 600\nDBDKeep 1\nDBDMax 1"
HTTP2 = "--http2-prior-knowledge"
TRANSPORTS = [["--http1.1"], ["--http1.0"], [HTTP2], ["--http1.1", "--compressed"], ["--http1.0", "--compressed"],
              [HTTP2, "--compressed"]]


@pytest.fixture(scope="module")
def database(postgres):
    return postgres.create(SCHEMA + STREAMS)


@pytest.fixture
def start(serve, database):
    def with_http2_and_deflate(directives="", mpm="event"):
        protocols = [] if mpm == "prefork" else ["http2"]
        return add_ports(serve(as_api(database), "Protocols h2c http/1.1\nSetOutputFilter DEFLATE\n" + directives,
                               ["filter", "deflate", *protocols], mpm=mpm))
    return with_http2_and_deflate


def curl(server, url, *options):
    return subprocess.run(curl_command(server, url, *options), stdout=subprocess.PIPE)


@pytest.mark.parametrize("mpm", MPMS)
def test_a_query_is_cancelled_when_its_client_leaves(database, start, mpm):
    server = start(PATIENT, mpm)
    for language in LANGUAGES:
        with send(server, language.url("stuck")):
            wait_for_sleepers(database)
        wait_for_rest(database)
    for language in STREAMING:
        with send(server, language.url("big")) as client:
            assert client.recv(12) == b"HTTP/1.1 200"
            assert backends(database, "state = 'active'")
        wait_for_rest(database)
    check_all(server)


@pytest.mark.parametrize("table", ["stuck", "stalling"])
@pytest.mark.parametrize("protocol", ["--http1.1", HTTP2])
def test_leaving_is_noticed_while_nothing_is_written(database, start, protocol, table):
    server = start(PATIENT)
    for language in LANGUAGES:
        with subprocess.Popen(curl_command(server, language.url(table), protocol), stdout=subprocess.DEVNULL) as client:
            wait_for_sleepers(database)
            sleeper = backends(database, "state = 'active'")
            client.kill()
        wait_for_rest(database)
        language.check(server)
        assert sleeper <= backends(database)


@pytest.mark.parametrize("language", STREAMING, ids=name_of)
def test_a_slow_reader_costs_little_memory_and_loses_its_connection(database, start, language):
    server = start("Timeout 2")
    language.check(server)
    before = server.peak_memory()
    received = 0
    with send(server, language.url("big")) as client, pytest.raises(ConnectionResetError):
        # Fast enough that no single write times out.
        while block := client.recv(65536):
            received += len(block)
            time.sleep(0.02)
    assert 0 < received < 80e6
    wait_for_rest(database)
    assert SANITIZED or server.peak_memory() - before < 10


def test_a_reader_that_stops_loses_its_connection(database, start):
    server = start(PATIENT + "\nTimeout 1")
    with send(server, PORT.url("big")) as client:
        assert client.recv(12) == b"HTTP/1.1 200"
        wait_for_rest(database)
        check_all(server)


@pytest.mark.parametrize("transport", [["--http1.1"], [HTTP2], ["--compressed"]], ids=" ".join)
def test_a_large_answer_takes_little_memory(start, transport):
    server = start()
    check_all(server)
    before = server.peak_memory()
    for language in STREAMING:
        answer = curl(server, language.url("big"), *transport)
        assert (answer.returncode, answer.stdout.count(b"x" * 5000)) == (0, 20000)
    assert SANITIZED or server.peak_memory() - before < 20


@pytest.mark.parametrize("transport", TRANSPORTS, ids=" ".join)
def test_a_late_error_breaks_the_transfer(start, transport):
    server = start()
    for language in STREAMING:
        answer = curl(server, language.url("broken"), *transport)
        # These are curl's partial file, HTTP/2 error, reset, and stream error.
        assert answer.returncode in (18, 16, 56, 92), (language.name, answer.stdout[-200:])
        assert not answer.stdout.rstrip().endswith((b"]}", b"</html>"))
    check_all(server)


@pytest.mark.parametrize("language", STREAMING, ids=name_of)
def test_a_backend_that_dies_in_mid_answer_breaks_the_transfer(database, start, language):
    server = start()
    server.expect_log("Database unavailable")
    with contextlib.closing(server.connect()) as connection:
        connection.request("GET", language.url("big"))
        reply = connection.getresponse()
        kill_backends(database, wait=False)
        with pytest.raises(http.client.IncompleteRead):
            reply.read()
    assert reply.status == 200
    language.check(server)


@pytest.mark.parametrize("mpm", MPMS)
def test_graceful_restarts_under_load_fail_no_request(start, mpm):
    server = start("" if mpm == "prefork" else "ServerLimit 8", mpm)
    with load(lambda: check_all(server)) as (results, wait_for):
        for restarts in range(1, 5):
            wait_for(lambda _: server.log.count("resuming normal operations") == restarts)
            count = len(results)
            wait_for(lambda _: len(results) > count + 10)
            if restarts < 4:
                server.restart_gracefully()


def test_a_graceful_restart_lets_an_answer_finish(start):
    server = start()
    with contextlib.closing(server.connect()) as connection:
        connection.request("GET", PORT.url("big", 4000))
        reply = connection.getresponse()
        server.restart_gracefully()
        wait_until(lambda: server.log.count("resuming normal operations") == 2, "the restart")
        assert reply.read().count(b"x" * 5000) == 4000


def test_every_mpm_protocol_and_filter_gives_the_same_answers(start):
    urls = ["/port/nested", "/port/nested?:FORMAT=text/csv", "/port/missing"]
    for language in LANGUAGES:
        urls += [language.url(), language.url("big", 60), language.url(last="many")]
    answers = []
    for mpm in MPMS:
        server = start(mpm=mpm)
        for transport in {"event": TRANSPORTS, "worker": [["--http1.1"], [HTTP2]], "prefork": [["--compressed"]]}[mpm]:
            runs = [curl(server, url, *transport, "-w", "\n%{http_code} %{content_type}") for url in urls]
            assert [run.returncode for run in runs] == [0] * len(urls)
            answers.append([comparable(run.stdout) for run in runs])
        packed = server.get(PORT.url("big", 60), headers={"Accept-Encoding": "gzip"})
        assert gzip.decompress(packed.body) == server.get(PORT.url("big", 60)).body
    assert answers[0][0].endswith(b"200 application/json")
    assert all(answer == answers[0] for answer in answers)
