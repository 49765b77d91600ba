"""Ports' paths into JSON, composites and ranges; arrays; text search; and names that differ only in case."""

import json

import pytest

import documents
from servers import Httpd

NAMESAKES = """
create table "Pair" (n int primary key, "Side" text, side text, other text);
create table pair (n int primary key, kind text);
insert into "Pair" values (1, 'upper', 'lower', 'o'); insert into pair values (2, 'small');
"""
SHELVES = """
create type letters as range (subtype = text);
create table shelf (n int primary key, span letters, word varchar(9));
insert into shelf values (1, '[a,m)', 'fig'), (2, '[a,m)', 'pear');
"""

CONSTRAINTS = {
    "spec.colour=red": [1], "spec.Colour=red": [], "spec.watts=10&gadget.spec.watts=9": [1, 2], "spec.zip=007": [1],
    "spec.zip=7": [2], "spec.new=true": [1, 3], "spec.watts:gt=9": [1], "spec.made:ge=2024-01-01": [1, 3],
    "spec.Box:null=false": [1], "spec.watts:sort=desc": [1, 2, 3, 4, 5], "spec.watts:sort=asc": [4, 5, 3, 2, 1],
    "raw.v=2": [2], "spec.uses:contains=home": [1, 2], "spec.uses:contains=OM": [2], "spec:contains=5": [5],
    "spec.uses=home": [1, 2], "spec.uses=car&gadget.spec.uses=van": [1], "spec.uses=om": [],
    "tags:contains=light": [1, 2], "tags:contains=ligh": [], "tags:contains=": [], "marks:contains=9": [2],
    "tags=cold&gadget.tags=light": [1, 2, 5], "tags={hot,light}": [1], "marks:gt=5": [2], "sizes=large": [2],
    "sold:contains=2024-01-20": [1, 2], "sold:contains=2024-02-01": [2], "stock:contains=[2,7)": [1],
    "sold.upper:null": [2, 3, 4, 5], "stock.lower:sort=desc": [2, 1, 3, 4, 5], "maker.seat.TOWN=Graz": [3, 5],
    "maker.seat.notes.lift=true": [1, 2], "words:contains=run battery": [1, 2], "words:contains=quiet*": [1],
    "words:contains=battery -hot": [1], "words:contains=battery NOT hot": [1], "words:contains=hot or sold": [2, 3],
    'words:contains="two batteries"': [1], 'words:contains="batteries two"': [], "words:contains=the": [],
    "words:contains=the AND sold": [3], "words:contains=%20": [],
}

MASKS = {
    "spec.colour='red'": [1], "spec.watts>9": [1], "spec.watts={9,11}": [2], "spec.watts*2=18": [2],
    "spec.Box.'a\"b''c'=1.5": [1], "spec.new": [1, 3], "!spec.new": [2, 4, 5], "spec.Box": [1], "spec.uses~'car'": [1],
    "upper(spec.colour)='BLUE'": [2], "year(date(spec.made))=2024": [1], "count(spec.parts)=2": [1],
    "spec.uses='car'": [1], "'home'=spec.uses": [1, 2], "spec.uses={'car','van'}": [1], "!(spec.uses='van')": [1, 2],
    "tags~'hot'": [1, 5],
    "tags!~'hot'": [2, 3, 4], "tags='hot'": [1, 5], "tags={'wet','x'}": [5], "tags='{hot,light}'": [1], "9=marks": [2],
    "marks={null,9}": [2],
    "marks!=3": [1, 2], "tags==null": [4], "sum(marks)=8": [1], "count(tags)=1": [2], "stock~7": [1],
    "sold~date('2025-01-01')": [2], "sold.lower>'2024-01-01'": [2], "maker.seat.size='large'": [3, 5],
    "words~'running -quietly'": [2], "words!~'battery'": [3, 4, 5], "words~blurb": [1, 2, 3],
    "spec.watts=max(maker.gadget.spec.watts)": [1, 3], "id()=top(@gadget.sort(spec.watts-))": [1],
    "tags=$tag": [1, 2], "words~$prefix": [1], "stock~$span": [1], "stock~maker.seat.'Flo$or'": [1],
}


@pytest.fixture(scope="module")
def shop(postgres):
    database = postgres.create(documents.SCHEMA + NAMESAKES + SHELVES)
    with Httpd(database, documents.DIRECTIVES + "XQueryWrites On") as httpd:
        httpd.expect_log("exact name", "In the file port")
        httpd.gadgets = httpd.add_port("[gadget, gadget.maker]")
        yield httpd


def ask(shop, constraint):
    return shop.get(f"{shop.gadgets}?gadget.{constraint}".replace(" ", "+"))


