"""XQueryRole and xquery.user, read-only reads, and what an error may tell."""

import contextlib
import json
import re
from concurrent.futures import ThreadPoolExecutor

import pytest

from languages import (LANGUAGES, ask_column, comprehension, get, is_denied, login, mql, mqlwrite, odata, port,
                       read_column, tql)
from servers import ANY_USER, ANY_USER_MODULES, Database, Httpd, wait_until

LONGEST = "t_" + "x" * 61
ROLES = f"""
create role t_pool login;
create role t_ann role t_pool;
create role t_ben role t_pool;
create role "t_Zoë ""O'Hara""; --" role t_pool;
create role {LONGEST} role t_pool;
create role t_stranger;
"""
SCHEMA = """
create table memo (memo_id int primary key,
                   owner text not null default current_setting('xquery.user', true), body text);
insert into memo values (1, 't_ann', 'a1'), (2, 't_ann', 'a2'), (3, 't_ben', 'b1');
alter table memo enable row level security;
create policy reading on memo for select using (owner = current_setting('xquery.user', true));
create policy adding on memo for insert with check (owner = current_user);
create policy editing on memo for update using (owner = current_user);
create policy removing on memo for delete using (body <> 'a1');

create table ledger (ledger_id int primary key, body text);
insert into ledger values (1, 'sum');

-- MQL serves only tables with a key, so these tables get their behaviour from their policies.
create table who (body text primary key);
insert into who select r || ' as ' || u
  from (select rolname from pg_roles where rolname ~ '^t_') a(r),
       (select rolname from pg_roles where rolname ~ '^t_' union select '') b(u);
create table slow (body text primary key);
create table broken (body text primary key);
create table writing (body text primary key);
create table trace (body text);
insert into slow values ('x'); insert into broken values ('x'); insert into writing values ('x');
create function leave_trace(text) returns boolean language sql security definer
    as 'insert into trace values ($1) returning true';
create view tracing as select leave_trace('view')::text as body;
create function fail() returns boolean language plpgsql as
    $$begin execute 'select * from "/srv/secret"'; return true; end$$;
alter table who enable row level security;
alter table slow enable row level security;
alter table broken enable row level security;
alter table writing enable row level security;
create policy p on who using (body = current_user || ' as ' || current_setting('xquery.user', true));
create policy p on slow using (pg_sleep(600) is not null);
create policy p on broken using (fail());
create policy p on writing using (leave_trace(body));
grant select on who, slow, broken, writing, tracing to public;
grant select, insert, delete, update (body) on memo to public;
grant select on ledger to t_ann;

create schema closed;
create table closed.drawer (body text primary key);
grant usage on schema closed to t_ann;
grant select on closed.drawer to public;
"""
BY_USER = ANY_USER + "XQueryRole %{REMOTE_USER}\nXQueryWrites On\nXQueryFunction trace leave_trace\n"
ONE_CONNECTION = "DBDMax 1\nDBDKeep 1\n"


@pytest.fixture(scope="module")
def owner(postgres):
    return postgres.create(ROLES + SCHEMA)


@pytest.fixture(scope="module")
def database(owner):
    return Database(owner.postgres, owner.name, "t_pool")


@pytest.fixture(scope="module")
def server(database):
    """All requests share one connection, so each meets what the last one left."""
    with Httpd(database, BY_USER + ONE_CONNECTION, ANY_USER_MODULES) as httpd:
        httpd.expect_log("/srv/secret")
        yield httpd


@pytest.mark.parametrize("language", LANGUAGES)
def test_policies_see_the_role_and_the_user(server, language):
    for user, memos in [("t_ann", ["a1", "a2"]), ("t_ben", ["b1"]), ("t_Zoë \"O'Hara\"; --", []), (LONGEST, [])]:
        assert read_column(server, language, "memo", "body", login(user)) == memos
        assert read_column(server, language, "who", "body", login(user)) == [f"{user} as {user}"]


