"""The limits of src/base/limits.h: what is below one is served, and what is past it is refused by name."""

import contextlib
import json
import re

import pytest

from limits import LIMITS
from servers import ROOT, Httpd
from workload import LANGUAGES, SANITIZED, SCHEMA, add_ports, as_api, name_of

BODY, NESTING, HEIGHT, LIST = (LIMITS[f"MAX_{name}"] for name in ["BODY", "NESTING", "HEIGHT", "LIST"])
JSON = {"Content-Type": "application/json"}
MQLREAD, QUERY = "/api/service/mqlread", "/api/service/query"
POSTED = ["/port/item", MQLREAD, QUERY]


@pytest.fixture(scope="module")
def database(postgres):
    # With one part for each item, no plan for a long path can multiply the rows.
    return as_api(postgres.create(SCHEMA + """
        create table big (like item including all);
        insert into big select n, repeat('x', 1000) from generate_series(1, 1001) n;
        delete from part where number % 2 = 1;
        analyze"""))


@pytest.fixture(scope="module")
def server(database):
    # Every recursion must fit a stack far smaller than the usual 8 MB. A sanitizer's frames are larger.
    stack = 8192 if SANITIZED else 1024
    directives = f"XQueryWrites On\nXQueryExplain On\nThreadStackSize {stack * 1024}\nLimitRequestLine 2000000"
    with Httpd(database, directives) as httpd:
        httpd.expect_log("Failed to parse", "Got more than")
        yield add_ports(httpd)


def short(value):
    return str(value)[:12]


def assert_refused(answer, limit, status=400):
    assert answer.status == status and re.search(rf"\b{limit}\b", answer.text), answer.text[:500]


def test_the_manual_gives_each_limit():
    printed = dict(re.findall(r"^\| `XQ_(\w+)` \| ([^|]+) \|", (ROOT / "docs/limits.md").read_text(), re.M))
    units = {"KiB": 1024, "MiB": 1024 * 1024}
    assert {name: int(text.split()[0].replace(",", "")) * units.get(text.split()[-1], 1)
            for name, text in printed.items()} == LIMITS


@pytest.mark.parametrize("path", POSTED)
def test_a_body_that_is_announced_as_too_large_is_not_waited_for(server, path):
    answer = server.request("POST", path, headers={**JSON, "Content-Length": str(BODY + 1)})
    assert_refused(answer, BODY, 413)


@pytest.mark.parametrize("path", POSTED)
def test_a_chunked_body_is_counted(server, path):
    with contextlib.closing(server.connect()) as connection:
        connection.putrequest("POST", path)
        for header in {**JSON, "Transfer-Encoding": "chunked"}.items():
            connection.putheader(*header)
        connection.endheaders(b"%x\r\n%s\r\n" % (BODY + 1, b" " * (BODY + 1)))
        reply = connection.getresponse()
        assert reply.status == 413 and str(BODY).encode() in reply.read()


def test_a_body_of_the_largest_size_is_read(server):
    body = '{"constraints": [["item", 7]]}'.rjust(BODY)
    assert len(server.request("POST", "/port/item", body=body, headers=JSON).json()["item"]) == 1


@pytest.mark.parametrize("path", POSTED)
@pytest.mark.parametrize("opening", ["[", '{"a":'])
def test_deep_json_is_refused(server, path, opening):
    assert_refused(server.request("POST", path, body=opening * 1000000, headers=JSON), NESTING)


def test_the_length_of_a_ports_list(server):
    assert len(server.post_json("/port/item", {"constraints": [["item.code", [*range(LIST)]]]}).json()["item"]) == 100
    assert_refused(server.post_json("/port/item", {"constraints": [["item.code", [*range(LIST + 1)]]]}), LIST)


def test_the_number_of_constraints(server):
    most = LIMITS["MAX_CONSTRAINTS"]
    assert_refused(server.get("/port/item", [(f"item.f{n}", 1) for n in range(most + 1)]), most)


def test_the_records_of_a_write(server):
    assert_refused(server.post_json("/port/item", {"new": {"item": [{}] * (LIST + 1)}}), LIST)


def calculated(server, expression):
    return server.get(server.add_port(json.dumps(f"x := {expression}")))


@pytest.mark.parametrize("expression, value", [
    ("+".join("1" * (HEIGHT - 10)), HEIGHT - 10), ("|".join(["false"] * (HEIGHT - 10)), False),
    ("(" * (NESTING - 2) + "1" + ")" * (NESTING - 2), 1), ("trim(" * 60 + "' a '" + ")" * 60, "a"),
    ("1={" + ",".join(map(str, range(LIST))) + "}", True)], ids=short)
def test_a_ports_expression_below_the_limits(server, expression, value):
    assert calculated(server, expression).json() == {"x": value}


# A definition is the administrator's, so its faults are a 500.
@pytest.mark.parametrize("expression, limit", [
    ("+".join("1" * 100000), HEIGHT), ("item" + ".part.item" * 50000, HEIGHT), ("-" * 100000 + "1", HEIGHT),
    ("!" * 100000 + "true", HEIGHT), ("1" + " :text" * 100000, HEIGHT), ("(" * 100000, NESTING),
    ("trim(" * 100000, NESTING), ("1={" + "1," * 200000 + "1}", LIMITS["MAX_TOKENS"])],
    ids=short)
def test_a_ports_expression_past_the_limits(server, expression, limit):
    assert_refused(calculated(server, expression), limit, 500)


