/* The grammar of port expressions. */
#include "lang/port/internal.h"

#include "base/text.h"

#include <apr_lib.h>
#include <apr_strings.h>

enum {
    PIPE = 1,
    SIEVE,
    OR,
    AND,
    NOT,
    COMPARISON,
    SUM,
    PRODUCT,
    SIGN,
    PATH
};

/* An identity literal is one token, since its labels follow rules of their own. */
static bool scan_identity(xq_parser *parser, xq_token *token)
{
    const char *at = parser->source + token->offset;
    xq_buffer text = xq_buffer_make(parser->pool);
    bool quoted = false;

    if (*at != '[') {
        return false;
    }
    for (at++; *at && (quoted || *at != ']'); at++) {
        quoted ^= *at == '\'';
        if (quoted || !apr_isspace(*at)) {
            xq_put_char(&text, *at);
        }
    }
    if (!*at || text.length == 0) {
        xq_parser_fail(parser, XQ_ERR_SYNTAX, token->offset, "an identity is empty or not closed");
    }
    token->kind = XQ_HTSQL_IDENTITY;
    token->text = xq_buffer_text(&text);
    token->end = (int)(at + 1 - parser->source);
    return true;
}

static xq_node *parse_name(xq_parser *parser, int kind)
{
    xq_node *node;

    if (parser->token.kind != XQ_TOKEN_NAME) {
        return xq_unexpected(parser, "a name");
    }
    node = xq_node_take(parser);
    node->kind = kind;
    node->text = xq_name_label(parser->pool, node->text);
    return node;
}

static xq_node *parse_atom(xq_parser *parser)
{
    xq_node *node;

    if (parser->token.kind == XQ_TOKEN_NAME) {
        node = parse_name(parser, XQ_NODE_NAME);
        node->kind = xq_looking_at(parser, "(") ? XQ_NODE_CALL : XQ_NODE_NAME;
        return node->kind == XQ_NODE_CALL ? xq_parse_arguments(parser, node, ")") : node;
    }
    if (xq_accept(parser, "$")) {
        return parse_name(parser, XQ_HTSQL_REFERENCE);
    }
    if (xq_looking_at(parser, "(")) {
        node = xq_node_new(parser, XQ_HTSQL_GROUP, "", parser->token.offset);
        return xq_node_add(parser, node, xq_parse_group(parser, ")"));
    }
    if (parser->token.kind == XQ_TOKEN_END || parser->token.kind == XQ_TOKEN_SYMBOL) {
        return xq_unexpected(parser, "an operand");
    }
    return xq_node_take(parser);
}

static xq_node *parse_primary(xq_parser *parser)
{
    xq_node *node = parse_atom(parser);

    while (node && parser->token.kind == XQ_HTSQL_IDENTITY) {
        xq_node *locate = xq_node_take(parser);

        locate->kind = XQ_HTSQL_LOCATE;
        node = xq_node_add(parser, locate, node);
    }
    return node;
}

static bool starts_bare_argument(const xq_parser *parser)
{
    const xq_token *token = &parser->token;

    return token->kind != XQ_TOKEN_END
           && (token->kind != XQ_TOKEN_SYMBOL || strchr("$!+-", *token->text) != NULL)
           && !xq_looking_at(parser, "!=") && !xq_looking_at(parser, "!~");
}

static xq_node *finish_pipe(xq_parser *parser, xq_node *node)
{
    xq_node *call = xq_node_add(parser, parse_name(parser, XQ_NODE_CALL), xq_child(node, 0));

    if (call && xq_looking_at(parser, "(")) {
        return xq_parse_arguments(parser, call, ")");
    }
    return starts_bare_argument(parser) ? xq_node_add(parser, call, xq_parse_expression(parser, SIEVE))
                                        : call;
}

static xq_node *finish_equality(xq_parser *parser, xq_node *node)
{
    if (xq_looking_at(parser, "{")) {
        return xq_node_add(
            parser, node,
            xq_parse_arguments(parser, xq_node_new(parser, XQ_HTSQL_SET, "", parser->token.offset), "}"));
    }
    return xq_node_add(parser, node, xq_parse_expression(parser, SUM));
}

static xq_node *finish_path(xq_parser *parser, xq_node *node)
{
    if (parser->token.kind != XQ_TOKEN_NAME && !xq_looking_at(parser, "(")) {
        return xq_unexpected(parser, "a name or '('");
    }
    return xq_node_add(parser, node, parse_primary(parser));
}

