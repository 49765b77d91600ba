"""mqlread: requests and envelopes, its directives, what it keeps from view, and Freebase's client."""

import json
import subprocess
from pathlib import Path

import pytest

from mql_client import PATH, failure, read, respond
from servers import REGISTRY, clean_environment
from workload import SANITIZED

SLEEP = {"id": "/public/study/sleep", "name": None}
ANSWERED = {**SLEEP, "name": "Sleep and Attention"}
MQLREAD = f"<Location {PATH}>\nSetHandler xquery-mqlread\n</Location>"


def test_a_query_comes_by_url_form_or_body_with_or_without_its_envelope(server):
    for value in SLEEP, {"query": SLEEP, "unknown": 1}:
        fields = {"query": json.dumps(value)}
        for reply in server.get(PATH, fields), server.post_form(PATH, fields), server.post_json(PATH, value):
            assert reply.headers["Content-Type"] == "application/json"
            assert {**reply.json(), "transaction_id": ""} == {
                "code": "/api/status/ok", "status": "200 OK", "transaction_id": "", "result": ANSWERED}


def test_members_of_queries_fail_on_their_own_and_share_the_parameters(server):
    server.expect_log("Unique query|Missing 'query'")
    any_study = {"type": "/public/study", "code": None}
    answer = server.post_json(PATH, {"queries": {
        "hard": {"query": any_study, "uniqueness_failure": "hard"}, "bare": SLEEP, "soft": {"query": any_study},
    }}, {"uniqueness_failure": "soft"}).json()
    assert answer["code"] == "/api/status/ok"
    assert answer["hard"]["messages"][0]["info"] == {"count": 5}
    assert answer["bare"]["messages"][0]["code"] == "/api/status/error/envelope/parse"
    assert answer["soft"] == {"code": "/api/status/ok", "result": {**any_study, "code": "diet"}}


@pytest.mark.parametrize("params, phrase", [
    ({}, "one of query=, or queries= must be provided"),
    ({"query": "{}", "queries": "{}"}, "one of query=, or queries= must be provided"),
    ({"query": "{"}, "not valid JSON"),
    ({"query": b'"\xff"'}, "not valid JSON"),
    ({"query": r'{"name": "\u0000"}'}, "not valid JSON"),
    ({"query": "[" * 65 + "]" * 65}, "not valid JSON"),
    ({"queries": '{"status": {}}'}, "Invalid queries"),
    ({"query": "{}", "callback": "alert(1)"}, "Invalid callback"),
])
def test_a_bad_request_is_a_400(server, params, phrase):
    reply = server.get(PATH, params)
    server.expect_log(reply.json()["transaction_id"])
    assert (reply.status, reply.json()["status"]) == (400, "400 Bad Request")
    assert phrase in reply.json()["messages"][0]["message"]


def test_a_callback_wraps_even_a_400(server):
    server.expect_log("not valid JSON")
    reply = server.get(PATH, {"query": "{", "callback": "app.$got"})
    assert (reply.status, reply.headers.get_content_type()) == (200, "text/javascript")
    assert json.loads(reply.text.removeprefix("app.$got(").removesuffix(");"))["status"] == "400 Bad Request"


def test_an_error_marks_its_place_and_is_logged_with_its_transaction(server):
    response = respond(server, [{**SLEEP, "protocol": [{"a:year<": 1}]}])
    server.expect_log(response["transaction_id"])
    assert response["messages"] == [{
        "code": "/api/status/error/mql/type", "message": "Type /public/protocol does not have property year",
        "info": {"expected_type": "/public/protocol", "property": "year"}, "path": "protocol.a:year<",
        "query": [{**SLEEP, "protocol": [{"a:year<": 1, "error_inside": "a:year<"}]}]}]
    assert response["transaction_id"] in server.log


def test_a_domain_is_another_spelling_of_a_schema(serve, registry):
    server = serve(registry, f"XQueryDomain lab public\n<Location {PATH}>\nXQueryDomain clinic public\n</Location>")
    assert read(server, {"id": "/lab/protocol/sleep.lab", "a:id": None, "/clinic/protocol/study": {}}) == {
        "id": "/lab/protocol/sleep.lab", "a:id": "/public/protocol/sleep.lab",
        "/clinic/protocol/study": {**ANSWERED, "type": ["/public/study"]}}
    assert read(server, {"type": "/lab/study", "code": "sleep", "a:type": None, "!/lab/protocol/study": []}) == {
        "type": "/lab/study", "code": "sleep", "a:type": "/public/study",
        "!/lab/protocol/study": ["Sleep Diary", "Overnight Laboratory"]}
    assert read(server, {"id": "/lab", "a:id": None}) == {"id": "/lab", "a:id": "/public"}
    assert failure(server, {"type": "/labs/study"})["message"].startswith("Unable to load schema for /labs/study;")


