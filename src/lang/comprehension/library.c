/* The functions and methods that a query can call. */
#include "lang/comprehension/collection.h"

#include "base/text.h"
#include "query/compare.h"
#include "query/identity.h"
#include "query/literal.h"
#include "query/logic.h"

#include <apr_strings.h>
#include <limits.h>

enum {
    MANY = INT_MAX
};

/* Whether `&`, `|` and `^` have Python's meaning on one of the values, and so are not logical. */
static bool has_own_operators(const xq_list *values)
{
    XQ_EACH (const xq_py_value, value, values) {
        const xq_py_value *sample = xq_py_sample(value);

        if (xq_py_is_set(sample) || sample->kind == XQ_PY_FLAGS || sample->kind == XQ_PY_MAPPING) {
            return true;
        }
    }
    return false;
}

static const xq_py_value *combine(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *left = xq_py_arg(call, 0);
    const xq_py_value *right = xq_py_arg(call, 1);

    if (left->kind == XQ_PY_FLAGS && right->kind == XQ_PY_FLAGS && strcmp(call->variant, "or") == 0) {
        return xq_py_new(l, (xq_py_value){.kind = XQ_PY_FLAGS, .flags = left->flags | right->flags});
    }
    return xq_py_is_set(left) || xq_py_is_set(right) ? xq_py_combine_sets(l, call->variant, left, right)
                                                     : NULL;
}

static const xq_py_value *logical(xq_py_lowering *l, const xq_py_call *call)
{
    xq_list *truths = xq_list_new(l->pool);
    const xq_expr *result;

    if (xq_count(call->args) > 1 && has_own_operators(call->args)) {
        const xq_py_value *combined = xq_py_arg(call, 0);

        for (int i = 1; i < xq_count(call->args); i++) {
            combined = xq_py_apply(l, &(xq_py_call){.operation = combine,
                                                    .variant = call->variant,
                                                    .name = call->name,
                                                    .args = XQ_LIST(l->pool, combined, xq_py_arg(call, i))});
        }
        return combined;
    }
    XQ_EACH (const xq_py_value, arg, call->args) {
        xq_push(truths, xq_py_truth(l, arg));
    }
    if (xq_text_is(call->variant, "xor")) {
        result = xq_at(truths, 0);
        for (int i = 1; i < xq_count(truths); i++) {
            result = xq_compare(l->b, XQ_NE, result, xq_at(truths, i));
        }
    }
    else {
        result = xq_text_is(call->variant, "or") ? xq_any(l->b, truths) : xq_all(l->b, truths);
    }
    return xq_py_scalar(l, xq_text_is(call->variant, "not") ? xq_not(l->b, result) : result);
}

static const xq_py_value *itself(xq_py_lowering *l, const xq_py_call *call)
{
    (void)l;
    return xq_py_arg(call, 0);
}

static const xq_py_value *identity_of(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *value = xq_py_arg(call, 0);
    xq_py_value *identity;

    if (value->kind != XQ_PY_ROW) {
        return value->kind == XQ_PY_NONE ? value : NULL;
    }
    if ((identity = xq_py_scalar(l, xq_identity_text(l->b, value->expr)))) {
        identity->identified = value->expr;
    }
    return identity;
}

static const xq_py_value *constant(xq_py_lowering *l, const xq_py_call *call)
{
    return xq_py_from_json(l, xq_json_new(l->pool, XQ_JSON_NUMBER, call->variant));
}

