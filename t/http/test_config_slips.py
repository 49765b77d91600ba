"""An administrator's slips: each has its plain meaning, or is named by DUMP_XQUERY and the error log."""

import re

import pytest

from adapters import Adapters, column, read
from languages import mql, odata, port
from servers import Database, Httpd
from workload import as_api

SCHEMA = """
do $$ begin create role api login; exception when duplicate_object then end $$;
do $$ begin create role clerk; exception when duplicate_object then end $$;
grant clerk to api;
create table study (code text primary key, title text, budget int, "a,b" int);
insert into study values ('sleep', 'Sleep', 9, 1);
create table visit (n serial primary key, note text);
create schema vault;
create table vault.key (n int primary key);
grant select on study, vault.key to api, clerk;
grant all on visit to api;
"""


@pytest.fixture(scope="module")
def database(postgres):
    return as_api(postgres.create(SCHEMA))


def dump(database, directives, files=None, **options):
    server = Httpd(database, directives, **options)
    for name, text in (files or {}).items():
        (server.folder / "ports" / name).write_text(text)
    try:
        return server.check_config("-D", "DUMP_XQUERY")
    finally:
        server.__exit__()


@pytest.mark.parametrize("patterns, shown", [
    ("public.study.budget, public.study.title", ["code", "a,b"]),
    ("public.study.budget,public.study.title", ["code", "a,b"]),
    ("public.study.budget , public.study.title;", ["code", "a,b"]),
    ('public.study."a,b", public.study.title', ["code", "budget"]),
    ("study.budget", ["code", "title", "a,b"]), ("*.budget", ["code", "title", "a,b"]),
    ("Study.Bud*", ["code", "title", "a,b"])])
def test_hiding(serve, database, patterns, shown):
    server = serve(database, f"XQueryHide {patterns}")
    server.expect_log("names no table")
    assert list(server.get("/api/study/sleep").json()) == ["Id", *shown, "Self"]
    assert ("write it as" in server.log) == (not patterns.startswith("public"))
    assert patterns != "study.budget" or "write it as public.study.budget" in server.log


def test_commas_in_lists_of_tables_and_origins(serve, database):
    server = serve(database, "XQueryAllowOrigin https://a.example, https://b.example,https://c.example",
                   locations="XQueryExpose public.study, public.visit\n" + location("/api", "SetHandler xquery-rest"))
    for site in "abc":
        reply = server.get("/api/study", headers={"Origin": f"https://{site}.example"})
        assert (reply.status, reply.headers["Access-Control-Allow-Origin"]) == (200, f"https://{site}.example")


def test_commas_in_a_list_of_adapters(serve, database):
    paths = ["/a", "/b", "/c", "/d,e", "/f"]
    with Adapters({path: column("title") for path in paths}) as adapters:
        server = serve(database, "XQueryAdapterAllow URL/a, URL/b,URL/c URL/d,e\n".replace("URL", adapters.url)
                       + "".join(f"XQueryExtension @{path[1]} {adapters.url}{path}\n" for path in paths))
        assert ["result" in read(server, {"type": "/public/study", f"@{path[1]}": None}) for path in paths] == [
            True, True, True, True, False]


def location(path, *lines):
    return "\n".join([f"<Location {path}>", *lines, "</Location>\n"])


@pytest.mark.parametrize("directives, complaint", [
    ("XQueryHide public.study.budgte", "XQueryHide public.study.budgte matches nothing"),
    ("XQueryExpose public.studies", "XQueryExpose public.studies matches nothing"),
    ("XQueryRole clerk", "table public.visit: n, note\n +FAILED: .* GRANT SELECT ON public.visit TO clerk;"),
    ("XQueryRole clerk", "port visit: FAILED: .* GRANT SELECT ON public.visit TO clerk;"),
    ("XQueryExpose vault.*\nXQueryRole clerk", "GRANT USAGE ON SCHEMA vault TO clerk;"),
    ("XQueryRole clerc", 'role "clerc" does not exist'),
    (location("/x", "SetHandler xquery-ports"), "/x: FAILED: There is no handler xquery-ports"),
    (location("/x", "SetHandler xquery"), "/x: FAILED: There is no handler xquery"),
    (location("/api", "SetHandler xquery-rest"), "/api/service/mqlread: FAILED: .* for /api .* shadows its SetHandler"),
    (location("/", "SetHandler none"), "/port: FAILED: .* shadows its SetHandler"),
    (location("/port/visit", "Require all denied") + location("/port", "Require all granted"),
     "/port/visit: FAILED: .* shadows its Require"),
    (location("/port/visit", "XQueryWrites Off") + location("/", "XQueryWrites On"), "shadows its XQueryWrites")])
