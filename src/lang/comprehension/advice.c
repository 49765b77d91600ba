/* The nearest supported form of what is left out of Python. */
#include "lang/comprehension/internal.h"

#include "base/text.h"

#include <apr_strings.h>

/* Names have spaces between them, and a method's starts with a dot. */
static const struct {
    const char *names, *advice;
} substitutes[] = {
    {"Counter collections groupby itertools.groupby defaultdict .most_common",
     "to group, write (c, len([x for x in T if x.c == c])) for c in sorted({x.c for x in T})"},
    {"mean statistics fmean", "write avg(...)"},
    {"median", "write sorted(c)[len(c) // 2]"},
    {"itemgetter attrgetter operator", "write a lambda, such as key=lambda x: x[1]"},
    {"islice itertools.islice", "write a slice, such as c[:10]"},
    {"itertools.product product", "write one 'for' after another"},
    {"reduce functools accumulate itertools.accumulate", "write sum(), min(), max() or ''.join()"},
    {"getattr hasattr", "write the attribute itself, as x.name"},
    {"type", "write isinstance(x, int)"},
    {"Decimal decimal Fraction", "a number with a point is a decimal already"},
    {"hex bin", "write f'{n:x}' or f'{n:b}'"},
    {"null NULL none", "write None"},
    {"true false TRUE FALSE", "write True or False"},
    {"now today", "write datetime.now() or date.today()"},
    {"timezone UTC datetime.timezone .astimezone .tzinfo", "all times are in UTC, and have no zone"},
    {"datetime.strptime", "write datetime.fromisoformat(text)"},
    {".isocalendar", "write strftime('%G-%V')"},
    {".time", "write strftime('%H:%M:%S')"},
    {"re.compile", "write re.search(pattern, text)"},
    {"re.sub re.split re.findall re.finditer .groups .groupdict .span",
     "write replace(), split() or re.search(pattern, text).group(1)"},
    {".format", "write an f-string, such as f'{x:.2f}'"},
    {".rsplit", "write rpartition(separator) or split(separator)[-1]"},
    {".splitlines", "write split('\\n')"},
    {".isnumeric", "write isdigit()"},
    {".contains .like", "write 'text' in s"},
    {".sort .order_by", "write sorted(c, key=lambda x: x.name)"},
    {".reverse", "write reversed(c)"},
    {".count .length .size", "write len(c), or len([x for x in c if x == y])"},
    {".index", "write next(i for i, x in enumerate(c) if x == y)"},
    {".first .pop", "write c[0] or c[-1]"},
    {".append .extend", "write c + [x]"},
    {".filter .where .all", "write x for x in c if ..."},
    {".union .intersection .difference .issubset .issuperset .isdisjoint",
     "write |, &, - or <= between two sets"}};

const char *xq_py_advice(apr_pool_t *pool, const char *name)
{
    for (int i = 0; i < XQ_LENGTH(substitutes); i++) {
        if (strstr(substitutes[i].names, name)
            && xq_index_of_text(xq_split(pool, substitutes[i].names, ' '), name) >= 0) {
            return apr_pstrcat(pool, "; ", substitutes[i].advice, NULL);
        }
    }
    return "";
}
