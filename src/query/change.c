/* Making the statements of a write. */
#include "query/change.h"

#include "base/json.h"
#include "query/collation.h"
#include "query/compare.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/node.h"
#include "query/row.h"
#include "query/select.h"

#include <apr_strings.h>

xq_change *xq_change_new(xq_binder *b, xq_action action, const xq_table *table)
{
    xq_change *change = XQ_NEW(b->pool, xq_change);

    change->action = action;
    change->select = xq_select_new(b->pool);
    change->row = xq_from_table(b, change->select, table);
    change->assignments = xq_list_new(b->pool);
    change->results = xq_list_new(b->pool);
    return change;
}

bool xq_assign(xq_binder *b, xq_change *change, const xq_column *column, const xq_expr *value)
{
    if (!value || column->generated) {
        return value != NULL;
    }
    XQ_EACH (xq_assignment, earlier, change->assignments) {
        if (earlier->column == column) {
            earlier->value = value;
            return true;
        }
    }
    xq_push(change->assignments,
            apr_pmemdup(b->pool, &(xq_assignment){column, value}, sizeof(xq_assignment)));
    return true;
}

static const xq_list *printed(xq_binder *b, const xq_expr *value)
{
    xq_list *texts = value && value->type->kind == XQ_ROW
                         ? xq_list_copy(b->pool, xq_identity_leaves(b, value))
                         : XQ_LIST(b->pool, value);

    XQ_EACH (const xq_expr, leaf, texts) {
        xq_set(texts, leaf_index, xq_text_form(b, leaf));
    }
    return texts;
}

bool xq_give_back(xq_binder *b, xq_change *change, const xq_expr *value)
{
    apr_array_cat(change->results, printed(b, value));
    return !xq_failed(b->error);
}

/* One expression for each part of an identity: a leaf, or the identity of a link's target. */
static const xq_list *parts_of(xq_binder *b, const xq_expr *identity)
{
    xq_list *parts = xq_list_new(b->pool);
    int used = 0;

    XQ_EACH (const xq_identity_part, part, identity->type->table->identity) {
        int count = part->link ? xq_count(part->link->target->leaves) : 1;
        const xq_list *leaves =
            xq_list_from(b->pool, (const void *const *)identity->args->elts + used, count);

        xq_push(parts, part->link ? xq_row_identified_by(b, part->link->target, leaves) : xq_at(leaves, 0));
        used += count;
    }
    return parts;
}

/* A column of the row with that identity. It is looked up unless the identity itself holds it. */
static const xq_expr *column_for(xq_binder *b, const xq_expr *identity, const xq_column *column)
{
    const xq_table *table = identity->type->table;
    xq_select *select;
    const xq_expr *row;

    XQ_EACH (const xq_identity_part, part, table->identity) {
        if (part->column == column) {
            return xq_at(parts_of(b, identity), part_index);
        }
    }
    select = xq_select_new(b->pool);
    row = xq_from_own_rows(b, select, table);
    return xq_where(b, select, xq_has_identity(b, row, identity))
               ? xq_scalar(b, select, xq_column_of(b, row, column))
               : NULL;
}

/* Whether `holder`, column number `index` of a link, agrees with the target that has that identity. */
static const xq_expr *refers_to(xq_binder *b, const xq_expr *holder, const xq_link *link, int index,
                                const xq_expr *identity)
{
    const xq_column *referenced = xq_at(link->target_columns, index);

    return xq_compare(b, XQ_EQ, xq_as_referenced(b, holder, referenced), column_for(b, identity, referenced));
}

const xq_expr *xq_has_identity(xq_binder *b, const xq_expr *row, const xq_expr *identity)
{
    const xq_list *parts;
    xq_list *conditions;

    if (!row || !identity) {
        return NULL;
    }
    parts = parts_of(b, identity);
    conditions = xq_list_new(b->pool);
    XQ_EACH (const xq_identity_part, part, row->type->table->identity) {
        const xq_list *columns = part->link ? part->link->origin_columns : XQ_LIST(b->pool, part->column);
        const xq_expr *given = xq_at(parts, part_index);

        XQ_EACH (const xq_column, column, columns) {
            const xq_expr *own = xq_column_of(b, row, column);

            xq_push(conditions, part->link ? refers_to(b, own, part->link, column_index, given)
                                           : xq_compare(b, XQ_EQ, own, given));
        }
    }
    return xq_all(b, conditions);
}

