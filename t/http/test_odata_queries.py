"""The OData service's expressions, searches and transformations."""

from decimal import Decimal

import pytest

import documents
import zoo
from servers import Httpd
from zoo import answer, items, names, refusal


@pytest.fixture(scope="module")
def service(postgres):
    with Httpd(postgres.create(zoo.SCHEMA), zoo.LOCATION) as httpd:
        yield httpd


@pytest.mark.parametrize("condition, expected", [
    ("diet eq 'meat' or diet eq 'stones'", "Otter Bat"), ("diet lt 'meat' and kilos gt +1", "Bear Camel"),
    ("born in [\"2015-02-28\", null]", "Bear Bat Stray cat"), ("kilos in (animal_id, 4 add 5)", "Newt Otter"),
    ("kilos in ()", ""), ("'swim' in tricks", "Newt Otter"), ("tricks/all(t: t eq 'swim') and tricks/any()", "Otter"),
    ("tricks/$count eq 2 or length(tricks) eq 2", "Newt"),
    ("tricks/$count($filter=$this gt 'i') eq 1", "Newt Otter Camel"),
    ("meal/$count($filter=grams gt 500 and grams gt $it/kilos mul 20) eq 1", "Otter Bear"),
    ("meal/$filter(n eq 2)/any(m: m/grams lt 1000)", "Otter"), ("meal(2)/grams eq 600", "Otter"),
    ("pen/animal/$count($search=bat) eq 1", "Bear Bat"), ("kilos gt $root/animal(2)/kilos", "Bear Camel"),
    ("pen eq $root/pen('dune') or pen eq null", "Camel Stray cat"),
    ("$root/meal/any(m: m/grams eq kilos mul 5)", "Newt Bat"),
    ("pen/keeper/home/hall eq 'North' and pen/keeper/home ne null", "Newt Otter Bear Bat"),
    ("notes/age gt 1 or notes/vet/Name eq 'Moss'", "Newt Otter"), ("notes/shots/any(s: s/year eq 2022)", "Otter"),
    ("contains(notes, 'unknown')", "Bat"), ("notes eq '{\"age\": \"unknown\"}'", "Bat"),
    ("case(kilos gt 10:10,kilos eq 1:20,true:30) eq 20", "Newt Bat"),
    ("case(kilos gt 400:diet,true:'x') ne 'x'", "Camel"),
    ("matchesPattern(name, '\\bcat$|^B\\w{2}$')", "Bat Stray cat"), ("isof(Db.animal) and isof(name, Edm.Int32)", ""),
    ("cast(kilos mul 100, Edm.Int16) eq null", "Camel Stray cat"), ("Db.animal/kilos eq cast('9', Int32)", "Otter"),
    ("born lt maxdatetime() and born gt mindatetime() and year(born) eq 2015", "Bear Camel")])
def test_filters(service, condition, expected):
    assert names(service, "animal", filter=condition) == expected


@pytest.mark.parametrize("expression, expected", [
    ("day eq -0043-03-15 and instant eq 2020-01-01T01:00:00.000000000000 02:00", True), ("twice lt INF", True),
    ("twice in (-INF, NaN)", False), ("exact gt -INF", True),
    ("bytes eq binary'-_8=' and bytes in (binary'+/8')", True),
    ("clock gt 09:05 and clock lt 09:05:01", True), ("span eq 'P1DT2S' and span in [\"PT86402S\"]", True),
    ("host lt '10.0.0.9' and host eq '10.0.0.10' and startswith(seats, '[1') and spot eq '(1,2)'", True),
    ("endswith(zoned, '+02:00') and zoned eq '09:05:00+02:00' and raw ne '{}' and pad eq 'a'", True),
    ("berths/any(b: b/no_ eq 1) and days/$count eq 2", True), ("span mul 2", "P2DT4S"),
    ("time(wall)", "10:00:00.25"), ("fractionalseconds(wall) add fractionalseconds(clock)", Decimal("0.75")),
    ("hour(clock) mul 100 add minute(clock) add second(clock)", 905), ("totaloffsetminutes(instant)", 0),
    ("cast(wall, Edm.String)", "2020-01-01T10:00:00.25Z"), ("cast(single, Edm.Double)", Decimal("0.1")),
    ("cast(twice, Edm.Single)", None), ("cast(cash, Edm.Int32)", 13), ("cast(flag, Edm.Int32)", None),
    ("cast(cast(token, Edm.String), Edm.Guid)", "a0000000-0000-4000-8000-00000000000b"),
    ("cast(concat('2021-02-', '30'), Edm.Date)", None), ("cast(concat('2021-02-', '03'), Edm.Date)", "2021-02-03"),
    ("cast(wall, Edm.Date)", "2020-01-01"), ("cast('PT1M', Edm.Duration)", "PT1M"), ("null", None),
    ("year(day)", -43), ("cast(day, Edm.String)", "-0043-03-15"), ("cast(instant, Edm.String)", "2019-12-31T23:00:00Z"),
    ("cast(12345-01-01, Edm.String)", "12345-01-01"), ("docs/any(d: d eq '[1]') and docs/any(d: length(d) eq 3)", True),
    ("wall lt 2020-01-01T10:00:00.2500001Z and 2020-01-01T10:00:00.2499999Z lt wall", True),
    ("wall in (2020-01-01T10:00:00.2500001Z) or clock ge 09:05:00.5000001 or clock le 09:05:00.4999999", False),
    ("cast(span, Edm.String)", "P1DT2S"), ("cast(-duration'PT1H0.5S', Edm.String)", "-PT1H0.5S"),
    ("cast(bytes, Edm.String)", "-_8="), ("cast(200, Edm.Byte)", 200), ("cast(200, Edm.SByte)", None)])
