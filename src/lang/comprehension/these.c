/* The keywords of `these`, and the request parameters that stand for them. */
#include "lang/comprehension/syntax.h"

#include <apr_strings.h>

/* No query has this many results, so a bound beyond it means the same as this one. */
#define FARTHEST (APR_INT64_MAX / 4)

typedef enum {
    ORDERING,
    PARTITION,
    OFFSET,
    LIMIT,
    STEP,
    OPTIONS
} option_name;

static const char *const option_names[OPTIONS] = {"ordering", "partition", "offset", "limit", "step"};

/* An option as it was given: `json` if it is a literal, and `node` if it is, or was, Python text. */
typedef struct {
    const xq_json *json;
    const xq_node *node;
} option;

typedef struct {
    apr_pool_t *pool;
    xq_error *error;
    xq_py_these *these;
    apr_hash_t *names;
    option options[OPTIONS];
} reading;

bool xq_py_is_these(const xq_node *node)
{
    return node->kind == XQ_PY_NODE_GENERATOR || xq_py_is_call(node, "these");
}

static const xq_json *signed_number(apr_pool_t *pool, const xq_node *node)
{
    const xq_json *number = strchr("+-", *node->text) ? xq_py_literal_json(pool, xq_child(node, 0)) : NULL;

    if (!number || number->kind != XQ_JSON_NUMBER) {
        return NULL;
    }
    if (*node->text == '+') {
        return number;
    }
    return xq_json_new(pool, XQ_JSON_NUMBER,
                       *number->text == '-' ? number->text + 1 : apr_pstrcat(pool, "-", number->text, NULL));
}

static const xq_json *container(apr_pool_t *pool, const xq_node *node)
{
    bool is_dict = node->kind == XQ_PY_NODE_DICT;
    xq_json *json = xq_json_new(pool, is_dict ? XQ_JSON_OBJECT : XQ_JSON_ARRAY, NULL);

    XQ_EACH (const xq_node, child, node->children) {
        const xq_json *item = xq_py_literal_json(pool, is_dict ? xq_child(child, 0) : child);

        if (!item) {
            return NULL;
        }
        if (is_dict) {
            xq_json_set(json, child->text, item);
        }
        else {
            xq_push(json->items, item);
        }
    }
    return json;
}

const xq_json *xq_py_literal_json(apr_pool_t *pool, const xq_node *node)
{
    switch (node->kind) {
    case XQ_NODE_NUMBER:
        return xq_json_new(pool, XQ_JSON_NUMBER, node->text);
    case XQ_NODE_STRING:
        return xq_json_new(pool, XQ_JSON_STRING, node->text);
    case XQ_PY_NODE_CONSTANT:
        return strcmp(node->text, "null") == 0 ? xq_json_new(pool, XQ_JSON_NULL, NULL)
                                               : xq_json_new(pool, XQ_JSON_BOOLEAN, node->text);
    case XQ_NODE_PREFIX:
        return signed_number(pool, node);
    case XQ_PY_NODE_TUPLE:
    case XQ_PY_NODE_DICT:
        return container(pool, node);
    default:
        return NULL;
    }
}

/* Fail at `node`, which may be NULL. `message` follows the `subject`. */
static bool refuse(const reading *r, xq_error_kind kind, const xq_node *node, const char *subject,
                   const char *message)
{
    xq_error_set(r->error, kind, "%s %s", subject, message);
    xq_error_locate(r->error, node ? node->offset : -1);
    return false;
}

static bool set_keyword(reading *r, const char *name, option given)
{
    for (int i = 0; i < OPTIONS; i++) {
        if (strcmp(name, option_names[i]) == 0) {
            r->options[i] = given;
            return true;
        }
    }
    if (!given.json) {
        return refuse(r, XQ_ERR_TYPE, given.node, name, "must be a literal, or a list or tuple of literals");
    }
    if (!r->these->values) {
        r->these->values = xq_json_new(r->pool, XQ_JSON_OBJECT, NULL);
    }
    xq_json_set(r->these->values, name, given.json);
    return true;
}

static bool is_given(const option *given)
{
    return given->json ? given->json->kind != XQ_JSON_NULL : given->node != NULL;
}

