"""Writes that race, that are cut off, and that are large."""

import contextlib
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from servers import Httpd, clean_environment, wait_until

# A row whose note is `wait` stops in its insert, and one whose note is `wait to commit` in the commit, for as long
# as the test holds an advisory lock. The sequence counts such rows, whether or not they are rolled back.
SCHEMA = """
create table account (name text primary key, balance integer not null default 0);
create table entry (account_name text references account deferrable initially deferred, number integer, note text,
                    primary key (account_name, number));
create table pledge (name text primary key, rank integer unique deferrable initially deferred, note text);
create sequence arrivals;
create function wait() returns trigger language plpgsql as
    $$begin perform nextval('arrivals'), pg_advisory_xact_lock(1); return new; end$$;
create trigger early before insert on pledge for each row when (new.note = 'wait') execute function wait();
create constraint trigger late after insert on pledge initially deferred
    for each row when (new.note = 'wait to commit') execute function wait();
"""
BRIEF = "<Location /brief>\nSetHandler xquery-port\nXQueryPort pledge\nXQueryTimeout 1\n</Location>"


@pytest.fixture(scope="module")
def running(postgres):
    with Httpd(postgres.create(SCHEMA), f"XQueryWrites On\n{BRIEF}") as httpd:
        httpd.add_port("[account, account.entry]", "account")
        httpd.add_port("pledge", "pledge")
        httpd.expect_log("Database unavailable", "timed out")
        yield httpd


@pytest.fixture
def server(running):
    running.database.sql("delete from entry; delete from account; delete from pledge; alter sequence arrivals restart")
    return running


@contextlib.contextmanager
def holding(database, statement):
    """Keep a transaction open that has run `statement`, and commit it at the end."""
    with subprocess.Popen(["psql", "-XqAt", "-v", "ON_ERROR_STOP=1", database.conninfo], stdin=subprocess.PIPE,
                          stdout=subprocess.PIPE, text=True, env=clean_environment()) as psql:
        print(f"begin; {statement}; select 'held';", file=psql.stdin, flush=True)
        assert "held\n" in iter(psql.stdout.readline, "")
        yield
        psql.communicate("commit;")


def waiting(database, count=1):
    """The process ids of the backends that wait for a lock, once there are `count`."""
    sql = "select pid from pg_stat_activity where wait_event_type = 'Lock' and datname = current_database()"
    return wait_until(lambda: len(pids := database.sql(sql).split()) == count and pids, "blocked writers")


def pledges(server):
    return server.database.sql("select count(*) from pledge")


def test_of_writers_with_the_same_old_exactly_one_wins(server):
    server.database.sql("insert into account values ('a', 0)")
    with ThreadPoolExecutor(4) as pool, holding(server.database, "select from account for update"):
        replies = [pool.submit(server.post_json, "/port/account",
                               {"old": {"id": "a", "balance": 0}, "new": {"id": "a", "balance": n}})
                   for n in range(1, 5)]
        waiting(server.database, 4)
    outcomes = {n: reply.result() for n, reply in enumerate(replies, 1)}
    winner = outcomes.pop(int(server.database.sql("select balance from account")))
    assert winner.status == 200
    assert [reply.text for reply in outcomes.values()] == ["Got a modified record:\n    #/account/0\n"] * 3


def test_a_row_that_leaves_the_mask_while_the_write_waits_is_missing(server):
    server.database.sql("insert into account values ('a', 0); insert into entry values ('a', 1, 'open')")
    path = server.add_port("account?exists(entry?note='open')")
    with ThreadPoolExecutor(1) as pool, holding(server.database, "select from account for update; delete from entry"):
        reply = pool.submit(server.post_json, path, {"old": {"id": "a"}})
        waiting(server.database)
    assert reply.result().text == "Got a missing record:\n    #/account/0\n"


def test_no_increment_is_lost_and_opposite_orders_do_not_deadlock(server):
    server.database.sql("insert into account values ('a', 0), ('b', 0), ('c', 0)")

    def add_one(direction):
        while True:
            old = server.get("/port/account").json()["account"][::direction]
            new = [{**account, "balance": account["balance"] + 1} for account in old]
            reply = server.post_json("/port/account", {"old": old, "new": new})
            if not reply.text.startswith("Got a modified record"):
                return reply.status

    deadlocks = (server.database.postgres.folder / "log").read_text().count("deadlock detected")
    with ThreadPoolExecutor(6) as pool:
        assert set(pool.map(add_one, [1, -1] * 15)) == {200}
    assert server.database.sql("select distinct balance from account") == "30"
    assert (server.database.postgres.folder / "log").read_text().count("deadlock detected") == deadlocks


