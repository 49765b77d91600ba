"""Calling adapters: the wire, controls, overlap, failures, the allow list, help, and other modules' built-ins."""

import contextlib
import json
import shutil
import socket
import subprocess
import threading
import time

import pytest

from adapters import HANG_UP, Adapters, Raw, failure, read, result
from servers import ROOT, Httpd, certificates, free_port, wait_until

STUDY = {"id": "/public/study/diet"}
MQLREAD = "/api/service/mqlread"


def answer(call):
    return {} if call.phase == "pre" else call.for_each(lambda _: "ok")


@pytest.fixture(scope="module")
def running(registry):
    with Adapters() as adapters, Httpd(registry, f"""
            DBDKeep 1
            DBDMax 1
            XQueryAdapterAllow {adapters.url}/in http://127.0.0.1:{(dead := free_port())}
            XQueryExtension @x {adapters.url}/in/x?v=1 help=on api_keys=b,a
            XQueryExtension @outside {adapters.url}/out help=on
            XQueryExtension @dead http://127.0.0.1:{dead}/
            XQueryExtension @unknown builtin:unknown
            <Location /hasty>
                SetHandler xquery-mqlread
                XQueryTimeout 1
            </Location>""") as httpd:
        httpd.expect_log("timed out")
        yield httpd, adapters


@pytest.fixture
def server(running):
    return running[0]


@pytest.fixture
def adapters(running):
    running[1].calls.clear()
    running[1].routes = {"/in/x": answer, "/in/y": answer, "/out": answer, "/inner": answer}
    return running[1]


@contextlib.contextmanager
def stalled(adapters, phase="fetch"):
    """The adapter does not answer that phase until the block ends."""
    release = threading.Event()
    adapters.routes["/in/x"] = lambda call: (call.phase != phase or release.wait(60)) and answer(call)
    try:
        yield
    finally:
        release.set()


def test_wire_format(server, adapters):
    query = {**STUDY, "@x": {"emql:query": None, "emql:cache": "max-age=5"}, "@x>": {"emql:query": "é&= +"}}
    response = read(server, query, headers={"Cookie": "a=b", "Authorization": "Bearer t"}, deadline=4102444800.5,
                    api_keys={"a": "1", "c": "3"})
    pre, fetch = adapters.calls
    assert pre.parent == {**STUDY, "@x": None, "@x>": "é&= +"}
    assert fetch.args == [{"guid": "#" + STUDY["id"].encode().hex()}]
    for call, field in [(pre, "parent"), (fetch, "args")]:
        assert (call.target, set(call.form)) == ("/in/x?v=1", {"call", "params", "api_keys", field})
        assert call.params == {"property": "@x", "query": None, "constraints": [[">", "é&= +"]]}
        assert call.api_keys == {"a": "1"}
        assert {name: value for name, value in call.headers.items() if name not in ("Host", "Accept")} == {
            "Content-Type": "application/x-www-form-urlencoded; charset=UTF-8", "User-Agent": "eMQL",
            "X-Metaweb-TID": response["transaction_id"], "X-Metaweb-Deadline": "4102444800.5",
            "Cache-Control": "max-age=5", "Content-Length": call.headers["Content-Length"]}


def test_connections_are_reused(server, adapters):
    for _ in range(5):
        result(server, {**STUDY, "@x": None})
    assert len({call.connection for call in adapters.calls}) < 5


@pytest.mark.parametrize("name, value", [("cache", "a\nb"), ("cache", 1), ("timeout", 0), ("timeout", "1"),
                                         ("deadline", "soon"), ("async", "no"), ("debug", "reduce")])
def test_bad_controls(server, name, value):
    failure(read(server, {**STUDY, "@x": None}, **{name: value}), "envelope/parse", f"Invalid {name}")
    failure(read(server, {**STUDY, "@x": {f"emql:{name}": value}}), "mql/parse", f"Invalid {name}")


