"""MQL on awkward types, keys and names, and its patterns."""

from decimal import Decimal

import pytest

from mql_client import failure, identities, pages, read
from servers import Httpd

# For each type, keys in ascending order.
KEYS = {
    "bigint": ["-5", "9", "10", "9007199254740993"],
    "numeric": ["-0.5", "1.50", "1e40", "NaN"],
    "real": ["1e-7", "0.1", "1e20", "Infinity"],
    "text": ["", "007", "a.b", "a/b c", "it's", "naïve"],
    "char(3)": ["a", "abc"],
    "citext": ["ann", "Bob"],
    "text collate lenient": ["ann", "Bob"],
    "boolean": ["false", "true"],
    "mood": ["so so", "happy"],
    "date": ["0044-03-15 BC", "2020-02-29", "20000-01-01", "infinity"],
    "timestamptz": ["0044-03-15 10:00:00.1+00 BC", "2020-01-01 10:00:00.5+02", "2021-01-01", "infinity"],
    "time": ["00:00", "10:00:00.25", "24:00"],
    "timetz": ["00:00+00", "10:00:00.5+05:30"],
    "interval": ["-1 month -00:00:01.5", "0", "1 day 2 hours", "1 year 2 months"],
    "uuid": ["a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"],
    "bytea": ["", "\\x00ff"],
    "inet": ["10.0.0.0/8", "192.0.2.1"],
    "integer[]": ["{}", "{1,2}"],
    "text[]": ['{"a,b",NULL}'],
    "jsonb": ['"s"', '{"a": 1}'],
}
TITLES = ["Love Child", "Lovely", "Glove", "P.S. I Love, You", "Love Is You", "The Rolling Stones", "The Doors",
          "Alive (Live)", "Sunshine", "Sun/Shine", "Why?", "AC/DC", "Track 007", "Track 17", "ÉTÉ", "R&B <live>"]


def rows_of(values):
    return ", ".join(f"($${value}$$, {place})" for place, value in enumerate(values))


SCHEMA = f"""
create extension citext;
create type mood as enum ('so so', 'happy');
create table song (title text, n integer primary key);
insert into song values {rows_of(TITLES)};
create table amount (n integer primary key, small smallint, big bigint, exact numeric, single real);
insert into amount values (1, 7, 9007199254740992, 12345678901234567890.123456788, 0.15),
                          (2, null, 9007199254740993, 12345678901234567890.123456789, 'NaN'), (3, 0, 0, 1.10, 0);
create table event (n integer primary key, at timestamptz);
insert into event values (1, '1973-01-01 00:30+01'), (2, '1973-12-31 23:59:59.5+00'),
                         (3, '1974-01-01 00:00+00'), (4, null);
create table "Odd Names" ("Line No" integer primary key, type text, count integer, key text, "名前" text, spot point);
insert into "Odd Names" values (1, 't', 5, 'k', '銀座', '(1.5,-2)');
create table shelf (tier integer, aisle integer, primary key (aisle, tier));
create table token (code text not null unique);
create table crate (n integer primary key, x integer, y integer, token_id text references token (code),
                    foreign key (y, x) references shelf (tier, aisle));
insert into shelf values (2, 1), (1, 2);
insert into crate values (1, 1, 2), (2, 1, null);
create view crates as table crate;
""" + "".join(f"create table key{n} (k {kind} primary key, place integer); insert into key{n} values {rows_of(values)};"
              for n, (kind, values) in enumerate(KEYS.items()))


@pytest.fixture(scope="module")
def server(postgres):
    lenient = "(provider = icu, locale = 'und-u-ks-level2', deterministic = false)" if postgres.has_icu else 'from "C"'
    with Httpd(postgres.create(f"create collation lenient {lenient};{SCHEMA}")) as httpd:
        yield httpd


def table_keyed_by(server, kind):
    if "lenient" in kind:
        server.database.postgres.need_icu()
    return f"key{list(KEYS).index(kind)}"


@pytest.mark.parametrize("kind", KEYS)
def test_every_id_finds_its_row_and_pages_follow_the_key(server, kind):
    table = f"/public/{table_keyed_by(server, kind)}"
    rows = [row for page in pages(server, {"type": table, "id": None, "guid": None, "place": None, "limit": 1})
            for row in page]
    assert [row["place"] for row in rows] == list(range(len(KEYS[kind])))
    for row in rows:
        for key in "id", "guid":
            assert read(server, {key: row[key], "place": None})["place"] == row["place"]
    strangers = ["x", "P", "PT", "P1", "P99999999999Y", "'[1,'", "'[true]'", "'1e999'", "2021-02-30", "09", "ANN"]
    assert read(server, [{"type": table, "id|=": [f"{table}/{identity}" for identity in strangers]}]) == []


