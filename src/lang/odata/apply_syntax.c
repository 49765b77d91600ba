/* The grammars of $compute and $apply. */
#include "lang/odata/grammar.h"

#include "base/text.h"

/* Make `node` an XQ_ODATA_AS by the `as name` that comes next. */
static xq_node *parse_alias(xq_parser *parser, xq_node *node)
{
    if (!node || !xq_expect(parser, "as")) {
        return NULL;
    }
    if (parser->token.kind != XQ_TOKEN_NAME || strchr("$@", *parser->token.text)) {
        return xq_unexpected(parser, "a name");
    }
    node->offset = parser->token.offset;
    node->text = xq_advance(parser).text;
    return node;
}

static xq_node *start_alias(xq_parser *parser)
{
    xq_node *node = xq_odata_start_node(parser, XQ_ODATA_AS, "");

    return xq_node_add(parser, node, xq_odata_parse_value(parser));
}

xq_node *xq_odata_parse_computed(xq_parser *parser)
{
    return parse_alias(parser, start_alias(parser));
}

static xq_node *parse_aggregate(xq_parser *parser)
{
    xq_node *node = start_alias(parser);
    const xq_node *value = node ? xq_child(node, 0) : NULL;

    if (value && value->kind != XQ_ODATA_COUNT
        && !(value->kind == XQ_ODATA_PATH && xq_text_is(xq_child(value, 0)->text, "$count"))) {
        node = xq_expect(parser, "with") ? xq_node_add(parser, node, xq_odata_parse_name(parser)) : NULL;
    }
    return xq_looking_at(parser, "from") ? xq_odata_parser_lacks(parser, "'from' in an aggregate")
                                         : parse_alias(parser, node);
}

static xq_node *parse_grouping(xq_parser *parser)
{
    if ((xq_looking_at(parser, "rollup") || xq_looking_at(parser, "rolluprecursive"))
        && xq_text_is(xq_peek(parser).text, "(")) {
        return xq_odata_parser_lacks(parser, parser->token.text);
    }
    return xq_odata_parse_some(parser, xq_odata_start_node(parser, XQ_ODATA_PATH, ""), xq_odata_parse_name,
                               "/");
}

static xq_node *parse_groupby(xq_parser *parser, xq_node *node)
{
    xq_node *paths = xq_odata_start_node(parser, XQ_ODATA_LIST, "");

    node = xq_node_add(parser, node, xq_odata_parse_bracketed(parser, paths, parse_grouping, ","));
    return node && xq_accept(parser, ",") ? xq_node_add(parser, node, xq_odata_parse_sequence(parser)) : node;
}

/* With the opening bracket as the current token: the parameters. */
static xq_node *parse_parameters(xq_parser *parser, xq_node *node, xq_node *(*parse)(xq_parser *), int count)
{
    if (xq_text_is(node->text, "search")) {
        return xq_node_add(parser, node, xq_odata_parse_search(parser, parser->token.end));
    }
    xq_advance(parser);
    if (!parse) {
        return parse_groupby(parser, node);
    }
    if (count == 0) {
        return xq_odata_parse_some(parser, node, parse, ",");
    }
    node = xq_node_add(parser, node, parse(parser));
    if (count == 2) {
        node = xq_expect(parser, ",") ? xq_node_add(parser, node, parse(parser)) : NULL;
    }
    return node;
}

static xq_node *refuse_transformation(xq_parser *parser)
{
    static const char *const others[] = {"addnested", "ancestors", "descendants", "expand",
                                         "join",      "nest",      "outerjoin",   "traverse"};

    for (int i = 0; i < XQ_LENGTH(others); i++) {
        if (xq_looking_at(parser, others[i])) {
            return xq_odata_parser_lacks(parser,
                                         apr_pstrcat(parser->pool, "the transformation ", others[i], NULL));
        }
    }
    return parser->token.kind == XQ_TOKEN_NAME && parser->source[parser->token.end] == '.'
               ? xq_odata_parser_lacks(parser, "a function as a transformation")
               : xq_unexpected(parser, "a transformation, such as filter(), groupby() or aggregate()");
}

static xq_node *parse_transformation(xq_parser *parser)
{
    static const struct {
        const char *name;
        xq_node *(*parse)(xq_parser *);
        int count; /* of parameters; 0 for any */
    } known[] = {{"aggregate", parse_aggregate, 0},          {"bottomcount", xq_odata_parse_value, 2},
                 {"bottompercent", xq_odata_parse_value, 2}, {"bottomsum", xq_odata_parse_value, 2},
                 {"compute", xq_odata_parse_computed, 0},    {"concat", xq_odata_parse_sequence, 0},
                 {"filter", xq_odata_parse_value, 1},        {"groupby", NULL, 0},
                 {"orderby", xq_odata_parse_key, 0},         {"search", NULL, 1},
                 {"skip", xq_odata_parse_value, 1},          {"top", xq_odata_parse_value, 1},
                 {"topcount", xq_odata_parse_value, 2},      {"toppercent", xq_odata_parse_value, 2},
                 {"topsum", xq_odata_parse_value, 2}};

    if (xq_looking_at(parser, "identity")) {
        return xq_node_new(parser, XQ_ODATA_TRANSFORM, "identity", xq_advance(parser).offset);
    }
    for (int i = 0; i < XQ_LENGTH(known); i++) {
        if (xq_looking_at(parser, known[i].name)) {
            xq_node *node = xq_node_new(parser, XQ_ODATA_TRANSFORM, known[i].name, xq_advance(parser).offset);

            if (!xq_looking_at(parser, "(")) {
                return xq_unexpected(parser, "'('");
            }
            node = xq_nest(parser, parser->token.offset)
                       ? parse_parameters(parser, node, known[i].parse, known[i].count)
                       : NULL;
            xq_unnest(parser);
            return node && xq_expect(parser, ")") ? node : NULL;
        }
    }
    return refuse_transformation(parser);
}

xq_node *xq_odata_parse_sequence(xq_parser *parser)
{
    return xq_odata_parse_some(parser, xq_odata_start_node(parser, XQ_ODATA_LIST, ""), parse_transformation,
                               "/");
}
