/*
 * Finding the entities that have rows on a page of a search.
 *
 * PostgreSQL takes about 10 KB to plan each column of each branch of a union. So a search of many entities
 * first sorts only their keys, and then reads whole rows from the few that are on the page.
 */
#include "lang/rest/internal.h"

#include "query/compare.h"
#include "query/literal.h"
#include "query/select.h"

#include <apr_strings.h>

enum {
    MOST_UNSURVEYED = 64
};

/* The values of a row of the survey. */
enum {
    BRANCH,
    BEFORE_PAGE,
    UP_TO_END,
    VALUES
};

struct xq_rest_survey {
    xq_sink sink;
    xq_rows *rows;
    xq_query query;
    bool *kept;          /* for each entity that is present */
    apr_int64_t *before; /* its rows before the page */
    apr_int64_t row[VALUES];
    int filled;
};

static bool take_value(xq_sink *sink, const char *name, const xq_field *field, const xq_value *value)
{
    xq_rest_survey *s = (xq_rest_survey *)sink;

    (void)name;
    (void)field;
    s->row[s->filled++] = apr_atoi64(apr_pstrmemdup(s->rows->b->pool, value->text, value->length));
    if (s->filled < VALUES) {
        return true;
    }
    s->filled = 0;
    if (s->row[BRANCH] < 0 || s->row[BRANCH] >= xq_count(s->rows->present)) {
        return xq_fail_rows(s->rows->b->error);
    }
    s->before[s->row[BRANCH]] = s->row[BEFORE_PAGE];
    s->kept[s->row[BRANCH]] |= s->row[UP_TO_END] > s->row[BEFORE_PAGE];
    return true;
}

/* The first part of a key that is of that kind, or NULL. A key is a path, so it is no deeper than one. */
static const xq_expr *part_of(const xq_expr *key, xq_expr_kind kind)
{
    const xq_expr *found = key->kind == kind ? key : NULL;

    for (int i = 0; !found && i < xq_count(key->args); i++) {
        found = part_of(xq_at(key->args, i), kind);
    }
    return found;
}

/* A union's column takes its type and collation from all its branches. Keep one of each, to sort the same. */
static void keep_models(xq_rest_survey *s, const xq_expr *key)
{
    apr_pool_t *pool = s->rows->b->pool;
    const xq_expr *inner = part_of(key, XQ_EXPR_INNER);
    apr_hash_t *seen = apr_hash_make(pool);

    XQ_EACH (const xq_expr, value, inner ? inner->args : NULL) {
        const xq_expr *read = part_of(value, XQ_EXPR_COLUMN);
        const char *sort = read ? apr_pstrcat(pool, read->type->sql, " ", read->column->collation, NULL) : "";

        s->kept[value_index] |= !apr_hash_get(seen, sort, APR_HASH_KEY_STRING);
        apr_hash_set(seen, sort, APR_HASH_KEY_STRING, sort);
    }
}

/* For each entity with a row up to the page's end: how many are before the page, and how many in all. */
static const xq_field *tally(xq_rows *rows, const xq_list *keys, const xq_page *page)
{
    xq_binder *b = rows->b;
    const xq_expr *branch = xq_branch_of(b, rows->source);
    const xq_expr *skip = xq_literal(b, &xq_type_int8, apr_off_t_toa(b->pool, page->before));
    xq_select *reached = xq_select_copy(b->pool, rows->select);
    xq_select *numbered = xq_select_new(b->pool);
    xq_select *groups = xq_select_new(b->pool);
    const xq_source *source = xq_from_selects(b, groups, XQ_LIST(b->pool, numbered));
    xq_field *tuple = xq_field_new(b->pool, XQ_FIELD_TUPLE, NULL);
    const xq_expr *place;

    xq_rows_cut(rows, keys, false, page->before + page->size);
    reached->order = xq_list_copy(b->pool, keys);
    xq_order_by(b, reached->order, branch, false, XQ_NULLS_LOW);
    xq_slice(b, reached, 0, page->before + page->size);
    xq_from_selects(b, numbered, XQ_LIST(b->pool, reached));
    place = xq_inner(b, source, XQ_LIST(b->pool, xq_place_in(b, reached->order)));
    branch = xq_inner(b, source, XQ_LIST(b->pool, branch));
    xq_push(groups->groups, branch);
    xq_field_add(tuple, xq_field_value(b->pool, NULL, branch));
    xq_field_add(
        tuple, xq_field_value(b->pool, NULL,
                              xq_aggregate(b, "count", xq_boolean(true), xq_compare(b, XQ_LE, place, skip))));
    xq_field_add(tuple, xq_field_value(b->pool, NULL, xq_aggregate(b, "count", xq_boolean(true), NULL)));
    return xq_field_list(b->pool, NULL, groups, tuple);
}

xq_rest_survey *xq_rest_survey_of(xq_rows *rows, const xq_list *order, const xq_page *page)
{
    apr_pool_t *pool = rows->b->pool;
    apr_size_t count = (apr_size_t)xq_count(rows->present);
    xq_rest_survey *s = count > MOST_UNSURVEYED ? XQ_NEW(pool, xq_rest_survey) : NULL;

    if (!s) {
        return NULL;
    }
    *s = (xq_rest_survey){.sink = {xq_sink_skip_open, xq_sink_skip_close, take_value, NULL},
                          .rows = rows,
                          .query = {.root = tally(rows, order, page), .style = &xq_entity_style},
                          .kept = apr_pcalloc(pool, count * sizeof(bool)),
                          .before = apr_pcalloc(pool, count * sizeof(apr_int64_t))};
    XQ_EACH (const xq_order, entry, order) {
        keep_models(s, entry->key);
    }
    return s;
}

bool xq_rest_survey_run(xq_engine *engine, xq_rest_survey *s, apr_int64_t *skip)
{
    xq_engine_share_snapshot(engine);
    if (!xq_run(engine, &s->query, &s->sink)) {
        return false;
    }
    *skip = 0;
    XQ_EACH (xq_entity, entity, s->rows->present) {
        apr_array_clear(entity->select->order);
        xq_slice(s->rows->b, entity->select, 0, -1);
        entity->empty = !s->kept[entity_index];
        *skip += entity->empty ? 0 : s->before[entity_index];
    }
    xq_rows_gather(s->rows);
    return true;
}
