/* What each constraint operator does to the nearest plural arm. */
#include "lang/port/internal.h"

#include "base/text.h"
#include "query/compare.h"
#include "query/document.h"
#include "query/inside.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/row.h"
#include "query/select.h"

#include <apr_strings.h>

#define ARM(kind) (1U << XQ_ARM_##kind)
#define VALUES (ARM(COLUMN) | ARM(CALCULATION))

/* One constraint on one arm. */
typedef struct {
    xq_binder *b;
    const xq_arm *arm;
    const char *name; /* of the operator */
    const xq_list *arguments;
    xq_select *select;
} narrowing;

static const char *const arm_kinds[] = {"root",        "trunk entity", "branch entity", "facet entity",
                                        "join entity", "link",         "column",        "calculation"};

bool xq_port_check_arguments(xq_binder *b, const xq_list *arguments)
{
    XQ_EACH (const xq_json, argument, arguments) {
        if (argument->items) {
            return xq_port_argument(b, argument, &xq_type_untyped);
        }
    }
    return true;
}

bool xq_port_check_count(xq_binder *b, const xq_list *arguments, int expected, const char *what)
{
    return xq_count(arguments) == expected
           || xq_fail_detail(b->error, XQ_ERR_INPUT,
                             apr_pstrcat(b->pool, "Got unexpected number of ", what, NULL),
                             "expected %d; got %d", expected, xq_count(arguments));
}

static bool check_type(const narrowing *n, bool suits, const char *expected)
{
    return suits
           || xq_fail_detail(n->b->error, XQ_ERR_INPUT,
                             apr_psprintf(n->b->pool, "Got unsupported %s type", arm_kinds[n->arm->kind]),
                             "expected %s; got %s", expected,
                             xq_type_describe(n->b->pool, n->arm->expr->type));
}

static const xq_expr *only_argument(const narrowing *n, const xq_type *type)
{
    return xq_port_check_count(n->b, n->arguments, 1, "values")
               ? xq_port_argument(n->b, xq_at(n->arguments, 0), type)
               : NULL;
}

static bool lacks_identity(xq_binder *b, const xq_arm *entity)
{
    return xq_fail_detail(b->error, XQ_ERR_INPUT,
                          "Got a constraint on the identity of an entity without identity", "%s",
                          entity->name);
}

/* What an argument is read as, to meet the arm. A member of a document is read as its argument instead. */
static const xq_type *argument_type(const narrowing *n)
{
    return xq_is_member(n->arm->expr) ? &xq_type_untyped : n->arm->expr->type;
}

/* Whether the arm is an array, and its arguments are not. */
static bool is_about_elements(const narrowing *n)
{
    bool has_value = false;

    XQ_EACH (const xq_json, argument, n->arguments) {
        if (argument->kind == XQ_JSON_STRING && xq_port_reads_as_array(argument->text)) {
            return false;
        }
        has_value |= argument->kind != XQ_JSON_NULL;
    }
    return has_value && n->arm->expr->type->element;
}

/* Keep the rows in which some element passes `test`. */
static bool narrow_elements(const narrowing *n, bool (*test)(const narrowing *n))
{
    xq_arm element = *n->arm;
    narrowing inside = {n->b, &element, n->name, n->arguments, xq_select_new(n->b->pool)};

    element.expr = xq_from_elements(n->b, inside.select, n->arm->expr, NULL);
    return element.expr && test(&inside) && xq_where(n->b, n->select, xq_exists(n->b, inside.select));
}

static bool narrow_equal(const narrowing *n)
{
    const xq_type *type = n->arm->expr->type;
    xq_list *values = xq_list_new(n->b->pool);

    if (is_about_elements(n)) {
        return narrow_elements(n, narrow_equal);
    }
    if (type->table && !type->table->identity) {
        return lacks_identity(n->b, n->arm);
    }
    if (!check_type(n, type->ordered, "a type with equality")) {
        return false;
    }
    XQ_EACH (const xq_json, argument, n->arguments) {
        if (argument->kind != XQ_JSON_NULL) {
            xq_push(values, xq_port_argument(n->b, argument, argument_type(n)));
        }
    }
    return xq_where(n->b, n->select, xq_port_is_among(n->b, n->arm->expr, values));
}

static bool narrow_by_order(const narrowing *n)
{
    const xq_type *type = n->arm->expr->type;
    static const char *const names[] = {[XQ_LT] = "lt", [XQ_LE] = "le", [XQ_GT] = "gt", [XQ_GE] = "ge"};
    xq_comparison comparison = XQ_LT;

    if (is_about_elements(n)) {
        return narrow_elements(n, narrow_by_order);
    }
    while (!xq_text_is(names[comparison], n->name)) {
        comparison++;
    }
    return check_type(n, xq_port_can_order(type), "text, number, date, time or datetime")
           && xq_where(n->b, n->select,
                       xq_compare(n->b, comparison, n->arm->expr, only_argument(n, argument_type(n))));
}

