/* Calling routines. A function is a source of a read. An action is run once, and its result is then read. */
#include "lang/service/writing.h"

#include "base/form.h"
#include "base/text.h"
#include "lang/odata/odata.h"
#include "query/literal.h"
#include "query/row.h"
#include "query/select.h"

#include <apr_cstr.h>

static const xq_odata_import *import_named(const xq_edm_model *model, const char *name)
{
    XQ_EACH (const xq_odata_import, import, model->routines) {
        if (strcmp(import->name, name) == 0) {
            return import;
        }
    }
    return NULL;
}

static bool is_function(const xq_odata_import *import)
{
    return ((const xq_routine *)xq_at(import->overloads, 0))->is_function;
}

/* An action needs only the names that it has: a parameter that is left out is null, or has its default. */
static bool fits(const xq_routine *routine, const xq_list *names, const xq_list *given)
{
    int used = 0;

    XQ_EACH (const xq_argument, parameter, routine->parameters) {
        bool is_given = xq_index_of_text(given, xq_at(names, parameter_index)) >= 0;

        if (!is_given && !parameter->has_default && routine->is_function) {
            return false;
        }
        used += is_given;
    }
    return used == xq_count(given);
}

/* The place of the overload that takes parameters of those names; or -1, with the error filled in. */
static int choose(xq_binder *b, const xq_odata_import *import, const xq_list *given)
{
    xq_buffer forms = xq_buffer_make(b->pool);

    XQ_EACH (const xq_routine, routine, import->overloads) {
        const xq_list *names = xq_at(import->parameters, routine_index);

        if (fits(routine, names, given)) {
            return routine_index;
        }
        xq_put(&forms, routine_index > 0 ? " or (" : "(");
        XQ_EACH (const xq_argument, parameter, routine->parameters) {
            xq_printf(&forms, parameter->has_default ? "%s[%s]" : "%s%s", parameter_index > 0 ? ", " : "",
                      (const char *)xq_at(names, parameter_index));
        }
        xq_put_char(&forms, ')');
    }
    xq_error_set_detail(b->error, XQ_ERR_INPUT, "Wrong parameters", "%s takes %s, each by its name",
                        import->name, xq_buffer_text(&forms));
    return -1;
}

static void add_columns(xq_binder *b, const xq_odata_import *import, const xq_expr *row, xq_odata_item *item)
{
    item->properties = xq_list_new(b->pool);
    XQ_EACH (const xq_column, column, row->type->table->columns) {
        xq_odata_property property = {.name = xq_at(import->columns, column_index),
                                      .item = xq_odata_item_of(b->pool, xq_column_of(b, row, column)),
                                      .is_declared = true};

        xq_push(item->properties, apr_pmemdup(b->pool, &property, sizeof property));
    }
}

/* What is no entity keeps the order in which the routine gave it. */
static xq_odata_resource *result_of(xq_odata_call *call, const xq_odata_import *import,
                                    const xq_routine *routine, xq_select *select, const xq_expr *row)
{
    xq_binder *b = call->b;
    xq_odata_resource *resource = XQ_NEW(b->pool, xq_odata_resource);
    xq_odata_item *item = XQ_NEW(b->pool, xq_odata_item);
    xq_list *order = xq_list_new(b->pool);
    bool is_many = routine->stored->returns_set;
    const char *type;

    if (!row) {
        return NULL;
    }
    *resource = (xq_odata_resource){
        .set = import->set, .select = select, .item = item, .is_whole = !routine->is_function};
    if (import->set) {
        resource->kind = is_many ? XQ_RESOURCE_MANY : XQ_RESOURCE_ONE;
        item->value = row;
        return resource;
    }
    xq_order_by(b, order, xq_column_of(b, row, routine->place), false, XQ_NULLS_HIGH);
    if (import->result) {
        add_columns(b, import, row, item);
        type = apr_pstrcat(b->pool, XQ_EDM_NAMESPACE ".", import->result, NULL);
    }
    else {
        item->value = xq_column_of(b, row, xq_at(routine->table->columns, 0));
        type = xq_edm_type_name(b->pool, call->host->model, item->value->type);
    }
    if (item->value && item->value->type->element) {
        item->value = xq_odata_open_array(b, select, item->value, order);
        is_many = true;
    }
    resource->kind = is_many ? XQ_RESOURCE_MANY : XQ_RESOURCE_ONE;
    resource->order = order;
    resource->context = is_many ? apr_pstrcat(b->pool, "Collection(", type, ")", NULL) : type;
    return xq_failed(b->error) ? NULL : resource;
}

static const xq_odata_import *import_in(const xq_odata_call *call, const char *segment)
{
    return import_named(call->host->model, apr_pstrmemdup(call->b->pool, segment, strcspn(segment, "(")));
}

