/* A query as JSON, for describe=true. */
#include "lang/comprehension/comprehension.h"

#include "base/escape.h"
#include "lang/comprehension/syntax.h"

#include <apr_strings.h>

/* Inside an ordering: a parameter and what it is replaced by, or with no `node` a name that hides one. */
typedef struct alias {
    const struct alias *outer;
    const char *name;
    const xq_node *node;
    const struct alias *aliases; /* those in force where `node` stands */
} alias;

typedef struct {
    xq_buffer *out;
    xq_error *error;
    int depth;
    int steps;
} describer;

static void put_node(describer *d, const alias *aliases, const xq_node *node);

static void put_string(const describer *d, const char *text)
{
    xq_put_json_string(d->out, text, strlen(text));
}

static const alias *with_alias(const describer *d, alias added)
{
    return apr_pmemdup(d->out->pool, &added, sizeof added);
}

/* The node, or what replaces it; `*aliases` follows. */
static const xq_node *resolve(describer *d, const alias **aliases, const xq_node *node)
{
    for (const alias *at = *aliases; at && node->kind == XQ_NODE_NAME; d->steps++) {
        if (strcmp(at->name, node->text) != 0) {
            at = at->outer;
        }
        else if (at->node) {
            node = at->node;
            at = *aliases = at->aliases;
        }
        else {
            break;
        }
    }
    return node;
}

/* A name with any attributes, as text; NULL for anything else. */
static const char *term_of(describer *d, const alias *aliases, const xq_node *node)
{
    xq_list *names = xq_list_new(d->out->pool);
    xq_buffer term = xq_buffer_make(d->out->pool);

    for (; node->kind == XQ_PY_NODE_ATTRIBUTE; node = resolve(d, &aliases, xq_child(node, 0))) {
        xq_push(names, node->text);
        d->steps++;
    }
    if (node->kind != XQ_NODE_NAME && node->kind != XQ_PY_NODE_THIS) {
        return NULL;
    }
    xq_put(&term, node->kind == XQ_NODE_NAME ? node->text : xq_child(node, 0)->text);
    for (int i = xq_count(names) - 1; i >= 0; i--) {
        xq_printf(&term, ".%s", (const char *)xq_at(names, i));
    }
    return xq_buffer_text(&term);
}

static void put_comma(const describer *d)
{
    xq_put_if(d->out, !strchr("[{", d->out->data[d->out->length - 1]), ",");
}

static void put_item(describer *d, const alias *aliases, const xq_node *node)
{
    put_comma(d);
    put_node(d, aliases, node);
}

static void open_operation(const describer *d, const char *name)
{
    xq_put(d->out, "{\"operation\":");
    put_string(d, name);
    xq_put(d->out, ",\"children\":[");
}

/* Keyword arguments come last. */
static void put_operation(describer *d, const alias *aliases, const char *name, const xq_list *children)
{
    bool is_named = false;

    open_operation(d, name);
    XQ_EACH (const xq_node, child, children) {
        if (child->kind != XQ_PY_NODE_KEYWORD) {
            put_item(d, aliases, child);
            continue;
        }
        xq_put(d->out, is_named ? "," : "],\"named_children\":{");
        is_named = true;
        put_string(d, child->text);
        xq_put_char(d->out, ':');
        put_node(d, aliases, xq_child(child, 0));
    }
    xq_put(d->out, is_named ? "}}" : "]}");
}

/* A chain is nested to the left. */
static void put_infix(describer *d, const alias *aliases, const xq_node *node)
{
    if (strcmp(node->text, "in") == 0) {
        put_operation(d, aliases, "contains", XQ_LIST(d->out->pool, xq_child(node, 1), xq_child(node, 0)));
        return;
    }
    for (int i = 1; i < xq_count(node->children); i++) {
        open_operation(d, xq_py_operator_name(node));
    }
    XQ_EACH (const xq_node, operand, node->children) {
        put_item(d, aliases, operand);
        xq_put(d->out, operand_index ? "]}" : "");
    }
}

static void put_subscript(describer *d, const alias *aliases, const xq_node *node)
{
    apr_pool_t *pool = d->out->pool;
    xq_node slice = {.kind = XQ_NODE_CALL, .text = "slice"};
    const xq_node *index = xq_child(node, 1);

    if (xq_count(node->children) > 2) {
        slice.children = XQ_LIST(pool, index, xq_child(node, 2));
        index = &slice;
    }
    put_operation(d, aliases, node->text, XQ_LIST(pool, xq_child(node, 0), index));
}

static void put_bound(const describer *d, const char *key, xq_py_bound bound)
{
    xq_put(d->out, key);
    if (bound.is_given) {
        xq_put_integer(d->out, bound.value);
    }
    else {
        xq_put(d->out, "null");
    }
}

static const alias *hide_target(const describer *d, const alias *aliases, const xq_node *target)
{
    XQ_EACH (const xq_node, part, target->children) {
        aliases = hide_target(d, aliases, part);
    }
    return target->kind == XQ_NODE_NAME ? with_alias(d, (alias){.outer = aliases, .name = target->text})
                                        : aliases;
}

