"""Compare mod_xquery with its peers and with the limits of the machine. docs/performance.md has the method."""

import argparse
import contextlib
import csv
import functools
import json
import os
import re
import statistics
import subprocess
import time
from decimal import Decimal
from pathlib import Path

import large_schema
import questions
from servers import ROOT, Client, Httpd, Postgres, clean_environment, free_port, postgres_bin, wait_until

HERE = Path(__file__).resolve().parent
CONNECTIONS = 8
RECHECK_SECONDS = 2
# A new backend is slow until it has touched the shared buffers. pgbench makes new ones for each measurement.
WARM_ROUNDS = 2
PGBENCH_WARM_SECONDS = 6
# Node.js uses one core unless it is given more processes, so each peer runs both ways.
PEERS = dict.fromkeys(["Fastify", "PostGraphile"], sorted({1, os.cpu_count()}))
# The section is as Debian has it. Without one, httpd would search every folder for .htaccess.
DIRECTIVES = """
<Directory />
    Options FollowSymLinks
    AllowOverride None
</Directory>
XQueryTimeout 600
"""
RECORDS = {"one": 1, "nested": 610, "page": 25}
TITLES = {"one": "One row by key", "nested": "10 customers, 100 purchases, 500 items", "page": "A sorted page of 25"}


def output(*command):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, env=clean_environment()).stdout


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


@contextlib.contextmanager
def module(database, mpm="event"):
    with Httpd(database, DIRECTIVES, mpm=mpm) as httpd:
        for name, definition in questions.PORTS.items():
            httpd.add_port(definition, name)
        (httpd.folder / "empty/tiny.json").write_text('{"answer": 42}')
        yield httpd


def alternate(contenders, rounds):
    """Run the functions in turn, so that a noisy spell falls on all alike."""
    results = {name: [] for name in contenders}
    for _ in range(WARM_ROUNDS + rounds):
        for name, measure in contenders.items():
            results[name].append(measure())
    return {name: values[WARM_ROUNDS:] for name, values in results.items()}


def report(title, unit, results):
    """Print each median and range, and the median of the first contender's ratio to it in each round."""
    first, own = next(iter(results.items()))
    digits = 0 if unit == "requests/s" else 3
    print(f"\n| {title} | {unit} | range | {first} / this |\n| --- | --: | --: | --: |")
    for name, values in results.items():
        ratio = statistics.median(a / b for a, b in zip(own, values))
        print(f"| {name} | {statistics.median(values):,.{digits}f} | {min(values):,.{digits}f} to "
              f"{max(values):,.{digits}f} | {ratio:.2f} |", flush=True)


def load(client, requests, file, seconds):
    """A function that measures requests a second."""
    file.write_text("".join(f"{path}\t{body or ''}\n" for path, body in requests))

    def measure():
        text = output("wrk", "-t1", f"-c{CONNECTIONS}", f"-d{seconds}s", "-s", HERE / "cycle.lua", client.url,
                      "--", file)
        assert "Non-2xx" not in text and "Socket errors" not in text, text
        return float(re.search(r"Requests/sec:\s*([\d.]+)", text)[1])
    return measure


def pgbench(database, statement, file, seconds):
    file.write_text("\\set key random(1, 19990)\n" + " ".join(statement.replace("$1", ":key").split()) + ";\n")
    command = [postgres_bin() / "pgbench", "-n", "-Mprepared", f"-c{CONNECTIONS}", "-P1",
               f"-T{PGBENCH_WARM_SECONDS + seconds}", "-f", file, database.conninfo]

    def measure():
        progress = subprocess.run(command, check=True, capture_output=True, text=True, env=clean_environment()).stderr
        return statistics.mean(map(float, re.findall(r"([\d.]+) tps", progress)[-seconds:]))
    return measure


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


