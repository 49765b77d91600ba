/* Collections, TQL and the OData options. The parts of the input are a path and a query string. */
#include "harness.h"

#include "base/text.h"
#include "lang/entity/entity.h"
#include "lang/rest/rest.h"

void fuzz_one(fuzz_case *c)
{
    const char *query = fuzz_part(c, 1);
    xq_rest_request request = {.segments = xq_split(c->pool, fuzz_part(c, 0), '/'),
                               .query = query,
                               .base = "http://host/api",
                               .sent_url = "http://host/api/entity",
                               .sent_query = query};
    const xq_rest_answer *answer = xq_rest_prepare(c->b, &request, c->output);

    if (!answer || !xq_rest_run(c->engine, answer)) {
        xq_entity_put_error(&c->output->buffer, c->error);
    }
}
