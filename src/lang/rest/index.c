/* The list of the collections. */
#include "lang/rest/internal.h"

#include "base/escape.h"

#include <apr_strings.h>

const char *xq_rest_collection_name(const xq_binder *b, const xq_table *table)
{
    const char *name = table->entity ? table->entity : table->name.exact;

    if (xq_is_reserved_segment(name)) {
        name = apr_pstrcat(b->pool, name, "_", NULL);
    }
    return xq_find_table(b, name, XQ_LOOSELY) == table ? name : NULL;
}

static void add_text(apr_pool_t *pool, xq_field *record, const char *name, const char *text)
{
    if (text) {
        xq_field_add(record, xq_field_constant(pool, name, XQ_VALUE_STRING, text));
    }
}

static xq_field *entry_of(apr_pool_t *pool, const xq_table *table, const char *name, const char *base)
{
    xq_field *entry = xq_field_new(pool, XQ_FIELD_RECORD, NULL);
    xq_buffer url = xq_buffer_make(pool);

    xq_printf(&url, "%s/", base);
    xq_put_percent(&url, name, strlen(name), "-._~");
    add_text(pool, entry, "Name", name);
    add_text(pool, entry, "EntityType", xq_entity_type(pool, table));
    add_text(pool, entry, "Description", table->comment);
    add_text(pool, entry, "Self", xq_buffer_text(&url));
    return entry;
}

xq_field *xq_rest_index(const xq_binder *b, const char *base)
{
    xq_field *index = xq_field_new(b->pool, XQ_FIELD_RECORD, NULL);
    xq_field *entries = xq_field_new(b->pool, XQ_FIELD_TUPLE, "Items");

    XQ_EACH (const xq_table, table, b->catalog->tables) {
        const char *name = xq_rest_collection_name(b, table);

        if (name) {
            xq_field_add(entries, entry_of(b->pool, table, name, base));
        }
    }
    xq_field_add(index, entries);
    add_text(b->pool, index, "OpenApi", apr_pstrcat(b->pool, base, "/openapi.json", NULL));
    add_text(b->pool, index, "Self", base);
    return index;
}
