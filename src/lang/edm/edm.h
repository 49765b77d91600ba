/* A catalog as OData's Entity Data Model: its names, types, keys and links; and the text of its values. */
#ifndef XQ_LANG_EDM_EDM_H
#define XQ_LANG_EDM_EDM_H

#include "base/json.h"
#include "query/bind.h"

/* What qualifies the names of the model's own types and routines. */
#define XQ_EDM_NAMESPACE "Db"

/*
 * model.c: the model. Like its catalog it never changes once built, and holds nothing that is hidden.
 */

typedef struct xq_edm_set xq_edm_set;

/* A structural property: a table's column, or a field of a complex type. */
typedef struct {
    const char *name;
    const xq_type *type;
    const xq_column *column; /* one of these two */
    const xq_type_field *field;
} xq_edm_property;

/* A navigation property. */
typedef struct xq_edm_link {
    const char *name;
    const xq_link *link;
    const xq_edm_set *target;
    const struct xq_edm_link *partner; /* NULL if the way back is not served */
} xq_edm_link;

/* An entity set and its entity type, which have one name. */
struct xq_edm_set {
    const char *name;
    const xq_table *table;
    xq_list *properties; /* of xq_edm_property, in the table's order */
    xq_list *links;      /* of xq_edm_link */
    xq_list *key;        /* of xq_edm_property; NULL if the rows are numbered instead */
    const char *counter; /* then the name of that number, which is the key: `_row` */
};

typedef struct {
    const char *name;    /* without the namespace */
    xq_list *properties; /* of xq_edm_property */
} xq_edm_complex;

typedef struct {
    apr_pool_t *pool;
    const xq_catalog *catalog;
    xq_list *sets;      /* of xq_edm_set, in the order of their names */
    xq_list *complexes; /* of xq_edm_complex */
    xq_list *routines;  /* for the service, which adds them */
    /* The rest is private. */
    apr_hash_t *names; /* each that the namespace has, to its set if it is one's */
    apr_hash_t *made;  /* a table to its set, and a composite type to its complex type */
} xq_edm_model;

/* The model lives in `pool`, and points into the catalog. */
xq_edm_model *xq_edm_build(apr_pool_t *pool, const xq_catalog *catalog);

/* While the model is not yet shared: claim the identifier nearest to `wanted` that the namespace has free. */
const char *xq_edm_claim_name(xq_edm_model *model, const char *wanted);

/* Likewise: see that the model has the complex types that a value of `type` needs. */
void xq_edm_add_type(xq_edm_model *model, const xq_type *type);

/* Each of these returns NULL, and records no error, if there is none. Names keep their case. */
const xq_edm_set *xq_edm_set_named(const xq_edm_model *model, const char *name);
const xq_edm_set *xq_edm_set_of(const xq_edm_model *model, const xq_table *table);
const xq_edm_complex *xq_edm_complex_of(const xq_edm_model *model, const xq_type *type);
const xq_edm_property *xq_edm_property_named(const xq_list *properties, const char *name);
const xq_edm_property *xq_edm_property_of(const xq_edm_set *set, const xq_column *column);
const xq_edm_link *xq_edm_link_named(const xq_edm_set *set, const char *name);

/* As in xq_attribute; -1 for what is neither a column nor a composite's field. */
static inline int xq_edm_modifier_of(const xq_edm_property *property)
{
    return property->column ? property->column->modifier : property->field ? property->field->modifier : -1;
}

/* Whether a request could make that kind of change to the set's rows, where writes are on. */
static inline bool xq_edm_is_writable(const xq_edm_set *set, xq_write_kind kind)
{
    return set->key && set->table->writable && kind & ~set->table->refused_writes;
}

/*
 * type.c: which Edm type serves each of PostgreSQL's; see docs/odata-service.md.
 */

