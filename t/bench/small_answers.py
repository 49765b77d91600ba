"""Requests a second for small answers, beside the peers, a static file and pgbench."""

import contextlib
import functools
import json
import os
import subprocess
from decimal import Decimal

import questions
from servers import Client, clean_environment, free_port, wait_until
from tools import HERE, alternate, load, module, pgbench, report, shop

# Node.js uses one core unless it is given more processes, so each peer runs both ways.
PEERS = dict.fromkeys(["Fastify", "PostGraphile"], sorted({1, os.cpu_count()}))
# With these as the connection's defaults, a transaction needs no settings of its own.
PRESETS = ("-c jit=off -c default_transaction_read_only=on -c statement_timeout=60s "
           "-c client_connection_check_interval=1s")
RECORDS = {"one": 1, "nested": 610, "page": 25}
TITLES = {"one": "One row by key", "nested": "10 customers, 100 purchases, 500 items", "page": "A sorted page of 25"}


def is_up(client):
    with contextlib.suppress(OSError):
        return client.get("/")


@contextlib.contextmanager
def peer(name, processes, database):
    client = Client(free_port())
    environment = clean_environment(NODE_ENV="production", PGHOST=str(database.postgres.folder),
                                    PGDATABASE=database.name, PGUSER=database.user)
    command = ["node", HERE / "peers.js", name, str(processes), str(client.port), json.dumps(questions.STATEMENTS)]
    with subprocess.Popen(command, env=environment) as process:
        try:
            wait_until(lambda: is_up(client), name)
            yield client
        finally:
            process.terminate()


def check_same_data(question, contenders):
    for n in 0, 1, 999:
        answers = {}
        for name, (client, request) in contenders.items():
            path, body = request(questions.KEYS[question](n))
            reply = client.request("POST" if body else "GET", path, None, body, {"Content-Type": "application/json"})
            assert reply.status == 200, (name, reply.text)
            answers[name] = questions.records(reply.json(parse_float=Decimal))
            assert answers[name] == answers["port"], f"{name} gives other data for {path}: {reply.text[:500]}"
        assert len(answers["port"]) == RECORDS[question]


def compare_rates(question, postgres, options):
    database = shop(postgres)
    with contextlib.ExitStack() as running:
        httpd = running.enter_context(module(database))
        contenders = {}
        for name, request in questions.REQUESTS[question].items():
            if name not in PEERS:
                contenders[name] = httpd, request
            for processes in PEERS.get(name, []):
                client = running.enter_context(peer(name, processes, database))
                contenders[f"{name}, {processes} process{'es' * (processes > 1)}"] = client, request
        worker = running.enter_context(module(database, mpm="worker"))
        contenders["port, worker MPM"] = worker, questions.REQUESTS[question]["port"]
        preset = running.enter_context(module(database, f"DBDParams \"{database.conninfo} options='{PRESETS}'\""))
        contenders["port, settings in DBDParams"] = preset, questions.REQUESTS[question]["port"]
        check_same_data(question, contenders)

        keys = [questions.KEYS[question](n) for n in range(1000)]
        measures = {name: load(client, map(request, keys), httpd.folder / name, options.seconds)
                    for name, (client, request) in contenders.items()}
        if question == "one":
            measures["static file"] = load(httpd, [("/tiny.json", None)], httpd.folder / "static", options.seconds)
        if question != "page":
            statement = questions.STATEMENTS[question]
            measures["pgbench"] = pgbench(database, statement, httpd.folder / "sql", options.seconds)
        results = alternate(measures, options.rounds)
        if question == "one":
            rates = zip(results["static file"], results["pgbench"])
            results["the limit: both of those"] = [1 / (1 / static + 1 / sql) for static, sql in rates]
        report(TITLES[question], "requests/s", results)


WORK = {question: functools.partial(compare_rates, question) for question in TITLES}
