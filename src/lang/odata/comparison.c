/* Comparisons, and `in`. */
#include "lang/odata/internal.h"

#include "base/text.h"
#include "query/inside.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/select.h"

enum {
    KEPT_DIGITS = 6 /* of a fraction of a second; PostgreSQL would round away the rest */
};

/* One operand. */
typedef struct {
    const xq_expr *value;
    xq_entity_role role;
} side;

static bool lower_side(const xq_odata_scope *s, const xq_node *node, const side *other, side *lowered)
{
    lowered->role = XQ_ROLE_VALUE;
    if (other && xq_odata_is_literal(node)) {
        lowered->value = xq_odata_literal_beside(s->context, node, other->value, other->role);
    }
    else if (node->kind == XQ_ODATA_PATH && !xq_odata_non_finite(node)) {
        lowered->value = xq_odata_lower_path(s, node, &lowered->role);
    }
    else {
        lowered->value = xq_odata_lower(s, node);
    }
    return lowered->value != NULL;
}

static bool is_null(const xq_expr *value)
{
    return value->kind == XQ_EXPR_NULL;
}

/* The service also compares two entities, by their keys. */
static bool check_links(const xq_odata_context *context, side left, side right)
{
    if ((left.role != XQ_ROLE_LINK || is_null(right.value))
        && (right.role != XQ_ROLE_LINK || is_null(left.value))) {
        return true;
    }
    return (context->model && left.value->type->table && right.value->type->table)
           || xq_fail(context->b->error, XQ_ERR_TYPE,
                      "a link can be compared only with null; compare its %s instead",
                      context->model ? "key" : "Id");
}

/* Whether the rules of the collections have no place for the value, so that it is compared as it is. */
static bool is_special(const xq_expr *value)
{
    return value->type->kind == XQ_BYTES
           || (value->kind == XQ_EXPR_LITERAL && value->type == &xq_type_float8);
}

/* A time of day is text to the rules of the collections, but a literal one is no string. */
static bool is_stray_clock(const xq_expr *value, const xq_expr *other)
{
    return value->kind == XQ_EXPR_LITERAL && value->type == &xq_type_time && other->type->kind == XQ_TEXT;
}

/* Of a literal time that lies between two microseconds: the earlier one. NULL for any other value. */
static const xq_expr *microsecond_before(xq_binder *b, const xq_expr *value)
{
    bool is_time = value->type->kind == XQ_DATETIME || value->type == &xq_type_time;
    const char *point = is_time && value->kind == XQ_EXPR_LITERAL ? strchr(value->text, '.') : NULL;
    apr_size_t count = point ? strspn(point + 1, "0123456789") : 0;

    if (count <= KEPT_DIGITS || strspn(point + 1 + KEPT_DIGITS, "0") == count - KEPT_DIGITS) {
        return NULL;
    }
    return xq_literal(b, value->type,
                      apr_psprintf(b->pool, "%.*s%s", (int)(point + 1 + KEPT_DIGITS - value->text),
                                   value->text, point + 1 + count));
}

/* A value that is only printed equals a literal by its type's own rules, so that its index serves. */
static const xq_expr *beside(const xq_odata_context *context, const xq_expr *value, bool meets_equal_literal)
{
    return meets_equal_literal && value->type->ordered && value->type->kind != XQ_DOCUMENT
               ? value
               : xq_odata_served(context, value);
}

/* True of two nulls where the comparison allows equality. Returns NULL, with no error, for a mismatch. */
static const xq_expr *compare(const xq_odata_context *context, xq_comparison comparison, const xq_expr *left,
                              const xq_expr *right)
{
    xq_binder *b = context->b;
    const xq_expr *earlier;
    const xq_expr *test;

    if (comparison == XQ_NE) {
        return xq_not(b, compare(context, XQ_EQ, left, right));
    }
    if (comparison == XQ_EQ && (is_null(left) || is_null(right))) {
        return xq_is_null(b, is_null(left) ? right : left);
    }
    if (is_stray_clock(left, right) || is_stray_clock(right, left)) {
        return NULL;
    }
    if (right->kind != XQ_EXPR_LITERAL && microsecond_before(b, left)) {
        return compare(context, xq_mirrored(comparison), right, left);
    }
    if (left->kind != XQ_EXPR_LITERAL && (earlier = microsecond_before(b, right))) {
        test = compare(context, comparison == XQ_LT || comparison == XQ_LE ? XQ_LE : XQ_GT, left, earlier);
        return test && comparison == XQ_EQ ? xq_boolean(false) : test;
    }
    left = beside(context, left, comparison == XQ_EQ && right->kind == XQ_EXPR_LITERAL);
    right = beside(context, right, comparison == XQ_EQ && left->kind == XQ_EXPR_LITERAL);
    test =
        (is_special(left) || is_special(right) ? xq_compare : xq_entity_compare)(b, comparison, left, right);
    if (!(test = xq_definite(b, test))) {
        if (b->error->kind == XQ_ERR_TYPE) {
            xq_error_clear(b->error);
        }
        return NULL;
    }
    return comparison != XQ_LT && comparison != XQ_GT && left->nullable && right->nullable
               ? xq_or(b, test, xq_and(b, xq_is_null(b, left), xq_is_null(b, right)))
               : test;
}

