"""A statement with very many rows goes by COPY, and all that holds for the others holds for it."""

import http.client
import re

import pytest

from servers import ANY_USER, ANY_USER_MODULES, wait_until
from workload import (PORT, SCHEMA, STREAMING, add_ports, as_api, backends, check_all, comparable, kill_backends,
                      locked, name_of, send, wait_for_rest, wait_for_sleepers)

ROWS = 25000
EXPORTS = f"""
create type mood as enum ('sad', 'glad');
create table many (code integer primary key, label text not null, "$1 ""it's""\" text, amount numeric, ratio real,
                   at timestamptz, tags text[], document jsonb, raw bytea, mood mood, address inet, is_odd boolean);
insert into many select n, 'item ' || n, case n % 3 when 0 then '' when 1 then E'"é\\n' end, n / 7.0, nullif(n % 5, 0),
                        '2020-01-01Z'::timestamptz + n * interval '1 hour', array['a', null], '{{"a": [1]}}', '\\xffff',
                        'glad', '10.0.0.1', n % 2 = 1 from generate_series(1, {ROWS}) n;
create table few (number integer primary key, many_code integer references many);
insert into few select n, n / 2 + 1 from generate_series(0, 9) n;
create index on few (many_code);

create table broken (like item including all);
create table stalling (like item including all);
create table owned (like item including all);
insert into broken select code, label from many;
insert into stalling table broken;
insert into owned table broken;
create policy late on broken using (case when code < {ROWS} then true else 1 / (code - {ROWS}) = 0 end);
create policy late on stalling using (case when code < {ROWS} then true else pg_sleep(600) is not null end);
create policy own on owned using (code > length(current_setting('xquery.user')) + length(current_user));
alter table broken enable row level security;
alter table stalling enable row level security;
alter table owned enable row level security;
do $$ begin create role exporter; exception when duplicate_object then end $$;
grant exporter to api;
grant select on owned to exporter;
analyze;
"""


@pytest.fixture(scope="module")
def database(postgres):
    return postgres.create(SCHEMA + EXPORTS)


@pytest.fixture
def start(database, serve):
    def started(directives="", **options):
        server = add_ports(serve(as_api(database), "LogLevel xquery:debug\nDBDKeep 1\nDBDMax 1\n" + directives,
                                 **options))
        server.add_port("many", "many")
        return server
    return started


def copies(server):
    return re.findall(r"SQL: (COPY .*)", server.log)


def teach(server, table):
    """Let the server see that a table's read is large, and return the URL of that read in full."""
    assert len(PORT.read(server, table, ROWS - 1)) == ROWS - 1
    return PORT.url(table)


@pytest.mark.parametrize("language", STREAMING, ids=name_of)
def test_a_copied_answer_is_the_same(start, language):
    server = start()
    first = server.get(language.url("many"))
    assert len(language.rows(first, "many")) == ROWS and not copies(server)
    assert comparable(server.get(language.url("many")).body) == comparable(first.body)
    assert len(copies(server)) == 1
    assert [row["code"] for row in language.read(server, "many", last=2)] == [1, 2]
    assert language.read(server, "many", last=0) == []


def test_a_whole_table_is_copied_the_first_time_if_it_is_large(start):
    server = start()
    assert len(server.get("/port/item").json()["item"]) == 100 and not copies(server)
    copied = server.get("/port/many?:FORMAT=text/csv").text
    assert len(copies(server)) == 1
    assert copied == server.get("/port/many?many.code:gt=0&:FORMAT=text/csv").text
    assert len(copies(server)) == 1


def test_nested_lists_and_several_statements_share_a_snapshot(database, start):
    server = start()
    path = server.add_port("[item, many, many.few, stuck := count(few)]")
    answer = server.get(path).json()
    assert (len(answer["item"]), len(answer["many"]), answer["stuck"]) == (100, ROWS, 10)
    assert [[few["number"] for few in row["few"]] for row in answer["many"][3:6]] == [[6, 7], [8, 9], []]
    assert len(copies(server)) == 1

    with send(server, path, "1.0") as client:
        body = client.recv(100)
        database.sql("insert into few values (10, 1)")
        body += client.makefile("rb").read()
    database.sql("delete from few where number = 10")
    assert body.endswith(b'"stuck":10}')


