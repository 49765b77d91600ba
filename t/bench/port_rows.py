"""Seconds for a port that picks each row's latest child or counts distinct values, beside psql."""

from tools import alternate, curl, module, psql, report, shop, timed

QUESTIONS = {
    "The latest purchase of each of 20,000 customers": (
        "{entity: customer, select: [], with: ['latest := top(purchase.sort(placed-)).total']}",
        """select c.customer_id, (select total from purchase p where p.customer_id = c.customer_id
                                   order by placed desc, purchase_id limit 1) from customer c order by 1""",
        lambda answer: [f"{row['id']}|{row['latest']}" for row in answer["customer"]]),
    "The distinct products of 1,000,000 items": (
        "n := count(item^product)", "select count(*) from (select product from item group by 1) g",
        lambda answer: [str(answer["n"])]),
}


def compare_rows(postgres, options):
    database = shop(postgres)
    with module(database) as httpd:
        for title, (definition, statement, as_lines) in QUESTIONS.items():
            path = httpd.add_port(definition)
            assert as_lines(httpd.get(path).json(parse_float=str)) == database.sql(statement).splitlines()
            contenders = {"port": timed(*curl(httpd.url + path)), "SQL": timed(*psql(database, statement))}
            report(title, "seconds", alternate(contenders, options.rounds))


WORK = {"port-rows": compare_rows}