/* A mismatch is reported with the operator as the request spells it. */
static const xq_expr *compare_sides(const xq_odata_context *context, const char *spelling,
                                    xq_comparison comparison, side left, side right)
{
    xq_binder *b = context->b;
    const xq_expr *test =
        check_links(context, left, right) ? compare(context, comparison, left.value, right.value) : NULL;

    if (test || xq_failed(b->error)) {
        return test;
    }
    xq_mismatch(b, spelling, XQ_LIST(b->pool, left.value, right.value));
    if (xq_family_of(left.value->type) == XQ_FAMILY_TIME && right.value->kind == XQ_EXPR_LITERAL) {
        b->error->detail = "write a time without quotes, as 2021-01-31 or 2021-01-31T10:00:00Z";
    }
    return NULL;
}

/* A lone name beside a text, which is like no name that there is, was likely meant as a string. */
static void advise_quotes(xq_error *error, const xq_expr *value, const xq_node *other)
{
    if (error->kind == XQ_ERR_UNKNOWN_FIELD && !error->suggestion && value->kind != XQ_EXPR_LITERAL
        && xq_family_of(value->type) == XQ_FAMILY_TEXT && other->kind == XQ_ODATA_PATH
        && xq_count(other->children) == 1) {
        error->message = apr_pstrcat(error->pool, error->message, "; text goes in single quotes", NULL);
    }
}

const xq_expr *xq_odata_lower_comparison(const xq_odata_scope *s, const xq_node *node,
                                         xq_comparison comparison)
{
    /* A literal is read last, since the other side may say how. */
    int first = xq_odata_is_literal(xq_child(node, 0));
    side sides[2];

    if (!lower_side(s, xq_child(node, first), NULL, &sides[first])) {
        return NULL;
    }
    if (!lower_side(s, xq_child(node, !first), &sides[first], &sides[!first])) {
        advise_quotes(s->context->b->error, sides[first].value, xq_child(node, !first));
        return NULL;
    }
    return compare_sides(s->context, node->text, comparison, sides[0], sides[1]);
}

/* The plain literals are tested together, and any other candidate by itself. */
static const xq_expr *in_list(const xq_odata_scope *s, side value, const xq_node *list)
{
    xq_binder *b = s->context->b;
    xq_list *literals = xq_list_new(b->pool);
    xq_list *tests = xq_list_new(b->pool);

    XQ_EACH (const xq_node, node, list->children) {
        side candidate;

        if (!lower_side(s, node, &value, &candidate) || !check_links(s->context, value, candidate)) {
            return NULL;
        }
        if (xq_odata_is_literal(node) && !is_special(candidate.value)
            && !microsecond_before(b, candidate.value) && !is_stray_clock(candidate.value, value.value)) {
            xq_push(literals, candidate.value);
        }
        else {
            xq_push(tests, compare_sides(s->context, "in", XQ_EQ, value, candidate));
        }
    }
    if (xq_count(literals) > 0) {
        xq_push(tests, xq_entity_among(b, beside(s->context, value.value, true), literals));
    }
    return xq_any(b, tests);
}

static const xq_expr *in_collection(const xq_odata_scope *s, const xq_node *node, const xq_node *path)
{
    xq_binder *b = s->context->b;
    xq_odata_place place = {0};
    side item, value;

    if (!xq_odata_walk(s, path, true, &place) || !xq_odata_open_place(s->context, &place, path, "in")) {
        return NULL;
    }
    item = (side){place.item->value, place.role};
    return lower_side(s, node, &item, &value)
                   && xq_where(b, place.select, compare_sides(s->context, "in", XQ_EQ, item, value))
               ? xq_exists(b, place.select)
               : NULL;
}

const xq_expr *xq_odata_lower_in(const xq_odata_scope *s, const xq_node *node)
{
    const xq_node *among = xq_child(node, 1);
    side value;

    /* An alias of an array may stand in the brackets of a list. */
    if (among->kind == XQ_ODATA_LIST && xq_count(among->children) == 1
        && xq_child(among, 0)->kind == XQ_ODATA_LIST) {
        among = xq_child(among, 0);
    }
    if (among->kind == XQ_ODATA_CONSTANT && xq_text_is(among->text, "null")) {
        return xq_odata_lower(s, xq_child(node, 0)) ? xq_boolean(false) : NULL;
    }
    if (among->kind != XQ_ODATA_LIST) {
        return in_collection(s, xq_child(node, 0), among);
    }
    return lower_side(s, xq_child(node, 0), NULL, &value) ? in_list(s, value, among) : NULL;
}
