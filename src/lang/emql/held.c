/* Results that are held in memory. */
#include "lang/emql/internal.h"

#include "base/escape.h"

#include <apr_strings.h>

/* About what a pool gives up for a value, for a list, and for a place in a list that doubles as it grows. */
enum {
    VALUE_SIZE = sizeof(xq_json) + 8,
    LIST_SIZE = sizeof(xq_list) + 4 * sizeof(void *),
    PLACE_SIZE = 3 * sizeof(void *)
};

xq_emql_arena *xq_emql_arena_first(xq_mql *m)
{
    xq_emql_arena *arena = XQ_NEW(m->binder->pool, xq_emql_arena);

    *arena = (xq_emql_arena){m, m->binder->pool, .first = arena};
    return arena;
}

xq_emql_arena *xq_emql_arena_open(const xq_emql_arena *outer)
{
    apr_pool_t *pool;

    apr_pool_create(&pool, outer->pool);
    return apr_pmemdup(pool, &(xq_emql_arena){outer->m, pool, .first = outer->first}, sizeof(xq_emql_arena));
}

void xq_emql_arena_close(xq_emql_arena *arena)
{
    arena->first->total -= arena->size;
    apr_pool_destroy(arena->pool);
}

bool xq_emql_arena_charge(xq_emql_arena *arena, apr_size_t size)
{
    arena->size += size;
    arena->first->total += size;
    return arena->first->total <= XQ_MAX_HELD
           || xq_mql_fail(arena->m, XQ_MQL_EMQL, NULL,
                          "The query holds more than %d MiB of matches: lower its limits or page sizes",
                          XQ_MAX_HELD >> 20);
}

static apr_size_t own_size(const xq_json *json)
{
    apr_size_t lists = (json->items != NULL) + (json->keys != NULL);
    apr_size_t text = json->text ? strlen(json->text) : 0;

    XQ_EACH (const char, key, json->keys) {
        text += strlen(key);
    }
    return VALUE_SIZE + text + lists * (LIST_SIZE + PLACE_SIZE * (apr_size_t)xq_count(json->items));
}

bool xq_emql_arena_charge_value(xq_emql_arena *arena, const xq_json *json)
{
    return xq_emql_arena_charge(arena, own_size(json));
}

bool xq_emql_arena_charge_whole(xq_emql_arena *arena, const xq_json *json)
{
    return xq_emql_arena_charge(arena, xq_emql_held_size(json));
}

apr_size_t xq_emql_held_size(const xq_json *json)
{
    apr_size_t size = own_size(json);

    XQ_EACH (const xq_json, item, json->items) {
        size += xq_emql_held_size(item);
    }
    return size;
}

xq_json *xq_emql_hold(xq_emql_arena *arena, const xq_json *json)
{
    return xq_emql_arena_charge_whole(arena, json) ? xq_json_copy(arena->pool, json) : NULL;
}

/* A sink that builds the answer. Its keys are the fields' names, which are in the same pool. */
typedef struct {
    xq_sink sink;
    xq_emql_arena *arena;
    xq_list *open; /* the containers, outermost first; that one is a list for the result */
} builder;

static xq_json *innermost(const builder *into)
{
    return xq_at(into->open, xq_count(into->open) - 1);
}

static bool attach(const builder *into, const char *name, const xq_json *json)
{
    if (name) {
        xq_json_set(innermost(into), name, json);
    }
    else {
        xq_push(innermost(into)->items, json);
    }
    return xq_emql_arena_charge(into->arena,
                                own_size(json) + PLACE_SIZE + (name ? PLACE_SIZE + strlen(name) : 0));
}

static bool open_container(xq_sink *sink, const char *name, const xq_field *field)
{
    builder *into = (builder *)sink;
    xq_json *json =
        xq_json_new(into->arena->pool, field->kind == XQ_FIELD_RECORD ? XQ_JSON_OBJECT : XQ_JSON_ARRAY, NULL);
    bool attached = attach(into, name, json);

    xq_push(into->open, json);
    return attached;
}

static bool close_container(xq_sink *sink, const xq_field *field)
{
    (void)field;
    apr_array_pop(((builder *)sink)->open);
    return true;
}