/* A request gives a lambda or a slice as text. */
static bool parse_option(const reading *r, option *given)
{
    if (given->node || !xq_json_is(given->json, XQ_JSON_STRING)) {
        return true;
    }
    given->node = xq_py_parse_option(r->pool, given->json->text, r->names, r->error);
    given->json = given->node ? xq_py_literal_json(r->pool, given->node) : NULL;
    return given->node != NULL;
}

static bool add_key(const reading *r, const xq_node *node)
{
    const char *sign = node->kind == XQ_NODE_PREFIX ? xq_py_operator_name(node)
                       : node->kind == XQ_NODE_CALL ? node->text
                                                    : "";
    bool descending = strcmp(sign, "neg") == 0;

    if ((!descending && strcmp(sign, "pos") != 0) || xq_count(node->children) != 1
        || xq_child(node, 0)->kind == XQ_PY_NODE_KEYWORD || xq_child(node, 0)->kind == XQ_PY_NODE_STAR) {
        return refuse(r, XQ_ERR_TYPE, node, "ordering", "needs + or - as the outermost operator of each key");
    }
    xq_push(r->these->keys, apr_pmemdup(r->pool, &(xq_py_key){node, descending}, sizeof(xq_py_key)));
    return true;
}

static bool read_ordering(reading *r)
{
    option *ordering = &r->options[ORDERING];
    int count = xq_count(r->these->selection);
    const xq_node *body;

    if (!parse_option(r, ordering) || !is_given(ordering)) {
        return !xq_failed(r->error);
    }
    if (!ordering->node || ordering->node->kind != XQ_PY_NODE_LAMBDA) {
        return refuse(r, XQ_ERR_TYPE, ordering->node, "ordering", "must be a lambda");
    }
    if (xq_count(ordering->node->children) != count + 1) {
        return refuse(r, XQ_ERR_TYPE, ordering->node, "ordering",
                      apr_psprintf(r->pool, "needs a parameter for each thing selected: %d, not %d", count,
                                   xq_count(ordering->node->children) - 1));
    }
    r->these->lambda = ordering->node;
    r->these->keys = xq_list_new(r->pool);
    body = xq_child(ordering->node, count);
    if (body->kind != XQ_PY_NODE_TUPLE) {
        return add_key(r, body);
    }
    XQ_EACH (const xq_node, key, body->children) {
        if (!add_key(r, key)) {
            return false;
        }
    }
    return true;
}

xq_py_bound xq_py_bound_at(apr_int64_t value)
{
    return (xq_py_bound){true, value > FARTHEST ? FARTHEST : value < -FARTHEST ? -FARTHEST : value};
}

static bool read_bound(const reading *r, const char *name, option given, xq_py_bound *bound)
{
    if (!is_given(&given)) {
        return true;
    }
    if (!given.json || !xq_json_is_integer(given.json)) {
        return refuse(r, XQ_ERR_TYPE, given.node, name, "must be an integer or None");
    }
    *bound = xq_py_bound_at(apr_atoi64(given.json->text));
    return true;
}

static bool read_slice(const reading *r, const option *partition, xq_py_slice *slice)
{
    const xq_node *node = partition->node;
    bool is_call = node && xq_py_is_call(node, "slice");
    xq_py_bound *const bounds[] = {&slice->start, &slice->stop, &slice->step};
    const xq_list *parts;

    if (!is_call && !xq_json_is(partition->json, XQ_JSON_ARRAY)) {
        return refuse(r, XQ_ERR_TYPE, node, "partition", "must be a slice");
    }
    parts = is_call ? node->children : partition->json->items;
    if (xq_count(parts) < 1 || xq_count(parts) > XQ_LENGTH(bounds)) {
        return refuse(r, is_call ? XQ_ERR_TYPE : XQ_ERR_VALUE, node, "partition",
                      "takes a stop, or a start, a stop and perhaps a step");
    }
    XQ_EACH (const void, part, parts) {
        option given = is_call ? (option){xq_py_literal_json(r->pool, part), part} : (option){part, node};

        if (!read_bound(r, "each part of partition", given, bounds[xq_count(parts) == 1 ? 1 : part_index])) {
            return false;
        }
    }
    return !slice->step.is_given || slice->step.value != 0
           || refuse(r, XQ_ERR_VALUE, node, "partition", "cannot have a step of zero");
}

