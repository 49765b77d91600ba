"""Milliseconds for the kinds of question that have plans of their own, beside hand-written SQL on the same indexes."""

import re
import time

import questions
from tools import alternate, module, shop

# A foreign key with no index, a plain index on a nullable column, and an index on each side of an `or`.
MORE = """
create table refund (refund_id integer primary key, purchase_id integer not null references purchase, paid timestamp);
insert into refund
select id, 1 + roll(id, 10, 200000),
       case when roll(id, 11, 8) > 0 then make_timestamp(2021, 1, 1, 0, 0, 0) + make_interval(secs => id * 250) end
  from generate_series(1, 300000) id;
create index on refund (paid);
create index by_email on customer (email);
create index by_time on purchase (placed);
vacuum (freeze, analyze) refund;
"""
LESS = "drop table refund; drop index by_email, by_time"
BEST_CUSTOMERS = "these((c for c in Customer), ordering=lambda c: -sum(p.total for p in c.purchase), limit=10)"


def page(entity, **options):
    return questions.get(f"/api/{entity}", **{"$inlinecount": "none"}, **{f"${k}": v for k, v in options.items()})[0]


# Each has a request, the field that names its items, and SQL whose first column names the same ones.
KINDS = {
    "children, with no index": (
        page("purchase", expand="refund", top=100), "purchase_id",
        """select * from (select * from purchase order by 1 limit 100) p left join refund using (purchase_id)
            order by purchase_id, refund_id"""),
    "parents filtered by a count, with no index": (
        page("purchase", filter="refund/$count gt 6"), "purchase_id",
        """select * from purchase where purchase_id in (select purchase_id from refund group by 1 having count(*) > 6)
            order by 1 limit 25"""),
    "parents sorted by a sum": (
        questions.get("/api/service/query", q=BEST_CUSTOMERS)[0], "customer_id",
        """select * from customer join (select customer_id, sum(total) from purchase group by 1) t using (customer_id)
            order by sum desc, customer_id limit 10"""),
    "newest first, by a nullable column": (
        page("refund", orderby="paid desc"), "refund_id",
        "select * from refund where paid is not null order by paid desc, refund_id limit 25"),
    "an order through a link": (
        page("purchase", orderby="customer/email"), "purchase_id",
        "select p.* from purchase p join customer using (customer_id) order by email, purchase_id limit 25"),
    "`or` across two tables": (
        page("purchase", filter="purchase_id eq 9 or customer/email eq 's41@example.net'"), "purchase_id",
        """select * from purchase where purchase_id = 9 union select p.* from purchase p join customer
            using (customer_id) where email = 's41@example.net' order by 1"""),
    "one day of a timestamp": (
        page("purchase", filter="date(placed) eq 2022-06-15"), "purchase_id",
        "select * from purchase where placed >= '2022-06-15' and placed < '2022-06-16' order by 1 limit 25"),
    "a far page, with a to-one link": (
        page("purchase", skip=150000, expand="customer"), "purchase_id",
        """select p.*, c.* from purchase p join customer c using (customer_id)
            where purchase_id >= (select purchase_id from purchase order by 1 offset 150000 limit 1)
            order by purchase_id limit 25"""),
}
REPEATS = 5


def by_request(httpd, path):
    def measure():
        connection, times = httpd.connect(), []
        for _ in range(REPEATS):
            start = time.monotonic()
            connection.request("GET", path)
            connection.getresponse().read()
            times.append((time.monotonic() - start) * 1000)
        connection.close()
        return min(times)
    return measure


def by_hand(database, sql):
    script = "set jit = off;\n\\timing on\n\\o /dev/null\n" + f"{sql};\n" * REPEATS
    return lambda: min(map(float, re.findall(r"Time: ([\d.]+) ms", database.sql(script))))


def check_same_items(httpd, database, path, field, sql):
    answer = httpd.get(path).json()
    expected = dict.fromkeys(int(line.split("|")[0]) for line in database.sql(sql).splitlines())
    assert expected and [item[field] for item in answer.get("Items") or answer["result"]] == list(expected), path


def compare_plans(postgres, options):
    database = shop(postgres)
    database.sql(MORE)
    print("\n| Question | request, ms | SQL by hand, ms |\n| --- | --: | --: |")
    with module(database) as httpd:
        for name, (path, field, sql) in KINDS.items():
            check_same_items(httpd, database, path, field, sql)
            times = alternate({"request": by_request(httpd, path), "hand": by_hand(database, sql)}, options.rounds)
            print(f"| {name} | {min(times['request']):.1f} | {min(times['hand']):.1f} |", flush=True)
    database.sql(LESS)


WORK = {"plans": compare_plans}
