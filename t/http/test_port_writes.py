"""Writing through ports: what is written, what is refused, and that a failure leaves nothing behind."""

import json

import pytest

from servers import ANY_USER, ANY_USER_MODULES, REGISTRY, Httpd

ODD_TABLES = r"""
create extension citext;
create domain percent as integer check (value between 0 and 100);
create domain known_sex as sex;
create type pair as (x integer, y text);
create table "Every Type" (
    "No." smallint primary key, big bigint, exact numeric, price money, single real, double float8, flag boolean,
    short varchar(4), padded char(3), word citext, label name, sex known_sex, share percent, day date, hour time,
    zoned timetz, moment timestamp, instant timestamptz, span interval, doc json, tree jsonb, bytes bytea,
    uid uuid, address inet, spot point, page xml, bits bit(3), days daterange, pair pair, grid integer[],
    words varchar[], docs json[], shares percent[], sexes sex[], readings real[],
    twice bigint generated always as (big / 2) stored);
insert into "Every Type" values
    (1, 9007199254740993, 1.500, -12.34, 0.1, 0.30000000000000004, true, 'a''b', 'x', 'MiXed', 'n', 'male', 7,
     '0044-03-15 BC', '09:05:00.25', '09:05+02', '2010-04-15 20:13:04.5', 'infinity', '1 year -2 days 03:00',
     '{"n": 1.10}', '[1e2, {"a": null}]', '\x00ff', gen_random_uuid(), '10.0.0.1', '(1,2)', '<a/>', '101',
     '[2020-01-01,2020-02-01)', (1, 'a b'), '{{1,2},{3,null}}', '{"a,b","\"",NULL,"NULL"}', array['{"k": 1}'::json],
     '{1,2}', '{male}', '{0.1}');
insert into "Every Type" ("No.") values (2);
insert into "Every Type" ("No.", exact, double, doc, tree, readings, grid)
    values (3, 'NaN', '-Infinity', 'null', '"text"', '{0.1,NaN,-Infinity}', '[0:1][3:3]={{1},{2}}');

create table shelf (room text, number numeric(3, 1), primary key (room, number));
create table box (id integer generated always as identity primary key, room text, number numeric(3, 1),
                  foreign key (room, number) references shelf on update cascade);
create table tag (name citext not null unique, uses integer not null default 0);
create table event (at date primary key, note text) partition by range (at);
create table event_2020 partition of event for values from ('2020-01-01') to ('2021-01-01');
create table event_2021 partition of event for values from ('2021-01-01') to ('2022-01-01');
create table heap (note text);
create view open_study as select code from study where not closed;
"""

FAMILY = "[individual, individual.identity, individual.participation, individual.participation.visit]"
STUDIES = "[study, study.protocol]"
TABLES = ["study", "protocol", "individual", "identity", "participation", "visit", '"Every Type"']


@pytest.fixture(scope="module")
def server(postgres):
    """Its tests share one database, so each changes rows that no other looks at."""
    with Httpd(postgres.create(REGISTRY + ODD_TABLES), "XQueryWrites On" + ANY_USER, ANY_USER_MODULES) as httpd:
        yield httpd


def write(server, definition, query="", headers=None, **slices):
    return server.post_json(f"{server.add_port(definition)}?{query}", slices, headers=headers)


def written(server, definition, query="", **slices):
    reply = write(server, definition, query, **slices)
    assert reply.status == 200, reply.text
    return reply.json()


def digest(database):
    return database.sql("".join(f"select md5(string_agg(t::text, '' order by t::text)) from {table} t;"
                                for table in TABLES))


def test_insert_update_and_delete_in_one_request(server):
    answer = written(server, STUDIES,
                     old=[{"id": "twins"}, {"id": "diet", "title": "Diet and Growth", "budget": 480000}],
                     new=[{"id": "diet", "title": "It's \"é\"; --", "budget": None},
                          {"code": "St. Ives", "title": "New", "protocol": {"code": "a b", "title": "First"}}])
    assert answer == {"study": [
        {"id": "'St. Ives'", "code": "St. Ives", "title": "New", "closed": False, "started": None, "budget": None,
         "protocol": [{"id": "'St. Ives'.'a b'", "code": "a b", "title": "First"}]},
        {"id": "diet", "code": "diet", "title": "It's \"é\"; --", "closed": False, "started": "2021-03-01",
         "budget": None, "protocol": []}]}
    assert server.database.sql("""select s.code, count(p) from study s left join protocol p on study_id = s.id
                                  where s.code in ('twins', 'diet', 'St. Ives') group by 1 order by 1""") \
        == "St. Ives|1\ndiet|2"


