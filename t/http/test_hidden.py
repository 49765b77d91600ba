"""
XQueryHide: each way to hidden data gets the very answer of a database that does not have it.

Each request also goes to a server that hides nothing, and must get another answer there: so it does reach for
something hidden. And it goes to one whose role has no privilege on what is hidden: so the SQL does not touch that.
"""

import contextlib
import re

import pytest

from adapters import Adapters
from languages import comprehension, emql, get, mql, mqlwrite, odata, port, tql
from servers import Httpd, wait_until

SCHEMA = """
create table team (team_id int primary key, name text, title text);
create table vault (vault_id int primary key, name text, team_id int references team);
create table person (person_id int primary key, nick text, team_id int references team, vault_id int references vault,
                     salary int, passphrase text, mentor_id int references person);
create table patient (ssn text primary key, chart text not null unique);
create table stay (ssn text references patient, day int, primary key (ssn, day));
create table dose (dose_id int primary key, chart text references patient (chart));
create table badge (serial text primary key, colour text, person_id int references person);
create view payroll as select nick, salary from person;
insert into team values (1, 'classified', 'Red'), (2, 'classified too', 'Blue');
insert into vault values (1, 'classified', 1);
insert into person values (1, 'ann', 1, 1, 900, 'classified', null), (2, 'ben', 1, null, 500, 'open sesame', 1);
insert into patient values ('classified', 'z'), ('other', 'a');
insert into stay values ('classified', 2), ('other', 1);
insert into dose values (1, 'z'), (2, 'a');
insert into badge values ('classified', 'red', 1), ('other', 'blue', 2);
"""
HIDE = """
XQueryHide public.vault public.person.pass* PUBLIC.Person.Mentor_Id public.team.name
XQueryHide *.*.salary public.*.ssn public.badge.serial
"""
DROP = """
drop view payroll;
drop table vault cascade;
alter table person drop salary, drop passphrase, drop mentor_id;
alter table team drop name;
alter table patient drop ssn cascade;
alter table stay drop ssn;
alter table badge drop serial;
create view payroll as select nick from person;
"""
GRANT = """
create role t_unprivileged;
grant all (team_id, title) on team to t_unprivileged;
grant all (person_id, nick, team_id, vault_id) on person to t_unprivileged;
grant all (chart) on patient to t_unprivileged;
grant all (day) on stay to t_unprivileged;
grant all on dose to t_unprivileged;
grant all (colour, person_id) on badge to t_unprivileged;
grant all (nick) on payroll to t_unprivileged;
"""
COMMON = "XQueryWrites On\nXQueryFunction shout upper\nXQueryName person passphrase\n"

PERSON = {"type": "/public/person", "id": None}
TEAM = {"type": "/public/team", "id": None}
ON_VAULT = {"create": "unless_exists", "type": ["/type/extension", "/type/property"], "id": None,
            "key": {"namespace": "/public/vault", "value": "stored"}, "/type/extension/uri": "builtin:search"}

