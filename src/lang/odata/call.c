/* The functions of expressions. */
#include "lang/odata/internal.h"

#include "base/text.h"
#include "query/function/declared.h"
#include "query/function/odata.h"
#include "query/inside.h"
#include "query/literal.h"

#include <apr_cstr.h>
#include <apr_lib.h>

typedef struct {
    const char *spelling;
    const char *function; /* NULL for one that the standard has and we lack */
    bool gives_int32;
    bool is_newer; /* than version 0.1, under which XQueryFunction could take its name */
} known_function;

static const known_function functions[] = {{"contains", "contains", false, false},
                                           {"substringof", "contains", false, false},
                                           {"startswith", "starts_with", false, false},
                                           {"endswith", "ends_with", false, false},
                                           {"length", "length", true, false},
                                           {"indexof", "index_of", true, false},
                                           {"substring", "substring", false, false},
                                           {"tolower", "lower", false, false},
                                           {"toupper", "upper", false, false},
                                           {"trim", "trim", false, false},
                                           {"concat", "concat", false, false},
                                           {"replace", "replace", false, false},
                                           {"year", "year", true, false},
                                           {"month", "month", true, false},
                                           {"day", "day", true, false},
                                           {"hour", "hour", true, false},
                                           {"minute", "minute", true, false},
                                           {"second", "second", true, false},
                                           {"date", "date", false, false},
                                           {"now", "now", false, false},
                                           {"totalseconds", "total_seconds", false, false},
                                           {"round", "round", false, false},
                                           {"floor", "floor", false, false},
                                           {"ceiling", "ceiling", false, false},
                                           {"time", "time", false, true},
                                           {"fractionalseconds", "fractional_seconds", false, true},
                                           {"totaloffsetminutes", "offset_minutes", true, true},
                                           {"mindatetime", "earliest", false, true},
                                           {"maxdatetime", "latest", false, true},
                                           {"matchesPattern", "matches", false, true},
                                           {"cast", "cast", false, true},
                                           {"isof", "cast", false, true},
                                           {"hassubset", NULL, false, true},
                                           {"hassubsequence", NULL, false, true},
                                           {"isdefined", NULL, false, true},
                                           {"geo.distance", NULL, false, true},
                                           {"geo.intersects", NULL, false, true},
                                           {"geo.length", NULL, false, true}};

static const known_function *find_function(const char *spelling)
{
    for (int i = 0; i < XQ_LENGTH(functions); i++) {
        if (apr_cstr_casecmp(functions[i].spelling, spelling) == 0) {
            return &functions[i];
        }
    }
    return NULL;
}

bool xq_odata_gives_int32(const xq_node *node)
{
    const known_function *known = node->kind == XQ_NODE_CALL ? find_function(node->text) : NULL;

    return known && known->gives_int32;
}

static const xq_expr *call_declared(const xq_odata_scope *s, const xq_node *node)
{
    xq_binder *b = s->context->b;
    xq_list *names = xq_list_new(b->pool);
    xq_list *args = xq_list_new(b->pool);

    for (int i = 0; i < XQ_LENGTH(functions) && functions[i].function; i++) {
        xq_push(names, functions[i].spelling);
    }
    if (!xq_entity_check_declared(b, node->text, names)) {
        return NULL;
    }
    XQ_EACH (const xq_node, child, node->children) {
        xq_push(args, xq_failed(b->error) ? NULL : xq_odata_lower(s, child));
    }
    return xq_entity_call_declared(b, node->text, args);
}

/* What PostgreSQL writes for ECMAScript's escape of `letter`; NULL where they agree. */
static const char *translate_escape(char letter, bool in_class)
{
    switch (letter) {
    case 'b':
        return in_class ? NULL : "\\y";
    case 'B':
        return "\\Y";
    case 'd':
        return in_class ? "0-9" : "[0-9]";
    case 'D':
        return in_class ? NULL : "[^0-9]";
    case 'w':
        return in_class ? "A-Za-z0-9_" : "[A-Za-z0-9_]";
    case 'W':
        return in_class ? NULL : "[^A-Za-z0-9_]";
    case 'x':
        return "\\u00";
    default:
        return NULL;
    }
}

