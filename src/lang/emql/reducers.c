/* The built-in adapters that reduce a clause's matches to one value. */
#include "lang/emql/emql.h"

#include "base/text.h"
#include "lang/emql/internal.h"

#include <apr_encode.h>
#include <apr_strings.h>

/* For each match, what the path under the query's key `option` leads to; null where it leads nowhere. */
static xq_list *gather(const xq_json *query, const char *option, const xq_json *matches, xq_error *error)
{
    const xq_json *text = xq_json_get(query, option);
    xq_list *values = xq_list_new(error->pool);
    bool is_lacking = false;
    bool has_value = false;
    const xq_list *path;

    if (!xq_json_is(text, XQ_JSON_STRING)) {
        return xq_fail(error, XQ_ERR_INPUT, "Unable to locate the values: '%s' must be a key of the matches",
                       option);
    }
    path = xq_split(error->pool, xq_trim(error->pool, text->text), '.');
    XQ_EACH (const xq_json, match, matches->items) {
        const xq_json *value = xq_emql_value_at(match, path);

        is_lacking |= !value;
        has_value |= value && value->kind != XQ_JSON_NULL;
        xq_push(values, value ? value : &xq_json_null);
    }
    /* An adapter's objects need not all have the same keys. */
    return is_lacking && !has_value
               ? xq_fail(error, XQ_ERR_INPUT, "Unable to locate %s in the matches", text->text)
               : values;
}

/* Those of `values` that are not null. They must be numbers or, unless `only_numbers`, other literals. */
static xq_list *present(const xq_list *values, bool only_numbers, xq_error *error)
{
    xq_list *kept = xq_list_new(error->pool);

    XQ_EACH (const xq_json, value, values) {
        if (value->kind == XQ_JSON_NULL) {
            continue;
        }
        if (only_numbers ? value->kind != XQ_JSON_NUMBER : !value->text) {
            return xq_fail(error, XQ_ERR_TYPE, "Got a value of type %s, which is not a number%s",
                           xq_json_kind_name(value->kind), only_numbers ? "" : ", a string or a boolean");
        }
        xq_push(kept, value);
    }
    return kept;
}

static int compare_values(const void *left, const void *right, const void *context)
{
    (void)context;
    return xq_emql_value_compare(left, right);
}

/* The value that stands `halves` halves of the way through their order. */
static const xq_json *ranked(const xq_json *query, const xq_json *matches, int halves, xq_error *error)
{
    xq_list *values = present(gather(query, "value", matches, error), false, error);
    int count = xq_count(values);

    if (count == 0) {
        return &xq_json_null;
    }
    xq_emql_sort_stably(error->pool, values, compare_values, NULL);
    return xq_at(values, halves == 2 ? count - 1 : count / 2 * halves);
}

static const xq_json *minimum(const xq_json *query, const xq_json *matches, xq_error *error)
{
    return ranked(query, matches, 0, error);
}

static const xq_json *median(const xq_json *query, const xq_json *matches, xq_error *error)
{
    return ranked(query, matches, 1, error);
}

static const xq_json *maximum(const xq_json *query, const xq_json *matches, xq_error *error)
{
    return ranked(query, matches, 2, error);
}

static const xq_json *computed(const xq_json *query, const xq_json *matches,
                               const char *(*compute)(apr_pool_t *, const xq_list *), xq_error *error)
{
    const xq_list *values = present(gather(query, "value", matches, error), true, error);
    xq_list *numbers = xq_list_new(error->pool);
    const char *result;

    if (xq_count(values) == 0) {
        return &xq_json_null;
    }
    XQ_EACH (const xq_json, value, values) {
        xq_push(numbers, value->text);
    }
    result = compute(error->pool, numbers);
    return result ? xq_json_new(error->pool, XQ_JSON_NUMBER, result)
                  : xq_fail(error, XQ_ERR_LIMIT, "A number has digits more than %d places from its point",
                            XQ_MAX_DECIMAL_PLACE);
}

static const xq_json *sum(const xq_json *query, const xq_json *matches, xq_error *error)
{
    return computed(query, matches, xq_emql_decimal_sum, error);
}

static const xq_json *average(const xq_json *query, const xq_json *matches, xq_error *error)
{
    return computed(query, matches, xq_emql_decimal_mean, error);
}

static const xq_json *sigma(const xq_json *query, const xq_json *matches, xq_error *error)
{
    return computed(query, matches, xq_emql_decimal_deviation, error);
}

