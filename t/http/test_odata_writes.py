"""The OData service's inserts, updates, deletes, links and entity tags."""

import pytest

from odata_site import ROWS, TABLES, Service, open_service
from servers import Database

DUMP = "".join(f"table {name} order by 1, 2;" for name in "club player season ground sponsor deal ticket node".split())
PLAYERS = "select name, club_id from player order by id"
MORE = """
create table sample (id uuid primary key, big bigint, exact numeric, ratio float8, day date, at timestamptz,
                     clock time, span interval, mood mood, moods mood[], doc jsonb, cost money, yes boolean,
                     spots spot[], net inet);
create table dated (day date, at timestamptz, note text, primary key (day, at));
create table note (id int primary key, owner text not null default current_user, body text);
alter table note enable row level security;
create policy r on note for select using (owner <> 'nobody');
create policy w on note for all using (owner = current_user);
create table term (span interval primary key, note text);
insert into term values ('1 year');
create table loan (id int primary key, term_id interval references term);
create table lease (span interval, day date, clock time, primary key (span, day, clock));
create table pause (id int primary key, years interval year, days interval day, hours interval day to hour,
                    minutes interval minute[]);
create domain handle as name;
create type badge as (n int, word name, mark "char");
create table brief (id int primary key, word name, handle handle, mark "char", marks "char"[], badge badge,
                    badges badge[], words name[], handles handle[]);
create table grade (mark "char" primary key);
insert into grade values ('a');
create table inbox (id int primary key);
create view tall as select distinct id, name from player;
create view short as select id, name from player where length(name) < 4;
create function object() returns trigger language plpgsql as $$begin raise exception '%', tg_argv[0]; end$$;
create trigger a before update on club for each row when (new.motto = 'rude')
    execute function object('Mind your words');
create trigger b before update on club for each row when (new.motto = 'spy') execute function object('secret is hush');
create function skip() returns trigger language plpgsql as 'begin return null; end';
create trigger c before insert or update on club for each row when (new.motto = 'skip') execute function skip();
create role odata_clerk login;
grant all on all tables in schema public to odata_clerk;
grant all on all sequences in schema public to odata_clerk;
revoke update on inbox from odata_clerk;
"""
DIRECTIVES = "XQueryKey public.short id\nXQueryKey public.tall id\nXQueryAllowOrigin https://friend.example"


@pytest.fixture(scope="module")
def running(postgres):
    owner = postgres.create(TABLES + MORE)
    with open_service(Database(postgres, owner.name, "odata_clerk"), DIRECTIVES) as httpd:
        yield Service(httpd, owner)


@pytest.fixture
def site(running):
    running.sql(ROWS + "truncate sample, loan, brief, pause, lease, dated, note, inbox")
    return running


def data(entity):
    return {key: value for key, value in entity.items() if "@" not in key}


def test_an_insert_gives_the_row_as_stored(site):
    reply = site.send("POST", "club", {"id": 3, "name": "Émus", "loud": "x", "@my.note": 1, "name@my.note": 2,
                                       "@odata.type": "#Db.club"})
    assert (reply.status, reply.headers["Location"]) == (201, site.url + "club(3)")
    assert reply.headers["ETag"] == reply.json()["@odata.etag"] == site.get("club(3)")["@odata.etag"]
    assert data(reply.json()) == {"id": 3, "name": "Émus", "motto": "Onward", "loud": "ÉMUS", "home": None, "tags": [],
                                  "crest": None}


def test_the_location_does_not_depend_on_the_answers_form(site):
    reply = site.send("POST", "club?$select=name", {"id": 3, "name": "x"},
                      Accept="application/json;odata.metadata=none")
    assert (reply.headers["Location"], reply.json()) == (site.url + "club(3)", {"id": 3, "name": "x"})
    site.expect(406, "POST", "club", {"id": 4, "name": "y"}, Accept="text/csv")
    site.expect(404, "GET", "club(4)")


def test_what_a_trigger_drops_or_skips_stands(site):
    site.expect(204, "POST", "club", {"id": 3, "name": "x", "motto": "skip"})
    site.expect(400, "POST", "club", {"id": 3, "name": "x", "motto": "skip", "season": [{"year": 1}]})
    assert site.expect(200, "PATCH", "club(1)", {"motto": "skip"})["motto"] == "Hoot"
    assert site.rows("select id from club order by 1") == ["1", "2"]