static bool read_count(const reading *r, option_name name, xq_py_bound *bound)
{
    int least = name == OFFSET ? 0 : 1;

    return read_bound(r, option_names[name], r->options[name], bound)
           && (!bound->is_given || bound->value >= least
               || refuse(r, XQ_ERR_VALUE, r->options[name].node, option_names[name],
                         least ? "must be 1 or more" : "must be 0 or more"));
}

static bool read_partition(reading *r)
{
    xq_py_slice *slice = XQ_NEW(r->pool, xq_py_slice);

    if (!parse_option(r, &r->options[PARTITION])) {
        r->error->kind = XQ_ERR_VALUE;
        r->error->message = apr_pstrcat(r->pool, "partition is not a slice: ", r->error->message, NULL);
        return false;
    }
    r->these->partition = slice;
    if (is_given(&r->options[PARTITION])) {
        return read_slice(r, &r->options[PARTITION], slice);
    }
    if (!read_count(r, OFFSET, &slice->start) || !read_count(r, LIMIT, &slice->stop)
        || !read_count(r, STEP, &slice->step)) {
        return false;
    }
    slice->stop.value += slice->stop.is_given ? slice->start.value : 0;
    if (!slice->start.is_given && !slice->stop.is_given && !slice->step.is_given) {
        r->these->partition = NULL;
    }
    return true;
}

static bool read_arguments(reading *r, const xq_node *call)
{
    XQ_EACH (const xq_node, argument, call->children) {
        const xq_node *value = argument->kind == XQ_PY_NODE_KEYWORD ? xq_child(argument, 0) : NULL;

        if (argument_index == 0 && argument->kind == XQ_PY_NODE_GENERATOR) {
            r->these->generator = argument;
        }
        else if (!value) {
            return refuse(r, XQ_ERR_TYPE, argument, "these", "takes a generator, and then only keywords");
        }
        else if (!set_keyword(r, argument->text, (option){xq_py_literal_json(r->pool, value), value})) {
            return false;
        }
    }
    return r->these->generator || refuse(r, XQ_ERR_TYPE, call, "these", "needs a generator");
}

/* `_ for _ in expression`, to which a request's ordering and partition can apply. */
static const xq_node *generator_over(apr_pool_t *pool, const xq_node *expression)
{
    xq_node *name = XQ_NEW(pool, xq_node);
    xq_node *clause = XQ_NEW(pool, xq_node);
    xq_node *generator = XQ_NEW(pool, xq_node);

    *name = (xq_node){XQ_NODE_NAME, "_", -1, 1, NULL};
    *clause = (xq_node){XQ_PY_NODE_FOR, "_", -1, expression->height + 1, XQ_LIST(pool, expression, name)};
    *generator = (xq_node){XQ_PY_NODE_GENERATOR, "for", -1, clause->height + 1, XQ_LIST(pool, name, clause)};
    return generator;
}

const xq_py_these *xq_py_these_of(apr_pool_t *pool, const xq_node *node, const xq_json *parameters,
                                  apr_hash_t *names, xq_error *error)
{
    reading r = {.pool = pool, .error = error, .these = XQ_NEW(pool, xq_py_these), .names = names};
    const xq_node *selected;

    if (!xq_py_is_these(node)) {
        r.these->expression = node;
        r.these->generator = generator_over(pool, node);
    }
    else if (node->kind == XQ_PY_NODE_GENERATOR) {
        r.these->generator = node;
    }
    else if (!read_arguments(&r, node)) {
        return NULL;
    }
    XQ_EACH (const char, name, parameters ? parameters->keys : NULL) {
        if (strcmp(name, "q") != 0 && strcmp(name, "describe") != 0 && strcmp(name, "$format") != 0) {
            set_keyword(&r, name, (option){xq_at(parameters->items, name_index), NULL});
        }
    }
    selected = xq_child(r.these->generator, 0);
    r.these->selection = selected->kind == XQ_PY_NODE_TUPLE ? selected->children : XQ_LIST(pool, selected);
    return read_ordering(&r) && read_partition(&r) ? r.these : NULL;
}
