/* The part of the query object that writes: one statement that looks at, locks or changes rows. */
#ifndef XQ_QUERY_CHANGE_H
#define XQ_QUERY_CHANGE_H

#include "query/bind.h"

typedef enum {
    XQ_LOOK, /* changes nothing, and needs no `row` */
    XQ_LOCK, /* nobody else may change or delete the rows until the transaction ends */
    XQ_INSERT,
    XQ_UPDATE,
    XQ_DELETE
} xq_action;

typedef struct {
    const xq_column *column;
    const xq_expr *value;
} xq_assignment;

/*
 * The action is taken once for each row of `select`, whose sources are all tables. `row` is one of them; for
 * an insert it is the new row, which only `results` may use. An insert, update or delete cannot follow a link
 * from `row`: use xq_has_identity and xq_own_identity.
 */
typedef struct {
    xq_action action;
    xq_select *select;
    const xq_expr *row;
    xq_list *assignments; /* of xq_assignment; an insert gives other columns their defaults */
    xq_list *results;     /* of text xq_expr: what comes back for each row, as it is afterwards. With none, a
                             write tells nothing */
    const xq_expr *procedure;  /* of a look: a call to make in its place, whose outputs are the results */
    const xq_context *context; /* what to add to the trail if PostgreSQL refuses it; or NULL */
} xq_change;

/* A change to rows of `table`; or, if that is NULL, one with no sources yet. */
xq_change *xq_change_new(xq_binder *b, xq_action action, const xq_table *table);

/* Give a column a value, in place of any given before. A generated column is left to PostgreSQL. */
bool xq_assign(xq_binder *b, xq_change *change, const xq_column *column, const xq_expr *value);

/* What an update assigns to give a column its default. It is no value for any other use. */
const xq_expr *xq_default(xq_binder *b, const xq_type *type);

/* A field of a composite column, as a column that an update may assign, and that nothing can read. */
const xq_column *xq_field_to_assign(apr_pool_t *pool, const xq_column *column, const xq_type_field *field);

/* A weak entity tag, quoted, for the columns of `row` that the catalog shows; null if there is no row. */
const xq_expr *xq_row_tag(xq_binder *b, const xq_expr *row);

/* Whether the role may select every column that a tag of the table's rows is made of. */
const xq_expr *xq_may_read_tag(xq_binder *b, const xq_table *table);

/* The value that a list of xq_assignment gives a column, or NULL. */
const xq_expr *xq_assigned(const xq_list *assignments, const xq_column *column);

/* Add a value to the results as PostgreSQL prints it, so `t` or `f` for a boolean; or each leaf of a row. */
bool xq_give_back(xq_binder *b, xq_change *change, const xq_expr *value);

/* Whether `row` has that identity. It is one look into each key's index, whatever the statistics say. */
const xq_expr *xq_has_identity(xq_binder *b, const xq_expr *row, const xq_expr *identity);

/*
 * Whether `row` has the key that `assignments` would give the row with that identity. For a new row
 * `identity` is NULL, and they must set all of the key.
 */
const xq_expr *xq_has_key_after(xq_binder *b, const xq_expr *row, const xq_expr *identity,
                                const xq_list *assignments);

/*
 * Text that tells `row` from another with its key, until either is changed: where it is stored or, for a
 * relation that `is_stored` nowhere, what it holds.
 */
const xq_expr *xq_row_version(xq_binder *b, const xq_expr *row, bool is_stored);

/* Whether this transaction wrote a table's `row`; and a number that grows with the statement that did. */
const xq_expr *xq_is_fresh(xq_binder *b, const xq_expr *row);
const xq_expr *xq_written_at(xq_binder *b, const xq_expr *row);

/*
 * `condition`, which also leaves a trace if `row` passes it. PostgreSQL tests a table's policies first, so
 * the trace shows that they let the row through.
 */
const xq_expr *xq_leave_trace(xq_binder *b, const xq_expr *row, const xq_expr *condition);

/* Wipe the trace, and give back null if there was none. */
void xq_take_trace(xq_binder *b, xq_change *look);

/* The identity of `row`, by sub-queries in place of joins. */
const xq_expr *xq_own_identity(xq_binder *b, const xq_expr *row);

/*
 * Whether `row` has one of the identities, which are as for xq_in_identities and as xq_give_back gave them.
 * Unlike that, it cannot use an index, but stays cheap in a select that runs once for each of many parents.
 */
const xq_expr *xq_is_among(xq_binder *b, const xq_expr *row, const xq_list *columns);

/* NaN and the infinities, as values of a decimal or float type. */
const xq_list *xq_non_finite(xq_binder *b, const xq_type *type);

/* An array without what a style that `hides_non_finite` does not show: its bounds, and NaN and the
 * infinities. */
const xq_expr *xq_array_as_shown(xq_binder *b, const xq_expr *array);

#endif
