/* Values from outside: reading their text, and giving them types. */
#include "query/literal.h"

#include "base/json.h"
#include "base/text.h"
#include "catalog/identity.h"
#include "query/document.h"
#include "query/moment.h"
#include "query/node.h"
#include "query/row.h"

#include <apr_cstr.h>
#include <apr_strings.h>
#include <errno.h>
#include <math.h>
#include <stdlib.h>

static const char digits[] = "0123456789";

const xq_expr *xq_null(xq_binder *b, const xq_type *type)
{
    xq_list *leaves;

    if (type->kind != XQ_ROW) {
        return xq_with_nullable(xq_expr_make(b, XQ_EXPR_NULL, type, NULL), true);
    }
    leaves = xq_list_new(b->pool);
    XQ_EACH (const xq_column, leaf, type->table->leaves) {
        xq_push(leaves, xq_null(b, leaf->type));
    }
    return xq_row_identified_by(b, type->table, leaves);
}

const xq_expr *xq_boolean(bool value)
{
    /* With the cast, GROUP BY and ORDER BY take them for expressions. */
    static const xq_expr constants[] = {
        {.kind = XQ_EXPR_CONSTANT, .type = &xq_type_boolean, .weight = 1, .text = "false::bool"},
        {.kind = XQ_EXPR_CONSTANT, .type = &xq_type_boolean, .weight = 1, .text = "true::bool"}};

    return &constants[value];
}

const xq_expr *xq_integer(xq_binder *b, apr_int64_t value)
{
    xq_expr *constant = xq_expr_make(b, XQ_EXPR_CONSTANT, &xq_type_int8, NULL);

    constant->text = apr_psprintf(b->pool, "(%" APR_INT64_T_FMT ")::int8", value);
    return constant;
}

const xq_expr *xq_literal(xq_binder *b, const xq_type *type, const char *text)
{
    xq_expr *literal;

    if (!text) {
        return xq_null(b, type);
    }
    literal = xq_expr_make(b, XQ_EXPR_LITERAL, type, NULL);
    literal->text = text;
    literal->bulk.bytes = literal->bulk.element = (double)strlen(text);
    literal->context = b->context;
    literal->offset = b->offset;
    return literal;
}

static const char *quoted(apr_pool_t *pool, const char *text)
{
    xq_buffer out = xq_buffer_make(pool);

    text = xq_excerpt(pool, text);
    xq_put_quoted(&out, text, strlen(text), '\'');
    return xq_buffer_text(&out);
}

static const char *failure_to_convert(xq_binder *b, const xq_type *type)
{
    return apr_pstrcat(b->pool, "Failed to convert value to ", xq_type_describe(b->pool, type), NULL);
}

static const xq_expr *refuse(xq_binder *b, const xq_type *type, const char *complaint, const char *text)
{
    return xq_fail_detail(b->error, XQ_ERR_VALUE, failure_to_convert(b, type),
                          "invalid %s literal: %s; got %s", xq_kind_name(type->kind), complaint,
                          quoted(b->pool, text));
}

static bool is_one_of(const char *text, const char *const *words, int count)
{
    for (int i = 0; i < count; i++) {
        if (apr_cstr_casecmp(text, words[i]) == 0) {
            return true;
        }
    }
    return false;
}

static const xq_expr *read_boolean(xq_binder *b, const char *text)
{
    static const char *const truths[] = {"true", "t", "yes", "1"};
    static const char *const falsehoods[] = {"false", "f", "no", "0"};
    bool truth = is_one_of(text, truths, XQ_LENGTH(truths));

    if (!truth && !is_one_of(text, falsehoods, XQ_LENGTH(falsehoods))) {
        return refuse(b, &xq_type_boolean, "expected 'true' or 'false'", text);
    }
    return xq_literal(b, &xq_type_boolean, truth ? "true" : "false");
}

static const char *skip_sign(const char *text)
{
    return text + (*text == '+' || *text == '-');
}

static bool is_integer(const char *text)
{
    text = skip_sign(text);
    return *text && text[strspn(text, digits)] == '\0';
}

static const xq_expr *read_integer(xq_binder *b, const char *text)
{
    if (!is_integer(text)) {
        return refuse(b, &xq_type_int8, "expected an integer in a decimal format", text);
    }
    errno = 0;
    (void)strtoll(text, NULL, 10);
    return xq_literal(b, errno == ERANGE ? &xq_type_bignum : &xq_type_int8, text);
}

