"""Writes that meet triggers, rules, policies and deferred keys."""

import pytest

from servers import Database, Httpd

FUNCTIONS = """
create function skip() returns trigger language plpgsql as 'begin return null; end';
create function object() returns trigger language plpgsql as $$begin raise exception '%', tg_argv[0]; end$$;
"""


@pytest.fixture(scope="module")
def clerk(postgres):
    postgres.create("do $$begin create role w_clerk login; exception when duplicate_object then null; end$$")
    return "w_clerk"


class Site:
    """A database, served to a role that does not own it."""

    def __init__(self, owner, httpd):
        self.owner = owner
        self.sql = owner.sql
        self.httpd = httpd

    def post(self, definition, **slices):
        return self.httpd.post_json(self.httpd.add_port(definition), slices)

    def write(self, definition, **slices):
        reply = self.post(definition, **slices)
        assert reply.status == 200, reply.text
        [records] = reply.json().values()
        return records

    def refusal(self, definition, **slices):
        reply = self.post(definition, **slices)
        return reply.status, " ".join(reply.text.split("While processing")[0].split())

    def rows(self, query):
        return self.sql(query).split()


def open_site(postgres, clerk, schema, directives=""):
    owner = postgres.create(FUNCTIONS + schema + "; grant all on all tables in schema public to public;"
                            "grant all on all sequences in schema public to public")
    with Httpd(Database(postgres, owner.name, clerk), f"XQueryWrites On\n{directives}") as httpd:
        yield Site(owner, httpd)


TABLES = """
create table gate (n int primary key, state text, secret int);
insert into gate values (1, 'shut');
create trigger a before insert or update on gate for each row when (new.state = 'ajar')
    execute function object(E'Open it\\nor shut it');
create trigger b after delete on gate for each row execute function object('Gates stay');
create constraint trigger c after update on gate initially deferred for each row when (new.state = 'late')
    execute function object('Too late');
create trigger d before update on gate for each row when (new.state = 'loud') execute function object('secret is 7');
create constraint trigger e after update on gate initially deferred for each row when (new.state = 'late and loud')
    execute function object('secret is 7');

create function leak() returns boolean language plpgsql as $$begin raise exception 'private words'; end$$;
create table vault (n int primary key);
insert into vault values (1);
alter table vault enable row level security;
create policy p on vault using (leak());

create table shelf (code text primary key, size int, is_fixed boolean not null default false);
create trigger a before update on shelf for each row execute function suppress_redundant_updates_trigger();
create trigger b before update or delete on shelf for each row when (old.is_fixed) execute function skip();
create trigger c before insert on shelf for each row when (new.size < 0) execute function skip();
create table jar (n int primary key, shelf_id text references shelf on delete cascade, size int);
create trigger a before update on jar for each row execute function suppress_redundant_updates_trigger();

create table station (code text primary key);
insert into station values ('x'), ('y');
create table ping (n serial primary key, station_id text references station, label text);
create table ping_new (primary key (n)) inherits (ping);
create function route() returns trigger language plpgsql as $$
begin
    if new.label = 'stays' then return new; end if;
    begin insert into ping_new values (new.*); exception when unique_violation then raise; end;
    return null;
end$$;
create trigger a before insert on ping for each row execute function route();
create table echo (n int primary key, ping_id int references ping);

create table card (n serial primary key, word text, is_frozen boolean not null default false);
create table spam (word text);
create rule a as on insert to card where new.word = 'spam' do instead insert into spam values (new.word);
create rule b as on update to card where old.is_frozen do instead nothing;
create rule c as on delete to card do instead update card set word = 'gone' where n = old.n;
create table pin (n int primary key, card_id int references card);
create table tag (word text primary key);
insert into tag values ('there');
create rule a as on insert to tag where exists (select from tag where word = new.word) do instead nothing;

create table club (n int generated always as identity primary key, name text);
create table seat (club_id int references club, who text, primary key (club_id, who));
alter table club enable row level security;
create policy r on club for select using (exists (select from seat where club_id = club.n and who = current_user));
create policy a on club for insert with check (name <> 'forbidden');
create function enrol() returns trigger language plpgsql as
    'begin insert into seat values (new.n, current_user); return null; end';
create trigger a after insert on club for each row when (new.name <> 'unseen') execute function enrol();

create table line (place int primary key initially deferred, who text unique, station_id text references station);
create table ruled_line (like line including all);
create rule a as on update to ruled_line where old.who = 'nobody' do instead nothing;
create table track (station_id text references station, place int, name text,
                    primary key (station_id, place) initially deferred);
create table strict_line (place int primary key, who text);
insert into strict_line values (1, 'a'), (2, 'b');

create function first_body(t regclass, out body text) language plpgsql stable security definer as
    $$begin execute format('select body from %s where n = 1', t) into body; end$$;
""" + "".join(f"""
create table {table} (n int primary key, body text, is_kept boolean, may_go boolean);
insert into {table} values (1, 'a', true, true), (2, 'b', true, false), (3, 'c', false, false), (4, 'd', false, true);
alter table {table} enable row level security;
create policy r on {table} for select using (true);
create policy u on {table} for update using (n = 1 or first_body('{table}') <> 'closed');
create policy d on {table} for delete using (may_go);
""" for table in ("deed", "ruled_deed", "logged_deed")) + """
create trigger a before delete on deed for each row when (old.is_kept) execute function skip();
create trigger b before update on deed for each row execute function suppress_redundant_updates_trigger();
create rule a as on update to ruled_deed where new.body = 'ignored' do instead nothing;
create rule b as on delete to ruled_deed where old.is_kept do instead nothing;
create trigger a before delete on logged_deed for each row when (old.is_kept) execute function skip();
create rule a as on delete to logged_deed do also insert into spam values (old.body)
"""
DRIVER = "Got an error from the database driver: "


