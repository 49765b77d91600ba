"""Asking mqlread, for the tests of MQL."""

import json
from decimal import Decimal

PATH = "/api/service/mqlread"


def respond(server, query, **envelope):
    """The response to a query. One given as text is sent as it is, so that its numbers keep their digits."""
    text = query if isinstance(query, str) else json.dumps(query)
    members = [f'"query": {text}', *(f'"{key}": {json.dumps(value)}' for key, value in envelope.items())]
    reply = server.request("POST", PATH, body="{" + ", ".join(members) + "}",
                           headers={"Content-Type": "application/json"})
    assert reply.status == 200, reply.text
    return reply.json(parse_float=Decimal)


def read(server, query, **envelope):
    response = respond(server, query, **envelope)
    assert response["code"] == "/api/status/ok", response
    return response["result"]


def failure(server, query, **envelope):
    """The one message of a query that fails, with its `kind` added."""
    response = respond(server, query, **envelope)
    assert response["code"] == "/api/status/error", response
    server.expect_log(response["transaction_id"])
    (message,) = response["messages"]
    return {**message, "kind": message["code"].removeprefix("/api/status/error/")}


def identities(server, table, constraints):
    """What follows the type in the ids of a table's matches."""
    prefix = f"/public/{table}/"
    rows = read(server, [{"type": prefix[:-1], "id": None, **constraints}])
    return [row["id"].removeprefix(prefix) for row in rows]


def pages(server, clause):
    """Each page of the root `[clause]`."""
    cursor = True
    while cursor:
        response = respond(server, [clause], cursor=cursor)
        assert response["code"] == "/api/status/ok", response
        yield response["result"]
        cursor = response["cursor"]


def statements(server, query, **envelope):
    """The statements that a query runs, with their measured plans. This needs XQueryExplain."""
    reply = server.get(PATH, {"query": json.dumps({"query": query, **envelope}), "$explain": "analyze"})
    return reply.json()["statements"]
