/* A recorded failure as MQL's message. */
#ifndef XQ_LANG_MQL_MESSAGE_H
#define XQ_LANG_MQL_MESSAGE_H

#include "lang/mql/mql.h"

/* The failure in MQL's terms, also when it is the core's. Its `status` is 0 if only one query has failed. */
xq_mql_fault xq_mql_fault_of(const xq_mql *m);

/* Append the key `messages` and its list. `query`, as the client sent it, is NULL if there is none. */
void xq_mql_put_messages(const xq_mql *m, const xq_json *query, xq_buffer *out);

#endif
