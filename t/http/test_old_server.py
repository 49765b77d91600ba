"""A PostgreSQL that is too old, played by a relay that changes the version which the real one reports."""

import contextlib
import dataclasses
import select
import socket
import socketserver
import struct
import threading

import pytest

from languages import LANGUAGES, ask_column, mqlwrite, port, read_column
from servers import Database


class Relay(socketserver.BaseRequestHandler):
    def handle(self):
        with socket.socket(socket.AF_UNIX) as backend, contextlib.suppress(ConnectionError):
            backend.connect(self.server.backend)
            while True:
                if self.request in select.select([self.request, backend], [], [])[0]:
                    if not (data := self.request.recv(65536)):
                        return
                    backend.sendall(data)
                elif head := backend.recv(5, socket.MSG_WAITALL):
                    kind, length = struct.unpack("!ci", head)
                    body = backend.recv(length - 4, socket.MSG_WAITALL) if length > 4 else b""
                    if kind == b"S" and body.startswith(b"server_version\0"):
                        body = f"server_version\0{self.server.version}\0".encode()
                    self.request.sendall(struct.pack("!ci", kind, len(body) + 4) + body)
                else:
                    return


@dataclasses.dataclass
class Relayed(Database):
    port: int = 0

    @property
    def conninfo(self):
        return f"host=127.0.0.1 port={self.port} dbname={self.name} user={self.user} sslmode=disable gssencmode=disable"


@pytest.fixture
def claiming(postgres):
    """A function that gives a database whose server claims to be of some version."""
    database = postgres.create("create table note (body text primary key); insert into note values ('a')")
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay) as relay:
        relay.daemon_threads = True
        relay.backend = str(postgres.folder / ".s.PGSQL.5432")
        threading.Thread(target=relay.serve_forever, args=[0.02]).start()

        def claim(version):
            relay.version = version
            return Relayed(postgres, database.name, port=relay.server_address[1])
        yield claim
        relay.shutdown()


@pytest.mark.parametrize("version", ["12.22", "9.6.24"])
def test_the_client_the_log_and_the_dump_say_why(claiming, serve, version):
    message = "The database is too old: mod_xquery needs PostgreSQL 13 or later"
    server = serve(claiming(version), "XQueryWrites On")
    server.expect_log(message)
    replies = [ask_column(server, language, "note", "body") for language in LANGUAGES]
    for reply in [*replies, port("note", new={"body": "b"})(server), mqlwrite({"id": None})(server)]:
        assert reply.status == 503 and message in reply.text and version not in reply.text, reply.text
    assert f"{message} (the server is version {version})" in server.log
    dump = server.check_config("-D", "DUMP_XQUERY")
    assert dump.returncode == 1 and f"FAILED: {message} (the server is version {version})" in dump.stdout


def test_the_oldest_version_is_served(claiming, serve):
    assert read_column(serve(claiming("13.0")), "port", "note", "body") == ["a"]
