"""Seconds for one request that reads a million rows or more, beside psql."""

import csv
import os
from decimal import Decimal

import questions
from tools import alternate, curl, module, output, psql, report, shop, timed


def check_same_export(httpd, database):
    copied = list(csv.reader(output(*psql(database, "copy item to stdout (format csv)")).splitlines()))
    lines = csv.reader(httpd.get("/port/item?:FORMAT=text/csv").text.splitlines()[1:])
    assert [line[1:] for line in lines] == copied
    rows = httpd.get("/port/item").json(parse_float=str, parse_int=str)["item"]
    assert [list(row.values())[1:] for row in rows] == copied


def compare_export(table, title, database, rounds):
    with module(database) as httpd:
        urls = {"JSON": f"{httpd.url}/port/{table}", "CSV": f"{httpd.url}/port/{table}?:FORMAT=text/csv",
                "JSON, with a filter that keeps all": f"{httpd.url}/port/{table}?{table}.quantity:gt=0"}
        if table == "item":
            check_same_export(httpd, database)
        contenders = {"COPY": timed(*psql(database, f"copy {table} to stdout (format csv)"))}
        contenders |= {name: timed(*curl(url)) for name, url in urls.items()}
        report(title, "seconds", alternate(contenders, rounds))
        for name, url in urls.items():
            times = output(*curl(url), "-o", os.devnull, "-w", "%{time_starttransfer} %{time_total}")
            first, total = map(float, times.split())
            print(f"\n{name}: first byte after {first * 1000:.1f} ms, 1/{total / first:.0f} of the total.", end="")
        print(f"\nThe child's peak memory was {httpd.peak_memory():.1f} MB.")


def compare_item_export(postgres, options):
    # One export is over within a second, and a noisy spell can double that. So it takes more rounds than other work.
    compare_export("item", "Export of 1,000,000 rows", shop(postgres), 5 * options.rounds)


def compare_big_export(postgres, options):
    database = shop(postgres)
    database.sql("""create unlogged table big_item as
                        select item_id + 1000000 * copy as item_id, purchase_id, product, quantity, price
                          from generate_series(0, 9) copy, lateral (select * from item order by 1 offset copy * 0) i;
                    alter table big_item add primary key (item_id);
                    vacuum (freeze, analyze) big_item""")
    compare_export("big_item", "Export of 10,000,000 rows", database, options.rounds)
    database.sql("drop table big_item")


def compare_groups(postgres, options):
    database = shop(postgres)
    with module(database) as httpd:
        path, _ = questions.get("/api/item", tql=questions.GROUPS_TQL)
        outer = httpd.get(path).json(parse_float=Decimal)["Results"]["GroupByQuantity"]
        expected = [line.split("|") for line in database.sql(questions.GROUPS_SQL).splitlines()]
        assert [(quantity, product, group["COUNT"], group["Sum"]) for quantity, inner in outer.items()
                for product, group in inner["GroupByProduct"].items()] == \
            [(quantity, product, int(count), Decimal(total)) for quantity, product, count, total in expected]
        contenders = {"TQL": timed(*curl(httpd.url + path)), "SQL": timed(*psql(database, questions.GROUPS_SQL))}
        report("Two-level GROUP BY of 1,000,000 rows", "seconds", alternate(contenders, options.rounds))


WORK = {"export": compare_item_export, "groups": compare_groups, "big-export": compare_big_export}
