/* :DESCRIBE: a port's type, and its definition as canonical YAML. */
#include "lang/port/port.h"

#include "base/escape.h"
#include "base/text.h"
#include "lang/port/internal.h"

#include <apr_cstr.h>
#include <apr_lib.h>
#include <apr_strings.h>
#include <stdlib.h>

static void put_type(xq_buffer *out, const xq_arm *arm)
{
    bool has_id = arm->expr && arm->expr->type->table && arm->expr->type->table->identity;

    if (arm->expr && !arm->arms) {
        xq_put(out, xq_type_describe(out->pool, arm->expr->type));
        return;
    }
    xq_put(out, arm->select ? "list(record(" : "record(");
    xq_put(out, has_id ? xq_type_describe(out->pool, arm->expr->type) : "");
    XQ_EACH (const xq_arm, inner, arm->arms) {
        xq_put(out, has_id || inner_index > 0 ? ", " : "");
        put_type(out, inner);
    }
    xq_put(out, arm->select ? "))" : ")");
}

static bool reads_as_number_or_date(const char *text)
{
    static const char digits[] = "0123456789";
    char *end;

    (void)strtod(text, &end);
    if (*end == '\0' && strpbrk(text, digits)) {
        return true;
    }
    return strspn(text, digits) == 4 && text[4] == '-' && apr_isdigit(text[5])
           && text[strspn(text, "0123456789-+:. TZ")] == '\0';
}

static bool needs_quotes(const char *text)
{
    static const char *const words[] = {"true", "false", "null", "yes", "no", "on", "off", "~"};

    for (int i = 0; i < XQ_LENGTH(words); i++) {
        if (apr_cstr_casecmp(text, words[i]) == 0) {
            return true;
        }
    }
    return strchr(" !&*'\"[]{}#|>%@`,", *text) || strstr(text, ": ") || strstr(text, " #")
           || reads_as_number_or_date(text) || strchr(": ", text[strlen(text) - 1]);
}

static void put_scalar(xq_buffer *out, const char *text, bool always_quoted)
{
    if (strpbrk(text, "\r\n")) {
        /* In single quotes a line break would be folded. YAML's double quotes take JSON's escapes. */
        xq_put_json_string(out, text, strlen(text));
    }
    else if (always_quoted || needs_quotes(text)) {
        xq_put_quoted(out, text, strlen(text), '\'');
    }
    else {
        xq_put(out, text);
    }
}

static void put_key(xq_buffer *out, int indent, const char *key)
{
    xq_printf(out, "\n%*s%s:", indent, "", key);
}

static void put_entry(xq_buffer *out, int indent, const char *key, const char *text)
{
    put_key(out, indent, key);
    xq_put_char(out, ' ');
    put_scalar(out, text, false);
}

/* Start an item whose keys stand at `indent`. At 0 it is the only one, and in no list. */
static void put_head(xq_buffer *out, int indent, const char *kind, const char *name)
{
    xq_printf(out, "%s%*s%s: ", out->length ? "\n" : "", indent, indent ? "- " : "", kind);
    put_scalar(out, name, false);
}

static void put_filters(xq_buffer *out, int indent, const xq_list *filters)
{
    apr_pool_t *pool = out->pool;

    put_key(out, indent, "filters");
    XQ_EACH (const xq_port_filter, filter, filters) {
        xq_put(out, filter_index ? ", " : " [");
        put_scalar(out,
                   apr_psprintf(pool, "%s(%s%s) := %s", filter->name, xq_count(filter->parameters) ? "$" : "",
                                xq_join(pool, filter->parameters, ", $"),
                                xq_htsql_compact(pool, filter->body.source)),
                   true);
    }
    xq_put_char(out, ']');
}

static void put_arm(xq_buffer *out, int indent, const xq_arm *arm)
{
    const char *source = arm->item->formula.source;
    int fields = 0;

    put_head(out, indent, arm->arms ? "entity" : "calculation", arm->name);
    if (source) {
        put_entry(out, indent, arm->arms ? "mask" : "expression", xq_htsql_compact(out->pool, source));
    }
    if (!arm->arms) {
        return;
    }
    if (xq_count(arm->item->filters) > 0) {
        put_filters(out, indent, arm->item->filters);
    }
    put_key(out, indent, "select");
    xq_put(out, " [");
    for (; fields < xq_count(arm->arms) && !((const xq_arm *)xq_at(arm->arms, fields))->item; fields++) {
        xq_put(out, fields ? ", " : "");
        put_scalar(out, ((const xq_arm *)xq_at(arm->arms, fields))->name, false);
    }
    xq_put_char(out, ']');
    if (fields < xq_count(arm->arms)) {
        put_key(out, indent, "with");
    }
    for (int i = fields; i < xq_count(arm->arms); i++) {
        put_arm(out, indent + 2, xq_at(arm->arms, i));
    }
}

static void put_definition(xq_buffer *out, const xq_port *port)
{
    int count = xq_count(port->parameters) + xq_count(port->root->arms);
    int indent = count > 1 ? 2 : 0;

    xq_put(out, count ? "" : "null");
    XQ_EACH (const xq_port_item, parameter, port->parameters) {
        put_head(out, indent, "parameter", parameter->name);
        if (parameter->fallback && parameter->type == &xq_type_untyped) {
            put_entry(out, indent, "default", parameter->fallback);
        }
        else if (parameter->fallback) {
            put_key(out, indent, "default");
            xq_printf(out, " %s", parameter->fallback);
        }
    }
    XQ_EACH (const xq_arm, arm, port->root->arms) {
        put_arm(out, indent, arm);
    }
}

void xq_port_describe(xq_buffer *out, const xq_port *port)
{
    xq_buffer text = xq_buffer_make(out->pool);

    put_type(&text, port->root);
    xq_put(out, "{\"type\":");
    xq_put_json_string(out, text.data, text.length);
    text.length = 0;
    put_definition(&text, port);
    xq_put(out, ",\"definition\":");
    xq_put_json_string(out, text.data, text.length);
    xq_put_char(out, '}');
}
