/*
 * The cursors of extended queries: CHECK-LENGTH-SKIP-CURSOR where the survivors are sorted. The check only
 * catches mistakes; a made-up cursor reaches nothing that a query could not.
 */
#include "lang/emql/internal.h"

#include <apr_hash.h>
#include <apr_strings.h>

const char *xq_emql_resumption_text(apr_pool_t *pool, const xq_emql_clause *root,
                                    const xq_emql_resumption *from)
{
    xq_buffer checked = xq_buffer_make(pool);
    apr_ssize_t length = APR_HASH_KEY_STRING;
    const char *rest;

    if (!xq_emql_sorts_survivors(root)) {
        return from->cursor;
    }
    rest = apr_psprintf(pool, "%" APR_INT64_T_FMT "-%" APR_INT64_T_FMT "-%s", from->length, from->skip,
                        from->cursor ? from->cursor : "");
    xq_printf(&checked, "%s %s", rest, root->type->id);
    XQ_EACH (const xq_mql_sort_key, key, root->directives.sort) {
        xq_printf(&checked, " %c%s", key->descending ? '-' : '+', key->path);
    }
    return apr_psprintf(pool, "%x-%s", apr_hashfunc_default(xq_buffer_text(&checked), &length), rest);
}

/* The number after the next hyphen; -1 if there is none, or it is out of range. */
static apr_int64_t next_number(char **at)
{
    apr_int64_t number = **at == '-' ? apr_strtoi64(*at + 1, at, 10) : -1;

    return number <= APR_INT32_MAX ? number : -1;
}

bool xq_emql_read_resumption(xq_mql *m, const xq_emql_clause *root, const char *text,
                             xq_emql_resumption *from)
{
    char *at;

    *from = (xq_emql_resumption){.cursor = text};
    if (!text || !xq_emql_sorts_survivors(root)) {
        return true;
    }
    at = apr_pstrdup(m->binder->pool, text + strcspn(text, "-"));
    from->length = next_number(&at);
    from->skip = next_number(&at);
    from->cursor = *at && at[1] ? at + 1 : NULL;
    if (from->length < 0 || from->skip < 0
        || strcmp(text, xq_emql_resumption_text(m->binder->pool, root, from)) != 0) {
        return xq_mql_fail(m, XQ_MQL_CURSOR, NULL,
                           "Invalid cursor: it was not issued for this type and sort");
    }
    return true;
}