def test_slow_adapters_overlap_in_each_phase(server, adapters):
    """No call is answered until all eight are waiting."""
    meeting = threading.Barrier(8, timeout=30)
    adapters.routes["/in/x"] = lambda call: (meeting.wait(), answer(call))[1]
    keys = [f"p{n}:@x" for n in range(8)]
    assert result(server, {**STUDY, **dict.fromkeys(keys)}) == {**STUDY, **dict.fromkeys(keys, "ok")}


def test_a_call_that_is_not_async_overlaps_no_other(server, adapters):
    events = []

    def slow(call):
        events.append(call.params["query"])
        time.sleep(0.05)
        events.append(call.params["query"])
        return answer(call)

    adapters.routes["/in/x"] = slow
    result(server, {**STUDY, "a:@x": "a", "b:@x": {"emql:query": "b", "emql:async": False}, "c:@x": "c"})
    assert "".join(events).count("bb") == 2
    assert all(events[:at].count(other) % 2 == 0 for at in range(12) if events[at] == "b" for other in "ac")


@pytest.mark.parametrize("reply, phrase, info", [
    (HANG_UP, "request failed", {}),
    (Raw([b" " * 2**20] * 16 + [b"{}"]), "request failed", {}),
    (Raw(b"x" + "é".encode() * 600, 503), "resulted in 503 error", {"status": 503, "body": "x" + "é" * 499}),
    (Raw(b"\xff\0", 500), "resulted in 500 error", {"status": 500, "body": "\ufffd\ufffd"}),
    (Raw(b"", 302, {"Location": "/in/y"}), "resulted in 302 error", {"status": 302, "body": ""}),
    (Raw(b""), "invalid reply", {}), (Raw(b'{"a": "\xff"}'), "invalid reply", {}), ([], "invalid reply", {}),
    (Raw(b"[" * 100000), "invalid reply", {}),
    ({":error": {"why": 1}}, 'returned an error: {"why":1}', {"error": {"why": 1}})], ids=range(10))
def test_a_failed_call_is_not_repeated_and_harms_nothing(server, adapters, reply, phrase, info):
    adapters.routes["/in/x"] = lambda call: reply if call.phase == "fetch" else {}
    response = read(server, [{"type": "/public/study", "limit": 1, "@x": None}], api_keys={"a": "s3cret"})
    assert failure(response, "mql/emql", phrase)["info"] == {"property": "/freebase/emql/x", "phase": "fetch", **info}
    assert "s3cret" not in json.dumps(response) + server.log
    assert [call.phase for call in adapters.calls] == ["pre", "fetch"]
    assert server.database.sql("select count(*) from pg_stat_activity where state like 'idle in%'"
                               " and datname = current_database()") == "0"
    adapters.routes["/in/x"] = answer
    assert result(server, {**STUDY, "@x": None})["@x"] == "ok"


def test_the_largest_reply_is_taken(server, adapters):
    adapters.routes["/in/x"] = lambda _: Raw(b" " * (16 * 2**20 - 2) + b"{}")
    assert result(server, {**STUDY, "@x": None})["@x"] is None


def test_dead_adapter(server):
    failure(read(server, {**STUDY, "@dead": None}), "mql/emql", "request failed")


def test_timeouts_and_deadlines(server, adapters):
    with stalled(adapters, "pre"):
        failure(read(server, {**STUDY, "@x": None}, timeout=0.1), "mql/timeout", "timed out")
        failure(read(server, {**STUDY, "@x": {"emql:deadline": time.time() + 0.2}}), "mql/timeout", "timed out")
    failure(read(server, {**STUDY, "@x": None}, deadline=1), "mql/timeout", "timed out")
    assert len(adapters.calls) <= 2


def test_deadline_bounds_the_sql(postgres, serve):
    database = postgres.create("""
        create table slow (slow_id int primary key); insert into slow values (1);
        create role emql_waiter; grant select on slow to emql_waiter;
        alter table slow enable row level security; create policy waits on slow using (pg_sleep(20) is not null)""")
    server = serve(database, "XQueryRole emql_waiter")
    server.expect_log("timed out")
    for extended in ({}, {"result-count": None}):
        failure(read(server, [{"type": "/public/slow", **extended}], deadline=time.time() + 0.3), "mql/timeout",
                "timed out")


