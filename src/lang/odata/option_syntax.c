/* The grammars of whole options, and of those inside brackets. */
#include "lang/odata/grammar.h"

#include "base/option.h"
#include "base/text.h"

typedef struct {
    const char *name;
    xq_odata_rule rule;
} nested_option;

static const nested_option of_collections[] = {{"$filter", XQ_ODATA_FILTER},
                                               {"$orderby", XQ_ODATA_ORDERBY},
                                               {"$select", XQ_ODATA_SELECT},
                                               {"$expand", XQ_ODATA_EXPAND},
                                               {"$top", XQ_ODATA_WORD},
                                               {"$skip", XQ_ODATA_WORD},
                                               {0}};

static const nested_option of_service[] = {
    {"$filter", XQ_ODATA_FILTER}, {"$orderby", XQ_ODATA_ORDERBY}, {"$select", XQ_ODATA_ITEMS},
    {"$expand", XQ_ODATA_ITEMS},  {"$search", XQ_ODATA_SEARCH},   {"$compute", XQ_ODATA_COMPUTE},
    {"$apply", XQ_ODATA_APPLY},   {"$top", XQ_ODATA_WORD},        {"$skip", XQ_ODATA_WORD},
    {"$count", XQ_ODATA_WORD},    {"$levels", XQ_ODATA_WORD},     {0}};

static xq_node *parse_rule(xq_parser *parser, xq_odata_rule rule, int offset);

xq_node *xq_odata_parse_key(xq_parser *parser)
{
    xq_node *key = xq_odata_start_node(parser, XQ_ODATA_KEY, "asc");
    const xq_node *value = xq_odata_parse_value(parser);

    if (!xq_accept(parser, "asc") && xq_accept(parser, "desc")) {
        key->text = "desc";
    }
    return xq_node_add(parser, key, value);
}

static xq_node *parse_option_of(xq_parser *parser, const nested_option *known)
{
    xq_node *option = xq_odata_parse_name(parser);
    int start = parser->token.end;
    const char *written;

    if (!option || !xq_looking_at(parser, "=")) {
        return xq_unexpected(parser, "'='");
    }
    if (*option->text == '@' && known == of_service) {
        return xq_odata_parser_lacks(parser, "giving an alias its value inside brackets");
    }
    while (known->name && !xq_option_is(option->text, known->name)) {
        known++;
    }
    if (!known->name) {
        return xq_invalid_option(parser->error, "there is no option %s inside $expand", option->text);
    }
    option->kind = XQ_ODATA_OPTION;
    option->text = known->name;
    if (!xq_node_add(parser, option, parse_rule(parser, known->rule, start))) {
        return NULL;
    }
    written = xq_trim(parser->pool, apr_pstrmemdup(parser->pool, parser->source + start,
                                                   (apr_size_t)(parser->token.offset - start)));
    if ((xq_text_is(known->name, "$top") || xq_text_is(known->name, "$skip"))
        && xq_entity_read_count(written) < 0) {
        return xq_invalid_option(parser->error, "%s takes a whole number below 2^31, not '%s'", known->name,
                                 xq_excerpt(parser->pool, written));
    }
    return xq_node_add(parser, option, xq_node_new(parser, XQ_NODE_STRING, written, start));
}

xq_node *xq_odata_parse_option(xq_parser *parser)
{
    return parse_option_of(parser, of_service);
}

static xq_node *parse_option_of_collections(xq_parser *parser)
{
    return parse_option_of(parser, of_collections);
}

static xq_node *parse_name_or_star(xq_parser *parser)
{
    return xq_looking_at(parser, "*") ? xq_node_take(parser) : xq_odata_parse_name(parser);
}

static xq_node *parse_selected(xq_parser *parser)
{
    xq_node *path = xq_odata_start_node(parser, XQ_ODATA_PATH, "");
    bool is_star;

    do {
        is_star = xq_looking_at(parser, "*");
        path = xq_node_add(parser, path, parse_name_or_star(parser));
    } while (path && !is_star && xq_accept(parser, "/"));
    return path;
}

static xq_node *parse_expansion_of(xq_parser *parser, xq_node *(*name)(xq_parser *),
                                   xq_node *(*option)(xq_parser *))
{
    xq_node *expansion = xq_odata_start_node(parser, XQ_ODATA_EXPANSION, "");

    expansion =
        xq_node_add(parser, expansion,
                    xq_odata_parse_some(parser, xq_odata_start_node(parser, XQ_ODATA_PATH, ""), name, "/"));
    return expansion && xq_looking_at(parser, "(") ? xq_odata_parse_bracketed(parser, expansion, option, ";")
                                                   : expansion;
}

/* The grammar's own advice would take the star for a product. */
static xq_node *parse_link_name(xq_parser *parser)
{
    return xq_looking_at(parser, "*") ? xq_parser_fail(parser, XQ_ERR_SYNTAX, parser->token.offset,
                                                       "expected a name, found '*'; name each link")
                                      : xq_odata_parse_name(parser);
}

static xq_node *parse_expansion(xq_parser *parser)
{
    return parse_expansion_of(parser, parse_link_name, parse_option_of_collections);
}

static xq_node *parse_item(xq_parser *parser)
{
    return parse_expansion_of(parser, parse_name_or_star, xq_odata_parse_option);
}

static xq_node *parse_word(xq_parser *parser, int offset)
{
    apr_size_t length = strcspn(parser->source + offset, ";)");

    xq_seek(parser, offset + (int)length);
    return xq_node_new(parser, XQ_NODE_STRING,
                       xq_trim(parser->pool, apr_pstrmemdup(parser->pool, parser->source + offset, length)),
                       offset);
}

/* Nothing from `offset` on has been scanned, as two of the rules have tokens of their own. */
static xq_node *parse_rule(xq_parser *parser, xq_odata_rule rule, int offset)
{
    static xq_node *(*const items[])(xq_parser *) = {[XQ_ODATA_ORDERBY] = xq_odata_parse_key,
                                                     [XQ_ODATA_SELECT] = parse_selected,
                                                     [XQ_ODATA_EXPAND] = parse_expansion,
                                                     [XQ_ODATA_ITEMS] = parse_item,
                                                     [XQ_ODATA_COMPUTE] = xq_odata_parse_computed};

    if (rule == XQ_ODATA_SEARCH || rule == XQ_ODATA_WORD) {
        return (rule == XQ_ODATA_SEARCH ? xq_odata_parse_search : parse_word)(parser, offset);
    }
    xq_seek(parser, offset);
    switch (rule) {
    case XQ_ODATA_FILTER:
        return xq_odata_parse_value(parser);
    case XQ_ODATA_APPLY:
        return xq_odata_parse_sequence(parser);
    case XQ_ODATA_SEGMENT:
        return xq_odata_parse_step(parser);
    default:
        return xq_odata_parse_list(parser, items[rule]);
    }
}

const xq_node *xq_odata_parse(apr_pool_t *pool, const char *text, xq_odata_rule rule, xq_error *error)
{
    xq_parser *parser = xq_parser_new(pool, &xq_odata_grammar, "", error);
    const xq_node *tree;

    parser->source = text;
    tree = parse_rule(parser, rule, 0);
    return tree && xq_expect_end(parser) ? tree : NULL;
}
