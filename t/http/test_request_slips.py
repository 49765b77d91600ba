"""A request that plainly means one thing gets its clean form's answer. One that does not gets a 400 that helps."""

import gzip
import json

import pytest

from languages import mql, rows
from oddities import answer, ask, ids, refusal

MQL = "/api/service/mqlread"
SPACES = "\u00a0\u2009\u200b\u200e\u202f\u2060\u3000\ufeff"
FORM = {"Content-Type": "application/x-www-form-urlencoded"}
JSON = {"Content-Type": "application/json"}
QUERY = json.dumps({"query": [{"type": "/public/tag", "label": "naïve", "x:label!=": "😀 & a=1+%41"}]},
                   ensure_ascii=False)


def matches(server, **constraints):
    return [row["n"] for row in rows(server, mql([{"type": "/public/sample", "n": None, **constraints}]))]


def mql_message(reply):
    return reply.json()["messages"][0]["message"]


@pytest.mark.parametrize("space", SPACES)
def test_any_space_parts_tokens(odd, space):
    assert ids(odd, "sample", tql=" level = low OR n = 3 ".replace(" ", space)) == "2 3"
    assert ids(odd, "sample", filter=" level eq 'low' or n eq 3 ".replace(" ", space)) == "2 3"
    assert answer(odd, "sample", tql=" SUM( n ) AS all ".replace(" ", space)) == {"Results": {"all": 10}}
    query = ' {"query": [ {"type": "/public/sample", "n": 2 } ] } '.replace(" ", space)
    assert odd.get(MQL, {"query": query}).json()["result"] == [{"type": "/public/sample", "n": 2}]


def test_in_a_string_a_space_is_data(odd):
    assert ids(odd, "tag", tql="label = 'a/b c'") == "'a/b c'"
    assert ids(odd, "tag", tql="label = 'a/b\u00a0c'") == ""


@pytest.mark.parametrize("opening, closing", ["“”", "‘’", "„“", "””", "’’", "“\"", "‘'"])
def test_curly_quotes_are_quotes(odd, opening, closing):
    assert ids(odd, "sample", tql=f"word = {opening}Debug the REST API{closing} OR n = 4") == "2 4"
    assert ids(odd, "sample", filter=f"word eq {opening}Debug the REST API{closing} or n eq 4") == "2 4"


@pytest.mark.parametrize("option, text", [
    ("tql", "label = “it's”"), ("tql", "label = ‘it's’"), ("tql", "label = ‘it\\’s’"),
    ("filter", "label eq ‘it’’s’"), ("filter", "label eq “it's”")])
def test_a_quote_inside_curly_ones(odd, option, text):
    assert ids(odd, "tag", **{option: text}) == "'it''s'"


@pytest.mark.parametrize("search, expected", [("“the REST”", "2"), ("“REST the”", ""), ("‘dc don’t’", "1"),
                                              ("‘don’t dc’", ""), ("“REST the", "2")])
def test_curly_quotes_make_a_phrase_in_a_search(odd, search, expected):
    assert ids(odd, "sample", tql=f'word ~ "{search}"') == expected


def test_a_curly_quote_is_data_inside_straight_ones_and_inside_a_word(odd):
    for text in ["label = '“007”'", "label = it’s", "label = ’s-Hertogenbosch"]:
        assert ids(odd, "tag", tql=text) == ""
    assert "not closed" in refusal(odd, "tag", tql="label = “007")


@pytest.mark.parametrize("text, advice", [
    ("n <> 1", "write !="), ("n == 1", "write ="), ("n => 1", "the comparisons are"), ("n eq 1", "write ="),
    ("WHERE n = 1", "a condition stands alone"), ("word LIKE 'a%'", "Name ~ word"), ("word not like 'a%'", "Name ~"),
    ("n > 1 LIMIT 2", "$top"), ("ORDER BY n limit 2", "$top"), ("n = 1 && n = 2", "write AND"),
    ("n BETWEEN 1 AND 2", "Score >= 1 AND"), ("SELECT * FROM sample", "$select"),
    ("word = Debug the REST API", "goes in quotes"), ("day > 15 Jan 2021", "goes in quotes"),
    ("level = `low`", "goes in ' or"), ('level = \\"low\\"', "goes in ' or"), ("level = «low»", "goes in ' or"),
    ("n ≥ 1", "the comparisons are"), ("COUNT(*)", "COUNT alone"),
    ("level = low;", "does not end in ';'"), ("n > 1 GROUP BY level", "an aggregation comes first"),
    ("GROUP BY level { COUNT } ORDER BY COUNT", "$orderby")])
def test_a_habit_is_answered_with_the_right_spelling(odd, text, advice):
    message = refusal(odd, "sample", tql=text)
    assert message.startswith("Syntax error") and advice in message


