/* YAML documents as a bounded tree, built from libyaml's events so that the bounds apply as it grows. */
#include "lang/port/internal.h"

#include "base/limits.h"
#include "base/text.h"
#include "base/typography.h"
#include "base/utf16.h"

#include <apr_hash.h>
#include <apr_lib.h>
#include <apr_strings.h>
#include <yaml.h>

typedef struct {
    apr_pool_t *pool;
    xq_error *error;
    const char *bytes;
    apr_size_t length;
    yaml_parser_t parser;
    yaml_event_t event;
    apr_hash_t *anchors; /* only finished nodes, so an alias cannot make a cycle */
} loader;

void *xq_yaml_fail(xq_error *error, int line, const char *complaint)
{
    return xq_fail_detail(error, XQ_ERR_DEFINITION, "Failed to parse a YAML document", "%s, on line %d",
                          complaint, line);
}

bool xq_yaml_locate(xq_error *error, int line)
{
    if (!error->trail) {
        xq_error_within(error, "While reading the item on line", apr_itoa(error->pool, line));
    }
    return false;
}

static void *fail_here(const loader *l, const char *complaint)
{
    return xq_yaml_fail(l->error, (int)l->event.start_mark.line + 1, complaint);
}

static bool report_fault(const loader *l)
{
    const char *problem = l->parser.problem ? l->parser.problem : "out of memory";
    int line = (int)l->parser.problem_mark.line + 1;
    int reached = 1;
    bool has_tab = false;

    for (apr_size_t i = 0; i < l->length; i++) {
        if (l->parser.error == YAML_READER_ERROR && i == l->parser.problem_offset) {
            return xq_yaml_fail(l->error, reached,
                                apr_pstrcat(l->pool, problem, " (save the file as UTF-8)", NULL));
        }
        reached += l->bytes[i] == '\n';
        has_tab |= reached == line && l->bytes[i] == '\t';
    }
    return xq_yaml_fail(
        l->error, line,
        apr_pstrcat(l->pool, problem, has_tab ? " (indent with spaces, not tabs)" : "", NULL));
}

static bool next_event(loader *l)
{
    yaml_event_delete(&l->event);
    return yaml_parser_parse(&l->parser, &l->event) || report_fault(l);
}

static const xq_yaml *load_node(loader *l, int depth);

static bool load_scalar(const loader *l, xq_yaml *node)
{
    const char *tag = (const char *)l->event.data.scalar.tag;

    /* An unquoted `!closed` is a tag on nothing, and must not pass for an empty expression. */
    if (tag && strcmp(tag, YAML_STR_TAG) != 0) {
        return fail_here(l, "found a tag; put a value that starts with `!` in quotes");
    }
    node->text =
        apr_pstrmemdup(l->pool, (const char *)l->event.data.scalar.value, l->event.data.scalar.length);
    node->is_plain = !tag && l->event.data.scalar.style == YAML_PLAIN_SCALAR_STYLE;
    return strlen(node->text) == l->event.data.scalar.length || fail_here(l, "found a NUL character");
}

static bool load_items(loader *l, xq_yaml *node, int depth)
{
    node->items = xq_list_new(l->pool);
    while (next_event(l) && l->event.type != YAML_SEQUENCE_END_EVENT
           && l->event.type != YAML_MAPPING_END_EVENT) {
        const xq_yaml *item = load_node(l, depth + 1);

        if (!item) {
            return false;
        }
        xq_push(node->items, item);
        node->height = item->height < node->height ? node->height : item->height + 1;
        if ((node->size += item->size) > XQ_MAX_YAML_NODES) {
            return fail_here(l,
                             apr_psprintf(l->pool, "found more than %d nodes, counting each use of an alias",
                                          XQ_MAX_YAML_NODES));
        }
    }
    return !xq_failed(l->error);
}

static const xq_yaml *load_node(loader *l, int depth)
{
    const yaml_event_t *event = &l->event;
    /* Every kind of node's event has its anchor in this place. */
    const char *anchor = apr_pstrdup(l->pool, (const char *)event->data.alias.anchor);
    const xq_yaml *aliased =
        event->type == YAML_ALIAS_EVENT ? apr_hash_get(l->anchors, anchor, APR_HASH_KEY_STRING) : NULL;
    xq_yaml *node;

    if (depth + (aliased ? aliased->height : 0) > XQ_MAX_NESTING) {
        return fail_here(l, apr_psprintf(l->pool, "found more than %d levels of nesting", XQ_MAX_NESTING));
    }
    if (event->type == YAML_ALIAS_EVENT) {
        return aliased ? aliased
                       : fail_here(l, "found an undefined alias; put a value that starts with `*` in quotes");
    }
    node = XQ_NEW(l->pool, xq_yaml);
    node->line = (int)event->start_mark.line + 1;
    node->size = 1;
    if (event->type != YAML_SCALAR_EVENT) {
        node->kind = event->type == YAML_SEQUENCE_START_EVENT ? XQ_YAML_SEQUENCE : XQ_YAML_MAPPING;
    }
    if (node->kind == XQ_YAML_SCALAR ? !load_scalar(l, node) : !load_items(l, node, depth)) {
        return NULL;
    }
    if (anchor) {
        apr_hash_set(l->anchors, anchor, APR_HASH_KEY_STRING, node);
    }
    return node;
}

