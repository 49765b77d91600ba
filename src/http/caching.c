/* What caches are told of an answer, under XQueryCache; and the conditions of a read. */
#include "http/caching.h"

#include "base/text.h"
#include "http/location.h"
#include "http/response.h"

#include <apr_sha1.h>
#include <apr_strings.h>

struct xq_caching {
    apr_sha1_ctx_t digest; /* of what has gone to the output's spool */
    bool is_weak;          /* something was left out of it */
};

static bool is_cacheable(const xq_exchange *x)
{
    request_rec *r = x->r;
    const char *control = apr_table_get(r->headers_out, "Cache-Control");

    if ((r->status != HTTP_OK && r->status != HTTP_NOT_MODIFIED) || x->engine.explanation) {
        return false;
    }
    /* Whether a callback may have a user's answer depends on the page that asks. */
    if (xq_text_is(control, "private")) {
        return !r->no_cache && !(r->content_type && strstr(r->content_type, "javascript"));
    }
    return !r->no_cache && !control;
}

/* MQL's transaction id is new in each answer, which is the same for all that. */
static void digest_buffer(xq_output *output)
{
    const xq_exchange *x = output->context;
    struct xq_caching *caching = x->caching;
    const char *at = output->buffer.data;
    const char *end = at + output->buffer.length;
    const char *id;

    if (!output->held || output->held->count == 0) {
        apr_sha1_init(&caching->digest);
        apr_sha1_update(&caching->digest, x->r->content_type,
                        x->r->content_type ? strlen(x->r->content_type) : 0);
        caching->is_weak = false;
    }
    while (at && x->log_tag && (id = memmem(at, (apr_size_t)(end - at), x->log_tag, strlen(x->log_tag)))) {
        apr_sha1_update(&caching->digest, at, (unsigned)(id - at));
        at = id + strlen(x->log_tag);
        caching->is_weak = true;
    }
    apr_sha1_update(&caching->digest, at, (unsigned)(end - at));
}

void xq_caching_open(xq_exchange *x)
{
    if (x->config->cache >= 0 && x->r->method_number == M_GET) {
        x->caching = XQ_NEW(x->r->pool, struct xq_caching);
        x->output.before_keeping = digest_buffer;
    }
}

void xq_caching_tag(xq_exchange *x)
{
    xq_buffer tag = xq_buffer_make(x->r->pool);
    unsigned char digest[APR_SHA1_DIGESTSIZE];

    if (!x->caching || x->output.started || !is_cacheable(x) || apr_table_get(x->r->headers_out, "ETag")) {
        return;
    }
    digest_buffer(&x->output);
    x->output.before_keeping = NULL;
    apr_sha1_final(digest, &x->caching->digest);
    xq_put(&tag, x->caching->is_weak ? "W/\"" : "\"");
    xq_put_hex(&tag, (const char *)digest, sizeof digest);
    xq_put_char(&tag, '"');
    apr_table_setn(x->r->headers_out, "ETag", xq_buffer_text(&tag));
}

/* The answer's tag if a header lists it, weak or strong; with what a compressing filter had added to it. */
static const char *listed_tag(const request_rec *r, const char *header)
{
    static const char *const endings[] = {"\"", "-gzip\"", "-br\""};
    const char *tag = apr_table_get(r->headers_out, "ETag");

    for (int i = 0; tag && strchr(tag, '"') && i < XQ_LENGTH(endings); i++) {
        const char *form = apr_psprintf(r->pool, "%.*s%s", (int)strlen(tag) - 1, tag, endings[i]);

        if (strstr(header, strchr(form, '"'))) {
            return form;
        }
    }
    return NULL;
}

bool xq_check_if_match(xq_exchange *x)
{
    const char *match = apr_table_get(x->r->headers_in, "If-Match");

    return !match || strcmp(match, "*") == 0 || listed_tag(x->r, match)
           || xq_fail(x->error, XQ_ERR_PRECONDITION,
                      "Precondition failed: no entity tag here matches If-Match");
}

void xq_apply_if_none_match(xq_exchange *x)
{
    const request_rec *r = x->r;
    const char *held = apr_table_get(r->headers_in, "If-None-Match");
    const char *tag;

    if (!held || r->no_local_copy || x->is_tag_partial) {
        return;
    }
    if ((tag = strcmp(held, "*") == 0 ? apr_table_get(r->headers_out, "ETag") : listed_tag(r, held))) {
        xq_response_restart(x, HTTP_NOT_MODIFIED);
        apr_table_setn(r->headers_out, "ETag", tag);
    }
}

/* Whether any of these <If> sections, or one within, has a directive of ours. httpd bounds their depth. */
static bool has_own_directive(const xq_list *sections)
{
    XQ_EACH (const ap_conf_vector_t, section, sections) {
        if (ap_get_module_config(section, &xquery_module) || has_own_directive(xq_core_of(section)->sec_if)) {
            return true;
        }
    }
    return false;
}

/* All in one header, as mod_cache files an answer only by the first. */
static void put_vary(request_rec *r)
{
    /* Even an answer for nobody varies with the last two, where a login is optional. */
    static const char *const names[] = {"Accept", "Authorization", "Cookie"};
    const char *early = apr_table_get(r->err_headers_out, "Vary");

    if (early) {
        apr_table_mergen(r->headers_out, "Vary", early);
        apr_table_unset(r->err_headers_out, "Vary");
    }
    for (int i = 0; i < XQ_LENGTH(names); i++) {
        if (!ap_find_token(r->pool, apr_table_get(r->headers_out, "Vary"), names[i])) {
            apr_table_mergen(r->headers_out, "Vary", names[i]);
        }
    }
}

void xq_caching_put_headers(xq_exchange *x)
{
    request_rec *r = x->r;

    if (!x->caching) {
        return;
    }
    if (!is_cacheable(x)) {
        xq_response_forbid_storing(x);
        return;
    }
    /* An <If> may choose a role, or what is hidden, by an address or by anything else that Vary cannot name.
     */
    if (x->has_looked_up || has_own_directive(xq_core_of(r->per_dir_config)->sec_if)) {
        apr_table_setn(r->headers_out, "Cache-Control", "private");
    }
    apr_table_mergen(r->headers_out, "Cache-Control", apr_psprintf(r->pool, "max-age=%d", x->config->cache));
    put_vary(r);
}
