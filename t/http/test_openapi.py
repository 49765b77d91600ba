"""openapi.json: that a validator accepts it, that real answers fit its schemas, and that it hides what is hidden."""

import base64
import json
import shutil
import subprocess
import urllib.parse
from pathlib import Path

import pytest

from servers import ANY_USER, ANY_USER_MODULES, REGISTRY, ROOT, Httpd

ODD_TABLES = '''
create type mood as enum ('it''s "fine"', 'so-so');
create table "Odd Values" (
    n bigint primary key, "Unit Price %" numeric not null, ratio real, mood mood, moods mood[], grid int[],
    day date, moment timestamp, instant timestamptz, clock time, span interval, doc jsonb, raw bytea, key uuid,
    spot point, cash money, flag boolean, "名前" text, "Self" text, "EntityType" int);
insert into "Odd Values" values
    (9007199254740993, 1.50, 0.1, 'so-so', '{so-so,null}', '{{1,2},{3,4}}', '2020-04-03', '2020-04-03 10:00',
     '2020-04-03 10:00:00.5Z', '09:05', '26 hours', '{"a": [1]}', '\\x00', gen_random_uuid(), '(1,2)', 2, true,
     'x', 'y', 3),
    (2, 'NaN', 'Infinity', 'it''s "fine"', '{}', '{}', 'infinity', '-infinity', '0044-03-15 BC', '24:00', '-1 day',
     'null', '', null, null, null, false, '', null, null);
insert into "Odd Values" (n, "Unit Price %") values (3, 0);
create table staff (id int primary key, boss int references staff, pay int);
insert into staff values (1, null, 10), (2, 1, 5);
create table search (a int, b text, primary key (a, b));
insert into search values (1, 'x/y');
create view tally as select 1 as n, 'x' as "Id";
create schema other;
create table other.staff (code text primary key, staff_id int references public.staff);
insert into other.staff values ('a', 1);
'''
PORTS = {"odd": "odd_values", "tally": "tally", "a staff's": "[staff, staff.boss, 'staff.n := count(staff_via_boss)']",
         **{file.stem: file.read_text() for file in (ROOT / "conf/demo/ports").iterdir()}}


@pytest.fixture(scope="module")
def database(postgres):
    return postgres.create(REGISTRY + ODD_TABLES)


@pytest.fixture(scope="module")
def server(database):
    with Httpd(database, "XQueryExpose other.*\nXQueryExplain On\nXQueryWrites On") as httpd:
        for name, definition in PORTS.items():
            httpd.add_port(definition, name)
        yield httpd


def validate(document, samples=()):
    """Check the document, and return for each (pointer, value) what is wrong with the value, or None."""
    given = {"document": document, "samples": [{"pointer": pointer, "value": value} for pointer, value in samples]}
    found = json.loads(subprocess.run(["node", Path(__file__).with_name("validate_openapi.mjs")], text=True,
                                      input=json.dumps(given), stdout=subprocess.PIPE, check=True).stdout)
    assert (found["version"], found["faults"]) == ("3.1", [])
    return found["samples"]


def answer_of(path, method="get"):
    return ["paths", path, method, "responses", "200", "content", "application/json", "schema"]


def read(server, path, params=None):
    response = server.get(path, params)
    assert response.status == 200, (path, params, response.text)
    return response.json()


def test_ports_answer_as_described(server):
    document = read(server, "/port/openapi.json")
    assert sorted(urllib.parse.unquote(path[1:]) for path in document["paths"]) == sorted(PORTS)
    samples = [(answer_of(path), read(server, document["servers"][0]["url"] + path)) for path in document["paths"]]
    samples.append((["components", "schemas", "xquery.Explanation"], read(server, "/port/odd", {"$explain": "plan"})))
    assert validate(document, samples) == [None] * len(samples)


def test_a_port_takes_each_described_parameter(server):
    examples = {"date": "2020-01-01", "datetime": "2020-01-01T10:00:00Z", "time": "10:00", "boolean": "true",
                "text": "2020-01-01", "integer": "1", "decimal": "1.5", "float": "1.5"}
    paths = read(server, "/port/openapi.json")["paths"]
    tried = 0
    for path in ["/odd", "/study", "/summary", "/tally"]:
        for parameter in paths[path]["parameters"]:
            schema = parameter.get("schema", {})
            schema = schema.get("items", schema)
            if value := schema.get("enum", [examples.get(schema.get("x-type", schema.get("type")))])[0]:
                read(server, f"/port{path}", {parameter["name"]: value})
                tried += 1
    assert tried > 150


