"""What PostgreSQL's versions do differently, and the module must not."""

import decimal
import json

from languages import comprehension, odata, port


def test_a_long_duration_keeps_its_microseconds(postgres, serve):
    server = serve(postgres.create("""
        create table span (n int primary key, length interval);
        insert into span values (1, '20000 days 00:00:01.000001'), (2, '1 day -00:00:01.25'), (3, null)"""))
    answer = comprehension("s.length.total_seconds() for s in span")(server).json(parse_float=decimal.Decimal)
    assert answer["result"] == [decimal.Decimal("1728000001.000001"), decimal.Decimal("86398.75"), None]
    for seconds, found in [("1728000001.000001", [1]), ("1728000001", []), ("86398.75", [2])]:
        items = odata("span", filter=f"totalseconds(length) eq {seconds}")(server).json()["Items"]
        assert [item["n"] for item in items] == found


def test_a_decimal_that_is_shown_as_null_can_be_sent_back(postgres, serve):
    database = postgres.create("""
        create domain price as numeric;
        create table lot (n int primary key, cost price, bids numeric[], note text)""")
    values = ["null", "'NaN'"]
    if int(database.sql("show server_version_num")) >= 140000:
        values += ["'Infinity'", "'-Infinity'"]
    database.sql("".join(f"insert into lot values ({n}, {value}, array[1, {value}]::numeric[]);"
                         for n, value in enumerate(values)) + "insert into lot values (9, 5, '{1,5}')")
    server = serve(database, "XQueryWrites On")
    *unshown, plain = port("lot")(server).json()["lot"]
    for lot in unshown:
        assert port("lot", old=lot, new={**lot, "note": "a"})(server).json() == {"lot": [{**lot, "note": "a"}]}
    for stale in {"cost": None}, {"bids": [1, None]}:
        assert port("lot", old={**plain, **stale}, new={**plain, "note": "a"})(server).status in (400, 409)


def test_a_value_that_only_postgresql_can_judge_is_blamed(postgres, serve):
    database = postgres.create("""
        create table rule (n int primary key, words tsquery, weight real, share int check (100 / share > 0));
        insert into rule values (1, 'a', 1, 1)""")
    server = serve(database, "XQueryWrites On\nXQueryExplain On")
    # The reader of a tsquery raises a syntax error, as if the SQL were at fault.
    for request in [port("rule", "rule.n=1&rule.words=a+b"), port("rule", "rule.words=a+b&$explain"),
                    port("rule", new=[{"n": 2, "words": "b"}, {"n": 3, "words": "a b"}])]:
        reply = request(server)
        assert reply.status == 400 and "syntax error in tsquery" in reply.text, reply.text
    assert port("rule", new={"n": 2, "share": 0})(server).text.startswith("Got an error from the database driver")
    assert database.sql("select n from rule") == "1"
    queries = {name: {"query": {"type": "/public/rule", "n": 1, "weight": weight}}
               for name, weight in [("a", 1e-60), ("b", 1)]}
    answer = server.get("/api/service/mqlread", {"queries": json.dumps(queries)}).json()
    assert answer["a"]["messages"][0]["path"] == "weight" and answer["b"]["result"]["n"] == 1
