/* TQL's two grammars: conditions, and the formulas of aggregates. A keyword is one only where it is expected.
 */
#include "lang/tql/internal.h"

#include "base/text.h"
#include "base/typography.h"
#include "lang/entity/entity.h"

#include <apr_lib.h>
#include <apr_strings.h>

enum {
    UNARY = 3
};

static xq_node *parse_one(xq_parser *parser);
static xq_node *parse_factor(xq_parser *parser);
static xq_node *parse_aggregates(xq_parser *parser);

static const char *const symbols[] = {"!=", "!~", "<=", ">=", NULL};
static const char *const comparisons[] = {"=", "!=", "<", "<=", ">", ">=", "~", "!~", NULL};

const char *const xq_tql_aggregates[] = {"count", "sum", "avg", "min", "max", NULL};

static const xq_operator logic[] = {{"OR", 1, XQ_VARIADIC, NULL}, {"AND", 2, XQ_VARIADIC, NULL}, {0}};
static const xq_operator arithmetic[] = {
    {"+", 1, XQ_LEFT, NULL}, {"-", 1, XQ_LEFT, NULL}, {"*", 2, XQ_LEFT, NULL}, {"/", 2, XQ_LEFT, NULL}, {0}};

static const xq_habit habits[] = {
    {"<> ne", "write != for 'not equal'"},
    {"== eq", "write = for 'equal'"},
    {"=> =< \u2260 \u2264 \u2265 gt ge lt le", "the comparisons are =, !=, <, <=, > and >="},
    {"&& &", "write AND"},
    {"|| |", "write OR"},
    {"LIKE ILIKE CONTAINS", "search for words with Name ~ word, or Name ~ wor*"},
    {"*)", "COUNT alone counts rows"},
    {"BETWEEN", "write Score >= 1 AND Score <= 9"},
    {"LIMIT TOP OFFSET", "page with the options $top and $skip"},
    {"SELECT FROM", "the path names the entity, and the option $select its fields"},
    {"WHERE", "a condition stands alone, as in Score > 9; only after aggregates does WHERE come before it"},
    {"GROUP", "an aggregation comes first: GROUP BY Status { COUNT } WHERE Score > 9"},
    {"ORDER", "write ORDER BY Score DESC at the end; order groups with the option $orderby"},
    {0}};

static const xq_grammar conditions = {.symbols = symbols,
                                      .quotes = "'\"",
                                      .escape = xq_tql_escape,
                                      .keywords_ignore_case = true,
                                      .scan = xq_tql_scan_word,
                                      .infix = logic,
                                      .primary = parse_one,
                                      .habits = habits};
static const xq_grammar formulas = {.symbols = symbols,
                                    .quotes = "'\"",
                                    .escape = xq_tql_escape,
                                    .keywords_ignore_case = true,
                                    .scan = xq_tql_scan_formula_word,
                                    .infix = arithmetic,
                                    .primary = parse_factor,
                                    .habits = habits};

static void switch_to(xq_parser *parser, const xq_grammar *grammar)
{
    parser->grammar = grammar;
    xq_seek(parser, parser->token.offset);
}

/* The one of `spellings` that the current token is, or NULL. */
static const char *one_of(const xq_parser *parser, const char *const *spellings)
{
    while (*spellings && !xq_looking_at(parser, *spellings)) {
        spellings++;
    }
    return *spellings;
}

/* Whether the current token is the keyword `first` of `ORDER BY` or `GROUP BY`. */
static bool looking_at_by(const xq_parser *parser, const char *first)
{
    xq_token next;

    if (!xq_looking_at(parser, first)) {
        return false;
    }
    next = xq_peek(parser);
    return xq_token_is(parser, &next, "BY");
}

/* Whether the current token is the path of a test, though it may be spelled like a keyword. */
static bool starts_test(const xq_parser *parser)
{
    static const char *const brackets[] = {"[", "(", "{", NULL};
    static const char *const after_is[] = {"NOT", "EMPTY", "NULL", NULL};
    xq_error ignored = {.pool = parser->pool};
    xq_parser ahead = *parser;

    ahead.error = &ignored;
    xq_advance(&ahead);
    if (one_of(&ahead, comparisons)) {
        return true;
    }
    if (xq_accept(&ahead, "IS")) {
        return one_of(&ahead, after_is) != NULL;
    }
    xq_accept(&ahead, "NOT");
    return xq_accept(&ahead, "IN") && one_of(&ahead, brackets);
}

