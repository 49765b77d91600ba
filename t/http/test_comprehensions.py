"""Comprehensions: requests, errors, odd schemas and limits. test_comprehension_oracle.py has the operators."""

import json

import pytest

import documents
import oddities
from languages import comprehension
from servers import Httpd

PATH = "/api/service/query"


def result(server, text, **params):
    reply = server.post_json(PATH, {"q": text, **params})
    assert reply.status == 200, reply.text
    return reply.json()["result"]


def error(reply, status=400):
    assert (reply.status, reply.headers["Content-Type"]) == (status, "application/json"), reply.text[:500]
    return reply.json()["error"]


@pytest.fixture(scope="module")
def odd(postgres):
    database = postgres.create(oddities.SCHEMA + """create view "लोग" as select 'Asha' as "नाम", 1 as "café" """)
    with Httpd(database, "XQueryExplain On\nXQueryHide public.person.boss") as httpd:
        yield httpd


def test_the_body_wins_over_the_query_string_and_both_over_keywords(server):
    text = "these(((a, b, c) for n in [0]), a=1, b=1, c=1)"
    for post in server.post_json, server.post_form:
        assert post(PATH, {"q": text, "c": 3}, {"b": 2, "c": 2}).json() == {"result": [[1, 2, 3]]}


@pytest.mark.parametrize("sent, value", [
    ("5", 5), ('"5"', "5"), ("[1,null]", [1, None]), ("null", None), ("", ""), ("007", "007"),
    ("x'); drop table study; --", "x'); drop table study; --"), ("s.code", "s.code")])
def test_a_named_value_is_json_or_else_text(server, sent, value):
    assert comprehension("v for n in [0]", v=sent)(server).json() == {"result": [value]}


def test_a_query_from_a_windows_file(server):
    assert result(server, "\ufeffs.code  # one\r\nfor s in Study\r\nif s.closed\r\n") == ["memory"]


def test_bad_requests(server):
    assert error(server.get(PATH)) == {"type": "TypeError", "message": "q, the text of the query, is missing"}
    assert server.request("PUT", PATH).status == 405
    for body in "{", "[]":
        reply = server.request("POST", PATH, body=body, headers={"Content-Type": "application/json"})
        assert error(reply)["type"] == "ValueError"
    assert server.request("POST", PATH, body="q", headers={"Content-Type": "text/plain"}).status == 415


def test_a_row_is_a_search_item_whose_self_answers(server):
    [item] = result(server, "p for p in Protocol", limit=1)
    assert item == {"Id": "diet.child", "EntityType": "Protocol", "id": 1, "study_id": 1, "code": "child",
                    "title": "Children", "Self": f"{server.url}/api/protocol/diet.child"}
    assert server.get(item["Self"].removeprefix(server.url)).json()["title"] == "Children"


@pytest.mark.parametrize("expression, value", [
    ("-2 ** 2, 2 ** -1, 2 ** 3 ** 2, 2 ** 70, 7 % -3, -7.5 // 2", [-4, 0.5, 512, 2 ** 70, -2, -4]),
    ("round(2.5), round(0.125, 2), round(2.6, None if not n else 1), 1 / n", [2, 0.12, 3, None]),
    ("min(None, (1, 'a')), sorted(None), next(iter([])), {1: 2}[n]", [[1, "a"], [], None, None]),
    ("6 & 1, 0 | 0, 2 ^ 1, ~0, 1 < 2 & 3", [True, False, False, True, False]),
    (r"'\x41\u00e9\d' 'b', '\u00a0a\x1f '.strip(),  # comment" + "\n", ["Aé\\db", "a"]),
    ("max_(*[1, 5], 3), sum_([1, -2], max_(this, 0)), max_(this, this.budget), count(Study)", [5, 1, 1250000.5, 5]),
    ("pow_(2, 3), invoke(sub, 1, 2), xor_(1, 1, 1), in_(1, [1]), q(3), new(Study, a=4)['a']", [8, -1, 1, 1, 3, 4]),
    ("is_a(True, int), is_a(1.5, (int, str)), isinstance(None, str), (1, 2) < (1, 3)", [True, False, False, True]),
    ("datetime(2021, 1, 2, 3) > '2021-01-02T04:00+02:00', date(2021, 1, 2) == '2021-01-02'", [True, True])])
def test_expressions(server, expression, value):
    assert result(server, f"({expression}) for n in [0]") == [value]


