/* PostgreSQL's types, as far as queries need to tell them apart. A domain is its base type. */
#ifndef XQ_CATALOG_TYPE_H
#define XQ_CATALOG_TYPE_H

#include "base/list.h"

typedef unsigned int xq_oid;

/* The object ids of the built-in types, which are the same in every database. */
enum {
    XQ_OID_BOOL = 16,
    XQ_OID_BYTEA = 17,
    XQ_OID_CHAR = 18,
    XQ_OID_NAME = 19,
    XQ_OID_INT8 = 20,
    XQ_OID_INT2 = 21,
    XQ_OID_INT4 = 23,
    XQ_OID_TEXT = 25,
    XQ_OID_JSON = 114,
    XQ_OID_FLOAT4 = 700,
    XQ_OID_FLOAT8 = 701,
    XQ_OID_MONEY = 790,
    XQ_OID_BPCHAR = 1042,
    XQ_OID_VARCHAR = 1043,
    XQ_OID_DATE = 1082,
    XQ_OID_TIME = 1083,
    XQ_OID_TIMESTAMP = 1114,
    XQ_OID_TIMESTAMPTZ = 1184,
    XQ_OID_INTERVAL = 1186,
    XQ_OID_TIMETZ = 1266,
    XQ_OID_NUMERIC = 1700,
    XQ_OID_UUID = 2950,
    XQ_OID_TSVECTOR = 3614,
    XQ_OID_JSONB = 3802
};

typedef enum {
    XQ_UNTYPED, /* a literal or parameter that takes the type of what it meets */
    XQ_BOOLEAN,
    XQ_INTEGER, /* the three kinds of number are in the order in which they widen */
    XQ_DECIMAL,
    XQ_FLOAT,
    XQ_TEXT,
    XQ_ENUM,
    XQ_DATE,
    XQ_TIME,
    XQ_DATETIME,
    XQ_DURATION,
    /* From here to XQ_OPAQUE, PostgreSQL is the judge of what text is a value. */
    XQ_UUID,
    XQ_BYTES,
    XQ_DOCUMENT, /* json or jsonb */
    XQ_ARRAY,
    XQ_RANGE,
    XQ_COMPOSITE,
    XQ_OPAQUE, /* any other: it has a text form, and may have an order */
    XQ_ROW     /* a row of a table; as a value, its identity */
} xq_kind;

/* The coarser classes of the languages that do not name types. Values of one family can meet. */
typedef enum {
    XQ_FAMILY_ANY, /* an untyped null or literal */
    XQ_FAMILY_NUMBER,
    XQ_FAMILY_TEXT, /* all that is written as a string and has no family of its own */
    XQ_FAMILY_TIME,
    XQ_FAMILY_DURATION,
    XQ_FAMILY_BOOLEAN,
    XQ_FAMILY_CONTAINER, /* JSON, arrays and bytea */
    XQ_FAMILY_IDENTITY
} xq_family;

/* A field of a composite, or a bound of a range. */
typedef struct {
    const char *name;
    const struct xq_type *type;
    xq_oid oid;            /* of the type that it is stored as, which may be a domain */
    const char *read_as;   /* a type to cast it to before any use, or NULL */
    const char *collation; /* these two are as in xq_attribute */
    bool lenient;
    int modifier; /* these two likewise */
    bool holds_name;
} xq_type_field;

/* There is one xq_type for each type of a catalog, so pointers can be compared. */
typedef struct xq_type {
    xq_kind kind;
    xq_oid oid;
    xq_oid array_oid;              /* of a type that goes unnamed: that of its arrays */
    const char *sql;               /* the name to cast to, with no length or scale */
    const char *operators;         /* the quoted schema of its comparisons; NULL for pg_catalog */
    bool ordered;                  /* it has equality and an order, by which it both filters and sorts */
    bool decoded;                  /* its binary form is read here; any other type is fetched as text */
    char delimiter;                /* between such values in an array's text; 0 for a comma */
    const xq_list *labels;         /* of an enum, in order */
    const struct xq_type *element; /* of an array; itself an array, where that is a domain */
    const struct xq_table *table;  /* of a row */
    const xq_list *fields; /* of xq_type_field: a composite's; `lower` and `upper` of a range or multirange */
    bool is_of_relation;   /* it is the composite that a table or view defines */
} xq_type;

extern const xq_type xq_type_untyped, xq_type_boolean, xq_type_int2, xq_type_int4, xq_type_int8;
/* An integer of any size: a `numeric` that is known to have no fraction. */
extern const xq_type xq_type_bignum;
extern const xq_type xq_type_numeric, xq_type_float4, xq_type_float8, xq_type_text, xq_type_bpchar;
extern const xq_type xq_type_date, xq_type_time, xq_type_timetz, xq_type_timestamp, xq_type_timestamptz,
    xq_type_interval;
extern const xq_type xq_type_uuid, xq_type_bytea, xq_type_json, xq_type_jsonb;
/* A value from inside a document: a `jsonb` that is never JSON's null, and is read as what it meets. */
extern const xq_type xq_type_member;

/* The type above that serves for `oid` (`varchar` and `name` are text, `money` is numeric), or NULL. */
const xq_type *xq_type_builtin(xq_oid oid);

/* The type of arrays of `element`. Such a type is new, so compare its `element`. */
const xq_type *xq_type_array(apr_pool_t *pool, const xq_type *element);

static inline bool xq_type_is_number(const xq_type *type)
{
    return type->kind >= XQ_INTEGER && type->kind <= XQ_FLOAT;
}

/* Whether this module cannot tell what text is a value of the type. */
static inline bool xq_type_is_opaque(const xq_type *type)
{
    return type->kind >= XQ_UUID && type->kind <= XQ_OPAQUE;
}

/* Whether it is text or an array of text, and so has a collation. */
static inline bool xq_type_is_collatable(const xq_type *type)
{
    while (type->element) {
        type = type->element;
    }
    return type->kind == XQ_TEXT;
}

/* What stands between the elements in the text of an array of `element`. */
static inline char xq_type_delimiter(const xq_type *element)
{
    return element->delimiter ? element->delimiter : ',';
}

/*
 * The object id by which statements give a type, or 0 if they give its name. A role may use an enum, range or
 * composite of a schema in which it may name nothing.
 */
xq_oid xq_type_unnamed(const xq_type *type);

/* Whether two types are one. */
static inline bool xq_type_is(const xq_type *type, const xq_type *other)
{
    return type == other || (type->element && type->element == other->element);
}

/* Whether equal values of a type always print alike, which 1.0 and 1.00, or citext's A and a, do not. */
bool xq_type_prints_one_way(const xq_type *type);

xq_family xq_family_of(const xq_type *type);

/* "number", "text" and so on. */
const char *xq_family_name(xq_family family);

/* The name of a kind: `integer`, `enum`, `identity`. It is `opaque` for all that xq_type_is_opaque covers. */
const char *xq_kind_name(xq_kind kind);

/* The name that PostgreSQL has for a type, without its schema. */
const char *xq_type_short_name(const xq_type *type);

/* How SQL spells the comparison `sign`, such as "<=", between values of two types, whatever the search path.
 */
const char *xq_operator_sql(apr_pool_t *pool, const char *sign, const xq_type *left, const xq_type *right);

/* The name, with an enum's labels or an identity's parts: `identity(identity(text), text)`. */
const char *xq_type_describe(apr_pool_t *pool, const xq_type *type);

#endif
