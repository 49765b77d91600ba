/* The records of a write, and the steps that xq_port_write takes with them. */
#ifndef XQ_LANG_PORT_SLICE_H
#define XQ_LANG_PORT_SLICE_H

#include "engine/batch.h"
#include "lang/port/query.h"
#include "write/known.h"

typedef struct {
    xq_port_request *request;
    xq_batch *batch;
    xq_list *arms;        /* of xq_slice_arm: each that can be written, in definition order, parents first */
    apr_hash_t *pointers; /* to the xq_records of `new` */
    apr_hash_t *known;    /* for xq_know_row */
    bool is_strict;       /* no unknown key is ignored */
    const xq_json *new_slice;
    const char *stray; /* its first key that is no arm, or NULL */
} xq_write;

/* A trunk, branch or facet that no join entity holds, and its records. */
typedef struct {
    xq_write *write;
    const xq_arm *arm;
    const xq_table *table;
    xq_list *inner; /* of xq_slice_arm */
    xq_list *old;   /* of xq_record, in the order given */
    xq_list *new;
} xq_slice_arm;

/* What a record gives for a column, a link or a join entity. */
typedef struct {
    const xq_arm *arm;
    const xq_json *json;
    bool is_pointer; /* to a record of `new` */
} xq_given;

typedef struct xq_record {
    const xq_slice_arm *in;
    const struct xq_record *parent;
    const xq_json *json;
    const char *stray;      /* its first key that is no arm, or NULL */
    xq_context place;       /* its text is the record's pointer */
    const xq_expr *id;      /* as given; NULL for an insert */
    xq_list *fields;        /* of xq_given, in the arms' order */
    struct xq_record *twin; /* the other slice's record of the same row */
    xq_known_row *row;      /* as `id` spells it until the check, then as PostgreSQL does */
    bool is_written;
} xq_record;

/* Fail with `message`, and the record's pointer as the detail. */
static inline bool xq_refuse_record(const xq_record *record, const char *message)
{
    return xq_fail_detail(record->in->write->batch->b.error, XQ_ERR_INPUT, message, "%s", record->place.text);
}

/* Fail unless `rows` has at most one. A key of an inheritance parent does not cover its children's rows. */
static inline bool xq_check_one_row(const xq_record *record, const xq_list *rows)
{
    return xq_count(rows) <= 1 || xq_refuse_record(record, "Got an identity of several rows");
}

/* Whether a type holds JSON values. */
static inline bool xq_is_json_type(const xq_type *type)
{
    return type == &xq_type_json || type == &xq_type_jsonb;
}

/* slice.c */

/* Fill in the write's arms from its two slices, either of which may be NULL, and convert their values. */
bool xq_read_slices(xq_write *write, const xq_json *old, const xq_json *new);

/* A field that is no pointer as a literal, a null or an identity. It is made anew, as a million would be too
 * many to keep. */
const xq_expr *xq_given_value(xq_binder *b, const xq_given *given);

/* Give each of the arm's records its twin, by their rows. Fails if a slice has a row twice. */
bool xq_pair_records(const xq_slice_arm *in);

/* stray.c */

/*
 * Refuse a key of `object` that is a slip for one of the fields of `arm`, or of `also` if that is given; in a
 * strict write, any that is none. The first key that is ignored goes to `*stray`. `slice` is "old" or "new".
 */
bool xq_check_keys(xq_write *write, const xq_arm *arm, const xq_arm *also, const xq_json *object,
                   const char *pointer, const char *slice, const char **stray);

/* Once the records are paired: refuse a delete that an ignored key may have been meant to prevent. */
bool xq_check_deletes(const xq_slice_arm *in);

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

/* Find and lock each of the arm's records that has an `id`, and compare `old` with what is stored. */
bool xq_check_records(const xq_slice_arm *in);

/* The identities of the rows of some of the arm's records, as xq_in_identities takes them. */
const xq_list *xq_identities_of(apr_pool_t *pool, const xq_slice_arm *in, const xq_list *records);

/* The first of the arm's `records` that the port shows, if `visible`, or else does not show; or NULL. */
const xq_record *xq_first_record(const xq_slice_arm *in, const xq_list *records, bool visible);

/* save.c */

/* Insert or update a record of `new`, or at least queue that. */
bool xq_save_record(xq_record *record);

#endif
