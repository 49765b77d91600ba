"""
Comprehensions as Python itself evaluates them, over the demo's rows as linked objects.

Python parses and runs the query. Its tree is first rewritten where docs/comprehensions.md departs from Python:
None passes through, `&` and `|` are logical, and `this` ranges over entities. Decimals are exact fractions.
"""

import ast
import datetime
import functools
import itertools
import json
import math
import operator
import re
from collections import abc
from fractions import Fraction

# Each link as (table, column, name, target, name of the way back).
LINKS = [("Protocol", "study_id", "study", "Study", "protocol"),
         ("Individual", "mother_id", "mother", "Individual", "individual_via_mother"),
         ("Individual", "father_id", "father", "Individual", "individual_via_father"),
         ("Participation", "individual_id", "individual", "Individual", "participation"),
         ("Participation", "protocol_id", "protocol", "Protocol", "participation"),
         ("Visit", "participation_id", "participation", "Participation", "visit")]

IDENTITIES = {"Identity": lambda row: row.individual.code,
              "Individual": lambda row: row.code,
              "Participation": lambda row: f"{row.individual.code}.({row.protocol.study.code}.{row.protocol.code})",
              "Protocol": lambda row: f"{row.study.code}.{row.code}",
              "Study": lambda row: row.code,
              "Visit": lambda row: row.visit_id}


class Row:
    def __init__(self, entity, columns):
        self.entity = entity
        for name, value in columns.items():
            setattr(self, name, value if value is None else self.read(name, value))

    def read(self, name, value):
        if name == "duration":
            hours, minutes, seconds = map(int, value.split(":"))
            return datetime.timedelta(hours=hours, minutes=minutes, seconds=seconds)
        if name == "started" and self.entity == "Visit":
            return datetime.datetime.fromisoformat(value).replace(tzinfo=None)
        return datetime.date.fromisoformat(value) if name in ("started", "birthdate", "enrolled") else value

    @property
    def key(self):
        return IDENTITIES[self.entity](self)


def load(database):
    """Each entity's rows, linked, in identity order."""
    tables = {entity: [Row(entity, json.loads(line, parse_float=Fraction)) for line in
                       database.sql(f"set timezone = 'UTC'; select to_json(t) from {entity} t").splitlines()]
              for entity in IDENTITIES}
    by_id = {(row.entity, row.id): row for rows in tables.values() for row in rows if hasattr(row, "id")}
    for row in tables["Individual"]:
        row.identity = None
    for row in tables["Identity"]:
        row.individual = by_id["Individual", row.individual_id]
        row.individual.identity = row
    for entity, column, name, target, _ in LINKS:
        for row in tables[entity]:
            setattr(row, name, by_id.get((target, getattr(row, column))))
    for rows in tables.values():
        rows.sort(key=operator.attrgetter("key"))
    for entity, _, name, target, back in LINKS:
        for row in tables[target]:
            setattr(row, back, [])
        for row in tables[entity]:
            if getattr(row, name):
                getattr(getattr(row, name), back).append(row)
    return tables


def strict(function):
    """The function, giving None for a None argument, a zero divisor or an index out of range."""
    @functools.wraps(function, updated=())
    def call(*arguments):
        try:
            return None if None in arguments else function(*arguments)
        except (ZeroDivisionError, LookupError):
            return None
    return call


def rank(value):
    """What a value sorts by: None is the least, and a row goes by its identity."""
    if isinstance(value, tuple):
        return 1, tuple(map(rank, value))
    return (0,) if value is None else (1, value.key if isinstance(value, Row) else value)


class Set(frozenset):
    """A set whose order is ascending."""

    def __iter__(self):
        return iter(sorted(super().__iter__(), key=rank))


def exact(value):
    return Fraction(repr(value)) if isinstance(value, float) else value


def inexact(value):
    return float(value) if isinstance(value, Fraction) else value


def arithmetic(function):
    """The operator, under which a fraction stays one as a float would."""
    def call(*operands):
        result = function(*operands)
        if isinstance(result, int) and any(isinstance(operand, Fraction) for operand in operands):
            return Fraction(result)
        return Set(result) if isinstance(result, frozenset) else result
    return strict(call)


def logical(function):
    return lambda a, b: Set(function(a, b)) if isinstance(a, Set) else function(bool(a), bool(b))


def power(base, exponent):
    return Fraction(base) ** exponent if exponent < 0 else base ** exponent


def subscript(whole, index):
    return whole.get(index) if isinstance(whole, dict) else strict(operator.getitem)(whole, index)


def formatted(value, spec):
    return None if value is None and spec else format(inexact(value), spec)


def listed(function):
    """A function of collections, in which None is an empty one, and whose result is a list."""
    return lambda *collections, **keywords: list(function(*(each or [] for each in collections), **keywords))


