/* The grammar of expressions. */
#include "lang/odata/grammar.h"

#include "base/text.h"
#include "base/typography.h"

#include <apr_cstr.h>

enum {
    UNARY = 7
};

static const xq_grammar grammar_before_colon;

xq_node *xq_odata_parser_lacks(xq_parser *parser, const char *what)
{
    bool is_first = !xq_failed(parser->error);

    xq_parser_fail(parser, XQ_ERR_INPUT, parser->token.offset,
                   apr_pstrcat(parser->pool, what, " is not supported", NULL));
    if (is_first) {
        parser->error->code = XQ_CODE_NOT_IMPLEMENTED;
    }
    return NULL;
}

xq_node *xq_odata_parse_name(xq_parser *parser)
{
    xq_node *name =
        parser->token.kind == XQ_TOKEN_NAME ? xq_node_take(parser) : xq_unexpected(parser, "a name");
    int end = parser->previous_end;

    while (xq_looking_at(parser, ".") && parser->token.offset == end
           && (xq_peek(parser).kind == XQ_TOKEN_NAME || parser->source[end + 1] == '*')) {
        xq_advance(parser);
        end = xq_advance(parser).end;
    }
    if (name && end > name->offset + (int)strlen(name->text)) {
        name->text =
            apr_pstrmemdup(parser->pool, parser->source + name->offset, (apr_size_t)(end - name->offset));
    }
    return name;
}

xq_node *xq_odata_parse_value(xq_parser *parser)
{
    return xq_parse_expression(parser, 0);
}

xq_node *xq_odata_parse_some(xq_parser *parser, xq_node *node, xq_node *(*parse)(xq_parser *),
                             const char *separator)
{
    do {
        node = xq_node_add(parser, node, parse(parser));
    } while (node && xq_accept(parser, separator));
    return node;
}

xq_node *xq_odata_parse_list(xq_parser *parser, xq_node *(*parse)(xq_parser *))
{
    return xq_odata_parse_some(parser, xq_odata_start_node(parser, XQ_ODATA_LIST, ""), parse, ",");
}

xq_node *xq_odata_parse_bracketed(xq_parser *parser, xq_node *node, xq_node *(*parse)(xq_parser *),
                                  const char *separator)
{
    node = xq_nest(parser, parser->token.offset) && xq_expect(parser, "(")
               ? xq_odata_parse_some(parser, node, parse, separator)
               : NULL;
    xq_unnest(parser);
    return node && xq_expect(parser, ")") ? node : NULL;
}

/* With an opening bracket as the current token: the list in it, which may be empty. */
static xq_node *parse_enclosed(xq_parser *parser, xq_node *(*parse)(xq_parser *), const char *close)
{
    xq_node *list = xq_odata_start_node(parser, XQ_ODATA_LIST, "");

    if (xq_nest(parser, xq_advance(parser).offset) && !xq_looking_at(parser, close)) {
        list = xq_odata_parse_some(parser, list, parse, ",");
    }
    xq_unnest(parser);
    return list && xq_expect(parser, close) ? list : NULL;
}

static bool is_followed_by(const xq_parser *parser, char sign)
{
    return parser->token.kind == XQ_TOKEN_NAME && *xq_skip_spaces(parser->source + parser->token.end) == sign;
}

static xq_node *parse_argument(xq_parser *parser)
{
    xq_node *argument = xq_odata_start_node(parser, XQ_ODATA_ARGUMENT, "");

    if (is_followed_by(parser, '=')) {
        argument->text = xq_advance(parser).text;
        xq_advance(parser);
    }
    argument = xq_node_add(parser, argument, xq_odata_parse_value(parser));
    return xq_looking_at(parser, "with")
               ? xq_odata_parser_lacks(parser, "an aggregate inside a link's brackets")
               : argument;
}

xq_node *xq_odata_parse_step(xq_parser *parser)
{
    xq_node *step = xq_odata_parse_name(parser);

    while (step && xq_looking_at(parser, "(")) {
        step = xq_node_add(parser, step, parse_enclosed(parser, parse_argument, ")"));
    }
    return step;
}

static xq_node *parse_lambda(xq_parser *parser, const xq_node *path)
{
    bool is_any = xq_looking_at(parser, "any");
    xq_node *node = xq_node_new(parser, XQ_ODATA_LAMBDA, is_any ? "any" : "all", xq_advance(parser).offset);

    node = xq_node_add(parser, node, path);
    if (xq_nest(parser, xq_advance(parser).offset) && !(is_any && xq_looking_at(parser, ")"))) {
        node = xq_node_add(parser, node, xq_odata_parse_name(parser));
        node = xq_expect(parser, ":") ? xq_node_add(parser, node, xq_odata_parse_value(parser)) : NULL;
    }
    xq_unnest(parser);
    return node && xq_expect(parser, ")") ? node : NULL;
}