static bool narrow_contains(const narrowing *n)
{
    const xq_expr *value = n->arm->expr;
    const xq_type *type = value->type->kind == XQ_TEXT ? &xq_type_text : &xq_type_untyped;

    return check_type(n, xq_port_can_contain(value->type), "text")
           && xq_where(n->b, n->select, xq_port_contains(n->b, value, only_argument(n, type)));
}

static bool narrow_null(const narrowing *n)
{
    const xq_expr *wanted =
        xq_count(n->arguments) > 0 ? only_argument(n, &xq_type_boolean) : xq_boolean(true);

    return wanted
           && xq_where(n->b, n->select,
                       *wanted->text == 't' ? xq_is_null(n->b, n->arm->expr)
                                            : xq_is_not_null(n->b, n->arm->expr));
}

static bool narrow_sort(const narrowing *n)
{
    xq_type directions = {.kind = XQ_ENUM, .labels = XQ_LIST(n->b->pool, "asc", "desc")};
    const xq_json *given = xq_count(n->arguments) == 1 ? xq_at(n->arguments, 0) : NULL;
    const xq_expr *direction;

    if (!check_type(n, n->arm->expr->type->ordered, "a type with an order")) {
        return false;
    }
    direction = xq_json_is(given, XQ_JSON_STRING)
                        && xq_index_of_text(directions.labels, xq_lower_case(n->b->pool, given->text)) >= 0
                    ? xq_literal(n->b, &directions, xq_lower_case(n->b->pool, given->text))
                    : only_argument(n, &directions);
    return direction
           && xq_order_by(n->b, n->select->order, n->arm->expr, xq_text_is(direction->text, "desc"),
                          XQ_NULLS_LOW);
}

static bool narrow_slice(const narrowing *n)
{
    const xq_expr *count = only_argument(n, &xq_type_int8);

    if (!count) {
        return false;
    }
    if (apr_atoi64(count->text) < 0) {
        return xq_fail_detail(n->b->error, XQ_ERR_INPUT, "Expected non-negative integer; got", "%s",
                              count->text);
    }
    /* No table has more rows than 64 bits count. */
    count = count->type == &xq_type_bignum ? xq_integer(n->b, APR_INT64_MAX / 2) : count;
    if (xq_text_is(n->name, "top")) {
        n->select->limit = count;
    }
    else {
        n->select->offset = count;
    }
    return true;
}

static const struct {
    const char *name;
    bool (*apply)(const narrowing *n);
    const char *expected;
    unsigned arms;
    bool null_is_none;
} operators[] = {{"eq", narrow_equal, "", ~0U, false},
                 {"lt", narrow_by_order, "column or calculation", VALUES, false},
                 {"le", narrow_by_order, "column or calculation", VALUES, false},
                 {"gt", narrow_by_order, "column or calculation", VALUES, false},
                 {"ge", narrow_by_order, "column or calculation", VALUES, false},
                 {"contains", narrow_contains, "column or calculation", VALUES, false},
                 {"null", narrow_null, "facet entity, column, link or calculation",
                  VALUES | ARM(FACET) | ARM(JOIN) | ARM(LINK), true},
                 {"sort", narrow_sort, "column or calculation", VALUES, true},
                 {"top", narrow_slice, "trunk entity or branch entity", ARM(TRUNK) | ARM(BRANCH), true},
                 {"skip", narrow_slice, "trunk entity or branch entity", ARM(TRUNK) | ARM(BRANCH), true}};

xq_list *xq_port_operator_names(apr_pool_t *pool)
{
    xq_list *names = xq_list_new(pool);

    for (int i = 0; i < XQ_LENGTH(operators); i++) {
        xq_push(names, operators[i].name);
    }
    return names;
}

static const xq_list *less_lone_null(const xq_list *arguments)
{
    return xq_count(arguments) == 1 && xq_json_is(xq_at(arguments, 0), XQ_JSON_NULL) ? NULL : arguments;
}

static bool apply_filter(const xq_port_request *request, const narrowing *n, const xq_port_filter *filter)
{
    const xq_list *arguments =
        xq_count(filter->parameters) == 0 ? less_lone_null(n->arguments) : n->arguments;
    xq_list *values = xq_list_new(n->b->pool);

    if (!xq_port_check_arguments(n->b, arguments)
        || !xq_port_check_count(n->b, arguments, xq_count(filter->parameters), "arguments")) {
        return false;
    }
    XQ_EACH (const xq_json, argument, arguments) {
        xq_push(values, xq_port_argument(n->b, argument, &xq_type_untyped));
    }
    if (xq_where(n->b, n->select, xq_port_filter_condition(n->b, request->port, n->arm, filter, values))) {
        return true;
    }
    if (xq_error_status(n->b->error) == 400) {
        xq_error_clear(n->b->error);
    }
    return xq_fail_detail(n->b->error, XQ_ERR_INPUT, "Failed to compile filter", "%s", filter->name);
}

