"""Nondeterministic collations, collations that meet, and those that know only ASCII."""

import json
import urllib.parse

import pytest

from languages import comprehension, emql, mql, numbers, odata, port, rows, tql
from servers import Database, Httpd

SCHEMA = """
create collation "$1 blind" (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
create collation plain from "C";
create table wine (n int primary key, blind text collate "$1 blind", icu text collate "en-x-icu",
                   bytes text collate "C", copied text collate plain, usual text);
insert into wine select n, a, a, b, b, b from (values
    (1, 'Côte Rôtie', 'Côte Rôtie'), (2, 'rioja', 'RIOJA'), (3, 'Rioja', 'Échezeaux')) v(n, a, b);
create table beer (n int primary key, blind text, icu text collate "C", bytes text collate "POSIX");
insert into beer values (4, 'ale', 'ale', 'ale'), (5, 'ALE', 'Bock', 'Bock');

create table grape (code text collate "$1 blind" primary key);
create table region (code text collate "C" primary key, size int);
-- From version 18, a nondeterministic collation must be at both ends of a foreign key.
select case when current_setting('server_version_num')::int < 180000 then 'en-x-icu' else '$1 blind' end
    as holder \\gset
create table vine (grape_id text collate :"holder" references grape, n int, age int,
                   region_id text collate "en-x-icu" references region, primary key (grape_id, n));
insert into grape values ('Syrah'), ('Gamay');
insert into region values ('loire', 1), ('LOIRE', 2);
insert into vine values ('SYRAH', 1, 30, 'loire'), ('Syrah', 2, 40, 'LOIRE');

create table cask (code text collate "C" primary key);
create table stave (n int primary key, cask_id text collate "en-x-icu" references cask, mark text not null);
insert into cask select 'c' || n from generate_series(1, 5000) n;
insert into stave select n, 'c' || n, 'm' || n from generate_series(1, 5000) n;
create index stave_cask on stave (cask_id);
create index stave_mark on stave (mark);
analyze;
"""


@pytest.fixture(scope="module")
def cellar(postgres):
    directives = "XQueryWrites On\nXQueryExplain On\nXQueryFunction split_part split_part"
    with Httpd(postgres.create(SCHEMA), directives) as httpd:
        yield httpd


def python(condition):
    return comprehension(f"w.n for w in wine if {condition}")


def htsql(condition):
    return port(json.dumps({"entity": "wine", "mask": condition}))


def searches(column, word):
    return [port("wine", urllib.parse.urlencode({f"wine.{column}:contains": word})), tql("wine", f"{column} ~ {word}"),
            mql([{"type": "/public/wine", "n": None, f"{column}~=": word}])]


@pytest.mark.parametrize("request_, expected", [
    *((search, [2, 3]) for search in searches("blind", "RIOJA")),
    *((search, [1]) for search in searches("blind", "RÔTIE")),
    (tql("search", "blind ~ rioja"), [2, 3]),
    (odata("wine", filter="blind eq 'RIOJA'"), [2, 3]),
    (odata("wine", filter="startswith(blind, 'Ri')"), [3]),
    (odata("wine", filter="endswith(blind, 'rioja')"), [2]),
    (odata("wine", filter="contains(usual, blind)"), [1]),
    (odata("wine", filter="indexof(concat(trim(blind), 'x'), 'R') eq 0"), [3]),
    (odata("wine", filter="contains(tolower(blind), 'rio')"), [2, 3]),
    (htsql("replace(blind, 'r', 'x') = 'xioja'"), [2]),
    (htsql("blind + 'x' ~ 'AX'"), [2, 3]),
    (python("'R' in w.blind"), [1, 3]),
    (python("w.blind.strip().replace('r', 'xx') == 'xxioja'"), [2]),
    (python("len(w.blind.split('R')) == 2 and w.blind.count('R') == 1"), [1, 3]),
    (python("'R' in max(v.blind for v in wine if v.n == w.n)"), [1, 3]),
    (python("split_part(w.blind, 'i', 1) == 'r'"), [2]),
    (mql([{"type": "/public/wine", "n": None, "blind": "rioja"}]), [2])])
def test_text_is_searched_under_a_nondeterministic_collation(cellar, request_, expected):
    assert numbers(cellar, request_) == expected


