"""Building and installing away from the checkout: from a clone, from the tarball, and as a Debian package."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from servers import MODULE, ROOT, Httpd, apxs, clean_environment, scratch_folder

pytestmark = pytest.mark.skipif(not (ROOT / ".git").exists(), reason="there is no repository to clone")

JOBS = os.cpu_count()
# Optimising takes three times as long, and changes nothing that is tested here.
QUICKLY = "CFLAGS=-O0"
VERSION = re.search(r"^## ([\d.]+)", (ROOT / "CHANGELOG.md").read_text(), re.M)[1]


def run(*command, cwd, **environment):
    done = subprocess.run(command, cwd=cwd, env=clean_environment(**environment), text=True, errors="replace",
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT, umask=0o022)
    assert done.returncode == 0, done.stdout[-6000:]
    return done.stdout


def files_in(folder):
    return {"/" + str(path.relative_to(folder)) for path in folder.rglob("*") if not path.is_dir()}


@pytest.fixture(scope="module")
def scratch():
    folder = scratch_folder()
    yield folder
    shutil.rmtree(folder)


def clone(folder):
    run("git", "clone", "--quiet", "--depth=1", ROOT.as_uri(), folder, cwd=ROOT)
    return folder


@pytest.fixture(scope="module")
def without_interpreters(scratch):
    """A PATH on which Node and Python fail."""
    folder = scratch / "bin"
    folder.mkdir()
    for name in "node", "nodejs", "npm", "python", "python3":
        (folder / name).symlink_to(shutil.which("false"))
    return f"{folder}:{os.environ['PATH']}"


@pytest.fixture(scope="module")
def build(scratch, without_interpreters):
    """A clone, built outside its own tree."""
    source, folder = clone(scratch / "clone"), scratch / "build"
    folder.mkdir()
    run("autoreconf", "-fi", cwd=source, PATH=without_interpreters)
    run(source / "configure", QUICKLY, cwd=folder, PATH=without_interpreters)
    run("make", f"-j{JOBS}", cwd=folder, PATH=without_interpreters)
    return folder


@pytest.fixture(scope="module")
def package(scratch):
    source = clone(scratch / "debian/source")
    run("dpkg-buildpackage", "--no-sign", "--build=binary", cwd=source,
        DEB_BUILD_OPTIONS=f"nocheck noopt noautodbgsym parallel={JOBS}")
    return next(source.parent.glob("libapache2-mod-xquery_*.deb"))


def installed_httpd(database, module, configuration):
    """An Httpd that has `configuration` in place of its own handlers, and that module in place of the checkout's."""
    httpd = Httpd(database, modules=["authz_host"], locations=configuration)
    file = httpd.folder / "httpd.conf"
    file.write_text(file.read_text().replace(str(MODULE), str(module)))
    httpd.add_port("study", "study")
    return httpd


def switched_on(configuration, database):
    settings = re.sub(r"^#(?=\S|  )", "", configuration, flags=re.M)
    return re.sub(r"^DBDParams .*", f'DBDParams "{database.conninfo}"', settings, flags=re.M)


def check_serves_everything(database, module, configuration):
    codes = database.sql("select code from study order by code").split()
    mql = json.dumps({"query": [{"type": "/public/study", "code": None}]})
    with installed_httpd(database, module, switched_on(configuration, database)) as httpd:
        assert str(module) in Path(f"/proc/{httpd.process.pid}/maps").read_text()
        answers = [[row["code"] for row in httpd.get("/port/study").json()["study"]],
                   [row["code"] for row in httpd.get("/api/service/mqlread", {"query": mql}).json()["result"]],
                   [row["code"] for row in httpd.get("/api/study").json()["Items"]],
                   [row["code"] for row in httpd.get("/odata/study").json()["value"]],
                   httpd.get("/api/service/query", {"q": "s.code for s in Study"}).json()["result"]]
        assert [sorted(answer) for answer in answers] == [codes] * 5
        assert "mqlwrite is not enabled" in httpd.post_json("/api/service/mqlwrite", {"query": {}}).text
        assert httpd.get("/api/study", {"$format": "xlsx"}).body.startswith(b"PK")
        assert httpd.get("/status/health").status == 200 and "xquery_" in httpd.get("/status/metrics").text
        assert httpd.get("/api/openapi.json").json()["info"]["version"] == VERSION
        page = httpd.get("/console/")
        assets = re.findall(r'<(?:script|link)[^>]* (?:src|href)="([^":]+)"', page.text)
        assert any("codemirror" in asset for asset in assets)
        assert {httpd.get("/console/" + asset).status for asset in assets} == {200}


