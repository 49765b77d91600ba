/* What the steps of a write share. */
#ifndef XQ_WRITE_INTERNAL_H
#define XQ_WRITE_INTERNAL_H

#include "write/merge.h"

#include <apr_strings.h>

/* A copy of a list of texts, any of which may be NULL, that shares nothing with it. */
static inline xq_list *xq_copy_texts(apr_pool_t *pool, const xq_list *texts)
{
    xq_list *copy = apr_array_make(pool, xq_count(texts), sizeof(void *));

    XQ_EACH (const char, text, texts) {
        xq_push(copy, apr_pstrdup(pool, text));
    }
    return copy;
}

/* Fail unless `rows` has at most one. A declared key, or that of an inheritance parent, may not be unique. */
static inline bool xq_check_one_row(const xq_record *record, const xq_list *rows)
{
    return xq_count(rows) <= 1 || xq_refuse_record(record, "Got an identity of several rows");
}

/* traits.c */

/* What shows that an update or delete which changed no row was not filtered by row security. */
typedef enum {
    XQ_PROOF_NEEDLESS, /* no policy applies */
    XQ_PROOF_LOCK,     /* a lock just before it, which the same policies filter */
    XQ_PROOF_TRACE,    /* xq_leave_trace */
    XQ_PROOF_NONE      /* nothing can */
} xq_proof;

/* How a relation takes writes. It outlasts a restart. Until it `is_read`, the relation is written as a plain
 * table. */
struct xq_traits {
    bool is_read;
    bool is_heeded;    /* it was read before this attempt's first change */
    bool is_stored;    /* it is a table, so its rows have system columns */
    bool is_guarded;   /* by row security, its own or that of a table under a view */
    bool has_triggers; /* or rules */
    bool has_stand_in; /* an INSTEAD OF trigger does its inserts */
    xq_proof proofs[XQ_DELETE + 1];
    bool is_mute[XQ_DELETE + 1]; /* RETURNING is refused */
    const xq_error *denial;      /* if it was a policy that refused an insert's, how */
    bool refuses_locks;
    bool takes_many[XQ_DELETE + 1]; /* one statement for many rows does what a statement for each would */
    bool goes_singly;       /* such a statement has failed, and only one for each row can tell where */
    const char *deferrable; /* the SQL names of its unique constraints that could wait, but do not */
    bool defers;            /* an update has broken one, which a later update may mend */
    bool has_swaps;         /* the write gives a row the key of one that it has yet to update */
};

/* A table's traits, as far as they are known. */
xq_traits *xq_traits_of(xq_changeset *set, const xq_table *table);

/* Fill in the target's traits, unless that is done. Nothing may be queued. */
bool xq_read_traits(const xq_target *target);

/* Before an attempt: read them if the catalog shows that the relation is no plain table. */
bool xq_heed_traits(const xq_target *target);

/* Whether `failure`, of the target's relation, shows a trait that was not known. It may restart the batch. */
bool xq_learn_trait(const xq_target *target, xq_action action, const xq_error *failure);

/* skip.c */

/* Aim an update or delete at the record's row, and queue it with whatever proof it needs. */
bool xq_queue_for_row(xq_record *record, xq_change *change, xq_outcome_fn *outcome);

/* Whether a trigger or a rule, and no policy, is why that gave no row back. Nothing may be queued. */
bool xq_is_excused(const xq_record *record, xq_action action);

/* known.c */

struct xq_known_row {
    const xq_table *table;
    xq_list *parts;  /* for each part of the identity: a label, or the xq_known_row that a link leads to */
    const char *key; /* in the hash */
    bool is_claimed; /* it cannot be the row of an insert that is yet to be found */
    bool is_awaited; /* its update is still to come */
    const char *version; /* xq_row_version after its update, if the table `has_swaps` */
};

/* The row that has been given this one's identity, or NULL. */
const xq_known_row *xq_usurper_of(apr_hash_t *known, const xq_known_row *row);

/* Whether `row` is the record's: it has its identity, and has not just been given it. */
const xq_expr *xq_is_row_of(xq_binder *b, const xq_expr *row, const xq_record *record);

/*
 * The row of `table` whose leaves are the `labels` from number `first` on. It is added to `known`, in that
 * hash's pool, if it is new. NULL if one of those labels is.
 */
xq_known_row *xq_know_row(apr_hash_t *known, const xq_table *table, const xq_list *labels, int first);

/* Note that a row now has the leaves `labels`. Returns the row that had them, else `row`; NULL if a label is.
 */
const xq_known_row *xq_rename_row(apr_hash_t *known, xq_known_row *row, const xq_list *labels);

/* The row's identity as it is now, in literals. */
const xq_expr *xq_known_identity(xq_binder *b, const xq_known_row *row);

/* Add the labels of that identity to `columns`, which has a list for each leaf. */
void xq_add_known_labels(const xq_list *columns, const xq_known_row *row);

/* fit.c */

/* The value that a record gives a column. Fails with XQ_ERR_VALUE if PostgreSQL would store only part of it.
 */
const xq_expr *xq_value_to_store(xq_binder *b, const xq_record *record, const xq_given *given);

/* links.c */