@pytest.mark.parametrize("count", [2, 3000], ids=["small answer", "answer too large to hold in memory"])
def test_a_deferred_constraint_fails_before_any_answer(server, count):
    new = [{"name": f"p{n}", "rank": n % (count - 1), "note": "x" * 200} for n in range(count)]
    reply = server.post_json("/port/pledge", {"new": new})
    assert (reply.status, pledges(server)) == (400, "0")
    assert reply.text.startswith("Got an error from the database driver:\n    duplicate key")
    reply = server.post_json("/port/pledge", {"new": new[1:]})
    assert reply.json() == server.get("/port/pledge").json() and len(reply.json()["pledge"]) == count - 1


def write_that_waits(pool, server, note, path="/port/pledge"):
    return pool.submit(server.post_json, path, {"new": [{"name": "a"}, {"name": "b", "note": note}, {"name": "c"}]})


def end_backends(database, condition):
    """pg_terminate_backend can wait by itself only from PostgreSQL 14."""
    wait_until(lambda: not database.sql(f"select pg_terminate_backend(pid) from pg_stat_activity where {condition}"),
               "the backends to end")


def test_a_backend_killed_midway_leaves_nothing_half_written(server):
    with ThreadPoolExecutor(1) as pool, holding(server.database, "select pg_advisory_xact_lock(1)"):
        reply = write_that_waits(pool, server, "wait")
        [first] = waiting(server.database)
        end_backends(server.database, f"pid = {first}")
        # No commit was sent, so the whole write is safe to try again.
        assert waiting(server.database) != [first]
        assert pledges(server) == "0"
    assert (reply.result().status, pledges(server)) == (200, "3")


def test_a_write_is_not_tried_again_once_its_commit_is_sent(server):
    with ThreadPoolExecutor(1) as pool, holding(server.database, "select pg_advisory_xact_lock(1)"):
        reply = write_that_waits(pool, server, "wait to commit")
        [backend] = waiting(server.database)
        assert not reply.done()
        server.database.sql(f"select pg_terminate_backend({backend})")
        assert reply.result().status == 503
    assert "may or may not have been made" in reply.result().text
    assert (pledges(server), server.database.sql("select last_value from arrivals")) == ("0", "1")


def test_a_write_that_times_out_is_undone(server):
    with ThreadPoolExecutor(1) as pool, holding(server.database, "select pg_advisory_xact_lock(1)"):
        assert write_that_waits(pool, server, "wait", "/brief").result().status == 504
    assert pledges(server) == "0"
    assert server.database.sql("select count(*) from pg_stat_activity where state ~ 'in transaction'"
                               " and datname = current_database()") == "0"


def rows_visited(database):
    """All the rows that scans have read. A backend reports its counts when it ends, at the latest."""
    end_backends(database, "datname = current_database() and pid <> pg_backend_pid()")
    # Before PostgreSQL 15 the counts arrive later, by way of another process.
    sql = "select sum(seq_tup_read + coalesce(idx_tup_fetch, 0)) from pg_stat_user_tables"
    return wait_until(lambda: (count := int(database.sql(sql))) > 10000 and count, "the counts")


@pytest.mark.parametrize("entries_each", [0, 4, 9999], ids=["flat", "many parents", "one parent"])
def test_work_grows_in_proportion_to_the_records(postgres, serve, entries_each):
    """A count of rows, unlike a time, does not depend on how busy the machine is."""
    server = serve(postgres.create(SCHEMA), "XQueryWrites On\nXQueryTimeout 110")
    path = server.add_port("[account, account.entry]")
    new = [{"name": f"a{n}", "entry": [{"number": k} for k in range(entries_each)]}
           for n in range(10000 // (entries_each + 1))]
    old = server.post_json(path, {"new": new}).text
    changed = old.replace('"note":null', '"note":"x"').replace('"balance":0', '"balance":1')
    assert server.post_form(path, {"old": old, "new": changed}).text == changed
    assert server.database.sql("select (select sum(balance) from account) + (select count(note) from entry)") == "10000"
    assert server.post_form(path, {"old": changed}).json() == {"account": []}
    assert server.database.sql("select count(*) from account") == "0"
    assert rows_visited(server.database) < 60 * 10000


def test_a_large_write_does_not_keep_the_plans_of_a_small_table(postgres, serve):
    database = postgres.create("""
        create table node (name text primary key, id serial unique, parent_id integer references node (id));
        insert into node values ('n0');
        vacuum analyze""")
    server = serve(database, "XQueryWrites On\nXQueryTimeout 110")
    chain = [{"name": f"n{n + 1}", "parent": f"n{n}"} for n in range(10000)]
    assert server.post_json(server.add_port("node"), {"new": chain}).status == 200
    # Scanning the table for each record would visit 50 million rows for each look-up.
    assert rows_visited(database) < 10_000_000
