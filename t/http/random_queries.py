"""Random, well-typed comprehensions over the demo's data."""

import ast
import random
import re

NAMED_VALUES = {"n": 3, "j": 1, "word": "a", "numbers": [1, 4, None, 7], "words": ["bob", "sleep", "Lisbon"]}

# The kind of each attribute. `[Visit]` is a collection.
ATTRIBUTES = {
    "Study": {"id": "int", "code": "str", "title": "str", "closed": "bool", "started": "date", "budget": "decimal",
              "protocol": "[Protocol]"},
    "Protocol": {"id": "int", "code": "str", "title": "str", "study": "Study", "participation": "[Participation]"},
    "Individual": {"id": "int", "code": "str", "sex": "str", "father_id": "int", "mother": "Individual",
                   "father": "Individual", "identity": "Identity", "individual_via_mother": "[Individual]",
                   "participation": "[Participation]"},
    "Identity": {"given_name": "str", "surname": "str", "birthdate": "date", "city": "str",
                 "individual": "Individual"},
    "Participation": {"id": "int", "enrolled": "date", "individual": "Individual", "protocol": "Protocol",
                      "visit": "[Visit]"},
    "Visit": {"visit_id": "int", "status": "str", "started": "datetime", "duration": "duration", "clinician": "str",
              "weight": "decimal", "score": "int", "note": "str", "participation": "Participation"}}

# What an outermost `for` draws from, with a filter that keeps the answer small. $ is the variable.
SOURCES = [("Study", "Study"), ("Protocol", "Protocol"), ("Individual", "Individual if 19 < $.id < 45"),
           ("Identity", "Identity if $.individual_id % 41 < 2"), ("Participation", "Participation if $.id < 12"),
           ("Visit", "Visit if $.visit_id < 30"), ("int", "[3, -7, 0, None, 12]"), ("str", "words"),
           ("titled", "this if $.title")]

LITERALS = {
    "int": ["0", "1", "2", "7", "(-3)", "50", "n", "3000000000", "12345678901234567890"],
    "decimal": ["0.5", "2.5", "(-1.25)", "70.1"],
    "str": ["''", "'a'", "'e'", "' '", "'bob'", "'Sleep'", "'ö'", "\"O'\"", "'%'", "'_'", "word"],
    "bool": ["True", "False"],
    "date": ["date(2021, 6, 1)", "date(1976, 2, 29)"],
    "datetime": ["datetime(2022, 1, 1, 12, 30, 0)"],
    "duration": ["timedelta(hours=1)", "timedelta(days=-2, minutes=5)", "timedelta(weeks=30)", "timedelta()"],
    "small": ["0", "1", "2", "3"], "index": ["0", "1", "4", "(-1)", "(-3)", "30", "(-30)"],
    "ratio": ["(1 / 3)", "(10 / 4)", "2"], "truth": ["True", "False"],
    "divisor": ["2", "3", "(-7)", "n"], "compared": ["==", "!=", "<", "<=", ">", ">="],
    "scalar": ["int", "decimal", "str", "bool", "date", "datetime", "duration"]}

