/* Extended MQL's extension properties. */
#include "catalog/extension.h"

#include "base/text.h"

#include <apr_lib.h>
#include <apr_strings.h>

const char *const xq_phase_names[XQ_PHASES] = {"pre", "fetch", "reduce", "help"};

xq_extension *xq_extension_new(apr_pool_t *pool, const char *space, const char *name, const char *uri)
{
    xq_extension *extension = XQ_NEW(pool, xq_extension);

    extension->id = apr_pstrcat(pool, space, "/", name, NULL);
    extension->space = space;
    extension->name = name;
    extension->uri = uri;
    extension->phases[XQ_PRE] = extension->phases[XQ_FETCH] = true;
    return extension;
}

xq_extension *xq_extension_parse(apr_pool_t *pool, const char *property, const char *uri)
{
    const char *id =
        *property == '@' ? apr_pstrcat(pool, XQ_GLOBAL_NAMESPACE "/", property + 1, NULL) : property;
    const xq_list *parts = xq_split(pool, id, '/');

    if (xq_count(parts) != 4 || *id != '/' || strstr(id, "//") || !xq_is_extension_name(xq_at(parts, 3))) {
        return NULL;
    }
    return xq_extension_new(pool, apr_pstrmemdup(pool, id, (apr_size_t)(strrchr(id, '/') - id)),
                            xq_at(parts, 3), uri);
}

bool xq_is_extension_name(const char *name)
{
    const char *end = name;

    while (apr_isascii(*end) && (apr_isalnum(*end) || *end == '_')) {
        end++;
    }
    return end > name && *end == '\0' && !apr_isdigit(*name);
}

xq_phase xq_phase_named(const char *name)
{
    xq_phase phase = XQ_PRE;

    while (phase < XQ_PHASES && strcmp(name, xq_phase_names[phase]) != 0) {
        phase++;
    }
    return phase;
}
