/* Choosing the columns and links that an entity shows. */
#include "lang/port/internal.h"

#include "base/text.h"
#include "query/row.h"

#include <apr_strings.h>

/* A field that the entity could show. */
typedef struct {
    const char *name;
    const xq_column *column;
    const xq_link *link;
    bool is_default;
    bool is_chosen;
} candidate;

static bool is_taken(const xq_list *candidates, const char *name)
{
    XQ_EACH (const candidate, other, candidates) {
        if (strcmp(other->name, name) == 0) {
            return true;
        }
    }
    return false;
}

static void add_candidate(xq_list *candidates, const char *name, const xq_column *column, const xq_link *link,
                          bool is_default)
{
    if (name && !is_taken(candidates, name)) {
        xq_push(candidates, apr_pmemdup(candidates->pool, &(candidate){name, column, link, is_default, false},
                                        sizeof(candidate)));
    }
}

/* Whether `link` is a forward one whose last column, in the table's order, is `column`. */
static bool ends_at(const xq_link *link, const xq_column *column)
{
    bool ends = link->forward && xq_index_of(link->origin_columns, column) >= 0;

    XQ_EACH (const xq_column, other, link->origin_columns) {
        ends =
            ends && xq_index_of(column->table->columns, other) <= xq_index_of(column->table->columns, column);
    }
    return ends;
}

/* A field has its link's own name even if other links share that, as none of them can be a field. */
static const char *field_name(const xq_link *link)
{
    return xq_name_word(
        &link->names[link->holds[XQ_DECLARED_NAME] == XQ_HELD ? XQ_DECLARED_NAME : XQ_OWN_NAME]);
}

static void add_column(const xq_binder *b, xq_list *candidates, const xq_column *column)
{
    const xq_table *table = column->table;
    xq_member member;
    bool is_replaced = false;

    XQ_EACH (const xq_link, link, table->links) {
        if (!link->extra && link->target->identity && xq_count(link->origin_columns) == 1
            && ends_at(link, column) && column->name.label) {
            add_candidate(candidates, field_name(link), NULL, link, true);
            add_candidate(candidates,
                          link->holds[XQ_SECOND_NAME] == XQ_HELD ? link->names[XQ_SECOND_NAME].label : NULL,
                          NULL, link, false);
            is_replaced = true;
        }
    }
    add_candidate(candidates, column->name.label, column, NULL, !is_replaced);
    if (!column->name.label && xq_port_find_member(b, table, column->name.exact, &member)
        && member.column == column) {
        add_candidate(candidates, column->name.exact, column, NULL, false);
    }
    XQ_EACH (const xq_link, link, table->links) {
        if (xq_count(link->origin_columns) > 1 && xq_link_usual_name(link) && ends_at(link, column)) {
            add_candidate(candidates, xq_link_usual_name(link)->label, NULL, link,
                          link->target->identity != NULL);
        }
    }
}

/* The remaining names of links, which only `select` brings in. */
static void add_other_names(xq_list *candidates, const xq_table *table)
{
    XQ_EACH (const xq_link, link, table->links) {
        for (int i = 0; link->forward && link->target->identity && i < XQ_LINK_NAMES; i++) {
            add_candidate(candidates, link->holds[i] == XQ_NOT_HELD ? NULL : link->names[i].label, NULL, link,
                          false);
        }
    }
}

static void refuse_unknown(xq_binder *b, const xq_table *table, const xq_list *candidates, const char *name)
{
    const char *sharers = xq_port_name_sharers(b, table, name);
    xq_list *known = xq_list_new(b->pool);

    XQ_EACH (const candidate, field, candidates) {
        xq_push(known, field->name);
    }
    xq_error_set_detail(b->error, XQ_ERR_DEFINITION, "Got unknown field", "%s",
                        sharers ? sharers : xq_port_suggest(b->pool, name, known));
}

static bool choose(xq_binder *b, const xq_table *table, const xq_list *candidates, const xq_list *choices,
                   bool is_chosen)
{
    XQ_EACH (const xq_port_choice, choice, choices) {
        const char *spelling = choice->text;
        bool is_pattern = strchr(spelling, '*');
        const char *name =
            is_pattern || is_taken(candidates, spelling) ? spelling : xq_name_label(b->pool, spelling);
        const candidate *named = NULL;

        XQ_EACH (candidate, field, candidates) {
            if (is_pattern
                    ? field->is_default && xq_wildcard_match(name, field->name)
                    : strcmp(field->column && !field->column->name.label ? spelling : name, field->name)
                          == 0) {
                field->is_chosen = is_chosen;
                named = field;
            }
        }
        if (!is_pattern && !named && !(table->identity && strcmp(name, "id") == 0)) {
            refuse_unknown(b, table, candidates, name);
            return xq_yaml_locate(b->error, choice->line);
        }
        /* Leaving a link out by its other name must not leave it showing under its own. */
        XQ_EACH (candidate, field, candidates) {
            field->is_chosen &=
                is_chosen || is_pattern || !named || !named->link || field->link != named->link;
        }
    }
    return true;
}

bool xq_port_select_fields(xq_binder *b, xq_arm *entity)
{
    static const xq_port_choice all = {"*", 0};
    const xq_table *table = entity->expr->type->table;
    const xq_link *back = entity->link && !entity->link->forward ? entity->link->reverse : NULL;
    const xq_port_item *item = entity->item;
    xq_list *candidates = xq_list_new(b->pool);

    XQ_EACH (const xq_column, column, table->columns) {
        add_column(b, candidates, column);
    }
    add_other_names(candidates, table);
    if (!choose(b, table, candidates, item->select ? item->select : XQ_LIST(b->pool, &all), true)
        || !choose(b, table, candidates, item->deselect, false)) {
        return false;
    }
    XQ_EACH (const candidate, field, candidates) {
        xq_arm *arm;

        if (!field->is_chosen || (back && field->link == back)
            || (table->identity && strcmp(field->name, "id") == 0)) {
            continue;
        }
        arm = XQ_NEW(b->pool, xq_arm);
        *arm = (xq_arm){.kind = field->link ? XQ_ARM_LINK : XQ_ARM_COLUMN,
                        .name = field->name,
                        .parent = entity,
                        .column = field->column,
                        .link = field->link};
        arm->header = xq_name_title(b->pool, field->link ? field_name(field->link) : field->name, " ");
        arm->expr = field->link ? xq_follow(b, entity->expr, field->link)
                                : xq_column_of(b, entity->expr, field->column);
        xq_push(entity->arms, arm);
    }
    return true;
}
