"""The console: its handler over HTTP, and the page in headless Chromium."""

import base64
import dataclasses
import os
import subprocess
import sys
from pathlib import Path

import pytest

from servers import ANY_USER_MODULES, REGISTRY, ROOT, USUAL_LOCATIONS, Httpd

CONSOLE = """
<Location /console>
    SetHandler xquery-console
</Location>
"""
ODATA = """
<Location /odata>
    SetHandler xquery-odata
</Location>
"""
# The locations under /locked want a password, show little, and hold a list to 10 rows.
LOCKED = USUAL_LOCATIONS.replace("<Location /", "<Location /locked/") + """
<Location /locked/console>
    SetHandler xquery-console
</Location>
<LocationMatch ^/locked/(api|port)>
    AuthType Basic
    AuthName test
    AuthBasicProvider anon
    Anonymous ada
    Anonymous_MustGiveEmail Off
    Anonymous_LogEmail Off
    Require valid-user
    XQueryHide public.identity public.visit.weight
    XQueryMaxRows 10
</LocationMatch>
"""
HOSTILE_TABLES = '''
create table "<b>Remarks" (n bigint primary key, "<img src=x onerror=alert(1)>" text, amount numeric, class text);
insert into "<b>Remarks" values (9007199254740993, '<script>window.hacked = true</script>', 1.50, '=1+2');
create view endless as select n, md5(n::text) as digest from generate_series(1, 200000) n;
create view slow as select pg_sleep(100)::text as nap;
create view napping as select count(*) as queries from pg_stat_activity where wait_event = 'PgSleep';
'''
# Names that are keywords or need quoting or clash, a composite key, and a table with no key.
AWKWARD_TABLES = '''
create type "Kind" as enum ('it''s odd', 'null');
create table "Order" ("OrderId" int primary key, "Ship Name" text, "from" text, "Freight" real, "When" date);
create table "Order Details" ("OrderId" int references "Order", "LineNo" int, "Discount %" numeric, kind "Kind",
                              "名前" text, "limit" int, doc json, primary key ("OrderId", "LineNo"));
create table loose (id int, type text, tags text[], "Net Total" int, net_total int);
insert into "Order" values (1, 'Ada', 'a', 0.5, '2020-01-01');
insert into "Order Details" values (1, 1, 5, 'null', 'な', 1, '{}');
insert into loose values (1, 'x', '{a}');
'''
# Values that are hard to spell, links of several shapes, a table that the role may not read, and many tables.
ODD_TABLES = r'''
create table odd (k text primary key, r real, n numeric, at timestamp, span interval, clock time, ok boolean,
                  place point, fixed char(4));
insert into odd values
    ('a/b', 0.1, 1.50, '2020-01-01 23:59:59.123456', '-26 hours', '10:00:00.5', true, '(1,2)', 'ab'),
    (E'x\n"q" \\ ''<b>', 1e20, -9007199254740993, '2020-01-02', '1 day', '11:00', false, '(3,4)', 'null'),
    ('AND', null, null, null, null, null, null, null, null);
create table sealed (n int primary key, name text);
create table shelf (aisle text, bay int, name text, primary key (aisle, bay));
create table box (n int primary key, label text, odd text references odd, sealed_id int references sealed,
                  aisle text, bay int, foreign key (aisle, bay) references shelf);
insert into sealed values (1, 'Secret');
insert into shelf values ('a', 1, '<img src=x onerror=alert(1)>'), ('a', 2, 'Low');
insert into box values (1, 'nails', 'a/b', 1, 'a', 1), (2, 'pins', 'a/b', null, 'a', 2), (3, 'tacks', 'AND', 1, 'a', 2);
comment on table box is '<script>window.hacked = true</script>';
comment on column box.label is '<b>What</b> is in it';
select format('create table z%s (n int)', lpad(n::text, 3, '0')) from generate_series(1, 150) n \gexec
create role console_reader login;
grant select on all tables in schema public to console_reader;
revoke select on sealed from console_reader;
'''


