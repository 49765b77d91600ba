/* The grammar of comprehensions. */
#include "lang/comprehension/internal.h"

#include <apr_hash.h>
#include <apr_strings.h>

enum {
    CONDITIONAL = 1,
    OR,
    AND,
    NOT,
    COMPARISON,
    BAR,
    CARET,
    AMPERSAND,
    SHIFT,
    SUM,
    PRODUCT,
    SIGN,
    POWER
};

static xq_node *new_parent(xq_parser *parser, int kind, const char *text, int offset, const xq_node *child)
{
    return xq_node_add(parser, xq_node_new(parser, kind, text, offset), child);
}

static xq_node *parse_name(xq_parser *parser)
{
    return xq_py_is_name(&parser->token) ? xq_node_take(parser) : xq_unexpected(parser, "a name");
}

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

/* Strings side by side are one. */
static xq_node *parse_string(xq_parser *parser)
{
    xq_buffer text = xq_buffer_make(parser->pool);
    int offset = parser->token.offset;

    while (parser->token.kind == XQ_TOKEN_STRING) {
        const xq_token *token = &parser->token;

        if (memchr(parser->source + token->offset, '\n', (apr_size_t)(token->end - token->offset))) {
            return xq_parser_fail(parser, XQ_ERR_SYNTAX, token->offset, "a string is not closed on its line");
        }
        xq_put(&text, xq_advance(parser).text);
    }
    return xq_node_new(parser, XQ_NODE_STRING, xq_buffer_text(&text), offset);
}

static xq_node *parse_for(xq_parser *parser)
{
    xq_node *clause = parse_name(parser);

    if (!clause || !xq_expect(parser, "in")) {
        return NULL;
    }
    clause->kind = XQ_PY_NODE_FOR;
    return xq_node_add(parser, clause, xq_parse_expression(parser, OR));
}

/* With `for` as the current token. */
static xq_node *parse_generator(xq_parser *parser, const xq_node *selection)
{
    xq_node *generator = new_parent(parser, XQ_PY_NODE_GENERATOR, "for", parser->token.offset, selection);

    while (generator) {
        if (xq_accept(parser, "for")) {
            generator = xq_node_add(parser, generator, parse_for(parser));
        }
        else if (xq_accept(parser, "if")) {
            generator = xq_node_add(parser, generator, xq_parse_expression(parser, OR));
        }
        else {
            break;
        }
    }
    return generator;
}

/* After an item: whether another follows. A comma may also come before `close`. */
static bool has_more(xq_parser *parser, const char *close)
{
    return xq_accept(parser, ",") && !xq_looking_at(parser, close);
}

/* What stands between brackets: a generator, items, or in round ones a lone expression. */
static xq_node *parse_contents(xq_parser *parser, int offset, const char *close)
{
    xq_node *tuple;
    xq_node *first = NULL;

    if (!xq_looking_at(parser, close)) {
        first = xq_parse_expression(parser, 0);
        if (xq_looking_at(parser, "for")) {
            return parse_generator(parser, first);
        }
        if (!first || (*close == ')' && !xq_looking_at(parser, ","))) {
            return first;
        }
    }
    tuple = xq_node_new(parser, XQ_PY_NODE_TUPLE, "tuple", offset);
    tuple = first ? xq_node_add(parser, tuple, first) : tuple;
    while (tuple && has_more(parser, close)) {
        tuple = xq_node_add(parser, tuple, xq_parse_expression(parser, 0));
    }
    return tuple;
}

static xq_node *parse_members(xq_parser *parser, int offset)
{
    xq_node *dict = xq_node_new(parser, XQ_PY_NODE_DICT, "dict", offset);

    for (bool more = !xq_looking_at(parser, "}"); more; more = dict && has_more(parser, "}")) {
        xq_node *member = parser->token.kind == XQ_TOKEN_STRING ? parse_string(parser)
                                                                : xq_unexpected(parser, "a string as a key");

        if (!member || !xq_expect(parser, ":")) {
            return NULL;
        }
        member->kind = XQ_PY_NODE_KEYWORD;
        dict = xq_node_add(parser, dict, xq_node_add(parser, member, xq_parse_expression(parser, 0)));
    }
    return dict;
}

