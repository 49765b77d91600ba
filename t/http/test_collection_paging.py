"""The collections' cursors, estimated totals, paging headers and whole exports."""

import csv
import io
import re
from decimal import Decimal

import pytest

from oddities import answer, ask, refusal
from servers import Httpd

ROWS = 6000
SCHEMA = f"""
create table parcel (n integer primary key, depot integer not null, label text not null);
insert into parcel select n, n % 7, repeat('x', 40) from generate_series(1, {ROWS}) n;
create index on parcel (depot, n);
analyze parcel;
alter table parcel set (autovacuum_enabled = off);
"""


@pytest.fixture(scope="module")
def depot(postgres):
    with Httpd(postgres.create(SCHEMA), "XQueryExplain On") as httpd:
        yield httpd


def pages(server, first):
    """The replies from `first` on, by `Next` or else by the Link header."""
    replies = [first]
    while True:
        assert replies[-1].status == 200 and len(replies) < 100, replies[-1].text
        link = re.fullmatch(r'<(.*)>; rel="next"', replies[-1].headers.get("Link", ""))
        url = link[1] if link else replies[-1].text.startswith("{") and replies[-1].json().get("Next")
        if not url:
            return replies
        replies.append(server.get(url.removeprefix(server.url)))


def walk(server, entity, **options):
    replies = pages(server, ask(server, entity, **options))
    return [item for reply in replies for item in reply.json(parse_float=Decimal)["Items"]]


def lines(reply):
    return list(csv.reader(io.StringIO(reply.text)))[1:]


@pytest.mark.parametrize("column", ["small", "big", "exact", "single", "twice", "word", "level", "token", "flag", "day",
                                    "wall", "instant", "span", "address", "email", "length(word)", "now() sub wall"])
@pytest.mark.parametrize("direction", ["asc", "desc"])
def test_cursors_follow_any_order(odd, column, direction):
    order = f"{column} {direction}"
    assert walk(odd, "sample", orderby=order, cursor="true", top=1) == answer(odd, "sample", orderby=order)["Items"]


@pytest.mark.parametrize("entity, options", [
    ("tag", {}), ("rate", {}), ("badge", {}), ("log_line", {}), ("heavy", {}), ("crate", {"skip": 1}),
    ("crate", {"tql": "weight > 0 ORDER BY sender DESC, shelf.note"}), ("person", {"expand": "boss"}),
    ("shelf", {"orderby": "crate/$count desc", "expand": "crate"})])
def test_cursors_give_each_row_once(odd, entity, options):
    whole = answer(odd, entity, **options)["Items"]
    assert len(whole) > 1 and walk(odd, entity, cursor="true", top=1, **options) == whole


def test_a_page_with_cursors_is_counted_only_on_request(depot):
    first = answer(depot, "parcel", cursor="true", top=2)
    assert list(first) == ["Skip", "Top", "Items", "Self", "First", "Next"]
    assert first["First"] == f"{depot.url}/api/parcel?$cursor=true&$top=2"
    second = depot.get(first["Next"].removeprefix(depot.url) + "&$count=true").json()
    assert (second["Skip"], second["Total"], [item["n"] for item in second["Items"]]) == (2, ROWS, [3, 4])
    assert "Last" not in second and "Previous" not in second


def test_a_cursor_keeps_its_place_when_earlier_rows_go(postgres, serve):
    server = serve(postgres.create(SCHEMA))
    first = answer(server, "parcel", cursor="true", top=2)
    server.database.sql("delete from parcel where n <= 2")
    assert server.get(first["Next"].removeprefix(server.url)).json()["Items"][0]["n"] == 3


@pytest.mark.parametrize("order", [{}, {"orderby": "depot"}])
def test_the_last_page_reads_only_its_own_rows(depot, order):
    late = answer(depot, "parcel", cursor="true", skip=ROWS - 20, top=10, **order)["Next"]
    [statement] = depot.get(late.removeprefix(depot.url) + "&$explain=analyze").json()["statements"]
    plan = "\n".join(statement["plan"])
    assert max(map(int, re.findall(r"actual time=\S+ rows=(\d+)", plan))) == 10 and "Removed" not in plan


def test_a_cursor_is_refused_where_it_has_no_place(depot):
    cursor = re.search(r"\$cursor=([\w-]+)", answer(depot, "parcel", cursor="true")["Next"])[1]
    for options in [{"orderby": "depot"}, {"filter": "n gt 9"}, {"tql": "ORDER BY label"}, {"cursor": cursor[:-1]}]:
        assert "start with $cursor=true" in refusal(depot, "parcel", **{"cursor": cursor, **options})
    for options in [{"skip": 5}, {"top": "all"}, {"tql": "COUNT"}]:
        assert refusal(depot, "parcel", cursor=cursor, **options).startswith("Invalid option")
    assert "does not apply to a search" in refusal(depot, "search", cursor="true")


