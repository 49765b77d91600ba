/* The grammar of $search. `AND`, `OR` and `NOT` are operators only in capitals, and only before a term. */
#include "lang/odata/grammar.h"

#include "base/typography.h"

/* A phrase has JSON's quotes, and text that is still being typed may have a string's. */
static bool scan_phrase(xq_parser *parser, xq_token *token, const char *at)
{
    xq_buffer text = xq_buffer_make(parser->pool);
    char quote = *at++;

    while (*at && (*at != quote || (quote == '\'' && at[1] == quote))) {
        at += *at == quote || (quote == '"' && *at == '\\' && (at[1] == '"' || at[1] == '\\'));
        xq_put_char(&text, *at++);
    }
    if (*at) {
        *token =
            (xq_token){XQ_TOKEN_STRING, xq_buffer_text(&text), token->offset, (int)(at + 1 - parser->source)};
    }
    return *at != '\0';
}

static bool scan(xq_parser *parser, xq_token *token)
{
    const char *start = parser->source + token->offset;
    const char *breaks = parser->nesting > 0 ? "()\";" : "()\"";
    const char *end = start;

    if ((*start == '"' || *start == '\'') && scan_phrase(parser, token, start)) {
        return true;
    }
    if (*start == '"') {
        return !xq_parser_fail(parser, XQ_ERR_SYNTAX, token->offset, "a phrase is not closed");
    }
    while (!strchr(breaks, *end) && xq_space_length(end) == 0) {
        end++;
    }
    token->kind = end > start ? XQ_TOKEN_NAME : XQ_TOKEN_SYMBOL;
    end += end == start;
    token->text = apr_pstrmemdup(parser->pool, start, (apr_size_t)(end - start));
    token->end = (int)(end - parser->source);
    return true;
}

static bool starts_term(const xq_parser *parser, xq_token token)
{
    return token.kind == XQ_TOKEN_NAME || token.kind == XQ_TOKEN_STRING || xq_token_is(parser, &token, "(");
}

static bool at_operator(const xq_parser *parser, const char *word)
{
    return xq_looking_at(parser, word) && starts_term(parser, xq_peek(parser));
}

static xq_node *parse_alternatives(xq_parser *parser);

static xq_node *parse_term(xq_parser *parser)
{
    bool is_group = xq_looking_at(parser, "(");
    xq_node *node;

    if (!starts_term(parser, parser->token)) {
        return xq_unexpected(parser, "a word or a phrase");
    }
    if (!is_group && !at_operator(parser, "NOT")) {
        node = xq_node_take(parser);
        node->kind = XQ_NODE_STRING;
        return node;
    }
    node = xq_odata_start_node(parser, XQ_NODE_PREFIX, "not");
    if (xq_nest(parser, xq_advance(parser).offset)) {
        node = is_group ? parse_alternatives(parser) : xq_node_add(parser, node, parse_term(parser));
    }
    xq_unnest(parser);
    return !xq_failed(parser->error) && (!is_group || xq_expect(parser, ")")) ? node : NULL;
}

static xq_node *parse_terms(xq_parser *parser)
{
    xq_node *all = xq_odata_start_node(parser, XQ_NODE_INFIX, "and");

    for (;;) {
        all = xq_node_add(parser, all, parse_term(parser));
        if (!all || !starts_term(parser, parser->token) || at_operator(parser, "OR")) {
            return all;
        }
        if (at_operator(parser, "AND")) {
            xq_advance(parser);
        }
    }
}

static xq_node *parse_alternatives(xq_parser *parser)
{
    return xq_odata_parse_some(parser, xq_odata_start_node(parser, XQ_NODE_INFIX, "or"), parse_terms, "OR");
}

xq_node *xq_odata_parse_search(xq_parser *parser, int offset)
{
    static const char *const symbols[] = {NULL};
    static const xq_grammar grammar = {.symbols = symbols, .quotes = "", .scan = scan};
    const xq_grammar *outer = parser->grammar;
    xq_node *search;

    parser->grammar = &grammar;
    xq_seek(parser, offset);
    search = parse_alternatives(parser);
    parser->grammar = outer;
    return search;
}
