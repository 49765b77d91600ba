/* Finding the names of a definition in the catalog. */
#include "lang/port/internal.h"

#include "base/text.h"

#include <apr_strings.h>

const xq_table *xq_port_find_table(const xq_binder *b, const char *name)
{
    const xq_table *table = xq_find_table(b, xq_name_label(b->pool, name), XQ_BY_LABEL);

    if (table) {
        return table;
    }
    table = xq_find_table(b, name, XQ_LOOSELY);
    return table && !table->name.label && strcmp(table->name.exact, name) == 0 ? table : NULL;
}

bool xq_port_find_member(const xq_binder *b, const xq_table *table, const char *name, xq_member *member)
{
    xq_member exact;

    if (xq_find_member(b, table, xq_name_label(b->pool, name), XQ_BY_LABEL, member)) {
        return true;
    }
    if (!xq_find_member(b, table, name, XQ_BY_WORD, &exact)) {
        return false;
    }
    *member = exact;
    return true;
}

const char *xq_port_suggest(apr_pool_t *pool, const char *name, const xq_list *known)
{
    const char *meant = xq_name_nearest(pool, name, known);

    return meant && strcmp(meant, name) != 0 ? apr_psprintf(pool, "%s; did you mean %s?", name, meant) : name;
}

bool xq_port_could_name(const xq_link *link, const char *label)
{
    for (int i = 0; i < XQ_LINK_NAMES; i++) {
        if (xq_text_is(link->names[i].label, label)) {
            return true;
        }
    }
    return false;
}

const char *xq_port_name_sharers(const xq_binder *b, const xq_table *table, const char *label)
{
    xq_list *names = xq_list_new(b->pool);
    xq_member member;

    if (xq_port_find_member(b, table, label, &member)) {
        return NULL;
    }
    XQ_EACH (const xq_link, link, table->links) {
        if (xq_port_could_name(link, label)) {
            xq_push(names, xq_name_word(xq_link_name(link)));
        }
    }
    return xq_count(names) > 1 ? apr_psprintf(b->pool, "%s, which several links share; write %s", label,
                                              xq_join(b->pool, names, " or "))
                               : NULL;
}

const xq_list *xq_port_known_names(const xq_binder *b, const xq_table *table)
{
    xq_list *names = xq_list_new(b->pool);

    if (!table) {
        XQ_EACH (const xq_table, each, b->catalog->tables) {
            xq_push(names, each->entity ? each->entity : each->name.exact);
        }
        return names;
    }
    XQ_EACH (const xq_column, column, table->columns) {
        xq_push(names, xq_name_word(&column->name));
    }
    XQ_EACH (const xq_link, link, table->links) {
        xq_push(names, xq_name_word(xq_link_name(link)));
    }
    return names;
}
