"""Nested lists and pages, whatever plan PostgreSQL picks for them."""

import pytest

from servers import Httpd

SCHEMA = """
create table shelf (shelf_id int primary key, label name, mark char(4), sign text collate "C");
create table book (book_id int primary key, shelf_id int references shelf, title text collate "POSIX", code varchar(3));
create table lamp (lamp_id int primary key, shelf_id int references shelf);
create table leaf (leaf_id int primary key, book_id int references book);
insert into shelf select n, 'L' || n, 'm', 'sign ' || n from generate_series(1, 300) n;
insert into book select n, 1 + n * 7 % 200, repeat('long ', 20) || n, 'c' from generate_series(1, 900) n;
insert into lamp select n, 100 + n % 150 from generate_series(1, 400) n;
insert into leaf select n, 1 + n * 11 % 600 from generate_series(1, 2000) n;
analyze;
"""
EAGER_WORKERS = ("parallel_setup_cost=0 parallel_tuple_cost=0 min_parallel_table_scan_size=0 "
                 "min_parallel_index_scan_size=0 plan_cache_mode=force_generic_plan")


@pytest.fixture(scope="module", params=["", EAGER_WORKERS], ids=["usual", "parallel"])
def library(postgres, request):
    database = postgres.create(SCHEMA)
    for setting in request.param.split():
        database.sql(f"alter database {database.name} set {setting}")
    with Httpd(database) as httpd:
        yield httpd


def test_each_record_is_under_its_parent_and_in_order(library):
    shelves = library.get(library.add_port("[shelf, shelf.book, shelf.book.leaf, shelf.lamp]")).json()["shelf"]
    assert [(shelf["shelf_id"],
             [(book["book_id"], [leaf["leaf_id"] for leaf in book["leaf"]]) for book in shelf["book"]],
             [lamp["lamp_id"] for lamp in shelf["lamp"]]) for shelf in shelves] == \
        [(shelf,
          [(book, [leaf for leaf in range(1, 2001) if 1 + leaf * 11 % 600 == book])
           for book in range(1, 901) if 1 + book * 7 % 200 == shelf],
          [lamp for lamp in range(1, 401) if 100 + lamp % 150 == shelf]) for shelf in range(1, 301)]


def test_levels_do_not_change_each_others_text(library):
    shelf = library.get(library.add_port("[shelf, shelf.book]"), {"shelf": 8}).json()["shelf"][0]
    assert (shelf["label"], shelf["mark"], shelf["sign"]) == ("L8", "m   ", "sign 8")
    assert (shelf["book"][0]["title"], shelf["book"][0]["code"]) == ("long " * 20 + "1", "c")


@pytest.mark.parametrize("top, skip", [(0, 0), (1, 0), (32, 0), (33, 0), (2, 31), (25, 290), (5, 300), (2 ** 30, 7),
                                       (3, 2 ** 30), (2 ** 63 - 1, 299)])
@pytest.mark.parametrize("definition", ["shelf", "[shelf, shelf.book]"])
def test_a_page_is_that_part_of_the_whole(library, definition, top, skip):
    port = library.add_port(definition)
    page = library.get(port, {"shelf:top": top, "shelf:skip": skip}).json()["shelf"]
    assert page == library.get(port).json()["shelf"][skip:skip + top]