def test_a_star_for_all_links_is_not_taken_for_a_product(odd):
    reply = odd.get("/api/sample?$expand=*")
    assert reply.status == 400 and reply.json()["Message"].endswith("found '*'; name each link")


def test_other_syntax_errors_get_no_advice(odd):
    assert refusal(odd, "sample", tql="(n = 1").endswith("expected ')', found the end")
    assert refusal(odd, "sample", tql="n = 1 )").endswith("expected the end, found ')'")


@pytest.mark.parametrize("query", ["filter=n+gt+1&top=2&orderby=n+desc", "$FILTER=n+gt+1&$Top=2&$orderBy=n+desc",
                                   "TQL=n>1+ORDER+BY+n+DESC&TOP=2", "$tql=n>1&%24top=2+&OrderBy=n+desc"])
def test_an_option_in_any_case_with_or_without_its_dollar(odd, query):
    page = odd.get(f"/api/sample?{query}").json()
    assert [item["n"] for item in page["Items"]] == [4, 3]
    assert [item["n"] for item in odd.get(page["Next"].removeprefix(odd.url)).json()["Items"]] == [2]


@pytest.mark.parametrize("path, advice", [
    ("sample?=n+gt+1", "a shell drops"), ("sample?level=low", "$filter=level eq"), ("sample?Id=1", "$filter=Id eq"),
    ("sample?n[gt]=1", "$filter=n eq"), ("sample?n__gt=1", "$filter=n eq"), ("sample?n>1", "$filter=n eq"),
    ("sample/1?level=low", "is a field"), ("crate?sender.code=ann", "is a field"),
    ("Order%20Details?Unit+Price=120", "is a field"), ("Order%20Details?count=true", "the field or the option"),
    ("sample?limit=1", "$top=10"), ("sample?$limit=1", "$top=10"), ("sample?per-page=1", "$top=10"),
    ("sample?offset=1", "$skip=10"), ("sample?order=n", "$orderby=Name"), ("sample?Sort=n", "$orderby=Name"),
    ("search?q=tea", "tql="), ("sample?fliter=n+eq+1", "did you mean $filter?"), ("sample?order_by=n", "$orderby?"),
    ("sample?$top=1&amp;$skip=1", "did you mean $skip?"), ("sample??$top=1", "did you mean $top?"),
    ("sample?%2524top=1", "did you mean $top?"), ("sample?tql%3Dn%3D1", "did you mean tql?"),
    ("sample?$orderby=n&order=desc", "$orderby=Name desc"), ("sample?$orderby=n&dir=DESC", "$orderby=Name desc"),
    ("sample?$orderby='n'+desc", "sorts nothing"), ("sample?$orderby=2", "sorts nothing"),
    ("sample?explain=plan", "did you mean $explain?"), ("sample?$top=1&top=2", "more than once")])
def test_an_option_that_would_be_dropped_is_refused(odd, path, advice):
    reply = odd.get(f"/api/{path}")
    assert reply.status == 400 and advice in reply.json()["Message"]


def test_a_name_of_the_clients_own_is_ignored(odd):
    assert odd.get("/api/sample?_=17&utm_source=mail&1700000000&api_key=k&=&t=1").json()["Total"] == 4


def test_so_is_one_that_only_resembles_an_option_that_is_given(odd):
    assert len(odd.get("/api/sample?$top=2&limit=3&$filter=n+gt+0&q=x&filters=y").json()["Items"]) == 2
    assert len(odd.get(MQL, {"query": QUERY, "q": "x", "cursor": "true", "cursors": "1"}).json()["result"]) == 1


def test_a_hidden_column_is_no_field(odd, serve):
    server = serve(odd.database, "XQueryHide public.sample.email public.tag")
    assert server.get("/api/sample?email=x").json()["Total"] == 4
    assert "tag" not in server.get("/api").text
    assert "did you mean" not in mql([{"type": "tag", "label": None}])(server).text


@pytest.mark.parametrize("path", ["/api", "/api/"])
def test_the_location_lists_its_collections(odd, path):
    index = odd.get(path).json()
    assert {"Name": "log_line", "EntityType": "LogLine", "Self": f"{odd.url}/api/log_line"} in index["Items"]
    assert len(index["Items"]) == 11
    for url in [index["OpenApi"], *(item["Self"] for item in index["Items"])]:
        assert odd.get(url.removeprefix(odd.url)).status == 200
    assert odd.get(path, {"$top": 1}).status == 400


def test_a_label_in_another_case(odd):
    assert ids(odd, "sample", tql="level = LOW") == ids(odd, "sample", filter="level lt 'Medium'") == "2"
    assert ids(odd, "sample", tql="level NOT IN [High, none]") == "2 4"
    assert ids(odd, "sample", filter="level in ('HIGH')") == "1 3"
    assert matches(odd, level="High") == matches(odd, **{"level>": "LOW"}) == [1, 3]
    assert odd.get(odd.add_port("sample"), {"sample.level": "LOW"}).status == 400