def test_expressions(service, expression, expected):
    assert answer(service, "kinds(9007199254740993)", compute=f"{expression} as x", select="x")["x"] == expected


def test_what_is_served_as_a_string_sorts_as_its_text(service):
    assert [row["host"] for row in items(service, "kinds", orderby="host,raw,spot")] == ["10.0.0.10", "10.0.0.9"]
    assert "sorts nothing" in refusal(service, "kinds", orderby="'host' desc")[1]


def test_aliases(service):
    assert names(service, "animal", filter="@test and @p/area gt 1 and born ne @none", _test="kilos in @few",
                 _few="[1, @nine]", _nine="4 add 5", _p="pen") == "Newt Otter"
    assert "defined by itself" in refusal(service, "animal", filter="@a", _a="not @b", _b="@a")[1]
    assert "position 9 of @a" in refusal(service, "animal", filter="@a", _a="kilos eq")[1]
    doubling = {f"_a{i}": f"@a{i + 1} or @a{i + 1}" for i in range(40)}
    assert "aliases stand for more than" in refusal(service, "animal", filter="@a0", **doubling)[1]


@pytest.mark.parametrize("condition, code, words", [
    ("name = 'Bat'", "400 SyntaxError", "write eq"), ("kilos <> 1", "400 SyntaxError", "write ne"),
    ("name LIKE 'B%'", "400 SyntaxError", "contains("), ('name eq "Bat"', "400 SyntaxError", "write 'Bat'"),
    ("born IS NULL", "400 SyntaxError", "eq null"), ("born gt '2020-01-01'", "400 TypeMismatch", "without quotes"),
    ("Name eq 'Bat'", "400 UnknownField", "did you mean 'name'"), ("name eq 09:00", "400 TypeMismatch", "'eq'"),
    ("meal/grams eq 1", "400 TypeMismatch", "many rows"), ("name/any()", "400 TypeMismatch", "collection"),
    ("diet eq carrots", "400 UnknownField", "single quotes"),
    ("pen eq 'bog'", "400 TypeMismatch", "its key"), ("matchesPattern(name, '(')", "400 InvalidValue", ""),
    ("geo.length(name) gt 1", "501 NotImplemented", "geo.length"), ("tricks eq ['a']", "501 NotImplemented", "array"),
    ("name eq geography'POINT(1 2)'", "501 NotImplemented", "geographic"),
    ("meal/aggregate(grams with sum) gt 1", "501 NotImplemented", "aggregate")])
def test_filters_that_are_refused(service, condition, code, words):
    found, message = refusal(service, "animal", filter=condition)
    assert found == code and words in message


def test_the_number_of_a_row_is_no_property(service):
    for options in [{"filter": "_row eq 1"}, {"orderby": "_row"}, {"apply": "groupby((_row))"}]:
        assert "only numbers the rows" in refusal(service, "sighting", **options)[1]


@pytest.mark.parametrize("search, expected", [
    ("AT", "Bat Stray cat"), ("bog T AND e", "Newt Otter"), ('"y c" OR (cave NOT bear)', "Bat Stray cat"),
    ("NOT e", "Stray cat"), ("%", ""), ("OR", ""), ("meat", ""), ("'stray c'", "Stray cat")])
def test_searches(service, search, expected):
    assert names(service, "animal", search=search) == expected


def test_a_declared_search_column_is_searched_instead(postgres, serve):
    server = serve(postgres.create(documents.SCHEMA), zoo.LOCATION + documents.DIRECTIVES)
    for search, expected in [("battery", [1, 2]), ("run NOT hot", [1]), ('"two batteries" OR sold', [1, 3]),
                             ("batt", [])]:
        assert [row["n"] for row in items(server, "gadget", search=search)] == expected
    assert items(server, "maker", search="hush") == []


