"""MQL's clauses, operators, directives and schema, with plain SQL on the demo's data as the judge."""

import pytest

from mql_client import failure, identities, read, statements

PEOPLE = "select i.code from individual i left join identity d on d.individual_id = i.id where {} order by i.code"
JOINED = "exists (select from participation p where p.individual_id = i.id and {})"
IN_PROTOCOL = JOINED.format("p.protocol_id = {}")


@pytest.mark.parametrize("constraints, condition", [
    ({"sex": "unknown"}, "sex = 'unknown'"),
    ({"sex": "other"}, "false"),
    ({"code>": "1010", "code<=": "1020", "code!=": "1015"}, "code between '1011' and '1020' and code <> '1015'"),
    ({"mother_id!=": 1}, "mother_id <> 1"),
    ({"mother": "/public/individual/1005"}, "mother_id = 5"),
    ({"mother": {"id": None}, "father": {"id": None, "optional": "forbidden"}},
     "mother_id is not null and father_id is null"),
    ({"identity|=": ["Ada", "Zoë"]}, "given_name in ('Ada', 'Zoë')"),
    ({"identity": {"city": {"value": None, "optional": "forbidden"}}}, "surname is not null and city is null"),
    ({"identity": {"birthdate": "1960"}}, "extract(year from birthdate) = 1960"),
    ({"identity": {"birthdate>": "1960-02", "birthdate<=": "1962"}}, "birthdate between '1960-03-01' and '1962-12-31'"),
    ({"a:participation": {"protocol": "Children"}, "b:participation": [{"protocol": "Sleep Diary", "limit": 0}]},
     f"{IN_PROTOCOL.format(1)} and {IN_PROTOCOL.format(7)}"),
    ({"participation": [{"enrolled>=": "2020-10", "enrolled<": "2021"}]},
     JOINED.format("enrolled between '2020-10-01' and '2020-12-31'")),
    ({"participation": {"return": "count", "optional": "forbidden"}}, "not " + JOINED.format("true")),
    ({"!/public/individual/father": [{"sex": "unknown"}]},
     "i.id in (select father_id from individual where sex = 'unknown')"),
    ({"a:type": "/public/study"}, "false"),
    ({"/public/study/code": "diet"}, "false"),
])
def test_constraints_choose_the_rows_that_sql_does(server, registry, constraints, condition):
    expected = registry.sql(PEOPLE.format(condition)).split()
    assert bool(expected) == (condition != "false")
    assert identities(server, "individual", {**constraints, "limit": 1000}) == expected


@pytest.mark.parametrize("clause, order", [
    ({"sex": None, "sort": "-sex"}, "sex desc"),
    ({"identity": {"city": None, "birthdate": {"value": None, "optional": True}, "optional": True},
      "sort": "identity.city,-identity.birthdate.value"}, "city, birthdate desc"),
    ({"mother": None, "sort": ["-mother", "-id"]}, "mother_id desc, i.code desc"),
    ({"participation": {"return": "count", "optional": True}, "sort": "-participation.count"},
     "(select count(*) from participation p where p.individual_id = i.id) desc"),
    ({"participation": [{"enrolled": None, "sort": "-enrolled", "optional": True}], "sort": "participation.enrolled"},
     "(select max(enrolled) from participation p where p.individual_id = i.id)"),
])
def test_sorting_agrees_with_sql_and_precedes_the_default_limit(server, registry, clause, order):
    expected = registry.sql(PEOPLE.format("true").replace("order by", f"order by {order},")).split()
    assert identities(server, "individual", clause) == expected[:100]


@pytest.mark.parametrize("key, side, answer", [
    ("title", [], ["Memory in Later Life"]),
    ("title", {}, {"type": "/type/text", "lang": "/lang/en", "value": "Memory in Later Life"}),
    ("closed", [{}], [{"type": "/type/boolean", "value": True}]),
    ("/public/study/id", None, 3),
    ("guid", None, "#" + b"/public/study/memory".hex()),
    ("type", {}, {"id": "/public/study", "name": "study", "type": ["/type/type"]}),
    ("protocol", None, "Baseline Testing"),
    ("protocol", [{}], [{"id": "/public/protocol/memory.baseline", "name": "Baseline Testing",
                         "type": ["/public/protocol"]}]),
    ("protocol", [{"return": "count"}], [1]),
    ("protocol", {"code": "none", "optional": True}, None),
    ("protocol", {"code": "none", "optional": True, "return": "count"}, 0),
    ("/public/visit/score", [], []),
])
def test_each_right_side_has_its_form(server, key, side, answer):
    assert read(server, {"id": "/public/study/memory", key: side})[key] == answer


def test_index_follows_identity_and_count_ignores_the_limit(server):
    protocols = [{"code": None, "index": None, "count": None, "sort": "-code", "limit": 2}]
    assert read(server, {"id": "/public/study/heart", "protocol": protocols})["protocol"] == [
        {"code": "relative", "index": 1, "count": 3}, {"code": "exercise", "index": 0, "count": 3}]


