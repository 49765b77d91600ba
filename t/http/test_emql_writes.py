"""mqlwrite, and the extensions that it stores."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from adapters import Adapters, column, failure, read, result
from servers import Httpd

MQLWRITE = "/api/service/mqlwrite"
SCHEMA = """
create table pet (pet_id int primary key, name text); insert into pet values (1, 'Rex');
create table vault (vault_id int primary key);
create role emql_reader; create role emql_writer; grant select on pet to public;
do $$ begin execute format('grant create on database %I to emql_writer', current_database()); end $$;
"""
PET = {"id": "/public/pet/1"}


@pytest.fixture(scope="module")
def adapters():
    with Adapters({"/shout": column("name", str.upper)}) as running:
        yield running


@pytest.fixture(scope="module")
def running(postgres, adapters):
    with Httpd(postgres.create(SCHEMA), f"""
            XQueryWrites On
            XQueryExpose *.*
            XQueryHide public.vault
            XQueryAdapterAllow {adapters.url}
            XQueryExtension /public/pet/declared {adapters.url}/shout
            <If "-n req('X-Role')">
                XQueryRole "%{{req:X-Role}}"
            </If>
            <Location /off>
                SetHandler xquery-mqlwrite
                XQueryWrites Off
            </Location>""") as httpd:
        yield httpd


@pytest.fixture
def server(running):
    running.database.sql("drop schema if exists xquery cascade")
    return running


@pytest.fixture
def creation(adapters):
    def query(name="shout", namespace="/public/pet", uri=f"{adapters.url}/shout", **more):
        return {"create": "unless_exists", "type": ["/type/property", "/type/extension"], "id": None,
                "key": {"value": name, "namespace": namespace}, "/type/extension/uri": {"value": uri}, **more}

    return query


def update(extension, **phases):
    return {"type": "/type/extension", "id": extension,
            **{f"/type/extension/{phase}": {"value": value, "connect": "update"} for phase, value in phases.items()}}


def write(server, query, headers=None):
    return server.post_json(MQLWRITE, {"query": query}, headers=headers).json()


def has_schema(server):
    return server.database.sql("select count(*) from pg_namespace where nspname = 'xquery'") == "1"


def test_a_stored_extension_survives_a_restart_and_follows_its_table(server, creation):
    query = creation(**{"/type/extension/api_key_names": ["z", 'a"\\']})
    assert write(server, query)["result"] == {**query, "create": "created", "id": "/public/pet/shout"}
    server.stop()
    server.start()
    assert write(server, query)["result"]["create"] == "existed"
    assert result(server, {**PET, "shout": None})["shout"] == "REX"
    assert result(server, {"id": "/public/pet/shout", "api_key_names": []})["api_key_names"] == ["z", 'a"\\']
    failure(read(server, [{"type": "/xquery/extension"}]), "mql/type", "Unable to load schema for")
    server.database.sql("update xquery.extension set uri = 'builtin:none'")
    failure(read(server, {**PET, "shout": None}), "mql/access", "is not allowed")
    server.database.sql("drop table xquery.extension")
    failure(read(server, {**PET, "shout": None}), "mql/type", "does not have property shout")
    assert write(server, query)["result"]["create"] == "created"


def test_update_says_what_changed(server, creation):
    write(server, creation(namespace="/freebase/emql"))
    changed = write(server, update("/freebase/emql/shout", pre=True, fetch=False))["result"]
    assert [changed[f"/type/extension/{phase}"]["connect"] for phase in ("pre", "fetch")] == ["present", "updated"]
    assert result(server, {**PET, "@shout": None}) == PET


def test_first_writes_at_once_all_succeed(server, creation):
    with ThreadPoolExecutor(8) as pool:
        responses = list(pool.map(lambda n: write(server, creation(f"p{n % 4}")), range(8)))
    assert sorted(response["result"]["create"] for response in responses) == ["created"] * 4 + ["existed"] * 4
    assert server.database.sql("select count(*) from xquery.extension") == "4"


def test_a_later_format_is_left_alone(server, creation):
    write(server, creation())
    assert server.database.sql("select obj_description('xquery.extension'::regclass)") == "mod_xquery format 1"
    server.database.sql("comment on table xquery.extension is 'mod_xquery format 2'")
    server.expect_log("have format 2")
    failure(write(server, creation("other")), "mql/internal", "have format 2")
    failure(read(server, {**PET, "shout": None}), "mql/internal", "have format 2")
    assert result(server, {**PET, "name": None})["name"] == "Rex"


def test_refused_queries_store_nothing(server, creation):
    for query, kind, phrase in [
            ([creation()], "mql/parse", "only extension properties"),
            ({"create": "unless_exists", "type": "/public/pet"}, "mql/parse", "only extension properties"),
            (creation(colour="red"), "mql/parse", "only extension properties"),
            (creation(**{"/type/extension/pre": {"value": "yes"}}), "mql/parse", "only extension properties"),
            (update("/public/pet/shout"), "mql/parse", "only extension properties"),
            (creation("1st"), "mql/parse", "Invalid key"),
            (creation("x" * 3000), "mql/parse", "Invalid key"),
            ({**creation(), "name": "other"}, "mql/parse", "Invalid key"),
            (creation(**{"/type/property/schema": {"id": "/public/cat"}}), "mql/parse", "Invalid key"),
            (creation(namespace="/public/vault"), "mql/type", "Unable to load schema for"),
            (creation(uri=f"{server.url}/port"), "mql/access", "is not allowed"),
            (creation(uri="builtin:none"), "mql/access", "is not allowed"),
            *[(creation(name), "mql/result", "already in use")
              for name in ("pet_id", "id", "min", "declared", "limit")],
            (creation("min", "/freebase/emql"), "mql/result", "already in use"),
            (update("/public/pet/none", help=True), "mql/result", "not found"),
            (update("/public/pet/declared", help=True), "mql/access", "declared in the configuration"),
            (update("/type/object/min", help=False), "mql/access", "declared in the configuration")]:
        failure(write(server, query), kind, phrase)
    assert not has_schema(server)


def test_guards(server, creation):
    form = {"query": json.dumps({"query": creation()})}
    scripted = {"X-Requested-With": "test"}
    for response, status, kind, phrase in [
            (server.post_form("/off", form, headers=scripted), 403, "mql/access", "mqlwrite is not enabled"),
            (server.get(MQLWRITE, form, scripted), 405, "input/invalid", "Method not allowed"),
            (server.post_form(MQLWRITE, form), 400, "input/invalid", "X-Requested-With"),
            (server.post_form(MQLWRITE, form, headers={**scripted, "Origin": "https://other.example"}), 403,
             "mql/access", "cross-site"),
            (server.post_json(MQLWRITE, {"queries": {"a": {"query": creation()}}}), 400, "input/invalid", "queries=")]:
        assert response.status == status
        failure(response.json(), kind, phrase)
    assert not has_schema(server)
    assert server.post_form(MQLWRITE, form, headers=scripted).json()["result"]["create"] == "created"


def test_the_role_decides_who_writes_and_every_role_reads(server, creation):
    reader, writer = {"X-Role": "emql_reader"}, {"X-Role": "emql_writer"}
    failure(write(server, creation(), reader), "mql/access", "Permission denied")
    assert write(server, creation(), writer)["result"]["create"] == "created"
    failure(write(server, creation("other"), reader), "mql/access", "Permission denied")
    failure(write(server, update("/public/pet/shout", fetch=False), reader), "mql/access", "Permission denied")
    assert result(server, {**PET, "shout": None}, headers=reader)["shout"] == "REX"


def test_search_and_adapters_see_only_what_the_role_may(server, adapters):
    reader = {"X-Role": "emql_reader"}
    server.database.sql("insert into pet values (2, 'Rex'); alter table pet enable row level security;"
                        "create policy second on pet using (pet_id = 2)")
    try:
        pets = result(server, [{"type": "/public/pet", "pet_id": None, "search": {"query": "rex", "limit": 1},
                                "declared": None}], headers=reader)
    finally:
        server.database.sql("delete from pet where pet_id = 2; alter table pet disable row level security")
    assert [pet["pet_id"] for pet in pets] == [2]
    adapters.calls.clear()
    failure(read(server, {**PET, "declared": None}, headers={"X-Role": "emql_nobody"}), "mql/access",
            "Permission denied")
    assert adapters.calls == []


def test_a_stored_extension_keeps_a_name_that_a_later_built_in_has(server, creation):
    assert server.post_json(MQLWRITE, {"query": creation(namespace="/freebase/emql")}).json()["result"]
    server.database.sql("update xquery.extension set id = '/freebase/emql/sigma'")
    assert result(server, {**PET, "@sigma": None})["@sigma"] == "REX"
