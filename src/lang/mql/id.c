/* Finding rows by their ids. Any other spelling of an id names nothing, and must not make PostgreSQL fail. */
#include "lang/mql/literal.h"

#include "base/text.h"
#include "catalog/identity.h"
#include "query/compare.h"
#include "query/function/function.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/row.h"

#include <apr_fnmatch.h>
#include <apr_strings.h>
#include <stdlib.h>

enum {
    INTERVAL_DIGITS = 8
};

static const char digits[] = "0123456789";
static const char hex_digits[] = "0123456789abcdef";

static bool is_plain_uuid(const char *text)
{
    static const apr_size_t groups[] = {8, 4, 4, 4, 12};

    for (int i = 0; i < XQ_LENGTH(groups); text += groups[i++]) {
        if ((i > 0 && *text++ != '-') || strspn(text, hex_digits) != groups[i]) {
            return false;
        }
    }
    return *text == '\0';
}

static bool is_plain_integer(const char *text)
{
    const char *first = text + (*text == '-');

    return strcmp(text, "0") == 0
           || (*first && *first != '0' && !first[strspn(first, digits)]
               && strlen(first) < XQ_MAX_DECIMAL_PLACE);
}

/* Whether each value of the type has one spelling, which xq_mql_is_plainly knows. */
static bool is_plain_type(const xq_type *type)
{
    return type == &xq_type_text || type == &xq_type_uuid || type == &xq_type_bytea
           || type->kind == XQ_INTEGER || type->kind == XQ_BOOLEAN || type->kind == XQ_ENUM;
}

bool xq_mql_is_plainly(const xq_type *type, const char *text)
{
    switch (type->kind) {
    case XQ_INTEGER:
        return is_plain_integer(text);
    case XQ_BOOLEAN:
        return strcmp(text, "true") == 0 || strcmp(text, "false") == 0;
    case XQ_ENUM:
        return xq_index_of_text(type->labels, text) >= 0;
    default:
        if (type == &xq_type_bytea) {
            return strncmp(text, "\\x", 2) == 0 && strlen(text) % 2 == 0
                   && !text[2 + strspn(text + 2, hex_digits)];
        }
        return type == &xq_type_uuid ? is_plain_uuid(text) : type == &xq_type_text;
    }
}

/* A time of an identity as PostgreSQL prints it, with no idle zeros in its fraction or zone; or NULL. */
static const char *as_printed(apr_pool_t *pool, const char *label)
{
    const char *clock = strchr(label, ':');
    const char *point = clock ? strchr(clock, '.') : NULL;
    const char *zone = clock ? strpbrk(clock, "+-") : NULL;
    apr_size_t places = point ? strspn(point + 1, digits) : 0;
    xq_buffer text = xq_buffer_make(pool);

    if ((point && places != 6) || (zone && apr_fnmatch("???:??*", zone, 0) != APR_SUCCESS)) {
        return NULL;
    }
    for (const char *at = label; *at; at++) {
        if (zone && at == zone + 3 && strncmp(at, ":00", 3) == 0 && at[3] != ':') {
            at += 2;
        }
        else if (!point || at <= point || at > point + places || at + strspn(at, "0") <= point + places) {
            xq_put_char(&text, *at);
        }
    }
    return xq_buffer_text(&text);
}

/* Pass over those of `units` that come next, each after a number too small to overflow an interval. */
static const char *skip_units(const char *at, const char *units)
{
    for (; *units; units++) {
        const char *number = at + (*at == '-');
        const char *end = number + strspn(number, digits);
        bool is_count = end > number && end - number <= INTERVAL_DIGITS;

        if (*units == 'S' && *end == '.' && strspn(end + 1, digits) <= INTERVAL_DIGITS) {
            end += 1 + strspn(end + 1, digits);
        }
        at = is_count && *end == *units ? end + 1 : at;
    }
    return at;
}

static bool is_iso_interval(const char *text)
{
    const char *at = *text == 'P' ? skip_units(text + 1, "YMD") : text;

    at = *at == 'T' && at > text ? skip_units(at + 1, "HMS") : at;
    return !*at && at > text && !strchr("PT", at[-1]);
}

/* The label as a literal that PostgreSQL is sure to read, so that the key's index can find it; or NULL. */
static const xq_expr *readable(const xq_binder *b, const xq_type *type, const char *label)
{
    xq_binder quiet = *b;

    quiet.error = &(xq_error){.pool = b->pool};
    if (type->kind == XQ_OPAQUE || (type->kind == XQ_DURATION && !is_iso_interval(label))
        || (xq_type_is_number(type) && (strpbrk(label, "eE") || strlen(label) > 30))) {
        return NULL;
    }
    return xq_read_literal(&quiet, type, label);
}

