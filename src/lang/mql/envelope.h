/* A request to an MQL service: its parameters, and its envelopes. */
#ifndef XQ_LANG_MQL_ENVELOPE_H
#define XQ_LANG_MQL_ENVELOPE_H

#include "lang/mql/read.h"

typedef struct {
    xq_list *parameters; /* of xq_form_field: the query string's, then the body's */
    const char *body;    /* a JSON body, or NULL */
    apr_size_t body_length;
    const char *transaction_id;
    const char *callback; /* once it is known to be valid */
    /* xq_mql_read_envelopes sets one of these. */
    const xq_json *envelope;
    const xq_json *envelopes; /* of `queries`: an object, whose values are not checked yet */
} xq_mql_request;

/* Add the parameters of a query string or form, which may be NULL. Fails if there are too many. */
bool xq_mql_add_parameters(xq_mql *m, xq_mql_request *request, const char *text);

/* Set `callback` from the parameters. Fails if it is no plain name. */
bool xq_mql_read_callback(xq_mql *m, xq_mql_request *request);

/* Parse `query`, `queries` or the body. */
bool xq_mql_read_envelopes(xq_mql *m, xq_mql_request *request);

typedef struct {
    const xq_mql_request *request;
    const xq_json *json;
    const xq_json *query;
    xq_mql_options options;
} xq_mql_envelope;

/* Check one envelope, and read the keys that plain MQL knows. */
bool xq_mql_open_envelope(xq_mql *m, const xq_mql_request *request, const xq_json *json,
                          xq_mql_envelope *envelope);

/* The envelope's value for `key`, else the parameter's, as JSON or failing that a string; else NULL. */
const xq_json *xq_mql_setting(const xq_mql *m, const xq_mql_envelope *envelope, const char *key);

#endif
