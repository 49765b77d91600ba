/* Equality on members and elements, in the form that an index serves. */
#include "query/containment.h"

#include "base/escape.h"
#include "base/text.h"
#include "query/document.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/node.h"
#include "query/presence.h"

#include <apr_strings.h>
#include <assert.h>

enum {
    /* Each pattern is one more scan of the index, and one more test of each row. */
    MOST_PATTERNS = 256,
    MOST_PATTERN_BYTES = 64 * 1024
};

/* Known again by their addresses. The extension intarray has an `&&` of its own, which refuses nulls. */
static const char contains_sql[] = "($1 @> $2)";
static const char equals_sql[] = "($1 = $2)";
static const char overlaps_sql[] = "($1 OPERATOR(pg_catalog.&&) $2)";

static const xq_type varchar = {.kind = XQ_TEXT, .oid = XQ_OID_VARCHAR, .sql = "varchar", .ordered = true};

/* What a condition on an element asks of the whole array or list. */
typedef struct {
    xq_list *values; /* of xq_expr. An array overlaps one of them; a list has an element that contains one */
    bool is_exact;   /* and that is all that it asks */
} demand;

static const xq_expr *with_test(xq_binder *b, const xq_expr *value, const xq_expr *test)
{
    return value ? xq_with_nullable(
               xq_expr_make(b, XQ_EXPR_TEST, &xq_type_boolean, XQ_LIST(b->pool, value, test)),
               value->nullable)
                 : NULL;
}

/* Whether a value of one type, if it is within the other's range, is the same value there. */
static bool converts_exactly(const xq_type *from, const xq_type *to)
{
    return from == to || (from->kind == XQ_INTEGER && xq_type_is_number(to) && to != &xq_type_float4)
           || (from->kind == XQ_DECIMAL && to == &xq_type_float8)
           || (from->kind == XQ_DATE && to->kind == XQ_DATETIME);
}

const xq_expr *xq_exactly_as(xq_binder *b, const xq_expr *value, const xq_type *type)
{
    int bits = type == &xq_type_int2 ? 15 : type == &xq_type_int4 ? 31 : 63;

    if (!converts_exactly(value->type, type)) {
        return NULL;
    }
    if (type->kind != XQ_INTEGER || value->type == type) {
        return xq_cast(b, value, type);
    }
    return xq_with_nullable(
        xq_sql(b, type,
               apr_psprintf(b->pool, "CASE WHEN $1 >= -(2.0 ^ %d) AND $1 < 2.0 ^ %d THEN $1::%s END", bits,
                            bits, type->sql),
               XQ_LIST(b->pool, value)),
        true);
}

/*
 * Patterns: the JSON that a document must contain. One made of literals is a literal, so that PostgreSQL
 * does not build it for each row.
 */

static const xq_expr *pattern_of(xq_binder *b, const xq_expr *value)
{
    xq_buffer json = xq_buffer_make(b->pool);

    if (value->kind == XQ_EXPR_LITERAL && value->type->kind == XQ_TEXT) {
        xq_put_json_string(&json, value->text, strlen(value->text));
        return xq_literal(b, &xq_type_jsonb, xq_buffer_text(&json));
    }
    if (value->kind == XQ_EXPR_LITERAL && xq_json_is_valid(b->pool, value->text)) {
        return xq_literal(b, &xq_type_jsonb, value->text);
    }
    /* JSON has no NaN, and would take it for a string. */
    return xq_sql(b, &xq_type_jsonb,
                  value->type->kind == XQ_DECIMAL ? "CASE WHEN $1 - $1 = 0 THEN to_jsonb($1) END"
                                                  : "to_jsonb($1)",
                  XQ_LIST(b->pool, value));
}

/* A pattern in an object under `key` or, if that is NULL, in a list. */
static const xq_expr *enclosed(xq_binder *b, const xq_expr *pattern, const xq_expr *key)
{
    xq_buffer json = xq_buffer_make(b->pool);

    if (pattern->kind != XQ_EXPR_LITERAL) {
        return key ? xq_sql(b, &xq_type_jsonb, "CASE WHEN $1 IS NOT NULL THEN jsonb_build_object($2, $1) END",
                            XQ_LIST(b->pool, pattern, key))
                   : xq_sql(b, &xq_type_jsonb, "CASE WHEN $1 IS NOT NULL THEN jsonb_build_array($1) END",
                            XQ_LIST(b->pool, pattern));
    }
    xq_put_char(&json, key ? '{' : '[');
    if (key) {
        xq_put_json_string(&json, key->text, strlen(key->text));
        xq_put_char(&json, ':');
    }
    xq_printf(&json, "%s%c", pattern->text, key ? '}' : ']');
    return xq_literal(b, &xq_type_jsonb, xq_buffer_text(&json));
}