def test_nested_records_and_pointers(server):
    visit = {"started": "2024-05-01T09:00+02:00", "clinician": "dan"}
    answer = written(server, FAMILY, new=[
        {"code": "n1", "sex": "female"},
        {"code": "n2", "mother": "#/individual/0", "father": "1002", "identity": {"given_name": "A", "surname": "B"},
         "participation": [{"protocol": "sleep.lab", "visit": [visit, visit]}]},
        {"id": "1299", "mother": "1001"}])
    child = answer["individual"][2]
    assert (child["mother"], child["father"], child["identity"]["id"]) == ("n1", "1002", "n2")
    assert [v["started"] for v in child["participation"][0]["visit"]] == ["2024-05-01 07:00:00+00:00"] * 2
    assert written(server, FAMILY, old=child) == {"individual": []}
    assert server.database.sql("select count(*) from visit where clinician = 'dan'") == "0"


def test_a_nested_record_left_out_of_new_is_deleted(server):
    before = server.get(server.add_port(FAMILY), {"individual": "1002"}).json()
    after = json.loads(json.dumps(before))
    after["individual"][0]["identity"] = None
    del after["individual"][0]["participation"][0]["visit"][0]
    assert written(server, FAMILY, old=before, new=after) == after
    assert server.get(server.add_port(FAMILY), {"individual": "1002"}).json() == after


def test_a_new_key_changes_the_identities_that_hold_it(server):
    answer = written(server, STUDIES, new={"id": "memory", "code": "recall", "protocol": [
        {"id": "memory.baseline", "code": "first"}, {"code": "second", "title": "Second"}]})
    assert [protocol["id"] for protocol in answer["study"][0]["protocol"]] == ["recall.first", "recall.second"]


def test_only_the_ports_own_fields_are_written(server):
    port = "{entity: individual, select: [], with: [{entity: mother, select: sex}, 'n := 1']}"
    new = {"id": "1103", "sex": "unknown", "n": 2, "mother": {"id": "1005", "sex": "male"}}
    assert written(server, port, new=new) \
        == {"individual": [{"id": "1103", "mother": {"id": "1005", "sex": "female"}, "n": 1}]}
    assert server.database.sql("select count(*) from individual where code = '1103' and sex = 'unknown'") == "0"


def test_top_and_skip_do_not_bound_a_write(server):
    assert len(written(server, "individual", "individual:top=1&individual:skip=5",
                       new=[{"id": "1001"}, {"id": "1300"}])["individual"]) == 2


def test_each_type_is_written_as_it_is_read(server):
    path = server.add_port("every_type")
    select = """select (to_jsonb(t) - 'No.')::text from "Every Type" t where "No." = """
    for number in (1, 2, 3):
        shown = server.get(path, {"every_type": number}).text
        before = server.database.sql(select + str(number))
        reply = server.post_form(path, {"old": shown, "new": shown})
        assert (reply.status, reply.text) == (200, shown)
        assert server.database.sql(select + str(number)) == before
    copy = server.get(path, {"every_type": 1}).text.replace('"id":"1","no_":1', '"no_":4')
    assert server.post_form(path, {"new": copy}).status == 200
    assert server.database.sql(select + "4") == server.database.sql(select + "1")


def test_a_stale_value_of_any_type_is_noticed(server):
    path = server.add_port("every_type")
    full, empty = server.get(path, [("every_type", 1), ("every_type", 2)]).json()["every_type"]
    for name in full.keys() - {"id", "no_"}:
        for stale in ({"id": "1", name: empty[name]}, {"id": "2", name: full[name]}):
            assert server.post_json(path, {"old": stale}).text == "Got a modified record:\n    #/every_type/0\n", stale


def test_composite_keys_and_links(server):
    port = "[shelf, box]"
    answer = written(server, port, new={"shelf": [{"room": "a.b", "number": 1}, {"room": "c", "number": 2.25}],
                                        "box": [{"shelf": "#/shelf/0"}, {"room": "c", "number": 2.3}, {}]})
    assert [box["shelf"] for box in answer["box"]] == ["'a.b'.'1.0'", "c.'2.3'", None]
    moved = {**answer["box"][0], "shelf": "c.'2.30'"}
    assert written(server, port, old={"box": answer["box"][0]}, new={"box": moved})["box"] \
        == [{**answer["box"][1], "id": "1"}]


