/* The literals that TQL and $filter spell alike. */
#include "lang/entity/entity.h"

#include "base/text.h"
#include "catalog/identity.h"
#include "query/literal.h"
#include "query/moment.h"

#include <apr_lib.h>
#include <apr_strings.h>
#include <math.h>
#include <stdio.h>

/* PostgreSQL keeps an interval in 64 bits of microseconds. */
#define MOST_SECONDS 9e12

static const char digits[] = "0123456789";

bool xq_entity_starts_like(const char *text, const char *form)
{
    while (*form && (*form == '9' ? apr_isdigit(*text) : *text == *form)) {
        form++;
        text++;
    }
    return *form == '\0';
}

const char *xq_entity_end_of_number(const char *text)
{
    const char *at = text + strspn(text, digits);

    if (xq_entity_starts_like(at, ".9")) {
        at += 1 + strspn(at + 1, digits);
    }
    if (at > text && apr_tolower(*at) == 'e') {
        const char *exponent = at + 1 + (at[1] == '+' || at[1] == '-');

        at = apr_isdigit(*exponent) ? exponent + strspn(exponent, digits) : at;
    }
    return at;
}

const xq_expr *xq_entity_refuse(xq_binder *b, const char *text, const char *what)
{
    return xq_fail(b->error, XQ_ERR_VALUE, "'%s' is not %s", text, what);
}

const xq_expr *xq_entity_read_number(xq_binder *b, const char *text)
{
    const char *start = text + (*text == '-' || *text == '+');

    if (!*start || *xq_entity_end_of_number(start)) {
        return xq_entity_refuse(b, text, "a number");
    }
    return xq_read_literal(b, start[strspn(start, digits)] ? &xq_type_numeric : &xq_type_int8, text);
}

const xq_expr *xq_entity_read_time(xq_binder *b, const char *text)
{
    const xq_type *type = strchr(text, ':') ? &xq_type_timestamptz : &xq_type_date;
    const char *complaint;
    const char *moment = xq_read_moment(b->pool, type, text, &complaint);

    return moment ? xq_literal(b, type, moment)
                  : xq_entity_refuse(b, text, "a time, such as 2021-01-31 or 2021-01-31T10:00:00Z");
}

const xq_expr *xq_entity_read_seconds(xq_binder *b, const char *text, double seconds)
{
    char number[32];

    if (!(fabs(seconds) < MOST_SECONDS) || snprintf(number, sizeof number, "%.6f", seconds) < 0) {
        return xq_entity_refuse(b, text, "a duration within range");
    }
    return xq_entity_duration(b, number);
}

/* NULL, and no error, if it is malformed. */
static const xq_expr *try_identity(const xq_binder *b, const xq_table *table, const char *text)
{
    const xq_expr *row = xq_read_literal(XQ_TRIAL(b), &table->row_type, text);

    if (!row) {
        return NULL;
    }
    XQ_EACH (const xq_expr, leaf, row->args) {
        if (leaf->type->kind == XQ_UUID && !xq_is_uuid(leaf->text, strlen(leaf->text))) {
            return NULL;
        }
    }
    return row;
}

const xq_expr *xq_entity_read_identity(xq_binder *b, const xq_table *table, const char *text)
{
    const xq_expr *row = try_identity(b, table, text);

    if (!row && xq_count(table->leaves) == 1) {
        xq_buffer quoted = xq_buffer_make(b->pool);

        xq_put_quoted(&quoted, text, strlen(text), '\'');
        row = try_identity(b, table, xq_buffer_text(&quoted));
    }
    return row ? row
               : xq_entity_refuse(b, text, apr_pstrcat(b->pool, "an identity of ", table->pascal, NULL));
}

const xq_expr *xq_entity_read_entity_type(xq_binder *b, const char *text)
{
    const xq_table *table = xq_bind_table(b, text, XQ_LOOSELY);

    if (!table) {
        b->error->kind = XQ_ERR_VALUE;
        return NULL;
    }
    return xq_literal(b, &xq_type_text, xq_entity_type(b->pool, table));
}

int xq_entity_read_count(const char *text)
{
    apr_int64_t count = *text && !text[strspn(text, digits)] ? apr_atoi64(text) : -1;

    return count <= APR_INT32_MAX ? (int)count : -1;
}
