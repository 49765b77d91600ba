/* Parameter aliases. Each is replaced in the tree, so that it means just what its value would in its place.
 */
#include "lang/odata/odata.h"

#include "base/text.h"

enum {
    /* An alias may be used many times, and by other aliases. */
    MOST_SUBSTITUTED = 1024 * 1024
};

/* An alias whose value is being gone through. */
typedef struct use {
    const xq_node *name;
    const struct use *outer;
} use;

static xq_node *parse(xq_odata_context *context, const xq_context *option, xq_odata_rule rule)
{
    xq_error *error = context->b->error;
    const xq_node *tree = xq_odata_parse(context->b->pool, option->text, rule, error);

    if (!tree && xq_count(error->trail) == 0) {
        xq_error_within(error, option->heading, option->text);
    }
    return (xq_node *)tree;
}

static xq_node *fail_at(const xq_odata_context *context, const xq_node *node, xq_error_kind kind,
                        const char *message)
{
    xq_error_set(context->b->error, kind, "%s", message);
    xq_error_locate(context->b->error, node->offset);
    return NULL;
}

static xq_node *value_of(xq_odata_context *context, const use *used)
{
    apr_pool_t *pool = context->b->pool;
    const xq_context *option = apr_hash_get(context->aliases, used->name->text, APR_HASH_KEY_STRING);

    for (const use *outer = used->outer; outer; outer = outer->outer) {
        if (xq_text_is(outer->name->text, used->name->text)) {
            return fail_at(context, used->name, XQ_ERR_VALUE,
                           apr_psprintf(pool, "the alias %s is defined by itself", used->name->text));
        }
    }
    if (!option || !*option->text) {
        option = &(const xq_context){"", "null"};
        return parse(context, option, XQ_ODATA_FILTER);
    }
    if ((context->substituted += strlen(option->text)) > MOST_SUBSTITUTED) {
        return fail_at(context, used->name, XQ_ERR_LIMIT,
                       apr_psprintf(pool, "the aliases stand for more than %d bytes", MOST_SUBSTITUTED));
    }
    return parse(context, option, XQ_ODATA_FILTER);
}

static bool substitute_within(xq_odata_context *context, xq_node *node, const use *used, int depth);

/* The node that takes the place of `node`. What comes from an alias is located where that was used. */
static xq_node *substitute(xq_odata_context *context, xq_node *node, const use *used, int depth)
{
    xq_node *name = node->kind == XQ_ODATA_PATH ? xq_at(node->children, 0) : NULL;
    use inner = {name, used};
    xq_node *value;

    node->offset = used ? used->name->offset : node->offset;
    if (depth > XQ_MAX_HEIGHT) {
        return fail_at(context, node, XQ_ERR_LIMIT, "the aliases nest too deeply");
    }
    if (!substitute_within(context, node, used, depth)) {
        return NULL;
    }
    if (!name || *name->text != '@' || name->children || strchr(name->text, '.')) {
        return node;
    }
    value = value_of(context, &inner);
    value = value ? substitute(context, value, &inner, depth + 1) : NULL;
    if (value && value->kind != XQ_ODATA_PATH && xq_count(node->children) > 1) {
        return fail_at(context, name, XQ_ERR_TYPE, "an alias that starts a path must be a path");
    }
    for (int i = 1; value && i < xq_count(node->children); i++) {
        xq_push(value->children, xq_child(node, i));
    }
    return value && value->kind == XQ_ODATA_PATH && xq_count(value->children) > XQ_MAX_NESTING
               ? fail_at(context, name, XQ_ERR_LIMIT, "the aliases make too long a path")
               : value;
}

static bool substitute_within(xq_odata_context *context, xq_node *node, const use *used, int depth)
{
    XQ_EACH (xq_node, child, node->children) {
        /* In $select and $expand a name with `@` is an annotation's. */
        xq_node *value = node->kind == XQ_ODATA_EXPANSION && child_index == 0
                             ? child
                             : substitute(context, child, used, depth + 1);

        if (!value) {
            return false;
        }
        xq_set(node->children, child_index, value);
    }
    return true;
}

const xq_node *xq_odata_parse_in(xq_odata_context *context, const xq_context *option, xq_odata_rule rule)
{
    xq_error *error = context->b->error;
    xq_node *tree = parse(context, option, rule);

    if (!tree || !context->aliases || !strchr(option->text, '@')) {
        return tree;
    }
    if (!(tree = substitute(context, tree, NULL, 0)) && xq_count(error->trail) == 0) {
        xq_error_within(error, option->heading, option->text);
    }
    return tree;
}
