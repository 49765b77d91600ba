/* What stands between brackets: tuples, lists, sets, dicts, arguments and subscripts. */
#include "lang/comprehension/syntax.h"

#include <apr_strings.h>

/* Fail if `seen`, to which it is added, has the name already. */
static bool is_new_name(xq_parser *parser, apr_hash_t *seen, const xq_node *name)
{
    if (apr_hash_get(seen, name->text, APR_HASH_KEY_STRING)) {
        return xq_parser_fail(parser, XQ_ERR_SYNTAX, name->offset,
                              apr_psprintf(parser->pool, "'%s' is repeated", name->text));
    }
    apr_hash_set(seen, name->text, APR_HASH_KEY_STRING, name);
    return true;
}

/* After an item: whether another follows. A comma may also come before `close`. */
static bool has_more(xq_parser *parser, const char *close)
{
    return xq_accept(parser, ",") && !xq_looking_at(parser, close);
}

/* An expression, or `name := expression`. */
static xq_node *parse_item(xq_parser *parser)
{
    bool starts_with_name = xq_py_is_name(&parser->token);
    xq_node *node = xq_parse_expression(parser, 0);

    if (!node || !starts_with_name || node->kind != XQ_NODE_NAME || !xq_accept(parser, ":=")) {
        return node;
    }
    node = xq_py_parent(parser, XQ_PY_NODE_ASSIGNMENT, "assign", node->offset, node);
    return xq_node_add(parser, node, xq_parse_expression(parser, 0));
}

/* The items up to `close`, after the `first`, which is NULL if there is none. */
static xq_node *parse_items(xq_parser *parser, int offset, const xq_node *first, const char *close)
{
    xq_node *tuple = xq_node_new(parser, XQ_PY_NODE_TUPLE, *close == ')' ? "tuple" : "list", offset);

    tuple = first ? xq_node_add(parser, tuple, first) : tuple;
    while (tuple && has_more(parser, close)) {
        tuple = xq_node_add(parser, tuple, parse_item(parser));
    }
    return tuple;
}

xq_node *xq_py_parse_contents(xq_parser *parser, int offset, const char *close)
{
    xq_node *first = NULL;

    if (!xq_looking_at(parser, close)) {
        first = parse_item(parser);
        if (xq_looking_at(parser, "for")) {
            return xq_py_parse_clauses(parser, first);
        }
        if (!first || (*close == ')' && !xq_looking_at(parser, ","))) {
            return first;
        }
    }
    return parse_items(parser, offset, first, close);
}

/* A dict's entry, after its key, as a tuple. */
static xq_node *parse_entry(xq_parser *parser, const xq_node *key)
{
    if (!key || !xq_expect(parser, ":")) {
        return NULL;
    }
    return xq_node_add(parser, xq_py_parent(parser, XQ_PY_NODE_TUPLE, "tuple", key->offset, key),
                       xq_parse_expression(parser, 0));
}

/* The dict of a list of entries. */
static xq_node *dict_of(xq_parser *parser, const xq_node *entries)
{
    xq_node *dict = xq_node_new(parser, XQ_PY_NODE_DICT, "dict", entries->offset);

    XQ_EACH (const xq_node, entry, entries->children) {
        const xq_node *key = xq_child(entry, 0);

        if (key->kind != XQ_NODE_STRING) {
            return xq_py_parent(parser, XQ_PY_NODE_BUILTIN, "dict", entries->offset, entries);
        }
        dict =
            xq_node_add(parser, dict,
                        xq_py_parent(parser, XQ_PY_NODE_KEYWORD, key->text, key->offset, xq_child(entry, 1)));
    }
    return dict;
}

static xq_node *parse_braces(xq_parser *parser, int offset)
{
    const xq_node *first;
    xq_node *entries;
    bool is_dict;

    if (xq_looking_at(parser, "}")) {
        return xq_node_new(parser, XQ_PY_NODE_DICT, "dict", offset);
    }
    first = parse_item(parser);
    is_dict = xq_looking_at(parser, ":");
    if (!(first = is_dict ? parse_entry(parser, first) : first)) {
        return NULL;
    }
    if (xq_looking_at(parser, "for")) {
        return xq_py_parent(parser, XQ_PY_NODE_BUILTIN, is_dict ? "dict" : "set", offset,
                            xq_py_parse_clauses(parser, first));
    }
    if (!is_dict) {
        return xq_py_parent(parser, XQ_PY_NODE_BUILTIN, "set", offset,
                            parse_items(parser, offset, first, "}"));
    }
    entries = xq_py_parent(parser, XQ_PY_NODE_TUPLE, "list", offset, first);
    while (entries && has_more(parser, "}")) {
        entries = xq_node_add(parser, entries, parse_entry(parser, xq_parse_expression(parser, 0)));
    }
    return entries ? dict_of(parser, entries) : NULL;
}

/* With `lambda` as the current token. */
static xq_node *parse_lambda(xq_parser *parser)
{
    xq_node *lambda = xq_node_new(parser, XQ_PY_NODE_LAMBDA, "lambda", xq_advance(parser).offset);
    apr_hash_t *seen = apr_hash_make(parser->pool);

    for (bool more = !xq_looking_at(parser, ":"); more; more = has_more(parser, ":")) {
        const xq_node *parameter =
            xq_py_is_name(&parser->token) ? xq_node_take(parser) : xq_unexpected(parser, "a name");

        if (!parameter || !is_new_name(parser, seen, parameter)) {
            return NULL;
        }
        xq_node_add(parser, lambda, parameter);
    }
    return xq_expect(parser, ":") ? xq_node_add(parser, lambda, xq_parse_expression(parser, 0)) : NULL;
}