WAYS = {
    "port": {
        "default fields": port("person"),
        "view": port("payroll"),
        "table": port("vault"),
        "select": port("{entity: person, select: salary}"),
        "select by pattern": port("{entity: person, select: 's*'}"),
        "mask": port("person?salary>600"),
        "filter": port("{entity: team, select: [], filters: ['rich() := exists(person?salary>600)']}"),
        "calculation": port("n := sum(person.salary)"),
        "count": port("n := count(vault)"),
        "function": port("n := max(person.shout(passphrase))"),
        "locator": port("n := patient[classified].chart"),
        "constraint": port("person", "person.salary:gt=600"),
        "constraint on all": port("{entity: team, deselect: team_id}", "team.*:contains=red"),
        "sort": port("person", "person.salary:sort=asc"),
        "branch": port("[team, team.vault]"),
        "join": port("[person, person.mentor]"),
        "reverse of a hidden column": port("[person, person.person_via_mentor]"),
        "describe": port("person", ":DESCRIBE"),
        "raw": port("person", ":FORMAT=x-htsql/raw"),
        "csv": port("person", ":FORMAT=text/csv"),
        "openapi": get("/port/openapi.json"),
        "identity": port("{entity: patient, select: []}"),
        "identity through a link": port("{entity: stay, select: day}"),
        "link's value": port("dose"),
        "lookup by identity": port("{entity: patient, select: chart}", "patient=classified"),
        "no key left": port("badge"),
        "stale check": port("{entity: person, deselect: '*_id'}", old={"id": "1", "salary": 1}, new={"id": "1"}),
        "write": port("person", new={"id": "2", "salary": "many"}),
        "write by identity": port("badge", new={"id": "classified"}),
        "write a link": port("{entity: dose, select: chart}", new={"id": "1", "chart": "classified"}),
    },
    "mql": {
        "table": mql([{"type": "/public/vault", "id": None}]),
        "id": mql({"id": "/public/vault/1", "name": None}),
        "guid": mql({"guid": "#" + b"/public/vault/1".hex(), "name": None}),
        "select": mql([{**PERSON, "salary": None}]),
        "qualified": mql([{"/public/person/salary": None}]),
        "wildcard": mql([{**PERSON, "*": None}]),
        "expanded wildcard": mql([{**TEAM, "*": [{}]}]),
        "filter": mql([{**PERSON, "salary>": 600}]),
        "pattern": mql([{**PERSON, "passphrase~=": "class*"}]),
        "sort": mql([{**PERSON, "salary": None, "sort": "salary"}]),
        "count": mql({"type": "/public/vault", "return": "count"}),
        "name column": mql([{**TEAM, "name": None}]),
        "declared name column": mql([{**PERSON, "name": None}]),
        "default property": mql([{**PERSON, "team": None}]),
        "no type": mql([{"name": "classified", "id": None}]),
        "follow": mql([{**PERSON, "vault": {}}]),
        "follow a hidden column": mql([{**PERSON, "mentor": {}}]),
        "follow backwards": mql([{**TEAM, "!/public/vault/team": []}]),
        "forbidden": mql([{**TEAM, "vault": {"id": None, "optional": "forbidden"}}]),
        "types": mql([{"type": "/type/type", "id": None}]),
        "domain": mql({"id": "/public", "type": "/type/domain", "types": []}),
        "properties": mql({"id": "/public/person", "type": "/type/type", "properties": []}),
        "all properties": mql([{"type": "/type/property", "id": None, "expected_type": None}]),
        "one property": mql({"id": "/public/person/salary", "type": []}),
        "identity": mql([{"type": "/public/patient", "id": None, "guid": None}]),
        "identity through a link": mql([{"type": "/public/stay", "id": None}]),
        "lookup by identity": mql({"id": "/public/patient/classified", "chart": None}),
        "cursor": mql([{"type": "/public/patient", "chart": None, "limit": 1}], cursor="true"),
        "no key left": mql([{"type": "/public/badge", "id": None}]),
    },
    "emql": {
        "search": emql([{**PERSON, "search": "classified"}]),
        "search's score": emql([{**TEAM, "search": {"query": "red classified", "score": None}}]),
        "search's clause": emql([{**PERSON, "search": {"query": "ann", "salary": None}}]),
        "search of a table": emql([{"type": "/public/vault", "id": None, "search": "classified"}]),
        "reduce": emql([{**PERSON, "salary": None, "return": "max:salary"}]),
        "reduce a wildcard": emql([{**PERSON, "*": None, "return": "sum:salary"}]),
        "plot": emql([{**PERSON, "*": None, "return": {"plot:person_id": {"label": "passphrase"}}}]),
        "crawl": emql([{**TEAM, "vault": [{"id": None, "cursor": True}]}]),
        "debug": emql([{"type": "/public/patient", "chart": None, "search": "z"}], debug="pre"),
        "adapter's select": emql([{**PERSON, "@ask": {"salary": None}}]),
        "adapter's filter": emql([{**PERSON, "@ask": {"salary>": 600}}]),
        "adapter's link": emql([{**TEAM, "@ask": {"vault": [{"name": None}]}}]),
        "adapter's wildcard": emql([{**PERSON, "@ask": {"team": {"*": None}}}]),
        "adapter's guid": emql([{"type": "/public/patient", "@ask": {"chart": None}}]),
        "sort by an adapter": emql([{**PERSON, "@ask": {"name": None}, "sort": "-@ask.name"}]),
        "create an extension": mqlwrite(ON_VAULT),
        "update an extension": mqlwrite({"type": "/type/extension", "id": "/public/vault/stored",
                                         "/type/extension/pre": {"value": True, "connect": "update"}}),
        "stored extension": emql([{**TEAM, "/public/vault/stored": "red"}]),
        "extensions": emql([{"type": "/type/extension", "id": None, "schema": None}]),
        "extension of a table": emql({"id": "/public/vault/words", "type": []}),
        "gallery": get("/api/service/mqlread", {"help": "gallery"}),
        "help": get("/api/service/mqlread", {"help": "/public/vault/words"}),
    },
    "tql": {
        "table": tql("vault", ""),
        "item": get("/api/vault/1"),
        "columns": get("/api/person/1"),
        "view": tql("payroll", ""),
        "filter": tql("person", "Salary > 600"),
        "emptiness": tql("person", "Mentor IS EMPTY"),
        "text search": tql("person", "Passphrase ~ class*"),
        "sort": tql("person", "ORDER BY Salary"),
        "aggregate": tql("person", "SUM(Salary)"),
        "group": tql("person", "GROUP BY Passphrase { COUNT }"),
        "facet": tql("person", "FACETED GreaterThan(Salary, 600) { COUNT }"),
        "word or field": tql("person", "FACETED LessThan(Nick, Passphrase) { COUNT }"),
        "follow": tql("person", "Vault.Name = classified"),
        "subquery": tql("team", "Vault IN { }"),
        "search": tql("search", "Name ~ classified"),
        "search by type": tql("search", "EntityType = Vault"),
        "search by identity": tql("search", "Id = classified"),
        "search's groups": tql("search", "GROUP BY EntityType { COUNT }"),
        "entities": tql("patient", "Entities"),
        "group by a link": tql("dose", "GROUP BY Patient { COUNT }"),
        "lookup by identity": get("/api/patient/classified"),
        "suggestion": tql("person", "Salry > 1"),
        "suggested table": tql("vaut", ""),
    },
    "odata": {
        "select": odata("person", select="Salary"),
        "select all": odata("person", select="*"),
        "filter": odata("person", filter="Salary gt 600"),
        "function": odata("person", filter="startswith(Passphrase, 'c')"),
        "sort": odata("person", orderby="Salary"),
        "lambda": odata("team", filter="Person/any(p: p/Salary gt 600)"),
        "count": odata("team", filter="Vault/$count gt 0"),
        "expand": odata("team", expand="Vault"),
        "expand a hidden column": odata("person", expand="Mentor"),
        "expanded columns": odata("dose", expand="Patient"),
        "expanded options": odata("team", select="Title", expand="Person($select=Nick;$orderby=Salary)"),
        "search": odata("search", select="Salary"),
        "openapi": get("/api/openapi.json"),
        "csv": odata("person", format="csv"),
        "identity through a link": odata("stay", select="Day"),
        "order of identities": odata("badge", select="Colour"),
    },
    "comprehension": {
        "table": comprehension("v.name for v in Vault"),
        "row": comprehension("p for p in Person"),
        "select": comprehension("p.salary for p in Person"),
        "filter": comprehension("p.nick for p in Person if p.salary > 600"),
        "sort": comprehension("these((p for p in Person), ordering=lambda p: +p.salary)"),
        "aggregate": comprehension("sum(p.salary for p in t.person) for t in Team"),
        "count": comprehension("count(Vault) for t in Team"),
        "function": comprehension("shout(p.passphrase) for p in Person"),
        "follow": comprehension("p.mentor.nick for p in Person"),
        "follow backwards": comprehension("v.vault_id for t in Team for v in t.vault"),
        "this": comprehension("x.name for x in this"),
        "all of this": comprehension("id(x) for x in this"),
        "instance": comprehension("1 for x in this if is_instance(x, Vault)"),
        "row through a link": comprehension("p.team for p in Person"),
        "order of rows": comprehension("b.colour for b in Badge"),
        "equality of rows": comprehension("s.day for s in Stay for d in Dose if s.patient == d.patient"),
        "membership": comprehension("p.nick for p in Person if p.mentor in Person"),
        "new": comprehension("new(Vault, a=1) for t in Team"),
        "identity": comprehension("id(d.patient) for d in Dose"),
        "suggestion": comprehension("p.salry for p in Person"),
        "suggested table": comprehension("v for v in Vaut"),
    },
}


