"""The OData service's paths, values, headers, shapes and pages."""

import re
from decimal import Decimal

import pytest

import oddities
import zoo
from servers import Httpd
from zoo import answer, ask, bare, follow, items, pages, refusal

STRINGS = {"Accept": "application/json;IEEE754Compatible=true"}
FULL = {"Accept": "application/json;odata.metadata=full"}


@pytest.fixture(scope="module")
def database(postgres):
    return postgres.create(zoo.SCHEMA)


@pytest.fixture(scope="module")
def service(database):
    with Httpd(database, zoo.LOCATION) as httpd:
        yield httpd


def context(service, path, headers=None, **options):
    name, url = next(iter(answer(service, path, headers, **options).items()))
    assert name == "@odata.context"
    return url.removeprefix(f"{service.url}/odata/$metadata#")


def test_the_root_lists_the_sets(service):
    for path in ["/odata", "/odata/"]:
        assert service.get(path).json() == {
            "@odata.context": f"{service.url}/odata/$metadata",
            "value": [{"name": name, "kind": "EntitySet", "url": f"{service.url}/odata/{name}"}
                      for name in ["animal", "keeper", "kinds", "meal", "pen", "sighting"]]}


def test_values(service):
    assert items(service, "kinds") == [
        {"n": 2, "exact": None, "cash": None, "single": "NaN", "twice": "-INF", "flag": False, "token": None,
         "day": "0001-01-01", "wall": "9999-12-31T23:59:59.999999Z", "instant": "0000-01-01T00:00:00Z",
         "clock": "23:59:59.999999", "zoned": None, "span": "-P365DT6H", "bytes": "", "raw": "null",
         "host": "10.0.0.9", "seats": "empty", "spot": None, "pad": None, "days": [], "spans": [], "blobs": [],
         "sums": [], "docs": [], "berths": []},
        {"n": 9007199254740993, "exact": Decimal("1e-21"), "cash": Decimal("12.50"), "single": Decimal("0.1"),
         "twice": Decimal("1e300"), "flag": True, "token": "a0000000-0000-4000-8000-00000000000b", "day": "-0043-03-15",
         "wall": "2020-01-01T10:00:00.25Z", "instant": "2019-12-31T23:00:00Z", "clock": "09:05:00.5",
         "zoned": "09:05:00+02:00", "span": "P1DT2S", "bytes": "-_8=", "raw": '{"a":  1}', "host": "10.0.0.10",
         "seats": "[1,5)", "spot": "(1,2)", "pad": "a  ", "days": ["2020-01-01", "9999-12-31"],
         "spans": ["-PT0.5S", "PT0S"], "blobs": ["-w==", None], "sums": [Decimal("1.5"), None], "docs": ["[1]", '"x"'],
         "berths": [{"hall": "East", "no_": 1, "since": None}, None]}]


def test_what_clients_ask_of_values(service):
    reply = ask(service, "kinds", STRINGS, select="exact,sums,single", count="true", skip=1)
    assert "IEEE754Compatible=true" in reply.headers["Content-Type"]
    assert reply.json()["@odata.count"] == "2"
    assert reply.json()["value"] == [
        {"n": "9007199254740993", "exact": "0.000000000000000000001", "single": 0.1, "sums": ["1.5", None]}]
    reply = ask(service, "kinds(9007199254740993)/bytes", {"User-Agent": "Microsoft.Data.Mashup"})
    assert reply.json()["value"] == "+/8=" and "User-Agent" in reply.headers["Vary"]
    reply = ask(service, "animal(6)", {"Prefer": "omit-values=nulls"})
    assert bare(reply.json()) == {"animal_id": 6, "name": "Stray cat", "tricks": []}
    assert reply.headers["Preference-Applied"] == "omit-values=nulls"