/* With `lambda` as the current token. */
static xq_node *parse_lambda(xq_parser *parser)
{
    xq_node *lambda = xq_node_new(parser, XQ_PY_NODE_LAMBDA, "lambda", xq_advance(parser).offset);
    apr_hash_t *seen = apr_hash_make(parser->pool);

    for (bool more = !xq_looking_at(parser, ":"); more; more = has_more(parser, ":")) {
        const xq_node *parameter = parse_name(parser);

        if (!parameter || !is_new_name(parser, seen, parameter)) {
            return NULL;
        }
        xq_node_add(parser, lambda, parameter);
    }
    return xq_expect(parser, ":") ? xq_node_add(parser, lambda, xq_parse_expression(parser, 0)) : NULL;
}

static xq_node *parse_lambda_or_expression(xq_parser *parser)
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
    bool takes_lambda = xq_py_is_call(call, "these") && strcmp(keyword->text, "ordering") == 0;

    keyword->kind = XQ_PY_NODE_KEYWORD;
    if (!is_new_name(parser, seen, keyword) || !xq_expect(parser, "=")) {
        return NULL;
    }
    return xq_node_add(parser, keyword,
                       takes_lambda ? parse_lambda_or_expression(parser) : xq_parse_expression(parser, 0));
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
            argument = new_parent(parser, XQ_PY_NODE_STAR, "star", offset, xq_parse_expression(parser, 0));
        }
        else if ((argument = xq_parse_expression(parser, 0)) && xq_count(call->children) == before
                 && xq_looking_at(parser, "for")) {
            argument = parse_generator(parser, argument);
            if (!xq_py_is_call(call, "these")) {
                return xq_node_add(parser, call, argument);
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
                        : new_parent(parser, XQ_PY_NODE_METHOD, "call", offset, callee);
    const xq_node *name;
    const char *quote;

    if (!call || !(call = parse_arguments(parser, call)) || !xq_py_is_call(call, "this")
        || xq_count(call->children) != 1 || (name = xq_child(call, 0))->kind != XQ_NODE_STRING) {
        return call;
    }
    quote = parser->source[name->offset] == '"' ? "\"" : "'";
    callee->text = apr_pstrcat(parser->pool, "this(", quote, name->text, quote, ")", NULL);
    return new_parent(parser, XQ_PY_NODE_THIS, apr_pstrcat(parser->pool, "this('", name->text, "')", NULL),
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
    xq_node *node = new_parent(parser, XQ_PY_NODE_SUBSCRIPT, "getitem", offset, value);

    node = xq_node_add(parser, node, parse_bound(parser, ":"));
    return xq_accept(parser, ":") ? xq_node_add(parser, node, parse_bound(parser, "]")) : node;
}

/* With an opening bracket as the current token. `before` is what it follows, if it is a call or subscript. */
static xq_node *parse_brackets(xq_parser *parser, xq_node *before)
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
        node =
            *close == '}' ? parse_members(parser, open.offset) : parse_contents(parser, open.offset, close);
    }
    xq_unnest(parser);
    return node && xq_expect(parser, close) ? node : NULL;
}

static xq_node *parse_atom(xq_parser *parser)
{
    static const char *const constants[][2] = {{"True", "true"}, {"False", "false"}, {"None", "null"}};

    if (parser->token.kind == XQ_TOKEN_NUMBER || xq_py_is_name(&parser->token)) {
        return xq_node_take(parser);
    }
    if (parser->token.kind == XQ_TOKEN_STRING) {
        return parse_string(parser);
    }
    if (xq_looking_at(parser, "(") || xq_looking_at(parser, "[") || xq_looking_at(parser, "{")) {
        return parse_brackets(parser, NULL);
    }
    for (int i = 0; i < XQ_LENGTH(constants); i++) {
        if (xq_looking_at(parser, constants[i][0])) {
            return xq_node_new(parser, XQ_PY_NODE_CONSTANT, constants[i][1], xq_advance(parser).offset);
        }
    }
    return xq_unexpected(parser, "an expression");
}

