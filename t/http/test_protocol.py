"""Methods, preconditions, negotiation, proxies and caches, under each MPM and behind TLS with HTTP/2."""

import json
import signal

import pytest

from languages import login, mql, port
from servers import ANY_USER, ANY_USER_MODULES, REGISTRY, USUAL_LOCATIONS, certificates, wait_until
from workload import (LANGUAGES, PORT, SCHEMA, STREAMING, STREAMS, add_ports, as_api, backends, send, target,
                      wait_for_rest, wait_for_sleepers)

MQLREAD = "/api/service/mqlread"
JSON = {"Content-Type": "application/json"}
STUDIES = [{"type": "/public/study", "title": None}]
CONSOLE = "<Location /console>\nSetHandler xquery-console\n</Location>\n"


@pytest.fixture(scope="module")
def database(postgres):
    return postgres.create(SCHEMA + STREAMS)


def test_a_method_is_what_httpd_takes_it_for(deploy, database):
    server = add_ports(deploy(as_api(database),
                              "<Location />\n<Limit GET POST>\nRequire all denied\n</Limit>\n</Location>"))
    server.expect_log("AH01630")
    for language in LANGUAGES:
        assert server.get(language.url()).status == 403
        for method in "get", "Get", "head", "post", "GET1", "PUT":
            assert server.request(method, language.url()).status in (400, 405, 501), (language.name, method)


def test_head_ends_at_the_first_block(deploy, database):
    server = add_ports(deploy(as_api(database), "XQueryTimeout 600"))
    for language in STREAMING:
        # The last row of this table never comes.
        reply = server.request("HEAD", language.url("stalling"))
        assert (reply.status, reply.body, reply.headers["Content-Length"]) == (200, b"", None)
        wait_for_rest(database)
    small = server.request("HEAD", PORT.url())
    assert int(small.headers["Content-Length"]) == len(server.get(PORT.url()).body)


def test_preconditions_and_ranges_of_a_write(deploy, postgres):
    server = deploy(postgres.create(REGISTRY), "XQueryWrites On")

    def write(title, **headers):
        return port("study", new={"id": "sleep", "title": title})(server, headers)

    assert write("A", **{"If-Match": '"no"'}).status == write("A", **{"If-None-Match": "*"}).status == 412
    assert server.get("/api/study/sleep").json()["title"] == "Sleep and Attention"
    assert server.get("/api/study", headers={"If-Match": '"no"'}).status == 412
    for title, headers in [("B", {"If-Match": "*"}), ("C", {"Range": "bytes=9000-"}), ("D", {"Range": "bytes=0-5"})]:
        reply = write(title, **headers)
        assert (reply.status, reply.json()["study"][0]["title"]) == (200, title)


def test_the_body_of_a_get_is_not_dropped(deploy, registry):
    server = deploy(registry)
    path = server.add_port("study")
    refusal = server.request("GET", path, body='{"constraints": [["study", "sleep"]]}', headers=JSON)
    assert refusal.status == 400 and "use POST" in refusal.text
    assert server.request("GET", path, body="{}", headers=JSON).status == 200


@pytest.mark.parametrize("accept, expected", [
    ("text/*", "text/csv"), ("application/json;q=0, */*", "text/csv"), ("text/*, text/csv;q=0.1", "text/tab-separated"),
    ("application/*", "application/json"), ("*/*;q=0.1, application/xml", "application/xml"),
    ("application/json, text/plain, */*", "application/json"), ("text/plain, application/json", "text/plain"),
    ("text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8", "text/html"), ("image/png", "application/json"),
    ("application/json;q=0", None), ("*/*;q=0", None)])
def test_accept(server, accept, expected):
    reply = server.get(server.add_port("study"), headers={"Accept": accept})
    assert (reply.status, reply.headers["Content-Type"].startswith(expected or "text/plain")) == (
        200 if expected else 406, True)


@pytest.mark.parametrize("headers, base", [
    ({"Host": "api.example.org", "X-Forwarded-Proto": "https"}, "https://api.example.org"),
    ({"Host": "api.example.org:8080", "X-Forwarded-Proto": "https", "X-Forwarded-Port": "443"},
     "https://api.example.org"),
    ({"Host": "api.example.org", "X-Forwarded-Proto": "https", "X-Forwarded-Port": "8443"},
     "https://api.example.org:8443"),
    ({"X-Forwarded-Host": "example.org", "X-Forwarded-Proto": "https", "X-Forwarded-Prefix": "/data/"},
     "https://example.org/data"),
    ({"Forwarded": 'proto=https;host="example.org:444"'}, "https://example.org:444")])
