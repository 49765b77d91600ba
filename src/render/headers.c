/* The headings of a table's columns. */
#include "render/internal.h"

#include "base/text.h"

#include <apr_strings.h>

/* A value that only the whole answer names, such as one of a tuple, is better known by its column. */
static const char *header_of(const xq_field *value, const xq_field *named, bool is_whole)
{
    if (is_whole && named != value && value->expr && value->expr->kind == XQ_EXPR_COLUMN) {
        return value->expr->column->name.exact;
    }
    return named->header ? named->header : named->name;
}

/* `named` is the innermost field so far that has a name, and `owner` the name of the one around that. */
static void collect(const xq_field *field, const xq_field *named, const char *owner, xq_list *headers,
                    xq_list *owners)
{
    if (field->name || !named) {
        owner = !named ? NULL : named->name ? named->name : "";
        named = field;
    }
    field = xq_model_of(field);
    if (field->item) {
        collect(field->item, named, owner, headers, owners);
    }
    else if (field->fields) {
        XQ_EACH (const xq_field, part, field->fields) {
            collect(part, named, owner, headers, owners);
        }
    }
    else {
        const char *header = header_of(field, named, !owner);

        xq_push(headers, header ? header : "");
        xq_push(owners, owner ? owner : "");
    }
}

/* Put the owner's name before each heading that columns of different owners have. */
static void qualify(xq_list *headers, const xq_list *owners)
{
    apr_pool_t *pool = headers->pool;
    apr_hash_t *first_owners = apr_hash_make(pool);
    apr_hash_t *shared = apr_hash_make(pool);

    XQ_EACH (const char, header, headers) {
        const char *key = xq_lower_case(pool, header);
        const char *owner = xq_at(owners, header_index);
        const char *first = apr_hash_get(first_owners, key, APR_HASH_KEY_STRING);

        if (!first) {
            apr_hash_set(first_owners, key, APR_HASH_KEY_STRING, owner);
        }
        else if (strcmp(first, owner) != 0) {
            apr_hash_set(shared, key, APR_HASH_KEY_STRING, key);
        }
    }
    XQ_EACH (const char, header, headers) {
        const char *owner = xq_at(owners, header_index);

        if (*owner && apr_hash_get(shared, xq_lower_case(pool, header), APR_HASH_KEY_STRING)) {
            xq_set(headers, header_index, apr_pstrcat(pool, owner, ".", header, NULL));
        }
    }
}

void xq_number_repeats(xq_list *names)
{
    apr_pool_t *pool = names->pool;
    /* For each name, the last number that it was given; 0 until it is met. */
    apr_hash_t *numbers = apr_hash_make(pool);

    XQ_EACH (const char, name, names) {
        apr_hash_set(numbers, xq_lower_case(pool, name), APR_HASH_KEY_STRING, XQ_NEW(pool, int));
    }
    XQ_EACH (const char, name, names) {
        int *number = apr_hash_get(numbers, xq_lower_case(pool, name), APR_HASH_KEY_STRING);
        const char *numbered;

        if (*number == 0) {
            *number = 1;
            continue;
        }
        do {
            numbered = apr_psprintf(pool, "%s_%d", name, ++*number);
        } while (apr_hash_get(numbers, xq_lower_case(pool, numbered), APR_HASH_KEY_STRING));
        xq_set(names, name_index, numbered);
    }
}

xq_list *xq_headers_of(const xq_rendering *rendering)
{
    xq_list *headers = xq_list_new(rendering->output->buffer.pool);
    xq_list *owners = xq_list_new(headers->pool);

    collect(rendering->root, NULL, NULL, headers, owners);
    if (rendering->options.has_unique_headers) {
        qualify(headers, owners);
        xq_number_repeats(headers);
    }
    return headers;
}