@pytest.mark.parametrize("path, expected", [
    ("animal(2)/name", "Otter"), ("animal/2/pen/keeper/mentor_link/name", "Cleo"),
    ("meal(n=2,animal_id=5)/grams", 7000),
    ("meal/2/1/grams", 400), ("pen('it''s%2Fa (pen), 1')/area", 1), ("pen/it's%2Fa (pen), 1/area", 1),
    ("animal(2)/meal(2)/grams", 600), ("animal/2/meal/1/grams", 400), ("meal/2/1/animal/meal(n=2)/grams", 600),
    ("animal(2)/meal(animal_id=2,n=2)/grams", 600),
    ("keeper(1)/home/no_", 4), ("keeper(1)/pen('bog')/animal(1)/tricks", ["swim", "hide"]),
    ("animal/Db.animal(2)/Db.animal/kilos", 9), ("animal(1)/notes/vet/Name", "Moss"), ("animal(4)/tricks", []),
    ("animal/$filter(kilos gt 5)/$filter(kilos lt 400)(3)/name", "Bear"), ("pen('it''s%2Fa (pen), 1')/animal", [])])
def test_paths(service, path, expected):
    assert items(service, path) == expected


@pytest.mark.parametrize("path, body", [
    ("animal/$filter(pen/keeper/name eq 'Ada' and name ne ')/')/$count", b"4"),
    ("animal/$count", b"6"), ("keeper(5)/pen/$count", b"0"), ("animal(1)/tricks/$count", b"2"),
    ("animal(3)/born/$value", b"2015-02-28"), ("kinds(9007199254740993)/bytes/$value", b"\xfb\xff"),
    ("kinds(2)/twice/$value", b"-INF")])
def test_raw_values_ignore_accept(service, path, body):
    reply = ask(service, path, {"Accept": "application/xml"})
    assert (reply.status, reply.body) == (200, body)


@pytest.mark.parametrize("path, status", [
    ("animal(6)/pen", 204), ("animal(6)/pen/$ref", 204), ("animal(6)/born", 204), ("animal(6)/born/$value", 204),
    ("keeper(2)/home", 204), ("kinds(2)/exact/$value", 204), ("kinds(2)/exact", 204),
    ("animal(1)/meal(2)", 404), ("animal(1)/meal(animal_id=2,n=1)", 404), ("animal(2)/meal(1,n=2)", 400),
    ("animal(7)", 404), ("animal(7)/name", 404), ("animal(7)/meal", 404), ("animal(7)/meal/$count", 404),
    ("animal(7)/born/$value", 404), ("animal(7)/tricks", 404), ("animal(6)/pen/code", 404),
    ("animal(6)/pen/animal", 404), ("pen('bog')/animal(3)", 404), ("Animal", 404), ("animal(1)/Name", 404),
    ("animal/name", 404), ("meal/1", 404), ("animal/$count/x", 404), ("$metadata/x", 404),
    ("animal(99999999999999999999)", 404), ("animal(null)", 404),
    ("animal('1')", 400), ("pen(bog)", 400), ("meal(1)", 400), ("meal(1,1)", 400), ("meal(n=1,n=1)", 400),
    ("animal(1", 400), ("animal(1)(1)", 400), ("animal(1)/$count", 400), ("animal(1)/$value", 400),
    ("sighting(1)", 400), ("sighting/1", 400), ("sighting/$ref", 400), ("animal/$query", 405), ("animal/$each", 405),
    ("$all", 501), ("$crossjoin(pen,animal)", 501)])
def test_paths_that_lead_to_nothing(service, path, status):
    reply = ask(service, path)
    assert (reply.status, bool(reply.body), reply.headers.get_all("OData-Version")) == (status, status != 204, ["4.0"])


def test_every_entity_is_at_its_url(postgres, serve):
    endless = "insert into rate values ('infinity', 1), ('-infinity', 1);"
    server = serve(postgres.create(oddities.SCHEMA + endless), zoo.LOCATION)
    for name in ["tag", "rate", "shelf", "Order_Details"]:
        rows = items(server, name)
        links = [reference["@odata.id"] for reference in answer(server, f"{name}/$ref")["value"]]
        assert [bare(follow(server, link).json(parse_float=Decimal)) for link in links] == rows
        assert [bare(answer(server, "$entity", id=link)) for link in links] == rows
    assert refusal(server, "$entity", id="http://elsewhere/odata/tag('007')")[0] == "400 BadRequest"
    assert "more than 1000 links" in refusal(server, "person", expand="*($levels=max)")[1]


