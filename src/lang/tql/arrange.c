/*
 * Ordering and paging the outermost groups of an aggregation, by $orderby, $top and $skip.
 *
 * A group is several rows of the statement, of which only some have its values. So one select spreads each
 * value over the group's rows, a second ranks the groups, and a third keeps those of the page.
 */
#include "lang/tql/internal.h"

#include "base/text.h"
#include "base/typography.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/row.h"
#include "query/select.h"

#include <apr_cstr.h>
#include <apr_strings.h>

static const char group_prefix[] = "GroupBy";

/* A name less its spaces and quotes. A `/` is a `.`, as OData's paths and TQL's mean the same. */
static const char *bare(apr_pool_t *pool, const char *name)
{
    xq_buffer out = xq_buffer_make(pool);

    while (*(name = xq_skip_spaces(name))) {
        bool is_quote = *name == '"' || *name == '\'' || xq_curly_quote(name);
        apr_int32_t character = xq_utf8_next(&name);

        if (!is_quote) {
            xq_put_character(&out, character == '/' ? '.' : character);
        }
    }
    return xq_buffer_text(&out);
}

/* What groups can be ordered by. A NULL among the entries is the key. */
typedef struct {
    xq_list *names;
    xq_list *entries;
} choices;

static void offer(choices *to, const char *name, const xq_tql_entry *entry)
{
    if (name) {
        xq_push(to->names, name);
        xq_push(to->entries, entry);
    }
}

/* A value inside facets goes by its path. */
static choices choices_of(apr_pool_t *pool, const xq_tql_entry *groups)
{
    choices all = {xq_list_new(pool), xq_list_new(pool)};
    xq_list *path = xq_list_new(pool);
    bool is_unnamed = strncmp(groups->name, group_prefix, strlen(group_prefix)) == 0;

    XQ_EACH (const xq_tql_entry, entry, groups->level->entries) {
        if (entry->kind == XQ_TQL_OPEN || entry->kind == XQ_TQL_VALUE) {
            xq_push(path, entry->name);
        }
        if (entry->kind == XQ_TQL_VALUE) {
            offer(&all, xq_join(pool, path, "/"), entry);
        }
        if (entry->kind == XQ_TQL_CLOSE || entry->kind == XQ_TQL_VALUE) {
            apr_array_pop(path);
        }
    }
    offer(&all, is_unnamed ? groups->name + strlen(group_prefix) : groups->level->key_path, NULL);
    offer(&all, groups->name, NULL);
    return all;
}

/* An exact spelling wins. Otherwise the name must be the only one that fits but for case and underscores. */
static int find_choice(apr_pool_t *pool, const choices *all, const char *name)
{
    const char *wanted = bare(pool, name);
    const char *loosely = xq_name_loose(pool, wanted);
    int found = xq_index_of_text(all->names, name);
    int exact = 0;
    int loose = 0;

    if (found >= 0) {
        return found;
    }
    XQ_EACH (const char, choice, all->names) {
        const char *own = bare(pool, choice);

        if (strcmp(own, wanted) == 0) {
            found = choice_index;
            exact++;
        }
        else if (exact == 0 && strcmp(xq_name_loose(pool, own), loosely) == 0) {
            found = choice_index;
            loose++;
        }
    }
    return (exact > 0 ? exact : loose) == 1 ? found : -1;
}

/* The end of the key at `at`: the first comma outside brackets and straight quotes. */
static const char *end_of_key(const char *at)
{
    for (int depth = 0; *at && (*at != ',' || depth > 0); at++) {
        const char *close = *at == '"' || *at == '\'' ? strchr(at + 1, *at) : NULL;

        depth += (*at == '(') - (*at == ')');
        at = close ? close : at;
    }
    return at;
}

/* Take any `asc` or `desc` off the end of `*key`, and return whether it descends. */
static bool take_direction(apr_pool_t *pool, const char **key)
{
    const char *last = *key;
    const char *word;

    for (const char *at = *key; *at; at++) {
        last = xq_space_length(at) && *xq_skip_spaces(at) ? at : last;
    }
    word = bare(pool, last);
    if (last == *key || (apr_cstr_casecmp(word, "asc") != 0 && apr_cstr_casecmp(word, "desc") != 0)) {
        return false;
    }
    *key = xq_trim(pool, apr_pstrmemdup(pool, *key, (apr_size_t)(last - *key)));
    return apr_cstr_casecmp(word, "desc") == 0;
}

