"""SQL functions and procedures, as OData's functions and actions."""

import pytest

from odata_site import LOCATION, ROWS, TABLES, Service, open_service, statuses
from servers import wait_until

ROUTINES = '''
create schema private;
create table private.vault (n int primary key);
create function private.peek() returns int stable language sql as 'select 1';
create domain score as int check (value >= 0);

create function api.clubs(pattern text default '%') returns setof club stable language sql
    as 'select * from club where name like pattern';
create function api.club_of(who text) returns club stable language sql
    as 'select club.* from club join player on club_id = club.id where player.name = who';
create function api.tally(since int) returns table (year int, "All points" bigint) stable language sql
    as 'select year, sum(points) from season where year >= since group by 1 order by 1 desc';
create function api.add(int, int default 1) returns int immutable language sql as 'select $1 + $2';
create function api.size(word varchar) returns int immutable language sql as 'select length(word)';
create function api.size(number score, "per $1" int default 1) returns int immutable language sql as 'select $1 / $2';
create function api.total(variadic parts int[]) returns bigint immutable language sql
    as 'select sum(p) from unnest(parts) p';
create function api.down(n int) returns setof int immutable language sql as 'select generate_series(n, 1, -1)';
create function api.words(line text) returns text[] immutable language sql as $$select string_to_array(line, ' ')$$;
create function api.flip(s spot) returns spot immutable language sql as 'select s.y, s.x';
create function api.worth(m mood, price money) returns money stable language sql
    as $$select case m when 'wild' then price * 2 end$$;
create function api.player() returns text stable language sql as 'select current_setting($$transaction_read_only$$)';
create function api.sneak() returns int stable language plpgsql
    as 'begin perform nextval($$player_id_seq$$); return 1; end';
create function api.leak() returns int stable language plpgsql as $$begin raise exception 'private words'; end$$;
comment on function api.tally is 'Points < & > by year';

create function api.found(id int, name text, motto text default 'New') returns club language sql as
    $$insert into club values (id, name, motto, 'hush'); insert into season values (id, 2024);
      select * from club where club.id = found.id$$;
create function api.draw(n int) returns setof ticket language sql
    as 'insert into ticket (club_id) select 1 from generate_series(1, n) returning *';
create function api.move(s spot, moods mood[], out s2 spot, out last mood, out list mood[]) language sql
    as 'select row(s.x + 1, s.y)::spot, moods[2], moods';
create function api.release(who text) returns void language plpgsql as $$
begin
    delete from player where name = who;
    if not found then raise exception 'Nobody is called %', who; end if;
end$$;
create function api.fold(id int) returns void language sql as 'delete from club where club.id = fold.id';
create procedure api.award(club int, inout points int, inout prize money default 2.5) language sql
    as 'update season set points = season.points + award.points where club_id = club and year = 2020
        returning points, prize';
create procedure api.hasty() language plpgsql as 'begin delete from season; commit; end';
create procedure api.wipe() language sql as 'delete from season';

create function api.anything(x anyelement) returns int stable language sql as 'select 1';
create function api.untyped() returns record stable language sql as 'select 1, 2';
create function api.vaults() returns setof private.vault stable language sql as 'table private.vault';
create function api.packed() returns club[] stable language sql as 'select array_agg(club) from club';
create function api.paired(out n int, out c club) stable language sql as 'select 1, club from club';
create function api.twin(x int) returns int stable language sql as 'select 1';
create function api.twin(x text) returns int stable language sql as 'select 2';
'''
LEFT_OUT = ["anything", "untyped", "vaults", "packed", "paired", "twin"]


@pytest.fixture(scope="module")
def running(postgres):
    with open_service(postgres.create(TABLES + ROUTINES)) as httpd:
        httpd.expect_log("XQueryRoutine leaves out")
        yield Service(httpd)


@pytest.fixture
def site(running):
    running.sql(ROWS)
    return running


def data(value):
    if isinstance(value, list):
        return [data(item) for item in value]
    return {key: data(item) for key, item in value.items() if "@" not in key} if isinstance(value, dict) else value


