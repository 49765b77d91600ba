/* The headers that say what format an answer has. */
#include "http/format.h"

#include "base/escape.h"

#include <http_protocol.h>

void xq_offer_as_file(request_rec *r, const xq_format *format, const char *name)
{
    xq_buffer header = xq_buffer_make(r->pool);

    if (format->extension) {
        xq_put(&header, "attachment; filename=\"");
        xq_put_percent(&header, name, strlen(name), "-._~ ");
        xq_printf(&header, ".%s\"", format->extension);
        apr_table_setn(r->headers_out, "Content-Disposition", xq_buffer_text(&header));
    }
}

void xq_type_answer(request_rec *r, const xq_format *format, const xq_style *style, const char *name)
{
    ap_set_content_type(r, xq_content_type(r->pool, format, style));
    if (format->is_binary) {
        xq_offer_as_file(r, format, name);
    }
}
