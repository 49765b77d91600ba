/* Function calls in port expressions. */
#include "lang/port/expression.h"

#include "base/text.h"
#include "query/compare.h"
#include "query/document.h"
#include "query/function/declared.h"
#include "query/function/function.h"
#include "query/identity.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/select.h"

#define KIND(kind) (1U << (kind))
#define NUMBERS (KIND(XQ_INTEGER) | KIND(XQ_DECIMAL) | KIND(XQ_FLOAT))
#define MOMENTS (KIND(XQ_DATE) | KIND(XQ_TIME) | KIND(XQ_DATETIME))

static const struct {
    const char *name;
    const xq_type *type;
    unsigned from; /* besides text, and the untyped */
} casts[] = {{"text", &xq_type_text, ~0U},
             {"string", &xq_type_text, ~0U},
             {"str", &xq_type_text, ~0U},
             {"integer", &xq_type_int8, NUMBERS | KIND(XQ_BOOLEAN)},
             {"int", &xq_type_int8, NUMBERS | KIND(XQ_BOOLEAN)},
             {"decimal", &xq_type_numeric, NUMBERS},
             {"dec", &xq_type_numeric, NUMBERS},
             {"float", &xq_type_float8, NUMBERS},
             {"date", &xq_type_date, KIND(XQ_DATE) | KIND(XQ_DATETIME)},
             {"time", &xq_type_time, KIND(XQ_TIME) | KIND(XQ_DATETIME)},
             {"datetime", &xq_type_timestamp, KIND(XQ_DATE) | KIND(XQ_DATETIME)},
             {"json", &xq_type_json, KIND(XQ_DOCUMENT)}};

static const char *const aggregates[] = {"count", "exists", "every", "sum", "avg", "min", "max", NULL};
static const char *const common[] = {"upper", "lower", "slice", "today",  "year",
                                     "month", "day",   "hour",  "minute", NULL};
static const char *const logical[] = {"is_null", "if_null", "null_if", "if", "switch",
                                      "recode",  "boolean", "bool",    NULL};
/* Version 0.1 lacked these, so a site may have declared functions of its own under their names. */
static const char *const yielding[] = {"has_prefix", "recode", "json", NULL};

static bool is_among(const char *name, const char *const *names)
{
    while (*names && strcmp(*names, name) != 0) {
        names++;
    }
    return *names != NULL;
}

static const xq_expr *lower_aggregate(xq_port_scope scope, const xq_node *node)
{
    xq_binder *b = scope.lowering->b;
    const char *name = node->text;
    const xq_expr *operand = NULL;
    xq_select *rows = xq_port_lower_plural(scope, node, &operand);
    const xq_expr *result;

    if (!rows) {
        return NULL;
    }
    if (strcmp(name, "every") == 0) {
        return xq_where(b, rows, xq_not(b, xq_port_truth(b, operand))) ? xq_not(b, xq_exists(b, rows)) : NULL;
    }
    if (strcmp(name, "count") == 0 || strcmp(name, "exists") == 0) {
        rows = xq_where(b, rows, xq_port_truth(b, operand)) ? rows : NULL;
        return xq_text_is(name, "count") ? xq_count_of(b, rows) : xq_exists(b, rows);
    }
    if (!xq_is_member(operand) && !(KIND(operand->type->kind) & (NUMBERS | MOMENTS | KIND(XQ_TEXT)))) {
        return xq_mismatch(b, name, XQ_LIST(b->pool, operand));
    }
    result = xq_aggregate_of(b, rows, name, operand);
    return strcmp(name, "sum") == 0 ? xq_coalesce(b, result, xq_integer(b, 0)) : result;
}

/* `if` and `switch`. The latter has a `subject`, to which its keys are compared. */
static const xq_expr *lower_choice(xq_binder *b, const xq_list *args, const xq_expr *subject)
{
    xq_list *conditions = xq_list_new(b->pool);
    xq_list *values = xq_list_new(b->pool);
    int at = subject != NULL;

    for (; at + 1 < xq_count(args); at += 2) {
        xq_push(conditions,
                subject ? xq_compare(b, XQ_EQ, subject, xq_at(args, at)) : xq_port_truth(b, xq_at(args, at)));
        xq_push(values, xq_at(args, at + 1));
    }
    if (at < xq_count(args)) {
        xq_push(values, xq_at(args, at));
    }
    return xq_case(b, conditions, values);
}

