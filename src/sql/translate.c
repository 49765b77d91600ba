/* Giving each outermost field a statement: one that suits the indexes if it can, and else the plain one. */
#include "sql/plan.h"

/* NULL if it fails. A better plan may be a longer statement, and must not be why a query passes a limit. */
static const xq_reading *try_planning(xq_plan *whole, const xq_query *query, const xq_field *field,
                                      bool cuts_early)
{
    const xq_reading *reading;
    apr_pool_t *pool;
    xq_error *error;
    xq_writer writer;

    apr_pool_create(&pool, whole->statements->pool);
    error = xq_error_new(pool);
    writer = xq_writer_make(pool, query->parameters, error);
    writer.plans = true;
    writer.cuts_early = cuts_early;
    reading = xq_write_statement(whole, &writer, query->cap, field);
    if (!xq_failed(error) && !writer.cut_wrongly) {
        return reading;
    }
    apr_pool_destroy(pool);
    return writer.cut_wrongly ? try_planning(whole, query, field, false) : NULL;
}

static const xq_reading *plan_statement(xq_plan *whole, const xq_query *query, const xq_field *field,
                                        xq_error *error)
{
    const xq_reading *reading =
        whole->advice || xq_failed(error) ? NULL : try_planning(whole, query, field, true);

    if (!reading) {
        xq_writer writer = xq_writer_make(whole->statements->pool, query->parameters, error);

        writer.advice = whole->advice;
        reading = xq_write_statement(whole, &writer, query->cap, field);
    }
    xq_push(whole->statements, reading->statement);
    return reading;
}

/* Plan a field that no list holds. */
static const xq_reading *plan_outermost(xq_plan *whole, const xq_query *query, const xq_field *field,
                                        xq_error *error)
{
    xq_reading *reading;

    if (field->expr || field->select) {
        return plan_statement(whole, query, field, error);
    }
    reading = xq_reading_new(whole->statements->pool, field);
    XQ_EACH (const xq_field, part, field->fields) {
        xq_push(reading->parts, plan_outermost(whole, query, part, error));
    }
    return reading;
}

const xq_plan *xq_translate(apr_pool_t *pool, const xq_query *query, xq_error *error)
{
    xq_plan *plan = XQ_NEW(pool, xq_plan);

    plan->statements = xq_list_new(pool);
    plan->root = plan_outermost(plan, query, query->root, error);
    return xq_failed(error) ? NULL : plan;
}

void xq_advise(const xq_query *query, xq_list *advice)
{
    xq_plan plan = {.statements = xq_list_new(advice->pool), .advice = advice};

    plan_outermost(&plan, query, query->root, xq_error_new(advice->pool));
}