def ordered_list(collection, key=None, reverse=False):
    return sorted(collection or [], key=lambda element: rank(key(element) if key else element), reverse=reverse)


def extreme(function):
    def call(*arguments, key=lambda element: element, default=None):
        elements = arguments if len(arguments) > 1 else arguments[0] or []
        return function((element for element in elements if key(element) is not None),
                        key=lambda element: rank(key(element)), default=default)
    return call


def total(collection, start=0):
    return None if None in (collection, start) else sum((term for term in collection if term is not None), start)


def attribute(owner, name):
    if owner is None:
        # Only an individual can be missing and have to-many links.
        return [] if name in ("participation", "individual_via_mother", "individual_via_father") else None
    return owner[name] if isinstance(owner, dict) else getattr(owner, name)


def method(owner, name, *arguments, **keywords):
    if name == "join" and arguments[0]:
        arguments = [[item for item in arguments[0] if item is not None]]
    needed = [] if name.endswith("strip") or name == "get" else [*arguments, *keywords.values()]
    if name == "timestamp" and owner:
        owner = owner.replace(tzinfo=datetime.timezone.utc)
    return exact(strict(lambda *_: getattr(owner, name)(*arguments, **keywords))(owner, *needed))


def as_moment(value):
    return datetime.datetime.combine(value, datetime.time()) if type(value) is datetime.date else value


def ordered(test):
    return lambda left, right: None not in (left, right) and test(as_moment(left), as_moment(right))


def contains(item, container):
    return container is not None and not (item is None and isinstance(container, str)) and item in container


def divide(left, right):
    return Fraction(left) / right


OPERATORS = {
    "Eq": lambda a, b: as_moment(a) == as_moment(b), "NotEq": lambda a, b: as_moment(a) != as_moment(b),
    "Lt": ordered(operator.lt), "LtE": ordered(operator.le), "Gt": ordered(operator.gt), "GtE": ordered(operator.ge),
    "Is": operator.eq, "IsNot": operator.ne, "In": contains, "NotIn": lambda a, b: not contains(a, b),
    "BitAnd": logical(operator.and_), "BitOr": logical(operator.or_),
    "BitXor": logical(operator.xor), "Invert": operator.not_, "Not": operator.not_, "Item": subscript,
    **{name: arithmetic(function) for name, function in {
        "Add": operator.add, "Sub": operator.sub, "Mult": operator.mul, "Div": divide,
        "FloorDiv": operator.floordiv, "Mod": operator.mod, "Pow": power, "LShift": operator.lshift,
        "RShift": operator.rshift, "USub": operator.neg, "UAdd": operator.pos}.items()}}


def compare(names, *operands):
    return all(OPERATORS[name](left, right) for name, left, right in zip(names, operands, operands[1:]))


def aggregate(function, of_nothing):
    def call(*arguments):
        values = [value for value in (arguments if len(arguments) > 1 else arguments[0]) if value is not None]
        return function(values) if values else of_nothing
    return call


def these(results, ordering=None, partition=None, limit=None, offset=0, step=None):
    """`ordering` has been rewritten as a list of (key function, whether it is descending)."""
    for key, descending in reversed(ordering or []):
        results = ordered_list(results, lambda each: key(*each) if isinstance(each, tuple) else key(each), descending)
    return results[partition or slice(offset, limit and offset + limit, step)]


AGGREGATES = {"sum_": aggregate(sum, 0), "min_": aggregate(min, None), "max_": aggregate(max, None),
              "avg": aggregate(lambda values: divide(sum(values), len(values)), None), "all_": all, "any_": any}

FUNCTIONS = {
    **AGGREGATES, "these": these, "slice": slice, "dict": dict, "bool": bool, "date": datetime.date,
    "datetime": datetime.datetime, "timedelta": datetime.timedelta, "count": strict(len), "length": strict(len),
    "len": strict(len), "abs": strict(abs), "round": strict(round), "int": strict(int), "float": strict(Fraction),
    "str": strict(lambda value: str(inexact(value))), "id": strict(lambda row: str(row.key)),
    "sum": total, "min": extreme(min), "max": extreme(max), "sorted": ordered_list, "list": listed(list),
    "set": lambda members=(): Set(members or ()), "next": lambda elements, default=None: next(iter(elements), default),
    "reversed": listed(reversed), "enumerate": listed(enumerate), "zip": listed(zip), "chain": listed(itertools.chain),
    "map": lambda *arguments: list(map(*arguments)), "filter": lambda *arguments: list(filter(*arguments)),
    "range": strict(range), "pow": OPERATORS["Pow"], "math": math, "re": re, "format": formatted,
    "divmod": strict(lambda a, b: (OPERATORS["FloorDiv"](a, b), a % b)),
    "is_a": lambda value, kind: isinstance(value, kind.__wrapped__),
    "_concat": strict(lambda *parts: "".join(parts)),
    "_attribute": attribute, "_method": method, "_compare": compare, "_exact": Fraction,
    "_operator": lambda name, *operands: OPERATORS[name](*operands),
    "_slice": lambda whole, start, stop: whole and whole[start:stop]}


