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

/* A name for languages that go by labels. One that has lost its label goes by its exact spelling. */
static inline const char *xq_name_word(const xq_name *name)
{
    return name->label ? name->label : name->exact;
}

typedef struct {
    xq_name name;
    const char *comment;
    const xq_table *table;
    const char *sql; /* quoted */
    const xq_type *type;
    const char *read_as; /* these two are as in xq_attribute */
    int modifier;
    int number; /* attnum; 0 for a column that is not stored */
    bool holds_varchar;
    bool holds_name;
    bool not_null;
    bool has_default;
    bool generated;
    bool is_computed; /* by a view, each time that it is read */
    bool lenient;     /* these two are as in xq_attribute */
    const char *collation;
} xq_column;

/* What a link is known from. */
typedef enum {
    XQ_BY_FOREIGN_KEY,
    XQ_BY_DIRECTIVE,
    XQ_BY_PARTITION, /* a foreign key of some partitions */
    XQ_BY_VIEW,      /* the source of a view's column */
    XQ_BY_GUESS,
    XQ_BY_JOIN_TABLE
} xq_link_basis;

/* The names that a link may have, best first. */
enum {
    XQ_DECLARED_NAME,
    XQ_OWN_NAME,
    XQ_SECOND_NAME,
    XQ_SPARE_NAME, /* given only to a link that has no other */
    XQ_LINK_NAMES
};

/*
 * How a link holds a name. The answers of version 0.1 must not change, so a name that it did not give is
 * `extra`: it is tried after all others, and wildcards and default fields pass it over.
 */
typedef enum {
    XQ_NOT_HELD,
    XQ_HELD,
    XQ_HELD_EXTRA
} xq_hold;

/* One direction of a relation between two tables. */
typedef struct xq_link {
    xq_name names[XQ_LINK_NAMES]; /* `exact` is NULL where it has none */
    xq_hold holds[XQ_LINK_NAMES];
    xq_link_basis basis;
    const char *constraint; /* the name of its foreign key, or NULL */
    const xq_table *origin;
    const xq_table *target;
    xq_list *origin_columns; /* of xq_column, paired with the next */
    xq_list *target_columns;
    /* Across a join table, in place of columns: the link to that table, and the one onward from it. */
    const struct xq_link *steps[2];
    bool by_period; /* as in xq_constraint */
    bool is_first;  /* of the two directions, the one from the columns that refer */
    bool forward;   /* it is the first, and leads to one row */
    bool plural;
    bool extra;      /* version 0.1 lacked it and no directive states it, so all its names are extra */
    bool enforced;   /* a foreign key of the whole table stands behind it */
    bool total;      /* forward, with no column that can be null */
    bool may_dangle; /* forward, and its target may be missing or hidden though no column is null */
    const struct xq_link *reverse;
} xq_link;

/* What a table's key is known from. */
typedef enum {
    XQ_NO_KEY,
    XQ_PRIMARY_KEY,
    XQ_UNIQUE_CONSTRAINT,
    XQ_DECLARED_KEY,
    XQ_UNIQUE_INDEX /* version 0.1 took none for a key */
} xq_key_basis;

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
    const char *comment;
    xq_oid oid;
    int path_rank;     /* as in xq_relation */
    xq_list *columns;  /* of xq_column, in order */
    xq_list *links;    /* of xq_link; those of foreign keys come first, forward and then reverse */
    xq_list *key;      /* of xq_column: what the identity is made from. NULL without identity */
    xq_list *identity; /* of xq_identity_part. NULL without identity */
    xq_list *leaves;   /* of xq_column: the identity's plain values, links followed, in order */
    xq_key_basis key_basis;
    bool writable;           /* it has an identity, and PostgreSQL can change its rows */
    bool has_rules;          /* as in xq_relation */
    unsigned refused_writes; /* as in xq_relation */
    bool has_column_grants;
    bool is_view;
    bool unreadable;                  /* for now, so searches leave it out */
    const struct xq_storage *storage; /* as in xq_relation */
    const xq_column *search;          /* the tsvector that XQuerySearch names, or NULL */
    xq_oid search_config;             /* its configuration; 0 for the database's default */

    /*
     * Of an inheritance parent, whose keys cover only its own rows and not its children's: a column that no
     * request can name, with the `oid` of the table that each row is in. NULL for any other table.
     */
    const xq_column *heir;
    xq_type row_type;
};

/* Whether a constraint gives the table its key. */
static inline bool xq_has_stated_key(const xq_table *table)
{
    return table->key_basis == XQ_PRIMARY_KEY || table->key_basis == XQ_UNIQUE_CONSTRAINT;
}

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
    xq_list *routines;       /* of xq_routine, by schema and name */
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

/* SCHEMA.TABLE[(COLUMN,...)], as a directive names it. */
typedef struct {
    const char *text;
    const char *schema;
    const char *table;
    xq_list *columns; /* of names; NULL if none is given */
} xq_table_columns;

/* Read that form, in which a name may be in double quotes. False if `text` has another. */
bool xq_table_columns_parse(apr_pool_t *pool, const char *text, xq_table_columns *parsed);

/* An XQueryLink. Either name may be NULL. */
typedef struct {
    xq_table_columns from;
    xq_table_columns to;
    const char *name;
    const char *reverse;
} xq_declared_link;

/* An XQuerySearch. */
typedef struct {
    xq_table_columns column;
    const char *config; /* NULL if none is given */
} xq_declared_search;

/* What a location's directives say about its catalog. A pattern matches an exact name or a label. */
typedef struct {
    const xq_list *exposed; /* of xq_pattern; NULL for everything */
    const xq_list *hidden;
    const xq_list *keys;     /* of xq_table_columns; a later one for a table replaces an earlier */
    const xq_list *links;    /* of xq_declared_link */
    const xq_list *routines; /* of xq_pattern; NULL for none */
    const xq_list *searches; /* of xq_declared_search; a later one for a table replaces an earlier */
    bool guesses_links;
    bool has_flat_identities; /* each part of an identity is a column of the table itself */
    bool keeps_id_columns;    /* a unique index is no key for a table that has a column `id` */
} xq_catalog_rules;

/* Build a catalog. It lives in `pool`, and points into `schema` and `rules`' texts. */
const xq_catalog *xq_catalog_build(apr_pool_t *pool, const xq_schema *schema, const xq_catalog_rules *rules);

/* The type with that object id, or NULL. */
const xq_type *xq_catalog_type(const xq_catalog *catalog, xq_oid oid);

/* The best name that a link answers to. Every link has one. */
const xq_name *xq_link_name(const xq_link *link);

/* The same, but NULL if all its names are extra. */
const xq_name *xq_link_usual_name(const xq_link *link);

/* Whether rows can be added along a link, by setting the columns of its forward direction. */
static inline bool xq_link_is_writable(const xq_link *link)
{
    return link->forward || link->reverse->forward;
}

#endif
