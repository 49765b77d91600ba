"""Grouping a million rows by a comprehension, beside SQL's GROUP BY."""

from decimal import Decimal

import questions
from tools import alternate, curl, module, psql, report, shop, timed

GROUPINGS = {
    "Counting 1,000,000 rows in 4,000 groups": (
        "(p, count(i for i in Item if i.product == p)) for p in sorted({i.product for i in Item})",
        "select product, count(*) from item group by 1 order by 1"),
    "Two aggregates of 1,000,000 rows in 6 groups": (
        "(n, len([i for i in Item if i.quantity == n]), sum(i.price for i in Item if i.quantity == n)) "
        "for n in sorted({i.quantity for i in Item})",
        "select quantity, count(*), sum(price) from item group by 1 order by 1")}


def compare_groupings(postgres, options):
    database = shop(postgres)
    with module(database) as httpd:
        for title, (text, statement) in GROUPINGS.items():
            path, _ = questions.get("/api/service/query", q=text)
            groups = httpd.get(path).json(parse_float=Decimal)["result"]
            assert ["|".join(map(str, group)) for group in groups] == database.sql(statement).splitlines()
            contenders = {"comprehension": timed(*curl(httpd.url + path)), "SQL": timed(*psql(database, statement))}
            report(title, "seconds", alternate(contenders, options.rounds))


WORK = {"python-groups": compare_groupings}
