"""scripts/demo, on its own data and on a user's."""

import subprocess

import pytest

from languages import comprehension, mql
from servers import MODULE, ROOT, Database, Demo, clean_environment


def check_printed_commands(demo):
    assert demo.commands and f"Open {demo.url}/console/ " in demo.output and demo.get("/console/").status == 200
    for command in demo.commands:
        fetched = subprocess.run(["bash", "-c", command + " -sS --fail-with-body --noproxy '*'"], capture_output=True)
        assert fetched.returncode == 0 and fetched.stdout, (command, fetched)
        assert b"/api/status/error" not in fetched.stdout, (command, fetched.stdout)


def test_every_printed_command_works(demo):
    check_printed_commands(demo)


def test_own_database_gets_a_read_only_port_for_each_table(postgres):
    database = postgres.create('''
        create table "Order Lines" (line_id int primary key, note text);
        create view "2nd view" as select 1 as one;
        insert into "Order Lines" values (7, 'seven')''')
    with Demo("--db", database.conninfo + " application_name='a \"quoted\" name'") as demo:
        check_printed_commands(demo)
        assert [port["name"] for port in demo.get("/port").json()["ports"]] == ["_2nd_view", "order_lines"]
        assert demo.get("/port/order_lines").json() == {"order_lines": [{"id": "7", "line_id": 7, "note": "seven"}]}
        assert demo.get("/port/_2nd_view").json() == {"_2nd_view": [{"one": 1}]}
        assert demo.post_json("/port/order_lines", {"old": [{"id": "7"}]}).status == 403
    assert demo.process.returncode == 0
    assert not demo.folder.exists()


@pytest.fixture(scope="module")
def guest(postgres):
    """A user who may read some tables of some schemas, and none of public."""
    database = postgres.create('''
        create role d_guest login;
        create schema shop; create schema "Old, Shop"; create schema "a""b${c}"; create schema locked;
        create table locked.maker (n int primary key);
        create table shop.cost (n int primary key);
        create table shop.item (n int primary key, maker_id int references locked.maker);
        create table "Old, Shop".item (n int primary key);
        create table "a""b${c}".note (n int primary key);
        create table public.item (n int primary key);
        insert into shop.item values (1); insert into "Old, Shop".item values (2);
        insert into "a""b${c}".note values (3);
        grant usage on schema shop, "Old, Shop", "a""b${c}" to d_guest;
        grant select on locked.maker, shop.item, "Old, Shop".item, "a""b${c}".note to d_guest''')
    return Database(postgres, database.name, "d_guest")


@pytest.mark.parametrize("options, search_path, served", [
    ([], "public", {"note": 3, "old__shop_item": 2, "shop_item": 1}),
    ([], "shop", {"item": 1, "note": 3, "old__shop_item": 2}),
    (["--schema", "Old, Shop"], "shop", {"item": 2}),
    (["--schema=shop", "--schema", "Old, Shop"], "public", {"old__shop_item": 2, "shop_item": 1})])
def test_own_database_is_served_as_far_as_it_may_be_read(guest, options, search_path, served):
    with Demo("--db", f"{guest.conninfo} options=-csearch_path={search_path}", *options) as demo:
        check_printed_commands(demo)
        assert [port["name"] for port in demo.get("/port").json()["ports"]] == list(served)
        for name, n in served.items():
            assert demo.get(f"/port/{name}").json()[name][0]["n"] == n
            assert demo.get(f"/api/{name}").json()["Items"][0]["n"] == n
            assert comprehension(f"r.n for r in {name}")(demo).json()["result"] == [n]
        assert len(mql([{"type": "/type/type", "id": None}])(demo).json()["result"]) == len(served)
        assert demo.get("/api/search", {"tql": "n > 0"}).json()["Total"] == len(served)


@pytest.mark.parametrize("schema", ["locked", "public", "shopp"])
def test_a_schema_with_nothing_to_read_is_refused(guest, schema):
    run = subprocess.run([ROOT / "scripts/demo", "--db", guest.conninfo, "--schema", "shop", "--schema", schema],
                         env=clean_environment(XQUERY_MODULE=str(MODULE)), capture_output=True, text=True, timeout=120)
    assert run.returncode == 1 and f"no schema {schema} with a table that you may read" in run.stderr


def test_unknown_option_prints_the_usage():
    run = subprocess.run([ROOT / "scripts/demo", "--colour"], capture_output=True, text=True)
    assert run.returncode == 1
    assert run.stderr.startswith("Usage: scripts/demo")