@pytest.mark.parametrize("kind", ["citext", "text collate lenient"])
def test_text_equality_is_exact_whatever_the_column_holds_equal(server, kind):
    table = table_keyed_by(server, kind)
    assert identities(server, table, {"k|=": ["ANN", "Bob"]}) == ["Bob"]
    assert identities(server, table, {"k!=": "bob"}) == ["ann", "Bob"]
    assert identities(server, table, {"k~=": "b*B"}) == ["Bob"]


@pytest.mark.parametrize("constraint, matches", [
    ('"big": 9007199254740993', [2]),
    ('"big<": 99999999999999999999999', [1, 2, 3]),
    ('"small|=": [7, 99999, 99999999999999999999999]', [1]),
    ('"exact": 12345678901234567890.123456789', [2]),
    ('"exact<": 12345678901234567890.123456789', [1, 3]),
    ('"exact": 11e-1', [3]),
    ('"single": 0.15', [1]),
])
def test_a_number_is_compared_with_all_its_digits(server, constraint, matches):
    assert [row["n"] for row in read(server, f'[{{"type": "/public/amount", "n": null, {constraint}}}]')] == matches


def test_a_number_comes_back_with_all_its_digits(server):
    row = read(server, {"id": "/public/amount/2", "big": None, "exact": None, "single": None})
    assert (row["big"], row["single"]) == (9007199254740993, "NaN")
    assert row["exact"] == Decimal("12345678901234567890.123456789")
    row = read(server, '{"type": "/public/amount", "exact": 1.1000, "a:exact": null}')
    assert (str(row["exact"]), str(row["a:exact"])) == ("1.1000", "1.10")


@pytest.mark.parametrize("constraint", ['"single": 1e39', '"single": 1e-60', '"exact": 1e999999', '"big": 1.5'])
def test_a_number_that_the_column_cannot_read_is_blamed(server, constraint):
    message = failure(server, f'{{"type": "/public/amount", {constraint}}}')
    assert (message["kind"], message["path"]) == ("mql/type", constraint.split('"')[1])


@pytest.mark.parametrize("key, period, matches", [
    ("at", "1973", "2"), ("at!=", "1973", "13"), ("at<", "1973", "1"), ("at<=", "1973", "12"), ("at>", "1973", "3"),
    ("at>=", "1973", "23"), ("at", "1972-12-31T23Z", "1"), ("at", "1973-12-31T23:59:59", "2"),
    ("at", "1973-12-31T23:59:59.0", ""), ("at|=", ["1972-12", "1974-01-01"], "13"),
])
def test_a_partial_date_is_its_whole_period(server, key, period, matches):
    assert identities(server, "event", {key: period}) == list(matches)


@pytest.mark.parametrize("pattern, titles", [
    ("love", ["Love Child", "P.S. I Love, You", "Love Is You"]),
    ("love you", ["P.S. I Love, You"]),
    ("^*love*$", ["Lovely", "Glove"]),
    ("^the * *s$", ["The Rolling Stones"]),
    ("live$", ["Alive (Live)", "R&B <live>"]),
    ("sun-shine", ["Sunshine", "Sun/Shine"]),
    ("\\?$", ["Why?"]),
    ("ac\\/dc", ["AC/DC"]),
    ("7", ["Track 007"]),
    ("été", ["ÉTÉ"]),
    ("(lov|w).+", []),
])
def test_patterns(server, pattern, titles):
    rows = read(server, [{"type": "/public/song", "name": None, "name~=": pattern}], escape=False)
    assert [row["name"] for row in rows] == titles


def test_text_is_escaped_by_default_but_never_in_queries(server):
    row = read(server, {"type": "/public/song", "title": "R&B <live>", "name": None})
    assert row["title"] == row["name"] == "R&amp;B &lt;live&gt;"


def test_a_column_that_a_bare_name_cannot_mean_is_reached_by_its_qualified_name(server):
    table = "/public/odd_names"
    row = read(server, {"id": f"{table}/1", "*": None, f"{table}/type": None, f"{table}/count": None})
    assert row == {"id": f"{table}/1", "guid": row["guid"], "name": None, "type": [table], "line_no": 1, "key": "k",
                   "名前": "銀座", "spot": "(1.5,-2)", f"{table}/type": "t", f"{table}/count": 5}


def test_a_foreign_key_of_several_columns_is_one_link(server):
    crates = read(server, [{"type": "/public/crate", "shelf": None}])
    assert [crate["shelf"] for crate in crates] == ["/public/shelf/1.2", None]
    assert identities(server, "shelf", {"crate": "/public/crate/1"}) == ["1.2"]


def test_a_table_with_no_primary_key_is_a_type_that_a_wildcard_does_not_reach(server):
    assert read(server, {"id": "/public/token", "name": None})["name"] == "token"
    assert failure(server, {"type": "/public/crates_"})["message"] == \
        "Unable to load schema for /public/crates_; did you mean /public/crates?"
    assert "/public/crate/token" in read(server, {"id": "/public/crate", "properties": []})["properties"]
    assert set(read(server, [{"type": "/public/crate", "*": None}])[0]) == {
        "type", "id", "guid", "name", "n", "shelf", "token_id", "x", "y"}