/* A parameter with the name of a system option needs its `@`. */
static bool is_option(const xq_odata_call *call, const char *name)
{
    for (int i = 0; i < XQ_OPTIONS; i++) {
        if (call->options[i].source && apr_cstr_casecmp(call->options[i].source->heading + 1, name) == 0) {
            return true;
        }
    }
    return false;
}

/* Whether the options give a parameter a value. One without `@` becomes an alias, so that next links keep it.
 */
static bool adopt_alias(xq_odata_call *call, const xq_list *fields, const char *name)
{
    apr_pool_t *pool = call->b->pool;
    xq_context alias = {apr_pstrcat(pool, "@", name, NULL),
                        is_option(call, name) ? NULL : xq_form_last(fields, name)};

    if (alias.text && !apr_hash_get(call->context.aliases, alias.heading, APR_HASH_KEY_STRING)) {
        const xq_context *kept = apr_pmemdup(pool, &alias, sizeof alias);

        xq_push(call->aliases, kept);
        apr_hash_set(call->context.aliases, alias.heading, APR_HASH_KEY_STRING, kept);
    }
    return apr_hash_get(call->context.aliases, alias.heading, APR_HASH_KEY_STRING) != NULL;
}

/* With no brackets, a function takes its arguments from the options that are named like its parameters. */
static const char *with_implicit_arguments(xq_odata_call *call, const xq_odata_import *import)
{
    apr_pool_t *pool = call->b->pool;
    const xq_odata_request *request = &call->request;
    const char *query = apr_pstrcat(pool, request->query ? request->query : "", "&",
                                    request->length > 0 ? xq_trim(pool, request->body) : NULL, NULL);
    const xq_list *fields = xq_form_parse(pool, query, call->b->error);
    xq_list *arguments = xq_list_new(pool);

    XQ_EACH (const xq_list, names, import->parameters) {
        XQ_EACH (const char, name, names) {
            const char *argument = apr_pstrcat(pool, name, "=@", name, NULL);

            if (xq_index_of_text(arguments, argument) < 0 && adopt_alias(call, fields, name)) {
                xq_push(arguments, argument);
            }
        }
    }
    return apr_pstrcat(pool, import->name, "(", xq_join(pool, arguments, ","), ")", NULL);
}

/* Expressions have no objects, so JSON with any is passed to the parser as a string. */
static apr_hash_t *with_objects_quoted(const xq_odata_call *call)
{
    apr_pool_t *pool = call->b->pool;
    apr_hash_t *aliases = apr_hash_copy(pool, call->context.aliases);

    XQ_EACH (const xq_context, alias, call->aliases) {
        xq_buffer quoted = xq_buffer_make(pool);

        if (alias->text && strchr(alias->text, '{') && xq_json_is_valid(pool, alias->text)) {
            xq_put_quoted(&quoted, alias->text, strlen(alias->text), '\'');
            apr_hash_set(
                aliases, alias->heading, APR_HASH_KEY_STRING,
                apr_pmemdup(pool, &(xq_context){alias->heading, xq_buffer_text(&quoted)}, sizeof *alias));
        }
    }
    return aliases;
}

const char *xq_odata_prepare_call(xq_odata_call *call, const char *segment)
{
    const xq_odata_import *import = xq_odata_reads(call) ? import_in(call, segment) : NULL;

    if (import && is_function(import)) {
        segment = strchr(segment, '(') ? segment : with_implicit_arguments(call, import);
        call->context.aliases = with_objects_quoted(call);
    }
    return segment;
}

static const xq_expr *read_argument(xq_odata_call *call, const xq_node *value, const xq_type *type)
{
    xq_binder *b = call->b;
    const xq_json *json;

    if (value->kind != XQ_NODE_STRING || !(type->element || xq_edm_complex_of(call->host->model, type))) {
        return xq_odata_argument(&call->context, value, type);
    }
    json = xq_json_parse_unique(b->pool, value->text, strlen(value->text), b->error);
    return json ? xq_odata_read_value(b, call->host->model, type, json) : NULL;
}

