/* Asking the database one question while a request is being lowered. */
#include "engine/engine.h"

#include "query/select.h"

typedef struct {
    xq_sink sink;
    bool has_row;
} row_finder;

static bool note_row(xq_sink *sink, const char *name, const xq_field *field, const xq_value *value)
{
    (void)name;
    (void)field;
    (void)value;
    ((row_finder *)sink)->has_row = true;
    return true;
}

bool xq_has_rows(xq_engine *engine, xq_binder *b, xq_select *select, const xq_expr *value)
{
    static const xq_style style = {.before_time = 'T', .utc = "Z"};
    row_finder finder = {{xq_sink_skip_open, xq_sink_skip_close, note_row, NULL}, false};
    xq_engine unexplained = *engine;
    xq_query query = {.root = xq_field_list(b->pool, NULL, select, xq_field_value(b->pool, NULL, value)),
                      .style = &style};

    unexplained.explanation = NULL;
    xq_slice(b, select, 0, 1);
    return xq_run(&unexplained, &query, &finder.sink) && finder.has_row;
}
