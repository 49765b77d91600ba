"""Port expressions. Each is checked against a known value, or against SQL that asks the same."""

import json
from decimal import Decimal

import pytest

VALUES = {
    "1+2*3": 7, "7/2": 3.5, "-(2-5)": 3, "1.5*2": 3, "1e1/4": 2.5, "9223372036854775808+1": 9223372036854775809,
    "'a'+null+'b'": "ab", "'it''s'": "it's", "'5'+1": 6, "'100%'~'0%'": True, "'abc'~'_'": False, "'ABC'!~'b'": False,
    "null=null": None, "null==null": True, "1!==null": True, "null&false": False, "null|true": True, "!null": None,
    "!1=2": True, "2={1,2}": True, "3!={1,2}": True, "3!={1,null}": None, "2={1+1,5}": True, "1.5={1,1.5}": True,
    "boolean(0)": True, "boolean(text(''))": False, "is_null(null)": True, "if_null(null,2)": 2, "null_if(2,2)": None,
    "null_if(2,3)": 2, "if(false,1,true,2.5)": 2.5, "if(false,1)": None, "switch(2,1,'a',2,'b','c')": "b",
    "switch(9,1,'a','c')": "c", "length(null)": 0, "length('né')": 2, "upper('é')": "É", "trim(' a ')": "a",
    "ltrim(' a ')": "a ", "replace('aba','a',null)": "b", "slice('abcdef',1,-1)": "bcde", "slice('abc',-9,null)": "abc",
    "slice('abc',2,1)": "", "slice('abc',null,99999999999)": "abc", "head('abc')": "a", "head('abc',-1)": "ab",
    "tail('abc',2)": "bc", "tail('abc',-1)": "bc", "at('abcd',1,2)": "bc", "at('abcd',-1)": "d",
    "at('abcde',-7,4)": "ab", "at('abcde',-7)": "", "at('abcde',3,-2)": "bc", "at('abcde',7,-3)": "e",
    "at('abcde',1,-4)": "a", "at('abcde',null)": None, "at('abcde',1,null)": "b",
    "at('abcde',-99999999999,99999999996)": "ab", "at('abcde',9223372036854775807,9223372036854775807)": "",
    "has_prefix('Élan','éL')": True, "has_prefix('abc','b')": False, "has_prefix('abc','_')": False,
    "has_prefix(null,'a')": None, "recode('b','a','x','b','y')": "y", "recode(3,1,10)": 3, "recode(null,1,10)": None,
    "datetime(date('2020-02-28'),time('10:30'))": "2020-02-28 10:30:00", "datetime('2020-02-28',null)": None,
    "datetime(2020,1,1,7)": "2020-01-01 07:00:00", "text(protocol[sleep.lab])+'!'": "sleep.lab!",
    "individual[1001].text(mother)": None, "top(participation).text(id())": "1001.(heart.control)",
    "round(2.5)": 3, "round(-2.345,2)": -2.35, "round(2.5e0)": 2, "trunc(2.99,1)": 2.9, "sqrt(16)": 4,
    "date(2020,14,31)": "2021-03-03", "date('2020-02-28')+2": "2020-03-01", "date('2020-03-01')-'1'": "2020-02-29",
    "date('2020-03-01')-'2020-02-01'": 29, "datetime(2020,1,1,25,0,1.5)": "2020-01-02 01:00:01.500000",
    "datetime('2020-01-01')+0.5": "2020-01-01 12:00:00", "year(date('2020-03-01'))": 2020,
    "second(time('1:02:03.5'))": 3.5, "year(today())=year(now())": True, "integer(3.5)": 4, "int(true)": 1,
    "text(true)": "true", "decimal(text('1.50'))": 1.5, "'abc' :slice(0,2) :upper": "AB", "2.55 :round 1": 2.6,
    "study[sleep].title": "Sleep and Attention", "study[nothing].title": None, "protocol[ sleep . 'lab' ]": "sleep.lab",
    "study[sleep].protocol[sleep.lab].code": "lab", "study[sleep].protocol[diet.child].code": None,
    "(study?closed)[sleep].code": None, "individual[1003].mother": "1001", "individual[1001].mother.length(code)": None,
    "individual[1003].(mother=father)": False, "individual[1003].if_null(mother?sex='male', father)": "1002",
    "individual[1001].if_null(mother, id())": "1001", "count(study[heart].protocol)": 3,
    "sum((study?false).budget)": 0, "avg((study?false).budget)": None, "every((study?false).closed)": True,
}