def test_a_write_fits_the_described_body(server):
    document = read(server, "/port/openapi.json")
    body = {"new": {"study": [{"id": "twins", "budget": 5, "protocol": [{"code": "new", "title": "New"}]}]}}
    written = server.post_json("/port/study", body)
    schema = ["paths", "/study", "post", "requestBody", "content", "application/json", "schema"]
    faults = validate(document, [(schema, body), (answer_of("/study", "post"), written.json()),
                                 (schema, {"new": {"study": [{"budget": "much"}]}})])
    assert faults[:2] == [None, None] and "budget" in faults[2]


def test_collections_answer_as_described(server):
    document = read(server, "/api/openapi.json")
    samples = []
    for schema in document["components"]["schemas"].values():
        if "x-collection" in schema:
            path = "/" + urllib.parse.quote(schema["x-collection"])
            links = ",".join(link["name"] for link in schema["x-links"])
            page = read(server, f"/api{path}", {"$top": 5, "$expand": links})
            samples.append((answer_of(path), page))
            assert (f"{path}/{{Id}}" in document["paths"]) == ("Self" in page["Items"][0])
            if "Self" in page["Items"][0]:
                samples.append((answer_of(f"{path}/{{Id}}"), read(server, page["Items"][0]["Self"][len(server.url):])))
    assert len(samples) == 23
    for path, params in [("/visit", {"tql": "GROUP BY status { COUNT }"}), ("/", None),
                         ("/visit", {"$cursor": "true", "$inlinecount": "estimated"}), ("/study", {"$top": "all"}),
                         ("/visit", {"$select": "score", "$count": "false"}), ("/visit", {"$skip": 30}),
                         ("/search", {"tql": "title ~ sleep OR n = 3"})]:
        samples.append((answer_of(path), read(server, f"/api{path}", params)))
    samples.append((["components", "responses", "error", "content", "application/json", "schema"],
                    server.get("/api/visit", {"tql": "("}).json()))
    assert validate(document, samples) == [None] * len(samples)


@pytest.mark.parametrize("location, path, rows", [("/port", "/visit", "visit"), ("/api", "/visit", "Items")])
def test_schemas_refuse_wrong_answers(server, location, path, rows):
    answer = read(server, location + path)
    wrong = [{"score": "high"}, {"status": "lost"}, {"clinician": None}, {"colour": 1}]
    samples = [(answer_of(path), {**answer, rows: [{**answer[rows][0], **change}]}) for change in [{}, *wrong]]
    faults = validate(read(server, f"{location}/openapi.json"), samples)
    assert faults[0] is None and all(faults[1:])


def test_what_is_hidden_or_off_is_left_out(database, serve):
    server = serve(database, "XQueryHide public.identity public.staff.pay")
    server.add_port("staff", "staff")
    server.add_port("identity", "identity")
    for location in ["/port", "/api"]:
        response = server.get(f"{location}/openapi.json")
        validate(response.json())
        assert '"boss"' in response.text
        for word in ['pay"', "surname", "/identity", '"name":"identity"', "staff_id", "explain", '"old"']:
            assert word not in response.text, (location, word)


def test_a_port_behind_a_login_is_described_only_to_its_users(database, serve):
    server = serve(database, f"""{ANY_USER}
        <Location /port/secret>
            <If "-z req('Authorization')">
                Require all denied
            </If>
        </Location>""", ANY_USER_MODULES)
    server.expect_log("client denied")
    server.add_port("study", "open")
    server.add_port("staff", "secret")
    login = {"Authorization": "Basic " + base64.b64encode(b"ada:").decode()}
    assert list(server.get("/port/openapi.json").json()["paths"]) == ["/open"]
    assert list(server.get("/port/openapi.json", headers=login).json()["paths"]) == ["/open", "/secret"]


def test_a_description_follows_edits(server):
    port = server.add_port("{entity: study, select: [title]}", "edited")
    for definition, fields in [("{entity: study, select: [title]}", ["id", "title"]),
                               ("{entity: study, select: [closed, code]}", ["id", "code", "closed"])]:
        server.add_port(definition, "edited")
        schema = read(server, "/port/openapi.json")["components"]["schemas"]["edited"]
        assert sorted(schema["properties"]["study"]["items"]["required"]) == sorted(fields)
    (server.folder / f"ports/{port.split('/')[-1]}.yaml").unlink()
    assert "/edited" not in read(server, "/port/openapi.json")["paths"]


def test_one_port_and_no_tables_are_described(database, serve):
    server = serve(database, locations="""
        <Location /v1/studies>
            SetHandler xquery-port
            XQueryPort study
        </Location>
        <Location /v1/rest>
            SetHandler xquery-rest
        </Location>""")
    document = read(server, "/v1/studies/openapi.json")
    assert document["servers"] == [{"url": "/v1/studies"}]
    assert validate(document, [(answer_of("/"), read(server, "/v1/studies/"))]) == [None]
    empty = read(server, "/v1/rest/openapi.json")
    validate(empty)
    assert list(empty["paths"]) == ["/"]


