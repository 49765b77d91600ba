"""What holds for every type in every language: an identity has one spelling, and filters agree with sorts."""

import json
import operator
import random
import re
import urllib.parse

import pytest

from languages import comprehension, get, mql, odata, port, tql
from servers import Httpd
from typed_values import TABLES, VALUES, quote, schema

NUMBERS = ["smallint", "bigint", "positive", "numeric", "real", "double precision", "money"]
SIGNS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "==": operator.eq}
WORDS = {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq"}
CONTAINERS = [name for name in VALUES if name in ("bytea", "jsonb") or name.endswith("[]")]


@pytest.fixture(scope="module")
def typed(postgres):
    with Httpd(postgres.create(schema()), "AllowEncodedSlashes NoDecode") as httpd:
        yield httpd


def rows(server, request):
    reply = request(server)
    assert reply.status == 200 and "/api/status/error" not in reply.text, reply.text
    answer = reply.json(parse_float=str)
    return next(answer[key] for key in ["Items", "result", "Results", *answer] if key in answer)


def numbers(server, request):
    return [row["n"] if isinstance(row, dict) else row for row in rows(server, request)]


def query(pairs):
    return urllib.parse.urlencode(pairs)


@pytest.mark.parametrize("suffix", ["", "_part"])
@pytest.mark.parametrize("name", VALUES)
def test_every_way_to_get_an_identity_agrees(typed, name, suffix):
    table = TABLES[name] + suffix
    expected = {row["n"]: row["id"] for row in rows(typed, port(table))}
    assert len(set(expected.values())) == len(VALUES[name])
    ways = {
        "a calculation": {row["n"]: row["i"] for row in rows(typed, port(f"[{table}, {table}.i := id()]"))},
        "mql": {row["n"]: row["id"].removeprefix(f"/public/{table}/")
                for row in rows(typed, mql([{"type": f"/public/{table}", "id": None, "n": None}]))},
        "a collection": {row["n"]: row["Id"] for row in rows(typed, odata(table))},
        "a search": {row["n"]: row["Id"] for row in rows(typed, tql("search", f"EntityType = {table}"))},
        "id()": dict(rows(typed, comprehension(f"(r.n, id(r)) for r in {table}"))),
        "id() in SQL": dict(rows(typed, comprehension(f"(r.n, id(r) + '') for r in {table}"))),
        # Beside another entity, which has no row that passes, the identities are joined as text.
        "a search's groups": {group["n"]: key for key, group in rows(typed, tql(
            "search", f"GROUP BY Id {{ MIN(n) AS n }} AS g WHERE EntityType = {table} OR n = -1"))["g"].items()}}
    assert ways == dict.fromkeys(ways, expected)


@pytest.mark.parametrize("suffix", ["", "_part"])
@pytest.mark.parametrize("name", VALUES)
def test_an_identity_finds_its_row(typed, name, suffix):
    table = TABLES[name] + suffix
    items = rows(typed, odata(table))
    chance = random.Random(table)
    for chosen in [*([item] for item in items), chance.sample(items, 2)]:
        ids = [item["Id"] for item in chosen]
        ways = {
            "port": port(table, query([(table, one) for one in ids])),
            "mql": mql([{"type": f"/public/{table}", "n": None, "id|=": [f"/public/{table}/{one}" for one in ids]}]),
            "tql": tql(table, f"Id IN {json.dumps(ids)}"),
            "$filter": odata(table, filter=f"Id in ({', '.join(map(quote, ids))})"),
            "comprehension": comprehension(f"r.n for r in {table} if id(r) in ids", ids=json.dumps(ids))}
        found = {way: sorted(numbers(typed, request)) for way, request in ways.items()}
        assert found == dict.fromkeys(ways, sorted(item["n"] for item in chosen)), ids
    item = chance.choice(items)
    assert typed.get(item["Self"].removeprefix(typed.url)).json()["n"] == item["n"]
    # A search puts the identity to every entity, most of whose keys it is no value of.
    assert (item["Self"], item["n"]) in [
        (row["Self"], row["n"]) for row in rows(typed, tql("search", f"Id = {json.dumps(item['Id'])}", top=99))]


def text_of(value):
    return value if isinstance(value, str) else json.dumps(value)


def json_of(name, value):
    return text_of(value) if name in NUMBERS else json.dumps(value)


def odata_literal(name, value):
    if name == "interval":
        sign, days, *clock = re.fullmatch(r"(-?)(?:(\d+)\.)?(\d+):(\d+):(.+)", value).groups("0")
        return "duration'%sP%sDT%sH%sM%sS'" % (sign, days, *clock)
    return text_of(value) if name in (*NUMBERS, "boolean", "date", "timestamp", "timestamptz") else quote(value)


def mql_filter(name, sign, row):
    key = "v" if sign == "==" else "v" + sign
    return get("/api/service/mqlread", {"query": '[{"type": "/public/%s", "n": null, "%s": %s}]'
                                        % (TABLES[name], key, json_of(name, row["v"]))})


def python_filter(name, sign, row):
    """A duration has no literal, so it is taken from its row."""
    table = TABLES[name]
    value = f"max_(s.v for s in {table} if s.n == {row['n']})" if name == "interval" else "p"
    return comprehension(f"r.n for r in {table} if r.v {sign} {value}", p=json_of(name, row["v"]))


# For each language: a request for a type's rows in order, and one for those that compare so with one of them.
COMPARISONS = {
    "port": (lambda table: port(table, f"{table}.v:sort=asc"),
             lambda name, sign, row: port(TABLES[name], query({f"{TABLES[name]}.v:{WORDS[sign]}": text_of(row["v"])}))),
    "mql": (lambda table: mql([{"type": f"/public/{table}", "n": None, "v": None, "sort": "v"}]), mql_filter),
    "tql": (lambda table: tql(table, "ORDER BY v"),
            lambda name, sign, row: tql(TABLES[name], f"v {sign.replace('==', '=')} {json.dumps(text_of(row['v']))}")),
    "odata": (lambda table: odata(table, orderby="v"),
              lambda name, sign, row: odata(TABLES[name], filter=f"v {WORDS[sign]} {odata_literal(name, row['v'])}")),
    "comprehension": (
        lambda table: comprehension(f"these(({{'n': r.n, 'v': r.v}} for r in {table}), ordering=lambda d: +d.v)"),
        python_filter)}


def can_compare(language, name):
    """The manual says that a language refuses the others."""
    if name == "boolean":
        return language not in ("port", "mql")
    return name not in CONTAINERS or language in ("port", "mql")


@pytest.mark.parametrize("language, name", [
    (language, name) for language in COMPARISONS for name in VALUES if can_compare(language, name)])
def test_filtering_agrees_with_sorting(typed, language, name):
    sort, compare = COMPARISONS[language]
    ordered = rows(typed, sort(TABLES[name]))
    assert len(ordered) == len(VALUES[name])
    for place, row in enumerate(ordered):
        if (language, name) == ("port", "jsonb"):
            row = {**row, "v": VALUES[name][row["n"]]}
        for sign, holds in SIGNS.items():
            expected = [other["n"] for at, other in enumerate(ordered) if holds(at, place)]
            assert sorted(numbers(typed, compare(name, sign, row))) == sorted(expected), (sign, row)


@pytest.mark.parametrize("name", ["inet", "int4range", "pair", "ext.ltree", "macaddr", "uuid", "time"])
def test_a_value_that_is_not_of_the_type_equals_nothing(typed, name):
    table = TABLES[name]
    known = rows(typed, odata(table))[0]
    listed = ["no way", known["v"], "nor this"]
    for request, expected in [
            (tql(table, "v = 'no way'"), []), (tql(table, f"v IN {json.dumps(listed)}"), [known["n"]]),
            (tql(table, "v != 'no way'"), range(len(VALUES[name]))), (odata(table, filter="v eq 'no way'"), []),
            (comprehension(f"r.n for r in {table} if r.v in {listed}"), [known["n"]]),
            (mql([{"type": f"/public/{table}", "n": None, "id|=": [f"/public/{table}/'no way'"]}]), [])]:
        assert sorted(numbers(typed, request)) == list(expected)


def test_such_a_value_has_no_place_in_the_order(typed):
    for request in [tql(TABLES["inet"], "v > '10.'"), odata(TABLES["inet"], filter="v gt '10.'"),
                    comprehension(f"r for r in {TABLES['inet']} if r.v > '10.'")]:
        reply = request(typed)
        assert reply.status == 400 and "'10.' is not a value of the type inet" in reply.text


def test_a_list_of_many_such_values_is_refused(typed):
    reply = tql(TABLES["inet"], f"v IN [{','.join(['x%d' % n for n in range(500)])}]")(typed)
    assert reply.status == 400 and "are not of the type inet" in reply.text
