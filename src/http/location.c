/* Where a request stands among httpd's <Location> sections. */
#include "http/location.h"

#include "base/form.h"
#include "base/text.h"
#include "http/url.h"

#include <apr_fnmatch.h>
#include <apr_strings.h>

int xq_location_covers(const ap_conf_vector_t *section, const char *path)
{
    const core_dir_config *core = xq_core_of(section);
    apr_size_t length = strlen(core->d);
    ap_regmatch_t match;

    if (core->r) {
        return ap_regexec(core->r, path, 1, &match, 0) == 0 ? match.rm_eo : -1;
    }
    if (core->d_is_fnmatch) {
        return apr_fnmatch(core->d, path, APR_FNM_PATHNAME) == APR_SUCCESS ? (int)strlen(path) : -1;
    }
    return length > 0 && strncmp(path, core->d, length) == 0
                   && (path[length - 1] == '/' || strchr("/", path[length]))
               ? (int)length
               : -1;
}

const ap_conf_vector_t *xq_handler_section(const server_rec *server, const char *path)
{
    const xq_list *sections = xq_sections_of(server);

    for (int i = xq_count(sections) - 1; i >= 0; i--) {
        const core_dir_config *core = xq_core_of(xq_at(sections, i));

        if ((core->handler || core->expr_handler) && xq_location_covers(xq_at(sections, i), path) >= 0) {
            return xq_at(sections, i);
        }
    }
    return NULL;
}

const char *xq_handler_in(request_rec *r, const ap_conf_vector_t *section)
{
    const core_dir_config *core = xq_core_of(section);
    const char *complaint = NULL;

    return core->expr_handler ? ap_expr_str_exec(r, core->expr_handler, &complaint) : core->handler;
}

/* Under `MergeSlashes Off` r->uri keeps doubled slashes, but httpd still matches plain sections without them.
 */
static const char *merged_path(const request_rec *r)
{
    char *path = strstr(r->uri, "//") ? apr_pstrdup(r->pool, r->uri) : NULL;

    if (path) {
        ap_no2slash(path);
    }
    return path ? path : r->uri;
}

/* The length of the first `length` bytes of `path` without their last segment. */
static int parent_length(const char *path, int length)
{
    while (length > 0 && path[--length] != '/') {
    }
    return length;
}

/* In `/v?/port/?*` the last segment stands for a port. A first one such as `/port?*` is a location still. */
static int wildcard_location(apr_pool_t *pool, const char *pattern, const char *path, int depth)
{
    const xq_list *parts = xq_split(pool, pattern, '/');
    int length = (int)strlen(path);

    for (int i = xq_count(parts) - 1; i > 0 && depth > 0; i--) {
        const char *part = xq_at(parts, i);

        if (*part && (!apr_fnmatch_test(part) || (i == 1 && strcmp(part, "*") != 0))) {
            break;
        }
        length = parent_length(path, length);
        depth -= *part != '\0';
    }
    return length;
}

static bool covers_with(apr_pool_t *pool, const ap_conf_vector_t *section, const char *path, int length,
                        const char *more)
{
    return xq_location_covers(section, apr_psprintf(pool, "%.*s%s", length, path, more)) >= 0;
}

/*
 * A regular expression such as `^/api/.+` or `^/port/(a|b)$` matches the resource's name too. The location is
 * then the shortest start of the path that it matches, less the last segment if any other would do as well,
 * or if nothing may follow it.
 */
static int regex_location(apr_pool_t *pool, const ap_conf_vector_t *section, const char *path)
{
    int whole = (int)strlen(path);
    int end = xq_location_covers(section, apr_pstrcat(pool, path, "/x", NULL));
    int length = 0;

    if (end >= 0 && end <= whole + 1) {
        return xq_location_covers(section, path);
    }
    for (int segments = 0; length < whole && segments < XQ_MAX_NESTING; segments++) {
        if (covers_with(pool, section, path, length, "/")) {
            return length;
        }
        length += 1 + (int)strcspn(path + length + 1, "/");
        if (covers_with(pool, section, path, length, "")) {
            break;
        }
    }
    if (covers_with(pool, section, path, parent_length(path, length), "/x")
        || !covers_with(pool, section, path, length, "/x")) {
        return parent_length(path, length);
    }
    return length;
}

