/* Results that are held in memory, in pools whose sizes count towards one limit. */
#ifndef XQ_EMQL_HELD_H
#define XQ_EMQL_HELD_H

#include "lang/emql/emql.h"

/* The `tag` of a held xq_json. One above 1 counts the matches that there were, where one was asked for. */
enum {
    XQ_TAG_TEXT = -1 /* the string is a /type/text, to which `escape` applies */
};

typedef struct xq_arena {
    xq_mql *m;
    apr_pool_t *pool;
    struct xq_arena *first;
    apr_size_t size;
    apr_size_t total; /* in the first: of all that are open */
} xq_arena;

/* The first arena of a query, which is the binder's pool. */
xq_arena *xq_arena_first(xq_mql *m);

/* A further one, to be closed before `outer` is. */
xq_arena *xq_arena_open(const xq_arena *outer);
void xq_arena_close(xq_arena *arena);

/* Count bytes that have been allocated in it. Fails past XQ_MAX_HELD. */
bool xq_arena_charge(xq_arena *arena, apr_size_t size);

/* The same for a new value, less what it shares with others: its items. */
bool xq_arena_charge_value(xq_arena *arena, const xq_json *json);

/* The same for a whole value that is shared, but will be copied or written out for each of its uses. */
bool xq_arena_charge_whole(xq_arena *arena, const xq_json *json);

/* A deep copy, tags included; or fails, with NULL. */
xq_json *xq_hold(xq_arena *arena, const xq_json *json);

/*
 * Prepare and run plain MQL, and hold its unescaped result; or fail, with NULL. `*read` has its cursors.
 * Too many matches for `{...}` do not fail it, but leave a tag for xq_check_unique.
 */
xq_json *xq_hold_read(xq_arena *arena, const xq_json *query, const xq_mql_options *options,
                      const xq_mql_read **read);

/* Fail if a value at or below `path`, which `json` is at, has such a tag. */
bool xq_check_unique(xq_mql *m, const xq_mql_path *path, const xq_json *json);

/* Fail if a list in `json` is longer than XQueryMaxRows. */
bool xq_check_lengths(xq_mql *m, const xq_json *json);

/* Write a held value, draining the output as it fills. */
bool xq_put_held(xq_output *output, const xq_json *json, bool escape);

#endif
