"""Each kind of question that has a plan of its own reads no more rows than it must, in every language."""

import json
import operator
import re
from urllib.parse import parse_qsl, urlsplit

import pytest

from languages import comprehension, get, mql, numbers, odata, port, rows, tql
from limits import LIMITS
from servers import Httpd, wait_until
from test_explain import Explaining
from test_nesting import EAGER_WORKERS

# No `book_id` has an index. Book n is by author n % 500, stands on shelf n % 2000, and has the notes 2n and 2n + 1.
BOOKS, NOTES = 10000, 20000
LIBRARY = f"""
create table author (n int primary key, name text not null unique);
create table book (n int primary key, author_id int not null references author, title text not null,
                   pages int not null, lent timestamp, bought timestamptz not null);
create table note (n int primary key, book_id int not null references book, stars int not null);
create table shelf (n int primary key);
create table place (shelf_id int references shelf, book_id int references book, primary key (shelf_id, book_id));
insert into author select n, 'a' || 1000 - n from generate_series(0, 499) n;
insert into book select n, n % 500, 't' || n, n % 501,
                        case when n % 10 > 0 then timestamp '2000-01-01' + n * '1h'::interval end,
                        timestamptz '2000-01-01 00:00+00' + n * '6h'::interval from generate_series(0, {BOOKS - 1}) n;
insert into note select n, n / 2, n % 5 from generate_series(0, {NOTES - 1}) n;
insert into shelf select generate_series(0, 1999);
insert into place select n % 2000, n from book;
create index on book (author_id);
create index on book (lent);
create index on book (bought);
create index on book (title text_pattern_ops);
vacuum analyze;
"""


@pytest.fixture(scope="module")
def server(postgres):
    directives = "XQueryExplain On\n<Location /odata>\nSetHandler xquery-odata\n</Location>"
    with Httpd(postgres.create(LIBRARY), directives) as httpd:
        yield httpd


def explained(server, request, option="plan"):
    reply = request(Explaining(server, f"$explain={option}"))
    assert reply.status == 200, reply.text
    return reply.json()


def reads(server, request, table):
    """How often the request scans a table, and how many rows it looks at there."""
    plan = "\n".join(line for each in explained(server, request, "analyze")["statements"] for line in each["plan"])
    scans = rows_read = 0
    for node in plan.split("->"):
        if found := re.search(rf"Scan (Backward )?(using \w+ )?on {table} .*actual.* rows=([\d.]+) loops=(\d+)", node):
            removed = sum(map(int, re.findall(r"Rows Removed by (?:Filter|Index Recheck): (\d+)", node)))
            scans += int(found[4])
            rows_read += (float(found[3]) + removed) * int(found[4])
    return scans, rows_read


def page(entity, **options):
    return odata(entity, inlinecount="none", **options)


def service(entity, **options):
    return get(f"/odata/{entity}", {f"${name}": value for name, value in options.items()})


def books(**clause):
    return mql([{"type": "/public/book", "n": None, **clause}])


def below(item, name):
    return [child["n"] for child in item[name]]


NESTED = {"port": port("[book, book.note]", "book:top=40"), "odata": page("book", expand="note", top=40),
          "mql": books(limit=40, note=[{"n": None, "optional": True}]),
          "comprehension": comprehension("{'note': [x for x in b.note]} for b in book", limit=40)}


@pytest.mark.parametrize("language", NESTED)
def test_children_with_no_index_take_one_scan(server, language):
    assert [below(book, "note") for book in rows(server, NESTED[language])] == [[2 * n, 2 * n + 1] for n in range(40)]
    assert NOTES <= reads(server, NESTED[language], "note")[1] <= NOTES + 100


@pytest.mark.parametrize("request_, field, value", [
    (port("[book, 'book.k := count(note)']", "book:top=40"), "k", 2),
    (port("[book, 'book.k := exists(note?stars>=0)']", "book:top=40"), "k", True),
    (port("[author, 'author.k := count(book.note)']", "author:top=40"), "k", 40),
    (books(limit=40, note={"return": "count", "optional": True}), "note", 2)])
def test_an_aggregate_of_unindexed_children_scans_them_once(server, request_, field, value):
    assert [row[field] for row in rows(server, request_)] == [value] * 40
    assert reads(server, request_, "note")[1] <= NOTES + 1600


