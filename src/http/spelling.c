/* One resource, several paths. */
#include "http/location.h"

#include <apr_strings.h>

const xq_list *xq_words_of_other_sections(const xq_exchange *x)
{
    xq_list *words = xq_list_new(x->r->pool);

    XQ_EACH (const ap_conf_vector_t, section, xq_sections_of(x->r->server)) {
        const core_dir_config *core = xq_core_of(section);
        const char *breaks = core->r || core->d_is_fnmatch ? "/^$()|?*+[]\\.:" : "/";

        if (core->handler || core->expr_handler || xq_location_covers(section, x->r->uri) >= 0) {
            continue;
        }
        for (const char *at = core->d; *(at += strspn(at, breaks)); at += strcspn(at, breaks)) {
            xq_push(words, apr_pstrmemdup(x->r->pool, at, strcspn(at, breaks)));
        }
    }
    return words;
}

/*
 * Compare the request with the same one for `path`. A section counts for that path only if it has `mention`
 * in it, so that a rule for all paths with a final slash, say, is not taken for one about this resource.
 */
static bool check_against(xq_exchange *x, const char *path, const char *mention, bool is_usual)
{
    request_rec *r = x->r;
    bool has_doubled_slash = strstr(r->uri, "//") != NULL;
    bool has_more = false;
    bool has_fewer = false;

    if (strcmp(path, r->uri) == 0) {
        return true;
    }
    XQ_EACH (const ap_conf_vector_t, section, xq_sections_of(r->server)) {
        bool covers_own = xq_location_covers(section, r->uri) >= 0;
        bool covers_other = xq_location_covers(section, path) >= 0;

        has_more |= covers_other && !covers_own && (is_usual || strstr(xq_core_of(section)->d, mention));
        has_fewer |= covers_own && !covers_other;
    }
    if (!has_more && (has_fewer || !is_usual)) {
        return true;
    }
    /* A path that another section's handler serves is another resource. */
    if (*path == '\0'
        || (!has_doubled_slash
            && xq_handler_section(r->server, path) != xq_handler_section(r->server, r->uri))) {
        return true;
    }
    /* Under `MergeSlashes Off` httpd would take the two for one path, and keep the sections that it has
     * found. */
    if (has_more && has_doubled_slash) {
        return xq_fail(x->error, XQ_ERR_NOT_FOUND, "The path has a doubled slash");
    }
    /* Only httpd can say what an <If> or a rewrite does with the usual path, or which of two rules is
     * stricter. */
    if ((!has_more || has_fewer) && !xq_is_refused(x, path)) {
        /* It might refuse the next client, to whom a cache would give this answer. */
        x->has_looked_up |= has_fewer || xq_count(xq_core_of(r->per_dir_config)->sec_if) > 0
                            || ap_find_linked_module("mod_rewrite.c");
        return true;
    }
    x->moved_to = path;
    return xq_fail(x->error, XQ_ANSWERED, "The request is served as %s", x->moved_to);
}

static bool check_name(xq_exchange *x, const char *name, const char *rest, bool is_usual)
{
    char *path = apr_pstrcat(x->r->pool, x->location, *name ? "/" : "", name, rest, "/", NULL);
    const char *mention = *name ? name : x->location;
    apr_size_t length = strlen(path);

    while (length > 0 && path[length - 1] == '/') {
        length--;
    }
    path[length + 1] = '\0';
    return check_against(x, apr_pstrmemdup(x->r->pool, path, length), mention, is_usual)
           && check_against(x, path, mention, false);
}

bool xq_check_spelling(xq_exchange *x, const xq_list *names, const char *rest)
{
    /* A further try is of a request that has passed, and may have read its body. */
    if (x->is_spelling_checked) {
        return true;
    }
    x->is_spelling_checked = true;
    XQ_EACH (const char, name, names) {
        if (!check_name(x, name, rest, name_index == 0)) {
            return false;
        }
    }
    return names || check_name(x, "", rest, true);
}
