"""The OData service, with writes on, for a role that has grants on only some columns."""

import pytest

from odata_site import ROWS, TABLES, Service, open_service, statuses
from servers import Database

GRANTS = """
create role odata_scout login;
grant select (id, name, club_id), insert (name), update (name) on player to odata_scout;
grant select (id, name, motto, loud, home, tags, crest) on club to odata_scout;
grant usage on all sequences in schema public to odata_scout;
"""


@pytest.fixture(scope="module")
def site(postgres):
    owner = postgres.create(TABLES + ROWS + GRANTS)
    with open_service(Database(postgres, owner.name, "odata_scout")) as httpd:
        yield Service(httpd, owner)


def test_granted_columns_are_read_without_a_tag(site):
    player = site.get("player?$select=name&$top=1&$expand=club($select=name)")["value"][0]
    assert (player["name"], player["club"]["name"]) == ("Ann", "Owls")
    assert "@odata.etag" not in player and "@odata.etag" in player["club"]
    assert "ETag" not in site.send("GET", "player(1)?$select=name").headers


def test_granted_columns_are_written(site):
    assert site.expect(200, "PATCH", "player(2)?$select=name", {"name": "Bo"}, If_Match="*")["name"] == "Bo"
    site.expect(412, "PATCH", "player(99)?$select=name", {"name": "Bo"}, If_Match="*")
    site.expect(204, "POST", "player", {"name": "Eve"}, Prefer="return=minimal")
    group = {"atomicityGroup": "g", "headers": {"prefer": "return=minimal", "content-type": "application/json"}}
    assert statuses(site.batch(*[("post", "player", {"name": "Flo"}, group)] * 9)) == [204] * 9
    assert site.rows("select name from player order by id") == ["Ann", "Bo", "Cy", "Di", "Eve", *["Flo"] * 9]