def test_a_list_and_its_aggregates_share_a_scan(server):
    request = port("[book, book.note, 'book.k := count(note?stars>2)', 'book.m := max(note.stars)']", "book:top=3")
    assert [(below(book, "note"), book["k"], book["m"]) for book in rows(server, request)] == \
        [([0, 1], 0, 1), ([2, 3], 1, 3), ([4, 5], 1, 4)]
    assert reads(server, request, "note")[1] <= NOTES + 20


def test_a_lookup_holds_only_the_rows_that_can_be_reached(server):
    request = port("[author, author.book, author.book.note]", "author:top=2")
    assert [below(book, "note") for book in rows(server, request)[1]["book"][:2]] == [[2, 3], [1002, 1003]]
    [statement] = explained(server, request, "analyze")["statements"]
    assert re.search(r"CTE l\d+\n[^\n]*actual[^\n]* rows=80[ .]", "\n".join(statement["plan"]))


@pytest.mark.parametrize("text", ["[len(b.note) for b in book][:3]", "len(b.note) for b in book[:3]",
                                  "[x.n for x in b.note] for b in book[5:8]"])
def test_a_lookup_under_a_slice_holds_only_its_children(server, text):
    assert rows(server, comprehension(text)) in ([2, 2, 2], [[10, 11], [12, 13], [14, 15]])
    [statement] = explained(server, comprehension(text), "analyze")["statements"]
    assert re.search(r"CTE l\d+\n[^\n]*actual[^\n]* rows=6[ .]", "\n".join(statement["plan"]))


def test_the_children_of_one_parent_need_no_lookup(server):
    assert reads(server, port("[book, book.note]", "book=7"), "note") == (1, NOTES)


def test_the_grandchildren_of_one_row_are_not_all_hashed(server):
    request = mql([{"type": "/public/author", "name": "a999", "book": [{"n": None, "note": [{"n": None}]}]}])
    assert [below(book, "note") for book in rows(server, request)[0]["book"][:2]] == [[2, 3], [1002, 1003]]
    assert reads(server, request, "note")[1] <= 2 * NOTES + 200


def test_a_link_across_a_join_table_is_a_join(server):
    request = page("book", expand="shelf", top=40)
    assert [below(book, "shelf") for book in rows(server, request)] == [[n] for n in range(40)]
    assert reads(server, request, "place")[1] <= BOOKS + 100 and reads(server, request, "shelf")[1] <= 50

    request = page("shelf", filter="book/any(b: b/pages eq 500)", orderby="book/$count desc", top=2)
    assert numbers(server, request) == sorted(n % 2000 for n in range(500, BOOKS, 501))[:2]
    plan = "\n".join(explained(server, request, "analyze")["statements"][0]["plan"])
    assert "hashed SubPlan" not in plan and reads(server, request, "place")[1] <= 3 * BOOKS


def test_a_lookup_that_would_be_too_large_gives_way_to_scans(server):
    """The statement is run with a smaller limit in place of the real one."""
    [statement] = explained(server, port("[book, book.note]", "book:top=3"))["statements"]
    most = LIMITS["MAX_LOOKUP_ROWS"]
    assert statement["sql"].count(str(most)) == 2 and statement["sql"].count(str(most + 1)) == 1

    def run(limit, command=""):
        sql = statement["sql"].replace(str(most + 1), str(limit + 1)).replace(str(most), str(limit))
        return server.database.sql(f"prepare s as {sql}; {command} execute s({', '.join(statement['parameters'])})")
    assert len(run(6).splitlines()) == 9 and run(5) == run(6)
    for limit, idle in (6, "Seq Scan"), (5, "Tid Scan"):
        assert re.search(f"{idle} on note.*never executed", run(limit, "explain analyze"))


@pytest.mark.parametrize("request_", [
    port("[author, 'author.k := sum(book.pages)', 'author.m := max(book.pages)']", "author.k:sort=desc&author:top=2"),
    comprehension("these((a for a in author), ordering=lambda a: -sum(b.pages for b in a.book), limit=2)"),
    comprehension("these((a for a in author), ordering=lambda a: -avg(b.pages for b in a.book), limit=2)")])
