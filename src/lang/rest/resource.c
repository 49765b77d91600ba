/* A request to the collections. */
#include "lang/rest/rest.h"

#include "base/text.h"
#include "lang/entity/entity.h"
#include "lang/odata/odata.h"
#include "lang/rest/internal.h"
#include "lang/tql/tql.h"
#include "query/compare.h"
#include "query/literal.h"
#include "query/select.h"

#include <apr_cstr.h>
#include <apr_strings.h>

/* A request while it is being bound. */
typedef struct xq_rest_job {
    xq_binder *b;
    const xq_rest_request *request;
    xq_output *output;
    xq_rest_options options;
    xq_rows *rows;
    xq_rest_answer *answer;
    /* Of a page. */
    xq_tql tql;
    xq_rest_paging *paging;
    xq_rest_survey *survey; /* of a search whose query is made only once it has been surveyed */
} job;

static const xq_expr *only_row(const job *j)
{
    return ((const xq_entity *)xq_at(j->rows->entities, 0))->row;
}

/* Parse an option, if it is given, and make it the one that errors are in. */
static const xq_node *parse(job *j, const xq_context *option, xq_odata_rule rule)
{
    xq_entity_enter(j->b, option);
    return option && !xq_failed(j->b->error) ? xq_odata_parse(j->b->pool, option->text, rule, j->b->error)
                                             : NULL;
}

/* The record of each row. */
static const xq_field *item_field(job *j)
{
    xq_odata_shaping shaping = {.base = j->request->base,
                                .flat = j->options.format->is_table,
                                .expand_option = j->options.expand,
                                .select_option = j->options.select};

    if (shaping.flat && j->options.expand
        && (j->rows->is_search || !j->options.format->options.has_unique_headers)) {
        return xq_invalid_option(j->b->error,
                                 "$expand does not apply to CSV or .xlsx; ask for JSON or NDJSON%s",
                                 j->rows->is_search ? "" : ", or for csv;headers=unique");
    }
    shaping.expand = parse(j, j->options.expand, XQ_ODATA_EXPAND);
    shaping.select = parse(j, j->options.select, XQ_ODATA_SELECT);
    return xq_failed(j->b->error) ? NULL : xq_odata_shape(j->rows, &shaping);
}

static bool render(job *j, const xq_field *root, const xq_field *rows)
{
    j->answer->query.root = root;
    j->answer->query.rows = rows;
    j->answer->sink =
        xq_render(j->options.format, &j->answer->query, j->output, xq_at(j->request->segments, 0));
    return j->answer->sink != NULL;
}

static bool not_found(xq_error *error, const char *identity)
{
    xq_error_clear(error);
    return xq_fail(error, XQ_ERR_NOT_FOUND, "no row has the identity %s", identity);
}

static xq_verdict require_row(const xq_field *field, xq_value *count, xq_buffer *scratch, xq_error *error)
{
    (void)scratch;
    if (*count->text == '0') {
        not_found(error, field->data);
        return XQ_STOP;
    }
    return XQ_KEEP;
}

static bool prepare_item(job *j, const char *identity)
{
    xq_binder *b = j->b;
    const xq_expr *row = only_row(j);
    const xq_expr *wanted = xq_read_literal(b, row->type, identity);
    xq_field *root;

    xq_rows_gather(j->rows);
    if (!xq_where(b, j->rows->select, xq_compare(b, XQ_EQ, row, wanted))) {
        return not_found(b->error, identity);
    }
    if (!xq_break_ties(b, j->rows->select->order, row, false)
        || !(root = xq_field_list(b->pool, NULL, j->rows->select, item_field(j)))) {
        return false;
    }
    root->single = true;
    root->hook = require_row;
    root->data = (void *)(j->answer->identity = identity);
    return render(j, root, root);
}

/* A quoted name or a column's number, as SQL takes them, would be a constant here, and sort nothing. */
static bool check_keys(xq_binder *b, const xq_node *keys)
{
    XQ_EACH (const xq_node, key, keys->children) {
        const xq_node *value = xq_child(key, 0);

        if (value->kind == XQ_NODE_STRING || value->kind == XQ_NODE_NUMBER) {
            return xq_entity_at(b, value->offset,
                                xq_fail(b->error, XQ_ERR_TYPE,
                                        "a constant sorts nothing; write a field's name, without quotes"));
        }
    }
    return true;
}

/* As a list of xq_order. */
static xq_list *page_order(job *j)
{
    xq_binder *b = j->b;
    xq_list *order = xq_list_new(b->pool);
    const xq_node *orderby;

    xq_entity_enter(b, j->options.tql);
    if (xq_failed(b->error) || !xq_tql_order(j->rows, &j->tql, order)) {
        return NULL;
    }
    if ((orderby = parse(j, j->options.orderby, XQ_ODATA_ORDERBY)) && check_keys(b, orderby)) {
        apr_array_clear(order);
        xq_odata_order(b, only_row(j), orderby, order);
    }
    return xq_failed(b->error) ? NULL : order;
}

/* The page starts after `skip` of the gathered rows. */
static bool finish_page(job *j, const xq_list *order, apr_int64_t skip)
{
    /* A table has no envelope, and shows this name only to tell headings apart. */
    const char *name = j->options.format->is_table ? xq_at(j->request->segments, 0) : "Items";
    xq_field *items = order ? xq_field_list(j->b->pool, name, j->rows->select, item_field(j)) : NULL;

    return items && xq_rest_paginate(j->paging, order, items, skip)
           && render(j, xq_rest_envelope(j->paging, items), items);
}

