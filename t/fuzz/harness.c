/* libFuzzer's entry point. */
#include "harness.h"

#include "query/function/declared.h"

#include <apr_general.h>
#include <apr_strings.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static const char separator[] = "\n--\n";
static const xq_catalog *catalog;
static const xq_list *functions;

static bool always_text(void *context, const char *call, const xq_type **type)
{
    (void)context;
    (void)call;
    *type = &xq_type_text;
    return true;
}

static bool keep_short(void *context, const xq_type *type, xq_list *texts)
{
    (void)context;
    (void)type;
    XQ_EACH (const char, text, texts) {
        xq_set(texts, text_index, text && strlen(text) < 8 ? text : NULL);
    }
    return true;
}

static void set_up(void)
{
    static const xq_declared shout = {"shout", "upper"};
    apr_pool_t *pool;

    apr_initialize();
    /* LeakSanitizer does not look into APR's blocks, and would take the catalog for lost. */
    atexit(apr_terminate);
    apr_pool_create(&pool, NULL);
    catalog = xq_catalog_build(
        pool, fuzz_schema(pool),
        &(xq_catalog_rules){.hidden = XQ_LIST(pool, xq_pattern_parse(pool, "public.sample.secret")),
                            .guesses_links = true});
    functions = XQ_LIST(pool, &shout);
}

/* Each part is a copy of its exact size, so that reading past its end is seen. */
static const xq_list *split(apr_pool_t *pool, const char *text)
{
    xq_list *parts = xq_list_new(pool);

    for (const char *end; (end = strstr(text, separator)); text = end + strlen(separator)) {
        xq_push(parts, apr_pstrmemdup(pool, text, (apr_size_t)(end - text)));
    }
    xq_push(parts, apr_pstrdup(pool, text));
    return parts;
}

const char *fuzz_part(const fuzz_case *c, int index)
{
    return index < xq_count(c->parts) ? xq_at(c->parts, index) : "";
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const xq_probe probe = {always_text, keep_short, NULL};
    apr_ssize_t length = (apr_ssize_t)size;
    apr_uint32_t seed = apr_hashfunc_default((const char *)data, &length);
    apr_pool_t *pool;
    xq_error *error;
    xq_binder b;
    xq_engine engine;
    xq_output output;

    if (!catalog) {
        set_up();
    }
    apr_pool_create(&pool, NULL);
    error = xq_error_new(pool);
    b = xq_binder_make(pool, catalog, error);
    b.functions = functions;
    b.probe = &probe;
    b.cap = seed % 8 == 0 ? 2 : 0;
    fuzz_session_start(pool, seed);
    engine = (xq_engine){.pool = pool, .error = error, .session = (xq_session *)error};
    output = (xq_output){.buffer = xq_buffer_make(pool), .error = error};
    fuzz_one(&(fuzz_case){pool, error, &b, &engine, &output,
                          split(pool, apr_pstrmemdup(pool, (const char *)data, size))});
    /* With this set, a run over the seeds shows which of them are refused, and why. */
    if (fuzz_is_finding(error) || (xq_failed(error) && getenv("FUZZ_SHOW_ERRORS"))) {
        fprintf(stderr, "%s\n", xq_error_line(error));
    }
    if (fuzz_is_finding(error)) {
        abort();
    }
    apr_pool_destroy(pool);
    return 0;
}
