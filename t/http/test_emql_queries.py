"""Extended MQL's language: phases, shapes, crawling, cursors, sorting, reducers and search."""

import base64
import statistics
from decimal import Decimal
from xml.etree import ElementTree

import pytest

from adapters import Adapters, column, failure, read, result
from servers import Httpd

SCHEMA = """
create table shelf (shelf_id int primary key, name text not null, cursor text);
create table book (book_id int primary key, shelf_id int references shelf, title text, pages int,
                   price numeric(22, 2), isbn uuid, secret text);
create table "Odd Keys" ("Part A" text, b date, "Größe" int, note char(12), primary key ("Part A", b));
create table vault (vault_id int primary key, name text);
insert into shelf values (1, 'Art & <Design>', 'c1'), (2, 'Cookery', null), (3, 'Empty', null);
insert into book select n, 1 + (n > 20)::int, 'Book ' || n, case when n <> 7 then n * 37 % 100 end, n / 10.0, null,
                        'classified' from generate_series(1, 30) n;
update book set title = 'Zoë & <b>"the"</b> sea', price = 9007199254740993.01 where book_id = 2;
update book set title = 'The sea, the SEA' where book_id = 3;
update book set title = 'Seashells of ZOË' where book_id = 4;
insert into "Odd Keys" values ('it''s', '2020-01-02', 5, 'Übergröße'), ('a/b', '2020-01-01', 7, null);
insert into vault values (1, 'gold');
"""
PAGES = {n: n * 37 % 100 for n in range(1, 31) if n != 7}
BOOKS = {"type": "/public/book", "book_id": None}


def echo(call):
    """`pre` returns the query's `insert`, and `fetch` each arg, or the query's `give`."""
    query = call.params.get("query")
    query = (query[0] if isinstance(query, list) and query else query) or {}
    return query.get("insert", {}) if call.phase == "pre" else call.for_each(lambda arg: query.get("give", arg))


def trail(call):
    calls = [*call.params.get(":extras", []), call.phase]
    return {":extras": calls, ":log": [len(calls)], **({"value": calls} if call.phase == "reduce" else {})}


@pytest.fixture(scope="module")
def adapters():
    with Adapters({"/pages": column("pages"), "/size": column("größe"), "/shout": column("title", str.upper),
                   "/echo": echo, "/trail": trail, "/args": lambda call: {"value": call.args}}) as running:
        yield running


@pytest.fixture(autouse=True)
def forget_calls(adapters):
    adapters.calls.clear()


@pytest.fixture(scope="module")
def server(postgres, adapters):
    with Httpd(postgres.create(SCHEMA), f"""
            XQueryHide public.vault public.book.secret
            XQueryDomain library public
            XQueryAdapterAllow {adapters.url}
            XQueryExtension /library/book/length {adapters.url}/pages
            XQueryExtension /public/book/shout {adapters.url}/shout
            XQueryExtension /public/odd_keys/size {adapters.url}/size
            XQueryExtension /public/vault/worth {adapters.url}/echo help=on
            XQueryExtension @echo {adapters.url}/echo
            XQueryExtension @trail {adapters.url}/trail reduce=on
            XQueryExtension @args {adapters.url}/args pre=off fetch=off reduce=on
            XQueryExplain On
            <Location /small>
                SetHandler xquery-mqlread
                XQueryMaxRows 4
            </Location>""") as httpd:
        yield httpd


def ids(matches):
    return [match["book_id"] for match in matches]


def test_extensions_need_the_flag(server):
    query = {"id": "/public/book/1", "length": None}
    assert result(server, query)["length"] == 37
    failure(read(server, query, extended=False), "mql/type", "does not have property length")
    failure(read(server, query, extended="yes"), "envelope/parse", "Invalid extended")


def test_names_prefixes_and_types(server):
    assert result(server, [{"/library/book/length>": 95, "book_id": None, "a:length": None}]) == [
        {"book_id": 8, "a:length": 96}, {"book_id": 27, "a:length": 99}]
    assert result(server, {"id": "/public/shelf/1", "/public/book/length": None})["/public/book/length"] is None
    assert result(server, {"id": "/public/shelf/1", "/public/book/length>": 0}) is None
    failure(read(server, {"id": "/public/book/1", "!/public/book/length": None}), "mql/type", "Can't reverse")
    failure(read(server, {"id": "/public/book/1", "title": {"@echo": {}}}), "mql/type", "@echo")


