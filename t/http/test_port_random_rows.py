"""Random chains of links, sieves, sorts, slices and projections, against a model of their meaning in Python."""

import json
import random
from typing import NamedTuple

import pytest

from servers import Httpd

SCHEMA = """
create table node (id int primary key, up_id int references node, a int, b int);
insert into node select n, case when n > 3 then n * n % 7 + n % 2 * (n / 3) + 1 end, nullif(n * 5 % 4, 0),
                        nullif(n * n % 5, 1) from generate_series(24, 1, -1) n;
"""


class Item(NamedTuple):
    row: dict
    keys: tuple = ()
    ties: tuple = ()


def in_order(items):
    return sorted(items, key=lambda item: item.keys + item.ties)


def rank(value, sign=1):
    return sign * (-1 if value is None else value)


class Chains:
    """Makes a path's text together with a function from its first items to its last."""

    def __init__(self, rows, seed):
        self.rows, self.random = rows, random.Random(seed)

    def enter(self, name, belongs):
        return name, lambda items: [Item(row, item.keys, (*item.ties, row["id"]))
                                    for item in items for row in self.rows if belongs(item.row, row)]

    def down(self):
        return self.enter("node_via_up", lambda parent, row: row["up_id"] == parent["id"])

    def start(self, depth):
        kind = self.random.choice(["down", "down", "all", "top", "groups"][:5 if depth else 3])
        if kind in ("down", "all"):
            return self.down() if kind == "down" else self.enter("@node", lambda parent, row: row["id"] > 0)
        text, inner = self.chain(depth - 1)
        if kind == "top":
            size, skip = self.random.randint(1, 4), self.random.randint(0, 1)
            return f"top({text}, {size}, {skip})", self.each(lambda item: in_order(inner([item]))[skip:skip + size])
        column, size = self.random.choice("ab"), self.random.randint(1, 2)

        def first_groups(item):
            members = in_order(inner([item]))
            values = sorted({member.row[column] for member in members} - {None})[:size]
            return [member for value in values for member in members if member.row[column] == value]

        return f"(top({text}^{column}, {size}).^)", self.each(first_groups)

    @staticmethod
    def each(expand):
        return lambda items: [Item(found.row, item.keys, (*item.ties, place))
                              for item in items for place, found in enumerate(expand(Item(item.row)))]

    def step(self, depth):
        kind = self.random.choice(["up", "filter", "sort", "sort", "limit", "limit", "first", "start"])
        column, number = self.random.choice("ab"), self.random.randint(0, 3)
        if kind == "up":
            return "up", lambda items: [item._replace(row=row) for item in items for row in self.rows
                                        if row["id"] == item.row["up_id"]]
        if kind == "filter":
            return f"filter({column}!={number})", lambda items: [
                item for item in items if item.row[column] not in (None, number)]
        if kind == "sort":
            sign = self.random.choice([1, -1])
            return f"sort({column}{'+' if sign > 0 else '-'})", lambda items: [
                item._replace(keys=(*item.keys, rank(item.row[column], sign))) for item in items]
        if kind == "limit":
            return f"limit({number + 2}, {number % 2})", lambda items: in_order(items)[number % 2:][:number + 2]
        if kind == "first" and depth:
            text, inner = self.chain(depth - 1)
            return f"top({text})", self.each(lambda item: in_order(inner([item]))[:1])
        return self.start(depth) if self.random.random() < 0.3 else self.down()

    def chain(self, depth):
        parts = [self.start(depth)] + [self.step(depth) for _ in range(self.random.randint(0, 3))]

        def run(items):
            for _, apply in parts:
                items = apply(items)
            return items

        return ".".join(text for text, _ in parts), run


@pytest.fixture(scope="module")
def tree(postgres):
    with Httpd(postgres.create(SCHEMA)) as httpd:
        yield httpd


@pytest.mark.parametrize("seed", range(40))
def test_a_chain_agrees_with_the_model(tree, seed):
    rows = json.loads(tree.database.sql("select json_agg(node order by id) from node"))
    text, run = Chains(rows, seed).chain(1)
    items = [f"total := sum({text}.id)", f"first := top({text}).id", f"kinds := count({text}^a)"]
    answer = tree.get(tree.add_port(json.dumps({"entity": "node", "select": [], "with": items})), {"node:top": 8})
    assert answer.status == 200, (text, answer.text)
    for row, shown in zip(rows, answer.json()["node"]):
        found = [item.row for item in in_order(run([Item(row)]))]
        assert shown == {"id": str(row["id"]), "total": sum(each["id"] for each in found),
                         "first": found[0]["id"] if found else None,
                         "kinds": len({each["a"] for each in found} - {None})}, text
