"""XQueryCache: what caches are told, 304, and httpd's own mod_cache in front."""

import http.client
import shutil

import pytest

from languages import LANGUAGES, ask_column, is_denied, login, mql, read_column
from servers import ANY_USER, ANY_USER_MODULES, ROOT, Httpd
from workload import PORT, SCHEMA, STREAMS, add_ports, as_api

NOTES = """
create table note (id integer primary key, owner text not null);
insert into note values (1, ''), (2, 'ann'), (3, 'bob');
create policy own on note using (owner = current_setting('xquery.user'));
alter table note enable row level security;
"""
MOD_CACHE = (ROOT / "conf/examples/cache.conf").read_text() + "CacheHeader On\n"
MODULES = ["cache", "cache_socache", "socache_shmcb"]


@pytest.fixture(scope="module")
def database(postgres):
    return postgres.create(SCHEMA + STREAMS.replace("20000", "100") + NOTES)


@pytest.fixture(scope="module")
def tagged(database):
    with Httpd(as_api(database), """XQueryCache 60
                                    XQueryExplain On
                                    XQueryWrites On
                                    <Location /port/nested>
                                        XQueryCache Off
                                    </Location>""" + ANY_USER, ANY_USER_MODULES) as httpd:
        yield add_ports(httpd)


@pytest.fixture
def cached(database, serve):
    return lambda directives="", modules=(): add_ports(
        serve(as_api(database), MOD_CACHE + directives, [*MODULES, *modules]))


def names(reply, header):
    return {name.strip() for line in reply.headers.get_all(header, []) for name in line.split(",")}


def outcome(reply):
    return reply.headers.get("X-Cache", "MISS").split()[0]


@pytest.mark.parametrize("language", LANGUAGES)
def test_a_read_is_unmodified_until_its_answer_changes(database, tagged, language):
    def ask(**headers):
        return ask_column(tagged, language, "item", "label", {key.replace("_", "-"): headers[key] for key in headers})

    first = ask()
    tag = first.headers["ETag"]
    assert (first.status, names(first, "Cache-Control")) == (200, {"max-age=60"})
    assert names(first, "Vary") >= {"Accept", "Authorization", "Cookie"}
    for held in tag, f'"other", {tag}', "W/" + tag.removeprefix("W/"), "*":
        again = ask(If_None_Match=held)
        assert (again.status, again.body, again.headers["ETag"]) == (304, b"", tag)
        assert [names(again, name) for name in ("Cache-Control", "Vary")] == [{"max-age=60"}, names(first, "Vary")]
    assert ask(If_Match=tag).status == ask(If_None_Match='"other"').status == 200

    database.sql("update item set label = label || '!' where code = 1")
    changed = ask(If_None_Match=tag)
    assert changed.status == 200 and changed.headers["ETag"] != tag
    stale = ask(If_Match=tag)
    assert (stale.status, stale.headers["ETag"], names(stale, "Cache-Control")) == (412, None, {"no-store"})


def test_each_format_has_its_own_tag_and_head_has_the_same(tagged):
    tags = [tagged.request(method, "/port/item", headers={"Accept": accept}).headers["ETag"]
            for accept in ("application/json", "text/csv") for method in ("GET", "HEAD")]
    assert tags[0] == tags[1] != tags[2] == tags[3]


def test_a_streamed_answer_has_no_tag(tagged):
    reply = tagged.get("/port/big", headers={"If-None-Match": '"any"'})
    assert (reply.status, reply.headers["ETag"], names(reply, "Cache-Control")) == (200, None, {"max-age=60"})
    assert tagged.get("/port/big", headers={"If-Match": '"any"'}).status == 412


def test_a_large_answer_that_is_held_has_a_tag_of_all_its_bytes(database, serve):
    server = add_ports(serve(as_api(database), "XQueryCache 0\nXQueryMaxRows 1000"))
    first = server.get("/port/big")
    assert len(first.json()["big"]) == 100 and names(first, "Cache-Control") == {"max-age=0"}
    tag = first.headers["ETag"]
    assert server.get("/port/big", headers={"If-None-Match": tag}).status == 304
    for code in 1, 50, 100:
        database.sql(f"update big set label = 'y' || substr(label, 2) where code = {code}")
        reply = server.get("/port/big", headers={"If-None-Match": tag})
        assert reply.status == 200
        tag = reply.headers["ETag"]


def test_what_is_not_to_be_kept(tagged):
    for reply in [tagged.get("/api/nothing"), tagged.get("/port/item?item.code=x"), tagged.get("/port/item?$explain"),
                  mql([{"type": "/public/item", "colour": None}])(tagged, {"If-None-Match": "*"}),
                  mql({"type": "/public/note", "id": None}, callback="f")(tagged, login("ann"))]:
        assert reply.status != 304 and reply.headers["ETag"] is None
        assert names(reply, "Cache-Control") - {"private"} == {"no-store"}


def test_a_post_and_a_location_that_is_off_say_nothing(tagged):
    for reply in tagged.post_json("/port/item", {"constraints": [["item", 1]]}), tagged.get("/port/nested"):
        assert (reply.status, reply.headers["ETag"], reply.headers["Cache-Control"]) == (200, None, None)