def test_a_date_is_checked_though_it_may_be_infinite(server):
    day = ["components", "schemas", "odd_values", "properties", "day"]
    faults = validate(read(server, "/api/openapi.json"), [(day, text) for text in ["infinity", None, "2020-13-01", 1]])
    assert [fault is None for fault in faults] == [True, True, False, False]


@pytest.mark.parametrize("path, good, bad", [
    ("/service/mqlread", {"query": [{"type": "/public/study", "code": None, "limit": 1}], "cursor": True},
     {"query": {"type": "/public/study", "colour": None}}),
    ("/service/query", {"q": "s.code for s in Study if s.code != x", "x": "sleep", "limit": 2}, {"q": "s for"})])
def test_queries_answer_as_described(server, path, good, bad):
    for document, own in [(read(server, "/api/openapi.json"), path), (read(server, f"/api{path}/openapi.json"), "/")]:
        url = document["servers"][0]["url"] + own
        post = ["paths", own, "post"]
        schema = ["content", "application/json", "schema"]
        answer = server.post_json(url, good).json()
        failure = server.post_json(url, bad)
        samples = [([*post, "requestBody", *schema], good), (answer_of(own, "post"), answer), (answer_of(own), answer),
                   ([*post, "responses", "200" if failure.status == 200 else "default", *schema], failure.json())]
        assert answer["result"] and validate(document, samples) == [None] * len(samples)


def test_mqlwrite_is_described_only_where_it_is_on(server, database, serve):
    assert list(read(server, "/api/openapi.json")["paths"]["/service/mqlwrite"]) == ["post"]
    assert "/service/mqlwrite" not in read(serve(database), "/api/openapi.json")["paths"]


LOGIN = "AuthType Basic\nAuthName test\nAuthBasicProvider anon\nAnonymous *\nAnonymous_MustGiveEmail Off\n"
ADA = {"Authorization": "Basic " + base64.b64encode(b"ada:").decode()}


def test_security_is_that_of_each_path(database, serve):
    server = serve(database, f"""
        <LocationMatch ^/(api/staff|port/secret|api/service/query)>
            {LOGIN}Require valid-user
        </LocationMatch>
        <Location /port/open>
            {LOGIN}<LimitExcept GET>
                Require valid-user
            </LimitExcept>
        </Location>""", ANY_USER_MODULES)
    server.add_port("study", "open")
    server.add_port("staff", "secret")

    def demands(location, headers=None):
        document = server.get(f"{location}/openapi.json", headers=headers).json()
        validate(document)
        assert document["components"]["securitySchemes"] == {"basic": {"type": "http", "scheme": "basic"}}
        own = {path: item["get"]["security"] for path, item in document["paths"].items() if "security" in item["get"]}
        return document["security"], own

    basic = [{"basic": []}]
    assert demands("/api") == ([], {"/staff": basic, "/staff/{Id}": basic})
    assert demands("/api", ADA) == ([], {"/staff": basic, "/staff/{Id}": basic, "/service/query": basic})
    assert demands("/port", ADA) == ([], {"/open": [{}, *basic], "/secret": basic})
    assert demands("/api/service/query", ADA) == (basic, {})


def test_a_public_document_tells_of_the_login(database, serve):
    server = serve(database, f"""
        <Location /api>
            {LOGIN}Require valid-user
        </Location>
        <Location /api/openapi.json>
            Require all granted
        </Location>""", ANY_USER_MODULES)
    assert read(server, "/api/openapi.json")["security"] == [{"basic": []}]


def test_a_generated_client_compiles_and_runs(server, tmp_path):
    tools = ROOT / "t/node_modules"
    (tmp_path / "node_modules").symlink_to(tools)
    shutil.copy(Path(__file__).with_name("openapi_client.mts"), tmp_path)

    def run(*command):
        done = subprocess.run(command, cwd=tmp_path, text=True, capture_output=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    for location in ["api", "port"]:
        (tmp_path / f"{location}.json").write_bytes(server.get(f"/{location}/openapi.json").body)
        run(tools / ".bin/openapi-typescript", f"{location}.json", "--output", f"{location}.mts")
    run(tools / ".bin/tsc", "--strict", "--skipLibCheck", "--module", "nodenext", "--target", "es2023",
        "--types", "node", "openapi_client.mts")
    assert json.loads(run("node", "openapi_client.mjs", server.url)) == {
        "days": ["INFINITY", None], "total": 3, "instant": 2020, "mood": "so-so", "boss": 10, "groups": {"COUNT": 2},
        "message": "Unknown field", "csv": "Id,pay\r\n1,10\r\n2,5\r\n", "port": ["2020"], "written": "Typed",
        "mql": [{"type": "/public/staff", "pay": 5}], "comprehension": [10]}
