"""The OData service as its clients use it: packages from npm, unchanged, and the requests of Power Query."""

import json
import shutil
import subprocess
from xml.etree import ElementTree

import pytest

import zoo
from languages import login
from servers import ANY_USER_MODULES, LOGIN, ROOT, Httpd

PACKAGES = ROOT / "t/node_modules"
POWER_QUERY = {
    "Accept": "application/json;odata.metadata=minimal;q=1.0,application/json;odata=minimalmetadata;q=0.9,"
              "application/atomsvc+xml;q=0.8,application/atom+xml;q=0.8,application/xml;q=0.7,text/plain;q=0.7",
    "OData-MaxVersion": "4.0", "MaxDataServiceVersion": "3.0", "User-Agent": "Microsoft.Data.Mashup"}


@pytest.fixture(scope="module")
def service(postgres):
    with Httpd(postgres.create(zoo.SCHEMA), zoo.LOCATION) as httpd:
        yield httpd


def run(*command, folder=None):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_a_generated_client(service, tmp_path):
    (tmp_path / "node_modules").symlink_to(PACKAGES)
    (tmp_path / "model.xml").write_bytes(service.get("/odata/$metadata").body)
    (tmp_path / "tsconfig.json").write_text(json.dumps({"compilerOptions": {
        "strict": True, "skipLibCheck": True, "module": "nodenext", "moduleResolution": "nodenext", "target": "es2022",
        "types": ["node"]}}))
    shutil.copy(ROOT / "t/http/zoo_client.mts", tmp_path)
    run(PACKAGES / ".bin/odata2ts", "--source", "model.xml", "--output", "generated", "--emit-mode", "ts",
        folder=tmp_path)
    run(PACKAGES / ".bin/tsc", folder=tmp_path)
    assert json.loads(run("node", "zoo_client.mjs", f"{service.url}/odata", folder=tmp_path)) == {
        "heavy": [["Camel", None, ["spit"]], ["Bear", "North", []]], "count": 2, "grams": 600, "pens": ["cave"],
        "area": 10.5, "found": [6]}


def test_a_client_without_types(service):
    assert json.loads(run("node", ROOT / "t/http/zoo_light_client.mjs", f"{service.url}/odata")) == {
        "one": "Otter", "composite": 7000, "found": ["Bear", "Bat"], "page": [["Bat", "cave"]], "count": 2,
        "missing": "Not found: no entity is at this path"}


def test_power_query(service, serve):
    server = serve(service.database, f"{zoo.LOCATION}<Location /odata>{LOGIN}</Location>", ANY_USER_MODULES)

    def get(url):
        reply = zoo.follow(server, url, POWER_QUERY | login("ann"))
        assert (reply.status, reply.headers.get_all("OData-Version")) == (200, ["4.0"]), reply.text
        assert "()" not in reply.text
        return reply

    challenge = server.get("/odata", headers=POWER_QUERY)
    assert (challenge.status, challenge.headers["WWW-Authenticate"]) == (401, 'Basic realm="test"')
    root = get(f"{server.url}/odata/").json()
    model = ElementTree.fromstring(get(root["@odata.context"]).body)
    assert model.get("Version") == "4.0"
    for listed in root["value"]:
        entity = model.find(f".//{{*}}EntityType[@Name='{listed['name']}']")
        rows = get(listed["url"] + "?$top=1000").json()["value"]
        assert get(listed["url"] + "/$count").text == str(len(rows))
        assert all(list(row) == [column.get("Name") for column in entity.findall("{*}Property")] for row in rows)
        for link in entity.findall("{*}NavigationProperty"):
            assert all(link.get("Name") in row
                       for row in get(f"{listed['url']}?$expand={link.get('Name')}").json()["value"])
        # A user may filter any column of text by a value that it shows.
        for column in entity.findall("{*}Property[@Type='Edm.String']"):
            name = column.get("Name")
            for value in {row[name] for row in rows} - {None}:
                literal = "'" + value.replace("'", "''") + "'"
                for condition in [f"{name} eq {literal}", f"{name} ne null and startswith({name},{literal})"]:
                    kept = zoo.items(server, listed["name"], headers=POWER_QUERY | login("ann"), filter=condition,
                                     select=name, orderby=f"{name} desc")
                    assert value in [row[name] for row in kept] or name == "pad", condition
