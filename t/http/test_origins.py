"""Other sites' pages: cross-site writes, CORS and JSONP. And what caches are told."""

import json

import pytest

from languages import LANGUAGES, ask_column, is_denied, login, mql, port
from servers import ANY_USER, ANY_USER_MODULES, REGISTRY, Httpd

FRIEND = "https://friend.example"
STRANGER = "https://stranger.example"
PATHS = ["/port/study", "/api/study", "/api/service/mqlread", "/api/service/mqlwrite", "/api/service/query"]


@pytest.fixture(scope="module")
def server(postgres):
    directives = f"XQueryWrites On\nXQueryAllowOrigin HTTPS://Friend.Example:443/ http://localhost:3000\n{ANY_USER}"
    with Httpd(postgres.create(REGISTRY), directives, ANY_USER_MODULES) as httpd:
        yield httpd


def port_write(server, name, headers):
    return port("study", new={"code": name, "title": ""})(server, headers)


def form_write(server, name, headers):
    return server.post_form(server.add_port("study"), {"new": json.dumps({"code": name, "title": ""})}, headers=headers)


def mql_write(server, name, headers):
    query = {"create": "unless_exists", "type": ["/type/extension", "/type/property"], "id": None,
             "key": {"namespace": "/public/study", "value": name}, "/type/extension/uri": "builtin:search"}
    return server.post_form("/api/service/mqlwrite", {"query": json.dumps({"query": query})},
                            headers={"X-Requested-With": "test", **headers})


def is_stored(server, name):
    has_extensions = server.database.sql("select to_regclass('xquery.extension')")
    return server.database.sql(f"select code from study where code = '{name}';"
                               + f"select id from xquery.extension where id ~ '/{name}$'" * bool(has_extensions)) != ""


# What a browser says of the page, and whether that page may write.
PAGES = [
    ({}, True),
    ({"Sec-Fetch-Site": "same-origin", "Origin": "https://as.the.proxy.has.it"}, True),
    ({"Sec-Fetch-Site": "none"}, True),
    ({"Origin": "OWN"}, True),
    ({"Sec-Fetch-Site": "cross-site", "Origin": FRIEND}, True),
    ({"Origin": "http://localhost:3000"}, True),
    ({"Sec-Fetch-Site": "cross-site"}, False),
    ({"Sec-Fetch-Site": "cross-site", "Origin": "OWN"}, False),
    ({"Sec-Fetch-Site": "same-site", "Origin": STRANGER}, False),
    ({"Origin": STRANGER}, False),
    ({"Origin": "null"}, False),
    ({"Origin": "http://127.0.0.1:1"}, False),
    ({"Origin": "http://friend.example"}, False),
    ({"Origin": FRIEND + ".stranger.example"}, False),
    ({"Origin": FRIEND + "@stranger.example"}, False),
]


def from_page(server, headers):
    return {name: value.replace("OWN", server.url) for name, value in headers.items()}


@pytest.mark.parametrize("write", [port_write, form_write, mql_write])
def test_only_own_and_allowed_pages_may_write(server, write):
    for number, (headers, allowed) in enumerate(PAGES):
        name = f"{write.__name__}{number}"
        reply = write(server, name, from_page(server, headers))
        assert (reply.status, is_stored(server, name)) == ((200, True) if allowed else (403, False)), headers


def test_mql_callback_with_credentials_is_for_own_and_allowed_pages(server):
    request = mql({"id": "/public/study/diet", "title": None}, callback="f")
    by_referer = [({"Referer": f"{STRANGER}/page"}, False), ({"Referer": "OWN/page"}, True),
                  ({"Sec-Fetch-Site": "cross-site", "Referer": f"{FRIEND}/page"}, True)]
    for headers, allowed in PAGES + by_referer:
        assert request(server, from_page(server, headers)).text.startswith("f(")
        reply = request(server, {**from_page(server, headers), **login("ann")})
        assert reply.text.startswith("f(") if allowed else reply.status == 403 and is_denied(reply), headers
        assert ("Diet" in reply.text) == allowed


def cors_headers(reply):
    return {name.removeprefix("Access-Control-"): value for name, value in reply.headers.items()
            if name.startswith("Access-Control-") and "Expose" not in name}


