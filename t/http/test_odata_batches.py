"""The OData service's $batch, as JSON and as multipart."""

import base64
import json

import pytest

from odata_site import ROWS, TABLES, Service, multipart_body, open_service, statuses

GROUP = {"atomicityGroup": "g"}
MINIMAL = {**GROUP, "headers": {"prefer": "return=minimal"}}
CLUBS = "select id from club order by 1"


@pytest.fixture(scope="module")
def running(postgres):
    with open_service(postgres.create(TABLES), "LogLevel xquery:debug") as httpd:
        yield Service(httpd)


@pytest.fixture
def site(running):
    running.sql(ROWS)
    return running


def club(number):
    return {"id": number, "name": f"club {number}"}


def test_each_answer_is_what_the_request_gets_alone(site):
    site.sql("update club set crest = '\\xfbff'; insert into node select generate_series(1, 900)")
    paths = ["club(1)?$expand=player", "node?$top=900", "club(9)", "club?$filter=name eq 'Owls'"]
    alone = [site.send("GET", path) for path in paths]
    assert site.multipart(*(("GET", path) for path in paths),
                          Prefer="odata.continue-on-error") == [(reply.status, reply.text) for reply in alone]
    answers = site.batch(*(("get", path) for path in [*paths, "club/$count", "club(1)/crest/$value", "player(4)/club"]),
                         ("head", "club"), ("post", "club/$query", "$top=0"))
    assert [answer.get("body") for answer in answers[:-1]] == [
        *(reply.json() for reply in alone), "2", base64.urlsafe_b64encode(b"\xfb\xff").decode(), None, None]
    assert answers[-1]["body"]["value"] == []
    tag = answers[0]["headers"]["etag"]
    assert statuses(site.batch(("get", "club(1)", None, {"headers": {"If-None-Match": tag}}))) == [304]


def test_an_id_stands_for_an_earlier_entity(site):
    answers = site.batch(("post", "club", club(3), MINIMAL), ("post", "$1/player", {"name": "Eve"}, GROUP),
                         ("patch", "player(4)", {"club@odata.bind": "$1"}, GROUP),
                         ("patch", "$2", {"shirt": 7}, {**GROUP, "headers": {"if-match": "$2"}}),
                         ("get", "$1/player/$count", None, GROUP),
                         ("delete", "$2", None, {"headers": {"if-match": "$2"}}),
                         ("get", "$5"), ("get", "$6/name"), ("get", "$99"))
    assert statuses(answers) == [204, 201, 200, 200, 200, 412, 400, 424, 404]
    assert site.rows("select name, shirt from player where club_id = 3 order by 1") == ["Di|", "Eve|7"]


def test_a_failed_group_is_undone_and_its_dependants_are_skipped(site):
    answers = site.batch(("post", "club", club(3), GROUP), ("post", "club", club(1), GROUP),
                         ("post", "club", club(4), GROUP), ("post", "club", club(5), {"dependsOn": ["g"]}),
                         ("post", "club", club(6), {"dependsOn": ["4"]}), ("post", "$1/player", {"name": "x"}),
                         ("post", "club", club(7)), ("post", "club", club(8), {"dependsOn": ["7"]}))
    assert statuses(answers) == [424, 409, 424, 424, 424, 424, 201, 201]
    assert answers[0]["body"]["error"]["code"] == "FailedDependency" and "location" not in answers[0]["headers"]
    assert site.rows(CLUBS) == ["1", "2", "7", "8"]


def test_a_commit_that_fails_is_every_requests_failure(site):
    requests = [("POST", "ticket", {"club_id": 9}), ("POST", "club", club(3))]
    assert statuses(site.batch(*((*request, GROUP) for request in requests))) == [400, 400]
    assert statuses(site.multipart(requests)) == [400]
    assert site.rows(CLUBS) == ["1", "2"]


def test_which_format_goes_on_after_a_failure(site):
    parts = [("POST", "club", club(3))], [("POST", "club", club(4)), ("DELETE", "club(1)")], ("GET", "club(3)")
    assert statuses(site.multipart(*parts)) == [[201], 409]
    assert statuses(site.multipart(*parts, Prefer="continue-on-error")) == [409, 409, 200]
    assert statuses(site.batch(("get", "club(9)"), ("get", "club(1)"), Prefer="continue-on-error=false")) == [404]
    assert site.rows(CLUBS) == ["1", "2", "3"]


def test_rows_swap_values_in_a_change_set(site):
    assert statuses(site.multipart([("PATCH", "player(1)", {"shirt": 2}), ("PATCH", "player(2)", {"shirt": 1})])) == [
        [200, 200]]


@pytest.mark.parametrize("members", [GROUP, MINIMAL])
def test_inserts_that_are_alike_share_a_statement(site, members):
    bodies = [{"year": year, "club@odata.bind": f"club({1 + year % 2})"} for year in range(20)]
    before = site.httpd.log.count("SQL: INSERT")
    answers = site.batch(*(("post", "season", body, members) for body in bodies), ("get", "$20", None, GROUP))
    assert site.httpd.log.count("SQL: INSERT") == before + 1
    for year, answer in enumerate(answers[:-1]):
        path = f"season(club_id={1 + year % 2},year={year})"
        stored = site.get(path)
        assert (answer["headers"]["location"], answer["headers"]["etag"]) == (site.url + path, stored["@odata.etag"])
        assert answer.get("body") == (stored if members == GROUP else None)
    assert answers[-1]["body"]["year"] == 19