def test_a_column_called_cursor_is_a_column(server):
    assert result(server, {"id": "/public/shelf/1", "cursor": None, "result-count": None})["cursor"] == "c1"


def test_odd_keys_and_names(server):
    query = [{"type": "/public/odd_keys", "id": None, "size": None, "sort": "size", "limit": 1, "cursor": 5}]
    first = read(server, query)
    second = read(server, query, cursor=first["cursor"])
    assert [(match["id"], match["size"]) for match in first["result"] + second["result"]] == [
        ("/public/odd_keys/'it''s'.2020-01-02", 5), ("/public/odd_keys/'a/b'.2020-01-01", 7)]


def test_schema_objects_and_untyped_clauses(server):
    assert result(server, {"type": "/type/type", "name": None, "return": "@min:name,result-count"}) == {
        "@min:name": "book", "result-count": 3}
    assert result(server, [{"name": "Cookery", "@echo": {}}]) == [
        {"name": "Cookery", "@echo": {"guid": "#" + b"/public/shelf/2".hex()}}]


def test_wildcard_adds_no_extension_and_no_private_key(server):
    plain = result(server, {"id": "/public/book/1", "*": None})
    assert result(server, {"id": "/public/book/1", "*": None, "length": None}) == {**plain, "length": 37}


def test_private_keys_never_meet_the_clients(server):
    query = {"id": "/public/book/1", "emql_0:guid": [], "emql_1_length:pages": [], "length": None}
    assert result(server, query) == {
        **query, "emql_0:guid": ["#" + b"/public/book/1".hex()], "emql_1_length:pages": [37], "length": 37}


def test_pre_may_use_prefixes_and_reversed_links(server):
    insert = {"a:book": "Book 1", "b:book": "Book 5", "!/public/book/shelf": {"return": "count"}, "limit": 0}
    [match] = result(server, [{"type": "/public/shelf", "@echo": {"insert": insert}}])
    assert match["@echo"] == {"guid": "#" + b"/public/shelf/1".hex(), "a:book": "Book 1", "b:book": "Book 5",
                              "!/public/book/shelf": 20}


@pytest.mark.parametrize("insert", [{"sort": "title"}, {"*": None}, {"length": None}, {"shelf": {"colour": None}},
                                    {"pages": "many"}, {"secret": None}])
def test_pre_must_return_plain_mql(server, insert):
    message = failure(read(server, [{**BOOKS, "length": None, "@echo": {"insert": insert}}]), "mql/emql",
                      "invalid clauses")
    assert message["info"] == {"property": "/freebase/emql/echo", "phase": "pre"}


def test_a_wrong_query_calls_no_adapter(server, adapters):
    message = failure(read(server, [{**BOOKS, "length": None, "shelf": {"@echo": {}, "colour": None}}]), "mql/type",
                      "does not have property colour")
    assert message["path"] == "shelf.colour"
    assert adapters.calls == []


@pytest.mark.parametrize("side, kept", [
    (None, None), ([], []), ({}, None), ([{}], []), ({"optional": True}, None), ([{"optional": "forbidden"}], []),
    (5, "dropped"), ({"a": None}, "dropped"), ([{"a": None}], "dropped")])
def test_no_result(server, side, kept):
    matches = result(server, [{"id": "/public/book/7", "length": side}])
    assert matches == ([] if kept == "dropped" else [{"id": "/public/book/7", "length": kept}])


@pytest.mark.parametrize("side", [{"give": 1}, {"give": [{}]}, [{"give": {}}], [{"give": [{}, 1]}]])
def test_wrong_shape(server, side):
    failure(read(server, {"id": "/public/book/1", "@echo": side}), "mql/emql", "doesn't match query shape")


