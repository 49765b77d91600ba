/*
 * Setting a row's links. A link is stored in columns, and several links may share one, as each of a tenant's
 * tables shares `tenant_id`. Setting one link could then move another, so such a write is checked first.
 */
#include "write/internal.h"

#include "base/text.h"
#include "query/compare.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/row.h"
#include "query/select.h"

#include <apr_strings.h>

/* A look that comes before the change, and gives back whether each of its conditions holds. */
typedef struct {
    const xq_edit *edit;
    xq_binder *b;
    xq_change *look;
    const xq_expr *stored; /* the row as it is; NULL for an insert */
    xq_change *after;      /* only for its assignments, which are the edit's in terms of the look's sources */
    xq_list *complaints;   /* of xq_context: the message and the detail for each condition */
} link_check;

const xq_expr *xq_from_identity(xq_binder *b, xq_change *change, const xq_expr *identity)
{
    const xq_expr *row = xq_from_own_rows(b, change->select, identity->type->table);

    xq_where(b, change->select, xq_has_identity(b, row, identity));
    return row;
}

/* Whether a write must keep a link whole. One that is only discovered may not refuse what SQL allows. */
static bool is_binding(const xq_link *link)
{
    return link->forward && (link->enforced || link->basis == XQ_BY_DIRECTIVE);
}

static const xq_aim *aim_of(const xq_edit *edit, const xq_link *link)
{
    XQ_EACH (const xq_aim, aim, edit->aims) {
        if (aim->link == link) {
            return aim;
        }
    }
    return NULL;
}

/* Whether a column also holds a link other than `link`, and one that the edit does not clear. */
static bool is_needed(const xq_edit *edit, const xq_link *link, const xq_column *column)
{
    XQ_EACH (const xq_link, other, link->origin->links) {
        if (is_binding(other) && other != link && xq_index_of(edit->cleared, other) < 0
            && xq_index_of(other->origin_columns, column) >= 0) {
            return true;
        }
    }
    return false;
}

/* One null is enough for no link. So spare the columns that cannot be null and, if possible, other links'
 * too. */
static void clear_link(xq_binder *b, const xq_edit *edit, xq_change *change, const xq_link *link)
{
    bool has_own = false;

    XQ_EACH (const xq_column, column, link->origin_columns) {
        has_own |= !column->not_null && !is_needed(edit, link, column);
    }
    XQ_EACH (const xq_column, column, link->origin_columns) {
        if (link->total || (!column->not_null && !(has_own && is_needed(edit, link, column)))) {
            xq_assign(b, change, column, xq_null(b, column->type));
        }
    }
}

static void require(link_check *c, const xq_expr *condition, const char *message, const char *detail)
{
    xq_give_back(c->b, c->look, xq_definite(c->b, condition));
    xq_push(c->complaints, apr_pmemdup(c->b->pool, &(xq_context){message, detail}, sizeof(xq_context)));
}

static void require_agreement(link_check *c, const xq_expr *condition, const char *one, const char *other,
                              const xq_column *column)
{
    require(c, condition, "Got fields that disagree",
            apr_psprintf(c->b->pool, "%s and %s share the column %s", one, other, column->name.exact));
}

/* The first of the edit's aims that sets a column, or NULL. */
static const xq_aim *aim_at(const xq_edit *edit, const xq_column *column)
{
    XQ_EACH (const xq_aim, aim, edit->aims) {
        if (xq_index_of(aim->link->origin_columns, column) >= 0) {
            return aim;
        }
    }
    return NULL;
}

static void check_aim(link_check *c, const xq_aim *aim)
{
    xq_binder *b = c->b;
    const xq_expr *target = xq_from_identity(b, c->look, aim->identity);

    XQ_EACH (const xq_column, column, aim->link->origin_columns) {
        const xq_column *referenced = xq_at(aim->link->target_columns, column_index);
        const xq_expr *value = xq_cast(b, xq_column_of(b, target, referenced), column->type);
        const xq_aim *first = aim_at(c->edit, column);

        if (!referenced->not_null) {
            require(c, xq_is_not_null(b, value), "Unable to resolve a link",
                    apr_psprintf(b->pool, "%s refers to %s, which is null in that row", aim->name,
                                 referenced->name.exact));
        }
        if (first != aim && !column->generated) {
            require_agreement(c, xq_same(b, xq_assigned(c->after->assignments, column), value), first->name,
                              aim->name, column);
        }
        xq_assign(b, c->after, column, value);
    }
}

/* A column that is given beside its link gives way if it says nothing new: it is as stored, or an insert's
 * null. */
static void check_column(link_check *c, const xq_given *given)
{
    const xq_column *column = given->input->column;
    const xq_aim *aim = aim_at(c->edit, column);
    const xq_expr *before = c->stored ? xq_column_of(c->b, c->stored, column) : xq_null(c->b, column->type);

    if (aim && !column->generated) {
        const xq_expr *value = c->edit->record->target->set->dialect->value_of(c->b, given);
        require_agreement(c,
                          xq_or(c->b, xq_same(c->b, xq_assigned(c->after->assignments, column), value),
                                xq_same(c->b, before, value)),
                          given->input->name, aim->name, column);
    }
}

static bool is_given(const xq_edit *edit, const xq_column *column)
{
    XQ_EACH (const xq_given, given, edit->columns) {
        if (given->input->column == column) {
            return true;
        }
    }
    return false;
}

