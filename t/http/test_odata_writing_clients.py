"""Real OData clients that write. Each script in t/clients makes the same changes."""

import shutil
import subprocess

import pytest

from odata_site import ROWS, TABLES, open_service
from servers import ROOT, clean_environment

ROUTINES = """
create function api.award(club int, extra int) returns int language sql
    as 'update season set points = points + extra where club_id = club returning points';
create function api.headcount(club int) returns int stable language sql
    as 'select count(*) from player where club_id = club';
"""
UI5 = ROOT / "t/node_modules/@openui5/sap.ui.core/src"
PAGE = """<!doctype html><script>function start() { window.isReady = true; }</script>
<script id="sap-ui-bootstrap" src="/ui5/sap-ui-core.js" data-sap-ui-async="true" data-sap-ui-preload=""
        data-sap-ui-language="en" data-sap-ui-on-init="start"></script>"""
TYPES = "TypesConfig /dev/null\nAddType text/html .html\nAddType text/javascript .js\nAddDefaultCharset UTF-8"


@pytest.mark.parametrize("client", ["odata2ts", "sap", "ui5"])
def test_a_client_writes(postgres, tmp_path, client):
    with open_service(postgres.create(TABLES + ROWS + ROUTINES), TYPES, modules=["mime"]) as httpd:
        if client == "ui5":
            shutil.copytree(UI5, httpd.folder / "empty/ui5",
                            ignore=shutil.ignore_patterns("themes", "[a-df-z]*_*.json"))
            (httpd.folder / "empty/index.html").write_text(PAGE)
        subprocess.run(["node", ROOT / f"t/clients/{client}_writes.mjs", f"{httpd.url}/odata"], cwd=tmp_path,
                       env=clean_environment(no_proxy="*"), check=True)
        assert httpd.database.sql("""select name, motto from club where id = 3; table season order by 1 desc limit 1;
                                     select name, club_id from player order by id""").split() == [
            "Elks|Charge", "3|2024|5", "Ann|1", "Cy|2", "Dee|3"]
