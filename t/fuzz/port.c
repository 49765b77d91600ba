/*
 * Ports. The parts of the input are a YAML definition, a query string, a JSON body and an Accept header.
 * The last two also serve as a multipart form and its Content-Type.
 */
#include "harness.h"

#include "base/multipart.h"
#include "lang/port/port.h"

static xq_port_request *make_request(fuzz_case *c, const xq_json **body)
{
    const char *yaml = fuzz_part(c, 0);
    const char *json = fuzz_part(c, 2);
    const xq_list *definition = xq_port_parse(c->pool, yaml, strlen(yaml), c->error);
    const xq_port *port = definition ? xq_port_bind(c->b, definition, NULL) : NULL;
    xq_list *constraints = xq_list_new(c->pool);

    if (!port || !xq_port_add_query_constraints(constraints, fuzz_part(c, 1), c->error)) {
        return NULL;
    }
    if (*json
        && (!(*body = xq_json_parse(c->pool, json, strlen(json), c->error))
            || !xq_port_add_body_constraints(constraints, *body, c->error))) {
        return NULL;
    }
    return xq_port_request_make(c->b, port, constraints, "ada");
}

void fuzz_one(fuzz_case *c)
{
    const xq_json *body = NULL;
    xq_port_request *request = make_request(c, &body);
    const xq_json *old = xq_json_get(body, "old");
    const xq_json *new = xq_json_get(body, "new");
    bool is_ready = request && (!(old || new) || xq_port_write(c->engine, request, old, new, false));
    xq_query *query = is_ready ? xq_port_request_query(request) : NULL;

    xq_multipart_parse(c->pool, fuzz_part(c, 3), fuzz_part(c, 2), xq_error_new(c->pool));
    if (query) {
        const xq_format *format =
            request->format ? request->format : xq_format_accepted(c->pool, fuzz_part(c, 3));
        xq_sink *sink = format ? xq_render(format, query, c->output, "port") : NULL;

        xq_port_describe(&c->output->buffer, request->port);
        if (sink) {
            xq_run(c->engine, query, sink);
        }
    }
    if (xq_failed(c->error)) {
        xq_port_put_error(&c->output->buffer, c->error);
    }
}