static bool is_decimal(const char *text)
{
    const char *at = skip_sign(text);
    apr_size_t whole = strspn(at, digits);
    apr_size_t fraction = at[whole] == '.' ? strspn(at + whole + 1, digits) : 0;

    at += whole + (at[whole] == '.') + fraction;
    return whole + fraction > 0 && (*at == '\0' || ((*at == 'e' || *at == 'E') && is_integer(at + 1)));
}

static const xq_expr *read_number(xq_binder *b, const xq_type *type, const char *text)
{
    static const char *const infinities[] = {"inf", "infinity"};

    if (apr_cstr_casecmp(text, "nan") == 0 || is_one_of(skip_sign(text), infinities, XQ_LENGTH(infinities))) {
        return xq_literal(b, type, text);
    }
    if (!is_decimal(text)) {
        return refuse(b, type, "expected a number such as 1.5 or 2e-3", text);
    }
    if (type->kind == XQ_FLOAT
        && (type == &xq_type_float4 ? isinf(strtof(text, NULL)) : isinf(strtod(text, NULL)))) {
        return refuse(b, type, "expected a number within the type's range", text);
    }
    return xq_literal(b, type, text);
}

static void put_element(xq_buffer *out, const char *text)
{
    if (!text) {
        xq_put(out, "NULL");
        return;
    }
    xq_put_char(out, '"');
    for (; *text; text++) {
        xq_put_if(out, *text == '"' || *text == '\\', "\\");
        xq_put_char(out, *text);
    }
    xq_put_char(out, '"');
}

static void put_delimiter(xq_buffer *out, const xq_type *element, int index)
{
    if (index > 0) {
        xq_put_char(out, xq_type_delimiter(element));
    }
}

/* Write a JSON array in PostgreSQL's array syntax. One inside it is an element if it can be, or else a row.
 */
static void put_array(xq_buffer *out, const xq_json *array, const xq_type *element)
{
    bool of_json = element->kind == XQ_DOCUMENT;

    xq_put_char(out, '{');
    XQ_EACH (const xq_json, item, array->items) {
        put_delimiter(out, element, item_index);
        if (item->kind == XQ_JSON_ARRAY && element->element) {
            xq_buffer inner = xq_buffer_make(out->pool);

            put_array(&inner, item, element->element);
            put_element(out, xq_buffer_text(&inner));
        }
        else if (item->kind == XQ_JSON_ARRAY && !of_json) {
            put_array(out, item, element);
        }
        else {
            put_element(out,
                        item->items || (of_json && item->text) ? xq_json_text(out->pool, item) : item->text);
        }
    }
    xq_put_char(out, '}');
}

const xq_expr *xq_read_array(xq_binder *b, const xq_type *type, const xq_json *json)
{
    xq_buffer array = xq_buffer_make(b->pool);

    put_array(&array, json, type->element);
    return xq_literal(b, type, xq_buffer_text(&array));
}

/* An array's text may be JSON, or else PostgreSQL's own. */
static const xq_expr *read_array_text(xq_binder *b, const xq_type *type, const char *text)
{
    apr_pool_t *scratch;
    const xq_json *json;
    const xq_expr *literal;

    apr_pool_create(&scratch, b->pool);
    json = xq_json_parse(scratch, text, strlen(text), xq_error_new(scratch));
    literal = json ? xq_read_array(b, type, json) : xq_literal(b, type, text);
    apr_pool_destroy(scratch);
    return literal;
}

/* PostgreSQL itself judges an opaque value, when the query runs. It builds a tree of JSON as we do. */
static const xq_expr *read_opaque(xq_binder *b, const xq_type *type, const char *text)
{
    if ((type->element || type == &xq_type_jsonb)
        && !xq_json_check_count(xq_json_count(text, strlen(text)), b->error)) {
        return NULL;
    }
    return type->element && *text == '[' ? read_array_text(b, type, text) : xq_literal(b, type, text);
}

static const xq_expr *read_identity(xq_binder *b, const xq_table *table, const char *text)
{
    xq_list *leaves = xq_identity_labels(b->pool, table, text);
    xq_binder *trial = XQ_TRIAL(b);
    for (int i = 0; i < xq_count(leaves); i++) {
        xq_set(leaves, i,
               xq_read_literal(trial, ((const xq_column *)xq_at(table->leaves, i))->type, xq_at(leaves, i)));
    }
    if (!leaves || xq_failed(trial->error)) {
        return xq_fail_detail(b->error, XQ_ERR_VALUE, failure_to_convert(b, &table->row_type), "%s",
                              quoted(b->pool, text));
    }
    return xq_row_identified_by(b, table, leaves);
}

