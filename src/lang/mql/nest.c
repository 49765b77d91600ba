/* Turning matches into fields: lists, limits, counts, indexes, uniqueness and `optional`. */
#include "lang/mql/internal.h"

#include "query/function/function.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/select.h"

#include <apr_strings.h>

const xq_expr *xq_mql_row_count(xq_binder *b, apr_int64_t count)
{
    /* The numbers that the module chooses are constants, which a prepared statement's plan can rely on. */
    return count == 1 || count == XQ_MQL_DEFAULT_LIMIT
               ? xq_integer(b, count)
               : xq_literal(b, &xq_type_int8, apr_psprintf(b->pool, "%" APR_INT64_T_FMT, count));
}

const xq_expr *xq_mql_count(xq_binder *b, const xq_mql_match *match, const xq_select *select)
{
    const xq_expr *count =
        match->directives.returns_count || xq_count(match->counts) > 0 ? xq_count_of(b, select) : NULL;

    XQ_EACH (xq_field, field, match->counts) {
        field->expr = count;
    }
    return count;
}

xq_field *xq_mql_nothing(apr_pool_t *pool, bool is_list)
{
    return is_list ? xq_field_new(pool, XQ_FIELD_TUPLE, NULL)
                   : xq_field_constant(pool, NULL, XQ_VALUE_NULL, NULL);
}

/* One item, in brackets if `is_list`. */
static xq_field *only(apr_pool_t *pool, xq_field *item, bool is_list)
{
    xq_field *list = is_list ? xq_mql_nothing(pool, true) : NULL;

    return list && xq_field_add(list, item) ? list : item;
}

xq_field *xq_mql_count_field(apr_pool_t *pool, const xq_expr *count, bool is_list)
{
    return only(pool, xq_field_value(pool, NULL, count), is_list);
}

typedef struct {
    const xq_mql_lowering *l;
    const xq_mql_path *path;
} uniqueness;

static xq_verdict check_uniqueness(const xq_field *field, xq_value *count, xq_buffer *scratch,
                                   xq_error *error)
{
    const uniqueness *of = field->data;
    apr_int64_t matches = apr_atoi64(count->text);

    (void)scratch;
    (void)error;
    if (matches <= 1) {
        return XQ_KEEP;
    }
    if (of->l->options.on_several) {
        of->l->options.on_several(of->l->options.context, matches);
        return XQ_KEEP;
    }
    xq_mql_fail_unique(of->l->m, of->path, matches);
    return XQ_STOP;
}

xq_field *xq_mql_list(xq_mql_lowering *l, const xq_mql_path *path, const xq_mql_match *match,
                      xq_select *select, bool is_list)
{
    apr_pool_t *pool = l->b->pool;
    apr_int64_t limit = match->at_most_one || (!is_list && l->options.soft) ? 1 : match->directives.limit;
    xq_field *list = xq_field_list(pool, NULL, select, match->item);

    select->limit = xq_mql_row_count(l->b, limit);
    list->single = !is_list;
    if (!is_list && limit > 1) {
        list->hook = check_uniqueness;
        list->data = apr_pmemdup(pool, &(uniqueness){l, path}, sizeof(uniqueness));
    }
    l->may_refuse |= list->hook != NULL;
    return list;
}

/* The rows of a limited select, with their places in identity order for `index`. */
static bool number(xq_binder *b, xq_field *list, const xq_mql_match *match, const xq_mql_object *object)
{
    xq_select *numbered = xq_select_new(b->pool);
    const xq_expr *identity = xq_mql_identity(b, object);
    xq_list *order = xq_list_new(b->pool);

    if (identity && !xq_order_by(b, order, identity, false, XQ_NULLS_HIGH)) {
        return false;
    }
    xq_from_selects(b, numbered, XQ_LIST(b->pool, list->select));
    numbered->order = list->select->order;
    list->select = numbered;
    match->index->expr = XQ_CALL(b, "subtract", xq_place_in(b, order), xq_integer(b, 1));
    return true;
}

/* `holds` is whether the match's clause has a match. */
static void constrain(xq_binder *b, xq_mql_match *parent, xq_mql_presence presence, const xq_expr *holds)
{
    if (presence != XQ_MQL_OPTIONAL) {
        xq_push(parent->conditions, presence == XQ_MQL_REQUIRED ? holds : xq_not(b, xq_definite(b, holds)));
    }
}

static bool gives_nothing(const xq_mql_directives *directives)
{
    return directives->presence == XQ_MQL_FORBIDDEN || (directives->limit == 0 && !directives->returns_count);
}

static xq_field *nest_select(xq_mql_lowering *l, const xq_mql_path *path, const xq_mql_reach *reach,
                             const xq_mql_match *match, xq_select *select, bool is_list, xq_mql_term *term)
{
    xq_binder *b = l->b;
    xq_field *list;

    term->count = xq_mql_count(b, match, select);
    term->first = select = xq_select_copy(b->pool, select);
    if (!xq_mql_order(b, select, match, &reach->object)) {
        return NULL;
    }
    if (gives_nothing(&match->directives)) {
        return xq_mql_nothing(b->pool, is_list);
    }
    if (match->directives.returns_count) {
        return xq_mql_count_field(b->pool, term->count, is_list);
    }
    list = xq_mql_list(l, path, match, select, is_list);
    return !match->index || number(b, list, match, &reach->object) ? list : NULL;
}

xq_field *xq_mql_nest(xq_mql_lowering *l, const xq_mql_path *path, const xq_mql_reach *reach,
                      xq_mql_match *match, bool is_list, xq_mql_match *parent, xq_mql_term *term)
{
    xq_binder *b = l->b;
    const xq_mql_directives *directives = &match->directives;
    const xq_expr *holds = xq_all(b, match->conditions);
    bool is_sure = directives->presence == XQ_MQL_REQUIRED;
    xq_select *select = reach->select;

    match->at_most_one |= reach->unique;
    if (select) {
        if (!xq_where(b, select, holds)) {
            return NULL;
        }
        constrain(b, parent, directives->presence, xq_exists(b, select));
        return nest_select(l, path, reach, match, select, is_list, term);
    }
    if (!(holds = xq_and(b, reach->exists, holds))) {
        return NULL;
    }
    constrain(b, parent, directives->presence, holds);
    is_sure |= holds == xq_boolean(true);
    if (directives->returns_count || xq_count(match->counts) > 0 || match->index || (is_list && !is_sure)) {
        select = xq_select_new(b->pool);
        xq_where(b, select, holds);
        return nest_select(l, path, reach, match, select, is_list, term);
    }
    term->guard = is_sure ? NULL : holds;
    if (gives_nothing(directives)) {
        return xq_mql_nothing(b->pool, is_list);
    }
    if (!is_sure) {
        match->item->expr = holds;
    }
    return only(b->pool, match->item, is_list);
}
