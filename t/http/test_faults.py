"""Serving through the database's faults: outages, lost connections, a full pool, timeouts and schema changes."""

import concurrent.futures
import contextlib
import os
import signal
import time

import pytest

from servers import Httpd, Postgres, wait_until
from workload import (LANGUAGES, PORT, SCHEMA, add_ports, as_api, backends, blocked_reads, check_all, fill_pool,
                      kill_backends, load, name_of, wait_for_rest, write_item)

OUTAGE = ["Database unavailable", r"\[dbd:\w+\]"]
ONE_CONNECTION = "DBDKeep 1\nDBDMax 1"


@pytest.fixture(scope="module")
def cluster():
    with Postgres() as own:
        yield own


@pytest.fixture(scope="module")
def database(cluster):
    return cluster.create(SCHEMA)


@pytest.fixture
def start(serve, database):
    return lambda *arguments, **options: add_ports(serve(as_api(database), *arguments, **options))


@contextlib.contextmanager
def stopped(cluster, mode="fast"):
    cluster.stop(mode)
    try:
        yield
    finally:
        cluster.start()


@contextlib.contextmanager
def frozen(cluster, database):
    """A database that takes connections and bytes, and answers nothing, as one behind a broken network does."""
    pids = [*backends(database), (cluster.data / "postmaster.pid").read_text().split()[0]]
    try:
        for pid in pids:
            os.kill(int(pid), signal.SIGSTOP)
        yield
    finally:
        for pid in pids:
            os.kill(int(pid), signal.SIGCONT)


def at_once(server, urls):
    with concurrent.futures.ThreadPoolExecutor(len(urls)) as threads:
        return list(threads.map(server.get, urls))


def assert_unavailable(server):
    for answer in at_once(server, [language.url() for language in LANGUAGES]):
        assert (answer.status, answer.headers["Retry-After"]) == (503, "1"), answer.text
        assert "Database unavailable" in answer.text
        assert str(server.database.postgres.folder) not in answer.text


@pytest.mark.parametrize("least", [0, 2])
def test_httpd_starts_without_the_database_and_recovers(cluster, start, least):
    with stopped(cluster):
        server = start(f"DBDMin {least}")
        server.expect_log(*OUTAGE)
        assert_unavailable(server)
    check_all(server)


@pytest.mark.parametrize("mode", ["fast", "immediate"])
def test_an_outage_gives_503_and_then_passes(cluster, database, start, mode):
    server = start()
    server.expect_log(*OUTAGE)
    fill_pool(server, database, 4)
    with stopped(cluster, mode):
        assert_unavailable(server)
        assert_unavailable(server)
    check_all(server)


def test_a_frozen_database_holds_no_request_for_long(cluster, database, start):
    server = start("XQueryTimeout 3")
    server.expect_log(*OUTAGE, "timed out")
    fill_pool(server, database, 1)
    with frozen(cluster, database):
        assert server.get(PORT.url()).status == 504
    check_all(server)


def test_requests_do_not_queue_up_behind_connects_that_hang(cluster, database, start):
    server = start(f'DBDParams "{as_api(database).conninfo} connect_timeout=2"\nXQueryTimeout 1')
    server.expect_log(*OUTAGE)
    with frozen(cluster, database):
        assert {answer.status for answer in at_once(server, [PORT.url()] * 12)} == {503}
    # mod_dbd makes one connection at a time, so a try for each would have kept the last for 24 seconds.
    assert server.log.count("Can't connect to pgsql") < 6


@pytest.mark.parametrize("event", ["restart", "crash", "kill"])
def test_no_read_fails_on_a_pool_of_dead_connections(cluster, database, start, event):
    server = start()
    check_all(server)
    fill_pool(server, database, 8)
    if event == "kill":
        kill_backends(database)
    else:
        with stopped(cluster, "fast" if event == "restart" else "immediate"):
            pass
    reads = (LANGUAGES * 8)[:8]
    with blocked_reads(server, database, [language.url() for language in reads]) as (answers, _):
        pass
    assert [len(language.rows(answer)) for language, answer in zip(reads, answers)] == [100] * 8


@pytest.mark.parametrize("language", LANGUAGES, ids=name_of)
def test_a_read_whose_backend_is_killed_is_tried_again(database, start, language):
    server = start()
    with blocked_reads(server, database, [language.url()]) as (answers, _):
        kill_backends(database)
    assert len(language.rows(answers[0])) == 100


