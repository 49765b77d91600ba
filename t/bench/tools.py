"""What the pieces of work share: servers, data, ways to measure, and the tables that report it."""

import contextlib
import functools
import re
import statistics
import subprocess
import time
from pathlib import Path

import large_schema
import questions
from servers import Httpd, clean_environment, postgres_bin

HERE = Path(__file__).resolve().parent
CONNECTIONS = 8
# A new backend is slow until it has touched the shared buffers. pgbench makes new ones for each measurement.
WARM_ROUNDS = 2
PGBENCH_WARM_SECONDS = 6
# The section is as Debian has it. Without one, httpd would search every folder for .htaccess.
DIRECTIVES = """
<Directory />
    Options FollowSymLinks
    AllowOverride None
</Directory>
XQueryTimeout 600
"""


def output(*command):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, env=clean_environment()).stdout


@functools.cache
def shop(postgres):
    """The database of shop.sql. Every piece of work shares it, so leave it as you find it."""
    return postgres.create((HERE / "shop.sql").read_text())


@contextlib.contextmanager
def module(database, directives="", **arguments):
    """A running Httpd, with the ports of questions.py and the static file /tiny.json."""
    with Httpd(database, DIRECTIVES + directives, **arguments) as httpd:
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
    """A function that measures requests a second. `requests` are pairs of a path and a body or None."""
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