xq_node *xq_py_parse_function(xq_parser *parser)
{
    return xq_looking_at(parser, "lambda") ? parse_lambda(parser) : xq_parse_expression(parser, 0);
}

static bool is_at_keyword_argument(const xq_parser *parser)
{
    xq_token next = xq_py_is_name(&parser->token) ? xq_peek(parser) : parser->token;

    return parser->token.kind == XQ_TOKEN_NAME && xq_token_is(parser, &next, "=");
}

static xq_node *parse_keyword_argument(xq_parser *parser, const xq_node *call, apr_hash_t *seen)
{
    xq_node *keyword = xq_node_take(parser);
    bool takes_lambda = strcmp(keyword->text, xq_py_is_call(call, "these") ? "ordering" : "key") == 0;

    keyword->kind = XQ_PY_NODE_KEYWORD;
    if (!is_new_name(parser, seen, keyword) || !xq_expect(parser, "=")) {
        return NULL;
    }
    return xq_node_add(parser, keyword,
                       takes_lambda ? xq_py_parse_function(parser) : xq_parse_expression(parser, 0));
}

static xq_node *parse_arguments(xq_parser *parser, xq_node *call)
{
    int before = xq_count(call->children);
    apr_hash_t *keywords = NULL;

    for (bool more = !xq_looking_at(parser, ")"); more; more = call && has_more(parser, ")")) {
        int offset = parser->token.offset;
        const xq_node *argument;

        if (is_at_keyword_argument(parser)) {
            keywords = keywords ? keywords : apr_hash_make(parser->pool);
            argument = parse_keyword_argument(parser, call, keywords);
        }
        else if (keywords) {
            return xq_unexpected(parser, "a keyword argument");
        }
        else if (xq_accept(parser, "*")) {
            argument = xq_py_parent(parser, XQ_PY_NODE_STAR, "star", offset, xq_parse_expression(parser, 0));
        }
        else if (xq_count(call->children) == 0 && xq_looking_at(parser, "lambda")
                 && (xq_py_is_call(call, "map") || xq_py_is_call(call, "filter"))) {
            argument = parse_lambda(parser);
        }
        else if ((argument = parse_item(parser)) && xq_count(call->children) == before
                 && xq_looking_at(parser, "for")) {
            argument = xq_py_parse_clauses(parser, argument);
            if (xq_looking_at(parser, ",") && !xq_py_is_call(call, "these")) {
                return xq_parser_fail(parser, XQ_ERR_SYNTAX, parser->token.offset,
                                      "a generator needs brackets of its own unless it is the only argument");
            }
        }
        call = xq_node_add(parser, call, argument);
    }
    return call;
}

static xq_node *parse_call(xq_parser *parser, int offset, xq_node *callee)
{
    xq_node *call = callee->kind == XQ_NODE_NAME
                        ? xq_node_new(parser, XQ_NODE_CALL, callee->text, callee->offset)
                        : xq_py_parent(parser, XQ_PY_NODE_METHOD, "call", offset, callee);
    const xq_node *name;
    const char *quote;

    if (!call || !(call = parse_arguments(parser, call)) || !xq_py_is_call(call, "this")
        || xq_count(call->children) != 1 || (name = xq_child(call, 0))->kind != XQ_NODE_STRING) {
        return call;
    }
    quote = parser->source[name->offset] == '"' ? "\"" : "'";
    callee->text = apr_pstrcat(parser->pool, "this(", quote, name->text, quote, ")", NULL);
    return xq_py_parent(parser, XQ_PY_NODE_THIS, apr_pstrcat(parser->pool, "this('", name->text, "')", NULL),
                        callee->offset, callee);
}

/* A slice's bound, which is None if `next` comes in its place. */
static xq_node *parse_bound(xq_parser *parser, const char *next)
{
    return xq_looking_at(parser, next) || xq_looking_at(parser, ":")
               ? xq_node_new(parser, XQ_PY_NODE_CONSTANT, "null", parser->token.offset)
               : xq_parse_expression(parser, 0);
}

static xq_node *parse_subscript(xq_parser *parser, int offset, const xq_node *value)
{
    xq_node *node = xq_py_parent(parser, XQ_PY_NODE_SUBSCRIPT, "getitem", offset, value);

    node = xq_node_add(parser, node, parse_bound(parser, ":"));
    node = xq_accept(parser, ":") ? xq_node_add(parser, node, parse_bound(parser, "]")) : node;
    if (xq_looking_at(parser, ":")) {
        return xq_parser_fail(parser, XQ_ERR_SYNTAX, parser->token.offset,
                              "a slice may not have a step; use reversed(), or these(..., step=2)");
    }
    return node;
}

xq_node *xq_py_parse_brackets(xq_parser *parser, xq_node *before)
{
    xq_token open = xq_advance(parser);
    const char *close = *open.text == '(' ? ")" : *open.text == '[' ? "]" : "}";
    xq_node *node;

    if (!xq_nest(parser, open.offset)) {
        return NULL;
    }
    if (before) {
        node = *close == ')' ? parse_call(parser, open.offset, before)
                             : parse_subscript(parser, open.offset, before);
    }
    else {
        node = *close == '}' ? parse_braces(parser, open.offset)
                             : xq_py_parse_contents(parser, open.offset, close);
    }
    xq_unnest(parser);
    return node && xq_expect(parser, close) ? node : NULL;
}
