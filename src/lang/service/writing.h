/* The part of the OData service that writes, takes batches and calls routines. */
#ifndef XQ_LANG_SERVICE_WRITING_H
#define XQ_LANG_SERVICE_WRITING_H

#include "lang/service/service.h"
#include "write/merge.h"

/* One request of a batch. */
typedef struct {
    const char *id;    /* or NULL */
    const char *group; /* its change set or atomicity group, or NULL */
    const char *method;
    const char *url;
    apr_table_t *headers;
    const char *body; /* as in xq_odata_request */
    apr_size_t length;
    const xq_json *json; /* the body, if it came as JSON inside JSON; `body` then only stands for it */
    xq_list *needs;      /* the ids and groups that must have succeeded */

    /* The rest is filled in as it is answered. */
    const xq_entry *inserted; /* its row, if that went in together with those of the next requests */
    const char *entity_url;
    const char *etag;
    bool has_succeeded;
} xq_odata_part;

/* The server fills in the first five, and zeroes the rest. */
typedef struct xq_odata_writer {
    /* Fail unless this request may write. */
    bool (*may_write)(void *context);
    /* Take hidden names out of the request's failure. */
    void (*conceal)(void *context);
    /* Log the failure, which only a part of a batch's answer reports. */
    void (*log)(void *context);
    void *context;
    bool may_retry; /* after a transient failure the whole request will be served again */

    /* While a batch runs: */
    apr_hash_t *earlier; /* each id to its xq_odata_part, of those that have been answered */
    xq_odata_part *part; /* the one that is being answered */
    xq_merge *merge;     /* the transaction of its group, or NULL */
} xq_odata_writer;

/*
 * write.c and change.c: the methods that write.
 */

/* Answer a POST, PATCH, PUT or DELETE of MANY or ONE. The answer is held until its transaction commits. */
bool xq_odata_write(xq_odata_call *call, const xq_odata_resource *resource);

/* One write while it runs. */
typedef struct {
    xq_odata_call *call;
    const xq_odata_resource *resource;
    xq_merge *merge;
} xq_odata_writing;

typedef bool xq_odata_write_fn(const xq_odata_writing *w, const void *context);

/* Call `work` in the transaction of the request's group, or else in one of its own; perhaps more than once.
 */
bool xq_odata_transact(xq_odata_call *call, const xq_odata_resource *resource, xq_odata_write_fn *work,
                       const void *context);

/* Add to a failure's message the place in the body that its trail has, if any. Returns false. */
bool xq_odata_add_place(xq_error *error);

xq_odata_write_fn xq_odata_insert, xq_odata_update, xq_odata_delete, xq_odata_change_each,
    xq_odata_change_property, xq_odata_change_link;

/* Whether a resource's entities are a table's own, and not what a function gives. */
static inline bool xq_odata_is_stored(const xq_odata_resource *resource)
{
    const xq_expr *row = resource->set ? resource->item->value : NULL;

    return row && row->kind == XQ_EXPR_ROW && !row->source->call;
}

static inline bool xq_odata_method_is(const xq_odata_call *call, const char *method)
{
    return strcmp(call->request.method, method) == 0;
}

/*
 * Find the row of an entity, and test the request's If-Match and If-None-Match on it. `entry` is then that
 * row's, and `is_found` if it is there. A missing row is an XQ_ERR_NOT_FOUND if it `is_needed`.
 */
bool xq_odata_find(const xq_odata_writing *w, const xq_odata_resource *entity, bool is_needed,
                   xq_entry *entry);

/* The same for the entity that a link is taken from. It must be there, and is neither tested nor locked. */
bool xq_odata_find_parent(const xq_odata_writing *w, const xq_odata_resource *parent, xq_entry *entry);

/* Where the key that a body gives may be how another is served, as P365DT6H is `1 year`, put that in its
 * place. */
bool xq_odata_use_stored_key(const xq_odata_writing *w, const xq_edm_set *set, xq_entry *entry);

/* Fail with XQ_ERR_PRECONDITION if the request has a condition that a resource with no tag does not meet. */
bool xq_odata_check_untagged(xq_odata_call *call);

/* Answer with the row that an entry has become. `status` is that of an answer with a body. */
bool xq_odata_give_entry(const xq_odata_writing *w, const xq_edm_set *set, const xq_entry *entry, int status);

/* Answer with a 204. */
bool xq_odata_give_nothing(xq_odata_call *call);

/*
 * body.c and value.c: reading bodies. Each function fails with XQ_ERR_INPUT or XQ_ERR_VALUE.
 */

/* The request's body, which must be a JSON object. Fails with XQ_ERR_MEDIA_TYPE for another type. */
const xq_json *xq_odata_json_body(xq_odata_call *call);

/*
 * Fill in `entry`, whose `place` and `presence` are set, from an entity of `set`. `*expand` is set to an
 * $expand of the entities inside it, or NULL.
 */
bool xq_odata_read_entity(const xq_odata_writing *w, const xq_edm_set *set, const xq_json *json,
                          xq_entry *entry, const char **expand);

/* An entry for the entity of `set` that a URL names, which may be a batch's `$ID`. */
xq_entry *xq_odata_read_reference(xq_odata_call *call, const xq_edm_set *set, const char *url,
                                  const char *place);

