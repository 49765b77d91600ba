/* Choosing a function's overload, and converting its arguments. */
#include "query/function/function.h"

#include "query/collation.h"
#include "query/document.h"
#include "query/literal.h"
#include "query/node.h"

/* The letters for text that ask something of its collation. */
static const char collation_letters[] = "xluc";

static xq_collation_need need_of(const xq_function *function)
{
    static const xq_collation_need needs[] = {XQ_EXACT_COLLATION, XQ_LETTERS_COLLATION, XQ_DEFAULT_COLLATION,
                                              XQ_BYTES_COLLATION};
    const char *letter = strpbrk(function->parameters, collation_letters);

    return letter ? needs[strchr(collation_letters, *letter) - collation_letters] : XQ_ANY_COLLATION;
}

/* The type that a letter names outright, or NULL. */
static const xq_type *type_of_letter(char letter)
{
    static const char letters[] = "bindftDTSZI";
    static const xq_type *const types[] = {&xq_type_boolean,     &xq_type_int8,    &xq_type_bignum,
                                           &xq_type_numeric,     &xq_type_float8,  &xq_type_text,
                                           &xq_type_date,        &xq_type_time,    &xq_type_timestamp,
                                           &xq_type_timestamptz, &xq_type_interval};
    const char *found = strchr(letters, strchr(collation_letters, letter) ? 't' : letter);

    return found ? types[found - letters] : NULL;
}

/* A member is an integer only as a last resort, as it may have a fraction. */
static bool fits(char parameter, const xq_type *type, bool is_last_resort)
{
    if (type == &xq_type_member) {
        return !strchr(is_last_resort ? "ao" : "aoin", parameter);
    }
    if (type->kind == XQ_UNTYPED) {
        return parameter != 'a';
    }
    switch (parameter) {
    case '*':
        return type->kind != XQ_ROW;
    case 'o':
        return type->kind >= XQ_INTEGER && type->kind <= XQ_DURATION;
    case 'a':
        return type->element != NULL;
    case 'd':
    case 'f':
        return xq_type_is_number(type) && type->kind <= type_of_letter(parameter)->kind;
    case 'Z':
        return type->kind == XQ_DATE || type->kind == XQ_DATETIME;
    default:
        return type->kind == type_of_letter(parameter)->kind;
    }
}

static bool all_fit(const xq_function *function, const xq_list *args, bool is_last_resort)
{
    if ((int)strlen(function->parameters) != xq_count(args)) {
        return false;
    }
    XQ_EACH (const xq_expr, arg, args) {
        if (!fits(function->parameters[arg_index], arg->type, is_last_resort)) {
            return false;
        }
    }
    return true;
}

static const xq_expr *convert(xq_binder *b, char parameter, const xq_expr *arg)
{
    const xq_type *type = type_of_letter(parameter);

    arg = xq_adopt(b, arg, type ? type : &xq_type_text);
    if (!arg || !type || ((parameter == 'T' || parameter == 'S') && !xq_is_member(arg))
        || (parameter == 'i' && arg->type == &xq_type_bignum)
        || (parameter == 'f' && arg->type == &xq_type_float4)) {
        return arg;
    }
    return xq_cast(b, arg, type);
}

static const xq_type *result_type(xq_binder *b, char letter, const xq_list *args)
{
    const xq_type *type = type_of_letter(letter);

    if (letter == 'a') {
        return xq_type_array(b->pool, &xq_type_text);
    }
    XQ_EACH (const xq_expr, arg, args) {
        if (letter == '1' + arg_index || (letter == 'e' && arg_index == 0)) {
            return letter == 'e' ? arg->type->element : arg->type;
        }
        if (letter == 'w' && (!type || arg->type == &xq_type_bignum || arg->type == &xq_type_float8)) {
            type = arg->type;
        }
    }
    return type;
}

/* Most replacements cannot lengthen a text. They need no bound, and can then match an index on the same call.
 */
static const char *sql_of(const xq_function *function, const xq_list *args)
{
    const xq_expr *old = strcmp(function->name, "replace") == 0 ? xq_at(args, 1) : NULL;
    const xq_expr *new = old ? xq_at(args, 2) : NULL;

    if (old && old->kind == XQ_EXPR_LITERAL
        && new->kind == XQ_EXPR_LITERAL &&strlen(new->text) <= strlen(old->text)) {
        return "replace($1, $2, $3)";
    }
    return function->sql;
}

static const xq_expr *call(xq_binder *b, const xq_function *function, const xq_list *args)
{
    xq_list *converted = xq_list_new(b->pool);
    xq_expr *result;

    XQ_EACH (const xq_expr, arg, args) {
        xq_push(converted, convert(b, function->parameters[arg_index], arg));
    }
    if (xq_index_of(converted, NULL) >= 0) {
        return NULL;
    }
    xq_collate_all(b, converted, need_of(function));
    result = xq_sql(b, result_type(b, function->result, converted), sql_of(function, converted), converted);
    return function->nullness == XQ_STRICT ? result
                                           : xq_with_nullable(result, function->nullness == XQ_MAY_BE_NULL);
}

bool xq_has_function(const xq_function *table, const char *name)
{
    while (table->name && strcmp(table->name, name) != 0) {
        table++;
    }
    return table->name != NULL;
}

const xq_expr *xq_apply(xq_binder *b, const xq_function *table, const char *name, const xq_list *args)
{
    if (xq_index_of(args, NULL) >= 0) {
        return NULL;
    }
    for (int is_last_resort = 0; is_last_resort < 2; is_last_resort++) {
        for (const xq_function *function = table; function->name; function++) {
            if (strcmp(function->name, name) == 0 && all_fit(function, args, is_last_resort)) {
                return call(b, function, args);
            }
        }
    }
    if (xq_has_function(table, name)) {
        return xq_mismatch(b, name, args);
    }
    if (xq_error_set(b->error, XQ_ERR_UNKNOWN_FUNCTION, "There is no function '%s'", name)) {
        b->error->subject = name;
    }
    return NULL;
}