def test_the_dump_fails(database, directives, complaint):
    run = dump(database, directives, {"visit.yaml": "visit"})
    assert run.returncode == 1 and re.search(complaint, run.stdout), run.stdout


@pytest.mark.parametrize("directives, remark", [
    ("XQueryHide *.*.password*", "warning: XQueryHide *.*.password* matches nothing"),
    ("XQueryExpose vault.*", "warning: Permission denied"),
    ("XQueryExpose sales.*", "warning: XQueryExpose sales.* matches nothing"),
    ("XQueryRole %{REMOTE_USER}\nXQueryExpose vault.*", "table vault.key: n"),
    ("XQueryRole clerk\nXQueryHide public.visit", "table public.study: code"),
    (location("/port/study", "Require all denied") + location("/port", "AuthMerging And", "Require all granted"),
     "/port/study"),
    (location("/static/a", "Require all denied") + location("/static", "Require all granted"), "/port")])
def test_the_dump_passes(database, directives, remark):
    run = dump(database, directives)
    assert run.returncode == 0 and remark in run.stdout, run.stdout


def test_the_dump_wants_a_driver(database):
    server = Httpd(database)
    configuration = server.folder / "httpd.conf"
    configuration.write_text(configuration.read_text().replace("DBDriver pgsql", ""))
    run = server.check_config("-D", "DUMP_XQUERY")
    server.__exit__()
    assert run.returncode == 1 and "DBDriver pgsql" in run.stdout


def test_both_spellings_of_yaml(serve, database):
    files = {"a.yml": "study", "b.yaml": "study", "b.yml": "visit", "c.yaml.bak": "visit", "d.json": "visit"}
    run = dump(database, "", files)
    assert run.returncode == 0 and re.findall(r"port (\w+):", run.stdout) == ["a", "b"]
    assert sorted(re.findall(r"passed over: (\S+)\.", run.stdout)) == ["b.yml", "c.yaml.bak", "d.json"]
    server = serve(database)
    for name, text in files.items():
        (server.folder / "ports" / name).write_text(text)
    assert [entry["name"] for entry in server.get("/port").json()["ports"]] == ["a", "b"]
    assert list(server.get("/port/a").json()) == list(server.get("/port/b").json()) == ["study"]


def test_a_missing_privilege_is_logged_once_with_its_cure(serve, postgres):
    database = postgres.create(SCHEMA)
    server = serve(Database(postgres, database.name, "api"), "XQueryRole clerk\nXQueryWrites On\nXQueryExpose vault.*")
    requests = [odata("visit"), mql([{"type": "/vault/key", "n": None}]), port("visit", new={"note": "a"}),
                port("visit", new={"id": "1", "note": "b"}), port("visit", old={"id": "1"})]
    cures = []
    for request in requests:
        while "denied" in request(server).text:
            assert "denied" in request(server).text
            logged = re.findall(r"xquery:warn.* run: (GRANT [^;]*;)", server.log)
            assert logged[:-1] == cures
            cures = logged
            database.sql(cures[-1])
    assert [cure.removesuffix(" TO clerk;") for cure in cures] == [
        "GRANT SELECT ON public.visit", "GRANT USAGE ON SCHEMA vault", "GRANT INSERT ON public.visit",
        "GRANT USAGE ON SEQUENCE public.visit_n_seq", "GRANT UPDATE ON public.visit", "GRANT DELETE ON public.visit"]