@pytest.mark.parametrize("language", LANGUAGES)
def test_a_missing_privilege_is_refused(server, language):
    assert read_column(server, language, "ledger", "body", login("t_ann")) == ["sum"]
    reply = ask_column(server, language, "ledger", "body", login("t_ben"))
    assert is_denied(reply) and "Permission denied" in reply.text


@pytest.mark.parametrize("language", LANGUAGES)
@pytest.mark.parametrize("user", [None, "nobody", "none", "T_ANN", "t_stranger", "postgres", LONGEST + "y", "a'b"])
def test_an_unusable_role_is_refused_and_learns_no_names(server, language, user):
    for table, column in [("who", "body"), ("who", "bodi"), ("whom", "body")]:
        if language != "port" or (table, column) == ("who", "body"):
            reply = ask_column(server, language, table, column, login(user))
            assert reply.status == 403 and is_denied(reply), reply.text


def test_an_answer_from_the_catalog_needs_a_role_too(server):
    types = [{"type": "/type/type", "id": None}]
    queries = json.dumps({"a": {"query": types}, "b": {"query": {"type": "/public/whom"}}})
    for request in [port("memo", ":DESCRIBE"), port("memo", "memo.bodi=1"), get("/port/openapi.json"),
                    get("/api/openapi.json"), mql(types), get("/api/service/mqlread", {"queries": queries}),
                    get("/api/service/mqlread", {"help": "gallery"}), mqlwrite({"id": None})]:
        assert request(server, login("t_ann")).status != 403
        assert request(server, login("nobody")).status == 403


def test_a_statement_prepared_for_one_role_does_not_serve_another(server):
    for _ in range(8):
        assert port("drawer")(server, login("t_ann")).status == 200
    assert port("drawer")(server, login("t_ben")).status == 403


def test_writes_obey_grants_and_policies(server, owner):
    def write(**body):
        return port("memo", **body)(server, login("t_ann"))

    mine = write(new={"memo_id": 9, "body": "new"}).json()["memo"][0]
    assert mine["owner"] == "t_ann"
    assert write(old=mine, new={**mine, "body": "edited"}).status == 200
    assert write(new={"id": "9", "memo_id": 10}).status == 403
    assert write(new={"memo_id": 10, "owner": "t_ben"}).status == 403
    assert write(new={"id": "3", "body": "taken"}).text == "Got a missing record:\n    #/memo/0\n"
    assert write(old=[{"id": "9"}, {"id": "1"}]).status == 403
    assert owner.sql("select string_agg(body, ' ' order by memo_id) from memo") == "a1 a2 b1 edited"
    assert write(old={"id": "9"}).status == 200
    assert port("memo", new=[])(server, login("nobody")).status == 403


@pytest.mark.parametrize("language", LANGUAGES)
def test_a_read_cannot_write(server, owner, language):
    requests = [lambda s, headers: ask_column(s, language, "writing", "body", headers)]
    if "mql" not in language:
        requests.append(lambda s, headers: ask_column(s, language, "tracing", "body", headers))
    requests += {"port": [port("n := trace('x')"), port("[memo, n := trace('x')]", constraints=[])],
                 "tql": [tql("memo", "GROUP BY trace(Body) { COUNT }")],
                 "odata": [odata("memo", filter="trace(Body)")],
                 "comprehension": [comprehension("trace(m.body) for m in Memo")]}.get(language, [])
    for request in requests:
        assert port("memo", new=[])(server, login("t_ann")).status == 200
        reply = request(server, login("t_ann"))
        assert is_denied(reply) and "read-only" in reply.text, reply.text
    assert owner.sql("select count(*) from trace") == "0"