def test_parents_are_sorted_by_an_aggregate_in_one_scan(server, request_):
    best = server.database.sql("select author_id from book group by 1 order by sum(pages) desc, 1 limit 2")
    assert numbers(server, request_) == [int(n) for n in best.split()]
    assert reads(server, request_, "book") == (1, BOOKS)


def test_parents_are_filtered_by_an_aggregate_in_one_scan(server):
    request = odata("book", filter="note/$count gt 1", top=0)
    assert request(server).json()["Total"] == BOOKS
    assert reads(server, request, "note") == (1, NOTES)


@pytest.mark.parametrize("request_, table, size, expected", [
    (tql("book", "GROUP BY COUNT(note) { COUNT } AS K"), "note", NOTES, {"K": {"2": {"COUNT": BOOKS}}}),
    (tql("book", "GROUP BY author { SUM(COUNT(note)) AS S } AS K", orderby="S", top=1), "note", NOTES,
     {"K": {"0": {"S": 40}}}),
    (comprehension("max(sum(len(b.note) for b in a.book) for a in author)"), "note", NOTES, 40),
    (comprehension("len([a for a in author if sum(b.n / 2 for b in a.book) > 52480])"), "book", BOOKS, 1)])
def test_children_are_scanned_once_to_group_or_sum_by_their_aggregate(server, request_, table, size, expected):
    assert rows(server, request_) == expected
    assert reads(server, request_, table) == (1, size)


@pytest.mark.parametrize("options, first", [({"filter": "name eq 'a999'", "orderby": "book/$count"}, 1),
                                            ({"filter": "n gt 497", "orderby": "book/$count"}, 498),
                                            ({"filter": "book/$count gt 3", "orderby": "name", "top": 2}, 0)])
def test_few_parents_aggregate_only_their_own_children(server, options, first):
    assert numbers(server, page("author", **options))[0] == first
    assert reads(server, page("author", **options), "book")[1] <= BOOKS / 10


@pytest.mark.parametrize("request_, expected", [
    (page("book", orderby="lent desc", top=3), [9999, 9998, 9997]),
    (page("book", orderby="lent", top=3, skip=1), [10, 20, 30]),
    (tql("book", "ORDER BY lent DESC", top=3, inlinecount="none"), [9999, 9998, 9997]),
    (books(lent=None, sort="-lent", limit=3), [0, 10, 20]),
    (port("book", "book.lent:sort=desc&book:top=3"), [9999, 9998, 9997]),
    (comprehension("these((b for b in book), ordering=lambda b: -b.lent, limit=3)"), [9999, 9998, 9997]),
    (page("book", orderby="lent desc", filter="lent lt 2000-01-02", top=3), [23, 22, 21]),
    (page("book", orderby="author/name desc", top=3), [1, 501, 1001]),
    (page("book", orderby="author/name", top=3), [0, 500, 1000]),

    (page("book", filter="n eq 7 or author/name eq 'a999'", top=3), [1, 7, 501]),
    (odata("book", filter="n eq 7 or author/name eq 'a999'", top=3), [1, 7, 501]),
    (page("book", filter="not (n ne 7 and author/name ne 'a999')", top=3), [1, 7, 501]),
    (tql("book", 'n = 7 OR author.name = "a999"', top=3), [1, 7, 501]),
    (port("{entity: book, mask: \"n=7|author.name='a999'\"}", "book:top=3"), [1, 7, 501]),
    (comprehension("b for b in book if b.n == 7 or b.author.name == 'a999'", limit=3), [1, 7, 501]),
    (odata("book", filter="n eq 9000 or note/any(x: x/n eq 3)"), [1, 9000]),
    (page("book", filter="(n eq 7 or author/name eq 'a999') and pages gt 1 or n eq 0", top=3), [0, 7, 1001]),
    (page("author", filter="book/any(b: b/n eq 7 or b/note/any(x: x/n eq 18))"), [7, 9]),
    (comprehension("b.n for a in author for b in a.book if b.n == 7 or a.name == 'a999'", offset=19), [9501, 7]),

    (odata("book", filter="date(bought) eq 2005-01-01"), [7308, 7309, 7310, 7311]),
    (odata("book", filter="date(lent) gt 2001-02-19", top=2), [9984, 9985]),
    (odata("book", filter="date(bought) in (2000-01-02, 2005-01-01)", skip=3, top=2), [7, 7308]),
    (odata("book", filter="year(bought) eq 2005 and month(bought) eq 1 and day(bought) eq 1", top=1), [7308]),
    (odata("book", filter="year(bought) eq 2005 and month(bought) gt 11", orderby="bought", top=1), [8644]),
    (odata("book", filter="month(bought) eq 1 and day(bought) in (2, 31) and year(bought) eq 2005", top=1), [7312]),
    (port("{entity: book, mask: 'year(bought)=2005&month(bought)=1&day(bought)=1'}", "book:top=1"), [7308]),
    (comprehension("b for b in book if b.bought.date() == date(2005, 1, 1)", limit=1), [7308]),

    (odata("book", filter="startswith(title, 't999') eq true", top=2), [999, 9990]),
    (odata("book", filter="n gt 9997.5"), [9998, 9999])])