@pytest.mark.parametrize("directives, name", [
    ("", "Sleep and Attention"),
    ("XQueryName study code", "sleep"),
    ("XQueryName public.study started", "2022-05-02"),
    (f"XQueryName study started\n<Location {PATH}>\nXQueryName study code\n</Location>", "sleep"),
    ("XQueryName other.study code", "Sleep and Attention"),
    ("XQueryName study code2", "Sleep and Attention"),
    ("XQueryName study budget\nXQueryHide public.study.budget", "Sleep and Attention"),
])
def test_the_name_column_can_be_chosen(serve, registry, directives, name):
    server = serve(registry, directives)
    assert read(server, SLEEP)["name"] == name
    assert read(server, [{"type": "/public/protocol", "study": name, "return": "count"}]) == [2]
    assert read(server, {"name": name, "id": None})["id"] == SLEEP["id"]


def test_nothing_is_exposed_at_first(serve, registry):
    server = serve(registry, locations=MQLREAD)
    assert read(server, [{"id": None}]) == read(server, [{"type": "/type/domain", "id": None}]) == []
    assert failure(server, {"type": "/public/study"})["message"] == "Unable to load schema for /public/study"


def test_a_table_that_is_not_exposed_is_like_one_that_does_not_exist(serve, postgres, registry):
    exposed = "XQueryExpose public.study public.participation public.visit"
    unexposed = serve(registry, exposed, locations=MQLREAD)
    dropped = serve(postgres.create(REGISTRY + "drop table identity cascade; alter table protocol rename to other"),
                    exposed, locations=MQLREAD)
    refused = [{"type": "/public/protocol"}, {**SLEEP, "protocol": []}, {**SLEEP, "!/public/protocol/study": []},
               {**SLEEP, "protocol_via_study": []}, {"/public/identity/surname": None},
               {**SLEEP, "a:type": "/public/identity"}]
    empty = [{"id": "/public/protocol/sleep.lab"}, {"id": "/public/identity"}, {"id": "/public/study/protocol"},
             {"name": "Sleep Diary"}, {"guid": "#" + b"/public/identity/1001".hex()}, {"type|=": ["/public/identity"]}]
    for query in refused:
        assert failure(unexposed, query) == failure(dropped, query)
    for query in empty:
        assert read(unexposed, query) is None
    for query in [{**SLEEP, "*": [{}]}, [{"type": "/public/visit", "*": {}, "limit": 1}],
                  [{"type": "/type/property", "*": None}], [{"type": "/type/domain", "types": []}]]:
        assert read(unexposed, query) == read(dropped, query)
        assert "/protocol/" not in str(read(unexposed, query))


def test_a_list_beyond_max_rows_is_refused_unless_it_is_paged(serve, registry):
    server = serve(registry, "XQueryMaxRows 3")
    studies = [{"type": "/public/study", "code": None}]
    assert failure(server, studies)["kind"] == "mql/result"
    assert failure(server, {"id": "/public/protocol/sleep.lab", "participation": []})["kind"] == "mql/result"
    first = respond(server, studies, cursor=True)
    assert [len(first["result"]), len(read(server, studies, cursor=first["cursor"]))] == [3, 2]


def test_the_npm_package_freebase_needs_only_its_host_changed(server, registry):
    calls = [["mqlread", SLEEP],
             ["mqlread", {"type": "/public/study", "name~=": "life", "protocol": []}],
             ["paginate", [{"type": "/public/individual", "code": None, "sort": "-code", "limit": 70}]]]
    one, matched, paged = json.loads(subprocess.check_output(
        ["node", Path(__file__).with_name("call_freebase.cjs"), f"{server.url}/api/service/", json.dumps(calls)],
        env=clean_environment(no_proxy="*")))
    assert (one["result"], one["cursor"]) == (ANSWERED, False)
    assert matched["result"]["protocol"] == ["Baseline Testing"]
    assert [row["code"] for row in paged] == registry.sql("select code from individual order by code desc").split()


@pytest.mark.parametrize("way", ["streamed", "held for a uniqueness check", "held as one of queries"])
def test_memory_does_not_grow_with_the_answer(serve, postgres, way):
    server = serve(postgres.create("""
        create table book (n integer primary key);
        create table page (n integer primary key, book_id integer references book, body text);
        alter table page set (toast_tuple_target = 128);
        insert into book values (1);
        insert into page select n, 1, repeat('x', 5000) from generate_series(1, 10000) n"""))
    book = {"type": "/public/book", "page": [{"body": None, "limit": 10000}]}
    body = {"streamed": [book], "held for a uniqueness check": book,
            "held as one of queries": {"queries": {"a": {"query": [book]}}}}[way]
    read(server, {"type": "/public/book"})
    before = server.peak_memory()
    assert server.post_json(PATH, body).body.count(b"x" * 5000) == 10000
    assert SANITIZED or server.peak_memory() - before < 15