@pytest.mark.parametrize("text, expected", [
    ("this.code for s in Study if this.closed", ["memory"]),
    ("p.code for p in this.protocol if this.closed", ["baseline"]),
    ("this('a').code for x in this('a') if x.budget > 10 ** 6", ["heart"]),
    ("id(x) for x in this if x.started.hour == 0 and x.id == 1", ["diet"]),
    ("(id(x), id(y)) for x in this if x.closed for y in this if y.title[0] == 'M'", [["memory", "memory"]]),
    ("x for x in [1, 'a', None, [2.5], 1]", [1, "a", None, [2.5], 1]),
    ("y for x in [[1, 2], [], [3]] for y in x", [1, 2, 3])])
def test_what_a_for_draws_from(server, text, expected):
    assert result(server, text) == expected


@pytest.mark.parametrize("options, expected", [
    ({"offset": 2, "limit": 6, "step": 2}, [2, 4, 6]), ({"partition": [-3, None, None], "limit": 1}, [7, 8, 9]),
    ({"partition": "slice(7, 1, -3)"}, [7, 4]), ({"offset": 10 ** 30}, []), ({"limit": None}, [*range(10)]),
    ({"ordering": "lambda n: (pos(n % 2), -n)", "limit": 6}, [8, 6, 4, 2, 0, 9])])
def test_options_as_request_parameters(server, options, expected):
    assert result(server, "n for n in digits", digits=[*range(10)], **options) == expected


# The fault's position is where the ¦ stands.
@pytest.mark.parametrize("kind, text", [
    ("SyntaxError", "s for s in¦"), ("SyntaxError", "'é' + ¦'open for s in Study"),
    ("SyntaxError", "¦b'x' for s in Study"), ("SyntaxError", "(¦s := 1) for s in Study"),
    ("TypeError", "a for ¦a, b in Study"), ("AttributeError", "f'é {s.¦nothing:5}' for s in Study"),
    ("NameError", "¦n for s in Study if s.closed or (n := s.id)"), ("SyntaxError", "f'{s.id ¦x}' for s in Study"),
    ("TypeError", "¦-re.I"), ("TypeError", "¦max([1, 2], 0)"),
    ("TypeError", "¦sorted(Study)"), ("TypeError", "{s.id for s in Study}¦[0]"),
    ("SyntaxError", "s.code[1:2¦:3] for s in Study"),
    ("SyntaxError", "(¦lambda: 1) for s in Study"), ("NameError", "¦__import__('os') for s in Study"),
    ("NameError", "s for s in ¦Nothing"), ("NameError", "these((s.code for s in Study), ordering=lambda c: -¦s.id)"),
    ("AttributeError", "s.¦__class__ for s in Study"), ("AttributeError", "s.protocol.¦code for s in Study"),
    ("AttributeError", "s.code.¦swapcase() for s in Study if False"), ("AttributeError", "x.¦nothing for x in this"),
    ("TypeError", "¦1"), ("TypeError", "s.code ¦+ 1 for s in Study"), ("TypeError", "¦count(s.code) for s in Study"),
    ("TypeError", "x for x in ¦'abc'"), ("TypeError", "x.title ¦> 3 for x in this"),
    ("TypeError", "s.code ¦or s.id for s in Study"),
    ("TypeError", "these((s for s in Study), ordering=lambda s: ¦s)"),
    ("TypeError", "these((s for s in Study), limit=¦1.5)"), ("ValueError", "these((s for s in Study), limit=¦0)"),
    ("ValueError", "¦date(2021, 2, 29) for s in Study if False"), ("ValueError", "9 ** 9 ** 9 for s in Study"),
    ("ValueError", "s.code * 10 ** 10 for s in Study"), ("ZeroDivisionError", "s.id ¦% 0.0 for s in Study")])
def test_errors_have_a_type_and_a_position(server, kind, text):
    found = error(comprehension(text.replace("¦", ""))(server))
    assert (found["type"], found.get("position", 0)) == (kind, text.find("¦") + 1), found


def test_describe_looks_no_name_up(server):
    text = "these(((a.b, f(-1, k=a[1:])) for a in Z if 1 < a.c not in w), ordering=lambda x, y: -x.d, w=[1])"
    term, value = (lambda text: {"term": text}), (lambda literal: {"value": literal})

    def operation(name, *children):
        return {"operation": name, "children": list(children)}

    assert comprehension(text, describe="true")(server).json() == {
        "selection": [term("a.b"), {**operation("f", operation("neg", value(1))), "named_children": {
            "k": operation("getitem", term("a"), operation("slice", value(1), value(None)))}}],
        "tokens": [{"name": "a", "expression": term("Z")}],
        "filters": [operation("and_", operation("lt", value(1), term("a.c")),
                              operation("not_", operation("contains", term("w"), term("a.c"))))],
        "ordering": [operation("neg", term("a.b.d"))], "partition": None, "params": {"w": [1]}}


