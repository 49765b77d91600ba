"""Paths into documents, arrays, ranges and composites, and searching a tsvector: in TQL and MQL."""

import pytest

import documents
from languages import emql, mql, numbers, rows, tql
from servers import Httpd, wait_until


@pytest.fixture(scope="module")
def shop(postgres):
    with Httpd(postgres.create(documents.SCHEMA), documents.DIRECTIVES) as httpd:
        yield httpd


@pytest.mark.parametrize("text, expected", [
    ("Spec.colour = red", [1]), ("Spec.Colour = red", []), ("Spec.colour != red", [2, 3, 4, 5]),
    ("Spec.colour = green", [5]), ("Spec.colour IN [blue, red, null]", [1, 2, 4]),
    ("Spec.watts = 10", [1]), ("Spec.watts = 1e1", [1]), ("Spec.watts = +10", [1]), ("Spec.watts = '10'", []),
    ("Spec.watts > 9", [1]), ("Spec.watts >= a", [3]), ("Spec.huge > 1e300", [3]), ("Spec.watts = 1e9999999", []),
    ("Spec.new = true", [1, 3]), ("Spec.new = 'true'", [3]), ("Spec.new = FALSE", [2]),
    ("Spec.zip = 007", [1]), ("Spec.zip = 7", [2]), (r'"Spec.Box.a\"b' + "'c\" = 1.5", [1]),
    ("Spec.made > 2023-01-01", [1, 3]), ("Spec.made < 2025-01-01T08:30", [1, 3]), ("Spec.made < today", [1, 3]),
    ("Spec.Box IS EMPTY", [2, 3, 4, 5]), ("Spec.parts IS NOT EMPTY", [1, 2, 3]), ("Spec.colour.x.y = 1", []),
    ("Spec.uses = home", [1, 2]), ("Spec.uses ~ ca*", [1]), ("Spec.colour ~ RED", [1]), ("Spec.watts ~ 10", []),
    ("Spec.parts.id = 7", [1, 3]), ("Spec.parts.id < 5", [1]), ("Spec.parts.kinds = x", [1]),
    ("Spec.parts IN { id = 1 AND kinds = x }", [1]), ("Spec.parts IN { id = 7 AND kinds = x }", []),
    ("Raw.v > 0", [1, 2]), (r'Raw.k = "a\u001ab"', [1]), (r'Raw.slash = "\\u0000"', [1]),
    ("Tags = hot", [1, 5]), ("Tags != hot", [2, 3, 4]), ("Tags IN [cold, light]", [1, 2, 5]), ("Tags ~ li*", [1, 2]),
    ("Tags IS EMPTY", [4]), ("Tags = null", [4]), ("Tags IN [null, wet]", [4, 5]), ("Codes = A1", [1, 2]),
    ("Marks > 4", [1, 2]), ("Marks = 3", [1]), ("Marks = 3.5", []), ("Marks = 70000", []),
    ("Marks IN [9, 70000]", [2]), ("Sizes = large", [2]), ("Sizes > small", [2]), ("Sizes = tiny", []),
    ("Depots.town = Oslo", [1]), ("Depots IN { town = Oslo AND size = small }", []), ("Depots IN { }", [1]),
    ("Maker.Seat.Town = Graz", [3, 5]), ("Maker.Seat.Flo$or > 9", [3, 5]), ("Maker.Seat.Price < 2", [1, 2]),
    ("Maker.Seat.size = large", [3, 5]), ("Maker.Seat.notes.lift = true", [1, 2]),
    ("Sold.upper > 2024-01-20", [1]), ("Sold.Lower >= 2024-01-01", [1, 2]), ("Stock.upper = 10", [1]),
    ("Words ~ running", [1, 2]), ("Words ~ 'batteries AND hot'", [2]), ("Words ~ 'battery -hot'", [1]),
    ("Words ~ quiet*", [1]), ("Words ~ \"'two battery'\"", [1]), ("Words ~ \"'battery two'\"", []),
    ("Words ~ 'the AND hot'", [2]), ("Words ~ example.com", [3]), ("Words !~ hot", [1, 3, 4, 5]),
    (r"Words ~ \"o'x\\*\"".replace('\\"', '"'), []), ("Plain ~ fast", [1]),
    ("ORDER BY Spec.watts DESC", [1, 2, 3, 4, 5]), ("Raw.v > 0 ORDER BY Raw DESC", [1, 2]),
    ("ORDER BY Tags", [4, 3, 5, 1, 2]), ("ORDER BY Scan DESC", [1, 2, 3, 4, 5]),
    ("ORDER BY Maker.Seat.Flo$or DESC", [3, 5, 1, 2, 4]),
])
def test_tql(shop, text, expected):
    assert numbers(shop, tql("gadget", text)) == expected


