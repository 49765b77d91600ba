"""A hundred thousand requests of every kind leave a child as they found it."""

import collections
import concurrent.futures
import contextlib
import json
import os
import re
from pathlib import Path

from servers import wait_until
from workload import LANGUAGES, SANITIZED, SCHEMA, add_ports, as_api

# A sanitizer holds freed memory back, so under one only the descriptors and statements tell anything.
REQUESTS = 10000 if SANITIZED else 100000
CLIENTS = 2
MOST_PREPARED = 128


def request_number(n):
    """The method, target and body of one request, and the statuses that it may get."""
    language = LANGUAGES[n // 20 % len(LANGUAGES)]
    if n % 20 == 0:
        return "GET", language.distinct(n // 20 // len(LANGUAGES)), None, {200}
    if n % 20 < 4:
        return "GET", language.url(last=f"bad{n}"), None, {200 if language.has_envelope else 400}
    if n % 20 < 7:
        return "GET", language.url(f"absent{n}"), None, {200} if language.has_envelope else {400, 404}
    if n % 20 < 10:
        return "POST", "/port/item", f'{{"constraints": [["item", {n}]', {400}
    if n % 100 == 10:
        return "POST", "/port/item", '{"new": {"item": [{"code": 1, "label": "taken"}]}}', {400, 409}
    if n % 100 == 30:
        part = {"id": str(n // 100 % CLIENTS)}
        change = {"old": {"part": [part]}, "new": {"part": [{**part, "item": str(n % 7 + 1)}]}}
        return "POST", "/port/part", json.dumps(change), {200}
    if n % 100 == 50:
        return "GET", f"/port/nested?item={n % 101}&:FORMAT=text/{['csv', 'html', 'plain'][n % 3]}", None, {200}
    return "GET", language.url(last=n % 3), None, {200}


def send_all(server, numbers):
    statuses = collections.Counter()
    with contextlib.closing(server.connect()) as connection:
        for n in numbers:
            method, target, body, expected = request_number(n)
            connection.request(method, target, body, {"Content-Type": "application/json"} if body else {})
            reply = connection.getresponse()
            text = reply.read()
            assert reply.status in expected, (target, body, text)
            statuses[reply.status] += 1
    return statuses


def run(server, first, last):
    with concurrent.futures.ThreadPoolExecutor(CLIENTS) as threads:
        shares = [[n for n in range(first, last) if n // 100 % CLIENTS == client] for client in range(CLIENTS)]
        return sum(threads.map(lambda share: send_all(server, share), shares), collections.Counter())


def resident_kilobytes(pid):
    return int(re.search(r"RssAnon:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1])


def descriptors(pid):
    """How many are open; or, where only root may list them, the size of their table."""
    if os.access(f"/proc/{pid}/fd", os.R_OK):
        return len(os.listdir(f"/proc/{pid}/fd"))
    return int(re.search(r"FDSize:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1])


def test_nothing_grows(postgres, serve):
    database = postgres.create(SCHEMA + "create view kept as select count(*) as statements from pg_prepared_statements")
    server = add_ports(serve(as_api(database), "XQueryWrites On\nDBDMin 2\nDBDKeep 2\nDBDMax 2"))
    server.add_port("part", "part")
    kept = server.add_port("kept")
    statuses = run(server, 0, REQUESTS // 5)
    [child] = server.children()
    memory, files = resident_kilobytes(child), descriptors(child)
    statuses += run(server, REQUESTS // 5, REQUESTS)
    assert sum(statuses.values()) == REQUESTS and server.children() == [child]
    print(f"{memory} kB and {files} descriptors, then {resident_kilobytes(child)} kB and {descriptors(child)}")
    assert SANITIZED or resident_kilobytes(child) - memory < 1500
    wait_until(lambda: descriptors(child) <= files, "the clients' sockets to close", seconds=20)
    assert MOST_PREPARED // 2 < server.get(kept).json()["kept"][0]["statements"] <= MOST_PREPARED