xq_odata_resource *xq_odata_routine(xq_odata_call *call, const xq_node *segment)
{
    xq_binder *b = call->b;
    const xq_odata_import *import = import_named(call->host->model, segment->text);
    const xq_list *arguments = xq_count(segment->children) > 0 ? xq_child(segment, 0)->children : NULL;
    xq_list *given = xq_list_new(b->pool);
    xq_list *args = xq_list_new(b->pool);
    xq_list *values = xq_list_new(b->pool);
    xq_select *select = xq_select_new(b->pool);
    const xq_routine *routine;
    int chosen;

    if (import && !is_function(import)) {
        return xq_fail(b->error, XQ_ERR_INPUT,
                       "Got ill-formed input: %s is an action, so nothing may follow its name", import->name);
    }
    if (!import || (!xq_odata_reads(call) && !xq_odata_refuse_method(call, "GET, HEAD"))) {
        return NULL;
    }
    XQ_EACH (const xq_node, argument, arguments) {
        xq_push(given, argument->text);
        xq_push(values, xq_child(argument, 0));
    }
    if ((chosen = choose(b, import, given)) < 0) {
        return NULL;
    }
    routine = xq_at(import->overloads, chosen);
    XQ_EACH (const xq_argument, parameter, routine->parameters) {
        int at = xq_index_of_text(given, xq_at(xq_at(import->parameters, chosen), parameter_index));

        xq_push(args, at < 0 ? NULL : read_argument(call, xq_at(values, at), parameter->type));
    }
    return xq_failed(b->error)
               ? NULL
               : result_of(call, import, routine, select, xq_from_routine(b, select, routine, args));
}

const xq_odata_import *xq_odata_action_of(const xq_odata_call *call)
{
    const char *segment = xq_count(call->request.segments) == 1 ? xq_at(call->request.segments, 0) : "";
    apr_size_t length = strcspn(segment, "(");
    const xq_odata_import *import = import_in(call, segment);

    /* Some clients put brackets after an action's name. A GET with any is to hear that it is no function. */
    return import && !is_function(import)
                   && (!segment[length] || xq_text_is(segment + length, "()")
                       || !xq_odata_method_is(call, "POST"))
               ? import
               : NULL;
}

typedef struct {
    const xq_odata_import *action;
    const xq_list *args;
} invocation;

static const xq_list *read_parameters(xq_odata_call *call, const xq_odata_import *action)
{
    xq_binder *b = call->b;
    const xq_json *json = call->request.length > 0 ? xq_odata_json_body(call) : NULL;
    const xq_routine *routine = xq_at(action->overloads, 0);
    xq_list *given = xq_list_new(b->pool);
    xq_list *args = xq_list_new(b->pool);

    XQ_EACH (const char, key, json ? json->keys : NULL) {
        if (!strchr(key, '@')) {
            xq_push(given, key);
        }
    }
    XQ_EACH (const xq_argument, parameter,
             !xq_failed(b->error) && choose(b, action, given) == 0 ? routine->parameters : NULL) {
        const char *name = xq_at(xq_at(action->parameters, 0), parameter_index);
        const xq_json *value = xq_json_get(json, name);

        value = value || parameter->has_default ? value : &xq_json_null;
        xq_push(args, value ? xq_odata_read_value(b, call->host->model, parameter->type, value) : NULL);
        if (xq_failed(b->error)) {
            xq_error_within(b->error, "While reading", apr_pstrcat(b->pool, "#/", name, NULL));
            xq_odata_add_place(b->error);
            break;
        }
    }
    return xq_failed(b->error) ? NULL : args;
}

static bool run_action(const xq_odata_writing *w, const void *context)
{
    const invocation *invoked = context;
    xq_odata_call *call = w->call;
    const xq_routine *routine = xq_at(invoked->action->overloads, 0);
    const xq_list *rows = xq_invoke(w->merge, call->b, routine, invoked->args);
    xq_select *select = xq_select_new(call->b->pool);
    const xq_odata_resource *result;

    if (!rows && xq_text_is(call->b->error->sqlstate, "2D000")) {
        xq_error_clear(call->b->error);
        return xq_odata_lacks(call->b->error, "%s commits or rolls back, and a request is one transaction",
                              invoked->action->name);
    }
    if (!rows) {
        return false;
    }
    if (xq_text_is(xq_odata_preference(call, "return"), "minimal")) {
        xq_odata_apply_preference(call, "return", "minimal");
        return xq_odata_give_nothing(call);
    }
    if (routine->result == XQ_RETURNS_NOTHING || (xq_count(rows) == 0 && !routine->stored->returns_set)) {
        return xq_odata_give_nothing(call);
    }
    if (call->b->cap > 0 && xq_count(rows) > call->b->cap) {
        return xq_fail_cap(call->b->error, call->b->cap);
    }
    result =
        result_of(call, invoked->action, routine, select, xq_from_results(call->b, select, routine, rows));
    return result && xq_odata_read(call, result);
}

bool xq_odata_invoke(xq_odata_call *call, const xq_odata_import *action)
{
    const xq_odata_writer *writer = call->host->writer;
    invocation invoked = {action, NULL};

    if (!xq_odata_method_is(call, "POST")) {
        return xq_odata_refuse_method(call, "POST");
    }
    return writer->may_write(writer->context) && xq_odata_check_untagged(call)
           && (invoked.args = read_parameters(call, action))
           && xq_odata_transact(call, NULL, run_action, &invoked);
}
