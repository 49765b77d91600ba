"""What is served is what httpd matched its sections on, however the path is spelled and the handler is set."""

import collections
import random

import pytest

from languages import login
from servers import ANY_USER_MODULES, LOGIN, REGISTRY

QUERY = "?q=p+for+p+in+protocol&query=%7B%22query%22:%5B%7B%22type%22:%22/public/protocol%22,%22title%22:null%7D%5D%7D"
SECRET = "Sleep Diary"

# Each guards one resource, which shows the title of a protocol, in another way.
GUARDS = {
    "/port/plain": ("<Location /port/plain>", "</Location>"),
    "/port/slashed": ("<Location /port/slashed/>", "</Location>"),
    "/port/anchored": ("<LocationMatch ^/port/anchored$>", "</LocationMatch>"),
    "/port/wild": ("<Location /port/wil*>", "</Location>"),
    "/port/tested": ("<If \"%{REQUEST_URI} == '/port/tested'\">", "</If>"),
    "/api/protocol": ("<Location /api/protocol>", "</Location>"),
    "/api/search": ("<Location /api/search>", "</Location>"),
    "/other/protocol": ("<LocationMatch ^/other/Protocol>", "</LocationMatch>"),
    "/api/service/mqlread": ("<LocationMatch ^/api/service/mqlread$>", "</LocationMatch>"),
    "/api/service/query": ("<LocationMatch ^/api/service/query$>", "</LocationMatch>")}
REWRITES = r"""
RewriteEngine On
RewriteRule ^/old/(.*) /$1 [PT]
RewriteRule ^/ports/([^/]*)\.json$ /port/$1 [PT]
<Location /other>
    SetHandler xquery-rest
</Location>
"""
FILLERS = ["/", "//", "/./", "/x/../", "%2F", "%2f", "%252F", "%252f", "%25252F", "/%2F/", "/%252F/", "/%2E/",
           "/%252E/",
           "/%2E%2E/", "%2F..%2F", "%2F.%2F", ";", ";x=1", "%3B", "%25", "%20", "+", "%00", "%5C", "\\", ".", "_",
           "%3F",
           "%23", ".yaml", ".yml", ".json", "/x", "%C2%A0"]


def respell(chance, path):
    """`path` after one to three slips or tricks."""
    for _ in range(chance.randint(1, 3)):
        slash = chance.choice([at for at, letter in enumerate(path) if letter == "/"])
        at = chance.randrange(1, len(path))
        path = chance.choice([
            lambda: path + chance.choice(FILLERS), lambda: path + "/",
            lambda: path[:slash + 1] + chance.choice(FILLERS) + path[slash + 1:],
            lambda: path[:slash + 1] + chance.choice(FILLERS) + "/" + path[slash + 1:],
            lambda: path[:max(slash, 1)] + chance.choice(FILLERS) + path[slash + 1:],
            lambda: path[:at] + chance.choice(FILLERS) + path[at:],
            lambda: path[:at] + chance.choice(["%", "%25"]) + f"{ord(path[at]):02x}" + path[at + 1:],
            lambda: path[:slash] + path[slash:].title(), lambda: path[:at] + path[at:].upper(),
            lambda: "/old" + path, lambda: path.replace("/port/", "/ports/") + ".json"])()
    return path


def guarded_server(start, registry, settings):
    guards = "\n".join(opening + LOGIN + closing for opening, closing in GUARDS.values())
    server = start(registry, f"{settings}\n{REWRITES}\n{guards}", [*ANY_USER_MODULES, "rewrite"])
    server.expect_log("AH10244", "AH10411", "AH10508", "AH00126")
    for path in GUARDS:
        if path.startswith("/port/"):
            server.add_port("protocol", path.removeprefix("/port/"))
    return server


def check_spellings(server, seed, count):
    chance = random.Random(seed)
    reached = collections.Counter()
    for usual in GUARDS:
        query = QUERY if "service" in usual else "?tql=title+%3D+%22Sleep+Diary%22" if "/port/" not in usual else ""
        for path in [usual, usual + "/", *(respell(chance, usual) for _ in range(count))]:
            if SECRET in server.get(path + query, headers=login("ann")).text:
                reached[usual] += 1
                assert server.get(path + query).status == 401, path
    assert all(reached[usual] >= 2 for usual in GUARDS), reached


@pytest.mark.parametrize("merge", ["On", "Off"])
@pytest.mark.parametrize("slashes", ["Off", "On", "NoDecode"])
def test_no_spelling_avoids_a_login(serve, registry, slashes, merge):
    server = guarded_server(serve, registry, f"AllowEncodedSlashes {slashes}\nMergeSlashes {merge}")
    check_spellings(server, slashes + merge, 250)