/* The standard's patterns are ECMAScript's. PostgreSQL refuses what it has no reading of. */
static const char *translate_pattern(apr_pool_t *pool, const char *at)
{
    xq_buffer out = xq_buffer_make(pool);
    bool in_class = false;

    for (; *at; at++) {
        const char *escape = *at == '\\' ? translate_escape(at[1], in_class) : NULL;

        if (escape) {
            xq_put(&out, escape);
            at++;
        }
        else if (*at == '\\' && at[1]) {
            xq_put_bytes(&out, at++, 2);
        }
        else if (*at == '.' && !in_class) {
            xq_put(&out, "[^\\n\\r]");
        }
        else if (!in_class && strncmp(at, "(?<", 3) == 0 && apr_isalpha(at[3]) && strchr(at, '>')) {
            xq_put_char(&out, '(');
            at = strchr(at, '>');
        }
        else {
            xq_put_if(&out, in_class && *at == '[', "\\");
            in_class = in_class ? *at != ']' : *at == '[';
            xq_put_char(&out, *at);
        }
    }
    return xq_buffer_text(&out);
}

static bool prepare_pattern(xq_binder *b, xq_list *args)
{
    const xq_expr *pattern = xq_count(args) == 2 ? xq_at(args, 1) : NULL;

    if (!pattern || pattern->type != &xq_type_text) {
        return true;
    }
    if (pattern->kind != XQ_EXPR_LITERAL) {
        return xq_odata_lacks(b->error, "a pattern must be a literal");
    }
    if (strlen(pattern->text) > XQ_MAX_PATTERN) {
        return xq_fail(b->error, XQ_ERR_VALUE, "a pattern may have at most %d bytes", XQ_MAX_PATTERN);
    }
    xq_set(args, 1, xq_literal(b, &xq_type_text, translate_pattern(b->pool, pattern->text)));
    return true;
}

static const xq_expr *call_known(xq_binder *b, const known_function *known, const char *spelling,
                                 xq_list *args)
{
    const xq_expr *first = xq_count(args) > 0 ? xq_at(args, 0) : NULL;
    const xq_expr *result;

    if (first && first->type->element) {
        if (xq_text_is(known->function, "length") && xq_count(args) == 1) {
            return xq_element_count(b, first);
        }
        if (strstr("contains starts_with ends_with index_of substring concat", known->function)) {
            return xq_odata_lacks(b->error, "%s() of a collection is not supported; use any()", spelling);
        }
    }
    if (xq_text_is(known->spelling, "substringof") && xq_count(args) == 2) {
        args = XQ_LIST(b->pool, xq_at(args, 1), first);
    }
    if (xq_text_is(known->function, "matches")) {
        return prepare_pattern(b, args) ? xq_entity_call(b, known->function, spelling, args) : NULL;
    }
    if (!known->is_newer
        && !(first && first->type->kind == XQ_TIME && xq_has_function(xq_odata_functions, known->function))) {
        return xq_entity_call(b, known->function, spelling, args);
    }
    result = xq_apply(XQ_TRIAL(b), xq_odata_functions, known->function, args);
    return result ? result : xq_mismatch(b, spelling, args);
}

/* No part of now() is null. If its year could be, `eq` would test for nulls too, which no index serves. */
static const xq_expr *sure_for_now(xq_binder *b, const xq_expr *call, const xq_list *args)
{
    const xq_expr *time = call && xq_count(args) == 1 ? xq_at(args, 0) : NULL;
    xq_expr *sure;

    if (!time || time->kind != XQ_EXPR_CALL || !xq_text_is(time->text, "now()")) {
        return call;
    }
    sure = apr_pmemdup(b->pool, call, sizeof *call);
    sure->nullable = false;
    return sure;
}

const xq_expr *xq_odata_lower_call(const xq_odata_scope *s, const xq_node *node)
{
    xq_binder *b = s->context->b;
    const known_function *known = find_function(node->text);
    xq_list *args;

    if (!known || (known->is_newer && xq_find_declared(b, node->text))) {
        return call_declared(s, node);
    }
    if (!known->function) {
        return xq_odata_lacks(b->error, "the function %s is not supported", known->spelling);
    }
    if (xq_text_is(known->function, "cast")) {
        return xq_odata_lower_cast(s, node);
    }
    args = xq_odata_lower_children(s, node);
    /* The collections have no year 0. */
    if (s->context->model && xq_text_is(known->function, "year") && xq_count(args) == 1) {
        const xq_expr *year = xq_apply(XQ_TRIAL(b), xq_odata_functions, "year", args);

        return year ? sure_for_now(b, year, args) : xq_mismatch(b, node->text, args);
    }
    return args ? sure_for_now(b, call_known(b, known, node->text, args), args) : NULL;
}
