"""The limits of src/base/limits.h: what is below one is served, and what is past it is refused by name."""

import contextlib
import json
import math
import re

import pytest

from servers import ROOT, Httpd
from workload import LANGUAGES, SCHEMA, add_ports, as_api, name_of

LIMITS = {}
for name, product in re.findall(r"XQ_(\w+) = ([\w *]+)", (ROOT / "src/base/limits.h").read_text()):
    LIMITS[name] = math.prod(int(LIMITS.get(factor.removeprefix("XQ_"), factor)) for factor in product.split(" * "))
BODY, NESTING, HEIGHT, LIST = (LIMITS[f"MAX_{name}"] for name in ["BODY", "NESTING", "HEIGHT", "LIST"])
JSON = {"Content-Type": "application/json"}
POSTED = ["/port/item"]


@pytest.fixture(scope="module")
def database(postgres):
    return as_api(postgres.create(SCHEMA + """
        create table big (like item including all);
        insert into big select n, repeat('x', 1000) from generate_series(1, 1001) n"""))


@pytest.fixture(scope="module")
def server(database):
    # Every recursion must fit a stack far smaller than the usual 8 MB. A sanitizer's frames are larger.
    stack = 8192 if Httpd.environment()["LD_PRELOAD"] else 1024
    with Httpd(database, f"XQueryWrites On\nThreadStackSize {stack * 1024}\nLimitRequestLine 1000000") as httpd:
        httpd.expect_log("Failed to parse")
        yield add_ports(httpd)


def assert_refused(answer, limit, status=400):
    assert answer.status == status and re.search(rf"\b{limit}\b", answer.text), answer.text[:500]


def test_the_manual_gives_each_limit():
    printed = dict(re.findall(r"^\| `XQ_(\w+)` \| ([^|]+) \|", (ROOT / "docs/operations.md").read_text(), re.M))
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
    ("1={" + ",".join(map(str, range(LIST))) + "}", True)], ids=lambda value: str(value)[:12])
def test_a_ports_expression_below_the_limits(server, expression, value):
    assert calculated(server, expression).json() == {"x": value}


# A definition is the administrator's, so its faults are a 500.
@pytest.mark.parametrize("expression, limit", [
    ("+".join("1" * 100000), HEIGHT), ("item" + ".part.item" * 50000, HEIGHT), ("-" * 100000 + "1", HEIGHT),
    ("!" * 100000 + "true", HEIGHT), ("1" + " :text" * 100000, HEIGHT), ("(" * 100000, NESTING),
    ("trim(" * 100000, NESTING), ("1={" + "1," * 200000 + "1}", LIMITS["MAX_TOKENS"])],
    ids=lambda value: str(value)[:12])
def test_a_ports_expression_past_the_limits(server, expression, limit):
    assert_refused(calculated(server, expression), limit, 500)


@pytest.mark.parametrize("definition, limit", [
    ("[" * 100000, NESTING), ("{a: " * 100000, NESTING),
    ("#" * (LIMITS["MAX_DEFINITION"] + 1), LIMITS["MAX_DEFINITION"]),
    ("- &a0 [x, x]\n" + "".join(f"- &a{n + 1} [*a{n}, *a{n}]\n" for n in range(50)), LIMITS["MAX_YAML_NODES"]),
    ("&a [*a]", "alias")], ids=lambda value: str(value)[:12])
def test_yaml_past_the_limits(server, definition, limit):
    assert_refused(server.get(server.add_port(definition)), limit, 500)


@pytest.mark.parametrize("language", LANGUAGES, ids=name_of)
@pytest.mark.parametrize("table, most", [("item", 99), ("big", 1000)])
def test_more_than_max_rows_is_refused_or_paged(database, serve, language, table, most):
    server = add_ports(serve(database, f"XQueryMaxRows {most}"))
    assert len(language.rows(server.get(language.url(table, most, top=most)), table)) == most
    answer = server.get(language.url(table))
    assert answer.status == (200 if language.has_envelope else 400) and "XQueryMaxRows" in answer.text
