"""Seeded random predicates, sorts and pages give the same rows in every language as in SQL."""

import dataclasses
import json
import random
import urllib.parse

import pytest

from languages import comprehension, mql, odata, port, tql
from mql_client import pages, read
from servers import Httpd

ROWS = 60
# Few values, so that there are many ties. Every column but the key also has nulls.
COLUMNS = {"size": ("integer", [-1, 0, 9, 10]), "price": ("numeric", [0.5, 2.25, 10.5]),
           "word": ("text", ["ant", "bee", "cat", "it's"]), "day": ("date", ["1999-12-31", "2020-02-29", "2020-03-01"]),
           "shelf.floor": ("integer", [1, 2, 3])}
OWN = [name for name in COLUMNS if "." not in name]
# Members of a document. Each also holds values of other kinds, JSON's null, or nothing.
MEMBERS = {"spec.watts": ("number", [-1, 9, 10, 10.5]), "spec.box.Colour": ("string", ["ant", "bee", "it's"])}
STRAYS = [None, True, 3, "lots", {"Colour": 1}]
TAGS = ["hot", "cold", "it's"]
ODATA_SIGNS = {"=": "eq", "<": "lt", "<=": "le", ">": "gt", ">=": "ge"}


def quoted(value):
    return "'" + value.replace("'", "''") + "'" if isinstance(value, str) else "null" if value is None else str(value)


def random_document(chance):
    watts, colour = (chance.choice(values * 2 + STRAYS) for _, values in MEMBERS.values())
    parts = {"watts": watts, "box": chance.choice([{"Colour": colour}] * 6 + STRAYS)}
    return chance.choice([json.dumps({key: value for key, value in parts.items() if chance.random() < 0.9})] * 9
                         + [None, "7"])


def random_tags(chance):
    return chance.choice([None, *("{%s}" % ",".join(chance.sample([*TAGS, "NULL"], size)) for size in range(4))])


@pytest.fixture(scope="module")
def stock(postgres):
    chance = random.Random(0)
    items = [[n, *(chance.choice([None, *COLUMNS[name][1]]) for name in OWN), chance.choice([None, 1, 2, 3, 4]),
              random_document(chance), random_tags(chance)] for n in chance.sample(range(1000), ROWS)]
    database = postgres.create(f"""
        create table shelf (number integer primary key, floor integer);
        insert into shelf values (1, 3), (2, 1), (3, null), (4, 2);
        create table item (n integer primary key, {", ".join(f"{name} {COLUMNS[name][0]}" for name in OWN)},
                           shelf_id integer references shelf, spec jsonb, tags text[]);
        insert into item values {", ".join("(%s)" % ", ".join(map(quoted, item)) for item in items)}""")
    with Httpd(database) as httpd:
        yield httpd, database


@dataclasses.dataclass
class Question:
    """A predicate is (AND, parts), (OR, parts), (NOT, part), (NULL, column), (HAS, tag) or (sign, column, value)."""
    predicate: tuple
    keys: list  # of (column, is descending)
    skip: int
    top: int


def random_test(chance, is_plain):
    column = chance.choice([*COLUMNS, *MEMBERS])
    if not is_plain and chance.random() < 0.15:
        return "HAS", chance.choice(TAGS)
    if not is_plain and chance.random() < 0.2:
        return "NULL", column
    return chance.choice(list(ODATA_SIGNS)), column, chance.choice((COLUMNS | MEMBERS)[column][1])


def random_predicate(chance, depth):
    kind = chance.choice(["AND", "OR", "OR", "NOT", "test"]) if depth else "test"
    if kind == "test":
        return random_test(chance, False)
    return kind, [random_predicate(chance, depth - 1) for _ in range(1 if kind == "NOT" else 2)]


