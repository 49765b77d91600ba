"""What the operational tests share: one read in every language, a schema that can be made to stall, and load."""

import concurrent.futures
import contextlib
import dataclasses
import json
import os
import re
import socket
import subprocess
import threading
import time
import urllib.parse
from typing import Callable

from servers import clean_environment, wait_until

SANITIZED = bool(os.environ.get("XQUERY_PRELOAD"))

# MQL sees no views, so the tables that stall or fail do it through a policy, which binds the user `api`.
SCHEMA = """
do $$ begin create role api login; exception when duplicate_object then end $$;
alter role api set enable_sort = off;
alter default privileges grant all on tables to api;
create table item (code integer primary key, label text not null);
insert into item select n, 'item ' || n from generate_series(1, 100) n;
create table part (number integer primary key, item_code integer references item);
insert into part select n, n / 2 + 1 from generate_series(0, 199) n;
create table stuck (like item including all);
insert into stuck values (1, 'stuck');
create policy never on stuck using (pg_sleep(600) is not null);
alter table stuck enable row level security;
"""

# 100 MB in `big`. The other two give 2 MB, and then an error or nothing more.
STREAMS = """
create table big (like item including all);
alter table big set (toast_tuple_target = 128);
insert into big select n, repeat('x', 5000) from generate_series(1, 20000) n;
create table broken (like item including all);
create table stalling (like item including all);
insert into broken select n, repeat('x', 1000) from generate_series(1, 2000) n;
insert into stalling table broken;
create policy late on broken using (case when code < 2000 then true else 1 / (code - 2000) = 0 end);
create policy late on stalling using (case when code < 2000 then true else pg_sleep(600) is not null end);
alter table broken enable row level security;
alter table stalling enable row level security;
analyze;
"""

ALL = 1000000
SIGNS = {"le": "<=", "ge": ">="}


def target(path, params):
    return f"{path}?{urllib.parse.urlencode(params)}"


def mql(query, **envelope):
    return "/api/service/mqlread", {"query": json.dumps({"query": query, **envelope})}


