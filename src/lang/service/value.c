/* The values of a JSON body, as text that PostgreSQL reads. It recurses as deep as the JSON, which is
 * bounded. */
#include "lang/service/writing.h"

#include "base/text.h"
#include "query/literal.h"

#include <apr_lib.h>
#include <math.h>
#include <stdlib.h>

static const xq_expr *refuse_kind(xq_binder *b, const xq_edm_model *model, const xq_type *type,
                                  const xq_json *json)
{
    return xq_fail(b->error, XQ_ERR_VALUE, "A JSON %s is not a %s of the type %s",
                   xq_json_kind_name(json->kind), type->element ? "collection" : "value",
                   xq_edm_type_name(b->pool, model, type));
}

static bool has_right_kind(const xq_type *type, const xq_json *json)
{
    switch (xq_edm_primitive_of(type)) {
    case XQ_EDM_BOOLEAN:
        return json->kind == XQ_JSON_BOOLEAN;
    case XQ_EDM_INT16:
    case XQ_EDM_INT32:
        return json->kind == XQ_JSON_NUMBER;
    case XQ_EDM_INT64:
    case XQ_EDM_DECIMAL:
    case XQ_EDM_SINGLE:
    case XQ_EDM_DOUBLE:
        return json->kind == XQ_JSON_NUMBER || json->kind == XQ_JSON_STRING;
    default:
        return json->kind == XQ_JSON_STRING;
    }
}

static const xq_expr *read_collection(xq_binder *b, const xq_edm_model *model, const xq_type *type,
                                      const xq_json *json)
{
    xq_list *texts = xq_list_new(b->pool);
    xq_binder scratch = *b;

    if (json->kind != XQ_JSON_ARRAY) {
        return refuse_kind(b, model, type, json);
    }
    if (type->element->element) {
        return xq_fail(b->error, XQ_ERR_VALUE, "An array of arrays is served flat, and cannot be written");
    }
    apr_pool_create(&scratch.pool, b->pool);
    XQ_EACH (const xq_json, item, json->items) {
        const xq_expr *literal = xq_odata_read_value(&scratch, model, type->element, item);

        if (!literal) {
            return NULL;
        }
        xq_push(texts, apr_pstrdup(b->pool, literal->text));
        apr_pool_clear(scratch.pool);
    }
    apr_pool_destroy(scratch.pool);
    return xq_literal(b, type, xq_array_of_texts(b, type->element, texts)->text);
}

/* The place after the point of the last digit that is no zero; below 1 if that is before the point. */
static apr_int64_t scale_of(const char *number)
{
    const char *end = number + strcspn(number, "eE");
    const char *point = number + strcspn(number, ".eE");
    apr_int64_t exponent = *end ? apr_atoi64(end + 1) : 0;

    while (end > number && (end[-1] < '1' || end[-1] > '9')) {
        end--;
    }
    /* PostgreSQL refuses an exponent that large. */
    if (end == number || exponent > APR_INT32_MAX || exponent < APR_INT32_MIN) {
        return APR_INT32_MIN;
    }
    return end - point - (end > point) - exponent;
}

/*
 * Whether an interval with the fields of `modifier`, such as `interval day`, keeps all of a duration.
 * PostgreSQL drops what is below the last field, and carries neither hours into days nor days into months.
 */
static bool keeps_duration(int modifier, const char *text)
{
    enum {
        DAYS = 1 << 19,
        HOURS = 1 << 26,
        MINUTES = 1 << 27,
        SECONDS = 1 << 28
    };
    double days = 0;
    double seconds = 0;

    /* Both OData's form and that of a literal have a unit's initial after each number. */
    for (char *end; !(modifier & SECONDS) && (text = strpbrk(text, "0123456789")); text = end) {
        double amount = strtod(text, &end);
        int unit = apr_toupper(end[*end == ' ']);

        days += unit == 'D' ? amount : 0;
        seconds += amount * (unit == 'H' ? 3600 : unit == 'M' ? 60 : unit == 'S');
    }
    if (modifier & (HOURS | MINUTES)) {
        return fmod(seconds, modifier & MINUTES ? 60 : 3600) == 0;
    }
    return seconds == 0 && (days == 0 || modifier & DAYS);
}

bool xq_odata_check_scale(xq_binder *b, const xq_type *type, int modifier, const char *text)
{
    int scale = xq_edm_scale_of(modifier);

    if (text && xq_edm_item_type(type)->kind == XQ_DURATION && !keeps_duration(modifier, text)) {
        return xq_fail(b->error, XQ_ERR_VALUE, "%s does not fit the fields of the interval",
                       xq_excerpt(b->pool, text));
    }

    return !text || xq_edm_item_type(type)->kind != XQ_DECIMAL || scale_of(text) <= scale
           || xq_fail(b->error, XQ_ERR_VALUE, "%s does not fit a decimal of scale %d",
                      xq_excerpt(b->pool, text), scale);
}

