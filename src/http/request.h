/* Reading a request's body and headers. */
#ifndef XQ_HTTP_REQUEST_H
#define XQ_HTTP_REQUEST_H

#include "base/json.h"
#include "http/exchange.h"

/*
 * The whole body, terminated; it is read once. UTF-16 with a byte order mark comes as UTF-8. Fails with
 * XQ_ERR_TOO_LARGE past XQ_MAX_BODY, and with XQ_ERR_MEDIA_TYPE if it is compressed.
 */
const xq_buffer *xq_request_body(xq_exchange *x);

/* The body as JSON, read by xq_json_parse or xq_json_parse_unique. */
const xq_json *xq_request_json(xq_exchange *x, xq_json_parser *parse);

/* The xq_form_fields of a multipart body, if that is its type, and else of a URL-encoded one. */
const xq_list *xq_request_form(xq_exchange *x);

/* Whether the body's Content-Type, less its parameters, is `type`. */
bool xq_request_has_type(const request_rec *r, const char *type);

/*
 * Whether the body, which has been read, is JSON: by its type, or by its first character where the type is
 * what a client sends when it is told none. Another site's page can send those, so this admits no write.
 */
bool xq_request_has_json(const xq_exchange *x);

/* For a GET or HEAD: fail if it has a body that says something, which the answer would leave out of account.
 */
bool xq_check_no_body(xq_exchange *x);

/* Whether the Prefer header has `name=value`. */
bool xq_request_prefers(const request_rec *r, const char *name, const char *value);

#endif