def test_an_index_finds_the_rows(server, request_, expected):
    assert numbers(server, request_) == expected
    assert 0 < reads(server, request_, "book")[1] <= 250


@pytest.mark.parametrize("test, expected", [
    ("year(bought) eq 2005 and month(bought) eq 1 and day(bought) eq 1", [7308, 7309, 7310, 7311]),
    ("year(lent) in (1999, 2002)", []), ("year(lent) lt 2000", [])])
def test_an_index_serves_a_year_in_the_odata_service(server, test, expected):
    assert [book["n"] for book in service("book", filter=test)(server).json()["value"]] == expected
    assert reads(server, service("book", filter=test), "book")[1] <= 250


@pytest.mark.parametrize("test, expected", [
    ("eq year(now())", []), ("ge year(now()) sub 1", []), ("lt year(now()) sub year(now()) add 2000", []),
    ("eq year(now()) sub year(now()) add 2005", [7308]), ("gt year(now()) sub year(now()) add 2005", [8768])])
def test_an_index_serves_a_year_that_is_computed(server, test, expected):
    for request in (page("book", filter=f"year(bought) {test}", orderby="bought", top=1),
                    service("book", filter=f"year(bought) {test}", orderby="bought", top=1)):
        answer = request(server).json()
        assert [book["n"] for book in answer.get("Items", answer.get("value"))] == expected
        assert reads(server, request, "book")[1] <= 1500


def test_a_computed_year_may_be_one_that_no_range_is_made_for(postgres, serve):
    server = serve(postgres.create("""create table era (n int primary key, day date); create index on era (day);
        insert into era values (1, '0005-06-01 BC'), (2, '0001-01-01'), (3, '9999-12-31'), (4, '20000-01-01')"""))
    years = {1: -5, 2: 1, 3: 9999, 4: 20000}
    for year in [0, *years.values()]:
        for sign, holds in {"eq": operator.eq, "ge": operator.ge, "lt": operator.lt}.items():
            request = odata("era", filter=f"year(day) {sign} year(now()) sub year(now()) add {year}")
            assert numbers(server, request) == [n for n in years if holds(years[n], year)]


def test_a_side_with_no_index_is_at_least_not_joined(server):
    request = odata("note", filter="stars eq 9 or book/title eq 't7'")
    assert numbers(server, request) == [14, 15]
    assert reads(server, request, "book")[1] <= 4


def test_trigrams_find_a_part_of_a_text(postgres, serve):
    database = postgres.create()
    if not database.sql("select 1 from pg_available_extensions where name = 'pg_trgm'"):
        pytest.skip("this PostgreSQL has no pg_trgm")
    database.sql(r"""create extension pg_trgm;
        create table entry (n int primary key, word text);
        insert into entry values (1, 'xab%cd'), (2, 'xab_c'), (3, 'ab\c'), (4, 'xabxc'), (5, 'ab_cd'), (6, null);
        create index on entry using gin (word gin_trgm_ops)""")
    server = serve(database, "XQueryExplain On")
    for test, found in [("contains(word, 'b%c')", 1), ("endswith(word, 'b_c')", 2), ("contains(word, 'b\\c')", 3),
                        ("startswith(word, 'xab_')", 2)]:
        assert numbers(server, page("entry", filter=test)) == [found]
        assert " LIKE " in explained(server, page("entry", filter=test))["statements"][0]["sql"]


def test_the_rows_with_no_value_follow_the_others(server):
    assert numbers(server, page("book", orderby="lent desc", skip=8998, top=4)) == [2, 1, 0, 10]


