"""An HTTP server of Extended MQL adapters, which a test defines and whose calls it can inspect."""

import dataclasses
import http.client
import json
import operator
import ssl
import threading
import urllib.parse
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


@dataclasses.dataclass
class Call:
    target: str
    form: dict
    headers: http.client.HTTPMessage
    connection: int

    def __getattr__(self, field):
        """A form field's JSON: call.params, call.args."""
        return json.loads(self.form[field])

    @property
    def phase(self):
        return self.form["call"]

    def for_each(self, compute):
        """A reply to fetch, with no result where `compute` gives None."""
        return {arg["guid"]: value for arg in self.args if (value := compute(arg)) is not None}


@dataclasses.dataclass
class Raw:
    """A reply that is not 200 with JSON. A body that is a list of bytes is sent with no length."""

    body: object
    status: int = 200
    headers: dict = dataclasses.field(default_factory=dict)


HANG_UP = object()
OPERATORS = {"=": operator.eq, "<": operator.lt, ">": operator.gt}


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_POST(self):
        form = dict(urllib.parse.parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        call = Call(self.path, form, self.headers, self.client_address[1])
        self.server.calls.append(call)
        reply = self.server.routes.get(self.path.partition("?")[0], lambda _: Raw(b"no adapter", 404))(call)
        if reply is HANG_UP:
            self.close_connection = True
        else:
            self.send(reply if isinstance(reply, Raw) else Raw(json.dumps(reply).encode()))

    def send(self, reply):
        is_stream = isinstance(reply.body, list)
        framing = {"Connection": "close"} if is_stream else {"Content-Length": len(reply.body)}
        self.send_response(reply.status)
        for name, value in {**reply.headers, **framing}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.writelines(reply.body if is_stream else [reply.body])

    def handle(self):
        try:
            super().handle()
        except ConnectionError:
            pass  # The module has stopped waiting.

    def log_message(self, *_):
        pass


class Adapters(ThreadingHTTPServer):
    """As a context manager it serves `routes`, from a path to a function of a Call, on a loopback port."""

    request_queue_size = 64

    def __init__(self, routes=None, certificates=None):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        if certificates:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificates / "server.pem", certificates / "server.key")
            self.socket = context.wrap_socket(self.socket, server_side=True)
            self.url = self.url.replace("http", "https")
        self.routes = dict(routes or {})
        self.calls = []

    def __enter__(self):
        threading.Thread(target=self.serve_forever, kwargs={"poll_interval": 0.02}).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def calls_of(self, phase):
        return [call for call in self.calls if call.phase == phase]


def column(name, compute=lambda value: value):
    """An adapter that gives compute(the column `name`), enforces `>`, `<` and literals, and has none for null."""

    def adapter(call):
        if call.phase == "pre":
            return {name: None}
        query = call.params.get("query")
        tests = call.params.get("constraints", []) + ([("=", query)] if isinstance(query, (int, str)) else [])

        def result(arg):
            value = None if arg[name] is None else compute(arg[name])
            return value if value is not None and all(OPERATORS[op](value, side) for op, side in tests) else None

        return call.for_each(result)

    return adapter


def read(server, query, headers=None, **envelope):
    """The response to an extended query."""
    return server.post_json("/api/service/mqlread", {"query": query, "extended": True, **envelope},
                            headers=headers).json()


def result(server, query, **options):
    response = read(server, query, **options)
    assert "result" in response, response
    return response["result"]


def failure(response, kind, phrase):
    """Check that a response is that failure, and return its message."""
    assert response["code"] == "/api/status/error" and "result" not in response, response
    [message] = response["messages"]
    assert (message["code"], phrase in message["message"]) == (f"/api/status/error/{kind}", True), message
    return message
