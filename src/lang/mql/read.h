/* Running one plain MQL query. */
#ifndef XQ_LANG_MQL_READ_H
#define XQ_LANG_MQL_READ_H

#include "lang/mql/mql.h"
#include "render/format.h"

/* `2010-04-15T20:13:04.5Z`, with no Z for a timestamp without a zone. */
extern const xq_style xq_mql_style;

typedef struct {
    bool escape;        /* text is HTML-escaped */
    bool soft;          /* the first match is taken where there would be a uniqueness error */
    bool paged;         /* a cursor is wanted */
    const char *cursor; /* if `paged`, where to start; NULL for the first page */
    bool every_cursor;  /* if `paged`, also keep the cursor that follows each match */
    /* If set, several matches for `{...}` are no error: the sink gets the first, and then this their number.
     */
    void (*on_crowd)(void *context, apr_int64_t count);
    void *context;
    apr_time_t deadline;     /* as in xq_query */
    const xq_format *format; /* that an envelope asks for; NULL is JSON */
} xq_mql_options;

/* A query that is ready to run, once. */
typedef struct {
    xq_query query;
    bool may_refuse; /* the rows can fail it by being several where one is asked for */
    /* Once it has run, if paged. A cursor serves any query with the same root type and `sort`. */
    const char *cursor; /* of the next page; NULL if no match remains */
    xq_list *cursors;   /* with `every_cursor`: for each root match given, the cursor that starts after it */
    /* The rest is private. */
    struct xq_mql_lowering *lowering;
} xq_mql_read;

/* Check a query and lower it, in the binder's pool. Nothing is sent to the database, but for `extensions`. */
xq_mql_read *xq_mql_prepare(xq_mql *m, const xq_json *query, const xq_mql_options *options);

/*
 * Run it, as at most one statement, and give `result` to the sink. An object is an XQ_FIELD_RECORD, and an
 * array an XQ_FIELD_LIST or an XQ_FIELD_TUPLE. No value is an XQ_VALUE_JSON.
 */
bool xq_mql_run(xq_mql *m, xq_mql_read *read, xq_sink *sink);

/* Whether a value or constant field, as the sink sees it, gives the text to which `escape` applies. */
bool xq_mql_gives_text(const xq_field *field);

/* Append text with `&`, `<` and `>` as entities, which is what `escape` does. */
void xq_mql_put_escaped(xq_buffer *out, const char *text, apr_size_t length);

#endif