/* Those of xotl.ql, with Python's own spellings of them. */
static const xq_py_builtin originals[] = {
    {"eq", 2, 2, XQ_PY_VALUES, xq_py_equal, "==", NULL},
    {"ne", 2, 2, XQ_PY_VALUES, xq_py_equal, "!=", NULL},
    {"lt", 2, 2, XQ_PY_VALUES, xq_py_order, "<", NULL},
    {"le", 2, 2, XQ_PY_VALUES, xq_py_order, "<=", NULL},
    {"gt", 2, 2, XQ_PY_VALUES, xq_py_order, ">", NULL},
    {"ge", 2, 2, XQ_PY_VALUES, xq_py_order, ">=", NULL},
    {"in_", 2, 2, XQ_PY_VALUES, xq_py_contains, "in", NULL},
    {"contains", 2, 2, XQ_PY_VALUES, xq_py_contains, NULL, NULL},
    {"and_", 2, MANY, XQ_PY_AS_THEY_ARE, logical, "and", NULL},
    {"or_", 2, MANY, XQ_PY_AS_THEY_ARE, logical, "or", NULL},
    {"xor_", 2, MANY, XQ_PY_AS_THEY_ARE, logical, "xor", NULL},
    {"not_", 1, 1, XQ_PY_AS_THEY_ARE, logical, "not", NULL},
    {"invert", 1, 1, XQ_PY_AS_THEY_ARE, logical, "not", NULL},
    {"bool", 1, 1, XQ_PY_AS_THEY_ARE, logical, "and", NULL},

    {"add", 2, 2, XQ_PY_VALUES, xq_py_exactly, "add", NULL},
    {"sub", 2, 2, XQ_PY_VALUES, xq_py_exactly, "subtract", NULL},
    {"mul", 2, 2, XQ_PY_VALUES, xq_py_exactly, "multiply", NULL},
    {"neg", 1, 1, XQ_PY_VALUES, xq_py_exactly, "negate", NULL},
    {"pos", 1, 1, XQ_PY_VALUES, xq_py_exactly, "plus", NULL},
    {"abs", 1, 1, XQ_PY_VALUES, xq_py_exactly, "abs", NULL},
    {"abs_", 1, 1, XQ_PY_VALUES, xq_py_exactly, "abs", NULL},
    {"div", 2, 2, XQ_PY_VALUES, xq_py_divide, "divide", NULL},
    {"truediv", 2, 2, XQ_PY_VALUES, xq_py_divide, "divide", NULL},
    {"floordiv", 2, 2, XQ_PY_VALUES, xq_py_divide, "floor_divide", NULL},
    {"mod", 2, 2, XQ_PY_VALUES, xq_py_divide, "modulo", NULL},
    {"pow_", 2, 2, XQ_PY_VALUES, xq_py_power, "power", NULL},
    {"lshift", 2, 2, XQ_PY_VALUES, xq_py_shift, "shift_left", NULL},
    {"rshift", 2, 2, XQ_PY_VALUES, xq_py_shift, "shift_right", NULL},
    {"round", 1, 2, XQ_PY_VALUES, xq_py_round, "round_even", "- ndigits"},
    {"int", 1, 1, XQ_PY_VALUES, xq_py_math, "int", NULL},
    {"float", 1, 1, XQ_PY_VALUES, xq_py_math, "float", NULL},

    {"count", 1, 1, XQ_PY_VALUES, xq_py_size, "collection", NULL},
    {"length", 1, 1, XQ_PY_VALUES, xq_py_size, "string", NULL},
    {"len", 1, 1, XQ_PY_VALUES, xq_py_size, NULL, NULL},
    {"all_", 1, MANY, XQ_PY_OVER_THIS, xq_py_quantify, "all", NULL},
    {"all", 1, MANY, XQ_PY_OVER_THIS, xq_py_quantify, "all", NULL},
    {"any_", 1, MANY, XQ_PY_OVER_THIS, xq_py_quantify, "any", NULL},
    {"any", 1, MANY, XQ_PY_OVER_THIS, xq_py_quantify, "any", NULL},
    {"sum_", 1, MANY, XQ_PY_OVER_THIS, xq_py_sum, NULL, "start"},
    {"sum", 1, MANY, XQ_PY_OVER_THIS, xq_py_sum, NULL, "start"},
    {"min_", 1, MANY, XQ_PY_OVER_THIS, xq_py_extreme, "min", "key default"},
    {"min", 1, MANY, XQ_PY_OVER_THIS, xq_py_extreme, "min", "key default"},
    {"max_", 1, MANY, XQ_PY_OVER_THIS, xq_py_extreme, "max", "key default"},
    {"max", 1, MANY, XQ_PY_OVER_THIS, xq_py_extreme, "max", "key default"},
    {"avg", 1, MANY, XQ_PY_OVER_THIS, xq_py_average, NULL, NULL},

    {"is_instance", 2, 2, XQ_PY_WITH_CLASS, xq_py_is_instance, NULL, NULL},
    {"is_a", 2, 2, XQ_PY_WITH_CLASS, xq_py_is_instance, NULL, NULL},
    {"isinstance", 2, 2, XQ_PY_WITH_CLASS, xq_py_is_instance, NULL, NULL},
    {"str", 1, 1, XQ_PY_VALUES, xq_py_text, NULL, NULL},
    {"dict", 1, 1, XQ_PY_VALUES, xq_py_mapping, NULL, NULL},
    {"id", 1, 1, XQ_PY_VALUES, identity_of, NULL, NULL},
    {"q", 1, 1, XQ_PY_AS_THEY_ARE, itself, NULL, NULL},
    {"date", 3, 3, XQ_PY_NAMED, xq_py_moment, NULL, "year month day"},
    {"datetime", 3, 7, XQ_PY_NAMED, xq_py_moment, NULL, "year month day hour minute second microsecond"},
    {"timedelta", 0, 7, XQ_PY_NAMED, xq_py_compute, "make_duration",
     "days seconds microseconds milliseconds minutes hours weeks"},
    {0}};

