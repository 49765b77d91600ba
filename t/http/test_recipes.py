"""docs/recipes.md: each recipe is set up as printed, and must give the printed output."""

import re

import openpyxl
import pytest

from manual import INTERPRETERS, blocks, check_examples, examples
from servers import REGISTRY, ROOT, Database, Demo, Httpd, Postgres
from tokens import make_key, token

RECIPES = dict(re.findall(r"^## (.*?)\n(.*?)(?=^## |\Z)", (ROOT / "docs/recipes.md").read_text(), re.M | re.S))
EXCEL, TENANTS = "Open the data in Excel", "Give each tenant its own rows"
MODULES = {"Cache answers": ["cache", "cache_socache", "socache_shmcb"],
           TENANTS: ["authn_core", "authz_user", "auth_openidc"]}


def server_for(title, database):
    return Httpd(database, locations="".join(blocks(RECIPES[title], "apache")), modules=MODULES.get(title, []))


def run(title, server, folder, **variables):
    check_examples(RECIPES[title], "http://127.0.0.1:8080", server.url, folder, **variables)


@pytest.fixture(scope="module")
def own_demo():
    """One recipe changes the data."""
    with Demo() as running:
        yield running


@pytest.mark.parametrize("title", RECIPES)
def test_no_program_goes_unrun(title):
    programs = [program for language in INTERPRETERS for program in blocks(RECIPES[title], language)]
    commands = [command for command, _ in examples(RECIPES[title])]
    assert commands and all(any(program in command for command in commands) for program in programs)


@pytest.mark.parametrize("title", [title for title in RECIPES if not blocks(RECIPES[title], "apache")])
def test_a_recipe_for_the_demo(own_demo, title, tmp_path):
    run(title, own_demo, tmp_path)
    if title == EXCEL:
        sheet = openpyxl.load_workbook(tmp_path / "studies.xlsx").active
        assert [cell.value for cell in sheet["A"]] == ["Id", "diet", "heart", "memory", "sleep", "twins"]


@pytest.mark.parametrize("title", [title for title in RECIPES if blocks(RECIPES[title], "apache") and title != TENANTS])
def test_a_recipe_with_its_own_configuration(postgres, title, tmp_path):
    with server_for(title, postgres.create(REGISTRY + "".join(blocks(RECIPES[title], "sql")))) as server:
        run(title, server, tmp_path)


def test_the_recipe_for_tenants(tmp_path):
    # In a cluster of its own, as roles belong to the whole cluster.
    with Postgres() as postgres:
        owner = postgres.create(*blocks(RECIPES[TENANTS], "sql"))
        server = server_for(TENANTS, Database(postgres, owner.name, "desk_api"))
        server.expect_log("auth_openidc")
        key = make_key(server, "provider")
        tokens = {tenant.upper(): token(key, sub="alice", aud="desk", tenant=tenant)["Authorization"].split()[1]
                  for tenant in ["north", "south"]}
        with server:
            run(TENANTS, server, tmp_path, **tokens)
