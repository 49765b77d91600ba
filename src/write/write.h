/*
 * Writes, for any language: replace some rows (`old`) with others (`new`), in one transaction.
 *
 * A language describes what may be written as a tree of targets, and adds the request's records to them. A
 * record of `old` alone is deleted, one of `new` with an identity is updated, and one without is inserted.
 * README.md follows an example.
 */
#ifndef XQ_WRITE_WRITE_H
#define XQ_WRITE_WRITE_H

#include "engine/batch.h"

typedef struct xq_changeset xq_changeset;
typedef struct xq_record xq_record;
typedef struct xq_known_row xq_known_row;
typedef struct xq_traits xq_traits;

/* Rows that may be written: a table's, or those that a reverse link leads to from the parent target's. */
typedef struct xq_target {
    xq_changeset *set;
    const struct xq_target *parent;
    const char *name;
    const xq_table *table;
    xq_traits *traits;   /* of the table */
    const xq_link *link; /* from the parent's table */
    const xq_expr *row;
    const xq_select *select; /* the rows that are in reach; NULL if `row` follows a to-one link, and is null
                                out of reach */
    xq_list *old;            /* of xq_record, in the order given */
    xq_list *new;
} xq_target;

/* A column or a forward link that records give values for. A write may have a million values, so they share
 * this. */
typedef struct {
    const char *name;
    const xq_column *column;
    const xq_link *link;
    const xq_expr *shown; /* what a read gives for it, in terms of the target's row */
    bool is_pointer; /* a value's `text` is the place of the record of `new` that the link is to lead to */
} xq_input;

/* What a record gives for one. */
typedef struct {
    const xq_input *input;
    const void *value; /* in the language's own form */
    const char *text;  /* of a link's identity or pointer, for messages; NULL for null */
} xq_given;

struct xq_record {
    const xq_target *target;
    const xq_record *parent;
    xq_context place;  /* its text says where the record is in the request */
    const xq_expr *id; /* as given; NULL for an insert */
    xq_list *fields;   /* of xq_given */
    const void *data;  /* the language's own */
    /* The write fills in the rest. */
    xq_record *twin;   /* the record of the same row on the other side */
    xq_known_row *row; /* as `id` spells it until the check, then as PostgreSQL does. An insert that a trigger
                          or a rule has dropped has none */
    bool is_written;
    bool is_allowed; /* it is proved that no policy kept its row from the update or delete */
};

/* How a language's values are read. */
typedef struct {
    /* A field that is no pointer as a literal, a null or an identity. It is made when needed, as a million
     * are too many to keep. */
    const xq_expr *(*value_of)(xq_binder *b, const xq_given *given);
    /* The condition that `stored` is what the language would show as the given value. */
    const xq_expr *(*is_as_given)(xq_binder *b, const xq_expr *stored, const xq_given *given);
    /* Whether two values of one field are written alike. */
    bool (*are_alike)(apr_pool_t *pool, const xq_given *one, const xq_given *other);
} xq_dialect;

struct xq_changeset {
    const xq_dialect *dialect;
    xq_batch *batch;
    apr_hash_t *traits; /* each xq_table that has been a target's, to its xq_traits */
    apr_pool_t *pool;   /* of the rest */
    xq_list *targets;   /* parents first */
    apr_hash_t *places; /* to the xq_records of `new` */
    apr_hash_t *known;  /* see known.c */
    xq_list *unheard;   /* of xq_record: those whose insert or update has run, and gave no identity back */
    bool is_all_bulk;   /* no record has had a statement of its own */
    bool must_restart;  /* the write has failed only for want of something that it knows now */
};

/* An empty changeset. `parameters` is as in xq_query. */
xq_changeset *xq_changeset_new(xq_engine *engine, const xq_binder *b, apr_hash_t *parameters,
                               const xq_dialect *dialect);

/* Add a target with the `parent`, `name`, `link`, `row` and `select` of `model`. Its parent has been added.
 */
xq_target *xq_add_target(xq_changeset *set, const xq_target *model);

/* Add a record with no fields yet to a target whose table is `writable`. `id` is an identity of literals, or
 * NULL. */
xq_record *xq_add_record(const xq_target *target, bool is_new, const xq_record *parent, const char *place,
                         const xq_expr *id);

/* Fail with `message`, and the record's place as the detail. */
bool xq_refuse_record(const xq_record *record, const char *message);

/*
 * The first half of a write, in an XQ_WRITING transaction: find and lock each record that has an identity,
 * and give it its twin. Fails with XQ_CODE_MISSING_RECORD for one that is out of reach, and with
 * XQ_ERR_CONFLICT if the fields of one of `old` are not as stored.
 */
bool xq_check_changeset(const xq_changeset *set);

/* The second half: delete, update, insert, and make sure that all of `new` is still in reach. */
bool xq_apply_changeset(const xq_changeset *set);

/*
 * After a failure of either half: whether the write may succeed if it goes another way. If so it is undone,
 * the error is cleared, and the targets are empty: add the records again. That is so only a few times for
 * each table.
 */
bool xq_restart_changeset(xq_changeset *set);

/* Afterwards: the condition that the target's `row` is that of one of its records of `new`. */
const xq_expr *xq_is_written(xq_binder *b, const xq_target *target);

#endif
