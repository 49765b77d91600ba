"""The OData service's model: names, keys, links and $metadata; and that it shows nothing hidden."""

import contextlib
import json
import subprocess
from xml.etree import ElementTree

import pytest

import odd_schema
import test_hidden
import zoo
from servers import ROOT, Httpd, wait_until
from zoo import answer, ask, items

CSDL = ROOT / "t/node_modules/odata-csdl"
NAMES = """
create schema archive;
create type "Cost %" as (amount numeric);
create type thing as (x integer);
create table "Container" (n integer primary key);
create table "Line Item" ("2nd" integer primary key, "a-b" text, "a b?" text, "cafe\u0301" text, "m²" "Cost %");
create table archive.thing (n integer primary key, part thing);
create table part (n integer primary key, "Net Total" integer, net_total integer, "Tag" text, tag text);
create table archive.part (n integer primary key);
create table archive_part (n integer primary key);
create table gauge (level real primary key, _row text, part_id bigint references part);
create table tick (n integer primary key, gauge real references gauge);
"""


@pytest.fixture(scope="module")
def service(postgres):
    with Httpd(postgres.create(zoo.SCHEMA + odd_schema.ODDITIES), zoo.LOCATION) as httpd:
        httpd.expect_log("XQ0005")
        yield httpd


def schema(server):
    return answer(server, "$metadata", format="json")["Db"]


def members(of):
    return [name for name in of if name[0] not in "$@"]


def test_the_xml_is_valid_and_the_json_says_the_same(service, tmp_path):
    (tmp_path / "model.xml").write_bytes(ask(service, "$metadata").body)
    subprocess.run(["xmllint", "--noout", "--nonet", "--schema", CSDL / "schemas/edmx.xsd", tmp_path / "model.xml"],
                   check=True)
    converted = subprocess.run(["node", ROOT / "t/http/read_csdl.cjs", tmp_path / "model.xml"], check=True,
                               stdout=subprocess.PIPE)
    # The parser leaves out the default type, and the default of an absent scale.
    stated = json.loads(ask(service, "$metadata", format="json").text, object_hook=lambda part: {
        key: value for key, value in part.items()
        if (key, value) not in [("$Type", "Edm.String"), ("$Scale", "variable")]})
    assert json.loads(converted.stdout) == stated


def test_types_and_annotations(service):
    model = schema(service)
    assert model["animal"]["animal_id"] == {"$Type": "Edm.Int32", "@Core.ComputedDefaultValue": True}
    assert model["animal"]["name"] == {"$Type": "Edm.String", "$MaxLength": 12}
    assert model["animal"]["diet"]["@Validation.AllowedValues"] == [{"Value": v} for v in ["plants", "mixed", "meat"]]
    assert model["meal"]["kilos"] == {"$Type": "Edm.Decimal", "$Scale": "variable", "$Nullable": True,
                                      "@Core.Computed": True}
    assert {name: list(model["kinds"][name].values())[:-1] for name in ["cash", "wall", "span", "sums", "berths"]} == {
        "cash": ["Edm.Decimal", 19, 2], "wall": ["Edm.DateTimeOffset", 3], "span": ["Edm.Duration", 6],
        "sums": ["Edm.Decimal", True, 4, 1], "berths": ["Db.berth", True]}
    assert model["meal"]["animal"] == {"$Kind": "NavigationProperty", "$Type": "Db.animal", "$Partner": "meal",
                                       "$ReferentialConstraint": {"animal_id": "animal_id"}}
    document = ElementTree.fromstring(ask(service, "$metadata").body)
    description = document.find(".//{*}EntityType[@Name='pen']/{*}Annotation")
    assert description.get("String") == 'Where <they> "live"\nand sleep'


def test_only_what_can_be_written_is_promised(service, serve):
    def read_only(server):
        return {name for name, of in schema(server)["Container"].items()
                if "@Capabilities.UpdateRestrictions" in str(of)}
    assert {"pen", "sighting"} <= read_only(service)
    writing = serve(service.database, zoo.LOCATION + "XQueryWrites On")
    writing.expect_log("XQ0005")
    assert {"pen", "sighting"} & read_only(writing) == {"sighting"}


