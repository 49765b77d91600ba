"""What the server tells the console, and the tables that the console exports."""

import base64

import pytest

from servers import ANY_USER_MODULES, LOGIN, Httpd

TABLES = '''
create type size as enum ('S', 'L');
create table maker (code text primary key, name text, motto text, secret text);
create table "Odd Part" (n int primary key, "Made By" text not null references maker, size size, doc jsonb, name text);
create table vault (n int primary key);
create view sizes as select size from "Odd Part";
comment on table maker is 'Who "makes" <parts>';
comment on column maker.motto is 'In Latin';
insert into maker values ('a', 'Acme', 'Festina');
insert into "Odd Part" values (1, 'a', 'S', null, 'bolt');
'''
DIRECTIVES = f"""
XQueryHide public.maker.secret
XQueryName maker motto
<Location /console>
    SetHandler xquery-console
</Location>
<Location /api/vault>{LOGIN}</Location>
<Location /port/vault>{LOGIN}</Location>
"""
ADA = {"Authorization": "Basic " + base64.b64encode(b"ada:").decode()}


@pytest.fixture(scope="module")
def server(postgres):
    with Httpd(postgres.create(TABLES), DIRECTIVES, modules=ANY_USER_MODULES) as httpd:
        for name, definition in [("maker", "maker"), ("vault", "vault"), ("wrong", "no_such_table")]:
            httpd.add_port(definition, name)
        yield httpd


def tables_of(server, headers=None):
    return {table["name"]: table for table in server.get("/api/schema.json", headers=headers).json()["tables"]}


def test_the_schema_has_comments_names_and_links_but_nothing_hidden(server):
    tables = tables_of(server)
    assert tables["maker"] == {
        "name": "maker", "title": "maker", "comment": 'Who "makes" <parts>', "naming": "motto", "identity": True,
        "columns": [{"key": "code", "name": "code", "type": "text", "required": True},
                    {"key": "name", "name": "name", "type": "text"},
                    {"key": "motto", "name": "motto", "type": "text", "comment": "In Latin"}],
        "links": [{"name": "odd_part", "target": "odd_part", "reverse": "made_by", "plural": True, "keys": ["code"]}]}
    part = tables["odd_part"]
    assert (part["title"], part["naming"]) == ("Odd Part", "name")
    assert part["columns"][2:4] == [{"key": "size", "name": "size", "type": "enum", "labels": ["S", "L"]},
                                    {"key": "doc", "name": "doc", "type": "json"}]
    assert part["links"] == [
        {"name": "made_by", "target": "maker", "reverse": "odd_part", "forward": True, "keys": ["Made By"]}]
    assert tables["sizes"]["view"] and "identity" not in tables["sizes"]


def test_the_schema_marks_a_table_that_wants_a_login(server):
    assert [name for name, table in tables_of(server).items() if table.get("refused")] == ["vault"]
    assert "refused" not in tables_of(server, ADA)["vault"]


def test_ports_are_listed_though_wrong_but_only_to_those_who_may_use_them(server):
    def paths(headers=None):
        return [port["path"] for port in server.get("/console/ports.json", headers=headers).json()["ports"]]

    assert paths() == ["/port/maker", "/port/wrong"]
    assert paths(ADA) == ["/port/maker", "/port/vault", "/port/wrong"]


def test_a_table_with_unique_headings_takes_expansions(server):
    options = {"$select": "name", "$expand": "made_by($select=name)", "$format": "csv;headers=unique"}
    assert server.get("/api/odd_part", options).text.splitlines() == [
        "odd_part.Id,odd_part.name,Made By.Id,Made By.name", "1,bolt,a,Acme"]
    assert server.get("/api/odd_part", {**options, "$format": "csv"}).status == 400
    assert server.get("/api/search", options).status == 400
