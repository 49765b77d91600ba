/* Setting a request's parameters, and making its query. */
#include "lang/port/internal.h"

#include "base/text.h"
#include "query/literal.h"
#include "query/row.h"
#include "query/select.h"

#include <apr_cstr.h>
#include <apr_strings.h>

const xq_style xq_port_style = {.before_time = ' ',
                                .pads_fractions = true,
                                .utc = "+00:00",
                                .hides_non_finite = true,
                                .has_boolean_digits = true,
                                .charset = "UTF-8"};

static const char heading[] = "While applying constraint";
static const char hint[] = "Hint";

static bool set_format(xq_port_request *request, const xq_json *argument)
{
    const char *type = argument->text ? argument->text : "";

    request->format = xq_read_format(type, request->b->error);
    return request->format
           || xq_fail_detail(request->b->error, XQ_ERR_INPUT, "Got unknown format", "%s", type);
}

static const xq_port_item *find_parameter(const xq_port *port, const char *name)
{
    XQ_EACH (const xq_port_item, parameter, port->parameters) {
        if (strcmp(parameter->name, name) == 0) {
            return parameter;
        }
    }
    return NULL;
}

/* `values` maps the names that have been set to their literals. */
static bool set_parameter(xq_port_request *request, xq_port_constraint *constraint, apr_hash_t *values)
{
    xq_binder *b = request->b;
    const xq_port_item *parameter =
        find_parameter(request->port, xq_lower_case(b->pool, constraint->operation));
    const xq_expr *value;

    if (apr_cstr_casecmp(constraint->operation, "DESCRIBE") == 0) {
        return (request->describe = true);
    }
    if (!xq_port_check_arguments(b, constraint->arguments)
        || !xq_port_check_count(b, constraint->arguments, 1, "arguments")) {
        return false;
    }
    if (apr_cstr_casecmp(constraint->operation, "FORMAT") == 0) {
        return set_format(request, xq_at(constraint->arguments, 0));
    }
    if (!parameter) {
        request->advice = xq_port_advise(b->pool, request->port, constraint, XQ_SLIP_PARAMETER);
        constraint->operation = strcmp(constraint->operation, "USER") == 0 ? "USER_" : constraint->operation;
        return xq_fail_detail(b->error, XQ_ERR_INPUT, "Got unknown parameter", "%s", constraint->operation);
    }
    if (apr_hash_get(values, parameter->name, APR_HASH_KEY_STRING)) {
        return xq_fail_detail(b->error, XQ_ERR_INPUT, "Got unexpected number of arguments", "%s",
                              "expected 1; got 2");
    }
    value = xq_port_argument(b, xq_at(constraint->arguments, 0), parameter->type);
    apr_hash_set(values, parameter->name, APR_HASH_KEY_STRING, value);
    return value != NULL;
}

/* Give every parameter its value. One whose type is not its default's needs the port bound anew. */
static bool settle_parameters(xq_port_request *request, apr_hash_t *values, const char *user)
{
    xq_binder *b = request->b;
    bool rebind = request->port->needs_values;

    apr_hash_set(request->parameters, "user", APR_HASH_KEY_STRING, user);
    XQ_EACH (const xq_port_item, parameter, request->port->parameters) {
        const xq_expr *value = apr_hash_get(values, parameter->name, APR_HASH_KEY_STRING);

        if (!value && !(value = xq_read_literal(b, parameter->type, parameter->fallback))) {
            return false;
        }
        apr_hash_set(values, parameter->name, APR_HASH_KEY_STRING, value);
        apr_hash_set(request->parameters, parameter->name, APR_HASH_KEY_STRING, value->text);
        rebind |= value->type != parameter->type;
    }
    if (rebind && !(request->port = xq_port_bind(b, request->port->definition, values))) {
        /* The definition is sound, so this is the request's fault, and its line would only mislead. */
        b->error->trail = NULL;
    }
    return request->port != NULL;
}

/* Searching for the text `a and study.code=b` would find nothing, and seem to have worked. */
static bool check_connectives(xq_port_request *request, const xq_port_constraint *constraint)
{
    XQ_EACH (const xq_json, argument, constraint->is_typed_in ? constraint->arguments : NULL) {
        if (argument->kind == XQ_JSON_STRING
            && (request->advice = xq_port_find_connective(request->b->pool, request->port, argument->text))) {
            return xq_fail_detail(request->b->error, XQ_ERR_INPUT, "Got ill-formed constraint",
                                  "a value runs on into another constraint: %s",
                                  xq_excerpt(request->b->pool, argument->text));
        }
    }
    return true;
}

