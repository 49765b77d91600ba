/* Comprehensions. The parts of the input are the query, and a query string with the other parameters. */
#include "harness.h"

#include "base/form.h"
#include "lang/comprehension/comprehension.h"

static bool answer(fuzz_case *c, xq_py_request *request)
{
    const xq_list *fields = xq_form_parse(c->pool, fuzz_part(c, 1), c->error);
    xq_query *query;
    xq_sink *sink;

    xq_json_set(request->parameters, "q", xq_json_new(c->pool, XQ_JSON_STRING, fuzz_part(c, 0)));
    xq_py_request_add_form(request, fields);
    if (!fields || !xq_py_request_parse(request, c->error)) {
        return false;
    }
    if (request->describe) {
        return xq_py_describe(&c->output->buffer, request, c->error);
    }
    query = xq_py_request_query(c->b, request, "http://host/api");
    sink = query ? xq_py_render(request, query, c->output) : NULL;
    return sink && xq_run(c->engine, query, sink);
}

void fuzz_one(fuzz_case *c)
{
    xq_py_request *request = xq_py_request_new(c->pool);

    if (!answer(c, request)) {
        xq_py_put_error(&c->output->buffer, request, c->error);
    }
}
