/* The extension properties that mqlwrite has stored, in the table xquery.extension. Nothing is cached. */
#ifndef XQ_STORE_EXTENSIONS_H
#define XQ_STORE_EXTENSIONS_H

#include "catalog/extension.h"
#include "store/session.h"

/*
 * The stored xq_extensions; none if there is no table. It only reads, in the session's current transaction.
 * Fails with XQ_ERR_DEFINITION if the table has a format that this version does not know.
 */
const xq_list *xq_extensions_load(xq_session *session, apr_pool_t *pool);

/*
 * Begin a transaction in which no other request changes the extensions; and load them.
 * End it with xq_extensions_finish, even if this fails.
 */
const xq_list *xq_extensions_begin(xq_session *session, apr_pool_t *pool);

/*
 * Store `changed` in place of any with its id, creating the schema and the table if need be, and commit.
 * With NULL, only end the transaction.
 */
bool xq_extensions_finish(xq_session *session, apr_pool_t *pool, const xq_extension *changed);

#endif
