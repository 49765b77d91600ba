/* Reads of the OData service. The parts of the input are a URL below the root, and headers, one to a line. */
#include "harness.h"

#include "base/text.h"
#include "lang/service/writing.h"

static void put_metadata(void *host, xq_buffer *out, const char *version, bool as_json)
{
    xq_odata_put_metadata(out, host, version, as_json);
}

static const apr_table_t *read_headers(apr_pool_t *pool, const char *text)
{
    apr_table_t *headers = apr_table_make(pool, 4);

    XQ_EACH (const char, line, xq_split(pool, text, '\n')) {
        const char *colon = strchr(line, ':');

        if (colon) {
            apr_table_mergen(headers, apr_pstrmemdup(pool, line, (apr_size_t)(colon - line)),
                             xq_trim(pool, colon + 1));
        }
    }
    return headers;
}

void fuzz_one(fuzz_case *c)
{
    xq_odata_host host = {.model = xq_edm_build(c->pool, c->b->catalog),
                          .root = "http://host/odata",
                          .writes = strlen(fuzz_part(c, 0)) % 2,
                          .writer = &(xq_odata_writer){0},
                          .put_metadata = put_metadata,
                          .context = &host};
    xq_odata_call call = {.host = &host,
                          .b = c->b,
                          .engine = c->engine,
                          .request = {.method = "GET", .headers = read_headers(c->pool, fuzz_part(c, 1))},
                          .response.output = c->output};

    call.request.segments = xq_odata_split_url(&call, fuzz_part(c, 0), &call.request.query);
    if (!call.request.segments || !xq_odata_answer(&call)) {
        xq_odata_report(&call.response, c->error);
    }
}
