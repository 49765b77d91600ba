/* The query string of a request to the collections. */
#include "lang/rest/internal.h"

#include "base/form.h"
#include "base/text.h"
#include "lang/entity/entity.h"

#include <apr_cstr.h>

enum {
    TQL,
    FILTER,
    ORDERBY,
    EXPAND,
    SELECT,
    TOP,
    SKIP,
    COUNT,
    FORMAT,
    SLOTS
};

enum {
    FOR_PAGES = XQ_RESOURCE_COLLECTION | XQ_RESOURCE_SEARCH,
    FOR_ALL = FOR_PAGES | XQ_RESOURCE_ITEM
};

typedef struct {
    const char *name;
    int slot;
    int resources;
    const char *choices[2]; /* of a switch: off and on */
} option;

static const option known[] = {{"tql", TQL, FOR_PAGES, {0}},
                               {"$filter", FILTER, XQ_RESOURCE_COLLECTION, {0}},
                               {"$orderby", ORDERBY, XQ_RESOURCE_COLLECTION, {0}},
                               {"$expand", EXPAND, FOR_ALL, {0}},
                               {"$select", SELECT, FOR_ALL, {0}},
                               {"$top", TOP, FOR_PAGES, {0}},
                               {"$skip", SKIP, FOR_PAGES, {0}},
                               {"$inlinecount", COUNT, FOR_PAGES, {"none", "allpages"}},
                               {"$count", COUNT, FOR_PAGES, {"false", "true"}},
                               {"$format", FORMAT, FOR_ALL, {0}},
                               {"format", FORMAT, FOR_ALL, {0}}};

static const option *option_named(const char *name)
{
    for (int i = 0; i < XQ_LENGTH(known); i++) {
        if (strcmp(known[i].name, name) == 0) {
            return &known[i];
        }
    }
    return NULL;
}

static bool set_option(xq_rest_options *options, const option *o, const xq_context *given, xq_error *error)
{
    const xq_context **texts[] = {[TQL] = &options->tql,
                                  [FILTER] = &options->filter,
                                  [ORDERBY] = &options->orderby,
                                  [EXPAND] = &options->expand,
                                  [SELECT] = &options->select};
    int *number = o->slot == TOP ? &options->top : &options->skip;

    if (o->slot < XQ_LENGTH(texts)) {
        *texts[o->slot] = given;
        return true;
    }
    if (o->slot == FORMAT) {
        return (options->format = xq_bind_format(o->name, given->text, error)) != NULL;
    }
    if (!o->choices[0]) {
        return (*number = xq_entity_read_count(given->text)) >= 0
               || xq_invalid_option(error, "%s takes a whole number below 2^31, not '%s'", o->name,
                                    given->text);
    }
    options->counted = apr_cstr_casecmp(given->text, o->choices[1]) == 0;
    return options->counted || apr_cstr_casecmp(given->text, o->choices[0]) == 0
           || xq_invalid_option(error, "%s takes %s or %s, not '%s'", o->name, o->choices[0], o->choices[1],
                                given->text);
}

static const xq_list *read_fields(const char *query, xq_error *error)
{
    xq_error refusal = {.pool = error->pool};
    const xq_list *fields = xq_form_parse(error->pool, query, &refusal);

    return fields ? fields : xq_invalid_option(error, "%s", xq_error_line(&refusal));
}

bool xq_rest_options_read(xq_rest_options *options, xq_rest_resource resource, const char *query,
                          xq_error *error)
{
    const xq_list *fields = read_fields(query, error);
    bool seen[SLOTS] = {false};

    *options = (xq_rest_options){.top = -1, .counted = true, .format = xq_json_format};
    XQ_EACH (const xq_form_field, field, fields) {
        const option *o = option_named(field->name);
        xq_context *given;

        if (!o && *field->name == '$') {
            return xq_invalid_option(error, "there is no option %s", field->name);
        }
        if (!o || !field->value || !*field->value) {
            continue;
        }
        if (seen[o->slot]) {
            return xq_invalid_option(error, "%s is given more than once", o->name);
        }
        if (!(o->resources & (int)resource)) {
            return xq_invalid_option(error, "%s does not apply to %s", o->name,
                                     resource == XQ_RESOURCE_ITEM ? "a single item" : "a search");
        }
        seen[o->slot] = true;
        given = XQ_NEW(error->pool, xq_context);
        *given = (xq_context){o->name, field->value};
        if (!set_option(options, o, given, error)) {
            return false;
        }
    }
    return fields != NULL;
}

const char *xq_rest_without_paging(apr_pool_t *pool, const char *query)
{
    const xq_list *pieces = query && *query ? xq_split(pool, query, '&') : NULL;
    xq_error ignored = {.pool = pool};
    xq_buffer rest = xq_buffer_make(pool);

    XQ_EACH (const char, piece, pieces) {
        const char *name = xq_percent_decode(pool, piece, strcspn(piece, "="), true, &ignored);

        if (!xq_text_is(name, "$skip") && !xq_text_is(name, "$top")) {
            xq_put(&rest, piece);
            xq_put_char(&rest, '&');
        }
    }
    return xq_buffer_text(&rest);
}