def compare_rates(question, database, options):
    with contextlib.ExitStack() as running:
        httpd = running.enter_context(module(database))
        contenders = {}
        for name, request in questions.REQUESTS[question].items():
            if name not in PEERS:
                contenders[name] = httpd, request
            for processes in PEERS.get(name, []):
                client = running.enter_context(peer(name, processes, database))
                contenders[f"{name}, {processes} process{'es' * (processes > 1)}"] = client, request
        worker = running.enter_context(module(database, "worker"))
        contenders["port, worker MPM"] = worker, questions.REQUESTS[question]["port"]
        check_same_data(question, contenders)

        keys = [questions.KEYS[question](n) for n in range(1000)]
        measures = {name: load(client, map(request, keys), httpd.folder / name, options.seconds)
                    for name, (client, request) in contenders.items()}
        if question == "one":
            measures["static file"] = load(httpd, [("/tiny.json", None)], httpd.folder / "static", options.seconds)
        if question != "page":
            statement = questions.STATEMENTS[question]
            measures["pgbench"] = pgbench(database, statement, httpd.folder / "sql", options.seconds)
        report(TITLES[question], "requests/s", alternate(measures, options.rounds))


def timed(*command):
    """A function that measures how long a command takes, its output dropped."""
    def measure():
        start = time.monotonic()
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL, env=clean_environment())
        return time.monotonic() - start
    return measure


def curl(url):
    return "curl", "-sS", "--fail", "--noproxy", "*", url


def psql(database, statement):
    return "psql", "-XqAt", "-c", statement, database.conninfo


def check_same_export(httpd, database):
    copied = list(csv.reader(output(*psql(database, "copy item to stdout (format csv)")).splitlines()))
    lines = csv.reader(httpd.get("/port/item?:FORMAT=text/csv").text.splitlines()[1:])
    assert [line[1:] for line in lines] == copied
    rows = httpd.get("/port/item").json(parse_float=str, parse_int=str)["item"]
    assert [list(row.values())[1:] for row in rows] == copied


def compare_export(table, title, database, options):
    with module(database) as httpd:
        urls = {"JSON": f"{httpd.url}/port/{table}", "CSV": f"{httpd.url}/port/{table}?:FORMAT=text/csv"}
        if table == "item":
            check_same_export(httpd, database)
        contenders = {"COPY": timed(*psql(database, f"copy {table} to stdout (format csv)"))}
        contenders |= {name: timed(*curl(url)) for name, url in urls.items()}
        report(title, "seconds", alternate(contenders, options.rounds if table == "item" else min(options.rounds, 2)))
        for name, url in urls.items():
            times = output(*curl(url), "-o", os.devnull, "-w", "%{time_starttransfer} %{time_total}")
            first, total = map(float, times.split())
            print(f"\n{name}: first byte after {first * 1000:.1f} ms, 1/{total / first:.0f} of the total.", end="")
        print(f"\nThe child's peak memory was {httpd.peak_memory():.1f} MB.")


def compare_big_export(database, options):
    database.sql("""create unlogged table big_item as
                        select item_id + 1000000 * copy as item_id, purchase_id, product, quantity, price
                          from generate_series(0, 9) copy, lateral (select * from item order by 1 offset copy * 0) i;
                    alter table big_item add primary key (item_id);
                    vacuum (freeze, analyze) big_item""")
    compare_export("big_item", "Export of 10,000,000 rows", database, options)
    database.sql("drop table big_item")


def compare_groups(database, options):
    with module(database) as httpd:
        path, _ = questions.get("/api/item", tql=questions.GROUPS_TQL)
        outer = httpd.get(path).json(parse_float=Decimal)["Results"]["GroupByQuantity"]
        expected = [line.split("|") for line in database.sql(questions.GROUPS_SQL).splitlines()]
        assert [(quantity, product, group["COUNT"], group["Sum"]) for quantity, inner in outer.items()
                for product, group in inner["GroupByProduct"].items()] == \
            [(quantity, product, int(count), Decimal(total)) for quantity, product, count, total in expected]
        contenders = {"TQL": timed(*curl(httpd.url + path)), "SQL": timed(*psql(database, questions.GROUPS_SQL))}
        report("Two-level GROUP BY of 1,000,000 rows", "seconds", alternate(contenders, options.rounds))


def cpu_seconds(pids):
    """The time that those processes' threads have spent on a processor."""
    return sum(int(file.read_text().split()[0]) for pid in pids
               for file in Path(f"/proc/{pid}/task").glob("*/schedstat")) / 1e9