# <kind> is an expression, <[kind]> a generator of such, and <@kind> a collection and a formula of `this`.
FORMS = {
    "int": ["<int> + <int>", "<int> - <int>", "<int> * <int>", "<int> // <divisor>", "<int> % <divisor>",
            "<int> // (<int> % 3)", "<int> % (<int> - 2)", "-<int>", "<int> ** <small>", "<int> << <small>",
            "<int> >> <small>", "<int> + <bool>", "abs(<int>)", "int(<decimal>)", "round(<decimal>)",
            "round(<int>, -1)", "len(<str>)", "<str>.find(<str>)", "<str>.count(<str>)", "count(<[any]>)",
            "sum_(<[int]>)", "sum_(<@int>)", "max_(<@int>)", "min_(<int>, <int>, <int>)", "<date>.year",
            "<date>.weekday()", "<datetime>.hour", "<datetime>.isoweekday()", "<duration>.days",
            "len(<str>.split('e'))", "(<int>, <int>)[<index>]"],
    "decimal": ["<decimal> + <int>", "<decimal> * <decimal>", "<decimal> - <decimal>", "<int> % 1000 / 8",
                "<decimal> // 0.75", "<decimal> % <divisor>", "-<decimal>", "round(<decimal>, 1)", "float(<int>)",
                "sum_(<[decimal]>)", "min_(<@decimal>)", "<duration>.total_seconds()"],
    "quotient": ["<int> / (<int> + 0)", "<decimal> / <divisor>", "avg(<[int]>)", "avg(<@decimal>)"],
    "str": ["<str> + <str>", "<str> * <small>", "<str>.lower()", "<str>.upper()", "<str>.strip()",
            "<str>.lstrip('SBab')", "<str>.rstrip(<str>)", "<str>.replace(<str>, '-')", "<str>[<index>]",
            "<str>[<index>:<index>]", "<str>[<index>:]", "<str>[:<int> % 5]", "<str>.split(' ')[<index>]",
            "', '.join(<[str]>)", "str(<int>)", "str(<date>)", "max_(<[str]>)", "id(<row>)", "dict(a=<str>).a",
            "'+'.join(<str>.split('e')[<index>:<index>])", "'+'.join(<str>.split(' ')[<int> % 3:])",
            "<str>[<int> % 9]", "<str>.split(' ')[<int> % 2]"],
    "bool": ["<int> <compared> <int>", "<decimal> <compared> <int>", "<str> <compared> <str>",
             "<date> <compared> <date>", "<datetime> <compared> <date>", "<duration> <compared> <duration>",
             "<int> <compared> <int> <compared> <int>", "<any> is None", "<any> is not None", "<row> == <row>",
             "<int> == <str>", "not <any>", "~<any>", "bool(<any>)", "<any> & <any>", "<any> | <any>",
             "<any> ^ <any>", "<str> in <str>", "<str> not in words", "<int> in numbers", "<int> in (<int>, 2)",
             "<int> in (<[int]>)", "<str> not in (<[str]>)", "<row> in (<[row]>)", "<str>.startswith(<str>)",
             "<str>.endswith(('e', 'p'))", "all_(<[any]>)", "any_(<[any]>)", "all_(<@bool>)", "not (<[any]>)",
             "[<[bool]>] == [True, <bool>]", "[] != [<[int]>]", "<str>.split(' ') == [<str>]"],
    "date": ["<date> + <duration>", "<date> - <duration>", "<datetime>.date()", "max_(<[date]>)"],
    "datetime": ["<datetime> + <duration>", "<datetime> - <duration>", "min_(<[datetime]>)"],
    "duration": ["<date> - <date>", "<datetime> - <datetime>", "<duration> + <duration>", "-<duration>"]}

# <{kind}> is a list of such, made in any of the ways of LISTS. A `$` is a new variable, and <$kind> an expression
# that may use it as a row of the collection <$from>.
LISTS = ["[<[@]>]", "[<[@]>]", "sorted(<[@]>)", "sorted({<[@]>})", "sorted(<{@}>, reverse=True)", "[<@>, <@>, <@>]",
         "list(reversed(<{@}>))", "<{@}>[<index>:<index>]", "<{@}>[:<int> % 3]", "<{@}>[<int> % 4 - 2:]",
         "(<{@}> + <{@}>)", "list(chain(<{@}>, [<@>]))", "[$ for $ in <{@}> if $]", "[$ for $ in {<@>, <@>}]",
         "[<$@> for $ in sorted(<$from>, key=lambda $: (<$bool>, <$str>), reverse=<truth>)]",
         "[$ for i$, $ in enumerate(<{@}>) if i$ % 2]", "[$ for _, $ in zip(<{int}>, <{@}>)]",
         "[w$ for $ in <$from> for w$ in [<$@>] if w$]", "list(map(lambda $: <$@>, <$from>))",
         "list(filter(None, <{@}>))", "list({<$str>: <$@> for $ in <$from>}.values())",
         "list({<[@]>} - {<@>})", "list({<[@]>} & set(<{@}>))", "sorted({<@>} ^ {<[@]>})",
         "[$ for $, _ in sorted({($, 1) for $ in <{@}>})]", "[$ for $ in these((<[@]>), limit=2)]",
         "[<$@> for $ in {$ for $ in <$from> for _ in range(2)}]"]
