/* A request to the collections. */
#include "lang/rest/resource.h"

#include "base/text.h"
#include "lang/entity/fault.h"
#include "lang/entity/item.h"
#include "lang/odata/expression.h"
#include "lang/odata/shape.h"
#include "lang/odata/syntax.h"
#include "lang/rest/envelope.h"
#include "lang/rest/options.h"
#include "lang/tql/tql.h"
#include "query/compare.h"
#include "query/literal.h"
#include "query/select.h"
#include "render/render.h"

#include <apr_cstr.h>

/* A request while it is being bound. */
typedef struct {
    xq_binder *b;
    const xq_rest_request *request;
    apr_int64_t max_rows;
    xq_output *output;
    xq_rest_options options;
    xq_rows *rows;
    xq_rest_answer *answer;
} job;

static const xq_expr *only_row(const job *j)
{
    return ((const xq_entity *)xq_at(j->rows->entities, 0))->row;
}

/* Parse an option, if it is given, and make it the one that errors are in. */
static const xq_node *parse(job *j, const xq_context *option, xq_odata_rule rule)
{
    xq_rest_enter(j->b, option);
    return option && !xq_failed(j->b->error) ? xq_odata_parse(j->b->pool, option->text, rule, j->b->error)
                                             : NULL;
}

/* The record of each row. */
static const xq_field *item_field(job *j)
{
    xq_odata_shaping shaping = {.base = j->request->base,
                                .flat = j->options.csv,
                                .expand_option = j->options.expand,
                                .select_option = j->options.select};

    if (j->options.csv && j->options.expand) {
        return xq_invalid_option(j->b->error, "$expand does not apply to CSV");
    }
    shaping.expand = parse(j, j->options.expand, XQ_ODATA_EXPAND);
    shaping.select = parse(j, j->options.select, XQ_ODATA_SELECT);
    return xq_failed(j->b->error) ? NULL : xq_odata_shape(j->rows, &shaping);
}

static bool render(job *j, const xq_field *root)
{
    static const xq_grid_options csv = {.format = XQ_GRID_CSV, .quote_empty_text = true};

    j->answer->query.root = root;
    j->answer->sink = j->options.csv ? xq_render_grid(j->b->pool, j->output, root, &csv, j->b->error)
                                     : xq_render_json(j->b->pool, j->output);
    return true;
}

static bool not_found(xq_error *error, const char *identity)
{
    xq_error_clear(error);
    return xq_fail(error, XQ_ERR_NOT_FOUND, "no row has the identity %s", identity);
}

static xq_verdict require_row(const xq_field *field, xq_value *count, xq_buffer *scratch, xq_error *error)
{
    (void)scratch;
    return *count->text != '0' || not_found(error, field->data) ? XQ_KEEP : XQ_STOP;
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
    return render(j, root);
}

/* Under XQueryMaxRows a page shrinks only where its envelope says so, or where no size was asked for. */
static int page_size(const job *j, bool has_links)
{
    int top = j->options.top >= 0 ? j->options.top : XQ_PAGE_SIZE;

    if (j->max_rows <= 0 || top <= j->max_rows) {
        return top;
    }
    if (!has_links && j->options.top >= 0) {
        xq_error_set_detail(j->b->error, XQ_ERR_INPUT, XQ_INVALID_OPTION,
                            "$top may be at most %d here (XQueryMaxRows)", (int)j->max_rows);
    }
    return (int)j->max_rows;
}

