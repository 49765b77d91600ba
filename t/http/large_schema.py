"""A schema of many tables, for the tests and the benchmark."""

import json
import re
from pathlib import Path

TABLES = 1300
NAMES = "abc"


def script(tables=TABLES):
    """Each table has ten columns, two foreign keys, and a row for each of NAMES."""
    return "".join(f"""
        create table t{n:04} (
            id integer primary key, name text not null, code varchar(20), amount numeric(10, 2), quantity integer,
            active boolean, made timestamptz, note_{n} text,
            parent_id integer references t{n // 2:04}, previous_id integer references t{max(n - 1, 0):04});
        insert into t{n:04}
            select i, substr('{NAMES}', i, 1), 'c{n}', i * 1.5, {n}, i = 1, '2020-01-01Z', 'note', i, 1
              from generate_series(1, {len(NAMES)}) i;""" for n in range(tables))


def backends(database):
    """The process ids of those that serve httpd."""
    return database.sql("""select pid from pg_stat_activity where datname = current_database()
                              and backend_type = 'client backend' and application_name <> 'psql'""").split()


def peak_backend_memory(database):
    """The most that any has had resident, in megabytes. That includes the shared buffers that it has touched."""
    statuses = [Path(f"/proc/{pid}/status").read_text() for pid in backends(database)]
    return max(int(re.search(r"VmHWM:\s*(\d+)", status)[1]) for status in statuses) / 1024


def count_all(httpd):
    assert httpd.get("/api/search", {"tql": "COUNT"}).json() == {"Results": {"COUNT": TABLES * len(NAMES)}}


def search_by_name(httpd):
    page = httpd.get("/api/search", {"tql": "name = a"}).json()
    assert page["Total"] == TABLES
    assert [(item["EntityType"], item["Id"], item["code"], item[f"note_{n}"])
            for n, item in enumerate(page["Items"])] == [(f"T{n:04}", "1", f"c{n}", "note") for n in range(25)]


def read_mql_schema(httpd):
    """As the console does."""
    properties = [{"name": None, "expected_type": None, "unique": None, "optional": True, "limit": 5000}]
    query = [{"type": "/type/type", "id": None, "name": None, "properties": properties, "limit": 5000}]
    types = httpd.get("/api/service/mqlread", {"query": json.dumps(query), "cursor": ""}).json()["result"]
    assert [each["id"] for each in types] == [f"/public/t{n:04}" for n in range(TABLES)]
    for n, each in enumerate(types):
        found = {member["name"]: member["expected_type"] for member in each["properties"]}
        assert (found[f"note_{n}"], found["parent"]) == ("/type/text", f"/public/t{n // 2:04}")


def read_openapi(httpd):
    assert f'"/t{TABLES - 1}/{{Id}}"'.encode() in httpd.get("/api/openapi.json").body


# Each makes one request, and checks its answer.
REQUESTS = {"`/api/search?tql=COUNT`": count_all, "`/api/search?tql=name = a`": search_by_name,
            "the console's MQL schema query": read_mql_schema, "`/api/openapi.json`, the first time": read_openapi}
