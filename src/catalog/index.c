/* What a table's indexes can do. */
#include "catalog/index.h"

#include "base/buffer.h"

static const xq_list *indexes_of(const xq_table *table)
{
    return table->storage ? table->storage->indexes : NULL;
}

static bool is_for(const xq_index_part *part, const xq_column *column)
{
    return part->number != 0 && part->number == column->number;
}

static bool finds_one_of(const xq_index_part *part, const xq_list *columns)
{
    XQ_EACH (const xq_column, column, part->finds ? columns : NULL) {
        if (is_for(part, column)) {
            return true;
        }
    }
    return false;
}

/* How many keys at the front of an index are among `fixed`. */
static int fixed_parts(const xq_index *index, const xq_list *fixed)
{
    int count = 0;

    while (count < xq_count(index->parts) && finds_one_of(xq_at(index->parts, count), fixed)) {
        count++;
    }
    return count;
}

/* An index on (tenant, id) is little help with (tenant, parent), but one on (parent) alone was made for it.
 */
static bool finds(const xq_index *index, const xq_list *columns, const xq_list *fixed)
{
    int found = 0;

    XQ_EACH (const xq_index_part, part, index->parts) {
        if (finds_one_of(part, columns)) {
            found++;
        }
        else if (!finds_one_of(part, fixed)) {
            return found >= xq_count(columns);
        }
    }
    return found > 0 || index->unique;
}

static bool any_finds(const xq_list *indexes, const xq_list *columns, const xq_list *fixed, bool is_filtered)
{
    XQ_EACH (const xq_index, index, indexes) {
        if ((is_filtered || !index->partial) && finds(index, columns, fixed)) {
            return true;
        }
    }
    return false;
}

static const xq_table *table_of(const xq_list *columns)
{
    return ((const xq_column *)xq_at(columns, 0))->table;
}

bool xq_index_finds(const xq_list *columns, const xq_list *fixed, bool is_filtered)
{
    const xq_table *table = table_of(columns);

    return !table->storage || table->is_view
           || any_finds(table->storage->indexes, columns, fixed, is_filtered);
}

bool xq_indexes_cover(const xq_list *columns, const xq_list *fixed, bool is_filtered)
{
    const xq_storage *storage = table_of(columns)->storage;

    XQ_EACH (const xq_list, indexes, storage ? storage->heirs : NULL) {
        if (!any_finds(indexes, columns, fixed, is_filtered)) {
            return false;
        }
    }
    return !storage || any_finds(storage->indexes, columns, fixed, is_filtered);
}

bool xq_index_singles_out(const xq_table *table, const xq_list *fixed)
{
    XQ_EACH (const xq_index, index, indexes_of(table)) {
        if (index->unique && !index->partial && fixed_parts(index, fixed) == xq_count(index->parts)) {
            return true;
        }
    }
    return false;
}

bool xq_is_indexed_key(const xq_column *column)
{
    XQ_EACH (const xq_index, index, indexes_of(column->table)) {
        const xq_index_part *part = xq_at(index->parts, 0);

        if (index->unique && !index->partial && xq_count(index->parts) == 1 && is_for(part, column)
            && part->finds && part->not_null) {
            return true;
        }
    }
    return false;
}

const xq_index_part *xq_index_sorting(const xq_column *column, const xq_list *fixed)
{
    const xq_index_part *best = NULL;
    int best_at = -1;

    XQ_EACH (const xq_index, index, indexes_of(column->table)) {
        int at = fixed_parts(index, fixed);
        const xq_index_part *part = at < xq_count(index->parts) ? xq_at(index->parts, at) : NULL;

        if (part && part->sorts && !index->partial && is_for(part, column) && at > best_at) {
            best = part;
            best_at = at;
        }
    }
    return best;
}

bool xq_leads_index(const xq_column *column)
{
    XQ_EACH (const xq_index, index, indexes_of(column->table)) {
        if (is_for(xq_at(index->parts, 0), column)) {
            return true;
        }
    }
    return false;
}

bool xq_has_expression_index(const xq_table *table)
{
    XQ_EACH (const xq_index, index, indexes_of(table)) {
        XQ_EACH (const xq_index_part, part, index->parts) {
            if (part->number == 0) {
                return true;
            }
        }
    }
    return false;
}

const char *xq_index_statement(apr_pool_t *pool, const xq_list *columns)
{
    xq_buffer sql = xq_buffer_make(pool);

    xq_printf(&sql, "CREATE INDEX ON %s (", table_of(columns)->sql);
    XQ_EACH (const xq_column, column, columns) {
        xq_put_if(&sql, column_index > 0, ", ");
        xq_put(&sql, column->sql);
    }
    xq_put_char(&sql, ')');
    return xq_buffer_text(&sql);
}
