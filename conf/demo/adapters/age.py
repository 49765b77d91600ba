#!/usr/bin/env python3
"""An Extended MQL adapter that gives a person's age in whole years. Copy it to start your own.

    python3 age.py 8090

    XQueryAdapterAllow http://127.0.0.1:8090/
    XQueryExtension /public/identity/age http://127.0.0.1:8090/age help=on
"""

import json
import operator
import sys
from datetime import date
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any
from urllib.parse import parse_qsl

HELP = """\
age
===

A person's age in whole years: ``"age": null``. It can be compared: ``"age>=": 40``.

For the age on another day than today::

  "age": {"on": "2025-01-01", "years": null}
"""

COMPARISONS = {"=": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le, ">": operator.gt,
               ">=": operator.ge, "|=": lambda age, choices: age in choices}


def pre() -> dict[str, Any]:
    """The MQL whose answers fetch needs."""
    return {"birthdate": None}


def fetch(params: dict[str, Any], people: list[dict[str, Any]]) -> dict[str, Any]:
    """A result under each guid. Someone who fails a constraint gets none, which drops that match."""
    query = params.get("query")
    constraints = params.get("constraints", []) + ([("=", query)] if isinstance(query, int) else [])
    day = date.fromisoformat(query["on"]) if isinstance(query, dict) and query.get("on") else date.today()
    results = {}
    for person in people:
        if person["birthdate"]:
            born = date.fromisoformat(person["birthdate"])
            age = day.year - born.year - ((day.month, day.day) < (born.month, born.day))
            if all(COMPARISONS[name](age, operand) for name, operand in constraints):
                results[person["guid"]] = {"on": str(day), "years": age} if isinstance(query, dict) else age
    return results


def answer(form: dict[str, str]) -> tuple[str, str]:
    """The content type and the body of the reply."""
    if form.get("call") == "help":
        return "text/x-rst; charset=utf-8", HELP
    try:
        reply = pre() if form["call"] == "pre" else fetch(json.loads(form["params"]), json.loads(form["args"]))
    except (KeyError, TypeError, ValueError) as error:
        reply = {":error": f"age cannot use this query: {error}"}
    return "application/json", json.dumps(reply)


class Handler(BaseHTTPRequestHandler):
    # Keep connections open between calls, and send each reply without delay.
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_POST(self) -> None:
        form = dict(parse_qsl(self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()))
        content_type, text = answer(form)
        body = text.encode()
        self.send_response(200)
        self.send_header("Content-Type", content_type)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_request(self, code: int | str = "-", size: int | str = "-") -> None:
        """Log only failures."""


class Server(ThreadingHTTPServer):
    request_queue_size = 64


if __name__ == "__main__":
    with Server(("127.0.0.1", int(sys.argv[1]) if sys.argv[1:] else 0), Handler) as server:
        print(f"http://127.0.0.1:{server.server_port}", flush=True)
        server.serve_forever()
