"""Slips in a port's constraints and in its file: each is taken as meant, or refused with the right form."""

import pytest

STUDY = "[$since, {entity: study, filters: ['recent() := started>$since']}, study.protocol]"


@pytest.fixture(scope="module")
def port(server):
    server.expect_log("In the file port")
    return server.add_port(STUDY)


@pytest.mark.parametrize("slip, clean", [
    (":FORMAT=csv", ":FORMAT=text/csv"), (":format=CSV", ":FORMAT=text/csv"), (":describe", ":DESCRIBE"),
    ("study.code:sort=DESC", "study.code:sort=desc"), ("study.code:sort=Asc", "study.code:sort=asc")])
def test_taken_as_meant(server, port, slip, clean):
    answer = server.get(f"{port}?{slip}")
    assert (answer.status, answer.body) == (200, server.get(f"{port}?{clean}").body)


@pytest.mark.parametrize("query, hint", [
    ("code=x", "did you mean study.code?"), ("study.titel=x", "did you mean study.title?"),
    ("Study.Protocol.Titel=x", "did you mean study.protocol.title?"),
    ("protocol.code=x", "did you mean study.protocol.code?"), ("since=2020-01-01", "did you mean :since?"),
    (":snice=2020-01-01", "did you mean :since?"), ("study:resent", "did you mean study:recent?"),
    ("study:TOP=1", "write study:top=10"), ("study.title:contians=a", "did you mean study.title:contains?"),
    ("limit=5", "write study:top=10"), ("$top=5", "write study:top=10"), (":limit=5", "write study:top=10"),
    ("study:limit=5", "write study:top=10"), ("study.protocol.offset=5", "write study.protocol:skip=10"),
    ("sort=title", "write study.FIELD:sort=asc"), ("format=csv", "write :FORMAT=csv"), ("where=a", "with & between"),
    ("study.title:like=a", "write study.title:contains=text"), ("study.budget>5", "write study.budget:gt=1"),
    ("study.budget>=5", "study.budget:ge=1"), ("budget[gte]=5", "write study.budget:ge=1"),
    ("study.budget__lte=5", "write study.budget:le=1"), ("study.code<>a", "no such operator"),
    ("study.code=diet+and+study.closed=false", "write & between constraints"),
    ("study.code=diet+OR+study.code+=+sleep", "repeat a path"),
])
def test_refused_with_a_hint(server, port, query, hint):
    answer = server.get(f"{port}?{query}")
    assert (answer.status, hint in answer.text.partition("Hint:")[2]) == (400, True), answer.text


@pytest.mark.parametrize("definition, hint", [
    ("individual", "did you mean individual.mother or individual.father?"),
    ("{entity: individual, deselect: mother}", "did you mean individual.father?")])
def test_a_name_that_links_share_gets_the_ports_own_arms_as_a_hint(server, definition, hint):
    answer = server.get(server.add_port(definition), {"individual.individual": "1001"})
    assert answer.status == 400 and answer.text.startswith("Got unknown arm:\n    individual\n")
    assert answer.text.partition("Hint:")[2].strip() == hint


@pytest.mark.parametrize("definition, start", [
    ("[individual, individual.individual]", "Got unknown entity"),
    ("[individual, individual.individual.n := 1]", "Unable to find arm"),
    ("[individual, individual.n := count(individual)]", "Found ambiguous name"),
    ("{entity: individual, select: individual}", "Got unknown field")])
def test_a_definition_is_told_which_links_share_a_name(server, port, definition, start):
    text = server.get(server.add_port(definition)).text
    assert text.startswith(f"{start}:\n    individual, which several links share; write ")
    assert set(text.splitlines()[1].partition("write ")[2].split(" or ")) == {
        "mother", "father", "individual_via_mother", "individual_via_father"}


def test_words_in_a_value_are_data(server, port):
    assert [study["code"] for study in server.get(port, {"study.title": "Diet and Growth"}).json()["study"]] == ["diet"]
    assert server.get(port, {"study.title": "Work and study: a history"}).json() == {"study": []}
    assert server.post_json(port, {"constraints": [["study.title", "a and study.code=b"]]}).json() == {"study": []}


def test_no_hint_names_what_the_port_leaves_out(server):
    answer = server.get(server.add_port("{entity: study, deselect: budget}") + "?budgets=1")
    assert (answer.status, answer.text.count("budget")) == (400, 2)


@pytest.mark.parametrize("definition, phrase, line", [
    ("entity: study\nselect:\n- code\n- titel\n", "titel; did you mean title?", 4),
    ("- visit\n- entity: study\n  select: [code]\n  mask: closd\n", "closd; did you mean closed?", 4),
    ("entity: study\nfilters:\n- a() := closed\n- b() := clsed\n", "did you mean closed?", 4),
    ("calculation: n\n\nexpression: count(studdy)\n", "did you mean study?", 3),
    ("entity: study\nwith:\n- protocol\n- protocols\n", "did you mean protocol?", 4),
    ("- study\n- stduy.protocol\n", "did you mean study?", 2), ("entity: study\nselcet: code\n", "mean select?", 2),
    ("entity: study\nwhere: closed\n", "did you mean mask?", 2),
    ("entity: study\n\nmask: closed and budget>1", "a&b", 3),
    ("study?code='a' OR closed", "write a|b", 1), ("study?not closed", "write !a", 1),
    ("study?code<>'a'", "write !=", 1),
    ("study?title LIKE 'a%'", "write title~'text'", 1), ("study?code in ('a')", "write a={1, 2}", 1),
    ("study?budget is null", "is_null(a)", 1), ("study where closed", "write rows?condition", 1),
    ('study?code="a"', "single quotes", 1), ("study?title=Diet Growth", "goes in quotes", 1),
    ("entity: study\nmask:\n", "it is empty", 2), ("- $since\n- x := $snice", "did you mean $since?", 2),
    ("study?closed && budget>1", "write a&b", 1), ("n := count(distinct study.code)", "rows^value", 1),
])
def test_a_fault_in_a_file_has_its_line_and_the_right_form(server, port, definition, phrase, line):
    answer = server.get(server.add_port(definition))
    assert (answer.status, phrase in answer.text) == (500, True), answer.text
    assert f"on line:\n    {line}\n" in answer.text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("space", ["\u00a0", "\u200b", "\u3000"])
def test_odd_spaces_lay_a_file_out_and_are_data_in_a_value(server, space, encoding):
    text = ("- parameter: p\n  default: a_b\n- entity: study?code = ‘diet’ \n  # note\n  select: [ code, closed ]\n"
            "  with:\n    - {calculation: x, expression: $p + code + 'c:_d'}\n")
    text = text.replace(" ", space).replace("_", space)
    assert server.get(server.add_port(text.encode(encoding))).json() == {
        "study": [{"id": "diet", "code": "diet", "closed": False, "x": f"a{space}bdietc:{space}d"}]}


def test_a_file_may_keep_its_markdown_fences(server):
    assert server.get(server.add_port("\n```yaml\r\n- n := 1\r\n```\r\n")).json() == {"n": 1}