@pytest.mark.parametrize("language", LANGUAGES)
def test_only_an_allowed_origin_may_read(server, language):
    for origin, expected in [(FRIEND, {"Allow-Origin": FRIEND, "Allow-Credentials": "true"}), (STRANGER, {}),
                             ("null", {})]:
        reply = ask_column(server, language, "study", "title", {"Origin": origin})
        assert (reply.status, cors_headers(reply)) == (200, expected)
        assert "Origin" in reply.headers["Vary"]
    assert "Origin" in ask_column(server, language, "study", "title").headers["Vary"]


@pytest.fixture(scope="module")
def locked(registry):
    """A server that lets nobody in."""
    directives = (f"XQueryAllowOrigin {FRIEND}\n<Location />\nAuthType Basic\nAuthName test\nAuthBasicProvider anon\n"
                  "Require valid-user\n</Location>")
    with Httpd(registry, directives, ANY_USER_MODULES) as httpd:
        yield httpd


@pytest.mark.parametrize("path", PATHS, ids=["port", "odata", "mql", "emql", "comprehension"])
def test_a_preflight_needs_no_credentials(locked, path):
    asking = {"Access-Control-Request-Method": "GET", "Access-Control-Request-Headers": "authorization,content-type"}
    reply = locked.request("OPTIONS", path, headers={"Origin": FRIEND, **asking})
    allowed = cors_headers(reply)
    assert (reply.status, reply.body, allowed["Allow-Origin"]) == (204, b"", FRIEND)
    assert allowed["Allow-Headers"] == "authorization,content-type"
    assert ("POST" in allowed["Allow-Methods"]) == (path != "/api/study")

    refused = locked.request("OPTIONS", path, headers={"Origin": STRANGER, **asking})
    assert (refused.status, cors_headers(refused)) == (401, {})
    # The page must be able to see that it has to log in.
    challenge = locked.get(path, headers={"Origin": FRIEND, **asking})
    assert (challenge.status, cors_headers(challenge)["Allow-Origin"]) == (401, FRIEND)


def test_any_origin_may_only_read_and_without_credentials(registry, serve):
    server = serve(registry, "XQueryAllowOrigin *\nXQueryWrites On")
    assert cors_headers(port("study")(server, {"Origin": STRANGER})) == {"Allow-Origin": "*"}
    for origin in (STRANGER, "*"):
        assert port("study", new=[])(server, {"Origin": origin}).status == 403


def test_no_origin_is_allowed_by_default(registry, serve):
    server = serve(registry)
    assert cors_headers(port("study")(server, {"Origin": FRIEND})) == {}
    reply = server.request("OPTIONS", "/port/study", headers={"Origin": FRIEND, "Access-Control-Request-Method": "GET"})
    assert (reply.status, cors_headers(reply)) == (405, {})


@pytest.mark.parametrize("argument", ["friend.example", f"{FRIEND}/app", "https://*.example", "null"])
def test_a_malformed_origin_fails_the_configuration(registry, argument):
    server = Httpd(registry, f"XQueryAllowOrigin {argument}")
    checked = server.check_config()
    server.__exit__()
    assert checked.returncode != 0 and "SCHEME://HOST[:PORT]" in checked.stdout


@pytest.mark.parametrize("language", LANGUAGES)
def test_an_answer_for_a_user_is_private(server, language):
    public = ask_column(server, language, "study", "title").headers
    private = ask_column(server, language, "study", "title", login("ann")).headers
    assert "private" not in public.get("Cache-Control", "")
    assert (private["Cache-Control"], private["Cross-Origin-Resource-Policy"]) == ("private", "same-origin")
    assert public["X-Content-Type-Options"] == private["X-Content-Type-Options"] == "nosniff"


def test_a_computed_role_makes_answers_private(registry, serve):
    server = serve(registry, """
        XQueryRole postgres
        <Location /port/computed>
            XQueryRole %{req:X-Role}
        </Location>""")
    assert "Cache-Control" not in server.get(server.add_port("study")).headers
    for role, status in [("postgres", 200), ("", 403)]:
        reply = server.get(server.add_port("study", "computed"), headers={"X-Role": role})
        assert (reply.status, reply.headers["Cache-Control"]) == (status, "private")