static xq_node *start_node(xq_parser *parser, int kind, const char *text)
{
    return xq_node_new(parser, kind, text, parser->token.offset);
}

static bool is_value(const xq_token *token)
{
    return token->kind == XQ_TOKEN_NAME || token->kind == XQ_TOKEN_STRING;
}

/* Whether a word starts with what is a quote elsewhere, or with one that a shell was expected to unescape. */
static bool is_misquoted(const char *word)
{
    static const char *const openings[] = {"`", "\\\"", "\\'", "\u00AB", "\u00BB", "\u2039", "\u300C"};

    for (int i = 0; i < XQ_LENGTH(openings); i++) {
        if (strncmp(word, openings[i], strlen(openings[i])) == 0) {
            return true;
        }
    }
    return false;
}

static xq_node *parse_value(xq_parser *parser)
{
    const xq_token *token = &parser->token;

    if (token->kind == XQ_TOKEN_NAME && is_misquoted(token->text)) {
        return xq_parser_fail(parser, XQ_ERR_SYNTAX, token->offset,
                              "a value goes in ' or \", as does one that starts with this sign");
    }
    /* SQL's terminator would pass for the last letter of a word, which would then match nothing. */
    if (token->kind == XQ_TOKEN_NAME && parser->source[token->end - 1] == ';'
        && !*xq_skip_spaces(parser->source + token->end)) {
        return xq_parser_fail(parser, XQ_ERR_SYNTAX, token->end - 1,
                              "a query does not end in ';'; a value that does goes in quotes");
    }
    return is_value(token) ? xq_node_take(parser) : xq_unexpected(parser, "a value");
}

static xq_node *parse_path(xq_parser *parser)
{
    int offset = parser->token.offset + (parser->token.kind == XQ_TOKEN_STRING);
    xq_node *path = start_node(parser, XQ_TQL_PATH, parser->token.text);
    const xq_list *names;

    if (!is_value(&parser->token)) {
        return xq_unexpected(parser, "a field");
    }
    names = xq_split(parser->pool, xq_advance(parser).text, '.');
    XQ_EACH (const char, name, names) {
        if (name_index == XQ_MAX_NESTING) {
            return xq_parser_fail(parser, XQ_ERR_LIMIT, offset,
                                  apr_psprintf(parser->pool, "a path of more than %d names", XQ_MAX_NESTING));
        }
        xq_node_add(parser, path, xq_node_new(parser, XQ_NODE_NAME, name, offset));
        offset += (int)strlen(name) + 1;
    }
    return path;
}

/* Add to `node` what `parse` gives, once or more with commas between. */
static xq_node *parse_some(xq_parser *parser, xq_node *node, xq_node *(*parse)(xq_parser *))
{
    do {
        node = xq_node_add(parser, node, parse(parser));
    } while (node && xq_accept(parser, ","));
    return node;
}

/* What follows IN. */
static xq_node *parse_members(xq_parser *parser, xq_node *test)
{
    const char *close = xq_looking_at(parser, "[") ? "]" : ")";

    if (xq_looking_at(parser, "{")) {
        test->text = "{";
        if (xq_nest(parser, xq_advance(parser).offset) && !xq_looking_at(parser, "}")) {
            test = xq_node_add(parser, test, xq_parse_expression(parser, 0));
        }
        xq_unnest(parser);
        return test && xq_expect(parser, "}") ? test : NULL;
    }
    if (!xq_accept(parser, "[") && !xq_accept(parser, "(")) {
        return xq_unexpected(parser, "a list or a sub-query");
    }
    test = xq_looking_at(parser, close) ? test : parse_some(parser, test, parse_value);
    return test && xq_expect(parser, close) ? test : NULL;
}

static xq_node *parse_test(xq_parser *parser)
{
    const xq_node *path = parse_path(parser);
    const char *comparison = one_of(parser, comparisons);
    xq_node *test = xq_node_add(parser, start_node(parser, XQ_TQL_TEST, "IN"), path);

    if (!test) {
        return NULL;
    }
    if (comparison) {
        xq_advance(parser);
        test->kind = *comparison == '!' ? XQ_TQL_NEGATED_TEST : XQ_TQL_TEST;
        test->text = comparison + (*comparison == '!');
        return xq_node_add(parser, test, parse_value(parser));
    }
    test->text = xq_accept(parser, "IS") ? "IS" : "IN";
    test->kind = xq_accept(parser, "NOT") ? XQ_TQL_NEGATED_TEST : XQ_TQL_TEST;
    if (xq_text_is(test->text, "IS")) {
        return xq_accept(parser, "EMPTY") || xq_accept(parser, "NULL")
                   ? test
                   : xq_unexpected(parser, "EMPTY or NULL");
    }
    return xq_accept(parser, "IN") ? parse_members(parser, test)
                                   : xq_unexpected(parser, test->kind == XQ_TQL_TEST ? "an operator" : "IN");
}

