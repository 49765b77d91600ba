/*
 * How a table is stored: its indexes, and whether its rows have addresses. The translator plans by these.
 * A plain view, which only picks rows and columns of one table, has that table's indexes.
 */
#ifndef XQ_CATALOG_INDEX_H
#define XQ_CATALOG_INDEX_H

#include "catalog/catalog.h"

/* One key of an index. */
typedef struct {
    int number;    /* the column's; 0 for an expression */
    bool finds;    /* it serves the column's own `=` */
    bool sorts;    /* and its `<` */
    bool not_null; /* so it is in the table that has the index */
    bool descending;
    bool nulls_first;
} xq_index_part;

typedef struct {
    xq_list *parts; /* of xq_index_part */
    bool unique;
    bool partial; /* it has a condition, other than that its first key is not null */
} xq_index;

typedef struct xq_storage {
    xq_list *indexes;   /* of xq_index. A partition's count as its table's */
    xq_list *heirs;     /* such a list for each table that inherits from it, by this one's columns */
    bool has_addresses; /* whoever may read the table may also fetch its rows by `ctid` */
    bool has_policies;  /* or is a view, so a query may see few of its rows, though it has no filter */
} xq_storage;

/*
 * Whether the table has an index that finds the rows with given values in `columns`, where the columns of
 * `fixed` have one value each. A partial index counts only if `is_filtered`. True where none could be made.
 */
bool xq_index_finds(const xq_list *columns, const xq_list *fixed, bool is_filtered);

/* Whether such indexes cover all that a query of the table reads, in its heirs or behind a view. True if that
 * is not known. */
bool xq_indexes_cover(const xq_list *columns, const xq_list *fixed, bool is_filtered);

/* Whether a unique index leaves at most one row of `table` with given values in the columns of `fixed`. */
bool xq_index_singles_out(const xq_table *table, const xq_list *fixed);

/* Whether the column is never null, and has a unique index to itself. */
bool xq_is_indexed_key(const xq_column *column);

/*
 * The key of an index that gives rows in the order of `column`, once `fixed` have one value each; or NULL. Of
 * several, the one that has most of those before it.
 */
const xq_index_part *xq_index_sorting(const xq_column *column, const xq_list *fixed);

/* Whether the column is the first key of an index of any kind. */
bool xq_leads_index(const xq_column *column);

bool xq_has_expression_index(const xq_table *table);

/* The statement that makes an index on `columns`, which are of one table. */
const char *xq_index_statement(apr_pool_t *pool, const xq_list *columns);

#endif
