/*
 * The outline of an aggregation: what its answer holds, in order.
 *
 * A level is the whole, or one GROUP BY. Facets add no level: they are spelled out, each with a copy of what
 * it holds, and become filters. strand.c makes the statement from an outline, and results.c reads its rows by
 * it.
 */
#ifndef XQ_LANG_TQL_OUTLINE_H
#define XQ_LANG_TQL_OUTLINE_H

#include "lang/tql/tql.h"

typedef enum {
    XQ_STEP_OPEN, /* an object for FACETED, or for one facet */
    XQ_STEP_CLOSE,
    XQ_STEP_VALUE,
    XQ_STEP_GROUPS,
    XQ_STEP_ENTITIES
} xq_step_kind;

/* A column of the statement. */
typedef struct {
    xq_list *values; /* of xq_expr, for each strand; NULL if there is no such column */
    int index;
} xq_cell;

typedef struct {
    xq_step_kind kind;
    const char *name;
    const xq_expr *filter; /* of the facets around it within its level, or NULL */
    /* Of a value. */
    const char *function;
    const xq_expr *operand;
    const char *zero; /* what it is over no rows; NULL for null */
    xq_cell cell;
    struct xq_level *level; /* of groups */
    apr_int64_t most;       /* of entities */
} xq_step;

typedef struct xq_level {
    const xq_expr *key; /* NULL for the whole */
    xq_list *steps;     /* of xq_step */
    bool has_children;  /* groups or entities */
    xq_cell label;      /* the key's value */
    xq_cell rank;       /* tells groups apart where equal keys may print differently */
    xq_cell turn;       /* the number of the step that a row is for, from 1; or 0 if it is for the values */
    int only_turn;      /* that number, where it is always the same and so has no cell */
} xq_level;

/* The outline of a list of aggregates. */
xq_level *xq_tql_outline(xq_rows *rows, const xq_node *aggregates);

/* The list of tuples that answers an outline, whose cells it fills in. A tuple ends with entities' records.
 */
const xq_field *xq_tql_strands(xq_rows *rows, xq_level *outline, const char *base);

/* A sink that takes those tuples, and gives the nested answer to `answer`. */
xq_sink *xq_tql_results(xq_binder *b, const xq_level *outline, const xq_field *row, xq_sink *answer);

/* A sink that writes such an answer in a format of rows, with a row for each leaf. */
xq_sink *xq_tql_leaves(xq_binder *b, const xq_format *format, xq_output *output);

#endif