static xq_node *parse_prefixed(xq_parser *parser, const char *spelling)
{
    xq_node *node = start_node(parser, XQ_NODE_PREFIX, spelling);
    const xq_node *operand =
        xq_nest(parser, xq_advance(parser).offset) ? xq_parse_expression(parser, UNARY) : NULL;

    xq_unnest(parser);
    return xq_node_add(parser, node, operand);
}

static xq_node *parse_one(xq_parser *parser)
{
    if (xq_looking_at(parser, "NOT") && !starts_test(parser)) {
        return parse_prefixed(parser, "NOT");
    }
    return xq_looking_at(parser, "(") ? xq_parse_group(parser, ")") : parse_test(parser);
}

static xq_node *parse_key(xq_parser *parser)
{
    xq_node *key = start_node(parser, XQ_TQL_KEY, "ASC");
    const xq_node *path = parse_path(parser);

    if (!xq_accept(parser, "ASC") && xq_accept(parser, "DESC")) {
        key->text = "DESC";
    }
    return xq_node_add(parser, key, path);
}

/* `DISTINCT f`. Before anything but a name or a bracket, the word is a column's name. */
static bool looking_at_distinct(const xq_parser *parser)
{
    xq_token next;

    if (!xq_looking_at(parser, "DISTINCT") || parser->previous_end == 0
        || parser->source[parser->previous_end - 1] != '(') {
        return false;
    }
    next = xq_peek(parser);
    return next.kind == XQ_TOKEN_NAME || xq_token_is(parser, &next, "(");
}

static xq_node *parse_factor(xq_parser *parser)
{
    xq_node *node;

    if (looking_at_distinct(parser)) {
        node = start_node(parser, XQ_TQL_DISTINCT, "DISTINCT");
        xq_advance(parser);
        return xq_node_add(parser, node, xq_parse_expression(parser, 0));
    }

    if (xq_looking_at(parser, "-")) {
        return parse_prefixed(parser, "-");
    }
    if (xq_looking_at(parser, "(")) {
        return xq_parse_group(parser, ")");
    }
    if (parser->token.kind != XQ_TOKEN_NAME) {
        return parser->token.kind == XQ_TOKEN_STRING || parser->token.kind == XQ_TOKEN_NUMBER
                   ? xq_node_take(parser)
                   : xq_unexpected(parser, "a formula");
    }
    node = parse_path(parser);
    if (!node || !xq_looking_at(parser, "(")) {
        return node;
    }
    return xq_parse_arguments(parser, xq_node_new(parser, XQ_NODE_CALL, node->text, node->offset), ")");
}

/* The tokens consumed since `start`, as they were written but with nothing between them. */
static const char *written_since(const xq_parser *parser, int start)
{
    xq_parser again = *parser;
    xq_buffer text = xq_buffer_make(parser->pool);

    again.tokens = 0;
    for (xq_seek(&again, start); again.token.kind != XQ_TOKEN_END && again.token.end <= parser->previous_end;
         xq_advance(&again)) {
        xq_put_bytes(&text, again.source + again.token.offset,
                     (apr_size_t)(again.token.end - again.token.offset));
    }
    return xq_buffer_text(&text);
}

/* A node whose first child is its name, which is empty until `finish_named`. */
static xq_node *start_named(xq_parser *parser, int kind, const char *text)
{
    return xq_node_add(parser, start_node(parser, kind, text), start_node(parser, XQ_NODE_NAME, ""));
}

static xq_node *finish_named(xq_parser *parser, xq_node *node, const char *default_name)
{
    const xq_node *name;

    if (!node) {
        return NULL;
    }
    if (xq_accept(parser, "AS")) {
        switch_to(parser, &conditions);
        name = parse_value(parser);
        switch_to(parser, &formulas);
    }
    else {
        name = xq_node_new(parser, XQ_NODE_NAME, default_name, node->offset);
    }
    xq_set(node->children, 0, name);
    return name ? node : NULL;
}

