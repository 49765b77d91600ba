/*
 * Writing one statement: the state that the translator's files share.
 *
 * A SELECT is first opened, as an xq_scope, and put together only at the end. In between, any expression may
 * ask it for one more outer join, or for one more column to be passed out.
 */
#ifndef XQ_SQL_WRITER_H
#define XQ_SQL_WRITER_H

#include "query/bind.h"
#include "sql/translate.h"

/* What the expression that is being written is for. */
typedef enum {
    XQ_TO_GIVE,
    XQ_TO_FILTER,
    XQ_TO_SORT
} xq_purpose;

typedef struct {
    xq_binder binder;
    apr_hash_t *parameters; /* the query's */
    xq_statement *statement;
    apr_hash_t *numbers; /* a literal's address to its SQL, so that one literal is one bind parameter */
    apr_hash_t *nulls;   /* the object id of a type that is not named, to the SQL of its null */
    int aliases;
    int depth;
    int semijoins;     /* the EXISTS written so far in the clauses of the innermost open select */
    apr_size_t effort; /* grows with the work done, which shared subexpressions can make exponential */
    /* What the statement will cost the server; see cost.c. */
    int planned;      /* tables and sub-selects, each as often as the planner goes through it */
    int doublings;    /* of the sub-queries that are open: those that it plans in two ways */
    int correlated;   /* those that it cannot make joins of */
    int nested;       /* and all of them */
    int nodes;        /* of expressions, likewise */
    int alternatives; /* operands of OR */
    apr_size_t copied;
    xq_bulk bulk;
    const xq_expr *growth_limit; /* the literal for $L, once it is used */

    bool branch_known; /* what is being written is read only for rows of the branch that it comes from */

    /* Choosing plans; see plan.h. With none of the first three, each select is written as it stands. */
    bool plans;
    bool cuts_early;  /* a select's limit and offset may be applied to its sources */
    xq_list *advice;  /* in place of those two: gets the statement of each index that would help */
    bool cut_wrongly; /* it turned out that an aggregate or a window function needs all of such a select */
    int inspected;
    xq_purpose purpose;
    const struct xq_scope *aggregating; /* the innermost whose aggregate is being written */
    xq_list *lookups;                   /* one for each use; see lookup.c */
    xq_list *with;                      /* the SQL of each that differs */
    /* What inner lists see of the outermost one, unless that is all of a table; and whether a lookup reads
     * it. */
    const struct xq_scope *outermost_rows;
    bool reads_outermost_rows;
} xq_writer;

/* A column that a block passes out. */
typedef struct {
    const xq_type *type;
    xq_collation collation;
    const char **sql;      /* for each branch; NULL where a branch has no use for it yet */
    const char *reference; /* its name from outside */
} xq_slot;

/* A sub-select in FROM, or a union of them. */
typedef struct {
    const char *alias;
    xq_list *branches;  /* of xq_scope */
    xq_list *slots;     /* of xq_slot */
    apr_hash_t *inners; /* the address of each XQ_EXPR_INNER that it has computed, to its slot's reference */
} xq_block;

/* A source, as one scope knows it. */
typedef struct xq_binding {
    const xq_source *source;
    const char *alias;
    xq_block *block; /* unless it is a table or an array */
    xq_buffer sql;   /* the FROM item, with its outer joins; a block's is written at the end */
    xq_list *joins;
    struct xq_scope *scope;
    const xq_list *ties; /* of xq_tie */
    /* Of a block of groups: the binding that it is joined to, on the condition in `sql`. See grouped.c. */
    const struct xq_binding *parent;
    const struct xq_grouping *grouping;
} xq_binding;

typedef struct xq_scope {
    const struct xq_scope *outer;
    xq_list *bindings; /* of xq_binding */
    xq_buffer clauses; /* from WHERE on */
    bool is_sliced;    /* it has a LIMIT or an OFFSET */

    /* For choosing plans. */
    const xq_select *select;  /* as it is written */
    bool repeats;             /* it may be run more than once */
    bool has_many;            /* it may have more than one row, in all its runs */
    bool is_paged;            /* only its first rows are needed */
    bool is_filtered_outside; /* it is the source of a select that has filters */
    bool is_union;            /* split.c made it one */
    bool is_cut;              /* its sources have lost rows that only its limit or offset would have taken */
    int groupings;
} xq_scope;