/* A byte beyond ASCII is printed, and read, as `\ooo`. */
bool xq_is_one_byte(const char *text)
{
    return strlen(text) <= 1 || (strlen(text) == 4 && *text == '\\' && strspn(text + 1, "01234567") == 3);
}

const xq_expr *xq_read_literal(xq_binder *b, const xq_type *type, const char *text)
{
    const char *complaint = NULL;
    const char *moment;

    if (!text) {
        return xq_null(b, type);
    }
    /* PostgreSQL would take the first byte of any text. A space is a value. */
    if (type->oid == XQ_OID_CHAR) {
        return xq_is_one_byte(text) ? xq_literal(b, type, text)
                                    : refuse(b, type, "too long for the type \"char\"", text);
    }
    switch (type->kind) {
    case XQ_UNTYPED:
    case XQ_TEXT:
        return xq_literal(b, type, text);
    case XQ_ENUM:
        return xq_index_of_text(type->labels, text) >= 0
                   ? xq_literal(b, type, text)
                   : refuse(b, type, "expected one of the labels", text);
    case XQ_BOOLEAN:
        return read_boolean(b, xq_trim(b->pool, text));
    case XQ_INTEGER:
        return read_integer(b, xq_trim(b->pool, text));
    case XQ_DECIMAL:
    case XQ_FLOAT:
        return read_number(b, type, xq_trim(b->pool, text));
    case XQ_DATE:
    case XQ_TIME:
    case XQ_DATETIME:
        moment = xq_read_moment(b->pool, type, xq_trim(b->pool, text), &complaint);
        return moment ? xq_literal(b, type, moment) : refuse(b, type, complaint, text);
    case XQ_ROW:
        return read_identity(b, type->table, text);
    default:
        return read_opaque(b, type, xq_trim(b->pool, text));
    }
}

/* Whether PostgreSQL is sure to read a text that xq_read_literal has given. Numbers and years have a range.
 */
static bool is_surely_read(const xq_type *type, const char *text)
{
    enum {
        SAFE_DIGITS = 30
    };

    switch (type->kind) {
    case XQ_INTEGER:
        return strlen(text) < XQ_MAX_DECIMAL_PLACE;
    case XQ_DECIMAL:
    case XQ_FLOAT:
        return strlen(text) < SAFE_DIGITS && !strpbrk(text, "eE");
    case XQ_DATE:
    case XQ_DATETIME:
        return strspn(text, digits) == 4 && !strstr(text, "BC");
    case XQ_UUID:
        return xq_is_uuid(text, strlen(text));
    case XQ_BYTES:
        return strncmp(text, "\\x", 2) == 0 && strlen(text) % 2 == 0
               && !text[2 + strspn(text + 2, "0123456789abcdef")];
    default:
        return type->kind != XQ_DURATION && !xq_type_is_opaque(type);
    }
}

bool xq_keep_values(xq_binder *b, const xq_type *type, xq_list *texts)
{
    xq_binder *trial = XQ_TRIAL(b);
    bool needs_probe = false;

    apr_pool_create(&trial->pool, b->pool);
    XQ_EACH (const char, text, texts) {
        const xq_expr *literal;

        *trial->error = (xq_error){.pool = trial->pool};
        literal = text ? xq_read_literal(trial, type, text) : NULL;
        /* A uuid has 32 digits. A search gives every key the same text, so this spares it most probes. */
        if (!literal || (type->kind == XQ_UUID && strlen(text) < 32)) {
            xq_set(texts, text_index, NULL);
        }
        else {
            xq_set(texts, text_index,
                   strcmp(literal->text, text) == 0 ? text : apr_pstrdup(b->pool, literal->text));
            needs_probe |= !is_surely_read(type, literal->text);
        }
        apr_pool_clear(trial->pool);
    }
    apr_pool_destroy(trial->pool);
    return !xq_failed(b->error)
           && (!needs_probe || !b->probe || b->probe->keep_values(b->probe->context, type, texts));
}

const xq_expr *xq_array_of_texts(xq_binder *b, const xq_type *element, const xq_list *texts)
{
    xq_buffer array = xq_buffer_make(b->pool);
    apr_size_t widest = 0;
    xq_expr *whole;

    xq_put_char(&array, '{');
    XQ_EACH (const char, text, texts) {
        put_delimiter(&array, element, text_index);
        put_element(&array, text);
        widest = text && strlen(text) > widest ? strlen(text) : widest;
    }
    xq_put_char(&array, '}');
    whole = (xq_expr *)xq_literal(b, xq_type_array(b->pool, element), xq_buffer_text(&array));
    whole->bulk.element = (double)widest;
    return whole;
}

