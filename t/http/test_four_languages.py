"""One question, asked in every language, gives the rows that plain SQL gives; and so does a declared function."""

import json

import pytest

from languages import comprehension, mql, odata, port, tql
from servers import REGISTRY, Httpd


def values(answer, *names):
    """The named members of each record of an answer. A list of records among them gives their codes."""
    records = answer.get("Items") or answer.get("result") or next(iter(answer.values()))
    return [[[item["code"] for item in record[name]] if isinstance(record[name], list) else record[name]
             for name in names] for record in records]


# Each question: its SQL, the names of its columns, and a request in each language.
QUESTIONS = {
    "a filter through links": (
        """select visit_id, score from visit v join participation p on p.id = v.participation_id
           join individual i on i.id = p.individual_id where sex = 'female' and score > 95 order by 1""",
        ["visit_id", "score"], {
            "port": port("visit?participation.individual.sex='female'", "visit.score:gt=95"),
            "mql": mql([{"type": "/public/visit", "visit_id": None, "score": None, "score>": 95, "limit": 500,
                         "participation": {"individual": {"sex": "female"}}}]),
            "tql": tql("visit", "Participation.Individual.Sex = female AND Score > 95", top=500),
            "odata": odata("visit", filter="Participation/Individual/Sex eq 'female' and Score gt 95", top=500),
            "comprehension": comprehension(
                "v for v in Visit if v.participation.individual.sex == sex and v.score > 95", sex="female")}),
    "a sorted page with ties": (
        "select visit_id, weight from visit where status = 'completed' order by 2 desc, 1 limit 20",
        ["visit_id", "weight"], {
            "port": port("visit", "visit.status=completed&visit.weight:sort=desc&visit:top=20"),
            "mql": mql([{"type": "/public/visit", "visit_id": None, "weight": None, "status": "completed",
                         "sort": "-weight", "limit": 20}]),
            "tql": tql("visit", "Status = completed ORDER BY Weight DESC", top=20),
            "odata": odata("visit", filter="Status eq 'completed'", orderby="Weight desc", top=20),
            "comprehension": comprehension("v for v in Visit if v.status == 'completed'",
                                           ordering="lambda v: -v.weight", limit=20)}),
    "rows with no linked row": (
        """select code, sex from individual i
           where not exists (select from participation where individual_id = i.id) order by 1""",
        ["code", "sex"], {
            "port": port("individual?!exists(participation)"),
            "mql": mql([{"type": "/public/individual", "code": None, "sex": None, "limit": 500,
                         "participation": [{"enrolled": None, "optional": "forbidden"}]}]),
            "tql": tql("individual", "Participation IS EMPTY", top=500),
            "odata": odata("individual", filter="not Participation/any()", top=500),
            "comprehension": comprehension("i for i in Individual if not i.participation")}),
    "nested lists": (
        """select code, array(select code from protocol where study_id = s.id order by 1)
           from study s where not closed order by 1""",
        ["code", "protocol"], {
            "port": port("[study?!closed, study.protocol]"),
            "mql": mql([{"type": "/public/study", "code": None, "closed": False,
                         "protocol": [{"code": None, "optional": True}]}]),
            "tql": tql("study", "Closed = false", expand="protocol"),
            "odata": odata("study", filter="not Closed", expand="protocol"),
            "comprehension": comprehension("dict(code=s.code, protocol=s.protocol) for s in Study if not s.closed")})}


@pytest.mark.parametrize("question", QUESTIONS)
def test_every_language_gives_the_same_rows(server, registry, question):
    sql, names, requests = QUESTIONS[question]
    expected = [list(json.loads(line).values())
                for line in registry.sql(f"select to_json(t) from ({sql}) t").splitlines()]
    assert len(expected) > 3
    for language, request in requests.items():
        reply = request(server)
        assert reply.status == 200, reply.text
        assert values(reply.json(), *names) == expected, language


@pytest.fixture(scope="module")
def declaring(postgres):
    database = postgres.create(REGISTRY + """
        create schema tools;
        create function tools.scaled(n integer, factor integer default 10) returns integer
            language sql as 'select n * factor';
        create function tools.scaled(words text) returns text language sql as 'select upper(words)';
        create function undeclared(n integer) returns integer language sql as 'select n'""")
    with Httpd(database, "XQueryFunction grown tools.scaled\nXQueryFunction total sum\n"
                         "XQueryFunction series generate_series\nXQueryFunction gone nowhere.nothing") as httpd:
        yield httpd


# For each language: a request that calls a function of an integer, and the test of its answer for ten times that.
CALLERS = {
    "port": (lambda name: port(f"study?{name}(length(code))=50"),
             lambda answer: [row["code"] for row in answer["study"]] == ["heart", "sleep", "twins"]),
    "tql": (lambda name: tql("study", f"MIN({name}(id) + 40) AS least"),
            lambda answer: list(answer["Results"].values()) == [50]),
    "odata": (lambda name: odata("study", filter=f"{name}(id) eq 50"),
              lambda answer: [row["code"] for row in answer["Items"]] == ["twins"]),
    "comprehension": (lambda name: comprehension(f"{name}(s.id) for s in Study"),
                      lambda answer: answer["result"] == [10, 20, 30, 40, 50])}


@pytest.mark.parametrize("language", CALLERS)
def test_a_declared_function_can_be_called(declaring, language):
    request, is_right = CALLERS[language]
    reply = request("grown")(declaring)
    assert reply.status == 200 and is_right(reply.json()), reply.text


@pytest.mark.parametrize("language", CALLERS)
@pytest.mark.parametrize("name", ["undeclared", "scaled", "pg_sleep", "total", "series", "gone"])
def test_no_other_function_can_be_reached(declaring, language, name):
    declaring.expect_log(name)
    reply = CALLERS[language][0](name)(declaring)
    # A port's definition is the administrator's, so its faults are a 500.
    assert reply.status == (500 if language == "port" else 400) and name in reply.text, reply.text


def test_postgresql_picks_the_overload_and_takes_keywords(declaring):
    text = "(grown(s.code).lower() + '!', grown(s.id, factor=3) // 2, call(grown, n=s.id)) for s in Study"
    assert comprehension(text, limit=1)(declaring).json() == {"result": [["diet!", 1, 10]]}
    for call in "grown(s.closed)", "grown(s.id, by=3)", "grown(s)":
        assert comprehension(f"{call} for s in Study")(declaring).json()["error"]["type"] == "TypeError"