def cost_of(httpd, work):
    """The milliseconds that `work` takes: by the clock, of PostgreSQL's processor time, and of httpd's."""
    groups = large_schema.backends(httpd.database), httpd.children()

    def clocks():
        return time.monotonic(), *map(cpu_seconds, groups)
    before = clocks()
    work()
    return [(end - start) * 1000 for start, end in zip(before, clocks())]


def report_costs(title, costs, memory=""):
    clock, postgres, httpd = zip(*costs)
    print(f"| {title} | {statistics.median(clock):,.1f} ({min(clock):,.1f} to {max(clock):,.1f}) | "
          f"{statistics.median(postgres):,.1f} | {statistics.median(httpd):,.1f} | {memory} |", flush=True)


def measure_large_request(title, request, database, options):
    """Each round has a new httpd and a new backend, which have only read the schema."""
    costs, memory = [], 0
    for _ in range(options.rounds):
        with Httpd(database, DIRECTIVES) as httpd:
            httpd.get("/api/t0000/1")
            costs.append(cost_of(httpd, lambda: request(httpd)))
            memory = max(memory, large_schema.peak_backend_memory(database))
    report_costs(title, costs, f"{memory:.0f}")


def measure_schema_check(database, options):
    def after(script):
        database.sql(script)
        time.sleep(RECHECK_SECONDS + 1)
        return cost_of(httpd, lambda: httpd.get("/api/t0000/1"))

    with Httpd(database, DIRECTIVES) as httpd:
        httpd.get("/api/t0000/1")
        # The first checks also prepare their statement.
        for _ in range(WARM_ROUNDS):
            after("update t0001 set code = code")
        report_costs("one row", [cost_of(httpd, lambda: httpd.get("/api/t0000/1")) for _ in range(options.rounds)])
        for title, script in [("nothing written", ""), ("rows written", "update t0001 set code = code"),
                              ("a table made", "drop table if exists extra; create table extra ()")]:
            report_costs(f"one row and the check: {title}", [after(script) for _ in range(options.rounds)])


def measure_console(database, options):
    times = []
    for _ in range(options.rounds):
        with Httpd(database, DIRECTIVES + "<Location /console>\nSetHandler xquery-console\n</Location>") as httpd:
            httpd.get("/api/t0000/1")
            times.append(float(output("node", ROOT / "t/browser/time_console.mjs", f"{httpd.url}/console/")))
    print(f"\nThe console listed its tables after {statistics.median(times):,.0f} ms "
          f"({min(times):,.0f} to {max(times):,.0f}).")


def measure_large_schema(postgres, options):
    database = postgres.create(large_schema.script())
    database.sql("vacuum analyze")
    print(f"\n| {large_schema.TABLES:,} tables | ms (range) | PostgreSQL's CPU | httpd's CPU | a backend's MB |\n"
          "| --- | --: | --: | --: | --: |")
    for title, request in large_schema.REQUESTS.items():
        measure_large_request(title, request, database, options)
    measure_schema_check(database, options)
    measure_console(database, options)


@functools.cache
def shop(postgres):
    return postgres.create((HERE / "shop.sql").read_text())


SHOP_WORK = {
    **{name: lambda *arguments, name=name: compare_rates(name, *arguments) for name in TITLES},
    "export": lambda *arguments: compare_export("item", "Export of 1,000,000 rows", *arguments),
    "groups": compare_groups,
    "big-export": compare_big_export,
}
WORK = {
    **{name: lambda postgres, options, work=work: work(shop(postgres), options) for name, work in SHOP_WORK.items()},
    "large-schema": measure_large_schema,
}


def main():
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument("--only", action="append", choices=WORK, help="run just this work; may be repeated")
    parser.add_argument("--rounds", type=int, default=5, help="measurements of each contender (default 5)")
    parser.add_argument("--seconds", type=int, default=2, help="length of one measurement of a rate (default 2)")
    options = parser.parse_args()
    with Postgres(shared_buffers="512MB") as postgres:
        database = postgres.create()
        processor = re.search(r"model name\s*: (.*)|$", Path("/proc/cpuinfo").read_text())[1]
        print(f"{os.cpu_count()} cores ({processor}), PostgreSQL {database.sql('show server_version').split()[0]}, "
              f"Node.js {output('node', '--version').strip()}; medians of {options.rounds} rounds")
        for name in options.only or WORK:
            WORK[name](postgres, options)


if __name__ == "__main__":
    main()
