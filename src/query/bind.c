/* Finding names in a catalog. */
#include "query/bind.h"

#include "base/text.h"

#include <apr_cstr.h>
#include <apr_strings.h>

/* A name being looked for, and how closely a candidate must match it. */
typedef struct {
    enum {
        LABEL,
        WORD,
        EXACT,
        LOOSE
    } closeness;
    const char *name;
    const char *loose;
} search;

static bool matches(const search *s, const xq_name *name)
{
    if (s->closeness == LOOSE) {
        return name->exact
               && (strcmp(name->loose, s->loose) == 0 || apr_cstr_casecmp(name->exact, s->name) == 0);
    }
    if (s->closeness == WORD) {
        return xq_text_is(xq_name_word(name), s->name);
    }
    return xq_text_is(s->closeness == LABEL ? name->label : name->exact, s->name);
}

/* The one table that matches. Of namesakes in several schemas, the one that has the bare name counts. */
static const xq_table *only_table(const xq_binder *b, const search *s)
{
    const xq_table *found = NULL;

    XQ_EACH (const xq_table, table, b->catalog->tables) {
        bool is_qualified = table->entity && !xq_text_is(table->entity, table->name.label);

        if (is_qualified
                ? s->closeness == LOOSE && strcmp(xq_name_loose(b->pool, table->entity), s->loose) == 0
                : matches(s, &table->name)) {
            if (found) {
                return NULL;
            }
            found = table;
        }
    }
    return found;
}

const xq_table *xq_find_table(const xq_binder *b, const char *name, xq_matching matching)
{
    const xq_table *table = apr_hash_get(b->catalog->entities, name, APR_HASH_KEY_STRING);

    if (matching != XQ_LOOSELY || (table && strcmp(table->name.exact, name) == 0)) {
        return table;
    }
    table = only_table(b, &(search){EXACT, name, NULL});
    return table ? table : only_table(b, &(search){LOOSE, name, xq_name_loose(b->pool, name)});
}

const xq_table *xq_bind_table(xq_binder *b, const char *name, xq_matching matching)
{
    const xq_table *found = xq_find_table(b, name, matching);

    if (!found && xq_error_set(b->error, XQ_ERR_UNKNOWN_TABLE, "There is no entity '%s'", name)) {
        xq_list *names = xq_list_new(b->pool);

        XQ_EACH (const xq_table, table, b->catalog->tables) {
            if (table->entity) {
                xq_push(names, table->entity);
            }
        }
        b->error->subject = name;
        b->error->suggestion = xq_name_nearest(b->pool, name, names);
    }
    return found;
}

static bool look_for_member(const xq_table *table, const search *s, xq_hold hold, xq_member *member)
{
    int columns = 0;
    int links = 0;
    bool is_shared = false;

    *member = (xq_member){0};
    XQ_EACH (const xq_column, column, table->columns) {
        if (matches(s, &column->name)) {
            member->column = column;
            columns++;
        }
    }
    XQ_EACH (const xq_link, link, table->links) {
        /* Beside a column, only that column's own link counts. */
        if (member->column && (!link->forward || xq_at(link->origin_columns, 0) != member->column)) {
            continue;
        }
        for (int i = 0; i < XQ_LENGTH(link->names) && member->link != link; i++) {
            if (link->holds[i] == hold && matches(s, &link->names[i])) {
                member->link = link;
                member->link_name = &link->names[i];
                member->is_extra = hold == XQ_HELD_EXTRA;
                links++;
            }
            else if (!link->extra && matches(s, &link->names[i])) {
                is_shared = true;
            }
        }
    }
    if (columns > 1 || links > 1 || (is_shared && columns + links == 0)) {
        *member = (xq_member){.ambiguous = true};
    }
    return member->column || member->link;
}

static bool find_held(const xq_binder *b, const xq_table *table, const char *name, xq_matching matching,
                      xq_hold hold, xq_member *member)
{
    if (matching != XQ_LOOSELY) {
        return look_for_member(table, &(search){matching == XQ_BY_WORD ? WORD : LABEL, name, NULL}, hold,
                               member);
    }
    return look_for_member(table, &(search){EXACT, name, NULL}, hold, member)
           || look_for_member(table, &(search){LOOSE, name, xq_name_loose(b->pool, name)}, hold, member);
}

bool xq_find_member(const xq_binder *b, const xq_table *table, const char *name, xq_matching matching,
                    xq_member *member)
{
    xq_member extra;

    if (find_held(b, table, name, matching, XQ_HELD, member) && member->link) {
        return true;
    }
    /* An extra name counts where nothing else has it, or only the link's own column. */
    if (find_held(b, table, name, matching, XQ_HELD_EXTRA, &extra) && extra.link
        && extra.column == member->column) {
        *member = extra;
    }
    return member->column || member->link;
}

static const xq_list *member_names(apr_pool_t *pool, const xq_table *table, xq_matching matching)
{
    xq_list *names = xq_list_new(pool);

    XQ_EACH (const xq_column, column, table->columns) {
        if (matching == XQ_LOOSELY || column->name.label) {
            xq_push(names, matching == XQ_LOOSELY ? column->name.exact : column->name.label);
        }
    }
    XQ_EACH (const xq_link, link, table->links) {
        for (int i = 0; i < XQ_LENGTH(link->names); i++) {
            if (link->holds[i] != XQ_NOT_HELD) {
                xq_push(names, xq_name_word(&link->names[i]));
            }
        }
    }
    return names;
}

bool xq_bind_member(xq_binder *b, const xq_table *table, const char *name, xq_matching matching,
                    xq_member *member)
{
    if (xq_find_member(b, table, name, matching, member)) {
        return true;
    }
    if (xq_failed(b->error)) {
        return false;
    }
    if (member->ambiguous) {
        xq_error_set(b->error, XQ_ERR_AMBIGUOUS, "%s has more than one field '%s'", table->pascal, name);
    }
    else {
        xq_error_set(b->error, XQ_ERR_UNKNOWN_FIELD, "%s has no field '%s'", table->pascal, name);
        b->error->suggestion = xq_name_nearest(b->pool, name, member_names(b->pool, table, matching));
    }
    b->error->subject = name;
    b->error->owner = table->pascal;
    return false;
}

const xq_expr *xq_mismatch(xq_binder *b, const char *name, const xq_list *operands)
{
    static const xq_wording usual = {"Cannot apply '%s' to (%s)", xq_type_describe};
    const xq_wording *wording = b->wording ? b->wording : &usual;
    xq_list *names = xq_list_new(b->pool);

    XQ_EACH (const xq_expr, operand, operands) {
        xq_push(names, operand ? wording->type_name(b->pool, operand->type) : "");
    }
    if (xq_error_set(b->error, XQ_ERR_TYPE, wording->mismatch, name, xq_join(b->pool, names, ", "))) {
        b->error->subject = name;
    }
    return NULL;
}