static bool prepare_page(job *j)
{
    const xq_list *order;

    if (j->rows->is_search && j->options.orderby) {
        return xq_invalid_option(
            j->b->error, "$orderby does not apply to a search, but for its groups; write ORDER BY in tql");
    }
    j->answer->paged = j;
    j->paging = xq_rest_paging_of(j->rows, &j->options, j->request);
    order = j->paging ? page_order(j) : NULL;
    if (order && (j->survey = xq_rest_survey_of(j->rows, order, &j->paging->reach))) {
        /* A mistake in $select or $expand is reported before any query runs. */
        return item_field(j) && !xq_failed(j->b->error);
    }
    return finish_page(j, order, j->options.skip);
}

static bool finish_search(xq_engine *engine, job *j)
{
    apr_int64_t skip;

    if (!xq_rest_survey_run(engine, j->survey, &skip)) {
        return false;
    }
    if (finish_page(j, page_order(j), skip)) {
        return true;
    }
    xq_entity_blame(j->b);
    return false;
}

static bool prepare_aggregation(job *j)
{
    xq_tql_output output = {j->output,          j->options.format, j->request->base,
                            j->options.orderby, j->options.skip,   j->options.top};

    if (j->options.has_cursors) {
        return xq_invalid_option(j->b->error, "$cursor does not apply to an aggregation");
    }
    xq_entity_enter(j->b, j->options.tql);
    j->answer->sink = xq_tql_aggregate(j->rows, &j->tql, &output, &j->answer->query);
    return j->answer->sink != NULL;
}

static bool prepare_query(job *j)
{
    xq_binder *b = j->b;
    const xq_node *filter;

    xq_entity_enter(b, j->options.tql);
    if (j->options.tql
        && !(xq_tql_parse(b->pool, j->options.tql->text, &j->tql, b->error)
             && xq_tql_narrow(j->rows, &j->tql))) {
        return false;
    }
    xq_rows_gather(j->rows);
    if ((filter = parse(j, j->options.filter, XQ_ODATA_FILTER))) {
        xq_where(b, j->rows->select, xq_odata_condition(b, only_row(j), filter));
    }
    if (xq_failed(b->error)) {
        return false;
    }
    return j->tql.aggregates ? prepare_aggregation(j) : prepare_page(j);
}

static bool prepare_index(job *j)
{
    if (j->options.format->gives_rows) {
        return xq_invalid_option(j->b->error, "the list of the collections is only in JSON");
    }
    j->answer->query.root = xq_rest_index(j->b, j->request->base);
    j->answer->sink = xq_render(j->options.format, &j->answer->query, j->output, "collections");
    return j->answer->sink != NULL;
}

/* An identity may hold slashes, which a proxy on the way may have decoded. */
static const char *identity_in(apr_pool_t *pool, const xq_list *segments)
{
    xq_list *rest = xq_list_new(pool);

    for (int i = 1; i < xq_count(segments); i++) {
        xq_push(rest, xq_at(segments, i));
    }
    return xq_join(pool, rest, "/");
}

static bool prepare(job *j)
{
    const xq_list *segments = j->request->segments;
    const char *name = xq_count(segments) > 0 ? xq_at(segments, 0) : NULL;
    xq_rest_resource resource = xq_count(segments) > 1 ? XQ_RESOURCE_ITEM : XQ_RESOURCE_COLLECTION;
    const xq_table *table = NULL;

    if (!name) {
        resource = XQ_RESOURCE_INDEX;
    }
    else if (xq_count(segments) == 1 && apr_cstr_casecmp(name, XQ_SEARCH_SEGMENT) == 0) {
        resource = XQ_RESOURCE_SEARCH;
    }
    else if (xq_is_reserved_segment(name)) {
        return xq_fail(j->b->error, XQ_ERR_UNKNOWN_TABLE, "the path names no entity");
    }
    else if (!(table = xq_bind_table(j->b, name, XQ_LOOSELY))) {
        return false;
    }
    if (!xq_rest_options_read(j->b, &j->options, resource, table, j->request->query)) {
        return false;
    }
    j->answer->format = j->options.format;
    if (resource == XQ_RESOURCE_INDEX) {
        return prepare_index(j);
    }
    j->rows = xq_rows_of(j->b, table);
    return resource == XQ_RESOURCE_ITEM ? prepare_item(j, identity_in(j->b->pool, segments))
                                        : prepare_query(j);
}

const xq_rest_answer *xq_rest_prepare(xq_binder *b, const xq_rest_request *request, xq_output *output)
{
    job *j = XQ_NEW(b->pool, job);

    *j = (job){b, apr_pmemdup(b->pool, request, sizeof *request), output,
               .answer = XQ_NEW(b->pool, xq_rest_answer)};
    j->answer->query = (xq_query){.style = &xq_entity_style, .cap = b->cap};
    b->wording = &xq_entity_wording;
    if (prepare(j)) {
        return j->answer;
    }
    xq_entity_blame(b);
    return NULL;
}

static bool run_page(xq_engine *engine, job *j)
{
    if (!xq_rest_paging_open(engine, j->paging, j->output) || (j->survey && !finish_search(engine, j))
        || !xq_run(engine, &j->answer->query, j->answer->sink)) {
        return false;
    }
    xq_rest_paging_close(engine, j->paging);
    return true;
}

bool xq_rest_run(xq_engine *engine, const xq_rest_answer *answer)
{
    bool ran = answer->paged ? run_page(engine, answer->paged) : xq_run(engine, &answer->query, answer->sink);

    /* PostgreSQL has refused a value that is in no option, and so is part of the identity. */
    if (!ran && answer->identity && engine->error->kind == XQ_ERR_VALUE
        && xq_count(engine->error->trail) == 0) {
        return not_found(engine->error, answer->identity);
    }
    return ran;
}
