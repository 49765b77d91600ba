/* Binding a definition's items, in order, into a tree of arms. */
#include "lang/port/port.h"

#include "base/text.h"
#include "lang/port/internal.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/row.h"
#include "query/select.h"

#include <apr_strings.h>
#include <stdlib.h>

static bool add_items(xq_port_lowering *lowering, xq_arm *parent, const xq_list *items);

static bool refuse(xq_binder *b, const char *message, const char *name)
{
    return xq_fail_detail(b->error, XQ_ERR_DEFINITION, message, "%s", name);
}

const xq_arm *xq_arm_find(const xq_arm *parent, const char *name)
{
    XQ_EACH (const xq_arm, arm, parent->arms) {
        if (strcmp(arm->name, name) == 0) {
            return arm;
        }
    }
    return NULL;
}

static xq_port_scope scope_of(xq_port_lowering *lowering, const xq_arm *arm)
{
    return (xq_port_scope){.lowering = lowering, .row = arm->expr};
}

static const xq_expr *lower_filter(xq_port_lowering lowering, const xq_arm *arm, const xq_port_filter *filter,
                                   const xq_list *arguments)
{
    xq_binder *b = lowering.b;

    lowering.references = apr_hash_overlay(b->pool, apr_hash_make(b->pool), lowering.references);
    XQ_EACH (const char, name, filter->parameters) {
        apr_hash_set(lowering.references, name, APR_HASH_KEY_STRING,
                     arguments ? xq_at(arguments, name_index) : xq_null(b, &xq_type_untyped));
    }
    return xq_port_lower_value(scope_of(&lowering, arm), filter->body.node);
}

const xq_expr *xq_port_filter_condition(xq_binder *b, const xq_port *port, const xq_arm *arm,
                                        const xq_port_filter *filter, const xq_list *arguments)
{
    const xq_expr *value =
        lower_filter((xq_port_lowering){.b = b, .references = port->references}, arm, filter, arguments);

    return xq_and(b, xq_row_exists(b, arm->expr), xq_port_truth(b, value));
}

static bool check_filters(const xq_port_lowering *lowering, const xq_arm *arm)
{
    xq_port_lowering names = {.b = lowering->b, .references = lowering->references, .names_only = true};

    XQ_EACH (const xq_port_filter, filter, arm->item->filters) {
        if (!lower_filter(names, arm, filter, NULL)) {
            return xq_yaml_locate(lowering->b->error, filter->body.line);
        }
    }
    return true;
}

/* The names that an entity inside `parent` could have. */
static const xq_list *entity_names(const xq_binder *b, const xq_arm *parent)
{
    xq_list *names = xq_list_new(b->pool);

    XQ_EACH (const xq_link, link, xq_arm_is_entity(parent) ? parent->expr->type->table->links : NULL) {
        xq_push(names, xq_name_word(xq_link_name(link)));
    }
    return parent->expr ? names : xq_port_known_names(b, NULL);
}

/* Find what an entity's name means in its parent, and give it its kind and rows. */
static bool find_rows(xq_binder *b, xq_arm *arm, xq_select *select)
{
    const xq_expr *parent = arm->parent->expr;
    const char *spelling = arm->item->spelling;
    const xq_table *table = parent ? NULL : xq_port_find_table(b, spelling);
    xq_member member = {0};

    if (table) {
        arm->kind = XQ_ARM_TRUNK;
        arm->name = table->entity ? arm->name : spelling;
        arm->expr = xq_from_table(b, select, table);
    }
    else if (parent && xq_arm_is_entity(arm->parent)
             && xq_port_find_member(b, parent->type->table, spelling, &member) && member.link) {
        arm->name = xq_name_word(member.link_name);
        arm->link = member.link;
        arm->kind = member.link->plural ? XQ_ARM_BRANCH : XQ_ARM_FACET;
        arm->kind = member.link->forward ? XQ_ARM_JOIN : arm->kind;
        arm->expr = member.link->plural ? xq_from_link(b, select, parent, member.link)
                                        : xq_follow(b, parent, member.link);
    }
    if (!arm->expr) {
        const char *sharers =
            member.ambiguous ? xq_port_name_sharers(b, parent->type->table, arm->name) : NULL;

        return refuse(b, "Got unknown entity",
                      sharers ? sharers : xq_port_suggest(b->pool, arm->name, entity_names(b, arm->parent)));
    }
    arm->header = xq_name_title(b->pool,
                                xq_name_word(arm->kind == XQ_ARM_JOIN ? &arm->link->names[XQ_OWN_NAME]
                                                                      : &arm->expr->type->table->name),
                                " ");
    return true;
}

