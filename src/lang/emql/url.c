/* Where adapters may live. The grammar is narrower than libcurl's, so the two cannot read a URL differently.
 */
#include "lang/emql/emql.h"

#include "base/text.h"

#include <apr_cstr.h>
#include <apr_escape.h>
#include <apr_lib.h>
#include <apr_strings.h>

#define DIGITS "0123456789"
#define LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"

static bool skip(const char **at, const char *word)
{
    bool found = apr_cstr_casecmpn(*at, word, strlen(word)) == 0;

    *at += found ? strlen(word) : 0;
    return found;
}

static apr_size_t host_length(const char *at)
{
    apr_size_t inside;

    if (*at != '[') {
        return strspn(at, LETTERS DIGITS ".-_");
    }
    inside = strspn(at + 1, DIGITS "abcdefABCDEF:.");
    return inside > 0 && at[inside + 1] == ']' ? inside + 2 : 0;
}

static bool read_authority(apr_pool_t *pool, const char **at, xq_url *url)
{
    apr_size_t length = host_length(*at);

    url->host = xq_lower_case(pool, apr_pstrmemdup(pool, *at, length));
    url->port = url->secure ? 443 : 80;
    *at += length;
    if (skip(at, ":")) {
        apr_size_t digits = strspn(*at, DIGITS);

        url->port = digits > 0 && digits <= 5 ? (int)apr_atoi64(*at) : 0;
        *at += digits;
    }
    return length > 0 && url->port > 0 && url->port <= 65535 && strchr("/?#", **at);
}

/* Some servers split at an encoded slash or backslash too, and some drop what follows a `;` in a segment. */
static bool may_climb(apr_pool_t *pool, const char *path)
{
    apr_size_t length = strlen(path) + 1;
    char *decoded = apr_pcalloc(pool, length);

    if (strstr(path, "%00")) {
        return true;
    }
    /* A stray `%` is reported, but copied like any other character. */
    apr_unescape_url(decoded, path, APR_ESCAPE_STRING, NULL, NULL, 0, &length);
    for (const char *at = decoded; at; at = strpbrk(at + 1, "/\\")) {
        apr_size_t dots = strspn(at + 1, ".");

        if ((dots == 1 || dots == 2) && strchr("/\\;", at[1 + dots])) {
            return true;
        }
    }
    return false;
}

const xq_url *xq_url_parse(apr_pool_t *pool, const char *text)
{
    xq_url *url = XQ_NEW(pool, xq_url);
    apr_size_t length;

    for (const char *at = text; *at; at++) {
        if ((unsigned char)*at <= ' ' || *at == '\x7f' || *at == '\\') {
            return NULL;
        }
    }
    url->secure = skip(&text, "https://");
    if (!(url->secure || skip(&text, "http://")) || !read_authority(pool, &text, url)) {
        return NULL;
    }
    length = strcspn(text, "?#");
    url->path = length > 0 ? apr_pstrmemdup(pool, text, length) : "/";
    url->suffix = text + length;
    return may_climb(pool, url->path) ? NULL : url;
}

static bool is_under(const xq_url *url, const xq_url *prefix)
{
    apr_size_t length = strlen(prefix->path);

    return url->secure == prefix->secure && url->port == prefix->port && strcmp(url->host, prefix->host) == 0
           && strncmp(url->path, prefix->path, length) == 0
           && (prefix->path[length - 1] == '/' || url->path[length] == '/' || url->path[length] == '\0');
}

bool xq_url_is_allowed(apr_pool_t *pool, const char *text, const xq_list *prefixes)
{
    const xq_url *url = xq_url_parse(pool, text);

    XQ_EACH (const xq_url, prefix, prefixes) {
        if (url && is_under(url, prefix)) {
            return true;
        }
    }
    return false;
}

const char *xq_emql_builtin_name(const char *uri)
{
    static const char scheme[] = "builtin:";

    return strncmp(uri, scheme, strlen(scheme)) == 0 ? uri + strlen(scheme) : NULL;
}