def test_escape_touches_only_the_databases_text(server):
    query = {"id": "/public/book/2", "title": None, "shout": None, "shelf": {"name": "Art & <Design>", "@echo": {}},
             "@args": None}
    match = result(server, query)
    assert match["title"] == 'Zoë &amp; &lt;b&gt;"the"&lt;/b&gt; sea'
    assert match["shelf"]["name"] == "Art &amp; &lt;Design&gt;"
    assert match["shout"] == 'ZOË & <B>"THE"</B> SEA'
    assert match.pop("@args") == [{key: value for key, value in result(server, query, escape=False).items()
                                   if key != "@args"}]


def test_uniqueness_is_judged_on_what_is_returned(server):
    shelves = {"type": "/public/shelf", "name": None}
    for inner in (None, {"length>": 0}):
        query = [{**shelves, "book": inner, "@echo": {"give": None, "optional": True}}]
        message = failure(read(server, query), "mql/result", "at most one result")
        assert (message["path"], message["info"]["count"]) == ("book", 19 if inner else 20)
        assert len(result(server, query, uniqueness_failure="soft")) == (2 if inner else 3)
    only_empty = [{**shelves, "book": None, "a:book": [{"length>": 0, "optional": "forbidden"}]}]
    assert result(server, only_empty) == [{**shelves, "name": "Empty", "book": None, "a:book": []}]


def test_root_crawls_in_pages_of_limit(server, adapters):
    assert ids(result(server, [{**BOOKS, "length>": 90, "limit": 2}])) == [8, 16]
    assert [len(call.args) for call in adapters.calls_of("fetch")] == [2] * 8
    assert len(adapters.calls_of("pre")) == 1


@pytest.mark.parametrize("cursor, found", [
    (False, []), (0, []), (True, [8, 16]), (3, [8, 16]), ({"pagesize": 5, "crawl": 3}, [8]),
    ({"pagesize": 10, "crawl": False}, [8]), ({"at-least": 3}, [8, 16]), ({"at-least": 4}, [])])
def test_cursor_forms_at_the_root_and_below(server, cursor, found):
    books = {"book_id": None, "length>": 90, "limit": 2, "cursor": cursor}
    response = read(server, [{"type": "/public/book", **books}])
    assert (ids(response["result"]), "cursor" in response) == (found, bool(cursor))
    below = result(server, {"id": "/public/shelf/1", "book": [{**books, "optional": True}]})
    assert ids(below["book"]) == ([] if cursor == {"at-least": 3} else found)


@pytest.mark.parametrize("cursor", [-1, 1.5, None, [], {"pagesize": 0}, {"crawl": 0}, {"size": 1}, {"cursor": 5}])
def test_bad_cursors(server, cursor):
    assert failure(read(server, [{**BOOKS, "cursor": cursor}]), "mql/parse", "Invalid cursor")["path"] == "cursor"


def test_sub_clause_pages_share_a_first_call_and_are_indexed(server, adapters):
    books = [{"book_id": None, "index": None, "length>": 80, "limit": 3, "cursor": 2, "sort": "-book_id"}]
    shelves = result(server, [{"type": "/public/shelf", "book": books}])
    assert [[(book["book_id"], book["index"]) for book in shelf["book"]] for shelf in shelves] == [
        [(16, 2), (13, 1), (8, 0)], [(27, 1), (24, 0)]]
    assert [len(call.args) for call in adapters.calls_of("fetch")] == [4] + [2] * 10


@pytest.mark.parametrize("sort", [None, "-title", "length", ["shelf_id", "-length"], "shelf.name,length"])
def test_pages_skip_and_repeat_nothing(server, sort):
    books = {**BOOKS, "title": None, "shelf_id": None, "shelf": {"name": None}, "length": None, "length>": 30,
             **({"sort": sort} if sort else {})}
    seen, cursor = [], True
    for pagesize, limit in [(7, 2), (3, 4), (50, 1), (1, 3)] * 10:
        if cursor:
            page = read(server, [{**books, "limit": limit, "cursor": pagesize}], cursor=cursor)
            seen, cursor = seen + ids(page["result"]), page["cursor"]
    assert cursor is False
    assert sorted(seen) == [n for n, pages in PAGES.items() if pages > 30]