/* Add a relation along `link` to an entry, unless it has one, and return that. Fails if it cannot be written.
 */
xq_relation_edit *xq_odata_relate(xq_binder *b, xq_entry *entry, const xq_edm_link *link);

/* The value of the control information `name` of an object, with or without `odata.`; or NULL. */
const xq_json *xq_odata_control(const xq_json *object, const char *name);

/* A JSON value as a literal or a null, of `type` or a wider one. */
const xq_expr *xq_odata_read_value(xq_binder *b, const xq_edm_model *model, const xq_type *type,
                                   const xq_json *json);

/* Fail if PostgreSQL would round a decimal or cut a duration, `text` or NULL, to store it in a column or a
 * field. */
bool xq_odata_check_scale(xq_binder *b, const xq_type *type, int modifier, const char *text);

/*
 * Set what `path` leads to, which is an xq_column and then xq_type_fields. If `is_patch`, an update keeps the
 * fields that a complex value omits.
 */
bool xq_odata_set_value(const xq_odata_writing *w, xq_binder *b, xq_entry *entry, const xq_list *path,
                        const xq_json *json, bool is_patch);

/*
 * batch.c: $batch. batch_json.c and batch_multipart.c have its two formats.
 */

bool xq_odata_batch(xq_odata_call *call);

/* The answer to one request of a batch. Its output is held. */
typedef struct {
    const xq_odata_part *part;
    const xq_odata_response *response;
    const char *version;
    const char *boundary; /* a word that no answer holds */
    bool has_body;
    bool is_first;    /* of the batch */
    bool opens_group; /* these three are false unless its group has succeeded */
    bool is_in_group;
    bool closes_group;
} xq_odata_reply;

/* How a batch is read and answered. */
typedef struct {
    const char *media_type;
    bool goes_on;       /* after a failure, unless the client prefers otherwise */
    bool has_one_fault; /* a failed group is answered by the request at fault alone */
    /* The xq_odata_parts of the call's body. Fails with XQ_ERR_LIMIT past XQ_MAX_BATCH. */
    xq_list *(*read)(xq_odata_call *call);
    /* Set the content type, and append what comes before the replies. */
    void (*open)(xq_odata_response *response, const char *boundary);
    bool (*put)(xq_output *out, const xq_odata_reply *reply);
    void (*close)(xq_buffer *out, const char *boundary);
} xq_odata_batch_format;

extern const xq_odata_batch_format xq_odata_json_batch, xq_odata_multipart_batch;

/* Fail if a batch of `count` requests has too many. */
bool xq_odata_check_batch_size(int count, xq_error *error);

/*
 * part.c: one request of a batch.
 */

/* Make the call for a part, in a pool of its own. Returns false if its URL is at fault. */
bool xq_odata_open_part(const xq_odata_call *batch, xq_odata_part *part, xq_odata_call **call);

/* Whether a part may change anything. */
bool xq_odata_part_writes(apr_pool_t *pool, const xq_odata_part *part);

/* How many of a group's parts, from the one at `first`, are POSTs that differ only in their bodies. */
int xq_odata_count_alike(const xq_list *parts, int first);

/*
 * Insert the rows of such parts together, if nothing could tell that from one at a time; each then has its
 * row `inserted`. After a failure they must be tried one at a time, to tell which is at fault.
 */
bool xq_odata_insert_together(const xq_odata_call *batch, const xq_list *parts, int first, int count);

/* `url`, with the entity's own in place of any `$ID` that starts it. Fails if that request has no entity. */
const char *xq_odata_follow_id(const xq_odata_call *call, const char *url);

/* An output that is held, and goes nowhere. */
xq_output *xq_odata_aside(apr_pool_t *pool, xq_error *error);

/* Move all that such an output has to the end of another. */
bool xq_odata_pour(xq_output *from, xq_output *to);

/*
 * routine.c and routine_model.c
 */

/* The routines of one name. */
typedef struct {
    const char *name;
    const xq_edm_set *set; /* of the entities that they return, or NULL */
    const char *result;    /* the name of the complex type that they return, or NULL */
    xq_list *columns;      /* the names of its properties */
    xq_list *overloads;    /* of xq_routine */
    xq_list *parameters;   /* for each of those, a list of its parameters' names */
} xq_odata_import;

/* Add an xq_odata_import to a model that is not yet shared, for each name of its catalog's routines. */
void xq_odata_add_routines(xq_edm_model *model);

/* Add them to a document of xq_csdl_document's. Actions are left out unless `writes`. */
void xq_odata_describe_routines(apr_pool_t *pool, const xq_edm_model *model, xq_json *document, bool writes);

/*
 * A path's first segment as it is to be parsed. If it calls a function, any implicit arguments are spelled
 * out, and the context's `aliases` are replaced: put them back after parsing.
 */
const char *xq_odata_prepare_call(xq_odata_call *call, const char *segment);

/* The result of the function that a path's first segment calls. NULL, with no error, if it names no routine.
 */
xq_odata_resource *xq_odata_routine(xq_odata_call *call, const xq_node *segment);

/* The action that the request's path names, or NULL. */
const xq_odata_import *xq_odata_action_of(const xq_odata_call *call);

/* Answer a request for it. */
bool xq_odata_invoke(xq_odata_call *call, const xq_odata_import *action);

#endif