def test_an_operator_narrows_what_its_key_returns(server):
    assert read(server, [{"type": "/public/study", "protocol": [], "protocol~=": "c*"}]) == [
        {"type": "/public/study", "protocol": names} for names in (["Children"], ["Control Group", "Close Relatives"])]


def test_uniqueness_binds_only_the_matches_that_are_returned(server):
    studies = {"type": "/public/study", "code>=": "memory", "protocol": None}
    message = failure(server, [studies])
    assert (message["kind"], message["path"], message["info"]) == ("mql/result", "protocol", {"count": 2})
    assert read(server, [{**studies, "limit": 1}], cursor=True)[0]["protocol"] == "Baseline Testing"
    assert [row["protocol"] for row in read(server, [studies], uniqueness_failure="soft")] == [
        "Baseline Testing", "Sleep Diary", None]


def test_a_uniqueness_error_after_many_rows_still_gets_its_envelope(server):
    visits = [{"type": "/public/visit", "*": {}, "limit": 500}]
    assert len(str(read(server, visits))) > 200000
    late = {"code": None, "a:protocol": [{"participation": [{"visit": [{"*": None}]}]}], "protocol": None}
    query = [{"type": "/public/study", "code|=": ["memory", "sleep"], **late}]
    assert failure(server, query)["message"].endswith("Got 2")


def test_a_clause_with_no_type_ranges_over_all_types(server):
    assert read(server, [{"name~=": "sleep", "id": None, "type": None}]) == [
        {"id": "/public/protocol/sleep.diary", "type": "/public/protocol"},
        {"id": "/public/study/sleep", "type": "/public/study"}]


def test_the_schema_is_queried_like_rows(server):
    assert read(server, {"id": "/public/identity", "default_property": None, "domain": None, "properties": [
        {"name": None, "expected_type": None, "reverse_property": None, "unique": None,
         "name|=": ["individual", "birthdate"]}
    ]}) == {"id": "/public/identity", "default_property": "name", "domain": "/public", "properties": [
        {"name": "birthdate", "expected_type": "/type/datetime", "reverse_property": None, "unique": True},
        {"name": "individual", "expected_type": "/public/individual", "unique": True,
         "reverse_property": "/public/individual/identity"}]}


@pytest.mark.parametrize("keys, kind, phrase, path", [
    ({"code": ["a"]}, "parse", "Can't put raw values into a list", "code"),
    ({"protocol": [{"id": None}, {"id": None}]}, "parse", "list with one element", "protocol"),
    ({"a b": None}, "parse", "is not a valid MQL key", "a b"),
    ({"protocol": {"limit": 1}}, "parse", "Clause must not be empty", "protocol"),
    ({"create": "unless_exists"}, "parse", "Can't use write directive", "create"),
    ({"!protocol": []}, "parse", "Can't use unqualified", "!protocol"),
    ({"*": {"id": None}}, "parse", "Can't put a complex query after", "*"),
    ({"code|=": []}, "parse", "takes a non-empty list of values", "code|="),
    ({"code<": None}, "parse", "takes a single value", "code<"),
    ({"code~=": "^-$"}, "parse", "Invalid pattern", "code~="),
    ({"limit": -1}, "parse", "must be a non-negative integer", "limit"),
    ({"index": None}, "parse", "Can't specify index", "index"),
    ({"*": None, "sort": "code"}, "parse", "Unable to locate", "sort"),
    ({"code": [], "sort": "code"}, "parse", "Must sort on a single value", "sort"),
    ({"!/public/study/code": None}, "type", "Can't reverse", "!/public/study/code"),
    ({"code": 5}, "type", "but the expected type is /type/text", "code"),
    ({"budget~=": "5"}, "type", "Can't use ~= on type", "budget~="),
    ({"id<": "/public/study/z"}, "type", "Can't use comparison operator", "id<"),
    ({"started": "2021-02-29"}, "type", "as a /type/datetime", "started"),
    ({"mid": None}, "type", "is not supported", "mid"),
    ({"code": {"value": None, "timestamp": None}}, "type", "is not supported", "code.timestamp"),
])
def test_a_bad_query_names_its_fault_and_place(server, keys, kind, phrase, path):
    message = failure(server, [{"type": "/public/study", **keys}])
    assert (message["kind"], message["path"]) == (f"mql/{kind}", path)
    assert phrase in message["message"]


def test_a_nested_query_is_one_statement_however_many_rows_match(serve, registry):
    server = serve(registry, "XQueryExplain On")
    visits = [{"score": None, "count": None, "index": None, "limit": 9}]
    texts = set()
    for studies in ["diet", "none"], ["diet", "heart", "memory", "sleep"]:
        query = [{"type": "/public/study", "code|=": studies,
                  "protocol": [{"*": None, "participation": [{"individual": {}, "visit": visits}]}]}]
        (statement,) = statements(server, query)
        texts.add(statement["sql"])
    assert len(texts) == 1
    assert "diet" not in texts.pop()
