/* The labels of an enum, as people type them. */
#include "query/label.h"

#include "base/text.h"

const char *xq_enum_label(apr_pool_t *pool, const xq_type *type, const char *text)
{
    const char *meant = text;
    int fitting = 0;
    apr_pool_t *scratch;

    if (!text || type->kind != XQ_ENUM || xq_index_of_text(type->labels, text) >= 0) {
        return text;
    }
    /* A list may have thousands of values to try. */
    apr_pool_create(&scratch, pool);
    XQ_EACH (const char, label, type->labels) {
        if (strcmp(xq_lower_case(scratch, label), xq_lower_case(scratch, text)) == 0) {
            meant = label;
            fitting++;
        }
    }
    apr_pool_destroy(scratch);
    return fitting == 1 ? meant : text;
}
