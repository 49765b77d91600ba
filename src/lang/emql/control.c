/* Control parameters. */
#include "lang/emql/internal.h"

#include "base/text.h"

#include <math.h>
#include <stdlib.h>

#define PREFIX "emql:"

enum {
    DEFAULT_SECONDS = 60
};

/* Thousands of years, and yet far from overflowing a time. */
static const double most_seconds = 1e12;

xq_emql_controls xq_emql_default_controls(void)
{
    return (xq_emql_controls){
        .timeout = apr_time_from_sec(DEFAULT_SECONDS), .async = true, .stop_after = XQ_PHASES};
}

bool xq_emql_read_flag(const xq_json *value, bool *flag)
{
    *flag = xq_text_is(value->text, "true") || xq_text_is(value->text, "1");
    return value->kind != XQ_JSON_STRING
           && (*flag || xq_text_is(value->text, "false") || xq_text_is(value->text, "0"));
}

/* At least one microsecond, since 0 stands for none. */
static apr_time_t microseconds(const xq_json *seconds)
{
    return (apr_time_t)fmax(1, fmin(strtod(seconds->text, NULL), most_seconds) * APR_USEC_PER_SEC);
}

bool xq_emql_is_header_value(const char *text)
{
    while (*text >= ' ' && *text <= '~') {
        text++;
    }
    return *text == '\0';
}

static bool read_cache(const xq_json *value, xq_emql_controls *controls)
{
    if (value->kind != XQ_JSON_STRING) {
        controls->cache = xq_text_is(value->text, "false") ? "no-cache" : NULL;
        return value->kind == XQ_JSON_BOOLEAN;
    }
    controls->cache = value->text;
    return xq_emql_is_header_value(value->text);
}

static bool read_timeout(const xq_json *value, xq_emql_controls *controls)
{
    if (value->kind != XQ_JSON_NUMBER || strtod(value->text, NULL) <= 0) {
        return false;
    }
    controls->timeout = microseconds(value);
    return true;
}

static bool read_deadline(const xq_json *value, xq_emql_controls *controls)
{
    if (value->kind != XQ_JSON_NUMBER) {
        return false;
    }
    controls->deadline = microseconds(value);
    controls->deadline_text = value->text;
    return true;
}

static bool read_async(const xq_json *value, xq_emql_controls *controls)
{
    return xq_emql_read_flag(value, &controls->async);
}

static bool read_debug(const xq_json *value, xq_emql_controls *controls)
{
    if (value->kind != XQ_JSON_STRING) {
        return xq_emql_read_flag(value, &controls->debug);
    }
    controls->debug = true;
    controls->stop_after = xq_phase_named(value->text);
    return controls->stop_after == XQ_PRE || controls->stop_after == XQ_FETCH;
}

static bool read_url(const xq_json *value, xq_emql_controls *controls)
{
    controls->url = value->text;
    return value->kind == XQ_JSON_STRING;
}

typedef struct {
    const char *name;
    bool (*read)(const xq_json *value, xq_emql_controls *controls);
    const char *takes;
    bool in_envelope;
} control;

static const control known[] = {
    {"cache", read_cache, "true, false or a header's value in printable ASCII", true},
    {"timeout", read_timeout, "a number of seconds above 0", true},
    {"deadline", read_deadline, "a Unix time in seconds", true},
    {"async", read_async, "true or false", true},
    {"debug", read_debug, "true, false, \"pre\" or \"fetch\"", true},
    {"url", read_url, "a string", false},
    {0}};

static bool apply(xq_mql *m, const xq_mql_path *path, const control *c, const xq_json *value,
                  xq_emql_controls *controls)
{
    return c->read(value, controls)
           || xq_mql_fail(m, path ? XQ_MQL_PARSE : XQ_MQL_ENVELOPE, path, "Invalid %s: it takes %s", c->name,
                          c->takes);
}

bool xq_emql_read_envelope_controls(xq_mql *m, const xq_mql_envelope *envelope, xq_emql_controls *controls)
{
    for (const control *c = known; c->name; c++) {
        const xq_json *value = c->in_envelope ? xq_mql_setting(m, envelope, c->name) : NULL;

        if (value && !apply(m, NULL, c, value, controls)) {
            return false;
        }
    }
    return true;
}

bool xq_emql_check_deadline(xq_mql *m, apr_time_t deadline)
{
    return !deadline || apr_time_now() < deadline
           || xq_mql_fail(m, XQ_MQL_TIMEOUT, NULL, "The query timed out: its deadline has passed");
}

/* The NAME of `emql:NAME`; NULL for any other key. */
static const char *control_name(const char *key)
{
    return strncmp(key, PREFIX, strlen(PREFIX)) == 0 ? key + strlen(PREFIX) : NULL;
}

const xq_json *xq_emql_object_of(const xq_json *side)
{
    if (xq_json_is(side, XQ_JSON_ARRAY) && xq_count(side->items) == 1) {
        side = xq_at(side->items, 0);
    }
    return xq_json_is(side, XQ_JSON_OBJECT) ? side : NULL;
}

bool xq_emql_read_own_controls(xq_mql *m, const xq_mql_path *path, const xq_json *side,
                               xq_emql_controls *controls)
{
    const xq_json *object = xq_emql_object_of(side);

    XQ_EACH (const char, key, object ? object->keys : NULL) {
        const xq_mql_path at = {path, key};
        const char *name = control_name(key);
        const control *c = known;

        if (!name || strcmp(name, "query") == 0) {
            continue;
        }
        while (c->name && strcmp(c->name, name) != 0) {
            c++;
        }
        if (!c->name) {
            return xq_mql_fail(m, XQ_MQL_PARSE, &at, "Unknown control %s", key);
        }
        if (!apply(m, &at, c, xq_at(object->items, key_index), controls)) {
            return false;
        }
    }
    return true;
}

const xq_json *xq_emql_without_controls(apr_pool_t *pool, const xq_json *json)
{
    const xq_json *query = xq_json_get(xq_emql_object_of(json), PREFIX "query");
    xq_json *copy;

    if (query || !json->items) {
        return query ? xq_emql_without_controls(pool, query) : json;
    }
    copy = xq_json_new(pool, json->kind, NULL);
    XQ_EACH (const xq_json, item, json->items) {
        if (!json->keys) {
            xq_push(copy->items, xq_emql_without_controls(pool, item));
        }
        else if (!control_name(xq_at(json->keys, item_index))) {
            xq_json_set(copy, xq_at(json->keys, item_index), xq_emql_without_controls(pool, item));
        }
    }
    return copy;
}
