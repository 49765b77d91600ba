"""What PostgreSQL's versions do differently, and the module must not."""

import decimal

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
