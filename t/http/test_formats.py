"""What every language has of formats: NDJSON, the options of CSV, and numbers as strings."""

import csv
import io
import json

import pytest

from languages import comprehension, emql, get, mql, odata, port, tql
from servers import Httpd

SCHEMA = """
create table shelf (code text primary key, label text);
create table book (n int primary key, shelf_id text references shelf, title text, copies bigint, price numeric,
                   weight float8, sizes numeric[], notes json);
insert into shelf values ('a', 'Luís; 1|2'), ('b', '+44 20');
insert into book values (1, 'a', 'x', 9007199254740993, 1.50, 0.25, '{{-1.5,NaN},{null,20}}', E'{"k":\\r\\n 1}'),
                        (2, 'a', E'y\\nz', 5, 2.50, null, '{}', null), (3, 'b', 'x', null, null, 3, null, '7'),
                        (4, null, '(none)', 1, 4, 1, null, null);
"""


@pytest.fixture(scope="module")
def library(postgres):
    with Httpd(postgres.create(SCHEMA)) as server:
        yield server


def ask(language, table, column, format):
    """A request for one column, whose rows each language gives as records."""
    return {"port": port(f"{{entity: {table}, select: {column}}}", f":FORMAT={format}"),
            "mql": mql([{"type": f"/public/{table}", column: None}], **{"$format": format}),
            "odata": odata(table, select=column, format=format),
            "comprehension": comprehension(f"{{'{column}': r.{column}}} for r in {table}", **{"$format": format})
            }[language]


each_language = pytest.mark.parametrize("language", ["port", "mql", "odata", "comprehension"])


def lines_of(reply):
    assert (reply.status, reply.headers["Content-Type"]) == (200, "application/x-ndjson"), reply.text
    assert reply.text.endswith("\n") or not reply.text
    return [json.loads(line) for line in reply.text.splitlines()]


def grid_of(reply, **options):
    assert reply.status == 200, reply.text
    return list(csv.reader(io.StringIO(reply.text, newline=""), **options))


@each_language
def test_ndjson_has_a_line_for_each_row(library, language):
    lines = lines_of(ask(language, "book", "title", "ndjson")(library))
    assert [line["title"] for line in lines] == ["x", "y\nz", "x", "(none)"]


@pytest.mark.parametrize("send, expected", [
    (comprehension("b.notes for b in book if b.n < 4", **{"$format": "ndjson"}), [{"k": 1}, None, 7]),
    (comprehension("(b.n, b.notes) for b in book if b.n < 3", **{"$format": "ndjson"}), [[1, {"k": 1}], [2, None]]),
    (comprehension("[b.n for b in s.book] for s in shelf", **{"$format": "ndjson"}), [[1, 2], [3]]),
    (comprehension("b for b in book if b.n > 9", **{"$format": "ndjson"}), []),
    (mql({"type": "/public/book", "n": 3, "title": []}, **{"$format": "ndjson"}),
     [{"type": "/public/book", "n": 3, "title": ["x"]}]),
    (mql({"type": "/public/book", "return": "count"}, **{"$format": "ndjson"}), [4]),
    (port("[{entity: shelf, select: []}, {entity: shelf.book, select: []}]", ":FORMAT=ndjson"),
     [{"id": "a", "book": [{"id": "1"}, {"id": "2"}]}, {"id": "b", "book": [{"id": "3"}]}]),
    (port("[{entity: shelf, select: []}, books := count(book)]", ":FORMAT=ndjson"),
     [{"shelf": {"id": "a"}}, {"shelf": {"id": "b"}}, {"books": 4}]),
    (port("books := count(book)", ":FORMAT=ndjson"), [{"books": 4}]),
    (tql("book", "COUNT", format="ndjson"), [{"Name": "COUNT", "Value": 4}])])
def test_ndjson_of_every_shape(library, send, expected):
    assert lines_of(send(library)) == expected


def test_ndjson_has_the_items_of_json(library):
    options = {"$expand": "Book", "$select": "Label,Book/Title"}
    assert lines_of(library.get("/api/shelf", {**options, "$format": "ndjson"})) == \
        library.get("/api/shelf", options).json()["Items"]
    assert lines_of(library.get("/api/shelf/a?$format=ndjson")) == [library.get("/api/shelf/a").json()]
    assert library.get("/api/shelf/z?$format=ndjson").status == 404