@pytest.fixture(scope="module")
def site(postgres, clerk):
    yield from open_site(postgres, clerk, TABLES, "XQueryHide public.gate.secret")


def values(records, field="id"):
    return [record[field] for record in records]


@pytest.mark.parametrize("slices, message", [
    ({"new": {"n": 2, "state": "ajar"}}, "Open it or shut it"),
    ({"new": {"id": "1", "state": "ajar"}}, "Open it or shut it"),
    ({"old": {"id": "1"}}, "Gates stay"),
    ({"new": {"id": "1", "state": "late"}}, "Too late"),
    ({"new": {"id": "1", "state": "loud"}}, "a trigger refused the change"),
    ({"new": {"id": "1", "state": "late and loud"}}, "a trigger refused the change")])
def test_a_plain_exception_is_the_clients_error(site, slices, message):
    assert site.refusal("gate", **slices) == (400, DRIVER + message)
    assert site.rows("select n, state from gate") == ["1|shut"]


def test_what_a_policy_raises_in_a_look_is_not_shown(site):
    site.httpd.expect_log("private words")
    assert site.refusal("vault", old={"id": "1"}) == (500, "The database could not run the query")


@pytest.fixture
def shelves(site):
    site.sql("truncate shelf cascade; insert into shelf values ('a', 1, false), ('b', 2, false), ('f', 3, true);"
             "insert into jar values (1, 'a', 1)")
    return site


def test_a_skipped_update_is_answered_with_the_row_as_stored(shelves):
    new = [{"id": "a", "code": "a", "size": 1}, {"id": "b", "size": 5}, {"id": "f", "code": "g", "size": 9}]
    assert [(r["id"], r["size"]) for r in shelves.write("shelf", new=new)] == [("a", 1), ("b", 5), ("f", 3)]
    assert values(shelves.write("jar", new={"id": "1", "shelf": "a"})) == ["1"]


def test_a_skipped_update_does_not_take_the_row_that_has_its_new_key(shelves):
    [shelf] = shelves.write("[shelf, shelf.jar]", new={"id": "f", "code": "b", "jar": [{"n": 2}]})
    assert (shelf["id"], shelves.rows("select shelf_id from jar where n = 2")) == ("f", ["f"])


def test_an_update_of_a_row_that_a_cascade_deleted_is_refused(shelves):
    for jars in [{"id": "1", "size": 7}], [{"id": "1", "size": 7}, {"n": 1}], [{"id": "1", "n": 2}]:
        assert shelves.refusal("[shelf, jar]", old={"shelf": {"id": "a"}}, new={"jar": jars}) == (
            400, f"Failed to fetch: #/jar/{len(jars) - 1}")


def test_a_skipped_delete_leaves_its_row(shelves):
    assert shelves.write("shelf", old=[{"id": "f"}, {"id": "b"}]) == []
    assert shelves.rows("select code from shelf order by 1") == ["a", "f"]


def test_a_dropped_insert_is_left_out_of_the_answer(shelves):
    dropped = {"code": "c", "size": -1}
    assert values(shelves.write("shelf", new=[dropped, {"code": "d", "size": 1}])) == ["d"]
    assert shelves.refusal("shelf?size>0", new=dropped) == (400, "Failed to fetch: #/shelf/0")
    nested = {**dropped, "jar": [{"n": 5}]}
    assert shelves.refusal("[shelf, shelf.jar]", new=nested) == (400, "Failed to fetch: #/shelf/0")


def test_routed_inserts_are_found(site):
    new = [{"label": "p", "station": "x"}, {"label": "stays"}, {"label": "p", "station": "x"}, {"n": 50}, {}]
    assert values(site.write("ping", new=new)) == ["1", "2", "3", "4", "50"]
    assert site.rows("select n from only ping") == ["2"]
    stations = site.write("[station, station.ping]", new=[{"id": s, "ping": [{"label": "q"}]} for s in "yx"])
    assert [values(station["ping"]) for station in stations] == [["6"], ["5"]]
    assert site.refusal("ping?label='p'", new={"label": "q"}) == (400, "Failed to fetch: #/ping/0")


