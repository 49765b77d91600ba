"""Private PostgreSQL and httpd servers on loopback, for tests and the benchmark."""

import atexit
import contextlib
import dataclasses
import functools
import http.client
import io
import json
import os
import re
import shutil
import signal
import socket
import subprocess
import tempfile
import time
import unittest
import urllib.parse
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
MODULE = Path(os.environ.get("XQUERY_MODULE", ROOT / ".libs/mod_xquery.so"))
REGISTRY = (ROOT / "conf/demo/registry.sql").read_text()
AS_ROOT = os.geteuid() == 0

# Every handler in its usual place, seeing the schema public.
USUAL_LOCATIONS = """
XQueryExpose public.*
<Location /port>
    SetHandler xquery-port
    XQueryPortDirectory ports
</Location>
<Location /api>
    SetHandler xquery-rest
</Location>
<Location /api/service/mqlread>
    SetHandler xquery-mqlread
</Location>
<Location /api/service/mqlwrite>
    SetHandler xquery-mqlwrite
</Location>
<Location /api/service/query>
    SetHandler xquery-comprehension
</Location>
"""

# With these modules, a request that sends any name by Basic authentication is that user's.
ANY_USER_MODULES = ["authz_user", "authn_core", "authn_anon", "auth_basic"]
LOGIN = """
    AuthType Basic
    AuthName test
    AuthBasicProvider anon
    Anonymous *
    Anonymous_MustGiveEmail Off
    Anonymous_LogEmail Off
    Require valid-user
"""
ANY_USER = f"""\n<If "-n req('Authorization')">{LOGIN}</If>\n"""


@functools.cache
def apxs(name):
    return subprocess.check_output(["apxs", "-q", name], text=True).strip()


@functools.cache
def postgres_bin():
    """The folder that `scripts/test --postgres` names, or else that of the newest version installed."""
    if chosen := os.environ.get("XQUERY_POSTGRES"):
        return Path(chosen)
    found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), key=lambda path: float(path.parts[-3]))
    return found[-1].parent if found else Path(subprocess.getoutput("pg_config --bindir"))


def free_port():
    """A port in TIME_WAIT, which a server can bind, and which the kernel gives to no other run for a minute."""
    with socket.create_server(("127.0.0.1", 0)) as probe, socket.create_connection(probe.getsockname()):
        probe.accept()[0].close()
        return probe.getsockname()[1]


def wait_until(condition, what, seconds=60):
    """Return the first true result of `condition`. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return result


def scratch_folder():
    """A temporary folder that the servers' own users can enter."""
    folder = Path(tempfile.mkdtemp(prefix="xquery-test."))
    folder.chmod(0o755)
    return folder


def clean_environment(**extra):
    return {**{name: value for name, value in os.environ.items() if not name.startswith("PG")}, **extra}


class Postgres:
    """A cluster that listens only on a socket in its own folder. As a context manager, it is made and run."""

    def __init__(self, **settings):
        self.folder = scratch_folder()
        self.data = self.folder / "data"
        self.settings = {"listen_addresses": "", "fsync": "off", "max_connections": 200, **settings}
        self.databases = 0
        if AS_ROOT:
            shutil.chown(self.folder, "postgres")

    def __enter__(self):
        self.run("initdb", "-D", self.data, "-A", "trust", "-U", "postgres", "-E", "UTF8", "--locale=C.UTF-8",
                 "--no-sync")
        self.start()
        return self

    def __exit__(self, *_):
        if (self.data / "postmaster.pid").exists():
            self.stop("immediate")
        shutil.rmtree(self.folder)

    def run(self, program, *arguments):
        """Run one of PostgreSQL's programs as the cluster's owner."""
        subprocess.run([postgres_bin() / program, *arguments], user="postgres" if AS_ROOT else None,
                       cwd=self.folder, env=clean_environment(), check=True, stdout=subprocess.DEVNULL)

    def start(self):
        options = " ".join(f"-c {name}='{value}'" for name, value in self.settings.items())
        self.run("pg_ctl", "start", "-w", "-D", self.data, "-l", self.folder / "log", "-o",
                 f"-k {self.folder} {options}")

    def stop(self, mode="fast"):
        self.run("pg_ctl", "stop", "-w", "-D", self.data, "-m", mode)

    @functools.cached_property
    def has_icu(self):
        return bool(Database(self, "postgres").sql("select 1 from pg_collation where collprovider = 'i' limit 1"))

    def need_icu(self):
        if not self.has_icu:
            raise unittest.SkipTest("this PostgreSQL was built without ICU")

    def create(self, script=""):
        """A new database in which `script` has run. The test is skipped if that needs ICU, and there is none."""
        if re.search(r"provider *= *'?icu|-x-icu", script, re.I):
            self.need_icu()
        self.databases += 1
        database = Database(self, f"test{self.databases}")
        Database(self, "postgres").sql(f"create database {database.name}")
        database.sql(script)
        return database


