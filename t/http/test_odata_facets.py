"""The lengths and scales of a composite's fields, in the OData service."""

import pytest

from odata_site import TABLES, Service, open_service

SCHEMA = """
create domain grams as numeric(6, 1);
create type part as (label varchar(8), weight grams, cost money, made timestamptz(3), ratio numeric);
create table kit (id int primary key, main part, spares part[]);
insert into kit values (1);
"""


@pytest.fixture(scope="module")
def site(postgres):
    with open_service(postgres.create(TABLES + SCHEMA)) as httpd:
        yield Service(httpd)


def test_fields_state_their_facets(site):
    part = site.get("$metadata?$format=json")["Db"]["part"]
    assert (part["label"]["$MaxLength"], part["made"]["$Precision"]) == (8, 3)
    assert [(part[name]["$Precision"], part[name]["$Scale"]) for name in ["weight", "cost"]] == [(6, 1), (19, 2)]
    assert "$Precision" not in part["ratio"]


@pytest.mark.parametrize("method, path, body", [
    ("PATCH", "kit(1)", {"main": {"weight": 1.25}}),
    ("POST", "kit", {"id": 2, "spares": [{"cost": 0.001}]}),
    ("PUT", "kit(1)/main/weight", {"value": 1.25}),
])
def test_a_field_is_not_rounded(site, method, path, body):
    site.expect(200, "PUT", "kit(1)", {"main": {"weight": 1.5, "ratio": 0.125}})
    assert "does not fit" in site.expect(400, method, path, body)["error"]["message"]
    assert site.rows("select (main).weight, (main).ratio from kit") == ["1.5|0.125"]
