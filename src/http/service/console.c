/* The handler xquery-console: the page's files, and where it finds the other handlers. */
#include "http/service/services.h"

#include "base/escape.h"
#include "base/text.h"
#include "console/files.h"
#include "http/location.h"
#include "http/response.h"
#include "http/url.h"

#include <apr_file_io.h>
#include <apr_strings.h>
#include <http_core.h>
#include <http_protocol.h>
#include <util_md5.h>

static const char policy[] = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
                             "connect-src 'self'; base-uri 'none'; form-action 'none'; "
                             "frame-ancestors 'none'; require-trusted-types-for 'script'";

static const xq_setting content_types[] = {{".html", "text/html; charset=utf-8"},
                                           {".js", "text/javascript; charset=utf-8"},
                                           {".css", "text/css; charset=utf-8"},
                                           {".svg", "image/svg+xml"},
                                           {".json", "application/json"}};

/* The parts of CodeMirror that the page uses, which it gets as codemirror.js and codemirror.css. */
static const char *const codemirror_parts[] = {"lib/codemirror.js",
                                               "lib/codemirror.css",
                                               "addon/display/placeholder.js",
                                               "addon/edit/closebrackets.js",
                                               "addon/edit/matchbrackets.js",
                                               "addon/fold/foldcode.js",
                                               "addon/fold/foldgutter.js",
                                               "addon/fold/foldgutter.css",
                                               "addon/fold/indent-fold.js",
                                               "addon/hint/show-hint.js",
                                               "addon/hint/show-hint.css",
                                               "addon/mode/simple.js",
                                               "addon/runmode/runmode.js",
                                               "mode/javascript/javascript.js",
                                               "mode/python/python.js",
                                               "mode/sql/sql.js"};

static bool put_file(xq_exchange *x, const char *path)
{
    xq_buffer *out = &x->output.buffer;
    apr_file_t *file;
    apr_status_t status = apr_file_open(&file, path, APR_FOPEN_READ, APR_OS_DEFAULT, x->r->pool);

    while (status == APR_SUCCESS) {
        apr_size_t length = XQ_HOLD_BACK;

        status = apr_file_read(file, xq_reserve(out, length), &length);
        out->length += length;
    }
    if (APR_STATUS_IS_EOF(status)) {
        xq_put_char(out, '\n');
        return true;
    }
    xq_error_set(x->error, XQ_ERR_DEFINITION, "The console needs CodeMirror 5: install libjs-codemirror");
    x->error->cause = apr_psprintf(x->r->pool, "%s: %pm", path, &status);
    return false;
}

static bool put_codemirror(xq_exchange *x, const char *extension)
{
    for (int i = 0; i < XQ_LENGTH(codemirror_parts); i++) {
        if (xq_text_is(strrchr(codemirror_parts[i], '.'), extension)
            && !put_file(x, apr_pstrcat(x->r->pool, XQ_CODEMIRROR_DIR "/", codemirror_parts[i], NULL))) {
            return false;
        }
    }
    return true;
}

static void put_path(xq_exchange *x, const char *key, const char *path)
{
    xq_printf(&x->output.buffer, "\"%s\":\"%s\"", key, xq_public_path(x->r, path));
}

/* List the locations that would let this client in. Returns the challenge of one that wants a login. */
static const char *put_services(xq_exchange *x)
{
    const xq_list *paths = xq_handler_locations(x->r);
    xq_buffer *out = &x->output.buffer;
    const char *challenge = NULL;
    int count = 0;

    xq_put_char(out, '{');
    put_path(x, "console", x->location);
    xq_put(out, ",\"services\":[");
    XQ_EACH (const char, path, paths) {
        xq_lookup found = xq_look_up(x, apr_pstrcat(x->r->pool, path, "/", NULL));

        challenge = challenge ? challenge : found.challenge;
        if (found.handler) {
            xq_put(out, count++ ? ",{\"handler\":" : "{\"handler\":");
            xq_put_json_string(out, found.handler, strlen(found.handler));
            xq_put_char(out, ',');
            put_path(x, "path", path);
            xq_printf(out, ",\"explain\":%s,\"maxRows\":%" APR_INT64_T_FMT "}",
                      found.config->explain == 1 ? "true" : "false",
                      found.config->max_rows > 0 ? found.config->max_rows : 0);
        }
    }
    xq_printf(out, "],\"locked\":%s}", challenge ? "true" : "false");
    return challenge;
}

/* With `?login`, pass on a location's challenge, so that the browser asks for a password. */
static bool serve_services(xq_exchange *x)
{
    const char *challenge = put_services(x);

    if (challenge && xq_text_is(x->r->args, "login")) {
        x->r->status = HTTP_UNAUTHORIZED;
        apr_table_setn(x->r->headers_out, "WWW-Authenticate", challenge);
    }
    apr_table_setn(x->r->headers_out, "Cache-Control", "no-store");
    return true;
}

