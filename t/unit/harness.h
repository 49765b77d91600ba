/* What unit tests share: cmocka, and a fresh pool and error for each test. */
#ifndef XQ_UNIT_HARNESS_H
#define XQ_UNIT_HARNESS_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "base/error.h"

#include <apr_general.h>

static apr_pool_t *test_pool;
static xq_error *test_error;

static inline int open_pool(void **state)
{
    (void)state;
    if (apr_initialize() != APR_SUCCESS || apr_pool_create(&test_pool, NULL) != APR_SUCCESS) {
        return 1;
    }
    test_error = xq_error_new(test_pool);
    return 0;
}

static inline int close_pool(void **state)
{
    (void)state;
    apr_pool_destroy(test_pool);
    apr_terminate();
    return 0;
}

/* Define a test, and list one. */
#define TEST(name) static void name(void **state __attribute__((unused)))
#define ENTRY(name) cmocka_unit_test_setup_teardown(name, open_pool, close_pool)

#endif
