"""Port expressions that sort, slice, project and name rows. Each is checked against SQL that asks the same."""

import json

import pytest

from servers import Httpd

SCHEMA = """
create table shelf (id int primary key, room text);
create table book (id int primary key, shelf_id int references shelf, title text not null, pages int,
                   lang text, added timestamp, weight float8, marks int[]);
create table loan (id int primary key, book_id int not null references book, days int not null);
create view langs as select lang from book;
insert into shelf values (1, 'hall'), (2, 'hall'), (3, 'attic'), (4, null);
insert into book select n, nullif(n % 4, 0), 'T' || n * 7 % 10, nullif(n * 37 % 11, 0) * 10,
                        (array['en', 'de', null, 'fi', 'en'])[n % 5 + 1], '2020-01-01 10:00:00.5', 'NaN', array[n]
                 from generate_series(30, 1, -1) n;
insert into loan select n, n * n % 23 + 1, n * 13 % 17 from generate_series(60, 1, -1) n;
create function sort(int) returns int language sql as 'select -$1';
"""

OWN = "from book b where b.shelf_id = s.id"
LOANS = "from book b join loan l on l.book_id = b.id where b.shelf_id = s.id"

# For each shelf `s`.
SAME_AS_SQL = {
    "top(book).title": f"select title {OWN} order by id limit 1",
    "top(book)": f"select id::text {OWN} order by b.id limit 1",
    "top(book.sort(pages)).id": f"select id {OWN} order by pages nulls first, id limit 1",
    "top(book.sort(pages-)).id": f"select id {OWN} order by pages desc nulls last, id limit 1",
    "top(book.sort(lang-, pages+)).id": f"select id {OWN} order by lang desc nulls last, pages nulls first limit 1",
    "top(book.sort(lang-).sort(id-)).id": f"select id {OWN} order by lang desc nulls last, id desc limit 1",
    "top(book.sort(true, 2, count(loan)-)).id":
        f"select id {OWN} order by (select count(*) from loan where book_id = b.id) desc, id limit 1",
    "top(book.sort(id-)?lang='de').id": f"select max(id) {OWN} and lang = 'de'",
    "top(book{pages-}).id": f"select id {OWN} order by pages desc nulls last, id limit 1",
    "(top(book)?lang='de').id": f"select id from (select * {OWN} order by id limit 1) b where lang = 'de'",
    "top(book.loan).id": f"select l.id {LOANS} order by b.id, l.id limit 1",
    "top(book.loan.sort(days-)).book.title": f"select title {LOANS} order by days desc, b.id, l.id limit 1",
    "top(book).count(loan)": f"select (select count(*) from loan where book_id = b.id) {OWN} order by id limit 1",
    "count(top(book).loan)": f"select count(*) from loan where book_id = (select min(id) {OWN})",
    "top(book.top(loan.sort(days-))).id": f"select l.id {LOANS} order by b.id, days desc, l.id limit 1",
    "sum(book.top(loan).days)":
        f"select coalesce(sum((select days from loan where book_id = b.id order by id limit 1)), 0) {OWN}",
    "sum(top(book.sort(id-), 2, 1).id)":
        f"select coalesce(sum(id), 0) from (select id {OWN} order by id desc limit 2 offset 1) b",
    "sum(top(book, 2).id*top(book, 2).id)":
        f"select coalesce(sum(id * id), 0) from (select id {OWN} order by id limit 2) b",
    "count(book.top(loan, 2))":
        f"select coalesce(sum(least(2, (select count(*) from loan where book_id = b.id))), 0) {OWN}",
    "count(book.loan.limit(5))": f"select least(count(*), 5) {LOANS}",
    "count(book.filter(pages>40).filter(lang))": f"select count(lang) {OWN} and pages > 40",
    "book.filter(pages>0)[5].title": f"select title {OWN} and id = 5",
    "count(book.limit(4)?pages>40)": f"select count(*) from (select * {OWN} order by id limit 4) b where pages > 40",
    "max((book?pages>40).limit(2).id)":
        f"select max(id) from (select id {OWN} and pages > 40 order by id limit 2) b",
    "min(book.limit(5, 1).sort(id-).limit(2).id)":
        f"select min(id) from (select id from (select id {OWN} order by id limit 5 offset 1) b "
        "order by id desc limit 2) c",
    "sum(book.sort(id-).limit(3).loan.days)":
        f"select coalesce(sum(days), 0) from loan where book_id in (select id {OWN} order by id desc limit 3)",
    "count(@book.shelf.limit(8)?room='hall')+id": "select 6 + s.id",
    "count(@book.shelf.@shelf)+id": "select count(shelf_id) * 4 + s.id from book",
    "count(@book.shelf.$here) :where $here := this()": "select count(shelf_id) from book",
    "@book[7].title+room": "select title || coalesce(s.room, '') from book where id = 7",
    "count(book^lang)": f"select count(distinct lang) {OWN}",
    "count(book.loan^{book.lang, days>8})": f"select count(distinct (lang, days > 8)) {LOANS} and lang is not null",
    "count(distinct(book{pages}))": f"select count(distinct pages) {OWN}",
    "count(book.loan^book)": f"select count(distinct b.id) {LOANS}",
    "(top(book.loan^book)?count(^)>0).book": f"select min(b.id)::text {LOANS}",
    "sum((book^pages).pages)": f"select coalesce(sum(distinct pages), 0) {OWN}",
    "sum((book^{n := pages/10}).n)": f"select coalesce(sum(distinct pages), 0) / 10 {OWN}",
    "max((book^lang).count(^))": f"select max(n) from (select count(lang) n {OWN} group by lang) g",
    "count(book^lang?sum(book.pages)>100)":
        f"select count(*) from (select {OWN} and lang is not null group by lang having sum(pages) > 100) g",
    "count((book^lang).book)": f"select count(lang) {OWN}",
    "top((book^lang).sort(count(^)-)).lang":
        f"select lang {OWN} and lang is not null group by lang order by count(*) desc, lang limit 1",
    "count(book.limit(2)^lang)": f"select count(distinct lang) from (select lang {OWN} order by id limit 2) b",
    "top(@langs.sort(lang-)).lang+room": "select 'fi' || coalesce(s.room, '')",
    "count(@shelf?room=$mine) :where $mine := room": "select count(*) from shelf where room = s.room",
    "$a+$b :where($a := id*2, $b := $a+1)": "select s.id * 4 + 1",
    "count(long)+max(long.id) :where long := book?pages>50": f"select count(*) + max(id) {OWN} and pages > 50",
    "id :where(id := id+1, id := id*2)": "select (s.id + 1) * 2",
    "sum(book.define(twice := pages*2).filter(twice>100).twice)":
        f"select coalesce(sum(pages * 2), 0) {OWN} and pages > 50",
    "$last.title+text($last.id) :where $last := top(book.sort(id-))":
        f"select coalesce((select title || id {OWN} order by id desc limit 1), '')",
    "count(@book?shelf=$here) :where $here := this()": f"select count(*) {OWN}",
    "@book[4].shelf.($mine) :where $mine := id": "select case when s.id < 0 then 1 end",
    "count(book{lang})": f"select count(lang) {OWN}",
    "exists(book{pages>90})": f"select exists (select {OWN} and pages > 90)",
    "max(book{id}?lang='fi')": f"select max(id) {OWN} and lang = 'fi'",
    "sum(book{id-}.limit(2))": f"select coalesce(sum(id), 0) from (select id {OWN} order by id desc limit 2) b",
    "json({room, Books := count(book), more := $n+1}) :where $n := id":
        f"select json_build_object('room', s.room, 'Books', count(*), 'more', s.id + 1) {OWN}",
    "json(top(book){title, shelf.room})":
        f"select json_build_object('title', title, 'room', s.room) {OWN} order by id limit 1",
}