def call(name, *arguments):
    nodes = [argument if isinstance(argument, ast.AST) else ast.Constant(argument) for argument in arguments]
    return ast.Call(ast.Name(name, ast.Load()), nodes, [])


class Departures(ast.NodeTransformer):
    """Rewrites a query's tree. Loops, scopes, precedence, truth, `and`, `or` and `if else` stay Python's own."""

    def visit(self, node):
        if isinstance(node, ast.keyword) and node.arg == "ordering":
            body = node.value.body
            keys = [ast.Tuple([ast.Lambda(node.value.args, self.visit(key.operand)),
                               ast.Constant(isinstance(key.op, ast.USub))], ast.Load())
                    for key in (body.elts if isinstance(body, ast.Tuple) else [body])]
            return ast.keyword(node.arg, ast.List(keys, ast.Load()))
        if hasattr(node, "generators"):
            self.choose_entities(node)
        return self.rewrite(self.generic_visit(node))

    @staticmethod
    def choose_entities(generator):
        for clause in generator.generators:
            if getattr(clause.iter, "id", None) == "this":
                clause.iter = call("_having", *(node.attr for node in ast.walk(generator)
                                                if isinstance(node, ast.Attribute)
                                                and getattr(node.value, "id", None) == clause.target.id))

    @staticmethod
    def rewrite(node):
        match node:
            case ast.Constant(float(number)):
                return call("_exact", str(number))
            case ast.GeneratorExp(element, clauses):
                return ast.ListComp(element, clauses)
            case ast.Set() | ast.SetComp():
                return call("set", node)
            case ast.comprehension():
                node.iter = call("list", node.iter)
            case ast.JoinedStr(parts):
                return call("_concat", *parts)
            case ast.FormattedValue(value, _, spec):
                return call("format", value, spec or "")
            case ast.BinOp(left, sign, right):
                return call("_operator", type(sign).__name__, left, right)
            case ast.UnaryOp(sign, operand):
                return call("_operator", type(sign).__name__, operand)
            case ast.Compare(left, signs, others):
                return call("_compare", tuple(type(sign).__name__ for sign in signs), left, *others)
            case ast.Subscript(whole, ast.Slice(start, stop)):
                return call("_slice", whole, start, stop)
            case ast.Subscript(whole, index):
                return call("_operator", "Item", whole, index)
            case ast.Attribute(owner, name):
                return call("_attribute", owner, name)
            case ast.Call(ast.Call(ast.Name("_attribute"), owner_and_name), arguments, keywords):
                return ast.Call(ast.Name("_method", ast.Load()), owner_and_name + arguments, keywords)
            case ast.Call(ast.Name(name), [collection, formula]) if name in AGGREGATES:
                clause = ast.comprehension(ast.Name("this", ast.Store()), collection, [], 0)
                return call(name, ast.ListComp(formula, [clause]))
        return node


def evaluate(text, tables, named_values):
    """A query's value. An aggregate such as sum_ with two arguments is taken for a collection and a formula."""
    def having(*names):
        return [row for rows in tables.values() if all(hasattr(rows[0], name) for name in names) for row in rows]

    tree = ast.fix_missing_locations(Departures().visit(ast.parse(text, mode="eval")))
    return eval(compile(tree, "query", "eval"), {**FUNCTIONS, **tables, **named_values, "_having": having})


def agrees(value, answer):
    """Whether `answer`, which is JSON read with fractions for its decimals, stands for Python's `value`."""
    match value:
        case Row():
            return isinstance(answer, dict) and (answer["EntityType"], answer["Id"]) == (value.entity, str(value.key))
        case list() | tuple() | Set() | range() | abc.MappingView():
            return isinstance(answer, list) and len(answer) == len(value) and all(map(agrees, value, answer))
        case dict():
            keys = [key if isinstance(key, str) else json.dumps(key) for key in value]
            return isinstance(answer, dict) and list(answer) == keys and agrees(value.values(), [*answer.values()])
        case datetime.datetime():
            return answer == re.sub(r"(\.\d*?)0+$", r"\1", value.isoformat()) + "Z"
        case datetime.date():
            return answer == value.isoformat()
        case datetime.timedelta():
            days, clock = abs(value).days, str(datetime.timedelta(seconds=abs(value).seconds)).zfill(8)
            return answer == ("-" if value.days < 0 else "") + (f"{days}." if days else "") + clock
        case Fraction() | float():
            return type(answer) in (int, Fraction) and abs(answer - value) <= abs(value) / 10 ** 14
        case int() if not isinstance(value, bool):
            return type(answer) in (int, Fraction) and answer == value
    return type(answer) is type(value) and answer == value
