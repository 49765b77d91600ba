/* The stages of an aggregation, which outline.h describes, put together. */
#include "lang/tql/outline.h"

#include "render/render.h"

xq_sink *xq_tql_aggregate(xq_rows *rows, const xq_tql *tql, const xq_tql_output *output,
                          const xq_field **root)
{
    apr_pool_t *pool = rows->b->pool;
    xq_level *outline = xq_tql_outline(rows, tql->aggregates, output->max_rows);

    if (!outline || !(*root = xq_tql_strands(rows, outline, output->base))) {
        return NULL;
    }
    return xq_tql_results(rows->b, outline, (*root)->item, output->max_rows,
                          output->csv ? xq_tql_leaves(pool, output->output)
                                      : xq_render_json(pool, output->output));
}