def test_an_estimate_is_the_planners_but_few_rows_are_counted(postgres, serve):
    server = serve(postgres.create(SCHEMA))
    server.database.sql("delete from parcel where n % 2 = 0")
    many = answer(server, "parcel", inlinecount="estimated")
    assert (many["Total"], many["Estimated"], "Last" in many) == (ROWS, True, False)
    few = answer(server, "parcel", count="estimated", filter="n le 100")
    assert (few["Total"], few["Estimated"], "$skip=25" in few["Last"]) == (50, False, True)
    assert len(walk(server, "parcel", inlinecount="estimated", top=1000)) == ROWS // 2
    assert ask(server, "parcel", count="estimated", format="csv").headers["X-Total-Count"] == str(ROWS)
    assert answer(server, "search", count="estimated")["Total"] == ROWS // 2


def test_rows_under_a_policy_are_never_estimated(postgres, serve):
    database = postgres.create(SCHEMA + """
        create role sees_one_half; grant select on parcel to sees_one_half;
        alter table parcel enable row level security; create policy half on parcel using (n % 2 = 0);""")
    page = answer(serve(database, "XQueryRole sees_one_half"), "parcel", inlinecount="estimated")
    assert (page["Total"], page["Estimated"]) == (ROWS // 2, False)


def test_an_uncounted_page_links_to_the_next_in_a_header(odd):
    for entity in ["tag", "search"]:
        replies = pages(odd, ask(odd, entity, inlinecount="none", top=4))
        assert all(list(reply.json()) == ["Items", "Self"] and reply.json()["Items"] for reply in replies)
        assert walk(odd, entity, inlinecount="none", top=4) == answer(odd, entity, top=99)["Items"]


@pytest.mark.parametrize("options, total", [({}, str(ROWS)), ({"count": "false"}, None), ({"cursor": "true"}, None),
                                            ({"cursor": "true", "count": "true"}, str(ROWS))])
@pytest.mark.parametrize("top", [500, 3000])
def test_pages_of_csv_lead_to_each_other(depot, options, total, top):
    replies = pages(depot, ask(depot, "parcel", format="csv", top=top, **options))
    assert [int(line[0]) for reply in replies for line in lines(reply)] == list(range(1, ROWS + 1))
    assert {reply.headers["X-Total-Count"] for reply in replies} == {total}
    # An uncounted page that streams must promise a next one before it knows.
    assert len(replies) == ROWS // top + (options == {"count": "false"} and top == 3000)


def test_a_link_is_safe_in_a_header_and_absent_from_an_error(depot):
    link = depot.get('/api/parcel?$format=csv&tql=n>"1"').headers["Link"]
    assert link == f'<{depot.url}/api/parcel?$format=csv&tql=n%3E%221%22&$skip=25&$top=25>; rel="next"'
    failed = ask(depot, "parcel", format="csv", orderby="n mul 9223372036854775807 mul 1e131071")
    assert (failed.status, failed.headers["Link"], failed.headers["X-Total-Count"]) == (400, None, None)


def test_top_all_gives_every_row(depot):
    export = ask(depot, "parcel", format="csv", top="all")
    assert (len(lines(export)), export.headers["Transfer-Encoding"], export.headers["Link"]) == (ROWS, "chunked", None)
    for entity in ["parcel", "search"]:
        whole = answer(depot, entity, top="ALL", skip=1)
        assert list(whole) == ["Skip", "Total", "Items", "Self"]
        assert (whole["Total"], len(whole["Items"])) == (ROWS, ROWS - 1)


def test_the_cap_bounds_all_of_them(depot, serve):
    server = serve(depot.database, "XQueryMaxRows 100")
    assert "XQueryMaxRows" in refusal(server, "parcel", top="all")
    assert len(answer(server, "parcel", top="all", filter="n le 100")["Items"]) == 100
    assert len(walk(server, "parcel", cursor="true", top=500, filter="n le 250")) == 250
    assert len(walk(server, "parcel", count="false", top=100, filter="n le 250")) == 250


def test_a_surveyed_search_looks_ahead_too(postgres, serve):
    tables = [f"create table t{n} (id integer primary key); insert into t{n} values ({n});" for n in range(70)]
    server = serve(postgres.create("".join(tables)))
    for top, lengths in [(35, [35, 35]), (69, [69, 1]), ("all", [70])]:
        replies = pages(server, ask(server, "search", tql="ORDER BY id DESC", count="false", top=top))
        assert [len(reply.json()["Items"]) for reply in replies] == lengths
        assert [item["id"] for reply in replies for item in reply.json()["Items"]] == list(range(69, -1, -1))
