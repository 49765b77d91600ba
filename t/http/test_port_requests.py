"""Reading through ports: shapes, constraints, parameters and their errors."""

import json

import pytest

from servers import ANY_USER, ANY_USER_MODULES

PEOPLE = """
entity: individual
filters:
- named($name) := identity.given_name=$name
- eldest() := !mother
- ge($n) := count(participation)>=$n
with:
- identity?city!='Osaka'
- mother
- participation
- age := 2030-year(identity.birthdate)
"""

FROM = """select string_agg(code, ' ') from (select i.code from individual i
          left join identity real on real.individual_id = i.id
          left join identity d on d.individual_id = i.id and d.city <> 'Osaka'
          left join individual m on m.id = i.mother_id """

CONSTRAINTS = {
    "individual=1007&individual=1002": "where i.code in ('1002', '1007') order by 1",
    "individual": "where false",
    "individual=": "where false",
    "individual.sex=unknown": "where i.sex = 'unknown' order by 1",
    "individual.father=1002&individual.father=1006": "where i.father_id in (2, 6) order by 1",
    "individual.father:null&individual.mother:null=no": "where i.father_id is null and m.id is not null order by 1",
    "individual.mother=1005": "where m.id = 5 order by 1",
    "individual.mother.code:ge=1290": "where m.code >= '1290' order by 1",
    "individual.identity:null=": "where d is null order by 1",
    "individual.identity.surname:contains=o%27p": "where d.surname = 'O''Pine' order by 1",
    "individual.identity.birthdate:lt=3+Mar+1960": "where d.birthdate < '1960-03-03' order by 1",
    "individual.age:gt=70": "where extract(year from real.birthdate) < 1960 order by 1",
    "individual.id:le=1004": "where i.code <= '1004' order by 1",
    "individual.id:sort=desc&*:top=3": "order by 1 desc limit 3",
    "individual:skip=297": "order by 1 offset 297",
    "individual:top=99999999999999999999&individual:skip=298": "order by 1 offset 298",
    "individual.identity.city:sort=asc&individual.sex:sort=desc": "order by d.city nulls first, i.sex desc, 1",
    "individual.identity.birthdate:sort=desc": "order by d.birthdate desc nulls last, 1",
    "individual:named=Zo%C3%AB&individual:eldest": "where real.given_name = 'Zoë' and m is null order by 1",
    "individual:ge=5": "where (select count(*) from participation where individual_id = i.id) >= 5 order by 1",
    "individual.participation.protocol=sleep.lab&individual:top=4": "order by 1 limit 4",
}

ERRORS = {
    "individual.colour=red": "Got unknown arm:\n    colour",
    "Individual=1": "Got unknown arm:\n    Individual",
    "individual:limit=1": "Got unknown constraint operator:\n    limit",
    "individual.sex:top=1": "Got unexpected arm type:\n    expected trunk entity or branch entity; got column",
    "individual.mother:lt=1": "Got unexpected arm type:\n    expected column or calculation; got join entity",
    "individual.age:contains=1": "Got unsupported calculation type:\n    expected text; got integer",
    "individual:top=1&individual:top=2": "Got unexpected number of values:\n    expected 1; got 2",
    "individual:named": "Got unexpected number of arguments:\n    expected 1; got 0",
    "individual:top=-1": "Expected non-negative integer; got:\n    -1",
    "individual:ge=many": "Failed to compile filter:\n    ge",
    "individual=1.2": "Failed to convert value to identity(text):\n    '1.2'",
    "individual.age=1.5": "Failed to convert value to integer:\n    invalid integer literal: expected an integer in a "
                          "decimal format; got '1.5'",
    ":colour=red": "Got unknown parameter:\n    colour",
    ":FORMAT=text%2Fxml": "Got unknown format:\n    text/xml",
}

BODY_ERRORS = [
    ([], "Got ill-formed input:"), ({"limit": 1}, "Got ill-formed input:"),
    ({"constraints": {}}, "Got ill-formed input:"), ({"constraints": [["individual"]]}, "Got ill-formed constraint:"),
    ({"constraints": [[[], 1]]}, "Got ill-formed constraint:"),
    ({"constraints": [["individual", {}]]}, "Cannot recognize value:"),
    ({"constraints": [["individual.code", 1001]]}, "Cannot convert value of type integer to text:"),
    ({"constraints": [["individual", 1001]]}, "Failed to convert value of type integer to identity(text):"),
    ({"constraints": [["individual", "top", 1.0]]}, "Cannot convert value of type decimal to integer:"),
]


@pytest.fixture(scope="module")
def people(server):
    return server.add_port(PEOPLE)


@pytest.mark.parametrize("query", CONSTRAINTS)
def test_constraint_agrees_with_sql(server, registry, people, query):
    answer = server.get(f"{people}?{query}")
    assert answer.status == 200, answer.text
    assert [row["id"] for row in answer.json()["individual"]] == registry.sql(f"{FROM}{CONSTRAINTS[query]}) r").split()