def test_an_insert_does_not_see_those_after_it(site):
    answers = site.batch(*(("post", "season?$expand=club($expand=season/$count)", {"club_id": 2, "year": year}, GROUP)
                           for year in range(10)))
    assert [answer["body"]["club"]["season@odata.count"] for answer in answers] == list(range(2, 12))


@pytest.mark.parametrize("fault, status", [({"id": 1}, 409), ({"name": None}, 400), ({"nothing": 1}, 400)])
def test_the_insert_at_fault_is_found_among_many(site, fault, status):
    bodies = [{**club(number), **(fault if number == 25 else {})} for number in range(10, 30)]
    assert statuses(site.batch(*(("post", "club", body, GROUP)
                                 for body in bodies))) == [424] * 15 + [status] + [424] * 4
    assert site.rows(CLUBS) == ["1", "2"]


@pytest.mark.parametrize("url", ["/closed/club", "/odatax/club", "../closed/club", "club/%2e%2e/%2e%2e/closed/club",
                                 "//other.example/odata/club", "http://other.example/odata/club", "$batch", "%24batch",
                                 "/odata/$batch", "club?$explain"])
def test_a_request_stays_inside_the_service(site, url):
    assert statuses(site.batch(("get", url), ("post", url, club(3)))) == [400, 400]
    assert site.rows(CLUBS) == ["1", "2"]


@pytest.mark.parametrize("write", [("delete", "player(1)"),
                                   ("post", "player(1)", None, {"headers": {"X-HTTP-Method": "DELETE"}})])
def test_where_writes_are_barred_a_batch_only_reads(site, write):
    for service, headers in (Service(site.httpd, root="/closed/"), {}), (site, {"Origin": "https://other.example"}):
        assert statuses(service.batch(("get", "club"), ("post", "club/$query", "$top=1"), **headers)) == [200, 200]
        with pytest.raises(AssertionError, match="XQueryWrites|cross-site"):
            service.batch(("get", "club"), write, **headers)
    assert site.rows("select count(*) from player") == ["4"]


def test_a_batch_has_at_most_a_thousand_requests(site):
    assert statuses(site.multipart(*[("GET", "./")] * 1000)) == [200] * 1000
    with pytest.raises(AssertionError, match="at most 1000"):
        site.multipart([("GET", "./")] * 500, [("GET", "./")] * 501)
    with pytest.raises(AssertionError, match="at most 1000"):
        site.batch(*[("get", "")] * 1001)


def request(**members):
    return {"id": "b", "method": "get", "url": "club", **members}


@pytest.mark.parametrize("rest", [
    [5], [request(id="a")], [request(id=2)], [request(url=None)], [request(method="g t")], [request(dependsOn=["c"])],
    [request(dependsOn="a")], [request(atomicitygroup="g")], [request(atomicityGroup=1)], [request(atomicityGroup="a")],
    [request(headers={"a": "b\r\nc: d"})], [request(headers={"content-type": "image/png"}, body="!")],
    [request(**GROUP), request(id="c"), request(id="d", **GROUP)]])
def test_an_ill_formed_json_batch_runs_nothing(site, rest):
    site.expect(400, "POST", "$batch", {"requests": [request(id="a", method="post", body=club(3)), *rest]})
    assert site.rows(CLUBS) == ["1", "2"]


@pytest.mark.parametrize("old, new", [
    ("--b0--", ""), ("--b1--", ""), ("GET club HTTP/1.1", "GET club"), ("Content-ID: 2", "Content-ID: 1"),
    ("Content-ID: 2", "no header"), ("Content-ID: 2", "Content-Transfer-Encoding: base64"), ("GET club", "GET \0club"),
    ("application/http\r\nContent-ID: 2", "multipart/mixed; boundary=b2")])
def test_an_ill_formed_multipart_batch_runs_nothing(site, old, new):
    body = multipart_body([[("POST", "club", club(3)), ("GET", "club")]]).replace(old, new)
    site.expect(400, "POST", "$batch", body, Content_Type="multipart/mixed; boundary=b0")
    assert site.rows(CLUBS) == ["1", "2"]


def test_a_multipart_batch_may_be_loosely_written(site):
    body = "A preamble\n" + multipart_body([[("post", site.url + "club", {"id": 3, "name": "--b1 x"})]]).replace("\r",
                                                                                                                 "")
    reply = site.send("POST", "$batch", body + "An epilogue", Content_Type='Multipart/Mixed;boundary="b0"')
    assert "HTTP/1.1 201 Created" in reply.text and json.dumps("--b1 x") in reply.text


def test_a_batch_is_a_post_of_one_of_two_types(site):
    site.expect(405, "GET", "$batch")
    site.expect(415, "POST", "$batch", "{}", Content_Type="text/plain")
    assert site.batch() == []
