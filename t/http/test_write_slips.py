"""A write that would lose an edit or a row, or store what was not asked for, is refused and changes nothing."""

import json

import pytest

from languages import comprehension, mql, odata, port, tql
from servers import REGISTRY, Httpd

TENANTS = """
create table tenant (code text primary key);
insert into tenant values ('north'), ('south');
create table project (tenant_id text references tenant, n int, primary key (tenant_id, n));
create table worker (like project including all, foreign key (tenant_id) references tenant);
insert into project values ('north', 1), ('north', 2), ('south', 1);
insert into worker table project;
create table task (n int primary key, tenant_id text references tenant, project_n int, worker_n int,
                   foreign key (tenant_id, project_n) references project,
                   foreign key (tenant_id, worker_n) references worker);

create table product (n int primary key, barcode text unique);
insert into product values (1, '4001'), (2, null);
create table scan (n int primary key, product_id text references product (barcode));
insert into scan values (1, '4001');

create table vehicle (n int primary key, name text not null);
create table lorry (primary key (n)) inherits (vehicle);
insert into vehicle values (1, 'Car'), (2, 'Bicycle');
insert into lorry values (1, 'Tipper'), (3, 'Tanker');
create table trip (n int primary key, vehicle_id int not null references vehicle, km int not null);
insert into trip values (1, 1, 100), (2, 2, 7);
create table permit (vehicle_id int primary key references vehicle, zone text);
insert into permit values (1, 'A');
"""
STUDIES = "[study, study.protocol]"
TABLES = ["study", "protocol", "task", "scan", "product", "vehicle", "trip"]


@pytest.fixture(scope="module")
def server(postgres):
    with Httpd(postgres.create(REGISTRY + TENANTS), "XQueryWrites On\nXQueryHide public.study.budget") as httpd:
        yield httpd


@pytest.fixture(autouse=True)
def known_rows(server):
    server.database.sql("""
        truncate task;
        insert into task values (1, 'north', 1, null), (2, 'north', 1, 1);
        delete from protocol where code = 'pilot';
        delete from study where code = 'gait';
        insert into study (code, title) values ('gait', 'Gait');
        insert into protocol (study_id, code, title) select id, 'pilot', 'Pilot' from study where code = 'gait'""")


def assert_refused(server, request, *words):
    snapshot = "".join(f"select t::text from {table} t order by 1;" for table in TABLES)
    before = server.database.sql(snapshot)
    reply = request(server)
    assert reply.status == 400 and all(word in reply.text for word in words), reply.text
    assert server.database.sql(snapshot) == before


PILOT = {"id": "gait", "protocol": [{"id": "gait.pilot"}]}


@pytest.mark.parametrize("old, new, words", [
    ({"study": [PILOT]}, {"Study": [PILOT]}, ["#/Study of new", "did you mean study?"]),
    ({"study": [PILOT]}, {"studies": [PILOT]}, ["#/studies of new", "#/study/0 of old would be deleted"]),
    (PILOT, {"Id": "gait", "Title": "Walk"}, ["#/Id of new", "did you mean id?"]),
    (PILOT, [{"_id": "gait", "title": "Walk"}], ["#/study/0/_id", "did you mean id?"]),
    (PILOT, [{"key": "gait", "title": "Walk"}], ["#/study/0/key", "has no id"]),
    (PILOT, {"id": "gait", "protocols": [{"id": "gait.pilot"}]}, ["#/study/0/protocols", "did you mean protocol?"]),
    (PILOT, {"id": "gait", "children": [{"id": "gait.pilot"}]}, ["#/study/0/children", "#/study/0/protocol/0"]),
    (None, {"id": "gait", "titel": "Walk"}, ["#/study/0/titel of new", "did you mean title?"]),
    (None, {"id": "gait", "títle": "Walk"}, ["did you mean title?"]),
    (None, {"id": "gait", "tile": "Walk"}, ["did you mean title?"]),
    (None, {"id": "gait", "title ": "Walk"}, ["did you mean title?"]),
    (None, {"Title": "Walk"}, ["#/Title of new", "did you mean title?"]),
    (None, {"id": "gait", "protocol": {"id": "gait.pilot", "CODE": "x"}}, ["#/study/0/protocol/0/CODE"]),
    ({"id": "gait", "Title": "Stale"}, {"id": "gait", "title": "Walk"}, ["#/study/0/Title of old"])])
def test_a_slip_in_a_key(server, old, new, words):
    assert_refused(server, port(STUDIES, old=old, new=new), *words)


def test_a_clients_own_keys_are_ignored_unless_it_asks(server):
    # `budgets` would be a near miss of the hidden column.
    request = port(STUDIES, old=PILOT, new={**PILOT, "title": "Walk", "_dirty": True, "budgets": 1, "idx": 0})
    assert_refused(server, lambda _: request(server, {"Prefer": 'return=minimal, handling="strict"'}), "_dirty")
    assert request(server).json()["study"][0]["title"] == "Walk"
    swap = port(STUDIES, old=PILOT,
                new={"id": "gait", "_dirty": 1, "protocol": [{"code": "b", "title": "B", "_new": 1}]})
    assert [protocol["id"] for protocol in swap(server).json()["study"][0]["protocol"]] == ["gait.b"]
    server.database.sql("delete from protocol where code = 'b'")


@pytest.mark.parametrize("fields, words", [
    ({"old": PILOT, "New": PILOT}, ["New", "did you mean new?"]),
    ({"olds": PILOT, "new": PILOT}, ["did you mean old?"]),
    ({"old": PILOT, "edited": PILOT}, ["edited", "would be deleted"]), ({"title": "Walk"}, ["neither old nor new"]),
    ({"new": PILOT, "constraints": []}, ["query string"])])
