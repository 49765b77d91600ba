"""Seconds to insert 10,000 rows, beside one multi-row INSERT."""

import json
import subprocess
import time

from servers import clean_environment
from tools import alternate, cpu_seconds, module, report

ROWS = 10000
SCHEMA = """
create table sale (sale_id integer primary key);
insert into sale select generate_series(1, 1000);
create table line (line_id integer primary key, sale_id integer not null, product text not null,
                   quantity integer not null, price numeric(10, 2) not null);
"""
FOREIGN_KEY = "alter table line add foreign key (sale_id) references sale"
BACKENDS = """select pid from pg_stat_activity
               where datname = current_database() and backend_type = 'client backend' and pid <> pg_backend_pid()"""
LINES = [{"line_id": n, "sale_id": 1 + n // 10, "product": f"Article {n * 7 % 4000}", "quantity": 1 + n % 6,
          "price": n * 37 % 15000 / 100} for n in range(ROWS)]
STORED = "\n".join("{line_id}|{sale_id}|{product}|{quantity}|{price:.2f}".format(**line) for line in LINES)
INSERT = "insert into line values " + ", ".join(
    "({line_id}, {sale_id}, '{product}', {quantity}, {price})".format(**line) for line in LINES)


def without_sale(line):
    return {name: value for name, value in line.items() if name != "sale_id"}


def poster(httpd, path, bodies):
    """A function that sends some JSON bodies, which are encoded beforehand."""
    encoded = [json.dumps(body).encode() for body in bodies]

    def post():
        for body in encoded:
            reply = httpd.request("POST", path, None, body, {"Content-Type": "application/json"})
            assert reply.status == 200, reply.text
    return post


def compare(title, database, httpd, contenders, options):
    """The INSERT goes through a psql that stays open, so that neither side pays for a connection."""
    with subprocess.Popen(["psql", "-XqAt", "-v", "ON_ERROR_STOP=1", database.conninfo], env=clean_environment(),
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as psql:
        def insert():
            print(INSERT, "; select 1;", file=psql.stdin, flush=True)
            assert psql.stdout.readline() == "1\n"

        def measuring(work):
            def measure():
                database.sql("truncate line")
                servers = httpd.children() + database.sql(BACKENDS).split()
                before = time.monotonic(), cpu_seconds(servers)
                work()
                spent = time.monotonic() - before[0], cpu_seconds(servers) - before[1]
                assert database.sql("table line order by 1") == STORED
                return spent
            return measure
        results = alternate({name: measuring(work) for name, work in {**contenders, "INSERT": insert}.items()},
                            options.rounds)
    for column, unit in enumerate(["seconds", "seconds of the servers' CPU"]):
        for name in contenders:
            report(title, unit, {key: [pair[column] for pair in results[key]] for key in (name, "INSERT")})


def compare_port_inserts(postgres, options):
    linked = [{**without_sale(line), "sale": str(line["sale_id"])} for line in LINES]
    for title, key, records in [("no foreign key", "", LINES), ("a foreign key", FOREIGN_KEY, linked)]:
        database = postgres.create(SCHEMA + key)
        with module(database, "XQueryWrites On") as httpd:
            compare(f"10,000 records, {title}", database, httpd,
                    {"port": poster(httpd, httpd.add_port("line"), [{"new": records}])}, options)


WORK = {"inserts": compare_port_inserts}