def test_context_urls(service):
    assert context(service, "animal") == "animal"
    assert context(service, "animal(1)/pen") == "pen/$entity"
    assert context(service, "pen('bog')/animal/$ref") == "Collection($ref)"
    assert context(service, "animal(1)/pen/area") == "pen('bog')/area"
    assert context(service, "keeper(1)/home", select="hall") == "keeper(1)/home(hall)"
    assert context(service, "animal(1)/tricks") == "Collection(Edm.String)"
    assert context(service, "pen", compute="area mul 2 as twice") == "pen(*,twice)"
    assert context(service, "animal", apply="groupby((pen/code),aggregate($count as n))") == "animal(pen(code),n)"
    shaped = {"select": "name", "expand": "pen,meal($select=grams)"}
    assert context(service, "animal", **shaped) == "animal(name,meal(grams))"
    assert context(service, "animal", {"OData-MaxVersion": "4.01"}, **shaped) == "animal(name,pen(),meal(grams))"


def test_full_metadata(service):
    url = f"{service.url}/odata/pen('dune')"
    assert list(answer(service, "pen('dune')", FULL, select="area,animal", expand="keeper/$ref").items())[1:] == [
        ("@odata.type", "#Db.pen"), ("@odata.id", url), ("@odata.readLink", url), ("code", "dune"),
        ("area@odata.type", "#Decimal"), ("area", None),
        ("animal@odata.associationLink", url + "/animal/$ref"), ("animal@odata.navigationLink", url + "/animal"),
        ("keeper@odata.associationLink", url + "/keeper/$ref"), ("keeper@odata.navigationLink", url + "/keeper"),
        ("keeper", {"@odata.id": f"{service.url}/odata/keeper(2)"})]
    assert answer(service, "pen('dune')", format="application/json;odata.metadata=none") == {
        "code": "dune", "area": None, "keeper_id": 2}


@pytest.mark.parametrize("headers, options, expected", [
    ({"Accept": "text/html,*/*;q=0.8"}, {}, 200), ({"Accept": "application/json;q=0,*/*"}, {}, 406),
    ({"Accept": "application/json;odata=verbose"}, {}, 406), ({"Accept": "text/csv"}, {"format": "JSON"}, 200),
    ({}, {"format": "atom"}, 406), ({"OData-MaxVersion": "3.0"}, {}, 400), ({"OData-Version": "5.0"}, {}, 400),
    ({"OData-Isolation": "snapshot"}, {}, 412), ({}, {"deltatoken": "1"}, 501), ({}, {"inlinecount": "allpages"}, 400),
    ({}, {"count": "maybe"}, 400), ({}, {"levels": "2"}, 400), ({}, {"top": "1", "TOP": "2"}, 400)])
def test_formats_versions_and_options(service, headers, options, expected):
    assert ask(service, "pen", headers, **options).status == expected


def test_options_are_not_passed_over(service):
    assert refusal(service, "pen('bog')", filter="area gt 1") == (
        "400 InvalidOption", "Invalid option: $filter does not apply to a single entity or value")
    assert "$top=10" in service.get("/odata/pen?limit=1").json()["error"]["message"]
    assert service.get("/odata/pen?sap-client=100&top=1").json()["value"][0]["code"] == "bog"


def test_options_in_a_body(service):
    def post(body, kind="text/plain"):
        return service.request("POST", "/odata/animal/$count/$query", {"@k": "9"}, body, {"Content-Type": kind})
    assert post("$filter=kilos%20ge%20@k\n").text == "3"
    assert post("{}", "application/json").status == 415