def test_labels_that_differ_only_in_case_stay_apart(postgres, serve):
    server = serve(postgres.create("""create type unit as enum ('Mb', 'MB');
        create table size (n integer primary key, unit unit); insert into size values (1, 'Mb'), (2, 'MB')"""))
    assert [ids(server, "size", tql=f"unit = {label}") for label in ["Mb", "MB", "mb"]] == ["1", "2", ""]


@pytest.mark.parametrize("column, text", [
    ("day", "2021/01/31"), ("day", "31 Jan 2021"), ("day", "January 31, 2021"), ("day", "20210131"),
    ("instant", "2021/02/01 01:30"), ("instant", "1 Feb 2021 03:30:00+02:00"), ("instant", "2021-02-01T03:30 02:00")])
def test_a_date_as_ports_take_it(odd, column, text):
    assert ids(odd, "sample", tql=f"{column} = '{text}'") == "1"
    assert ids(odd, "sample", filter=f"{column} eq datetime'{text}'") == "1"
    assert matches(odd, **{column: text}) == [1]


def test_a_respelled_time_keeps_its_precision_in_mql(odd):
    for text in ["2021/01/31", "2021/01/31 10:00", "2021/01/31 10:00:00.25"]:
        assert matches(odd, wall=text) == [1]
    assert matches(odd, wall="2021/01/31 10:00:01") == matches(odd, wall="2021/01/31 10:00:00.2") == []


def test_an_unescaped_plus_in_tql(odd):
    assert odd.get("/api/sample?tql=instant%3D2021-02-01T03:30:00+02:00").json()["Total"] == 1


def test_a_date_that_could_be_two_is_refused(odd):
    assert "is not a time" in refusal(odd, "sample", tql="day = 01/02/2021")
    assert "Can't read" in mql([{"type": "/public/sample", "day": "01/02/2021"}])(odd).text


@pytest.mark.parametrize("body, headers", [
    (QUERY, FORM), ("\n " + QUERY, {"Content-Type": "text/plain"}), (QUERY, {}), ("\ufeff" + QUERY, FORM),
    (("\ufeff" + QUERY).encode("utf-16-le"), JSON), (("\ufeff" + QUERY).encode("utf-16-be"), FORM)])
def test_json_however_it_is_sent(odd, body, headers):
    reply = odd.request("POST", MQL, body=body, headers=headers)
    assert reply.json()["result"] == [{"type": "/public/tag", "label": "naïve"}]


def test_utf16_keeps_characters_of_two_units(odd):
    body = "\ufeff" + json.dumps({"query": {"type": "/x/😀é"}}, ensure_ascii=False)
    assert "/x/😀é" in mql_message(odd.request("POST", MQL, body=body.encode("utf-16-le"), headers=JSON))


@pytest.mark.parametrize("body", [b"\xff\xfe{\x00}", b"\xff\xfe\x00\xd8{\x00", b"\xfe\xff\xdc\x00"])
def test_broken_utf16_is_refused(odd, body):
    reply = odd.request("POST", MQL, body=body, headers=JSON)
    assert reply.status == 400 and "invalid UTF-16" in reply.text


@pytest.mark.parametrize("headers", [JSON, {**JSON, "Content-Encoding": "gzip"}])
def test_a_compressed_body_is_refused(odd, headers):
    for path in [MQL, "/api/service/query"]:
        reply = odd.request("POST", path, body=gzip.compress(QUERY.encode()), headers=headers)
        assert (reply.status, reply.headers["Accept-Encoding"]) == (415, "identity")


def test_a_body_that_httpd_inflates_is_read(odd, serve):
    server = serve(odd.database, "SetInputFilter DEFLATE", ["deflate"])
    reply = server.request("POST", MQL, body=gzip.compress(QUERY.encode()),
                           headers={**JSON, "Content-Encoding": "gzip"})
    assert len(reply.json()["result"]) == 1


def test_json_in_a_forms_type_admits_no_write(odd, serve):
    reply = serve(odd.database, "XQueryWrites On").request("POST", "/api/service/mqlwrite", body=QUERY, headers=FORM)
    assert reply.status == 400 and "X-Requested-With" in reply.text