def test_identities_are_compared_in_their_types(server):
    written(server, "tag", new={"name": "Red"})
    assert written(server, "tag", old={"id": "RED", "uses": 0}, new={"id": "red", "uses": 1}) \
        == {"tag": [{"id": "Red", "name": "Red", "uses": 1}]}
    assert write(server, "tag", new=[{"id": "RED"}, {"id": "red"}]).text == "Got duplicate record:\n    #/tag/0\n"


def test_a_row_moves_between_partitions(server):
    written(server, "event", new={"at": "2020-05-05"})
    assert written(server, "event", new={"id": "2020-05-05", "at": "2021-05-05"})["event"][0]["id"] == "2021-05-05"
    assert server.database.sql("select count(*) from event_2021") == "1"


DRIVER = "Got an error from the database driver:\n    "
FINE = {"id": "heart", "title": "Changed"}
REFUSALS = [
    (STUDIES, {"new": 3}, "Got ill-formed input:\n    expected an object or an array at # of new; got number"),
    (STUDIES, {"old": [[]]}, "Got ill-formed input:\n    expected an object at #/study/0 of old; got array"),
    ("[study, visit]", {"new": []}, "Got ill-formed input:\n    expected an object at # of new; got array"),
    ("heap", {"new": {"note": "x"}}, "Got ill-formed input:\n    heap is an entity without identity"),
    ("open_study", {"new": {"code": "x"}}, "Got ill-formed input:\n    open_study is an entity without identity"),
    (STUDIES, {"new": FINE, "constraints": [":DESCRIBE"]}, "Got ill-formed input:"),
    (STUDIES, {"new": FINE, "neu": 1}, "Got ill-formed input:\n    unknown key neu"),
    (STUDIES, {"new": [FINE, {"id": "sleep", "closed": "maybe"}]}, "Failed to convert value to boolean:"),
    (STUDIES, {"new": {"id": "sleep", "title": 7}}, "Cannot convert value of type integer to text:"),
    (STUDIES, {"new": {"id": "sleep", "title": ["x"]}}, "Cannot recognize value:"),
    (STUDIES, {"new": {"id": "a.b"}}, "Failed to convert value to identity(text):"),
    ("every_type", {"new": {"id": "2", "uid": "x"}}, "Failed to convert value to opaque:"),
    (STUDIES, {"old": {"code": "sleep"}}, "Got record without identity:\n    #/study/0"),
    (STUDIES, {"new": [FINE, None, FINE]}, "Got duplicate record:\n    #/study/0"),
    (STUDIES, {"new": [FINE, {"id": "nope"}]}, "Got a missing record:\n    #/study/1"),
    (STUDIES, {"old": [{"id": "heart"}, {"id": "no"}], "new": {"id": "no"}}, "Got a missing record:\n    #/study/1"),
    (STUDIES, {"new": {**FINE, "protocol": {"id": "sleep.lab"}}}, "Got a missing record:\n    #/study/0/protocol/0"),
    (STUDIES, {"new": {"code": "x", "protocol": {"id": "sleep.lab"}}},
     "Got a missing record:\n    #/study/0/protocol/0"),
    (FAMILY, {"old": {"id": "1005", "identity": {"id": "1006"}}}, "Got a missing record:\n    #/individual/0/identity"),
    ("study?closed", {"new": FINE}, "Got a missing record:\n    #/study/0"),
    ("[individual, individual.identity?city='x']", {"new": {"id": "1005", "identity": {"id": "1005", "city": "x"}}},
     "Got a missing record:\n    #/individual/0/identity"),
    (STUDIES, {"new": FINE, "constraints": ["study=sleep"]}, "Got a missing record:\n    #/study/0"),
    (STUDIES, {"old": {"id": "heart", "closed": True}, "new": FINE}, "Got a modified record:\n    #/study/0"),
    (FAMILY, {"old": {"id": "1007", "mother": "1001"}}, "Got a modified record:\n    #/individual/0"),
    (FAMILY, {"new": [{"code": "x", "mother": "#/individual/1"}, {"code": "y"}]},
     "Got unknown reference:\n    #/individual/1"),
    ("[study, individual]", {"new": {"study": FINE, "individual": {"code": "x", "mother": "#/study/0"}}},
     "Got unknown reference:\n    #/study/0"),
    (FAMILY, {"new": [{"code": "x"}, {"code": "y", "father": "9"}]}, "Unable to resolve a link:\n    individual[9]"),
    (STUDIES, {"new": [FINE, {"code": "sleep", "title": ""}]}, DRIVER + "duplicate key"),
    (STUDIES, {"new": [FINE, {"code": "x"}]}, DRIVER + 'null value in column "title"'),
    (STUDIES, {"new": {**FINE, "budget": -1}}, DRIVER + 'new row for relation "study" violates check'),
    (STUDIES, {"old": {"id": "sleep"}}, DRIVER + 'update or delete on table "protocol" violates foreign key'),
    ("every_type", {"new": {"id": "2", "short": "abcde"}}, DRIVER + "value too long"),
    ("every_type", {"new": {"no_": 99999}}, DRIVER + "smallint out of range"),
    ("every_type", {"new": {"id": "2", "share": 101}}, DRIVER + "value for domain percent"),
    ("[study, 'study.x := 1/(length(title)-7)']", {"new": FINE}, DRIVER + "division by zero"),
    ("study?!closed", {"new": {**FINE, "closed": True}}, "Failed to fetch:\n    #/study/0"),
    ("study?closed", {"new": {"code": "x", "title": "x"}}, "Failed to fetch:\n    #/study/0"),
    ("[study, study.protocol?code='a']", {"new": {**FINE, "protocol": {"code": "b", "title": "b"}}},
     "Failed to fetch:\n    #/study/0/protocol/0"),
    ("[study, {entity: study.protocol, select: study_id}]",
     {"new": {**FINE, "protocol": {"id": "heart.control", "study_id": 1}}},
     "Failed to fetch:\n    #/study/0/protocol/0"),
    ("visit?clinician=$USER", {"old": {"id": "1"}}, "Got a missing record:\n    #/visit/0"),
    (STUDIES, {"new": [{}] * 100001}, "A slice may have at most 100000 records"),
]


