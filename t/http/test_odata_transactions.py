"""OData's writes against a model of the data, against each other, and against a database that dies."""

import copy
import random
from concurrent.futures import ThreadPoolExecutor

import pytest

from odata_site import ROWS, TABLES, Service, open_service, statuses
from servers import Postgres
from test_port_transactions import holding, waiting

GROUP = {"atomicityGroup": "g"}
SHELVES = """
create table shelf (id int primary key, label text unique, size int not null default 1 check (size > 0));
create table jar (id int primary key, shelf_id int references shelf, weight int);
create table slot (shelf_id int references shelf on delete cascade, place int, note text,
                   primary key (shelf_id, place));
create sequence commits;
create table fuse (id int primary key);
create function die() returns trigger language plpgsql
    as 'begin perform nextval(''commits''), pg_terminate_backend(pg_backend_pid()); return null; end';
create constraint trigger fatal after insert on fuse initially deferred for each row execute function die()
"""
OUTAGE = "Database unavailable", "AH006[0-9][0-9]"


@pytest.fixture(scope="module")
def running(postgres):
    with open_service(postgres.create(TABLES + SHELVES)) as httpd:
        httpd.expect_log(*OUTAGE)
        yield Service(httpd)


@pytest.fixture
def site(running):
    running.sql(ROWS + "truncate shelf, jar, slot")
    return running


class Refused(Exception):
    """Its argument is the status."""


def need(condition, status):
    if not condition:
        raise Refused(status)


class Model:
    """What the manual says of the three tables. Each method is a request, and returns its status."""

    def __init__(self):
        self.shelf, self.jar, self.slot = {}, {}, {}

    def dump(self):
        def lines(table):
            return ["|".join("" if value is None else str(value) for value in [*key, *table[key].values()])
                    for key in sorted(table)]
        return [*lines({(key,): row for key, row in self.shelf.items()}),
                *lines({(key,): row for key, row in self.jar.items()}), *lines(self.slot)]

    def save_shelf(self, method, key, body):
        is_new = key not in self.shelf
        defaults = {"label": None, "size": 1}
        row = {**(self.shelf[key] if method == "PATCH" and not is_new else defaults),
               **{name: body[name] for name in defaults if name in body}}
        need(row["size"] > 0, 400)
        need(is_new or method != "POST", 409)
        taken = {shelf["label"] for other, shelf in self.shelf.items() if other != key} - {None}
        need(row["label"] not in taken, 409)
        self.shelf[key] = row
        if "jar" in body:
            for jar in self.jar.values():
                jar["shelf_id"] = None if jar["shelf_id"] == key else jar["shelf_id"]
            for jar in body["jar"]:
                need(method != "POST" or jar["id"] not in self.jar, 409)
                self.jar[jar["id"]] = {"shelf_id": key, "weight": jar["weight"]}
        if "slot" in body:
            self.slot = {pair: slot for pair, slot in self.slot.items() if pair[0] != key}
            self.slot |= {(key, slot["place"]): {"note": slot["note"]} for slot in body["slot"]}
        return 201 if is_new else 200

    def delete_shelf(self, key):
        need(key in self.shelf, 404)
        need(all(jar["shelf_id"] != key for jar in self.jar.values()), 409)
        del self.shelf[key]
        self.slot = {pair: slot for pair, slot in self.slot.items() if pair[0] != key}
        return 204

    def move_jar(self, key, shelf):
        need(key in self.jar, 404)
        need(shelf is None or shelf in self.shelf, 400)
        self.jar[key]["shelf_id"] = shelf
        return 204

    def add_jar(self, shelf, key):
        need(shelf in self.shelf, 404)
        need(key not in self.jar, 409)
        self.jar[key] = {"shelf_id": shelf, "weight": None}
        return 201

    def change_jars(self, least, weight):
        for key in [key for key, jar in self.jar.items() if (jar["weight"] or 0) >= least]:
            self.jar[key]["weight"] = weight
            if weight is None:
                del self.jar[key]
        return 204