/* Write the tokens, or else the filters. Returns the aliases in force after the last clause. */
static const alias *put_clauses(describer *d, const alias *aliases, const xq_node *generator, bool tokens)
{
    for (int i = 1; i < xq_count(generator->children); i++) {
        const xq_node *clause = xq_child(generator, i);
        bool is_for = clause->kind == XQ_PY_NODE_FOR;

        if (is_for && tokens) {
            put_comma(d);
            xq_put(d->out, "{\"name\":");
            put_string(d, clause->text);
            xq_put(d->out, ",\"expression\":");
            put_node(d, aliases, xq_child(clause, 0));
            xq_put_char(d->out, '}');
        }
        else if (!is_for && !tokens) {
            put_item(d, aliases, clause);
        }
        aliases = is_for && aliases ? hide_target(d, aliases, xq_child(clause, 1)) : aliases;
    }
    return aliases;
}

static void put_these(describer *d, const alias *aliases, const xq_py_these *these)
{
    const alias *inner;

    xq_put(d->out, "{\"tokens\":[");
    put_clauses(d, aliases, these->generator, true);
    xq_put(d->out, "],\"filters\":[");
    inner = put_clauses(d, aliases, these->generator, false);
    xq_put(d->out, "],\"selection\":[");
    XQ_EACH (const xq_node, selected, these->selection) {
        put_item(d, inner, selected);
        if (these->lambda) {
            aliases = with_alias(
                d, (alias){aliases, xq_child(these->lambda, selected_index)->text, selected, inner});
        }
    }
    xq_put(d->out, "],\"ordering\":[");
    XQ_EACH (const xq_py_key, key, these->keys) {
        put_item(d, aliases, key->expression);
    }
    xq_put(d->out, "],\"partition\":");
    if (these->partition) {
        put_bound(d, "{\"start\":", these->partition->start);
        put_bound(d, ",\"stop\":", these->partition->stop);
        put_bound(d, ",\"step\":", these->partition->step);
    }
    xq_printf(d->out, "%s,\"params\":%s}", these->partition ? "}" : "null",
              these->values ? xq_json_text(d->out->pool, these->values) : "{}");
}

static void put_compound(describer *d, const alias *aliases, const xq_node *node)
{
    if (xq_py_is_these(node)) {
        const xq_py_these *these = xq_py_these_of(d->out->pool, node, NULL, NULL, d->error);

        if (these) {
            xq_put(d->out, "{\"query\":");
            put_these(d, aliases, these);
            xq_put_char(d->out, '}');
        }
    }
    else if (node->kind == XQ_NODE_INFIX) {
        put_infix(d, aliases, node);
    }
    else if (node->kind == XQ_PY_NODE_SUBSCRIPT) {
        put_subscript(d, aliases, node);
    }
    else if (node->kind == XQ_PY_NODE_TUPLE) {
        put_operation(d, aliases, "tuple", node->children);
    }
    else if (node->kind == XQ_PY_NODE_LAMBDA) {
        for (int i = 0; aliases && i < xq_count(node->children) - 1; i++) {
            aliases = hide_target(d, aliases, xq_child(node, i));
        }
        put_operation(d, aliases, node->text, node->children);
    }
    else if (node->kind == XQ_PY_NODE_ATTRIBUTE) {
        xq_node name = {.kind = XQ_NODE_STRING, .text = node->text};

        put_operation(d, aliases, "getattr", XQ_LIST(d->out->pool, xq_child(node, 0), &name));
    }
    else {
        put_operation(d, aliases, node->kind == XQ_NODE_PREFIX ? xq_py_operator_name(node) : node->text,
                      node->children);
    }
}

static void put_node(describer *d, const alias *aliases, const xq_node *node)
{
    const char *term;

    if (++d->steps > XQ_MAX_LOWERED || d->depth > 2 * XQ_MAX_HEIGHT || d->out->length > XQ_MAX_BODY) {
        xq_error_set(d->error, XQ_ERR_LIMIT, "the query is too large to describe");
    }
    if (xq_failed(d->error)) {
        return;
    }
    node = resolve(d, &aliases, node);
    if ((term = term_of(d, aliases, node)) || node->kind == XQ_NODE_STRING) {
        xq_put(d->out, term ? "{\"term\":" : "{\"value\":");
        put_string(d, term ? term : node->text);
        xq_put_char(d->out, '}');
    }
    else if (node->kind == XQ_NODE_NUMBER || node->kind == XQ_PY_NODE_CONSTANT) {
        xq_printf(d->out, "{\"value\":%s}", node->text);
    }
    else {
        d->depth++;
        put_compound(d, aliases, node);
        d->depth--;
    }
}

bool xq_py_describe(xq_buffer *out, const xq_py_request *request, xq_error *error)
{
    put_these(&(describer){.out = out, .error = error}, NULL, request->these);
    return !xq_failed(error);
}
