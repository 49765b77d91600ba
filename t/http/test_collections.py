"""The collections' resources, envelope, URLs and CSV, and what they ask of PostgreSQL."""

import re
from decimal import Decimal

import pytest

from oddities import answer, ask, ids, refusal
from servers import Httpd

LARGE = """
create type status as enum ('Open', 'Closed');
create table owner (owner_id integer primary key);
create table ticket (key bigint primary key, status status, title text, due date, opened timestamptz not null,
                     cost real, token uuid, spent interval, owner_id integer references owner);
insert into owner select generate_series(1, 2000);
insert into ticket
select n, case n % 1000 when 0 then 'Open' else 'Closed' end::status, 'ticket ' || n, date '2000-01-01' + n,
       timestamptz '2000-01-01Z' + n * interval '1 hour', n / 10.0, md5(n::text)::uuid, n * interval '1 minute',
       1 + n % 2000
  from generate_series(1, 20000) n;
""" + "".join(f"create index on ticket ({column});"
              for column in ["status", "title", "due", "opened", "cost", "token", "spent", "owner_id"]) + "analyze;"


@pytest.fixture(scope="module")
def large(postgres):
    with Httpd(postgres.create(LARGE), "XQueryExplain On") as httpd:
        yield httpd


def follow(server, url):
    assert url.startswith(server.url)
    reply = server.get(url.removeprefix(server.url))
    assert reply.status == 200, url
    return reply.json()


def test_an_item_has_each_kind_of_value(odd):
    assert answer(odd, "sample/1") == {
        "Id": "1", "n": 1, "small": 32767, "big": 9223372036854775807, "exact": Decimal("1.50"),
        "single": Decimal("0.7"), "twice": Decimal("0.1"), "word": "BUG: AC/DC don't", "level": "high",
        "token": "5b932463-0000-4000-8000-00000000000a", "flag": True, "day": "2021-01-31",
        "wall": "2021-01-31T10:00:00.25Z", "instant": "2021-02-01T01:30:00Z", "span": "1.02:05:00", "doc": {"a": 1},
        "numbers": [1, 2], "address": "10.0.0.1", "email": "Ann@example.org", "Self": f"{odd.url}/api/sample/1"}


@pytest.mark.parametrize("entity", ["tag", "rate", "shelf", "badge", "Order%20Details", "search_"])
def test_each_item_is_at_its_own_url_and_answers_to_its_id(odd, entity):
    items = follow(odd, f"{odd.url}/api/{entity}")["Items"]
    assert items
    for item in items:
        assert re.fullmatch(r"/api/\w+/[-\w.~()'%]+", item["Self"].removeprefix(odd.url), re.ASCII)
        assert follow(odd, item["Self"]) == item
        assert ids(odd, entity, filter="Id eq '{}'".format(item["Id"].replace("'", "''"))) == item["Id"]


def test_rows_without_an_identity_have_no_url(odd):
    assert answer(odd, "heavy")["Items"] == [{"id": "pears", "weight": 7}, {"id": "plums", "weight": 9}]
    assert [item["level"] for item in answer(odd, "LogLine")["Items"]] == [None, "info", "info", "warn"]
    assert ask(odd, "heavy", tql="ORDER BY Id DESC", format="csv").text == "id,weight\r\nplums,9\r\npears,7\r\n"
    assert refusal(odd, "heavy/pears", 404).startswith("Not found")


@pytest.mark.parametrize("path, phrase", [
    ("nothing", "Unknown entity"), ("service", "Unknown entity"), ("sample/9", "Not found"),
    ("sample/one", "Not found"), ("sample/99999999999999999999", "Not found"), ("shelf/1", "Not found"),
    ("shelf/1.2.3", "Not found"), ("rate/'2020-13-01'.1", "Not found"), ("tag/'open", "Not found")])
def test_what_does_not_exist_is_not_found(odd, path, phrase):
    assert refusal(odd, path, 404).startswith(phrase)


@pytest.mark.parametrize("skip, top, expected", [
    (0, 2, {"First": 0, "Next": 2, "Last": 2}), (1, 3, {"First": 0, "Previous": 0, "Last": 3}),
    (9, 4, {"First": 0, "Previous": 5, "Last": 0}), (1, 0, {})])
