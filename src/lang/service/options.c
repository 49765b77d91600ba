/* The query options: those of a query string, and those in the brackets of $select and $expand. */
#include "lang/service/internal.h"

#include "base/escape.h"
#include "base/option.h"
#include "base/text.h"

#include <apr_cstr.h>

/* In the order of xq_odata_option_name, and then those that the standard has and we lack. */
static const char *const names[] = {"$apply",  "$compute",       "$search", "$filter", "$orderby",
                                    "$skip",   "$top",           "$count",  "$select", "$expand",
                                    "$levels", "$skiptoken",     "$format", "$id",     "$deltatoken",
                                    "$index",  "$schemaversion", NULL};

static const xq_option_set option_set = {names,
                                         {[XQ_WISH_FILTER] = "write $filter=size gt 5",
                                          [XQ_WISH_ORDER] = "write $orderby=name desc",
                                          [XQ_WISH_LIMIT] = "write $top=10",
                                          [XQ_WISH_OFFSET] = "write $skip=10",
                                          [XQ_WISH_FIELDS] = "write $select=name,size",
                                          [XQ_WISH_EXPAND] = "write $expand=link"}};

static xq_odata_rule rule_of(int name)
{
    static const xq_odata_rule rules[] = {XQ_ODATA_APPLY, XQ_ODATA_COMPUTE, XQ_ODATA_SEARCH, XQ_ODATA_FILTER,
                                          XQ_ODATA_ORDERBY};

    if (name == XQ_OPTION_SELECT || name == XQ_OPTION_EXPAND) {
        return XQ_ODATA_ITEMS;
    }
    return name < XQ_LENGTH(rules) ? rules[name] : XQ_ODATA_WORD;
}

static bool check_word(xq_error *error, int name, const char *text)
{
    const char *wanted = NULL;

    if (name == XQ_OPTION_COUNT && apr_cstr_casecmp(text, "true") != 0
        && apr_cstr_casecmp(text, "false") != 0) {
        wanted = "true or false";
    }
    if ((name == XQ_OPTION_TOP || name == XQ_OPTION_SKIP) && xq_entity_read_count(text) < 0) {
        wanted = "a whole number below 2^31";
    }
    if (name == XQ_OPTION_LEVELS && xq_entity_read_count(text) < 1 && apr_cstr_casecmp(text, "max") != 0) {
        wanted = "a number from 1, or max";
    }
    return !wanted
           || xq_invalid_option(error, "%s takes %s, not '%s'", names[name], wanted,
                                xq_excerpt(error->pool, text));
}

static const xq_context *new_source(apr_pool_t *pool, const char *name, const char *text)
{
    return apr_pmemdup(pool, &(xq_context){name, text}, sizeof(xq_context));
}

bool xq_odata_set_option(xq_odata_call *call, xq_odata_option_name name, const char *text)
{
    xq_odata_option *option = &call->options[name];

    *option = (xq_odata_option){.text = text, .source = new_source(call->b->pool, names[name], text)};
    if (rule_of(name) == XQ_ODATA_WORD) {
        return check_word(call->b->error, name, text);
    }
    option->tree = xq_odata_parse_in(&call->context, option->source, rule_of(name));
    return option->tree != NULL;
}

static bool refuse_repeat(xq_error *error, const char *name)
{
    return xq_invalid_option(error, "%s is given more than once", xq_excerpt(error->pool, name));
}

static bool read_alias(xq_odata_call *call, const char *name, const char *text)
{
    const xq_context *alias = new_source(call->b->pool, name, text);

    if (apr_hash_get(call->context.aliases, name, APR_HASH_KEY_STRING)) {
        return refuse_repeat(call->b->error, name);
    }
    apr_hash_set(call->context.aliases, name, APR_HASH_KEY_STRING, alias);
    xq_push(call->aliases, alias);
    return true;
}

static bool read_other(xq_binder *b, const xq_form_field *field, const xq_list *given)
{
    const char *complaint = xq_option_complaint(b->pool, &option_set, field);

    if (xq_option_is(field->name, "$inlinecount")) {
        return xq_invalid_option(b->error, "$inlinecount is of version 3; write $count=true");
    }
    if (complaint && !xq_option_is_moot(b->pool, &option_set, field->name, given)) {
        return xq_invalid_option(b->error, "%s", complaint);
    }
    return *field->name != '$'
           || xq_invalid_option(b->error, "there is no option %s", xq_excerpt(b->pool, field->name));
}