@pytest.mark.parametrize("path, answer", [
    ("add(p1=2,p2=3)", {"value": 5}), ("add(p1=@a)?@a=2", {"value": 3}), ("size(word='it''s')", {"value": 4}),
    ("size(number=6)", {"value": 6}), ("size(per__1=2,number=6)", {"value": 3}),
    ("total(parts=@p)?@p=[1,2]", {"value": 3}),
    ("down(n=3)", {"value": [3, 2, 1]}), ("down(n=5)?$filter=$it gt 2&$skip=1", {"value": [4, 3]}),
    ("add?p1=2&@p2=5", {"value": 7}), ("size?word='ab'", {"value": 2}),
    ("down(n=0)", {"value": []}), ("words(line='b a')", {"value": ["b", "a"]}),
    ("worth(m='wild',price=1.25)", {"value": 2.5}),
    ('flip(s=@s)?@s={"x":1,"y":2}', {"x": 2, "y": 1}), ("player_()", {"value": "on"}),
    ("tally(since=2020)", {"value": [{"year": 2021, "All_points": 11}, {"year": 2020, "All_points": 30}]}),
    ("tally(since=0)?$filter=All_points gt 11&$select=year", {"value": [{"year": 2020}]}),
    ("clubs()?$select=name&$orderby=name", {"value": [{"id": 2, "name": "Bees"}, {"id": 1, "name": "Owls"}]}),
    ("clubs?$apply=aggregate(id with sum as n)", {"value": [{"n": 3}]}),
    ("clubs(pattern='O%25')(1)/player(2)/name", {"value": "Bob"}),
    ("club_of(who='Cy')?$select=name&$expand=season($select=points)",
     {"id": 2, "name": "Bees", "season": [{"club_id": 2, "year": 2020, "points": 20}]})])
def test_a_function_is_read(site, path, answer):
    assert data(site.get(path)) == answer


def test_a_functions_rows_are_the_sets_own(site):
    assert site.get("clubs()") == site.get("club")
    assert "secret" not in site.send("GET", "clubs()").text
    page = site.expect(200, "GET", "clubs(pattern=@p)?@p='%25s'", Prefer="maxpagesize=1")
    assert site.get(page["@odata.nextLink"].removeprefix(site.url))["value"][0]["id"] == 2


@pytest.mark.parametrize("status, method, path, body", [
    (204, "GET", "add(p1=null)", None), (204, "GET", "club_of(who='Di')", None),
    (404, "GET", "clubs(pattern='O%25')(2)", None),
    (400, "GET", "add(p2=1)", None), (400, "GET", "add(1,2)", None), (400, "GET", "add(p1=1,p1=2)", None),
    (400, "GET", "add(p1=1,p3=2)", None), (400, "GET", "add(p1='1')", None), (400, "GET", "add(p1=2147483648)", None),
    (400, "GET", "size(number=-1)", None), (400, "GET", "worth(m='sad',price=1)", None),
    (400, "GET", "clubs()?$filter=secret eq 'hush'", None), (403, "GET", "sneak()", None), (404, "GET", "peek()", None),
    *((404, "GET", f"{name}(x=1)", None) for name in LEFT_OUT),
    (501, "POST", "hasty", None),
    (405, "POST", "add", {"p1": 1}), (405, "DELETE", "clubs()(1)", None), (405, "GET", "wipe", None),
    (405, "GET", "release(who='Ann')", None), (400, "POST", "release(who='Ann')", None),
    (400, "POST", "release", {"whom": "Ann"}), (400, "POST", "release", {"who": 1}),
    (415, "POST", "release", "who=Ann"),
    (409, "POST", "found", {"id": 1, "name": "x"}), (400, "POST", "found", {"id": 3}), (409, "POST", "fold", {"id": 1}),
    (400, "POST", "found?$select=secret", {"id": 3, "name": "x"})])
def test_a_call_that_gives_nothing_changes_nothing(site, status, method, path, body):
    site.expect(status, method, path, body)
    assert [len(site.rows(f"table {name}")) for name in ("club", "player", "season")] == [2, 4, 3]


def test_an_actions_result_is_read_after_it_has_run(site):
    club = site.expect(200, "POST", "found?$expand=season($select=year)", {"id": 3, "name": "Elks"})
    assert (club["motto"], data(club["season"])) == ("New", [{"club_id": 3, "year": 2024}])
    assert "secret" not in club and club["@odata.etag"] == site.get("club(3)")["@odata.etag"]