def test_paging_links_keep_the_rest_of_the_query(odd, skip, top, expected):
    url = f"{odd.url}/api/Sample?%24top={top}&tql=N+%3e+0&$skip={skip}&x"
    page = follow(odd, url)
    assert [item["n"] for item in page.pop("Items")] == [1, 2, 3, 4][skip:skip + top]
    assert page == {"Skip": skip, "Top": top, "Total": 4, "Self": url, **{
        link: f"{odd.url}/api/Sample?tql=N+%3e+0&x&$skip={n}&$top={top}" for link, n in expected.items()}}


@pytest.mark.parametrize("target, name", [
    ("sample?$top=-1", "$top"), ("sample?$skip=2147483648", "$skip"), ("sample?$top=1&$top=1", "$top"),
    ("sample?$search=x", "$search"), ("sample?$format=xml", "$format"), ("sample/1?tql=N=1", "tql"),
    ("search?$filter=true", "$filter"), ("crate?format=csv&$expand=Shelf", "$expand")])
def test_a_wrong_option_is_named(odd, target, name):
    message = refusal(odd, target)
    assert message.startswith("Invalid option: ") and name in message


def test_only_reads_are_allowed(odd):
    assert odd.request("HEAD", "/api/sample").status == 200
    assert [odd.request(method, "/api/sample/1").status for method in ("POST", "PUT", "DELETE")] == [405] * 3


def test_the_nearest_visible_name_is_suggested(odd, serve):
    assert refusal(odd, "crates", 404).lower().endswith("did you mean 'crate'?")
    assert refusal(odd, "crate", tql="Wieght = 1").endswith("did you mean 'weight'?")
    assert refusal(odd, "crate", filter="lenght(Code) eq 1").endswith("did you mean 'length'?")
    hiding = serve(odd.database, "XQueryHide public.crate.weight public.sample")
    for message in [refusal(hiding, "crate", tql="Wieght = 1"), refusal(hiding, "search", tql="Wieght = 1"),
                    refusal(hiding, "samples", 404), refusal(odd, "crate", select="Unlike")]:
        assert "did you mean" not in message


def test_csv(odd):
    reply = ask(odd, "sample", select="Word,Exact,Span,Flag,Numbers", format="csv")
    assert reply.headers["Content-Type"] == "text/csv; charset=utf-8"
    assert reply.text.split("\r\n") == [
        "Id,word,exact,span,flag,numbers", "1,BUG: AC/DC don't,1.50,1.02:05:00,true,\"[1,2]\"",
        "2,Debug the REST API,-2.50,'-00:03:00,false,[]", '3,"\'=100% bugs, ""été""",1.50,01:30:00,true,', "4,,,,,", ""]
    assert ask(odd, "tag/''", format="csv").text == "Id,label\r\n'',\"\"\r\n"
    assert ask(odd, "search", tql="Id = cy", select="Code", format="csv").text == \
        "EntityType,Id,code\r\nBadge,cy,\r\nPerson,cy,cy\r\n"
    assert ask(odd, "search", tql="EntityType = Badge", select="*", top=1, format="csv").text == \
        "EntityType,Id,person_id,note\r\nBadge,ann,3,30\r\n"
    assert ask(odd, "shelf", top=0, format="csv").text == "Id,tier,aisle,note\r\n"


def test_links_lead_back_through_a_reverse_proxy(odd, serve):
    front = serve(odd.database, f"ProxyPass /data/ {odd.url}/ nocanon\nRequestHeader set X-Forwarded-Prefix /data",
                  ["proxy", "proxy_http", "headers"], locations="")
    page, items = {"Next": f"{front.url}/data/api/tag?$top=5"}, []
    while "Next" in page:
        page = follow(front, page["Next"])
        items += page["Items"]
    assert len(items) == page["Total"] == 17
    assert [follow(front, item["Self"]) for item in items] == items


@pytest.mark.parametrize("headers, origin", [
    ({"Host": "db.example:81"}, "http://db.example:81"),
    ({"Forwarded": 'for=10.0.0.9;proto=https;host="db.example", host=inner'}, "https://db.example"),
    ({"X-Forwarded-Proto": "https", "X-Forwarded-Host": "db.example", "X-Forwarded-Port": "8443"},
     "https://db.example:8443"),
    ({"Host": "db.example", "X-Forwarded-Host": "a b", "X-Forwarded-Proto": "ftp"}, "http://db.example")])
