/* The directives of an extended clause. */
#include "lang/emql/internal.h"

#include "base/text.h"

#include <apr_strings.h>

enum {
    DEFAULT_CRAWL = 100,
    /* More pages and candidates than could be read, and yet safe to multiply. */
    PLENTY = 1000000000
};

static bool refuse_counts(xq_mql *m, const xq_emql_clause *clause)
{
    if (xq_json_get(clause->json, "count") || xq_json_get(clause->json, "estimate-count")
        || clause->directives.returns_count) {
        return xq_mql_fail(m, XQ_MQL_EMQL, clause->path,
                           "Can't count the matches of an extended clause: use " XQ_RESULT_COUNT);
    }
    return true;
}

/* Whether `json` is an integer of at least `least`. */
static bool read_count(const xq_json *json, int least, apr_int64_t *count)
{
    apr_int64_t value = xq_json_is_integer(json) ? apr_atoi64(json->text) : -1;

    if (value >= least) {
        *count = value < PLENTY ? value : PLENTY;
    }
    return value >= least;
}

static bool read_cursor_option(const char *name, const xq_json *value, xq_emql_paging *paging)
{
    if (strcmp(name, "pagesize") == 0) {
        return read_count(value, 1, &paging->pagesize);
    }
    if (strcmp(name, "at-least") == 0) {
        return read_count(value, 0, &paging->at_least);
    }
    if (strcmp(name, "crawl") == 0) {
        paging->crawl = xq_text_is(value->text, "false") ? 1 : DEFAULT_CRAWL;
        return value->kind == XQ_JSON_BOOLEAN || read_count(value, 1, &paging->crawl);
    }
    paging->cursor = value->kind == XQ_JSON_STRING ? value->text : NULL;
    return strcmp(name, "cursor") == 0
           && (paging->cursor || (value->kind == XQ_JSON_BOOLEAN && xq_text_is(value->text, "true")));
}

static bool read_cursor(const xq_json *cursor, xq_emql_paging *paging)
{
    bool is_on;
    bool is_flag = xq_emql_read_flag(cursor, &is_on);

    paging->wants_cursor = is_on || !is_flag;
    paging->crawl = paging->wants_cursor ? DEFAULT_CRAWL : 1;
    paging->cursor = cursor->kind == XQ_JSON_STRING ? cursor->text : NULL;
    XQ_EACH (const char, name, cursor->keys) {
        if (!read_cursor_option(name, xq_at(cursor->items, name_index), paging)) {
            return false;
        }
    }
    return read_count(cursor, 1, &paging->pagesize) || is_flag || paging->cursor || cursor->keys;
}

static bool read_paging(xq_mql *m, xq_emql_clause *clause, const xq_json *cursor)
{
    const xq_mql_path path = {clause->path, "cursor"};
    apr_int64_t limit = clause->directives.limit < PLENTY ? clause->directives.limit : PLENTY;

    clause->paging.pagesize = limit > 0 ? limit : XQ_MQL_DEFAULT_LIMIT;
    clause->paging.crawl = clause->parent ? 1 : DEFAULT_CRAWL;
    if (cursor && !read_cursor(cursor, &clause->paging)) {
        return xq_mql_fail(m, XQ_MQL_PARSE, &path,
                           "Invalid cursor: it takes true, false, a page size, a cursor, or an object with "
                           "pagesize, crawl, at-least and cursor");
    }
    return !clause->parent || !clause->paging.cursor
           || xq_mql_fail(m, XQ_MQL_PARSE, &path, "Invalid cursor: only the root clause can be resumed");
}

typedef enum {
    ENDS_PLAIN,
    ENDS_EXTENDED,
    ENDS_NOWHERE
} ending;

static const xq_emql_part *part_named(const xq_emql_clause *clause, const char *key, bool in_return)
{
    XQ_EACH (const xq_emql_part, part, clause->parts) {
        if (part->in_return == in_return && strcmp(part->key, key) == 0) {
            return part;
        }
    }
    return NULL;
}

/* Where a sort key's steps lead. A plain ending is for MQL to check. */
static ending follow(const xq_emql_clause *clause, const xq_list *steps)
{
    XQ_EACH (const char, step, steps) {
        bool is_replaced = step_index > 0 && clause->reduces;
        const xq_emql_part *part = part_named(clause, step, is_replaced);

        if (!part || part->kind == XQ_PART_PLAIN) {
            return is_replaced ? ENDS_NOWHERE : ENDS_PLAIN;
        }
        if (part->kind == XQ_PART_RESULT_COUNT) {
            return step_index == xq_count(steps) - 1 ? ENDS_EXTENDED : ENDS_NOWHERE;
        }
        if (part->kind == XQ_PART_OCCURRENCE) {
            const bool *phases = part->occurrence->extension->phases;

            return part->occurrence->query && phases[XQ_FETCH] && !phases[XQ_REDUCE] ? ENDS_EXTENDED
                                                                                     : ENDS_NOWHERE;
        }
        clause = part->clause;
    }
    return ENDS_PLAIN;
}

static bool read_sort(xq_mql *m, xq_emql_clause *clause)
{
    const xq_mql_path path = {clause->path, "sort"};

    clause->checked_keys = xq_list_new(m->binder->pool);
    XQ_EACH (const xq_mql_sort_key, key, clause->directives.sort) {
        const xq_list *steps = xq_split(m->binder->pool, key->path, '.');
        const xq_emql_part *first = part_named(clause, xq_at(steps, 0), false);
        ending end = follow(clause, steps);

        if (end == ENDS_NOWHERE) {
            return xq_mql_fail(m, XQ_MQL_PARSE, &path,
                               "Unable to locate the sort key %s: it is no plain or fetched value",
                               key->path);
        }
        if (end == ENDS_PLAIN) {
            xq_push(clause->checked_keys, key);
        }
        if (clause->plain_keys == key_index && (!first || first->kind == XQ_PART_PLAIN)) {
            clause->plain_keys++;
        }
    }
    return true;
}

bool xq_emql_read_extended_directives(xq_mql *m, xq_emql_clause *clause, const xq_json *cursor)
{
    xq_json *plain = xq_json_new(m->binder->pool, XQ_JSON_OBJECT, NULL);

    XQ_EACH (const xq_emql_part, part, clause->parts) {
        if (part->kind == XQ_PART_PLAIN) {
            xq_json_set(plain, part->key, part->side);
        }
    }
    return xq_mql_parse_directives(m, clause->path, plain, &clause->directives) && refuse_counts(m, clause)
           && read_paging(m, clause, cursor) && read_sort(m, clause);
}