/* Whether `member`, or one of its elements, matches one of `patterns`; NULL if no index could tell. */
static const xq_expr *matches(xq_binder *b, const xq_expr *member, const xq_list *patterns, bool in_list)
{
    xq_list *keys = xq_list_new(b->pool);
    const xq_expr *root = xq_member_root(member, keys);
    xq_list *tests = xq_list_new(b->pool);
    double bytes = 0;

    XQ_EACH (const xq_expr, key, keys) {
        if (key->kind != XQ_EXPR_LITERAL) {
            return NULL;
        }
        bytes += key->bulk.bytes;
    }
    if ((root->kind != XQ_EXPR_COLUMN && root->kind != XQ_EXPR_ELEMENT) || xq_count(keys) > XQ_MAX_NESTING
        || xq_count(patterns) > MOST_PATTERNS || bytes * xq_count(patterns) > MOST_PATTERN_BYTES) {
        return NULL;
    }
    XQ_EACH (const xq_expr, pattern, patterns) {
        const xq_expr *whole = in_list ? enclosed(b, pattern, NULL) : pattern;

        XQ_EACH (const xq_expr, key, keys) {
            whole = enclosed(b, whole, key);
        }
        /* A list would contain a bare scalar. */
        xq_push(tests, xq_sql(b, &xq_type_boolean, whole == pattern ? equals_sql : contains_sql,
                              XQ_LIST(b->pool, root, whole)));
    }
    return xq_any(b, tests);
}

const xq_expr *xq_with_member_containment(xq_binder *b, const xq_expr *test, const xq_expr *member,
                                          const xq_list *values)
{
    xq_list *patterns = xq_list_new(b->pool);
    const xq_expr *indexed;

    if (xq_count(values) > MOST_PATTERNS) {
        return test;
    }
    XQ_EACH (const xq_expr, value, values) {
        xq_push(patterns, pattern_of(b, value));
    }
    return (indexed = matches(b, member, patterns, false)) ? with_test(b, test, indexed) : test;
}

/*
 * Elements.
 */

/* Whether each integer in a text has so few digits that `type` holds it. */
static bool has_small_integers(const char *text, const xq_type *type)
{
    apr_size_t most = type == &xq_type_int2 ? 4 : type == &xq_type_int4 ? 9 : 18;

    for (; *text; text++) {
        if (strspn(text, "0123456789") > most) {
            return false;
        }
    }
    return true;
}

/* The right side of an array's `element = VALUE` or `element = ANY(ARRAY)` as such an array, or NULL. */
static const xq_expr *wanted_elements(xq_binder *b, const xq_expr *test)
{
    const xq_type *type = ((const xq_expr *)xq_at(test->args, 0))->type;
    const xq_expr *value = xq_at(test->args, 1);
    const char *equals = xq_operator_sql(b->pool, "=", type, type);

    if (!xq_is_fixed(value) || type->element) {
        return NULL;
    }
    if (value->kind == XQ_EXPR_LITERAL
        && strcmp(test->text, apr_psprintf(b->pool, "($1 %s ANY($2))", equals)) == 0) {
        return converts_exactly(value->type->element, type)
                       && (type->kind != XQ_INTEGER || has_small_integers(value->text, type))
                   ? xq_literal(b, xq_type_array(b->pool, type), value->text)
                   : NULL;
    }
    if (strcmp(test->text, xq_comparison_sql(b, "=", type, type)) != 0
        || !(value = xq_exactly_as(b, value, type))) {
        return NULL;
    }
    return xq_sql(b, xq_type_array(b->pool, type), "(ARRAY[$1])", XQ_LIST(b->pool, value));
}

/* What one call asks of the elements of `source`, or NULL. */
static const xq_expr *wanted_by(xq_binder *b, const xq_source *source, const xq_expr *call)
{
    const xq_expr *subject = xq_count(call->args) == 2 ? xq_at(call->args, 0) : NULL;

    if (!subject || subject->kind != XQ_EXPR_ELEMENT || subject->source != source) {
        return NULL;
    }
    if (xq_list_source(source->array)) {
        return call->text == contains_sql || call->text == equals_sql ? xq_at(call->args, 1) : NULL;
    }
    return wanted_elements(b, call);
}

static demand demand_of(xq_binder *b, const xq_source *source, const xq_expr *condition, int depth);

/* Of conditions that must all hold, the first that asks something. */
static demand demand_of_all(xq_binder *b, const xq_source *source, const xq_list *conditions, int depth)
{
    XQ_EACH (const xq_expr, condition, conditions) {
        demand asked = demand_of(b, source, condition, depth + 1);

        if (asked.values) {
            return (demand){asked.values, asked.is_exact && xq_count(conditions) == 1};
        }
    }
    return (demand){0};
}

static demand demand_of_any(xq_binder *b, const xq_source *source, const xq_list *conditions, int depth)
{
    demand all = {xq_list_new(b->pool), true};

    XQ_EACH (const xq_expr, condition, conditions) {
        demand asked = demand_of(b, source, condition, depth + 1);

        if (!asked.values || xq_count(all.values) > MOST_PATTERNS) {
            return (demand){0};
        }
        apr_array_cat(all.values, asked.values);
        all.is_exact &= asked.is_exact;
    }
    return all;
}

