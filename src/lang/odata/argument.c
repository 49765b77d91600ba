/* Keys, and the arguments of routines. */
#include "lang/odata/internal.h"

#include "base/text.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/row.h"

static bool has_form_of(const xq_node *literal, xq_edm_primitive primitive)
{
    switch (literal->kind) {
    case XQ_NODE_NUMBER:
    case XQ_ODATA_DECIMAL:
        return primitive >= XQ_EDM_INT16 && primitive <= XQ_EDM_DOUBLE;
    case XQ_NODE_STRING:
        /* Many clients quote a Guid. */
        return primitive == XQ_EDM_STRING || primitive == XQ_EDM_DURATION || primitive == XQ_EDM_GUID;
    case XQ_ODATA_TIME:
        return primitive == XQ_EDM_DATE || primitive == XQ_EDM_DATE_TIME_OFFSET;
    case XQ_ODATA_CLOCK:
        return primitive == XQ_EDM_TIME_OF_DAY;
    case XQ_ODATA_DURATION:
        return primitive == XQ_EDM_DURATION;
    case XQ_ODATA_GUID:
        return primitive == XQ_EDM_GUID;
    case XQ_ODATA_BINARY:
        return primitive == XQ_EDM_BINARY;
    case XQ_ODATA_CONSTANT:
        return primitive == XQ_EDM_BOOLEAN;
    default:
        return true;
    }
}

static const xq_expr *read_array(xq_odata_context *context, const xq_node *list, const xq_type *type)
{
    xq_list *literals = xq_list_new(context->b->pool);

    XQ_EACH (const xq_node, item, list->children) {
        xq_push(literals, xq_odata_argument(context, item, type->element));
    }
    return xq_failed(context->b->error)
               ? NULL
               : xq_literal(context->b, type, xq_literal_array(context->b, type->element, literals)->text);
}

static const xq_expr *read_argument(xq_odata_context *context, const xq_node *value, const xq_type *type)
{
    xq_binder *b = context->b;
    const char *text = xq_odata_is_literal(value) ? value->text : xq_odata_non_finite(value);

    if (value->kind == XQ_ODATA_CONSTANT && xq_text_is(text, "null")) {
        return xq_null(b, type);
    }
    if (value->kind == XQ_ODATA_LIST && type->element) {
        return read_array(context, value, type);
    }
    if (!text && value->kind == XQ_ODATA_PATH) {
        return xq_fail(b->error, XQ_ERR_TYPE, "a literal is needed; text goes in single quotes");
    }
    if (!text || type->element) {
        return xq_fail(b->error, XQ_ERR_TYPE, "%s is needed", type->element ? "a JSON array" : "a literal");
    }
    if (!has_form_of(value, xq_edm_primitive_of(type))) {
        return xq_fail(b->error, XQ_ERR_VALUE,
                       "a value of the type %s is needed, and %s its quotes %s is none",
                       xq_edm_type_name(b->pool, context->model, type),
                       value->kind == XQ_NODE_STRING ? "in" : "without", xq_excerpt(b->pool, text));
    }
    return xq_edm_read(b, type, text);
}

const xq_expr *xq_odata_argument(xq_odata_context *context, const xq_node *value, const xq_type *type)
{
    context->b->offset = value->offset;
    return xq_entity_at(context->b, value->offset, read_argument(context, value, type));
}

bool xq_odata_check_keyed(xq_binder *b, const xq_edm_set *set)
{
    return set->key
           || xq_fail(b->error, XQ_ERR_TYPE,
                      "%s has no key by which to find one of its rows: %s only numbers the rows of an answer",
                      set->name, set->counter);
}

static const xq_list *refuse_key(xq_binder *b, const xq_edm_set *set, const xq_node *arguments)
{
    xq_buffer form = xq_buffer_make(b->pool);

    XQ_EACH (const xq_edm_property, property, set->key) {
        xq_printf(&form, "%s%s=...", property_index ? "," : "", property->name);
    }
    xq_error_set(b->error, XQ_ERR_VALUE, "the key of %s is written (%s)", set->name, xq_buffer_text(&form));
    xq_error_locate(b->error, arguments->offset);
    return NULL;
}

