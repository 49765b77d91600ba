/*
 * Writes that name rows by key, and say only what is to be: a graph of entries is merged into the database.
 *
 * Each level of the graph becomes a changeset of write.h, and all share one transaction. The catalog must
 * have flat identities. A key is a list of labels: for each of a table's `key`, text that PostgreSQL reads.
 */
#ifndef XQ_WRITE_MERGE_H
#define XQ_WRITE_MERGE_H

#include "query/routine.h"
#include "write/write.h"

/* One transaction. */
typedef struct xq_merge xq_merge;

typedef enum {
    XQ_NEW_ROW,     /* it is inserted */
    XQ_MISSING_ROW, /* likewise, as it was looked for and not found */
    XQ_ANY_ROW,     /* it is updated, or else inserted */
    XQ_OLD_ROW      /* it must be there, and is updated */
} xq_presence;

/* What becomes of an entry that a relation lists. */
typedef enum {
    XQ_LINKED,
    XQ_UNLINKED,
    XQ_DELETED
} xq_fate;

/* What a request says of one row. The language fills in the first part, and zeroes the rest. */
typedef struct xq_entry {
    const xq_table *table;
    const char *place; /* where it is in the request */
    xq_presence presence;
    xq_fate fate;
    const char *tag; /* the xq_row_tag that it must have; `*` for any, or NULL */
    const xq_list
        *key;        /* as far as it is known; a label or the list may be NULL. Afterwards, the row's own */
    xq_list *values; /* of xq_given, by xq_set_value. An update leaves those of the key out */
    xq_list *fields; /* likewise by xq_set_field: what only an update sets */
    xq_list *resets; /* of xq_column: those to which an update gives their defaults */
    xq_list *relations; /* of xq_relation_edit */

    bool is_found; /* its row was there before, and has `key`. The language may say so itself */
    bool is_linked;
    const struct xq_entry *parent;
} xq_entry;

/* What an entry says of one of its links. */
typedef struct {
    const xq_link *link;
    xq_list *entries;
    bool is_whole; /* the link is to lead to no other row */
} xq_relation_edit;

/* A look for rows. */
typedef struct {
    const xq_select *select;
    const xq_expr *row;    /* of one of its sources, which is a table */
    bool locks;            /* they stay as they are found, and pass the filters, until the transaction ends */
    const xq_list *values; /* of xq_expr: what to tell of each, or NULL */
    xq_list *rows;         /* the outcome: for each its key, and then the values, as PostgreSQL prints them */
} xq_search;

/*
 * transaction.c
 */

/* All that a transaction is to do. It may be called again, with what it did undone; see xq_restart_changeset.
 */
typedef bool xq_merge_fn(xq_merge *merge, void *context);

/*
 * Call `work` in a transaction, and commit that. Of PostgreSQL's refusals, only a duplicate key and the
 * deletion of a row that others refer to are XQ_ERR_CONFLICT.
 */
bool xq_transact(xq_engine *engine, const xq_binder *b, xq_merge_fn *work, void *context);

/* Have the failure that `work` is about to return undo the transaction, and `work` be called again. */
void xq_ask_for_restart(xq_merge *merge);

/* Whether `count` rows could be added to a table without any trigger, rule or policy seeing them. */
bool xq_takes_plain_inserts(xq_merge *merge, const xq_table *table, int count);

/* Run a routine once, with `args` as for xq_routine_call. Returns rows for xq_from_results, in `b`'s pool. */
const xq_list *xq_invoke(xq_merge *merge, xq_binder *b, const xq_routine *routine, const xq_list *args);

/*
 * search.c
 */

/*
 * Run each xq_search of a list, and put its rows in the list's pool. Fails with XQ_ERR_LIMIT past
 * XQ_MAX_RECORDS rows, and with XQ_ERR_DENIED for a row that the user may see but not lock.
 */
bool xq_run_searches(xq_merge *merge, const xq_list *searches);

/* Give each of some entries of one table, which have been merged, the `tag` that its row has now. */
bool xq_fetch_tags(xq_merge *merge, const xq_list *entries);

/* The literals of a key. */
const xq_list *xq_key_literals(xq_binder *b, const xq_table *table, const xq_list *key);

/*
 * entries.c
 */

/* Give a column of an entry a value: text that PostgreSQL reads for its type, or NULL. */
void xq_set_value(xq_merge *merge, apr_pool_t *pool, xq_entry *entry, const xq_column *column,
                  const char *text);

/* The same, but only if the entry is inserted. */
void xq_set_initial_value(xq_merge *merge, apr_pool_t *pool, xq_entry *entry, const xq_column *column,
                          const char *text);

/* The same for a field of a composite, and only in an update. `path` is an xq_column, and then
 * xq_type_fields. */
void xq_set_field(xq_merge *merge, apr_pool_t *pool, xq_entry *entry, const xq_list *path, const char *text);

/* Delete the rows of a table that have those keys. `place` is for messages. */
bool xq_delete_rows(xq_merge *merge, const xq_table *table, const xq_list *keys, const char *place);

/*
 * merge.c
 */

/*
 * Write some entries of one table, and all that they hold. The list's pool is used for the work. Fails with
 * XQ_ERR_PRECONDITION if a `tag` is stale.
 */
bool xq_merge_entries(xq_merge *merge, const xq_list *entries);

/* Whether an entry says nothing of its row but which it is. */
bool xq_is_only_named(const xq_entry *entry);

/* Whether a forward link's columns are all in its table's key, so that to unlink a row is to delete it. */
bool xq_link_is_in_key(const xq_link *link);

/* Whether xq_merge_entries can add rows to a link, and take them from it. */
bool xq_can_merge_along(const xq_link *link);

#endif