@pytest.mark.parametrize("text, expected", [
    ("GROUP BY Spec.watts { COUNT } AS G",
     {"G": {"(none)": {"COUNT": 2}, "lots": {"COUNT": 1}, "9": {"COUNT": 1}, "10": {"COUNT": 1}}}),
    ("GROUP BY Marks { COUNT } AS G WHERE N < 3", {"G": {"[3,5]": {"COUNT": 1}, "[9]": {"COUNT": 1}}}),
    ("SUM(Spec.watts * 2) AS S, AVG(Spec.watts) AS A, MAX(Spec.watts) AS M, MIN(Spec.colour) AS C,"
     " COUNT(Spec.Box) AS N",
     {"S": 38, "A": 9.5, "M": 10, "C": "a <b>\n\x01\\", "N": 1}),
    ("MIN(Spec.watts) AS M, GROUP BY Maker { MAX(Spec.watts) AS M } AS G WHERE Maker IS NOT EMPTY",
     {"M": 9, "G": {"1": {"M": 10}, "2": {"M": "lots"}}}),
    ("FACETED Spec.new AS A, Equal(Spec.watts, 9) AS B { COUNT }", {"Faceted": {"A": {"COUNT": 1}, "B": {"COUNT": 1}}}),
    ("GROUP BY Year(Spec.made) { COUNT } AS G WHERE N < 4",
     {"G": {"(none)": {"COUNT": 1}, "2024-01-01": {"COUNT": 1}, "2025-01-01": {"COUNT": 1}}}),
    ("MAX(initcap(Spec.colour)) AS C, MIN(sqrt(Spec.watts)) AS R, MIN(kind(Spec.uses)) AS K",
     {"C": "Red", "R": 3, "K": "array"}),
    ("SUM(Marks) AS S, AVG(Marks) AS A, MAX(COUNT(Tags)) AS M", {"S": 17, "A": pytest.approx(17 / 3), "M": 4}),
])
def test_tql_aggregates(shop, text, expected):
    assert rows(shop, tql("gadget", text)) == expected


@pytest.mark.parametrize("entity, text, message", [
    ("gadget", "Spec = red", "can only be tested for null"), ("gadget", "Blurb.x = 1", "'Blurb' is not a link"),
    ("gadget", "Sold.middle = 1", "daterange has no field 'middle'"), ("maker", "Seat.twon = x", "town"),
    ("gadget", "Tags.x = 1", "text has no member 'x'"), ("gadget", "Marks = x", "not a number"),
    ("gadget", "ORDER BY Depots.town", "where one is needed"), ("gadget", "Words ~ r?n", "only wildcard"),
    ("gadget", "Words ~ '[a TO b]'", "range of words"), ("gadget", "Words ~ \"'a b'~1\"", "distance"),
    ("gadget", "GROUP BY Spec.new { COUNT }", "two groups could have one name"),
    ("boxed", "Whole.secret = hush", "no field 'secret'"), ("boxed", "Whole.secre = hush", "no field 'secre'"),
])
def test_tql_refusals(shop, entity, text, message):
    reply = tql(entity, text)(shop)
    assert reply.status == 400 and message in reply.text
    assert "'secret'?" not in reply.text


def test_a_field_keeps_its_collation(postgres, serve):
    server = serve(postgres.create("""
        create collation loose (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
        create type spot as (town text collate loose); create table pin (n int primary key, at spot);
        insert into pin values (1, row('Graz')), (2, row('Lyon'))"""))
    assert numbers(server, tql("pin", "at.town = GRAZ")) == numbers(server, tql("pin", "at.town ~ graz")) == [1]