def test_behind_a_proxy_all_agree_on_the_base(serve, postgres, headers, base):
    server = serve(postgres.create(REGISTRY), "XQueryWrites On\n" + CONSOLE)
    path = server.add_port("study", "study")
    origin, prefix = base.removesuffix("/data"), "/data" if base.endswith("/data") else ""

    def get(url):
        return server.get(url, headers=headers).json()

    assert get("/api/study/sleep")["Self"] == get("/api/service/query?q=s+for+s+in+study+if+s.code=='sleep'")[
        "result"][0]["Self"] == f"{base}/api/study/sleep"
    assert get("/api/study?$top=1")["Next"] == f"{base}/api/study?$skip=1&$top=1"
    assert get("/port")["ports"][0]["path"] == prefix + path
    assert [get(f"{at}/openapi.json")["servers"][0]["url"] for at in ("/port", "/api")] == [f"{prefix}/port",
                                                                                            f"{prefix}/api"]
    assert f"{prefix}/port" in [service["path"] for service in get("/console/services.json")["services"]]
    assert [server.post_json(path, {"new": {"id": "sleep"}}, headers={**headers, "Origin": site}).status
            for site in (origin, "https://elsewhere.example")] == [200, 403]


def test_a_page_that_may_only_read_cannot_pose_as_a_proxy(serve, registry):
    server = serve(registry, "XQueryAllowOrigin *")

    def allowed(names):
        return server.request("OPTIONS", "/port/study", headers={
            "Origin": "http://elsewhere.example", "Access-Control-Request-Method": "POST",
            "Access-Control-Request-Headers": names}).headers["Access-Control-Allow-Headers"]

    assert (allowed("content-type"), allowed("content-type,x-forwarded-host")) == ("content-type", None)


def test_a_failure_in_a_200_is_not_cached(deploy, postgres):
    server = deploy(postgres.create(REGISTRY), """
        CacheSocache shmcb
        CacheEnable socache /
        CacheHeader On
        Header set Cache-Control max-age=600""", ["cache", "cache_socache", "socache_shmcb", "headers"])
    wrong = {"query": [{"type": "/public/study", "colour": None}]}

    def second_time(**params):
        server.get(MQLREAD, params)
        return server.get(MQLREAD, params).headers["X-Cache"].split()[0]

    assert second_time(query=json.dumps({"query": STUDIES})) == "HIT"
    assert second_time(queries=json.dumps({"a": {"query": STUDIES}})) == "HIT"
    assert second_time(query=json.dumps(wrong)) == "MISS"
    assert second_time(queries=json.dumps({"a": {"query": STUDIES}, "b": wrong})) == "MISS"


def test_a_failure_says_that_it_is_not_to_be_stored(serve, database):
    server = serve(as_api(database))
    wrong = {"query": [{"type": "/public/item", "colour": None}]}
    long = {"query": [{"type": "/public/big", "label": None}]}
    for params in [{"query": json.dumps(wrong)}, {"query": "{", "callback": "f"},
                   {"queries": json.dumps({"long": long, "wrong": wrong})}]:
        reply = server.get(MQLREAD, params)
        assert (reply.status, reply.headers["Cache-Control"]) == (200, "no-store")


def test_the_consoles_files_are_revalidated_when_compressed(deploy, registry):
    server = deploy(registry, "SetOutputFilter DEFLATE\n" + CONSOLE, ["filter", "deflate"])
    tag = server.get("/console/main.js", headers={"Accept-Encoding": "gzip"}).headers["ETag"]
    assert tag.endswith('-gzip"')
    assert [server.get("/console/main.js", headers={"Accept-Encoding": "gzip", "If-None-Match": held}).status
            for held in (tag, '"other-gzip"')] == [304, 200]


def test_a_description_waits_for_no_second_connection(deploy, postgres):
    database = postgres.create(REGISTRY + "create table login as select 'ann' as name, "
                                          "'{SHA}xf4CANHHpROb0Y/SImjEyov0XpA=' as password")
    server = deploy(database, CONSOLE + """
        DBDKeep 1
        DBDMax 1
        <Location /port/b>
            AuthType Basic
            AuthName test
            AuthBasicProvider dbd
            AuthDBDUserPWQuery "select password from login where name = %s"
            Require valid-user
        </Location>""", ["authz_user", "authn_core", "authn_dbd", "auth_basic"])
    for name in "abc":
        server.add_port("study", name)
    for user, paths in [("ann", ["/a", "/b", "/c"]), (None, ["/a", "/c"])]:
        assert list(server.get("/port/openapi.json", headers=login(user)).json()["paths"]) == paths