static xq_node *parse_count(xq_parser *parser, const xq_node *path)
{
    xq_node *count =
        xq_node_add(parser, xq_node_new(parser, XQ_ODATA_COUNT, "$count", xq_advance(parser).offset), path);

    return xq_looking_at(parser, "(") ? xq_odata_parse_bracketed(parser, count, xq_odata_parse_option, ";")
                                      : count;
}

static xq_node *parse_path(xq_parser *parser, const xq_node *first)
{
    xq_node *path = xq_node_add(parser, xq_node_new(parser, XQ_ODATA_PATH, "", first->offset), first);

    while (path && xq_accept(parser, "/")) {
        if (xq_looking_at(parser, "$count")) {
            return parse_count(parser, path);
        }
        if ((xq_looking_at(parser, "any") || xq_looking_at(parser, "all")) && is_followed_by(parser, '(')) {
            return parse_lambda(parser, path);
        }
        if (xq_looking_at(parser, "aggregate") && is_followed_by(parser, '(')) {
            return xq_odata_parser_lacks(parser, "aggregate() inside an expression");
        }
        if (xq_count(path->children) == XQ_MAX_NESTING) {
            return xq_parser_fail(parser, XQ_ERR_LIMIT, parser->token.offset,
                                  apr_psprintf(parser->pool, "a path of more than %d names", XQ_MAX_NESTING));
        }
        path = xq_node_add(parser, path, xq_odata_parse_step(parser));
    }
    return path;
}

/* A name with one bracket and no path after it is a function's, and not a key's. */
static xq_node *as_call(xq_parser *parser, const xq_node *step)
{
    xq_node *call = xq_node_new(parser, XQ_NODE_CALL, step->text, step->offset);

    XQ_EACH (const xq_node, argument, xq_child(step, 0)->children) {
        if (*argument->text) {
            return xq_parser_fail(parser, XQ_ERR_SYNTAX, argument->offset,
                                  "a function's arguments have no names; to compare, write eq");
        }
        call = xq_node_add(parser, call, xq_child(argument, 0));
    }
    return call;
}

static xq_node *parse_case(xq_parser *parser)
{
    const xq_grammar *outer = parser->grammar;
    xq_node *node = xq_node_new(parser, XQ_ODATA_CASE, "case", xq_advance(parser).offset);

    xq_nest(parser, parser->token.offset);
    do {
        parser->grammar = &grammar_before_colon;
        xq_advance(parser);
        node = xq_node_add(parser, node, xq_odata_parse_value(parser));
        parser->grammar = outer;
        node = xq_expect(parser, ":") ? xq_node_add(parser, node, xq_odata_parse_value(parser)) : NULL;
    } while (node && xq_looking_at(parser, ","));
    xq_unnest(parser);
    return node && xq_expect(parser, ")") ? node : NULL;
}

static xq_node *parse_element(xq_parser *parser)
{
    return parser->token.kind == XQ_ODATA_JSON_STRING ? xq_node_take(parser) : xq_odata_parse_value(parser);
}

static xq_node *parse_named(xq_parser *parser)
{
    static const char *const constants[] = {"true", "false", "null"};
    const xq_node *first;

    for (int i = 0; i < XQ_LENGTH(constants); i++) {
        if (xq_looking_at(parser, constants[i])) {
            return xq_node_new(parser, XQ_ODATA_CONSTANT, constants[i], xq_advance(parser).offset);
        }
    }
    if (xq_looking_at(parser, "case") && is_followed_by(parser, '(')) {
        return parse_case(parser);
    }
    if (!(first = xq_odata_parse_step(parser))) {
        return NULL;
    }
    return xq_count(first->children) == 1 && !xq_looking_at(parser, "/") ? as_call(parser, first)
                                                                         : parse_path(parser, first);
}

static bool is_number(int kind)
{
    return kind == XQ_TOKEN_NUMBER || kind == XQ_ODATA_DECIMAL;
}

