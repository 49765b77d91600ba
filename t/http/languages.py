"""One way to ask each language, for the tests of what must hold in all of them."""

import base64
import hashlib
import json
import threading

ADDING_PORT = threading.Lock()


def login(user, password="any"):
    """The header of Basic authentication; none for no user."""
    return {"Authorization": "Basic " + base64.b64encode(f"{user}:{password}".encode()).decode()} if user else {}


# Each of these returns a request: a function of a server and, optionally, headers.

def get(path, params=None):
    return lambda server, headers=None: server.get(path, params, headers)


def port(definition, query="", **body):
    name = hashlib.sha1(definition.encode()).hexdigest()

    def send(server, headers=None):
        with ADDING_PORT:
            if not (server.folder / f"ports/{name}.yaml").exists():
                server.add_port(definition, name)
        path = f"/port/{name}?{query}"
        return server.post_json(path, body, headers=headers) if body else server.get(path, headers=headers)
    return send


def mql(query, **params):
    return get("/api/service/mqlread", {"query": json.dumps({"query": query}), **params})


def emql(query, **params):
    return mql(query, extended="true", **params)


def mqlwrite(query):
    return lambda server, headers=None: server.post_json("/api/service/mqlwrite", {"query": query}, headers=headers)


def tql(entity, text, **options):
    return get(f"/api/{entity}", {"tql": text, **{f"${name}": value for name, value in options.items()}})


def odata(entity, **options):
    return get(f"/api/{entity}", {f"${name}": value for name, value in options.items()})


def comprehension(text, **params):
    return get("/api/service/query", {"q": text, **params})


# For each language: a request for one column of a table, and how to take that column's values from the answer.
COLUMN_READERS = {
    "port": (lambda table, column: port(f"{{entity: {table}, select: {column}}}"),
             lambda answer, column: [row[column] for rows in answer.values() for row in rows]),
    "mql": (lambda table, column: mql([{"type": f"/public/{table}", column: None}]),
            lambda answer, column: [row[column] for row in answer["result"]]),
    "emql": (lambda table, column: emql([{"type": f"/public/{table}", column: None, f"max:{column}": None}]),
             lambda answer, column: [row[column] for row in answer["result"]]),
    "tql": (lambda table, column: tql(table, f"GROUP BY {column} {{ COUNT }}"),
            lambda answer, column: list(*answer["Results"].values())),
    "odata": (lambda table, column: odata(table, select=column),
              lambda answer, column: [row[column] for row in answer["Items"]]),
    "comprehension": (lambda table, column: comprehension(f"r.{column} for r in {table}"),
                      lambda answer, column: answer["result"]),
}
LANGUAGES = list(COLUMN_READERS)


def ask_column(server, language, table, column, headers=None):
    return COLUMN_READERS[language][0](table, column)(server, headers)


def read_column(server, language, table, column, headers=None):
    """The values of a text column, which must all differ, in order."""
    reply = ask_column(server, language, table, column, headers)
    assert reply.status == 200 and "/api/status/error" not in reply.text, reply.text
    return sorted(COLUMN_READERS[language][1](reply.json(), column))


def is_denied(reply):
    """Whether a reply is a refusal for want of rights, in its language's own form."""
    if "/api/status/" in reply.text:
        return [message["code"] for message in reply.json().get("messages", [])] == ["/api/status/error/mql/access"]
    return reply.status == 403


def rows(server, request):
    """The list in any language's answer, which must be no error."""
    reply = request(server)
    assert reply.status == 200 and "/api/status/error" not in reply.text, reply.text
    answer = reply.json()
    return next(answer[key] for key in ["Items", "result", "Results", *answer] if key in answer)


def numbers(server, request):
    return [row["n"] if isinstance(row, dict) else row for row in rows(server, request)]