@pytest.mark.parametrize("text, expected", [
    ("(s.small * s.small * s.small, s.big + 1) for s in Sample if s.n == 1", [[32767 ** 3, 2 ** 63]]),
    ("s.n for s in Sample if s.single == 0.7 or s.single + s.twice == 2.6", [1, 2]),
    ("sum_(Sample, this.single) for n in [0]", [1]),
    ("these((s.level for s in Sample), ordering=lambda level: +level)", [None, "high", "high", "low"]),
    ("s.n for s in Sample if s.level < 'i' and s.level != 'unheard of'", [1, 3]),
    ("(s.token[:4], s.address + '!', s.token == 'x') for s in Sample if s.token", [["5b93", "10.0.0.1!", False]]),
    ("(s.instant.day, s.instant - s.wall, s.span.days) for s in Sample if s.span",
     [[1, "15:29:59.75", 1], [29, "00:00:00", -1], [None, None, 0]]),
    ("(s.doc, s.numbers) for s in Sample if s.n == 1 and s.doc is not None", [[{"a": 1}, [1, 2]]]),
    ("(d.unit_price, d.名前, d.count) for d in OrderDetails if d.order == 'OR'", [[9.5, "銀座", 4]]),
    ("(id(c.shelf), c.receiver.badge.note) for c in Crate", [["1.2", None], [None, None], ["2.1", 30], ["1.2", 10]]),
    ("(line.level, n) for line in LogLine for n in [1, 2] if line.level == 'info'", [["info", 1], ["info", 2]] * 2),
    ("(p.नाम, p.cafe\u0301) for p in लोग", [["Asha", 1]]),
    ("h.id for h in Heavy", ["pears", "plums"]),
    ("id(x) for x in this if x.weight > 5", ["pears", "plums"])])
def test_odd_types_and_tables(odd, text, expected):
    assert result(odd, text) == expected


@pytest.mark.parametrize("entity", ["Tag", "Rate", "Shelf", "Badge"])
def test_an_identity_computed_in_sql_is_the_items(odd, entity):
    assert (result(odd, f"id(r) + '' for r in {entity}")
            == [item["Id"] for item in result(odd, f"r for r in {entity}")])


def test_a_hidden_column_is_absent(odd):
    assert "boss" not in result(odd, "p for p in Person")[0]
    for text in "p.boss for p in Person", "x for x in this if x.boss", "count(p.person) for p in Person":
        assert error(comprehension(text)(odd))["type"] == "AttributeError"


def explained(server, text, **values):
    params = {name: json.dumps(value) for name, value in values.items()}
    [statement] = comprehension(text, **params, **{"$explain": "true"})(server).json()["statements"]
    return statement


def test_other_values_give_the_same_statement(odd):
    text = "c.code for c in Crate if c.weight > least + 1 and c.code in codes and part in c.code"
    first = explained(odd, text, least=1, codes=["apples", "x"], part="p", limit=1, offset=1)
    second = explained(odd, text, least=7, codes=["pears", "plums", "x"], part="'", limit=5, offset=0)
    assert first["sql"] == second["sql"] and first["parameters"] != second["parameters"]


def test_a_nested_answer_has_the_sql_of_a_port(odd):
    path = odd.add_port("{entity: shelf, select: note, with: [{entity: crate, select: weight}]}")
    [of_port] = odd.get(path, {"shelf.note": "top", "$explain": "true"}).json()["statements"]
    text = "(id(s), s.note, [(id(c), c.weight) for c in s.crate]) for s in Shelf if s.note == note"
    assert explained(odd, text, note="top")["sql"] == of_port["sql"]


def test_a_cross_product_ends_at_the_timeout(registry, serve):
    server = serve(registry, "XQueryTimeout 1")
    server.expect_log("The query timed out")
    text = "count(1 for a in Visit for b in Visit for c in Visit for d in Visit) for n in [0]"
    assert error(comprehension(text)(server), 504)["type"] == "TimeoutError"
    assert result(server, "count(Study) for n in [0]") == [5]