static bool apply_to(xq_port_request *request, const xq_port_constraint *constraint, const xq_arm *arm)
{
    narrowing n = {request->b, arm, constraint->operation ? constraint->operation : "eq",
                   constraint->arguments, NULL};
    const xq_list *filters = arm->item ? arm->item->filters : NULL;
    const xq_arm *plural = arm;

    while (plural && !plural->select) {
        plural = plural->parent;
    }
    /* A constraint on a calculation of the root is checked, and then does nothing. */
    n.select = plural ? xq_port_request_select(request, plural) : xq_select_new(n.b->pool);
    XQ_EACH (const xq_port_filter, filter, filters) {
        if (strcmp(filter->name, n.name) == 0) {
            return apply_filter(request, &n, filter);
        }
    }
    for (int i = 0; i < XQ_LENGTH(operators); i++) {
        if (strcmp(operators[i].name, n.name) != 0) {
            continue;
        }
        if (!xq_port_check_arguments(n.b, n.arguments)) {
            return false;
        }
        if (!(operators[i].arms & 1U << arm->kind)) {
            return xq_fail_detail(n.b->error, XQ_ERR_INPUT, "Got unexpected arm type", "expected %s; got %s",
                                  operators[i].expected, arm_kinds[arm->kind]);
        }
        n.arguments = operators[i].null_is_none ? less_lone_null(n.arguments) : n.arguments;
        return operators[i].apply(&n);
    }
    request->advice = xq_port_advise(n.b->pool, request->port, constraint, XQ_SLIP_OPERATOR);
    return xq_fail_detail(n.b->error, XQ_ERR_INPUT, "Got unknown constraint operator", "%s", n.name);
}

/* `id` acts as a column whose value is the identity or, but for `eq`, the identity's one plain column. */
static bool apply_to_id(xq_port_request *request, const xq_port_constraint *constraint, const xq_arm *entity)
{
    const xq_list *parts = entity->expr->type->table->identity;
    const xq_identity_part *only = xq_count(parts) == 1 ? xq_at(parts, 0) : NULL;
    xq_arm id = {.kind = XQ_ARM_COLUMN, .name = "id", .parent = entity, .expr = entity->expr};

    if (!parts) {
        return lacks_identity(request->b, entity);
    }
    if (only && only->column && constraint->operation && strcmp(constraint->operation, "eq") != 0) {
        id.expr = xq_column_of(request->b, entity->expr, only->column);
    }
    return apply_to(request, constraint, &id);
}

/* The path goes on into the value of `arm`, from its step number `step`. The member acts as a column. */
static bool apply_inside(xq_port_request *request, const xq_port_constraint *constraint, const xq_arm *arm,
                         int step)
{
    xq_binder *b = request->b;
    xq_arm member = *arm;

    if (xq_count(constraint->path) - step > XQ_MAX_NESTING) {
        return xq_fail(b->error, XQ_ERR_LIMIT, "A path may go at most %d steps into a value", XQ_MAX_NESTING);
    }
    for (; step < xq_count(constraint->path); step++) {
        const char *name = xq_at(constraint->path, step);

        /* `meta.n>5` would be a test of a key that no row has. */
        if (constraint->is_typed_in && (!*name || strpbrk(name, "<>!~[*"))) {
            return xq_fail_detail(
                b->error, XQ_ERR_INPUT, "Got ill-formed constraint",
                "'%s' is no plain key; write an operator as in path:ge=1, and give other keys in a JSON body",
                name);
        }
        member.expr = xq_inside(b, member.expr, name);
    }
    return member.expr && apply_to(request, constraint, &member);
}

/* Follow the path from its step number `step`, which is inside `arm`. */
static bool apply_along(xq_port_request *request, const xq_port_constraint *constraint, const xq_arm *arm,
                        int step)
{
    const char *name = step < xq_count(constraint->path) ? xq_at(constraint->path, step) : NULL;

    if (!name) {
        return apply_to(request, constraint, arm);
    }
    if (strcmp(name, "*") == 0 && arm->arms) {
        XQ_EACH (const xq_arm, inner, arm->arms) {
            if ((arm->kind != XQ_ARM_ROOT || inner->kind == XQ_ARM_TRUNK)
                && !apply_along(request, constraint, inner, step + 1)) {
                return false;
            }
        }
        return true;
    }
    if (xq_arm_find(arm, name)) {
        return apply_along(request, constraint, xq_arm_find(arm, name), step + 1);
    }
    if (strcmp(name, "id") == 0 && xq_arm_is_entity(arm) && step + 1 == xq_count(constraint->path)) {
        return apply_to_id(request, constraint, arm);
    }
    if (!arm->arms && xq_has_members(arm->expr->type) && strcmp(name, "*") != 0) {
        return apply_inside(request, constraint, arm, step);
    }
    request->advice = xq_port_advise(request->b->pool, request->port, constraint, XQ_SLIP_PATH);
    return xq_fail_detail(request->b->error, XQ_ERR_INPUT, "Got unknown arm", "%s", name);
}

bool xq_port_apply_constraint(xq_port_request *request, const xq_port_constraint *constraint)
{
    return apply_along(request, constraint, request->port->root, 0);
}