def numbers(answer):
    assert answer.status == 200, answer.text
    return [gadget["n"] for gadget in answer.json()["gadget"]]


@pytest.mark.parametrize("constraint", CONSTRAINTS)
def test_constraint(shop, constraint):
    assert numbers(ask(shop, constraint)) == CONSTRAINTS[constraint]


@pytest.mark.parametrize("mask", MASKS)
def test_mask(shop, mask):
    items = ["$tag := 'light'", "$prefix := 'qui*'", "$span := '[2,7)'", f"gadget?{mask}"]
    assert numbers(shop.get(shop.add_port(json.dumps(items)))) == MASKS[mask]


def test_a_range_of_texts_holds_a_varchar(shop):
    assert [row["n"] for row in shop.get(shop.add_port("shelf?span~word")).json()["shelf"]] == [1]


def test_a_typed_argument_meets_only_its_own_kind(shop):
    def having(*constraint):
        return numbers(shop.post_json(shop.gadgets, {"constraints": [constraint]}))

    assert (having("gadget.spec.new", True), having("gadget.spec.zip", 7)) == ([1], [2])
    assert having(["gadget", "spec", "Box", "a\"b'c"], "gt", 1) == [1]


def test_calculations_show_members_and_take_constraints(shop):
    port = shop.add_port("""
    - entity: gadget
      select: [n]
      with: ['power := spec.watts', 'Box := spec.Box', 'more := spec.watts+0.5', 'both := json({spec.zip, tags})']
    - total := sum(gadget.spec.watts)
    - marks := sum(gadget.marks)
    - tagged := count(gadget.tags)
    """)
    assert shop.get(port, {"gadget.both.zip": "007", "gadget.power:ge": 10}).json() == {
        "gadget": [{"id": "1", "n": 1, "power": 10, "box": {"a\"b'c": 1.5}, "more": 10.5,
                    "both": {"zip": "007", "tags": ["hot", "light"]}}], "total": 19, "marks": 17, "tagged": 4}


@pytest.mark.parametrize("constraint, phrase", [
    ("maker.seat.twon=x", "did you mean town?"), ("blurb.x=1", "Got unknown arm"), ("tags.x=1", "Got unknown arm"),
    ("marks:contains=x", "Failed to convert"), ("sold:contains=soon", "Failed to convert"),
    ("spec.watts>5", "is no plain key"), ("words:contains=(a or b)", "Got ill-formed search"),
    ("words:contains=b*y", "Got ill-formed search"), ("words:contains=" + "a " * 101, "at most 100 words"),
    ("scan:contains=1", "Got unsupported column type"), ("spec" + ".a" * 65 + "=1", "at most 64 steps"),
], ids=lambda text: text[:30])
def test_a_test_that_cannot_be_done_is_refused(shop, constraint, phrase):
    answer = ask(shop, constraint)
    assert (answer.status, phrase in answer.text) == (400, True), answer.text


@pytest.mark.parametrize("item, phrase", [
    ("gadget.x := spec.watts+spec.zip", "cast one"), ("gadget.x := maker.'name'", "key of a JSON value"),
    ("gadget.x := words~1", "Cannot apply"), ("boxed.x := whole.secret", "has no field")])
def test_wrong_expressions(shop, item, phrase):
    answer = shop.get(shop.add_port(json.dumps([item.partition(".")[0], item])))
    assert (answer.status, phrase in answer.text) == (500, True), answer.text


def test_namesakes_go_by_their_exact_spelling(shop):
    assert shop.get(shop.add_port("[Pair, pair]")).json() == {
        "Pair": [{"id": "1", "n": 1, "other": "o"}], "pair": [{"id": "2", "n": 2, "kind": "small"}]}
    port = shop.add_port("[{entity: Pair, select: [side, Side, OTHER]}, 'Pair.both := Side+side+top(@pair).kind']")
    row = {"id": "1", "Side": "upper", "side": "lower", "other": "o", "both": "upperlowersmall"}
    assert shop.get(port, {"Pair.Side": "upper"}).json() == {"Pair": [row]}
    assert shop.get(port, {"Pair.side": "upper"}).json() == {"Pair": []}
    assert shop.post_json(port, {"new": {"id": "1", "Side": "UP"}}).json() == {
        "Pair": [{**row, "Side": "UP", "both": "UPlowersmall"}]}
    for wrong in ["PAIR", "[Pair, pair, PAIR.x := 1]", "{entity: Pair, select: SIDE}", "x := count(Pair.SIDE)",
                  "x := max((Pair?Side='a').other+(Pair?side='a').other)"]:
        assert shop.get(shop.add_port(wrong)).status == 500