static xq_node *parse_primary(xq_parser *parser)
{
    xq_node *node = parse_atom(parser);

    while (node) {
        if (xq_accept(parser, ".")) {
            const xq_node *name = parse_name(parser);

            node = name ? new_parent(parser, XQ_PY_NODE_ATTRIBUTE, name->text, name->offset, node) : NULL;
        }
        else if (xq_looking_at(parser, "(") || xq_looking_at(parser, "[")) {
            node = parse_brackets(parser, node);
        }
        else {
            break;
        }
    }
    return node;
}

static xq_node *finish_conditional(xq_parser *parser, xq_node *node)
{
    xq_node *whole =
        new_parent(parser, XQ_PY_NODE_CONDITIONAL, "if_", node->offset, xq_parse_expression(parser, OR));

    whole = xq_node_add(parser, whole, xq_child(node, 0));
    return whole && xq_expect(parser, "else")
               ? xq_node_add(parser, whole, xq_parse_expression(parser, CONDITIONAL))
               : NULL;
}

/* Finish one comparison, whose first word is consumed. `*operand` is its left one, and then its right. */
static xq_node *parse_comparison(xq_parser *parser, const char *word, int offset, const xq_node **operand)
{
    bool is_negated = strcmp(word, "not") == 0;
    xq_node *node;

    if (is_negated && !xq_expect(parser, "in")) {
        return NULL;
    }
    if (strcmp(word, "is") == 0) {
        word = xq_accept(parser, "not") ? "!=" : "==";
    }
    node = new_parent(parser, XQ_NODE_INFIX, is_negated ? "in" : word, offset, *operand);
    *operand = xq_parse_expression(parser, COMPARISON + 1);
    node = xq_node_add(parser, node, *operand);
    return is_negated ? new_parent(parser, XQ_NODE_PREFIX, "not", offset, node) : node;
}

static bool is_at_comparison(const xq_parser *parser)
{
    for (const xq_operator *infix = parser->grammar->infix; infix->spelling; infix++) {
        if (infix->precedence == COMPARISON && xq_looking_at(parser, infix->spelling)) {
            return true;
        }
    }
    return false;
}

static xq_node *finish_comparisons(xq_parser *parser, xq_node *node)
{
    const xq_node *operand = xq_child(node, 0);
    xq_node *chain = parse_comparison(parser, node->text, node->offset, &operand);

    if (is_at_comparison(parser)) {
        chain = new_parent(parser, XQ_NODE_INFIX, "&", node->offset, chain);
    }
    while (chain && is_at_comparison(parser)) {
        xq_token word = xq_advance(parser);

        chain = xq_node_add(parser, chain, parse_comparison(parser, word.text, word.offset, &operand));
    }
    return chain;
}

static const char *const symbols[] = {"**", "//", "<<", ">>", "<=", ">=", "==", "!=", ":=", NULL};

static const xq_operator prefixes[] = {{"not", NOT, XQ_ALONE, NULL},
                                       {"+", SIGN, XQ_RIGHT, NULL},
                                       {"-", SIGN, XQ_RIGHT, NULL},
                                       {"~", SIGN, XQ_RIGHT, NULL},
                                       {0}};

