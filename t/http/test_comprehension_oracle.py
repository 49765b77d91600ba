"""Random comprehensions must give what Python gives. XQUERY_QUERIES sets how many are tried."""

import os
from fractions import Fraction

import pytest

import python_oracle
from languages import comprehension
from random_queries import NAMED_VALUES, random_query

QUERIES = int(os.environ.get("XQUERY_QUERIES", 400))
BATCH = 50


@pytest.fixture(scope="module")
def tables(registry):
    return python_oracle.load(registry)


@pytest.mark.parametrize("first", range(0, QUERIES, BATCH))
def test_random_queries_agree_with_python(server, tables, first):
    disagreements = []
    answered = 0
    for text in map(random_query, range(first, first + BATCH)):
        expected = python_oracle.evaluate(text, tables, NAMED_VALUES)
        reply = server.post_json("/api/service/query", {"q": text, **NAMED_VALUES})
        answered += bool(expected)
        if not python_oracle.agrees(expected, reply.json(parse_float=Fraction).get("result")):
            disagreements.append(f"{text}\n  Python: {str(expected)[:300]}\n  module: {reply.text[:300]}")
    assert not disagreements, "\n".join(disagreements)
    assert answered > BATCH / 3


def test_a_different_answer_is_noticed(server, tables):
    text = "[(s, s.budget / 3, [p.code for p in s.protocol]) for s in Study]"
    answer = comprehension(text)(server).json(parse_float=Fraction)["result"]
    assert python_oracle.agrees(python_oracle.evaluate(text, tables, {}), answer)
    for old, new in ("/ 3", "/ 3.000001"), ("p.code", "p.title"), ("(s,", "(None,"), ("Study", "Study if s.budget"):
        assert not python_oracle.agrees(python_oracle.evaluate(text.replace(old, new), tables, {}), answer)
