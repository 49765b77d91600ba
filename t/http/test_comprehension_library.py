"""
Comprehensions beside plain CPython, with no departures, on awkward values. A form must give Python's answer, or be
refused; and one that is supported may be refused only where Python raises.
"""

import datetime
import itertools
import json
import math
import os
import random
import re
import warnings
from fractions import Fraction

import pytest

import python_oracle

TRIES = int(os.environ.get("XQUERY_QUERIES", 400)) // 2
NAMES = {"re": re, "math": math, "chain": itertools.chain, "itertools": itertools, "date": datetime.date,
         "datetime": datetime.datetime, "timedelta": datetime.timedelta}
STRINGS = ["", "a", " two  words\u00a0\t", "o'neil 3rd-floor", "Straße ßa", "ÉCOLE élève", "ΟΔΟΣ Σας", "µ ſ", "12",
           "-7", "+1_000 ", "1.5e3", "٣²", "a,b,,c", "aaa", "x\ny\n", '\\"%_', "銀座"]
INTEGERS = [0, 1, -1, 7, -12, 255, 1234567, -10 ** 15]
FLOATS = [0.0, 0.5, 1.5, 2.5, -0.04, 2.675, 1e-7, 0.0001, 999.9995, 1234567.891, -1e15, 1e16, 1.25e22, 1 / 3]
TIMES = ["2024-02-29T00:00", "2021-01-03T13:04:05", "1969-12-31T23:59:59.000250", "0987-11-20T12:30"]
RAISES = object()


def python(text, **values):
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return eval(text, {**NAMES, **values})
    except Exception:
        return RAISES


def check(server, text, may_refuse=False, **values):
    """Returns whether the query was answered."""
    expected = python(text, **values)
    reply = server.post_json("/api/service/query", {"q": text, **values})
    if reply.status == 400 and (may_refuse or expected is RAISES):
        return False
    answer = reply.json(parse_float=Fraction).get("result", RAISES)
    assert python_oracle.agrees(expected, answer), f"{text} {json.dumps(values)}\n{expected}\n{reply.text}"
    return True


def check_each(server, form, values, may_refuse=False, **named):
    """Try a form of `v` on all the values that Python takes, and on two that it does not."""
    text = f"[{form} for v in values]"
    bad = [value for value in values if python(text, values=[value], **named) is RAISES]
    for value in bad[:2]:
        check(server, text, values=[value], **named)
    good = [value for value in values if value not in bad]
    return bool(good) and check(server, text, may_refuse, values=good, **named)


@pytest.mark.parametrize("form", [
    "v.title(), v.capitalize(), v.casefold()", "v.isdigit(), v.isdecimal(), v.isalpha(), v.isalnum(), v.isspace()",
    "v.isupper(), v.islower()", "v.zfill(5), v.ljust(4, '·'), v.rjust(len(v) + 1), v.center(6, '*'), v.center(7)",
    "v.removeprefix('a'), v.removesuffix('aa'), v.removeprefix(''), v.removesuffix(v)",
    "v.split(), v.split(None), v.split(',', 1), v.split(sep='a', maxsplit=0), v.split(',', -1)",
    "v.partition('a'), v.rpartition('aa'), v.rpartition(',')", "'a,b'.partition(v)", "v.rfind('a'), v.rfind('')",
    "v.index('a'), v.rindex('a')", "int(v)", "float(v) * 2", "int(v) if v.strip('-').isdigit() and v < 'z' else 0",
    "f'{v}|{v:>5}|{v:.2}|{v!s:-^{2}7}{{}}' rf'\\n{v}'", "[w for w in v.split() if w[0] < 'a' if w.isdigit()]"])
def test_strings(server, form):
    assert check_each(server, f"({form})", STRINGS)


@pytest.mark.parametrize("form", [
    "str(v), f'{v}', repr(v), f'{v=}'", "math.floor(v), math.ceil(v), math.trunc(v), math.fabs(v)", "math.sqrt(v)",
    "math.log(v), math.log(v, 3), math.log2(v), math.log10(v)", "str(v * 0 + 4), str(max(v, 1)), str(min([1.0, v]))",
    "str(v or 0), str(+v), str(sum([v, 1])), str(float(v)), str(round(v)), isinstance(v or 0.5, int)"])
@pytest.mark.parametrize("values", [INTEGERS, [0.0, 0.5, -2.25, 1e-7, 1024.0], [1, 2.0] * 40], ids=lambda each: each[1])
def test_numbers(server, form, values):
    assert check_each(server, f"({form})", values)


