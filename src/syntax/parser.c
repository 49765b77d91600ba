/* Precedence climbing, and the pieces that grammars build their own rules from. */
#include "syntax/internal.h"

#include <apr_strings.h>

xq_parser *xq_parser_new(apr_pool_t *pool, const xq_grammar *grammar, const char *source, xq_error *error)
{
    xq_parser *parser = XQ_NEW(pool, xq_parser);

    *parser = (xq_parser){.pool = pool, .error = error, .grammar = grammar, .source = source};
    xq_seek(parser, 0);
    return parser;
}

xq_node *xq_parser_fail(xq_parser *parser, xq_error_kind kind, int offset, const char *message)
{
    if (xq_error_set(parser->error, kind, "%s", message)) {
        parser->error->offset = offset;
    }
    parser->token.kind = XQ_TOKEN_END;
    return NULL;
}

xq_node *xq_unexpected(xq_parser *parser, const char *what)
{
    const xq_token *token = &parser->token;
    const char *found =
        token->kind == XQ_TOKEN_STRING ? "a string" : apr_pstrcat(parser->pool, "'", token->text, "'", NULL);
    const char *advice = xq_failed(parser->error) ? NULL : xq_advice(parser);

    return xq_parser_fail(parser, XQ_ERR_SYNTAX, token->offset,
                          apr_pstrcat(parser->pool, "expected ", what, ", found ",
                                      token->kind == XQ_TOKEN_END ? "the end" : found, advice ? "; " : NULL,
                                      advice, NULL));
}

bool xq_looking_at(const xq_parser *parser, const char *spelling)
{
    return xq_token_is(parser, &parser->token, spelling);
}

bool xq_accept(xq_parser *parser, const char *spelling)
{
    bool found = xq_looking_at(parser, spelling);

    if (found) {
        xq_advance(parser);
    }
    return found;
}

bool xq_expect(xq_parser *parser, const char *spelling)
{
    return xq_accept(parser, spelling)
           || xq_unexpected(parser, apr_pstrcat(parser->pool, "'", spelling, "'", NULL));
}

bool xq_expect_end(xq_parser *parser)
{
    if (parser->token.kind != XQ_TOKEN_END) {
        xq_unexpected(parser, "the end");
    }
    return !xq_failed(parser->error);
}

bool xq_nest(xq_parser *parser, int offset)
{
    return ++parser->nesting <= XQ_MAX_NESTING
           || xq_parser_fail(parser, XQ_ERR_LIMIT, offset,
                             apr_psprintf(parser->pool, "more than %d levels of nesting", XQ_MAX_NESTING));
}

void xq_unnest(xq_parser *parser)
{
    parser->nesting--;
}

static xq_node *too_high(xq_parser *parser, int offset)
{
    return xq_parser_fail(parser, XQ_ERR_LIMIT, offset,
                          apr_psprintf(parser->pool, "a chain of more than %d operations", XQ_MAX_HEIGHT));
}

xq_node *xq_node_new(xq_parser *parser, int kind, const char *text, int offset)
{
    xq_node *node = XQ_NEW(parser->pool, xq_node);

    *node = (xq_node){.kind = kind, .text = text, .offset = offset, .height = 1};
    return node;
}

xq_node *xq_node_take(xq_parser *parser)
{
    xq_token token = xq_advance(parser);

    return xq_node_new(parser, token.kind, token.text, token.offset);
}

xq_node *xq_node_add(xq_parser *parser, xq_node *node, const xq_node *child)
{
    if (!node || !child) {
        return NULL;
    }
    if (child->height >= XQ_MAX_HEIGHT) {
        return too_high(parser, node->offset);
    }
    if (!node->children) {
        node->children = xq_list_new(parser->pool);
    }
    xq_push(node->children, child);
    node->height = child->height < node->height ? node->height : child->height + 1;
    return node;
}

/* The operator of `table` that the current token is, if it binds at least so tightly. */
static const xq_operator *current_operator(const xq_parser *parser, const xq_operator *table, int precedence)
{
    for (; table && table->spelling; table++) {
        if (xq_looking_at(parser, table->spelling)) {
            return table->precedence >= precedence ? table : NULL;
        }
    }
    return NULL;
}

/* A prefix operator is taken wherever an operand may start, so that `2 ** -1` parses. */
static xq_node *parse_operand(xq_parser *parser, int precedence)
{
    const xq_operator *prefix = current_operator(parser, parser->grammar->prefix, 0);
    xq_node *node;

    if (!prefix) {
        return parser->grammar->primary(parser);
    }
    if (prefix->associativity == XQ_ALONE && prefix->precedence < precedence) {
        return xq_unexpected(parser, "an operand");
    }
    node = xq_node_new(parser, XQ_NODE_PREFIX, prefix->spelling, xq_advance(parser).offset);
    return prefix->finish ? prefix->finish(parser, node)
                          : xq_node_add(parser, node, xq_parse_expression(parser, prefix->precedence));
}

static xq_node *parse_infix(xq_parser *parser, const xq_operator *infix, const xq_node *left)
{
    xq_node *node = xq_node_new(parser, XQ_NODE_INFIX, infix->spelling, xq_advance(parser).offset);

    node = xq_node_add(parser, node, left);
    if (infix->finish) {
        node = node ? infix->finish(parser, node) : NULL;
    }
    else {
        do {
            node = xq_node_add(
                parser, node,
                xq_parse_expression(parser, infix->precedence + (infix->associativity != XQ_RIGHT)));
        } while (node && infix->associativity == XQ_VARIADIC && xq_accept(parser, infix->spelling));
    }
    if (infix->associativity == XQ_ALONE
        && current_operator(parser, parser->grammar->infix, infix->precedence)) {
        return xq_unexpected(parser, "no second comparison");
    }
    return node;
}

xq_node *xq_parse_expression(xq_parser *parser, int precedence)
{
    const xq_operator *infix;
    xq_node *node;

    if (parser->recursion >= XQ_MAX_HEIGHT) {
        return too_high(parser, parser->token.offset);
    }
    parser->recursion++;
    node = parse_operand(parser, precedence);
    while (node && (infix = current_operator(parser, parser->grammar->infix, precedence))) {
        node = parse_infix(parser, infix, node);
    }
    parser->recursion--;
    return xq_failed(parser->error) ? NULL : node;
}

xq_node *xq_parse_group(xq_parser *parser, const char *close)
{
    xq_node *node = xq_nest(parser, xq_advance(parser).offset) ? xq_parse_expression(parser, 0) : NULL;

    xq_unnest(parser);
    return node && xq_expect(parser, close) ? node : NULL;
}

xq_node *xq_parse_arguments(xq_parser *parser, xq_node *node, const char *close)
{
    if (xq_nest(parser, xq_advance(parser).offset) && !xq_looking_at(parser, close)) {
        do {
            node = xq_node_add(parser, node, xq_parse_expression(parser, 0));
        } while (node && xq_accept(parser, ","));
    }
    xq_unnest(parser);
    return node && xq_expect(parser, close) ? node : NULL;
}