def test_waiting_for_adapters_is_not_the_databases_time(server, adapters):
    adapters.routes["/in/x"] = lambda call: (time.sleep(0.4), answer(call))[1]
    query = [{"type": "/public/study", "@x": None, "limit": 4, "cursor": 1}]
    assert len(server.post_json("/hasty", {"query": query, "extended": True}).json()["result"]) == 4


@pytest.mark.parametrize("phase", ["pre", "fetch"])
def test_an_adapter_can_query_the_same_server_on_its_only_connection(server, adapters, phase):
    def ask_back(call):
        if call.phase == phase:
            assert result(server, {**STUDY, "code": None})["code"] == "diet"
        return answer(call)

    adapters.routes["/in/x"] = ask_back
    assert result(server, {**STUDY, "@x": None})["@x"] == "ok"


@pytest.mark.parametrize("batched", [False, True])
@pytest.mark.parametrize("pagesize, free", [(3, [True]), (2, [False, True]), (1, [False, True, True])])
def test_a_sub_clause_holds_the_connection_only_while_it_has_pages_left(server, adapters, registry, batched, pagesize,
                                                                        free):
    def look(call):
        if call.phase == "fetch":
            seen.append(registry.sql("select count(*) from pg_stat_activity "
                                     "where datname = current_database() and state = 'idle in transaction'") == "0")
        return answer(call)

    seen = []
    adapters.routes["/in/x"] = look
    envelope = {"query": {"id": "/public/study/heart", "protocol": [{"@x": None, "cursor": pagesize}]},
                "extended": True}
    response = server.post_form(MQLREAD, {"queries": json.dumps({"q": envelope})} if batched else
                                {"query": json.dumps(envelope)}).json()
    assert response.get("q", response)["result"]["protocol"] == [{"@x": "ok"}] * 3
    assert seen == free


def test_a_client_that_leaves_frees_the_connection(server, adapters):
    body = json.dumps({"query": [{"type": "/public/study", "@x": None, "limit": 1}], "extended": True})
    with stalled(adapters):
        with contextlib.closing(server.connect()) as client:
            client.request("POST", MQLREAD, body, {"Content-Type": "application/json"})
            wait_until(lambda: adapters.calls_of("fetch"), "the fetch")
            client.sock.shutdown(socket.SHUT_RDWR)
        assert result(server, {**STUDY, "code": None})["code"] == "diet"


def test_only_allowed_urls_are_called(server, adapters):
    host = adapters.url.removeprefix("http://")
    with Adapters({"/in/y": answer}) as other:
        for url in [f"{adapters.url}/out", f"{adapters.url}/inner", f"{adapters.url}/in/../out", f"{other.url}/in/y",
                    f"{adapters.url}/in/%2e%2E/out", f"{adapters.url}/in/..%2fout", f"http://user@{host}/in/y",
                    f"https://{host}/in/y", f"gopher://{host}/in/y", f"{adapters.url}/in/y\r\nA: b", "builtin:min"]:
            failure(read(server, {**STUDY, "a:@x": None, "@x": {"emql:url": url}}), "mql/access", "is not allowed")
        for key, side in [("@outside", None), ("@unknown", None), ("@min", {"emql:url": f"{adapters.url}/in/y"})]:
            failure(read(server, {**STUDY, key: side}), "mql/access", "is not allowed")
        assert server.get(MQLREAD, {"help": "@outside"}).status == 403
        assert adapters.calls == other.calls == []
    result(server, {**STUDY, "@x": {"emql:query": None, "emql:url": f"{adapters.url}/in/y"}}, url=f"{adapters.url}/out")
    assert {call.target for call in adapters.calls} == {"/in/y"}


