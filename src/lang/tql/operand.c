/* TQL's values. */
#include "lang/tql/internal.h"

#include "base/text.h"
#include "lang/entity/entity.h"
#include "query/function/function.h"
#include "query/literal.h"
#include "query/logic.h"

#include <apr_cstr.h>
#include <apr_strings.h>
#include <math.h>
#include <stdlib.h>

enum {
    MINUTE = 60,
    HOUR = 60 * MINUTE,
    DAY = 24 * HOUR,
    YEAR = 365 * DAY,
    /* How far from now a time may be. PostgreSQL's begin in 4713 BC. */
    MOST_YEARS = 6000
};

typedef struct {
    const char *name;
    int seconds;
    bool by_calendar; /* its length is only rough, and it has no abbreviation */
} unit;

static bool names_unit(const char *text, const unit *u)
{
    apr_size_t length = strlen(u->name);

    if (!u->by_calendar && strlen(text) == 1) {
        return apr_cstr_casecmpn(text, u->name, 1) == 0;
    }
    return apr_cstr_casecmpn(text, u->name, length) == 0
           && (!text[length] || apr_cstr_casecmp(text + length, "s") == 0);
}

/* Read `[+|-]N unit`; NULL if the text has another form. */
static const unit *read_amount(const char *text, double *amount)
{
    static const unit units[] = {{"second", 1, false}, {"minute", MINUTE, false}, {"hour", HOUR, false},
                                 {"day", DAY, false},  {"week", 7 * DAY, false},  {"month", YEAR / 12, true},
                                 {"year", YEAR, true}};
    const char *number = text + (*text == '+' || *text == '-');
    const char *end = xq_entity_end_of_number(number);

    for (int i = 0; end > number && i < XQ_LENGTH(units); i++) {
        if (names_unit(end + strspn(end, " "), &units[i])) {
            *amount = strtod(text, NULL);
            return &units[i];
        }
    }
    return NULL;
}

static const xq_expr *read_time(xq_binder *b, const char *text)
{
    const xq_expr *now = xq_apply(b, xq_common_functions, "now", NULL);
    double amount;
    const unit *u = read_amount(text, &amount);
    const xq_expr *distance;

    if (apr_cstr_casecmp(text, "now") == 0) {
        return now;
    }
    if (apr_cstr_casecmp(text, "today") == 0) {
        return xq_apply(b, xq_common_functions, "today", NULL);
    }
    if (!u) {
        return strpbrk(text, "0123456789") && *text != '-' && *text != '+'
                   ? xq_entity_read_time(b, text)
                   : xq_entity_refuse(b, text, "a time, such as 2021-01-31, today or -2 weeks");
    }
    if (fabs(amount) * u->seconds / YEAR > MOST_YEARS) {
        return xq_entity_refuse(b, text, apr_psprintf(b->pool, "within %d years of now", MOST_YEARS));
    }
    distance = u->by_calendar
                   ? xq_literal(b, &xq_type_interval, apr_psprintf(b->pool, "%.6f %s", amount, u->name))
                   : xq_entity_read_seconds(b, text, amount * u->seconds);
    return xq_entity_call(b, "add", "+", XQ_LIST(b->pool, now, distance));
}

/* Read `[-][d.]hh:mm:ss[.f]`. */
static bool read_clock(const char *text, double *seconds)
{
    static const char digits[] = "0123456789";
    const char *at = text + (*text == '-');
    const char *after = at + strspn(at, digits);
    double days = 0;

    if (after > at && *after == '.') {
        days = (double)apr_atoi64(at);
        at = after + 1;
        after = at + strspn(at, digits);
    }
    if (after == at || !xq_entity_starts_like(after, ":99:99") || after[1] > '5' || after[4] > '5'
        || (after[6] && (!xq_entity_starts_like(after + 6, ".9") || after[7 + strspn(after + 7, digits)]))) {
        return false;
    }
    *seconds =
        days * DAY + strtod(at, NULL) * HOUR + strtod(after + 1, NULL) * MINUTE + strtod(after + 4, NULL);
    *seconds = *text == '-' ? -*seconds : *seconds;
    return true;
}

static const xq_expr *read_duration(xq_binder *b, const char *text)
{
    double amount;
    const unit *u = read_amount(text, &amount);

    if (u && !u->by_calendar) {
        return xq_entity_read_seconds(b, text, amount * u->seconds);
    }
    return read_clock(text, &amount)
               ? xq_entity_read_seconds(b, text, amount)
               : xq_entity_refuse(b, text, "a duration, such as 01:30:00 or 90 minutes");
}

static const xq_expr *read_boolean(xq_binder *b, const char *text)
{
    bool truth = apr_cstr_casecmp(text, "true") == 0;

    return truth || apr_cstr_casecmp(text, "false") == 0 ? xq_boolean(truth)
                                                         : xq_entity_refuse(b, text, "true or false");
}

static const xq_expr *read_value(xq_binder *b, const char *text, const xq_type *type)
{
    switch (xq_family_of(type)) {
    case XQ_FAMILY_NUMBER:
        return xq_entity_read_number(b, text);
    case XQ_FAMILY_TIME:
        return read_time(b, text);
    case XQ_FAMILY_DURATION:
        return read_duration(b, text);
    case XQ_FAMILY_BOOLEAN:
        return read_boolean(b, text);
    case XQ_FAMILY_IDENTITY:
        return xq_entity_read_identity(b, type->table, text);
    default:
        return xq_literal(b, &xq_type_text, text);
    }
}

bool xq_tql_is_null(const xq_node *value)
{
    return value->kind != XQ_NODE_STRING && apr_cstr_casecmp(value->text, "null") == 0;
}

const xq_expr *xq_tql_value(xq_binder *b, const xq_node *value, const xq_type *type, xq_entity_role role)
{
    if (xq_tql_is_null(value)) {
        return xq_null(b, &xq_type_untyped);
    }
    if (xq_family_of(type) == XQ_FAMILY_CONTAINER) {
        return xq_fail(b->error, XQ_ERR_TYPE, "JSON, an array or binary data can only be tested for null");
    }
    b->offset = value->offset;
    return xq_entity_at(b, value->offset,
                        role == XQ_ROLE_ENTITY_TYPE ? xq_entity_read_entity_type(b, value->text)
                                                    : read_value(b, value->text, type));
}

const xq_expr *xq_tql_member_value(xq_binder *b, const xq_node *value, bool is_order)
{
    const xq_expr *time = is_order && !xq_entity_read_number(XQ_TRIAL(b), value->text)
                              ? read_time(XQ_TRIAL(b), value->text)
                              : NULL;

    b->offset = value->offset;
    if (time || xq_tql_is_null(value)) {
        return time ? time : xq_null(b, &xq_type_untyped);
    }
    return xq_literal(b, value->kind == XQ_NODE_STRING ? &xq_type_text : &xq_type_untyped, value->text);
}

const xq_expr *xq_tql_compare(xq_binder *b, xq_comparison comparison, const xq_expr *left,
                              const xq_expr *right)
{
    if (!left || !right) {
        return NULL;
    }
    if (comparison == XQ_NE) {
        return xq_not(b, xq_tql_compare(b, XQ_EQ, left, right));
    }
    return comparison == XQ_EQ && right->kind == XQ_EXPR_NULL
               ? xq_is_null(b, left)
               : xq_definite(b, xq_entity_compare(b, comparison, left, right));
}
