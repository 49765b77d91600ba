/* The OData service: a request in, an answer out. Nothing here knows of httpd, so a batch can use it too. */
#ifndef XQ_LANG_SERVICE_SERVICE_H
#define XQ_LANG_SERVICE_SERVICE_H

#include "engine/engine.h"
#include "lang/edm/edm.h"
#include "lang/odata/item.h"

/* What is the same for all the requests of a batch. */
typedef struct {
    const xq_edm_model *model;
    const char *root; /* the service's URL, with no final slash */
    bool writes;      /* XQueryWrites is on: entities have ETags, and $metadata promises writes */
    struct xq_odata_writer *writer; /* what writes and batches need of the server */
    /* Append $metadata, as xq_odata_put_metadata does. The server may keep it. */
    void (*put_metadata)(void *context, xq_buffer *out, const char *version, bool as_json);
    void *context;
} xq_odata_host;

typedef struct {
    const char *method;      /* in capitals. A HEAD is answered as a GET, body and all */
    const xq_list *segments; /* of the path below the root: split, and then decoded. None is empty */
    const char *query;       /* as it was sent; or NULL */
    const apr_table_t *headers;
    const char *body; /* terminated; NULL if there is none */
    apr_size_t length;
} xq_odata_request;

/* The first three are settled before anything is drained from the output. */
typedef struct {
    int status;
    const char *content_type; /* NULL if there is no body */
    apr_table_t *headers;     /* the others, without OData-Version */
    xq_output *output;
} xq_odata_response;

/* The system query options. */
typedef enum {
    XQ_OPTION_APPLY,
    XQ_OPTION_COMPUTE,
    XQ_OPTION_SEARCH,
    XQ_OPTION_FILTER,
    XQ_OPTION_ORDERBY,
    XQ_OPTION_SKIP,
    XQ_OPTION_TOP,
    XQ_OPTION_COUNT,
    XQ_OPTION_SELECT,
    XQ_OPTION_EXPAND,
    XQ_OPTION_LEVELS,
    XQ_OPTION_SKIPTOKEN,
    XQ_OPTION_FORMAT,
    XQ_OPTION_ID,
    XQ_OPTIONS
} xq_odata_option_name;

/* One of them. All its members are NULL if it is not given. */
typedef struct {
    const char *text;
    const xq_node *tree;      /* of those that have a grammar */
    const xq_context *source; /* the option of the query string that the tree's offsets are in */
} xq_odata_option;

typedef enum {
    XQ_METADATA_MINIMAL,
    XQ_METADATA_FULL,
    XQ_METADATA_NONE
} xq_odata_metadata;

/* One request while it is being answered. The caller fills in the first five, and zeroes the rest. */
typedef struct {
    const xq_odata_host *host;
    xq_binder *b;      /* whose pool is the call's */
    xq_engine *engine; /* has the binder's error */
    xq_odata_request request;
    xq_odata_response response; /* only its `output` */

    /* Set by xq_odata_open. */
    const char *version;
    xq_odata_option options[XQ_OPTIONS];
    xq_list *aliases;         /* of xq_context, in the order given */
    xq_odata_context context; /* for lowering expressions; has the aliases */

    /* Set by xq_odata_negotiate. */
    xq_odata_metadata metadata;
    xq_edm_form form;

    /* Set by xq_odata_read, if it has given one entity: its canonical URL. */
    const char *entity_url;
} xq_odata_call;

/*
 * answer.c: the course of a request.
 */

/*
 * Answer the request: xq_odata_open, xq_odata_resolve, and then whatever its method and resource call for.
 * On failure the output may hold part of an answer. The caller discards that, and calls xq_odata_report.
 */
bool xq_odata_answer(xq_odata_call *call);

/*
 * Start the response as a 200, and read the version and the options. The request's method becomes that of any
 * X-HTTP-Method, and a POST to `/$query` becomes a GET without that segment.
 */
bool xq_odata_open(xq_odata_call *call);

/* Whether the method is GET or HEAD. */
bool xq_odata_reads(const xq_odata_call *call);

/* Fail with XQ_ERR_METHOD, and set the response's `Allow`. Returns false. */
bool xq_odata_refuse_method(xq_odata_call *call, const char *allowed);

/* Set the response's status and content type by an error, and append {"error": ...} to its output. */
void xq_odata_report(xq_odata_response *response, const xq_error *error);

/* Append $metadata. */
void xq_odata_put_metadata(xq_buffer *out, const xq_odata_host *host, const char *version, bool as_json);

/*
 * options.c: the query options.
 */

/* Give the call an option, and parse it. */
bool xq_odata_set_option(xq_odata_call *call, xq_odata_option_name name, const char *text);

/* Fail if one of XQ_OPTIONS `options` is given that is not `allowed`, which has a bit for each name. */
bool xq_odata_check_options(xq_error *error, const xq_odata_option *options, unsigned allowed,
                            const char *subject);

