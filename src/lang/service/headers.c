/* What a request's headers ask for: a version, a format, and preferences. */
#include "lang/service/internal.h"

#include "base/text.h"

#include <apr_cstr.h>
#include <stdlib.h>

/* One range of an Accept header. */
typedef struct {
    const char *type;
    double quality;
    int metadata; /* an xq_odata_metadata; -1 for a form that we do not write */
    bool quotes_numbers;
} media_range;

static bool is(const char *text, const char *word)
{
    return apr_cstr_casecmp(text, word) == 0;
}

static const char *header_of(const xq_odata_call *call, const char *name)
{
    return apr_table_get(call->request.headers, name);
}

const char *xq_odata_version(const apr_table_t *headers)
{
    const char *most = apr_table_get(headers, "OData-MaxVersion");

    return most && strtod(most, NULL) > 4.005 ? "4.01" : "4.0";
}

bool xq_odata_check_headers(const xq_odata_call *call)
{
    const char *most = header_of(call, "OData-MaxVersion");
    const char *own = header_of(call, "OData-Version");

    if ((most && !(strtod(most, NULL) >= 4))
        || (own && !(strtod(own, NULL) >= 4 && strtod(own, NULL) < 4.015))) {
        return xq_fail(call->b->error, XQ_ERR_INPUT, "This service speaks only OData 4.0 and 4.01");
    }
    return (!header_of(call, "OData-Isolation") && !header_of(call, "Isolation"))
           || xq_fail(call->b->error, XQ_ERR_PRECONDITION,
                      "Precondition failed: no snapshot lasts from one page to the next");
}

/* Split `name=value`, and return the name without any `odata.`. `*spelled` gets it as it was written. */
static const char *read_pair(apr_pool_t *pool, const char *text, const char **value, const char **spelled)
{
    apr_size_t length = strcspn(text, "=");
    const char *name = xq_trim(pool, apr_pstrmemdup(pool, text, length));

    *value = xq_trim(pool, text + length + (text[length] == '='));
    if (**value == '"') {
        *value = apr_pstrmemdup(pool, *value + 1, strcspn(*value + 1, "\""));
    }
    if (spelled) {
        *spelled = name;
    }
    return apr_cstr_casecmpn(name, "odata.", strlen("odata.")) == 0 ? name + strlen("odata.") : name;
}

static media_range read_range(apr_pool_t *pool, const char *text)
{
    static const char *const levels[] = {"minimal", "full", "none"};
    const xq_list *parts = xq_split(pool, text, ';');
    media_range range = {xq_trim(pool, xq_at(parts, 0)), 1, XQ_METADATA_MINIMAL, false};

    for (int i = 1; i < xq_count(parts); i++) {
        const char *value;
        const char *name = read_pair(pool, xq_at(parts, i), &value, NULL);

        range.quality = is(name, "q") ? strtod(value, NULL) : range.quality;
        range.quotes_numbers |= is(name, "IEEE754Compatible") && is(value, "true");
        if (is(name, "metadata") || (is(name, "odata") && is(value, "verbose"))) {
            range.metadata = XQ_LENGTH(levels) - 1;
            while (range.metadata >= 0 && !is(value, levels[range.metadata])) {
                range.metadata--;
            }
        }
    }
    return range;
}

/* The range that says best how `application/SUBTYPE` is wanted; its quality is 0 if it is not. */
static media_range wanted_as(const xq_odata_call *call, const char *subtype)
{
    apr_pool_t *pool = call->b->pool;
    const char *format = call->options[XQ_OPTION_FORMAT].text;
    const char *accept = format ? format : header_of(call, "Accept");
    media_range best = {0};
    int best_closeness = 0;

    if (!accept || !*accept || strcmp(accept, "*/*") == 0) {
        return (media_range){.quality = 1};
    }
    XQ_EACH (const char, text, xq_split(pool, accept, ',')) {
        media_range range = read_range(pool, text);
        const char *slash = apr_cstr_casecmpn(range.type, "application/", strlen("application/")) == 0
                                ? strchr(range.type, '/')
                                : NULL;
        int closeness = is(range.type, "*/*") ? 1 : is(range.type, "application/*") ? 2 : 0;

        if (slash
                ? is(slash + 1, subtype)
                : (format && is(range.type, subtype)) || (is(range.type, "text/xml") && is(subtype, "xml"))) {
            closeness = 3;
        }
        if (range.metadata >= 0 && closeness > 0
            && (closeness > best_closeness
                || (closeness == best_closeness && range.quality > best.quality))) {
            best = range;
            best_closeness = closeness;
        }
    }
    return best;
}

bool xq_odata_negotiate(xq_odata_call *call)
{
    static const char *const types[] = {"application/json;odata.metadata=minimal;odata.streaming=true",
                                        "application/json;odata.metadata=full;odata.streaming=true",
                                        "application/json;odata.metadata=none;odata.streaming=true"};
    media_range json = wanted_as(call, "json");
    const char *agent = header_of(call, "User-Agent");

    if (!(json.quality > 0)) {
        return xq_fail(call->b->error, XQ_ERR_NOT_ACCEPTABLE,
                       "Not acceptable: data is served only as application/json, with odata.metadata "
                       "minimal, full or none");
    }
    call->metadata = (xq_odata_metadata)json.metadata;
    /* Older versions of .NET cannot read base64url. */
    call->form =
        (xq_edm_form){json.quotes_numbers, agent && strncmp(agent, "Microsoft.", strlen("Microsoft.")) == 0};
    call->response.content_type = json.quotes_numbers ? apr_pstrcat(call->b->pool, types[json.metadata],
                                                                    ";IEEE754Compatible=true", NULL)
                                                      : types[json.metadata];
    return true;
}

bool xq_odata_negotiate_metadata(const xq_odata_call *call, bool *as_json)
{
    *as_json = !(wanted_as(call, "xml").quality > 0);
    return !*as_json || wanted_as(call, "json").quality > 0
           || xq_fail(call->b->error, XQ_ERR_NOT_ACCEPTABLE,
                      "Not acceptable: $metadata is served as application/xml or application/json");
}

bool xq_odata_etag_matches(const char *header, const char *etag)
{
    return header[strspn(header, " \t")] == '*' || strstr(header, etag + strcspn(etag, "\""));
}

static const char *find_preference(const xq_odata_call *call, const char *name, const char **spelled)
{
    apr_pool_t *pool = call->b->pool;
    const char *header = header_of(call, "Prefer");

    XQ_EACH (const char, preference, header ? xq_split(pool, header, ',') : NULL) {
        const char *value;

        if (is(read_pair(pool, xq_at(xq_split(pool, preference, ';'), 0), &value, spelled), name)) {
            return value;
        }
    }
    return NULL;
}

const char *xq_odata_preference(const xq_odata_call *call, const char *name)
{
    return find_preference(call, name, NULL);
}

void xq_odata_apply_preference(xq_odata_call *call, const char *name, const char *value)
{
    const char *spelled;

    if (find_preference(call, name, &spelled)) {
        apr_table_mergen(call->response.headers, "Preference-Applied",
                         apr_pstrcat(call->b->pool, spelled, value && *value ? "=" : NULL, value, NULL));
    }
}
