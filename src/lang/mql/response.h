/* The response to an MQL request: results and messages in their envelopes. */
#ifndef XQ_LANG_MQL_RESPONSE_H
#define XQ_LANG_MQL_RESPONSE_H

#include "lang/mql/envelope.h"

/* The answer to one envelope. */
typedef struct {
    xq_output output; /* for the JSON of `result`. Hold it before writing if a failure may yet come */
    xq_json *extras;  /* an object, empty at first: further keys of the response, such as `cursor` */
} xq_mql_reply;

/* Answers one envelope; or fails, and what it has written is dropped if it has not left yet. */
typedef bool xq_mql_answerer(xq_mql *m, const xq_mql_envelope *envelope, xq_mql_reply *reply);

/* The answerer for plain MQL. */
bool xq_mql_answer(xq_mql *m, const xq_mql_envelope *envelope, xq_mql_reply *reply);

/* Give the reply a `cursor`: a string, or `false` for NULL. */
void xq_mql_reply_cursor(xq_mql_reply *reply, const char *cursor);

typedef struct {
    const xq_mql_request *request; /* with its envelopes read */
    xq_output *output;
    xq_mql_answerer *answer;
    /* Hears of each member of `queries` that fails. */
    void (*log)(const xq_error *error, void *context);
    void *context;
} xq_mql_responder;

/*
 * Write the whole response. The members of `queries` share an XQ_READING transaction, which is begun here;
 * for a lone envelope none is, and an answerer that runs several statements begins its own. Returns false
 * when a lone envelope fails, or the request as a whole: then call xq_mql_put_failure.
 */
bool xq_mql_respond(xq_mql *m, const xq_mql_responder *responder);

/* Write a lone envelope's result in a format of rows, with nothing around it. Fails as xq_mql_respond does.
 */
bool xq_mql_respond_in(xq_mql *m, const xq_mql_request *request, const xq_format *format, xq_output *output);

/* The HTTP status that the recorded failure calls for, which is 200 for that of a query. */
int xq_mql_failure_status(const xq_mql *m);

/* Write the whole response for the recorded failure. `status_line` is such as "400 Bad Request". */
void xq_mql_put_failure(const xq_mql *m, const xq_mql_request *request, const char *status_line,
                        xq_buffer *out);

#endif
