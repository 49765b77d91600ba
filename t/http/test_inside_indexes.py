"""An index serves equality on a member, element tests and text search, though every key and value is bound."""

import pytest

import documents
from languages import comprehension, mql, numbers, odata, port, tql
from servers import Httpd

FILLER = """
insert into gadget (n, spec, tags, codes, marks, sizes, stock, blurb)
select n, jsonb_build_object('colour', 'c' || n, 'watts', n), array['t' || n], array[n::text], array[n::smallint],
       '{small}', int4range(n, n + 1), 'filler' || n from generate_series(100, 20000) n;
vacuum analyze;
"""


@pytest.fixture(scope="module")
def shop(postgres):
    with Httpd(postgres.create(documents.SCHEMA + FILLER), documents.DIRECTIVES + "XQueryExplain On") as httpd:
        yield httpd


class Explaining:
    """Stands for a server, and asks it for plans."""

    def __init__(self, server):
        self.server, self.folder, self.add_port = server, server.folder, server.add_port

    def get(self, path, params=None, headers=None):
        return self.server.get(*((path, {**params, "$explain": "plan"}) if params else (path + "&$explain=plan",)))


def python(test):
    return comprehension(f"g.n for g in gadget if {test}")


@pytest.mark.parametrize("column, request_, expected", [
    ("spec", tql("gadget", "Spec.colour = red"), [1]), ("spec", tql("gadget", "Spec.parts.id IN [7, 8]"), [1, 3]),
    ("spec", odata("gadget", filter="spec/colour eq 'red'"), [1]),
    ("spec", odata("gadget", filter="spec/watts in (9, 10)"), [1, 2]),
    ("spec", odata("gadget", filter="spec/parts/any(p: p/id eq 7 and p/id gt 0)"), [1]),
    ("spec", odata("gadget", filter="spec/parts/any(p: p/kinds/any(k: k eq 'x'))"), [1]),
    ("spec", port("gadget", "gadget.spec.watts=10"), [1]),
    ("spec", port("gadget", "gadget.spec.uses:contains=car"), [1]),
    ("spec", port("gadget", "gadget.spec.uses=home"), [1, 2]),
    ("spec", port("[$use, 'gadget?spec.uses=$use']", ":use=car"), [1]),
    ("spec", port("[$shade, 'gadget?spec.colour=$shade']", ":shade=red"), [1]),
    ("spec", mql([{"type": "/public/gadget", "n": None, "spec.colour": "red"}]), [1]),
    ("spec", python("g.spec['colour'] == 'red'"), [1]),
    ("spec", python("7 in g.spec['parts']"), []), ("spec", python("'car' in g.spec['uses']"), [1]),
    ("spec", python("any(p['id'] == 7 for p in g.spec['parts'])"), [1]),
    ("spec", python("any(p['id'] in (1, 2) and p['kinds'] for p in g.spec['parts'])"), [1]),
    ("spec", python("any(u == 'car' for u in g.spec['uses'])"), [1]),
    ("spec", python("any(u == 'h' for u in g.spec['uses'])"), [2]),
    ("spec", python("any(key == 'id' for key in g.spec['parts'])"), [3]),
    ("spec", comprehension("g.n for g in gadget for p in g.spec['parts'] if p['id'] == 7"), [1]),
    ("spec", comprehension("g.n for g in gadget for key in g.spec['parts'] if key == 'id'"), [3]),
    ("spec", python("'car' in g.spec.get('uses', [])"), [1]),
    ("spec", python("any(p['id'] == 7 for p in g.spec.get('parts', []))"), [1]),
    ("spec", python("g.spec.get('parts', {}).get('id') == 7"), [3]),
    ("codes", comprehension("g.n for g in gadget for code in g.codes if code == 'A1'"), [1, 2]),
    ("tags", tql("gadget", "Tags = hot"), [1, 5]), ("tags", tql("gadget", "Tags IN [cold, light]"), [1, 2, 5]),
    ("tags", odata("gadget", filter="tags/any(t: t eq 'hot' or t eq 'wet')"), [1, 5]),
    ("tags", port("gadget", "gadget.tags:contains=light"), [1, 2]), ("tags", python("'light' in g.tags"), [1, 2]),
    ("codes", tql("gadget", "Codes = B2"), [2]), ("marks", tql("gadget", "Marks = 9"), [2]),
    ("marks", tql("gadget", "Marks IN [3, 9]", top=999), [1, 2]), ("sizes", tql("gadget", "Sizes = large"), [2]),
    ("stock", port("gadget", "gadget.stock:contains=5"), [1, 2]), ("stock", python("7 in g.stock"), [1]),
    ("words", tql("gadget", "Words ~ 'batteries AND quiet*'"), [1]),
    ("words", port("gadget", "gadget.words:contains=batteries"), [1, 2]),
])
def test_the_index_serves(shop, column, request_, expected):
    assert numbers(shop, request_) == expected
    for statement in request_(Explaining(shop)).json()["statements"]:
        plan = "\n".join(statement["plan"])
        assert f"gadget_{column}_idx" in plan and "Seq Scan on gadget" not in plan
        assert "colour" not in statement["sql"]
