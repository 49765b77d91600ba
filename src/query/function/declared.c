/* Calls of the SQL functions that a location declares. */
#include "query/function/declared.h"

#include "base/text.h"
#include "query/collation.h"
#include "query/document.h"
#include "query/literal.h"
#include "query/node.h"

#include <apr_strings.h>

/* The type of a bind parameter that PostgreSQL is left to infer. */
static const xq_type inferred = {.kind = XQ_TEXT, .sql = "unknown"};

/* One way to pass the arguments. They are tried in this order, as PostgreSQL never narrows by itself. */
typedef struct {
    const xq_type *untyped;
    const xq_type *widest_integer;
    const xq_type *member; /* what a document's member is read as; NULL to leave it JSON */
} passing;

static const passing passings[] = {{&inferred, &xq_type_bignum, NULL},
                                   {&inferred, &xq_type_int8, NULL},
                                   {&inferred, &xq_type_int4, NULL},
                                   {&inferred, &xq_type_int2, NULL},
                                   /* A polymorphic parameter has no type to infer. */
                                   {&xq_type_text, &xq_type_bignum, NULL},
                                   {&xq_type_text, &xq_type_int4, NULL},
                                   {&inferred, &xq_type_int4, &xq_type_text},
                                   {&inferred, &xq_type_int4, &xq_type_numeric},
                                   {&inferred, &xq_type_int4, &xq_type_boolean}};

const xq_declared *xq_find_declared(const xq_binder *b, const char *name)
{
    const xq_list *functions = b->functions;
    const xq_declared *found = NULL;

    for (int i = xq_count(functions) - 1; i >= 0; i--) {
        const xq_declared *function = xq_at(functions, i);

        if (strcmp(function->name, name) == 0) {
            return function;
        }
        if (!found && strcmp(xq_lower_case(b->pool, function->name), xq_lower_case(b->pool, name)) == 0) {
            found = function;
        }
    }
    return found;
}

static int width_of(const xq_type *integer)
{
    return integer == &xq_type_int2 ? 2 : integer == &xq_type_int4 ? 4 : integer == &xq_type_int8 ? 8 : 16;
}

static const xq_expr *passed(xq_binder *b, const xq_expr *arg, const passing *way)
{
    if (way->member && xq_is_member(arg)) {
        return xq_member_as(b, arg, way->member);
    }
    if (arg->type->kind != XQ_INTEGER) {
        return xq_adopt(b, arg, way->untyped);
    }
    /* As in SQL, a small literal is an int4. */
    if (arg->kind == XQ_EXPR_LITERAL && arg->type == &xq_type_int8 && apr_atoi64(arg->text) <= APR_INT32_MAX
        && apr_atoi64(arg->text) >= APR_INT32_MIN) {
        arg = xq_literal(b, &xq_type_int4, arg->text);
    }
    return width_of(arg->type) > width_of(way->widest_integer) ? xq_cast(b, arg, way->widest_integer) : arg;
}

/* The call as a template or, if `of_nulls`, with a null of each argument's type. */
static const char *call_sql(xq_binder *b, const xq_declared *function, const xq_list *args,
                            const xq_list *keywords, bool of_nulls)
{
    xq_buffer sql = xq_buffer_make(b->pool);
    int positional = xq_count(args) - xq_count(keywords);

    xq_printf(&sql, "%s(", function->sql);
    XQ_EACH (const xq_expr, arg, args) {
        xq_put(&sql, arg_index ? ", " : "");
        if (arg_index >= positional) {
            xq_printf(&sql, "\"%s\" => ", (const char *)xq_at(keywords, arg_index - positional));
        }
        if (of_nulls) {
            xq_printf(&sql, "NULL::%s", arg->type->sql);
        }
        else {
            xq_printf(&sql, "$%d", arg_index + 1);
        }
    }
    xq_put_char(&sql, ')');
    return xq_buffer_text(&sql);
}

static bool can_pass(const xq_list *args, const xq_list *keywords)
{
    XQ_EACH (const xq_expr, arg, args) {
        if (arg->type->kind == XQ_ROW) {
            return false;
        }
    }
    XQ_EACH (const char, keyword, keywords) {
        if (*keyword == '\0' || strpbrk(keyword, "\"$")) {
            return false;
        }
    }
    return xq_count(args) <= XQ_MAX_ARGUMENTS;
}

/* These of PostgreSQL's own refuse a nondeterministic collation. Any other function is given it, as in SQL.
 */
static xq_collation_need need_of(const xq_declared *function)
{
    static const char *const searching[] = {"position",        "replace", "split_part", "starts_with",
                                            "string_to_array", "strpos",  "substring"};
    const char *dot = strchr(function->sql, '.');
    const char *name = dot ? dot + 1 : function->sql;
    bool searches = strncmp(name, "regexp_", strlen("regexp_")) == 0;

    for (int i = 0; i < XQ_LENGTH(searching); i++) {
        searches |= strcmp(name, searching[i]) == 0;
    }
    return searches ? XQ_EXACT_COLLATION : XQ_ANY_COLLATION;
}

const xq_expr *xq_call_declared(xq_binder *b, const xq_declared *function, const xq_list *args,
                                const xq_list *keywords)
{

    if (xq_index_of(args, NULL) >= 0 || xq_failed(b->error)) {
        return NULL;
    }
    for (int i = 0; i < XQ_LENGTH(passings) && can_pass(args, keywords); i++) {
        xq_list *converted = xq_list_new(b->pool);
        const xq_type *type;

        XQ_EACH (const xq_expr, arg, args) {
            xq_push(converted, passed(b, arg, &passings[i]));
        }
        if (!b->probe->result_type(b->probe->context, call_sql(b, function, converted, keywords, true),
                                   &type)) {
            return NULL;
        }
        if (type) {
            const char *call = call_sql(b, function, converted, keywords, false);

            xq_collate_all(b, converted, need_of(function));
            return xq_with_nullable(
                xq_sql(b, type, apr_pstrcat(b->pool, call, "::", type->sql, NULL), converted), true);
        }
    }
    return xq_mismatch(b, function->name, args);
}