@pytest.mark.parametrize("language", LANGUAGES)
def test_errors_tell_nothing_of_the_server(server, serve, database, language):
    down = serve(Database(database.postgres, "secret_database", "secret_user"))
    down.expect_log("")
    for reply in [ask_column(server, language, "broken", "body", login("t_ann")),
                  ask_column(server, language, "ledger", "body", login("t_ben")),
                  ask_column(down, language, "memo", "body")]:
        assert reply.status >= 400 or "/api/status/error" in reply.text
        assert not re.search(r"select |secret|t_pool|xquery-test|\.yaml|host=", reply.text, re.I), reply.text
        assert reply.headers["X-Content-Type-Options"] == "nosniff"


# mod_authn_dbd shares the pool. It knows the user `clean` only on a connection that has no trace of a request.
NEIGHBOUR = """
<Location /neighbour>
    AuthType Basic
    AuthName neighbour
    AuthBasicProvider dbd
    AuthDBDUserPWQuery "select '{SHA}xf4CANHHpROb0Y/SImjEyov0XpA=' where %s = 'clean' and current_user = 't_pool' \\
        and coalesce(current_setting('xquery.user', true), '') = '' \\
        and current_setting('transaction_read_only') = 'off'"
    Require valid-user
    SetHandler xquery-port
    XQueryPort who
    XQueryRole t_ben
</Location>
<Location /plain>
    SetHandler xquery-port
    XQueryPort who
</Location>
<If "%{REQUEST_URI} !~ m#^/(plain|neighbour)#">
    XQueryRole %{REMOTE_USER}
</If>
<If "req('Impatient') == 'yes'">
    XQueryTimeout 0.2
</If>
"""


@pytest.fixture(scope="module")
def shared(database):
    login_elsewhere = ANY_USER.replace('"-n ', '"%{REQUEST_URI} != \'/neighbour\' && -n ')
    with Httpd(database, f"XQueryWrites On\nDBDMax 3\nDBDKeep 3\n{login_elsewhere}{NEIGHBOUR}",
               [*ANY_USER_MODULES, "authn_dbd"]) as httpd:
        httpd.expect_log("/srv/secret", "timed out", "all DBDMax")
        yield httpd


def assert_clean(server):
    assert server.get("/plain").json() == {"who": [{"id": "'t_pool as '", "body": "t_pool as "}]}
    assert server.get("/neighbour", headers=login("clean")).status == 200


def test_mixed_users_under_load_see_only_their_own(shared):
    def take_turn(number):
        user = ["t_ann", "t_ben"][number % 2]
        language = LANGUAGES[number // 2 % len(LANGUAGES)]
        if number % 7 == 0:
            assert "could not run" in ask_column(shared, language, "broken", "body", login(user)).text
        if number % 11 == 0:
            assert port("memo", new={"memo_id": 1})(shared, login(user)).status == 400
        if number % 13 == 0:
            assert is_denied(ask_column(shared, language, "who", "body", login("nobody")))
        assert read_column(shared, language, "who", "body", login(user)) == [f"{user} as {user}"]
        assert_clean(shared)

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(take_turn, range(240)))


@pytest.mark.parametrize("language", LANGUAGES)
def test_nothing_stays_after_a_timeout(shared, language):
    assert "timed out" in ask_column(shared, language, "slow", "body", {**login("t_ann"), "Impatient": "yes"}).text
    for _ in range(3):
        assert_clean(shared)


def test_nothing_stays_after_a_client_leaves(shared, owner):
    def sleepers():
        return owner.sql("select count(*) from pg_stat_activity where wait_event = 'PgSleep' and usename = 't_pool'")

    path = shared.add_port("slow")
    with contextlib.ExitStack() as clients:
        for user in ["t_ann", "t_ben", "t_ann"]:
            clients.enter_context(contextlib.closing(shared.connect())).request("GET", path, headers=login(user))
        wait_until(lambda: sleepers() == "3", "every connection to be busy")
    wait_until(lambda: sleepers() == "0", "the cancels")
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(assert_clean, [shared] * 12))
