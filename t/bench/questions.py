"""What the benchmark asks, in each contender's own terms, and how their answers are compared."""

import json
import re
import urllib.parse
from decimal import Decimal

CUSTOMER = ["customer_id", "name", "email", "country", "joined"]
PURCHASE = ["purchase_id", "status", "placed", "total", "note"]
ITEM = ["item_id", "product", "quantity", "price"]

PORTS = {
    "one": "customer",
    "nested": "[customer, customer.purchase, customer.purchase.item]",
    "page": "{entity: purchase, deselect: customer}",
    "item": "{entity: item, select: [item_id, purchase_id, product, quantity, price]}",
    "big_item": "big_item",
}

# The hand-written SQL, for Fastify and pgbench. $1 is the key.
STATEMENTS = {
    "one": "select json_agg(c)::text from customer c where customer_id = $1",
    "nested": f"""select json_agg(c)::text from (
        select *, (select json_agg(p) from (
            select {', '.join(PURCHASE)}, (select json_agg(i) from (
                select {', '.join(ITEM)} from item where purchase_id = purchase.purchase_id order by item_id) i) as item
            from purchase where customer_id = customer.customer_id order by purchase_id) p) as purchase
        from customer where customer_id >= $1 order by customer_id limit 10) c""",
    "page": f"""select json_agg(p)::text from (select {', '.join(PURCHASE)} from purchase
        where status = 'paid' and placed >= $1 order by placed, purchase_id limit 25) p""",
}

GROUPS_TQL = "GROUP BY Quantity { GROUP BY Product { COUNT, SUM(Price) AS Sum } }"
GROUPS_SQL = "select quantity, product, count(*), sum(price) from item group by 1, 2 order by 1, 2"


def get(path, **parameters):
    return path + "?" + urllib.parse.urlencode(parameters), None


def graphql(query, key):
    query = re.sub(r"_(\w)", lambda match: match[1].upper(), query)
    return "/graphql", json.dumps({"query": query, "variables": {"key": key}})


def mql(query):
    return get("/api/service/mqlread", query=json.dumps({"query": query, "escape": False}, separators=(",", ":")))


def blanks(names):
    return dict.fromkeys(names)


def record(row, names, **more):
    return "dict(" + ", ".join([f"{name}={row}.{name}" for name in names] + [f"{k}={v}" for k, v in more.items()]) + ")"


# For each question: the key of the nth request, and each contender's request for a key as a path and a body.
KEYS = {
    "one": lambda n: 1 + n * 7 % 20000,
    "nested": lambda n: 1 + n * 173 % 19990,
    "page": lambda n: f"{2021 + n % 2}-{1 + n % 12:02}-{1 + n % 28:02}",
}

NESTED_GENERATOR = "(" + record("c", CUSTOMER, purchase="[" + record(
    "p", PURCHASE, item="[" + record("i", ITEM) + " for i in p.item]") + " for p in c.purchase]") + \
    " for c in Customer if c.customer_id >= key)"

REQUESTS = {
    "one": {
        "port": lambda key: (f"/port/one?customer={key}", None),
        "MQL": lambda key: mql({"type": "/public/customer", **blanks(CUSTOMER), "customer_id": key}),
        "REST": lambda key: (f"/api/customer/{key}", None),
        "comprehension": lambda key: get("/api/service/query", key=key,
                                         q=record("c", CUSTOMER) + " for c in Customer if c.customer_id == key"),
        "Fastify": lambda key: (f"/one/{key}", None),
        "PostGraphile": lambda key: graphql(
            f"query($key: Int!) {{ customerByCustomerId(customerId: $key) {{ {' '.join(CUSTOMER)} }} }}", key),
    },
    "nested": {
        "port": lambda key: (f"/port/nested?customer.customer_id:ge={key}&customer:top=10", None),
        "MQL": lambda key: mql([{"type": "/public/customer", **blanks(CUSTOMER), "customer_id>=": key, "limit": 10,
                                 "purchase": [{**blanks(PURCHASE), "optional": True,
                                               "item": [{**blanks(ITEM), "optional": True}]}]}]),
        "REST": lambda key: get("/api/customer", **{
            "$filter": f"customer_id ge {key}", "$top": 10, "$count": "false",
            "$expand": f"purchase($select={','.join(PURCHASE)};$expand=item($select={','.join(ITEM)}))"}),
        "comprehension": lambda key: get("/api/service/query", q=NESTED_GENERATOR, key=key, limit=10),
        "Fastify": lambda key: (f"/nested/{key}", None),
        "PostGraphile": lambda key: graphql(
            "query($key: Int!) { allCustomersList(first: 10, filter: {customerId: {greaterThanOrEqualTo: $key}}) {"
            f" {' '.join(CUSTOMER)} purchasesByCustomerIdList {{ {' '.join(PURCHASE)}"
            f" itemsByPurchaseIdList {{ {' '.join(ITEM)} }} }} }} }}", key),
    },
    "page": {
        "port": lambda key: (f"/port/page?purchase.status=paid&purchase.placed:ge={key}&purchase.placed:sort=asc"
                             "&purchase:top=25", None),
        "Fastify": lambda key: (f"/page/{key}", None),
    },
}


def plain_value(value):
    """Contenders differ in whether a decimal is quoted, and in how a time is written."""
    if isinstance(value, str) and re.fullmatch(r"\d+\.\d\d", value):
        return Decimal(value)
    if isinstance(value, str) and re.match(r"\d{4}-\d\d-\d\d[T ]", value):
        return value[:10], value[11:19]
    return value


def records(answer):
    """The customers, purchases and items in any contender's JSON, in order, each as a tuple of its fields."""
    found = []
    if isinstance(answer, dict):
        fields = {name.replace("_", "").lower(): value for name, value in answer.items()}
        for names in CUSTOMER, PURCHASE, ITEM:
            if all(name.replace("_", "") in fields for name in names):
                found.append(tuple(plain_value(fields[name.replace("_", "")]) for name in names))
        answer = list(answer.values())
    for part in answer if isinstance(answer, list) else []:
        found += records(part)
    return found
