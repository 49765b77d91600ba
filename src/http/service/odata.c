/* The handler xquery-odata. */
#include "http/service/services.h"

#include "base/text.h"
#include "http/location.h"
#include "http/request.h"
#include "http/url.h"
#include "lang/service/writing.h"

#include <http_protocol.h>

/* The exchange's `state`. */
typedef struct {
    xq_exchange *x;
    xq_odata_host host;
    xq_odata_call call;
    bool has_set_head;
    bool (*drain)(xq_output *output); /* the exchange's own */
} odata_exchange;

/* The model is made once for a catalog. */
static const xq_edm_model *model_of(const xq_exchange *x)
{
    static const char key[] = "odata model";
    xq_shared *entry = xq_cache_get(x->cached->derived, key, x->r->pool);

    if (!entry) {
        xq_edm_model *model;

        entry = xq_shared_new(x->r->pool);
        entry->value = model = xq_edm_build(entry->pool, x->cached->catalog);
        xq_odata_add_routines(model);
        xq_cache_put(x->cached->derived, key, entry);
    }
    return entry->value;
}

/* So is each form of $metadata, which does not name the location. */
static void put_metadata(void *context, xq_buffer *out, const char *version, bool as_json)
{
    const odata_exchange *o = context;
    apr_pool_t *pool = o->x->r->pool;
    const char *key = apr_psprintf(pool, "$metadata %s %d %d", version, as_json, o->host.writes);
    xq_shared *entry = xq_cache_get(o->x->cached->derived, key, pool);

    if (!entry) {
        xq_buffer text = xq_buffer_make(pool);

        xq_odata_put_metadata(&text, &o->host, version, as_json);
        entry = xq_shared_new(pool);
        entry->value = apr_pstrmemdup(entry->pool, text.data, text.length);
        xq_cache_put(o->x->cached->derived, key, entry);
    }
    xq_put(out, entry->value);
}

static int copy_header(void *headers, const char *name, const char *value)
{
    (xq_text_is(name, "Vary") ? apr_table_merge : apr_table_set)(headers, name, value);
    return true;
}

static void set_head(request_rec *r, const xq_odata_response *response)
{
    r->status = response->status;
    ap_set_content_type(r, response->content_type);
    if (response->headers) {
        apr_table_do(copy_header, r->headers_out, response->headers, NULL);
    }
    apr_table_setn(r->headers_out, "OData-Version", xq_odata_version(r->headers_in));
}

static void settle_head(odata_exchange *o)
{
    if (!o->has_set_head) {
        o->has_set_head = true;
        set_head(o->x->r, &o->call.response);
        apr_table_mergen(o->x->r->headers_out, "Vary", "Accept, OData-MaxVersion, OData-Version, Prefer");
        o->x->is_tag_partial = xq_odata_is_tag_partial(&o->call);
    }
}

static bool drain_after_head(xq_output *output)
{
    odata_exchange *o = ((xq_exchange *)output->context)->state;

    settle_head(o);
    return o->drain(output);
}

static bool read_request(xq_exchange *x, xq_odata_request *request)
{
    request_rec *r = x->r;
    const xq_buffer *body = NULL;

    *request = (xq_odata_request){
        r->header_only ? "HEAD" : r->method, xq_request_segments(x), r->args, r->headers_in, NULL, 0};
    if (!request->segments || (xq_count(request->segments) == 0 && !xq_check_spelling(x, NULL, ""))
        || (r->method_number != M_GET && !(body = xq_request_body(x)))) {
        return false;
    }
    if (body && body->length > 0) {
        request->body = body->data;
        request->length = body->length;
    }
    return true;
}

static bool serve(xq_exchange *x)
{
    odata_exchange *o = x->state = XQ_NEW(x->r->pool, odata_exchange);
    bool answered;

    *o = (odata_exchange){.x = x, .drain = x->output.drain};
    o->call = (xq_odata_call){.host = &o->host, .engine = &x->engine, .response.output = &x->output};
    if (!read_request(x, &o->call.request) || !(o->call.b = xq_exchange_binder(x, XQ_SEE_SERVICE))) {
        return false;
    }
    o->host = (xq_odata_host){.model = model_of(x),
                              .root = xq_url_of_location(x),
                              .writes = x->config->writes == 1,
                              .writer = xq_odata_writer_of(x),
                              .put_metadata = put_metadata,
                              .context = o};
    x->output.drain = drain_after_head;
    answered = xq_odata_answer(&o->call);
    x->output.drain = o->drain;
    /* An explanation is an answer too. */
    if (answered || x->error->kind == XQ_ANSWERED) {
        settle_head(o);
    }
    return answered;
}

static void report(xq_exchange *x)
{
    const odata_exchange *o = x->state;
    xq_odata_response response = {.headers = o ? o->call.response.headers : NULL, .output = &x->output};

    xq_odata_report(&response, x->error);
    set_head(x->r, &response);
}

const xq_service xq_odata_service = {.handler = "xquery-odata",
                                     .language = "odata",
                                     .methods = "GET, HEAD, POST, PATCH, PUT, DELETE",
                                     .depth = XQ_MAX_NESTING,
                                     .serve = serve,
                                     .report = report,
                                     .has_entity_tags = true};
