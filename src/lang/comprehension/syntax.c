/* The grammar of comprehensions. */
#include "lang/comprehension/syntax.h"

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

/* What the rules need beside the shared parser's state. */
typedef struct {
    xq_parser parser;
    apr_hash_t *names;
} python_parser;

xq_node *xq_py_parent(xq_parser *parser, int kind, const char *text, int offset, const xq_node *child)
{
    return xq_node_add(parser, xq_node_new(parser, kind, text, offset), child);
}

static xq_node *parse_name(xq_parser *parser)
{
    return xq_py_is_name(&parser->token) ? xq_node_take(parser) : xq_unexpected(parser, "a name");
}

/* One target, or with commas a tuple of them, up to `close`. Square brackets make a tuple even of one. */
static xq_node *parse_targets(xq_parser *parser, const char *close)
{
    xq_node *tuple = xq_node_new(parser, XQ_PY_NODE_TUPLE, "tuple", parser->token.offset);

    do {
        const char *inner = xq_looking_at(parser, "(") ? ")" : xq_looking_at(parser, "[") ? "]" : NULL;
        xq_node *target;

        if (inner) {
            target = xq_nest(parser, xq_advance(parser).offset) ? parse_targets(parser, inner) : NULL;
            xq_unnest(parser);
            target = target && xq_expect(parser, inner) ? target : NULL;
        }
        else {
            target = parse_name(parser);
        }
        if (!tuple->children && *close != ']' && !xq_looking_at(parser, ",")) {
            return target;
        }
        tuple = xq_node_add(parser, tuple, target);
    } while (tuple && xq_accept(parser, ",") && !xq_looking_at(parser, close));
    return tuple;
}

static xq_node *parse_for(xq_parser *parser)
{
    int start = parser->token.offset;
    const xq_node *target = parse_targets(parser, "in");
    const char *spelling;

    if (!target) {
        return NULL;
    }
    spelling = target->kind == XQ_NODE_NAME ? target->text
                                            : apr_pstrmemdup(parser->pool, parser->source + start,
                                                             (apr_size_t)(parser->previous_end - start));
    if (!xq_expect(parser, "in")) {
        return NULL;
    }
    return xq_node_add(parser,
                       xq_py_parent(parser, XQ_PY_NODE_FOR, spelling, start, xq_parse_expression(parser, OR)),
                       target);
}

xq_node *xq_py_parse_clauses(xq_parser *parser, const xq_node *selection)
{
    xq_node *generator = xq_py_parent(parser, XQ_PY_NODE_GENERATOR, "for", parser->token.offset, selection);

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

static xq_node *parse_atom(xq_parser *parser)
{
    static const char *const constants[][2] = {{"True", "true"}, {"False", "false"}, {"None", "null"}};

    if (xq_py_is_name(&parser->token)) {
        apr_hash_set(((python_parser *)parser)->names, parser->token.text, APR_HASH_KEY_STRING, "");
        return xq_node_take(parser);
    }
    if (parser->token.kind == XQ_TOKEN_NUMBER) {
        return xq_node_take(parser);
    }
    if (parser->token.kind == XQ_TOKEN_STRING || parser->token.kind == XQ_PY_TOKEN_TEMPLATE) {
        return xq_py_parse_strings(parser);
    }
    if (xq_looking_at(parser, "(") || xq_looking_at(parser, "[") || xq_looking_at(parser, "{")) {
        return xq_py_parse_brackets(parser, NULL);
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

            node = name ? xq_py_parent(parser, XQ_PY_NODE_ATTRIBUTE, name->text, name->offset, node) : NULL;
        }
        else if (xq_looking_at(parser, "(") || xq_looking_at(parser, "[")) {
            node = xq_py_parse_brackets(parser, node);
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
        xq_py_parent(parser, XQ_PY_NODE_CONDITIONAL, "if_", node->offset, xq_parse_expression(parser, OR));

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
    node = xq_py_parent(parser, XQ_NODE_INFIX, is_negated ? "in" : word, offset, *operand);
    *operand = xq_parse_expression(parser, COMPARISON + 1);
    node = xq_node_add(parser, node, *operand);
    return is_negated ? xq_py_parent(parser, XQ_NODE_PREFIX, "not", offset, node) : node;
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
        chain = xq_py_parent(parser, XQ_NODE_INFIX, "and", node->offset, chain);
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

static const xq_habit habits[] = {
    {"AND &&", "write and, in lower case"},
    {"OR ||", "write or, in lower case"},
    {"NOT !", "write not, in lower case"},
    {"= ===", "write == to compare"},
    {"<> !==", "write !="},
    {"WHERE", "write if"},
    {"SELECT FROM", "write s.title for s in Study"},
    {"LIKE ILIKE", "write 'text' in s, s.startswith('text') or re.search(pattern, s)"},
    {"BETWEEN", "write low <= x <= high"},
    {"LIMIT OFFSET", "write [...][:10], or give the parameter limit"},
    {"ORDER", "write sorted(..., key=lambda x: ...)"},
    {"lambda", "a lambda may be only a key, an ordering, or the function of map() or filter()"},
    {":=", "write (name := value), in round brackets"},
    {0}};

static const xq_grammar grammar = {.habits = habits,
                                   .symbols = symbols,
                                   .quotes = "'\"",
                                   .escape = xq_py_scan_escape,
                                   .comment = '#',
                                   .scan = xq_py_scan,
                                   .prefix = prefixes,
                                   .infix = infixes,
                                   .primary = parse_primary};

static xq_parser *start_parsing(apr_pool_t *pool, const char *text, apr_hash_t *names, xq_error *error)
{
    python_parser *python = XQ_NEW(pool, python_parser);

    *python =
        (python_parser){*xq_parser_new(pool, &grammar, text, error), names ? names : apr_hash_make(pool)};
    return &python->parser;
}

static xq_node *finish_parsing(xq_parser *parser, xq_node *tree)
{
    if (xq_expect_end(parser)) {
        return tree;
    }
    parser->error->kind = XQ_ERR_SYNTAX;
    return NULL;
}

const xq_node *xq_py_parse(apr_pool_t *pool, const char *text, apr_hash_t *names, xq_error *error)
{
    xq_parser *parser = start_parsing(pool, text, names, error);

    return finish_parsing(parser, xq_looking_at(parser, ")") ? xq_unexpected(parser, "an expression")
                                                             : xq_py_parse_contents(parser, 0, ")"));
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

const xq_node *xq_py_parse_option(apr_pool_t *pool, const char *text, apr_hash_t *names, xq_error *error)
{
    xq_parser *parser = start_parsing(pool, text, names, error);
    xq_node *tree = finish_parsing(parser, xq_py_parse_function(parser));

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

bool xq_py_target_has(const xq_node *target, const char *name)
{
    XQ_EACH (const xq_node, part, target->children) {
        if (xq_py_target_has(part, name)) {
            return true;
        }
    }
    return target->kind == XQ_NODE_NAME && strcmp(target->text, name) == 0;
}