REFUSED = {
    "top(book, 2).title": "Expected a singular expression",
    "book.limit(1).title": "Expected a singular expression",
    "book^lang": "Expected a singular expression",
    "count(book{loan})": "Expected a singular expression",
    "sum(book.limit(1).id+book.limit(2).id)": "Expected a singular expression",
    "sum(((book?id>$n).id :where $n := 1)+((book?id>$n).id :where $n := 2))": "Expected a singular expression",
    "top(id())": "Expected a plural operand",
    "top(book).limit(1)": "Expected a plural operand",
    "top(book.title)": "Cannot apply",
    "top()": "Cannot apply",
    "count(book.limit(-1))": "Cannot apply",
    "count(book.limit(1.5))": "Cannot apply",
    "count(book.limit(id))": "Cannot apply",
    "count(book.sort())": "Cannot apply",
    "count(book.filter())": "Cannot apply",
    "count(book{id, title})": "Cannot apply",
    "count(distinct(book))": "Cannot apply",
    "count(book^json({id}))": "Cannot apply",
    "top(book^lang)": "Cannot apply",
    "max((book^lang).title)": "Found unknown attribute",
    "count(book?long) :where long := id>1": "Found unknown attribute",
    "a :where a := a": "Found unknown attribute",
    "($a :where $a := 1)+$a": "Found unknown reference",
    "1 :where 2": "Expected an HTSQL expression of the form",
    "json({1+1})": "Expected an HTSQL expression of the form",
    "json({room, room})": "Expected an HTSQL expression of the form",
    "count(^)": "Failed to parse an HTSQL expression",
    "{room}": "Failed to parse an HTSQL expression",
    "id<{1}": "Failed to parse an HTSQL expression",
    "upper(a := room)": "Failed to parse an HTSQL expression",
    "a :where(a := 1" + ", a := a+a" * 40 + ")": "Written out, defined names may come to at most",
    "a :where(a := 1" + (", a := a" + "+1" * 400) * 40 + ")": "Written out, defined names may come to at most",
    "$a :where($a := 1" + ", $a := $a" * 64 + ")": "An expression may define at most 64 names",
    "json({" + ", ".join(f"k{n} := 1" for n in range(51)) + "})": "A JSON object may have at most 50 keys",
}