/* Add the ports of a directory that would let this client in, whether or not they are well defined. */
static bool put_ports_of(xq_exchange *x, const char *location, const char *directory)
{
    const xq_list *names = xq_port_names(x->r->pool, directory, NULL, x->error);
    xq_buffer *out = &x->output.buffer;

    XQ_EACH (const char, name, names) {
        const char *path = apr_pstrcat(x->r->pool, location, "/", name, NULL);

        if (xq_text_is(xq_look_up(x, path).handler, xq_port_service.handler)) {
            xq_put(out, out->data[out->length - 1] == '[' ? "{" : ",{");
            put_path(x, "path", path);
            xq_put_char(out, '}');
        }
    }
    return names != NULL;
}

/* openapi.json omits a port that is wrong and one that wants a login. This tells the page which is which. */
static bool serve_ports(xq_exchange *x)
{
    xq_put(&x->output.buffer, "{\"ports\":[");
    XQ_EACH (const char, path, xq_handler_locations(x->r)) {
        xq_lookup found = xq_look_up(x, apr_pstrcat(x->r->pool, path, "/", NULL));
        const xq_port_source *source =
            xq_text_is(found.handler, xq_port_service.handler) ? found.config->ports : NULL;

        if (source && source->directory && !put_ports_of(x, path, source->directory)) {
            return false;
        }
    }
    xq_put(&x->output.buffer, "]}");
    apr_table_setn(x->r->headers_out, "Cache-Control", "no-store");
    return true;
}

static bool put_named(xq_exchange *x, const char *name)
{
    for (const xq_console_file *file = xq_console_files; file->name; file++) {
        if (strcmp(file->name, name) == 0) {
            xq_put(&x->output.buffer, file->text);
            return true;
        }
    }
    if (xq_text_is(name, "codemirror.js") || xq_text_is(name, "codemirror.css")) {
        return put_codemirror(x, strrchr(name, '.'));
    }
    return xq_fail(x->error, XQ_ERR_NOT_FOUND, "The console has no such file");
}

/* A browser may keep a file, but asks each time whether an upgrade has changed it. */
static bool serve_file(xq_exchange *x, const char *name)
{
    request_rec *r = x->r;
    xq_buffer *out = &x->output.buffer;
    const char *held = apr_table_get(r->headers_in, "If-None-Match");
    const char *digest;

    if (!put_named(x, name)) {
        return false;
    }
    digest = ap_md5_binary(r->pool, (const unsigned char *)out->data, (int)out->length);
    apr_table_setn(r->headers_out, "ETag", apr_pstrcat(r->pool, "\"", digest, "\"", NULL));
    apr_table_mergen(r->headers_out, "Cache-Control", "no-cache");
    /* mod_deflate adds `-gzip` to the tag on its way out, and does not take it off on the way back. */
    if (ap_meets_conditions(r) == HTTP_NOT_MODIFIED || (held && strstr(held, digest))) {
        xq_response_restart(x, HTTP_NOT_MODIFIED);
    }
    return true;
}

/* The page's links are relative, and so is this, to work behind any proxy. */
static bool add_final_slash(xq_exchange *x)
{
    request_rec *r = x->r;
    const char *last = ap_escape_path_segment(r->pool, strrchr(r->uri, '/') + 1);

    r->status = HTTP_MOVED_PERMANENTLY;
    apr_table_setn(r->headers_out, "Location", apr_pstrcat(r->pool, "./", last, "/", NULL));
    return true;
}

static bool serve(xq_exchange *x)
{
    const char *below = xq_path_below(x);
    const char *name;

    if (!*below) {
        return add_final_slash(x);
    }
    name = below[1] ? below + 1 : "index.html";
    apr_table_setn(x->r->headers_out, "Content-Security-Policy", policy);
    for (int i = 0; i < XQ_LENGTH(content_types); i++) {
        if (xq_text_is(strrchr(name, '.'), content_types[i].name)) {
            ap_set_content_type(x->r, content_types[i].value);
        }
    }
    if (xq_text_is(name, "ports.json")) {
        return serve_ports(x);
    }
    return xq_text_is(name, "services.json") ? serve_services(x) : serve_file(x, name);
}

static void report(xq_exchange *x)
{
    ap_set_content_type(x->r, "text/plain; charset=utf-8");
    xq_printf(&x->output.buffer, "%s\n", x->error->message);
}

const xq_service xq_console_service = {
    .handler = "xquery-console", .methods = "GET, HEAD", .depth = 1, .serve = serve, .report = report};
