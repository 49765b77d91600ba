/* The grammar of port expressions. */
#include "lang/port/internal.h"

#include "base/text.h"
#include "base/typography.h"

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

/* The tokens of sort marks. The space tells them from the signs of arithmetic. */
static const char ascending[] = "+ ";
static const char descending[] = "- ";

/* An identity literal is one token, since its labels follow rules of their own. */
static void scan_identity(xq_parser *parser, xq_token *token)
{
    const char *at = parser->source + token->offset;
    xq_buffer text = xq_buffer_make(parser->pool);
    bool quoted = false;

    for (at++; *at && (quoted || *at != ']'); at++) {
        quoted ^= *at == '\'';
        if (quoted || !xq_space_length(at)) {
            xq_put_char(&text, *at);
        }
        else {
            at += xq_space_length(at) - 1;
        }
    }
    if (!*at || text.length == 0) {
        xq_parser_fail(parser, XQ_ERR_SYNTAX, token->offset, "an identity is empty or not closed");
    }
    token->kind = XQ_HTSQL_IDENTITY;
    token->text = xq_buffer_text(&text);
    token->end = (int)(at + 1 - parser->source);
}

/* A sign is a sort mark where it ends an argument. */
static bool scan(xq_parser *parser, xq_token *token)
{
    const char *at = parser->source + token->offset;
    const char *next = *at == '+' || *at == '-' ? xq_skip_spaces(at + 1) : "";

    if (*at == '[') {
        scan_identity(parser, token);
        return true;
    }
    if (!*next || !strchr(",)}", *next)) {
        return false;
    }
    token->kind = XQ_TOKEN_SYMBOL;
    token->text = *at == '+' ? ascending : descending;
    token->end = token->offset + 1;
    return true;
}

/* An expression of that precedence, or `expression := expression`. */
static xq_node *parse_assignment(xq_parser *parser, int precedence)
{
    xq_node *node = xq_parse_expression(parser, precedence);

    if (node && xq_looking_at(parser, ":=")) {
        node = xq_node_add(parser, xq_node_new(parser, XQ_NODE_INFIX, ":=", xq_advance(parser).offset), node);
        node = xq_node_add(parser, node, xq_parse_expression(parser, precedence));
    }
    return node;
}

/* After an opening bracket: add what it holds to `node`. The last item may have a comma too. */
static xq_node *parse_items(xq_parser *parser, xq_node *node, const char *close)
{
    bool has_more = xq_nest(parser, parser->previous_end - 1);

    while (node && has_more && !xq_looking_at(parser, close)) {
        node = xq_node_add(parser, node, parse_assignment(parser, 0));
        has_more = xq_accept(parser, ",");
    }
    xq_unnest(parser);
    return node && xq_expect(parser, close) ? node : NULL;
}