def test_a_link_to_a_routed_row_is_refused_as_its_foreign_key_would(site):
    site.sql("insert into echo values (1, null)")
    for echo in {"n": 2}, {"id": "1"}:
        new = {"ping": {"n": 70}, "echo": {**echo, "ping": "#/ping/0"}}
        assert site.refusal("[ping, echo]", new=new) == (400, "Failed to fetch: #/echo/0")


def test_rules_that_fire_and_rules_that_do_not(site):
    new = [{"word": "a", "pin": [{"n": 1}]}, {"word": "a", "is_frozen": True, "pin": [{"n": 2}]}]
    cards = site.write("[card, card.pin]", new=new)
    assert [(c["id"], values(c["pin"])) for c in cards] == [("1", ["1"]), ("2", ["2"])]
    assert values(site.write("card", new=[{"word": "spam"}, {"n": 10, "word": "b"}])) == ["10"]
    assert site.rows("select word from spam") == ["spam"]
    new = [{"id": "1", "word": "c"}, {"id": "2", "n": 20, "word": "c"}, {"id": "10", "n": 11}]
    assert [(c["id"], c["word"]) for c in site.write("card", new=new)] == [("1", "c"), ("2", "a"), ("11", "b")]
    assert site.write("card", old={"id": "1"}) == site.write("card?word!='gone'", old={"id": "11"}) == []
    assert site.rows("select word from card order by n") == ["gone", "a", "gone"]
    assert site.refusal("card?word='gone'", new={"id": "1", "word": "back"}) == (400, "Failed to fetch: #/card/0")
    assert values(site.write("tag", new=[{"word": "there"}, {"word": "new"}])) == ["new", "there"]


def test_a_row_that_an_after_trigger_makes_visible(site):
    clubs = site.write("[club, club.seat]", new=[{"name": "a", "seat": [{"who": who}]} for who in "pq"])
    assert [values(club["seat"], "who") for club in clubs] == [["p"], ["q"]]
    assert values(clubs) == site.rows("select n from club order by n")
    for name in "unseen", "forbidden":
        assert site.refusal("club", new=[{"name": "b"}, {"name": name}]) == (403, "Permission denied")
    assert site.rows("select count(*) from club") == ["2"]


@pytest.mark.parametrize("table", ["deed", "ruled_deed", "logged_deed"])
def test_what_a_policy_filters_is_refused_beside_triggers_and_rules(site, table):
    for n in "23":
        assert site.refusal(table, old=[{"id": "4"}, {"id": n}]) == (
            403, f"Permission denied: the database did not delete #/{table}/1")
    new = [{"id": "1", "body": "closed"}, {"id": "2", "body": "x"}]
    assert site.refusal(table, new=new) == (400, f"Failed to fetch: #/{table}/1")
    assert site.rows(f"select body from {table} order by n") == list("abcd")


def test_what_a_policy_allows_may_be_skipped(site):
    assert site.refusal("deed", old=[{"id": "1"}, {"id": "2"}])[0] == 403
    assert site.write("deed", old={"id": "1"}) == []
    assert values(site.write("deed", new={"id": "1", "body": "a"}), "body") == ["a"]
    assert values(site.write("ruled_deed", new={"id": "1", "body": "ignored"}), "body") == ["a"]


def check_moves(site, port, table):
    for moves, order in [({1: 2, 2: 1}, "BAc"), ({1: 2, 2: 3, 3: 1}, "CAB"), ({3: 1, 2: 3, 1: 2}, "CAB"),
                         ({1: 2, 2: 3, 3: 4}, "ABC")]:
        site.sql(f"truncate {table}; insert into {table} values (1, 'a'), (2, 'b'), (3, 'c')")
        new = [{"id": str(old), "place": place, "who": "ABC"[old - 1]} for old, place in moves.items()]
        assert "".join(values(site.write(port, new=new), "who")) == order.rstrip("c")
        assert "".join(site.rows(f"select who from {table} order by place")) == order
    for new in [{"id": "2", "place": 3}], [{"id": "2", "place": 3}, {"id": "3", "who": "z"}]:
        assert site.refusal(port, new=new)[0] == 400
    assert site.rows(f"select place, who from {table} order by 1") == ["2|A", "3|B", "4|C"]


@pytest.mark.parametrize("table", ["line", "ruled_line"])
def test_keys_move_under_a_deferred_primary_key(site, table):
    check_moves(site, table, table)


def test_many_nested_keys_are_reversed(site):
    site.sql("insert into track select code, n, code || n from station, generate_series(1, 300) n")
    port = "[station, station.track]"
    old = site.httpd.get(site.httpd.add_port(port)).json()["station"]
    new = [{**station, "track": [{**track, "place": 301 - track["place"]} for track in station["track"]]}
           for station in old]
    assert [values(station["track"], "name") for station in site.write(port, old=old, new=new)] == [
        [f"{code}{n}" for n in range(300, 0, -1)] for code in "xy"]


def test_keys_do_not_swap_under_an_immediate_one(site):
    status, text = site.refusal("strict_line", new=[{"id": "1", "place": 2}, {"id": "2", "place": 1}])
    assert status == 400 and "duplicate key" in text
