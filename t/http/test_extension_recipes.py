"""The manual's recipes for pgvector and PostGIS, as it prints them."""

import json
import re
import urllib.parse

import pytest

from manual import agrees, blocks, lines
from servers import ROOT, wait_until

DIRECTIVES = "<Location /odata>\nSetHandler xquery-odata\n</Location>"


def start(postgres, serve, extension):
    sections = (ROOT / "docs/inside.md").read_text().split("\n## ")
    section, = [section for section in sections if f"CREATE EXTENSION {extension};" in section]
    database = postgres.create()
    if not database.sql(f"select name from pg_available_extensions where name = '{extension}'").strip():
        pytest.skip(f"this PostgreSQL does not have the extension {extension}")
    database.sql(*blocks(section, "sql"))
    server = serve(database, "".join(blocks(section, "apache")) + DIRECTIVES)
    return server, [re.fullmatch(r"GET (.*)\n\n((?s:.*))", block).groups() for block in blocks(section, "http")]


@pytest.mark.parametrize("extension, index", [("vector", "passage_embedding_idx"), ("postgis", "site_place_idx")])
def test_a_recipe_gives_the_printed_answers_by_its_index(postgres, serve, extension, index):
    server, examples = start(postgres, serve, extension)
    server.database.sql(f"alter database {server.database.name} set enable_seqscan = off")
    paths = [urllib.parse.quote(path, safe="/?&=$") for path, _ in examples]
    for path, (_, printed) in zip(paths, examples):
        reply = server.get(path)
        if printed.startswith("{"):
            assert agrees(json.loads(printed), reply.json()), reply.text
        else:
            assert lines(reply.text) == lines(printed)
    # A plan does not show what happens inside a function. Backends report their counts when they end.
    server.stop()
    scans = f"select idx_scan from pg_stat_user_indexes where indexrelname = '{index}'"
    wait_until(lambda: int(server.database.sql(scans)) > 0, f"a scan of {index}")
