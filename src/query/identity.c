/*
 * Labels in SQL, and finding rows by them. Each template here must give what engine/decode*.c gives in
 * xq_label_style; the tests compare the two for every type.
 */
#include "query/identity.h"

#include "base/text.h"
#include "catalog/identity.h"
#include "query/collation.h"
#include "query/compare.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/node.h"
#include "query/row.h"
#include "query/select.h"

#include <apr_strings.h>
#include <pthread.h>

const xq_style xq_label_style = {
    .before_time = ' ', .pads_fractions = true, .utc = "+00:00", .hides_non_finite = true};

/* Of the text: pad a fraction to six digits, and give an offset its minutes. */
static const char time_sql[] =
    "regexp_replace(regexp_replace(regexp_replace($1, '[.][0-9]+', E'\\\\&00000'), "
    "'([.][0-9]{6})0*', E'\\\\1'), '(:[0-9.]+[+-][0-9]{2})(?!:)', E'\\\\1:00')";

/* Of the text: no exponent where the digits reach the point. */
static const char float_sql[] = "CASE WHEN length(substring($1 FROM '[.]([0-9]+)e[+]')) >= "
                                "substring($1 FROM 'e[+]([0-9]+)')::int4 THEN $1::numeric::text ELSE $1 END";

#define UNIT(part, letter) "nullif(extract(" part " FROM $1)::int8, 0)::text || '" letter "'"
#define SECONDS "trim_scale(nullif(extract(microseconds FROM $1)::int8, 0) * 0.000001)::text || 'S'"
#define CLOCK "'T' || nullif(concat(" UNIT("hour", "H") ", " UNIT("minute", "M") ", " SECONDS "), '')"
#define PERIOD "concat(" UNIT("year", "Y") ", " UNIT("month", "M") ", " UNIT("day", "D") ", " CLOCK ")"

static const char interval_sql[] =
    "CASE WHEN isfinite($1) THEN 'P' || coalesce(nullif(" PERIOD ", ''), 'T0S') ELSE $1::text END";

/* Of the array and its elements' JSON: an array of zeros with the same dimensions says where the brackets go.
 */
static const char array_sql[] =
    "CASE WHEN $1 IS NOT NULL THEN format(replace(array_to_json(array_fill(0, ARRAY(SELECT array_length($1, "
    "dimension) "
    "FROM generate_series(1, array_ndims($1)) dimension)))::text, '0', '%s'), VARIADIC $2) END";

static const xq_expr *text_by(xq_binder *b, const char *sql, const xq_expr *value)
{
    return xq_sql(b, &xq_type_text, sql, XQ_LIST(b->pool, value));
}

/* An array's label is its JSON. */
static const xq_expr *array_label(xq_binder *b, const xq_expr *array)
{
    xq_select *select = xq_select_new(b->pool);
    const xq_expr *elements =
        array->type->decoded || array->type->element->element ? array : xq_array_as_texts(b, array);
    const xq_expr *position = NULL;
    const xq_expr *element = xq_from_array(b, select, elements, &position);
    const xq_type *type = element->type;
    bool is_string =
        !xq_type_is_number(type) && type->kind != XQ_BOOLEAN && type->kind != XQ_DOCUMENT && !type->element;
    const xq_expr *json =
        text_by(b, is_string ? "coalesce(to_json($1)::text, 'null')" : "coalesce($1, 'null')",
                xq_label_text(b, element));

    xq_order_by(b, select->order, position, false, XQ_NULLS_HIGH);
    return xq_sql(b, &xq_type_text, array_sql, XQ_LIST(b->pool, array, xq_array_of(b, select, json)));
}

const xq_expr *xq_label_text(xq_binder *b, const xq_expr *leaf)
{
    switch (leaf->type->kind) {
    case XQ_BOOLEAN:
    case XQ_INTEGER:
        return xq_cast(b, leaf, &xq_type_text);
    case XQ_FLOAT:
        return text_by(b, float_sql, xq_text_form(b, leaf));
    case XQ_TIME:
    case XQ_DATETIME:
        return text_by(b, time_sql, xq_text_form(b, leaf));
    case XQ_DURATION:
        return text_by(b, interval_sql, leaf);
    case XQ_ARRAY:
        return array_label(b, leaf);
    default:
        /* A key's own collation may have no regular expressions, or clash with another key's. */
        return xq_collate(b, xq_text_form(b, leaf), XQ_DEFAULT_COLLATION);
    }
}

/* What is a letter to [[:alnum:]] depends on the database's locale, so ours are spelled out, in about 16 KB.
 */
static char bare_pattern[48 * 1024];

static void write_bare_pattern(void)
{
    xq_write_word_pattern(bare_pattern, sizeof bare_pattern);
}

static const xq_expr *quoted_if_needed(xq_binder *b, const xq_expr *leaf)
{
    /* One node is one bind parameter, however many labels a statement has. */
    static const xq_expr bare = {
        .kind = XQ_EXPR_LITERAL, .type = &xq_type_text, .weight = 1, .text = bare_pattern, .offset = -1};
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    const xq_expr *label = xq_label_text(b, leaf);

    if (leaf->type->kind == XQ_INTEGER || leaf->type->kind == XQ_BOOLEAN) {
        return label;
    }
    pthread_once(&once, write_bare_pattern);
    return xq_sql(b, &xq_type_text,
                  "CASE WHEN $1 ~ '^[A-Za-z0-9_-]+$' OR (octet_length($1) > length($1) AND $1 ~ $2) THEN $1 "
                  "ELSE '''' || replace($1, '''', '''''') || '''' END",
                  XQ_LIST(b->pool, label, &bare));
}

