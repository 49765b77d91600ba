/* Serving schema.json. It is a fraction of openapi.json's size, and also says which columns a link joins. */
#include "http/service/rest_schema.h"

#include "base/escape.h"
#include "base/text.h"
#include "http/location.h"
#include "lang/mql/mql.h"
#include "lang/rest/rest.h"

#include <apr_strings.h>
#include <http_protocol.h>

typedef struct {
    xq_exchange *x;
    xq_buffer *out;
    apr_hash_t *collections; /* a table's `sql` to the name of its collection, if it has one */
    apr_hash_t *refused;     /* those that httpd would refuse to this client, likewise */
} description;

static const char *collection_of(const description *d, const xq_table *table)
{
    return apr_hash_get(d->collections, table->sql, APR_HASH_KEY_STRING);
}

/* Start a member of an object, or with no key an element of a list. */
static void put_key(xq_buffer *out, const char *key)
{
    if (!strchr("{[", out->data[out->length - 1])) {
        xq_put_char(out, ',');
    }
    if (key) {
        xq_put_json_string(out, key, strlen(key));
        xq_put_char(out, ':');
    }
}

static void put_opener(xq_buffer *out, const char *key, char bracket)
{
    put_key(out, key);
    xq_put_char(out, bracket);
}

/* These two leave out what is NULL or false. */
static void put_text(xq_buffer *out, const char *key, const char *text)
{
    if (text) {
        put_key(out, key);
        xq_put_json_string(out, text, strlen(text));
    }
}

static void put_flag(xq_buffer *out, const char *key, bool is_set)
{
    if (is_set) {
        put_key(out, key);
        xq_put(out, "true");
    }
}

static const char *type_name(const xq_type *type)
{
    static const char *const finer[XQ_ROW + 1] = {[XQ_UUID] = "uuid",
                                                  [XQ_BYTES] = "bytes",
                                                  [XQ_DOCUMENT] = "json",
                                                  [XQ_ARRAY] = "array",
                                                  [XQ_RANGE] = "range"};

    return finer[type->kind] ? finer[type->kind] : xq_kind_name(type->kind);
}

static void put_column(xq_buffer *out, const xq_column *column)
{
    put_opener(out, NULL, '{');
    put_text(out, "key", column->name.exact);
    put_text(out, "name", xq_name_word(&column->name));
    put_text(out, "type", type_name(column->type));
    put_text(out, "comment", column->comment);
    put_flag(out, "required", column->not_null);
    if (column->type->labels) {
        put_opener(out, "labels", '[');
        XQ_EACH (const char, label, column->type->labels) {
            put_text(out, NULL, label);
        }
        xq_put_char(out, ']');
    }
    xq_put_char(out, '}');
}

static void put_link(const description *d, const xq_link *link)
{
    xq_buffer *out = d->out;

    put_opener(out, NULL, '{');
    put_text(out, "name", xq_name_word(xq_link_name(link)));
    put_text(out, "target", collection_of(d, link->target));
    put_text(out, "reverse", xq_name_word(xq_link_name(link->reverse)));
    put_flag(out, "plural", link->plural);
    put_flag(out, "forward", link->forward);
    put_opener(out, "keys", '[');
    XQ_EACH (const xq_column, column, link->origin_columns) {
        put_text(out, NULL, column->name.exact);
    }
    xq_put(out, "]}");
}

static void put_table(const description *d, const xq_table *table)
{
    xq_buffer *out = d->out;
    const xq_column *naming = xq_mql_name_column(d->x->config->names, table);
    bool is_qualified = table->entity && !xq_text_is(table->entity, table->name.label);

    put_opener(out, NULL, '{');
    put_text(out, "name", collection_of(d, table));
    put_text(out, "title", is_qualified ? table->entity : table->name.exact);
    put_text(out, "comment", table->comment);
    put_text(out, "naming", naming ? naming->name.exact : NULL);
    put_flag(out, "identity", table->identity != NULL);
    put_flag(out, "view", table->is_view);
    put_flag(out, "refused", apr_hash_get(d->refused, table->sql, APR_HASH_KEY_STRING) != NULL);
    put_opener(out, "columns", '[');
    XQ_EACH (const xq_column, column, table->columns) {
        put_column(out, column);
    }
    xq_put(out, "],\"links\":[");
    XQ_EACH (const xq_link, link, table->links) {
        if (collection_of(d, link->target)) {
            put_link(d, link);
        }
    }
    xq_put(out, "]}");
}

/* A browser that asked for such a table in the background would put up a login that nobody asked for. */
static void find_refused(const description *d, const xq_binder *b)
{
    XQ_EACH (const char, word, xq_words_of_other_sections(d->x)) {
        const xq_table *table = xq_find_table(b, word, XQ_LOOSELY);

        if (table && !xq_look_up(d->x, apr_pstrcat(b->pool, d->x->location, "/", word, NULL)).handler) {
            apr_hash_set(d->refused, table->sql, APR_HASH_KEY_STRING, table);
        }
    }
}

bool xq_asks_for_rest_schema(const xq_list *segments)
{
    return xq_count(segments) == 1 && xq_text_is(xq_at(segments, 0), "schema.json");
}

bool xq_serve_rest_schema(xq_exchange *x)
{
    const xq_binder *b = xq_exchange_binder(x, XQ_SEE_EXPOSED);
    description d = {x, &x->output.buffer, apr_hash_make(x->r->pool), apr_hash_make(x->r->pool)};

    if (!b) {
        return false;
    }
    find_refused(&d, b);
    XQ_EACH (const xq_table, table, b->catalog->tables) {
        apr_hash_set(d.collections, table->sql, APR_HASH_KEY_STRING, xq_rest_collection_name(b, table));
    }
    ap_set_content_type(x->r, "application/json");
    xq_put(d.out, "{\"tables\":[");
    XQ_EACH (const xq_table, table, b->catalog->tables) {
        if (collection_of(&d, table)) {
            put_table(&d, table);
        }
    }
    xq_put(d.out, "]}");
    return true;
}