/* A formula with a key of its own has a line of its own. */
static bool check_formula(const xq_binder *b, const xq_port_item *item)
{
    return !xq_failed(b->error)
           || xq_yaml_locate(b->error, item->formula.line > 0 ? item->formula.line : item->line);
}

static bool bind_entity(xq_port_lowering *lowering, xq_arm *arm)
{
    xq_binder *b = lowering->b;
    xq_select *select = xq_select_new(b->pool);
    const xq_node *mask = arm->item->formula.node;

    if (!find_rows(b, arm, select)) {
        return false;
    }
    if (arm->kind == XQ_ARM_TRUNK || arm->kind == XQ_ARM_BRANCH) {
        arm->select = select;
    }
    if (mask && arm->select) {
        xq_where(b, select, xq_port_lower_condition(scope_of(lowering, arm), mask));
    }
    else if (mask) {
        arm->expr = xq_guard(b, arm->expr, xq_port_lower_condition(scope_of(lowering, arm), mask));
    }
    arm->arms = xq_list_new(b->pool);
    return check_formula(b, arm->item) && xq_port_select_fields(b, arm) && check_filters(lowering, arm);
}

static bool bind_calculation(xq_port_lowering *lowering, xq_arm *arm)
{
    xq_binder *b = lowering->b;
    const xq_expr *value;

    if (!arm->parent->arms) {
        return xq_fail_detail(b->error, XQ_ERR_DEFINITION, "Unable to add calculation to a non-entity", "%s",
                              arm->name);
    }
    value = xq_adopt(b, xq_port_lower_value(scope_of(lowering, arm->parent), arm->item->formula.node),
                     &xq_type_text);
    arm->kind = XQ_ARM_CALCULATION;
    arm->header = arm->item->title ? arm->item->title : arm->name;
    arm->expr = xq_port_lower_through(b, arm->parent->expr, value);
    return check_formula(b, arm->item) && arm->expr
           && (arm->expr->type->kind != XQ_ROW || xq_identity_leaves(b, arm->expr));
}

/* Put a new arm last in its parent. A join entity removes the selected link of its name. */
static bool attach(xq_binder *b, const xq_arm *parent, const xq_arm *arm)
{
    const xq_arm *namesake = xq_arm_find(parent, arm->name);

    if (namesake && namesake->kind == XQ_ARM_LINK && arm->kind == XQ_ARM_JOIN) {
        for (int i = xq_index_of(parent->arms, namesake) + 1; i < xq_count(parent->arms); i++) {
            xq_set(parent->arms, i - 1, xq_at(parent->arms, i));
        }
        apr_array_pop(parent->arms);
    }
    else if (namesake || (parent->expr && strcmp(arm->name, "id") == 0)) {
        return refuse(b,
                      arm->kind == XQ_ARM_CALCULATION ? "Got calculation that has already been added"
                                                      : "Got entity that has already been added",
                      arm->name);
    }
    if (xq_count(parent->arms) == XQ_MAX_COLUMNS) {
        return xq_fail(b->error, XQ_ERR_DEFINITION, "Got more than %d fields in one record", XQ_MAX_COLUMNS);
    }
    xq_push(parent->arms, arm);
    return true;
}

static int depth_of(const xq_arm *arm)
{
    int depth = 0;

    while ((arm = arm->parent)) {
        depth++;
    }
    return depth;
}

static const xq_list *arm_names(apr_pool_t *pool, const xq_arm *parent)
{
    xq_list *names = xq_list_new(pool);

    XQ_EACH (const xq_arm, arm, parent->arms) {
        xq_push(names, arm->name);
    }
    return names;
}

