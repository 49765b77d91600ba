/*
 * The tables, columns, links and identities that one location may see.
 *
 * What is hidden or not exposed is absent, and so is every link and identity part that would pass through
 * it. A language may therefore walk a catalog freely. A catalog never changes once built.
 */
#ifndef XQ_CATALOG_CATALOG_H
#define XQ_CATALOG_CATALOG_H

#include "catalog/schema.h"

typedef struct xq_table xq_table;

/* The spellings of one name. */
typedef struct {
    const char *exact; /* as in the database */
    const char *label; /* xq_name_label's form; NULL when two would share it, so that neither has it */
    const char *loose; /* xq_name_loose's form of the label */
} xq_name;

/* All three spellings of `exact`. */
xq_name xq_name_make(apr_pool_t *pool, const char *exact);

typedef struct {
    xq_name name;
    const xq_table *table;
    const char *sql; /* quoted */
    const xq_type *type;
    const char *read_as; /* as in xq_attribute */
    bool not_null;
    bool generated;
    bool lenient; /* these two are as in xq_attribute */
    const char *collation;
} xq_column;

/* One direction of a foreign key. */
typedef struct xq_link {
    /* Its own name, then its other one (`exact` is NULL if it has none). `usable` tells which it answers to.
     */
    xq_name names[2];
    bool usable[2];
    const xq_table *origin;
    const xq_table *target;
    xq_list *origin_columns; /* of xq_column, paired with the next */
    xq_list *target_columns;
    bool forward; /* the origin holds the foreign key */
    bool plural;
    bool total;      /* forward, with no column that can be null */
    bool may_dangle; /* forward, and its target may be missing or hidden by a policy though no column is null
                      */
    const struct xq_link *reverse;
} xq_link;

/* Either a column, or a forward link that stands for its target's identity. */
typedef struct {
    const xq_column *column;
    const xq_link *link;
} xq_identity_part;

struct xq_table {
    xq_name schema;
    xq_name name;       /* its label is unique within the schema */
    const char *entity; /* the label that finds it with no schema given; NULL if there is none */
    const char *pascal; /* the name in PascalCase */
    const char *sql;    /* quoted and qualified */
    xq_oid oid;
    int path_rank;     /* as in xq_relation */
    xq_list *columns;  /* of xq_column, in order */
    xq_list *links;    /* of xq_link, the forward ones first */
    xq_list *key;      /* of xq_column: what the identity is made from. NULL without identity */
    xq_list *identity; /* of xq_identity_part. NULL without identity */
    xq_list *leaves;   /* of xq_column: the identity's plain values, links followed, in order */
    bool has_primary_key;
    bool writable;  /* it has an identity, and PostgreSQL can change its rows */
    bool has_rules; /* as in xq_relation */

    /*
     * Of an inheritance parent, whose keys cover only its own rows and not its children's: a column that no
     * request can name, with the `oid` of the table that each row is in. NULL for any other table.
     */
    const xq_column *heir;
    xq_type row_type;
};

/* Something about a catalog that its administrator should hear of. */
typedef struct {
    enum {
        XQ_FINDING_REMARK, /* it may be meant, so it is not logged */
        XQ_FINDING_WARNING,
        XQ_FINDING_FAULT /* a directive does not do what it says */
    } severity;
    const char *text;
} xq_finding;

typedef struct {
    const xq_schema *schema; /* for its types alone */
    xq_list *tables;         /* of xq_table, by schema and name */
    apr_hash_t *entities;    /* `entity` to xq_table */
    xq_list *findings;       /* of xq_finding */
    xq_list *withheld; /* the exact names of what is hidden, only to keep them out of PostgreSQL's messages */
} xq_catalog;

/* A rule of XQueryExpose or XQueryHide. Each part may hold `*`; `column` is NULL for a whole table. */
typedef struct {
    const char *schema;
    const char *table;
    const char *column;
} xq_pattern;

/* Read SCHEMA.TABLE[.COLUMN], in which a part may be in double quotes. NULL if it has another form. */
xq_pattern *xq_pattern_parse(apr_pool_t *pool, const char *text);

/*
 * Build the catalog of what matches one of `exposed` (everything, if that is NULL) and none of `hidden`;
 * both are lists of xq_pattern. A pattern matches a name's exact spelling or its label.
 * The result lives in `pool`, and points into `schema`.
 */
const xq_catalog *xq_catalog_build(apr_pool_t *pool, const xq_schema *schema, const xq_list *exposed,
                                   const xq_list *hidden);

/* The type with that object id, or NULL. */
const xq_type *xq_catalog_type(const xq_catalog *catalog, xq_oid oid);

/* The first name that a link answers to, or NULL. */
const xq_name *xq_link_name(const xq_link *link);

#endif