def test_a_field_that_a_composite_gains_is_noticed(postgres, serve):
    server = serve(postgres.create("create type spot as (x int); create table pin (n int primary key, at spot);"
                                   "insert into pin values (1, row(5))"))
    assert numbers(server, tql("pin", "at.x = 5")) == [1]
    server.database.sql("alter type spot add attribute y int")
    wait_until(lambda: tql("pin", "at.y IS EMPTY")(server).status == 200, "the new field")


def test_a_search_goes_into_the_entities_that_have_the_column(shop):
    assert [row["Id"] for row in rows(shop, tql("search", "Spec.watts > 1 ORDER BY Spec.watts"))] == ["2", "1"]


@pytest.mark.parametrize("clause, expected", [
    ({"spec.colour": "red"}, [1]), ({"spec.new": True}, [1]), ({"spec.new": "true"}, [3]), ({"spec.watts>": 9}, [1]),
    ({"spec.watts!=": 9}, [1]), ({"spec.watts|=": [9, "lots", False]}, [2, 3]), ({"spec.colour~=": "RE*"}, [1]),
    ({"a:spec.watts<=": 9, "/public/gadget/spec.Box.a\"b'c": None}, [2]), ({"spec.Box.a\"b'c": 1.5}, [1]),
    ({"spec.Box": {"value": None, "optional": "forbidden"}}, [2, 3, 4, 5]), ({"stock.upper>": 6}, [1]),
    ({"maker": {"seat.town": "Graz"}}, [3, 5]), ({"spec.watts": None, "sort": "spec.watts"}, [3, 2, 1, 4, 5]),
    ({"maker": {"seat.town": None}, "sort": "maker.seat.town"}, [3, 5, 1, 2]),
])
def test_mql(shop, clause, expected):
    assert numbers(shop, mql([{"type": "/public/gadget", "n": None, **clause}])) == expected


def test_mql_gives_a_member_as_its_json_value(shop):
    asked = {"spec.colour": None, "spec.watts": None, "spec.new": None, "spec.uses": None, "spec.x": None}
    assert [[row[key] for key in asked] for row in rows(shop, mql([{"type": "/public/gadget", "n<": 4, **asked}]))] == [
        ["red", 10, True, ["home", "car"], None], ["blue", 9, False, "home", None],
        ["a &lt;b&gt;\n\x01\\", "lots", "true", None, None]]


def test_mql_pages_by_a_member_of_mixed_kinds(shop):
    query = [{"type": "/public/gadget", "n": None, "spec.new": None, "sort": "spec.new", "limit": 1}]
    seen, cursor = [], "true"
    while cursor:
        answer = mql(query, cursor=cursor)(shop).json()
        seen, cursor = seen + [row["n"] for row in answer["result"]], answer["cursor"]
    assert seen == [3, 2, 1, 4, 5]


@pytest.mark.parametrize("key, message", [
    ("blurb.x", "a dot leads only into"), ("maker.name", "sub-clause"), ("spec.", "not a valid MQL key"),
    ("sold.middle", "no field 'middle'"), ("nothing.x", "does not have property nothing"),
])
def test_mql_refusals(shop, key, message):
    answer = mql([{"type": "/public/gadget", key: None}])(shop).json()
    assert answer["code"] == "/api/status/error" and message in answer["messages"][0]["message"]


def test_extended_mql_searches_the_declared_column_by_stem_and_rank(shop):
    found = rows(shop,
                 emql([{"type": "/public/gadget", "n": None, "search": {"query": "batteries run", "score": None}}]))
    ranks = shop.database.sql("select ts_rank(words, plainto_tsquery('english', 'batteries run')) from gadget "
                              "where n < 3 order by n").split()
    assert [(row["n"], row["search"]["score"]) for row in found] == [(1, float(ranks[0])), (2, float(ranks[1]))]


@pytest.mark.parametrize("directive, fault", [
    ("public.gadget blurb", "blurb is not a tsvector"), ("public.gadget lost", "gadget has no column lost"),
    ("public.gadget words klingon", "no text search configuration klingon"),
])
def test_a_search_column_that_cannot_serve_is_logged(shop, serve, directive, fault):
    server = serve(shop.database, f"XQuerySearch {directive}")
    server.expect_log(fault)
    assert numbers(server, tql("gadget", "N = 1")) == [1]
    assert fault in server.log