static xq_port_request *fail_within(const xq_port_request *request, const char *constraint)
{
    xq_error_within(request->b->error, heading, constraint);
    if (request->advice) {
        xq_error_within(request->b->error, hint, request->advice);
    }
    return NULL;
}

xq_port_request *xq_port_request_make(xq_binder *b, const xq_port *port, const xq_list *constraints,
                                      const char *user)
{
    xq_port_request *request = XQ_NEW(b->pool, xq_port_request);
    apr_hash_t *values = apr_hash_make(b->pool);

    *request = (xq_port_request){.b = b,
                                 .port = port,
                                 .parameters = apr_hash_make(b->pool),
                                 .narrowed = xq_list_new(b->pool),
                                 .selects = xq_list_new(b->pool)};
    XQ_EACH (xq_port_constraint, constraint, constraints) {
        if (!check_connectives(request, constraint)
            || (xq_count(constraint->path) == 0 && !set_parameter(request, constraint, values))) {
            return fail_within(request, xq_port_constraint_text(b->pool, constraint));
        }
    }
    if (!settle_parameters(request, values, user)) {
        return NULL;
    }
    XQ_EACH (const xq_port_constraint, constraint, constraints) {
        xq_context *context = XQ_NEW(b->pool, xq_context);

        *context = (xq_context){heading, xq_port_constraint_text(b->pool, constraint)};
        b->context = context;
        if (xq_count(constraint->path) > 0 && !xq_port_apply_constraint(request, constraint)) {
            return fail_within(request, context->text);
        }
    }
    b->context = NULL;
    return request;
}

xq_select *xq_port_request_select(xq_port_request *request, const xq_arm *arm)
{
    if (xq_index_of(request->narrowed, arm) < 0) {
        xq_push(request->narrowed, arm);
        xq_push(request->selects, xq_select_copy(request->b->pool, arm->select));
    }
    return xq_at(request->selects, xq_index_of(request->narrowed, arm));
}

static xq_field *field_of(xq_port_request *request, const xq_arm *arm)
{
    xq_binder *b = request->b;
    xq_field *field = arm->arms ? xq_field_new(b->pool, XQ_FIELD_RECORD, arm->name)
                                : xq_field_value(b->pool, arm->name, arm->expr);

    if (xq_arm_is_entity(arm) && arm->expr->type->table->identity) {
        xq_field_add(field, xq_field_value(b->pool, "id", arm->expr));
    }
    XQ_EACH (const xq_arm, inner, arm->arms) {
        xq_field_add(field, field_of(request, inner));
    }
    if (arm->select) {
        xq_select *select = xq_select_copy(b->pool, xq_port_request_select(request, arm));

        xq_order_by_default(b, select->order, arm->expr);
        field = xq_field_list(b->pool, arm->name, select, field);
    }
    else if (xq_arm_is_entity(arm)) {
        field->expr = xq_row_exists(b, arm->expr);
    }
    field->header = arm->header;
    return field;
}

xq_query *xq_port_request_query(xq_port_request *request)
{
    xq_query *query = XQ_NEW(request->b->pool, xq_query);

    *query = (xq_query){.root = field_of(request, request->port->root),
                        .style = &xq_port_style,
                        .parameters = request->parameters,
                        .cap = request->b->cap};
    return xq_failed(request->b->error) ? NULL : query;
}

static void put_paragraph(xq_buffer *out, const char *title, const char *text)
{
    xq_put(out, title);
    xq_put(out, text ? ":\n    " : "");
    xq_put(out, text ? text : "");
    xq_put_char(out, '\n');
}

void xq_port_put_error(xq_buffer *out, const xq_error *error)
{
    put_paragraph(out, error->message, error->detail);
    XQ_EACH (const xq_context, context, error->trail) {
        put_paragraph(out, context->heading, context->text);
    }
    if (error->suggestion) {
        put_paragraph(out, hint, apr_psprintf(out->pool, "did you mean %s?", error->suggestion));
    }
}