static const char *const symbols[] = {"!==", "!=", "!~", "==", "<=", ">=", ":=", "->", NULL};

static const xq_operator prefix[] = {
    {"!", NOT, XQ_ALONE, NULL}, {"+", SIGN, XQ_RIGHT, NULL}, {"-", SIGN, XQ_RIGHT, NULL}, {0}};

static const xq_operator infix[] = {{":", PIPE, XQ_LEFT, finish_pipe},
                                    {"?", SIEVE, XQ_LEFT, NULL},
                                    {"|", OR, XQ_VARIADIC, NULL},
                                    {"&", AND, XQ_VARIADIC, NULL},
                                    {"=", COMPARISON, XQ_ALONE, finish_equality},
                                    {"!=", COMPARISON, XQ_ALONE, finish_equality},
                                    {"==", COMPARISON, XQ_ALONE, NULL},
                                    {"!==", COMPARISON, XQ_ALONE, NULL},
                                    {"<", COMPARISON, XQ_ALONE, NULL},
                                    {"<=", COMPARISON, XQ_ALONE, NULL},
                                    {">", COMPARISON, XQ_ALONE, NULL},
                                    {">=", COMPARISON, XQ_ALONE, NULL},
                                    {"~", COMPARISON, XQ_ALONE, NULL},
                                    {"!~", COMPARISON, XQ_ALONE, NULL},
                                    {"+", SUM, XQ_LEFT, NULL},
                                    {"-", SUM, XQ_LEFT, NULL},
                                    {"*", PRODUCT, XQ_LEFT, NULL},
                                    {"/", PRODUCT, XQ_LEFT, NULL},
                                    {".", PATH, XQ_LEFT, finish_path},
                                    {0}};

static const xq_grammar grammar = {.symbols = symbols,
                                   .quotes = "'",
                                   .scan = scan_identity,
                                   .prefix = prefix,
                                   .infix = infix,
                                   .primary = parse_primary};

const xq_node *xq_htsql_parse(apr_pool_t *pool, const char *source, bool may_assign, xq_error *error)
{
    xq_error fault = {.pool = pool};
    xq_parser *parser = xq_parser_new(pool, &grammar, source, &fault);
    xq_node *node = xq_parse_expression(parser, 0);

    if (may_assign && xq_looking_at(parser, ":=")) {
        node = xq_node_add(parser, xq_node_new(parser, XQ_NODE_INFIX, ":=", xq_advance(parser).offset), node);
        node = xq_node_add(parser, node, xq_parse_expression(parser, 0));
    }
    if (!xq_expect_end(parser)) {
        return xq_fail_detail(error, XQ_ERR_DEFINITION, "Failed to parse an HTSQL expression",
                              "%s: %s at position %d", source, fault.message,
                              (int)xq_utf8_count(source, (apr_size_t)fault.offset) + 1);
    }
    return node;
}

const char *xq_htsql_compact(apr_pool_t *pool, const char *source)
{
    xq_parser *parser = xq_parser_new(pool, &grammar, source, xq_error_new(pool));
    xq_buffer out = xq_buffer_make(pool);
    bool after_colon = false;

    while (parser->token.kind != XQ_TOKEN_END) {
        bool is_colon = xq_looking_at(parser, ":");
        xq_token token = xq_advance(parser);

        xq_put_if(&out, is_colon, " ");
        if (token.kind == XQ_HTSQL_IDENTITY) {
            xq_printf(&out, "[%s]", token.text);
        }
        else {
            xq_put_bytes(&out, source + token.offset, (apr_size_t)(token.end - token.offset));
        }
        xq_put_if(&out, after_colon && starts_bare_argument(parser), " ");
        after_colon = is_colon;
    }
    return xq_buffer_text(&out);
}

bool xq_htsql_is_infix(const xq_node *node, const char *spelling)
{
    return node->kind == XQ_NODE_INFIX && strcmp(node->text, spelling) == 0;
}

bool xq_htsql_same(const xq_node *a, const xq_node *b)
{
    bool same =
        a->kind == b->kind && strcmp(a->text, b->text) == 0 && xq_count(a->children) == xq_count(b->children);

    for (int i = 0; same && i < xq_count(a->children); i++) {
        same = xq_htsql_same(xq_child(a, i), xq_child(b, i));
    }
    return same;
}