static bool read_field(xq_odata_call *call, const xq_form_field *field, const xq_list *given)
{
    const char *text = field->value ? field->value : "";
    int name = xq_option_find(&option_set, field->name);

    if (*field->name == '@') {
        return read_alias(call, field->name, text);
    }
    if (name < 0) {
        return read_other(call->b, field, given);
    }
    if (name >= XQ_OPTIONS) {
        return (xq_text_is(names[name], "$schemaversion") && xq_text_is(text, "*"))
               || xq_odata_lacks(call->b->error, "%s is not supported", names[name]);
    }
    if (call->options[name].text) {
        return refuse_repeat(call->b->error, names[name]);
    }
    call->options[name].text = *text ? text : NULL;
    return true;
}

bool xq_odata_read_options(xq_odata_call *call, const char *query)
{
    const xq_list *fields = query ? xq_form_parse(call->b->pool, query, call->b->error) : NULL;
    const xq_list *given = fields ? xq_options_given(call->b->pool, &option_set, fields) : NULL;

    if (xq_count(fields) > XQ_MAX_CONSTRAINTS) {
        return xq_fail(call->b->error, XQ_ERR_LIMIT, "more than %d options", XQ_MAX_CONSTRAINTS);
    }
    XQ_EACH (const xq_form_field, field, fields) {
        if (!read_field(call, field, given)) {
            return false;
        }
    }
    return !xq_failed(call->b->error);
}

bool xq_odata_parse_options(xq_odata_call *call)
{
    for (int i = 0; i < XQ_OPTIONS; i++) {
        if (call->options[i].text
            && !xq_odata_set_option(call, (xq_odata_option_name)i, call->options[i].text)) {
            return false;
        }
    }
    return true;
}

xq_odata_option *xq_odata_nested_options(xq_binder *b, const xq_node *expansion, const xq_context *source)
{
    xq_odata_option *options = apr_pcalloc(b->pool, XQ_OPTIONS * sizeof *options);

    for (int i = 1; i < xq_count(expansion->children); i++) {
        const xq_node *option = xq_child(expansion, i);
        int name = xq_option_find(&option_set, option->text);

        if (name == XQ_OPTION_APPLY) {
            return xq_odata_lacks(b->error, "$apply inside brackets is not supported");
        }
        if ((options[name].text && !refuse_repeat(b->error, option->text))
            || !check_word(b->error, name, xq_child(option, 1)->text)) {
            return NULL;
        }
        options[name] = (xq_odata_option){xq_child(option, 1)->text, xq_child(option, 0), source};
    }
    return options;
}

bool xq_odata_check_options(xq_error *error, const xq_odata_option *options, unsigned allowed,
                            const char *subject)
{
    for (int i = 0; i < XQ_OPTIONS; i++) {
        if (options[i].text && !(allowed & 1U << i)) {
            return xq_invalid_option(error, "%s does not apply to %s", names[i], subject);
        }
    }
    return true;
}

bool xq_odata_arrange(xq_odata_rows *rows, const xq_odata_option *options)
{
    /* In the order of xq_odata_option_name, which is the standard's. */
    static bool (*const steps[])(xq_odata_rows *, const xq_node *) = {
        xq_odata_apply, xq_odata_compute, xq_odata_search, xq_odata_filter, xq_odata_sort};

    for (int i = 0; i < XQ_LENGTH(steps); i++) {
        if (options[i].tree) {
            xq_entity_enter(rows->context->b, options[i].source);
            if (!steps[i](rows, options[i].tree)) {
                return false;
            }
        }
    }
    return true;
}

int xq_odata_number_of(const xq_odata_option *option, int otherwise)
{
    return option->text ? xq_entity_read_count(option->text) : otherwise;
}

bool xq_odata_wants_count(const xq_odata_option *options)
{
    return options[XQ_OPTION_COUNT].text && apr_cstr_casecmp(options[XQ_OPTION_COUNT].text, "true") == 0;
}

static void put_option(xq_buffer *out, const char *name, const char *text)
{
    static const char safe[] = "-._~$@(),/:*'";

    xq_put_percent(out, name, strlen(name), safe);
    xq_put_char(out, '=');
    xq_put_percent(out, text, strlen(text), safe);
    xq_put_char(out, '&');
}

void xq_odata_put_options(xq_buffer *out, const xq_odata_call *call, const xq_odata_option *options,
                          unsigned wanted)
{
    for (int i = 0; i < XQ_OPTIONS; i++) {
        if (options[i].text && wanted & 1U << i) {
            put_option(out, names[i], options[i].text);
        }
    }
    XQ_EACH (const xq_context, alias, call->aliases) {
        put_option(out, alias->heading, alias->text);
    }
}