def test_the_environments_proxy_is_ignored(registry, serve, adapters, monkeypatch):
    with Adapters() as proxy:
        for name in ("http_proxy", "all_proxy"):
            monkeypatch.setenv(name, proxy.url)
        for name in ("no_proxy", "NO_PROXY"):
            monkeypatch.delenv(name, raising=False)
        server = serve(registry, f"XQueryAdapterAllow {adapters.url}\nXQueryExtension @x {adapters.url}/in/x")
        assert result(server, {**STUDY, "@x": None})["@x"] == "ok"
        assert proxy.calls == []


def test_help_renders_restructured_text_and_escapes_the_rest(server, adapters):
    page = ("Top\n===\n\nA *b* **c** ``<d>`` `e <https://example.org/?a&b>`_ `f <javascript:g>`_ <script>\n\n"
            "Next\n----\n\n- one\n- two\n\nSo::\n\n  1 < 2\n")
    adapters.routes["/in/x"] = lambda _: Raw(page.encode(), headers={"Content-Type": "text/x-rst"})
    response = server.get(MQLREAD, {"help": "@x"})
    assert adapters.calls[0].form == {"call": "help", "params": '{"property":"/freebase/emql/x"}'}
    assert response.headers["Content-Security-Policy"] == "sandbox"
    for html in ["<h1>Top</h1>", "<em>b</em>", "<strong>c</strong>", "<code>&lt;d&gt;</code>", "<h2>Next</h2>",
                 '<a href="https://example.org/?a&amp;b">e</a>', "&lt;script&gt;", "<li>two</li>", "<pre>1 &lt; 2"]:
        assert html in response.text
    assert 'href="javascript' not in response.text
    assert server.get(MQLREAD, {"help": "@x", "format": "rst"}).text == page
    adapters.routes["/in/x"] = lambda _: Raw(b"", 500)
    assert server.get(MQLREAD, {"help": "@x"}).status == 502
    failure(server.get(MQLREAD, {"help": "@dead"}).json(), "input/invalid", "no help for")


def test_gallery_links_to_every_built_in(server):
    entries = server.get(MQLREAD, {"help": "gallery", "format": "json"}).json()
    built_in = "average max median min plot search sigma sum total value".split()
    assert [entry["name"] for entry in entries] == sorted(
        [space + name for space in ("@", "/type/object/") for name in built_in] + ["@outside", "@x"])
    for entry in entries[:len(built_in)]:
        assert f"<h1>{entry['name'].rpartition('/')[2]}</h1>" in server.get(MQLREAD + entry["content"]).text
    assert 'href="?help=gallery"' in server.get(MQLREAD + "?help=").text


def test_another_module_adds_a_built_in(registry, tmp_path):
    """The example of the manual, built against nothing but the public header."""
    shutil.copy(ROOT / "conf/demo/adapters/mod_method.c", tmp_path)
    shutil.copy(ROOT / "include/xquery_adapter.h", tmp_path)
    subprocess.run(["apxs", "-c", "-I", ".", "-Wc,-Werror", "mod_method.c"], cwd=tmp_path, check=True)
    with Httpd(registry, f"""
            LoadModule method_module {tmp_path}/.libs/mod_method.so
            XQueryExtension @method builtin:method pre=off fetch=off reduce=on help=on
            XQueryExtension @idle builtin:method""") as server:
        assert result(server, {**STUDY, "@method": None, "@idle": None}) == {**STUDY, "@method": "POST", "@idle": None}
        assert "<h1>method</h1>" in server.get(MQLREAD, {"help": "@method"}).text


def test_an_https_adapter_is_trusted_only_where_its_authority_is(serve, registry):
    with Adapters({"/x": answer}, certificates()) as secure:
        server = serve(registry, f"""
            XQueryAdapterAllow {secure.url}
            XQueryExtension @x {secure.url}/x
            <Location /trusting>
                SetHandler xquery-mqlread
                XQueryAdapterCA {certificates()}/ca.pem
            </Location>""")
        envelope = {"query": {**STUDY, "@x": None}, "extended": True}
        for _ in range(2):
            failure(server.post_json(MQLREAD, envelope).json(), "mql/emql", "certificate")
            assert server.post_json("/trusting", envelope).json()["result"]["@x"] == "ok"
