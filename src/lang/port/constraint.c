/* Reading constraints from a query string or a JSON body. */
#include "lang/port/port.h"

#include "base/escape.h"
#include "base/form.h"
#include "base/text.h"
#include "query/literal.h"

#include <apr_strings.h>

static bool same_target(const xq_port_constraint *a, const xq_list *path, const char *operation)
{
    bool same = xq_count(a->path) == xq_count(path)
                && strcmp(a->operation ? a->operation : "eq", operation ? operation : "eq") == 0;

    for (int i = 0; same && i < xq_count(path); i++) {
        same = strcmp(xq_at(a->path, i), xq_at(path, i)) == 0;
    }
    return same;
}

/* The constraint with that path and operator, which is added if it is new. */
static xq_port_constraint *constraint_for(xq_list *constraints, xq_list *path, const char *operation,
                                          xq_error *error)
{
    xq_port_constraint *added;

    XQ_EACH (xq_port_constraint, known, constraints) {
        if (same_target(known, path, operation)) {
            return known;
        }
    }
    if (xq_count(constraints) == XQ_MAX_CONSTRAINTS) {
        return xq_fail(error, XQ_ERR_LIMIT, "A request may have at most %d constraints", XQ_MAX_CONSTRAINTS);
    }
    added = XQ_NEW(constraints->pool, xq_port_constraint);
    *added = (xq_port_constraint){path, operation, xq_list_new(constraints->pool), false};
    xq_push(constraints, added);
    return added;
}

/* What a path has past XQ_MAX_NAME cannot make it a known one, and is left out. */
static xq_list *split_path(apr_pool_t *pool, const char *path)
{
    return *path ? xq_split(pool, xq_excerpt(pool, path), '.') : xq_list_new(pool);
}

static bool ill_formed(xq_error *error, const char *text)
{
    return xq_fail_detail(error, XQ_ERR_INPUT, "Got ill-formed constraint", "%s", text);
}

bool xq_port_add_query_constraints(xq_list *constraints, const char *query, xq_error *error)
{
    apr_pool_t *pool = constraints->pool;
    const xq_list *fields = xq_form_parse(pool, query, error);

    XQ_EACH (const xq_form_field, field, fields) {
        const char *colon = strchr(field->name, ':');
        const char *path =
            colon ? apr_pstrmemdup(pool, field->name, (apr_size_t)(colon - field->name)) : field->name;
        xq_port_constraint *constraint;

        if (!*path && (!colon || !colon[1])) {
            return ill_formed(error, field->raw);
        }
        if (!(constraint =
                  constraint_for(constraints, split_path(pool, path), colon ? colon + 1 : NULL, error))) {
            return false;
        }
        constraint->is_typed_in = true;
        if (field->value) {
            xq_push(constraint->arguments, *field->value ? xq_json_new(pool, XQ_JSON_STRING, field->value)
                                                         : xq_json_new(pool, XQ_JSON_NULL, NULL));
        }
    }
    return fields != NULL;
}

/* A dotted string or a list of names; NULL if it is neither. */
static xq_list *read_path(apr_pool_t *pool, const xq_json *json)
{
    xq_list *path = xq_list_new(pool);

    if (json->kind != XQ_JSON_ARRAY) {
        return json->kind == XQ_JSON_STRING ? split_path(pool, json->text) : NULL;
    }
    XQ_EACH (const xq_json, name, json->items) {
        if (name->kind != XQ_JSON_STRING) {
            return NULL;
        }
        xq_push(path, name->text);
    }
    return path;
}

static bool add_arguments(xq_port_constraint *constraint, const xq_json *arguments)
{
    if (constraint && arguments->kind == XQ_JSON_ARRAY) {
        apr_array_cat(constraint->arguments, arguments->items);
    }
    else if (constraint) {
        xq_push(constraint->arguments, arguments);
    }
    return constraint != NULL;
}

static bool add_entry(xq_list *constraints, const xq_json *entry, xq_error *error)
{
    int count = entry->kind == XQ_JSON_ARRAY ? xq_count(entry->items) : 0;
    xq_list *path = count == 2 || count == 3 ? read_path(constraints->pool, xq_at(entry->items, 0)) : NULL;
    const xq_json *operation = count == 3 ? xq_at(entry->items, 1) : NULL;

    if (entry->kind == XQ_JSON_STRING) {
        return xq_port_add_query_constraints(constraints, entry->text, error);
    }
    operation = xq_json_is(operation, XQ_JSON_NULL) ? NULL : operation;
    if (!path || (operation ? operation->kind != XQ_JSON_STRING : xq_count(path) == 0)) {
        return ill_formed(error, xq_json_text(constraints->pool, entry));
    }
    return add_arguments(constraint_for(constraints, path, operation ? operation->text : NULL, error),
                         xq_at(entry->items, count - 1));
}

static bool check_shape(const xq_json *json, xq_json_kind kind, const char *what, xq_error *error)
{
    return json->kind == kind
           || xq_fail_detail(error, XQ_ERR_INPUT, "Got ill-formed input", "expected %s to be an %s; got %s",
                             what, xq_json_kind_name(kind), xq_json_kind_name(json->kind));
}

/* The arguments that an entry of `constraints` brings, at most. */
static apr_size_t count_values(const xq_json *entry)
{
    const xq_json *last =
        xq_count(entry->items) > 0 ? xq_at(entry->items, xq_count(entry->items) - 1) : entry;
    apr_size_t count = xq_count(last->items) > 0 ? (apr_size_t)xq_count(last->items) : 1;

    for (const char *at = entry->text; at && (at = strchr(at, '&')); at++) {
        count++;
    }
    return count;
}

