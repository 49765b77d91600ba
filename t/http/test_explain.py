"""The option $explain, in every language."""

import json
import urllib.parse

import pytest

from languages import LANGUAGES, ask_column, comprehension, emql, is_denied, mql, odata, port, tql
from servers import REGISTRY, Httpd

# Reading this view fails, so an answer proves that nothing was run.
UNREADABLE = "create view unreadable as select (1 / (n - 1))::text as word from generate_series(1, 1) n;"
TITLE = "Sleep and Attention"
STUDY = [{"type": "/public/study", "code": None, "title": TITLE}]
BY_TITLE = {
    "port": port("study", urllib.parse.urlencode({"study.title": TITLE})),
    "mql": mql(STUDY),
    "emql": emql(STUDY),
    "tql": tql("study", f'title = "{TITLE}"'),
    "odata": odata("study", filter=f"title eq '{TITLE}'"),
    "comprehension": comprehension(f"s for s in study if s.title == '{TITLE}'"),
}


@pytest.fixture(scope="module")
def server(postgres):
    with Httpd(postgres.create(REGISTRY + UNREADABLE), "XQueryExplain On\nXQueryWrites On") as httpd:
        yield httpd


class Explaining:
    """A server, as the requests of languages.py use it, that gets the option with each."""

    def __init__(self, server, option="$explain"):
        self.server, self.option, self.folder, self.add_port = server, option, server.folder, server.add_port

    def get(self, path, params=None, headers=None):
        path, _, query = path.partition("?")
        fields = [query, self.option, urllib.parse.urlencode(params or {})]
        return self.server.get(f"{path}?{'&'.join(filter(None, fields))}", headers=headers)


def plans(reply):
    assert (reply.status, reply.headers.get_content_type()) == (200, "application/json"), reply.text
    return ["\n".join(statement["plan"]) for statement in reply.json()["statements"]]


@pytest.mark.parametrize("language", LANGUAGES)
def test_the_statement_is_shown_with_its_parameters(server, language):
    reply = BY_TITLE[language](Explaining(server))
    assert " on study " in plans(reply)[0] and "actual time" not in reply.text
    statement = reply.json()["statements"][0]
    assert '"study"' in statement["sql"] and TITLE not in statement["sql"]
    assert any(TITLE in parameter for parameter in statement["parameters"])
    assert "sleep" in BY_TITLE[language](server).text


@pytest.mark.parametrize("language", LANGUAGES)
def test_analyze_measures_the_statement(server, language):
    assert "actual time" in plans(BY_TITLE[language](Explaining(server, "%24explain=analyze")))[0]


# MQL has no views.
@pytest.mark.parametrize("language", [language for language in LANGUAGES if "mql" not in language])
def test_only_analyze_runs_the_statement(server, language):
    server.expect_log("division by zero")
    planned = ask_column(Explaining(server, "$explain=plan"), language, "unreadable", "word")
    assert "generate_series" in plans(planned)[0]
    usual = ask_column(server, language, "unreadable", "word")
    analyzed = ask_column(Explaining(server, "$explain=analyze"), language, "unreadable", "word")
    assert analyzed.status == usual.status and "statements" not in analyzed.text


@pytest.mark.parametrize("language", LANGUAGES)
def test_a_wrong_query_gets_its_usual_error(server, language):
    server.expect_log("unknown field: colour")
    usual = ask_column(server, language, "study", "colour")
    explained = ask_column(Explaining(server), language, "study", "colour")
    assert explained.status == usual.status and "colour" in explained.text and "statements" not in explained.text


@pytest.mark.parametrize("language", LANGUAGES)
def test_a_wrong_value_is_refused(server, language):
    assert "$explain takes plan or analyze" in BY_TITLE[language](Explaining(server, "$explain=all")).text


def test_it_is_off_unless_turned_on(registry, serve):
    server = serve(registry)
    for language in LANGUAGES:
        reply = BY_TITLE[language](Explaining(server))
        assert is_denied(reply) and "XQueryExplain On" in reply.text, language


def test_a_posted_read_is_explained(server):
    for path, fields in [("/api/service/mqlread", {"query": json.dumps({"query": STUDY})}),
                         ("/api/service/query", {"q": "s for s in study"})]:
        assert " on study " in plans(server.post_form(path, fields, {"$explain": "true"}))[0]


def test_each_query_of_a_batch_is_explained(server):
    queries = {name: {"query": [{"type": f"/public/{name}", "id": None}]} for name in ["study", "visit"]}
    study, visit = plans(server.get("/api/service/mqlread", {"queries": json.dumps(queries), "$explain": "plan"}))
    assert " on study " in study and " on visit " in visit


@pytest.mark.parametrize("value", ["plan", "analyze"])
def test_a_write_is_refused(server, value):
    body = {"new": {"study": [{"id": "sleep", "title": "Changed"}]}}
    assert is_denied(server.post_json(server.add_port("study"), body, {"$explain": value}))
    write = {"id": "/public/study/sleep", "title": {"connect": "update", "value": "Changed"}}
    assert is_denied(server.post_form("/api/service/mqlwrite", {"query": json.dumps({"query": write})},
                                      {"$explain": value}, {"X-Requested-With": "test"}))
    assert server.get("/api/study/sleep").json()["title"] == TITLE