def test_a_clone_installs_serves_and_uninstalls(build, scratch, registry):
    stage = scratch / "stage"
    run("make", "install", f"DESTDIR={stage}", cwd=build)
    module = f"{apxs('LIBEXECDIR')}/mod_xquery.so"
    assert {file for file in files_in(stage) if "/share/doc/" not in file} == \
        {module, f"{apxs('INCLUDEDIR')}/xquery_adapter.h"}
    check_serves_everything(registry, f"{stage}{module}", next(stage.rglob("xquery.conf")).read_text())
    run("make", "uninstall", f"DESTDIR={stage}", cwd=build)
    assert files_in(stage) == set()


def test_the_module_exports_only_its_record(build):
    symbols = run("nm", "--dynamic", "--defined-only", "--just-symbols", ".libs/mod_xquery.so", cwd=build)
    assert symbols.split() == ["xquery_module"]


def test_the_tarball_is_whole_and_serves(build, scratch, registry):
    # distcheck removes what it installs. So in place of its target `dvi`, have it install a copy that stays.
    kept = scratch / "from-tarball"
    run("make", f"-j{JOBS}", "distcheck", f"DISTCHECK_CONFIGURE_FLAGS={QUICKLY}",
        f"AM_DISTCHECK_DVI_TARGET=install DESTDIR={kept}", cwd=build)
    tarball = build / f"mod_xquery-{VERSION}.tar.gz"
    packed = {line.split("/", 1)[1] for line in run("tar", "-tf", tarball, cwd=build).split()}
    assert {file for file in run("git", "ls-files", cwd=scratch / "clone").split()
            if not file.startswith((".git", ".ci"))} - packed == set()
    check_serves_everything(registry, next(kept.rglob("mod_xquery.so")), next(kept.rglob("xquery.conf")).read_text())


def test_lintian_finds_no_error(package):
    run("lintian", "--fail-on", "error", package, cwd=package.parent)


def unpack_apache2(root):
    """Add Debian's apache2 package, for a2enmod. Installing it would start a server."""
    apt = root.parent / "apt"
    (apt / "lists/partial").mkdir(parents=True)
    options = ["-qq", "-o", f"Dir::State::Lists={apt}/lists", "-o", f"Dir::Cache={apt}"]
    run("apt-get", *options, "update", cwd=apt)
    run("apt-get", *options, "download", "apache2", cwd=apt)
    run("dpkg-deb", "--extract", next(apt.glob("apache2_*.deb")), root, cwd=apt)


def test_the_package_is_enabled_and_serves_once_edited(package, scratch, registry):
    root = scratch / "root"
    run("dpkg-deb", "--extract", package, root, cwd=scratch)
    depends = run("dpkg-deb", "--field", package, "Depends", cwd=scratch)
    assert run("dpkg-deb", "--field", package, "Version", cwd=scratch).strip() == VERSION
    assert all(name in depends for name in ["apache2-api-", "libaprutil1-dbd-pgsql", "libjs-codemirror", "libpq5"])

    unpack_apache2(root)
    etc = root / "etc/apache2"
    run(root / "usr/sbin/a2enmod", "xquery", cwd=scratch, APACHE_CONFDIR=str(etc),
        APACHE_STATE_DIRECTORY=str(scratch / "state"))
    assert files_in(etc / "mods-enabled") == {"/dbd.load", "/xquery.load", "/xquery.conf"}

    module = f"{root}{(etc / 'mods-enabled/xquery.load').read_text().split()[-1]}"
    configuration = (etc / "mods-enabled/xquery.conf").read_text()
    with installed_httpd(registry, module, configuration) as httpd:
        paths = ["/port/study", "/api/study", "/api/service/mqlread", "/api/service/query", "/console/", "/odata/",
                 "/status/health"]
        assert {httpd.get(path).status for path in paths} == {404}
    check_serves_everything(registry, module, configuration)
