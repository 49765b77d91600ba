"""TQL's conditions, text search and order, on one entity and across them all."""

import pytest

from oddities import answer, ids, refusal


@pytest.mark.parametrize("entity, query, expected", [
    # Values take the kind of the field.
    ("sample", "Small < 1.5", "2"),
    ("sample", "Small < 1e30", "1 2 3"),
    ("sample", "Big = 9223372036854775807", "1"),
    ("sample", "Big = 9223372036854775806", ""),
    ("sample", "Exact = '1.5'", "1 3"),
    ("sample", "Single = 0.7", "1"),
    ("sample", "Single = 0.699999988079071", ""),
    ("sample", "Single IN [0.1, 0.2]", "2 3"),
    ("sample", "Twice IN [0.1, 3] OR Twice > 2", "1 2"),
    ("sample", "Twice IN [0.1, 1e400] AND Twice > 1e-400", "1"),
    ("sample", "Level > low", "1 3"),
    ("sample", "Level IN (low, unheard)", "2"),
    ("sample", "Token = 5B932463-0000-4000-8000-00000000000A", "1"),
    ("sample", "Token != malformed", "1 2 3 4"),
    ("sample", "Address = nonsense", ""),
    ("sample", "Flag = TRUE", "1 3"),
    ("sample", "Day < 2021-01-31T00:00:01", "1 2"),
    ("sample", "Day = 2021-01-31T10:00", ""),
    ("sample", "Wall = '2021-01-31 12:00:00.25+02:00'", "1"),
    ("sample", "Instant > 2021-02-01", "1"),
    ("sample", "Instant < -30d AND Instant > '-500 years' AND Day < today", "1 2"),
    ("sample", "Span = 1.02:05:00", "1"),
    ("sample", "Span IN [1.5h, '-3 minutes']", "2 3"),
    # Nulls.
    ("sample", "Level != high", "2 4"),
    ("sample", "NOT Small > 0", "2 4"),
    ("sample", "Level NOT IN [high]", "2 4"),
    ("sample", "Level IN [low, NULL]", "2 4"),
    ("sample", "Word = 'null'", ""),
    ("sample", "Doc IS NOT EMPTY", "1 2"),
    ("sample", "N IN []", ""),
    ("sample", "N = 1 OR N = 2 AND Flag = false OR NOT (N < 4)", "1 2 4"),
    # Links and identities.
    ("crate", "Shelf = 1.2", "apples plums"),
    ("crate", "Shelf != 1.2", "loose pears"),
    ("crate", "Shelf IS EMPTY", "loose"),
    ("crate", "Shelf.Note = null", "loose pears"),
    ("crate", "Shelf IN { Note = null }", "pears"),
    ("crate", "Sender.Boss.Code = ann", "pears"),
    ("shelf", "Crate NOT IN { }", "1.10"),
    ("shelf", "Crate.Weight != 5", "1.2 2.1"),
    ("shelf", "Crate.Weight = 5 AND Crate.Receiver = cy", "1.2"),
    ("shelf", "Crate IN { Weight = 5 AND Receiver = cy }", ""),
    ("shelf", "Id IN [1.10, '2.1', 1.1]", "1.10 2.1"),
    ("person", "id = 3", "ann"),
    ("person", "Id = cy", "cy"),
    ("person", "Boss = 3", "bob cy"),
    ("person", "CrateViaSender = pears", "cy"),
    ("person", "Badge IS EMPTY", "bob"),
    ("person", "EntityType = PERSON", "ann bob cy"),
    # Odd names, and keywords where none is expected.
    ("orderdetails", "'Unit Price' > 10", "2"),
    ("orderdetails", "'2nd.choice' = tea", "1"),
    ("orderdetails", "名前 = '\\u6d45\\u8349'", "2"),
    ("orderdetails", "Count > 3 AND Order = OR", "1"),
    ("orderdetails", "Not IS NULL", "2"),
    ("sample", "\ufeffN = 1\r\nOR N = 2\r\n", "1 2"),
    # Order.
    ("sample", "ORDER BY Level", "4 2 1 3"),
    ("sample", "order by level desc", "1 3 2 4"),
    ("sample", "ORDER BY Flag DESC, Span", "3 1 2 4"),
    ("crate", "ORDER BY Sender", "loose apples plums pears"),
    ("shelf", "ORDER BY Id DESC", "2.1 1.10 1.2"),
])
def test_conditions_and_order(odd, entity, query, expected):
    assert ids(odd, entity, tql=query) == expected