@each_language
@pytest.mark.parametrize("options, separator, phone", [
    ("", ",", "'+44 20"), (";guard=false", ",", "+44 20"), (";separator=semicolon", ";", "'+44 20"),
    (";Separator=TAB;guard=false;", "\t", "+44 20"), (';separator="pipe";charset=UTF-8', "|", "'+44 20")])
def test_separator_and_guard(library, language, options, separator, phone):
    grid = grid_of(ask(language, "shelf", "label", "csv" + options)(library), delimiter=separator)
    assert [row[-1] for row in grid[1:]] == ["Luís; 1|2", phone]


@each_language
def test_byte_order_mark(library, language):
    plain = ask(language, "shelf", "label", "csv")(library).body
    assert plain[:1].isalpha()
    assert ask(language, "shelf", "label", "text/csv;bom")(library).body == b"\xef\xbb\xbf" + plain
    assert ask(language, "shelf", "label", "csv;bom=false")(library).body == plain


@pytest.mark.parametrize("send, headers", [
    (port("[shelf, {entity: shelf.book, select: title}]", ":FORMAT=csv;headers=unique"),
     ["shelf.id", "Code", "Label", "book.id", "Title"]),
    (comprehension("{'a': (b.n, b.n), 'A': b.n, 'a_2': b.n} for b in book", **{"$format": "csv;headers=unique"}),
     ["a", "a_3", "A_4", "a_2"]),
    (comprehension("(b.n, b.n + 1, b.title, b.n) for b in book", **{"$format": "csv;headers=unique"}),
     ["n", "result", "title", "n_2"]),
    (comprehension("b.title for b in book", **{"$format": "csv"}), ["title"]),
    (mql([{"type": "/public/book", "id": None, "shelf": {"id": None}}], **{"$format": "csv;headers=unique"}),
     ["type", "id", "shelf.id"])])
def test_headers_that_do_not_repeat(library, send, headers):
    assert grid_of(send(library))[0] == headers


@pytest.mark.parametrize("query, expected", [
    ("COUNT, SUM(Price) WHERE N > 9", "COUNT,SUM(Price)\n0,0"),
    ("GROUP BY Shelf { COUNT, AVG(Price), SUM(Price) AS Sum }",
     "GroupByShelf,COUNT,AVG(Price),Sum\n,1,4,4\na,2,2,4.00\nb,1,,0"),
    ("GROUP BY Shelf { COUNT } WHERE N > 9", "GroupByShelf,COUNT"),
    ("GROUP BY Title { GROUP BY Shelf { COUNT } AS Shelf, MAX(N) } AS Title, COUNT WHERE N != 2",
     "Results.COUNT,Title,Title.MAX(N),Shelf,COUNT\n3,(none),4,,1\n3,x,3,a,1\n3,x,3,b,1"),
    ("GROUP BY Shelf { FACETED LessThan(N, 2) AS Old, GreaterThan(N, 1) AS New { COUNT }, COUNT AS S } AS S",
     "S,Faceted.Old.COUNT,Faceted.New.COUNT,S_2\n,0,1,1\na,1,1,2\nb,0,1,1")])
def test_an_aggregation_as_a_table(library, query, expected):
    reply = tql("book", query, format="csv;aggregation=table")(library)
    assert reply.text.replace("\r\n", "\n") == expected + "\n"


def test_a_table_of_groups_is_capped(serve, library):
    reply = tql("book", "GROUP BY N { COUNT }", format="ndjson;aggregation=table")
    assert lines_of(reply(library))[3] == {"GroupByN": 4, "COUNT": 1}
    assert "XQueryMaxRows" in reply(serve(library.database, "XQueryMaxRows 3")).text


@each_language
@pytest.mark.parametrize("column, values", [
    ("copies", ["9007199254740993", "5", None, "1"]), ("price", ["1.50", "2.50", None, "4"]),
    ("n", [1, 2, 3, 4]), ("weight", [0.25, None, 3, 1])])
def test_numbers_as_strings(library, language, column, values):
    answer = ask(language, "book", column, "json;numbers=strings")(library).json()
    rows = answer.get("Items") or answer.get("result") or answer["book"]
    assert [row[column] for row in rows] == values
    lines = lines_of(ask(language, "book", column, "ndjson;IEEE754Compatible=true")(library))
    assert [line[column] for line in lines] == values


