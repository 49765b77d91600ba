"""Inserts that share a statement, deferrable constraints, and foreign tables."""

import pytest

from test_write_triggers import check_moves, clerk, open_site, values  # noqa: F401

SCHEMA = """
create type mood as enum ('calm', 'wild');
create type pair as (a int, b text);
create table kind (code text primary key, number int unique not null);
insert into kind values ('a', 1), ('b "', 2);
create table crate (n serial primary key, label varchar(6) unique, kind_number int references kind (number),
                  inside int references crate, size int default 7, twice int generated always as (size * 2) stored);
create table lid (crate_n int references crate, side text, primary key (crate_n, side));
create table odd (n int primary key, words text[], mood mood, moods mood[], pair pair, tree jsonb, cost money,
                  corner box, bits bit(3));
create type badge as (word name, mark "char");
create table brief (n serial primary key, word name, marks "char"[], badge badge);
create table counted (n int primary key, before int);
create function count_rows() returns trigger language plpgsql as
    'begin update counted set before = (select count(*) - 1 from counted) where n = new.n; return null; end';
create trigger a after insert on counted for each row execute function count_rows();

create table line (place int primary key deferrable, who text unique deferrable initially immediate);
create view line_view as table line;

create extension postgres_fdw;
do $$begin
    execute format('create server self foreign data wrapper postgres_fdw options (host %L, port %L, dbname %L)',
                   current_setting('unix_socket_directories'), current_setting('port'), current_database());
end$$;
create user mapping for public server self options (user 'postgres', password_required 'false');
create schema remote;
create table remote.item (n int primary key, name text not null check (name <> 'bad'), stamp text default 'new');
create table remote.line (place int primary key initially deferred, who text);
create foreign table far (n int, name text) server self options (schema_name 'remote', table_name 'item');
create foreign table far_line (place int, who text) server self options (schema_name 'remote', table_name 'line')
"""
KEYS = "XQueryKey public.line_view place\nXQueryKey public.far n\nXQueryKey public.far_line place\n"


@pytest.fixture(scope="module")
def running(postgres, clerk):  # noqa: F811
    yield from open_site(postgres, clerk, SCHEMA, KEYS + "LogLevel xquery:debug")


@pytest.fixture
def site(running):
    running.sql("truncate brief, crate, lid, odd, counted, line, remote.item, remote.line restart identity")
    return running


def count_inserts(site, write):
    before = site.httpd.log.count("SQL: INSERT")
    write()
    return site.httpd.log.count("SQL: INSERT") - before


@pytest.mark.parametrize("count", [1, 20])
@pytest.mark.parametrize("name, kept, cut", [("word", "w" * 63, "w" * 64), ("marks", "{{ a , null},{b,c}}", "{a, b c}"),
                                             ("badge", '("' + '""' * 63 + '",a)', "(w, a)")])
def test_a_name_or_a_char_is_never_cut(site, count, name, kept, cut):
    assert len(site.write("brief", new=[{name: kept}] * count)) == count
    status, message = site.refusal("brief", new=[{name: kept}] * (count - 1) + [{name: cut}])
    assert status == 400 and "too long" in message
    assert site.rows("select count(*) from brief") == [str(count)]


def test_records_that_are_alike_share_a_statement(site):
    new = [{"label": f"b{n}", "kind_number": ["a", "'b \"'", None][n % 3], "twice": 1,
            "lid": [{"side": "top"}, {"side": f"s{n}"}]} for n in range(30)]
    assert count_inserts(site, lambda: site.write("[crate, crate.lid]", new=new)) == 2
    assert site.rows("select n, label, kind_number, size, twice from crate order by n") == [
        f"{n + 1}|b{n}|{['1', '2', ''][n % 3]}|7|14" for n in range(30)]
    assert site.rows("select label, side from lid join crate on n = crate_n where side <> 'top' order by n") == [
        f"b{n}|s{n}" for n in range(30)]


def test_records_go_in_in_their_order_whatever_their_fields(site):
    new = [{"label": f"b{n}", **({"size": n} if n % 12 == 11 else {})} for n in range(36)]
    records = site.write("crate", new=new)
    assert [(record["label"], record["size"]) for record in records] == [
        (record["label"], record.get("size", 7)) for record in new]