/* A link that a record sets, and the identity of the row that it is to lead to. */
typedef struct {
    const xq_link *link;
    const xq_expr *identity;
    const char *name;
    const xq_given *given; /* if the request spells the identity; else NULL */
} xq_aim;

/* What a record's fields ask of its row. Those that `old` gives alike are `kept`. */
typedef struct {
    const xq_record *record;
    xq_list *aims;    /* of xq_aim */
    xq_list *cleared; /* of xq_link */
    xq_list *columns; /* of xq_given */
    xq_list *kept;    /* of xq_link, those that are not null */
} xq_edit;

/* Add the row with that identity to a change's sources, as a foreign key would find it. */
const xq_expr *xq_from_identity(xq_binder *b, xq_change *change, const xq_expr *identity);

/* Whether setting or clearing a link in an edit could clash with another field, or leave it leading nowhere.
 */
bool xq_link_is_doubtful(const xq_edit *edit, const xq_link *link);

/* Queue a check that each link will lead where it says. */
void xq_check_edit(const xq_edit *edit);

/* Assign the edit's columns and links. */
void xq_apply_edit(const xq_edit *edit, xq_change *change);

/* check.c */

/* Find and lock each of the target's records that has an `id`, and compare `old` with what is stored. */
bool xq_check_records(const xq_target *target);

/* Where a relation's rows cannot be locked, wait for other writes to it instead. Nothing may be queued. */
bool xq_take_turn(xq_batch *batch, const xq_table *table);

/* The identities of the rows of some of the target's records, as xq_in_identities takes them. */
const xq_list *xq_identities_of(apr_pool_t *pool, const xq_target *target, const xq_list *records);

/* The first of the target's `records` that is in reach, if `visible`, or else is not; or NULL. */
const xq_record *xq_first_record(const xq_target *target, const xq_list *records, bool visible);

/* save.c */

/* What a record of `new` asks of its row, until the next flush. */
xq_edit xq_edit_of(const xq_record *record);

/* Insert or update a record of `new`, or at least queue that. */
bool xq_save_record(xq_record *record);

/* Run what is queued, and find the row of each record that was saved. */
bool xq_finish_saves(xq_changeset *set);

/* bulk.c */

/* Insert the target's `records`, in order, or at least queue that. Those that are alike share a statement. */
bool xq_insert_records(const xq_target *target, const xq_list *records);

/* Whether one statement may take that action on `count` of the target's rows. It may run what is queued. */
bool xq_takes_many(const xq_target *target, xq_action action, int count);

/* locate.c */

/* Whether the assignments of a record's change set all of a new row's key, or may change an old row's. */
bool xq_sets_key(const xq_record *record, const xq_list *assignments);

/* Add what xq_place_record needs to a change's results. */
void xq_give_back_place(const xq_record *record, xq_change *change);

/* An outcome that adds a copy of each row to the list `item`. */
xq_outcome_fn xq_keep_rows;

/* Note those results as the record's row. */
bool xq_place_record(xq_record *record, const xq_list *labels);

/* Before an insert into a view: queue a look for the rows that could be taken for the new one. */
void xq_rule_out_rows(xq_record *record);

/* Find the row of a record that is `unheard`. Nothing may be queued. */
bool xq_locate_record(xq_record *record);

/* changeset.c */

/* Drop the targets and their records, for a further write in the same transaction. */
void xq_clear_changeset(xq_changeset *set);

/* Give each of the target's records its twin, by their rows. Fails if one side has a row twice. */
bool xq_pair_records(const xq_target *target);

/* delete.c */

/* Delete all the records of a target's `old`. If they refer to each other, their order may not matter. */
bool xq_delete_together(const xq_target *target);

/* Delete each record of `old` that has no twin, in an order that foreign keys allow. */
bool xq_delete_records(const xq_changeset *set);

/* transaction.c */

struct xq_merge {
    xq_changeset *set;
    apr_hash_t *inputs; /* the xq_inputs made so far */
    bool has_deleted;   /* or may have */
    bool has_upserted;  /* it has inserted a row that it looked for, and that another may have inserted too */
};

/* entries.c */

/* How the values of entries are read. */
extern const xq_dialect xq_entry_dialect;

/* Set a forward link of an entry to the row with that key; or clear it, if that is NULL. */
bool xq_set_link(xq_merge *merge, apr_pool_t *pool, xq_entry *entry, const xq_link *link, const xq_list *key);

/* Insert or update entries of one table, without what they hold. Their new keys are in the list's pool. */
bool xq_save_entries(xq_merge *merge, const xq_list *entries);

/* search.c */

/* A set of keys of a table, in their list's pool; and whether it has one. */
apr_hash_t *xq_index_keys(const xq_table *table, const xq_list *keys);
bool xq_has_key(apr_hash_t *index, const xq_table *table, const xq_list *key);

/* Add a table to a select, keep its row with that key, and return that. */
const xq_expr *xq_from_key(xq_binder *b, xq_select *select, const xq_table *table, const xq_list *key);

/* Find and lock the rows of those entries that may have one. `link` leads to them from their parents. */
bool xq_look_up_entries(xq_merge *merge, const xq_list *entries, const xq_link *link);

#endif
