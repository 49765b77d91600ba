/* The SQL functions and procedures that XQueryRoutine exposes. */
#ifndef XQ_CATALOG_ROUTINE_H
#define XQ_CATALOG_ROUTINE_H

#include "catalog/catalog.h"

/* A parameter, or a column of a result. */
typedef struct {
    const char *name; /* `p1`, `p2` and so on for a parameter that has none */
    const char *sql;  /* its quoted name; NULL if it has none */
    const xq_type *type;
    const char *declared; /* the type that it is declared as, if it is served as another; else NULL */
    bool is_input;
    bool is_output;
    bool is_variadic;
    bool has_default;
} xq_argument;

/* A function or a procedure, as pg_catalog tells it. */
typedef struct {
    const char *schema;
    const char *name;
    const char *signature; /* as PostgreSQL prints it */
    const char *comment;
    int path_rank; /* as in xq_relation */
    bool is_procedure;
    bool is_volatile;
    bool returns_set;
    xq_list *arguments;          /* of xq_argument, in order */
    const xq_relation *relation; /* whose rows it returns, or NULL */
    const xq_argument *value;    /* what it returns, if that is neither rows, outputs nor void */
    const char *flaw;            /* why it cannot be served, or NULL */
} xq_stored_routine;

typedef enum {
    XQ_RETURNS_NOTHING,
    XQ_RETURNS_VALUE,   /* the one column of `table` */
    XQ_RETURNS_COLUMNS, /* those of `table` */
    XQ_RETURNS_ROWS     /* of `table`, which is one of the catalog's */
} xq_result_kind;

/*
 * Routines of one schema and name are all functions with one kind of result, and the names of a call's
 * parameters fit only one of them.
 */
typedef struct {
    xq_name schema;
    xq_name name;
    const char *sql; /* quoted and qualified */
    const xq_stored_routine *stored;
    bool is_function;    /* it changes nothing, and has a result */
    xq_list *parameters; /* of xq_argument: the inputs */
    xq_result_kind result;
    /* Unless the result is a table's rows, this has no key or links, and is in no catalog. */
    const xq_table *table;
    const xq_list *outputs; /* of xq_argument: one for each column of such a table */
    const xq_column *place; /* of such a table: a column that no request can name, which counts the rows */
} xq_routine;

#endif
