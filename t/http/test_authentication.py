"""The example configurations in conf/examples, and the demo's port behind Basic authentication."""

import re
import shutil

import pytest

from languages import is_denied, login, odata
from servers import REGISTRY, ROOT, Database, Httpd
from tokens import make_key, token

EXAMPLES = ROOT / "conf/examples"


@pytest.fixture(scope="module")
def owner(postgres):
    return postgres.create(REGISTRY + (EXAMPLES / "roles.sql").read_text())


def example(owner, name, user="registry_api"):
    """A server with that configuration, the modules that it asks for, and the demo's users."""
    text = (EXAMPLES / name).read_text()
    server = Httpd(Database(owner.postgres, owner.name, user), locations=text,
                   modules=re.search(r"# Modules: (.*)\.", text)[1].split(", "))
    shutil.copy(ROOT / "conf/demo/users", server.folder)
    (server.folder / "users").chmod(0o644)
    (server.folder / "session.key").write_text("a key for this test alone\n")
    server.expect_log("AH01617", "AH01807", "AH01817", "AH01842")
    return server


def check_clinic(server, owner, user, headers):
    """The user sees their own visits, and can add, edit and delete those alone."""
    visits = server.get("/clinic", headers=headers).json()["visit"]
    assert {visit["clinician"] for visit in visits} == {user}
    assert str(len(visits)) == owner.sql(f"select count(*) from visit where clinician = '{user}'")

    def write(**body):
        return server.post_json("/clinic", body, headers=headers)

    new = {"participation": "1002.(sleep.lab)", "started": "2030-01-01", "clinician": user}
    [added] = write(new=new).json()["visit"]
    assert write(old=added, new={**added, "note": "Seen"}).json() == {"visit": [{**added, "note": "Seen"}]}
    assert write(new={"id": added["id"], "clinician": "carol"}).status == 403
    assert write(new={**new, "clinician": "carol"}).status == 403
    assert write(old={"id": owner.sql("select min(visit_id) from visit where clinician = 'carol'")}).status == 400
    delete = {"old": f'{{"id": {added["id"]}}}'}
    assert server.post_form("/clinic", delete, headers={**headers, "Sec-Fetch-Site": "cross-site"}).status == 403
    assert server.post_form("/clinic", delete, headers=headers).json() == {"visit": []}


def test_basic(owner):
    with example(owner, "basic.conf") as server:
        assert server.get("/clinic").status == server.get("/clinic", headers=login("alice", "bob")).status == 401
        for user in ("alice", "bob"):
            check_clinic(server, owner, user, login(user, user))


def test_basic_example_shows_anyone_the_studies_by_odata(owner):
    with example(owner, "basic.conf") as server:
        assert odata("study", expand="protocol")(server).json()["Total"] == 5
        assert odata("visit")(server).status == 404


def test_cookie_session(owner):
    def cookie_of(reply):
        return {"Cookie": reply.headers["Set-Cookie"].split(";")[0]}

    with example(owner, "session.conf") as server:
        assert server.get("/clinic").status == 401
        assert server.post_form("/login", {"httpd_username": "alice", "httpd_password": "bob"}).status == 401
        assert server.get("/clinic", headers={"Cookie": "session=Clinic-user=alice&Clinic-pw=alice"}).status == 401
        welcome = server.post_form("/login", {"httpd_username": "alice", "httpd_password": "alice"})
        assert welcome.status == 302 and "HttpOnly" in welcome.headers["Set-Cookie"]
        check_clinic(server, owner, "alice", cookie_of(welcome))
        assert "private" in server.get("/clinic", headers=cookie_of(welcome)).headers["Cache-Control"]
        farewell = server.get("/logout", headers=cookie_of(welcome))
        assert server.get("/clinic", headers=cookie_of(farewell)).status == 401


def test_bearer_token(owner):
    server = example(owner, "bearer.conf")
    server.expect_log("auth_openidc", "AH01631")
    key = make_key(server, "provider")
    with server:
        for user in "alice", "bob":
            check_clinic(server, owner, user, token(key, sub=user))
        for headers in [{}, token(make_key(server, "forger"), sub="alice"), token(key, sub="alice", exp=1),
                        token(key, sub="alice", aud="other"), token(key, sub="alice", iss="https://other.example")]:
            assert server.get("/clinic", headers=headers).status == 401


def test_one_role_and_many_tenants(postgres):
    owner = postgres.create((EXAMPLES / "tenants.sql").read_text())
    server = example(owner, "tenants.conf", "desk_api")
    server.expect_log("auth_openidc", "AH01631")
    with open(server.folder / "httpd.conf", "a") as conf:
        conf.write("<Location /desk/api/ticket/1>\nXQueryMaxRows 9\n</Location>\n")
    key = make_key(server, "provider")
    north, south, nobody = (token(key, sub="alice", aud="desk", **claim)
                            for claim in ({"tenant": "north"}, {"tenant": "Süd's"}, {}))

    def write(headers, **body):
        return server.post_json("/desk/tickets", body, headers=headers)

    def subjects(headers):
        by_port = [row["subject"] for row in server.get("/desk/tickets", headers=headers).json()["ticket"]]
        for path in "/desk/api/ticket", "/desk/api/Ticket/":
            assert [row["subject"] for row in server.get(path, headers=headers).json()["Items"]] == by_port
        return by_port

    with server:
        [ours] = write(north, new={"subject": "Printer"}).json()["ticket"]
        assert write(south, new={"subject": "Door"}).status == 200
        assert [subjects(headers) for headers in (north, south, nobody)] == [["Printer"], ["Door"], []]
        assert subjects({**nobody, "OIDC_CLAIM_tenant": "north", "OIDC-CLAIM-tenant": "north"}) == []
        assert write(south, new={"subject": "Planted", "tenant": "north"}).status == 403
        assert write(south, old={"id": ours["id"]}).status == 400
        assert write(north, new={"id": ours["id"], "tenant": "Süd's"}).status == 403
        assert write(nobody, new={"subject": "Stray"}).status == 403
        assert server.get("/desk/tickets").status == 401
        # The second spelling is redirected to the first, and the claim does not come along.
        server.expect_log("lost in an internal redirect")
        assert server.get("/desk/api/ticket/1", headers=north).json()["subject"] == "Printer"
        assert server.get("/desk/api/Ticket/1", headers=north).status == 403
    assert owner.sql("select tenant, subject from ticket order by ticket_id") == "north|Printer\nSüd's|Door"


def test_the_pools_user_can_read_nothing_by_itself(owner, serve):
    server = serve(Database(owner.postgres, owner.name, "registry_api"))
    assert is_denied(server.get(server.add_port("study")))


def test_the_demos_port_for_each_user(demo):
    for user in ("alice", "carol"):
        visits = demo.get("/port/my_visits", headers=login(user, user)).json()["visit"]
        assert {visit["clinician"] for visit in visits} == {user}


@pytest.mark.parametrize("name", ["secret", "secret/", "/secret", "./secret", "x/../secret", "%73ecret", "%2573ecret",
                                  "SECRET", "secret.yaml", "secret;x", "secret%20", "%2Fsecret", "secret%2F",
                                  ".%2Fsecret", "..%2Fports%2Fsecret", "sec%2Fret", "secret%00"])
def test_no_spelling_of_a_port_avoids_its_require(guarded, name):
    assert guarded.get(f"/port/{name}").status in (403, 404)


@pytest.fixture(scope="module")
def guarded(registry):
    with Httpd(registry, "<Location /port/secret>\nRequire all denied\n</Location>") as server:
        server.add_port("study", "secret")
        server.expect_log("AH01630")
        yield server