static xq_node *parse_facet(xq_parser *parser)
{
    int start = parser->token.offset;
    xq_node *facet = start_named(parser, XQ_TQL_FACET, "");

    facet = xq_node_add(parser, facet, xq_parse_expression(parser, 0));
    return finish_named(parser, facet, written_since(parser, start));
}

static xq_node *parse_braces(xq_parser *parser, xq_node *node)
{
    int offset = parser->token.offset;

    if (!node || !xq_expect(parser, "{")) {
        return NULL;
    }
    node = xq_nest(parser, offset) ? xq_node_add(parser, node, parse_aggregates(parser)) : NULL;
    xq_unnest(parser);
    return node && xq_expect(parser, "}") ? node : NULL;
}

static xq_node *parse_group(xq_parser *parser)
{
    xq_node *group = start_named(parser, XQ_TQL_GROUP, "");
    const char *name;
    int start;

    xq_advance(parser);
    start = xq_advance(parser).end;
    group = xq_node_add(parser, group, xq_parse_expression(parser, 0));
    name = apr_pstrcat(parser->pool, "GroupBy", written_since(parser, start), NULL);
    return finish_named(parser, parse_braces(parser, group), name);
}

static xq_node *parse_faceted(xq_parser *parser)
{
    xq_node *faceted = start_named(parser, XQ_TQL_FACETED, "");

    xq_advance(parser);
    faceted =
        xq_node_add(parser, faceted, parse_some(parser, start_node(parser, XQ_TQL_LIST, ""), parse_facet));
    return finish_named(parser, parse_braces(parser, faceted), "Faceted");
}

static xq_node *parse_entities(xq_parser *parser)
{
    xq_node *entities = start_named(parser, XQ_TQL_ENTITIES, "");
    const char *keyword = xq_advance(parser).text;

    if (xq_accept(parser, "(")) {
        if (parser->token.kind != XQ_TOKEN_NUMBER || xq_entity_read_count(parser->token.text) < 0) {
            return xq_unexpected(parser, "a whole number below 2^31");
        }
        entities = xq_node_add(parser, entities, xq_node_take(parser));
        entities = xq_expect(parser, ")") ? entities : NULL;
    }
    return finish_named(parser, entities, keyword);
}

static xq_node *parse_aggregate(xq_parser *parser)
{
    const char *function = one_of(parser, xq_tql_aggregates);
    int start = parser->token.offset;
    xq_node *node;

    if (looking_at_by(parser, "GROUP")) {
        return parse_group(parser);
    }
    if (xq_looking_at(parser, "FACETED")) {
        return parse_faceted(parser);
    }
    if (xq_looking_at(parser, "ENTITIES")) {
        return parse_entities(parser);
    }
    if (!function) {
        return xq_unexpected(parser, "an aggregate");
    }
    node = start_named(parser, XQ_TQL_AGGREGATE, function);
    xq_advance(parser);
    if (xq_looking_at(parser, "(")) {
        node = xq_node_add(parser, node, xq_parse_group(parser, ")"));
    }
    else if (!xq_text_is(function, "count")) {
        return xq_unexpected(parser, "'('");
    }
    return finish_named(parser, node, written_since(parser, start));
}

static xq_node *parse_aggregates(xq_parser *parser)
{
    return parse_some(parser, start_node(parser, XQ_TQL_LIST, ""), parse_aggregate);
}

static bool starts_aggregation(const xq_parser *parser)
{
    return looking_at_by(parser, "GROUP")
           || ((one_of(parser, xq_tql_aggregates) || xq_looking_at(parser, "ENTITIES")
                || xq_looking_at(parser, "FACETED"))
               && !starts_test(parser));
}

bool xq_tql_parse(apr_pool_t *pool, const char *text, xq_tql *tql, xq_error *error)
{
    xq_parser *parser = xq_parser_new(pool, &conditions, text, error);

    *tql = (xq_tql){0};
    if (starts_aggregation(parser)) {
        switch_to(parser, &formulas);
        tql->aggregates = parse_aggregates(parser);
        switch_to(parser, &conditions);
        tql->condition = xq_accept(parser, "WHERE") ? xq_parse_expression(parser, 0) : NULL;
        return xq_expect_end(parser);
    }
    if (parser->token.kind != XQ_TOKEN_END && !looking_at_by(parser, "ORDER")) {
        tql->condition = xq_parse_expression(parser, 0);
    }
    if (xq_accept(parser, "ORDER") && xq_expect(parser, "BY")) {
        tql->order = parse_some(parser, start_node(parser, XQ_TQL_LIST, ""), parse_key);
    }
    return xq_expect_end(parser);
}