def test_a_view_with_a_key_is_written(site):
    tag = site.expect(201, "POST", "short", {"name": "Eve"})["@odata.etag"]
    assert data(site.expect(200, "PUT", "short(5)", {"name": "Flo"}, If_Match=tag)) == {"id": 5, "name": "Flo"}
    site.expect(204, "DELETE", "short/$filter(id gt 3)/$each")
    assert site.rows(PLAYERS) == ["Ann|1", "Bob|1", "Cy|2"]


@pytest.mark.parametrize("path, body, url", [
    ("sponsor", {"code": "o'é /?"}, "sponsor('o''%C3%A9%20%2F%3F')"),
    ("club(2)/season", {"year": 1999}, "season(club_id=2,year=1999)"),
    ("ticket", {"id": 70}, "ticket(1)"),
    ("dated", {"day": "2020-02-29", "at": "2020-01-01T02:00:00+02:00"},
     "dated(day=2020-02-29,at=2020-01-01T00:00:00Z)")])
def test_a_minimal_answer_says_where_the_row_is(site, path, body, url):
    reply = site.send("POST", path, body, Prefer="return=minimal")
    assert (reply.status, reply.body, reply.headers["Preference-Applied"]) == (204, b"", "return=minimal")
    assert reply.headers["Location"] == reply.headers["OData-EntityId"] == site.url + url
    assert site.get(url)["@odata.etag"] == reply.headers["ETag"]


def test_every_type_goes_in_as_it_comes_out(site):
    sample = {"id": "0a0b0c0d-0000-4000-8000-000000000001", "big": 2 ** 63 - 1, "exact": 0.125, "ratio": "-INF",
              "day": "-0043-03-15", "at": "2020-01-01T00:00:00.5Z", "clock": "23:59:00", "span": "-P1DT2H",
              "mood": "wild", "moods": ["calm", None], "doc": '{"a": [1]}', "cost": 1.25, "yes": False,
              "spots": [{"x": 1, "y": None}, None], "net": "10.0.0.0/8"}
    assert data(site.expect(201, "POST", "sample", sample)) == sample
    path = f"sample({sample['id']})"
    assert site.expect(200, "PATCH", path, {"big": "-9007199254740993"})["big"] == -9007199254740993
    assert data(site.expect(200, "PUT", path, sample)) == sample


@pytest.mark.parametrize("fee, stored", [("1.2500", 1.25), ("1.2345e2", 123.45), ("1000e-5", 0.01), ("0e-9", 0)])
def test_a_decimal_fits_by_its_value(site, fee, stored):
    assert site.expect(201, "POST", "sponsor", {"code": "x", "fee": fee})["fee"] == stored


def test_a_patch_merges_a_complex_value_and_a_put_replaces_it(site):
    home = {"street": 'a "b", \\(c)', "city": "", "spot": {"x": 1, "y": 2}}
    assert site.expect(201, "PATCH", "club(3)", {"name": "Elks", "home": home})["home"] == home
    assert site.expect(200, "PATCH", "club(3)", {"home": {}})["home"] == home
    assert site.expect(200, "PATCH", "club(3)", {"home": {"spot": {"y": 5}}})["home"] == {**home,
                                                                                          "spot": {"x": 1, "y": 5}}
    site.expect(204, "PUT", "club(3)/home/spot/x", {"value": 7})
    site.expect(204, "PATCH", "club(3)/home", {"city": "Ely"})
    assert site.get("club(3)")["home"] == {**home, "city": "Ely", "spot": {"x": 7, "y": 5}}
    site.expect(204, "PUT", "club(3)/home", {"city": "Rye"})
    assert site.get("club(3)")["home"] == {"street": None, "city": "Rye", "spot": None}


def test_a_put_resets_what_it_omits_but_links_and_hidden_columns(site):
    site.expect(200, "PUT", "club(1)", {"id": 9, "name": "Larks"})
    site.expect(200, "PUT", "player(1)", {"name": "Al"})
    assert site.rows("select id, name, motto, secret from club where id <> 2") == ["1|Larks|Onward|hush"]
    assert site.rows("table player order by id limit 1") == ["1|1|Al|"]


