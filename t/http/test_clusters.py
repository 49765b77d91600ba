"""The set-ups of conf/examples, each run from its shipped file with only the addresses changed."""

import dataclasses
import http.client
import json
import shutil
import subprocess

import pytest

from servers import ANY_USER, ANY_USER_MODULES, AS_ROOT, ROOT, Database, Postgres, scratch_folder, wait_until
from workload import (LANGUAGES, PORT, SCHEMA, STREAMS, add_ports, as_api, backends, blocked_reads, check_all,
                      fill_pool, load, mql, send, wait_for_rest, wait_for_sleepers, write_item)

PROXY_MODULES = ["proxy", "proxy_http", "proxy_balancer", "lbmethod_bybusyness", "slotmem_shm"]


def example(name, changes):
    text = (ROOT / "conf/examples" / name).read_text()
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, str(new))
    assert "example.net" not in text and "/var/run" not in text
    return text


def store_extension(server, name):
    answer = server.post_json("/api/service/mqlwrite", {"query": {
        "create": "unless_exists", "type": ["/type/property", "/type/extension"], "id": None,
        "key": {"value": name, "namespace": "/public/item"}, "/type/extension/uri": {"value": "builtin:search"}}})
    assert answer.json().get("result", {}).get("create") == "created", answer.text


def uses_extension(server, name):
    answer = server.get(*mql([{"type": "/public/item", "code": None, name: {"query": "77"}}], extended=True))
    if "does not have property" in answer.text:
        return False
    assert [row["code"] for row in answer.json().get("result", [])] == [77], answer.text
    return True


class Replica(Postgres):
    def __init__(self, primary):
        super().__init__()
        self.primary = primary

    def __enter__(self):
        self.run("pg_basebackup", "-h", self.primary.folder, "-U", "postgres", "-D", self.data, "-RN", "-c", "fast")
        self.start()
        return self


@dataclasses.dataclass
class Pair:
    """One database, on a primary and on its streaming replica."""

    primary: Database
    replica: Database

    def configuration(self, name):
        return example(name, {"db1.example.net": self.primary.postgres.folder,
                              "db2.example.net": self.replica.postgres.folder, "registry": self.primary.name})

    def catch_up(self):
        position = self.primary.sql("select pg_current_wal_flush_lsn()")
        wait_until(lambda: self.replica.sql(f"select pg_last_wal_replay_lsn() >= '{position}'") == "t", "the replica")


@pytest.fixture
def pair():
    with Postgres() as primary:
        database = primary.create(SCHEMA)
        with Replica(primary) as replica:
            yield Pair(database, Database(replica, database.name))


def test_reads_come_from_a_replica(pair, serve):
    server = add_ports(serve(pair.primary, pair.configuration("replica.conf")))
    check_all(server)
    assert len(server.get("/port/nested").json()["item"][0]["part"]) == 2
    assert backends(pair.replica) and not backends(pair.primary)

    pair.primary.sql("alter table item add added integer default 5")
    pair.catch_up()
    for language in LANGUAGES:
        wait_until(lambda: language.read(server, last=1)[0].get("added") == 5, "the new column")

    pair.replica.postgres.stop()
    check_all(server)
    assert backends(pair.primary)


def test_a_replica_refuses_a_write(pair, serve):
    server = add_ports(serve(as_api(pair.replica), "XQueryWrites On"))
    answer = write_item(server, 101)
    assert (answer.status, answer.text.splitlines()[0]) == (403, "Permission denied: the transaction is read-only")
    check_all(server)


def test_reads_and_writes_follow_a_promotion(pair, serve):
    server = add_ports(serve(pair.primary, pair.configuration("failover.conf") + "XQueryWrites On"))
    server.expect_log("Database unavailable", r"\[dbd:\w+\]", "^(connection to server|\t)")
    assert write_item(server, 101).status == 200
    fill_pool(server, pair.primary, 4)
    pair.catch_up()
    pair.primary.postgres.stop("immediate")
    assert server.get(PORT.url()).status == 503

    pair.replica.postgres.run("pg_ctl", "promote", "-w", "-D", pair.replica.postgres.data)
    assert write_item(server, 102).status == 200
    for language in LANGUAGES:
        assert [row["code"] for row in language.read(server)][-2:] == [101, 102]


@pytest.fixture(scope="module")
def database(postgres):
    return postgres.create(SCHEMA + STREAMS)


@pytest.fixture
def pooled(database, serve):
    """A function that starts an httpd behind a PgBouncer, which has two backends."""
    folder = scratch_folder()
    (folder / "users").write_text('"api" "secret"\n')
    (folder / "pgbouncer.ini").write_text(example("pgbouncer.ini", {
        "db1.example.net": database.postgres.folder, "dbname=registry": f"dbname={database.name}",
        "/var/run/postgresql": folder, "/etc/pgbouncer/userlist.txt": folder / "users",
        "default_pool_size = 20": "default_pool_size = 2\nserver_round_robin = 1"}))
    if AS_ROOT:
        shutil.chown(folder, "postgres")
    shipped = example("pgbouncer.conf", {"/var/run/postgresql": folder, "user=api": "user=api password=secret"})
    command = [shutil.which("pgbouncer") or "/usr/sbin/pgbouncer", "-q", folder / "pgbouncer.ini"]
    with subprocess.Popen(command, user="postgres" if AS_ROOT else None) as pooler:
        try:
            wait_until((folder / ".s.PGSQL.6432").exists, "PgBouncer")
            yield lambda directives="", modules=(): add_ports(serve(database, shipped + directives, modules))
        finally:
            pooler.terminate()
    shutil.rmtree(folder)


