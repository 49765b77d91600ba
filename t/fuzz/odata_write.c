/* Writes, batches and routines of the OData service. The parts are a method, a URL, a body's type, and a
 * body. */
#include "harness.h"

#include "lang/service/writing.h"

#include <stdlib.h>

static bool allow(void *context)
{
    (void)context;
    return true;
}

static void conceal(void *context)
{
    (void)context;
}

/* A finding inside a batch would otherwise be only a status in its answer. */
static void judge(void *error)
{
    if (fuzz_is_finding(error)) {
        abort();
    }
}

static void put_metadata(void *host, xq_buffer *out, const char *version, bool as_json)
{
    xq_odata_put_metadata(out, host, version, as_json);
}

static const xq_relation *relation_named(const xq_schema *schema, const char *name)
{
    XQ_EACH (const xq_relation, relation, schema->relations) {
        if (strcmp(relation->name, name) == 0) {
            return relation;
        }
    }
    return NULL;
}

static xq_list *make_routines(apr_pool_t *pool, const xq_schema *schema)
{
    static const xq_argument number = {"n", "\"n\"", &xq_type_int4, .is_input = true};
    static const xq_argument word = {"word", "\"word\"", &xq_type_text, .is_input = true,
                                     .has_default = true};
    static const xq_argument total = {"total", "\"total\"", &xq_type_numeric, .is_output = true};
    const xq_stored_routine routines[] = {
        {.name = "count", .arguments = XQ_LIST(pool, &number, &word), .value = &total},
        {.name = "enrol", .arguments = XQ_LIST(pool, &number, &word, &total), .is_procedure = true},
        {.name = "found",
         .arguments = XQ_LIST(pool, &word),
         .is_volatile = true,
         .relation = relation_named(schema, "study")},
        {.name = "visits",
         .arguments = XQ_LIST(pool, &number),
         .returns_set = true,
         .relation = relation_named(schema, "visit")}};
    xq_list *list = xq_list_new(pool);

    for (int i = 0; i < XQ_LENGTH(routines); i++) {
        xq_stored_routine *routine = apr_pmemdup(pool, &routines[i], sizeof *routine);

        routine->schema = "api";
        xq_push(list, routine);
    }
    return list;
}

/* The harness's catalog has neither routines nor flat identities. */
static const xq_edm_model *make_model(apr_pool_t *pool)
{
    xq_schema *schema = apr_pmemdup(pool, fuzz_schema(pool), sizeof *schema);
    xq_catalog_rules rules = {.hidden = XQ_LIST(pool, xq_pattern_parse(pool, "public.sample.secret")),
                              .routines = XQ_LIST(pool, xq_pattern_parse(pool, "api.*")),
                              .has_flat_identities = true};
    xq_edm_model *model;

    schema->routines = make_routines(pool, schema);
    model = xq_edm_build(pool, xq_catalog_build(pool, schema, &rules));
    xq_odata_add_routines(model);
    return model;
}

void fuzz_one(fuzz_case *c)
{
    static const xq_edm_model *model;
    apr_table_t *headers = apr_table_make(c->pool, 2);
    xq_odata_writer writer = {.may_write = allow, .conceal = conceal, .log = judge, .context = c->error};
    xq_odata_host host = {.root = "http://host/odata",
                          .writes = true,
                          .writer = &writer,
                          .put_metadata = put_metadata,
                          .context = &host};
    xq_odata_call call = {.host = &host,
                          .b = c->b,
                          .engine = c->engine,
                          .request = {.method = fuzz_part(c, 0),
                                      .headers = headers,
                                      .body = fuzz_part(c, 3),
                                      .length = strlen(fuzz_part(c, 3))},
                          .response.output = c->output};

    host.model = model = model ? model : make_model(apr_pool_parent_get(c->pool));
    c->b->catalog = model->catalog;
    apr_table_setn(headers, "Content-Type", fuzz_part(c, 2));
    apr_table_setn(headers, "OData-Version", "4.01");
    call.request.segments = xq_odata_split_url(&call, fuzz_part(c, 1), &call.request.query);
    if (!call.request.segments || !xq_odata_answer(&call)) {
        xq_odata_report(&call.response, c->error);
    }
}