def test_a_slip_in_a_form(server, fields, words):
    form = {name: json.dumps(value) for name, value in fields.items()}
    assert_refused(server, lambda _: server.post_form(server.add_port(STUDIES), form), *words)


def test_a_forms_button_is_ignored(server):
    reply = server.post_form(server.add_port(STUDIES), {"old": json.dumps(PILOT), "submit": "Delete", "token": "x1"})
    assert reply.json() == {"study": []}


@pytest.mark.parametrize("body, words", [
    ('{"old": %s, "new": %s, "new": null}', ['"new" comes twice']),
    ('{"old": %s, "new": {"study": [%s], "study": []}}', ['"study" comes twice']),
    ('{"old": %s, "New": %s}', ["did you mean new?"])])
def test_a_slip_in_a_body(server, body, words):
    assert_refused(server,
                   lambda _: server.request("POST", server.add_port(STUDIES), None, body % ((json.dumps(PILOT),) * 2),
                                            {"Content-Type": "application/json"}), *words)


TASK = {"id": "1", "tenant": "north", "project": "north.1", "worker": None}
WITH_COLUMNS = "{entity: task, select: [n, project, project_n]}"


@pytest.mark.parametrize("definition, old, new", [
    ("task", None, {"n": 9, "project": "north.1", "worker": "south.1"}),
    ("task", None, {"n": 9, "project": "north.1", "tenant": "south"}),
    ("task", TASK, {**TASK, "worker": "south.1"}),
    ("task", None, {"id": "1", "worker": "south.1"}),
    ("task", None, {"id": "1", "tenant": "south"}),
    ("task", None, {"id": "1", "tenant": None}),
    ("task", None, {"id": "2", "project": "south.1"}),
    ("[project, project.task]", None, {"id": "north.1", "task": [{"n": 9, "worker": "south.1"}]}),
    (WITH_COLUMNS, None, {"id": "1", "project": "north.1", "project_n": 2})])
def test_fields_that_disagree_on_a_column(server, definition, old, new):
    assert_refused(server, port(definition, old=old, new=new), "Got fields that disagree", "share the column")


@pytest.mark.parametrize("definition, old, new, stored", [
    ("task", None, {"n": 9, "project": "south.1", "worker": "south.1", "tenant": None}, "9|south|1|1"),
    ("task", TASK, {**TASK, "worker": "north.2"}, "1|north|1|2"),
    ("task", None, {"id": "1", "project": "south.1"}, "1|south|1|"),
    ("task", None, {"id": "2", "project": "south.1", "worker": "south.1"}, "2|south|1|1"),
    ("task", None, {"id": "2", "worker": None}, "2|north|1|"),
    ("task", None, {"id": "2", "worker": None, "project": None, "tenant": None}, "2|||"),
    (WITH_COLUMNS, None, {"id": "1", "project": "north.2", "project_n": 1}, "1|north|2|")])
def test_fields_that_agree_on_a_column(server, definition, old, new, stored):
    reply = port(definition, old=old, new=new)(server)
    assert reply.status == 200, reply.text
    assert server.database.sql(f"select * from task where n = {stored[0]}") == stored


@pytest.mark.parametrize("definition, new", [
    ("scan", {"id": "1", "product": "2"}), ("scan", {"n": 2, "product": "2"}),
    ("[product, product.scan]", {"id": "2", "scan": [{"n": 2}]}),
    ("[product, scan]", {"product": [{"n": 3}], "scan": [{"n": 2, "product": "#/product/0"}]})])
def test_a_link_to_a_null_column(server, definition, new):
    assert_refused(server, port(definition, new=new), "Unable to resolve a link", "barcode")


def test_a_link_to_an_inheritance_parent_follows_its_own_rows(server):
    assert [trip["vehicle"]["name"] for trip in port("[trip, trip.vehicle]")(server).json()["trip"]] == ["Car",
                                                                                                         "Bicycle"]
    assert tql("trip", "SUM(km) AS Km WHERE vehicle.name != Bicycle")(server).json()["Results"] == {"Km": 100}
    expected = [["Car", 1, "A"], ["Tipper", 0, None], ["Bicycle", 1, None], ["Tanker", 0, None]]
    assert comprehension("(v.name, len(v.trip), v.permit.zone) for v in vehicle")(server).json()["result"] == expected
    assert [[row["name"], len(row["trip"]), row["permit"] and row["permit"]["zone"]]
            for row in odata("vehicle", expand="trip,permit")(server).json()["Items"]] == expected
    vehicles = mql([{"type": "/public/vehicle", "n": 1, "name": None, "trip": []}])(server).json()["result"]
    assert [(row["name"], len(row["trip"])) for row in vehicles] == [("Car", 1), ("Tipper", 0)]
    assert server.get("/api/vehicle/1").json()["name"] == "Car"
    assert len(tql("vehicle", "GROUP BY Id { COUNT }")(server).json()["Results"]["GroupById"]) == 3


def test_a_write_to_an_inheritance_parent_changes_one_row(server):
    for slices in {"new": {"id": "1", "name": "Both"}}, {"old": {"id": "1"}}:
        assert_refused(server, port("vehicle", **slices), "Got an identity of several rows")
    assert_refused(server, port("trip", new={"n": 3, "vehicle": "3", "km": 1}), "Unable to resolve a link")
    assert port("trip", new={"n": 3, "vehicle": "1", "km": 1})(server).status == 200
    assert port("trip", old={"id": "3"})(server).status == 200
    assert port("vehicle", new={"id": "3", "name": "Tanker"})(server).status == 200