@pytest.mark.parametrize("path, options, expected", [
    ("keeper(1)", {"select": "home/hall,home/since"},
     {"keeper_id": 1, "home": {"hall": "North", "since": "2020-01-02"}}),
    ("keeper(1)", {"select": "home($select=no_)"}, {"keeper_id": 1, "home": {"no_": 4}}),
    ("animal(1)", {"select": "tricks($orderby=$this;$top=1;$count=true)"},
     {"animal_id": 1, "tricks@odata.count": 2, "tricks": ["hide"]}),
    ("kinds(9007199254740993)", {"select": "berths/hall"}, {"n": 9007199254740993, "berths": [{"hall": "East"}, None]}),
    ("meal/1/1", {"select": "n", "expand": "*/$ref"}, {"animal_id": 1, "n": 1, "animal": {"@odata.id": "/animal(1)"}}),
    ("pen('bog')", {"select": "code", "expand": "animal/$count($filter=kilos gt 1),keeper($filter=name eq 'Ben')"},
     {"code": "bog", "animal@odata.count": 1, "keeper": None}),
    ("pen('bog')", {"select": "code", "expand": "animal(filter=kilos lt $it/area sub 2;compute=kilos gt 0 as real;"
                                                "select=real;search=newt OR otter)"},
     {"code": "bog", "animal": [{"animal_id": 1, "real": True}]}),
    ("pen('cave')", {"select": "code", "expand": "sighting($skip=1;$select=diet)"},
     {"code": "cave", "sighting": [{"_row": 2, "diet": "meat"}]}),
    ("keeper(4)", {"select": "keeper_id", "expand": "mentor_link($levels=2;$select=keeper_id)"},
     {"keeper_id": 4, "mentor_link": {"keeper_id": 1, "mentor_link": {"keeper_id": 3}}}),
    # Ada, Cleo and Ben are a cycle.
    ("keeper(1)", {"select": "keeper_id", "expand": "keeper_via_mentor($levels=max;$select=keeper_id)"},
     {"keeper_id": 1, "keeper_via_mentor": [
         {"keeper_id": 2, "keeper_via_mentor": [{"keeper_id": 3, "keeper_via_mentor": [{"keeper_id": 1}]}]},
         {"keeper_id": 4, "keeper_via_mentor": []}]})])
def test_shapes(service, path, options, expected):
    reply = ask(service, path, format="json;odata.metadata=none", **options)
    reply.body = reply.body.replace(f"{service.url}/odata".encode(), b"")
    assert reply.json() == expected


@pytest.mark.parametrize("options, code, words", [
    ({"select": "nmae"}, "400 UnknownField",
     "position 1 of $select: animal has no property 'nmae'; did you mean 'name'"),
    ({"select": "pen/area"}, "400 InvalidOption", "$expand=link($select=name)"),
    ({"select": "name/x"}, "400 InvalidOption", "primitive"),
    ({"expand": "pen/keeper"}, "400 SyntaxError", "write pen($expand=keeper)"),
    ({"expand": "pen,pen"}, "400 InvalidOption", "more than once"),
    ({"expand": "pen($top=1)"}, "400 InvalidOption", "$top does not apply"),
    ({"expand": "pen($levels=2)"}, "400 InvalidOption", "same set"),
    ({"expand": "meal($filter=gram gt 1)"}, "400 UnknownField", "position 14 of $expand"),
    ({"expand": "meal($apply=identity)"}, "501 NotImplemented", "$apply"),
    ({"expand": "pen($expand=keeper($expand=mentor_link($levels=7)))"}, "400 TooDeep", "8 levels")])
def test_shapes_that_are_refused(service, options, code, words):
    found, message = refusal(service, "animal", **options)
    assert found == code and words in message


@pytest.mark.parametrize("path, options", [
    ("animal", {}), ("meal", {"orderby": "grams desc"}), ("animal", {"orderby": "diet desc,born", "skip": 1, "top": 4}),
    ("animal", {"orderby": "notes/age desc,pen/area", "expand": "meal"}), ("animal", {"orderby": "meal/$count,notes"}),
    ("animal", {"filter": "name ne @n", "_n": "'a&b=+%'"}), ("sighting", {"skip": 1}), ("animal/$ref", {}),
    ("kinds", {"orderby": "single,span,seats,bytes"}), ("animal", {"apply": "groupby((kilos))"}),
    ("pen('bog')/animal", {}), ("animal(1)/tricks", {})])
def test_pages_add_up_to_the_whole(service, path, options):
    whole = answer(service, path, **options)["value"]
    for size in [1, 3]:
        assert list(pages(service, path, size, **options)) == [whole[i:i + size] for i in range(0, len(whole), size)]


def test_a_write_between_pages_shifts_nothing(postgres, serve):
    database = postgres.create("create table t (n integer primary key); insert into t select generate_series(1, 2500)")
    server = serve(database, zoo.LOCATION)
    first = answer(server, "t")
    server.database.sql("delete from t where n <= 1000")
    second = follow(server, first["@odata.nextLink"]).json()
    assert [row["n"] for row in first["value"] + second["value"]] == list(range(1, 2001))


