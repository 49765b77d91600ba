/* Aggregates over to-many links and arrays. Each is a sub-query, and so a value of the row. */
#include "lang/tql/internal.h"

#include "base/text.h"
#include "query/document.h"
#include "query/function/declared.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/select.h"

#include <apr_cstr.h>

bool xq_tql_is_aggregate(const xq_binder *b, const xq_node *call)
{
    for (const char *const *name = xq_tql_aggregates; *name; name++) {
        if (apr_cstr_casecmp(*name, call->text) == 0) {
            return !xq_find_declared(b, call->text);
        }
    }
    return false;
}

const xq_node *xq_tql_take_distinct(const char **function, const xq_node *formula)
{
    if (formula->kind != XQ_TQL_DISTINCT || !xq_text_is(*function, "count")) {
        return formula;
    }
    *function = "count_distinct";
    return xq_child(formula, 0);
}

bool xq_tql_leads_to_many(const xq_rows *rows, const xq_node *formula)
{
    if (formula->kind == XQ_TQL_PATH) {
        return xq_tql_path_opens(rows, formula);
    }
    XQ_EACH (const xq_node, child,
             formula->kind == XQ_NODE_CALL && xq_tql_is_aggregate(rows->b, formula) ? NULL
                                                                                    : formula->children) {
        if (xq_tql_leads_to_many(rows, child)) {
            return true;
        }
    }
    return false;
}

const xq_expr *xq_tql_aggregated(xq_binder *b, const char *function, const xq_expr *value)
{
    bool picks = xq_text_is(function, "min") || xq_text_is(function, "max");
    xq_family kind = value ? xq_family_of(value->type) : XQ_FAMILY_ANY;

    if (!value || xq_text_is(function, "count")) {
        return value;
    }
    if (xq_text_is(function, "count_distinct")) {
        return xq_entity_key(b, value);
    }
    if (kind == XQ_FAMILY_ANY || xq_is_member(value)) {
        return picks && xq_is_member(value) ? value : xq_meet(b, value, &xq_type_numeric);
    }
    if (kind != XQ_FAMILY_NUMBER && kind != XQ_FAMILY_DURATION
        && !(picks && (kind == XQ_FAMILY_TEXT || kind == XQ_FAMILY_TIME))) {
        return xq_mismatch(b, function, XQ_LIST(b->pool, value));
    }
    return picks && !xq_type_is_opaque(value->type) ? xq_entity_key(b, value) : xq_entity_operand(b, value);
}

/* The formula's value as `function` takes it, on each row that its paths add to `linked`. */
static const xq_expr *term_in(xq_binder *b, const xq_entity *entity, xq_tql_linked *linked,
                              const char *function, const xq_node *formula)
{
    xq_rows alone = {.b = b, .entities = XQ_LIST(b->pool, entity), .linked = linked};
    const xq_expr *term = xq_tql_aggregated(b, function, xq_tql_formula(&alone, formula));

    return term && xq_count(linked->rows) == 0 ? xq_fail(
               b->error, XQ_ERR_TYPE, "an aggregate within a formula must be over a to-many link or an array")
                                               : term;
}

static const xq_expr *aggregate(xq_binder *b, const xq_select *select, const char *function,
                                const xq_expr *term)
{
    const xq_expr *value = term ? xq_aggregate_of(b, select, function, term) : NULL;

    return value && xq_text_is(function, "sum") ? xq_coalesce(b, value, xq_literal(b, value->type, "0"))
                                                : value;
}

/* If `count` is asked for, the function is AVG, and the result is its sum. */
static const xq_expr *over_linked(xq_rows *rows, const char *function, const xq_node *formula,
                                  const xq_expr **count)
{
    xq_binder *b = rows->b;
    xq_list *values = xq_list_new(b->pool);
    xq_list *counts = xq_list_new(b->pool);

    if (rows->linked) {
        return xq_fail(b->error, XQ_ERR_TYPE, "an aggregate over linked rows cannot hold another");
    }
    formula = xq_tql_take_distinct(&function, formula);
    XQ_EACH (const xq_entity, entity, rows->entities) {
        xq_tql_linked linked = xq_tql_linked_make(b->pool);
        const xq_expr *term = term_in(b, entity, &linked, function, formula);

        xq_push(values, aggregate(b, linked.select, count ? "sum" : function, term));
        xq_push(counts, count ? aggregate(b, linked.select, "count", term) : NULL);
        if (!xq_rows_tolerate_missing(rows, values)) {
            return NULL;
        }
    }
    if (!xq_rows_check(rows) || (count && !(*count = xq_rows_merge(rows, function, counts)))) {
        return NULL;
    }
    return xq_rows_merge(rows, function, values);
}

const xq_expr *xq_tql_over_linked(xq_rows *rows, const char *function, const xq_node *formula)
{
    return over_linked(rows, function, formula, NULL);
}

const xq_expr *xq_tql_average_parts(xq_rows *rows, const xq_node *formula, const xq_expr **count)
{
    return over_linked(rows, "avg", formula, count);
}
