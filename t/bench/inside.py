"""Questions inside the values of a million rows, beside the SQL that one would write for their indexes."""

import urllib.parse

from tools import alternate, curl, module, output, psql, report, timed

SCHEMA = """
create table event (id integer primary key, data jsonb, tags text[], words tsvector);
insert into event
select n, jsonb_build_object('kind', 'k' || n % 50, 'size', n % 1000,
                             'from', jsonb_build_object('town', 't' || n % 47)),
       array['a' || n % 53, 'b' || n % 1000], to_tsvector('simple', 'w' || n % 59 || ' x' || n % 1000)
  from generate_series(1, 1000000) n;
create index on event using gin (data);
create index on event using gin (tags);
create index on event using gin (words);
vacuum (freeze, analyze) event;
"""
QUESTIONS = {
    "Equality on a member": ("""data @> '{"from": {"town": "t7"}}'""",
                             {"TQL": {"tql": "COUNT WHERE Data.from.town = t7"},
                              "$filter": {"tql": "COUNT", "$filter": "data/from/town eq 't7'"}}),
    "An element of an array": ("tags @> '{a7}'", {"TQL": {"tql": "COUNT WHERE Tags = a7"},
                                                  "$filter": {"tql": "COUNT", "$filter": "tags/any(t: t eq 'a7')"}}),
    "Text search": ("words @@ to_tsquery('simple', 'w7')", {"TQL": {"tql": "COUNT WHERE Words ~ w7"}}),
}


def compare(postgres, options):
    database = postgres.create(SCHEMA)
    with module(database, "XQuerySearch public.event words simple") as httpd:
        for title, (condition, requests) in QUESTIONS.items():
            by_hand = psql(database, f"select count(*) from event where {condition}")
            contenders = {"SQL": timed(*by_hand)}
            for name, parameters in requests.items():
                path = "/api/event?" + urllib.parse.urlencode(parameters)
                assert httpd.get(path).json()["Results"]["COUNT"] == int(output(*by_hand)) > 10000
                contenders[name] = timed(*curl(httpd.url + path))
            report(f"{title}, counted in 1,000,000 rows", "seconds", alternate(contenders, options.rounds))


WORK = {"inside": compare}
