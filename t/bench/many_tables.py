"""What requests, the schema check and the console cost on a schema of many tables."""

import statistics
import time

import large_schema
from servers import ROOT, Httpd
from tools import DIRECTIVES, WARM_ROUNDS, cost_of, output

RECHECK_SECONDS = 2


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
    print(f"\nThe console showed its tables and first rows after {statistics.median(times):,.0f} ms "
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


WORK = {"large-schema": measure_large_schema}
