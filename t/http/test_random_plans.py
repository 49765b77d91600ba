"""Whichever indexes exist, and so whichever plan is chosen, a question has the answer that plain SQL gives."""

import json
import os

import pytest

import random_trees
from languages import comprehension, get, rows
from mql_client import pages
from servers import Httpd

SEEDS = range(int(os.environ.get("XQUERY_SEEDS", 150)))

# The indexes, and what must be in the SQL of some of the questions with them.
LOOKUP, GROUPED, RANGE, PATTERN = "width_bucket(", " LEFT JOIN (SELECT", "interval '23:59", " LIKE "
ALTERNATIVES, NULLS = "IS TRUE))", "IS NULL) ORDER BY"
BY_KEY, OF_HEIRS = "= ANY(CASE WHEN", "*, tableoid FROM"
VIEW = """create schema behind; alter table sale set schema behind; create view sale as select * from behind.sale;
          grant select (size) on shop to public;"""
HEIR = """create table later () inherits (sale);
          with moved as (delete from sale where n % 2 = 0 returning *) insert into later select * from moved;"""
SCHEMAS = {"keys alone": ("", [LOOKUP, GROUPED, RANGE]),
           "a view, and grants on columns": (random_trees.COLUMN_INDEXES + VIEW, [BY_KEY, GROUPED, NULLS]),
           "an heir": (random_trees.COLUMN_INDEXES + HEIR, [OF_HEIRS, GROUPED, NULLS]),
           "columns": (random_trees.COLUMN_INDEXES, [LOOKUP, GROUPED, RANGE, PATTERN, NULLS]),
           "columns and links": (random_trees.COLUMN_INDEXES + random_trees.LINK_INDEXES + "analyze",
                                 [GROUPED, RANGE, PATTERN, NULLS, ALTERNATIVES])}


@pytest.fixture(scope="module", params=SCHEMAS)
def served(request, postgres):
    indexes, signs = SCHEMAS[request.param]
    with Httpd(postgres.create(random_trees.script() + indexes), "XQueryExplain On") as httpd:
        yield httpd, signs


def in_python(_, question, **more):
    return comprehension(question.python, **more)


def in_odata(table, question, **more):
    return get(f"/api/{table}", {**dict(option.split("=", 1) for option in question.odata), **more})


def from_python(items):
    """Each item has its values, and then its sort keys."""
    return [[from_python(value) if isinstance(value, list) else value for value in item[0]] for item in items]


def from_odata(items):
    return [[item["n"], *(from_odata(value) for value in item.values() if isinstance(value, list))] for item in items]


@pytest.mark.parametrize("ask, read", [(in_python, from_python), (in_odata, from_odata)])
def test_each_plan_gives_what_plain_sql_gives(served, ask, read):
    server, signs = served
    questions = [random_trees.random_tree(seed, ask is in_odata) for seed in SEEDS]
    answers = server.database.sql("set timezone = 'UTC'; set jit = off;"
                                  + "".join(f"select {question.sql};" for _, question in questions)).splitlines()
    assert len(answers) == len(questions) and answers.count("[]") < len(answers) / 2
    for (table, question), answer in zip(questions, answers):
        assert read(rows(server, ask(table, question))) == json.loads(answer), str(question)
        if signs:
            statements = ask(table, question, **{"$explain": "plan"})(server).json()["statements"]
            signs = [sign for sign in signs if not any(sign in statement["sql"] for statement in statements)]
    assert signs == []


@pytest.mark.parametrize("down", [False, True])
def test_pages_by_cursor_join_up_on_either_side_of_the_nulls(served, down):
    server, _ = served
    for name in random_trees.COLUMNS:
        expected = server.database.sql(f"select n from sale order by {name} {'desc' * down}, n").split()
        clause = {"type": "/public/sale", "n": None, name: None, "sort": "-" * down + name, "limit": 7}
        assert [str(item["n"]) for page in pages(server, clause) for item in page] == expected, name


def test_a_far_page_is_that_part_of_the_whole(postgres, serve):
    """Each row is copied until there are enough to skip."""
    server = serve(postgres.create(random_trees.script() + random_trees.COLUMN_INDEXES + f"""
        insert into sale select n + 100 * copy, shop_id, code, part, {", ".join(random_trees.COLUMNS)}
          from sale, generate_series(1, 30) copy"""), "XQueryExplain On")
    far = 0
    for seed in range(40):
        writer = random_trees.Writer(seed, True)
        row = writer.row("sale")
        test, key, down = writer.condition(row, 1), writer.key(row), seed % 2
        skip = writer.pick([1000, 1333, 2785])
        expected = server.database.sql(f"""set timezone = 'UTC'; select n from sale {row.name} where {test.sql}
            order by {key.sql} {"desc nulls last" if down else "nulls first"}, n offset {skip} limit 7""").split()
        options = {"$filter": test.odata, "$orderby": key.odata + " desc" * down, "$skip": skip, "$top": 7}
        assert [str(item["n"]) for item in rows(server, get("/api/sale", options))] == expected, options
        far += bool(expected) and ") keys LIMIT" in server.get("/api/sale", {**options, "$explain": "plan"}).text
    assert far >= 5