def test_a_cursor_serves_only_its_own_sort(server):
    books = {**BOOKS, "length": None, "limit": 2, "cursor": 9}
    plain, by_length = (read(server, [{**books, **sort}])["cursor"] for sort in ({}, {"sort": "length"}))
    for sort, cursor in [({}, by_length), ({"sort": "length"}, plain), ({"sort": "-length"}, by_length),
                         ({"sort": "length"}, by_length.replace("-2-", "-3-")), ({"sort": "length"}, "-")]:
        failure(read(server, [{**books, **sort}], cursor=cursor), "mql/cursor_invalid", "Invalid cursor")


def test_sorting_on_results(server):
    assert ids(result(server, [{**BOOKS, "length": None, "sort": "-length", "limit": 3, "cursor": 30}])) == [7, 27, 8]
    shelves = [{"type": "/public/shelf", "shelf_id": None, "sort": "-book.length",
                "book": [{"length": None, "length>": 0, "sort": "-length"}]}]
    assert [shelf["shelf_id"] for shelf in result(server, shelves)] == [2, 1]
    for clause in [{"@max:pages": None, "sort": "@max:pages"}, {"length>": 1, "sort": "length"},
                   {"length": None, "sort": "length,title"}]:
        failure(read(server, [{**BOOKS, **clause}]), "mql/parse", "Unable to locate")


def test_counts(server):
    failure(read(server, [{**BOOKS, "length": None, "count": None}]), "mql/emql", "use result-count")
    query = [{"type": "/public/shelf", "book": {"length>": 97, "optional": True, "return": "result-count"}}]
    assert [shelf["book"] for shelf in result(server, query)] == [{"result-count": count} for count in (0, 1, 0)]


def test_extras_and_logs_go_from_phase_to_phase(server):
    query = [{**BOOKS, "length>": 80, "limit": 1, "cursor": 3, "return": {"@trail": {"emql:debug": 1}}}]
    response = read(server, query)
    assert response["result"] == [{"@trail": ["pre", "fetch", "fetch", "reduce"]}]
    assert response["debug"] == {"logs": [{"property": "@trail", "pre": [1], "fetch": [2, 3], "reduce": [4]}]}


def test_debug_stops(server):
    query = [{**BOOKS, "length": None, "length>": 90, "sort": "book_id,-length", "limit": 1, "cursor": 30,
              "return": "@max:length"}]
    assert result(server, query, debug="pre") == [{**BOOKS, "emql_1_length:guid": None, "emql_1_length:pages": None,
                                                   "sort": ["book_id"], "limit": 1, "emql_2_max:guid": None}]
    stopped = read(server, query, debug="fetch")
    assert (ids(stopped["result"]), "cursor" in stopped) == ([8, 16, 27], False)


def test_reducers_are_exact(server):
    items = "sum:price,total:pages,average:pages,median:pages,min:title,max:price,value:a,value:b"
    query = {**BOOKS, "price": None, "pages": None, "title": None, "book_id|=": [1, 2, 7], "return": items}
    response = server.post_json("/api/service/mqlread", {"query": query, "extended": True})
    assert response.json(parse_float=Decimal)["result"] == {
        "sum:price": Decimal("9007199254740993.81"), "total:pages": 111, "average:pages": Decimal("55.5"),
        "median:pages": 74, "min:title": "Book 1", "max:price": Decimal("9007199254740993.01"), "value": "a",
        "value:b": "b"}


@pytest.mark.parametrize("item, kind, phrase", [
    ("sum:title", "mql/emql", "not a number"), ("min:pages", "mql/emql", "Unable to locate"),
    ("min", "mql/emql", "Unable to locate"), ("length", "mql/parse", "has no reduce phase"),
    ("result-count,", "mql/parse", "has no reduce phase")])
def test_misused_reducers(server, item, kind, phrase):
    failure(read(server, [{**BOOKS, "title": None, "return": item}]), kind, phrase)