/* The rest of Python's. An administrator may have declared a function under one of these names. */
static const xq_py_builtin additions[] = {
    {"list", 0, 1, XQ_PY_VALUES, xq_py_list, "list", NULL},
    {"tuple", 0, 1, XQ_PY_VALUES, xq_py_list, "tuple", NULL},
    {"set", 0, 1, XQ_PY_VALUES, xq_py_set, NULL, NULL},
    {"frozenset", 0, 1, XQ_PY_VALUES, xq_py_set, NULL, NULL},
    {"sorted", 1, 1, XQ_PY_VALUES, xq_py_sorted, NULL, "- key reverse"},
    {"reversed", 1, 1, XQ_PY_VALUES, xq_py_reversed, NULL, NULL},
    {"enumerate", 1, 2, XQ_PY_VALUES, xq_py_enumerate, NULL, "- start"},
    {"zip", 1, MANY, XQ_PY_VALUES, xq_py_zip, NULL, NULL},
    {"chain", 0, MANY, XQ_PY_VALUES, xq_py_chain, NULL, NULL},
    {"itertools.chain", 0, MANY, XQ_PY_VALUES, xq_py_chain, NULL, NULL},
    {"chain.from_iterable", 1, 1, XQ_PY_VALUES, xq_py_chain, "from_iterable", NULL},
    {"range", 1, 3, XQ_PY_VALUES, xq_py_range, NULL, NULL},
    {"map", 2, 2, XQ_PY_WITH_FUNCTION, xq_py_map, "map", NULL},
    {"filter", 2, 2, XQ_PY_WITH_FUNCTION, xq_py_map, "filter", NULL},
    {"iter", 1, 1, XQ_PY_VALUES, xq_py_list, "list", NULL},
    {"next", 1, 2, XQ_PY_VALUES, xq_py_next, NULL, NULL},

    {"pow", 2, 2, XQ_PY_VALUES, xq_py_power, "power", NULL},
    {"divmod", 2, 2, XQ_PY_VALUES, xq_py_divmod, NULL, NULL},
    {"math.pow", 2, 2, XQ_PY_VALUES, xq_py_power, "real", NULL},
    {"math.floor", 1, 1, XQ_PY_VALUES, xq_py_math, "floor", NULL},
    {"floor", 1, 1, XQ_PY_VALUES, xq_py_math, "floor", NULL},
    {"math.ceil", 1, 1, XQ_PY_VALUES, xq_py_math, "ceil", NULL},
    {"ceil", 1, 1, XQ_PY_VALUES, xq_py_math, "ceil", NULL},
    {"math.sqrt", 1, 1, XQ_PY_VALUES, xq_py_math, "sqrt", NULL},
    {"sqrt", 1, 1, XQ_PY_VALUES, xq_py_math, "sqrt", NULL},
    {"math.exp", 1, 1, XQ_PY_VALUES, xq_py_math, "exp", NULL},
    {"math.log2", 1, 1, XQ_PY_VALUES, xq_py_math, "log2", NULL},
    {"math.log10", 1, 1, XQ_PY_VALUES, xq_py_math, "log10", NULL},
    {"math.fabs", 1, 1, XQ_PY_VALUES, xq_py_math, "fabs", NULL},
    {"math.trunc", 1, 1, XQ_PY_VALUES, xq_py_math, "trunc", NULL},
    {"math.log", 1, 2, XQ_PY_VALUES, xq_py_math, "log", NULL},
    {"log", 1, 2, XQ_PY_VALUES, xq_py_math, "log", NULL},
    {"math.gcd", 2, 2, XQ_PY_VALUES, xq_py_compute, "gcd", NULL},
    {"math.pi", 0, 0, XQ_PY_ATTRIBUTE, constant, "3.141592653589793", NULL},
    {"math.e", 0, 0, XQ_PY_ATTRIBUTE, constant, "2.718281828459045", NULL},

    {"format", 1, 2, XQ_PY_VALUES, xq_py_format, NULL, NULL},
    {"repr", 1, 1, XQ_PY_VALUES, xq_py_format, "repr", NULL},
    {"concat", 0, MANY, XQ_PY_UNSPELLED, xq_py_concat, NULL, NULL},
    {"re.search", 2, 3, XQ_PY_VALUES, xq_py_search, "search", "- - flags"},
    {"re.match", 2, 3, XQ_PY_VALUES, xq_py_search, "match", "- - flags"},
    {"re.fullmatch", 2, 3, XQ_PY_VALUES, xq_py_search, "fullmatch", "- - flags"},
    {"re.I", 0, 0, XQ_PY_ATTRIBUTE, xq_py_flag, "i", NULL},
    {"re.IGNORECASE", 0, 0, XQ_PY_ATTRIBUTE, xq_py_flag, "i", NULL},
    {"re.M", 0, 0, XQ_PY_ATTRIBUTE, xq_py_flag, "m", NULL},
    {"re.MULTILINE", 0, 0, XQ_PY_ATTRIBUTE, xq_py_flag, "m", NULL},
    {"re.S", 0, 0, XQ_PY_ATTRIBUTE, xq_py_flag, "s", NULL},
    {"re.DOTALL", 0, 0, XQ_PY_ATTRIBUTE, xq_py_flag, "s", NULL},

    {"datetime.now", 0, 0, XQ_PY_VALUES, xq_py_compute, "now", NULL},
    {"datetime.utcnow", 0, 0, XQ_PY_VALUES, xq_py_compute, "now", NULL},
    {"datetime.today", 0, 0, XQ_PY_VALUES, xq_py_compute, "now", NULL},
    {"date.today", 0, 0, XQ_PY_VALUES, xq_py_compute, "today", NULL},
    {"datetime.fromisoformat", 1, 1, XQ_PY_VALUES, xq_py_compute, "read_datetime", NULL},
    {"date.fromisoformat", 1, 1, XQ_PY_VALUES, xq_py_compute, "read_date", NULL},
    {"datetime.fromtimestamp", 1, 1, XQ_PY_VALUES, xq_py_compute, "from_timestamp", NULL},
    {"datetime.date", 3, 3, XQ_PY_NAMED, xq_py_moment, NULL, "year month day"},
    {"datetime.datetime", 3, 7, XQ_PY_NAMED, xq_py_moment, NULL,
     "year month day hour minute second microsecond"},
    {"datetime.timedelta", 0, 7, XQ_PY_NAMED, xq_py_compute, "make_duration",
     "days seconds microseconds milliseconds minutes hours weeks"},
    {0}};

