"""The tutorial: its SQL, configuration and port are set up as printed, and must give the printed answers."""

import base64
import hashlib

import pytest

from manual import blocks, check_examples
from servers import REGISTRY, ROOT, Postgres

PAGE = (ROOT / "docs/tutorial.md").read_text()


def block(language):
    (text,) = blocks(PAGE, language)
    return text


@pytest.fixture
def database():
    """In a cluster of its own, as roles belong to the whole cluster."""
    with Postgres() as postgres:
        yield postgres.create(REGISTRY + block("sql"))


def test_the_tutorial_works(database, serve, tmp_path):
    configuration = block("apache").replace("host=localhost dbname=registry",
                                            f"host={database.postgres.folder} dbname={database.name}")
    httpd = serve(database, locations=configuration, modules=["authz_user", "authn_core", "authn_file", "auth_basic"])
    (httpd.folder / "users").write_text("".join(
        f"{name}:{{SHA}}{base64.b64encode(hashlib.sha1(name.encode()).digest()).decode()}\n"
        for name in ["alice", "bob"]))
    (httpd.folder / "users").chmod(0o644)
    httpd.add_port(block("yaml"), "visits")
    assert httpd.check_config("-D", "DUMP_XQUERY").returncode == 0
    check_examples(PAGE, "http://localhost", httpd.url, tmp_path)