def table(rows):
    """Each row's values, with those of nested items in their place."""
    return [[value for part in row.values() for value in (table([part])[0] if isinstance(part, dict) else [part])]
            for row in rows]


@pytest.mark.parametrize("path, sequence, expected", [
    ("animal", "aggregate(kilos with sum as s,kilos with average as a,born with min as b,diet with max as d,"
               "kilos with countdistinct as k,$count as n)", [[811, Decimal("162.2"), "2015-02-28", "meat", 4, 6]]),
    ("animal", "filter(false)/aggregate(kilos with sum as s,$count as n)", [[None, 0]]),
    ("animal", "aggregate(born/$count as a,notes/shots/$count as b,notes/shots/$filter(year gt 2021)/$count as c,"
               "tricks/$count as d)", [[4, 2, 1, 4]]),
    ("kinds", "aggregate(berths/$count as a,berths/hall/$count as b,docs/$count as c)", [[2, 1, 2]]),
    ("animal", "groupby((diet))", [[None], ["plants"], ["mixed"], ["meat"]]),
    ("animal", "groupby((pen/keeper/name,pen/keeper_id),aggregate(kilos mul 2 with max as m))",
     [[None, None], ["Ada", 1, 600], ["Ben", 2, 1000]]),
    ("meal", "filter(grams gt 1000)/groupby((animal/pen))", [["cave", 200, 1], ["dune", None, 2]]),
    ("animal", "filter(kilos lt 10)/groupby((notes/age))", [["unknown"], [1], [5]]),
    ("animal", "filter(kilos gt 1 or born eq null)/groupby((tricks),aggregate($count as n))",
     [[[], 3], [["spit"], 1], [["swim"], 1]]),
    # An entity that several items lead to counts once.
    ("animal", "aggregate(pen/area with sum as a,pen/$count as p,meal/grams with sum as g,tricks/$count as t,"
               "pen/keeper/pen/area with sum as b,$count as n)",
     [[Decimal("210.5"), 3, 24005, 4, Decimal("210.5"), 6]]),
    ("pen", "groupby((keeper_id),aggregate(animal/meal/grams with average as g,animal with countdistinct as n))",
     [[None, None, 0], [1, Decimal("2501.25"), 4], [2, 7000, 1]]),
    # A group outlasts its items.
    ("animal", "groupby((pen_id),filter(kilos gt 9)/aggregate($count as n))",
     [[None, 0], ["bog", 0], ["cave", 1], ["dune", 1]]),
    ("animal", "groupby((pen_id),filter(kilos gt 1)/groupby((diet))/aggregate($count as n))",
     [[None, 0], ["bog", 1], ["cave", 1], ["dune", 1]]),
    ("animal", "groupby((pen_id),filter(kilos gt 1)/groupby((diet),aggregate($count as n)))",
     [["bog", "meat", 1], ["cave", "mixed", 1], ["dune", "plants", 1]]),
    ("animal", "groupby((diet),aggregate(kilos with sum as s))/filter(s gt 10)/compute(s div 100 as h)/orderby(h)",
     [["mixed", 301, 3], ["plants", 500, 5]]),
    ("meal", "groupby((animal_id),aggregate(grams with sum as s))/aggregate(s with max as m)", [[14000]]),
    ("animal", "orderby(name)/skip(1)/top(2)/aggregate(kilos with sum as s)", [[800]]),
    ("meal", "concat(groupby((n),aggregate($count as c)),aggregate($count as c))", [[1, 4], [2, 2], [6]]),
    ("pen", "concat(top(1),aggregate(area with max as most))", [["bog", Decimal("10.5"), 1], [200]]),
    ("meal", "groupby((n),concat(aggregate(grams with min as g),aggregate(grams with max as g)))",
     [[1, 5], [1, 9000], [2, 600], [2, 7000]]),
    ("kinds", "aggregate(token with max as t,span with sum as s,flag with min as f,host with min as h)",
     [["a0000000-0000-4000-8000-00000000000b", "-P364DT5H59M58S", False, "10.0.0.10"]]),
    ("sighting", "search(bog)/groupby((pen_id),aggregate($count as n))", [["bog", 2]])])
def test_aggregations(service, path, sequence, expected):
    assert table(items(service, path, apply=sequence)) == expected


@pytest.mark.parametrize("sequence, expected", [
    ("topcount(2,kilos)", "Bear Camel"), ("filter(kilos ne null)/bottomcount(1,kilos)", "Newt"),
    ("topsum(800,kilos)", "Bear Camel"), ("topsum(801,kilos)", "Otter Bear Camel"), ("topsum(0,kilos)", ""),
    ("filter(kilos ne null)/bottomsum(2,kilos)", "Newt Bat"), ("toppercent(50,kilos)", "Camel"),
    ("groupby((pen_id),topcount(1,kilos))", "Stray cat Otter Bear Camel"),
    ("groupby((pen/area),orderby(name)/skip(1))", "Otter Bear"),
    ("groupby((diet),filter(kilos lt 100)/toppercent(100,kilos))", "Newt Otter Bat"),
    ("concat(topcount(1,kilos),identity)/filter(pen/code eq 'dune')", "Camel Camel")])
