/* The syntax of a clause. */
#include "lang/mql/mql.h"

#include "base/text.h"

#include <apr_lib.h>
#include <apr_strings.h>

static const char *const operators[] = {
    [XQ_MQL_NO_OPERATOR] = "", [XQ_MQL_NE] = "!=", [XQ_MQL_LT] = "<",      [XQ_MQL_LE] = "<=",
    [XQ_MQL_GT] = ">",         [XQ_MQL_GE] = ">=", [XQ_MQL_ONE_OF] = "|=", [XQ_MQL_MATCHES] = "~="};

/* More rows than any table holds. A larger limit means the same. */
static const apr_int64_t boundless = APR_INT64_MAX / 4;

const char *xq_mql_operator_text(xq_mql_operator comparison)
{
    return operators[comparison];
}

bool xq_mql_is_directive(const char *text)
{
    static const char *const directives[] = {"limit", "sort",           "optional", "return", "count",
                                             "index", "estimate-count", "create",   "connect"};

    for (int i = 0; i < XQ_LENGTH(directives); i++) {
        if (*text == *directives[i] && strcmp(text, directives[i]) == 0) {
            return true;
        }
    }
    return false;
}

/* The end of the name that starts at `text`, which is `text` itself if none does. */
static const char *skip_name(const char *text, bool ascii_only)
{
    const char *at = text;

    while (*at == '_' || (apr_isascii(*at) ? apr_isalnum(*at) : !ascii_only)) {
        at++;
    }
    return apr_isdigit(*text) ? text : at;
}

static const char *skip_property(const char *text)
{
    static const char result_count[] = "result-count";
    const char *at = text;
    int parts = 0;

    if (strncmp(text, result_count, strlen(result_count)) == 0) {
        return text + strlen(result_count);
    }
    if (*text != '/') {
        at = skip_name(text + (*text == '@'), false);
        return at > text + (*text == '@') ? at : text;
    }
    for (; *at == '/' && skip_name(at + 1, false) > at + 1; parts++) {
        at = skip_name(at + 1, false);
    }
    return parts > 1 ? at : text;
}

/* A member's name may hold anything but a dot, so its path runs to the operator, if the key ends in one. */
static const char *skip_members(const char *text)
{
    apr_size_t length = strlen(text);
    apr_size_t longest = 0;

    for (int i = 0; *text == '.' && i < XQ_LENGTH(operators); i++) {
        apr_size_t size = strlen(operators[i]);

        if (size > longest && size < length && strcmp(text + length - size, operators[i]) == 0) {
            longest = size;
        }
    }
    return *text == '.' && text[length - longest - 1] != '.' ? text + length - longest : text;
}

bool xq_mql_parse_key(apr_pool_t *pool, const char *text, xq_mql_key *key)
{
    const char *at = text + (*text == '!');
    const char *end = skip_name(at, true);

    *key = (xq_mql_key){.reversed = at > text};
    if (end > at && *end == ':') {
        key->prefix = apr_pstrmemdup(pool, at, (apr_size_t)(end - at));
        at = end + 1;
        if (*at == '!' && !key->reversed) {
            key->reversed = true;
            at++;
        }
    }
    end = skip_property(at);
    end = end > at && *at != '@' && !key->reversed ? skip_members(end) : end;
    for (int i = 0; end > at && i < XQ_LENGTH(operators); i++) {
        if (strcmp(end, operators[i]) == 0) {
            key->comparison = (xq_mql_operator)i;
            key->stem = *end ? apr_pstrmemdup(pool, text, (apr_size_t)(end - text)) : text;
            key->property = key->stem + (at - text);
            return !xq_mql_is_directive(text);
        }
    }
    return false;
}

bool xq_mql_parse_side(xq_mql *m, const xq_mql_path *path, const xq_json *json, xq_mql_side *side)
{
    *side = (xq_mql_side){XQ_MQL_BLANK, json->kind == XQ_JSON_ARRAY, NULL};
    if (side->is_list) {
        XQ_EACH (const xq_json, item, json->items) {
            if (item->kind != XQ_JSON_OBJECT) {
                return xq_mql_fail(m, XQ_MQL_PARSE, path,
                                   "Can't put raw values into a list: ask with [] or [{...}], or use |=");
            }
        }
        if (xq_count(json->items) > 1) {
            return xq_mql_fail(m, XQ_MQL_PARSE, path,
                               "Expected a dictionary or a list with one element: use prefixes for several");
        }
        json = xq_count(json->items) > 0 ? xq_at(json->items, 0) : NULL;
    }
    if (json && json->kind != XQ_JSON_NULL) {
        side->json = json;
        side->form = !json->keys ? XQ_MQL_LITERAL : xq_count(json->keys) > 0 ? XQ_MQL_CLAUSE : XQ_MQL_EXPAND;
    }
    return true;
}

