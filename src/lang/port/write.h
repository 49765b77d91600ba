/* Replacing one slice of a port with another. */
#ifndef XQ_LANG_PORT_WRITE_H
#define XQ_LANG_PORT_WRITE_H

#include "engine/engine.h"
#include "lang/port/query.h"

/*
 * Check, delete, update, insert and read back, in the XQ_WRITING transaction that the caller has begun and
 * will commit. Either slice may be NULL. The request is left narrowed to the records of `new`, so that its
 * query is the write's answer. If `is_strict`, a key that is no arm is always refused.
 */
bool xq_port_write(xq_engine *engine, xq_port_request *request, const xq_json *old, const xq_json *new,
                   bool is_strict);

#endif