static const char *placeholder(void *context, int leaf, apr_size_t *length)
{
    (void)context;
    (void)leaf;
    *length = 1;
    return "x";
}

const xq_expr *xq_identity_text(xq_binder *b, const xq_expr *row)
{
    const xq_list *leaves = xq_identity_leaves(b, row);
    xq_list *labels = xq_list_new(b->pool);
    xq_buffer pattern = xq_buffer_make(b->pool);
    xq_buffer sql = xq_buffer_make(b->pool);

    if (!leaves) {
        return NULL;
    }
    xq_put_identity(&pattern, row->type->table, placeholder, NULL);
    for (const char *at = xq_buffer_text(&pattern); *at; at++) {
        xq_put(&sql, sql.length ? " || " : "(");
        if (*at == 'x') {
            xq_push(labels, quoted_if_needed(b, xq_at(leaves, xq_count(labels))));
            xq_printf(&sql, "$%d", xq_count(labels));
        }
        else {
            xq_printf(&sql, "'%c'", *at);
        }
    }
    xq_put_char(&sql, ')');
    return xq_sql(b, &xq_type_text, xq_buffer_text(&sql), labels);
}

const xq_expr *xq_in_identities(xq_binder *b, const xq_expr *row, const xq_list *columns)
{
    return xq_in_texts(b, xq_identity_leaves(b, row), columns);
}

/* Keep, in each of `columns`, only the places at which none has NULL. */
static void drop_incomplete(const xq_list *columns)
{
    int kept = 0;

    for (int i = 0; i < xq_count(xq_at(columns, 0)); i++) {
        bool is_complete = true;

        XQ_EACH (xq_list, texts, columns) {
            is_complete &= xq_at(texts, i) != NULL;
            xq_set(texts, kept, xq_at(texts, i));
        }
        kept += is_complete;
    }
    XQ_EACH (xq_list, texts, columns) {
        texts->nelts = kept;
    }
}

/* Whether a label that equals a leaf's value, and has passed is_as_written, may still be spelled in another
 * way. */
static bool has_several_labels(const xq_column *leaf)
{
    xq_kind kind = leaf->type->kind;

    return leaf->lenient
           || (leaf->type != &xq_type_text && kind != XQ_ENUM && kind != XQ_INTEGER && kind != XQ_UUID);
}

/* The key's own equality comes first, for its index. If `is_exact`, the labels are compared as well. */
static const xq_expr *has_labels(xq_binder *b, const xq_expr *row, xq_list *columns, bool is_exact)
{
    const xq_list *leaves = xq_identity_leaves(b, row);
    xq_list *values = xq_list_copy(b->pool, leaves);

    XQ_EACH (const xq_column, column, leaves ? row->type->table->leaves : NULL) {
        if (is_exact && has_several_labels(column)) {
            xq_push(values, xq_collate(b, xq_label_text(b, xq_at(leaves, column_index)), XQ_BYTES_COLLATION));
            xq_push(columns, xq_list_copy(b->pool, xq_at(columns, column_index)));
        }
        if (!xq_keep_values(b, column->type, xq_at(columns, column_index))) {
            return NULL;
        }
    }
    if (!leaves) {
        return NULL;
    }
    drop_incomplete(columns);
    return xq_in_texts(b, values, columns);
}

const xq_expr *xq_has_one_of(xq_binder *b, const xq_expr *row, const xq_list *identities)
{
    xq_list *columns = xq_list_of_lists(b->pool, xq_count(row->type->table->leaves));

    XQ_EACH (const xq_expr, identity, identities) {
        XQ_EACH (const xq_expr, leaf, identity->args) {
            xq_push(xq_at(columns, leaf_index), leaf->text);
        }
    }
    return has_labels(b, row, columns, false);
}

static const char *label_at(void *labels, int leaf, apr_size_t *length)
{
    *length = strlen(xq_at(labels, leaf));
    return xq_at(labels, leaf);
}

/* The usual keys have one spelling that is plain to see, which spares PostgreSQL the comparison of labels. */
static bool is_as_written(const xq_type *type, const char *label)
{
    const char *first = label + (*label == '-');

    if (type->kind == XQ_UUID) {
        return xq_is_uuid(label, strlen(label)) && !strpbrk(label, "ABCDEF");
    }
    return type->kind != XQ_INTEGER || strcmp(label, "0") == 0
           || (*first && *first != '0' && !first[strspn(first, "0123456789")]);
}

/* The labels of a literal; NULL if no row of the table would be written so. */
static const xq_list *labels_as_written(apr_pool_t *pool, const xq_table *table, const char *literal)
{
    xq_list *labels = xq_identity_labels(pool, table, literal);
    xq_buffer written = xq_buffer_make(pool);

    XQ_EACH (const xq_column, leaf, labels ? table->leaves : NULL) {
        if (!is_as_written(leaf->type, xq_at(labels, leaf_index))) {
            return NULL;
        }
    }
    return labels && xq_put_identity(&written, table, label_at, labels)
                   && strcmp(xq_buffer_text(&written), literal) == 0
               ? labels
               : NULL;
}

const xq_expr *xq_is_spelled_as(xq_binder *b, const xq_expr *row, const xq_list *literals)
{
    const xq_table *table = row->type->table;
    xq_list *columns = xq_list_of_lists(b->pool, xq_count(table->leaves));
    apr_pool_t *scratch;

    apr_pool_create(&scratch, b->pool);
    XQ_EACH (const char, literal, literals) {
        XQ_EACH (const char, label, labels_as_written(scratch, table, literal)) {
            xq_push(xq_at(columns, label_index), apr_pstrdup(b->pool, label));
        }
        apr_pool_clear(scratch);
    }
    apr_pool_destroy(scratch);
    return has_labels(b, row, columns, true);
}