#define XQ_OPTION_BIT(name) (1U << XQ_OPTION_##name)

/*
 * headers.c: what a request's headers ask for.
 */

/* "4.0", or "4.01" if OData-MaxVersion allows it. */
const char *xq_odata_version(const apr_table_t *headers);

/*
 * Settle the form of a JSON answer by $format and Accept, and set the content type; or fail with
 * XQ_ERR_NOT_ACCEPTABLE. xq_odata_read calls it; a write does so first, so as not to fail late.
 */
bool xq_odata_negotiate(xq_odata_call *call);

/* Whether an If-Match or If-None-Match header is `*`, or has the tag, weak or not. */
bool xq_odata_etag_matches(const char *header, const char *etag);

/* The value of the preference `name`, with or without `odata.`; "" if it has none, and NULL if not stated. */
const char *xq_odata_preference(const xq_odata_call *call, const char *name);

/* Name it in Preference-Applied, as the client spelled it, with `value` unless that is NULL or empty. */
void xq_odata_apply_preference(xq_odata_call *call, const char *name, const char *value);

/*
 * resource.c: what a path leads to.
 */

typedef enum {
    XQ_RESOURCE_ROOT,
    XQ_RESOURCE_METADATA,
    XQ_RESOURCE_BATCH,
    XQ_RESOURCE_MANY, /* entities; or with no `set`, values */
    XQ_RESOURCE_ONE
} xq_odata_resource_kind;

/* A path's last segment, where that is one of these. */
typedef enum {
    XQ_SUFFIX_NONE,
    XQ_SUFFIX_COUNT,
    XQ_SUFFIX_REF,
    XQ_SUFFIX_VALUE,
    XQ_SUFFIX_EACH
} xq_odata_suffix;

typedef struct xq_odata_resource {
    xq_odata_resource_kind kind;
    xq_odata_suffix suffix;

    /* The rest are of MANY and ONE. */
    const xq_edm_set *set; /* if these are entities */
    /*
     * Has a row for each entity or value. From a set onward its sources are the tables of the path, joined;
     * after an array, its elements too. Copy it before adding to it.
     */
    xq_select *select;
    const xq_odata_item *item; /* its `value` is an entity's row, of the last of those tables */
    const xq_list *order;      /* of xq_order: the default order, unless the set's serves */
    const xq_list
        *key;         /* the key by which an entity is addressed: literals, or a parent's columns; or NULL */
    bool is_whole;    /* it cannot be fetched again, so it is not paged */
    bool is_filtered; /* by a `$filter(...)` segment */

    /* What the last link or property was taken from, which is ONE, and that link or property. Or NULL. */
    const struct xq_odata_resource *parent;
    const xq_edm_link *link;
    const xq_edm_property *property;

    /* Of a value that is not a property's: what follows the `#` of its context URL. */
    const char *context;
} xq_odata_resource;

/*
 * Resolve `segments`, which need not be the request's own. It asks the database nothing about rows. Fails
 * with XQ_ERR_UNKNOWN_TABLE for an unknown first name, and with XQ_ERR_NOT_FOUND for a later one.
 */
const xq_odata_resource *xq_odata_resolve(xq_odata_call *call, const xq_list *segments);

/*
 * The segments of a URL, which is absolute, a path from the server's root, or relative to the service's; and
 * in `*query`, if that is given, its query string or NULL. Fails with XQ_ERR_INPUT outside the service.
 */
const xq_list *xq_odata_split_url(xq_odata_call *call, const char *url, const char **query);

/* All of a set. */
xq_odata_resource *xq_odata_entities(xq_binder *b, const xq_edm_set *set);

/* The one of those `entities` that has `key`: a literal for each of the set's. */
xq_odata_resource *xq_odata_entity(xq_binder *b, const xq_odata_resource *entities, const xq_list *key);

/*
 * read.c: answering with a resource.
 */

/*
 * Write MANY or ONE to the response, as the call's options shape it. The status stays as it is, but for a 204
 * for a null and, in a GET or HEAD, a 304. Fails with XQ_ERR_NOT_FOUND if the path passes through no row.
 */
bool xq_odata_read(xq_odata_call *call, const xq_odata_resource *resource);

/* Fail with `kind` if a key on the path is how those of several rows are served. Few keys need a look. */
bool xq_odata_check_unshared(xq_odata_call *call, const xq_odata_resource *resource, xq_error_kind kind);

/* Whether an entity's answer may hold more than its row, so that its ETag earns no 304. */
bool xq_odata_is_tag_partial(const xq_odata_call *call);

/* Fail as xq_odata_read would for its options, but run nothing. A write asks this first. */
bool xq_odata_check_read(xq_odata_call *call, const xq_odata_resource *resource);

#endif