def ask(call):
    """An adapter that asks for what its query says, and returns what it gets."""
    return call.params["query"] if call.phase == "pre" else call.for_each(lambda answers: answers)


@pytest.fixture(scope="module")
def servers(postgres):
    """One that hides, one that may not even read all that, one whose database lacks it, and one that shows it."""
    full = postgres.create(SCHEMA + GRANT)
    with contextlib.ExitStack() as stack:
        adapters = stack.enter_context(Adapters({"/ask": ask}))
        common = f"{COMMON}XQueryAdapterAllow {adapters.url}\nXQueryExtension @ask {adapters.url}/ask\n"
        showing = common + "XQueryExtension /public/vault/words builtin:search help=on\n"
        running = [stack.enter_context(Httpd(database, directives)) for database, directives in [
            (full, showing + HIDE), (full, showing + HIDE + "XQueryRole t_unprivileged"),
            (postgres.create(SCHEMA + DROP), common), (full, showing)]]
        for server in running:
            server.add_port("person", "person")
            server.expect_log("While reading the item")
        assert mqlwrite(ON_VAULT)(running[-1]).json()["result"]["create"] == "created"
        yield running


def answer(server, request):
    reply = request(server)
    return reply.status, re.sub(r'"transaction_id": ?"[^"]*"', "", reply.text.replace(server.url, ""))


