"""Which views with a declared key the OData service offers to write."""

import pytest

from odata_site import TABLES, Service, open_service
from servers import wait_until

QUERIES = {
    "plain": "select id, n from base where n > 0 order by n",
    "nested": "select id, (select max(n) from base group by id limit 1) n from base",
    "quoting": "select id, n as \" :hasAggs true\" from base",
    "grouped": "select id, count(*) n from base group by id",
    "summed": "select max(id) id from base",
    "distinct_": "select distinct id from base",
    "joined": "select id from base join base other using (id)",
    "crossed": "select base.id from base, base other",
    "united": "select id from base union select 2",
    "limited": "select id from base limit 5",
    "skipping": "select id from base offset 1",
    "ranked": "select id, rank() over () from base",
    "common": "with b as (select 1) select id from base",
    "spread": "select id, generate_series(1, 1) from base",
    "constant": "select 1 id",
    "ruled": "select distinct id from base",
}
SCHEMA = "create table base (id int primary key, n int); insert into base values (1, 1);" + "".join(
    f"create view {name} as {query};" for name, query in QUERIES.items()) + """
create view later as select distinct id from base;
create rule r as on delete to ruled do instead delete from base where false;
create function accept() returns trigger language plpgsql as 'begin return old; end';
create view fed as select distinct id, n from base;
create trigger t instead of insert on fed for each row execute function accept();
create view edited as select distinct id, n from base;
create trigger t instead of update on edited for each row execute function accept();
create view watched as select distinct id, n from base;
create trigger t before insert or update or delete on watched execute function accept();
create rule r as on delete to watched where old.id = 1 do instead nothing;
"""


@pytest.fixture(scope="module")
def site(postgres):
    keys = "".join(f"XQueryKey public.{name} id\n" for name in [*QUERIES, "later", "fed", "edited", "watched"])
    with open_service(postgres.create(TABLES + SCHEMA), keys) as httpd:
        yield Service(httpd)


def test_a_view_is_offered_if_postgresql_can_write_it(site):
    container = site.get("$metadata?$format=json")["Db"]["Container"]
    offered = {name for name in QUERIES if "@Capabilities.DeleteRestrictions" not in container[name]}
    writable = site.rows("select relname from pg_class where pg_relation_is_updatable(oid, true) <> 0")
    assert offered == QUERIES.keys() & writable == {"plain", "nested", "quoting", "ruled"}
    site.expect(405, "PATCH", "grouped(1)", {"n": 2})
    site.expect(405, "POST", "joined", {"id": 2})
    assert site.get("grouped(1)")["n"] == 1


def test_a_new_trigger_opens_a_view(site):
    site.expect(405, "DELETE", "later(1)")
    site.sql("create trigger t instead of delete on later for each row execute function accept()")
    wait_until(lambda: site.send("DELETE", "later(1)").status == 204, "the new trigger")
    site.expect(405, "PATCH", "later(1)", {})
    site.sql("create trigger u instead of update on later for each row execute function accept()")
    wait_until(lambda: site.send("PATCH", "later(1)", {}).status == 200, "the second trigger")


@pytest.mark.parametrize("view, kinds, of_set, of_entity", [
    ("fed", ["Insert"], ", POST", ""), ("edited", ["Update"], "", ", PATCH, PUT"),
    ("ruled", ["Delete"], "", ", DELETE"), ("watched", [], "", "")])
def test_a_view_is_offered_only_the_writes_that_are_done_for_it(site, view, kinds, of_set, of_entity):
    stated = site.get("$metadata?$format=json")["Db"]["Container"][view]
    assert [kind for kind in ("Insert", "Update", "Delete")
            if f"@Capabilities.{kind}Restrictions" not in stated] == kinds
    for method, path, allowed in ("DELETE", view, of_set), ("POST", f"{view}(1)", of_entity):
        reply = site.send(method, path, {})
        assert (reply.status, reply.headers["Allow"]) == (405, "GET, HEAD" + allowed)


def test_a_view_that_only_takes_updates(site):
    site.expect(200, "PATCH", "edited(1)", {"n": 2})
    site.expect(204, "DELETE", "edited(1)/n")
    site.expect(404, "PUT", "edited(9)", {"n": 2})
    site.expect(405, "DELETE", "edited/$each")