def test_an_upsert_takes_its_key_and_its_parent_from_the_url(site):
    assert site.expect(201, "PUT", "sponsor('new')", {"code": "other", "fee": 3})["code"] == "new"
    assert site.expect(201, "PATCH", "club(2)/player(50)", {"name": "Flo"})["club_id"] == 2


def test_a_key_that_is_served_in_another_form_finds_its_row(site):
    site.expect(200, "PATCH", "term(duration'P365DT6H')", {"note": "x"})
    assert site.sql("table term") == "1 year|x"
    site.expect(201, "POST", "loan", {"id": 1, "term@odata.bind": "term(duration'P365DT6H')"})
    site.expect(201, "PUT", "loan(2)", {"term": {"span": "P365DT6H", "note": "y"}})
    site.expect(201, "POST", "loan", {"id": 3})
    site.expect(204, "PUT", "loan(3)/term/$ref", {"@id": "term(duration'P365DT6H')"})
    assert site.sql("table term; select distinct term_id from loan") == "1 year|y\n1 year"


@pytest.mark.parametrize("stored, served", [
    ("'1 year', '2020-01-01', '10:00'", ("P365DT6H", "2020-01-01", "10:00:00")),
    ("'1 day', 'infinity', '10:00'", ("P1D", "9999-12-31", "10:00:00")),
    ("'1 day', '2020-01-01', '24:00'", ("P1D", "2020-01-01", "23:59:59.999999"))])
def test_a_key_that_two_rows_are_served_with_is_refused(site, stored, served):
    path = "lease(span=duration'{}',day={},clock={})".format(*served)
    body = dict(zip(["span", "day", "clock"], served))
    site.sql(f"insert into lease values ({stored})")
    assert data(site.get(path)) == body
    site.expect(409, "POST", "lease", body)
    site.expect(409, "POST", "lease", body, Prefer="return=minimal")
    site.sql(f"insert into lease values {served}")
    for method, rest in ("GET", ""), ("GET", "/day"), ("DELETE", ""):
        assert "several rows" in site.expect(400, method, path + rest)["error"]["message"]
    assert site.rows("select count(*) from lease") == ["2"]


@pytest.mark.parametrize("name, kept, cut", [("years", "PT0S", "P730DT12H"), ("years", None, "P400D"),
                                             ("days", "-P3D", "PT48H"), ("hours", "P1DT2H", "PT90M"),
                                             ("minutes", ["PT1H1M"], ["PT1M", "PT60.5S"])])
def test_a_duration_must_fit_the_fields_of_its_interval(site, name, kept, cut):
    assert site.expect(201, "POST", "pause", {"id": 1, name: kept})[name] == kept
    assert "does not fit" in site.expect(400, "PATCH", "pause(1)", {name: cut})["error"]["message"]


@pytest.mark.parametrize("name, kept, cut", [
    ("word", "w" * 63, "w" * 64), ("handle", "é" * 31, "é" * 32), ("mark", "a", "ab"), ("mark", " ", "é"),
    ("words", ["w" * 63, None], ["w", "w" * 64]), ("handles", ["w" * 63], ["w" * 64]),
    ("marks", ['"', None, "\\", ","], ["a", "NULL"]),
    ("badge", {"n": 100, "word": '"' * 63, "mark": ")"}, {"word": "w" * 64}),
    ("badges", [None, {"n": None, "word": "\\" * 63, "mark": "}"}], [{"mark": "a"}, {"mark": "ab"}])])
def test_a_name_or_a_char_is_never_cut(site, name, kept, cut):
    assert site.expect(201, "POST", "brief", {"id": 1, name: kept})[name] == kept
    for method, path in ("POST", "brief"), ("PATCH", "brief(1)"), ("PUT", "brief(2)"):
        assert "too long" in site.expect(400, method, path, {"id": 2, name: cut})["error"]["message"]
    assert [row[name] for row in site.get("brief")["value"]] == [kept]