def test_every_language_works_through_pgbouncer(database, pooled):
    server = pooled("XQueryWrites On")
    fill_pool(server, database, 2)
    with load(lambda: check_all(server), threads=6) as (_, wait_for):
        wait_for(lambda results: len(results) > 60)
        assert write_item(server, 101).status == 200
    assert len(server.get("/port/nested").json()["item"]) == 101
    database.sql(f"delete from item where code = 101; grant create on database {database.name} to api")
    store_extension(server, "pooled")
    assert uses_extension(server, "pooled")
    database.sql("drop schema xquery cascade")
    assert len(backends(database)) == 2


def test_nothing_stays_on_a_pooled_backend(database, pooled):
    database.sql("""do $$ begin create role pooled_reader; exception when duplicate_object then end $$;
                    grant pooled_reader to api;
                    create view backend as select current_user::text as who,
                        (select count(*) from pg_prepared_statements) as prepared;
                    grant select on backend to pooled_reader""")
    server = pooled(ANY_USER + '<If "-n req(\'Authorization\')">\nXQueryRole pooled_reader\n</If>', ANY_USER_MODULES)
    port = server.add_port("backend")
    fill_pool(server, database, 2)
    for headers, who in [({"Authorization": "Basic YTpi"}, "pooled_reader")] * 3 + [({}, "api")] * 3:
        assert server.get(port, headers=headers).json()["backend"] == [{"who": who, "prepared": 0}]


def test_a_cancel_passes_through_pgbouncer(database, pooled):
    server = pooled("XQueryTimeout 600\n<Location /port/stuck>\nXQueryTimeout 0.5\n</Location>")
    server.expect_log("timed out")
    check_all(server)
    assert server.get(PORT.url("stuck")).status == 504
    wait_for_rest(database)
    with send(server, server.add_port("stuck")):
        wait_for_sleepers(database)
    wait_for_rest(database)
    check_all(server)


def test_a_copy_passes_through_pgbouncer(database, pooled):
    database.sql("""create table many as select generate_series(1, 25000) as code;
                    alter table many add primary key (code)""")
    server = pooled("LogLevel xquery:debug")
    fill_pool(server, database, 2)
    server.add_port("many", "many")
    for last in 24000, 25000, 23000:
        assert [row["code"] for row in PORT.read(server, "many", last)] == [*range(1, last + 1)]
    assert server.log.count("SQL: COPY") == 2
    check_all(server)
    database.sql("drop table many")


def test_a_full_pgbouncer_gives_503(database, pooled):
    server = pooled()
    server.expect_log("query_wait_timeout|Database unavailable")
    with blocked_reads(server, database, [PORT.url()] * 2):
        assert server.get(PORT.url()).status == 503
    check_all(server)


def test_prepared_statements_left_on_behind_pgbouncer_still_give_right_answers(database, pooled):
    server = pooled("XQueryPreparedStatements On")
    server.expect_log("set XQueryPreparedStatements Off")
    fill_pool(server, database, 2)
    for _ in range(5):
        check_all(server)
    assert "set XQueryPreparedStatements Off" in server.log


@pytest.fixture
def balanced(database, serve):
    """The front server, and the two behind it."""
    members = [add_ports(serve(as_api(database), f"XQueryWrites On\nHeader set X-Member {n}", ["headers"]))
               for n in range(2)]
    shipped = example("balancer.conf", {f"http://api{n}.example.net:8080": member.url
                                        for n, member in enumerate(members, 1)})
    return serve(database, shipped, PROXY_MODULES, locations=""), members


def test_a_balancer_uses_both_instances_and_survives_the_loss_of_one(balanced):
    front, members = balanced
    front.expect_log(r"\[proxy(_http)?:error\]")
    assert {front.get(PORT.url()).headers["X-Member"] for _ in range(8)} == {"0", "1"}
    members[0].stop()
    for _ in range(3):
        check_all(front)


def test_a_cursor_goes_from_one_instance_to_the_other(balanced):
    front, _ = balanced
    codes, members, cursor = [], set(), True
    while cursor:
        answer = front.get(*mql([{"type": "/public/item", "code": None, "sort": "-code", "limit": 9}], cursor=cursor))
        codes += [row["code"] for row in answer.json()["result"]]
        members.add(answer.headers["X-Member"])
        cursor = answer.json()["cursor"]
    assert codes == [*range(100, 0, -1)] and members == {"0", "1"}


def test_an_extension_stored_through_one_instance_holds_on_the_other(database, balanced):
    database.sql(f"grant create on database {database.name} to api")
    _, members = balanced
    assert [uses_extension(member, "first") for member in members] == [False, False]
    store_extension(members[0], "first")
    assert [uses_extension(member, "first") for member in members] == [True, True]
    database.sql("drop schema xquery cascade")
    assert [uses_extension(member, "first") for member in members] == [False, False]


def test_a_balancer_passes_on_a_broken_transfer(balanced):
    front, _ = balanced
    front.expect_log(r"\[proxy(_http)?:error\]")
    with pytest.raises((http.client.IncompleteRead, ConnectionResetError)):
        front.get(PORT.url("broken"))


def test_a_page_of_the_front_server_may_write(database, balanced):
    front, _ = balanced
    form = {"new": json.dumps({"item": [{"code": 103, "label": "new"}]})}
    assert front.post_form("/port/item", form, headers={"Origin": front.url}).status == 200
    assert database.sql("delete from item where code = 103 returning label") == "new"