def test_a_late_page_starts_in_the_index(postgres, serve):
    database = postgres.create("""
        create table t (n integer primary key, m integer);
        insert into t select n, nullif(n % 9000, 0) from generate_series(1, 20000) n;
        create index on t (m desc nulls last, n);
        create view v as select * from t;
        analyze""")
    server = serve(database, zoo.LOCATION + "XQueryExplain On\nXQueryKey public.v n")
    for path, options in [("t", {}), ("v", {}), ("t", {"orderby": "m desc"})]:
        link = answer(server, path, {"Prefer": "maxpagesize=5"}, skip=15000, **options)["@odata.nextLink"]
        plan = "\n".join(follow(server, link + "&$explain=analyze").json()["statements"][0]["plan"])
        assert max(map(float, re.findall(r"(?:actual.* rows=|Filter: )([\d.]+)", plan))) < 100, plan


def test_pages_keep_the_rows_that_a_function_repeats(postgres, serve):
    server = serve(postgres.create(zoo.SCHEMA + """create function twice() returns setof pen stable language sql
                                                   as 'table pen union all table pen'"""),
                   zoo.LOCATION + "XQueryRoutine public.twice")
    assert sum(map(len, pages(server, "twice()", 1))) == 8


def test_a_token_serves_only_its_own_query(service):
    link = answer(service, "animal", {"Prefer": "maxpagesize=2"}, orderby="name")["@odata.nextLink"]
    for other in [link.replace("=name", "=kilos"), link.replace("animal", "keeper"), link[:-2], link + "&$top=9"]:
        assert follow(service, other).json()["error"]["code"] == "InvalidOption"
    reply = follow(service, link, {"Prefer": "MaxPageSize=3"})
    assert (len(reply.json()["value"]), reply.headers["Preference-Applied"]) == (3, "MaxPageSize=3")


def test_no_list_passes_max_rows(database, serve):
    server = serve(database, zoo.LOCATION + "XQueryMaxRows 1")
    reply = ask(server, "pen", {"Prefer": "odata.maxpagesize=9"}, expand="animal($orderby=name desc;$select=name)")
    pen, = reply.json()["value"]
    assert reply.headers["Preference-Applied"] == "odata.maxpagesize=1"
    assert pen["animal"] == [{"animal_id": 2, "name": "Otter"}]
    assert bare(follow(server, pen["animal@odata.nextLink"]).json()) == {"value": [{"animal_id": 1, "name": "Newt"}]}
    assert "animal@odata.nextLink" not in answer(server, "pen('dune')", expand="animal")
    keeper = answer(server, "keeper(1)", expand="keeper_via_mentor($levels=2;$select=name)")
    assert bare(follow(server, keeper["keeper_via_mentor@odata.nextLink"]).json())["value"] == [
        {"keeper_id": 4, "name": "Dov", "keeper_via_mentor": []}]
    assert "XQueryMaxRows" in refusal(server, "pen('bog')", expand="animal($filter=$it/area gt 1)")[1]


def test_an_entity_has_a_tag_where_writes_are_on(database, service, serve):
    assert "ETag" not in ask(service, "pen('bog')").headers
    server = serve(database, zoo.LOCATION + "XQueryWrites On")
    tag = ask(server, "pen('bog')").headers["ETag"]
    assert tag == answer(server, "pen", select="code")["value"][0]["@odata.etag"] != ask(server,
                                                                                         "pen/cave").headers["ETag"]
    assert tag == answer(server, "animal(1)", expand="pen")["pen"]["@odata.etag"]
    assert ask(server, "pen('bog')", {"If-None-Match": tag}).status == 304
    assert ask(server, "pen('bog')", {"If-None-Match": tag}, expand="animal").status == 200
    assert ask(server, "pen('cave')", {"If-None-Match": tag}).status == 200


def test_explain(database, serve):
    server = serve(database, zoo.LOCATION + "XQueryExplain On")
    assert "GROUP BY" in ask(server, "animal", apply="groupby((diet))", explain="plan").text