def test_urls_are_those_that_the_client_used(odd, headers, origin):
    page = odd.get("/api/shelf", headers=headers).json()
    assert (page["Self"], page["Items"][0]["Self"]) == (f"{origin}/api/shelf", f"{origin}/api/shelf/1.2")


def test_a_canonical_name_overrides_a_proxy(odd, serve):
    server = serve(odd.database, "ServerName https://db.example:443\nUseCanonicalName On")
    item = server.get("/api/shelf/1.2", headers={"X-Forwarded-Host": "other.example"}).json()
    assert item["Self"] == "https://db.example/api/shelf/1.2"


def test_max_rows_pages_or_refuses_but_never_cuts(odd, serve):
    server = serve(odd.database, "XQueryMaxRows 2")
    page = answer(server, "sample", top=3)
    assert (page["Top"], len(page["Items"]), page["Next"]) == (2, 2, f"{server.url}/api/sample?$skip=2&$top=2")
    assert "XQueryMaxRows" in refusal(server, "sample", top=3, format="csv")
    assert "XQueryMaxRows" in refusal(server, "sample", tql="GROUP BY N { COUNT }")


@pytest.mark.parametrize("option, text, index", [
    ("filter", "key eq 5", "pkey"), ("filter", "5.0 eq key", "pkey"), ("tql", "Id IN [5, 6]", "pkey"),
    ("tql", "Status = Open", "status"), ("filter", "Status eq 'Open'", "status"),
    ("filter", "Title eq null", "title"), ("tql", "Title IN [a, b, null]", "title"),
    ("filter", "Due ge 2001-01-01 and Due lt 2001-01-05T10:00:00Z", "due"), ("tql", "Opened > -1w", "opened"),
    ("tql", "Cost = 0.7", "cost"), ("tql", "Spent <= 5m", "spent"),
    ("filter", "Token eq 5b932463-0000-4000-8000-00000000000a", "token"),
    ("tql", "Owner = 7", "owner_id"), ("tql", "Owner IN { Id = 7 }", "owner_id"),
    ("orderby", "Opened", "opened"), ("orderby", "Opened desc", "opened"), ("tql", "ORDER BY Id DESC", "pkey")])
def test_null_rules_do_not_cost_the_index(large, option, text, index):
    is_order = "order" in (option + text).lower()
    for statement in answer(large, "ticket", explain="plan", count=str(not is_order), **{option: text})["statements"]:
        plan = "\n".join(statement["plan"])
        assert f"ticket_{index}" in plan and "Seq Scan on ticket" not in plan, plan
        assert is_order or "Index Cond" in plan, plan


@pytest.mark.parametrize("path, options, statements, most_rows", [
    ("owner/7", {"expand": "Ticket"}, 1, 11),
    # An uncounted page reads one more owner, to learn whether there is a next.
    ("owner", {"expand": "Ticket/Owner/Ticket($top=1)", "count": "false"}, 1, 26 * 21),
    ("owner", {"expand": "Ticket", "top": 2000}, 2, 22000),
    ("search", {}, 2, 25),
    ("ticket", {"tql": "COUNT, FACETED IsEmpty(Title), Equal(Status, Open) { SUM(Cost) }"}, 1, 1),
    ("ticket", {"tql": "COUNT, GROUP BY Status { COUNT, GROUP BY Owner { AVG(Cost), Entities(1) } }"}, 1, 4000)])
def test_statements_are_few_and_return_only_the_answer(large, path, options, statements, most_rows):
    sent = answer(large, path, explain="analyze", **options)["statements"]
    assert len(sent) == statements
    assert max(int(re.search(r"actual .*rows=(\d+)", statement["plan"][0])[1]) for statement in sent) <= most_rows


@pytest.mark.parametrize("target, lines", [("ticket?$top=99999&$format=csv", 20001),
                                           ("ticket?tql=GROUP+BY+Title+%7BCOUNT%7D&$format=csv", 20001),
                                           ("search?$top=99999&$format=csv", 22001)])
def test_a_long_answer_streams_whole(large, target, lines):
    reply = large.get(f"/api/{target}")
    assert reply.headers["Transfer-Encoding"] == "chunked"
    assert len(set(reply.text.splitlines())) == lines
