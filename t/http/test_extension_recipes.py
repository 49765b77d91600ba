"""The manual's recipes for pgvector and PostGIS, as it prints them."""

import json
import re
import urllib.parse

import pytest

from manual import lines
from manual import blocks
from servers import ROOT


def start(postgres, serve, extension):
    sections = (ROOT / "docs/inside.md").read_text().split("\n## ")
    section, = [section for section in sections if f"CREATE EXTENSION {extension};" in section]
    database = postgres.create()
    if not database.sql(f"select name from pg_available_extensions where name = '{extension}'").strip():
        pytest.skip(f"this PostgreSQL does not have the extension {extension}")
    database.sql(*blocks(section, "sql"))
    server = serve(database, "".join(blocks(section, "apache")) + "XQueryExplain On")
    return server, [re.fullmatch(r"GET (.*)\n\n((?s:.*))", block).groups() for block in blocks(section, "http")]


@pytest.mark.parametrize("extension, index", [("vector", "passage"), ("postgis", "site_place_idx")])
def test_a_recipe_gives_the_printed_answers_by_its_index(postgres, serve, extension, index):
    server, examples = start(postgres, serve, extension)
    server.database.sql(f"alter database {server.database.name} set enable_seqscan = off")
    paths = [urllib.parse.quote(path, safe="/?&=$") for path, _ in examples]
    for path, (_, printed) in zip(paths, examples):
        reply = server.get(path)
        if printed.startswith("{"):
            assert reply.json()["result"] == json.loads(printed)["result"]
        else:
            assert lines(reply.text) == lines(printed)
    assert index in server.get(paths[0] + "&$explain=plan").text