def test_a_client_certificate_is_a_credential(serve, registry):
    server = serve(registry, f"SSLVerifyClient optional\nSSLCACertificateFile {certificates()}/ca.pem", tls=True)
    request = mql(STUDIES, callback="steal")
    assert request(server, {"Sec-Fetch-Site": "cross-site"}).text.startswith("steal(")
    server.curl_options = ["--cert", certificates() / "client.pem", "--key", certificates() / "client.key"]
    assert request(server, {"Sec-Fetch-Site": "cross-site"}).status == 403
    own = request(server, {"Sec-Fetch-Site": "same-origin"})
    assert own.text.startswith("steal(") and own.headers["Cache-Control"] == "private"


def test_jsonp_can_be_turned_off(deploy, registry):
    server = deploy(registry, "XQueryJSONP Off")
    reply = mql(STUDIES, callback="f")(server)
    assert reply.status == 403 and "XQueryJSONP" in reply.json()["messages"][0]["message"]
    assert len(mql(STUDIES)(server).json()["result"]) == 5


def test_an_analysis_does_not_count_what_a_policy_hides(serve, postgres):
    database = postgres.create(SCHEMA + """
        create table big (like item including all);
        insert into big table item;
        create policy few on big using (code < 3);
        alter table big enable row level security;
        create view fresh with (security_barrier) as select * from big;
        alter view fresh owner to api""")
    server = add_ports(serve(database, "XQueryExplain On\nXQueryRole api" + ANY_USER, ANY_USER_MODULES))
    for language in LANGUAGES:
        assert len(language.read(server, "big")) == 2
        refusal = server.get(language.url("big") + "&$explain=analyze")
        assert "row security" in refusal.text and "actual" not in refusal.text
        assert server.get(language.url("big") + "&$explain=plan").json()["statements"]
        assert "actual" in server.get(language.url("item") + "&$explain=analyze").text
    assert server.get("/port/fresh?$explain=analyze").status == 403


def test_hosts_from_one_file_have_their_own_schemas(serve, postgres, tmp_path):
    databases = {name: postgres.create(f"create table {name} (n int primary key); insert into {name} values (1)")
                 for name in ("north", "south")}
    (tmp_path / "host.conf").write_text('<VirtualHost *>\nServerName ${NAME}\nDBDParams "${PARAMS}"\n'
                                        f"{USUAL_LOCATIONS}</VirtualHost>\n")
    server = serve(databases["north"], locations="".join(
        f'Define NAME {name}\nDefine PARAMS "{database.conninfo}"\nInclude {tmp_path}/host.conf\n'
        for name, database in databases.items()))
    for host in [*databases, *databases]:
        assert {name: server.get(f"/api/{name}", headers={"Host": host}).status for name in databases} == {
            name: 200 if name == host else 404 for name in databases}
    dump = server.check_config("-D", "DUMP_XQUERY").stdout
    assert dump.count("table public.north") == dump.count("table public.south") == 4


@pytest.mark.parametrize("mpm", ["event", "worker", "prefork"])
def test_a_query_ends_when_its_child_is_killed(serve, database, mpm):
    if int(database.sql("show server_version_num")) < 140000:
        pytest.skip("this PostgreSQL does not look for its client")
    server = add_ports(serve(as_api(database), "XQueryTimeout 600", mpm=mpm))
    with send(server, PORT.url("stuck")):
        wait_for_sleepers(database)
        server.signal_children(signal.SIGKILL)
        wait_for_rest(database)


def test_a_query_ends_when_its_child_is_frozen(serve, database):
    server = add_ports(serve(as_api(database), "XQueryTimeout 1\nTimeout 1"))
    server.expect_log("timed out")
    with send(server, PORT.url("stuck")):
        wait_for_sleepers(database)
        server.signal_children(signal.SIGSTOP)
        try:
            wait_for_rest(database)
        finally:
            server.signal_children(signal.SIGCONT)


def test_a_lower_limit_of_the_databases_stands(serve, database):
    server = serve(as_api(database), "XQueryFunction setting current_setting\nXQueryTimeout 20\nTimeout 9")
    assert port("x := setting('statement_timeout')")(server).json() == {"x": "30s"}
    lower = serve(as_api(database), "XQueryFunction setting current_setting\n"
                  f"DBDParams \"{as_api(database).conninfo} options='-c statement_timeout=4s'\"")
    assert port("x := setting('statement_timeout')")(lower).json() == {"x": "4s"}


@pytest.mark.parametrize("stop", [signal.SIGHUP, signal.SIGTERM])
def test_prefork_ends_a_busy_child_without_a_crash(serve, database, stop):
    server = add_ports(serve(as_api(database), "XQueryTimeout 600", mpm="prefork"))
    with send(server, target(*PORT.request("stuck", 1, 1))):
        wait_for_sleepers(database)
        server.process.send_signal(stop)
        wait_until(lambda: not backends(database, "state = 'active'"), "the query to stop", seconds=20)
    assert "Assertion" not in server.log
