/* Sorting a query's keys into those that are plain MQL and those that are the driver's. */
#include "lang/emql/internal.h"

#include "base/text.h"

#include <apr_strings.h>

static const xq_emql_clause *read_clause(xq_emql_plan *plan, const xq_emql_clause *parent,
                                         const xq_mql_path *path, const xq_mql_type *type,
                                         const xq_json *side);

static void add_part(xq_emql_clause *clause, xq_emql_part part)
{
    xq_push(clause->parts, apr_pmemdup(clause->parts->pool, &part, sizeof part));
}

static bool add_result_count(xq_mql *m, xq_emql_clause *clause, const xq_mql_path *path, const xq_json *side,
                             bool in_return)
{
    add_part(clause, (xq_emql_part){XQ_PART_RESULT_COUNT, XQ_RESULT_COUNT, .in_return = in_return});
    return side->kind == XQ_JSON_NULL
           || xq_mql_fail(m, XQ_MQL_PARSE, path, "The '" XQ_RESULT_COUNT "' directive must be null");
}

/* Whether `return` has this value only in Extended MQL. */
static bool is_reducing(const xq_json *side)
{
    if (side->kind == XQ_JSON_STRING) {
        return strcmp(side->text, "count") != 0 && strcmp(side->text, "estimate-count") != 0;
    }
    return xq_count(side->keys) > 0;
}

static xq_json *split_items(apr_pool_t *pool, const char *text)
{
    const xq_list *keys = xq_split(pool, text, ',');
    xq_json *items = xq_json_new(pool, XQ_JSON_OBJECT, NULL);

    XQ_EACH (const char, key, keys) {
        xq_json_set(items, xq_trim(pool, key), &xq_json_null);
    }
    return items;
}

static bool read_return(xq_emql_plan *plan, xq_emql_clause *clause, const xq_mql_path *path,
                        const xq_json *side)
{
    xq_mql *m = plan->m;
    const xq_json *items = side->keys ? side : split_items(m->binder->pool, side->text);

    clause->reduces = true;
    XQ_EACH (const char, key, items->keys) {
        const xq_mql_path *at = side->keys ? xq_mql_path_to(m->binder->pool, path, key) : path;
        const xq_json *value = xq_at(items->items, key_index);
        const xq_emql_occurrence *occurrence;

        if (strcmp(key, XQ_RESULT_COUNT) == 0) {
            add_result_count(m, clause, at, value, true);
        }
        else if (!(occurrence = xq_emql_add_occurrence(plan, clause, at, key, value, true))
                 || !occurrence->extension->phases[XQ_REDUCE]) {
            xq_mql_error(
                m, XQ_MQL_PARSE, at,
                "'%s' has no reduce phase: 'return' currently only supports a count, or " XQ_RESULT_COUNT
                " and properties that have one",
                key);
        }
        if (xq_failed(m->error)) {
            return false;
        }
    }
    return true;
}

/* Whether `text` is a column or link, with no operator. */
static bool find_property(const xq_mql *m, const xq_emql_clause *clause, const char *text,
                          xq_mql_property *property)
{
    xq_mql_key key;

    return xq_mql_parse_key(m->binder->pool, text, &key) && key.comparison == XQ_MQL_NO_OPERATOR
           && xq_mql_find_property(m, clause->type, &key, property);
}

/* Add a key to the clause's parts. A failure is only recorded. */
static void read_key(xq_emql_plan *plan, xq_emql_clause *clause, const char *key, const xq_json *side)
{
    xq_mql *m = plan->m;
    const xq_mql_path *path = xq_mql_path_to(m->binder->pool, clause->path, key);
    const xq_emql_clause *inner = NULL;
    xq_mql_property property;

    if (strcmp(key, XQ_RESULT_COUNT) == 0) {
        add_result_count(m, clause, path, side, false);
        return;
    }
    if (strcmp(key, "return") == 0 && is_reducing(side)) {
        read_return(plan, clause, path, side);
        return;
    }
    if (!xq_mql_is_directive(key) && xq_emql_add_occurrence(plan, clause, path, key, side, false)) {
        return;
    }
    if (xq_emql_object_of(side) && find_property(m, clause, key, &property)) {
        xq_mql_settle_property(m, &property, side);
        inner = property.target ? read_clause(plan, clause, path, property.target, side) : NULL;
    }
    clause->reads_again |= inner && (inner->reads_again || inner->paging.crawl > 1);
    add_part(clause,
             (xq_emql_part){inner ? XQ_PART_CLAUSE : XQ_PART_PLAIN, key, .side = side, .clause = inner});
}

static bool is_plain(const xq_emql_clause *clause)
{
    XQ_EACH (const xq_emql_part, part, clause->parts) {
        if (part->kind != XQ_PART_PLAIN) {
            return false;
        }
    }
    return true;
}