static bool prepare_page(job *j, const xq_tql *tql)
{
    xq_binder *b = j->b;
    bool has_links = j->options.counted && !j->options.csv;
    xq_page page = {j->request->sent_url, j->request->sent_query, j->options.skip, page_size(j, has_links)};
    const xq_expr *total = has_links ? xq_rows_count(j->rows) : NULL;
    xq_list *order = xq_list_new(b->pool);
    const xq_node *orderby;
    const xq_field *items;

    xq_rest_enter(b, j->options.tql);
    if (xq_failed(b->error) || !xq_tql_order(j->rows, tql, order)) {
        return false;
    }
    if ((orderby = parse(j, j->options.orderby, XQ_ODATA_ORDERBY))) {
        apr_array_clear(order);
        xq_odata_order(b, only_row(j), orderby, order);
    }
    if (xq_failed(b->error) || !(items = xq_field_list(b->pool, "Items", j->rows->select, item_field(j)))) {
        return false;
    }
    xq_rows_page(j->rows, order, page.skip, page.top);
    return render(j, j->options.csv ? items : xq_envelope(b->pool, &page, total, items));
}

static bool prepare_aggregation(job *j, const xq_tql *tql)
{
    xq_tql_output output = {j->output, j->options.csv, j->request->base, j->max_rows};

    xq_rest_enter(j->b, j->options.tql);
    j->answer->is_aggregation = true;
    j->answer->sink = xq_tql_aggregate(j->rows, tql, &output, &j->answer->query.root);
    return j->answer->sink != NULL;
}

static bool prepare_query(job *j)
{
    xq_binder *b = j->b;
    const xq_node *filter;
    xq_tql tql = {0};

    xq_rest_enter(b, j->options.tql);
    if (j->options.tql
        && !(xq_tql_parse(b->pool, j->options.tql->text, &tql, b->error) && xq_tql_narrow(j->rows, &tql))) {
        return false;
    }
    xq_rows_gather(j->rows);
    if ((filter = parse(j, j->options.filter, XQ_ODATA_FILTER))) {
        xq_where(b, j->rows->select, xq_odata_condition(b, only_row(j), filter));
    }
    if (xq_failed(b->error)) {
        return false;
    }
    return tql.aggregates ? prepare_aggregation(j, &tql) : prepare_page(j, &tql);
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
    xq_resource resource = xq_count(segments) > 1 ? XQ_RESOURCE_ITEM : XQ_RESOURCE_COLLECTION;
    const xq_table *table = NULL;

    if (xq_count(segments) == 1 && apr_cstr_casecmp(name, "search") == 0) {
        resource = XQ_RESOURCE_SEARCH;
    }
    else if (!name || xq_is_reserved_segment(name)) {
        return xq_fail(j->b->error, XQ_ERR_UNKNOWN_TABLE, "the path names no entity");
    }
    else if (!(table = xq_bind_table(j->b, name, XQ_LOOSELY))) {
        return false;
    }
    if (!xq_rest_options_read(&j->options, resource, j->request->query, j->b->error)) {
        return false;
    }
    j->answer->content_type = j->options.csv ? "text/csv; charset=utf-8" : "application/json";
    j->rows = xq_rows_of(j->b, table);
    return resource == XQ_RESOURCE_ITEM ? prepare_item(j, identity_in(j->b->pool, segments))
                                        : prepare_query(j);
}

const xq_rest_answer *xq_rest_prepare(xq_binder *b, const xq_rest_request *request, apr_int64_t max_rows,
                                      xq_output *output)
{
    job j = {b, request, max_rows, output, .answer = XQ_NEW(b->pool, xq_rest_answer)};

    j.answer->query.style = XQ_STYLE_REST;
    if (prepare(&j)) {
        return j.answer;
    }
    xq_rest_blame(b);
    return NULL;
}

bool xq_rest_run(xq_engine *engine, const xq_rest_answer *answer)
{
    apr_int64_t max_rows = engine->max_rows;
    bool ran;

    /* An aggregation's rows are not the items of one list, so its sink applies the limit. */
    engine->max_rows = answer->is_aggregation ? 0 : max_rows;
    ran = xq_run(engine, &answer->query, answer->sink);
    engine->max_rows = max_rows;
    /* PostgreSQL has refused a value that is in no option, and so is part of the identity. */
    if (!ran && answer->identity && engine->error->kind == XQ_ERR_VALUE
        && xq_count(engine->error->trail) == 0) {
        return not_found(engine->error, answer->identity);
    }
    return ran;
}