@pytest.mark.parametrize("definition, body, complaint", REFUSALS, ids=range(len(REFUSALS)))
def test_a_refused_write_changes_nothing(server, definition, body, complaint):
    before = digest(server.database)
    reply = write(server, definition, **body)
    assert (reply.status, reply.text[:len(complaint)]) == (400, complaint)
    assert digest(server.database) == before


def test_an_error_names_its_record(server):
    reply = write(server, STUDIES, new=[{"code": f"s{n % 300}", "title": ""} for n in range(400)])
    assert reply.text.endswith("While processing record:\n    #/study/300\n")


def multipart(*parts, end="--b--\r\n"):
    return "".join(f"--b\r\nContent-Disposition: form-data; {names}\r\n\r\n{text}\r\n" for names, text in parts) + end


FORM = "application/x-www-form-urlencoded"
MULTIPART = 'multipart/form-data; boundary="b"'


@pytest.mark.parametrize("kind, body, status, text", [
    (FORM, "old=&save=Save&new=%7B%22name%22:%22a+b%22%7D", 200, '"name":"a b"'),
    (FORM, "old=&new=", 200, '{"tag":[]}'),
    (FORM, "new=%7B", 400, "Got ill-formed JSON:"),
    (FORM, "new=[]&new=[]", 400, "the form has new twice"),
    (FORM, '{"new": {"name": "lost"}}', 400, "for JSON, send Content-Type: application/json"),
    (MULTIPART, multipart(('name="old"', ""), ('filename="a;name=x"; name=new', '{"name":\r\n"é --b"}')), 200, "é --b"),
    (MULTIPART, multipart(('name="new"; filename="a"', '\ufeff{"name": "marked"}')), 200, "marked"),
    (MULTIPART, multipart(('name="new"', '{"name": "cut"}'), end=""), 400, "no closing boundary"),
    (MULTIPART, multipart(('filename="x"', "")), 400, "a part without a name"),
    ("multipart/form-data", multipart(), 400, "no boundary"),
    ("text/plain", '{"new": {"name": "plain"}}', 415, "application/json or a form"),
])
def test_forms(server, kind, body, status, text):
    reply = server.request("POST", server.add_port("tag"), None, body, {"Content-Type": kind})
    assert reply.status == status and text in reply.text, reply.text


def test_the_answer_takes_any_format(server):
    assert write(server, "tag", ":FORMAT=text/csv", new={"name": "=1"}).text == "id,Name,Uses\r\n'=1','=1,0\r\n"


def test_writes_are_off_by_default(serve, registry):
    server = serve(registry)
    path = server.add_port("study")
    for reply in (server.post_json(path, {"new": FINE}), server.post_json(path, {"old": None}),
                  server.post_form(path, {"new": json.dumps(FINE)})):
        assert (reply.status, reply.text) == (403, "Writes are not enabled\n")
    assert registry.sql("select count(*) from study where title = 'Changed'") == "0"