static bool check_size(const xq_json *entries, xq_error *error)
{
    apr_size_t count = 0;

    XQ_EACH (const xq_json, entry, entries->items) {
        count += count_values(entry);
    }
    return count <= XQ_MAX_CONSTRAINT_VALUES
           || xq_fail(error, XQ_ERR_LIMIT, "A request's constraints may have at most %d values",
                      XQ_MAX_CONSTRAINT_VALUES);
}

const char *xq_port_body_key(apr_pool_t *pool, const char *key)
{
    static const char *const keys[] = {"constraints", "parameters", "old", "new"};
    const char *loose = xq_name_loose(pool, xq_trim(pool, key));

    for (int i = 0; i < XQ_LENGTH(keys); i++) {
        if (xq_name_is_near(loose, keys[i])) {
            return keys[i];
        }
    }
    return NULL;
}

bool xq_port_add_body_constraints(xq_list *constraints, const xq_json *body, xq_error *error)
{
    const xq_json *entries = xq_json_get(body, "constraints");
    const xq_json *parameters = xq_json_get(body, "parameters");

    if (!check_shape(body, XQ_JSON_OBJECT, "the body", error)
        || (entries
            && !(check_shape(entries, XQ_JSON_ARRAY, "constraints", error) && check_size(entries, error)))
        || (parameters && !check_shape(parameters, XQ_JSON_OBJECT, "parameters", error))) {
        return false;
    }
    XQ_EACH (const char, key, body->keys) {
        const char *meant = xq_port_body_key(constraints->pool, key);

        if (!xq_text_is(meant, key)) {
            return xq_fail_detail(error, XQ_ERR_INPUT, "Got ill-formed input", "unknown key %s%s", key,
                                  meant ? apr_psprintf(error->pool, "; did you mean %s?", meant) : "");
        }
    }
    for (int i = 0; entries && i < xq_count(entries->items); i++) {
        if (!add_entry(constraints, xq_at(entries->items, i), error)) {
            return false;
        }
    }
    for (int i = 0; parameters && i < xq_count(parameters->keys); i++) {
        if (!add_arguments(constraint_for(constraints, xq_list_new(constraints->pool),
                                          xq_at(parameters->keys, i), error),
                           xq_at(parameters->items, i))) {
            return false;
        }
    }
    return true;
}

static void put_encoded(xq_buffer *out, const char *text)
{
    xq_put_percent(out, text, strlen(text), "_.-~/");
}

static const char *argument_text(apr_pool_t *pool, const xq_json *argument)
{
    if (argument->kind == XQ_JSON_BOOLEAN) {
        return *argument->text == 't' ? "True" : "False";
    }
    if (argument->items) {
        return xq_json_text(pool, argument);
    }
    return argument->text ? argument->text : "";
}

const char *xq_port_constraint_text(apr_pool_t *pool, const xq_port_constraint *constraint)
{
    xq_buffer target = xq_buffer_make(pool);
    xq_buffer out = xq_buffer_make(pool);

    put_encoded(&target, xq_excerpt(pool, xq_join(pool, constraint->path, ".")));
    if (constraint->operation) {
        xq_put_char(&target, ':');
        put_encoded(&target, xq_excerpt(pool, constraint->operation));
    }
    /* Each argument repeats the target, so a long one of each must not multiply. */
    for (int i = 0; i < xq_count(constraint->arguments) && out.length < XQ_HOLD_BACK; i++) {
        xq_put_if(&out, i > 0, "&");
        xq_put_bytes(&out, target.data, target.length);
        xq_put_char(&out, '=');
        put_encoded(&out, xq_excerpt(pool, argument_text(pool, xq_at(constraint->arguments, i))));
    }
    return xq_buffer_text(out.length ? &out : &target);
}

const xq_expr *xq_port_argument(xq_binder *b, const xq_json *argument, const xq_type *type)
{
    const xq_type *own = argument->kind == XQ_JSON_BOOLEAN ? &xq_type_boolean : &xq_type_numeric;
    const xq_column *only_leaf =
        type->table && xq_count(type->table->leaves) == 1 ? xq_at(type->table->leaves, 0) : NULL;

    if (argument->items) {
        return xq_fail_detail(b->error, XQ_ERR_VALUE, "Cannot recognize value",
                              "unable to embed a value of type %s", xq_json_kind_name(argument->kind));
    }
    if (argument->kind == XQ_JSON_STRING || argument->kind == XQ_JSON_NULL) {
        return xq_read_literal(b, type, argument->text);
    }
    own = xq_json_is_integer(argument) ? &xq_type_int8 : own;
    type = type->kind == XQ_UNTYPED ? own : type;
    if (own->kind == type->kind
        || (xq_type_is_number(own) && xq_type_is_number(type) && own->kind < type->kind)
        || (own->kind == XQ_INTEGER && only_leaf && only_leaf->type->kind == XQ_INTEGER)) {
        return xq_read_literal(b, type, argument->text);
    }
    return xq_fail_detail(b->error, XQ_ERR_VALUE,
                          apr_psprintf(b->pool, "%s value of type %s to %s",
                                       type->table ? "Failed to convert" : "Cannot convert",
                                       xq_kind_name(own->kind), xq_type_describe(b->pool, type)),
                          "%s", argument->text);
}
