/* The records of a write, and the steps that xq_port_write takes with them. */
#ifndef XQ_LANG_PORT_SLICE_H
#define XQ_LANG_PORT_SLICE_H

#include "engine/batch.h"
#include "lang/port/known.h"
#include "lang/port/request.h"

typedef struct {
    xq_port_request *request;
    xq_batch *batch;
    xq_list *arms;        /* of xq_slice_arm: each that can be written, in definition order, parents first */
    apr_hash_t *pointers; /* to the xq_records of `new` */
    apr_hash_t *known;    /* for xq_know_row */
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
    const xq_expr *value; /* a literal, a null or an identity; NULL if `json` is a pointer */
} xq_given;

typedef struct xq_record {
    const xq_slice_arm *in;
    const struct xq_record *parent;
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

/* Whether a type holds JSON values. */
static inline bool xq_is_json_type(const xq_type *type)
{
    return type == &xq_type_json || type == &xq_type_jsonb;
}

/* slice.c */

/* Fill in the write's arms from its two slices, either of which may be NULL, and convert their values. */
bool xq_read_slices(xq_write *write, const xq_json *old, const xq_json *new);

/* Give each of the arm's records its twin, by their rows. Fails if a slice has a row twice. */
bool xq_pair_records(const xq_slice_arm *in);

/* check.c */

/* Find and lock each of the arm's records that has an `id`, and compare `old` with what is stored. */
bool xq_check_records(const xq_slice_arm *in);

/* The identities of the rows of `records`. */
const xq_list *xq_identities_of(xq_binder *b, const xq_list *records);

/* The first of the arm's `records` that the port shows, if `visible`, or else does not show; or NULL. */
const xq_record *xq_first_record(const xq_slice_arm *in, const xq_list *records, bool visible);

/* save.c */

/* Insert or update a record of `new`, or at least queue that. */
bool xq_save_record(xq_record *record);

#endif
