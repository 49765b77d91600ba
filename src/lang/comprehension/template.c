/* Strings, and f-strings: f'{a}: {b:5}' is read as concat(format(a), ': ', format(b, concat('5'))). */
#include "lang/comprehension/syntax.h"

#include <apr_strings.h>

typedef struct {
    xq_parser *parser;
    xq_py_quoted string;
    const char *at;
} reading;

/* The parts so far, and the text that follows the last of them. */
typedef struct {
    xq_node *parts;
    xq_buffer text;
} pieces;

static bool read_parts(reading *r, pieces *whole, int depth);

static int offset_of(const reading *r)
{
    return (int)(r->at - r->parser->source);
}

static bool refuse(const reading *r, const char *message)
{
    return xq_parser_fail(r->parser, XQ_ERR_SYNTAX, offset_of(r), message);
}

static pieces start_pieces(xq_parser *parser, int offset)
{
    return (pieces){xq_node_new(parser, XQ_PY_NODE_BUILTIN, "concat", offset), xq_buffer_make(parser->pool)};
}

static xq_node *take_text(xq_parser *parser, pieces *whole)
{
    const char *text = xq_py_checked_text(parser, &whole->text, whole->parts->offset);

    whole->text = xq_buffer_make(parser->pool);
    return text ? xq_node_new(parser, XQ_NODE_STRING, text, whole->parts->offset) : NULL;
}

static bool add_text(xq_parser *parser, pieces *whole)
{
    return whole->text.length == 0 || xq_node_add(parser, whole->parts, take_text(parser, whole));
}

/* The expression of a field. It is parsed in place, so that its errors have their true positions. */
static const xq_node *read_expression(reading *r)
{
    xq_parser *parser = r->parser;
    const xq_node *value;

    xq_seek(parser, offset_of(r));
    value = xq_parse_expression(parser, 0);
    r->at = parser->source + parser->token.offset;
    if (value && r->at >= r->string.end) {
        r->at = r->string.end;
        refuse(r, "a field of an f-string is not closed; inside it, use the other kind of quotes");
        return NULL;
    }
    return value;
}

/* What follows the expression: `=`, which repeats it, and `!r` or `!s`. */
static const xq_node *read_conversion(reading *r, pieces *whole, const xq_node *value, const char *start)
{
    char conversion = '\0';

    if (*r->at == '=') {
        r->at += 1 + strspn(r->at + 1, " ");
        xq_put_bytes(&whole->text, start, (apr_size_t)(r->at - start));
        conversion = *r->at == ':' ? '\0' : 'r';
    }
    if (*r->at == '!' && (r->at[1] == 'r' || r->at[1] == 's')) {
        conversion = r->at[1];
        r->at += 2;
    }
    return conversion ? xq_py_parent(r->parser, XQ_PY_NODE_BUILTIN, conversion == 'r' ? "repr" : "format",
                                     value->offset, value)
                      : value;
}

/* From just after `{`. */
static bool read_field(reading *r, pieces *whole, int depth)
{
    xq_parser *parser = r->parser;
    const char *start = r->at;
    int offset = offset_of(r) - 1;
    const xq_node *value = read_expression(r);
    xq_node *field;

    value = value ? read_conversion(r, whole, value, start) : NULL;
    if (!(field = xq_py_parent(parser, XQ_PY_NODE_BUILTIN, "format", offset, value))) {
        return false;
    }
    if (*r->at == ':') {
        pieces spec = start_pieces(parser, offset_of(r));

        r->at++;
        if (!read_parts(r, &spec, depth + 1) || !add_text(parser, &spec)
            || !xq_node_add(parser, field, spec.parts)) {
            return false;
        }
    }
    if (r->at >= r->string.end || *r->at != '}') {
        return refuse(r, "expected !r, !s, a colon and a format, or '}' in an f-string");
    }
    r->at++;
    return add_text(parser, whole) && xq_node_add(parser, whole->parts, field);
}

/* Read to the string's end; or, at a `depth` above 0, to the `}` that ends a format. */
static bool read_parts(reading *r, pieces *whole, int depth)
{
    while (r->at < r->string.end && (depth == 0 || *r->at != '}')) {
        bool is_brace = *r->at == '{' || *r->at == '}';

        if (!is_brace) {
            if (!xq_py_unquote(&r->string, &r->at, &whole->text)) {
                return refuse(r, "a string has a bad escape");
            }
        }
        else if (depth == 0 && r->at[1] == *r->at) {
            xq_put_char(&whole->text, *r->at);
            r->at += 2;
        }
        else if (*r->at == '}' || depth > 1) {
            return refuse(r, depth > 1 ? "the fields of an f-string nest too deeply"
                                       : "write }} for a } in an f-string");
        }
        else {
            r->at++;
            if (!read_field(r, whole, depth)) {
                return false;
            }
        }
    }
    return true;
}

xq_node *xq_py_parse_strings(xq_parser *parser)
{
    pieces whole = start_pieces(parser, parser->token.offset);

    while (parser->token.kind == XQ_TOKEN_STRING || parser->token.kind == XQ_PY_TOKEN_TEMPLATE) {
        xq_token token = parser->token;
        reading r = {parser, xq_py_quoted_at(parser->source + token.offset), NULL};

        if (token.kind == XQ_PY_TOKEN_TEMPLATE) {
            r.at = r.string.start;
            if (!read_parts(&r, &whole, 0)) {
                return NULL;
            }
            parser->token = token;
        }
        else if (!r.string.end
                 && memchr(parser->source + token.offset, '\n', (apr_size_t)(token.end - token.offset))) {
            return xq_parser_fail(parser, XQ_ERR_SYNTAX, token.offset, "a string is not closed on its line");
        }
        else {
            xq_put(&whole.text, token.text);
        }
        xq_advance(parser);
    }
    if (!whole.parts->children) {
        return take_text(parser, &whole);
    }
    return add_text(parser, &whole) ? whole.parts : NULL;
}