static const xq_json *constant(const xq_json *query, const xq_json *matches, xq_error *error)
{
    const xq_json *value = xq_json_is(query, XQ_JSON_OBJECT) ? xq_json_get(query, "value") : query;

    (void)matches;
    return value ? value : xq_fail(error, XQ_ERR_INPUT, "Unable to locate the key 'value'");
}

static const xq_json *plot(const xq_json *query, const xq_json *matches, xq_error *error)
{
    apr_pool_t *pool = error->pool;
    const xq_json *label = xq_json_get(query, "label");
    const xq_list *values = gather(query, "value", matches, error);
    const xq_list *labels =
        label && label->kind != XQ_JSON_NULL ? gather(query, "label", matches, error) : NULL;
    xq_list *bars = xq_list_new(pool);
    xq_buffer svg = xq_buffer_make(pool);

    if (xq_count(present(values, true, error)) == 0) {
        return &xq_json_null;
    }
    XQ_EACH (const xq_json, value, values) {
        xq_emql_bar bar = {value->text, labels ? ((const xq_json *)xq_at(labels, value_index))->text : NULL};

        if (bar.number) {
            xq_push(bars, apr_pmemdup(pool, &bar, sizeof bar));
        }
    }
    xq_emql_put_bar_chart(&svg, xq_json_get(query, "value")->text, bars);
    return xq_json_new(
        pool, XQ_JSON_STRING,
        apr_pstrcat(pool, "data:image/svg+xml;base64,",
                    apr_pencode_base64(pool, svg.data, (apr_ssize_t)svg.length, APR_ENCODE_NONE, NULL),
                    NULL));
}

static const char *reduce(const xquery_call *call)
{
    const xq_emql_builtin *builtin = call->adapter->data;
    xq_error *error = xq_error_new(call->pool);
    const xq_json *params = xq_emql_builtin_input(call->params, error);
    const xq_json *matches = xq_emql_builtin_input(call->args, error);
    xq_json *reply = xq_json_new(call->pool, XQ_JSON_OBJECT, NULL);

    if (params && matches) {
        xq_json_set(reply, "value", builtin->reduce(xq_json_get(params, "query"), matches, error));
    }
    return xq_emql_builtin_reply(reply, error);
}

#define USAGE(name)                                                                                          \
    "\n\n``value`` is a key of the matches, or a path such as ``identity.birthdate``. Nulls are skipped, "   \
    "and with no values the result is ``null``.\n\nTo add the result to every match, either of these::\n\n"  \
    "  \"" name "\": {\"value\": \"score\"}\n  \"" name ":score\": null\n\n"                                 \
    "To get it in place of the matches::\n\n  \"return\": \"" name ":score\"\n"

#define ORDER " The order is ``false``, ``true``, numbers, and then strings by code point."

#define REDUCER(name, function, page)                                                                        \
    {                                                                                                        \
        .reduce = reduce, .help = xq_emql_builtin_help,                                                      \
        .data = &(const xq_emql_builtin){name, name "\n=======\n\n" page, function},                         \
    }

const xquery_adapter xq_emql_reducers[] = {
    REDUCER("min", minimum, "The least value among a clause's matches." ORDER USAGE("min")),
    REDUCER("max", maximum, "The greatest value among a clause's matches." ORDER USAGE("max")),
    REDUCER("median", median,
            "The middle value among a clause's matches; of two, the greater." ORDER USAGE("median")),
    REDUCER("sum", sum, "The exact sum of a number over a clause's matches." USAGE("sum")),
    REDUCER("total", sum, "Another name for ``sum``: a number added up over the matches." USAGE("total")),
    REDUCER("average", average, "The mean of a number over a clause's matches." USAGE("average")),
    REDUCER(
        "sigma", sigma,
        "The standard deviation of a number over a clause's matches, taken as the whole population." USAGE(
            "sigma")),
    REDUCER("plot", plot,
            "A bar chart of a number over a clause's matches, as a ``data:`` URL of an SVG image. ``label`` "
            "names the key that labels the bars::\n\n  \"plot:score\": {\"label\": \"name\"}" USAGE("plot")),
    REDUCER("value", constant,
            "A constant, to tag a result with. Each of these gives ``\"value\": \"spring\"``::\n\n"
            "  \"return\": \"value:spring\"\n  \"return\": {\"value\": \"spring\"}\n"
            "  \"return\": {\"value\": {\"value\": \"spring\"}}\n"),
    {0}};