def test_a_full_pool_gives_503_after_a_bounded_wait(database, start):
    server = start("DBDKeep 2\nDBDMax 2")
    server.expect_log("all DBDMax connections stayed in use")
    with blocked_reads(server, database, [PORT.url()] * 2) as (answers, _):
        assert_unavailable(server)
    assert [answer.status for answer in answers] == [200, 200]
    check_all(server)


def test_many_requests_share_one_connection(database, start):
    server = start(ONE_CONNECTION)
    check_all(server)
    assert {answer.status for answer in at_once(server, [language.url() for language in LANGUAGES * 12][:12])} == {200}
    wait_until(lambda: len(backends(database)) == 1, "the earlier tests' connections to end")


@pytest.mark.parametrize("language", LANGUAGES, ids=name_of)
def test_a_timeout_cancels_the_query_and_keeps_the_connection(database, start, language):
    server = start(ONE_CONNECTION + '\n<If "%{QUERY_STRING} =~ /stuck/ || %{REQUEST_URI} =~ /stuck/">\n'
                   "XQueryTimeout 0.3\n</If>")
    server.expect_log("timed out")
    earlier = backends(database)
    language.check(server)
    before = backends(database) - earlier
    assert language.timed_out(server.get(language.url("stuck")))
    wait_for_rest(database)
    language.check(server)
    assert len(before) == 1 and backends(database) - earlier == before


def test_a_read_that_waited_for_a_rewrite_sees_the_rows(cluster, serve):
    database = cluster.create(SCHEMA)
    server = add_ports(serve(as_api(database)))
    check_all(server)
    with blocked_reads(server, database, [*(language.url() for language in LANGUAGES), "/port/nested"]) as (
            answers, run):
        run("alter table item add noise float8 default random()")
    assert [len(language.rows(answer)) for language, answer in zip([*LANGUAGES, PORT], answers)] == [100] * len(answers)


@pytest.mark.parametrize("prepared", ["On", "Off"])
def test_every_child_follows_the_schema_under_load(cluster, prepared):
    database = cluster.create(SCHEMA + "alter table item add old text, add amount integer default 7;"
                              "create table broken (like item including all)")

    def first_rows():
        return [language.read(server, last=3)[0] for language in LANGUAGES]

    with Httpd(as_api(database), f"StartServers 3\nMinSpareServers 3\nXQueryPreparedStatements {prepared}",
               mpm="prefork") as server:
        add_ports(server).expect_log("While loading port|unknown table|Got unknown")
        with load(first_rows, threads=3) as (results, wait_for):
            for change in ["add brief text", "alter amount type bigint", "drop brief", "drop old",
                           "alter amount type numeric(5, 1)", "alter label type varchar(20)",
                           "alter amount type text", "add new boolean default true"]:
                count = len(results)
                wait_for(lambda results: len(results) > count + 3)
                database.sql(f"alter table item {change}")
            database.sql("drop table broken; create table fresh (like item including all);"
                         "insert into fresh table item")
            due = time.time() + 5
            wait_for(lambda results: sum(started > due for started, _ in results) > 12)
        assert len(server.children()) >= 3
        for started, rows in results:
            for row in rows:
                assert row["label"] == "item 1" and row["amount"] in (7, "7.0")
                assert started < due or (row["amount"], row["new"], "old" in row) == ("7.0", True, False)
        for language in LANGUAGES:
            assert len(language.read(server, "fresh")) == 100
            assert "broken" in server.get(language.url("broken")).text.lower()


def test_a_write_goes_through_on_a_pool_of_dead_connections(cluster, serve):
    database = cluster.create(SCHEMA)
    server = add_ports(serve(as_api(database), "XQueryWrites On"))
    fill_pool(server, database, 4)
    kill_backends(database)
    assert write_item(server, 101).status == 200
    assert database.sql("select count(*) from item") == "101"


def test_a_write_whose_commit_was_sent_is_not_repeated(cluster, serve):
    database = cluster.create(SCHEMA + """
        create sequence commits;
        grant usage on commits to api;
        create function die() returns trigger language plpgsql
            as 'begin perform nextval(''commits''), pg_terminate_backend(pg_backend_pid()); return null; end';
        create constraint trigger fatal after insert on item initially deferred for each row execute function die()""")
    server = add_ports(serve(as_api(database), "XQueryWrites On"))
    server.expect_log(*OUTAGE)
    assert write_item(server, 101).status == 503
    assert database.sql("select last_value, is_called from commits") == "1|t"
    check_all(server)