static bool are_own_columns(const xq_list *leaves, const xq_expr *row)
{
    XQ_EACH (const xq_expr, leaf, leaves) {
        if (xq_at(leaf->args, 0) != row) {
            return false;
        }
    }
    return true;
}

const xq_expr *xq_own_identity(xq_binder *b, const xq_expr *row)
{
    xq_list *leaves = xq_list_new(b->pool);

    XQ_EACH (const xq_identity_part, part, row->type->table->identity) {
        const xq_list *more = part->link ? xq_identity_leaves(b, xq_follow(b, row, part->link))
                                         : XQ_LIST(b->pool, xq_column_of(b, row, part->column));

        if (!are_own_columns(more, row)) {
            xq_select *select = xq_select_new(b->pool);

            more = xq_identity_leaves(b, xq_scalar(b, select, xq_from_link(b, select, row, part->link)));
        }
        apr_array_cat(leaves, more);
    }
    return xq_row_identified_by(b, row->type->table, leaves);
}

/* The identities travel as one jsonb tree with a level for each leaf, in which a key is a binary search. */
const xq_expr *xq_is_among(xq_binder *b, const xq_expr *row, const xq_list *columns)
{
    xq_json *tree = xq_json_new(b->pool, XQ_JSON_OBJECT, NULL);
    xq_list *args;

    for (int i = 0; i < xq_count(xq_at(columns, 0)); i++) {
        xq_json *level = tree;

        XQ_EACH (const xq_list, labels, columns) {
            const char *label = xq_at(labels, i);

            if (!xq_json_get(level, label)) {
                xq_json_set(level, label, xq_json_new(b->pool, XQ_JSON_OBJECT, NULL));
            }
            level = xq_json_get(level, label);
        }
    }
    args = XQ_LIST(b->pool, xq_literal(b, &xq_type_jsonb, xq_json_text(b->pool, tree)));
    apr_array_cat(args, printed(b, row));
    return xq_sql(
        b, &xq_type_boolean,
        apr_psprintf(b->pool, "($1 #> ARRAY[%s] IS NOT NULL)", xq_sql_arguments(b, 2, xq_count(args))), args);
}

/* PostgreSQL 13 has no infinite decimals, and refuses their names. There NaN is given again. */
static const xq_expr *infinite(xq_binder *b, const xq_type *type, const char *name)
{
    if (type->kind != XQ_DECIMAL) {
        return xq_literal(b, type, name);
    }
    return xq_sql(
        b, type,
        "(CASE WHEN current_setting('server_version_num')::int4 < 140000 THEN 'NaN' ELSE $1 END)::numeric",
        XQ_LIST(b->pool, xq_literal(b, &xq_type_text, name)));
}

const xq_list *xq_non_finite(xq_binder *b, const xq_type *type)
{
    return XQ_LIST(b->pool, xq_literal(b, type, "NaN"), infinite(b, type, "Infinity"),
                   infinite(b, type, "-Infinity"));
}

const xq_expr *xq_array_as_shown(xq_binder *b, const xq_expr *array)
{
    const xq_type *type = array->type;
    const xq_list *unshown = type->element->kind == XQ_DECIMAL || type->element->kind == XQ_FLOAT
                                 ? xq_non_finite(b, type->element)
                                 : NULL;

    XQ_EACH (const xq_expr, value, unshown) {
        array = xq_sql(b, type, "array_replace($1, $2, NULL)", XQ_LIST(b->pool, array, value));
    }
    return xq_sql(b, type, "($1)[:]", XQ_LIST(b->pool, array));
}