def test_numbers_as_strings_in_arrays_aggregations_and_several_queries(library):
    strings = {"$format": "json;numbers=strings"}
    assert comprehension("(b.sizes, b.notes) for b in book if b.n < 3", **strings)(library).json()["result"] == \
        [[[["-1.5", "NaN"], [None, "20"]], {"k": 1}], [[], None]]
    assert get("/api/book", {"tql": "MAX(Copies), MAX(N), AVG(Price) WHERE N < 3", **strings})(library).json() == \
        {"Results": {"MAX(Copies)": "9007199254740993", "MAX(N)": 2, "AVG(Price)": "2"}}
    queries = {"q": {"query": {"type": "/public/book", "copies": 9007199254740993, "price": None}}}
    answer = library.get("/api/service/mqlread", {"queries": json.dumps(queries), **strings}).json()
    assert answer["q"]["result"] == {"type": "/public/book", "copies": "9007199254740993", "price": "1.50"}


@each_language
@pytest.mark.parametrize("format, complaint", [
    ("csv;bim", "csv has no option 'bim'; it takes bom, separator, guard, headers or aggregation"),
    ("json;bom", "json has no option 'bom'"), ("csv;charset=latin1", "no option 'charset'"),
    ("csv;separator=;", "separator=semicolon"), ("csv;headers", "headers=unique, not 'headers'"),
    ("csv;bom;bom=false", "more than once"), ("json;numbers=plain;IEEE754Compatible=true", "more than once")])
def test_a_wrong_option_is_refused(library, language, format, complaint):
    library.expect_log("option|format takes")
    reply = ask(language, "book", "n", format)(library)
    assert reply.status == 400 and complaint in reply.text


@pytest.mark.parametrize("query, complaint", [
    ("Entities", "with Entities"), ("GROUP BY N { COUNT }, GROUP BY Title { COUNT }", "side by side"),
    ("FACETED LessThan(N, 2) { GROUP BY N { COUNT } }", "inside FACETED")])
def test_an_aggregation_that_makes_no_table(library, query, complaint):
    reply = tql("book", query, format="csv;aggregation=table")(library)
    assert reply.status == 400 and complaint in reply.text


@pytest.mark.parametrize("accept, status, start", [
    ("application/x-ndjson", 200, '{"id":"a"}\n'), ("text/csv; header=present; bom=true; q=0.5", 200, "\ufeffid"),
    ("text/html;bom=true;q=0.1, text/csv", 200, "id"), ("application/*", 200, '{"shelf"'),
    ("text/csv;separator=dash", 406, "Not acceptable")])
def test_accept_has_the_options_too(library, accept, status, start):
    reply = port("{entity: shelf, select: []}")(library, {"Accept": accept})
    assert reply.status == status and reply.text.startswith(start)


def test_extended_mql_has_the_formats(library):
    query = [{"type": "/public/shelf", "code": None, "book": [{"n": None, "max:n": None}]}]
    assert lines_of(emql(query, **{"$format": "ndjson"})(library)) == emql(query)(library).json()["result"]
    query = [{"type": "/public/book", "price": None, "return": "sum:price,result-count"}]
    assert emql(query, **{"$format": "csv"})(library).text == "sum:price,result-count\r\n8.00,4\r\n"
    assert "does not go with extended" in emql(query, **{"$format": "json;numbers=strings"})(library).text


@pytest.mark.parametrize("query", [
    [{"type": "/public/book", "shelf": {"code": None, "optional": True}, "title": None}],
    [{"type": "/public/shelf", "book": [{"n": None}], "code": None}], {"type": "/public/shelf", "code": "b"}])
def test_an_extended_result_has_the_table_of_a_plain_one(library, query):
    assert grid_of(emql(query, **{"$format": "csv"})(library)) == grid_of(mql(query, **{"$format": "csv"})(library))


def test_mql_finds_its_format_wherever_it_is_put(library):
    query = [{"type": "/public/shelf", "code": None}]
    table = "type,code\r\n/public/shelf,a\r\n/public/shelf,b\r\n"
    assert library.post_json("/api/service/mqlread", {"query": query, "$format": "csv"}).text == table
    assert mql(query, format="csv")(library).text == mql(query, **{"$FORMAT": "csv"})(library).text == table
    assert len(mql(query, format="theirs")(library).json()["result"]) == 2