@pytest.mark.parametrize("search, expected", [
    ("bug", "1"), ("bug*", "1 3"), ("*bug", "1 2"), ("r?st", "2"), ("ÉTÉ", "3"), ("ete", ""), ("100%", "3"),
    ("ac/dc", "1"), ("don't", "1"), ("'rest api'", "2"), ("'api rest'", ""), ("'re* api'", ""), ("bug debug", "1 2"),
    ("bug AND debug", ""), ("bug and debug", "1 2"), ("+bug debug", "1"), ("bug* -ac", "3"), ("bug* NOT ac", "3"),
    ("-bug", "2 3 4"), ("rest || bug* && 100", "2 3"), ("(rest || bug*) && !100", "1 2"), ("bug & -", "1"),
    ("bug - debug", "1 2"), ("bug + debug", "1 2"), ("bug ! debug", "1 2"), ("\\-bug", "1"),
])
def test_text_search(odd, search, expected):
    quoted = '"' + search.replace("\\", "\\\\") + '"'
    assert ids(odd, "sample", tql=f"Word ~ {quoted}") == expected
    assert ids(odd, "sample", tql=f"Word !~ {quoted}").split() == sorted(set("1234") - set(expected.split()))


@pytest.mark.parametrize("search", ["", "&", "-", "'open", "(open", "bug AND", "OR bug", "bug~2"])
def test_a_malformed_search_is_refused(odd, search):
    assert refusal(odd, "sample", tql=f'Word ~ "{search}"').startswith("Invalid search at position 8 of tql")


@pytest.mark.parametrize("entity, query, phrase, position", [
    ("sample", "N =", "Syntax error", 4),
    ("sample", "Word = 'open", "Syntax error", 8),
    ("sample", "Word = 'a\\x'", "Syntax error", 8),
    ("sample", "Word = été N", "Syntax error", 12),
    ("crate", "Sender.Colour = 1", "Unknown field", 8),
    ("heavy", "Self = 1", "Unknown field", 1),
    ("sample", "N = one", "Invalid value", 5),
    ("sample", "Day = 2021-02-29", "Invalid value", 7),
    ("sample", "Day > '-9999 years'", "Invalid value", 7),
    ("sample", "Day > -9999999d", "Invalid value", 7),
    ("sample", "Span = '1 month'", "Invalid value", 8),
    ("sample", "EntityType = Nothing", "Invalid value", 14),
    ("sample", "N ~ 1", "Type mismatch", 3),
    ("sample", "Doc = 1", "Type mismatch", 5),
    ("crate", "Shelf > 1.2", "Type mismatch", 7),
    ("crate", "Weight IN { }", "Type mismatch", 1),
    ("shelf", "ORDER BY Crate.Weight", "Type mismatch", 10),
    ("sample", "(" * 65 + "N = 1" + ")" * 65, "Too deep", 65),
    ("search", "Colour = 1", "Unknown field", 1),
    ("search", "Weight = heavy", "Invalid value", 10),
    ("search", "ORDER BY Note", "Type mismatch", 10),
])
def test_errors_point_at_the_fault(odd, entity, query, phrase, position):
    assert refusal(odd, entity, tql=query).startswith(f"{phrase} at position {position} of tql: ")


@pytest.mark.parametrize("query, expected", [
    ("Note = 10", "Badge/cy"),
    ("Note != top", "Shelf/1.10 Shelf/2.1"),
    ("Note IS EMPTY", "Shelf/2.1"),
    ("NOT Note = top AND EntityType IN [badge, shelf]", "Badge/ann Badge/cy Shelf/1.10 Shelf/2.1"),
    ("Id = cy", "Badge/cy Person/cy"),
    ("Weight > 5 OR Code = bob ORDER BY Weight DESC", "Crate/plums Crate/pears Person/bob"),
    ("EntityType != Shelf AND Note > 0 ORDER BY Note DESC", "Badge/ann Badge/cy"),
    ("Level = warn", ""),
])
def test_a_search_covers_the_entities_that_a_test_suits(odd, query, expected):
    page = answer(odd, "search", tql=query)
    assert [f"{item['EntityType']}/{item['Id']}" for item in page["Items"]] == expected.split()
    assert page["Total"] == len(expected.split())


@pytest.mark.parametrize("query", ["", "ORDER BY Code DESC", "ORDER BY Id", "ORDER BY EntityType DESC, Weight"])
def test_the_pages_of_a_search_make_up_the_whole(odd, query):
    whole = answer(odd, "search", tql=query, top=100)
    pages = [answer(odd, "search", tql=query, top=7, skip=skip)["Items"] for skip in range(0, whole["Total"], 7)]
    assert len(pages) > 3 and sum(pages, []) == whole["Items"]


def test_a_search_shapes_the_entities_that_have_the_name(odd):
    badge, person = answer(odd, "search", tql="Id = cy", select="Code", expand="Boss($select=Code)")["Items"]
    assert set(badge) == {"Id", "EntityType", "Self"}
    assert (person["code"], person["boss"]["code"]) == ("cy", "ann")