static demand demand_of(xq_binder *b, const xq_source *source, const xq_expr *condition, int depth)
{
    const xq_expr *value;

    switch (depth < XQ_MAX_NESTING ? condition->kind : XQ_EXPR_NULL) {
    case XQ_EXPR_AND:
    case XQ_EXPR_DEFINITE:
        return demand_of_all(b, source, condition->args, depth);
    case XQ_EXPR_OR:
        return demand_of_any(b, source, condition->args, depth);
    case XQ_EXPR_TEST:
        return demand_of(b, source, xq_at(condition->args, 1), depth + 1);
    case XQ_EXPR_CALL:
        value = wanted_by(b, source, condition);
        return (demand){value ? XQ_LIST(b->pool, value) : NULL, true};
    default:
        return (demand){0};
    }
}

/* Whether an array overlaps one of `wanted`; NULL unless it is a column. */
static const xq_expr *overlaps(xq_binder *b, const xq_expr *array, const xq_list *wanted)
{
    xq_list *tests = xq_list_new(b->pool);

    if (array->kind != XQ_EXPR_COLUMN) {
        return NULL;
    }
    if (array->column->holds_varchar) {
        xq_expr *stored = apr_pmemdup(b->pool, array, sizeof *array);
        xq_column *column = apr_pmemdup(b->pool, array->column, sizeof *column);

        column->read_as = NULL;
        stored->type = column->type = xq_type_array(b->pool, &varchar);
        stored->column = column;
        array = stored;
    }
    XQ_EACH (const xq_expr, values, wanted) {
        xq_push(tests,
                xq_sql(b, &xq_type_boolean, overlaps_sql,
                       XQ_LIST(b->pool, array,
                               xq_type_is(values->type, array->type) ? values
                                                                     : xq_cast(b, values, array->type))));
    }
    return xq_any(b, tests);
}

/* Whether a list from xq_members_along has one of `patterns`; NULL unless all are literal scalars. */
static const xq_expr *gathers(xq_binder *b, const xq_expr *list, const xq_list *patterns)
{
    const xq_expr *path = xq_at(list->args, 1);
    xq_buffer filter = xq_buffer_make(b->pool);

    XQ_EACH (const xq_expr, pattern, patterns) {
        if (pattern->kind != XQ_EXPR_LITERAL || strchr("{[", *pattern->text)) {
            return NULL;
        }
        xq_printf(&filter, "%s@ == %s", pattern_index ? " || " : "", pattern->text);
    }
    return xq_sql(
        b, &xq_type_boolean, "($1 @? $2)",
        XQ_LIST(b->pool, xq_at(list->args, 0),
                xq_literal(b, path->type,
                           apr_pstrcat(b->pool, path->text, " ? (", xq_buffer_text(&filter), ")", NULL))));
}

static bool may_have_string(const xq_list *patterns)
{
    XQ_EACH (const xq_expr, pattern, patterns) {
        if (pattern->kind != XQ_EXPR_LITERAL || *pattern->text == '"') {
            return true;
        }
    }
    return false;
}

/* What must hold of `array` if an element meets the demand; NULL if no index could tell. */
static const xq_expr *containment(xq_binder *b, const xq_expr *array, demand *asked)
{
    const xq_expr *list = xq_list_source(array);
    const xq_expr *in_list, *is_no_list;

    if (!asked->values) {
        return NULL;
    }
    if (!list) {
        return overlaps(b, array, asked->values);
    }
    in_list = xq_is_gathered(list) ? gathers(b, list, asked->values) : matches(b, list, asked->values, true);
    if (!in_list || !xq_is_contents(array) || !may_have_string(asked->values)) {
        return in_list;
    }
    /* A string may also be a key or a character, which containment cannot find. */
    asked->is_exact = false;
    is_no_list = xq_compare(b, XQ_NE, xq_member_kind(b, list), xq_literal(b, &xq_type_text, "array"));
    return xq_where_present(b, list, xq_or(b, in_list, is_no_list));
}

const xq_expr *xq_with_element_containment(xq_binder *b, const xq_expr *exists)
{
    const xq_select *select = exists ? exists->select : NULL;
    const xq_source *source = select && xq_count(select->sources) == 1 ? xq_at(select->sources, 0) : NULL;
    const xq_expr *indexed;
    demand asked;

    if (!source || !source->array || select->limit || select->offset || xq_count(select->groups) > 0) {
        return exists;
    }
    asked = demand_of_all(b, source, select->filters, 0);
    if (!(indexed = containment(b, source->array, &asked))) {
        return exists;
    }
    /* Containment is far cheaper than a sub-query, so where it says all it is used even as a value. */
    return asked.is_exact ? xq_definite(b, indexed) : with_test(b, exists, xq_and(b, indexed, exists));
}

const xq_expr *xq_with_joined_containment(xq_binder *b, const xq_select *select, const xq_expr *condition)
{
    const xq_source *source =
        xq_count(select->sources) > 1 ? xq_at(select->sources, xq_count(select->sources) - 1) : NULL;
    const xq_expr *indexed;
    demand asked;

    if (!condition || !source || !source->array) {
        return condition;
    }
    asked = demand_of(b, source, condition, 0);
    indexed = containment(b, source->array, &asked);
    return indexed ? with_test(b, condition, xq_and(b, indexed, condition)) : condition;
}