PICKS = ["<{@}>[<index>]", "<{@}>[<int> % 3 - 1]", "next((<[@]>), <@>)", "max(<{@}>)", "min(<{@}>, default=<@>)",
         "[<$@> for $ in [max(<$from>, key=lambda $: <$int>)] if $ is not None][0]",
         "[<$@> for $ in <$from>[-1:]][0]", "max([(<$int>, <$@>) for $ in <$from>], default=(0, None))[1]",
         "{<$int>: <$@> for $ in <$from>}.get(<int>, <@>)", "{1: <@>, 2: <@>, <int>: <@>}[<int>]",
         "{'a': <@>, 'bob': <@>}.get(<str>)"]
for kind, forms in {
    "int": ["sum(<{int}>, <int>)", "len({<[any]>})", "len(<{str}>)", "sum(range(<int> % 9))", "int(str(<int>))",
            "sum(range(<index>, <index>, -2))", "divmod(<int>, <divisor>)[<small>]", "math.floor(<ratio>)",
            "math.ceil(<ratio>)", "int(<ratio>)", "round(<ratio>)", "len({<$str>: 1 for $ in <$from>})", "0x10",
            "<str>.rfind(<str>)", "len(<str>.split())", "2 ** len(<str>)", "<duration>.seconds"],
    "ratio": ["<int> % 99 / 3 * 3", "<int> % 99 / 7 + <int> % 9 / 7", "-(<ratio>) * 7", "(<ratio>) / (1 / 3)",
              "abs(<ratio>) - 1 / 3", "(<ratio>) % (2 / 3)", "(<ratio>) // (1 / 7)", "<ratio> if <bool> else 2"],
    "decimal": ["sum(<{decimal}>, 0.5)", "max(<decimal>, <int>)", "<datetime>.timestamp()", "pow(2, <int> % 5 - 2)"],
    "str": ["[f'{$} and {$:+05d}' for $ in [<int>]][0]", "format(<int> % 999 / 8, '.2f')",
            "str(<ratio>)", "str(max(<int> % 9, 2.5))",
            "str(sum(<{decimal}>) % 1000 + 1)", "<str>.title()", "<str>.capitalize()", "<str>.zfill(<small>)",
            "<str>.removeprefix(<str>)", "<str>.partition('e')[<small>]", "<date>.strftime('%d %b %Y')",
            "<datetime>.isoformat()", "str(<duration>)", "'-'.join(<{str}>)", "str(2 ** (<int> % 4 - 1))"],
    "bool": ["<ratio> <compared> <ratio>", "<int> in range(<index>, 40, 3)", "<int> in {<int>, 2}",
             "<{int}> == <{int}>", "{<[str]>} <compared> set(<{str}>)", "(1, <int>) == [1, <int>]",
             "<str> in {<$str>: 0 for $ in <$from>}", "bool(re.search('^[A-Z].*e', <str>))", "<str>.isdigit()",
             "is_a(sum(<{decimal}>), int)", "(<int>, <str>) in [(<$int>, <$str>) for $ in <$from>]"],
    "date": ["<date>.replace(day=<int> % 28 + 1)", "date.fromisoformat(str(<date>))"],
    "duration": ["sum((<[duration]>), timedelta(0))"]
}.items():
    FORMS.setdefault(kind, []).extend(forms)

CHOICES = ["<@> if <any> else <@>", "<@> if <any> else None", "<@> or <@>", "<@> and <@>"]