@pytest.mark.parametrize("language, way", [(language, way) for language, ways in WAYS.items() for way in ways])
def test_what_is_hidden_seems_not_to_exist(servers, language, way):
    hiding, unprivileged, lacking, showing = (answer(server, WAYS[language][way]) for server in servers)
    assert hiding == lacking
    assert hiding == unprivileged
    assert hiding != showing


def test_a_violated_constraint_names_nothing_hidden(postgres, serve):
    server = serve(postgres.create(SCHEMA + "alter table person alter salary set not null"), COMMON + HIDE)
    for definition, body, message in [
            ("person", {"new": {"person_id": 3}}, "null value violates not-null constraint"),
            ("team", {"old": {"id": "1"}}, "the change violates foreign key constraint"),
            ("team", {"new": {"team_id": 1}}, 'duplicate key value violates unique constraint "team_pkey"')]:
        reply = port(definition, **body)(server)
        assert (reply.status, reply.text.splitlines()[1].strip()) == (400, message)


def test_an_inner_location_adds_to_what_is_hidden(registry, serve):
    server = serve(registry, """
        XQueryHide public.study.budget
        <Location /port/less>
            XQueryHide public.study.started
        </Location>""")
    for name, shown in [("more", ["started"]), ("less", []), ("more", ["started"])]:
        assert list(server.get(server.add_port("study", name)).json()["study"][0]) \
            == ["id", "code", "title", "closed", *shown]


def test_a_pattern_that_hides_nothing_is_logged(postgres, serve):
    server = serve(postgres.create(SCHEMA), "XQueryHide person.wage public.person.nick public.later_*")
    server.expect_log("XQueryHide person.wage matches nothing", "XQueryHide public.person.nick matches nothing")
    assert port("team")(server).status == 200
    assert re.findall("XQueryHide (.*) matches nothing", server.log) == ["person.wage"]
    server.database.sql("alter table person rename nick to alias")
    wait_until(lambda: port("team")(server) and "public.person.nick matches" in server.log, "the warning")
