"""Lucene's ranges, distances and boosts; distinct counts; aggregates over to-many links."""

import itertools
import random
import re

import pytest

from languages import numbers, rows, tql
from servers import Httpd

WORDS = ["ant", "Bee", "cat", "dog", "eel", "10", "9", "Éa"]
chance = random.Random(5)
TEXTS = [None] + [chance.choice([" ", ", ", " - "]).join(chance.choices(WORDS, k=chance.randrange(7)))
                  for _ in range(150)]
VALUES = ", ".join(f"({n}, {'null' if text is None else repr(text)})" for n, text in enumerate(TEXTS))
SCHEMA = f"""
create table note (n integer primary key, body text);
insert into note values {VALUES};
create table sign (n integer primary key, body text);
insert into sign values (1, 'Re: [live] at 10:30'), (2, 'see http://x.example/usr/bin'), (3, 'back to black');
create table club (n integer primary key, town text, "distinct" integer);
create table player (n integer primary key, club integer references club, age integer, wait interval);
create table goal (player integer references player, minute integer, primary key (player, minute));
create table cup (n integer primary key, club integer references club);
insert into club values (1, 'Ayr', 5), (2, 'Ayr', 5), (3, 'Rye', null), (4, null, 7);
insert into player values (1, 1, 20, '1h'), (2, 1, 30, '2h'), (3, 2, 20, null), (4, 3, null, null), (5, null, 50, null);
insert into goal values (1, 10), (1, 80), (3, 10);
create table kit (n integer primary key, player integer references player, fit jsonb);
insert into kit values (1, 1, '{{"size": 4}}'), (2, 1, '{{"size": "large"}}'), (3, 2, '{{"size": 8}}'), (4, 3, '{{}}');
"""


@pytest.fixture(scope="module")
def league(postgres):
    with Httpd(postgres.create(SCHEMA)) as httpd:
        yield httpd


def having(test):
    return [n for n, text in enumerate(TEXTS) if test(re.findall(r"\w+", (text or "").lower()))]


def found(server, search, entity="note"):
    return numbers(server, tql(entity, f'Body ~ "{search}"', top=1000))


@pytest.mark.parametrize("search, test", [
    ("[bee TO dog]", lambda word: "bee" <= word <= "dog"), ("{BEE TO dog}", lambda word: "bee" < word < "dog"),
    ("[bee TO cat}", lambda word: word == "bee"), ("{eel TO *]", lambda word: word > "eel"),
    ("[* TO 5]^2", lambda word: word <= "5"), ("[ dog TO ant ]", lambda word: False), ("[* TO *]", lambda word: True),
])
def test_a_range_finds_words_between_its_bounds(league, search, test):
    assert found(league, search) == having(lambda words: any(map(test, words)))
    assert found(league, f"+ant -{search}") == having(lambda words: "ant" in words and not any(map(test, words)))


@pytest.mark.parametrize("phrase", ["ant bee", "cat ant dog"])
@pytest.mark.parametrize("distance", range(5))
def test_a_phrase_with_a_distance_lets_its_words_move(league, phrase, distance):
    def is_near(words):
        shifts = [[place - wanted for place, word in enumerate(words) if word == term]
                  for wanted, term in enumerate(phrase.split())]
        return any(max(choice) - min(choice) <= distance for choice in itertools.product(*shifts))
    assert found(league, f"'{phrase}'~{distance}") == having(is_near)


@pytest.mark.parametrize("boosted, plain", [
    ("ant^4 bee", "ant bee"), ("(ant bee)^0.5 AND cat", "(ant bee) AND cat"), ("'ant bee'~1^2", "'ant bee'~1")])
def test_a_boost_changes_no_match(league, boosted, plain):
    assert found(league, boosted) == found(league, plain) != []


@pytest.mark.parametrize("search, expected", [
    ("Re: zzz", [1]), ("[live]", [1]), ("10:30", [1]), ("http://x.example", [2]), ("/usr/bin", [2]),
    ("[back to black]", [3]), (r"re\\:live", [1]), ("/ back /", [3])])
def test_what_only_resembles_lucenes_syntax_is_words(league, search, expected):
    assert found(league, search, "sign") == expected