@pytest.mark.parametrize("text, kind, limit", [
    ("(" * 100000, "SyntaxError", "64"), ("-" * 100000 + "1 for n in [0]", "SyntaxError", "500"),
    ("+".join("n" * 50000) + " for n in [0]", "SyntaxError", "500"),
    ("n" + ".mother" * 50000 + " for n in Individual", "SyntaxError", "500"),
    ("1 " + "for n in [0] " * 5000, "ValueError", "levels"),
    ("sum(range(10 ** 6 + 1))", "ValueError", "1000000"), ("len(range(len(Study) ** 9))", "ValueError", "1000000"),
    ("sum(1 for a in range(4000) for b in range(4000))", "ValueError", "10000000"),
    ("f'{len(Study):1001}'", "ValueError", "1000"), ("str(1).zfill(10 ** 9)", "ValueError", "bytes"),
    (f"re.match('{'a' * 1001}', 'a') is None", "ValueError", "1000"),
    ("re.match('(a{200}){200}', 'a') is None", "ValueError", "1000"),
    ("1 for c in [[0]] " + "for c in [[n for n in c]] " * 70 + "if c", "ValueError", "64"),
    ("Study" + "[1:]" * 400, "ValueError", "deep"),
    ("1 for a in this for b in this for c in this for d in this", "ValueError", "256"),
    ("max_(this, " + "(0 < " * 40 + "n" + " < 2)" * 40 + ") for n in [0]", "ValueError", "too large"),
    ("(0 < " * 40 + "n" + " < 2)" * 40 + " for n in [0]", "ValueError", "too large")], ids=lambda value: value[:12])
def test_past_a_limit(server, text, kind, limit):
    found = error(server.post_json(PATH, {"q": text}))
    assert found["type"] == kind and limit in found["message"], found


def test_a_long_list_is_one_parameter(server):
    assert result(server, "s.id for s in Study if s.id in wanted", wanted=[*range(4, 100004)]) == [4, 5]
    assert result(server, "[name for n, name in pairs if n > 997]", pairs=[[n, str(n)] for n in range(1000)]) == [
        "998", "999"]
    assert "100000" in error(server.post_json(PATH, {"q": "n for n in many", "many": [0] * 100001}))["message"]


@pytest.mark.parametrize("name, advice", [
    ("LIMIT", "limit"), ("$top", "limit=10"), ("sort", "ordering="), ("", "shell")])
def test_a_mistyped_option_is_refused(server, name, advice):
    assert advice in error(comprehension("s.code for s in Study", **{name: 1})(server))["message"]


def test_such_a_name_may_be_a_named_value(server):
    assert result(server, "f'{top}' for s in Study", top=1, sort=2, ordering="lambda s: +sort", limit=1, _=7) == ["1"]


def test_slips_that_mean_one_thing(server):
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    assert server.request("POST", PATH, body='{"q": "len(Study)"}', headers=form).json() == {"result": 5}
    text = "f‘{s.code}!’ for s in\u00a0Study if s.code == “heart” and s.started == '14 Sep 2020'"
    assert result(server, text) == ["heart!"]
    count = "len([v for v in Visit if v.status == {!r}])".format
    status = result(server, "Visit[0].status")
    assert result(server, count(status.upper())) == result(server, count(status)) > 0


@pytest.mark.parametrize("text, advice", [
    ("s for s in Study where s.closed", "write if"), ("s for s in Study if s.id = 1", "=="),
    ("s for s in Study if s.id <> 1", "!="), ("Counter(s.code for s in Study)", "sorted({"),
    ("'%s' % s.code for s in Study", "f-string"), ("s.protocol.first() for s in Study", "c[0]"),
    ("datetime.strptime('', '')", "fromisoformat"), ("next(s for s in Study, None)", "brackets")])
def test_an_error_names_the_nearest_form(server, text, advice):
    assert advice in error(comprehension(text)(server))["message"]


def test_options_and_formats_apply_to_any_query(server):
    text = "sorted(s.code for s in Study)"
    assert result(server, text, ordering="lambda code: -code", limit=2) == ["twins", "sleep"]
    assert error(comprehension("len(Study)", limit=1)(server))["type"] == "TypeError"
    for text, lines in ("len(Study)", ["5"]), ("{s.id: s.code for s in Study[:2]}", ["1,diet", "2,heart"]):
        assert comprehension(text, **{"$format": "csv"})(server).text.splitlines()[1:] == lines
    assert comprehension("{s.id: [1]} for s in Study[:1]", **{"$format": "ndjson"})(server).json() == {"1": [1]}


def test_a_declared_function_keeps_a_name_that_python_has(registry, serve):
    server = serve(registry, "XQueryFunction log log")
    assert result(server, "log(100), math.log(1)") == [2, 0]


