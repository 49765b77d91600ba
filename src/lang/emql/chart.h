/* Bar charts in SVG. */
#ifndef XQ_EMQL_CHART_H
#define XQ_EMQL_CHART_H

#include "base/buffer.h"

typedef struct {
    const char *number; /* a JSON number */
    const char *label;  /* may be NULL */
} xq_bar;

/* Append a self-contained image with one horizontal <rect> for each xq_bar, and no other. */
void xq_put_bar_chart(xq_buffer *out, const char *title, const xq_list *bars);

#endif