@pytest.mark.parametrize("params, advice", [
    ({"query": '[{"type": "/public/tag",}]'}, "a trailing comma"),
    ({"query": "[{“type”: “/public/tag”}]"}, "straight double quotes"),
    ({"query": '[{"type": "tag"}]'}, "did you mean /public/tag?"),
    ({"query": '[{"type": "public.LogLine"}]'}, "did you mean /public/log_line?"),
    ({"query": QUERY, "limit": 1}, '"limit": 10 inside the query'),
    ({"query": QUERY, "cusor": "true"}, "did you mean cursor?"), ({"query": QUERY, "": "csv"}, "a shell drops"),
    ({"query": '{"query": [{"type": "/public/tag"}], "sort": "label"}'}, '"sort": "name" inside the query'),
    ({"query": '{"query": [{"type": "/public/tag"}], "Cursor": true}'}, "did you mean cursor?")])
def test_a_slip_in_mql_is_named(odd, params, advice):
    assert advice in mql_message(odd.get(MQL, params))


def test_mql_takes_its_parameters_in_any_case_and_ignores_others(odd):
    reply = odd.get(MQL, {"Query": QUERY, "CURSOR": "true", "key": "k", "_": "1", "format": "json"}).json()
    assert (len(reply["result"]), reply["cursor"]) == (1, False)


def groups(server, entity, text, **options):
    """The keys of each outermost GROUP BY, with spaces between them."""
    results = answer(server, entity, tql=text, **options)["Results"]
    return [" ".join(value) for value in results.values() if isinstance(value, dict)]


@pytest.mark.parametrize("text, options, expected", [
    ("GROUP BY receiver { COUNT }", {"orderby": "COUNT"}, ["ann cy bob"]),
    ("GROUP BY receiver { COUNT }", {"orderby": "count DESC, Receiver desc"}, ["bob cy ann"]),
    ("GROUP BY receiver { COUNT }", {"orderby": "COUNT desc", "top": 1, "skip": 1}, ["ann"]),
    ("GROUP BY receiver { COUNT }", {"orderby": "COUNT", "top": 0}, [""]),
    ("GROUP BY receiver { COUNT }", {"top": 1}, ["ann bob cy"]),
    ("GROUP BY receiver.code { COUNT } AS G", {"orderby": "receiver/code desc", "top": "all"}, ["cy bob ann"]),
    ("GROUP BY sender { SUM(weight - 6) }", {"orderby": "SUM( weight - 6 )"}, ["(none) cy ann"]),
    ("GROUP BY code { SUM(weight - 6) }", {"orderby": "SUM(weight-6)"}, ["apples loose pears plums"]),
    ("GROUP BY sender { MAX(weight) AS 'Top, weight' }", {"orderby": "'Top, weight' desc"}, ["ann cy (none)"]),
    ("GROUP BY sender { MIN(code) }", {"orderby": "MIN(code)"}, ["ann (none) cy"]),
    ("GROUP BY receiver { FACETED Equal(weight, 9) AS Nine { COUNT } }", {"orderby": "Faceted/Nine/COUNT desc"},
     ["cy ann bob"]),
    ("GROUP BY receiver { COUNT }, GROUP BY x { COUNT }", {"orderby": "COUNT desc", "top": 1}, ["bob", "1"])])
def test_orderby_orders_and_pages_the_outermost_groups(odd, text, options, expected):
    assert groups(odd, "crate", text, **options) == expected


@pytest.mark.parametrize("entity, key", [("crate", "receiver"), ("sample", "email"), ("search", "EntityType")])
@pytest.mark.parametrize("skip", [0, 1, 50])
def test_a_page_of_groups_is_part_of_the_whole_answer(odd, entity, key, skip):
    text = f"COUNT AS All, GROUP BY {key} {{ Entities(2), GROUP BY EntityType {{ COUNT }}, COUNT }} AS G, Entities(1)"
    whole = answer(odd, entity, tql=text)["Results"]
    page = answer(odd, entity, tql=text, orderby="COUNT desc", skip=skip, top=2)["Results"]
    wanted = sorted(whole["G"].items(), key=lambda group: -group[1]["COUNT"])[skip:skip + 2]
    assert [(key.lower(), value) for key, value in page["G"].items()] == [(k.lower(), v) for k, v in wanted]
    assert {**page, "G": None} == {**whole, "G": None}


def test_groups_are_ordered_in_csv_too(odd):
    reply = ask(odd, "crate", tql="GROUP BY receiver { COUNT } AS G", orderby="COUNT desc", top=2, format="csv")
    assert reply.text.split("\r\n") == ["Name,Value", "G > bob > COUNT,2", "G > ann > COUNT,1", ""]


@pytest.mark.parametrize("orderby", ["weight", "COUNT,", "COUNT down", "desc"])
def test_groups_are_not_ordered_by_an_unknown_name(odd, orderby):
    message = refusal(odd, "crate", tql="GROUP BY receiver { COUNT }", orderby=orderby)
    assert "of $orderby: GroupByreceiver has no result" in message and "one of COUNT, receiver" in message
