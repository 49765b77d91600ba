/* Parameters and keys of an envelope that are not MQL's own. */
#include "lang/mql/internal.h"

#include "base/option.h"
#include "base/text.h"

static const xq_option_set settings = {
    (const char *const[]){"query", "queries", "callback", "cursor", "escape", "lang", "uniqueness_failure",
                          "extended", "api_keys", "help", "$format", "format", NULL},
    {[XQ_WISH_ORDER] = "write \"sort\": \"name\" inside the query",
     [XQ_WISH_LIMIT] = "write \"limit\": 10 inside the query",
     [XQ_WISH_OFFSET] = "page with \"cursor\": true beside the query",
     [XQ_WISH_FIELDS] = "write \"name\": null inside the query"}};

const char *xq_mql_parameter_meant(const char *name)
{
    int found = xq_option_find(&settings, name);

    return found >= 0 ? settings.names[found] : name;
}

static const char *complaint_of(apr_pool_t *pool, const xq_form_field *field, const xq_list *given)
{
    int found = xq_option_find(&settings, field->name);

    if ((found >= 0 && xq_text_is(field->name, settings.names[found]))
        || xq_option_is_moot(pool, &settings, field->name, given)) {
        return NULL;
    }
    return xq_option_complaint(pool, &settings, field);
}

bool xq_mql_check_strays(xq_mql *m, const xq_mql_envelope *envelope)
{
    apr_pool_t *pool = m->binder->pool;
    xq_list *given = xq_options_given(pool, &settings, envelope->request->parameters);
    const char *complaint;

    for (const char *const *name = settings.names; *name; name++) {
        if (xq_json_get(envelope->json, *name)) {
            xq_push(given, *name);
        }
    }
    XQ_EACH (const xq_form_field, field, envelope->request->parameters) {
        if ((complaint = complaint_of(pool, field, given))) {
            return xq_mql_fail(m, XQ_MQL_INPUT, NULL, "Invalid parameter: %s", complaint);
        }
    }
    XQ_EACH (const char, key, envelope->json->keys) {
        if ((complaint = complaint_of(pool, &(xq_form_field){.name = key}, given))) {
            return xq_mql_fail(m, XQ_MQL_ENVELOPE, NULL, "Invalid envelope: %s", complaint);
        }
    }
    return true;
}
