"""Seconds to insert 10,000 rows, beside one multi-row INSERT."""

import json
import subprocess
import time

from servers import clean_environment
from tools import alternate, cpu_seconds, module, report

ROWS = 10000
PER_SALE = 100
SERVICE = "XQueryWrites On\n<Location /odata>\nSetHandler xquery-odata\n</Location>"
SCHEMA = """
create table sale (sale_id integer primary key);
create table line (line_id integer primary key, sale_id integer not null, product text not null,
                   quantity integer not null, price numeric(10, 2) not null);
"""
SALES = f"insert into sale select generate_series(1, {ROWS // PER_SALE})"
FOREIGN_KEY = "alter table line add foreign key (sale_id) references sale"
BACKENDS = """select pid from pg_stat_activity
               where datname = current_database() and backend_type = 'client backend' and pid <> pg_backend_pid()"""
LINES = [{"line_id": n, "sale_id": 1 + n // PER_SALE, "product": f"Article {n * 7 % 4000}", "quantity": 1 + n % 6,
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

        def measuring(name, work):
            def measure():
                database.sql("truncate line, sale;" + ("" if "nested" in name else SALES))
                servers = httpd.children() + database.sql(BACKENDS).split()
                before = time.monotonic(), cpu_seconds(servers)
                work()
                spent = time.monotonic() - before[0], cpu_seconds(servers) - before[1]
                assert database.sql("table line order by 1") == STORED
                return spent
            return measure
        results = alternate({name: measuring(name, work) for name, work in {**contenders, "INSERT": insert}.items()},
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


def batch_of(posts, prefer):
    return {"requests": [{"id": str(number), "atomicityGroup": "all", "method": "post", "url": url, "body": body,
                          "headers": {"prefer": f"return={prefer}"}} for number, (url, body) in enumerate(posts)]}


def compare_batch_inserts(postgres, options):
    """A batch has at most 1,000 requests. So one batch must nest its rows, and plain POSTs take ten."""
    database = postgres.create(SCHEMA + FOREIGN_KEY)
    nested = batch_of([("sale", {"sale_id": 1 + n // PER_SALE, "line": list(map(without_sale, LINES[n:n + PER_SALE]))})
                       for n in range(0, ROWS, PER_SALE)], "minimal")
    thousands = [[("line", line) for line in LINES[n:n + 1000]] for n in range(0, ROWS, 1000)]
    with module(database, SERVICE) as httpd:
        compare("10,000 entities in $batch", database, httpd, {
            "one batch, nested": poster(httpd, "/odata/$batch", [nested]),
            **{f"ten batches, return={prefer}": poster(httpd, "/odata/$batch",
                                                       [batch_of(posts, prefer) for posts in thousands])
               for prefer in ("minimal", "representation")}}, options)


WORK = {"inserts": compare_port_inserts, "batch-inserts": compare_batch_inserts}
