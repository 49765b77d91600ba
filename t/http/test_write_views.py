"""Writes to views and keyless tables that XQueryKey gives an identity."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from test_port_transactions import holding, waiting
from test_write_triggers import DRIVER, check_moves, clerk, open_site, values  # noqa: F401

SCHEMA = """
create table item (n serial primary key, name text);
create view simple as select n, name, upper(name) as loud from item where name <> 'out' with check option;
create view unchecked as select n, name from item where name <> 'out';
create view fixed as select distinct n, name from item;
create view grouped as select n, min(name) as name from item group by n;
create function pass_on() returns trigger language plpgsql as $$
begin
    if tg_op = 'INSERT' then insert into item (name) values (new.name);
    elsif tg_op = 'UPDATE' then update item set name = new.name where n = old.n;
    else delete from item where n = old.n; return old;
    end if;
    return new;
end$$;
create trigger a instead of insert or update or delete on grouped for each row execute function pass_on();
create view ruled as select n, name from item;
create rule a as on insert to ruled do instead insert into item (name) values (new.name);
create rule b as on update to ruled do instead update item set name = new.name where n = old.n;
create rule c as on delete to ruled do instead delete from item where n = old.n;
create view over_ruled as table ruled;

create table line (place int primary key initially deferred, who text);
create view line_view as table line;
create table heap (n int, name text);
insert into heap values (1, 'a'), (1, 'b'), (2, 'c');
create table ruled_heap as table heap;
create rule a as on update to ruled_heap where false do instead nothing;

create table deed (n int primary key, may_go boolean);
insert into deed values (1, true), (2, false);
alter table deed enable row level security;
create policy r on deed for select using (true);
create policy u on deed for update using (true);
create policy d on deed for delete using (may_go);
create trigger a before delete on deed for each row execute function skip();
create view deed_view as table deed;
alter view deed_view owner to w_clerk;

create extension file_fdw;
create server files foreign data wrapper file_fdw;
create foreign table far (n int) server files options (filename '/dev/null')
"""
KEYED = "simple unchecked fixed grouped ruled over_ruled heap ruled_heap deed_view far".split()
KEYS = "".join(f"XQueryKey public.{name} n\n" for name in KEYED) + "XQueryKey public.line_view place"


@pytest.fixture(scope="module")
def running(postgres, clerk):  # noqa: F811
    yield from open_site(postgres, clerk, SCHEMA, KEYS)


@pytest.fixture
def site(running):
    running.sql("truncate item restart identity; insert into item (name) values ('a'), ('b')")
    return running


@pytest.mark.parametrize("view", ["simple", "grouped", "ruled", "over_ruled"])
def test_a_view_is_written(site, view):
    records = site.write(view, old=[{"id": "1", "name": "a"}, {"id": "2"}],
                         new=[{"id": "1", "name": "c"}, {"name": "c"}, {"name": "c"}])
    assert [(record["id"], record["name"]) for record in records] == [("1", "c"), ("3", "c"), ("4", "c")]
    assert site.rows("select n, name from item order by n") == ["1|c", "3|c", "4|c"]
    assert site.refusal(view, old={"id": "1", "name": "a"}) == (400, f"Got a modified record: #/{view}/0")


@pytest.mark.parametrize("view, slices, complaint", [
    ("fixed", {"new": {"name": "c"}}, DRIVER + 'cannot insert into view "fixed"'),
    ("fixed", {"new": {"id": "1", "name": "c"}}, DRIVER + 'cannot update view "fixed"'),
    ("fixed", {"old": {"id": "1"}}, DRIVER + 'cannot delete from view "fixed"'),
    ("simple", {"new": {"id": "1", "loud": "C"}}, DRIVER + 'cannot update column "loud" of view "simple"'),
    ("simple", {"new": {"name": "out"}}, DRIVER + 'new row violates check option for view "simple"'),
    ("unchecked", {"new": {"name": "out"}}, "Failed to fetch: #/unchecked/0"),
    ("ruled", {"new": {"n": 9, "name": "c"}}, "Failed to fetch: #/ruled/0"),
    ("far", {"new": {"n": 1}}, DRIVER + 'cannot insert into foreign table "far"')])
def test_what_cannot_be_written_is_a_clear_refusal(site, view, slices, complaint):
    assert site.refusal(view, **slices) == (400, complaint)
    assert site.rows("select name from item order by n") == ["a", "b"]


def test_writers_take_turns_where_rows_cannot_be_locked(site):
    path = site.httpd.add_port("grouped")
    old = {"id": "1", "name": "a"}
    with ThreadPoolExecutor(2) as pool, holding(site.owner, "select from item for update"):
        replies = [pool.submit(site.httpd.post_json, path, {"old": old, "new": {**old, "name": name}}) for name in "xy"]
        waiting(site.owner, 2)
    assert sorted(reply.result().status for reply in replies) == [200, 400]


def test_keys_move_through_a_view(site):
    check_moves(site, "line_view", "line")


@pytest.mark.parametrize("table", ["heap", "ruled_heap"])
def test_two_rows_for_one_identity_are_refused(site, table):
    for port, new in [(table, {"id": "1", "name": "x"}), (f"{table}?name!='b'", {"id": "1", "name": "x"}),
                      (table, {"n": 2}), (table, {"id": "2", "n": 1})]:
        assert site.refusal(port, new=new)[0] == 400
    assert site.rows(f"select n, name from {table} order by name") == ["1|a", "1|b", "2|c"]
    assert values(site.write(table, new={"id": "2", "name": "c"})) == ["2"]


def test_a_policy_under_a_view_is_told_from_a_trigger(site):
    assert site.write("deed_view", old={"id": "1"}) == []
    assert site.refusal("deed_view", old={"id": "2"})[0] == 403