bool xq_mql_parse_root(xq_mql *m, const xq_json *query, xq_mql_side *side)
{
    bool is_list = query->kind == XQ_JSON_ARRAY && xq_count(query->items) == 1;

    *side = (xq_mql_side){XQ_MQL_CLAUSE, is_list, is_list ? xq_at(query->items, 0) : query};
    return xq_count(side->json->keys) > 0
           || xq_mql_fail(m, XQ_MQL_PARSE, NULL,
                          "Queries must start with a dictionary that has a key, or a list with one element "
                          "that is such a dictionary");
}

static bool refuse(xq_mql *m, const xq_mql_path *clause, const char *key, const char *message)
{
    return xq_mql_fail(m, XQ_MQL_PARSE, &(xq_mql_path){clause, key}, "%s", message);
}

static bool is_string(const xq_json *json, const char *text)
{
    return json->kind == XQ_JSON_STRING && strcmp(json->text, text) == 0;
}

static bool parse_limit(const xq_json *json, apr_int64_t *limit)
{
    if (!xq_json_is_integer(json)) {
        return false;
    }
    *limit = apr_atoi64(json->text);
    *limit = *limit < boundless ? *limit : boundless;
    return *limit >= 0;
}

static bool parse_presence(const xq_json *json, xq_mql_presence *presence)
{
    if (json->kind == XQ_JSON_BOOLEAN) {
        *presence = *json->text == 't' ? XQ_MQL_OPTIONAL : XQ_MQL_REQUIRED;
        return true;
    }
    *presence = is_string(json, "optional")    ? XQ_MQL_OPTIONAL
                : is_string(json, "forbidden") ? XQ_MQL_FORBIDDEN
                                               : XQ_MQL_REQUIRED;
    return *presence != XQ_MQL_REQUIRED || is_string(json, "required");
}

static bool add_sort_keys(xq_list *keys, const xq_json *json)
{
    const xq_list *parts = json->kind == XQ_JSON_STRING ? xq_split(keys->pool, json->text, ',') : NULL;

    if (!parts || xq_count(keys) + xq_count(parts) > XQ_MAX_SORT_KEYS) {
        return false;
    }
    XQ_EACH (const char, part, parts) {
        const char *text = xq_trim(keys->pool, part);
        xq_mql_sort_key key = {text + (*text == '-' || *text == '+'), *text == '-'};

        xq_push(keys, apr_pmemdup(keys->pool, &key, sizeof key));
    }
    return true;
}

static xq_list *parse_sort(apr_pool_t *pool, const xq_json *json)
{
    const xq_list *items = json->kind == XQ_JSON_ARRAY ? json->items : XQ_LIST(pool, json);
    xq_list *keys = xq_list_new(pool);

    XQ_EACH (const xq_json, item, items) {
        if (!add_sort_keys(keys, item)) {
            return NULL;
        }
    }
    return keys;
}

bool xq_mql_parse_directives(xq_mql *m, const xq_mql_path *path, const xq_json *clause,
                             xq_mql_directives *directives)
{
    const xq_json *limit = xq_json_get(clause, "limit");
    const xq_json *optional = xq_json_get(clause, "optional");
    const xq_json *returned = xq_json_get(clause, "return");
    const xq_json *sort = xq_json_get(clause, "sort");

    *directives = (xq_mql_directives){.limit = XQ_MQL_DEFAULT_LIMIT, .returns_count = returned != NULL};
    if (limit && !parse_limit(limit, &directives->limit)) {
        return refuse(m, path, "limit", "'limit' must be a non-negative integer");
    }
    if (optional && !parse_presence(optional, &directives->presence)) {
        return refuse(m, path, "optional",
                      "'optional' takes true, false, \"optional\", \"required\" or \"forbidden\"");
    }
    if (returned && !is_string(returned, "count") && !is_string(returned, "estimate-count")) {
        return refuse(m, path, "return", "'return' currently only supports \"count\" and \"estimate-count\"");
    }
    if (sort && !(directives->sort = parse_sort(m->binder->pool, sort))) {
        return xq_mql_fail(m, XQ_MQL_PARSE, &(xq_mql_path){path, "sort"},
                           "'sort' takes a key, or a list of at most %d keys", XQ_MAX_SORT_KEYS);
    }
    return true;
}
