/* mod_dbd's settings. Its configuration is private, so they are read from httpd's parse tree. */
#include "store/internal.h"

#include "base/log.h"

#include <apr_cstr.h>
#include <apr_strings.h>
#include <http_config.h>
#include <http_log.h>

APLOG_USE_MODULE(xquery);

enum {
    DEFAULT_DBD_MIN = 1,
    DEFAULT_DBD_KEEP = 2,
    DEFAULT_DBD_MAX = 10
};

/* The main server, and through it all hosts in the configuration's order. */
static const server_rec *first_server;

static bool is_defined_at(const server_rec *server, const char *file, int line)
{
    return server->is_virtual && (int)server->defn_line_number == line
           && strcmp(server->defn_name, file) == 0;
}

/* A file that is included twice defines two hosts on one line, which only their order tells apart. */
const ap_directive_t *xq_directives_of_host(const server_rec *server)
{
    int earlier = 0;

    if (!server->is_virtual) {
        return NULL;
    }
    for (const server_rec *other = first_server; other && other != server; other = other->next) {
        earlier += is_defined_at(other, server->defn_name, (int)server->defn_line_number);
    }
    for (const ap_directive_t *section = ap_conftree; section; section = section->next) {
        if (apr_cstr_casecmp(section->directive, "<VirtualHost") == 0
            && is_defined_at(server, section->filename, section->line_num) && earlier-- == 0) {
            return section->first_child;
        }
    }
    return NULL;
}

static const char *last_setting(const ap_directive_t *first, const char *name, const char *otherwise)
{
    for (const ap_directive_t *directive = first; directive; directive = directive->next) {
        if (apr_cstr_casecmp(directive->directive, name) == 0) {
            otherwise = directive->args;
        }
    }
    return otherwise;
}

const char *xq_dbd_setting(apr_pool_t *pool, const server_rec *server, const char *name)
{
    const char *value =
        last_setting(xq_directives_of_host(server), name, last_setting(ap_conftree, name, ""));

    return ap_getword_conf(pool, &value);
}

static int dbd_number(apr_pool_t *pool, const server_rec *server, const char *name, int otherwise)
{
    const char *value = xq_dbd_setting(pool, server, name);

    return *value ? (int)apr_atoi64(value) : otherwise;
}

xq_pool_sizes xq_pool_sizes_of(apr_pool_t *pool, const server_rec *server)
{
    return (xq_pool_sizes){dbd_number(pool, server, "DBDMin", DEFAULT_DBD_MIN),
                           dbd_number(pool, server, "DBDKeep", DEFAULT_DBD_KEEP),
                           dbd_number(pool, server, "DBDMax", DEFAULT_DBD_MAX)};
}

void xq_store_check_settings(apr_pool_t *pool, const server_rec *servers)
{
    first_server = servers;
    for (const server_rec *server = servers; server; server = server->next) {
        xq_pool_sizes sizes = xq_pool_sizes_of(pool, server);

        if (!xq_pool_sizes_work(sizes)) {
            ap_log_error(APLOG_MARK, APLOG_STARTUP | APLOG_WARNING, 0, NULL,
                         XQ_LOGNO(0002) "mod_dbd will give no connections for %s: it needs DBDMin (%d) <= "
                                        "DBDKeep (%d) <= DBDMax (%d), and DBDMax above 0",
                         server->server_hostname, sizes.least, sizes.kept, sizes.most);
        }
    }
}
