"""Random, well-typed comprehensions over the demo's data."""

import ast
import random
import re

NAMED_VALUES = {"n": 3, "word": "a", "numbers": [1, 4, None, 7], "words": ["bob", "sleep", "Lisbon"]}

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
CHOICES = ["<$> if <any> else <$>", "<$> if <any> else None", "<$> or <$>", "<$> and <$>"]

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
        return re.sub(r"<([\[@]?)(\w+)\]?>", lambda hole: {
            "": self.expression, "[": self.generator, "@": self.formula}[hole[1]](hole[2], scope, depth), form)

    def expression(self, kind, scope, depth):
        if kind == "any":
            return self.expression(self.pick([*LITERALS["scalar"], "row", "bool", "bool"]), scope, depth)
        if kind == "row":
            return self.pick([text for text, known in scope if known in ATTRIBUTES] or ["None"])
        if kind == "quotient" or (kind in FORMS and depth > 0 and self.chance(0.75)):
            is_choice = kind != "quotient" and self.chance(0.15)
            form = self.pick(CHOICES).replace("$", kind) if is_choice else self.pick(FORMS[kind])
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
        return f"{collection}, {self.expression(kind, list(paths('this', element)), depth)}"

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

    def query(self):
        kind, source = self.pick(SOURCES)
        name = self.variable()
        scope = list(paths(name, kind))
        clauses = f" for {name} in {source.replace('$', name)}" + self.condition(scope, 2)
        if self.chance(0.25):
            clause, scope = self.clause(scope, 1)
            clauses += clause
        return self.these(clauses, scope, 3)


def random_query(seed):
    """Python writes the text anew with the fewest brackets, so that it depends on precedence."""
    return ast.unparse(ast.parse(Writer(seed).query()))
