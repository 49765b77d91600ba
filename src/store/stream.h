/*
 * The rows of an answer's statements, by the cheaper of two ways. Most go as one batch. A statement with very
 * many rows goes by COPY, which costs this process a third as much for each, but takes more round trips.
 */
#ifndef XQ_STORE_STREAM_H
#define XQ_STORE_STREAM_H

#include "store/session.h"

/* With fewer rows than this, COPY would save less than it costs to begin. */
enum {
    XQ_MANY_ROWS = 20000
};

typedef struct {
    xq_command command;   /* a SELECT */
    const xq_list *types; /* the xq_type of each of its values */
    bool is_whole; /* nothing narrows it, so the planner is asked for its size before it has ever run */
} xq_read;

typedef struct xq_stream xq_stream;

/* Begin to run `reads` under one snapshot; NULL on failure. */
xq_stream *xq_stream_open(xq_session *session, const xq_read *reads, int count);

/* As xq_session_next, through each of the reads in turn. After a failure, only close it. */
bool xq_stream_next(xq_stream *stream, xq_row **row);

/* Stop whatever still runs, and leave the session's transaction as it was found. */
void xq_stream_close(xq_stream *stream);

#endif
