"""scripts/demo, on its own data and on a user's."""

import subprocess

from servers import ROOT, Demo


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


def test_unknown_option_prints_the_usage():
    run = subprocess.run([ROOT / "scripts/demo", "--colour"], capture_output=True, text=True)
    assert run.returncode == 1
    assert run.stderr.startswith("Usage: scripts/demo")