def test_a_cursor_on_a_nullable_key_starts_in_the_index(server):
    clause = {"type": "/public/book", "n": None, "lent": None, "sort": "lent", "limit": 4500}
    query = {"query": [clause], "cursor": True}
    query["cursor"] = server.get("/api/service/mqlread", {"query": json.dumps(query)}).json()["cursor"]
    clause["limit"] = 2

    def request(to, headers=None):
        return to.get("/api/service/mqlread", {"query": json.dumps(query)})
    assert numbers(server, request) == [5001, 5002]
    assert reads(server, request, "book")[1] <= 50


@pytest.mark.parametrize("orderby, skip, expected", [
    ("lent desc", 4000, [5553, 5552]), ("lent desc", 9500, [5020, 5030]), ("lent", 500, [5020, 5030]),
    ("author/name desc", 9002, [2451, 2951]), ("author/name", 5002, [2250, 2750])])
def test_a_late_page_by_cursor_reads_no_more_than_the_first(server, orderby, skip, expected):
    link = odata("book", orderby=orderby, skip=skip, top=2, cursor="true")(server).json()["Next"]
    request = get("/api/book", dict(parse_qsl(urlsplit(link).query)))
    assert numbers(server, request) == numbers(server, page("book", orderby=orderby, skip=skip + 2, top=2)) == expected
    assert reads(server, request, "book")[1] <= 400


def test_skipped_rows_are_not_joined(server):
    request = page("book", skip=9000, top=2, expand="author")
    assert [(book["n"], book["author"]["n"]) for book in rows(server, request)] == [(9000, 0), (9001, 1)]
    assert reads(server, request, "author")[0] <= 3
    request = port("[author, 'author.k := count(book)']", "author:skip=400&author:top=2")
    assert [(author["n"], author["k"]) for author in rows(server, request)] == [(400, 20), (401, 20)]
    assert reads(server, request, "book") == (2, 40)


@pytest.mark.parametrize("request_, columns", [
    *((request, 'note" ("book_id")') for request in NESTED.values()),
    (page("book", filter="pages eq 3", orderby="title desc"), 'book" ("pages", "title")'),
    (page("book", filter="pages gt 3"), 'book" ("pages")'),
    (page("note", filter="book/n eq 3"), 'note" ("book_id")'),
    (page("note", orderby="stars"), 'note" ("stars")'),
    (page("book", filter="date(bought) eq 2005-01-01 and pages eq 3"), None),
    (page("author", expand="book"), None)])
def test_an_explanation_names_the_missing_index(server, request_, columns):
    assert explained(server, request_).get("indexes") == (columns and [f'CREATE INDEX ON "public"."{columns}'])


def test_the_dump_names_the_missing_index(postgres, serve):
    server = serve(postgres.create(LIBRARY))
    server.add_port("[book, book.note]", "notes")
    dump = server.check_config("-D", "DUMP_XQUERY").stdout
    hint = 'hint: CREATE INDEX ON "public"."note" ("book_id")\n'
    assert f"note (public.note): n, stars\n      {hint}" in dump
    assert f"note_book_id_fkey)\n        {hint}" in dump
    assert set(re.findall(r"hint: .*[.](.*)", dump)) == {'"note" ("book_id")', '"place" ("book_id")'}


FAMILY = """
create table parent (n int primary key);
insert into parent values (1), (2), (3);
create table child (n int primary key, parent_id int references parent, secret text) {};
{};
insert into child values (1, 2, 'x'), (2, 1, 'y'), (3, 2, 'x'), (4, null, 'x');
"""
CHILDREN = page("parent", expand="child($select=n)")


def has_lookup(server):
    return "width_bucket" in explained(server, CHILDREN)["statements"][0]["sql"]


def test_a_new_index_is_noticed(postgres, serve):
    server = serve(postgres.create(FAMILY.format("", "")), "XQueryExplain On")
    assert has_lookup(server)
    server.database.sql("create index on child (parent_id) where parent_id is not null")
    wait_until(lambda: not has_lookup(server), "the index to be noticed")


