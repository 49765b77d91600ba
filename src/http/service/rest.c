/* The handler xquery-rest. */
#include "http/service/services.h"

#include "base/text.h"
#include "http/format.h"
#include "http/location.h"
#include "http/service/rest_schema.h"
#include "http/url.h"
#include "lang/entity/entity.h"
#include "lang/rest/rest.h"

#include <http_protocol.h>

/* The usual name of the collection that `sent` names, and any other by which a section knows it. */
static const xq_list *names_of(const xq_exchange *x, const xq_binder *b, const char *sent)
{
    bool is_reserved = xq_is_reserved_segment(sent);
    const xq_table *table = is_reserved ? NULL : xq_find_table(b, sent, XQ_LOOSELY);
    const char *usual = is_reserved ? xq_lower_case(b->pool, sent) : sent;
    xq_list *names;

    if (table && !xq_is_reserved_segment(table->name.exact)
        && xq_find_table(b, table->name.exact, XQ_LOOSELY) == table) {
        usual = table->name.exact;
    }
    names = XQ_LIST(b->pool, usual);
    XQ_EACH (const char, word, xq_words_of_other_sections(x)) {
        if (table ? !xq_is_reserved_segment(word) && xq_find_table(b, word, XQ_LOOSELY) == table
                  : xq_text_is(xq_lower_case(b->pool, word), usual)) {
            xq_push(names, word);
        }
    }
    return names;
}

static bool check_spelling(xq_exchange *x, const xq_binder *b, const xq_list *segments)
{
    const char *below = xq_path_below(x);

    if (xq_count(segments) == 0) {
        return xq_check_spelling(x, NULL, "");
    }
    below += strspn(below, "/");
    return xq_check_spelling(x, names_of(x, b, xq_at(segments, 0)), below + strcspn(below, "/"));
}

static bool serve_query(xq_exchange *x, const xq_list *segments)
{
    request_rec *r = x->r;
    xq_rest_request request = {.segments = segments,
                               .query = r->args,
                               .base = xq_url_of_collections(x),
                               .sent_url = xq_url_of_request(r),
                               .sent_query = xq_url_query(r),
                               .headers = r->headers_out};
    xq_binder *b = xq_exchange_binder(x, XQ_SEE_EXPOSED);
    const xq_rest_answer *answer =
        b && check_spelling(x, b, segments) ? xq_rest_prepare(b, &request, &x->output) : NULL;

    if (!answer) {
        return false;
    }
    xq_type_answer(r, answer->format, answer->query.style, xq_count(segments) > 0 ? xq_at(segments, 0) : "");
    if (xq_rest_run(&x->engine, answer)) {
        return true;
    }
    /* They are not about an error, or a second attempt. */
    apr_table_unset(r->headers_out, XQ_LINK_HEADER);
    apr_table_unset(r->headers_out, XQ_TOTAL_HEADER);
    return false;
}

static bool serve(xq_exchange *x)
{
    const xq_list *segments = xq_request_segments(x);

    if (segments && xq_asks_for_openapi(x->r, segments)) {
        return xq_check_spelling(x, segments, "") && xq_serve_rest_openapi(x);
    }
    if (segments && xq_asks_for_rest_schema(segments)) {
        return xq_check_spelling(x, segments, "") && xq_serve_rest_schema(x);
    }
    return segments && serve_query(x, segments);
}

static void report(xq_exchange *x)
{
    if (x->error->kind == XQ_ERR_UNKNOWN_TABLE) {
        x->r->status = HTTP_NOT_FOUND;
    }
    ap_set_content_type(x->r, "application/json");
    xq_entity_put_error(&x->output.buffer, x->error);
}

const xq_service xq_rest_service = {.handler = "xquery-rest",
                                    .language = "rest",
                                    .methods = "GET, HEAD",
                                    .depth = 2,
                                    .serve = serve,
                                    .report = report};