@pytest.mark.parametrize("directives, path", [
    ("XQuerySetting tenant %{REMOTE_ADDR}", "/port/item"), ("", "/port/openapi.json"),
    ("<If \"-R '192.0.2.0/24'\">\nXQueryHide public.part\n</If>", "/port/item"),
    ("<If \"%{REQUEST_URI} == '/api/item' && -R '192.0.2.0/24'\">\nRequire all denied\n</If>", "/api/ITEM")])
def test_an_answer_that_may_differ_between_clients_is_private(cached, directives, path):
    server = cached(directives)
    server.get(path)
    reply = server.get(path)
    assert (reply.status, names(reply, "Cache-Control"), outcome(reply)) == (200, {"private", "max-age=60"}, "MISS")


def test_another_spelling_with_the_same_rules_is_shared(cached):
    server = cached()
    assert [outcome(server.get("/api/ITEM/")) for _ in range(2)] == ["MISS", "HIT"]


def test_an_odata_entity_keeps_its_own_tag(cached):
    server = cached("XQueryWrites On\n<Location /odata>\nSetHandler xquery-odata\n</Location>")
    for path in "/odata/$metadata", "/odata/item?$top=2", "/odata/item(3)":
        first, again = server.get(path), server.get(path)
        assert (outcome(again), again.body) == ("HIT", first.body)
    tag = first.headers["ETag"]
    assert tag == first.json()["@odata.etag"]
    assert names(first, "Vary") >= {"Prefer", "OData-MaxVersion"}
    assert [server.get(f"/odata/item(3)?{option}", headers={"If-None-Match": tag}).status
            for option in ("$select=code", "$expand=part")] == [304, 200]


def test_a_tag_is_known_again_when_compressed(deploy, database):
    server = add_ports(deploy(as_api(database), "XQueryCache 60\nSetOutputFilter DEFLATE", ["filter", "deflate"]))
    tag = server.get("/port/item", headers={"Accept-Encoding": "gzip"}).headers["ETag"]
    assert tag.endswith('-gzip"')
    again = server.get("/port/item", headers={"Accept-Encoding": "gzip", "If-None-Match": tag})
    assert (again.status, again.headers["ETag"]) == (304, tag)


@pytest.mark.parametrize("quick", ["On", "Off"])
def test_mod_cache_serves_every_language_and_shares_nothing_between_users(cached, quick):
    server = cached(f"CacheQuickHandler {quick}\n{ANY_USER}", ANY_USER_MODULES)
    for language in LANGUAGES:
        for user in "ann", "bob", "", "ann", "", "bob":
            assert read_column(server, language, "note", "owner", login(user)) in ([user], [user or "(none)"])
        assert [outcome(ask_column(server, language, "note", "owner", login(user))) for user in ("", "ann")] == \
            ["HIT", "MISS"]


@pytest.mark.parametrize("quick", ["On", "Off"])
def test_mod_cache_keeps_formats_and_origins_apart(cached, quick):
    server = cached(f"CacheQuickHandler {quick}\nXQueryAllowOrigin http://one.example http://two.example")
    for expected in "MISS", "HIT":
        for accept in "application/json", "text/csv":
            for origin in "http://one.example", "http://two.example":
                reply = server.get("/port/item", headers={"Accept": accept, "Origin": origin})
                assert (outcome(reply), reply.headers.get_content_type()) == (expected, accept)
                assert reply.headers.get_all("Access-Control-Allow-Origin") == [origin]


def test_mod_cache_keeps_no_failure(database, cached):
    server = cached()
    server.expect_log("division by zero")
    database.sql("revoke select on item from api")
    assert all(is_denied(ask_column(server, language, "item", "label")) for language in LANGUAGES)
    database.sql("grant select on item to api")
    assert all("item 10" in read_column(server, language, "item", "label") for language in LANGUAGES)
    for _ in range(2):
        with pytest.raises((http.client.IncompleteRead, ConnectionResetError)):
            server.get(PORT.url("broken"))


def test_mod_cache_asks_again_when_an_answer_is_old(database, cached):
    server = cached("XQueryCache 0\nCacheStoreExpired On")
    before = server.get("/api/item/2").json()
    again = server.get("/api/item/2")
    assert (outcome(again), again.json()) == ("REVALIDATE", before)
    database.sql("update item set label = 'new' where code = 2")
    assert server.get("/api/item/2").json()["label"] == "new"


def test_the_example_still_tests_a_require_line(cached):
    server = cached("<Location /port>\nRequire ip 127.0.0.1\n</Location>", ["authz_host"])
    server.expect_log("client denied")
    assert [outcome(server.get("/port/item")) for _ in range(2)] == ["MISS", "HIT"]
    other = http.client.HTTPConnection("127.0.0.1", server.port, source_address=("127.0.0.2", 0))
    other.request("GET", "/port/item")
    assert other.getresponse().status == 403
    other.close()


@pytest.mark.parametrize("argument", ["-1", "1.5", "On"])
def test_httpd_refuses_a_wrong_time(database, argument):
    server = Httpd(database, f"XQueryCache {argument}")
    assert "a whole number of seconds, or Off" in server.check_config().stdout
    shutil.rmtree(server.folder)