static const xq_operator infixes[] = {{"if", CONDITIONAL, XQ_RIGHT, finish_conditional},
                                      {"or", OR, XQ_VARIADIC, NULL},
                                      {"and", AND, XQ_VARIADIC, NULL},
                                      {"==", COMPARISON, XQ_LEFT, finish_comparisons},
                                      {"!=", COMPARISON, XQ_LEFT, finish_comparisons},
                                      {"<", COMPARISON, XQ_LEFT, finish_comparisons},
                                      {"<=", COMPARISON, XQ_LEFT, finish_comparisons},
                                      {">", COMPARISON, XQ_LEFT, finish_comparisons},
                                      {">=", COMPARISON, XQ_LEFT, finish_comparisons},
                                      {"in", COMPARISON, XQ_LEFT, finish_comparisons},
                                      {"not", COMPARISON, XQ_LEFT, finish_comparisons},
                                      {"is", COMPARISON, XQ_LEFT, finish_comparisons},
                                      {"|", BAR, XQ_VARIADIC, NULL},
                                      {"^", CARET, XQ_LEFT, NULL},
                                      {"&", AMPERSAND, XQ_VARIADIC, NULL},
                                      {"<<", SHIFT, XQ_LEFT, NULL},
                                      {">>", SHIFT, XQ_LEFT, NULL},
                                      {"+", SUM, XQ_LEFT, NULL},
                                      {"-", SUM, XQ_LEFT, NULL},
                                      {"*", PRODUCT, XQ_LEFT, NULL},
                                      {"/", PRODUCT, XQ_LEFT, NULL},
                                      {"//", PRODUCT, XQ_LEFT, NULL},
                                      {"%", PRODUCT, XQ_LEFT, NULL},
                                      {"**", POWER, XQ_RIGHT, NULL},
                                      {0}};

static const xq_grammar grammar = {.symbols = symbols,
                                   .quotes = "'\"",
                                   .escape = xq_py_scan_escape,
                                   .comment = '#',
                                   .scan = xq_py_scan,
                                   .prefix = prefixes,
                                   .infix = infixes,
                                   .primary = parse_primary};

static xq_node *finish_parsing(xq_parser *parser, xq_node *tree)
{
    if (xq_expect_end(parser)) {
        return tree;
    }
    parser->error->kind = XQ_ERR_SYNTAX;
    return NULL;
}

const xq_node *xq_py_parse(apr_pool_t *pool, const char *text, xq_error *error)
{
    xq_parser *parser = xq_parser_new(pool, &grammar, text, error);

    return finish_parsing(parser, xq_looking_at(parser, ")") ? xq_unexpected(parser, "an expression")
                                                             : parse_contents(parser, 0, ")"));
}

static void forget_offsets(xq_node *node)
{
    if (node->offset >= 0) {
        node->offset = -1;
        XQ_EACH (xq_node, child, node->children) {
            forget_offsets(child);
        }
    }
}

const xq_node *xq_py_parse_option(apr_pool_t *pool, const char *text, xq_error *error)
{
    xq_parser *parser = xq_parser_new(pool, &grammar, text, error);
    xq_node *tree = finish_parsing(parser, parse_lambda_or_expression(parser));

    if (tree) {
        forget_offsets(tree);
    }
    error->offset = -1;
    return tree;
}

const char *xq_py_operator_name(const xq_node *node)
{
    static const struct {
        const char *spelling, *infix, *prefix;
    } names[] = {
        {"==", "eq", NULL},     {"!=", "ne", NULL},     {"<", "lt", NULL},   {"<=", "le", NULL},
        {">", "gt", NULL},      {">=", "ge", NULL},     {"in", "in_", NULL}, {"and", "and_", NULL},
        {"&", "and_", NULL},    {"or", "or_", NULL},    {"|", "or_", NULL},  {"^", "xor_", NULL},
        {"not", NULL, "not_"},  {"~", NULL, "not_"},    {"+", "add", "pos"}, {"-", "sub", "neg"},
        {"*", "mul", NULL},     {"/", "div", NULL},     {"%", "mod", NULL},  {"//", "floordiv", NULL},
        {"<<", "lshift", NULL}, {">>", "rshift", NULL}, {"**", "pow_", NULL}};
    int at = 0;

    while (strcmp(names[at].spelling, node->text) != 0) {
        at++;
    }
    return node->kind == XQ_NODE_PREFIX ? names[at].prefix : names[at].infix;
}

bool xq_py_is_call(const xq_node *node, const char *name)
{
    return node->kind == XQ_NODE_CALL && strcmp(node->text, name) == 0;
}
