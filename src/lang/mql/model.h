/* The catalog as MQL's types and properties. */
#ifndef XQ_LANG_MQL_MODEL_H
#define XQ_LANG_MQL_MODEL_H

#include "lang/mql/key.h"

typedef enum {
    XQ_MQL_ROWS,    /* a table's */
    XQ_MQL_OBJECTS, /* `/type/object`: a clause with no type */
    XQ_MQL_VALUES,  /* `/type/int` and the like, which have no objects */
    XQ_MQL_DOMAINS, /* the rest are the schema's */
    XQ_MQL_TYPES,
    XQ_MQL_PROPERTIES,
    XQ_MQL_EXTENSIONS,
    XQ_MQL_API_KEYS /* no type of the language: where `api_key_names` come from */
} xq_mql_family;

/* Compare two by `id`, not by address. */
typedef struct {
    const char *id; /* with the schema's own name */
    xq_mql_family family;
    const xq_table *table; /* for XQ_MQL_ROWS */
    const xq_column *name; /* its name column, or NULL */
} xq_mql_type;

/* An id, type or qualified property with a domain's alias replaced by its schema's name. */
const char *xq_mql_canonical(const xq_mql *m, const char *id);

/* Whether a table is a type, for which it needs a primary key and a name. */
bool xq_mql_is_type(const xq_table *table);

/* The type of a table; NULL if it is none. */
const xq_mql_type *xq_mql_table_type(const xq_mql *m, const xq_table *table);

/* The types of all tables, in the order of their ids. */
xq_list *xq_mql_table_types(const xq_mql *m);

/* The type with that id, in any spelling; or NULL. Records no error. */
const xq_mql_type *xq_mql_find_type(const xq_mql *m, const char *id);

/* The same, but fails with "Unable to load schema for". */
const xq_mql_type *xq_mql_bind_type(xq_mql *m, const xq_mql_path *path, const char *id);

/*
 * The type of the clause at `path`, to which no link leads: by its `type`, `id` or `guid` literal or its
 * first qualified property, else `/type/object`. Keys that it does not understand are passed over. Fails for
 * a `type` that does not exist.
 */
const xq_mql_type *xq_mql_clause_type(xq_mql *m, const xq_mql_path *path, const xq_json *clause);

typedef enum {
    XQ_MQL_ID,
    XQ_MQL_GUID,
    XQ_MQL_NAME,
    XQ_MQL_TYPE_LINK,
    XQ_MQL_COLUMN,
    XQ_MQL_LINK,
    XQ_MQL_SCHEMA, /* a property of a schema object */
    XQ_MQL_VALUE,  /* these two are keys of a value clause, and no xq_mql_find_property gives them */
    XQ_MQL_LANG
} xq_mql_property_kind;

typedef struct {
    xq_mql_property_kind kind;
    const xq_mql_type *origin; /* the type that it starts from, `!` considered */
    const xq_mql_type *target; /* the type of a clause on it; NULL if it gives values */
    bool unique;
    const xq_column *column;
    const xq_link *link; /* in the direction in which it is followed */
    const struct xq_mql_schema_property *schema;
    bool reversed;
} xq_mql_property;

/* Whether `key` is a property, in a clause of `type`; fills in `property`, and records no error. */
bool xq_mql_find_property(const xq_mql *m, const xq_mql_type *type, const xq_mql_key *key,
                          xq_mql_property *property);

/* The same, but fails with the reason why it is none. `path` is the key's. */
bool xq_mql_bind_property(xq_mql *m, const xq_mql_path *path, const xq_mql_type *type, const xq_mql_key *key,
                          xq_mql_property *property);

/* Whether a bare name, where it is no property, spells a feature that only Freebase's graph had. */
bool xq_mql_is_of_graphs(const char *name);

/* Fail with "Type T does not have property P". Returns false. */
bool xq_mql_fail_property(xq_mql *m, const xq_mql_path *path, const char *type, const char *property);

/* The names of a type's own properties: a table's columns, and then its links by their listed names. */
xq_list *xq_mql_property_names(const xq_mql *m, const xq_mql_type *type);

/* Append the guid of an id, and find the id of a guid: NULL if no id gives it. */
void xq_mql_put_guid(xq_buffer *out, const char *id, apr_size_t length);
const char *xq_mql_guid_id(apr_pool_t *pool, const char *guid);

/* Whether a byte is, or is part of, a word character of `~=`. */
static inline bool xq_mql_is_word_byte(char c)
{
    return (c & 0x80) || (c >= '0' && c <= '9') || ((c | 0x20) >= 'a' && (c | 0x20) <= 'z');
}

#endif