static const xq_py_builtin of_strings[] = {
    {"lower", 0, 0, XQ_PY_VALUES, xq_py_compute, "lower", NULL},
    {"upper", 0, 0, XQ_PY_VALUES, xq_py_compute, "upper", NULL},
    {"title", 0, 0, XQ_PY_VALUES, xq_py_change_case, "with_final_sigma title", NULL},
    {"capitalize", 0, 0, XQ_PY_VALUES, xq_py_change_case, "with_final_sigma capitalize", NULL},
    {"casefold", 0, 0, XQ_PY_VALUES, xq_py_change_case, "fold_sharp_s fold_sigma fold_micro", NULL},
    {"isalnum", 0, 0, XQ_PY_VALUES, xq_py_compute, "isalnum", NULL},
    {"isalpha", 0, 0, XQ_PY_VALUES, xq_py_compute, "isalpha", NULL},
    {"isdecimal", 0, 0, XQ_PY_VALUES, xq_py_compute, "isdecimal", NULL},
    {"isdigit", 0, 0, XQ_PY_VALUES, xq_py_compute, "isdigit", NULL},
    {"islower", 0, 0, XQ_PY_VALUES, xq_py_compute, "islower", NULL},
    {"isspace", 0, 0, XQ_PY_VALUES, xq_py_compute, "isspace", NULL},
    {"isupper", 0, 0, XQ_PY_VALUES, xq_py_compute, "isupper", NULL},
    {"strip", 0, 1, XQ_PY_VALUES, xq_py_strip, "strip", NULL},
    {"lstrip", 0, 1, XQ_PY_VALUES, xq_py_strip, "lstrip", NULL},
    {"rstrip", 0, 1, XQ_PY_VALUES, xq_py_strip, "rstrip", NULL},
    {"removeprefix", 1, 1, XQ_PY_VALUES, xq_py_compute, "removeprefix", NULL},
    {"removesuffix", 1, 1, XQ_PY_VALUES, xq_py_compute, "removesuffix", NULL},
    {"ljust", 1, 2, XQ_PY_VALUES, xq_py_justify, "ljust", NULL},
    {"rjust", 1, 2, XQ_PY_VALUES, xq_py_justify, "rjust", NULL},
    {"center", 1, 2, XQ_PY_VALUES, xq_py_justify, "center", NULL},
    {"zfill", 1, 1, XQ_PY_VALUES, xq_py_justify, "pad_after_sign", NULL},
    {"startswith", 1, 1, XQ_PY_VALUES, xq_py_has_affix, "starts_with", NULL},
    {"endswith", 1, 1, XQ_PY_VALUES, xq_py_has_affix, "ends_with", NULL},
    {"find", 1, 1, XQ_PY_VALUES, xq_py_compute, "index_of", NULL},
    {"rfind", 1, 1, XQ_PY_VALUES, xq_py_compute, "last_index_of", NULL},
    {"index", 1, 1, XQ_PY_VALUES, xq_py_index_in_text, "index_of", NULL},
    {"rindex", 1, 1, XQ_PY_VALUES, xq_py_index_in_text, "last_index_of", NULL},
    {"count", 1, 1, XQ_PY_VALUES, xq_py_compute, "occurrences", NULL},
    {"replace", 2, 2, XQ_PY_VALUES, xq_py_compute, "replace", NULL},
    {"split", 0, 2, XQ_PY_VALUES, xq_py_split, NULL, "sep maxsplit"},
    {"partition", 1, 1, XQ_PY_VALUES, xq_py_partition, "index_of", NULL},
    {"rpartition", 1, 1, XQ_PY_VALUES, xq_py_partition, "last_index_of", NULL},
    {"join", 1, 1, XQ_PY_VALUES, xq_py_join, NULL, NULL},
    {0}};