SAME_AS_SQL = {
    "count(study.closed)": "select count(*) from study where closed",
    "count(individual.identity.city)": "select count(city) from identity",
    "count(individual?!identity)":
        "select count(*) from individual where id not in (select individual_id from identity)",
    "sum(visit.weight*visit.score)": "select sum(weight * score) from visit",
    "sum(study.protocol.(1))": "select count(*) from protocol",
    "sum(study.(budget*length(protocol.code)))":
        "select sum(budget * length(p.code)) from study s join protocol p on p.study_id = s.id",
    "max(protocol.count(participation))":
        "select max(n) from (select count(*) n from participation group by protocol_id) c",
    "count(individual?exists(individual_via_mother?sex='male'))":
        "select count(distinct mother_id) from individual where sex = 'male'",
    "count(visit.participation.protocol.study?closed)":
        "select count(*) from visit v join participation p on p.id = v.participation_id where p.protocol_id = 6",
    "sum((visit?score>50).score+(visit?score>50).weight)": "select sum(score + weight) from visit where score > 50",
    "count(participation?protocol={'diet.child','sleep.lab'})":
        "select count(*) from participation where protocol_id in (1, 8)",
    "count(visit?score>avg(home().visit.score))":
        "select count(*) from visit where score > (select avg(score) from visit)",
    "count(individual?mother.identity.surname=identity.surname)":
        "select count(*) from individual i join identity a on a.individual_id = i.id "
        "join identity b on b.individual_id = i.mother_id where a.surname = b.surname",
}

REFUSED = {
    "colour": "Found unknown attribute", "count(individual.individual)": "Found ambiguous name",
    "pg_sleep(1)": "Found unknown function", "$nothing": "Found unknown reference",
    "study.title": "Expected a singular expression", "count(1)": "Expected a plural operand",
    "count(study.code=visit.note)": "Expected a singular expression", "1+true": "Cannot apply",
    "true<false": "Cannot apply", "today()=now()": "Cannot apply", "sum(visit.duration)": "Cannot apply",
    "length(1)": "Cannot apply", "if(true,1,today())": "Cannot apply", "(1).x": "Cannot apply",
    "home()": "Cannot apply", "recode(1,2,3,4)": "Cannot apply", "(1+)": "Failed to parse an HTSQL expression",
    "1=2=3": "Failed to parse an HTSQL expression", "study[sleep]{code}": "Failed to parse an HTSQL expression",
    "/study": "Failed to parse an HTSQL expression", "'open": "Failed to parse an HTSQL expression",
    "(1 :as x)+1": "Failed to parse an HTSQL expression", "year('soon')": "Failed to convert value to date",
}


def calculate(server, expression):
    return server.get(server.add_port(json.dumps(f"x := {expression}")))


@pytest.mark.parametrize("expression", VALUES)
def test_value(server, expression):
    answer = calculate(server, expression)
    assert answer.status == 200, answer.text
    assert answer.json() == {"x": VALUES[expression]}
    assert isinstance(answer.json()["x"], bool) == isinstance(VALUES[expression], bool)


@pytest.mark.parametrize("expression", SAME_AS_SQL)
def test_aggregate_agrees_with_sql(server, registry, expression):
    answer = calculate(server, expression)
    assert answer.status == 200, answer.text
    assert answer.json(parse_float=Decimal)["x"] == Decimal(registry.sql(SAME_AS_SQL[expression])) != 0


@pytest.mark.parametrize("expression", REFUSED)
def test_refused(server, expression):
    server.expect_log("In the file port")
    answer = calculate(server, expression)
    assert answer.status == 500
    assert answer.text.startswith(REFUSED[expression])


def test_nested_calls_that_repeat_an_argument_stay_small(server):
    assert calculate(server, "slice(" * 40 + "'abcdef'" + ",-9,null)" * 40).json() == {"x": "abcdef"}


def test_a_failure_in_the_database_is_the_clients_error(server):
    answer = calculate(server, "1/(count(study)-5)")
    assert (answer.status, answer.text) == (400, "Got an error from the database driver:\n    division by zero\n")