/* As in MQL, a root that is paged gets pages that XQueryMaxRows allows, where any other list is refused. */
static void fit_to_cap(const xq_emql_plan *plan, xq_emql_clause *root)
{
    if (root->is_list && !root->reduces && (plan->envelope->options.paged || root->paging.wants_cursor)) {
        root->directives.limit = xq_within_cap(plan->m->binder, root->directives.limit);
    }
}

/* NULL for a clause that is plain throughout, and on failure. */
static const xq_emql_clause *read_clause(xq_emql_plan *plan, const xq_emql_clause *parent,
                                         const xq_mql_path *path, const xq_mql_type *type,
                                         const xq_json *side)
{
    xq_mql *m = plan->m;
    xq_emql_clause *clause = XQ_NEW(m->binder->pool, xq_emql_clause);
    const xq_json *cursor = NULL;
    xq_mql_property column;

    *clause = (xq_emql_clause){parent,
                               path,
                               type,
                               xq_emql_object_of(side),
                               .is_list = side->kind == XQ_JSON_ARRAY,
                               .parts = xq_list_new(m->binder->pool)};
    XQ_EACH (const char, key, clause->json->keys) {
        if (strcmp(key, "cursor") == 0 && !find_property(m, clause, key, &column)) {
            cursor = xq_at(clause->json->items, key_index);
        }
        else {
            read_key(plan, clause, key, xq_at(clause->json->items, key_index));
        }
        if (xq_failed(m->error)) {
            return NULL;
        }
    }
    if (!cursor && is_plain(clause)) {
        return NULL;
    }
    /* Adapters, and reading a sub-clause again, go by guids. */
    if (type->table && !type->table->identity) {
        return xq_mql_fail(m, XQ_MQL_TYPE, path,
                           "%s has no identity, which Extended MQL needs: give it an XQueryKey", type->id);
    }
    clause->prefix = xq_emql_private_prefix(m->binder->pool, clause->json, "emql_0");
    if (!xq_emql_read_extended_directives(m, clause, cursor)) {
        return NULL;
    }
    if (!parent) {
        fit_to_cap(plan, clause);
    }
    return clause;
}

/* MQL's rule, under which a table's qualified extension property counts as any of its columns would. */
static const xq_mql_type *root_type(xq_mql *m, const xq_json *root)
{
    apr_pool_t *pool = m->binder->pool;
    xq_json *stand_ins = xq_json_new(pool, XQ_JSON_OBJECT, NULL);

    XQ_EACH (const char, text, root->keys) {
        const char *shorthand = *text == '/' ? strchr(text, ':') : NULL;
        const char *written = shorthand ? apr_pstrmemdup(pool, text, (apr_size_t)(shorthand - text)) : text;
        xq_mql_property property;
        xq_mql_key key;
        bool is_unknown =
            xq_mql_parse_key(pool, written, &key) && *key.property == '/'
            && !xq_mql_find_property(m, xq_mql_find_type(m, XQ_OBJECT_NAMESPACE), &key, &property);
        const xq_extension *extension = is_unknown ? xq_emql_registry_find(m, NULL, key.property) : NULL;
        const xq_mql_type *type = extension ? xq_mql_find_type(m, extension->space) : NULL;
        const xq_list *names = type && type->table ? xq_mql_property_names(m, type, true) : NULL;

        if (!extension) {
            xq_json_set(stand_ins, text, xq_at(root->items, text_index));
        }
        else if (xq_count(names) > 0) {
            xq_json_set(stand_ins, apr_pstrcat(pool, type->id, "/", xq_at(names, 0), NULL), &xq_json_null);
        }
    }
    return xq_failed(m->error) ? NULL : xq_mql_clause_type(m, NULL, stand_ins);
}

xq_emql_plan *xq_emql_plan_new(xq_mql *m, const xq_mql_envelope *envelope)
{
    xq_emql_plan *plan = XQ_NEW(m->binder->pool, xq_emql_plan);
    const xq_mql_type *type;
    xq_mql_side root;

    *plan = (xq_emql_plan){m, envelope, xq_emql_default_controls(), xq_mql_setting(m, envelope, "api_keys"),
                           .occurrences = xq_list_new(m->binder->pool)};
    if (plan->api_keys && plan->api_keys->kind != XQ_JSON_OBJECT) {
        return xq_mql_fail(m, XQ_MQL_ENVELOPE, NULL, "Invalid api_keys: it takes an object");
    }
    if (!xq_emql_read_envelope_controls(m, envelope, &plan->controls)
        || !xq_mql_parse_root(m, envelope->query, &root) || !(type = root_type(m, root.json))) {
        return NULL;
    }
    plan->root = read_clause(plan, NULL, NULL, type, envelope->query);
    XQ_EACH (const xq_emql_occurrence, occurrence, plan->occurrences) {
        xq_emql_check_adapter(m, occurrence);
    }
    return xq_failed(m->error) ? NULL : plan;
}