@dataclasses.dataclass(frozen=True)
class Language:
    """How to ask for every column of the rows of a table whose `code` is at most `last`, and where they come."""

    name: str
    request: Callable
    tests: Callable  # the request for the items that pass each of a list of (column, "le" or "ge", value)
    key: str = ""
    has_envelope: bool = False
    streams: bool = True
    noted: str = ""  # its name in the access log, if that is another

    def url(self, table="item", last=ALL, top=ALL):
        return target(*self.request(table, last, top))

    def distinct(self, n):
        """A read whose SQL is one of 4096, chosen by `n`."""
        choices = [("code", "le", n), ("code", "ge", n), ("label", "le", f"a{n}"), ("label", "ge", f"z{n}")]
        return target(*self.tests([choices[n // 4 ** place % 4] for place in range(6)]))

    def rows(self, response, table="item"):
        assert response.status == 200, response.text
        assert (self.key or table) in response.json(), response.text
        return response.json()[self.key or table]

    def read(self, server, table="item", last=ALL):
        return self.rows(server.get(self.url(table, last)), table)

    def check(self, server):
        assert [row["label"] for row in self.read(server, last=3)] == ["item 1", "item 2", "item 3"]

    def timed_out(self, response):
        if self.has_envelope:
            return response.status == 200 and response.json()["messages"][0]["code"].endswith("/mql/timeout")
        return response.status == 504


PORT = Language(
    "port", lambda table, last, top: (f"/port/{table}", {f"{table}.code:le": last}),
    lambda tests: ("/port/tested", [(f"item.{column}{place}:{operator}", value)
                                    for place, (column, operator, value) in enumerate(tests)]))


def mql_language(name, extension, **options):
    def ask(table, clauses):
        return mql([{"type": f"/public/{table}", "*": None, **extension, **clauses}], extended=bool(extension))

    return Language(
        name, lambda table, last, top: ask(table, {"code<=": last, "limit": top}),
        lambda tests: ask("item", {f"p{place}:{column}{SIGNS[operator]}": value
                                   for place, (column, operator, value) in enumerate(tests)}),
        key="result", has_envelope=True, noted="mql", **options)


def conjunction(tests, signs=SIGNS, row=""):
    return " and ".join(f"{row}{column} {signs[operator]} {value!r}" for column, operator, value in tests)


def rest_language(name, option, signs):
    return Language(
        name, lambda table, last, top: (f"/api/{table}", {option: conjunction([("code", "le", last)], signs),
                                                          "$top": top, "$inlinecount": "none"}),
        lambda tests: ("/api/item", {option: conjunction(tests, signs)}), key="Items", noted="rest")


def comprehension(table, tests):
    return "/api/service/query", {"q": f"r for r in {table} if {conjunction(tests, row='r.')}"}


LANGUAGES = [
    PORT, mql_language("mql", {}), mql_language("emql", {"result-count": None}, streams=False),
    rest_language("tql", "tql", SIGNS), rest_language("odata", "$filter", {"le": "le", "ge": "ge"}),
    Language("comprehension", lambda table, last, top: comprehension(table, [("code", "le", last)]),
             lambda tests: comprehension("item", tests), key="result")]
STREAMING = [language for language in LANGUAGES if language.streams]


def name_of(language):
    return language.name


def as_api(database):
    return dataclasses.replace(database, user="api")


def add_ports(server):
    """Give `server` the ports that PORT asks for, and return it."""
    for table in "item", "stuck", "big", "broken", "stalling", "fresh":
        server.add_port(table, table)
    server.add_port("[item, item.part]", "nested")
    copies = [f"item.{column}{place} := {column}" for column in ("code", "label") for place in range(6)]
    server.add_port(json.dumps(["item", *copies]), "tested")
    return server


def check_all(server):
    for language in LANGUAGES:
        language.check(server)


def backends(database, condition="true"):
    """The process ids of the connections that `api` has to the database."""
    return set(database.sql("select pid from pg_stat_activity where usename = 'api' "
                            f"and datname = current_database() and {condition}").split())


def kill_backends(database, wait=True):
    doomed = backends(database)
    assert doomed
    database.sql("".join(f"select pg_terminate_backend({pid});" for pid in doomed))
    wait_until(lambda: not (wait and doomed & backends(database)), "the backends to end")


def wait_for_sleepers(database, count=1):
    wait_until(lambda: len(backends(database, "wait_event = 'PgSleep'")) == count, "the query to start")


def wait_for_rest(database):
    wait_until(lambda: not backends(database, "state <> 'idle'"), "the query to stop", seconds=20)


@contextlib.contextmanager
def locked(database, table):
    """Keep everyone else off a table. Gives a function that runs further statements, committed at the end."""
    with subprocess.Popen(["psql", "-XqAt", "-v", "ON_ERROR_STOP=1", database.conninfo], text=True,
                          env=clean_environment(), stdin=subprocess.PIPE, stdout=subprocess.PIPE) as psql:
        def run(sql):
            print(f"{sql}; select 'done';", file=psql.stdin, flush=True)
            assert psql.stdout.readline() == "done\n"

        run(f"begin; lock table {table}")
        yield run
        run("commit")


@contextlib.contextmanager
def blocked_reads(server, database, urls):
    """Have requests for `item` wait, each on a connection. Gives a list, which gets their answers at the end."""
    with concurrent.futures.ThreadPoolExecutor(len(urls)) as threads:
        with locked(database, "item") as run:
            pending = [threads.submit(server.get, url) for url in urls]
            wait_until(lambda: len(backends(database, "wait_event_type = 'Lock'")) == len(urls), "the reads")
            answers = []
            yield answers, run
        answers += [request.result() for request in pending]


def fill_pool(server, database, size):
    with blocked_reads(server, database, [PORT.url()] * size):
        pass


@contextlib.contextmanager
def load(work, threads=4):
    """Call `work` over and over on several threads. Gives the list of (start time, result) as it grows."""
    results = []
    stopping = threading.Event()

    def repeat():
        while not stopping.is_set():
            results.append((time.time(), work()))

    def wait_for(condition):
        wait_until(lambda: any(run.done() for run in runs) or condition(results), "the load")
        for run in runs:
            if run.done():
                run.result()

    with concurrent.futures.ThreadPoolExecutor(threads) as pool:
        runs = [pool.submit(repeat) for _ in range(threads)]
        try:
            yield results, wait_for
        finally:
            stopping.set()
    for run in runs:
        run.result()


def send(server, url, version="1.1"):
    """Send a request, and return the socket, which buffers little."""
    client = socket.socket()
    client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 65536)
    client.settimeout(120)
    client.connect(("127.0.0.1", server.port))
    client.sendall(f"GET {url} HTTP/{version}\r\nHost: localhost\r\n\r\n".encode())
    return client


def curl_command(server, url, *options):
    return ["curl", "-q", "-sg", "--noproxy", "*", "--max-time", "120", "-H", "Host: localhost", *options,
            server.url + url]


def comparable(body):
    """An answer without what differs from one request to the next."""
    return re.sub(rb'"transaction_id":\s*"[^"]*"', b"", body)


def write_item(server, code):
    return server.post_json("/port/item", {"new": {"item": [{"code": code, "label": "new"}]}})
