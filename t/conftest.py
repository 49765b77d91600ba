"""The servers that tests share."""

import contextlib

import pytest

import oddities
from servers import DEPLOYMENTS, REGISTRY, Demo, Httpd, Postgres


@pytest.fixture(scope="session")
def postgres():
    """A cluster in which any test may create databases. A test that stops one makes its own."""
    with Postgres() as cluster:
        yield cluster


@pytest.fixture(scope="session")
def registry(postgres):
    """The demo's data, only to be read. To write, use postgres.create(REGISTRY)."""
    return postgres.create(REGISTRY)


@pytest.fixture(scope="module")
def server(registry):
    """An httpd with every handler in its usual place, on the demo's data."""
    with Httpd(registry) as httpd:
        yield httpd


@pytest.fixture(scope="module")
def odd(postgres):
    """The same on the awkward schema of oddities.py, only to be read."""
    with Httpd(postgres.create(oddities.SCHEMA)) as httpd:
        yield httpd


@pytest.fixture
def serve():
    """A function that starts an Httpd, from that class's arguments, for the length of one test."""
    with contextlib.ExitStack() as running:
        yield lambda *arguments, **options: running.enter_context(Httpd(*arguments, **options))


@pytest.fixture(params=DEPLOYMENTS)
def deploy(request, serve):
    """`serve`, under each MPM in turn and behind TLS with HTTP/2."""
    return lambda *arguments, **options: serve(*arguments, **options, **DEPLOYMENTS[request.param])


@pytest.fixture(scope="session")
def demo():
    """scripts/demo itself. A test that changes its data starts a Demo of its own."""
    with Demo() as running:
        yield running
