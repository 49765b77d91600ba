/* The part of reStructuredText that help pages need, as HTML. */
#include "lang/emql/emql.h"

#include "base/escape.h"
#include "base/text.h"

#include <apr_cstr.h>
#include <apr_lib.h>
#include <apr_strings.h>

enum {
    TITLE_LEVELS = 6,
    MOST_LIST_DEPTH = 8,
    TAB = 8
};

typedef struct {
    int indent;
    const char *text; /* with no white space at its ends */
} line;

typedef struct {
    xq_buffer *out;
    line *lines;
    char underlines[TITLE_LEVELS + 1]; /* by order of first use */
} document;

static const struct {
    const char *open;
    const char *close;
    const char *tag;
} spans[] = {{"``", "``", "code"}, {"**", "**", "strong"}, {"*", "*", "em"}, {"`", "`_", "a"}};

static void put_element(xq_buffer *out, const char *tag, const char *text, const char *end)
{
    xq_printf(out, "<%s>", tag);
    xq_put_markup(out, text, (apr_size_t)(end - text));
    xq_printf(out, "</%s>", tag);
}

static bool is_url(const char *text)
{
    return apr_cstr_casecmpn(text, "http://", 7) == 0 || apr_cstr_casecmpn(text, "https://", 8) == 0;
}

static void put_link(xq_buffer *out, const char *url, const char *url_end, const char *text, const char *end)
{
    xq_put(out, "<a href=\"");
    xq_put_markup(out, url, (apr_size_t)(url_end - url));
    xq_put(out, "\">");
    xq_put_markup(out, text, (apr_size_t)(end - text));
    xq_put(out, "</a>");
}

/* Append a reference of the form `text <URL>`; any other stays as it was written. */
static void put_reference(xq_buffer *out, const char *text, const char *end)
{
    const char *bracket = end[-1] == '>' ? memchr(text, '<', (size_t)(end - text)) : NULL;
    const char *text_end = bracket;

    if (!bracket || !is_url(bracket + 1)) {
        xq_put_markup(out, text - 1, (apr_size_t)(end - text) + strlen("``_"));
        return;
    }
    while (text_end > text && apr_isspace(text_end[-1])) {
        text_end--;
    }
    put_link(out, bracket + 1, end - 1, text_end > text ? text : bracket + 1,
             text_end > text ? text_end : end - 1);
}

/* A closing mark follows text, and comes before a space or punctuation. */
static const char *find_close(const char *text, const char *mark)
{
    const char *found = strstr(text + 1, mark);

    while (found && (apr_isspace(found[-1]) || apr_isalnum(found[strlen(mark)]))) {
        found = strstr(found + 1, mark);
    }
    return found;
}

/*
 * Append the markup that starts at `at`, and return its end; NULL if there is none. `unclosed` remembers the
 * marks that were sought in vain, so that the rest of the text is searched once for each.
 */
static const char *put_span(xq_buffer *out, const char *at, bool *unclosed)
{
    int kind = 0;
    const char *text;
    const char *end;

    while (kind < XQ_LENGTH(spans) && strncmp(at, spans[kind].open, strlen(spans[kind].open)) != 0) {
        kind++;
    }
    if (kind == XQ_LENGTH(spans) || unclosed[kind]) {
        return NULL;
    }
    text = at + strlen(spans[kind].open);
    if (*text == '\0' || apr_isspace(*text)) {
        return NULL;
    }
    if (!(end = find_close(text, spans[kind].close))) {
        unclosed[kind] = true;
        return NULL;
    }
    if (strcmp(spans[kind].tag, "a") != 0) {
        put_element(out, spans[kind].tag, text, end);
        return end + strlen(spans[kind].close);
    }
    put_reference(out, text, end);
    return end + strlen("`_") + (end[2] == '_');
}

static const char *put_bare_url(xq_buffer *out, const char *url)
{
    const char *end = url + strcspn(url, " \t\n<>\"`");

    while (strchr(".,;:!?)'", end[-1])) {
        end--;
    }
    put_link(out, url, end, url, end);
    return end;
}

static void put_inline(xq_buffer *out, const char *text)
{
    bool unclosed[XQ_LENGTH(spans)] = {false};

    for (const char *at = text; *at;) {
        const char *next = NULL;

        if (at == text || apr_isspace(at[-1]) || strchr("'\"([{-/:", at[-1])) {
            next = is_url(at) ? put_bare_url(out, at) : put_span(out, at, unclosed);
        }
        if (!next) {
            next = at;
            xq_utf8_next(&next);
            xq_put_markup(out, at, (apr_size_t)(next - at));
        }
        at = next;
    }
}

static bool is_blank(const line *l)
{
    return *l->text == '\0';
}

static bool is_rule(const line *l)
{
    return apr_ispunct(*l->text) && l->text[strspn(l->text, (char[]){*l->text, '\0'})] == '\0';
}

static bool is_bullet(const line *l)
{
    return !is_blank(l) && strchr("-*+", *l->text) && l->text[1] == ' ';
}