typedef enum {
    XQ_EDM_STRING,
    XQ_EDM_BOOLEAN,
    XQ_EDM_INT16,
    XQ_EDM_INT32,
    XQ_EDM_INT64,
    XQ_EDM_DECIMAL,
    XQ_EDM_SINGLE,
    XQ_EDM_DOUBLE,
    XQ_EDM_GUID,
    XQ_EDM_DATE,
    XQ_EDM_DATE_TIME_OFFSET,
    XQ_EDM_TIME_OF_DAY,
    XQ_EDM_DURATION,
    XQ_EDM_BINARY
} xq_edm_primitive;

/* The type of an array's innermost elements, as a collection is flat; any other type as it is. */
const xq_type *xq_edm_item_type(const xq_type *type);

/* The primitive type of a value, or of an array's items. It is a string for a composite: ask the model. */
xq_edm_primitive xq_edm_primitive_of(const xq_type *type);

/* The qualified name of a type or of an array's items: `Edm.Int32`, `Db.address`, and a row's `Db.album`. */
const char *xq_edm_type_name(apr_pool_t *pool, const xq_edm_model *model, const xq_type *type);

/* Whether a value is served as a string that is only its text form, with no order or rules of its own. */
bool xq_edm_is_printed(const xq_edm_model *model, const xq_type *type);

/* The type that stands for the primitive type of that name, with or without `Edm.`; or NULL. */
const xq_type *xq_edm_type_named(const char *name);

/*
 * read.c and write.c: primitive values as text. That is the content of a JSON string, a JSON number, `$value`
 * or a key segment: it has no quotes and no prefix.
 */

/*
 * A literal to store in or compare with `type`, which is no array. An integer is an int8 or larger, as
 * xq_read_literal makes it. Fails with XQ_ERR_VALUE unless `text` has OData's form for the type; PostgreSQL
 * is the judge of one that is served as a string.
 */
const xq_expr *xq_edm_read(xq_binder *b, const xq_type *type, const char *text);

/* The style in which values must be decoded for xq_edm_convert. */
extern const xq_style xq_edm_style;

/* What a client has asked of values. */
typedef struct {
    bool quotes_numbers; /* Int64 and Decimal are strings */
    bool has_plain_base64;
} xq_edm_form;

/* Change a decoded value of a primitive `type` to OData's. Any new text is added to `scratch`. */
void xq_edm_convert(xq_value *value, const xq_type *type, xq_edm_form form, xq_buffer *scratch);

/* Append the decoded JSON of an array of a primitive type as a collection. */
void xq_edm_put_collection(xq_buffer *out, const xq_value *array, const xq_type *type, xq_edm_form form,
                           xq_buffer *scratch);

/* Append a converted value as a literal in a URL, percent-encoded. */
void xq_edm_put_literal(xq_buffer *out, const xq_value *value, const xq_type *type);

/*
 * csdl.c and csdl_xml.c: $metadata. It is built as CSDL's JSON, and its XML is made from that.
 */

/* The `tag` of a JSON string in an annotation, where XML has another element for it than `String`. */
enum {
    XQ_CSDL_PROPERTY_PATH = 1,
    XQ_CSDL_ENUM_MEMBER /* of the type that is named like its term, with `Type` after it */
};

/* The document. Its schema is under XQ_EDM_NAMESPACE, and the container in that under `Container`. */
xq_json *xq_csdl_document(apr_pool_t *pool, const xq_edm_model *model, const char *version, bool writes);

/*
 * Add `$Type`, `$Collection` and the facets of `type` to a property, parameter or return type. `modifier` is
 * as in xq_column.
 */
void xq_csdl_add_type(apr_pool_t *pool, const xq_edm_model *model, xq_json *object, const xq_type *type,
                      int modifier);

/* The scale in the `modifier` of a decimal, which may be negative; APR_INT32_MAX if it has none. */
int xq_edm_scale_of(int modifier);

/* Append such a document as XML. It may also have functions, actions and their imports. */
void xq_csdl_put_xml(xq_buffer *out, const xq_json *document);

#endif