static bool add_value(xq_sink *sink, const char *name, const xq_field *field, const xq_value *value)
{
    static const xq_json_kind kinds[] = {[XQ_VALUE_NULL] = XQ_JSON_NULL,
                                         [XQ_VALUE_BOOLEAN] = XQ_JSON_BOOLEAN,
                                         [XQ_VALUE_NUMBER] = XQ_JSON_NUMBER,
                                         [XQ_VALUE_STRING] = XQ_JSON_STRING};
    const builder *into = (builder *)sink;
    apr_pool_t *pool = into->arena->pool;
    xq_json *json = xq_json_new(pool, kinds[value->kind], NULL);

    if (value->kind != XQ_VALUE_NULL) {
        json->text = apr_pstrmemdup(pool, value->length > 0 ? value->text : "", value->length);
    }
    json->tag = value->kind == XQ_VALUE_STRING && xq_mql_gives_text(field) ? XQ_TAG_TEXT : 0;
    return attach(into, name, json);
}

/* The first of the matches is the last value that was added. */
static void tag_several(void *sink, apr_int64_t count)
{
    const xq_list *items = innermost(sink)->items;

    ((xq_json *)xq_at(items, xq_count(items) - 1))->tag = count < APR_INT32_MAX ? (int)count : APR_INT32_MAX;
}

xq_json *xq_emql_hold_read(xq_emql_arena *arena, const xq_json *query, const xq_mql_options *options,
                           const xq_mql_read **read)
{
    xq_mql *m = arena->m;
    xq_json *outermost = xq_json_new(arena->pool, XQ_JSON_ARRAY, NULL);
    builder into = {
        {open_container, close_container, add_value, NULL}, arena, XQ_LIST(arena->pool, outermost)};
    xq_mql_options lenient = *options;
    xq_binder *lasting_binder = m->binder;
    apr_pool_t *lasting_pool = m->engine->pool;
    xq_binder binder = *m->binder;
    xq_mql_read *prepared;
    bool has_run;

    lenient.on_several = tag_several;
    lenient.context = &into;
    binder.pool = m->engine->pool = arena->pool;
    m->binder = &binder;
    /* A page is no list of the answer, which xq_emql_check_lengths looks at. */
    binder.cap = 0;
    prepared = xq_mql_prepare(m, query, &lenient);
    has_run = prepared && xq_mql_run(m, prepared, &into.sink);
    m->binder = lasting_binder;
    m->engine->pool = lasting_pool;
    *read = prepared;
    return has_run ? xq_at(outermost->items, 0) : NULL;
}

bool xq_emql_check_unique(xq_mql *m, const xq_mql_path *path, const xq_json *json)
{
    if (json->tag > 1) {
        return xq_mql_fail_unique(m, path, json->tag);
    }
    XQ_EACH (const xq_json, item, json->items) {
        const xq_mql_path below = {path, json->keys ? xq_at(json->keys, item_index) : NULL};

        if (!xq_emql_check_unique(m, json->keys ? &below : path, item)) {
            return false;
        }
    }
    return true;
}

bool xq_emql_check_lengths(xq_mql *m, const xq_json *json)
{
    if (m->binder->cap <= 0) {
        return true;
    }
    XQ_EACH (const xq_json, item, json->items) {
        if (!xq_emql_check_lengths(m, item)) {
            return false;
        }
    }
    return json->keys || xq_count(json->items) <= m->binder->cap || xq_fail_cap(m->error, m->binder->cap);
}

/* `scratch` is NULL unless text is to be escaped. */
static bool put_held(xq_output *output, const xq_json *json, xq_buffer *scratch)
{
    xq_buffer *out = &output->buffer;

    if (scratch && json->tag == XQ_TAG_TEXT) {
        scratch->length = 0;
        xq_mql_put_escaped(scratch, json->text, strlen(json->text));
        xq_put_json_string(out, xq_buffer_text(scratch), scratch->length);
        return true;
    }
    if (!json->items) {
        xq_put_json(out, json);
        return true;
    }
    xq_put_char(out, json->keys ? '{' : '[');
    XQ_EACH (const xq_json, item, json->items) {
        xq_put(out, item_index > 0 ? "," : "");
        if (json->keys) {
            xq_put_json_string(out, xq_at(json->keys, item_index), strlen(xq_at(json->keys, item_index)));
            xq_put_char(out, ':');
        }
        if (!put_held(output, item, scratch) || !xq_output_offer(output)) {
            return false;
        }
    }
    xq_put_char(out, json->keys ? '}' : ']');
    return true;
}

bool xq_emql_put_held(xq_output *output, const xq_json *json, bool escape)
{
    xq_buffer scratch = xq_buffer_make(output->buffer.pool);

    return put_held(output, json, escape ? &scratch : NULL);
}