def random_question(seed, is_plain):
    """A plain one is a conjunction of comparisons, which is all that MQL can say."""
    chance = random.Random(seed)
    predicate = (("AND", [random_test(chance, True) for _ in range(chance.randint(1, 2))]) if is_plain
                 else random_predicate(chance, 3))
    keys = [(name, chance.random() < 0.5) for name in chance.sample([*OWN, "spec.watts"], chance.randint(0, 3))]
    return Question(predicate, keys, chance.choice([0, 0, 1, 7]), chance.choice([1, 5, 100]))


def spell(predicate, forms, test):
    """`forms` has AND, OR, NOT, NULL and HAS. A comparison with a null is false in each, so NOT makes it true."""
    kind, operand, *value = predicate
    if kind in ("AND", "OR"):
        return "(" + forms[kind].join(spell(part, forms, test) for part in operand) + ")"
    if kind == "NOT":
        return forms[kind] % spell(operand[0], forms, test)
    return forms[kind](operand) if kind in ("NULL", "HAS") else test(kind, operand, *value)


def sql_path(column, is_tested=False):
    if column not in MEMBERS:
        return column
    member, kind = "spec #> '{%s}'" % ",".join(column.split(".")[1:]), MEMBERS[column][0]
    if not is_tested:
        return f"nullif({member}, 'null')"
    return (f"case when jsonb_typeof({member}) = '{kind}' then ({member} #>> '{{}}') end"
            + "::numeric" * (kind == "number"))


def python_path(column):
    first, *keys = column.split(".")
    return f"r.{first}" + "".join(f"[{key!r}]" for key in keys) if column in MEMBERS else f"r.{column}"


def in_sql(question, nulls_high):
    where = spell(question.predicate, {"AND": " and ", "OR": " or ", "NOT": "not (%s)",
                                       "NULL": lambda column: f"{sql_path(column)} is null",
                                       "HAS": lambda tag: f"coalesce({quoted(tag)} = any(tags), false)"},
                  lambda sign, column, value: f"coalesce({sql_path(column, True)} {sign} {quoted(value)}, false)")
    order = [f"{sql_path(name)} {'desc' if down else 'asc'} nulls {'first' if down == nulls_high else 'last'}"
             for name, down in question.keys]
    return (f"select n from item left join shelf on number = shelf_id where {where} order by {', '.join(order + ['n'])}"
            f" offset {question.skip} limit {question.top};")


def in_port(question):
    mask = spell(question.predicate, {"AND": " & ", "OR": " | ", "NOT": "(!(%s))", "NULL": "is_null({})".format,
                                      "HAS": lambda tag: f"tags~{quoted(tag)}"},
                 lambda sign, column, value: f"if_null({column}{sign}{quoted(value)}, false)")
    constraints = [(f"item.{name}:sort", "desc" if down else "asc") for name, down in question.keys]
    constraints += [("item:skip", question.skip), ("item:top", question.top)]
    return port(json.dumps({"entity": "item", "mask": mask}), urllib.parse.urlencode(constraints))


def in_tql(question):
    where = spell(question.predicate, {"AND": " AND ", "OR": " OR ", "NOT": "NOT (%s)", "NULL": "{} IS NULL".format,
                                       "HAS": lambda tag: f"tags = {json.dumps(tag)}"},
                  lambda sign, column, value: f"{column} {sign} {json.dumps(value)}")
    order = ", ".join(name + " DESC" * down for name, down in question.keys)
    return tql("item", where + (f" ORDER BY {order}" if order else ""), skip=question.skip, top=question.top)


def in_odata(question):
    where = spell(question.predicate, {"AND": " and ", "OR": " or ", "NOT": "not (%s)",
                                       "NULL": lambda column: f"{column.replace('.', '/')} eq null",
                                       "HAS": lambda tag: f"tags/any(t: t eq {quoted(tag)})"},
                  lambda sign, column, value:
                  f"{column.replace('.', '/')} {ODATA_SIGNS[sign]} {value if column == 'day' else quoted(value)}")
    order = ",".join(name.replace(".", "/") + " desc" * down for name, down in question.keys)
    return odata("item", filter=where, orderby=order, skip=question.skip, top=question.top)


