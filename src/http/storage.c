/*
 * httpd's own search for a file would cost more than a small query. It could also take a record's identity
 * for a file's name, and let mod_mime choose filters by its extension.
 */
#include "http/location.h"

#include <apr_strings.h>
#include <http_core.h>
#include <http_request.h>

int xq_map_to_storage(request_rec *r)
{
    const core_server_config *server = ap_get_core_module_config(r->server->module_config);
    char *below = r->uri + strlen(xq_location_of(r, 0));
    apr_ssize_t kept = r->filename ? (apr_ssize_t)strlen(r->filename) - (apr_ssize_t)strlen(below) : 0;
    int status = OK;

    /* Another module has mapped the path in a way of its own. */
    if (kept <= 0 || strcmp(r->filename + kept, below) != 0 || r->finfo.filetype != APR_NOFILE) {
        return DECLINED;
    }
    r->filename = r->canonical_filename = apr_pstrmemdup(r->pool, r->filename, (apr_size_t)kept);
    if (!apr_is_empty_array(server->sec_dir)) {
        /* The walk does not look for what it is told exists. */
        r->finfo.filetype = APR_DIR;
        status = ap_directory_walk(r);
        r->finfo.filetype = APR_NOFILE;
    }
    r->path_info = apr_pstrdup(r->pool, below);
    return status == OK ? ap_file_walk(r) : status;
}