def test_a_longer_text_does_not_find_a_char(site):
    site.expect(400, "DELETE", "grade('abc')")
    assert [len(site.get(f"grade?$filter=mark {test}")["value"]) for test in ("eq 'a'", "eq 'ab'", "in ('ab')")] == [
        1, 0, 0]


def test_a_deep_insert_goes_both_ways(site):
    player = site.expect(201, "POST", "player", {"name": "Eve", "club": {
        "id": 3, "name": "Elks", "season": [{"year": 2000}, {"year": 2001, "points": 4}], "ground": {"seats": 9},
        "player@odata.bind": ["player(4)"], "sponsor": [{"code": "new"}, {"@id": "sponsor('a%2Fb')"}]}})
    club = player["club"]
    assert [(s["club_id"], s["year"], s["points"]) for s in club["season"]] == [(3, 2000, 0), (3, 2001, 4)]
    assert (player["club_id"], club["ground"]["seats"]) == (3, 9)
    assert [sponsor["code"] for sponsor in club["sponsor"]] == ["a/b", "new"]
    assert site.rows("select name from player where club_id = 3 order by 1") == ["Di", "Eve"]


def test_select_and_expand_shape_the_answer(site):
    answer = site.expect(200, "PATCH", "player(1)?$select=name&$expand=club($select=name)",
                         {"club@odata.bind": "club/2", "shirt": 5})
    assert {**data(answer), "club": data(answer["club"])} == {"id": 1, "name": "Ann", "club": {"id": 2, "name": "Bees"}}


def test_a_nested_list_is_the_whole_link(site):
    site.expect(200, "PATCH", "club(1)", {
        "player": [{"id": 2, "name": "Bo"}, {"@id": "player(4)"}, {"name": "Gus", "shirt": 1}],
        "season": [{"year": 2021, "points": 12}, {"year": 2022}], "sponsor": [{"code": "it's"}]})
    assert site.rows(PLAYERS) == ["Ann|", "Bo|1", "Cy|2", "Di|1", "Gus|1"]
    assert site.rows("table season order by 1, 2") == ["1|2021|12", "1|2022|0", "2|2020|20"]
    assert site.rows("table deal; select count(*) from sponsor") == ["1|it's", "2"]


def test_a_delta_touches_only_what_it_lists(site):
    site.sql("insert into player (club_id, name) values (1, 'Ed')")
    site.expect(200, "PATCH", "club(1)", {"player@delta": [
        {"@removed": {"reason": "changed"}, "id": 1}, {"@removed": {"reason": "deleted"}, "@id": "player(2)"},
        {"id": 4}]})
    assert site.rows(PLAYERS) == ["Ann|", "Cy|2", "Di|1", "Ed|1"]


def test_a_link_to_one_row_from_its_far_side(site):
    for ground, stored in [({"seats": 1}, ["1|1"]), ({"seats": 2}, ["1|2"]), (None, [])]:
        site.expect(200, "PATCH", "club(1)", {"ground": ground})
        assert site.rows("table ground") == stored


def test_nested_rows_swap_values_under_a_deferrable_constraint(site):
    site.expect(200, "PATCH", "club(1)", {"player": [{"id": 1, "shirt": 2}, {"id": 2, "shirt": 1}]})
    assert site.rows("select shirt from player where club_id = 1 order by id") == ["2", "1"]


@pytest.mark.parametrize("method, path, body, players", [
    ("PUT", "player(4)/club/$ref", {"@odata.id": "club(2)"}, "1 1 2 2"),
    ("DELETE", "player(1)/club/$ref", None, "- 1 2 -"),
    ("POST", "club(1)/player/$ref", {"@id": "/odata/player(4)"}, "1 1 2 1"),
    ("PUT", "club(1)/player/$ref", {"value": [{"@id": "player(3)"}]}, "- - 1 -"),
    ("DELETE", "club(1)/player(2)/$ref", None, "1 - 2 -"),
    ("DELETE", "club(1)/player/$ref?$id=player(1)", None, "- 1 2 -"),
    ("DELETE", "club(1)/player/$ref", None, "- - 2 -"),
    ("PATCH", "player/$filter(club%2Fname ne 'Owls')/$each", {"club@odata.bind": "club(1)", "shirt": None}, "1 1 1 1"),
    ("PATCH", "club(1)/player/$each", {"club": None}, "- - 2 -"),
    ("DELETE", "player/$filter(shirt eq 1)/$each", None, "1 -"),
    ("DELETE", "player/$filter(false)/$each", None, "1 1 2 -"),
    ("DELETE", "player(3)/club/player(3)", None, "1 1 -")])