def test_every_type_is_stored_as_it_is_alone(site):
    record = {"words": ["a,b", None, '"\\'], "mood": "wild", "moods": ["calm"], "pair": '(1,"x y")',
              "tree": {"a": [1, "\\"]}, "cost": 1.25, "corner": "(1,1),(0,0)", "bits": "101"}
    site.write("odd", new={"n": 0, **record})
    new = [{"n": n, **record} for n in range(1, 10)] + [{"n": 10, **dict.fromkeys(record)}]
    assert count_inserts(site, lambda: site.write("odd", new=new)) == 1
    assert site.sql("select count(*) from odd group by (to_jsonb(odd) - 'n')::text order by 1") == "1\n10"


@pytest.mark.parametrize("fault, message", [
    ({"label": "b3"}, "duplicate key"), ({"label": "much too long"}, "too long"), ({"size": 2 ** 40}, "out of range"),
    ({"size": 10 ** 30}, "out of range"), ({"kind_number": "c"}, "Unable to resolve a link")])
def test_the_record_at_fault_is_named(site, fault, message):
    new = [{"label": f"b{n}", "size": n, "kind_number": "a"} for n in range(20)]
    new[13].update(fault)
    reply = site.post("crate", new=new)
    assert reply.status == 400 and message in reply.text
    assert "#/crate/13" in reply.text or "kind[c]" in reply.text
    assert site.sql("select count(*) from crate") == "0"


def test_a_record_may_link_to_an_earlier_one(site):
    site.write("crate", new=[{"n": n, "inside": str(n - 1) if n else None} for n in range(12)])
    assert site.sql("select count(*) from crate where inside = n - 1") == "11"


def test_a_trigger_sees_one_record_at_a_time(site):
    assert values(site.write("counted", new=[{"n": n} for n in range(12)]), "before") == list(range(12))


@pytest.mark.parametrize("port", ["line", "line_view"])
def test_values_swap_under_a_deferrable_constraint(site, port):
    site.sql("insert into line values (1, 'a'), (2, 'b'), (3, 'c')")
    site.write(port, new=[{"id": "1", "who": "b"}, {"id": "2", "who": "a"}])
    assert site.rows("table line order by 1") == ["1|b", "2|a", "3|c"]
    status, text = site.refusal(port, new=[{"id": "1", "who": "a"}, {"id": "2", "who": "c"}])
    assert status == 400 and "duplicate key" in text
    assert site.rows("table line order by 1") == ["1|b", "2|a", "3|c"]


@pytest.mark.parametrize("port, table", [("line", "line"), ("line_view", "line"), ("far_line", "remote.line")])
def test_keys_move_under_a_deferrable_key(site, port, table):
    check_moves(site, port, table)


def test_a_foreign_table_is_written(site):
    site.sql("insert into remote.item values (1, 'a', 'old'), (2, 'b', 'old')")
    records = site.write("far", old=[{"id": "1", "name": "a"}, {"id": "2"}],
                         new=[{"id": "1", "n": 5, "name": "c"}, *({"n": n, "name": "d"} for n in range(10, 20))])
    assert values(records) == ["5", *map(str, range(10, 20))]
    assert site.rows("table remote.item order by 1 limit 2") == ["5|c|old", "10|d|new"]


@pytest.mark.parametrize("slices, message", [
    ({"new": [{"n": 2, "name": "b"}, {"n": 1, "name": "b"}]}, "duplicate key"),
    ({"new": [{"n": 2, "name": "b"}, {"n": 3, "name": "bad"}]}, "check constraint"),
    ({"new": {"id": "1", "name": None}}, "not-null"),
    ({"old": {"id": "1", "name": "z"}}, "Got a modified record"),
    ({"new": {"id": "9", "name": "z"}}, "Got a missing record")])
def test_a_foreign_tables_refusal_undoes_the_write(site, slices, message):
    site.sql("insert into remote.item values (1, 'a')")
    status, text = site.refusal("far", **slices)
    assert status == 400 and message in text
    assert site.rows("table remote.item") == ["1|a|new"]