static bool skip_events(loader *l, int count)
{
    while (count > 0 && next_event(l)) {
        count--;
    }
    return count == 0;
}

static const xq_yaml *load_stream(loader *l)
{
    static const xq_yaml empty = {.text = "", .is_plain = true, .line = 1};
    const xq_yaml *root;

    /* The stream's start, then the document's. */
    if (!skip_events(l, 2)) {
        return NULL;
    }
    if (l->event.type == YAML_STREAM_END_EVENT) {
        return &empty;
    }
    if (!next_event(l) || !(root = load_node(l, 0)) || !skip_events(l, 2)) {
        return NULL;
    }
    return l->event.type == YAML_STREAM_END_EVENT ? root : fail_here(l, "found a second document");
}

/* How far a line has got. An odd space counts as a plain one only where YAML would pass over that. */
typedef enum {
    IN_LAYOUT, /* in the indentation, or after a dash, a bracket or a comma */
    IN_KEY,
    AFTER_KEY,
    IN_VALUE,
    IN_SINGLE_QUOTES,
    IN_DOUBLE_QUOTES
} place;

static place place_after(place before, char byte, bool in_brackets)
{
    if (byte == '\n' || byte == '\r') {
        return IN_LAYOUT;
    }
    if (before >= IN_SINGLE_QUOTES) {
        return byte == (before == IN_SINGLE_QUOTES ? '\'' : '"') ? IN_VALUE : before;
    }
    if (byte == '\'' || byte == '"') {
        return byte == '"' ? IN_DOUBLE_QUOTES : IN_SINGLE_QUOTES;
    }
    if (byte == '[' || byte == '{' || (byte == ',' && in_brackets)
        || (before == IN_LAYOUT && (byte == ' ' || byte == '-'))) {
        return IN_LAYOUT;
    }
    if (before <= IN_KEY && apr_islower(byte)) {
        return IN_KEY;
    }
    return before == IN_KEY && byte == ':' ? AFTER_KEY : IN_VALUE;
}

/* A document that was copied from Markdown may still have its fences. They become comments. */
static void comment_out_fences(char *text)
{
    char *opening = text + (xq_skip_spaces(text) - text);
    char *closing = strncmp(opening, "```", 3) == 0 ? strstr(opening, "\n```") : NULL;

    if (closing) {
        *opening = closing[1] = '#';
    }
}

/* Make the document UTF-8, with plain spaces for the no-break and zero-width ones that lay it out. */
static void normalize(loader *l)
{
    xq_buffer decoded = xq_buffer_make(l->pool);
    xq_buffer out = xq_buffer_make(l->pool);
    place where = IN_LAYOUT;
    int brackets = 0;
    const char *text;

    if (!xq_is_utf16(l->bytes, l->length)) {
        xq_put_bytes(&decoded, l->bytes, l->length);
    }
    else if (!xq_put_utf16(&decoded, l->bytes, l->length)) {
        return; /* libyaml says what is wrong */
    }
    text = xq_buffer_text(&decoded);
    for (const char *at = text + xq_bom_length(text); at < text + decoded.length;) {
        apr_size_t odd =
            !apr_isascii(*at) && (where == IN_LAYOUT || where == AFTER_KEY) ? xq_space_length(at) : 0;

        if (odd > 0) {
            xq_put_char(&out, ' ');
            at += odd;
            continue;
        }
        if (where < IN_SINGLE_QUOTES) {
            brackets += (*at == '[' || *at == '{') - (*at == ']' || *at == '}');
        }
        where = place_after(where, *at, brackets > 0);
        xq_put_char(&out, *at++);
    }
    l->bytes = xq_buffer_text(&out);
    l->length = out.length;
    if (out.length > 0) {
        comment_out_fences(out.data);
    }
}

const xq_yaml *xq_yaml_parse(apr_pool_t *pool, const char *bytes, apr_size_t length, xq_error *error)
{
    loader l = {
        .pool = pool, .error = error, .bytes = bytes, .length = length, .anchors = apr_hash_make(pool)};
    const xq_yaml *root;

    if (length > XQ_MAX_DEFINITION) {
        return xq_yaml_fail(error, 1, apr_psprintf(pool, "found more than %d bytes", XQ_MAX_DEFINITION));
    }
    if (!yaml_parser_initialize(&l.parser)) {
        return xq_fail(error, XQ_ERR_INTERNAL, "Out of memory");
    }
    normalize(&l);
    yaml_parser_set_input_string(&l.parser, (const unsigned char *)l.bytes, l.length);
    root = load_stream(&l);
    yaml_event_delete(&l.event);
    yaml_parser_delete(&l.parser);
    return root;
}

bool xq_yaml_is_null(const xq_yaml *node)
{
    return node->is_plain
           && (!*node->text || strcmp(node->text, "~") == 0 || xq_text_is(node->text, "null")
               || xq_text_is(node->text, "Null") || xq_text_is(node->text, "NULL"));
}
