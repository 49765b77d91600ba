"""
The largest request of each shape that the limits allow, and one past them. Each is answered or refused by name,
and takes at most 256 MB in httpd's child and in the backend.
"""

import functools
import json
import re
import urllib.parse
from pathlib import Path

import pytest

from limits import LIMITS
from workload import SANITIZED, SCHEMA, as_api, backends

BODY, VALUES, LIST, STRING = (LIMITS[f"MAX_{name}"] for name in ["BODY", "JSON_VALUES", "LIST", "STRING"])
NODES = LIMITS["MAX_NODES"]
MOST_MEGABYTES = 256
PORT, MQLREAD, QUERY = "/port/item", "/api/service/mqlread", "/api/service/query"
COLUMNS = "abcdefghijklm"


@pytest.fixture(scope="module")
def database(postgres):
    return as_api(postgres.create(SCHEMA + f"""
        alter role api reset enable_sort;
        create table wide (n serial primary key, {", ".join(f"{name} int" for name in COLUMNS)});
        create table note (n serial primary key, body text, tags int[]);
        grant all on all sequences in schema public to api;
        analyze"""))


def repeated(piece, most_values=VALUES, most_bytes=BODY):
    """As many copies, with commas between, as fit in a body."""
    values = 1 + piece.count(":") + (piece.count(",") + 1 if piece.startswith("[") and piece != "[]" else 0)
    return ",".join([piece] * min((most_values - 20) // values, (most_bytes - 200) // (len(piece) + 1)))


def post(path, text, kind="json"):
    return lambda server: server.request("POST", path, body=text(), headers={"Content-Type": f"application/{kind}"})


def form(path, text):
    return post(path, text, "x-www-form-urlencoded")


def python(text, **parameters):
    return post(QUERY, lambda: json.dumps({"q": text(), **{name: value() for name, value in parameters.items()}}))


def mql(clause):
    return post(MQLREAD, lambda: json.dumps({"query": [{"type": "/public/item", "code": 1, **clause()}]}))


def rest(option, text):
    return lambda server: server.get("/api/item", {option: text(), "$inlinecount": "none"})


def calculated(text):
    return lambda server: server.get(server.add_port(json.dumps(["item?code=1", f"item.x := {text()}"])))


def nested(count, wrap, innermost):
    """`wrap(level, inner)` for each level, from the outermost, 0."""
    return functools.reduce(lambda inner, level: wrap(level, inner), reversed(range(count)), innermost)


def tenfold(count, innermost="label"):
    return nested(count, lambda _, inner: f"replace({inner},'e','eeeeeeeeee')", innermost)


def parts(level, outermost, step):
    return f"v{level - 1}{step}item{step}part" if level else f"{outermost}part"


def sums(depth):
    return python(lambda: nested(depth, lambda at, inner: f"sum({inner} for v{at} in {parts(at, 'r.', '.')})", "1")
                  + " for r in item if r.code == 1")


def quantified(depth, *kinds):
    """A chain of `all`s is one negation around joins. Each change to `any` or back is another."""
    return rest("$filter", lambda: nested(
        depth, lambda at, inner: f"{parts(at, '', '/')}/{kinds[at % len(kinds)]}(v{at}: {inner})", "code ne 0"))


def alternatives(depth):
    return rest(
        "tql", lambda: "code=0 OR part IN { number=-1 OR item IN { " * (depth // 2) + "code=0" + " } }" * (depth // 2))


RECORD = "{" + ",".join(f'"{name}":1' for name in COLUMNS) + "}"
MANY_KEYS = "{" + ",".join(f'"{n:x}":0' for n in range(70)) + "}"
DEPTH = LIMITS["MAX_CORRELATED"]

# Each has what its refusal must say, or None if it is to be answered.
SHAPES = {
    **{f"{piece[:6]} to {name}, {size}": (
        post(path, lambda piece=piece, start=start, end=end, most=most: f"{start}[{repeated(piece, most)}]{end}"),
        str(VALUES) if size == "too many" else None)
       for name, path, start, end in [("a port", PORT, '{"new": {"id": "1", "own": ', "}}"),
                                      ("MQL", MQLREAD, '{"query": {"id": "/public/item/1"}, "own": ', "}"),
                                      ("Python", QUERY, '{"q": "r for r in item", "own": ', "}")]
       for piece, size, most in [("{}", "too many", BODY), ("{}", "most", VALUES), ("[]", "most", VALUES),
                                 ("[[0]]", "most", VALUES * 2 // 3), (MANY_KEYS, "most", VALUES)]},
    "fields of JSON":
        (form(QUERY, lambda: "&".join(f"p{n}=[{repeated('{}', 200)}]" for n in range(30000))), str(VALUES)),
    "parameters of JSON": (form(MQLREAD, lambda: "&".join(f"{name}=[{repeated('{}')}]"
                                                          for name in ["query", "lang", "cursor"])), str(VALUES)),
    "two slices": (form(PORT, lambda: f"old=[{repeated('{}')}]&new=[{repeated('{}')}]"), str(VALUES)),
    "empty fields": (form(PORT, lambda: "a&" * (BODY // 2)), str(LIST)),
    "escapes": (post(PORT, lambda: '{"new": {"id": "1", "own": [%s]}}' % repeated(r'"\n"')), None),
    "records": (post("/port/wide", lambda: '{"new": [%s]}' % ",".join([RECORD] * LIST)), None),
    "a long value": (post("/port/note", lambda: json.dumps({"new": {"body": "x" * (BODY - 99)}})), None),
    "a long array": (post("/port/note", lambda: '{"new": {"tags": [%s]}}' % repeated("0")), None),
    "arrays as text":
        (post("/port/note", lambda: '{"new": [%s]}' % repeated('{"tags": "[%s]"}' % repeated("0", 9999), LIST)), None),
    "arguments": (post(PORT, lambda: '{"constraints": [["item.code", [%s]]]}' % repeated("1")), "at most"),
    "query strings": (post(PORT, lambda: '{"constraints": [%s]}' % repeated('"%s"' % ("a=&" * LIST))), "at most"),
    "constraints":
        (post(PORT,
              lambda: json.dumps({"constraints": [[f"item.{name}", "eq", ["1"] * LIST] for name in ["code", "label"]]
                                  + [["item", "eq", ["1"] * LIST]]})), None),
    "a long path": (post(PORT, lambda: '{"constraints": [["%s", 1]]}' % ("." * (BODY - 99))), "Got"),
    "a long identity":
        (post(PORT, lambda: '{"constraints": [["item", "%s"]]}' % ("'" * (BODY - 99))), "Failed to convert"),
    "listed values": (mql(lambda: {f"p{n}:code|=": [*range(LIST - 1)] for n in range(5)}), None),
    "listed ids":
        (mql(lambda: {f"p{n}:id|=": [f"/public/item/{at}" for at in range(LIST - 1)] for n in range(5)}), None),
    "keys": (mql(lambda: {f"p{n}:code>": -n for n in range(LIMITS["MAX_MQL_KEYS"] - 9)}), None),
    "a long key": (mql(lambda: {"x" * (BODY - 99): None}), "at most"),
    "a long sort key": (mql(lambda: {"sort": "." * (BODY - 99)}), "sort"),
    "sibling lists": (mql(lambda: {f"p{n}:part": [{"number": None}] for n in range(1000)}), None),
    "nested lists":
        (mql(lambda: nested(14, lambda _, inner: {"part": [{"limit": 1, "item": inner}]}, {"code": 1})), None),
    "envelopes": (post(MQLREAD, lambda: json.dumps({"queries": {
        n: {"query": [{"type": "/public/item", "code|=": [*range(1400)], "limit": 1}]} for n in range(1000)}})), None),
    "TQL's alternatives": (rest("tql", lambda: " OR ".join(f"code={n}" for n in range(NODES // 3 - 9))), None),
    "$filter's alternatives":
        (rest("$filter", lambda: " or ".join(f"code eq {n}" for n in range(NODES // 3 - 9))), None),
    "more alternatives": (rest("tql", lambda: " OR ".join(["code=1"] * 60000)), str(NODES)),
    "many sub-queries":
        (rest("$filter", lambda: " or ".join(f"part/any(p: p/number eq {n})" for n in range(2000))), None),
    "a list in Python": (python(lambda: "r.code for r in item if r.code in p", p=lambda: [*range(LIST)]), None),
    "a long list in Python":
        (python(lambda: "r.code for r in item if r.code in p", p=lambda: [0] * (VALUES - 9)), str(LIST)),
    "lists of lists in Python": (python(lambda: "len(p) for r in item", p=lambda: [[0] * 1000] * 1400), "too large"),
    "a list used often": (python(lambda: "r.code for r in item if " + " or ".join(["r.code in p"] * 400),
                                 p=lambda: [*range(LIST)]), "too large"),
    "tokens": (python(lambda: "r.code for r in item if r.code in [%s]" % ",".join(["1"] * LIST)), None),
    "a long name": (python(lambda: f"r.{'x' * (BODY - 99)} for r in item"), "no attribute"),
    "sums": (sums(DEPTH), None), "deeper sums": (sums(30), f"{DEPTH} levels"),
    "alls": (quantified(DEPTH, "all"), None), "deeper alls": (quantified(60, "all"), None),
    "alls and anys": (quantified(DEPTH, "all", "any"), None),
    "deeper alls and anys": (quantified(30, "all", "any"), f"{DEPTH} levels"),
    "nested alternatives": (alternatives(DEPTH), None), "deeper alternatives": (alternatives(30), f"{DEPTH} levels"),
    "floor divisions": (python(lambda: "r.code" + "//1" * 100 + " for r in item"), None),
    "more floor divisions": (python(lambda: "r.code" + "//1" * 400 + " for r in item"), "too deep"),
    "replacing in $filter": (rest("$filter", lambda: f"code eq 1 and length({tenfold(5)}) gt 0"), None),
    "more in $filter": (rest("$filter", lambda: f"length({tenfold(9)}) gt 0"), "a computed string may have at most"),
    "more of a literal":
        (rest("$filter", lambda: f"""length({tenfold(9, "'e'")}) gt 0"""), "a computed string may have at most"),
    "replacing in a port": (calculated(lambda: f"length({tenfold(9)})"), "a computed string may have at most"),
    "the longest string": (python(lambda: f"len('a' * ({STRING} // r.code)) for r in item if r.code == 1"), None),
    "eight of them":
        (python(lambda: f"({','.join([f'(r.label * {STRING // 6})'] * 8)}) for r in item if r.code == 1"), "at most"),
    "their lengths":
        (python(lambda: "+".join(f"len(str({n}) * {STRING // 2})" for n in range(99)) + " for r in item"), "at most"),
    "splitting one": (python(lambda: f"len((',' * {STRING}).split(',')) for r in item if r.code == 1"), "at most"),
    "a parameter given often": (python(lambda: f"({','.join(['p + r.label'] * 99)}) for r in item",
                                       p=lambda: "x" * (BODY - 9999)), "too large"),
    "joining long strings":
        (python(lambda: f"len(''.join(r.label * {STRING // 100} for r in item)) for n in [1]"), "at most"),
    "joining many":
        (python(lambda: "len(''.join(a.label * 9 for a in item for b in item for c in item)) for n in [1]"), "at most"),
    "a long separator":
        (python(lambda: f"len(('x' * {STRING // 8}).join(r.label for r in item)) for n in [1]"), "at most")}


def peak_of_backends(database):
    statuses = [Path(f"/proc/{pid}/status").read_text() for pid in backends(database, "pid <> pg_backend_pid()")]
    return max(int(re.search(r"VmHWM:\s*(\d+)", status)[1]) for status in statuses) / 1024


@pytest.mark.parametrize("shape", SHAPES)
def test_a_request_is_bounded(serve, database, shape):
    send, refusal = SHAPES[shape]
    server = serve(database,
                   "XQueryWrites On\nXQueryTimeout 120\nLimitRequestLine 2000000\nLimitRequestFieldSize 2000000")
    for table in "item", "wide", "note":
        server.add_port(table, table)
    assert server.get("/api/item/1").status == 200
    reply = send(server)
    is_refused = reply.status != 200 or b"/api/status/error" in reply.body[:99]
    peaks = {"child": server.peak_memory(), "backend": peak_of_backends(database)}
    print(shape, peaks)
    assert is_refused == (refusal is not None) and reply.status < 500, reply.text[:300]
    assert not refusal or refusal in reply.text, reply.text[:300]
    assert SANITIZED or max(peaks.values()) < MOST_MEGABYTES, peaks


def test_a_held_answer_has_a_bound(serve, database):
    server = serve(database, "XQueryMaxRows 1000\nXQueryTimeout 300")
    reply = server.get(QUERY + "?" + urllib.parse.urlencode({"q": f"r.label * {STRING // 8} for r in item"}))
    assert reply.status == 400 and str(LIMITS["MAX_SPOOL"]) in reply.text