@pytest.mark.parametrize("text", [
    "(k, count(c for c in Crate if c.weight == k)) for k in sorted({c.weight for c in Crate})",
    "{k: len({c.code for c in Crate if k == c.code[0]}) for k in {x.code[0] for x in Crate if x.weight > 5}}",
    "(a, max(c.code for c in Crate if (c.weight, len(c.code)) == (a, b) and c.code))"
    " for a, b in {(c.weight, len(c.code)) for c in Crate} if any(c.code for c in Crate if c.weight == a"
    " if len(c.code) == b)"])
def test_grouping_reads_its_table_once(odd, text):
    sql = explained(odd, text)["sql"]
    assert "GROUP BY" in sql and sql.count('"crate"') == 1


@pytest.fixture(scope="module")
def gadgets(postgres):
    with Httpd(postgres.create(documents.SCHEMA), documents.DIRECTIVES) as httpd:
        yield httpd


@pytest.mark.parametrize("expression, values", [
    ("g.spec['watts'] + 1", [11, 10, None, None, None]), ("g.spec.get('zip', 0)", ["007", 7, 0, None, 0]),
    ("g.spec.get('Box', 0) is None", [False, False, True, True, False]), ("g.raw == 'text'", [False] * 4 + [True]),
    ("g.spec.get('Box', {}).get('x', 0), len(g.spec.get('uses', []))",
     [[0, 2], [0, 4], [None, 0], [None, None], [0, 0]]),
    ("g.spec['parts'][-1]['id']", [7, None, None, None, None]), ("len(g.spec['uses'])", [2, 4, None, None, None]),
    ("'ho' in g.spec['uses'] or 'id' in g.spec['parts']", [False, True, True, False, False]),
    ("'home' in g.spec['uses'] + []", [True] + [False] * 4), ("not g.spec['parts']", [False, True, False, True, True]),
    ("g.spec['uses'] == ['home', 'car']", [True] + [False] * 4), ("g.spec['watts'] > 9", [True] + [False] * 4),
    ("f'{g.spec.watts} {g.spec.new}'", ["10 True", "9 False", "lots true", "None None", "None None"]),
    ("g.spec['made'] > date(2025, 1, 1)", [False, False, True, False, False]),
    ("[key for key in g.spec['parts']][:1]", [[{"id": 1, "kinds": ["x"]}], [], ["id"], [], []]),
    ("dict(g.spec['parts']) == {'id': 7}", [False, False, True, False, False]),
    ("g.spec['uses'].count('home'), g.spec['uses'].count('o')", [[1, 0], [1, 1]] + [[None, None]] * 3),
    ("g.spec['uses'].index('home'), g.spec.index(5)", [[0, None]] * 2 + [[None, None]] * 2 + [[None, 1]]),
    ("g.spec['colour'].upper()[0]", ["R", "B", "A", None, None]),
    ("isinstance(g.spec['watts'], int)", [True, True, False, False, False]),
    ("sum(x.spec['watts'] for x in gadget if x.n >= g.n)", [19, 9, 0, 0, 0]),
    ("len(g.tags)", [2, 2, 0, None, 2]), ("not g.tags", [False, False, True, True, False]),
    ("'hot' in g.tags", [True] + [False] * 4), ("g.tags == ['light', None]", [False, True, False, False, False]),
    ("g.tags == [['cold', 'dark'], ['wet', 'hot']]", [False] * 4 + [True]), ("g.marks[-1]", [5, 9, None, None, None]),
    ("g.marks == g.marks", [True] * 5), ("[d.town for d in g.depots]", [["Lyon", "Oslo"], [], [], [], []]),
    ("5 in g.stock, g.stock.upper", [[True, 10], [True, 6]] + [[False, None]] * 3),
    ("g.maker.seat['Flo$or'] in g.stock", [True] + [False] * 4),
    ("'2024-02-01' in g.sold, bool(g.sold)", [[False, True], [True, True]] + [[False, False]] * 3),
    ("g.maker.seat == ('Graz', 11, 'large', 20, None)", [False, False, True, False, True]),
    ("len(g.scan), bool(g.scan), g.scan == gadget[1].scan", [[1, True, False], [1, True, True]] + [[None, 0, 0]] * 3)])
def test_inside_values(gadgets, expression, values):
    assert result(gadgets, f"({expression}) for g in gadget") == values


@pytest.mark.parametrize("text", ["g.tags[0] for g in gadget", "t for g in gadget for t in g.tags",
                                  "str(g.spec) for g in gadget", "b.whole.secret for b in boxed",
                                  "b.whole == (1, 'Arc', 'hush', None) for b in boxed"])
def test_what_cannot_be_done_inside_a_value_is_refused(gadgets, text):
    error(comprehension(text)(gadgets))