static bool read_order(xq_binder *b, apr_pool_t *scratch, const xq_tql_entry *groups, const char *text)
{
    choices all = choices_of(b->pool, groups);
    xq_list *order = groups->level->order = xq_list_new(b->pool);

    for (const char *at = text, *end = text; end == text || *end; at = end + 1) {
        xq_tql_sort *sort = XQ_NEW(b->pool, xq_tql_sort);
        const char *name;
        int found;

        at = xq_skip_spaces(at);
        end = end_of_key(at);
        name = xq_trim(b->pool, apr_pstrmemdup(b->pool, at, (apr_size_t)(end - at)));
        sort->descending = take_direction(b->pool, &name);
        if (xq_count(order) == XQ_MAX_NESTING) {
            return xq_invalid_option(b->error, "$orderby takes at most %d keys for groups", XQ_MAX_NESTING);
        }
        if (!*name || (found = find_choice(scratch, &all, name)) < 0) {
            return xq_entity_at(b, (int)(at - text),
                                xq_fail(b->error, XQ_ERR_UNKNOWN_FIELD,
                                        "%s has no result '%s'; order it by one of %s", groups->name,
                                        xq_excerpt(b->pool, name), xq_join(b->pool, all.names, ", ")));
        }
        apr_pool_clear(scratch);
        sort->value = xq_at(all.entries, found);
        xq_push(order, sort);
    }
    return true;
}

bool xq_tql_read_order(xq_binder *b, const xq_tql_level *outline, const xq_context *orderby)
{
    const xq_context *tql = b->context;
    apr_pool_t *scratch;

    apr_pool_create(&scratch, b->pool);
    xq_entity_enter(b, orderby);
    XQ_EACH (const xq_tql_entry, entry, outline->entries) {
        if (entry->kind == XQ_TQL_GROUPS && !read_order(b, scratch, entry, orderby->text)) {
            break;
        }
    }
    xq_entity_enter(b, tql);
    apr_pool_destroy(scratch);
    return !xq_failed(b->error);
}

/* A select from the rows of another. */
static xq_select *around(xq_binder *b, const xq_select *inner, const xq_source **source)
{
    xq_select *outer = xq_select_new(b->pool);

    *source = xq_from_selects(b, outer, XQ_LIST(b->pool, inner));
    return outer;
}

static const xq_expr *count_literal(xq_binder *b, apr_int64_t count)
{
    return xq_literal(b, &xq_type_int8, apr_off_t_toa(b->pool, count));
}

/* The order of a level's groups, whose rows `is_own` tells. All other rows come last, and tie. */
static const xq_list *order_of(xq_binder *b, const xq_source *spread, const xq_tql_level *level,
                               const xq_expr *is_own)
{
    const xq_expr *label = level->label.united;
    xq_list *partition = XQ_LIST(b->pool, is_own);
    xq_list *order = xq_list_new(b->pool);

    apr_array_cat(partition,
                  label->type->kind == XQ_ROW ? xq_identity_leaves(b, label) : XQ_LIST(b->pool, label));
    xq_order_by(b, order, is_own, true, XQ_NULLS_LOW);
    XQ_EACH (const xq_tql_sort, sort, level->order) {
        const xq_tql_entry *entry = sort->value;
        const xq_expr *key = label;

        if (entry) {
            key = xq_inner(b, spread,
                           XQ_LIST(b->pool, xq_aggregate_within(b, "max", entry->cell.united, partition)));
        }
        if (key && entry && entry->zero) {
            key = xq_coalesce(b, key, xq_literal(b, key->type, entry->zero));
        }
        xq_order_by(b, order, key, sort->descending, XQ_NULLS_LOW);
    }
    xq_order_by(b, order, label, false, XQ_NULLS_LOW);
    return order;
}

xq_select *xq_tql_page_groups(xq_binder *b, const xq_select *united, const xq_tql_level *outline,
                              const xq_tql_output *output)
{
    const xq_source *spread, *ranked;
    xq_select *page = around(b, around(b, united, &spread), &ranked);

    XQ_EACH (const xq_tql_entry, entry, outline->entries) {
        const xq_expr *position = outline->position.united;
        const xq_expr *is_own, *standing, *is_on_page;

        if (entry->kind != XQ_TQL_GROUPS) {
            continue;
        }
        is_own = position ? xq_compare(b, XQ_EQ, position, xq_integer(b, entry_index + 1)) : xq_boolean(true);
        standing =
            xq_inner(b, ranked, XQ_LIST(b->pool, xq_rank_in(b, order_of(b, spread, entry->level, is_own))));
        is_on_page = xq_compare(b, XQ_GT, standing, count_literal(b, output->skip));
        if (output->top >= 0) {
            is_on_page = xq_and(b, is_on_page,
                                xq_compare(b, XQ_LE, standing, count_literal(b, output->skip + output->top)));
        }
        xq_where(b, page, xq_or(b, xq_not(b, is_own), is_on_page));
        entry->level->standing = standing;
    }
    return page;
}