def test_every_property_and_link_that_is_stated_can_be_used(service):
    model = schema(service)
    for name in members(model["Container"]):
        restrictions = model["Container"][name].get("@Capabilities.SortRestrictions", {})
        links = [member for member in members(model[name]) if "$Kind" in model[name][member]]
        sortable = set(members(model[name])) - set(links) - set(restrictions.get("NonSortableProperties", []))
        for link in links:
            partner = model[name][link].get("$Partner")
            assert not partner or model[model[name][link]["$Type"][3:]][partner]["$Partner"] == link
        rows = items(service, name, expand=",".join(links), orderby=",".join(sortable))
        assert rows and all(list(row) == members(model[name]) for row in rows)
        assert items(service, name, apply=f"groupby(({','.join(sortable)}))")


def test_every_function_that_is_stated_is_known(service):
    functions = schema(service)["Container"]["@Capabilities.FilterFunctions"]
    for name in functions[functions.index("cast"):]:
        assert zoo.refusal(service, "pen", filter=f"{name}(1, 2, 3, 4)")[0] == "400 TypeMismatch", name


def test_names(postgres, serve):
    server = serve(postgres.create(NAMES), zoo.LOCATION + "XQueryExpose *.*")
    server.expect_log("XQ0005")
    model = schema(server)
    assert {name: members(model[name]) for name in members(model) if name != "Container"} == {
        "Container_": ["n"], "Line_Item": ["_2nd", "a_b", "a_b_", "café", "m_"], "Cost__": ["amount"],
        "thing": ["n", "part"], "thing_": ["x"], "archive_part": ["n"], "archive_part_": ["n"],
        "part": ["n", "Tag", "tag", "gauge"], "gauge": ["_row_", "level", "_row", "part_id", "part", "tick"],
        "tick": ["n", "gauge"]}
    # Clients refuse a constraint between two types.
    assert "$ReferentialConstraint" not in model["gauge"]["part"]
    server.database.sql('alter table "Line Item" alter "a-b" type varchar(3)')
    wait_until(lambda: schema(server)["Line_Item"]["a_b"].get("$MaxLength") == 3, "the new length")


@pytest.fixture(scope="module")
def hiders(postgres):
    """As in test_hidden.py."""
    full = postgres.create(test_hidden.SCHEMA + test_hidden.GRANT.replace("t_unprivileged", "t_odata"))
    with contextlib.ExitStack() as stack:
        yield [stack.enter_context(Httpd(database, zoo.LOCATION + "XQueryWrites On\n" + directives)) for database,
               directives in [
            (full, test_hidden.HIDE), (full, test_hidden.HIDE + "XQueryRole t_odata"),
            (postgres.create(test_hidden.SCHEMA + test_hidden.DROP), ""), (full, "")]]


@pytest.mark.parametrize("path, options", [
    ("", {}), ("$metadata", {}), ("$metadata", {"format": "json"}), ("vault", {}), ("vaults", {}), ("person", {}),
    ("person(1)/salary", {}), ("person(1)/vault", {}), ("patient/$ref", {}), ("badge('classified')", {}), ("stay", {}),
    ("person", {"select": "salry"}), ("person", {"expand": "*"}), ("person", {"filter": "salary gt 600"}),
    ("person", {"orderby": "team/name"}), ("person/$count", {"search": "classified"}),
    ("team", {"filter": "$root/vault/any()"}), ("person", {"compute": "1 as salary"}),
    ("person", {"format": "json;odata.metadata=full", "select": "nick"}),
    ("person", {"apply": "aggregate(salary with sum as s)"}), ("person", {"apply": "groupby((team))"}),
    ("person", {"apply": "groupby((vault/name))"}), ("person", {"apply": "concat(identity,aggregate($count as n))"}),
    ("team", {"apply": "aggregate(person/salary with max as m)"}), ("person", {"apply": "topcount(1,salary)"})])
def test_what_is_hidden_seems_not_to_exist(hiders, path, options):
    hiding, unprivileged, lacking, showing = (
        (reply.status, reply.text.replace(server.url, "")) for server in hiders
        for reply in [ask(server, path, **options)])
    assert hiding == lacking == unprivileged != showing