def test_nor_in_any_deployment(deploy, registry):
    check_spellings(guarded_server(deploy, registry, ""), "deployed", 12)


@pytest.mark.parametrize("slashes", ["Off", "On", "NoDecode"])
def test_a_twice_encoded_slash_is_no_slash(serve, registry, slashes):
    server = serve(registry, f"AllowEncodedSlashes {slashes}")
    server.add_port("study", "study")
    assert [server.get(path).status for path in ["/port/%252F/study", "/api/%252F/study"]] == [404, 404]


@pytest.mark.parametrize("slashes", ["On", "NoDecode"])
def test_an_identity_keeps_its_encoded_slashes(serve, postgres, slashes):
    server = serve(postgres.create("create table page (path text primary key);"
                                   "insert into page values ('a/b'), ('a//b'), ('a%2Fb'), ('/')"),
                   f"AllowEncodedSlashes {slashes}")
    for item in server.get("/api/page").json()["Items"]:
        for path in item["Self"].removeprefix(server.url), item["Self"].removeprefix(server.url).replace("page",
                                                                                                         "Page"):
            assert server.get(path).json()["path"] == item["path"]


def test_another_spelling_has_the_other_rules_too(serve, postgres):
    server = serve(postgres.create(REGISTRY), """
        XQueryWrites On
        XQueryExplain On
        <LocationMatch ^/(port|api)/study$>
            XQueryHide public.study.budget
            XQueryWrites Off
        </LocationMatch>
        <Location /port/open/>
            XQueryMaxRows 50
        </Location>""")
    server.add_port("study", "study")
    server.add_port("study", "open")
    for path in "/port/study/", "/api/Study", "/api/study/":
        assert "title" in server.get(path).text and "budget" not in server.get(path).text
    assert server.get("/api/Study?$top=1").json()["Self"] == server.url + "/api/Study?$top=1"
    assert server.post_json("/port/study/", {"old": {"id": "twins"}}).status == 403
    assert server.post_json("/port/open?$explain", {"new": {"id": "sleep", "title": "A"}}).status == 403
    assert server.post_json("/port/open", {"new": {"id": "sleep", "title": "B"}}).json()["study"][0]["title"] == "B"


def test_a_rule_for_one_spelling_or_for_all_folders_is_left_as_it_is(serve, registry):
    server = serve(registry, """
        <LocationMatch /$>
            Require all denied
        </LocationMatch>
        <Location /api>
            Require all denied
        </Location>
        <Location /api/Study>
            Require all granted
        </Location>""")
    server.expect_log("AH01630")
    assert server.get(server.add_port("study")).status == server.get("/api/Study").status == 200
    assert server.get("/api/protocol").status == 403


@pytest.mark.parametrize("section, handler, path, key", [
    ("Location /p/*", "port", "/p/study", "study"), ("Location /v*/p/*", "port", "/v2/p/study", "study"),
    ("Location /*/*", "port", "/any/study", "study"), ("LocationMatch ^/p/.*", "port", "/p/study", "study"),
    ("LocationMatch ^/p/(study|visit)$", "port", "/p/study", "study"),
    ("LocationMatch ^/v[0-9]/p", "port", "/v2/p/study", "study"),
    ("LocationMatch ^/v[0-9]/p", "port", "/v2/p", "ports"),
    ("Location /a/*", "rest", "/a/study", "Items"), ("Location /a/*/*", "rest", "/a/study/sleep", "title"),
    ("LocationMatch ^/a/.+", "rest", "/a/study/sleep", "title"),
    ("LocationMatch ^/a(/.*)?$", "rest", "/a/study", "Items"),
    ("LocationMatch ^/a(/|$)", "rest", "/a/study", "Items"),
    ("Location /v*/query", "comprehension", "/v1/query" + QUERY, "result"),
    ("Location /c/*", "console", "/c/services.json", "services")])
def test_a_handler_set_by_pattern(serve, registry, section, handler, path, key):
    server = serve(registry, locations=f"XQueryExpose public.*\n<{section}>\nSetHandler xquery-{handler}\n"
                                       f"XQueryPortDirectory ports\n</{section.split()[0]}>")
    server.add_port("study", "study")
    answer = server.get(path).json()
    assert key in answer and answer.get("Self", server.url + path) == server.url + path


def test_one_port_at_every_path_of_a_wildcard(serve, registry):
    server = serve(registry, locations="<Location /t/*>\nSetHandler xquery-port\nXQueryPort study\n</Location>")
    assert len(server.get("/t/north").json()["study"]) == 5