/*
 * A link that the edit leaves alone must lead where it did, or nowhere both before and after. One that the
 * record does not mention may move if the edit sets all its columns: a project's tenant follows from the
 * project.
 */
static void check_bystander(link_check *c, const xq_link *link)
{
    xq_binder *b = c->b;
    xq_list *same = xq_list_new(b->pool);
    xq_list *null_before = xq_list_new(b->pool);
    xq_list *null_after = xq_list_new(b->pool);
    const xq_column *shared = NULL;
    bool is_implied = xq_index_of(c->edit->kept, link) < 0;

    XQ_EACH (const xq_column, column, link->origin_columns) {
        const xq_expr *before = xq_column_of(b, c->stored, column);
        const xq_expr *after = xq_assigned(c->after->assignments, column);

        shared = after ? column : shared;
        is_implied &= after || is_given(c->edit, column);
        xq_push(same, after ? xq_same(b, before, after) : xq_boolean(true));
        xq_push(null_before, xq_is_null(b, before));
        xq_push(null_after, xq_is_null(b, after ? after : before));
    }
    if (shared && !is_implied) {
        const xq_aim *aim = aim_at(c->edit, shared);

        require_agreement(
            c, xq_or(b, xq_all(b, same), xq_and(b, xq_any(b, null_before), xq_any(b, null_after))),
            aim ? aim->name : "a link that is cleared", xq_name_word(xq_link_name(link)), shared);
    }
}

static bool judge(void *item, const xq_list *rows)
{
    const link_check *c = item;
    const xq_context *place = &c->edit->record->place;
    xq_error *error = c->b->error;

    /* With no row, the change that follows finds none either, and says so. */
    XQ_EACH (const char, holds, xq_count(rows) > 0 ? xq_at(rows, 0) : NULL) {
        const xq_context *complaint = xq_at(c->complaints, holds_index);

        if (!xq_text_is(holds, "t")) {
            xq_error_set_detail(error, XQ_ERR_INPUT, complaint->heading, "%s", complaint->text);
            xq_error_within(error, place->heading, place->text);
            return false;
        }
    }
    return true;
}

/* Most links have no column that could be at fault, and need no check. */
bool xq_link_is_doubtful(const xq_edit *edit, const xq_link *link)
{
    XQ_EACH (const xq_column, column, link->origin_columns) {
        if (!((const xq_column *)xq_at(link->target_columns, column_index))->not_null
            || is_given(edit, column) || is_needed(edit, link, column)) {
            return true;
        }
    }
    return false;
}

static bool needs_check(const xq_edit *edit)
{
    bool needed = false;

    XQ_EACH (const xq_aim, aim, edit->aims) {
        needed |= xq_link_is_doubtful(edit, aim->link);
    }
    XQ_EACH (const xq_link, link, edit->cleared) {
        needed |= xq_link_is_doubtful(edit, link);
    }
    return needed;
}

static void queue_check(const xq_edit *edit)
{
    const xq_record *record = edit->record;
    xq_batch *batch = record->target->set->batch;
    xq_binder *b = &batch->b;
    link_check *c = XQ_NEW(b->pool, link_check);

    *c = (link_check){apr_pmemdup(b->pool, edit, sizeof *edit), b,
                      xq_change_new(b, XQ_LOOK, NULL),          NULL,
                      xq_change_new(b, XQ_LOOK, NULL),          xq_list_new(b->pool)};
    if (record->id) {
        c->stored = xq_from_table(b, c->look->select, record->target->table);
        xq_where(b, c->look->select, xq_is_row_of(b, c->stored, record));
    }
    XQ_EACH (const xq_link, link, edit->cleared) {
        clear_link(b, edit, c->after, link);
    }
    XQ_EACH (const xq_aim, aim, edit->aims) {
        check_aim(c, aim);
    }
    XQ_EACH (const xq_given, given, edit->columns) {
        check_column(c, given);
    }
    XQ_EACH (const xq_link, link, c->stored ? record->target->table->links : NULL) {
        if (is_binding(link) && !aim_of(edit, link) && xq_index_of(edit->cleared, link) < 0) {
            check_bystander(c, link);
        }
    }
    if (xq_count(c->complaints) > 0) {
        c->look->context = &record->place;
        xq_batch_add(batch, c->look, judge, c);
    }
}

void xq_check_edit(const xq_edit *edit)
{
    if (needs_check(edit)) {
        queue_check(edit);
    }
}

/* Where several fields share a column, a link that is set wins over a column, and that over a link that is
 * cleared. */
void xq_apply_edit(const xq_edit *edit, xq_change *change)
{
    xq_binder *b = &edit->record->target->set->batch->b;

    XQ_EACH (const xq_link, link, edit->cleared) {
        clear_link(b, edit, change, link);
    }
    XQ_EACH (const xq_given, given, edit->columns) {
        xq_assign(b, change, given->input->column, xq_value_to_store(b, edit->record, given));
    }
    /* If a link's row is not there, the change does nothing. */
    XQ_EACH (const xq_aim, aim, edit->aims) {
        const xq_expr *target = xq_from_identity(b, change, aim->identity);

        XQ_EACH (const xq_column, column, aim->link->origin_columns) {
            xq_assign(b, change, column,
                      xq_column_of(b, target, xq_at(aim->link->target_columns, column_index)));
        }
    }
}