@pytest.mark.parametrize("search, message", [
    ("body:ant", "field:word"), ("body:(ant bee)", "field:word"), ("body:'ant bee'", "field:word"),
    ("/an./", "/regex/"), ("bee /(a b)+/", "/regex/"), ("ant~", "fuzzy"), ("ant~2", "fuzzy"), ("ant^", "a number"),
    ("ant^x", "a number"), ("'a b' ~2", "a number"), ("'a b'~101", "up to 100"), ("'a b'~1.5", "whole number"),
    ("'a b a'~2", "repeat a word"), ("[a-b TO c]", "one word"), ("[a* TO c]", "one word"),
    ("*:*", "*:*"), ("*:* -ant", "*:*"), ("*:ant", "*:word")])
def test_what_is_not_supported_is_refused_by_name(league, search, message):
    reply = tql("note", f'Body ~ "{search}"')(league)
    assert reply.status == 400 and message in reply.text


@pytest.mark.parametrize("entity, text, expected", [
    ("club", "COUNT(DISTINCT Town) AS A, count(distinct (Distinct + 1)) AS B, SUM(Distinct - 1) AS C", [2, 2, 14]),
    ("player", "COUNT(DISTINCT Club) AS A, COUNT(DISTINCT Club.Town) AS B", [3, 2]),
    ("goal", "COUNT(DISTINCT Id) AS A, COUNT(DISTINCT Minute) AS B WHERE Minute > 0", [3, 2]),
    ("player", "COUNT(DISTINCT Age) AS A, GROUP BY Club.Town { COUNT(DISTINCT Age) AS A } AS G",
     [3, {"(none)": {"A": 1}, "Ayr": {"A": 2}, "Rye": {"A": 0}}]),
    ("club", "COUNT AS A, COUNT(Player) AS B, SUM(Player.Age) AS C, MAX(Player.Goal.Minute) AS D", [4, 4, 70, 80]),
    ("club", "AVG(Player.Age * 3) AS A, GROUP BY Town { AVG(Player.Age * 3) AS A } AS G",
     [70, {"(none)": {"A": None}, "Ayr": {"A": 70}, "Rye": {"A": None}}]),
    ("player", "AVG(Kit.Fit.size) AS A, COUNT(Kit.Fit.size) AS B, MIN(AVG(Kit.Fit.size)) AS C", [6, 3, 4]),
    ("search", "AVG(Kit.Fit.size) AS A", [6]),
    ("club", "AVG(COUNT(Player)) AS A, MAX(SUM(Player.Age)) AS B, MIN(SUM(Player.Age)) AS C, SUM(Player.Wait) AS D",
     [1, 50, 0, "03:00:00"]),
    ("club", "GROUP BY COUNT(Player) { COUNT AS A } AS G", [{"0": {"A": 1}, "1": {"A": 2}, "2": {"A": 1}}]),
    ("club", "SUM(Player.Age + Player.Goal.Minute) AS A, MAX(COUNT(DISTINCT Player.Goal.Minute)) AS B", [160, 2]),
    ("club", "FACETED GreaterThan(AVG(Player.Age), 21) AS Old { COUNT AS A } AS F", [{"Old": {"A": 1}}]),
    ("search", "COUNT(Goal) AS A, MAX(COUNT(Player)) AS B WHERE EntityType IN [club, player]", [3, 2]),
])
def test_aggregates(league, entity, text, expected):
    assert list(rows(league, tql(entity, text)).values()) == expected


@pytest.mark.parametrize("text, message", [
    ("SUM(DISTINCT N)", "only COUNT takes DISTINCT"), ("SUM(Player.Aeg)", "no field 'Aeg'"),
    ("AVG(Town)", "'avg' does not apply to (text)"), ("SUM(Player.Age + Cup.N)", "two separate"),
    ("AVG(Player.Club.Town)", "'avg' does not apply to (text)"),
    ("MAX(SUM(N))", "to-many link or an array"), ("GROUP BY Player.Age { COUNT }", "leads to many rows"),
    ("COUNT(DISTINCT Player.Age)", "leads to many rows"), ("MAX(SUM(Player.Age + COUNT(Cup)))", "cannot hold another")])
def test_refused_aggregates(league, text, message):
    reply = tql("club", text)(league)
    assert reply.status == 400 and message in reply.text