def in_python(question):
    where = spell(question.predicate, {"AND": " and ", "OR": " or ", "NOT": "(not %s)",
                                       "NULL": lambda column: f"{python_path(column)} is None",
                                       "HAS": "{!r} in r.tags".format},
                  lambda sign, column, value: f"{python_path(column)} {'==' if sign == '=' else sign} {value!r}")
    keys = "".join(f"{'-' if down else '+'}{python_path(name)}, " for name, down in question.keys)
    return comprehension(f"these((r for r in item if {where}), ordering=lambda r: ({keys} +r.n))",
                         offset=question.skip, limit=question.top)


def mql_clause(keys, tests=()):
    clause = {"type": "/public/item", "n": None, **{name: None for name, _ in keys}}
    for number, (sign, column, value) in enumerate(tests):
        link, _, name = ("", "", column) if column in MEMBERS else column.rpartition(".")
        key = f"p{number}:{name}{'' if sign == '=' else sign}"
        clause.update({f"p{number}:{link}": {key: value}} if link else {key: value})
    return {**clause, "sort": ["-" * down + name for name, down in keys] + ["n"]}


def numbers(server, request):
    reply = request(server)
    assert reply.status == 200, reply.text
    answer = reply.json()
    return [row["n"] for row in next(answer[key] for key in ["Items", "result", "item"] if key in answer)]


def by_sql(database, questions, nulls_high):
    output = database.sql("".join(in_sql(question, nulls_high) + "select 'end';" for question in questions))
    return [[int(n) for n in part.split()] for part in output.split("end")[:-1]]


@pytest.mark.parametrize("language, nulls_high",
                         [(in_port, False), (in_tql, False), (in_odata, False), (in_python, False)])
def test_a_language_gives_the_rows_that_sql_gives(stock, language, nulls_high):
    server, database = stock
    questions = [random_question(seed, seed % 4 == 0) for seed in range(200)]
    expected = by_sql(database, questions, nulls_high)
    assert sum(map(bool, expected)) > 100
    for question, rows in zip(questions, expected):
        assert numbers(server, language(question)) == rows, question


def test_mql_gives_the_rows_that_sql_gives(stock):
    server, database = stock
    questions = [random_question(seed, True) for seed in range(0, 800, 4)]
    for question, rows in zip(questions, by_sql(database, questions, True)):
        clause = {**mql_clause(question.keys, question.predicate[1]), "limit": question.skip + question.top}
        assert numbers(server, mql([clause]))[question.skip:] == rows, question


@pytest.mark.parametrize("seed", range(12))
def test_pages_joined_equal_the_whole(stock, seed):
    server, _ = stock
    chance = random.Random(seed)
    whole = Question(("NOT", [("NULL", "n")]), random_question(seed, True).keys, 0, ROWS)
    size = chance.choice([1, 7, 20, ROWS - 1])
    for language in in_port, in_tql, in_odata, in_python:
        expected = numbers(server, language(whole))
        assert len(expected) == ROWS
        assert expected == [n for skip in range(0, ROWS, size)
                            for n in numbers(server, language(dataclasses.replace(whole, skip=skip, top=size)))]

    # MQL's cursors, and the links of a collection, without the key that settles the ties.
    clause = mql_clause(whole.keys)
    clause["sort"] = clause["sort"][:-1] or ["id"]
    clause["id"] = None
    assert sum(pages(server, {**clause, "limit": size}), []) == read(server, [clause])
    page = in_odata(dataclasses.replace(whole, top=size))(server).json()
    joined = page["Items"]
    while "Next" in page:
        page = server.get(page["Next"].removeprefix(server.url)).json()
        joined += page["Items"]
    assert [item["n"] for item in joined] == numbers(server, in_odata(whole))
