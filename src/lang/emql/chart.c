/* Bar charts in SVG. Bars lie flat, so that any number of labels stays readable. */
#include "lang/emql/internal.h"

#include "base/escape.h"
#include "base/text.h"

#include <apr_lib.h>
#include <float.h>
#include <math.h>
#include <stdlib.h>

/* In pixels. Text is in a fixed-width font, as only then is its width known without the font itself. */
enum {
    MARGIN = 12,
    HEADING = 26,
    ROW = 22,
    BAR = 16,
    BASELINE = 12,
    GAP = 6,
    SCALE = 360,
    COLUMN = 8
};

typedef struct {
    double low; /* the ends of the scale, which always holds 0 */
    double high;
    int left; /* where it starts */
    int width;
} layout;

/* Halved at the extremes, so that a difference cannot overflow. */
static double size_of(const xq_emql_bar *bar)
{
    return fmax(-DBL_MAX / 2, fmin(DBL_MAX / 2, strtod(bar->number, NULL)));
}

static int room_for(const char *text, int at_least)
{
    int room = text ? COLUMN * (int)xq_utf8_width(text) : 0;

    /* A control character has no width on a terminal, but is drawn as a space or a mark. */
    for (const char *at = text; at && *at; at++) {
        room += apr_iscntrl(*at) ? COLUMN : 0;
    }
    return room > at_least ? room : at_least;
}

static layout measure(const char *title, const xq_list *bars)
{
    layout chart = {0};
    int labels = 0;
    int numbers = 0;

    XQ_EACH (const xq_emql_bar, bar, bars) {
        chart.low = fmin(chart.low, size_of(bar));
        chart.high = fmax(chart.high, size_of(bar));
        labels = room_for(bar->label, labels);
        numbers = room_for(bar->number, numbers);
    }
    chart.left = MARGIN + (labels > 0 ? labels + GAP : 0);
    chart.width = chart.left + room_for(title, SCALE + GAP + numbers) + MARGIN;
    return chart;
}

static int place_of(const layout *chart, double value)
{
    double span = chart->high - chart->low;

    return chart->left + (span > 0 ? (int)lround((value - chart->low) / span * SCALE) : 0);
}

static void put_text(xq_buffer *out, int x, int y, const char *attributes, const char *text)
{
    xq_printf(out, "<text x=\"%d\" y=\"%d\"%s>", x, y, attributes);
    xq_put_markup(out, text, strlen(text));
    xq_put(out, "</text>");
}

static void put_bar(xq_buffer *out, const layout *chart, const xq_emql_bar *bar, int top)
{
    int from = place_of(chart, fmin(size_of(bar), 0));
    int to = place_of(chart, fmax(size_of(bar), 0));

    if (bar->label) {
        put_text(out, chart->left - GAP, top + BASELINE, " text-anchor=\"end\"", bar->label);
    }
    xq_printf(out, "<rect x=\"%d\" y=\"%d\" width=\"%d\" height=\"%d\" fill=\"%s\"><title>", from, top,
              to - from, BAR, size_of(bar) < 0 ? "#c2571a" : "#2f6fb0");
    if (bar->label) {
        xq_put_markup(out, bar->label, strlen(bar->label));
        xq_put(out, ": ");
    }
    xq_printf(out, "%s</title></rect>", bar->number);
    put_text(out, to + GAP, top + BASELINE, "", bar->number);
}

void xq_emql_put_bar_chart(xq_buffer *out, const char *title, const xq_list *bars)
{
    layout chart = measure(title, bars);
    int top = MARGIN + HEADING;
    int height = top + ROW * xq_count(bars) + MARGIN;

    xq_printf(out,
              "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%d\" height=\"%d\" viewBox=\"0 0 %d %d\""
              " font-family=\"monospace\" font-size=\"12\" fill=\"#222\">",
              chart.width, height, chart.width, height);
    xq_printf(out, "<path d=\"M0 0H%dV%dH0Z\" fill=\"#fff\"/>", chart.width, height);
    put_text(out, chart.left, MARGIN + BASELINE, " font-weight=\"bold\"", title);
    XQ_EACH (const xq_emql_bar, bar, bars) {
        put_bar(out, &chart, bar, top + ROW * bar_index);
    }
    xq_printf(out, "<path d=\"M%d %dv%d\" stroke=\"#666\"/></svg>", place_of(&chart, 0),
              top - (ROW - BAR) / 2, ROW * xq_count(bars));
}
