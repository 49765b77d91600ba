/* The names that an expression defines with :where or define(), and references to the port's parameters. */
#include "lang/port/expression.h"

#include "base/text.h"
#include "query/row.h"

#include <apr_strings.h>

bool xq_port_add_definition(xq_binder *b, const xq_port_definition **list, xq_port_definition definition)
{
    definition.earlier = *list;
    definition.count = *list ? (*list)->count + 1 : 1;
    if (definition.count > XQ_MAX_NESTING) {
        return xq_fail(b->error, XQ_ERR_DEFINITION, "An expression may define at most %d names",
                       XQ_MAX_NESTING);
    }
    *list = apr_pmemdup(b->pool, &definition, sizeof definition);
    return true;
}

const xq_port_definition *xq_port_find_definition(const xq_port_definition *list, const char *name)
{
    while (list && strcmp(list->name, name) != 0) {
        list = list->earlier;
    }
    return list;
}

/* A plural row stays in the flow that reached it. Any other value is taken from where its path has led. */
static bool lower_referent(xq_port_definition *reference)
{
    xq_port_term *term = &reference->term;

    if (!xq_port_walk(reference->scope, reference->node, term)) {
        return false;
    }
    if (term->value || term->selector || !term->scope.row) {
        term->value = xq_port_term_value(reference->scope, term, false);
        return term->value != NULL;
    }
    return true;
}

bool xq_port_define(xq_port_scope *scope, const xq_node *assignment)
{
    xq_binder *b = scope->lowering->b;
    const xq_node *name = xq_htsql_is_infix(assignment, ":=") ? xq_child(assignment, 0) : NULL;
    xq_port_definition definition = {.scope = *scope};

    if (!name || (name->kind != XQ_NODE_NAME && name->kind != XQ_HTSQL_REFERENCE)) {
        return xq_port_refuse(b, "Expected an HTSQL expression of the form",
                              "<name> := <expression> or $<name> := <expression>");
    }
    definition.name = xq_name_label(b->pool, name->text);
    definition.node = xq_child(assignment, 1);
    if (definition.node->kind == XQ_HTSQL_MARK) {
        definition.node = xq_child(definition.node, 0);
    }
    if (name->kind == XQ_NODE_NAME) {
        definition.kind = XQ_DEFINED_ATTRIBUTE;
        return xq_port_add_definition(b, &scope->attributes, definition);
    }
    definition.kind = XQ_DEFINED_REFERENCE;
    return lower_referent(&definition) && xq_port_add_definition(b, &scope->references, definition);
}

bool xq_port_count_node(xq_port_lowering *lowering)
{
    lowering->expanded += lowering->height > 0;
    if (lowering->expanded > XQ_MAX_EXPANDED || lowering->height > XQ_MAX_HEIGHT) {
        return xq_fail(lowering->b->error, XQ_ERR_DEFINITION,
                       "Written out, defined names may come to at most %d operations, and %d in a chain",
                       XQ_MAX_EXPANDED, XQ_MAX_HEIGHT);
    }
    return true;
}

bool xq_port_expand(xq_port_scope scope, const xq_port_definition *definition, xq_port_term *result)
{
    xq_port_scope inside = scope;
    bool has_led;

    inside.references = definition->scope.references;
    inside.attributes = definition->scope.attributes;
    scope.lowering->height += definition->node->height;
    has_led = definition->kind == XQ_DEFINED_COMPLEMENT ? xq_port_complement(scope, definition, result)
                                                        : xq_port_walk(inside, definition->node, result);
    scope.lowering->height -= definition->node->height;
    result->scope.references = scope.references;
    return has_led;
}

/* Add what the singular steps from `start` to `step` have not yet given to a flow. */
static void add_pending(xq_select *select, const xq_port_path_step *start, const xq_port_path_step *step)
{
    if (step != start && step->own) {
        add_pending(select, start, step->from.step);
        apr_array_cat(select->sources, step->own->sources);
        apr_array_cat(select->filters, step->own->filters);
    }
}

/* A row that a sub-query reads, such as top(x), is read again wherever the reference is used. */
static bool walk_to_referent(xq_port_scope scope, const xq_node *node, const xq_port_definition *reference,
                             xq_port_term *result)
{
    xq_binder *b = scope.lowering->b;
    const xq_expr *row = reference->term.scope.row;
    xq_port_path_step *step = xq_port_step_new(scope, node);

    step->row = scope.via ? xq_guard(b, row, xq_row_exists(b, scope.via)) : row;
    step->attributes = NULL;
    step->is_singular = true;
    add_pending(step->own, reference->scope.step, reference->term.scope.step);
    if (xq_count(step->own->sources) > 0) {
        return xq_port_take_step(step, node->text, result);
    }
    result->scope.row = step->row;
    result->scope.attributes = NULL;
    return true;
}

static bool refuse_reference(xq_port_scope scope, const char *name)
{
    xq_binder *b = scope.lowering->b;
    xq_list *known = xq_list_new(b->pool);

    for (const xq_port_definition *defined = scope.references; defined; defined = defined->earlier) {
        xq_push(known, apr_pstrcat(b->pool, "$", defined->name, NULL));
    }
    for (apr_hash_index_t *at = apr_hash_first(b->pool, scope.lowering->references); at;
         at = apr_hash_next(at)) {
        xq_push(known, apr_pstrcat(b->pool, "$", (const char *)apr_hash_this_key(at), NULL));
    }
    return xq_port_refuse(b, "Found unknown reference",
                          xq_port_suggest(b->pool, apr_pstrcat(b->pool, "$", name, NULL), known));
}

bool xq_port_walk_reference(xq_port_scope scope, const xq_node *node, xq_port_term *result)
{
    const xq_port_definition *reference = xq_port_find_definition(scope.references, node->text);

    *result = (xq_port_term){.scope = scope};
    if (reference && !reference->term.value) {
        return walk_to_referent(scope, node, reference, result);
    }
    result->scope.row = NULL;
    result->value = reference ? reference->term.value
                              : apr_hash_get(scope.lowering->references, node->text, APR_HASH_KEY_STRING);
    return result->value || refuse_reference(scope, node->text);
}