@pytest.mark.parametrize("form", [
    "t.isoformat(), str(t), f'{t}', f'{t:%H.%M}', t.date().isoformat(), t.microsecond",
    "t.strftime('%Y %y %m %d %j %H %I %M %S %f %p %B %b %A %a %G %V %u %F %D %x %T %X %R %%')",
    "t.strftime('%-d%-m%d%d \"YYYY\" \\\\ é %Hth')", "t.replace(year=2023)", "t.replace(hour=24)",
    "t.replace(2000, 1, minute=7, microsecond=0), t.date().replace(day=1)", "t.date().replace(hour=1)",
    "str(d := t - datetime(2021, 1, 2, 0, 0, 0, 5)), d.days, d.seconds, d.microseconds"])
def test_times(server, form):
    check_each(server, f"[({form}) for t in [datetime.fromisoformat(v)]]", TIMES)


@pytest.mark.parametrize("text", [
    r"'\U000000e7\101\7\a\b\f\v\d', r'\'\n', 0x_1F, 0o17, 0B11, len([])", "len([]), 'a\\\nb', u'a' '''b'c\r\nd'''",
    "sum([1, 2, 3], 10), sum([], timedelta(0)), sum([0.5], start=1), sum([timedelta(1)] , timedelta(hours=1))",
    "int(1 / 3 * 3), 1 / 3 * 3 == 1, 1 / 3 * 3 - 1, 1 / 3 == 10000 / 30000, sum(1 / 3 for _ in range(3)), str(2 / 3)",
    "[1, 2] == (1, 2), (1, 2) in [[1, 2]], [n for n in [1]] == (1,), tuple([1]) == (1,)",
    "range(2) == [0, 1], {1} == {1.0}, len({1: 2, 1: 3}), {0.5: {n: [n] for n in range(2)}}",
    "[(2 ** n, str(2 ** n), isinstance(2 ** n, int)) for n in [70, 0, -1]], ['ab' * 2 ** n for n in [0, 1]]",
    "[(a, b, c) for a, (b, [c]) in [(1, (2, [3])), (4, ('x', 'y'.split()))]], [k for k, in [(1,)]]",
    "[(n, m) for x in range(5) if (n := x * x) > 1 and (m := n + 1) < 12], [y if 1 < (y := x) < 3 else 0 for x in [2]]",
    "{n % 3: n for n in range(7, 0, -1)}, {None: 1, None: 2}, {True: 0}",
    "dict(zip(['a', 'b'], range(5))), list({'a': 1}), list({'a': 1}.items()), 'a' in {'a': 1}, {1: 2} == {1: 2.0}",
    "list(chain.from_iterable(range(n) for n in range(4))), list(itertools.chain()), list(enumerate(['a'], start=5))",
    "sorted(['b', 'A', 'cc'], key=str.lower), sorted(['bb', 'c', 'a'], key=len, reverse=True), max([1, -2], key=abs)",
    "max(1, 2, key=lambda n: 0), min([], default='none'), next(iter([]), 'none'), next(reversed(range(3)))",
    "10 ** 11 in range(10 ** 12), 1.5 in range(3), 4 in range(10, 0, -3), range(10)[-2], list(range(10)[2:4])",
    "[int(s) for s in ['1', 'x', '5'] if s.isdigit() if int(s) > 2], any(s.isdigit() and int(s) for s in ['x', '0'])",
    "[n for n in (int(s) for s in ['x', '5'] if s.isdigit()) if n > 2]",
    "[n for s in ['x', '2'] if s.isdigit() for n in range(int(s))]",
    "[math.log(8, n) for n in [2, 4]], [[n for n in range(6 // 2)]]",
    "divmod(-7, 2), divmod(7.5, -2), pow(2, 10), math.pow(2, 3), math.pi, math.gcd(12, 18), math.exp(1)"])
def test_supported_forms(server, text):
    assert python(f"[{text}]") is not RAISES and check(server, f"[{text}]")