/* An array's label is JSON. */
static const xq_expr *is_array_written(xq_binder *b, const xq_expr *leaf, const char *label)
{
    return *label == '[' && xq_json_is_valid(b->pool, label)
               ? XQ_MQL_CALL(b, "has_json_form", leaf, xq_literal(b, &xq_type_text, label))
               : xq_boolean(false);
}

/* The condition that PostgreSQL prints a leaf as it would the value that `label` stands for. */
static const xq_expr *prints_as(xq_binder *b, const xq_expr *leaf, const char *label, const xq_expr *literal)
{
    xq_kind kind = leaf->type->kind;
    const char *text = kind == XQ_TIME || kind == XQ_DATETIME ? as_printed(b->pool, label) : label;

    if (!text || (kind == XQ_DURATION && !literal)) {
        return xq_boolean(false);
    }
    return xq_compare(b, XQ_EQ, XQ_MQL_CALL(b, "by_bytes", xq_text_form(b, leaf)),
                      kind == XQ_DURATION ? xq_text_form(b, literal) : xq_literal(b, &xq_type_text, text));
}

/* Whether equality alone tells if a leaf has a label. */
static bool is_plain_leaf(const xq_column *column)
{
    return is_plain_type(column->type) && !column->lenient;
}

/* The condition that a leaf of any type is written as `label`. */
static const xq_expr *is_written(xq_binder *b, const xq_column *column, const xq_expr *leaf,
                                 const char *label)
{
    const xq_expr *literal;

    if (is_plain_leaf(column)) {
        return xq_compare(b, XQ_EQ, leaf, xq_read_literal(b, leaf->type, label));
    }
    if (leaf->type->element) {
        return is_array_written(b, leaf, label);
    }
    literal = readable(b, leaf->type, label);
    return xq_and(b, literal ? xq_compare(b, XQ_EQ, leaf, literal) : xq_boolean(true),
                  prints_as(b, leaf, label, literal));
}

static const char *label_at(void *labels, int leaf, apr_size_t *length)
{
    *length = strlen(xq_at(labels, leaf));
    return xq_at(labels, leaf);
}

/* The labels of an id; NULL if the service would write no id of that type so. */
static xq_list *labels_of(apr_pool_t *pool, const xq_mql_type *type, const char *id)
{
    apr_size_t length = strlen(type->id);
    xq_list *labels = strncmp(id, type->id, length) == 0 && id[length] == '/'
                          ? xq_identity_labels(pool, type->table, id + length + 1)
                          : NULL;
    xq_buffer written = xq_buffer_make(pool);

    XQ_EACH (const char, label, labels) {
        const xq_column *leaf = xq_at(type->table->leaves, label_index);

        if (is_plain_type(leaf->type) && !xq_mql_is_plainly(leaf->type, label)) {
            return NULL;
        }
    }
    return labels && xq_put_identity(&written, type->table, label_at, labels)
                   && strcmp(xq_buffer_text(&written), id + length + 1) == 0
               ? labels
               : NULL;
}

/* Where equality alone tells, all the ids go in one array for each leaf. */
static const xq_expr *has_plain_id(xq_binder *b, const xq_mql_type *type, const xq_expr *row,
                                   const xq_list *ids)
{
    xq_list *columns = xq_list_of_lists(b->pool, xq_count(type->table->leaves));
    apr_pool_t *scratch;

    apr_pool_create(&scratch, b->pool);
    XQ_EACH (const char, id, ids) {
        XQ_EACH (const char, label, labels_of(scratch, type, id)) {
            xq_push(xq_at(columns, label_index), apr_pstrdup(b->pool, label));
        }
        apr_pool_clear(scratch);
    }
    apr_pool_destroy(scratch);
    return xq_in_identities(b, row, columns);
}

const xq_expr *xq_mql_has_id(xq_binder *b, const xq_mql_type *type, const xq_expr *row, const xq_list *ids)
{
    const xq_list *leaves = xq_identity_leaves(b, row);
    xq_list *candidates = xq_list_new(b->pool);
    bool is_plain = true;

    XQ_EACH (const xq_column, column, type->table->leaves) {
        is_plain &= is_plain_leaf(column);
    }
    if (is_plain) {
        return has_plain_id(b, type, row, ids);
    }
    /* Each of these is a condition of its own, and more than a statement has parameters could not be sent. */
    if (xq_count(ids) > XQ_MAX_PARAMETERS / 4) {
        return xq_fail(b->error, XQ_ERR_LIMIT, "A list may have at most %d ids of this type",
                       XQ_MAX_PARAMETERS / 4);
    }
    XQ_EACH (const char, id, ids) {
        xq_list *parts = labels_of(b->pool, type, id);

        XQ_EACH (const char, label, parts) {
            xq_set(parts, label_index,
                   is_written(b, xq_at(type->table->leaves, label_index), xq_at(leaves, label_index), label));
        }
        if (parts) {
            xq_push(candidates, xq_all(b, parts));
        }
    }
    return xq_any(b, candidates);
}