xq_writer xq_writer_make(apr_pool_t *pool, apr_hash_t *parameters, xq_error *error);

/* Count work against the limits. False once the writer has failed, for any reason. */
bool xq_writer_spend(xq_writer *w, apr_size_t effort);

/* How a sub-query stands to the select around it. */
typedef enum {
    XQ_JOINED,       /* an EXISTS that every row must pass, or a select that only names values */
    XQ_CORRELATED,   /* it is run for each row */
    XQ_PLANNED_TWICE /* any other EXISTS, which may be run so or be hashed */
} xq_subquery_kind;

/* Call these around the writing of a sub-query, whose SQL came to `length` bytes. They fail the writer past a
 * limit. */
void xq_enter_subquery(xq_writer *w, xq_subquery_kind kind);
void xq_leave_subquery(xq_writer *w, xq_subquery_kind kind, apr_size_t length);

/* Count one node of an expression against the limits. False once the writer has failed, for any reason. */
bool xq_count_node(xq_writer *w, const xq_expr *expr);

/* Whether a block has so many branches that each needs an OFFSET, which has it planned on its own. */
bool xq_is_wide_union(const xq_block *block);

/* Settle $L, once all expressions are written. Fails if a row could take more than XQ_MAX_COMPUTED without
 * it. */
void xq_share_out_growth(xq_writer *w);

/* A new alias that starts with `letter`. */
const char *xq_new_alias(xq_writer *w, char letter);

/* Open a select within `outer`, which may be NULL. Each of `conditions`, in SQL, is a further filter. */
xq_scope *xq_open_scope(xq_writer *w, const xq_scope *outer, const xq_select *select,
                        const xq_list *conditions);

/* Open the select of an EXISTS that every row of `outer` must pass, or must fail. */
xq_scope *xq_open_joined_scope(xq_writer *w, const xq_scope *outer, const xq_select *select);

/* Open a select that refers to no other, and keep its sources as they are. */
xq_scope *xq_open_whole_scope(xq_writer *w, const xq_select *select);

/* Open a block with one branch for each select. */
xq_block *xq_open_block(xq_writer *w, const xq_scope *outer, const xq_list *selects,
                        const xq_list *conditions);

/*
 * The slot that passes `sql[i]` out of each branch i that has one. Branches share slots of one type and
 * collation.
 */
const xq_slot *xq_export(xq_writer *w, xq_block *block, const xq_type *type, xq_collation collation,
                         const char *const *sql);

/* Append the finished SELECT, with `columns` as its select list. */
void xq_put_scope(xq_writer *w, xq_buffer *out, xq_scope *scope, const char *columns);

/* Append a block's finished SELECT or union, with no brackets. */
void xq_put_block(xq_writer *w, xq_buffer *out, const xq_block *block);

/* The SQL by which `scope` reaches a column, an inner value, an element or a position. */
const char *xq_reference(xq_writer *w, const xq_scope *scope, const xq_expr *expr);

/* A null of that type. */
const char *xq_null_sql(xq_writer *w, const xq_type *type);

/* Append an expression that is no row. What is written can stand as an operand without more brackets. */
void xq_put_expr(xq_writer *w, xq_buffer *out, const xq_scope *scope, const xq_expr *expr);

/* The same, where null will count as false. */
void xq_put_filter(xq_writer *w, xq_buffer *out, const xq_scope *scope, const xq_expr *expr);

/* The condition that some `values`, of xq_expr, are together a row of the SELECT `sql`. Their types must have
 * their `=` in one schema. */
const xq_expr *xq_in_sql(xq_writer *w, const xq_list *values, const char *sql);

/* xq_put_expr, as a string. */
const char *xq_expr_sql(xq_writer *w, const xq_scope *scope, const xq_expr *expr);

/* Append " ORDER BY ...", unless `order` is empty. */
void xq_put_order(xq_writer *w, xq_buffer *out, const xq_scope *scope, const xq_list *order);

/* A reading of a field, with no column or parts yet. */
xq_reading *xq_reading_new(apr_pool_t *pool, const xq_field *field);

/* Write the statement of an outermost field. `*writer` is new, and is left as the writing leaves it. */
const xq_reading *xq_write_statement(xq_plan *whole, xq_writer *writer, apr_int64_t cap,
                                     const xq_field *field);

#endif