# Grouping. KEY is an expression of the row `x`. Some of these become one GROUP BY, and the rest must not.
GROUPINGS = ["[(k, TOTAL, TOTAL) for k in sorted({KEY for x in ROWS})]", "{k: TOTAL for k in {KEY for x in ROWS}}",
             "[(k, TOTAL) for k in sorted({KEY for x in ROWS if TEST}, reverse=True)[:3]]",
             "[(k, TOTAL) for k in {KEY for x in ROWS if TEST} for j in [1, 2] if TOTAL]",
             "[(k, TOTAL) for k, j in sorted({(KEY, x.id % 2) for x in ROWS})]",
             "sorted(((k, TOTAL) for k in set(KEY for x in ROWS)), key=lambda pair: pair[1])[-2:]",
             "max({KEY for x in ROWS}, key=lambda k: TOTAL)"]
TOTALS = ["len([x for x in ROWS if MATCH])", "sum(<int> for x in ROWS if MATCH)", "max(<int> for x in ROWS if MATCH)",
          "len({<any> for x in ROWS if MATCH})", "any(<bool> for x in ROWS if MATCH)",
          "avg(x.id for x in ROWS if MATCH)", "sum(x.id * j for x in ROWS if MATCH)",
          "sum(1 for x in ROWS if MATCH and k)"]
MATCHES = ["KEY == k", "k == KEY and TEST", "<bool> if KEY == k", "KEY == k and x.id % 2 == j", "KEY != k",
           "(KEY, x.id % 2) == (k, j)", "KEY == k or TEST"]

PARTITIONS = ["limit=4", "offset=2", "offset=1, limit=6, step=2", "partition=slice(<index>)",
              "partition=slice(<index>, <index>)", "partition=slice(<index>, None, -2)",
              "partition=slice(None, <index>, -1)", "partition=slice(<index>, <index>, 3)"]


def paths(text, kind, links=2):
    """Each (text, kind) that attributes lead to from a value."""
    yield text, kind
    attributes = {"title": "str", "code": "str"} if kind == "titled" else ATTRIBUTES.get(kind, {})
    for name, next_kind in attributes.items():
        if links or next_kind not in ATTRIBUTES:
            yield from paths(f"{text}.{name}", next_kind, links - 1)


