"""Workbooks, as openpyxl reads them back."""

import concurrent.futures
import datetime
import io
import os
import re
from pathlib import Path

import openpyxl
import pytest

from languages import comprehension, mql, odata, port, tql
from servers import Httpd, wait_until

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

# A type, a value, and its cell. None is the value itself, as text.
CELLS = [
    ("int", "-7", -7), ("bigint", "999999999999999", 999999999999999), ("bigint", "9007199254740993", None),
    ("numeric", "-1.50", -1.5), ("numeric", "0.33333333333333333333", 0.3333333333333333), ("numeric", "NaN", None),
    ("numeric", "0." + "0" * 330 + "1", None), ("float8", "1e+300", 1e300), ("float8", "-Infinity", None),
    ("float8", "1.7976931348623157e+308", None), ("boolean", "true", True), ("boolean", "false", False),
    ("date", "2024-02-29", datetime.datetime(2024, 2, 29)), ("date", "1900-03-01", datetime.datetime(1900, 3, 1)),
    ("date", "1900-02-28", None), ("date", "2000-01-01 BC", None), ("date", "10000-01-01", None),
    ("date", "infinity", None),
    ("timestamp", "2021-01-15 08:30:05.25", datetime.datetime(2021, 1, 15, 8, 30, 5, 250000)),
    ("timestamptz", "2021-01-15 23:00-02", datetime.datetime(2021, 1, 16, 1)),
    ("timestamptz", "9999-12-31T23:59:59.999999Z", None), ("time", "09:05", datetime.time(9, 5)),
    ("time", "24:00:00", None), ("timetz", "09:05:00+02:00", None), ("int[]", "{1,2}", "[1,2]"), ("jsonb", "7", None),
    *[("text", text, None) for text in ["=1+1", "+44 20", "007", "2021-01-15", " Luís 𝄞 ", "a\nb\tc", "<r>&amp;</r>",
                                        "a\r\x01\ufffe\uffff", "_x0041_", "_x0041\x01", "é" * 32767]]]
SCHEMA = "create table cell as select 1 as n, {}; alter table cell add primary key (n);".format(
    ", ".join(f"'{value}'::{type} as c{place}" for place, (type, value, _) in enumerate(CELLS))) + """
create table visit (n int primary key, day date, paid boolean, fee numeric, note text);
insert into visit values (1, '2020-05-06', true, 2.50, '=A1 <&>'), (2, null, null, null, null);
create table history (n int primary key);
create view essay as select repeat('𝄞', 16384) as body;
create view full_sheet as select null::int as n from generate_series(1, 1048574) union all select 1;
create view one_more as select * from full_sheet union all select 2;
"""


@pytest.fixture(scope="module")
def clinic(postgres):
    with Httpd(postgres.create(SCHEMA), "XQueryTimeout 600") as server:
        yield server


def sheet_of(reply):
    assert (reply.status, reply.headers["Content-Type"]) == (200, XLSX), reply.text
    (sheet,) = openpyxl.load_workbook(io.BytesIO(reply.body))
    return sheet


def value_of(cell):
    """openpyxl leaves ECMA-376's escapes in an inline string."""
    assert cell.data_type != "f"
    if isinstance(cell.value, str):
        return re.sub("_x([0-9A-Fa-f]{4})_", lambda escape: chr(int(escape[1], 16)), cell.value)
    return cell.value


def test_each_value_is_the_cell_that_keeps_it(clinic):
    cells = sheet_of(odata("cell", format="xlsx")(clinic))[2][2:]
    for cell, (_, text, expected) in zip(cells, CELLS, strict=True):
        expected = text if expected is None else expected
        assert (value_of(cell), type(value_of(cell))) == (expected, type(expected))


@pytest.mark.parametrize("send, name", [
    (lambda server: server.get(server.add_port("visit", "visits"), {":FORMAT": "xlsx"}), "visits"),
    (lambda server: server.get(server.add_port("visit", "visits"), headers={"Accept": XLSX}), "visits"),
    (odata("visit", format="xlsx"), "visit"),
    (mql([{"type": "/public/visit", "day": None, "paid": None, "fee": None, "note": None}], **{"$format": "xlsx"}),
     "result"),
    (comprehension("(v.n, v.day, v.paid, v.fee, v.note) for v in visit", **{"$format": "xlsx"}), "result")])