/* After `{`. */
static xq_node *parse_set(xq_parser *parser)
{
    return parse_items(parser, xq_node_new(parser, XQ_HTSQL_SET, "", parser->previous_end - 1), "}");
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

static xq_node *parse_name_or_call(xq_parser *parser)
{
    xq_node *node = xq_node_take(parser);

    if (!xq_accept(parser, "(")) {
        return node;
    }
    node->kind = XQ_NODE_CALL;
    node->text = xq_name_label(parser->pool, node->text);
    return parse_items(parser, node, ")");
}

static xq_node *parse_parenthesis(xq_parser *parser)
{
    xq_node *node = xq_node_new(parser, XQ_HTSQL_GROUP, "", parser->token.offset);

    return xq_node_add(parser, node, xq_parse_group(parser, ")"));
}

static xq_node *parse_detached(xq_parser *parser)
{
    xq_node *node = xq_node_new(parser, XQ_NODE_INFIX, ".", xq_advance(parser).offset);

    xq_node_add(parser, node, xq_node_new(parser, XQ_NODE_CALL, "home", node->offset));
    if (parser->token.kind == XQ_TOKEN_NAME) {
        return xq_node_add(parser, node, parse_name_or_call(parser));
    }
    return xq_looking_at(parser, "(") ? xq_node_add(parser, node, parse_parenthesis(parser))
                                      : xq_unexpected(parser, "a table's name");
}

static xq_node *parse_atom(xq_parser *parser)
{
    if (parser->token.kind == XQ_TOKEN_NAME) {
        return parse_name_or_call(parser);
    }
    if (xq_looking_at(parser, "@")) {
        return parse_detached(parser);
    }
    if (xq_looking_at(parser, "^")) {
        return xq_node_new(parser, XQ_HTSQL_COMPLEMENT, "^", xq_advance(parser).offset);
    }
    if (xq_accept(parser, "{")) {
        return parse_set(parser);
    }
    if (xq_accept(parser, "$")) {
        return parse_name(parser, XQ_HTSQL_REFERENCE);
    }
    if (xq_looking_at(parser, "(")) {
        return parse_parenthesis(parser);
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

    if (token->kind == XQ_TOKEN_SYMBOL) {
        return strchr("$!+-@", token->text[0]) && !token->text[1];
    }
    return token->kind != XQ_TOKEN_END;
}

static xq_node *finish_pipe(xq_parser *parser, xq_node *node)
{
    xq_node *call = xq_node_add(parser, parse_name(parser, XQ_NODE_CALL), xq_child(node, 0));

    if (call && xq_accept(parser, "(")) {
        return parse_items(parser, call, ")");
    }
    return starts_bare_argument(parser) ? xq_node_add(parser, call, parse_assignment(parser, SIEVE)) : call;
}

static xq_node *finish_mark(xq_parser *parser, xq_node *node)
{
    (void)parser;
    node->kind = XQ_HTSQL_MARK;
    node->text = *node->text == '+' ? "+" : "-";
    return node;
}

static xq_node *finish_selector(xq_parser *parser, xq_node *node)
{
    node->kind = XQ_HTSQL_SELECT;
    return xq_node_add(parser, node, parse_set(parser));
}

/* A string after the dot is a key that is no name. */
static xq_node *finish_path(xq_parser *parser, xq_node *node)
{
    const xq_token *token = &parser->token;

    if (token->kind != XQ_TOKEN_NAME && token->kind != XQ_TOKEN_STRING
        && !(token->kind == XQ_TOKEN_SYMBOL && strchr("(@^$", *token->text))) {
        return xq_unexpected(parser, "a name or '('");
    }
    return xq_node_add(parser, node, parse_primary(parser));
}

static const char *const symbols[] = {"!==", "!=", "!~", "==", "<=", ">=", ":=", "->", NULL};

static const xq_operator prefix[] = {
    {"!", NOT, XQ_ALONE, NULL}, {"+", SIGN, XQ_RIGHT, NULL}, {"-", SIGN, XQ_RIGHT, NULL}, {0}};

static const xq_operator infix[] = {{":", PIPE, XQ_LEFT, finish_pipe},
                                    {ascending, PIPE, XQ_LEFT, finish_mark},
                                    {descending, PIPE, XQ_LEFT, finish_mark},
                                    {"?", SIEVE, XQ_LEFT, NULL},
                                    {"^", SIEVE, XQ_LEFT, NULL},
                                    {"{", SIEVE, XQ_LEFT, finish_selector},
                                    {"|", OR, XQ_VARIADIC, NULL},
                                    {"&", AND, XQ_VARIADIC, NULL},
                                    {"=", COMPARISON, XQ_ALONE, NULL},
                                    {"!=", COMPARISON, XQ_ALONE, NULL},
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

static const xq_habit habits[] = {{"AND &&", "write a&b"},
                                  {"OR ||", "write a|b; text is joined by +"},
                                  {"NOT", "write !a, a!=b or a!={1, 2}"},
                                  {"<>", "write !="},
                                  {"LIKE ILIKE", "write title~'text', or has_prefix(title, 'text')"},
                                  {"IN", "write a={1, 2}"},
                                  {"IS", "write is_null(a) or !is_null(a)"},
                                  {"BETWEEN", "write a>=1&a<=9"},
                                  {"WHERE", "write rows?condition"},
                                  {"LIMIT", "write rows.limit(10)"},
                                  {"ORDER ASC DESC", "write rows.sort(a, b-)"},
                                  {"DISTINCT", "write rows^value"},
                                  {"AS", "write name := value, and :as 'A Title'"},
                                  {"CASE", "write if(condition, a, b)"},
                                  {"SELECT", "name a table, and choose its fields with the key select"},
                                  {"\"", "text goes in single quotes"},
                                  {"-> @", "write @table?condition, with :where for the values of this row"},
                                  {0}};

static const xq_grammar grammar = {.symbols = symbols,
                                   .quotes = "'",
                                   .scan = scan,
                                   .prefix = prefix,
                                   .infix = infix,
                                   .primary = parse_primary,
                                   .habits = habits};

static const char failure[] = "Failed to parse an HTSQL expression";

void *xq_htsql_misplaced(xq_error *error, const char *rule)
{
    return xq_fail_detail(error, XQ_ERR_DEFINITION, failure, "%s", rule);
}

const xq_node *xq_htsql_parse(apr_pool_t *pool, const char *source, bool may_assign, xq_error *error)
{
    xq_error fault = {.pool = pool};
    xq_parser *parser = xq_parser_new(pool, &grammar, source, &fault);
    const xq_node *node = may_assign ? parse_assignment(parser, 0) : xq_parse_expression(parser, 0);

    if (!*xq_skip_spaces(source)) {
        return xq_htsql_misplaced(error, "it is empty; a value that starts with # or ! needs quotes");
    }
    if (!xq_expect_end(parser)) {
        return xq_fail_detail(error, XQ_ERR_DEFINITION, failure, "%s: %s at position %d", source,
                              fault.message, (int)xq_utf8_count(source, (apr_size_t)fault.offset) + 1);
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

bool xq_htsql_same(apr_pool_t *pool, const xq_node *a, const xq_node *b, bool by_spelling)
{
    bool same = a->kind == b->kind && xq_count(a->children) == xq_count(b->children);

    if (same && strcmp(a->text, b->text) != 0) {
        return a->kind == XQ_NODE_NAME && !by_spelling
               && strcmp(xq_name_label(pool, a->text), xq_name_label(pool, b->text)) == 0;
    }
    for (int i = 0; same && i < xq_count(a->children); i++) {
        same = xq_htsql_same(pool, xq_child(a, i), xq_child(b, i), by_spelling);
    }
    return same;
}

static bool is_call_among(const xq_node *node, const char *const *names)
{
    while (*names && strcmp(*names, node->text) != 0) {
        names++;
    }
    return node->kind == XQ_NODE_CALL && *names;
}

const char *xq_htsql_tag(const xq_node *node)
{
    static const char *const methods[] = {"filter", "sort", "limit", "define", NULL};
    static const char *const wrappers[] = {"top", "where", "given", "as", NULL};

    if (xq_htsql_is_infix(node, ".") && xq_child(node, 1)->kind == XQ_NODE_STRING) {
        return xq_child(node, 1)->text;
    }
    if (node->kind == XQ_NODE_NAME || node->kind == XQ_HTSQL_REFERENCE
        || (node->kind == XQ_NODE_CALL && strcmp(node->text, "id") == 0)) {
        return node->text;
    }
    if (xq_htsql_is_infix(node, ".")) {
        return xq_htsql_tag(xq_child(node, is_call_among(xq_child(node, 1), methods) ? 0 : 1));
    }
    if (node->kind == XQ_HTSQL_GROUP || node->kind == XQ_HTSQL_LOCATE || node->kind == XQ_HTSQL_SELECT
        || node->kind == XQ_HTSQL_MARK || xq_htsql_is_infix(node, "?") || xq_htsql_is_infix(node, ":=")
        || (node->children && is_call_among(node, wrappers))) {
        return xq_htsql_tag(xq_child(node, 0));
    }
    return NULL;
}