def test_an_index_that_is_unique_over_some_rows_repeats_no_answer(postgres, serve):
    server = serve(postgres.create("""
        create table one (n int primary key);
        create table pair (a int, b int, since date);
        create unique index on pair (a, b) where since is not null;
        insert into one values (1), (2);
        insert into pair values (1, 2, null), (1, 2, null)"""))
    request = comprehension("(x.n, y.n) for x in one for y in one if any(p.a == x.n and p.b == y.n for p in pair)")
    assert rows(server, request) == [[1, 2]]


def test_no_workers_are_started_for_each_parent(postgres, serve):
    database = postgres.create(LIBRARY)
    for setting in EAGER_WORKERS.split():
        database.sql(f"alter database {database.name} set {setting}")
    request = port("[shelf, shelf.book, shelf.book.note, 'shelf.k := count(place.book.note)']", "shelf:top=3")
    plan = "\n".join(explained(serve(database, "XQueryExplain On"), request, "analyze")["statements"][0]["plan"])
    assert set(re.findall(r"Gather.* loops=(\d+)", plan)) == {"1"}


PARTITIONS = """create table low partition of child for values from (0) to (3);
                create table high (secret text, parent_id int, n int not null);
                alter table child attach partition high default;"""
HEIRS = """create table heir () inherits (child);
           create table last (secret text, parent_id int, n int not null);
           alter table last inherit heir;
           insert into last values ('z', 2, 9);"""


@pytest.mark.parametrize("clause, more, looks_up, seconds", [
    ("partition by range (n)", PARTITIONS, True, [1, 3]),
    ("partition by range (n)", PARTITIONS + "create index on high (parent_id)", False, [1, 3]),
    ("", "create index on child (secret, parent_id)", True, [1, 3]),
    ("", "create index on child (parent_id) where secret = 'x'", True, [1, 3]),
    ("", "create index on child (parent_id) where secret is not null", True, [1, 3]),
    ("", HEIRS, True, [1, 3, 9]),
    ("", HEIRS + "create index on child (parent_id); create index on heir (parent_id)", True, [1, 3, 9]),
    ("", HEIRS + "".join(f"create index on {name} (parent_id);" for name in ["child", "heir", "last"]), False,
     [1, 3, 9]),
    ("", "revoke all on child from planned; grant select (n, parent_id) on child to planned", True, [1, 3]),
    ("", "alter table child enable row level security; create policy p on child using (n < 3)", True, [1])])
def test_a_lookup_is_used_only_where_it_is_sound(postgres, serve, clause, more, looks_up, seconds):
    grants = """do $$ begin create role planned; exception when duplicate_object then end $$;
                grant select on parent, child to planned;"""
    server = serve(postgres.create(FAMILY.format(clause, grants + more)), "XQueryExplain On\nXQueryRole planned")
    assert [below(parent, "child") for parent in rows(server, CHILDREN)] == [[2], seconds, []]
    assert has_lookup(server) == looks_up


def test_under_grants_on_columns_a_lookup_reads_no_other_column(postgres, serve):
    server = serve(postgres.create(LIBRARY + """
        do $$ begin create role planned; exception when duplicate_object then end $$;
        grant select on author, book to planned;
        grant select (book_id) on note to planned"""), "XQueryExplain On\nXQueryRole planned")
    assert rows(server, comprehension("len(b.note) for b in book", limit=2)) == [2, 2]
    server.database.sql("grant select (n) on note to planned")
    request = comprehension("[x.n for x in b.note] for b in book", limit=40)
    assert rows(server, request) == [[2 * n, 2 * n + 1] for n in range(40)]
    assert reads(server, request, "note")[1] <= NOTES + 100

    [statement] = explained(server, request)["statements"]
    past_limit = statement["sql"].replace(f'<= {LIMITS["MAX_LOOKUP_ROWS"]}', "<= 1")
    answers = [server.database.sql(f"prepare s as {sql}; execute s(40)") for sql in (statement["sql"], past_limit)]
    assert past_limit != statement["sql"] and answers[0] == answers[1]