/* A table that has no label is found only by its exact spelling. */
static const xq_arm *find_spelled(const xq_arm *parent, const char *spelling, const char *label)
{
    const xq_arm *arm = xq_arm_find(parent, spelling);

    if (arm) {
        return arm;
    }
    arm = xq_arm_find(parent, label);
    return arm && arm->kind == XQ_ARM_TRUNK && !arm->expr->type->table->entity ? NULL : arm;
}

static bool add_item(xq_port_lowering *lowering, const xq_arm *parent, const xq_port_item *item)
{
    xq_binder *b = lowering->b;
    xq_arm *arm = XQ_NEW(b->pool, xq_arm);

    if (item->kind == XQ_ITEM_PARAMETER) {
        return parent->kind == XQ_ARM_ROOT
               || refuse(b, "Unable to add parameter to a non-root arm", item->name);
    }
    XQ_EACH (const char, name, item->path) {
        const char *label = xq_name_label(b->pool, name);
        const xq_arm *next = find_spelled(parent, name, label);

        if (!next) {
            const char *sharers =
                xq_arm_is_entity(parent) ? xq_port_name_sharers(b, parent->expr->type->table, label) : NULL;

            return refuse(b, "Unable to find arm",
                          sharers ? sharers : xq_port_suggest(b->pool, label, arm_names(b->pool, parent)));
        }
        parent = next;
    }
    if (depth_of(parent) >= XQ_MAX_NESTING) {
        return xq_fail(b->error, XQ_ERR_DEFINITION, "Arms may nest at most %d deep", XQ_MAX_NESTING);
    }
    *arm = (xq_arm){.name = item->name, .parent = parent, .item = item};
    if (item->kind == XQ_ITEM_CALCULATION) {
        return bind_calculation(lowering, arm) && attach(b, parent, arm);
    }
    return bind_entity(lowering, arm) && attach(b, parent, arm) && add_items(lowering, arm, item->with);
}

static bool add_items(xq_port_lowering *lowering, xq_arm *parent, const xq_list *items)
{
    XQ_EACH (const xq_port_item, item, items) {
        if (!add_item(lowering, parent, item)) {
            return xq_yaml_locate(lowering->b->error, item->line);
        }
    }
    return true;
}

static int compare_names(const void *a, const void *b)
{
    return strcmp((*(const xq_port_item *const *)a)->name, (*(const xq_port_item *const *)b)->name);
}

/* Parameters come first, as an expression may use one that is declared after it. */
static bool declare_parameters(xq_binder *b, xq_port *port, apr_hash_t *values)
{
    apr_hash_set(port->references, "user", APR_HASH_KEY_STRING, xq_parameter(b, &xq_type_untyped, "user"));
    XQ_EACH (const xq_port_item, item, port->definition) {
        if (item->kind != XQ_ITEM_PARAMETER) {
            continue;
        }
        if (apr_hash_get(port->references, item->name, APR_HASH_KEY_STRING)
            || xq_text_is(item->name, "format") || xq_text_is(item->name, "describe")) {
            return refuse(b, "Got duplicate parameter", item->name);
        }
        apr_hash_set(port->references, item->name, APR_HASH_KEY_STRING,
                     values ? apr_hash_get(values, item->name, APR_HASH_KEY_STRING)
                            : xq_parameter(b, item->type, item->name));
        xq_push(port->parameters, item);
    }
    qsort(port->parameters->elts, (size_t)xq_count(port->parameters), sizeof(void *), compare_names);
    return true;
}

const xq_port *xq_port_bind(xq_binder *b, const xq_list *definition, apr_hash_t *values)
{
    xq_port *port = XQ_NEW(b->pool, xq_port);
    xq_arm *root = XQ_NEW(b->pool, xq_arm);
    xq_port_lowering lowering = {.b = b, .references = apr_hash_make(b->pool)};

    root->arms = xq_list_new(b->pool);
    *port = (xq_port){definition, root, xq_list_new(b->pool), lowering.references, false};
    if (!declare_parameters(b, port, values) || !add_items(&lowering, root, definition)) {
        return NULL;
    }
    port->needs_values = lowering.needs_values;
    return port;
}
