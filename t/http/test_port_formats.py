"""The formats of ports, and that each streams in flat memory."""

import contextlib
import csv
import io
import os
from xml.etree import ElementTree

import pytest

from servers import Httpd

SCHEMA = """
create table box (code text primary key, sealed boolean, weight numeric);
create table toy (n int primary key, box_id text references box, name text);
create table tag (n int primary key, box_id text references box);
insert into box values ('a', true, -1.50), ('b', null, null);
insert into toy values (1, 'a', '=1,"2"'), (2, 'a', E'<b>&\\n\\x01'), (3, 'a', '');
insert into tag values (8, 'a'), (9, 'b');
"""
PORT = "[box, {entity: box.toy, select: name}, {entity: box.tag, select: []}, box.last := code :as 'The End', n := 5]"
GRID = [["id", "Code", "Sealed", "Weight", "id", "Name", "id", "The End", "n"],
        ["a", "a", "1", "-1.50", "1", "'=1,\"2\"", "8", "a", "5"],
        ["", "", "", "", "2", "<b>&\n\x01", "", "", ""],
        ["", "", "", "", "3", "", "", "", ""],
        ["b", "b", "", "", "", "", "9", "b", ""]]


@pytest.fixture(scope="module")
def boxes(postgres):
    with Httpd(postgres.create(SCHEMA)) as server:
        port = server.add_port(PORT, "boxes")
        yield lambda format=None, **headers: server.get(port, format and {":FORMAT": format}, headers)


@pytest.mark.parametrize("format, separator, extension", [("text/csv", ",", "csv"), ("x-htsql/tsv", "\t", "tsv")])
def test_separated_values(boxes, format, separator, extension):
    answer = boxes(format)
    assert list(csv.reader(io.StringIO(answer.text, newline=""), delimiter=separator)) == GRID
    assert answer.text.endswith("\r\n")
    assert answer.headers["Content-Disposition"] == f'attachment; filename="boxes.{extension}"'


def test_html(boxes):
    page = boxes("text/html").text
    table = ElementTree.fromstring(page[page.index("<table>"):page.index("</body>")])
    rows = [[cell.text or "" for cell in row] for row in table.iter("tr")]
    assert rows[0] == GRID[0]
    assert [row[5] for row in rows[1:]] == ['=1,"2"', "<b>&\n\ufffd", "", ""]
    assert rows[1][2] == "true"


def test_text_is_aligned(boxes):
    lines = boxes("text/plain").text.splitlines()
    assert len(lines) == 6 and len({len(line) for line in lines}) == 1
    assert [cell.strip() for cell in lines[0].split("|")[1:-1]] == GRID[0]
    assert set(lines[1]) == {"-", "+"}


def test_xml(boxes):
    root = ElementTree.fromstring(boxes("application/xml").body).find("_")
    assert [child.tag for child in root] == ["box", "box", "n"]
    assert [child.tag for child in root[1]] == ["id", "code", "tag", "last"]
    assert [toy.findtext("name") for toy in root[0].iter("toy")] == ['=1,"2"', "<b>&\n\ufffd", ""]


def test_raw(boxes):
    raw = boxes("x-htsql/raw").json()
    assert raw["data"][0][1] == ["b", "b", None, None, [], [["9"]], "b"]
    box = raw["meta"]["domain"]["fields"][0]["domain"]["item"]["domain"]
    assert box["fields"][-1] == {"domain": {"type": "text"}, "header": "The End", "tag": "last"}


@pytest.mark.parametrize("accept, chosen", [
    ("text/html,application/xml;q=0.9,*/*;q=0.8", "text/html"), ("text/csv;q=0.5, */*", "application/json"),
    ("text/plain, text/csv", "text/plain"), ("image/png", "application/json"), ("text/csv;q=0", "application/json")])
def test_accept(boxes, accept, chosen):
    answer = boxes(Accept=accept)
    assert answer.headers.get_content_type() == chosen
    assert "Accept" in answer.headers["Vary"]


@pytest.fixture(scope="module")
def million(postgres):
    return postgres.create("""
        create table parent (n int primary key);
        create table child (n int primary key, parent_id int, name text);
        insert into parent values (1);
        insert into child select n, 1, 'child number ' || n from generate_series(1, 1000000) n;
        alter table child add foreign key (parent_id) references parent;
        analyze""")


@pytest.mark.parametrize("definition, format", [
    ("child", "application/json"), ("[parent, parent.child]", "application/json"), ("child", "text/plain"),
    ("[parent, parent.child, parent.after := n]", "text/csv"), ("child", "application/x-ndjson")])
def test_a_million_rows_stream(serve, million, definition, format):
    server = serve(million, "XQueryTimeout 600")
    with contextlib.closing(server.connect()) as connection:
        connection.request("GET", server.add_port(definition), headers={"Accept": format})
        reply = connection.getresponse()
        assert reply.headers["Transfer-Encoding"] == "chunked"
        assert reply.read().count(b"child number ") == 1000000
    # A sanitizer's own memory would be counted too.
    assert os.environ.get("XQUERY_PRELOAD") or server.peak_memory() < 48


def test_json_keys_of_every_length_are_right_in_every_row(serve, postgres):
    names = [letter * length for letter in "ab" for length in range(1, 64)]
    columns = ", ".join(f"n * 1000 + {place} as {name}" for place, name in enumerate(names))
    httpd = serve(postgres.create(f"create table wide as select n, {columns} from generate_series(1, 3) n;"
                                  "alter table wide add primary key (n)"))
    assert httpd.get(httpd.add_port("wide")).json()["wide"] == \
        [{"id": str(n), "n": n, **{name: n * 1000 + place for place, name in enumerate(names)}} for n in (1, 2, 3)]
