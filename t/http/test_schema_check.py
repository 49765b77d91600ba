"""The routine check notices any change to the schema, and does little when only rows have changed."""

import pytest

from servers import Httpd, wait_until
from workload import locked

SCHEMA = """
create table parent (id int primary key, old_name text);
create table child (id int primary key, parent_id int constraint link references parent);
create table spare (id int);
"""


@pytest.fixture
def httpd(postgres):
    with Httpd(postgres.create(SCHEMA), "LogLevel xquery:debug") as running:
        yield running


def description(httpd):
    return httpd.get("/api/openapi.json").text


def wait_for_check(httpd):
    def checks():
        return httpd.log.count("pg_postmaster_start_time")

    before = checks()
    wait_until(lambda: description(httpd) and checks() > before, "a check")


@pytest.mark.parametrize("change, sign", [("drop table spare", '"/spare"'),
                                          ("alter table child drop constraint link", '"parent"')])
def test_a_change_that_only_deletes_is_noticed(httpd, change, sign):
    before = description(httpd).count(sign)
    httpd.database.sql(change)
    wait_until(lambda: description(httpd).count(sign) < before, "the change")


def test_a_change_is_noticed_when_later_transactions_have_ended_before_it(httpd):
    with locked(httpd.database, "spare") as run:
        run("savepoint inner_part; alter table parent rename old_name to new_name; release inner_part")
        httpd.database.sql("create temporary table later ()")
        assert '"old_name"' in description(httpd)
    wait_until(lambda: '"new_name"' in description(httpd), "the change")


def test_written_rows_do_not_make_it_compare_the_schema(httpd):
    description(httpd)
    httpd.database.sql("insert into spare values (1)")
    wait_for_check(httpd)
    assert httpd.log.count("hashtext(concat_ws(' ', oid, enumlabel))") == 1
