/* The grammars of $filter, $orderby, $select and $expand. */
#include "lang/odata/odata.h"

#include "base/text.h"
#include "lang/entity/entity.h"

#include <apr_cstr.h>
#include <apr_lib.h>
#include <apr_strings.h>

enum {
    UUID_LENGTH = 36,
    UNARY = 7
};

static const char letters[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ";

/* Make a token whose text is from `start` to `end`, and which takes `more` bytes after that. */
static bool take(xq_parser *parser, xq_token *token, int kind, const char *start, const char *end, int more)
{
    token->kind = kind;
    token->text = apr_pstrmemdup(parser->pool, start, (apr_size_t)(end - start));
    token->end = (int)(end - parser->source) + more;
    return true;
}

static bool scan_prefixed(xq_parser *parser, xq_token *token, const char *start)
{
    static const struct {
        const char *opening;
        int kind;
    } prefixes[] = {{"datetime'", XQ_ODATA_TIME},
                    {"datetimeoffset'", XQ_ODATA_TIME},
                    {"time'", XQ_ODATA_DURATION},
                    {"duration'", XQ_ODATA_DURATION},
                    {"guid'", XQ_ODATA_GUID}};
    const char *quote = start + strspn(start, letters);

    for (int i = 0; *quote == '\'' && i < XQ_LENGTH(prefixes); i++) {
        if (apr_cstr_casecmpn(start, prefixes[i].opening, strlen(prefixes[i].opening)) == 0) {
            const char *end = strchr(quote + 1, '\'');

            return end ? take(parser, token, prefixes[i].kind, quote + 1, end, 1)
                       : !xq_parser_fail(parser, XQ_ERR_SYNTAX, (int)(quote - parser->source),
                                         "a string is not closed");
        }
    }
    return false;
}

static bool scan_time(xq_parser *parser, xq_token *token, const char *start)
{
    const char *end = start + strlen("9999-99-99");

    if (apr_toupper(*end) == 'T') {
        end += 1 + strspn(end + 1, "0123456789:.");
        if (xq_entity_starts_like(end, "+99:99") || xq_entity_starts_like(end, "-99:99")) {
            end += strlen("+99:99");
        }
        else {
            end += apr_toupper(*end) == 'Z';
        }
    }
    return take(parser, token, XQ_ODATA_TIME, start, end, 0);
}

static bool scan_suffixed(xq_parser *parser, xq_token *token, const char *start)
{
    const char *end = xq_entity_end_of_number(start);
    bool is_whole = start + strspn(start, "0123456789") == end;

    if (!*end || !strchr(is_whole ? "LlMmDdFf" : "MmDdFf", *end) || apr_isalnum(end[1])) {
        return false;
    }
    return take(parser, token, apr_toupper(*end) == 'L' ? XQ_TOKEN_NUMBER : XQ_ODATA_DECIMAL, start, end, 1);
}

static bool scan(xq_parser *parser, xq_token *token)
{
    const char *start = parser->source + token->offset;

    if (*start == '$') {
        return take(parser, token, XQ_TOKEN_NAME, start, start + 1 + strspn(start + 1, letters), 0);
    }
    if (xq_is_uuid(start, strnlen(start, UUID_LENGTH))) {
        return take(parser, token, XQ_ODATA_GUID, start, start + UUID_LENGTH, 0);
    }
    if (xq_entity_starts_like(start, "9999-99-99")) {
        return scan_time(parser, token, start);
    }
    return apr_isdigit(*start) ? scan_suffixed(parser, token, start) : scan_prefixed(parser, token, start);
}

static xq_node *start_node(xq_parser *parser, int kind, const char *text)
{
    return xq_node_new(parser, kind, text, parser->token.offset);
}

static xq_node *parse_name(xq_parser *parser)
{
    return parser->token.kind == XQ_TOKEN_NAME ? xq_node_take(parser) : xq_unexpected(parser, "a name");
}

static bool is_number(int kind)
{
    return kind == XQ_TOKEN_NUMBER || kind == XQ_ODATA_DECIMAL;
}

/* The literal at the current token; NULL, and no error, if there is none. */
static xq_node *accept_literal(xq_parser *parser)
{
    static const char *const constants[] = {"true", "false", "null"};
    int kind = parser->token.kind;

    for (int i = 0; i < XQ_LENGTH(constants); i++) {
        if (xq_looking_at(parser, constants[i])) {
            return xq_node_new(parser, XQ_ODATA_CONSTANT, constants[i], xq_advance(parser).offset);
        }
    }
    return kind == XQ_TOKEN_NUMBER || kind == XQ_TOKEN_STRING || kind >= XQ_TOKEN_OWN ? xq_node_take(parser)
                                                                                      : NULL;
}

static xq_node *negated_number(xq_parser *parser, const xq_node *number, int offset)
{
    return xq_node_new(
        parser, number->kind,
        *number->text == '-' ? number->text + 1 : apr_pstrcat(parser->pool, "-", number->text, NULL), offset);
}

static xq_node *parse_listed_literal(xq_parser *parser)
{
    int offset = parser->token.offset;
    xq_node *literal;

    if (xq_accept(parser, "-")) {
        return is_number(parser->token.kind) ? negated_number(parser, xq_node_take(parser), offset)
                                             : xq_unexpected(parser, "a number");
    }
    literal = accept_literal(parser);
    return literal ? literal : xq_unexpected(parser, "a literal");
}

/* Add to `node` what `parse` gives, once or more with `separator` between. */
static xq_node *parse_some(xq_parser *parser, xq_node *node, xq_node *(*parse)(xq_parser *),
                           const char *separator)
{
    do {
        node = xq_node_add(parser, node, parse(parser));
    } while (node && xq_accept(parser, separator));
    return node;
}

static xq_node *parse_list(xq_parser *parser, xq_node *(*parse)(xq_parser *))
{
    return parse_some(parser, start_node(parser, XQ_ODATA_LIST, ""), parse, ",");
}

static xq_node *parse_lambda(xq_parser *parser, const xq_node *path)
{
    bool is_any = xq_looking_at(parser, "any");
    xq_node *node = xq_node_new(parser, XQ_ODATA_LAMBDA, is_any ? "any" : "all", xq_advance(parser).offset);

    node = xq_node_add(parser, node, path);
    if (xq_nest(parser, xq_advance(parser).offset) && !(is_any && xq_looking_at(parser, ")"))) {
        node = xq_node_add(parser, node, parse_name(parser));
        node = xq_expect(parser, ":") ? xq_node_add(parser, node, xq_parse_expression(parser, 0)) : NULL;
    }
    xq_unnest(parser);
    return node && xq_expect(parser, ")") ? node : NULL;
}

static bool is_called(const xq_parser *parser)
{
    const char *after = parser->source + parser->token.end;

    return parser->token.kind == XQ_TOKEN_NAME && after[strspn(after, " \t\r\n")] == '(';
}

static xq_node *add_step(xq_parser *parser, xq_node *path, const xq_node *name)
{
    if (path && name && xq_count(path->children) == XQ_MAX_NESTING) {
        return xq_parser_fail(parser, XQ_ERR_LIMIT, name->offset,
                              apr_psprintf(parser->pool, "a path of more than %d names", XQ_MAX_NESTING));
    }
    return xq_node_add(parser, path, name);
}

static xq_node *parse_path(xq_parser *parser)
{
    xq_node *path = start_node(parser, XQ_ODATA_PATH, "");

    path = xq_node_add(parser, path, xq_node_take(parser));
    while (path && xq_accept(parser, "/")) {
        if (xq_looking_at(parser, "$count")) {
            return xq_node_add(
                parser, xq_node_new(parser, XQ_ODATA_COUNT, "$count", xq_advance(parser).offset), path);
        }
        if ((xq_looking_at(parser, "any") || xq_looking_at(parser, "all")) && is_called(parser)) {
            return parse_lambda(parser, path);
        }
        path = add_step(parser, path, parse_name(parser));
    }
    return path;
}

static xq_node *parse_operand(xq_parser *parser)
{
    xq_node *node = accept_literal(parser);

    if (node) {
        return node;
    }
    if (xq_looking_at(parser, "(")) {
        return xq_parse_group(parser, ")");
    }
    if (!is_called(parser)) {
        return parser->token.kind == XQ_TOKEN_NAME ? parse_path(parser) : xq_unexpected(parser, "a value");
    }
    node = xq_node_take(parser);
    node->kind = XQ_NODE_CALL;
    return xq_parse_arguments(parser, node, ")");
}

static xq_node *parse_primary(xq_parser *parser)
{
    xq_node *operand = parse_operand(parser);
    xq_node *test;

    if (!operand || !xq_looking_at(parser, "in")) {
        return operand;
    }
    test = xq_node_add(parser, xq_node_new(parser, XQ_ODATA_IN, "in", xq_advance(parser).offset), operand);
    test = xq_expect(parser, "(") ? parse_some(parser, test, parse_listed_literal, ",") : NULL;
    return test && xq_expect(parser, ")") ? test : NULL;
}

static xq_node *finish_unary(xq_parser *parser, xq_node *node)
{
    const xq_node *operand = xq_nest(parser, node->offset) ? xq_parse_expression(parser, UNARY) : NULL;

    xq_unnest(parser);
    return operand && *node->text == '-' && is_number(operand->kind)
               ? negated_number(parser, operand, node->offset)
               : xq_node_add(parser, node, operand);
}

static xq_node *parse_key(xq_parser *parser)
{
    xq_node *key = start_node(parser, XQ_ODATA_KEY, "asc");
    const xq_node *value = xq_parse_expression(parser, 0);

    if (!xq_accept(parser, "asc") && xq_accept(parser, "desc")) {
        key->text = "desc";
    }
    return xq_node_add(parser, key, value);
}

static xq_node *parse_selected(xq_parser *parser)
{
    xq_node *path = start_node(parser, XQ_ODATA_PATH, "");

    do {
        if (xq_looking_at(parser, "*")) {
            return xq_node_add(parser, path, xq_node_take(parser));
        }
        path = xq_node_add(parser, path, parse_name(parser));
    } while (path && xq_accept(parser, "/"));
    return path;
}

static xq_node *parse_rule(xq_parser *parser, xq_odata_rule rule);

static xq_node *parse_count(xq_parser *parser, const char *option)
{
    const char *start = parser->source + parser->token.offset;
    const char *text = apr_pstrndup(parser->pool, start, strcspn(start, ";) "));
    xq_node *node = start_node(parser, XQ_NODE_NUMBER, text);

    if (xq_entity_read_count(text) < 0) {
        return xq_invalid_option(parser->error, "%s takes a whole number below 2^31, not '%s'", option, text);
    }
    xq_advance(parser);
    return node;
}

static xq_node *parse_option(xq_parser *parser)
{
    static const char *const rules[] = {[XQ_ODATA_FILTER] = "$filter",
                                        [XQ_ODATA_ORDERBY] = "$orderby",
                                        [XQ_ODATA_SELECT] = "$select",
                                        [XQ_ODATA_EXPAND] = "$expand"};
    xq_node *option = parse_name(parser);

    if (!option || !xq_expect(parser, "=")) {
        return NULL;
    }
    option->kind = XQ_ODATA_OPTION;
    for (int i = 0; i < XQ_LENGTH(rules); i++) {
        if (strcmp(option->text, rules[i]) == 0) {
            return xq_node_add(parser, option, parse_rule(parser, (xq_odata_rule)i));
        }
    }
    if (strcmp(option->text, "$top") != 0 && strcmp(option->text, "$skip") != 0) {
        return xq_invalid_option(parser->error, "there is no option %s inside $expand", option->text);
    }
    return xq_node_add(parser, option, parse_count(parser, option->text));
}

static xq_node *parse_expansion(xq_parser *parser)
{
    xq_node *expansion = start_node(parser, XQ_ODATA_EXPANSION, "");

    expansion = xq_node_add(parser, expansion,
                            parse_some(parser, start_node(parser, XQ_ODATA_PATH, ""), parse_name, "/"));
    if (!expansion || !xq_looking_at(parser, "(")) {
        return expansion;
    }
    expansion =
        xq_nest(parser, xq_advance(parser).offset) ? parse_some(parser, expansion, parse_option, ";") : NULL;
    xq_unnest(parser);
    return expansion && xq_expect(parser, ")") ? expansion : NULL;
}

static xq_node *parse_rule(xq_parser *parser, xq_odata_rule rule)
{
    switch (rule) {
    case XQ_ODATA_FILTER:
        return xq_parse_expression(parser, 0);
    case XQ_ODATA_ORDERBY:
        return parse_list(parser, parse_key);
    case XQ_ODATA_SELECT:
        return parse_list(parser, parse_selected);
    default:
        return parse_list(parser, parse_expansion);
    }
}

const xq_node *xq_odata_parse(apr_pool_t *pool, const char *text, xq_odata_rule rule, xq_error *error)
{
    static const char *const symbols[] = {NULL};
    static const xq_operator prefix[] = {
        {"not", UNARY, XQ_RIGHT, finish_unary}, {"-", UNARY, XQ_RIGHT, finish_unary}, {0}};
    static const xq_operator infix[] = {
        {"or", 1, XQ_VARIADIC, NULL}, {"and", 2, XQ_VARIADIC, NULL}, {"eq", 3, XQ_LEFT, NULL},
        {"ne", 3, XQ_LEFT, NULL},     {"gt", 4, XQ_LEFT, NULL},      {"ge", 4, XQ_LEFT, NULL},
        {"lt", 4, XQ_LEFT, NULL},     {"le", 4, XQ_LEFT, NULL},      {"add", 5, XQ_LEFT, NULL},
        {"sub", 5, XQ_LEFT, NULL},    {"mul", 6, XQ_LEFT, NULL},     {"div", 6, XQ_LEFT, NULL},
        {"divby", 6, XQ_LEFT, NULL},  {"mod", 6, XQ_LEFT, NULL},     {0}};
    static const xq_grammar grammar = {.symbols = symbols,
                                       .quotes = "'",
                                       .keywords_ignore_case = true,
                                       .scan = scan,
                                       .prefix = prefix,
                                       .infix = infix,
                                       .primary = parse_primary};
    xq_parser *parser = xq_parser_new(pool, &grammar, text, error);
    const xq_node *tree = parse_rule(parser, rule);

    return tree && xq_expect_end(parser) ? tree : NULL;
}
