/* Reading a request: its body, and its path below the handler's location. */
#ifndef XQ_HTTP_REQUEST_H
#define XQ_HTTP_REQUEST_H

#include "base/json.h"
#include "http/exchange.h"

/* The whole body, terminated; it is read once. Fails with XQ_ERR_TOO_LARGE past XQ_MAX_BODY. */
const xq_buffer *xq_request_body(xq_exchange *x);

/* The body as JSON, which fails as xq_json_parse does. */
const xq_json *xq_request_json(xq_exchange *x);

/* The xq_form_fields of a multipart body, if that is its type, and else of a URL-encoded one. */
const xq_list *xq_request_form(xq_exchange *x);

/* Whether the body's Content-Type, less its parameters, is `type`. */
bool xq_request_has_type(const request_rec *r, const char *type);

/* How much of `uri` a <Location> section covers, or -1 if it does not apply. */
int xq_location_covers(const ap_conf_vector_t *location, const char *uri);

/* What SetHandler says for this request, in a section or in a merged configuration; or NULL. */
const char *xq_handler_in(request_rec *r, const ap_conf_vector_t *section);

/* The path of the <Location> that set the handler, with no final slash; "" if none did. */
const char *xq_request_location(const request_rec *r);

/* The decoded segments of the path below that, less empty ones. An encoded slash stays within its segment. */
const xq_list *xq_request_segments(xq_exchange *x);

#endif
