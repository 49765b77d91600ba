/* What the steps of a write share. */
#ifndef XQ_WRITE_INTERNAL_H
#define XQ_WRITE_INTERNAL_H

#include "write/write.h"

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
    bool has_swaps; /* the write gives a row the key of one that it has yet to update */
};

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

/* Queue a check that each link will lead where it says. */
void xq_check_edit(const xq_edit *edit);

/* Assign the edit's columns and links. */
void xq_apply_edit(const xq_edit *edit, xq_change *change);

/* check.c */

/* Find and lock each of the target's records that has an `id`, and compare `old` with what is stored. */
bool xq_check_records(const xq_target *target);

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

/* locate.c */

/* Whether the assignments of a record's change set all of a new row's key, or may change an old row's. */
bool xq_sets_key(const xq_record *record, const xq_list *assignments);

/* Add what xq_place_record needs to a change's results. */
void xq_give_back_place(const xq_record *record, xq_change *change);

/* Note those results as the record's row. */
bool xq_place_record(xq_record *record, const xq_list *labels);

/* Before an insert into a view: queue a look for the rows that could be taken for the new one. */
void xq_rule_out_rows(xq_record *record);

/* Find the row of a record that is `unheard`. Nothing may be queued. */
bool xq_locate_record(xq_record *record);

/* changeset.c */

/* Give each of the target's records its twin, by their rows. Fails if one side has a row twice. */
bool xq_pair_records(const xq_target *target);

/* delete.c */

/* Delete each record of `old` that has no twin, in an order that foreign keys allow. */
bool xq_delete_records(const xq_changeset *set);

#endif