def test_links_and_filters(site, method, path, body, players):
    site.expect(204, method, path, body)
    assert site.rows("select coalesce(club_id::text, '-') from player order by id") == players.split()


def test_to_unlink_a_row_whose_key_holds_the_link_is_to_delete_it(site):
    site.expect(204, "DELETE", "club(1)/season(club_id=1,year=2020)/$ref")
    site.expect(204, "DELETE", "season(club_id=2,year=2020)/club/$ref")
    site.expect(204, "DELETE", "club(1)/sponsor('a%2Fb')/$ref")
    for _ in range(2):
        site.expect(204, "POST", "club(2)/sponsor/$ref", {"@id": "sponsor('it''s')"})
    assert site.rows("table season; table deal") == ["1|2021|11", "2|it's"]


def test_rows_that_refer_to_each_other_are_deleted_together(site):
    site.sql("insert into node values (1, null), (2, 1), (3, 2)")
    site.expect(204, "DELETE", "node/$filter(id gt 0)/$each")
    assert site.rows("table node") == []


def test_one_property(site):
    site.expect(204, "PUT", "club(1)/crest/$value", b"\0\xff\r\n", Content_Type="application/octet-stream")
    site.expect(204, "PUT", "club(1)/name/$value", "Ünïcode", Content_Type="text/plain")
    site.expect(204, "DELETE", "club(1)/motto")
    assert site.expect(200, "PUT", "club(1)/tags", {"value": ["a"]}, Prefer="return=representation")["value"] == ["a"]
    assert site.rows("select crest, name, motto, tags from club where id = 1") == ["\\x00ff0d0a|Ünïcode||{a}"]


