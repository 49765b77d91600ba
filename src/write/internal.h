/* What the steps of a write share. */
#ifndef XQ_WRITE_INTERNAL_H
#define XQ_WRITE_INTERNAL_H

#include "write/write.h"

/* Fail unless `rows` has at most one. A declared key, or that of an inheritance parent, may not be unique. */
static inline bool xq_check_one_row(const xq_record *record, const xq_list *rows)
{
    return xq_count(rows) <= 1 || xq_refuse_record(record, "Got an identity of several rows");
}

/* known.c */

/*
 * The row of `table` whose leaves are the `labels` from number `first` on. It is added to `known`, in that
 * hash's pool, if it is new. NULL if one of those labels is.
 */
xq_known_row *xq_know_row(apr_hash_t *known, const xq_table *table, const xq_list *labels, int first);

/* Note that a row now has the leaves `labels`. False if one of them is NULL. */
bool xq_rename_row(apr_hash_t *known, xq_known_row *row, const xq_list *labels);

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

/* Assign the edit's columns and links, and queue a check that each link will lead where it says. */
void xq_apply_edit(const xq_edit *edit, xq_change *change);

/* check.c */

/* Find and lock each of the target's records that has an `id`, and compare `old` with what is stored. */
bool xq_check_records(const xq_target *target);

/* The identities of the rows of some of the target's records, as xq_in_identities takes them. */
const xq_list *xq_identities_of(apr_pool_t *pool, const xq_target *target, const xq_list *records);

/* The first of the target's `records` that is in reach, if `visible`, or else is not; or NULL. */
const xq_record *xq_first_record(const xq_target *target, const xq_list *records, bool visible);

/* save.c */

/* Insert or update a record of `new`, or at least queue that. */
bool xq_save_record(xq_record *record);

/* changeset.c */

/* Give each of the target's records its twin, by their rows. Fails if one side has a row twice. */
bool xq_pair_records(const xq_target *target);

/* delete.c */

/* Delete each record of `old` that has no twin, in an order that foreign keys allow. */
bool xq_delete_records(const xq_changeset *set);

#endif
