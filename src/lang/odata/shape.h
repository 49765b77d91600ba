/* Lowering $expand and $select: what each item holds. */
#ifndef XQ_LANG_ODATA_SHAPE_H
#define XQ_LANG_ODATA_SHAPE_H

#include "lang/entity/rows.h"
#include "syntax/parser.h"

typedef struct {
    const char *base; /* as in xq_item_form */
    bool flat;        /* for CSV: there is no `Self`, and all the entities of a search have one layout */
    /* The two trees, and the options that they were parsed from. Either may be absent. */
    const xq_node *expand;
    const xq_node *select;
    const xq_context *expand_option;
    const xq_context *select_option;
} xq_odata_shaping;

/* The field that gives an item for each of the gathered rows. */
const xq_field *xq_odata_shape(xq_rows *rows, const xq_odata_shaping *shaping);

#endif