const xq_expr *xq_literal_array(xq_binder *b, const xq_type *element, const xq_list *literals)
{
    xq_list *texts = xq_list_copy(b->pool, literals);

    XQ_EACH (const xq_expr, literal, literals) {
        if (!literal) {
            return NULL;
        }
        xq_set(texts, literal_index, literal->text);
    }
    return xq_array_of_texts(b, element, texts);
}

const xq_expr *xq_parameter(xq_binder *b, const xq_type *type, const char *name)
{
    xq_expr *parameter;

    if (type->kind == XQ_ROW) {
        xq_list *leaves = xq_list_new(b->pool);

        XQ_EACH (const xq_column, leaf, type->table->leaves) {
            parameter = (xq_expr *)xq_parameter(b, leaf->type, name);
            parameter->table = type->table;
            parameter->leaf = leaf_index;
            xq_push(leaves, parameter);
        }
        return xq_row_identified_by(b, type->table, leaves);
    }
    parameter = xq_expr_make(b, XQ_EXPR_PARAMETER, type->kind == XQ_INTEGER ? &xq_type_int8 : type, NULL);
    parameter->text = name;
    parameter->nullable = true;
    return parameter;
}

const xq_expr *xq_parameter_literal(xq_binder *b, const xq_expr *parameter, apr_hash_t *values)
{
    const char *text = values ? apr_hash_get(values, parameter->text, APR_HASH_KEY_STRING) : NULL;
    const xq_expr *literal =
        xq_read_literal(b, parameter->table ? &parameter->table->row_type : parameter->type, text);

    return literal && parameter->table ? xq_at(literal->args, parameter->leaf) : literal;
}

const xq_expr *xq_adopt(xq_binder *b, const xq_expr *expr, const xq_type *type)
{
    if (!expr || expr->type->kind != XQ_UNTYPED || type->kind == XQ_UNTYPED) {
        return expr;
    }
    return expr->kind == XQ_EXPR_PARAMETER ? xq_parameter(b, type, expr->text)
                                           : xq_read_literal(b, type, expr->text);
}

/* Whether PostgreSQL would read the text of a value of `from` as the same value of `to`. */
static bool reads_alike(const xq_type *from, const xq_type *to)
{
    if (xq_type_is_number(from) && xq_type_is_number(to)) {
        return from->kind < to->kind || (from->kind == XQ_INTEGER && to == &xq_type_bignum);
    }
    return from->kind == XQ_TEXT && to->kind == XQ_TEXT && from != &xq_type_bpchar;
}

const xq_expr *xq_cast(xq_binder *b, const xq_expr *expr, const xq_type *type)
{
    const xq_expr *read = xq_is_member(expr) ? xq_member_cast(b, expr, type) : NULL;

    expr = read ? read : xq_meet(b, expr, type);
    if (!expr || expr->type == type || (xq_type_unnamed(type) && xq_type_is(expr->type, type))) {
        return expr;
    }
    if (expr->kind == XQ_EXPR_NULL) {
        return xq_null(b, type);
    }
    if (expr->kind == XQ_EXPR_LITERAL && reads_alike(expr->type, type)) {
        return xq_literal(b, type, expr->text);
    }
    if (type == &xq_type_bignum && expr->type->kind != XQ_INTEGER) {
        return xq_sql(b, type, "round($1::numeric)", XQ_LIST(b->pool, expr));
    }
    return xq_sql(b, type, apr_pstrcat(b->pool, "$1::", type->sql, NULL), XQ_LIST(b->pool, expr));
}

const xq_expr *xq_text_form(xq_binder *b, const xq_expr *expr)
{
    return xq_sql(b, &xq_type_text, "CASE WHEN num_nulls($1) = 0 THEN concat($1) END",
                  XQ_LIST(b->pool, expr));
}

const xq_expr *xq_array_as_texts(xq_binder *b, const xq_expr *array)
{
    /* A type's cast to text may differ from how it prints, but text[] reads only commas. */
    bool has_commas = xq_type_delimiter(array->type->element) == ',';

    return xq_cast(b, has_commas ? xq_text_form(b, array) : array, xq_type_array(b->pool, &xq_type_text));
}