static bool check_scales(xq_binder *b, const xq_type *type, int modifier, const xq_json *json)
{
    XQ_EACH (const xq_json, item, json->kind == XQ_JSON_ARRAY ? json->items : NULL) {
        xq_odata_check_scale(b, type, modifier, item->text);
    }
    return xq_odata_check_scale(b, type, modifier, json->text) && !xq_failed(b->error);
}

static bool check_names(xq_binder *b, const xq_edm_complex *complex, const xq_json *json)
{
    XQ_EACH (const char, key, json->keys) {
        if (!strchr(key, '@') && !xq_edm_property_named(complex->properties, key)) {
            return xq_fail_detail(b->error, XQ_ERR_INPUT, "Unknown property", "%s has no %s", complex->name,
                                  xq_excerpt(b->pool, key));
        }
    }
    return true;
}

static void put_field(xq_buffer *out, const char *text)
{
    xq_put_char(out, '"');
    for (; *text; text++) {
        xq_put_if(out, *text == '"' || *text == '\\', "\\");
        xq_put_char(out, *text);
    }
    xq_put_char(out, '"');
}

static const xq_expr *read_complex(xq_binder *b, const xq_edm_model *model, const xq_type *type,
                                   const xq_json *json)
{
    const xq_edm_complex *complex = xq_edm_complex_of(model, type);
    xq_buffer record = xq_buffer_make(b->pool);

    if (json->kind != XQ_JSON_OBJECT) {
        return refuse_kind(b, model, type, json);
    }
    XQ_EACH (const xq_edm_property, property, check_names(b, complex, json) ? complex->properties : NULL) {
        const xq_json *given = xq_json_get(json, property->name);
        const xq_expr *literal = given ? xq_odata_read_value(b, model, property->type, given) : NULL;

        xq_put_char(&record, property_index ? ',' : '(');
        if (literal && literal->text
            && check_scales(b, property->type, xq_edm_modifier_of(property), given)) {
            put_field(&record, literal->text);
        }
        /* Each level doubles the backslashes of those inside it. */
        if (record.length > XQ_MAX_COMPUTED / 2) {
            return xq_fail(b->error, XQ_ERR_LIMIT, "A complex value is too large");
        }
    }
    xq_put_char(&record, ')');
    return xq_failed(b->error) ? NULL : xq_literal(b, type, xq_buffer_text(&record));
}

const xq_expr *xq_odata_read_value(xq_binder *b, const xq_edm_model *model, const xq_type *type,
                                   const xq_json *json)
{
    if (json->kind == XQ_JSON_NULL) {
        return xq_null(b, type);
    }
    if (type->element) {
        return read_collection(b, model, type, json);
    }
    if (xq_edm_complex_of(model, type)) {
        return read_complex(b, model, type, json);
    }
    return has_right_kind(type, json) ? xq_edm_read(b, type, json->text) : refuse_kind(b, model, type, json);
}

static const xq_type *type_at_end(const xq_list *path)
{
    const void *last = xq_at(path, xq_count(path) - 1);

    return xq_count(path) == 1 ? ((const xq_column *)last)->type : ((const xq_type_field *)last)->type;
}

static int modifier_at_end(const xq_list *path)
{
    const void *last = xq_at(path, xq_count(path) - 1);

    return xq_count(path) == 1 ? ((const xq_column *)last)->modifier
                               : ((const xq_type_field *)last)->modifier;
}

static bool set_fields(const xq_odata_writing *w, xq_binder *b, xq_entry *entry, const xq_list *path,
                       const xq_edm_complex *complex, const xq_json *json)
{
    XQ_EACH (const xq_edm_property, property, complex->properties) {
        const xq_json *given = xq_json_get(json, property->name);
        xq_list *longer = xq_list_copy(b->pool, path);

        xq_push(longer, property->field);
        if (given && !xq_odata_set_value(w, b, entry, longer, given, true)) {
            return false;
        }
    }
    return true;
}

bool xq_odata_set_value(const xq_odata_writing *w, xq_binder *b, xq_entry *entry, const xq_list *path,
                        const xq_json *json, bool is_patch)
{
    apr_pool_t *pool = w->call->b->pool;
    const xq_edm_model *model = w->call->host->model;
    const xq_edm_complex *complex = xq_edm_complex_of(model, type_at_end(path));
    const xq_expr *literal = xq_odata_read_value(b, model, type_at_end(path), json);
    const char *text;

    if (!literal || !check_scales(b, type_at_end(path), modifier_at_end(path), json)) {
        return false;
    }
    text = literal->text == json->text ? json->text : apr_pstrdup(pool, literal->text);
    if (is_patch && complex && text) {
        if (xq_count(path) == 1) {
            xq_set_initial_value(w->merge, pool, entry, xq_at(path, 0), text);
        }
        return set_fields(w, b, entry, path, complex, json);
    }
    if (xq_count(path) == 1) {
        xq_set_value(w->merge, pool, entry, xq_at(path, 0), text);
    }
    else {
        xq_set_field(w->merge, pool, entry, path, text);
    }
    return true;
}