def test_an_action_runs_once_and_its_result_is_whole(site):
    answer = site.expect(200, "POST", "draw?$count=true", {"n": 1200})
    assert (answer["@odata.count"], len(answer["value"]), "@odata.nextLink" in answer) == (1200, 1200, False)
    assert site.rows("select count(*) from ticket") == ["1200"]


def test_an_actions_result_keeps_to_the_most_rows(site, serve):
    httpd = serve(site.httpd.database, "XQueryMaxRows 2", locations=LOCATION)
    httpd.expect_log("XQueryRoutine leaves out")
    Service(httpd).expect(400, "POST", "draw", {"n": 3})
    assert site.rows("table ticket") == []


def test_a_next_link_keeps_an_implicit_argument(site):
    page = site.expect(200, "GET", "down?n=3", Prefer="maxpagesize=2")
    assert site.get(page["@odata.nextLink"].removeprefix(site.url))["value"] == [1]


def test_other_results(site):
    assert data(site.expect(200, "POST", "move", {"s": {"x": 1}, "moods": ["calm", "wild"]})) == {
        "s2": {"x": 2, "y": None}, "last": "wild", "list": ["calm", "wild"]}
    assert data(site.expect(200, "POST", "award", {"club": 2, "points": 3})) == {"points": 23, "prize": 2.5}
    site.expect(204, "POST", "release", {"who": "Ann"})
    assert "Nobody is called Ann" in site.expect(400, "POST", "release", {"who": "Ann"})["error"]["message"]
    site.expect(204, "POST", "wipe")
    assert site.rows("table season") == []


def test_an_action_is_a_write(site):
    Service(site.httpd, root="/closed/").expect(403, "POST", "wipe")
    site.expect(403, "POST", "wipe", Origin="https://other.example")
    group = {"atomicityGroup": "g"}
    assert statuses(site.batch(("post", "wipe", None, group), ("post", "release", {"who": "Zed"}, group))) == [424, 400]
    assert site.rows("select count(*) from season") == ["3"]


def test_what_a_read_raises_is_not_shown_after_a_write(site):
    site.httpd.expect_log("private words")
    answers = site.batch(("post", "wipe"), ("get", "leak()"))
    assert statuses(answers) == [204, 500] and "private words" not in str(answers)


def test_the_metadata(site):
    schema = site.get("$metadata?$format=json")["Db"]
    assert schema["tally"] == [{
        "$Kind": "Function", "$IsComposable": True, "@Core.Description": "Points < & > by year",
        "$Parameter": [{"$Name": "since", "$Type": "Edm.Int32", "$Nullable": True}],
        "$ReturnType": {"$Type": "Db.tally_result", "$Collection": True}}]
    assert list(schema["tally_result"]) == ["$Kind", "year", "All_points"]
    assert [["@Core.OptionalParameter" in p for p in overload["$Parameter"]] for overload in schema["size"]] == [
        [False], [False, True]]
    assert schema["wipe"] == [{"$Kind": "Action"}]
    assert schema["Container"]["found"] == {"$Action": "Db.found", "$EntitySet": "club"}
    assert '<ReturnType Type="Collection(Db.club)"/>' in site.send("GET", "$metadata").text
    assert "wipe" not in Service(site.httpd, root="/closed/").get("$metadata?$format=json")["Db"]
    for name in LEFT_OUT:
        assert name not in schema and f"XQueryRoutine leaves out api.{name}(" in site.httpd.log


def test_nothing_is_exposed_by_default(site, serve):
    httpd = serve(site.httpd.database,
                  locations="XQueryExpose *.*\n<Location /odata>\nSetHandler xquery-odata\n</Location>")
    Service(httpd).expect(404, "GET", "add(p1=1)")


def test_a_changed_routine_is_noticed(site):
    site.sql("create function api.late() returns int stable language sql as 'select 7'")
    wait_until(lambda: site.send("GET", "late()").status == 200, "the new function")
    site.sql("alter function api.late volatile")
    wait_until(lambda: site.send("GET", "late()").status == 405, "it to be an action")