static const xq_py_builtin of_times[] = {
    {"year", 0, 0, XQ_PY_ATTRIBUTE, xq_py_compute, "year", NULL},
    {"month", 0, 0, XQ_PY_ATTRIBUTE, xq_py_compute, "month", NULL},
    {"day", 0, 0, XQ_PY_ATTRIBUTE, xq_py_compute, "day", NULL},
    {"hour", 0, 0, XQ_PY_ATTRIBUTE, xq_py_compute, "hour", NULL},
    {"minute", 0, 0, XQ_PY_ATTRIBUTE, xq_py_compute, "minute", NULL},
    {"second", 0, 0, XQ_PY_ATTRIBUTE, xq_py_compute, "second", NULL},
    {"microsecond", 0, 0, XQ_PY_ATTRIBUTE, xq_py_compute, "microsecond", NULL},
    {"date", 0, 0, XQ_PY_VALUES, xq_py_compute, "date", NULL},
    {"weekday", 0, 0, XQ_PY_VALUES, xq_py_compute, "weekday", NULL},
    {"isoweekday", 0, 0, XQ_PY_VALUES, xq_py_compute, "isoweekday", NULL},
    {"timestamp", 0, 0, XQ_PY_VALUES, xq_py_compute, "timestamp", NULL},
    {"isoformat", 0, 0, XQ_PY_VALUES, xq_py_text, "isoformat", NULL},
    {"strftime", 1, 1, XQ_PY_VALUES, xq_py_strftime, NULL, NULL},
    {"replace", 0, 7, XQ_PY_VALUES, xq_py_replace_parts, NULL,
     "year month day hour minute second microsecond"},
    {0}};