/* The first line from `at` on that has text no deeper than `indent`. */
static int end_of_block(const document *d, int at, int end, int indent)
{
    while (at < end && (is_blank(&d->lines[at]) || d->lines[at].indent > indent)) {
        at++;
    }
    return at;
}

/* Each of the following appends the block that starts at line `at`, and returns the line after it. */

static int put_title(document *d, int at, int end)
{
    const line *text = &d->lines[at + is_rule(&d->lines[at])];
    const line *rule = text + 1;
    apr_size_t level;

    if (rule >= d->lines + end || is_blank(text) || !is_rule(rule) || strcmp(rule->text, "::") == 0
        || (strlen(rule->text) < xq_utf8_width(text->text) && strlen(rule->text) < 4)) {
        return at;
    }
    level = strcspn(d->underlines, (char[]){*rule->text, '\0'});
    level = level < TITLE_LEVELS ? level : TITLE_LEVELS - 1;
    d->underlines[level] = *rule->text;
    xq_printf(d->out, "<h%d>", (int)level + 1);
    put_inline(d->out, text->text);
    xq_printf(d->out, "</h%d>\n", (int)level + 1);
    return (int)(rule - d->lines) + 1;
}

static int put_literal(document *d, int at, int end, int indent)
{
    int margin = APR_INT32_MAX;

    end = end_of_block(d, at, end, indent);
    while (at < end && is_blank(&d->lines[at])) {
        at++;
    }
    while (at < end && is_blank(&d->lines[end - 1])) {
        end--;
    }
    for (int i = at; i < end; i++) {
        margin = !is_blank(&d->lines[i]) && d->lines[i].indent < margin ? d->lines[i].indent : margin;
    }
    for (int i = at; i < end; i++) {
        xq_put(d->out, i == at ? "<pre>" : "\n");
        for (int column = margin; column < d->lines[i].indent; column++) {
            xq_put_char(d->out, ' ');
        }
        xq_put_markup(d->out, d->lines[i].text, strlen(d->lines[i].text));
    }
    xq_put(d->out, at < end ? "</pre>\n" : "");
    return end;
}

static int put_paragraph(document *d, int at, int end, bool is_bare)
{
    xq_buffer text = xq_buffer_make(d->out->pool);
    int indent = d->lines[at].indent;
    bool opens_literal = false;

    for (; at < end && !is_blank(&d->lines[at]) && !opens_literal; at++) {
        xq_put(&text, text.length > 0 ? "\n" : "");
        xq_put(&text, d->lines[at].text);
        opens_literal = text.length >= 2 && memcmp(text.data + text.length - 2, "::", 2) == 0
                        && (at + 1 == end || is_blank(&d->lines[at + 1]) || d->lines[at + 1].indent > indent);
    }
    /* `word::` leaves one colon, and `word ::` none. */
    if (opens_literal) {
        text.length -= text.length == 2 || apr_isspace(text.data[text.length - 3]) ? 2 : 1;
    }
    if (text.length > 0) {
        xq_put(d->out, is_bare ? "" : "<p>");
        put_inline(d->out, xq_trim(d->out->pool, xq_buffer_text(&text)));
        xq_put(d->out, is_bare ? "" : "</p>\n");
    }
    return opens_literal ? put_literal(d, at, end, indent) : at;
}

static void put_blocks(document *d, int at, int end, int depth);

static int put_list(document *d, int at, int end, int depth)
{
    int indent = d->lines[at].indent;

    xq_put(d->out, "<ul>\n");
    while (at < end && is_bullet(&d->lines[at]) && d->lines[at].indent == indent) {
        line *first = &d->lines[at];
        int item_end = end_of_block(d, at + 1, end, indent);
        int bullet = 1 + (int)strspn(first->text + 1, " ");

        *first = (line){indent + bullet, first->text + bullet};
        xq_put(d->out, "<li>");
        put_blocks(d, put_paragraph(d, at, item_end, true), item_end, depth + 1);
        xq_put(d->out, "</li>\n");
        at = item_end;
    }
    xq_put(d->out, "</ul>\n");
    return at;
}

static void put_blocks(document *d, int at, int end, int depth)
{
    while (at < end) {
        int next = is_blank(&d->lines[at]) ? at + 1 : put_title(d, at, end);

        if (next == at) {
            next = is_bullet(&d->lines[at]) && depth < MOST_LIST_DEPTH ? put_list(d, at, end, depth)
                                                                       : put_paragraph(d, at, end, false);
        }
        at = next;
    }
}

void xq_emql_put_rst(xq_buffer *out, const char *text)
{
    const xq_list *texts = xq_split(out->pool, text, '\n');
    document d = {.out = out, .lines = apr_pcalloc(out->pool, sizeof(line) * (apr_size_t)xq_count(texts))};

    XQ_EACH (const char, raw, texts) {
        line *l = &d.lines[raw_index];

        for (const char *at = raw; *at == ' ' || *at == '\t'; at++) {
            l->indent += *at == ' ' ? 1 : TAB - l->indent % TAB;
        }
        l->text = xq_trim(out->pool, raw);
    }
    put_blocks(&d, 0, xq_count(texts), 0);
}
