/* Choosing the columns and links that an entity shows. */
#ifndef XQ_LANG_PORT_FIELDS_H
#define XQ_LANG_PORT_FIELDS_H

#include "lang/port/port.h"

/* Give a new entity the arms that its `select` and `deselect` leave. Fails with "Got unknown field". */
bool xq_select_fields(xq_binder *b, xq_arm *entity);

#endif
