/* The guide, the gallery, and the adapters' own pages. */
#include "lang/emql/emql.h"

#include "base/escape.h"
#include "base/text.h"
#include "lang/emql/internal.h"

#include <apr_cstr.h>
#include <apr_strings.h>

enum {
    BAD_GATEWAY = 502
};

static const char html_type[] = "text/html; charset=utf-8";

static const char guide[] =
    "Extended MQL\n============\n\n"
    "With ``\"extended\": true`` in its envelope, a query may use *extension properties*, whose values come "
    "from adapters and not from the database::\n\n"
    "  {\"extended\": true,\n   \"query\": [{\"type\": \"/type/type\", \"name\": null,\n"
    "              \"return\": \"@min:name,@max:name,result-count\"}]}\n\n"
    "- A type's own extension is written like a column, and a global one as ``@name``. Both take operators.\n"
    "- ``sort`` on an extension orders the matches that were read, not the whole table.\n"
    "- ``\"cursor\": 500`` in a clause reads candidates 500 at a time, until ``limit`` of them have "
    "matched.\n"
    "- ``result-count`` counts matches, and ``return`` puts reduced values in their place.\n"
    "- ``timeout``, ``deadline``, ``cache``, ``async`` and ``debug`` control the calls to adapters: all of "
    "them "
    "from the envelope, or one as ``emql:timeout`` and so on.\n";

static void open_page(xq_buffer *out, const char *title)
{
    xq_put(out, "<!DOCTYPE html>\n<html lang=\"en\"><meta charset=\"utf-8\">"
                "<meta name=\"viewport\" content=\"width=device-width\"><title>");
    xq_put_markup(out, title, strlen(title));
    xq_put(out, "</title><style>body{font:16px/1.5 sans-serif;max-width:44em;margin:2em auto;padding:0 1em}"
                "pre{background:#f3f3f3;padding:.7em;overflow:auto}</style>\n");
}

static const char *close_page(xq_buffer *out, const char *topic, const char *caption)
{
    xq_printf(out, "<p><a href=\"?help=%s\">%s</a></p>\n</html>\n", topic, caption);
    return html_type;
}

static const char *put_rst_page(xq_buffer *out, const char *title, const char *text)
{
    open_page(out, title);
    xq_emql_put_rst(out, text);
    return close_page(out, "gallery", "The gallery of extension properties");
}

static int compare_names(const void *left, const void *right, const void *context)
{
    (void)context;
    return strcmp(left, right);
}

/* The properties that have help, as a query would write them. */
static const xq_list *documented(xq_mql *m)
{
    apr_pool_t *pool = m->binder->pool;
    const xq_list *all = xq_emql_registry_all(m);
    xq_list *names = xq_list_new(pool);

    XQ_EACH (const xq_extension, extension, all) {
        if (extension->phases[XQ_HELP]) {
            xq_push(names, xq_text_is(extension->space, XQ_GLOBAL_NAMESPACE)
                               ? apr_pstrcat(pool, "@", extension->name, NULL)
                               : extension->id);
        }
    }
    xq_emql_sort_stably(pool, names, compare_names, NULL);
    return all ? names : NULL;
}

static const char *link_to(apr_pool_t *pool, const char *name)
{
    xq_buffer link = xq_buffer_make(pool);

    xq_put(&link, "?help=");
    xq_put_percent(&link, name, strlen(name), "/@_");
    return xq_buffer_text(&link);
}

static const char *put_gallery_json(apr_pool_t *pool, const xq_list *names, xq_buffer *out)
{
    xq_json *entries = xq_json_new(pool, XQ_JSON_ARRAY, NULL);

    XQ_EACH (const char, name, names) {
        xq_json *entry = xq_json_new(pool, XQ_JSON_OBJECT, NULL);

        xq_json_set(entry, "name", xq_json_new(pool, XQ_JSON_STRING, name));
        xq_json_set(entry, "content", xq_json_new(pool, XQ_JSON_STRING, link_to(pool, name)));
        xq_push(entries->items, entry);
    }
    xq_put_json(out, entries);
    return "application/json";
}

static const char *put_gallery(apr_pool_t *pool, const xq_list *names, xq_buffer *out)
{
    open_page(out, "Extension properties");
    xq_put(out, "<h1>Extension properties</h1>\n<ul>\n");
    XQ_EACH (const char, name, names) {
        xq_printf(out, "<li><a href=\"%s\">", link_to(pool, name));
        xq_put_markup(out, name, strlen(name));
        xq_put(out, "</a></li>\n");
    }
    xq_put(out, "</ul>\n");
    return close_page(out, "extended", "About Extended MQL");
}

static bool ask_adapter(xq_mql *m, const char *transaction_id, xq_emql_call *call)
{
    apr_pool_t *pool = m->binder->pool;
    xq_json *params = xq_json_new(pool, XQ_JSON_OBJECT, NULL);

    xq_json_set(params, "property", xq_json_new(pool, XQ_JSON_STRING, call->extension->id));
    call->params = xq_json_text(pool, params);
    if (!xq_engine_check_role(m->engine)) {
        return false;
    }
    xq_engine_release(m->engine);
    if (!xq_emql_registry_check_uri(m, NULL, call->extension->id, call->extension->uri)) {
        m->fault.status = xq_error_status(m->error);
    }
    else if (!xq_emql_make_calls(m, pool, transaction_id, XQ_LIST(pool, call))) {
        m->fault.status = BAD_GATEWAY;
    }
    return !xq_failed(m->error);
}

static bool is_rst(const char *type)
{
    static const char rst[] = "text/x-rst";

    return apr_cstr_casecmpn(type, rst, strlen(rst)) == 0 && strchr("; \t", type[strlen(rst)]);
}

static const char *put_property(xq_mql *m, const char *transaction_id, const char *topic, const char *format,
                                xq_buffer *out)
{
    xq_emql_controls controls = xq_emql_default_controls();
    xq_emql_call call = {xq_emql_registry_find(m, NULL, topic), XQ_HELP, .controls = &controls};
    const char *type;

    if (!call.extension) {
        return xq_mql_fail(m, XQ_MQL_INPUT, NULL, "%s is not an eMQL property", topic);
    }
    if (!call.extension->phases[XQ_HELP]) {
        return xq_mql_fail(m, XQ_MQL_INPUT, NULL, "There is no help for %s", topic);
    }
    if (!ask_adapter(m, transaction_id, &call)) {
        return NULL;
    }
    type = call.content_type && xq_emql_is_header_value(call.content_type) ? call.content_type : "text/plain";
    if (is_rst(type) && !xq_text_is(format, "rst")) {
        return put_rst_page(out, topic,
                            xq_emql_reply_excerpt(out->pool, call.reply, call.length, call.length));
    }
    xq_put_bytes(out, call.reply, call.length);
    return type;
}

const char *xq_emql_put_help(xq_mql *m, const char *transaction_id, const char *topic, const char *format,
                             xq_buffer *out)
{
    const xq_list *names;

    if (!*topic || strcmp(topic, "extended") == 0) {
        return put_rst_page(out, "Extended MQL", guide);
    }
    if (strcmp(topic, "gallery") != 0) {
        return put_property(m, transaction_id, topic, format, out);
    }
    names = documented(m);
    return names ? (xq_text_is(format, "json") ? put_gallery_json : put_gallery)(m->binder->pool, names, out)
                 : NULL;
}
