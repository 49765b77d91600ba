"""Seeded random questions get the same answer from the OData service, page by page, as from SQL."""

import random
import types

import pytest

import zoo
from servers import Httpd
from test_random_reads import OWN, by_sql, in_odata, in_sql, random_question, stock  # noqa: F401

GROUPINGS = {**{name: [name] for name in OWN}, "shelf/floor": ["number is not null", "floor"]}
AGGREGATES = {"size with sum": "sum(size)", "price with max": "max(price)", "word with min": "min(word)",
              "day with countdistinct": "count(distinct day)", "size mul price with sum": "sum(size * price)",
              "$count": "count(*)"}


@pytest.fixture(scope="module")
def service(stock):  # noqa: F811
    with Httpd(stock[1], zoo.LOCATION) as httpd:
        yield httpd


def options_of(question):
    """The very options that the collections are asked with."""
    params = in_odata(question)(types.SimpleNamespace(get=lambda path, params, headers: params))
    return {name[1:]: value for name, value in params.items()}


def walk(service, chance, **options):
    return [zoo.bare(item) for page in zoo.pages(service, "item", chance.choice([2, 7, 100]), **options)
            for item in page]


def test_pages_have_the_rows_that_sql_gives(service):
    questions = [random_question(seed, seed % 4 == 0) for seed in range(120)]
    for seed, (question, rows) in enumerate(zip(questions, by_sql(service.database, questions, False))):
        assert [item["n"] for item in walk(service, random.Random(seed), **options_of(question))] == rows, question


def test_groups_have_the_values_that_sql_gives(service):
    cases = []
    for seed in range(80):
        chance, question = random.Random(seed), random_question(seed, False)
        paths, aggregates = chance.sample(list(GROUPINGS), chance.randint(1, 2)), chance.sample(list(AGGREGATES), 2)
        keys = [key for path in paths for key in GROUPINGS[path]]
        sequence = (f"filter({options_of(question)['filter']})/groupby(({','.join(paths)}),"
                    f"aggregate({aggregates[0]} as a,{aggregates[1]} as b))")
        rows = in_sql(question, False).removeprefix("select n ").partition(" order by ")[0]
        cases.append((sequence, f"select {', '.join(GROUPINGS[path][-1] for path in paths)}, "
                                f"{', '.join(AGGREGATES[name] for name in aggregates)} {rows} "
                                f"group by {', '.join(keys)} "
                                f"order by {', '.join(key + ' nulls first' for key in keys)}; select 'end';"))
    answers = service.database.sql("".join(sql for _, sql in cases)).split("end")
    assert sum(bool(text.strip()) for text in answers) > 50
    for (sequence, _), text in zip(cases, answers):
        groups = [[value["floor"] if isinstance(value, dict) else value for value in item.values()]
                  for item in walk(service, random.Random(sequence), apply=sequence)]
        assert ["|".join("" if value is None else str(value) for value in group) for group in groups] == text.split()