def random_write(chance):
    """A request, and a function that makes it of a model."""
    shelf, jar, weight = chance.randint(1, 6), chance.randint(1, 30), chance.randint(1, 9)
    method = chance.choice(["POST", "PATCH", "PUT"])
    fields = {"label": chance.choice([None, *"abcdefgh"]), "size": chance.randint(0, 12),
              "jar": [{"id": key, "weight": chance.randint(1, 9)}
                      for key in chance.sample(range(1, 31), chance.choice([0, 1, 2, 10]))],
              "slot": [{"place": place, "note": chance.choice([None, "x", "y"])}
                       for place in chance.sample(range(12), chance.choice([0, 2, 9]))]}
    body = {"id": shelf, **{name: value for name, value in fields.items() if chance.random() < 0.5}}
    each = f"jar/$filter(weight ge {weight})/$each"
    return chance.choice([
        *[((method, "shelf" if method == "POST" else f"shelf({shelf})", body),
           lambda model: model.save_shelf(method, shelf, body))] * 5,
        *[(("DELETE", f"shelf({shelf})", None), lambda model: model.delete_shelf(shelf))] * 2,
        (("PUT", f"jar({jar})/shelf/$ref", {"@id": f"shelf({shelf})"}), lambda model: model.move_jar(jar, shelf)),
        (("DELETE", f"jar({jar})/shelf/$ref", None), lambda model: model.move_jar(jar, None)),
        (("POST", f"shelf({shelf})/jar", {"id": jar}), lambda model: model.add_jar(shelf, jar)),
        (("PATCH", each, {"weight": shelf}), lambda model: model.change_jars(weight, shelf)),
        (("DELETE", each, None), lambda model: model.change_jars(weight, None))])


def predict(model, writes):
    """The model after a group of writes, and their statuses."""
    after, outcomes = copy.deepcopy(model), []
    for _, apply in writes:
        try:
            outcomes.append(apply(after))
        except Refused as refusal:
            return model, [*[424] * len(outcomes), *refusal.args, *[424] * (len(writes) - len(outcomes) - 1)]
    return after, outcomes


@pytest.mark.parametrize("seed", range(3))
def test_random_writes_agree_with_a_model(site, seed):
    chance, model, seen = random.Random(seed), Model(), set()
    for step in range(150):
        writes = [random_write(chance) for _ in range(chance.choice([1, 1, 2, 3]))]
        requests = [request for request, _ in writes]
        model, expected = predict(model, writes)
        actual = statuses(site.batch(*((*request, GROUP) for request in requests))) if len(writes) > 1 else [
            site.send(*requests[0]).status]
        assert actual == expected, (step, requests)
        seen.update(actual)
        if step % 10 == 9:
            assert site.rows("table shelf order by 1; table jar order by 1; table slot order by 1, 2") == model.dump()
    assert seen == {200, 201, 204, 400, 404, 409, 424}


def race(site, lock, requests):
    """The statuses of requests that all wait for `lock` before any goes on."""
    database = site.httpd.database
    with ThreadPoolExecutor(len(requests)) as pool:
        with holding(database, lock):
            futures = [pool.submit(site.send, method, path, body, **headers) for method, path, body,
                       headers in requests]
            waiting(database, len(requests))
        return [future.result().status for future in futures]


def test_of_writers_with_one_tag_one_wins(site):
    tag = {"If_Match": site.get("player(1)")["@odata.etag"]}
    outcomes = race(site, "select from player for update",
                    [("PATCH", "player(1)", {"name": f"n{n}"}, tag) for n in range(5)])
    assert sorted(outcomes) == [200, 412, 412, 412, 412]
    assert site.get("player(1)")["name"] == f"n{outcomes.index(200)}"


def test_a_delete_that_has_waited_tests_the_new_row(site):
    tag = {"If_Match": site.get("player(1)")["@odata.etag"]}
    assert race(site, "update player set name = 'Al'", [("DELETE", "player(1)", None, tag)]) == [412]


