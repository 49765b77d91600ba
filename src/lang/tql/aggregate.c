/* The stages of an aggregation, which README.md describes, put together. */
#include "lang/tql/internal.h"

xq_sink *xq_tql_aggregate(xq_rows *rows, const xq_tql *tql, const xq_tql_output *output, xq_query *query)
{
    xq_binder *b = rows->b;
    xq_tql_level *outline = xq_tql_outline(rows, tql->aggregates);
    xq_sink *answer;

    if (!outline || (output->orderby && !xq_tql_read_order(b, outline, output->orderby))
        || !(query->root = xq_tql_passes(rows, outline, output))) {
        return NULL;
    }
    if (output->format->options.tabulates) {
        query->root = xq_tql_table(b, outline, query->root);
        return query->root ? xq_render(output->format, query, output->output, "Results") : NULL;
    }
    /* The statement's rows are not the items of one list, so the cap is for xq_tql_results to apply. */
    query->cap = 0;
    if (b->cap > 0 && outline->has_children) {
        xq_output_hold(output->output);
    }
    answer = output->format->gives_rows ? xq_tql_leaves(b, output->format, output->output)
                                        : xq_render(output->format, query, output->output, "Results");
    return answer ? xq_tql_results(b, outline, query->root->item, answer) : NULL;
}
