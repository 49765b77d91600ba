/* Identities: finding their parts, and writing and reading their literals. */
#include "catalog/identity.h"

#include "base/text.h"
#include "catalog/internal.h"

#include <apr_lib.h>
#include <apr_strings.h>

static void build_identity(apr_pool_t *pool, xq_table *table, int depth);

/* Whether `link` is a foreign key made of key columns that no earlier part has taken. */
static bool can_be_part(const xq_link *link, const xq_column *first, const xq_list *taken)
{
    if (!link->forward || !link->enforced || !xq_has_stated_key(link->target)
        || xq_index_of(link->origin_columns, first) < 0) {
        return false;
    }
    XQ_EACH (const xq_column, column, link->origin_columns) {
        if (xq_index_of(link->origin->key, column) < 0 || xq_index_of(taken, column) >= 0) {
            return false;
        }
    }
    return true;
}

/* The widest link that can stand for the key column `column`, or NULL. */
static const xq_link *link_for(apr_pool_t *pool, const xq_column *column, const xq_list *taken, int depth)
{
    const xq_table *table = column->table;
    const xq_link *widest = NULL;

    XQ_EACH (const xq_link, link, table->links) {
        if (depth < XQ_MAX_IDENTITY_DEPTH && can_be_part(link, column, taken)) {
            build_identity(pool, (xq_table *)link->target, depth + 1);
            /* A target that is still being built is part of a cycle, which plain columns break. */
            if (link->target->identity
                && xq_count(table->leaves) + xq_count(link->target->leaves) + xq_count(table->key)
                       <= XQ_MAX_IDENTITY_LEAVES
                && (!widest || xq_count(link->origin_columns) > xq_count(widest->origin_columns))) {
                widest = link;
            }
        }
    }
    return widest;
}

static void build_identity(apr_pool_t *pool, xq_table *table, int depth)
{
    xq_list *parts;
    xq_list *taken;

    if (!table->key || table->leaves) {
        return;
    }
    table->leaves = xq_list_new(pool);
    parts = xq_list_new(pool);
    taken = xq_list_new(pool);
    XQ_EACH (const xq_column, column, table->key) {
        xq_identity_part *part;

        if (xq_index_of(taken, column) >= 0) {
            continue;
        }
        part = XQ_NEW(pool, xq_identity_part);
        part->link = link_for(pool, column, taken, depth);
        if (part->link) {
            apr_array_cat(taken, part->link->origin_columns);
            apr_array_cat(table->leaves, part->link->target->leaves);
        }
        else {
            part->column = column;
            xq_push(taken, column);
            xq_push(table->leaves, column);
        }
        xq_push(parts, part);
    }
    table->identity = parts;
    table->row_type.ordered = true;
}

void xq_build_identities(apr_pool_t *pool, const xq_catalog *catalog)
{
    XQ_EACH (xq_table, table, catalog->tables) {
        build_identity(pool, table, 0);
    }
}

static void flatten_identity(apr_pool_t *pool, xq_table *table)
{
    xq_list *columns = xq_list_new(pool);

    XQ_EACH (const xq_identity_part, part, table->identity) {
        apr_array_cat(columns, part->link ? part->link->origin_columns : XQ_LIST(pool, part->column));
    }
    table->key = table->leaves = columns;
    table->identity = xq_list_new(pool);
    XQ_EACH (const xq_column, column, columns) {
        xq_push(table->identity,
                apr_pmemdup(pool, &(xq_identity_part){column, NULL}, sizeof(xq_identity_part)));
    }
}

void xq_flatten_identities(apr_pool_t *pool, const xq_catalog *catalog)
{
    XQ_EACH (xq_table, table, catalog->tables) {
        if (table->identity) {
            flatten_identity(pool, table);
        }
    }
}

/* The length of the run of letters, digits, `_` and `-` that starts the `length` bytes at `text`. */
static apr_size_t bare_span(const char *text, apr_size_t length)
{
    const char *at = text;

    while (at < text + length) {
        const char *next = at + 1;

        if (apr_isascii(*at)) {
            if ((*at < '0' || *at > '9') && !apr_isalpha(*at) && *at != '_' && *at != '-') {
                break;
            }
        }
        else {
            /* A label need not be terminated, so decode from a copy that is. */
            char character[5] = "";
            const char *end = character;

            memcpy(character, at, text + length - at < 4 ? (apr_size_t)(text + length - at) : 4);
            if (!xq_is_alphanumeric(xq_utf8_next(&end))) {
                break;
            }
            next = at + (end - character);
        }
        at = next;
    }
    return (apr_size_t)(at - text);
}

typedef struct {
    xq_buffer *out;
    xq_label_fn *label;
    void *context;
    int leaf;
} writer;

static bool put_label(writer *w)
{
    apr_size_t length = 0;
    const char *label = w->label(w->context, w->leaf++, &length);

    if (label && length > 0 && bare_span(label, length) == length) {
        xq_put_bytes(w->out, label, length);
    }
    else if (label) {
        xq_put_quoted(w->out, label, length, '\'');
    }
    return label != NULL;
}

static bool has_later_link(const xq_table *table)
{
    XQ_EACH (const xq_identity_part, part, table->identity) {
        if (part_index > 0 && part->link) {
            return true;
        }
    }
    return false;
}

static bool put_parts(writer *w, const xq_table *table)
{
    XQ_EACH (const xq_identity_part, part, table->identity) {
        bool bracketed = part->link && xq_count(part->link->target->identity) > 1
                         && (part_index > 0 || has_later_link(table));

        xq_put_if(w->out, part_index > 0, ".");
        xq_put_if(w->out, bracketed, "(");
        if (part->link ? !put_parts(w, part->link->target) : !put_label(w)) {
            return false;
        }
        xq_put_if(w->out, bracketed, ")");
    }
    return true;
}

bool xq_put_identity(xq_buffer *out, const xq_table *table, xq_label_fn *label, void *context)
{
    writer w = {out, label, context, 0};

    return put_parts(&w, table);
}

/* Read the label at `*at`, and step past it. NULL if there is none. */
static const char *read_label(apr_pool_t *pool, const char **at, const char *end)
{
    xq_buffer label = xq_buffer_make(pool);
    const char *start = *at;

    if (*start != '\'') {
        *at += bare_span(start, (apr_size_t)(end - start));
        return *at > start ? apr_pstrmemdup(pool, start, (apr_size_t)(*at - start)) : NULL;
    }
    for (const char *c = start + 1; *c; c++) {
        if (*c == '\'' && *++c != '\'') {
            *at = c;
            return xq_buffer_text(&label);
        }
        xq_put_char(&label, *c);
    }
    return NULL;
}

xq_list *xq_identity_labels(apr_pool_t *pool, const xq_table *table, const char *literal)
{
    xq_list *labels = xq_list_new(pool);
    const char *end = literal + strlen(literal);
    int open = 0;

    while (xq_count(labels) < xq_count(table->leaves)) {
        const char *label;

        if (xq_count(labels) > 0 && *literal++ != '.') {
            return NULL;
        }
        for (; apr_isspace(*literal) || *literal == '('; literal++) {
            open += *literal == '(';
        }
        if (!(label = read_label(pool, &literal, end))) {
            return NULL;
        }
        xq_push(labels, label);
        for (; apr_isspace(*literal) || (*literal == ')' && open > 0); literal++) {
            open -= *literal == ')';
        }
    }
    return *literal == '\0' && open == 0 && table->identity ? labels : NULL;
}