@pytest.mark.parametrize("other", ["icu", "blind"])
def test_two_collations_meet(cellar, other):
    for request, expected in [
            (odata("wine", filter=f"{other} eq bytes"), [1]),
            (odata("wine", filter=f"{other} gt bytes"), [2]),
            (odata("wine", filter=f"contains({other}, bytes)"), [1]),
            (odata("wine", orderby=f"concat({other}, bytes)"), [1, 3, 2]),
            (htsql(f"{other} == bytes"), [1]),
            (htsql(f"{other} ~ bytes"), [1, 2]),
            (htsql(f"upper(if_null({other}, bytes)) = 'RIOJA'"), [2, 3]),
            (htsql(f"if(n = 2, bytes, {other}) < 'Ri'"), [1, 2]),
            (python(f"w.bytes in (w.{other}, 'RIOJA')"), [1, 2]),
            (python(f"w.bytes in (v.{other} for v in wine)"), [1]),
            (python(f"'-'.join([w.{other}, w.bytes]).lower() == 'rioja-rioja'"), [2])]:
        assert numbers(cellar, request) == expected


def test_entities_of_different_collations_are_sorted_and_grouped_together(cellar):
    both = "(EntityType = wine OR EntityType = beer)"
    assert numbers(cellar, tql("search", f"{both} ORDER BY icu")) == [5, 1, 3, 4, 2]
    assert numbers(cellar, tql("search", f"{both} ORDER BY bytes")) == [5, 1, 2, 4, 3]
    groups = rows(cellar, tql("search", f"GROUP BY blind {{ COUNT }} AS g WHERE {both}"))["g"]
    assert {"ale", "ALE"} <= set(groups)
    assert rows(cellar, tql("search", f"MIN(icu) AS least WHERE {both}")) == {"least": "Bock"}
    assert numbers(cellar, comprehension("x.n for x in this if x.icu < x.bytes")) == [3]
    assert len(rows(cellar, emql([{"type": "/public/wine", "n": None, "search": "rioja"}]))) == 2


def test_a_cursor_keeps_the_collation_of_each_key(cellar):
    query, cursor, found = [{"type": "/public/wine", "n": None, "icu": None, "bytes": None,
                             "sort": ["icu", "bytes"], "limit": 1}], True, []
    while cursor:
        answer = cellar.get("/api/service/mqlread", {"query": json.dumps({"query": query, "cursor": cursor})}).json()
        found += [row["n"] for row in answer["result"]]
        cursor = answer["cursor"]
    assert found == [1, 2, 3]


def test_a_link_compares_as_its_foreign_key_does(cellar):
    vines = rows(cellar, port("[vine, vine.size := region.size, vine.kind := grape.code]"))
    assert [(vine["id"], vine["size"], vine["kind"]) for vine in vines] == [
        ("Syrah.1", 1, "Syrah"), ("Syrah.2", 2, "Syrah")]
    assert rows(cellar, comprehension("(g.code, len(g.vine)) for g in grape")) == [["Gamay", 0], ["Syrah", 2]]
    assert rows(cellar, comprehension("(r.code, len(r.vine)) for r in region")) == [["LOIRE", 1], ["loire", 1]]
    assert numbers(cellar, tql("vine", "grape = Syrah")) == [1, 2]
    changed = port("vine", old={"id": "Syrah.1", "age": 30}, new={"id": "Syrah.1", "age": 31, "region": "loire"})
    assert [vine["age"] for vine in rows(cellar, changed)] == [31]


@pytest.mark.parametrize("path, options, index", [
    ("stave", {"$filter": "mark eq 'm7'"}, "stave_mark"),
    ("stave", {"$orderby": "mark", "$top": 1}, "stave_mark"),
    ("stave", {"$filter": "cask_id eq 'c7'"}, "stave_cask"),
    ("cask", {"$filter": "startswith(code, 'c777')"}, "cask_pkey"),
    ("stave", {"$filter": "n eq 7", "$expand": "cask"}, "cask_pkey"),
    ("cask", {"$filter": "code eq 'c7'", "$expand": "stave"}, "stave_cask")])
def test_indexes_serve(cellar, path, options, index):
    assert index in cellar.get(f"/api/{path}", {**options, "$explain": "plan"}).text


def check_letters(server, column):
    for search in searches(column, "échezeaux"):
        assert numbers(server, search) == [3]
    for search in searches(column, "CÔTE"):
        assert numbers(server, search) == [1]
    for search in searches(column, "chezeaux")[1:]:
        assert numbers(server, search) == []


@pytest.mark.parametrize("column", ["bytes", "copied"])
def test_accented_letters_are_letters_under_c(cellar, column):
    check_letters(cellar, column)


def test_and_in_a_database_whose_own_collation_is_c(postgres, serve):
    if not postgres.has_icu:
        pytest.skip("this PostgreSQL was built without ICU")
    Database(postgres, "postgres").sql("create database in_c template template0 locale 'C' encoding 'UTF8'")
    database = Database(postgres, "in_c")
    database.sql(SCHEMA)
    server = serve(database)
    for column in ["usual", "bytes"]:
        check_letters(server, column)
    for search in [*searches("icu", "CÔTE"), *searches("blind", "CÔTE")]:
        assert numbers(server, search) == [1]
