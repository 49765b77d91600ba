"""A busy connection leaves out the settings that are right already, and still runs under the same ones."""

import contextlib
import json
import time

import pytest

from languages import login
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
PRESET = "-c jit=off -c default_transaction_read_only=on -c statement_timeout=20s"


@pytest.fixture
def start(serve):
    def started(database, options=""):
        server = serve(database, f"""DBDParams "{database.conninfo} options='{options}'"
                                     DBDKeep 1
                                     DBDMax 1
                                     Timeout 60""" + ANY_USER, ANY_USER_MODULES)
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