static xq_node *parse_operand(xq_parser *parser)
{
    int kind = parser->token.kind;

    if (kind == XQ_TOKEN_NAME) {
        return parse_named(parser);
    }
    if (kind == XQ_ODATA_JSON_STRING) {
        return xq_parser_fail(parser, XQ_ERR_SYNTAX, parser->token.offset,
                              apr_psprintf(parser->pool, "text goes in single quotes: write '%s'",
                                           xq_excerpt(parser->pool, parser->token.text)));
    }
    if (xq_looking_at(parser, "+") && is_number(xq_peek(parser).kind)) {
        xq_advance(parser);
        return xq_node_take(parser);
    }
    if (kind == XQ_TOKEN_NUMBER || kind == XQ_TOKEN_STRING || kind >= XQ_TOKEN_OWN) {
        return xq_node_take(parser);
    }
    if (xq_looking_at(parser, "[")) {
        return parse_enclosed(parser, parse_element, "]");
    }
    if (xq_looking_at(parser, "{")) {
        return xq_odata_parser_lacks(parser, "a JSON object in an expression");
    }
    return xq_looking_at(parser, "(") ? xq_parse_group(parser, ")") : xq_unexpected(parser, "a value");
}

static xq_node *parse_primary(xq_parser *parser)
{
    xq_node *operand = parse_operand(parser);
    xq_node *test;

    if (!operand || !xq_looking_at(parser, "in")) {
        return operand;
    }
    test = xq_node_add(parser, xq_node_new(parser, XQ_ODATA_IN, "in", xq_advance(parser).offset), operand);
    if (xq_looking_at(parser, "(")) {
        return xq_node_add(parser, test, parse_enclosed(parser, xq_odata_parse_value, ")"));
    }
    return xq_node_add(parser, test,
                       parser->token.kind == XQ_TOKEN_NAME || xq_looking_at(parser, "[")
                           ? parse_operand(parser)
                           : xq_unexpected(parser, "'('"));
}

static xq_node *finish_unary(xq_parser *parser, xq_node *node)
{
    const xq_node *operand = xq_nest(parser, node->offset) ? xq_parse_expression(parser, UNARY) : NULL;

    xq_unnest(parser);
    if (!operand || *node->text != '-' || !is_number(operand->kind)) {
        return xq_node_add(parser, node, operand);
    }
    return xq_node_new(parser, operand->kind,
                       *operand->text == '-' ? operand->text + 1
                                             : apr_pstrcat(parser->pool, "-", operand->text, NULL),
                       node->offset);
}

static const char *const symbols[] = {"<>", "!=", "<=", ">=", "==", "&&", "||", NULL};

static const xq_operator prefix[] = {
    {"not", UNARY, XQ_RIGHT, finish_unary}, {"-", UNARY, XQ_RIGHT, finish_unary}, {0}};

static const xq_operator infix[] = {
    {"or", 1, XQ_VARIADIC, NULL}, {"and", 2, XQ_VARIADIC, NULL}, {"eq", 3, XQ_LEFT, NULL},
    {"ne", 3, XQ_LEFT, NULL},     {"gt", 4, XQ_LEFT, NULL},      {"ge", 4, XQ_LEFT, NULL},
    {"lt", 4, XQ_LEFT, NULL},     {"le", 4, XQ_LEFT, NULL},      {"add", 5, XQ_LEFT, NULL},
    {"sub", 5, XQ_LEFT, NULL},    {"mul", 6, XQ_LEFT, NULL},     {"div", 6, XQ_LEFT, NULL},
    {"divby", 6, XQ_LEFT, NULL},  {"mod", 6, XQ_LEFT, NULL},     {0}};

static const xq_habit habits[] = {{"= ==", "write eq"},
                                  {"<> !=", "write ne"},
                                  {"<", "write lt"},
                                  {"<=", "write le"},
                                  {">", "write gt"},
                                  {">=", "write ge"},
                                  {"&&", "write and"},
                                  {"||", "write or; or concat(a, b) to join texts"},
                                  {"+", "write add"},
                                  {"*", "write mul"},
                                  {"\"", "text goes in single quotes"},
                                  {"LIKE ILIKE", "write contains(Name, 'text'), startswith() or endswith()"},
                                  {"IS", "write eq null, or ne null"},
                                  {"NOT", "write not (Name in ('a', 'b')), or not (...) around any test"},
                                  {"BETWEEN", "write Size ge 1 and Size le 9"},
                                  {"HAS", "no type has flags, so write eq"},
                                  {"WHERE", "leave WHERE out: $filter is the condition alone"},
                                  {"ORDER", "write the option $orderby=Name desc"},
                                  {"LIMIT", "write the option $top=10"},
                                  {"OFFSET", "write the option $skip=10"},
                                  {0}};

#define GRAMMAR(scanner)                                                                                     \
    {                                                                                                        \
        .symbols = symbols, .quotes = "'", .keywords_ignore_case = true, .scan = (scanner),                  \
        .prefix = prefix, .infix = infix, .primary = parse_primary, .habits = habits                         \
    }

const xq_grammar xq_odata_grammar = GRAMMAR(xq_odata_scan);
static const xq_grammar grammar_before_colon = GRAMMAR(xq_odata_scan_before_colon);