@dataclasses.dataclass
class Database:
    postgres: Postgres
    name: str
    user: str = "postgres"

    @property
    def conninfo(self):
        return f"host={self.postgres.folder} dbname={self.name} user={self.user} connect_timeout=10"

    def sql(self, script):
        """Run a script through psql, and return its output: a line for each row, with `|` between values."""
        environment = clean_environment(PGCLIENTENCODING="UTF8", PGOPTIONS="-c client_min_messages=warning")
        return subprocess.run(["psql", "-XqAt", "-v", "ON_ERROR_STOP=1", self.conninfo], input=script,
                              encoding="utf-8", env=environment, check=True, stdout=subprocess.PIPE).stdout.strip()


@dataclasses.dataclass
class Response:
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def text(self):
        return self.body.decode()

    def json(self, **options):
        return json.loads(self.body, **options)


def await_close(kept_alive):
    """Let the server finish a request. It may send the last byte before it has cached, counted or logged it."""
    if kept_alive:
        with contextlib.suppress(OSError):
            kept_alive.shutdown(socket.SHUT_WR)
            kept_alive.recv(1)


class Client:
    """Requests to a server on a loopback port."""

    def __init__(self, port):
        self.port = port
        self.url = f"http://127.0.0.1:{port}"

    def connect(self):
        return http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)

    def request(self, method, path, params=None, body=None, headers=None):
        """`params`, a dictionary or a list of pairs, is encoded as the query string."""
        target = path + ("?" + urllib.parse.urlencode(params) if params else "")
        with contextlib.closing(self.connect()) as connection:
            connection.request(method, target, body.encode() if isinstance(body, str) else body, headers or {})
            reply = connection.getresponse()
            response = Response(reply.status, reply.headers, reply.read())
            await_close(connection.sock)
            return response

    def get(self, path, params=None, headers=None):
        return self.request("GET", path, params, None, headers)

    def post_json(self, path, value, params=None, headers=None):
        headers = {"Content-Type": "application/json", **(headers or {})}
        return self.request("POST", path, params, json.dumps(value), headers)

    def post_form(self, path, fields, params=None, headers=None):
        headers = {"Content-Type": "application/x-www-form-urlencoded", **(headers or {})}
        return self.request("POST", path, params, urllib.parse.urlencode(fields), headers)


def unexpected_lines(log, expected=()):
    """The lines of an error log that are neither routine nor matched by one of the `expected` patterns."""
    # The numbered ones are the MPMs' remarks on being busy. The last follows each denial that a test provokes.
    routine = re.compile(r"\[[^]]*\] \[\w*:(notice|info|debug|trace\d)\]|.*AH(10159|00484|00286|00287|00161)"
                         r"|.*If that is not meant, run: GRANT")
    return [line for line in log.splitlines()
            if "exit signal" in line or not (routine.match(line) or any(re.search(e, line) for e in expected))]


