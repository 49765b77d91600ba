"""XQueryKey, XQueryLink and XQueryGuessLinks."""

import pytest

from languages import comprehension, get, mql, odata, port
from odd_schema import ODDITIES
from servers import Httpd

DIRECTIVES = """
    XQueryWrites On
    XQueryGuessLinks On
    XQueryKey public.cover number
    XQueryKey public.shelved room, n
    XQueryLink public.review(by_whom) public.writer name=critic reverse=notices
    XQueryLink public.review(room) public.shelf(room) name=shelves
    XQueryLink public.move(old_room, old_n) public.shelf name=source
    XQueryLink public.scribble(book_id) public.cover name=jacket"""


@pytest.fixture(scope="module")
def database(postgres):
    return postgres.create(ODDITIES + """
        drop table "Note";
        create view shelved as select * from shelf where room = 'east'""")


@pytest.fixture(scope="module")
def declared(database):
    with Httpd(database, DIRECTIVES) as httpd:
        yield httpd


@pytest.mark.parametrize("query, expected", [
    ("r.critic.tag for r in review", ["Kit", None]),
    ("[r.tag for r in w.notices] for w in writer", [[], [], ["good"]]),
    ("[s.tag for s in r.shelves] for r in review", [["E1", "E2"], []]),
    ("m.source.tag for m in move", ["E2", None]),
    ("s.jacket.tag for s in scribble", ["ATLAS", "ATLAS", "ATLAS", None]),
    ("r.category.tag for r in review", ["beasts", None]),
    ("r.tag for r in review if r.category is None", ["lost"]),
    ("len(c.review) for c in categories", [0, 1]),
    ("id(s) for s in shelved", ["east.1", "east.2"])])
def test_links_and_keys_are_served(declared, query, expected):
    assert comprehension(query)(declared).json() == {"result": expected}


def test_a_column_of_another_kind_is_no_guess(declared):
    assert "no field 'place'" in odata("review", expand="place")(declared).text


def test_a_declared_link_is_a_default_field_and_a_guessed_one_is_not(declared):
    assert port("review")(declared).json()["review"] == [
        {"id": "1", "n": 1, "tag": "good", "category_id": 2, "place_id": "1", "critic": "3", "room": "east"},
        {"id": "2", "n": 2, "tag": "lost", "category_id": 9, "place_id": "2", "critic": None, "room": "north"}]


def test_a_key_finds_a_row_of_a_view(declared):
    assert get("/api/cover/2")(declared).json()["tag"] == "BESTIARY"
    assert mql({"id": "/public/cover/2", "tag": None})(declared).json()["result"]["tag"] == "BESTIARY"


def test_a_view_with_a_key_is_written(declared):
    assert port("shelved", new={"room": "east", "n": 3, "tag": "new"})(declared).status == 200
    assert port("shelved", new={"id": "east.3", "tag": "E3"})(declared).status == 200
    assert declared.database.sql("select tag from shelf where n = 3") == "E3"
    assert port("shelved", old={"id": "east.3"})(declared).status == 200
    assert declared.database.sql("select count(*) from shelf") == "3"


def test_a_key_that_finds_two_rows_writes_neither(database):
    with Httpd(database, "XQueryWrites On\nXQueryKey public.scribble page") as server:
        reply = port("scribble", new={"id": "1", "tag": "gone"})(server)
    assert reply.status == 400 and "several rows" in reply.text
    assert database.sql("select count(*) from scribble where tag = 'gone'") == "0"


def test_declared_links_that_share_a_column_must_agree(postgres):
    database = postgres.create("""
        create table desk (site text, n integer, primary key (site, n));
        create table clerk (site text, n integer, primary key (site, n));
        create table shift (k integer primary key, site text, desk_n integer, clerk_n integer);
        insert into desk values ('a', 1), ('b', 1);
        insert into clerk values ('a', 1), ('b', 1);
        insert into shift values (1, 'a', 1, 1)""")
    with Httpd(database, "XQueryWrites On\nXQueryLink public.shift(site, desk_n) public.desk\n"
                         "XQueryLink public.shift(site, clerk_n) public.clerk") as server:
        reply = port("shift", new={"id": "1", "desk": "b.1"})(server)
    assert reply.status == 400 and "share the column site" in reply.text
    assert database.sql("select site from shift") == "a"


def test_a_link_across_a_join_table_is_not_written(declared):
    reply = port("[book, book.writer]", new={"id": "2", "writer": [{"n": 9, "tag": "Lee"}]})(declared)
    assert reply.status == 400 and "cannot be written" in reply.text


@pytest.mark.parametrize("hidden, table, link", [
    ("public.credit", "book", "writer"), ("public.credit.writer_id", "book", "writer"),
    ("public.review.by_whom", "review", "critic"), ("public.book.book_id", "spine", "book"),
    ("public.categories", "review", "category")])
def test_no_link_passes_through_what_is_hidden(database, hidden, table, link):
    with Httpd(database, f"{DIRECTIVES}\nXQueryHide {hidden}") as server:
        assert f"no field '{link}'" in odata(table, expand=link)(server).text


def test_the_dump_lists_links(declared):
    run = declared.check_config("-D", "DUMP_XQUERY")
    for line in ["link critic, writer: to one public.writer (XQueryLink)",
                 "link category, categories: to one public.categories (guessed)",
                 "link placed: to one public.shelf (foreign key placed)",
                 "link writer, writer_via_credit: to many public.writer (across credit)"]:
        assert line in run.stdout


@pytest.mark.parametrize("directive, complaint", [
    ("XQueryKey public.cover", "takes SCHEMA.TABLE and its key's columns"),
    ("XQueryKey cover number", "takes SCHEMA.TABLE and its key's columns"),
    ("XQueryKey public.cover number number", "each column once"),
    ("XQueryKey public.covers number", "there is no table or view public.covers"),
    ("XQueryKey public.cover numbr", "cover has no column numbr"),
    ("XQueryKey public.book tag", "another key already"),
    ("XQueryLink public.review public.writer", "takes SCHEMA.TABLE(COLUMN,...)"),
    ("XQueryLink public.review(by_whom) public.writer as=x", "takes name= and reverse="),
    ("XQueryLink public.review(by_whom) public.writers", "there is no table or view public.writers"),
    ("XQueryLink public.review(by_whom) public.scribble", "scribble has no key"),
    ("XQueryLink public.review(by_whom) public.shelf", "it pairs 1 columns with 2"),
    ("XQueryLink public.review(place_id) public.place", "cannot be compared"),
    ("XQueryLink public.review(by_whom) public.writer name=tag", "has a column or another link called tag")])
def test_a_mistake_fails_the_dump(database, directive, complaint):
    server = Httpd(database, directive)
    run = server.check_config("-D", "DUMP_XQUERY")
    server.__exit__()
    assert run.returncode != 0 and complaint in run.stdout
