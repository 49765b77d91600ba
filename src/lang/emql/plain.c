/* The plain MQL queries that an extended one comes to. */
#include "lang/emql/internal.h"

#include <apr_strings.h>

typedef enum {
    TO_SHOW,
    TO_CHECK,
    TO_READ
} purpose;

static const char *private_key(apr_pool_t *pool, const char *prefix, const char *property)
{
    return apr_pstrcat(pool, prefix, ":", property, NULL);
}

const char *xq_emql_plain_guid_key(apr_pool_t *pool, const xq_emql_clause *clause)
{
    return private_key(pool, clause->prefix, "guid");
}

/* With its type given first, neither a key that is gone nor one that `pre` adds can change it. */
static xq_json *typed_root(apr_pool_t *pool, const xq_emql_clause *clause)
{
    xq_json *object = xq_json_new(pool, XQ_JSON_OBJECT, NULL);

    if (clause->type->family != XQ_MQL_OBJECTS) {
        xq_json_set(object, private_key(pool, clause->prefix, "type"),
                    xq_json_new(pool, XQ_JSON_STRING, clause->type->id));
    }
    return object;
}

static void add_sort(apr_pool_t *pool, xq_json *object, const xq_emql_clause *clause, purpose use)
{
    const xq_list *keys = use == TO_CHECK ? clause->checked_keys : clause->directives.sort;
    int count = use == TO_CHECK ? xq_count(keys) : clause->plain_keys;
    xq_list *texts = xq_list_new(pool);

    for (int i = 0; i < count; i++) {
        const xq_mql_sort_key *key = xq_at(keys, i);

        xq_push(texts, apr_pstrcat(pool, key->descending ? "-" : "", key->path, NULL));
    }
    if (count > 0) {
        xq_json_set(object, "sort", xq_json_strings(pool, texts));
    }
}

static void add_insertions(apr_pool_t *pool, xq_json *object, const xq_emql_occurrence *occurrence,
                           purpose use)
{
    if (use == TO_SHOW) {
        xq_json_set(object, private_key(pool, occurrence->prefix, "guid"), &xq_json_null);
    }
    XQ_EACH (const char, key, occurrence->inserted->keys) {
        xq_json_set(object, key, xq_at(occurrence->inserted->items, key_index));
    }
}

/* `count` is the limit to read with. */
static const xq_json *make_plain(apr_pool_t *pool, const xq_emql_clause *clause, purpose use,
                                 apr_int64_t count)
{
    xq_json *object =
        clause->parent || use == TO_SHOW ? xq_json_new(pool, XQ_JSON_OBJECT, NULL) : typed_root(pool, clause);

    XQ_EACH (const xq_emql_part, part, clause->parts) {
        if (part->kind == XQ_PART_OCCURRENCE) {
            add_insertions(pool, object, part->occurrence, use);
        }
        else if (part->kind == XQ_PART_CLAUSE) {
            /* One candidate more than a page tells whether there is another page. */
            xq_json_set(object, part->key,
                        make_plain(pool, part->clause, use, part->clause->paging.pagesize + 1));
        }
        else if (strcmp(part->key, "sort") == 0 && xq_emql_sorts_survivors(clause)) {
            add_sort(pool, object, clause, use);
        }
        else if (part->kind == XQ_PART_PLAIN) {
            xq_json_set(object, part->key, part->side);
        }
    }
    if (use != TO_SHOW) {
        xq_json_set(object, xq_emql_plain_guid_key(pool, clause), &xq_json_null);
    }
    if (use == TO_READ) {
        xq_json_set(object, "limit", xq_json_integer(pool, count));
    }
    /* Only its survivors are forbidden. */
    if (use == TO_READ && clause->directives.presence == XQ_MQL_FORBIDDEN) {
        xq_json_set(object, "optional", xq_json_new(pool, XQ_JSON_BOOLEAN, "true"));
    }
    return clause->is_list || use == TO_READ ? xq_json_array(pool, XQ_LIST(pool, object)) : object;
}

const xq_json *xq_emql_plain_shown(apr_pool_t *pool, const xq_emql_clause *root)
{
    return make_plain(pool, root, TO_SHOW, 0);
}

bool xq_emql_plain_check(const xq_emql_plan *plan)
{
    const xq_json *query = make_plain(plan->m->binder->pool, plan->root, TO_CHECK, 0);

    return xq_mql_prepare(plan->m, query, &(xq_mql_options){0}) != NULL;
}

const xq_json *xq_emql_plain_page(apr_pool_t *pool, const xq_emql_clause *root, apr_int64_t count)
{
    return make_plain(pool, root, TO_READ, count);
}

const xq_json *xq_emql_plain_crawl(apr_pool_t *pool, const xq_emql_clause *clause, const xq_list *guids,
                                   apr_int64_t count)
{
    xq_json *parent = typed_root(pool, clause->parent);

    xq_json_set(parent, xq_emql_plain_guid_key(pool, clause->parent), &xq_json_null);
    xq_json_set(parent, private_key(pool, clause->parent->prefix, "guid|="), xq_json_strings(pool, guids));
    /* Rows of an inheritance tree can share a guid, so their number is no bound. */
    xq_json_set(parent, "limit", xq_json_integer(pool, APR_INT32_MAX));
    xq_json_set(parent, clause->path->key, make_plain(pool, clause, TO_READ, count));
    return xq_json_array(pool, XQ_LIST(pool, parent));
}