class Writer:
    """Writes one query. A scope is a list of (text, kind), and `depth` is how many operations may still nest."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.pick = self.random.choice
        self.variables = 0

    def chance(self, probability):
        return self.random.random() < probability

    def variable(self):
        self.variables += 1
        return f"v{self.variables}"

    def fill(self, form, scope, depth):
        name, (rows, kind) = self.variable(), self.rows(scope)
        inner = [*paths(name, kind), *self.random.sample(scope, min(len(scope), 6))]
        writers = {"": self.expression, "[": self.generator, "@": self.formula, "{": self.listing,
                   "$": lambda kind, _, depth: rows if kind == "from" else self.expression(kind, inner, depth)}
        return re.sub(r"<([\[@{$]?)(\w+)[]}]?>|\$",
                      lambda hole: writers[hole[1]](hole[2], scope, depth) if hole[2] else name, form)

    def listing(self, kind, scope, depth):
        return self.fill(self.pick(LISTS if depth > 0 else LISTS[:6:5]).replace("@", kind), scope, depth - 1)

    def rows(self, scope):
        collection, kind = self.collection(scope)
        return (collection, kind) if kind in ATTRIBUTES else ("Study", "Study")

    def expression(self, kind, scope, depth):
        if kind == "any":
            return self.expression(self.pick([*LITERALS["scalar"], "row", "bool", "bool"]), scope, depth)
        if kind == "row":
            return self.pick([text for text, known in scope if known in ATTRIBUTES] or ["None"])
        if kind == "quotient" or (kind in FORMS and depth > 0 and self.chance(0.75)):
            is_general = kind in LITERALS["scalar"] and self.chance(0.3)
            form = self.pick(CHOICES * 2 + PICKS).replace("@", kind) if is_general else self.pick(FORMS[kind])
            return f"({self.fill(form, scope, depth - 1)})"
        known = [text for text, known in scope if known == kind]
        literal = self.pick(LITERALS[kind])
        return self.pick(known) if known and self.chance(0.75) else f"({literal})" if kind == "int" else literal

    def collection(self, scope):
        """A collection of few elements, and their kind."""
        links = [(text, kind[1:-1]) for text, kind in scope
                 if kind.startswith("[") and not text.endswith("protocol.participation")]
        if links and self.chance(0.8):
            return self.pick(links)
        return self.pick([("Study", "Study"), ("numbers", "int"), ("['x', 'Sleep', '']", "str")])

    def clause(self, scope, depth):
        collection, kind = self.collection(scope)
        name = self.variable()
        scope = [*paths(name, kind), *self.random.sample(scope, min(len(scope), 6))]
        return f" for {name} in {collection}" + self.condition(scope, depth), scope

    def condition(self, scope, depth):
        return self.fill(self.pick(["", " if <bool>", " if <any>"]), scope, depth)

    def generator(self, kind, scope, depth):
        clause, scope = self.clause(scope, depth)
        return self.expression(kind, scope, depth) + clause

    def formula(self, kind, scope, depth):
        scope = [path for path in scope if not path[0].startswith("this")]
        collection, element = self.collection(scope)
        term = self.expression(kind, list(paths("this", element)), depth)
        return f"{collection}, {term if 'this' in term else f'({term}, this)[0]'}"

    def these(self, clauses, scope, depth):
        kinds = [self.pick(LITERALS["scalar"]) for _ in range(self.random.randint(1, 3))]
        selected = [self.expression(kind, scope, depth) for kind in kinds]
        selected.append(self.fill(self.pick(["<row>", "<quotient>", "{'a': <any>, 'b': [<int>]}"]), scope, depth - 1))
        if depth > 1 and self.chance(0.3):
            selected.append(self.these(*self.clause(scope, 1), 1))
        keywords = [self.fill(self.pick(PARTITIONS), [], 0)] if self.chance(0.35) else []
        if self.chance(0.5):
            names = [self.variable() for _ in selected]
            keys = [self.pick("+-") + name for name in self.random.sample(names[:len(kinds)], min(len(kinds), 2))]
            keywords.append(f"ordering=lambda {', '.join(names)}: ({', '.join(keys)})")
        return f"these((({', '.join(selected)}){clauses}), {', '.join(keywords)})"

    def grouping(self):
        entity = self.pick(["Study", "Protocol", "Participation"])
        scope = [path for path in paths("x", entity) if not path[0].endswith("protocol.participation")]
        depth = 0 if entity == "Participation" else 1
        words = {"ROWS": entity, "TEST": self.fill("(<bool> or x.id % 3 == 1)", scope, depth),
                 "KEY": self.fill(self.pick(["(<int> % 3)", "<str>[:1]", "<bool>"]), scope, depth)}
        text = re.sub("TOTAL", lambda _: self.pick(TOTALS), self.pick(GROUPINGS))
        text = self.fill(re.sub("MATCH", lambda _: self.pick(MATCHES), text), scope, depth)
        return re.sub("|".join(words), lambda word: words[word[0]], text)

    def query(self):
        if self.chance(0.15):
            return self.grouping()
        if self.chance(0.15):
            return f"(len(Study), {self.fill(self.pick(['<any>', '<{int}>', '<{str}>', '<{date}>']), [], 3)})"
        kind, source = self.pick(SOURCES)
        name = self.variable()
        scope = list(paths(name, kind))
        clauses = f" for {name} in {source.replace('$', name)}" + self.condition(scope, 2)
        if self.chance(0.15):
            kind = self.pick(LITERALS["scalar"])
            clauses += f" if (named := {self.expression(kind, scope, 1)}) is not None"
            scope += [("named", kind)] * 5
        if self.chance(0.25):
            clause, scope = self.clause(scope, 1)
            clauses += clause
        return self.these(clauses, scope, 3)


def random_query(seed):
    """Python writes the text anew with the fewest brackets, so that it depends on precedence."""
    return ast.unparse(ast.parse(Writer(seed).query()))
