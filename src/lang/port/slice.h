/* Reading the slices of a write. */
#ifndef XQ_LANG_PORT_SLICE_H
#define XQ_LANG_PORT_SLICE_H

#include "lang/port/query.h"
#include "write/write.h"

typedef struct {
    xq_port_request *request;
    xq_changeset *set;
    xq_list *arms;  /* the arm of each of the changeset's targets */
    bool is_strict; /* no unknown key is ignored */
    const xq_json *new_slice;
    const char *stray; /* its first key that is no arm, or NULL */
} xq_port_writing;

/* The `data` of an xq_record. */
typedef struct {
    const xq_json *json;
    const char *stray; /* its first key that is no arm, or NULL */
} xq_port_record;

extern const xq_dialect xq_port_dialect;

/*
 * Refuse a key of `object` that is a slip for one of the fields of `arm`, or of `also` if that is given; in a
 * strict write, any that is none. The first key that is ignored goes to `*stray`. `slice` is "old" or "new".
 */
bool xq_check_keys(xq_port_writing *write, const xq_arm *arm, const xq_arm *also, const xq_json *object,
                   const char *pointer, const char *slice, const char **stray);

/* Once the records are paired: refuse a delete that an ignored key may have been meant to prevent. */
bool xq_check_deletes(const xq_port_writing *write);

#endif