xq_list *xq_odata_implied_key(xq_binder *b, const xq_edm_set *set, const xq_link *link, const xq_expr *origin)
{
    xq_list *key = xq_list_new(b->pool);

    XQ_EACH (const xq_edm_property, property, set->key) {
        int at = link && link->reverse->forward ? xq_index_of(link->target_columns, property->column) : -1;

        xq_push(key, at < 0 ? NULL : xq_column_of(b, origin, xq_at(link->origin_columns, at)));
    }
    return key;
}

/* The place in the key of the property that an argument is for; -1 if there is none. */
static int place_of(const xq_edm_set *set, const xq_node *argument, const xq_list *implied)
{
    int place = -1;

    if (*argument->text) {
        return xq_index_of(set->key, xq_edm_property_named(set->key, argument->text));
    }
    XQ_EACH (const xq_expr, part, implied) {
        if (!part && place >= 0) {
            return -1;
        }
        place = part ? place : part_index;
    }
    return xq_count(set->key) == 1 ? 0 : place;
}

const xq_list *xq_odata_key(xq_odata_context *context, const xq_edm_set *set, const xq_node *arguments,
                            const xq_list *implied)
{
    xq_binder *b = context->b;
    xq_list *key = xq_list_copy(b->pool, implied);

    if (!xq_odata_check_keyed(b, set)) {
        return NULL;
    }
    XQ_EACH (const xq_node, argument, arguments->children) {
        int place = place_of(set, argument, implied);

        if (place < 0 || xq_at(key, place) != xq_at(implied, place)
            || (!*argument->text && xq_count(arguments->children) > 1)) {
            return refuse_key(b, set, arguments);
        }
        xq_set(key, place,
               xq_odata_argument(context, xq_child(argument, 0),
                                 ((const xq_edm_property *)xq_at(set->key, place))->type));
        if (xq_failed(b->error)) {
            return NULL;
        }
    }
    return arguments->children && xq_index_of(key, NULL) < 0 ? key : refuse_key(b, set, arguments);
}

/* The value that a literal is served in place of, as OData cannot express it; or NULL. */
static const char *original_of(const xq_expr *part)
{
    static const char *const stand_ins[][2] = {{"9999-12-31", "infinity"},
                                               {"9999-12-31 23:59:59.999999", "infinity"},
                                               {"0001-01-01", "-infinity"},
                                               {"0001-01-01 00:00:00", "-infinity"},
                                               {"23:59:59.999999", "24:00:00"}};
    bool is_time = xq_family_of(part->type) == XQ_FAMILY_TIME || part->type == &xq_type_time;

    for (int i = 0; part->kind == XQ_EXPR_LITERAL && is_time && i < XQ_LENGTH(stand_ins); i++) {
        if (strcspn(part->text, "+") == strlen(stand_ins[i][0])
            && strncmp(part->text, stand_ins[i][0], strlen(stand_ins[i][0])) == 0) {
            return stand_ins[i][1];
        }
    }
    return NULL;
}

bool xq_odata_key_may_be_shared(const xq_list *key)
{
    XQ_EACH (const xq_expr, part, key) {
        if (part->type->kind == XQ_DURATION || original_of(part)) {
            return true;
        }
    }
    return false;
}

const xq_expr *xq_odata_has_key(xq_binder *b, const xq_edm_set *set, const xq_expr *row, const xq_list *key)
{
    xq_list *tests = xq_list_new(b->pool);

    XQ_EACH (const xq_edm_property, property, set->key) {
        const xq_expr *value = xq_column_of(b, row, property->column);
        const xq_expr *part = xq_at(key, property_index);

        /* A duration is served by its total seconds, which is not how PostgreSQL compares a year. */
        if (property->type->kind == XQ_DURATION && part->kind == XQ_EXPR_LITERAL) {
            value = xq_entity_operand(b, value);
        }
        xq_push(tests, original_of(part) ? xq_in(
                           b, value, XQ_LIST(b->pool, part, xq_literal(b, part->type, original_of(part))))
                                         : xq_compare(b, XQ_EQ, value, part));
    }
    return xq_all(b, tests);
}