static const xq_py_builtin of_durations[] = {
    {"days", 0, 0, XQ_PY_ATTRIBUTE, xq_py_compute, "days", NULL},
    {"seconds", 0, 0, XQ_PY_ATTRIBUTE, xq_py_compute, "seconds", NULL},
    {"microseconds", 0, 0, XQ_PY_ATTRIBUTE, xq_py_compute, "microseconds", NULL},
    {"total_seconds", 0, 0, XQ_PY_VALUES, xq_py_compute, "total_seconds", NULL},
    {0}};

static const xq_py_builtin of_dicts[] = {{"get", 1, 2, XQ_PY_VALUES, xq_py_get, NULL, NULL},
                                         {"keys", 0, 0, XQ_PY_VALUES, xq_py_view, "keys", NULL},
                                         {"values", 0, 0, XQ_PY_VALUES, xq_py_view, "values", NULL},
                                         {"items", 0, 0, XQ_PY_VALUES, xq_py_view, "items", NULL},
                                         {0}};

static const xq_py_builtin of_documents[] = {{"get", 1, 2, XQ_PY_VALUES, xq_py_json_get, NULL, NULL},
                                             {"count", 1, 1, XQ_PY_VALUES, xq_py_json_search, "count", NULL},
                                             {"index", 1, 1, XQ_PY_VALUES, xq_py_json_search, "index", NULL},
                                             {0}};

static const xq_py_builtin of_matches[] = {{"group", 0, 1, XQ_PY_VALUES, xq_py_match_group, NULL, NULL}, {0}};

static const xq_py_builtin *find_in(const xq_py_builtin *table, const char *name)
{
    while (table->name && strcmp(table->name, name) != 0) {
        table++;
    }
    return table->name ? table : NULL;
}

const xq_py_builtin *xq_py_find_builtin(const char *name)
{
    const xq_py_builtin *found = find_in(originals, name);

    return found ? found : find_in(additions, name);
}

bool xq_py_gives_way(const xq_py_builtin *function)
{
    return find_in(additions, function->name) != NULL;
}

bool xq_py_is_module(const char *name)
{
    apr_size_t length = strlen(name);

    for (const xq_py_builtin *function = additions; function->name; function++) {
        if (strncmp(function->name, name, length) == 0 && function->name[length] == '.') {
            return true;
        }
    }
    return false;
}

const xq_py_builtin *xq_py_find_method(const xq_py_value *owner, const char *name)
{
    static const struct {
        xq_py_kind kind;
        const xq_py_builtin *methods;
    } owners[] = {{XQ_PY_STRING, of_strings},    {XQ_PY_TIME, of_times},    {XQ_PY_DURATION, of_durations},
                  {XQ_PY_DICT, of_dicts},        {XQ_PY_MAPPING, of_dicts}, {XQ_PY_MATCH, of_matches},
                  {XQ_PY_DOCUMENT, of_documents}};
    const xq_py_builtin *found = NULL;

    for (int i = 0; i < XQ_LENGTH(owners) && !found; i++) {
        found = owners[i].kind == owner->kind || owner->kind == XQ_PY_NONE ? find_in(owners[i].methods, name)
                                                                           : NULL;
    }
    return found;
}