@pytest.mark.parametrize("query", ERRORS)
def test_bad_constraint(server, people, query):
    answer = server.get(f"{people}?{query}")
    shown = query.replace("%2F", "/")
    assert (answer.status, answer.text.partition("Hint:\n")[0]) == (
        400, f"{ERRORS[query]}\nWhile applying constraint:\n    {shown}\n")
    assert answer.headers["Content-Type"] == "text/plain; charset=UTF-8"


@pytest.mark.parametrize("body, message", BODY_ERRORS)
def test_bad_body(server, people, body, message):
    answer = server.post_json(people, body)
    assert (answer.status, answer.text.splitlines()[0]) == (400, message)


def test_body_constraints_merge_with_the_query_string(server, people):
    body = {"constraints": [["individual", ["1002"]], [["individual"], None, "1003"], "individual.id:sort=desc"]}
    rows = server.post_json(people, body, {"individual": "1001"}).json()["individual"]
    assert [row["id"] for row in rows] == ["1003", "1002", "1001"]


def test_sibling_and_nested_lists_agree_with_json_agg(server, registry):
    port = server.add_port("""
        entity: individual
        select: []
        with:
        - {entity: individual_via_mother, select: [], with: [{entity: participation, select: [enrolled]}]}
        - before := code
        - {entity: mother, select: [], with: [{entity: individual_via_mother, select: []}], mask: "code<'1100'"}
        - {entity: participation, select: [], with: [{entity: visit, select: [score]}]}
        - after := code""")
    expected = registry.sql("""
        create temp view part as select p.*, i.code || '.(' || s.code || '.' || r.code || ')' as name
          from participation p join individual i on i.id = individual_id join protocol r on r.id = protocol_id
          join study s on s.id = study_id;
        select json_agg(json_build_object('id', i.code, 'before', i.code, 'after', i.code,
          'individual_via_mother', array(select json_build_object('id', c.code, 'participation',
             array(select json_build_object('id', name, 'enrolled', enrolled) from part
                   where individual_id = c.id order by name)) from individual c where mother_id = i.id order by code),
          'mother', (select json_build_object('id', m.code, 'individual_via_mother', array(select
             json_build_object('id', code) from individual where mother_id = m.id order by code))
             from individual m where m.id = i.mother_id and m.code < '1100'),
          'participation', array(select json_build_object('id', name, 'visit', array(select json_build_object('id',
             visit_id::text, 'score', score) from visit where participation_id = p.id
             order by visit_id offset 1 limit 2))
             from part p where individual_id = i.id order by name)) order by i.code) from individual i""")
    page = {"individual.participation.visit:skip": 1, "individual.participation.visit:top": 2}
    assert server.get(port, page).json() == {"individual": json.loads(expected)}


def test_parameters(server):
    port = server.add_port("[a := $A, b := $b, c := date('2020-01-10')-$c, $a, $b := 1, {parameter: c, default: '2'}]")
    assert server.get(port).json() == {"a": None, "b": 1, "c": "2020-01-08"}
    assert server.get(port + "?:A=05&:b=05&:c=2020-01-01").json() == {"a": "05", "b": 5, "c": 9}
    assert server.post_json(port, {"parameters": {"a": 5, "b": 10**20}}).json()["a"] == 5
    assert server.get(port + "?:b=x").text.startswith("Failed to convert value to integer:")
    assert server.get(port + "?:a=1&:A=2").text.startswith("Got unexpected number of arguments:")


def test_an_untyped_parameter_converts_where_it_is_used(server):
    port = server.add_port("[$p := 'diet.child', n := count(protocol?id()=$p)]")
    assert server.get(port).json() == {"n": 1}
    assert server.get(port + "?:p=").json() == {"n": 0}
    for query in "?:p=diet", "?:p=diet&:DESCRIBE":
        assert server.get(port + query).text.startswith("Failed to convert value to identity(identity(text), text):")


def test_only_httpd_sets_the_user(serve, registry):
    server = serve(registry, ANY_USER, ANY_USER_MODULES)
    port = server.add_port("who := $USER")
    assert server.get(port).json() == {"who": None}
    assert server.get(port, headers={"Authorization": "Basic YW5uOng="}).json() == {"who": "ann"}
    for name in "USER", "user", "User", "USER_":
        assert server.get(port, {f":{name}": "eve"}).status == 400
        assert server.post_json(port, {"parameters": {name: "eve"}}).status == 400


def test_methods_and_body_types(server, people):
    refused = server.request("PUT", people)
    assert (refused.status, refused.headers["Allow"]) == (405, "GET, HEAD, POST")
    assert server.request("POST", people, body="x", headers={"Content-Type": "text/plain"}).status == 415
    assert server.request("POST", people, body="{", headers={"Content-Type": "application/json"}).status == 400
    head = server.request("HEAD", people + "?individual=1001")
    assert (head.status, head.body) == (200, b"")
    assert int(head.headers["Content-Length"]) == len(server.get(people + "?individual=1001").body)


@pytest.mark.parametrize("query, phrase", [("individual=%FF", "invalid UTF-8"), ("individual%00=1", "NUL")])
def test_bad_text(server, people, query, phrase):
    answer = server.get(f"{people}?{query}")
    assert answer.status == 400 and phrase in answer.text
