/* A row as the collections give it. */
#include "lang/entity/entity.h"

#include "base/escape.h"
#include "base/text.h"
#include "query/row.h"

#include <apr_cstr.h>
#include <stdlib.h>

const xq_style xq_entity_style = {.before_time = 'T',
                                  .utc = "Z",
                                  .takes_times_as_utc = true,
                                  .has_clock_durations = true,
                                  .quotes_empty_text = true,
                                  .charset = "utf-8"};

static const char url_safe[] = "-._~()'";

const char *xq_entity_type(apr_pool_t *pool, const xq_table *table)
{
    return table->entity && !xq_text_is(table->entity, table->name.label)
               ? xq_name_title(pool, table->entity, "")
               : table->pascal;
}

typedef struct {
    const char *entity_type;
    const xq_table *table;
} named_table;

static int by_entity_type(const void *left, const void *right)
{
    const named_table *a = left;
    const named_table *b = right;
    int order = strcmp(a->entity_type, b->entity_type);

    return order ? order : strcmp(a->table->sql, b->table->sql);
}

xq_list *xq_searchable_tables(const xq_binder *b)
{
    named_table *named = apr_palloc(b->pool, sizeof *named * (apr_size_t)(xq_count(b->catalog->tables) + 1));
    xq_list *tables = xq_list_new(b->pool);
    apr_size_t count = 0;

    XQ_EACH (const xq_table, table, b->catalog->tables) {
        /* A table that only an index identifies was in no search of version 0.1. */
        if (table->identity && table->key_basis != XQ_UNIQUE_INDEX && table->entity && !table->unreadable) {
            named[count++] = (named_table){xq_entity_type(b->pool, table), table};
        }
    }
    qsort(named, count, sizeof *named, by_entity_type);
    for (apr_size_t i = 0; i < count; i++) {
        xq_push(tables, named[i].table);
    }
    return tables;
}

bool xq_is_reserved_segment(const char *segment)
{
    return apr_cstr_casecmp(segment, "search") == 0 || apr_cstr_casecmp(segment, "service") == 0;
}

/* What precedes the identity in `Self`. The usual spelling gives way where it would lead somewhere else. */
static const char *collection_url(const xq_binder *b, const char *base, const xq_table *table)
{
    const char *segment = xq_lower_case(b->pool, xq_entity_type(b->pool, table));
    xq_buffer url = xq_buffer_make(b->pool);

    if (xq_find_table(b, segment, XQ_LOOSELY) != table) {
        segment = table->name.exact;
    }
    xq_put(&url, base);
    xq_put_char(&url, '/');
    xq_put_percent(&url, segment, strlen(segment), url_safe);
    xq_put(&url, xq_is_reserved_segment(segment) ? "_/" : "/");
    return xq_buffer_text(&url);
}

static xq_verdict identity_to_url(const xq_field *field, xq_value *value, xq_buffer *scratch, xq_error *error)
{
    (void)error;
    if (value->kind != XQ_VALUE_NULL) {
        xq_put(scratch, field->data);
        xq_put_percent(scratch, value->text, value->length, url_safe);
        *value = (xq_value){XQ_VALUE_STRING, scratch->data, scratch->length};
    }
    return XQ_KEEP;
}

static xq_field *self_field(xq_binder *b, const xq_expr *row, const char *base)
{
    xq_field *self = xq_field_value(b->pool, "Self", row);

    self->hook = identity_to_url;
    self->data = (void *)collection_url(b, base, row->type->table);
    return self;
}

/* Whether the item gives a column's name to something else. */
static bool is_displaced(const xq_column *column, const xq_item_form *form)
{
    const char *name = column->name.exact;

    XQ_EACH (const xq_field, link, form->links) {
        if (strcmp(link->name, name) == 0) {
            return true;
        }
    }
    if (column->table->identity && (strcmp(name, "Id") == 0 || (form->base && strcmp(name, "Self") == 0))) {
        return true;
    }
    return form->typed && strcmp(name, "EntityType") == 0;
}

xq_field *xq_item(xq_binder *b, const char *name, const xq_expr *row, const xq_item_form *form)
{
    const xq_table *table = row ? row->type->table : NULL;
    xq_field *item = xq_field_new(b->pool, XQ_FIELD_RECORD, name);

    if (!row) {
        return NULL;
    }
    item->expr = row->nullable ? xq_row_exists(b, row) : NULL;
    if (table->identity) {
        xq_field_add(item, xq_field_value(b->pool, "Id", row));
    }
    if (form->typed) {
        xq_field_add(
            item, xq_field_constant(b->pool, "EntityType", XQ_VALUE_STRING, xq_entity_type(b->pool, table)));
    }
    XQ_EACH (const xq_column, column, form->columns ? form->columns : table->columns) {
        if (!is_displaced(column, form)
            && !xq_field_add(item,
                             xq_field_value(b->pool, column->name.exact, xq_column_of(b, row, column)))) {
            return NULL;
        }
    }
    XQ_EACH (const xq_field, link, form->links) {
        xq_field_add(item, link);
    }
    if (table->identity && form->base) {
        xq_field_add(item, self_field(b, row, form->base));
    }
    return item;
}