@pytest.mark.parametrize("status, method, path, body, words", [
    (400, "POST", "club", {"id": 3, "nmae": "x"}, "name"),
    (400, "POST", "club", {"id": 3, "name": "x", "secret": "y"}, "has no secret"),
    (400, "POST", "club", {"id": 3}, "not-null"),
    (400, "POST", "club", {"id": "3", "name": "x"}, "#/id"),
    (400, "POST", "club", {"id": 2 ** 31, "name": "x"}, "range"),
    (400, "POST", "club", {"id": 3.5, "name": "x"}, "3.5"),
    (400, "POST", "club", {"id": 3, "name": 5}, "#/name"),
    (400, "POST", "club", {"id": 3, "name": "x", "tags": "a"}, "collection"),
    (400, "POST", "club", {"id": 3, "name": "x", "home": {"town": "a"}}, "town"),
    (400, "POST", "club", {"id": 3, "name": "x", "@odata.type": "#Db.player"}, "Db.club"),
    (400, "POST", "club", [{"id": 3, "name": "x"}], "object"),
    (400, "POST", "club", None, "no body"),
    (400, "POST", "club", {"id": 3, "name": "x", "player": [{"name": "a"}, {"name": "much too long"}]}, "#/player/1"),
    (400, "POST", "club", {"id": 3, "name": "x", "player": {"name": "a"}}, "array"),
    (400, "POST", "club", {"id": 3, "name": "x", "player@odata.bind": ["player(99)"]}, "#/player/0"),
    (400, "POST", "club", {"id": 3, "name": "x", "player@delta": []}, "delta"),
    (400, "POST", "club?$select=nothing", {"id": 3, "name": "x"}, "nothing"),
    (400, "POST", "club(1)/player", {"name": "x", "club_id": 2}, "disagree"),
    (400, "POST", "club(1)/player", {"name": "x", "club@odata.bind": "club(2)"}, "disagree"),
    (400, "POST", "player", {"name": "x", "club_id": 9}, "foreign key"),
    *((400, "POST", "sponsor", {"code": "x", "fee": fee}, "scale 2") for fee in [1.005, "1e-3", "12.345e0", "1001e-5"]),
    (404, "PATCH", "club(1)/player(3)", {"name": "x"}, ""),
    (400, "POST", "ticket", {"club_id": 9}, "foreign key"),
    (400, "PATCH", "player(1)", {"shirt": 0}, "check"),
    *((400, "PATCH", "player(1)", {"club@odata.bind": url}, "") for url in
      ["club(9)", "club(99999999999999999999)", "player(1)", "club", "nothing(1)", "club(1)/x", "club(1)?$top=1", 5,
       "/elsewhere/club(1)", "http://other.example/odata/club(1)", "$1"]),
    (400, "PATCH", "player(1)", {"culb@odata.bind": "club(1)"}, "culb"),
    (400, "PATCH", "club(1)", {"player": [{"id": 1, "club_id": 2}]}, "disagree"),
    (400, "PATCH", "club(1)", {"player": [], "player@odata.nextLink": "more"}, "next link"),
    (400, "PATCH", "club(1)", {"player": [{"@removed": {}, "id": 1}]}, "@removed"),
    (400, "PATCH", "club(1)", {"player@delta": [{"@removed": {"reason": "deleted"}, "id": 3}]}, "not linked"),
    (400, "PATCH", "club(2)", {"season@delta": [{"club_id": 1, "year": 2021}]}, "change a key"),
    (400, "PATCH", "club(1)", {"motto": "rude"}, "Mind your words"),
    (400, "PATCH", "club(1)", {"motto": "spy"}, "a trigger refused"),
    (400, "PATCH", "club/$each", {"player": []}, "nested"),
    (400, "PATCH", "short(1)", {"name": "Annabel"}, "Failed to fetch"),
    (405, "PATCH", "tall(1)", {"name": "Al"}, "GET, HEAD"),
    (400, "DELETE", "player/$each?$filter=id eq 1", None, "$filter"),
    (400, "DELETE", "player/$filter(true)/$each?$top=1", None, "$top"),
    (400, "DELETE", "club(1)/player/$ref?$id=player(3)", None, "not linked"),
    (400, "PUT", "club(1)/id", {"value": 5}, "key"),
    (400, "PUT", "club(1)/loud", {"value": "x"}, "computed"),
    (400, "PUT", "club(1)/name", {"name": "x"}, "value"),
    (400, "DELETE", "club(1)/name", None, "not-null"),
    (404, "POST", "club(9)/player", {"name": "x"}, ""),
    (404, "PATCH", "ticket(5)", {}, ""),
    (404, "PATCH", "player(4)/club", {"name": "x"}, ""),
    (404, "PUT", "club(9)/name", {"value": "x"}, ""),
    (404, "DELETE", "club(2)/player(1)", None, ""),
    (404, "DELETE", "club(2)/player(1)/$ref", None, ""),
    (404, "DELETE", "club(9)/player/$each", None, ""),
    (405, "DELETE", "player", None, "POST"),
    (405, "DELETE", "player?$filter=id eq 1", None, "POST"),
    (405, "DELETE", "player/$filter(id eq 1)", None, ""),
    (405, "POST", "player(1)", {}, "PATCH"),
    (405, "PUT", "player/$each", {}, "PATCH"),
    (405, "POST", "roster", {"name": "x"}, ""),
    (405, "DELETE", "player/$count", None, ""),
    (405, "DELETE", "player(1)/$ref", None, ""),
    (409, "POST", "club", {"id": 1, "name": "x"}, "duplicate"),
    (409, "PATCH", "club/$each", {"name": "Same"}, "duplicate"),
    (409, "PATCH", "player(1)", {"shirt": 2}, "duplicate"),
    (409, "DELETE", "club(1)", None, "foreign key"),
    (409, "DELETE", "sponsor/$each", None, "foreign key"),
    (415, "POST", "club", "id=3&name=x", "application/json"),
    (501, "PATCH", "club", {"value": []}, "")])
def test_a_refusal_changes_nothing(site, status, method, path, body, words):
    before = site.sql(DUMP)
    message = site.expect(status, method, path, body)["error"]["message"]
    assert words in message and "hush" not in message
    assert site.sql(DUMP) == before


def test_a_deferred_reference_to_a_deleted_row_is_a_conflict(site):
    site.sql("insert into club values (3, 'Elks'); insert into ticket (club_id) values (3)")
    site.expect(409, "DELETE", "club(3)")


