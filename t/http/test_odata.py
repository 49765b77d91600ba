"""$filter, $orderby, $expand and $select."""

import json
import subprocess

import pytest

from oddities import answer, ids, refusal
from servers import ROOT


@pytest.mark.parametrize("entity, condition, expected", [
    # Literals.
    ("sample", "N eq 1L or Exact eq -2.5M or Single eq 0.2f", "1 2 3"),
    ("sample", "Token eq guid'5b932463-0000-4000-8000-00000000000a'", "1"),
    ("sample", "Token EQ 5b932463-0000-4000-8000-00000000000a", "1"),
    ("sample", "Wall gt datetime'2021-01-31T10:00' or Day eq 2020-02-29", "1 2"),
    ("sample", "Instant eq datetimeoffset'2021-02-01T03:30:00+02:00'", "1"),
    ("sample", "Span eq time'PT1H30M' or Span eq duration'P1DT2H5M'", "1 3"),
    ("sample", "endswith(Word, 'don''t')", "1"),
    # Arithmetic.
    ("sample", "Small mul Small mul Small gt 0", "1 3"),
    ("sample", "Small div 2 eq -3 and Small divby 2 eq -3.5 and Small div 2M eq -3.5 and Small mod 4 eq -3", "2"),
    ("sample", "Single add 0.1 eq 0.8", "1"),
    ("sample", "N div (N sub 1) eq null", "1"),
    ("sample", "round(Exact) eq -3 or round(Twice) eq 0", "1 2"),
    ("sample", "floor(Exact) eq -3 and ceiling(Exact) eq -2", "2"),
    ("sample", "Day add duration'P1DT1H30M' eq Instant and totalseconds(Instant sub Day) eq 91800", "1"),
    # Functions.
    ("sample", "contains(Word, 'bug')", "2 3"),
    ("sample", "substringof('%', Word) eq true", "3"),
    ("sample", "startswith(tolower(Word), 'bug') or startswith(Word, '_')", "1"),
    ("sample", "indexof(Word, 'té') eq 14 and length(Word) eq 17", "3"),
    ("sample", "substring(Word, -1, 2) eq 'De' and substring(Word, 15) eq 'API'", "2"),
    ("sample", "trim(concat(' \t', replace(toupper(Level), 'H', ''))) eq 'IG'", "1 3"),
    ("sample", "month(Instant) eq 2 and hour(Instant) eq 1 and date(Instant) eq 2021-02-01", "1"),
    ("sample", "second(Wall) eq 0 and Wall lt now()", "1 2"),
    # Nulls.
    ("sample", "Level ne 'high'", "2 4"),
    ("sample", "Level in ('low', null)", "2 4"),
    ("sample", "not (Small gt 0)", "2 4"),
    ("sample", "Day ge Wall", "2 3 4"),
    ("sample", "not contains(Word, 'bug')", "1"),
    ("sample", "not (Flag and N eq 1)", "2 3 4"),
    ("sample", "not (Flag or N eq 1)", "2"),
    ("sample", "concat(Word, 'x') eq null", "4"),
    # Links.
    ("crate", "Shelf eq null", "loose"),
    ("crate", "Shelf/Id eq '1.2' and Receiver/Boss/Code eq 'ann'", "apples plums"),
    ("shelf", "Crate/any()", "1.2 2.1"),
    ("shelf", "Crate/all(c: c/Weight gt 6)", "1.10 2.1"),
    ("shelf", "Crate/$count eq 2", "1.2"),
    ("person", "CrateViaReceiver/all(c: contains(c/Shelf/Note, 'o'))", "cy"),
    ("person", "CrateViaSender/any(c: c/Shelf/Crate/any(d: d/Receiver/id lt id and d/Weight gt $it/id))", "ann"),
])
def test_filters(odd, entity, condition, expected):
    assert ids(odd, entity, filter=condition) == expected


def test_orderby_replaces_the_order_of_tql_and_both_conditions_hold(odd):
    assert ids(odd, "sample", tql="N > 1 ORDER BY N", filter="N ne 3", orderby="length(Word)") == "4 2"
    assert ids(odd, "shelf", orderby="Crate/$count desc") == "1.2 2.1 1.10"


def test_the_options_of_an_expansion_apply_under_each_parent(odd):
    shelves = answer(odd, "shelf", expand="Crate($orderby=Weight desc;$top=1;$expand=Sender),Crate/Receiver")["Items"]
    assert [[(crate["Id"], crate["sender"]["Id"], crate["receiver"]["Id"]) for crate in shelf["crate"]]
            for shelf in shelves] == [[("plums", "ann", "cy")], [], [("pears", "cy", "ann")]]


def test_select_keeps_identities_and_expansions(odd):
    assert answer(odd, "person/bob", select="Badge,Boss/Code", expand="Boss,Badge") == {
        "Id": "bob", "boss": {"Id": "ann", "code": "ann", "Self": f"{odd.url}/api/person/ann"}, "badge": None,
        "Self": f"{odd.url}/api/person/bob"}


@pytest.mark.parametrize("option, text, phrase, position", [
    ("filter", "Weight eq", "Syntax error", 10),
    ("filter", "Code eq 'open", "Syntax error", 9),
    ("filter", "Shelf/Colour eq 1", "Unknown field", 7),
    ("filter", "sqrt(Weight) eq 1", "Unknown function", 1),
    ("filter", "Weight eq '5'", "Type mismatch", 8),
    ("filter", "not Weight eq 5", "Type mismatch", 1),
    ("filter", "Weight", "Type mismatch", 1),
    ("filter", "Shelf eq '1.2'", "Type mismatch", 7),
    ("filter", "Shelf/Crate/Weight eq 1", "Type mismatch", 7),
    ("filter", "Weight mod 0 eq 1", "Division by zero", 12),
    ("filter", "now() gt 2021-02-30", "Invalid value", 10),
    ("orderby", "Weight up", "Syntax error", 8),
    ("expand", "Weight", "Type mismatch", 1),
    ("expand", "Shelf/Crate($filter=Colour eq 1)", "Unknown field", 21),
    ("expand", "Sender" + "/Boss" * 8, "Too deep", 43),
    ("select", "Code,Colour", "Unknown field", 6),
])
def test_errors_point_at_the_fault(odd, option, text, phrase, position):
    assert refusal(odd, "crate", **{option: text}).startswith(f"{phrase} at position {position} of ${option}: ")


def test_an_overflow_is_the_requests_fault(odd):
    assert refusal(odd, "sample", filter="Big add 1 gt 0") == "Invalid value: bigint out of range"


def test_queries_that_a_client_library_builds(odd):
    run = subprocess.run(["node", ROOT / "t/http/odata_client.mjs", f"{odd.url}/api"], check=True,
                         stdout=subprocess.PIPE)
    pages = json.loads(run.stdout)
    assert {name: " ".join(item["Id"] for item in page["Items"]) for name, page in pages.items()} == {
        "comparisons": "2 3", "logic": "1 4", "list": "2 4", "text": "1", "function": "2", "time": "1", "guid": "1",
        "duration": "1 3", "link": "pears", "any": "1.2", "all": "1.10 2.1", "page": "pears apples", "shape": "1.2"}
    assert pages["page"]["Total"] == 4
    assert [(crate["weight"], crate["sender"]["code"]) for crate in pages["shape"]["Items"][0]["crate"]] == [(9, "ann")]
