"""TQL's aggregates."""

import json
from decimal import Decimal

import pytest

from oddities import answer, ask, refusal


def results(server, entity, query, **options):
    return answer(server, entity, tql=query, **options)["Results"]


def in_order(value):
    return [(key, in_order(inner)) for key, inner in value.items()] if isinstance(value, dict) else value


@pytest.mark.parametrize("aggregate, expected", [
    ("Count", 4), ("COUNT(Big)", 2), ("COUNT(Doc)", 2), ("SUM(Big)", 9223372036854775809),
    ("SUM(Small * Small * Small)", 2 * 32767 ** 3 - 343), ("SUM(Single)", 1), ("AVG(N)", Decimal("2.5")),
    ("SUM(N / 2)", 5), ("COUNT(N / (N - 1))", 3), ("SUM(-N + 1)", -6), ("SUM(Span)", "1.03:32:00"),
    ("MAX(Span * 2)", "2.04:10:00"), ("MIN(Span)", "-00:03:00"), ("MAX(Instant - Day)", "1.01:30:00"),
    ("MIN(Level)", "low"), ("MAX(Word)", "Debug the REST API"), ("MAX(Wall)", "2021-01-31T10:00:00.25Z"),
    ("MAX(Token)", "5b932463-0000-4000-8000-00000000000a"), ("MAX(Month(Instant))", "2021-02-01"),
    ("SUM(If(Flag, N, 100))", 204), ("SUM(If(Equal(Level, high), 1, 0))", 2),
    ("SUM(If(LessThan(Small, Big), 1, 0))", 2), ("SUM(If(Equal(Day, Day), 1, 0))", 2),
    ("SUM(If(OrArgs(IsEmpty(Word), Contains(Word, 'bug*')), N, 0))", 8),
    ("SUM(N) WHERE N > 9", 0), ("SUM(Span) WHERE N > 9", "00:00:00"), ("AVG(N) WHERE N > 9", None),
    ("GROUP BY N { COUNT } WHERE N > 9", {}), ("Entities WHERE N > 9", []),
])
def test_values(odd, aggregate, expected):
    assert list(results(odd, "sample", aggregate).values()) == [expected]


@pytest.mark.parametrize("entity, key, expected", [
    ("sample", "Exact", {"(none)": 1, "-2.5": 1, "1.5": 2}),
    ("sample", "Level", {"(none)": 1, "low": 1, "high": 2}),
    ("sample", "Flag", {"(none)": 1, "false": 1, "true": 2}),
    ("sample", "Year(Day)", {"(none)": 2, "2020-01-01": 1, "2021-01-01": 1}),
    ("sample", "Span", {"(none)": 1, "-00:03:00": 1, "01:30:00": 1, "1.02:05:00": 1}),
    ("crate", "Shelf", {"(none)": 1, "1.2": 2, "2.1": 1}),
    ("crate", "Sender", {"(none)": 1, "ann": 2, "cy": 1}),
    ("logline", "Level", {"(none)": 1, "info": 2, "warn": 1}),
    ("search", "Weight", {"(none)": 35, "5": 1, "7": 1, "9": 1}),
])
def test_groups_ascend_by_their_keys(odd, entity, key, expected):
    groups = results(odd, entity, f"GROUP BY {key} {{ COUNT }} AS g")["g"]
    assert [(name, inner["COUNT"]) for name, inner in groups.items()] == list(expected.items())


def test_results_are_named_and_nested_as_written(odd):
    pears = {"Id": "pears", "EntityType": "Crate", "Self": f"{odd.url}/api/crate/pears"}
    query = """Sum( Weight * 2 ), GROUP BY Shelf.Aisle { FACETED Equal(Code, 'a b'), GreaterThan(Weight, 6) AS Heavy
               { count } }, FACETED Equal(X, 2) AS Far { Entities(1), GROUP BY Y { MIN(Code) } } AS 'By place'"""
    assert in_order(results(odd, "crate", query, filter="Code ne 'plums'", top=1)) == in_order({
        "Sum(Weight*2)": 24,
        "GroupByShelf.Aisle": {aisle: {"Faceted": {"Equal(Code,'a b')": {"count": 0}, "Heavy": {"count": heavy}}}
                               for aisle, heavy in [("(none)", 0), ("1", 0), ("2", 1)]},
        "By place": {"Far": {"Entities": [pears], "GroupByY": {"1": {"MIN(Code)": "pears"}}}}})


def test_each_level_agrees_with_plain_sql(server, registry):
    inner = "COUNT AS n, SUM(Weight) AS s, AVG(Score) AS a, MAX(Note) AS m"
    whole = results(server, "visit",
                    f"{inner}, GROUP BY Clinician {{ GROUP BY Status {{ {inner} }} AS g, {inner} }} AS g")
    rows = json.loads(registry.sql(
        "select json_agg(r) from (select array_remove(array[clinician, status::text], null) path, count(*) n, "
        "coalesce(sum(weight), 0) s, avg(score) a, max(note) m from visit group by rollup (clinician, status)) r"),
        parse_float=Decimal)
    assert len(rows) == 16
    for row in rows:
        level = whole
        for key in row.pop("path"):
            level = level["g"][key]
        assert {name: level[name] for name in row} == row


def test_identities_of_several_entities_name_their_groups(server):
    scope = "EntityType IN [Study, Protocol, Participation]"
    groups = results(server, "search", f"GROUP BY Id {{ Entities }} AS g WHERE {scope}")["g"]
    assert {"sleep", "sleep.diary", "1005.(sleep.diary)"} < set(groups)
    assert all([entity["Id"] for entity in inner["Entities"]] == [name] for name, inner in groups.items())


def test_csv_has_a_line_for_each_leaf(odd):
    reply = ask(odd, "crate", tql="GROUP BY Sender { SUM(-Weight) AS 'a,b', Entities(1) } WHERE X = 1", format="csv")
    assert reply.text.split("\r\n") == [
        "Name,Value", '"GroupBySender > (none) > a,b",0',
        f"GroupBySender > (none) > Entities,{odd.url}/api/crate/loose",
        '"GroupBySender > ann > a,b",-14', f"GroupBySender > ann > Entities,{odd.url}/api/crate/apples", ""]


@pytest.mark.parametrize("entity, query, phrase, position", [
    ("sample", "SUM(Word)", "Type mismatch", 1),
    ("sample", "SUM(If(Flag, N))", "Type mismatch", 5),
    ("sample", "FACETED N { COUNT }", "Type mismatch", 9),
    ("shelf", "GROUP BY Crate.Weight { COUNT }", "Type mismatch", 10),
    ("heavy", "COUNT, Entities", "Type mismatch", 8),
    ("sample", "SUM(Sqrt(N))", "Unknown function", 5),
    ("sample", "SUM(N / 0.0)", "Division by zero", 9),
    ("sample", "COUNT, COUNT", "Duplicate name", 8),
    ("sample", "COUNT ORDER BY N", "Syntax error", 7),
])
def test_errors_point_at_the_fault(odd, entity, query, phrase, position):
    assert refusal(odd, entity, tql=query).startswith(f"{phrase} at position {position} of tql: ")