@pytest.mark.parametrize("headers, losers", [({}, 200), ({"If_None_Match": "*"}, 412)])
def test_of_upserts_of_one_key_one_inserts(site, headers, losers):
    outcomes = race(site, "lock sponsor in share mode",
                    [("PUT", "sponsor('x')", {"fee": n}, headers) for n in range(4)])
    assert sorted(outcomes) == sorted([201, losers, losers, losers])


def test_a_filter_is_tested_on_the_locked_rows(site):
    lock = "update player set shirt = 9 where id = 1"
    assert race(site, lock, [("PATCH", "player/$filter(shirt eq 1)/$each", {"name": "One"}, {})]) == [204]
    assert site.rows("select name from player order by id") == ["Ann", "Bob", "One", "Di"]


def test_groups_that_deadlock_both_succeed(site):
    def group(first, second):
        paths = f"club({first})", f"player({first})", f"club({second})"
        return site.batch(*(("patch", path, {}, GROUP) for path in paths))
    with ThreadPoolExecutor(2) as pool:
        with holding(site.httpd.database, "select from player for update"):
            futures = [pool.submit(group, *order) for order in [(1, 2), (2, 1)]]
            waiting(site.httpd.database, 2)
        assert [statuses(future.result()) for future in futures] == [[200] * 3] * 2


def ticket(*members):
    return ("post", "ticket", {"club_id": 2}, *members)


def test_a_backend_killed_in_mid_batch_repeats_nothing(site):
    with ThreadPoolExecutor(1) as pool, holding(site.httpd.database, "select from player for update"):
        future = pool.submit(site.batch, ticket(), ticket(GROUP), ("patch", "player(1)", {"name": "Al"}, GROUP),
                             ticket())
        site.sql(f"select pg_terminate_backend({waiting(site.httpd.database)[0]})")
        assert statuses(future.result()) == [201, 424, 503, 201]
    assert site.rows("select id from ticket order by 1; select name from player where id = 1") == ["1", "3", "Ann"]


def test_a_batch_that_has_written_nothing_yet_starts_again(site):
    with ThreadPoolExecutor(1) as pool:
        with holding(site.httpd.database, "select from player for update"):
            future = pool.submit(site.batch, ticket(GROUP), ("patch", "player(1)", {"name": "Al"}, GROUP))
            site.sql(f"select pg_terminate_backend({waiting(site.httpd.database)[0]})")
        assert statuses(future.result()) == [201, 200]
    assert site.rows("select count(*) from ticket") == ["1"]


def test_a_commit_with_no_reply_is_not_repeated(site):
    assert "may or may not" in site.expect(503, "POST", "fuse", {"id": 1})["error"]["message"]
    answers = site.batch(ticket(GROUP), ("post", "fuse", {"id": 1}, GROUP), ("get", "club(1)"))
    assert statuses(answers) == [503, 503, 200]
    assert "may or may not" in answers[0]["body"]["error"]["message"]
    assert site.rows("select last_value from commits") == ["2"]


def test_a_database_that_crashes_in_mid_batch_keeps_whole_groups():
    with Postgres() as cluster, open_service(cluster.create(TABLES + ROWS + """
            create function api.hang() returns void language sql as 'select pg_advisory_lock(1)'""")) as httpd:
        site = Service(httpd)
        httpd.expect_log(*OUTAGE)
        with ThreadPoolExecutor(1) as pool, holding(httpd.database, "select pg_advisory_lock(1)"):
            future = pool.submit(site.batch, ticket(), ticket(GROUP), ("post", "hang", None, GROUP), ticket())
            waiting(httpd.database)
            cluster.stop("immediate")
            assert statuses(future.result()) == [201, 424, 503, 503]
        cluster.start()
        assert site.rows("select id from ticket") == ["1"]
        assert statuses(site.batch(ticket())) == [201]