@pytest.mark.parametrize("definition, limit", [
    ("[" * 100000, NESTING), ("{a: " * 100000, NESTING),
    ("#" * (LIMITS["MAX_DEFINITION"] + 1), LIMITS["MAX_DEFINITION"]),
    ("- &a0 [x, x]\n" + "".join(f"- &a{n + 1} [*a{n}, *a{n}]\n" for n in range(50)), LIMITS["MAX_YAML_NODES"]),
    (json.dumps(["item", *(f"item.f{n} := {n}" for n in range(30000))]), LIMITS["MAX_COLUMNS"]),
    ("&a [*a]", "alias")], ids=short)
def test_yaml_past_the_limits(server, definition, limit):
    assert_refused(server.get(server.add_port(definition)), limit, 500)


def numbers(count):
    return ",".join(map(str, range(count)))


def ask(server, language, text):
    if language == "comprehension":
        return server.post_json(QUERY, {"q": f"r for r in item if {text}"})
    return server.get("/api/item", {language: text, "$top": 100})


# Each is a language, a condition of a given size that only item 1 meets, and the limit on that size.
GROWING = [
    ("tql", lambda n: "(" * n + "code = 1" + ")" * n, NESTING),
    ("tql", lambda n: "NOT NOT " * (n // 2) + "code = 1", NESTING),
    ("tql", lambda n: "part.item." * (n // 2) + "code = 1", NESTING),
    ("tql", lambda n: "part IN { item IN { " * (n // 2) + "code = 1" + " } }" * (n // 2), NESTING),
    ("tql", lambda n: f"code < 2 AND code IN [{numbers(n)}]", LIST),
    ("$filter", lambda n: "(" * n + "code eq 1" + ")" * n, NESTING),
    ("$filter", lambda n: "not not " * (n // 2) + "(code eq 1)", NESTING),
    ("$filter", lambda n: "trim(" * n + "label" + ")" * n + " eq 'item 1'", NESTING),
    ("$filter", lambda n: "code" + " add 0" * n + " eq 1", HEIGHT),
    ("$filter", lambda n: f"code lt 2 and code in ({numbers(n)})", LIST),
    ("comprehension", lambda n: "(" * n + "r.code == 1" + ")" * n, NESTING),
    ("comprehension", lambda n: "abs(" * n + "r.code" + ")" * n + " == 1", NESTING),
    ("comprehension", lambda n: "r.code" + "+0" * n + " == 1", HEIGHT),
    ("comprehension", lambda n: f"r.code < 2 and r.code in [{numbers(n)}]", LIST)]


@pytest.mark.parametrize("language, condition, limit", GROWING,
                         ids=[f"{language} {condition(2)}" for language, condition, _ in GROWING])
def test_a_condition_grows_up_to_its_limit(server, language, condition, limit):
    answer = ask(server, language, condition(limit - 10))
    assert answer.status == 200, answer.text[:500]
    assert [row["code"] for row in answer.json()["result" if language == "comprehension" else "Items"]] == [1]
    assert_refused(ask(server, language, condition(max(limit + 2, 20000))), limit)


@pytest.mark.parametrize("language, test, joint", [("tql", "code = 1", " OR "), ("$filter", "code eq 1", " or ")])
def test_alternatives_are_bounded_only_by_their_tokens(server, language, test, joint):
    assert len(ask(server, language, joint.join([test] * 2000)).json()["Items"]) == 1
    assert_refused(ask(server, language, joint.join([test] * 65000)), LIMITS["MAX_TOKENS"])


def test_the_planner_is_given_few_of_many_subqueries_to_order(server):
    condition = " AND ".join(f"part IN {{ number < {n} }}" for n in range(61, 1, -1))
    assert [row["code"] for row in ask(server, "tql", condition).json()["Items"]] == [1]
    options = {"tql": condition, "$inlinecount": "none", "$explain": "plan"}
    [statement] = server.get("/api/item", options).json()["statements"]
    assert sum(bool(re.search("Join  |Nested Loop", line)) for line in statement["plan"]) == 8


def test_the_depth_of_an_expansion(server):
    most = LIMITS["MAX_EXPANSION"]
    path = ["part", "item"] * most
    assert server.get("/api/item/1", {"$expand": "/".join(path[:most])}).status == 200
    assert_refused(server.get("/api/item/1", {"$expand": "/".join(path[:most + 1])}), most)


@pytest.mark.parametrize("clauses, limit", [
    (lambda n: {"any:code|=": [*range(n)]}, LIST),
    (lambda n: {"label": None, "sort": ["label"] * n}, LIMITS["MAX_SORT_KEYS"]),
    (lambda n: {"label~=": "item".ljust(n)}, LIMITS["MAX_PATTERN"]),
    (lambda n: {f"p{place}:label": None for place in range(n - 1)}, LIMITS["MAX_MQL_KEYS"])],
    ids=["list", "sort", "pattern", "keys"])
def test_an_mql_query_grows_up_to_its_limit(server, clauses, limit):
    def read(size):
        query = [{"type": "/public/item", "code": 1, **clauses(size)}]
        return server.post_json(MQLREAD, {"query": query}).json()

    assert [row["code"] for row in read(limit - 10)["result"]] == [1]
    assert re.search(rf"\b{limit}\b", read(limit + 2)["messages"][0]["message"])


@pytest.mark.parametrize("language", LANGUAGES, ids=name_of)
@pytest.mark.parametrize("table, most", [("item", 99), ("big", 1000)])
def test_more_than_max_rows_is_refused_or_paged(database, serve, language, table, most):
    server = add_ports(serve(database, f"XQueryMaxRows {most}"))
    assert len(language.rows(server.get(language.url(table, most, top=most)), table)) == most
    answer = server.get(language.url(table))
    assert answer.status == (200 if language.has_envelope else 400) and "XQueryMaxRows" in answer.text
