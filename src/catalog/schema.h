/*
 * What the database holds, as pg_catalog tells it, before any location's rules apply.
 * The store fills one in; catalogs are built from it. No language sees it.
 */
#ifndef XQ_CATALOG_SCHEMA_H
#define XQ_CATALOG_SCHEMA_H

#include "catalog/type.h"

#include <apr_hash.h>

typedef struct xq_attribute {
    const char *name;
    const char *comment; /* from COMMENT ON, or NULL */
    const struct xq_relation *relation;
    /* Of a view: the column that it gives unchanged, which may be another view's. Or NULL. */
    const struct xq_attribute *source;
    bool source_is_read_twice; /* so two columns from that relation may be of different rows */
    int number;                /* attnum */
    const xq_type *type;
    const char *read_as; /* a type to cast it to before any use, or NULL */
    int modifier;        /* the typmod of it or its domain, or -1. That of `money` is numeric(19,2)'s */
    bool holds_varchar;  /* it is stored as varchar[], which is all that its index compares with */
    bool holds_name;     /* it is stored as `name`, or as an array of that */
    bool not_null;
    bool has_default;
    bool generated;        /* PostgreSQL computes it, and refuses a value for it */
    bool lenient;          /* its collation takes some different strings for equal */
    const char *collation; /* quoted and qualified; NULL for the database's own, or none */
} xq_attribute;

/* A primary key, a unique constraint, a unique index or a foreign key. */
typedef struct {
    char kind; /* 'p', 'u', 'i' or 'f' */
    const char *name;
    xq_list *columns; /* of xq_attribute */
    const struct xq_relation *target;
    xq_list *target_columns;
    bool unchecked;    /* NOT VALID: older rows may break it */
    bool of_partition; /* it is stated for a partition, at either end, and stands here for the whole table */
    bool by_period;    /* its last columns are ranges, which need only overlap */
} xq_constraint;

/* These are the bits of pg_trigger's `tgtype`. */
typedef enum {
    XQ_INSERTS = 4,
    XQ_DELETES = 8,
    XQ_UPDATES = 16,
    XQ_ALL_WRITES = XQ_INSERTS | XQ_DELETES | XQ_UPDATES
} xq_write_kind;

typedef struct xq_relation {
    xq_oid oid;
    const char *schema;
    const char *name;
    const char *comment;
    int path_rank;  /* of its schema in the search path, from 1; 0 if it is not there */
    bool inherited; /* other tables inherit from it, and are no partitions */
    bool row_security;
    bool is_view;
    bool unreadable; /* for now: it has no data, or is unlogged on a standby */
    bool has_rules;  /* a DO INSTEAD rule may replace a write */
    bool has_column_grants;
    /* Of a view that no write can pass through: each xq_write_kind that no rule or trigger does instead. */
    unsigned refused_writes;
    bool updatable;      /* it is no materialized view. PostgreSQL says for itself whether a view or a foreign
                            table is */
    xq_list *attributes; /* of xq_attribute, in order */
    xq_list *constraints;             /* of xq_constraint: the primary key first, then by age */
    const struct xq_storage *storage; /* see index.h; NULL for a foreign table, and all but plain views */
} xq_relation;

/* A configuration of text search, such as `english`. */
typedef struct {
    xq_oid oid;
    const char *schema;
    const char *name;
} xq_search_config;

typedef struct {
    xq_list *relations;      /* of xq_relation, by schema and name */
    xq_list *routines;       /* of xq_stored_routine, likewise */
    apr_hash_t *types;       /* xq_oid to xq_type */
    xq_list *search_configs; /* of xq_search_config, those on the search path first */
    /* Collations, quoted and qualified. */
    xq_list *ascii_collations;     /* those to which only ASCII has letters, as to "C" */
    const char *unicode_collation; /* one that knows all letters; NULL if the server has none */
} xq_schema;

#endif