def test_plot_is_well_formed_svg_with_escaped_labels(server):
    query = {**BOOKS, "title": None, "pages": None, "limit": 7, "return": {"plot:pages": {"label": "title"}}}
    kind, _, data = result(server, query)["plot:pages"].partition(",")
    svg = ElementTree.fromstring(base64.b64decode(data))
    widths = [int(bar.get("width")) for bar in svg.findall("{*}rect")]
    assert kind == "data:image/svg+xml;base64"
    assert widths == pytest.approx([PAGES[n] * max(widths) / 85 for n in range(1, 7)], abs=1)
    assert 'Zoë & <b>"the"</b> sea' in [text.text for text in svg.findall("{*}text")]
    assert {element.tag.partition("}")[2] for element in svg.iter()} == {"svg", "path", "rect", "text", "title"}


def test_plot_has_room_for_whole_labels(server):
    label = "W" * 70 + "漢字"
    query = {**BOOKS, "limit": 1, f"{'t' * 90}:pages": None, "@echo": {"give": {"label": label}},
             "return": {"plot": {"value": f"{'t' * 90}:pages", "label": "@echo.label"}}}
    svg = ElementTree.fromstring(base64.b64decode(result(server, query)["plot"].partition(",")[2]))
    title, shown, _ = svg.findall("{*}text")
    assert (svg.get("font-family"), shown.text) == ("monospace", label)
    advance = 0.62 * int(svg.get("font-size"))
    assert int(shown.get("x")) >= 74 * advance
    assert int(title.get("x")) + len(title.text) * advance <= int(svg.get("width"))


def test_sigma_is_the_deviation_of_the_population(server, adapters):
    def sigma(key, **constraints):
        return result(server, {**BOOKS, key: None, **constraints, "return": f"sigma:{key}"})[f"sigma:{key}"]

    assert sigma("pages") == pytest.approx(statistics.pstdev(PAGES.values()), rel=1e-14)
    assert (sigma("pages", book_id=1), sigma("pages", book_id=7)) == (0, None)
    adapters.routes["/far"] = column("book_id", lambda n: 10**30 + 2 * n)
    assert sigma("length", length={"emql:query": None, "emql:url": f"{adapters.url}/far"}, limit=2) == 1


def test_further_pages_are_read_for_all_parents_at_once(server):
    books = [{"book_id": None, "length>": 80, "limit": 2, "cursor": 1}]
    query = [{**BOOKS, "shelf": {"book": books}}]
    assert [ids(book["shelf"]["book"]) for book in result(server, query)] == [[5, 8]] * 20 + [[24, 27]] * 10
    shown = server.post_json("/api/service/mqlread", {"query": query, "extended": True}, {"$explain": "analyze"}).json()
    assert len(shown["statements"]) == 3


def test_search_scores_whole_words_in_any_case(server):
    def hits(text, **keys):
        query = [{**BOOKS, "search": {"query": text, "score": None, **keys}, "sort": "-search.score"}]
        return [(match["book_id"], match["search"]["score"]) for match in result(server, query)]

    assert hits("sea") == [(3, 1), (2, 0.4)]
    assert hits("sea", limit=1) == [(3, 1)]
    assert hits("zoË") == [(4, 0.666667), (2, 0.4)]
    assert hits("sea, ZOË!") == [(2, 0.8)]
    assert hits("sea unicorn") == hits("classified") == []
    assert result(server, {"type": "/public/odd_keys", "search": [{"größe": None}], "search~=": "üBERGRÖßE it"}) == {
        "type": "/public/odd_keys", "search": [{"query": "üBERGRÖßE it", "größe": 5}]}
    failure(read(server, [{**BOOKS, "search": "%_"}]), "mql/emql", "Nothing to search")
    failure(read(server, [{"id": None, "search": "sea"}]), "mql/emql", "Nothing to search")


def test_a_hidden_table_has_no_extensions(server):
    failure(read(server, [{"/public/vault/worth": {}}]), "mql/type", "Unable to load schema for")
    failure(server.get("/api/service/mqlread", {"help": "/public/vault/worth"}).json(), "input/invalid",
            "not an eMQL property")
    assert "vault" not in server.get("/api/service/mqlread", {"help": "gallery"}).text
    assert "vault" not in str(result(server, [{"type": "/type/extension", "id": None}]))