@pytest.mark.parametrize("parent, child, keys, looks_up", [
    ("bigint", "bigint", ["-9223372036854775808", "0", "9223372036854775807"], True),
    ("numeric", "numeric", ["1.0", "1.50", "1e30"], True),
    ("text", "varchar(9)", ["", "a", "A"], True),
    ('text collate "C"', "text", ["", "a", "A"], True),
    ("char(3)", "char(5)", ["", "a", "b"], True),
    ("uuid", "uuid", [str(n) * 32 for n in range(3)], True),
    ("mood", "mood", ["sad", "calm", "glad"], True),
    ("timestamptz", "timestamptz", ["-infinity", "2020-01-01", "infinity"], True),
    ("numeric", "int", ["1.0", "2.00", "3"], True),
    ("float8", "float8", ["-0", "1.5", "NaN"], True),
    ("float8", "float4", ["-Infinity", "1.5", "NaN"], True),
    ("interval", "interval", ["0", "1 day", "1 month"], True),
    ("float8", "int", ["1", "2", "3"], False)])
def test_a_key_of_any_type_finds_its_children(postgres, serve, parent, child, keys, looks_up):
    server = serve(postgres.create(f"""
        create type mood as enum ('sad', 'calm', 'glad');
        create table parent (n int primary key, key {parent} not null unique);
        create table child (n int primary key, key {child} references parent (key));
        insert into parent values {", ".join(f"({n}, '{key}')" for n, key in enumerate(keys))};
        insert into child select 2 * n + k, key{" + 0.000" * (parent == "numeric")}
          from parent, generate_series(0, 1) k;
        insert into child values (9, null)"""), "XQueryExplain On")
    assert [below(each, "child") for each in rows(server, CHILDREN)] == [[0, 1], [2, 3], [4, 5]]
    assert has_lookup(server) == looks_up
    assert numbers(server, page("parent", filter="child/$count eq 2")) == [0, 1, 2]


@pytest.mark.parametrize("index", ["", "create index on child (key text_ops)"])
def test_a_citext_key_finds_its_children_in_any_case(postgres, serve, index):
    """The extension is off the search path, where a plain `=` would compare texts."""
    database = postgres.create()
    if not database.sql("select 1 from pg_available_extensions where name = 'citext'"):
        pytest.skip("this PostgreSQL has no citext")
    database.sql(f"""create schema far; create extension citext schema far;
        create table parent (n int primary key, key far.citext not null, part int not null, unique (key, part));
        create table child (n int primary key, key far.citext, part int,
                            foreign key (key, part) references parent (key, part));
        insert into parent values (0, 'ab', 1), (1, 'CD', 1), (2, 'ab', 2);
        insert into child values (0, 'AB', 1), (1, 'ab', 1), (2, 'cd', 1), (3, 'Cd', 1), (4, 'aB', 2); {index}""")
    server = serve(database, "XQueryExplain On")
    assert [below(each, "child") for each in rows(server, CHILDREN)] == [[0, 1], [2, 3], [4]]
    assert has_lookup(server)
    assert numbers(server, page("parent", filter="child/$count eq 2 and n ge 0")) == [0, 1]


VIEWS = """
create view remark as select n, book_id, stars, 12 / stars as worth from note where n >= 0;
create view praise as select book_id, n, worth from remark where stars > 0;
create view loan as select n, lent from book;
create view twice as select note.n, book_id from note, generate_series(1, 2);
create view nested as select * from (select * from twice) whole;
"""


def test_a_plain_view_is_planned_by_the_indexes_of_its_table(postgres, serve):
    server = serve(postgres.create(LIBRARY + VIEWS), "XQueryExplain On")
    for text, expected in [("[x.worth for x in b.remark if x.stars != 0]", [[12], [6, 4], [3]]),
                           ("[x.n for x in b.praise]", [[1], [2, 3], [4]]), ("len(b.remark)", [2, 2, 2])]:
        request = comprehension(f"{text} for b in book", limit=3)
        assert rows(server, request) == expected
        assert reads(server, request, "note")[1] <= NOTES + 100
        assert "indexes" not in explained(server, request)
    assert rows(server, comprehension("len([b for b in book if sum(x.worth for x in b.remark if x.n == 1) > 0])")) == 1
    assert numbers(server, page("loan", orderby="lent desc", top=2)) == [9999, 9998]
    assert reads(server, page("loan", orderby="lent desc", top=2), "book")[1] <= 250
    for view in "twice", "nested":
        request = comprehension(f"[x.n for x in b.{view}] for b in book", limit=2)
        assert rows(server, request) == [[0, 0, 1, 1], [2, 2, 3, 3]]
        assert "width_bucket" not in explained(server, request)["statements"][0]["sql"]
