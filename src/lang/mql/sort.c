/* The directive `sort`. */
#include "lang/mql/internal.h"

#include "query/literal.h"
#include "query/logic.h"
#include "query/select.h"

/* One sort key, on its way down through the clauses. */
typedef struct {
    xq_mql_lowering *l;
    const xq_mql_path *path; /* of the directive */
    const char *whole;
    bool is_identity; /* it comes to that of the objects being sorted */
} search;

static const xq_mql_term *term_named(const xq_mql_match *match, const char *key, apr_size_t length)
{
    XQ_EACH (const xq_mql_term, term, match ? match->terms : NULL) {
        if (strncmp(term->key, key, length) == 0 && !term->key[length]) {
            return term;
        }
    }
    return NULL;
}

/* Something of a term's first match, as its parent sees it. */
static const xq_expr *of_first(xq_binder *b, const xq_mql_term *term, const xq_expr *value)
{
    if (term->first) {
        xq_select *first = xq_select_copy(b->pool, term->first);

        first->limit = xq_integer(b, 1);
        return xq_scalar(b, first, value);
    }
    return term->guard ? xq_case(b, XQ_LIST(b->pool, term->guard), XQ_LIST(b->pool, value)) : value;
}

static const xq_expr *locate(search *s, const xq_mql_match *match, const char *keys)
{
    /* A member's key has dots of its own. */
    apr_size_t length = term_named(match, keys, strlen(keys)) ? strlen(keys) : strcspn(keys, ".");
    const xq_mql_term *term = term_named(match, keys, length);
    const char *rest = keys[length] ? keys + length + 1 : NULL;
    const xq_expr *value;

    if (!term) {
        return xq_mql_fail(s->l->m, XQ_MQL_PARSE, s->path, "Unable to locate the sort key '%s' in the clause",
                           s->whole);
    }
    if (rest && term->count && (strcmp(rest, "count") == 0 || strcmp(rest, "estimate-count") == 0)) {
        return term->count;
    }
    if (!rest && !term->value) {
        return xq_mql_fail(s->l->m, XQ_MQL_PARSE, s->path,
                           "Must sort on a single value: ask for '%s' with null", s->whole);
    }
    value = rest ? locate(s, term->clause, rest) : term->value;
    s->is_identity = term->is_identity;
    return of_first(s->l->b, term, value);
}

bool xq_mql_lower_sort(xq_mql_lowering *l, const xq_mql_path *path, xq_mql_match *match)
{
    const xq_mql_path at = {path, "sort"};
    bool is_settled = false;

    match->order = xq_list_new(l->b->pool);
    XQ_EACH (const xq_mql_sort_key, key, match->directives.sort) {
        search s = {l, &at, key->path, false};
        const xq_expr *value = locate(&s, match, key->path);

        if (!value) {
            return false;
        }
        /* The identity leaves no ties, so the keys after it are only checked. */
        if (is_settled || value == xq_boolean(true)) {
            continue;
        }
        is_settled = s.is_identity;
        match->identity_descends = is_settled && key->descending;
        if (!is_settled && !xq_order_by(l->b, match->order, value, key->descending, XQ_NULLS_HIGH)) {
            return false;
        }
    }
    return true;
}

bool xq_mql_order(xq_binder *b, xq_select *select, const xq_mql_match *match, const xq_mql_object *object)
{
    const xq_expr *identity = xq_mql_identity(b, object);

    select->order = xq_list_copy(b->pool, match->order);
    return !identity
           || (xq_order_by(b, select->order, identity, match->identity_descends, XQ_NULLS_HIGH)
               && xq_break_ties(b, select->order, identity, match->identity_descends));
}