@functools.cache
def certificates():
    """A folder with an authority, ca.pem, and the server.pem and client.pem that it has signed, with their keys."""
    folder = scratch_folder()
    atexit.register(shutil.rmtree, folder)
    for name, extra in [("ca", []), ("server", ["-addext", "subjectAltName=IP:127.0.0.1,DNS:localhost"]),
                        ("client", [])]:
        signer = [] if name == "ca" else ["-CA", "ca.pem", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE"]
        subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes",
                        "-subj", f"/CN={name}", "-keyout", f"{name}.key", "-out", f"{name}.pem", *signer, *extra],
                       cwd=folder, check=True, capture_output=True)
    return folder


# The arguments of Httpd for each way in which it is commonly run.
DEPLOYMENTS = {"event": {}, "worker": {"mpm": "worker"}, "prefork": {"mpm": "prefork"}, "h2": {"tls": True}}


class Httpd(Client):
    """
    One httpd child serving `database`. As a context manager it runs, and at the end fails if it crashed, or
    logged a warning or worse that expect_log did not announce.

    `directives` come after `locations`, and override any earlier setting. `modules` are further ones to load.
    With `tls` it is asked over TLS and HTTP/2, by curl with any `curl_options`.
    """

    def __init__(self, database, directives="", modules=(), locations=USUAL_LOCATIONS, mpm="event", tls=False):
        super().__init__(free_port())
        self.database = database
        self.folder = scratch_folder()
        self.process = None
        self.expected = []
        self.tls = tls
        self.curl_options = []
        if tls:
            self.url = self.url.replace("http", "https")
            modules = [*modules, "ssl", "http2"]
            directives = (f"Protocols h2\nSSLEngine On\nSSLCertificateFile {certificates()}/server.pem\n"
                          f"SSLCertificateKeyFile {certificates()}/server.key\n{directives}")
            self.expect_log("AH01873", "AH01882")  # no session cache; another patch level of OpenSSL
        (self.folder / "ports").mkdir()
        (self.folder / "empty").mkdir()
        (self.folder / "error.log").touch()
        loads = [f"LoadModule {name}_module {apxs('LIBEXECDIR')}/mod_{name}.so"
                 for name in [f"mpm_{mpm}", "authz_core", "dbd", *modules]]
        threads = "ServerLimit 2\nThreadsPerChild 16\nMinSpareThreads 1\nMaxSpareThreads 32\nStartServers 1"
        (self.folder / "httpd.conf").write_text("\n".join([
            "ServerName localhost\nPidFile httpd.pid\nErrorLog error.log\nDefaultRuntimeDir .\nDocumentRoot empty",
            f"Listen 127.0.0.1:{self.port}",
            "User www-data\nGroup www-data" if AS_ROOT else "",
            *loads,
            f"LoadModule xquery_module {MODULE}",
            "" if mpm == "prefork" else threads,
            "MaxRequestWorkers 16\nMaxKeepAliveRequests 0\nAllowEncodedSlashes NoDecode",
            f'DBDriver pgsql\nDBDParams "{database.conninfo}"\nDBDMin 0\nDBDKeep 8\nDBDMax 16',
            locations, directives, ""]))

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        unexpected = unexpected_lines(self.log, self.expected)
        shutil.rmtree(self.folder)
        assert not unexpected, "unexpected in the error log:\n" + "\n".join(unexpected[:40])

    def request(self, method, path, params=None, body=None, headers=None):
        if not self.tls:
            return super().request(method, path, params, body, headers)
        options = ["--head"] if method == "HEAD" else ["--include", "--request", method]
        options += [] if body is None else ["--data-binary", "@-"]
        options += [f"-H{name}: {value}" for name, value in (headers or {}).items()]
        answer = subprocess.run(
            ["curl", "-q", "-sSg", "--noproxy", "*", "--path-as-is", "--http2", "--cacert", certificates() / "ca.pem",
             *options, *self.curl_options, self.url + path + ("?" + urllib.parse.urlencode(params) if params else "")],
            input=body.encode() if isinstance(body, str) else body, stdout=subprocess.PIPE)
        answer.check_returncode()
        stream = io.BytesIO(answer.stdout)
        protocol, status = stream.readline().split()[:2]
        assert protocol == b"HTTP/2"
        return Response(int(status), http.client.parse_headers(stream), stream.read())

    def command(self, *arguments):
        return [f"{apxs('SBINDIR')}/{apxs('TARGET')}", "-d", self.folder, "-f", "httpd.conf", *arguments]

    def environment(self):
        # Where DBDParams names no host, libpq must not try the machine's own server.
        return clean_environment(LD_PRELOAD=os.environ.get("XQUERY_PRELOAD", ""),
                                 PGHOST=str(self.database.postgres.folder), PGPORT="5432")

    def check_config(self, *arguments):
        """Run `httpd -t`, and return the finished process, with all its output in `stdout`."""
        return subprocess.run(self.command("-t", *arguments), env=self.environment(), text=True,
                              stdout=subprocess.PIPE, stderr=subprocess.STDOUT)

    def start(self):
        with open(self.folder / "error.log", "ab") as log:
            self.process = subprocess.Popen(self.command("-DFOREGROUND"), env=self.environment(), stderr=log,
                                            start_new_session=True)
        wait_until(lambda: (self.folder / "httpd.pid").exists() or self.process.poll() is not None, "httpd")
        assert self.process.poll() is None, self.log

    def stop(self):
        # httpd loses a signal that comes while it restarts.
        while self.process and self.process.poll() is None:
            self.process.terminate()
            with contextlib.suppress(subprocess.TimeoutExpired):
                self.process.wait(10)
        self.process = None

    def restart_gracefully(self):
        self.process.send_signal(signal.SIGUSR1)

    @property
    def log(self):
        return (self.folder / "error.log").read_text(errors="replace")

    def expect_log(self, *patterns):
        self.expected += patterns

    def children(self):
        """The process ids of httpd's children."""
        return [int(pid) for pid in subprocess.getoutput(f"pgrep -P {self.process.pid}").split()]

    def signal_children(self, number):
        for pid in self.children():
            os.kill(pid, number)

    def peak_memory(self):
        """The most that any child has had resident, in megabytes."""
        statuses = [Path(f"/proc/{pid}/status").read_text() for pid in self.children()]
        return max(int(re.search(r"VmHWM:\s*(\d+)", status)[1]) for status in statuses) / 1024

    def add_port(self, definition, name=None):
        """Write a port file from text or bytes, and return the port's path."""
        name = name or f"port{len(list((self.folder / 'ports').iterdir()))}"
        file = self.folder / "ports" / f"{name}.yaml"
        file.write_bytes(definition.encode() if isinstance(definition, str) else definition)
        file.chmod(0o644)
        return f"/port/{name}"


class Demo(Client):
    """scripts/demo with the given arguments, as a context manager. `commands` are those that it printed."""

    def __init__(self, *arguments):
        super().__init__(free_port())
        self.arguments = arguments

    def __enter__(self):
        command = [ROOT / "scripts/demo", "--listen", f"127.0.0.1:{self.port}", *self.arguments]
        self.process = subprocess.Popen(command, env=clean_environment(XQUERY_MODULE=str(MODULE)), text=True,
                                        stdout=subprocess.PIPE)
        self.output = ""
        while "Ctrl-C" not in self.output:
            line = self.process.stdout.readline()
            assert line, "the demo did not start"
            self.output += line
        self.commands = re.findall(r"^ +(curl .*)", self.output, re.M)
        self.folder = Path(re.search(r"The log is (.*)/error.log", self.output)[1])
        return self

    def __exit__(self, *_):
        unexpected = unexpected_lines((self.folder / "error.log").read_text(errors="replace"))
        self.process.terminate()
        self.process.communicate()
        assert not unexpected, "unexpected in the error log:\n" + "\n".join(unexpected[:40])