def test_max_rows_bounds_the_answer_and_not_the_pages(server):
    def ask(**clause):
        return server.post_json("/small", {"query": [{**BOOKS, "length>": 0, **clause}], "extended": True}).json()

    assert len(ask(limit=4, cursor=20)["result"]) == 4
    assert ask(**{"return": "result-count"})["result"] == [{"result-count": 29}]
    failure(ask(limit=5), "mql/result", "XQueryMaxRows")
    paged = ask(cursor=True)
    assert (ids(paged["result"]), ids(ask(cursor=paged["cursor"])["result"])) == ([1, 2, 3, 4], [5, 6, 8, 9])


def test_members_of_queries_stand_alone(server):
    book = {"query": {"id": "/public/book/1", "length": None}, "extended": True}
    response = server.post_json("/api/service/mqlread", {"queries": {
        "late": {**book, "deadline": 1}, "wrong": {**book, "query": {**book["query"], "@echo": {"give": 1}}},
        "good": book}}).json()
    server.expect_log("timed out")
    failure(response["late"], "mql/timeout", "timed out")
    failure(response["wrong"], "mql/emql", "doesn't match query shape")
    assert response["good"]["result"]["length"] == 37


@pytest.mark.parametrize("option, statements, fetches", [("plan", 1, 0), ("analyze", 4, 4)])
def test_explain_shows_the_first_page_or_every_page(server, adapters, option, statements, fetches):
    query = [{**BOOKS, "length>": 90, "limit": 1, "cursor": 2}]
    shown = server.post_json("/api/service/mqlread", {"query": query, "extended": True}, {"$explain": option}).json()
    assert ['"pages"' in statement["sql"] for statement in shown["statements"]] == [True] * statements
    assert len(adapters.calls_of("fetch")) == fetches


def test_limits_are_named(server):
    failure(read(server, {**BOOKS, **{f"p{n}:length": None for n in range(257)}}), "mql/parse", "at most 256 times")
    clause = {"book_id": None, "result-count": None}
    for _ in range(4):
        clause = {"shelf": {"book": [clause]}}
    failure(read(server, [{**BOOKS, **clause}]), "mql/emql", "holds more than")
    failure(read(server, [{**BOOKS, "search": "sea " * 101}]), "mql/emql", "at most 100 words")
    failure(read(server, [{**BOOKS, "search": "sea" + " " * 1000}]), "mql/emql", "at most 1000 bytes")


BULK = "x" * 2**15


@pytest.mark.parametrize("bulky", [{"value": BULK}, {f"{BULK}:value": 1}, {f"{BULK}:title": None},
                                   {"@echo": {"give": {"text": BULK}}}], ids=["reduced", "key", "plain key", "fetched"])
def test_what_matches_share_counts_for_each_of_them(server, adapters, bulky):
    """The reducer would be sent the same 32 KiB for each of 8,000 books."""
    shelf = {"book": [{"shelf": {"book": [bulky]}}]}
    query = {"id": "/public/shelf/1", "book": [{"shelf": shelf, "return": "@args"}]}
    failure(read(server, query), "mql/emql", "holds more than")
    assert adapters.calls_of("reduce") == []


def test_a_match_without_a_guid_is_refused_only_where_one_is_needed(serve, postgres, adapters):
    server = serve(postgres.create("""
        create table site (code text primary key, n int unique);
        create table room (site int references site (n), door int, primary key (site, door));
        create table desk (n int primary key, site int, door int, foreign key (site, door) references room);
        insert into site values ('hidden', 1); insert into room values (1, 7);
        insert into desk values (1, 1, 7), (2, 1, 7);
        create role emql_guest; grant select on all tables in schema public to emql_guest;
        alter table site enable row level security;"""), f"""
        XQueryRole emql_guest
        XQueryAdapterAllow {adapters.url}
        XQueryExtension @echo {adapters.url}/echo""")
    rooms = {"type": "/public/room", "door": None}
    failure(read(server, [{**rooms, "@echo": {}}]), "mql/emql", "has no guid")
    failure(read(server, [{**rooms, "desk": [{"n": None, "cursor": 1}]}]), "mql/emql", "has no guid")
    assert result(server, {**rooms, "return": "max:door"}) == {"max:door": 7}
