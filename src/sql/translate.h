/*
 * The translator: a query object in, SQL and a plan for reading its rows out.
 *
 * Each outermost list is one statement, whatever it holds. It has one row for each item of each list, in the
 * answer's order: an item's own row comes first, and then the rows of the lists inside it.
 */
#ifndef XQ_SQL_TRANSLATE_H
#define XQ_SQL_TRANSLATE_H

#include "query/change.h"
#include "query/query.h"

typedef struct {
    const char *sql;
    xq_list *values;          /* the text of each bind parameter; NULL for null */
    xq_list *literals;        /* the xq_expr that each came from */
    apr_array_header_t *oids; /* of xq_oid: the type of each, or 0 where the SQL names it */
    xq_list *types;           /* the xq_type in which each column of the result should arrive */
    bool is_brief;            /* it cannot write, and only a lock can make it take long */
} xq_statement;

/* In a statement with more than one list, this column says whose row each is. */
enum {
    XQ_LIST_COLUMN = 0
};

/* Where one field is found in the rows. A column that is not needed is -1. */
typedef struct {
    const xq_field *field;
    const int *columns;   /* a value's one column, or an identity's leaves */
    const xq_type *plain; /* that one column's type, if the value has no hook */
    int selector;         /* the column with a record's condition, or a choice's branch */
    xq_list *parts; /* of xq_reading: for the fields; or for a list's item, and then any keys of its page */
    /* The rest describe a list. */
    const xq_statement *statement; /* of an outermost list */
    int number; /* what its rows have in XQ_LIST_COLUMN. Lists are numbered as they open, from 0 */
    int last;   /* the number of the last list inside it, at any depth; its own if there is none */
} xq_reading;

typedef struct {
    xq_list *statements; /* of xq_statement, in the order in which their rows are needed */
    const xq_reading *root;
    bool may_pass_cap; /* some list has no limit within the query's `cap` */
    xq_list *advice;   /* only for xq_advise */
} xq_plan;

/* Fails with XQ_ERR_VALUE for a parameter that does not convert, and XQ_ERR_LIMIT for too large a query. */
const xq_plan *xq_translate(apr_pool_t *pool, const xq_query *query, xq_error *error);

/* Add to `advice` the CREATE INDEX statement of each index that would help the query, unless it is there. */
void xq_advise(const xq_query *query, xq_list *advice);

/*
 * change.c: translating the statements of a write.
 */

/* The statement for a change. `parameters` is as in xq_query. Fails as xq_translate does. */
const xq_statement *xq_translate_change(apr_pool_t *pool, const xq_change *change, apr_hash_t *parameters,
                                        xq_error *error);

#endif