/* r->path_info would depend on what DocumentRoot holds, and a section with only SetHandler has no config of
 * ours. */
const char *xq_location_of(const request_rec *r, int depth)
{
    const char *path = merged_path(r);
    const ap_conf_vector_t *section = xq_handler_section(r->server, path);
    int length = section ? xq_location_covers(section, path) : 0;

    if (section && depth > 0 && xq_core_of(section)->r) {
        length = regex_location(r->pool, section, path);
    }
    else if (section && xq_core_of(section)->d_is_fnmatch) {
        length = wildcard_location(r->pool, xq_core_of(section)->d, path, depth);
    }
    while (length > 0 && path[length - 1] == '/') {
        length--;
    }
    return apr_pstrmemdup(r->pool, path, (apr_size_t)length);
}

const char *xq_path_below(const xq_exchange *x)
{
    return merged_path(x->r) + strlen(x->location);
}

static xq_list *segments_of(apr_pool_t *pool, const char *path)
{
    const xq_list *parts = xq_split(pool, path, '/');
    xq_list *segments = xq_list_new(pool);

    XQ_EACH (const char, part, parts) {
        if (*part) {
            xq_push(segments, part);
        }
    }
    return segments;
}

/* How many of the first `end` of httpd's segments, counted back from there, it made of `sent`; 0 if none. */
static int segments_made_of(apr_pool_t *pool, const char *sent, const xq_list *segments, int end)
{
    char *spelled = apr_pstrdup(pool, sent);
    const xq_list *pieces;

    /* As under `AllowEncodedSlashes NoDecode`, and then as under `On`. */
    if (ap_unescape_url_keep2f(spelled, 0) == OK && strcmp(spelled, xq_at(segments, end - 1)) == 0) {
        return 1;
    }
    spelled = apr_pstrdup(pool, sent);
    pieces = ap_unescape_url_keep2f(spelled, 1) == OK ? segments_of(pool, spelled) : NULL;
    XQ_EACH (const char, piece, pieces) {
        if (xq_count(pieces) > end
            || strcmp(piece, xq_at(segments, end - xq_count(pieces) + piece_index)) != 0) {
            return 0;
        }
    }
    return xq_count(pieces);
}

/*
 * In r->uri an encoded slash looks like a plain one, or like `%252F`. So the path as it was sent is read
 * beside it, from the end, for as long as each of its segments is exactly what httpd has. It can then only
 * tell where a slash belongs to a name, and never name another resource.
 */
const xq_list *xq_request_segments(xq_exchange *x)
{
    apr_pool_t *pool = x->r->pool;
    const char *below = xq_path_below(x);
    const char *sent = xq_sent_path(x->r);
    xq_list *segments = segments_of(pool, below);
    const xq_list *raw = strchr(sent, '%') ? segments_of(pool, sent) : NULL;
    xq_list *last_first = xq_list_new(pool);

    if (!xq_check_text(below, strlen(below), "the path", x->error)) {
        return NULL;
    }
    for (int i = xq_count(raw) - 1; i >= 0 && xq_count(segments) > 0; i--) {
        const char *segment = xq_at(raw, i);
        int count = segments_made_of(pool, segment, segments, xq_count(segments));

        if (count == 0) {
            break;
        }
        segments->nelts -= count;
        xq_push(last_first, xq_percent_decode(pool, segment, strlen(segment), false, x->error));
    }
    for (int i = xq_count(last_first) - 1; i >= 0; i--) {
        xq_push(segments, xq_at(last_first, i));
    }
    return xq_failed(x->error) ? NULL : segments;
}