def test_a_value_is_not_in_the_sql_of_a_copy(start):
    server = start()
    server.get("/port/many", {"many.label:le": "x"})
    for value, left_out in [("item 9998", 1), ("zebra'); drop table item; -- $1 \\ é", 0), ("zebra\\", 0)]:
        assert len(server.get("/port/many", {"many.label:le": value}).json()["many"]) == ROWS - left_out
    assert len(copies(server)) == 3
    assert not re.search("SQL: .*(zebra|item 9998)", server.log)


def test_a_value_that_postgresql_refuses_is_blamed_as_ever(start):
    server = start()
    small = server.get("/port/many", {"many.raw": "\\xno"})
    assert len(server.get("/port/many", {"many.raw": "\\xffff"}).json()["many"]) == ROWS
    large = server.get("/port/many", {"many.raw": "\\xno"})
    assert (large.status, large.text) == (400, small.text)


def test_a_statement_is_not_copied_if_it_would_lose_an_index(postgres, serve):
    server = serve(postgres.create(f"""
        create table job as select n as code, n / {ROWS} as kind from generate_series(0, 4 * {ROWS} - 1) n;
        alter table job add primary key (code);
        create index on job (code) where kind = 1;
        analyze"""), "LogLevel xquery:debug")
    path = server.add_port("job")
    assert [len(server.get(path, {"job.kind": 1}).json()["job"]) for _ in range(2)] == [ROWS] * 2
    assert "SQL: EXPLAIN" in server.log and not copies(server)


def test_a_copy_has_the_role_and_the_settings(start):
    server = start(ANY_USER + '<If "-n req(\'Authorization\')">\nXQueryRole exporter\n</If>', modules=ANY_USER_MODULES)
    path = server.add_port("owned")
    as_ab = {"Authorization": "Basic YWI6"}
    assert [server.get(path, headers=headers).json()["owned"][0]["code"] for headers in ({}, as_ab, {})] == \
        [len("api") + 1, len("ab" "exporter") + 1, len("api") + 1]
    assert len(copies(server)) >= 2
    assert [server.get("/port/many", headers=headers).status for headers in ({}, as_ab)] == [200, 403]


def test_a_late_error_breaks_the_transfer_and_keeps_the_connection(database, start):
    server = start()
    server.expect_log("division by zero")
    url = teach(server, "broken")
    before = backends(database)
    with pytest.raises((http.client.IncompleteRead, ConnectionResetError)):
        server.get(url)
    check_all(server)
    assert copies(server) and backends(database) == before


@pytest.mark.parametrize("ending", ["timeout", "client", "backend"])
def test_a_copy_that_stalls_is_ended(database, start, ending):
    server = start(f"XQueryTimeout {4 if ending == 'timeout' else 600}")
    server.expect_log("timed out", "Database unavailable")
    url = teach(server, "stalling")
    before = backends(database)
    connection = server.connect()
    connection.request("GET", url)
    reply = connection.getresponse()
    reply.read(ROWS * 35)
    wait_for_sleepers(database)
    if ending == "backend":
        kill_backends(database)
    if ending != "client":
        with pytest.raises((http.client.IncompleteRead, ConnectionResetError)):
            reply.read()
    connection.close()
    wait_for_rest(database)
    check_all(server)
    assert copies(server) and (backends(database) == before) == (ending != "backend")


def test_head_gives_up_a_copy(database, start):
    server = start()
    assert server.request("HEAD", "/port/many").status == 200
    wait_for_rest(database)
    check_all(server)
    assert copies(server)


def test_a_copy_that_waited_for_a_change_of_type_gives_the_new_one(postgres, serve):
    database = postgres.create(SCHEMA + f"""insert into item select n, '' from generate_series(101, {ROWS}) n;
                                            alter table item add size integer default 1""")
    server = add_ports(serve(as_api(database), "LogLevel xquery:debug"))
    assert server.get("/port/item").json()["item"][0]["size"] == 1
    connection = server.connect()
    with locked(database, "item") as run:
        connection.request("GET", "/port/item")
        wait_until(lambda: backends(database, "wait_event_type = 'Lock'"), "the read")
        run("alter table item alter size type real using 1.5")
    assert connection.getresponse().read().count(b'"size":1.5') == ROWS
    connection.close()