@pytest.fixture(scope="module")
def server(postgres):
    with Httpd(postgres.create(REGISTRY + HOSTILE_TABLES), CONSOLE + ODATA + "XQueryExplain On") as httpd:
        for file in (ROOT / "conf/demo/ports").iterdir():
            httpd.add_port(file.read_text(), file.stem)
        httpd.add_port("_b_remarks", "remarks")
        httpd.add_port("endless", "x")
        httpd.add_port("no_such_table", "broken")
        httpd.expect_log("no_such_table")
        yield httpd


@pytest.fixture(scope="module")
def locked(registry):
    with Httpd(registry, modules=ANY_USER_MODULES, locations=LOCKED) as httpd:
        httpd.add_port("visit", "visit")
        yield httpd


@pytest.fixture(scope="module")
def awkward(postgres):
    with Httpd(postgres.create(AWKWARD_TABLES), CONSOLE) as httpd:
        httpd.expect_log("would both be served as net_total")
        for table in ["order", "order_details", "loose"]:
            httpd.add_port(table, table)
        yield httpd


@pytest.fixture(scope="module")
def odd(postgres):
    with Httpd(dataclasses.replace(postgres.create(ODD_TABLES), user="console_reader"), CONSOLE) as httpd:
        httpd.add_port("odd", "odd")
        httpd.expect_log("sealed")
        yield httpd


@pytest.mark.parametrize("name", ["console", "browse", "access"])
def test_in_chromium(name, server, locked, awkward, odd):
    settings = {"CONSOLE": f"{server.url}/console/", "LOCKED_CONSOLE": f"{locked.url}/locked/console/",
                "AWKWARD_CONSOLE": f"{awkward.url}/console/", "ODD_CONSOLE": f"{odd.url}/console/",
                "PYTHON": sys.executable}
    run = subprocess.run(["node", "--test-reporter=spec", Path(__file__).with_name(f"{name}.test.mjs")], text=True,
                         env={**os.environ, **settings}, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    print(run.stdout)
    assert run.returncode == 0


def test_the_demo_leads_to_the_console(demo):
    assert demo.get("/").headers["Location"].endswith("/console/")
    assert demo.get("/console").headers["Location"] == "./console/"
    assert f"{demo.url}/console/" in demo.output


def test_every_file_is_served_as_written(server):
    web = ROOT / "src/console/web"
    for file in web.rglob("*.*"):
        response = server.get(f"/console/{file.relative_to(web)}")
        assert response.body == file.read_bytes(), file
        assert response.headers["Content-Security-Policy"].startswith("default-src 'none'; script-src 'self';")
        assert "unsafe" not in response.headers["Content-Security-Policy"]


@pytest.mark.parametrize("name", ["", "main.js", "codemirror.js"])
def test_an_unchanged_file_is_not_sent_again(server, name):
    tag = server.get(f"/console/{name}").headers["ETag"]
    assert server.get(f"/console/{name}", headers={"If-None-Match": tag}).status == 304
    assert server.get(f"/console/{name}", headers={"If-None-Match": '"other"'}).status == 200


def test_nothing_else_is_served(server):
    for name in ["missing.html", "lib/codemirror.js", "..%2Fhttpd.conf", "languages/"]:
        response = server.get(f"/console/{name}")
        assert (response.status, response.headers.get_content_type()) == (404, "text/plain")
    assert server.post_json("/console/", {}).status == 405


def test_services_are_listed_only_to_those_who_may_use_them(locked):
    path = "/locked/console/services.json"
    stranger = locked.get(path).json()
    assert [service["handler"] for service in stranger["services"]] == ["xquery-console"] and stranger["locked"]
    assert locked.get(f"{path}?login").headers["WWW-Authenticate"] == 'Basic realm="test"'
    user = locked.get(path, headers={"Authorization": "Basic " + base64.b64encode(b"ada:").decode()}).json()
    assert {"handler": "xquery-rest", "path": "/locked/api", "explain": False, "maxRows": 10} in user["services"]
    assert not user["locked"]