@pytest.mark.parametrize("text", [
    "max([1, 2], 0)", "all([1], 0)", "sum(['a'], '')", "sum([[1]], [])", "[1] + (2,)", "[1] < (2,)", "[1] * 2",
    "[n for x in [1, 2] if x > 1 or (n := x)]", "[(v := v + x) for x in [1, 2]]", "[[(y := x) for x in [1]], y]",
    "[(n := 1) if x else n for x in [1, 0]]", "[n for x in [3, 0] if not 1 < x < (n := x)]", "{1, 2}[0]", "{[1]}",
    "[a for a, b in [(1, 2, 3)]]", "[a for a, b in ['xy']]", "[a for a, b in ['x,y,z'.split(',')]]",
    "[a for a, *b in [(1, 2)]]", "[*[1], 2]", "{**{'a': 1}}", "[1, 2, 3][::2]", "list('abc')", "sorted('ba')",
    "sorted([1, 'a'])", "sorted([[2], [1]])", "sorted([(1, 2), (1,)])", "sorted([1], reverse=len([1]))",
    "max([1], [2])", "reversed({1})", "{1} & [1]", "{1: 2} | {3: 4}", "range(1.5)", "range(1, 2, 0)",
    "list(zip([1], [1, 2], strict=True))", "pow(2, 3, 5)", "int('11', 2)", "int('1.5')", "int('٣')", "float('nan')",
    "math.floor('1')", "math.trunc('1')", "math.sqrt(-1)", "math.log(0)", "math.log(2, 1)", "'a' * 2 ** -len([1])",
    "str([1])", "f'{[1]}'", "f'{(1, 2)}'", "repr('it\\'s')", "f'{date(2020, 1, 2)!r}'", "f'{1:#x}'", "f'{1:08,d}'",
    "f'{1:c}'", "f'{1.5:d}'", "f'{True:d} {True:3} {True}'", "f'{1:{len([1])}}'", "'%d' % len([])",
    "'{}'.format(len([]))", "len('\\N{DASH}')", "len(b'a')", "len('\\0')", "str(0x1_0000_0000_0000_0000)",
    "str(1j)", "str('ǆa'.title())", "str('ﬁ'.casefold())", "str('İ'.capitalize())",
    "str('a b'.split(None, 0))", "str('aa'.replace('a', 'b', 1))",
    "str('ab'.find('b', 2))", "str('a'.ljust(3, 'xy'))", "date(2020, 1, 2).strftime('%U %w %c')",
    "datetime.fromisoformat('2020-01-02T03:04+02:00').hour", "date.fromisoformat('2020-02-30')",
    "date.fromisoformat('2020-01-02T03:04')", "datetime(2020, 1, 2).isoformat(' ')", "date(2020, 1, 2).timestamp()",
    "datetime(2020, 1, 2, len([1]) * 24)", "re.search('a|ab', 'ab').group()", "re.search('(a*?)a', 'aa').group(1)",
    "bool(re.search(r'(a)\\1', 'aa'))", "bool(re.search('a*+a', 'aa'))", "bool(re.search('(?x) a', 'a'))",
    "bool(re.search('[[:alpha:]]', 'a'))", "bool(re.search('***=a', 'a'))", "re.findall('a', 'aa')",
    "{1: 2}.values() == {1: 2}.values()", "str(max(True, 0))", "str(-0.0 * len([1]) + 0.0)"])
def test_forms_just_outside(server, text):
    check(server, f"[({text}) for _ in [0]]", may_refuse=True, v=1)


def test_random_formats(server):
    pick = random.Random(1).choice
    answered = 0
    for _ in range(TRIES):
        spec = "".join(map(pick, [["", "", "<", "*>", "é^", "=", "0="], ["", "", "+", " ", "-"], ["", "", "", "0"],
                                  ["", "1", "9", "12"], ["", "", ",", "_"], ["", "", ".0", ".1", ".3", ".17"],
                                  ["", "", *"sdxXbffFeEgG%n"]]))
        answered += check_each(server, "format(v, spec)", pick([STRINGS, INTEGERS, FLOATS, FLOATS]), True, spec=spec)
    assert answered > TRIES / 4


def random_pattern(pick, depth=2):
    atoms = [*"aab.^$ ,é]}{", r"\d", r"\w", r"\s", r"\W", r"\b", r"\.", r"\Z", r"\n", "[a-c]", "[^a]", r"[]\d-]", "|"]
    groups = ["({})", "({})", "(?:{})", "(?={})", "(?!{})"] if depth else []
    pieces = [pick(atoms + groups) for _ in range(pick([1, 2, 3]))]
    return "".join((piece.format(random_pattern(pick, depth - 1)) if piece in groups else piece)
                   + pick(["", "", "", "", "*", "+", "?", "{2}", "{,2}", "+?"]) for piece in pieces)


def test_random_patterns(server):
    pick = random.Random(1).choice
    texts = [*STRINGS, "ab", "aab b", "b.a1", "A\nb", "]{"]
    answered = 0
    for _ in range(TRIES):
        call = f"re.{pick(['search', 'search', 'match', 'fullmatch'])}(p, v{pick(['', '', ', re.I', ', re.M | re.S'])})"
        form = pick(["bool({})", "{} is None", "m.group() if (m := {}) else 0", "[m[1] for m in [{}] if m]"])
        pattern = random_pattern(pick)
        if "m[1]" not in form or python("re.compile(p).groups", p=pattern):
            answered += check_each(server, f"({form.format(call)})", texts, "m" in form.replace("{}", ""), p=pattern)
    assert answered > TRIES / 4