@pytest.fixture(scope="module")
def database(postgres):
    return postgres.create(SCHEMA)


@pytest.fixture(scope="module")
def library(database):
    with Httpd(database) as httpd:
        yield httpd


def for_each_shelf(server, expression):
    return server.get(server.add_port(json.dumps({"entity": "shelf", "with": [f"x := {expression}"]})))


@pytest.mark.parametrize("expression", SAME_AS_SQL)
def test_agrees_with_sql(library, database, expression):
    answer = for_each_shelf(library, expression)
    assert answer.status == 200, answer.text
    expected = database.sql(f"select json_agg(({SAME_AS_SQL[expression]}) order by s.id) from shelf s")
    assert [shelf["x"] for shelf in answer.json()["shelf"]] == json.loads(expected)


@pytest.mark.parametrize("expression", REFUSED, ids=lambda expression: expression[:60])
def test_refused(library, expression):
    library.expect_log("In the file port")
    answer = for_each_shelf(library, expression)
    assert answer.status == 500
    assert answer.text.startswith(REFUSED[expression])


def test_a_json_object_shows_values_as_the_port_does(library):
    port = library.add_port(json.dumps(
        "x := json(book[1]{id(), shelf, added, weight, marks, inner := {on := pages>0, n := null, s := 'a\"b'}})"))
    assert list(library.get(port).json()["x"].items()) == [
        ("id", "1"), ("shelf", "1"), ("added", "2020-01-01 10:00:00.500000"), ("weight", None), ("marks", [1]),
        ("inner", {"on": True, "n": None, "s": 'a"b'})]


def test_masks_filters_constraints_and_parameters_use_them(library):
    port = library.add_port("""
    - $n := 1
    - entity: book
      mask: id()=top(shelf.book.sort(id-))
      filters: ['lent($days) := exists(loan.sort(id-).limit($n)?days>=$days)']
      select: []
      with: ['first := top(shelf.book).id']
    - n := count(book.limit($n))
    """)
    assert library.get(port, {":n": 4, "book.first:sort": "desc"}).json() == {
        "book": [{"id": "27", "first": 3}, {"id": "30", "first": 2}, {"id": "29", "first": 1}], "n": 4}
    assert library.get(port, {"book:lent": 0}).json()["book"] == []
    assert library.get(port, {":n": -1}).status == 400


def test_a_description_can_be_served_again(library):
    port = library.add_port("x := sum((@book^{ n := pages }).sort( n - ).limit(2).(n*$k)) :where $k := 2 :as Total")
    definition = library.get(port + "?:DESCRIBE").json()["definition"]
    assert definition.endswith("sum((@book^{n:=pages}).sort(n-).limit(2).(n*$k)) :where $k:=2 :as Total")
    assert library.get(library.add_port(definition)).json() == library.get(port).json() == {"x": 380}


def test_a_declared_function_keeps_its_name(serve, database):
    server = serve(database, "XQueryFunction sort public.sort\nXQueryFunction recode public.sort")
    assert server.get(server.add_port("x := book[3].sort(id)+recode(10)")).json() == {"x": -13}