static const xq_expr *lower_logical(xq_binder *b, const char *name, const xq_list *args)
{
    int count = xq_count(args);
    const xq_expr *first = count > 0 ? xq_at(args, 0) : NULL;

    if (count == 1 && strcmp(name, "is_null") == 0) {
        return xq_is_null(b, first);
    }
    if (count == 1 && (strcmp(name, "boolean") == 0 || strcmp(name, "bool") == 0)) {
        return xq_port_truth(b, first);
    }
    if (count == 2 && strcmp(name, "if_null") == 0) {
        return xq_coalesce(b, first, xq_at(args, 1));
    }
    if (count == 2 && strcmp(name, "null_if") == 0) {
        first = xq_adopt(b, first, ((const xq_expr *)xq_at(args, 1))->type);
        return xq_if(b, xq_compare(b, XQ_EQ, first, xq_at(args, 1)), xq_null(b, &xq_type_untyped), first);
    }
    if ((count >= 2 && strcmp(name, "if") == 0) || (count >= 3 && strcmp(name, "switch") == 0)) {
        return lower_choice(b, args, xq_text_is(name, "switch") ? first : NULL);
    }
    if (count >= 3 && count % 2 == 1 && strcmp(name, "recode") == 0) {
        return lower_choice(b, apr_array_append(b->pool, args, XQ_LIST(b->pool, first)), first);
    }
    return xq_mismatch(b, name, args);
}

static const xq_expr *lower_cast(xq_binder *b, int cast, const xq_list *args)
{
    const xq_expr *value = xq_count(args) == 1 ? xq_at(args, 0) : NULL;

    if (!value
        || !(xq_is_member(value)
             || KIND(value->type->kind) & (casts[cast].from | KIND(XQ_TEXT) | KIND(XQ_UNTYPED)))) {
        return xq_mismatch(b, casts[cast].name, args);
    }
    if (value->type->kind == XQ_ROW) {
        return xq_identity_text(b, value);
    }
    if (value->type->kind == XQ_BOOLEAN && casts[cast].type->kind == XQ_INTEGER) {
        value = xq_cast(b, value, &xq_type_int4);
    }
    return xq_cast(b, value, casts[cast].type);
}

static int find_cast(const char *name)
{
    for (int i = 0; i < XQ_LENGTH(casts); i++) {
        if (strcmp(casts[i].name, name) == 0) {
            return i;
        }
    }
    return -1;
}

static const xq_expr *lower_declared(xq_port_scope scope, const xq_node *node)
{
    xq_binder *b = scope.lowering->b;
    const xq_declared *function = xq_find_declared(b, node->text);

    return function ? xq_call_declared(b, function, xq_port_lower_children(scope, node), NULL)
                    : xq_fail_detail(b->error, XQ_ERR_DEFINITION, "Found unknown function", "%s", node->text);
}

const xq_expr *xq_port_lower_call(xq_port_scope scope, const xq_node *node)
{
    xq_binder *b = scope.lowering->b;
    const char *name = node->text;
    int cast = find_cast(name);
    bool is_own = xq_has_function(xq_htsql_functions, name);
    const xq_list *args;

    if (is_among(name, aggregates)) {
        return xq_count(node->children) == 1
                   ? lower_aggregate(scope, node)
                   : xq_fail(b->error, XQ_ERR_TYPE, "Cannot apply '%s' to anything but one operand", name);
    }
    if (strcmp(name, "as") == 0) {
        return xq_htsql_misplaced(b->error, ":as may only end a calculation, with a string or a name");
    }
    if ((!is_own && cast < 0 && !is_among(name, common) && !is_among(name, logical))
        || (is_among(name, yielding) && xq_find_declared(b, name))) {
        return lower_declared(scope, node);
    }
    args = strcmp(name, "json") == 0 && xq_count(node->children) == 1
               ? XQ_LIST(b->pool, xq_port_lower_record(scope, xq_child(node, 0)))
               : xq_port_lower_children(scope, node);
    if (xq_index_of(args, NULL) >= 0) {
        return NULL;
    }
    if (cast >= 0 && (!is_own || xq_count(args) == 1)) {
        return lower_cast(b, cast, args);
    }
    return is_among(name, logical)
               ? lower_logical(b, name, args)
               : xq_apply(b, is_own ? xq_htsql_functions : xq_common_functions, name, args);
}