def test_a_tag_follows_what_the_row_shows(site):
    tag = site.get("club(1)")["@odata.etag"]
    site.sql("update club set secret = 'other'")
    assert site.get("club(1)?$select=name")["@odata.etag"] == tag
    assert site.expect(200, "PATCH", "club(1)", {"motto": ""}, If_Match=f'"other", {tag}')["@odata.etag"] != tag


@pytest.mark.parametrize("method, path, body", [
    ("PATCH", "player(1)", {"name": "Al"}), ("PUT", "player(1)", {"name": "Al"}), ("DELETE", "player(1)", None),
    ("PUT", "player(1)/name", {"value": "Al"}), ("DELETE", "player(1)/club/$ref", None)])
def test_a_stale_tag_is_refused(site, method, path, body):
    tag = site.get("player(1)")["@odata.etag"]
    before = site.sql(DUMP)
    for headers in {"If_Match": 'W/"0"'}, {"If_Match": tag[:-2] + '"'}, {"If_None_Match": "*"}, {"If_None_Match": tag}:
        site.expect(412, method, path, body, **headers)
    site.expect(412, method, path.replace("1", "99"), body, If_Match="*")
    assert site.sql(DUMP) == before
    assert site.send(method, path, body, If_Match=tag).status < 300
    site.expect(412, method, path, body, If_Match=tag)


def test_a_collection_has_no_tag_to_match(site):
    site.expect(412, "DELETE", "player/$each", If_Match=site.get("player(1)")["@odata.etag"])


def test_a_tag_in_a_body_counts_in_4_01(site):
    for body in {"@odata.etag": 'W/"0"'}, {"player@delta": [{"id": 1, "@etag": 'W/"0"', "name": "Al"}]}:
        site.expect(412, "PATCH", "club(1)", body, OData_Version="4.01")
        site.expect(200, "PATCH", "club(1)", body, OData_Version="4.0")
    player = site.get("player(1)")
    site.expect(200, "PATCH", "club(1)", {"player@delta": [{**player, "name": "Amy"}]}, OData_Version="4.01")


def test_a_post_may_name_its_method(site):
    site.expect(204, "POST", "player(1)", X_HTTP_Method="DELETE")
    assert site.rows("select min(id) from player") == ["2"]


@pytest.mark.parametrize("method, path, headers", [
    ("POST", "club", {}), ("PATCH", "club(1)", {}), ("PUT", "club(1)/name", {}), ("DELETE", "player(1)", {}),
    ("DELETE", "player/$each", {}), ("DELETE", "player(1)/club/$ref", {}),
    ("POST", "player(1)", {"X_HTTP_Method": "DELETE"})])
def test_every_write_needs_writes_on_and_its_own_site(site, method, path, headers):
    before = site.sql(DUMP)
    body = {"id": 3, "name": "x"}
    Service(site.httpd, root="/closed/").expect(403, method, path, body, **headers)
    site.expect(403, method, path, body, Origin="https://other.example", **headers)
    assert site.sql(DUMP) == before
    assert site.send(method, path, body, Origin="https://friend.example", **headers).status != 403


def test_row_security_holds(site):
    site.sql("insert into note values (1, 'odata_clerk', 'a'), (2, 'other', 'b'), (3, 'nobody', 'c')")
    for method, path, body in [("PATCH", "note(2)", {"body": "x"}), ("DELETE", "note(2)", None),
                               ("PATCH", "note/$each", {"body": "x"}), ("DELETE", "note/$each", None),
                               ("POST", "note", {"id": 4, "owner": "other"}), ("PATCH", "note(1)", {"owner": "other"})]:
        site.expect(403, method, path, body)
    site.expect(404, "DELETE", "note(3)")
    site.expect(204, "PATCH", "note/$filter(id ne 2)/$each", {"body": "x"})
    assert site.rows("select body from note order by id") == ["x", "b", "c"]


def test_a_delete_needs_no_right_to_update(site):
    site.expect(201, "POST", "inbox", {"id": 1})
    site.expect(403, "PATCH", "inbox(1)", {})
    site.expect(204, "DELETE", "inbox(1)")
