"""MQL's cursors."""

import re

import pytest

from mql_client import failure, pages, read, respond, statements
from workload import as_api

PEOPLE = {"type": "/public/identity", "id": None, "city": None, "birthdate": None}
ITEMS = {"type": "/public/item", "n": None}


def items(postgres, count, note="null"):
    return postgres.create(f"""create table item (n integer primary key, note text);
                               insert into item select n * 10, {note} from generate_series(1, {count}) n; analyze""")


@pytest.mark.parametrize("clause", [
    PEOPLE,
    {**PEOPLE, "sort": "-id"},
    {**PEOPLE, "sort": "city"},
    {**PEOPLE, "sort": ["-city", "birthdate"], "count": None},
    {"type": "/public/participation", "id": None},
    {"type": "/public/individual", "id": None, "participation": {"return": "count"}, "sort": "-participation.count"},
    {"type": "/type/property", "id": None, "unique": None, "sort": "unique"},
    {"name~=": "*i*", "id": None},
    {"name~=": "*i*", "id": None, "name": None, "sort": "-name"},
])
def test_the_pages_together_are_the_unpaged_answer(server, clause):
    paged = list(pages(server, {**clause, "limit": 23}))
    assert len(paged) > 1 and paged[-1]
    assert sum(paged, []) == read(server, [{**clause, "limit": 10000}])


@pytest.mark.parametrize("query", [{**PEOPLE, "limit": 1}, [{**PEOPLE, "limit": 0}], [{**PEOPLE, "return": "count"}],
                                   [{"type": "/public/study", "limit": 5}]])
def test_the_cursor_is_false_when_nothing_is_left_to_page(server, query):
    assert respond(server, query, cursor=True)["cursor"] is False


def test_a_cursor_outlives_its_server_and_changes_to_the_rows(serve, postgres):
    database = items(postgres, 5)
    server = serve(database)
    cursor = respond(server, [{**ITEMS, "limit": 2}], cursor=True)["cursor"]
    assert re.fullmatch(r"[A-Za-z0-9_-]+", cursor)
    database.sql("delete from item where n in (10, 20); insert into item values (5), (25)")
    server.stop()
    assert [row["n"] for row in read(serve(database), [ITEMS], cursor=cursor)] == [25, 30, 40, 50]


def test_a_late_page_reads_no_more_rows_than_the_first(serve, postgres):
    server = serve(items(postgres, 20000), "XQueryExplain On")
    late = respond(server, [{**ITEMS, "limit": 15000}], cursor=True)["cursor"]
    for cursor in True, late:
        (statement,) = statements(server, [{**ITEMS, "limit": 10}], cursor=cursor)
        assert set(re.findall(r"rows=(\d+)(?:\.00)? loops|Removed by", str(statement["plan"]))) == {"11"}


def test_long_sort_keys_leave_the_cursor_short(serve, postgres):
    server = serve(items(postgres, 5, "repeat('x', 9000) || 9 - n"))
    clause = {**ITEMS, "note": None, "sort": "note", "limit": 2}
    assert len(respond(server, [clause], cursor=True)["cursor"]) < 100
    assert [row["n"] for page in pages(server, clause) for row in page] == [50, 40, 30, 20, 10]


def test_a_damaged_cursor_is_refused(server):
    query = [{**PEOPLE, "sort": "city"}]
    cursor = respond(server, query, cursor=True)["cursor"]
    changed = [cursor[:at] + ("B" if cursor[at] == "A" else "A") + cursor[at + 1:] for at in range(len(cursor))]
    for damaged in [*changed, cursor[:-1], cursor[:8], cursor + "A", cursor + "=", "", "'; --"]:
        assert failure(server, query, cursor=damaged)["kind"] == "mql/cursor_invalid"


@pytest.mark.parametrize("other", [
    PEOPLE, {**PEOPLE, "sort": "-city"}, {**PEOPLE, "sort": "birthdate"},
    {"type": "/public/individual", "city:code": None, "sort": "city:code"}, {"id": None},
])
def test_a_cursor_of_another_type_or_sort_is_refused(server, other):
    cursor = respond(server, [{**PEOPLE, "sort": "city"}], cursor=True)["cursor"]
    assert failure(server, [other], cursor=cursor)["kind"] == "mql/cursor_invalid"


HIDDEN_PARENTS = """
do $$ begin create role api login; exception when duplicate_object then end $$;
create table folder (id serial primary key, name text not null unique);
alter table folder drop constraint folder_pkey;
create unique index on folder (id);
create table sheet (folder_id int references folder (id), n int, primary key (folder_id, n));
insert into folder (name) values ('a'), ('hidden'), ('c'), ('hidden too');
insert into sheet select id, n from folder, generate_series(1, 3) n;
create policy shown on folder using (name !~ 'hidden');
alter table folder enable row level security;
create table vehicle (n int primary key, name text);
create table lorry () inherits (vehicle);
create table bus () inherits (vehicle);
insert into vehicle values (1, 'car'), (2, 'cycle');
insert into lorry values (1, 'tipper'), (2, 'tanker');
insert into bus values (1, 'coach');
grant select on all tables in schema public to api;
"""


@pytest.mark.parametrize("size", [1, 2, 5])
@pytest.mark.parametrize("clause, count", [
    ({"type": "/public/sheet", "n": None}, 12), ({"type": "/public/sheet", "n": None, "sort": "-id"}, 12),
    ({"type": "/public/sheet", "n": None, "sort": "n"}, 12), ({"type": "/public/vehicle", "name": None}, 5), ({}, 17)])
def test_pages_lose_no_row_whose_identity_is_hidden_or_shared(serve, postgres, clause, count, size):
    server = serve(as_api(postgres.create(HIDDEN_PARENTS)))

    def read(limit, cursor):
        return server.post_json("/api/service/mqlread",
                                {"query": [{"id": None, **clause, "limit": limit}], "cursor": cursor}).json()

    rows, cursor = [], True
    while cursor and len(rows) <= count:
        page = read(size, cursor)
        rows, cursor = rows + page["result"], page["cursor"]
    assert len(rows) == count and rows == read(100, False)["result"]
