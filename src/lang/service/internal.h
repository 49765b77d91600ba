/* What the files that read share. */
#ifndef XQ_LANG_SERVICE_INTERNAL_H
#define XQ_LANG_SERVICE_INTERNAL_H

#include "lang/odata/odata.h"
#include "lang/service/service.h"

/* The options that choose rows, and those that also order and cut them; and those that shape an item. */
#define XQ_OPTIONS_THAT_CHOOSE (XQ_OPTION_BIT(FILTER) | XQ_OPTION_BIT(SEARCH) | XQ_OPTION_BIT(COMPUTE))
#define XQ_OPTIONS_OF_LISTS                                                                                  \
    (XQ_OPTIONS_THAT_CHOOSE | XQ_OPTION_BIT(ORDERBY) | XQ_OPTION_BIT(SKIP) | XQ_OPTION_BIT(TOP)              \
     | XQ_OPTION_BIT(COUNT))
#define XQ_OPTIONS_OF_ITEMS (XQ_OPTION_BIT(SELECT) | XQ_OPTION_BIT(EXPAND))

/*
 * options.c.
 */

/* Add the options and aliases of a query string to the call's. They are parsed once all have been read. */
bool xq_odata_read_options(xq_odata_call *call, const char *query);
bool xq_odata_parse_options(xq_odata_call *call);

/* The XQ_OPTIONS options in the brackets of an XQ_ODATA_EXPANSION, which is part of `source`. */
xq_odata_option *xq_odata_nested_options(xq_binder *b, const xq_node *expansion, const xq_context *source);

/* Apply those of `options` that transform, choose and order rows. */
bool xq_odata_arrange(xq_odata_rows *rows, const xq_odata_option *options);

/* The value of $top, $skip or $levels, or `otherwise`; and whether $count is true. */
int xq_odata_number_of(const xq_odata_option *option, int otherwise);
bool xq_odata_wants_count(const xq_odata_option *options);

/* Append `name=value&`, percent-encoded, for each of the `wanted` options that is given, and for each alias.
 */
void xq_odata_put_options(xq_buffer *out, const xq_odata_call *call, const xq_odata_option *options,
                          unsigned wanted);

/*
 * headers.c.
 */

/* Fail if the request is of a version, or needs an isolation, that the service does not have. */
bool xq_odata_check_headers(const xq_odata_call *call);

/* Whether $metadata is wanted as JSON. Fails if it is wanted as neither that nor XML. */
bool xq_odata_negotiate_metadata(const xq_odata_call *call, bool *as_json);

/*
 * field.c: the fields of an answer whose text is made as they are given.
 */

/* What the fields of one answer share. */
typedef struct {
    xq_odata_call *call;
    bool omits_nulls;
    bool has_gates; /* the answer needs xq_odata_open_gates */
    int expansions;
} xq_odata_shaper;

/* The field for a value that xq_odata_is_plain. */
xq_field *xq_odata_value_field(xq_odata_shaper *shaper, const char *name, const xq_expr *value);

/* Whether values of the type are served with no list or record of their own. */
bool xq_odata_is_plain(const xq_edm_model *model, const xq_type *type);

/* A string. */
void xq_odata_add_text(xq_field *record, const char *name, const char *text);

/* Add fields that give nothing, but leave the URL of the entity `row` in the buffer that is returned. */
xq_buffer *xq_odata_add_url(const xq_odata_shaper *shaper, xq_field *record, const xq_edm_set *set,
                            const xq_expr *row);

/* Add a string of `before`, that URL less its first `skipped` bytes, and `after`. */
void xq_odata_add_link(xq_field *record, const char *name, const char *before, const xq_buffer *url,
                       apr_size_t skipped, const char *after);

/* Add the ETag of the entity `row`, as the call's metadata asks; and as a header, if it `is_alone`. It adds
 * none for a role that may not read all the columns. */
void xq_odata_add_etag(xq_odata_call *call, xq_field *record, const xq_expr *row, bool is_alone);

/* A number that is one more than `*counter`, which it then is. */
xq_field *xq_odata_counter_field(const xq_odata_shaper *shaper, const char *name, apr_int64_t *counter);

/* Add a record whose fields count as those of `record` where `condition` is true, and return it. */
xq_field *xq_odata_add_gate(xq_odata_shaper *shaper, xq_field *record, const xq_expr *condition);

/* A sink that passes an answer with such gates on to `next`. */
xq_sink *xq_odata_open_gates(apr_pool_t *pool, xq_sink *next);

/*
 * record.c and expand.c: an item as $select and $expand shape it.
 */

/* `$levels=max`. */
enum {
    XQ_ENDLESS = -1
};

/* How the items of one list, or one item, are given. */
typedef struct xq_odata_level {
    xq_odata_shaper *shaper;
    const xq_odata_option *options;
    const xq_odata_item *it;
    const xq_list *choices; /* private to record.c: what an outer $select chooses here */
    bool is_reference;
    bool is_computed;     /* so $metadata does not tell the item's type */
    bool is_transient;    /* the items are the groups of an entity set */
    apr_int64_t *counter; /* the number of the last item given, for `_row` */
    xq_list *listed;      /* gets the names for the context URL's brackets */
    bool is_alone;        /* it is the whole answer, so its ETag is also a header */
    xq_buffer *url;       /* set by xq_odata_fill_record, if it is needed or the entity is alone */

    /* Of an expansion. */
    const struct xq_odata_level *outer;
    const xq_expr *origin; /* the row that it was reached from */
    int depth;
    const xq_node *repeated; /* by $levels: the XQ_ODATA_EXPANSION to follow again; or NULL */
    int repeats;             /* how often; or XQ_ENDLESS */
} xq_odata_level;

/* Add what an entity, a complex value or the result of $apply holds to `record`. */
bool xq_odata_fill_record(xq_odata_level *level, xq_field *record, const xq_odata_item *item);

/* The field for any item: such a record, null where the item is, or a value. */
xq_field *xq_odata_item_field(xq_odata_level *level, const char *name, const xq_odata_item *item);

/* The brackets for a context URL, once the level is filled in; "" if there is nothing in them. */
const char *xq_odata_listing(const xq_odata_level *level);

/* Add the level's expansions of the entity `item` to its record. */
bool xq_odata_add_expansions(xq_odata_level *level, xq_field *record, const xq_odata_item *item);

/* Whether the level expands a link, which may be NULL. */
bool xq_odata_expands(const xq_odata_level *level, const xq_edm_link *link);

/* The options of the item of the level's $expand that has that name; NULL if there is none, or on failure. */
const xq_odata_option *xq_odata_expansion_options(const xq_odata_level *level, const char *name);

/* The name of the link in an item of $expand, or `*`. */
const char *xq_odata_expanded_name(const xq_node *item);

/*
 * list.c.
 */

/* Add the URLs of a link of the level's entity, which has one, as full metadata has them. */
void xq_odata_add_navigation(const xq_odata_level *level, xq_field *record, const xq_edm_link *link);

/* Add the annotation that counts the list `name`. */
bool xq_odata_add_count(xq_odata_shaper *shaper, xq_field *record, const char *name, const xq_select *select);

/* Cut an expansion's `list`, which draws on `select`, at XQueryMaxRows, and add its next link. */
void xq_odata_add_next_link(const xq_odata_level *inner, xq_field *record, xq_field *list,
                            const xq_edm_link *link, xq_select *select);

/* Add the list of `rows` to a record, as the level's options arrange and cut it, after any count. */
xq_field *xq_odata_add_list(xq_odata_level *level, xq_field *record, const char *name, xq_odata_rows *rows);

#endif
