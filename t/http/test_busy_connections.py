"""A busy connection leaves out the settings that are right already, and guards that a statement has no use for."""

import contextlib
import json
import re
import time

import pytest

from languages import comprehension, login
from servers import ANY_USER, ANY_USER_MODULES, Postgres, wait_until

WANTED = {"jit": "off", "extra_float_digits": "1", "bytea_output": "hex", "array_nulls": "on", "xmloption": "content",
          "transaction_read_only": "on", "statement_timeout": "91s", "xquery.user": ""}
SCHEMA = f"""
create view seen as select {", ".join(f"current_setting('{name}') as s{n}" for n, name in enumerate(WANTED))},
    coalesce(current_setting('client_connection_check_interval', true), '1s') as checks,
    (select count(*) from pg_prepared_statements where statement like 'SELECT pg_backend_pid()%') as asked;
"""
ODD = ("-c extra_float_digits=0 -c bytea_output=escape -c array_nulls=off -c xmloption=document "
       "-c statement_timeout=1h -c xquery.user=somebody")
GUARDED = """
create function noisy(integer) returns integer language sql as 'select $1';
create table plain (n integer primary key);
insert into plain values (1);
create table listed (n integer primary key, m integer);
create table policed (n integer primary key);
alter table policed enable row level security;
create view viewed as select n from listed;
create table called (n integer primary key);
create table linked (n integer primary key, policed_n integer references policed);
create table counted (n integer primary key);
create table nested (n integer primary key);
create table child (n integer primary key, counted_n integer references counted, nested_n integer references nested);
create table inherited (n integer primary key);
create table heir () inherits (inherited);
"""
# For each relation, a query that could write or take long.
QUERIES = {"listed": "r.n for r in listed if r.m == 1", "called": "noisy(r.n) for r in called if r.n == 1",
           "linked": "r.n for r in linked if r.n == 1 and r.policed.n > 0",
           "counted": "len(r.child) for r in counted if r.n == 1",
           "nested": "[c.n for c in r.child] for r in nested if r.n == 1",
           **{name: f"r.n for r in {name} if r.n == 1" for name in ("policed", "viewed", "inherited")}}
PRESET = "-c jit=off -c default_transaction_read_only=on -c statement_timeout=20s"


@pytest.fixture
def start(serve):
    def started(database, options="", directives=""):
        server = serve(database, f"""DBDParams "{database.conninfo} options='{options}'"
                                     DBDKeep 1
                                     DBDMax 1
                                     Timeout 60""" + ANY_USER + directives, ANY_USER_MODULES)
        server.add_port("seen", "seen")
        return server
    return started


def keep_busy(server, wanted):
    """Check many reads' settings, until the connection has been asked for its defaults, and for a while after."""
    def burst():
        for user in ["", "", "", "ann"] * 20:
            connection.request("GET", "/port/seen", headers=login(user))
            *settings, checks, asked = json.load(connection.getresponse())["seen"][0].values()
            assert (dict(zip(WANTED, settings)), checks) == ({**wanted, "xquery.user": user}, "1s")
        return asked

    with contextlib.closing(server.connect()) as connection:
        wait_until(burst, "the connection to be busy")
        burst()


@pytest.mark.parametrize("options, differences", [("", {}), (ODD, {}), (PRESET, {"statement_timeout": "20s"})])
def test_the_settings_are_the_same(postgres, start, options, differences):
    server = start(postgres.create(SCHEMA), options)
    keep_busy(server, WANTED | differences)


def test_a_default_that_changes_is_overridden_again(start):
    with Postgres() as cluster:
        server = start(cluster.create(SCHEMA))
        keep_busy(server, WANTED)
        server.database.sql("alter system set bytea_output = escape; select pg_reload_conf()")
        wait_until(lambda: server.database.sql("show bytea_output") == "escape", "the reload")
        time.sleep(0.1)
        keep_busy(server, WANTED)
        server.stop()


def test_only_a_plain_read_by_key_goes_unguarded(start):
    def settings_of_reads():
        """After a burst of requests: each read's relation, and the names of the settings made just before it."""
        with contextlib.closing(server.connect()) as connection:
            for query in QUERIES.values():
                for user in ["", "ann"] * 10:
                    connection.request("GET", "/api/plain/1", headers=login(user))
                    assert json.load(connection.getresponse())["n"] == 1
                assert comprehension(query)(server).json()["result"] == []
        log = re.findall(r"execute \S+: (.*)", (cluster.folder / "log").read_text())
        return {(read[1], frozenset(re.findall(r"set_config\('([\w.]+)", before))) for before, sql in zip(log, log[1:])
                if (read := re.search(r'FROM "public"\."(?!child)(\w+)"', sql))}

    with Postgres(log_statement="all") as cluster:
        server = start(cluster.create(GUARDED), directives="XQueryFunction noisy public.noisy")
        unguarded = {("plain", frozenset()), ("plain", frozenset(["xquery.user"]))}
        wait_until(lambda: settings_of_reads() >= unguarded, "the connection to be busy")
        seen = settings_of_reads() - unguarded
        server.stop()
    assert {name for name, _ in seen} == {*QUERIES, "plain"}
    assert all(names >= {"jit", "transaction_read_only", "statement_timeout"} for _, names in seen)