def test_every_language_gives_a_workbook(clinic, send, name):
    reply = send(clinic)
    sheet = sheet_of(reply)
    assert reply.headers["Content-Disposition"] == f'attachment; filename="{name}.xlsx"'
    assert (sheet.title, sheet.freeze_panes, sheet["A1"].font.b) == (name, "A2", True)
    assert [[value_of(cell) for cell in row[-4:]] for row in sheet.iter_rows(min_row=2)] == \
        [[datetime.datetime(2020, 5, 6), True, 2.5, "=A1 <&>"], [None] * 4]


def test_a_port_has_timestamps_of_its_own_form(clinic):
    sheet = sheet_of(port("{entity: cell, select: [c18, c19]}", ":FORMAT=xlsx")(clinic))
    assert [cell.value for cell in sheet[2][1:]] == [CELLS[18][2], CELLS[19][2]]
    assert sheet.column_dimensions["B"].width > len("2021-01-15 08:30:05")


def test_aggregations_and_options(clinic):
    def values(send):
        return list(sheet_of(send(clinic)).values)

    day = datetime.datetime(2020, 5, 6)
    assert values(tql("visit", "MAX(Day)", format="xlsx")) == [("Name", "Value"), ("MAX(Day)", day)]
    assert values(tql("visit", "GROUP BY Day { SUM(Fee) }", format="xlsx;aggregation=table")) == \
        [("GroupByDay", "SUM(Fee)"), (None, 0), (day, 2.5)]
    assert values(odata("visit", select="N,Fee", top=1, format="xlsx;numbers=strings"))[1] == ("1", 1, "2.50")


def test_a_page_says_that_it_is_one(clinic):
    page = odata("visit", format="xlsx", top=1)(clinic)
    assert (sheet_of(page).max_row, page.headers["X-Total-Count"]) == (2, "2") and "next" in page.headers["Link"]
    assert sheet_of(odata("visit", format="xlsx", top="all")(clinic)).max_row == 3


def test_a_name_that_no_sheet_may_have(clinic):
    assert sheet_of(odata("history", format="xlsx")(clinic)).title == "Sheet1"
    assert sheet_of(clinic.get(clinic.add_port("visit", "v" * 32), {":FORMAT": "xlsx"})).title == "Sheet1"


def test_threads_keep_their_workbooks_apart(clinic):
    def number_in(n):
        return sheet_of(comprehension(f"{n} for v in visit", **{"$format": "xlsx"})(clinic))["A3"].value

    with concurrent.futures.ThreadPoolExecutor(12) as threads:
        assert list(threads.map(number_in, range(60))) == list(range(60))


def temporary_files(server):
    links = [link for pid in server.children() for link in Path(f"/proc/{pid}/fd").iterdir()]
    return [target for target in map(os.path.realpath, links) if re.search(r"/(xquery\.|tmp\.)\w+( |$)", target)]


def test_a_text_that_no_cell_holds_is_refused(clinic):
    reply = odata("essay", format="xlsx")(clinic)
    assert reply.status == 400 and "at most 32767 characters, and body has more in row 2" in reply.text
    assert "Content-Disposition" not in reply.headers
    wait_until(lambda: not temporary_files(clinic), "the temporary files to be closed")


def test_a_sheet_is_filled_in_flat_memory_and_no_further(clinic):
    full = comprehension("r.n for r in full_sheet", **{"$format": "xlsx"})(clinic)
    assert openpyxl.load_workbook(io.BytesIO(full.body), read_only=True).active.max_row == 1048576
    refusal = comprehension("r.n for r in one_more", **{"$format": "xlsx"})(clinic)
    assert refusal.status == 400 and "at most 1048575 rows" in refusal.text
    # A sanitizer's own memory would be counted too.
    assert os.environ.get("XQUERY_PRELOAD") or clinic.peak_memory() < 48