def test_transformations_that_keep_entities(service, sequence, expected):
    assert names(service, "animal", apply=sequence) == expected


@pytest.mark.parametrize("start", ["identity", "filter(false)"])
@pytest.mark.parametrize("aggregate", ["$count as x", "kilos with sum as x", "diet with max as x",
                                       "meal/grams with average as x"])
def test_an_aggregate_is_one_item_even_if_its_value_is_not_used(service, start, aggregate):
    one = f"{start}/aggregate({aggregate})"
    assert answer(service, "animal", apply=one, count="true")["@odata.count"] == 1
    assert answer(service, "animal/$count", apply=f"concat({one},{one})") == 2
    assert items(service, "animal", apply=f"{one}/aggregate($count as n)") == [{"n": 1}]
    assert items(service, "animal", apply=one, compute="7 as y", select="y") == [{"y": 7}]


def test_the_arrays_of_a_linked_entity_count_once(postgres, serve):
    server = serve(postgres.create("""
        create type bay as (size int, slots int[]);
        create table depot (id int primary key, bays bay[]);
        create table van (id int primary key, depot_id int references depot);
        insert into depot values (1, array[(5, '{1,1}'), (5, '{2}')]::bay[]), (2, array[(7, null)]::bay[]);
        insert into van values (1, 1), (2, 1), (3, 1), (4, 2), (5, null)"""), zoo.LOCATION)
    assert table(items(server, "van", apply="aggregate(depot/bays/size with sum as a,depot/bays/slots with sum as b,"
                       "depot/bays/slots/$count as c,depot/bays/$filter(size eq 5)/$count as d)")) == [[17, 4, 3, 2]]


def test_an_aggregate_below_a_missing_entity_is_not_found(service):
    assert items(service, "animal(4)/meal", apply="aggregate($count as n)") == [{"n": 0}]
    for path in "animal(99)/meal", "animal(99)/meal/$count", "animal(99)/tricks":
        assert refusal(service, path, apply="aggregate($count as n)")[0] == "404 NotFound"


def test_options_see_the_result_of_apply(service):
    page = answer(service, "animal", apply="groupby((pen/code),aggregate($count as n))", filter="pen ne null",
                  orderby="n,pen/code desc", count="true", top=2)
    assert (page["@odata.count"], page["value"]) == (3, [
        {"@odata.id": None, "pen": {"code": "dune"}, "n@odata.type": "#Decimal", "n": 1},
        {"@odata.id": None, "pen": {"code": "cave"}, "n@odata.type": "#Decimal", "n": 2}])
    assert items(service, "meal", apply="groupby((animal),aggregate($count as n))", select="n", top=1,
                 expand="animal($select=name)") == [{"animal": {"name": "Newt"}, "n": 1}]
    assert items(service, "animal", apply="topcount(1,kilos)", select="name", expand="meal($select=n;$top=1)") == [
        {"animal_id": 5, "name": "Camel", "meal": [{"animal_id": 5, "n": 1}]}]


@pytest.mark.parametrize("sequence, code", [
    ("groupby((diet))/filter(kilos gt 1)", "400 UnknownField"), ("groupby((meal/grams))", "400 TypeMismatch"),
    ("aggregate(name with sum as s)", "400 TypeMismatch"), ("aggregate(pen with max as s)", "400 TypeMismatch"),
    ("aggregate(kilos with median as s)", "400 UnknownFunction"), ("aggregate(kilos with sum)", "400 SyntaxError"),
    ("aggregate($count as n,$count as n)", "400 DuplicateName"), ("compute(1 as pen)", "400 DuplicateName"),
    ("top(-1)", "400 InvalidValue"), ("toppercent(101,kilos)", "400 InvalidValue"),
    ("topsum(1,name)", "400 TypeMismatch"),
    ("concat(compute(1 as x),compute('a' as x))", "400 TypeMismatch"), ("sort(name)", "400 SyntaxError"),
    ("/".join(["concat(identity,identity)"] * 21), "400 TooLarge"), ("identity/" * 64 + "identity", "400 TooDeep"),
    ("aggregate(meal(grams with sum as s))", "501 NotImplemented"),
    ("groupby((rollup(diet,kilos)))", "501 NotImplemented"), ("join(meal as m)", "501 NotImplemented"),
    ("aggregate(kilos with sum from diet with max as s)", "501 NotImplemented")])
def test_transformations_that_are_refused(service, sequence, code):
    assert refusal(service, "animal", apply=sequence)[0] == code
