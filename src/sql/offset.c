/* The limit and offset of an outermost select. */
#include "sql/plan.h"

#include "query/literal.h"
#include "query/node.h"
#include "query/row.h"
#include "query/select.h"

#include <apr_strings.h>

enum {
    /* The sizes of the round limits. */
    SMALLEST_BOUND = 32,
    LARGEST_BOUND = 1 << 30,

    /* To read a page twice pays only if this many rows are skipped, and many for each that is given. */
    LEAST_SKIPPED = 1000,
    SKIPPED_FOR_EACH = 20
};

/* The value of a LIMIT or OFFSET that comes from the request; 0 for none, and -1 if it is not known here. */
static apr_int64_t count_of(const xq_expr *count)
{
    apr_int64_t value = count && count->kind == XQ_EXPR_LITERAL ? xq_known_count(count) : -1;

    return !count ? 0 : value < LARGEST_BOUND ? value : -1;
}

static const xq_expr *bound_for(xq_writer *w, apr_int64_t count)
{
    apr_int64_t bound = SMALLEST_BOUND;

    while (bound < count) {
        bound *= 2;
    }
    return xq_integer(&w->binder, bound);
}

/* The planner takes a LIMIT that is a parameter for a tenth of the table, and so never keeps a small page's
 * plan. */
const char *xq_round_page(xq_writer *w, xq_select *select)
{
    apr_int64_t limit = count_of(select->limit);
    apr_int64_t offset = count_of(select->offset);
    const char *clauses;

    if (limit <= 0 || offset < 0) {
        return NULL;
    }
    clauses = apr_pstrcat(w->binder.pool, " LIMIT ", xq_expr_sql(w, NULL, select->limit), NULL);
    if (select->offset) {
        clauses =
            apr_pstrcat(w->binder.pool, clauses, " OFFSET ", xq_expr_sql(w, NULL, select->offset), NULL);
    }
    select->limit = bound_for(w, limit + offset);
    select->offset = NULL;
    return clauses;
}

static bool is_far(const xq_select *select)
{
    apr_int64_t limit = count_of(select->limit);
    apr_int64_t offset = count_of(select->offset);

    return limit > 0 && offset >= LEAST_SKIPPED && offset >= SKIPPED_FOR_EACH * limit;
}

/* A grant on columns may leave the key out, and the heirs of a table may repeat it. */
static bool has_sure_key(const xq_table *table)
{
    XQ_EACH (const xq_column, column, table->key) {
        if (column->type->operators || !column->type->decoded) {
            return false;
        }
    }
    return xq_has_stated_key(table) && table->storage->has_addresses && !table->heir;
}

static const xq_list *key_of(xq_binder *b, const xq_source *source)
{
    xq_expr *row = xq_expr_make(b, XQ_EXPR_ROW, &source->table->row_type, NULL);
    xq_list *key = xq_list_new(b->pool);

    row->source = source;
    XQ_EACH (const xq_column, column, source->table->key) {
        xq_push(key, xq_column_of(b, row, column));
    }
    return key;
}

/* The last limit takes nothing away, but tells even a plan for any parameters that the keys are few. */
static const char *keys_sql(xq_writer *w, const xq_select *select, const xq_list *key)
{
    xq_select *rounded = xq_select_copy(w->binder.pool, select);
    const char *page = xq_round_page(w, rounded);
    xq_block *block = xq_open_block(w, NULL, XQ_LIST(w->binder.pool, rounded), NULL);
    xq_buffer sql = xq_buffer_make(w->binder.pool);

    XQ_EACH (const xq_expr, column, key) {
        const char *value = xq_expr_sql(w, xq_at(block->branches, 0), column);

        xq_export(w, block, column->type, (xq_collation){0}, &value);
    }
    xq_put(&sql, "SELECT * FROM (SELECT * FROM (");
    xq_put_block(w, &sql, block);
    xq_printf(&sql, ") keys%s) keys LIMIT ", page);
    xq_put_expr(w, &sql, NULL, bound_for(w, count_of(select->limit)));
    return xq_buffer_text(&sql);
}

/* An index alone can often give the keys, and the rows that are skipped are neither fetched nor joined. */
bool xq_skip_by_keys(xq_writer *w, xq_select *select)
{
    const xq_source *source = xq_count(select->sources) == 1 ? xq_at(select->sources, 0) : NULL;
    const xq_list *key;

    if (!source || !is_far(select) || !xq_is_stored(source) || !has_sure_key(source->table)
        || xq_count(select->groups) > 0 || !xq_has_plain_order(w, select)) {
        return false;
    }
    key = key_of(&w->binder, source);
    select->filters = XQ_LIST(w->binder.pool, xq_in_sql(w, key, keys_sql(w, select, key)));
    select->offset = NULL;
    return true;
}
