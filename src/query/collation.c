/* Choosing the collation under which texts meet. */
#include "query/collation.h"

#include "base/text.h"
#include "query/compare.h"
#include "query/node.h"

#include <apr_strings.h>

static const char database_default[] = "pg_catalog.\"default\"";
static const char bytes[] = "pg_catalog.\"C\"";

static xq_collation of_column(const xq_column *column)
{
    return (xq_collation){column->collation, column->lenient};
}

xq_collation xq_collation_of(const xq_expr *expr)
{
    return expr->kind == XQ_EXPR_COLUMN ? of_column(expr->column) : expr->collation;
}

bool xq_collation_is(xq_collation one, xq_collation other)
{
    return one.sql && other.sql ? strcmp(one.sql, other.sql) == 0 : one.sql == other.sql;
}

xq_collation xq_passed_collation(const xq_expr *expr)
{
    xq_collation collation = xq_collation_of(expr);

    return collation.sql == database_default ? (xq_collation){0} : collation;
}

static const xq_expr *under(xq_binder *b, const xq_expr *text, xq_collation collation)
{
    xq_buffer sql = xq_buffer_make(b->pool);
    xq_expr *collated;

    xq_put(&sql, "($1 COLLATE ");
    for (const char *at = collation.sql; *at; at++) {
        xq_put_if(&sql, *at == '$', "$");
        xq_put_char(&sql, *at);
    }
    xq_put_char(&sql, ')');
    collated = xq_sql(b, text->type, xq_buffer_text(&sql), XQ_LIST(b->pool, text));
    if (collated) {
        collated->collation = collation;
    }
    return collated;
}

static bool is_text(const xq_expr *value)
{
    return value && xq_type_is_collatable(value->type);
}

static bool knows_letters(const xq_binder *b, xq_collation collation)
{
    return xq_index_of_text(b->catalog->schema->ascii_collations,
                            collation.sql ? collation.sql : database_default)
           < 0;
}

static bool suits(const xq_binder *b, const xq_expr *text, xq_collation met, xq_collation_need need)
{
    xq_collation own = xq_collation_of(text);

    if (own.sql && !xq_collation_is(own, met)) {
        return false;
    }
    switch (need) {
    case XQ_ANY_COLLATION:
        return true;
    case XQ_SHARED_COLLATION:
        return own.sql || !met.lenient || text->kind == XQ_EXPR_NULL || text->kind == XQ_EXPR_LITERAL;
    case XQ_EXACT_COLLATION:
        return !own.lenient;
    case XQ_LETTERS_COLLATION:
        return !own.lenient && knows_letters(b, own);
    case XQ_DEFAULT_COLLATION:
        return !own.sql;
    default:
        return false;
    }
}

static bool all_suit(const xq_binder *b, const xq_list *values, xq_collation_need need)
{
    xq_collation met = {0};

    XQ_EACH (const xq_expr, value, values) {
        met = !met.sql && is_text(value) ? xq_collation_of(value) : met;
    }
    XQ_EACH (const xq_expr, value, values) {
        if (is_text(value) && !suits(b, value, met, need)) {
            return false;
        }
    }
    return true;
}

void xq_collate_all(xq_binder *b, xq_list *values, xq_collation_need need)
{
    xq_collation chosen = {need == XQ_BYTES_COLLATION ? bytes : database_default, false};

    if (all_suit(b, values, need)) {
        return;
    }
    if (need == XQ_LETTERS_COLLATION && !knows_letters(b, chosen) && b->catalog->schema->unicode_collation) {
        chosen.sql = b->catalog->schema->unicode_collation;
    }
    XQ_EACH (const xq_expr, value, values) {
        const char *own = is_text(value) ? xq_collation_of(value).sql : chosen.sql;

        if ((own ? own : database_default) != chosen.sql) {
            xq_set(values, value_index, under(b, value, chosen));
        }
    }
}

const xq_expr *xq_collate(xq_binder *b, const xq_expr *value, xq_collation_need need)
{
    xq_list *values = XQ_LIST(b->pool, value);

    xq_collate_all(b, values, need);
    return xq_at(values, 0);
}

/* All deterministic collations agree on equality, so between two of them the target's index decides. */
static xq_collation of_link(const xq_link *link, int index)
{
    const xq_column *origin = xq_at(link->origin_columns, index);
    const xq_column *target = xq_at(link->target_columns, index);

    return of_column(!link->is_first && (origin->lenient || target->lenient) ? origin : target);
}

const char *xq_link_collation(const xq_link *link, int index)
{
    const xq_column *origin = xq_at(link->origin_columns, index);
    const xq_column *target = xq_at(link->target_columns, index);
    xq_collation wanted = of_link(link, index);

    /* Any other collation prevails over the default by itself. */
    if (xq_collation_is(of_column(origin), of_column(target))
        || (wanted.sql && (!origin->collation || !target->collation)) || !xq_type_is_collatable(origin->type)
        || !xq_type_is_collatable(target->type)) {
        return NULL;
    }
    return wanted.sql ? wanted.sql : database_default;
}

const xq_expr *xq_link_equals(xq_binder *b, const xq_link *link, int index, const xq_expr *target,
                              const xq_expr *origin)
{
    xq_collation collation = {xq_link_collation(link, index), of_link(link, index).lenient};

    if (!target || !origin) {
        return NULL;
    }
    return xq_sql(b, &xq_type_boolean, xq_comparison_sql(b, "=", target->type, origin->type),
                  XQ_LIST(b->pool, target, collation.sql ? under(b, origin, collation) : origin));
}

const xq_expr *xq_as_referenced(xq_binder *b, const xq_expr *holder, const xq_column *referenced)
{
    xq_collation wanted = of_column(referenced);

    if (!is_text(holder) || xq_collation_is(xq_collation_of(holder), wanted)
        || (!wanted.lenient && !xq_collation_of(holder).lenient)) {
        return holder;
    }
    wanted.sql = wanted.sql ? wanted.sql : database_default;
    return under(b, holder, wanted);
}
