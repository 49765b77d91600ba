/* Finding a location's ports, and keeping them bound. */
#include "http/service/services.h"

#include "base/text.h"

#include <apr_file_info.h>
#include <apr_strings.h>
#include <stdlib.h>

/* Of two files with one name, the first counts. */
static const char *const suffixes[] = {".yaml", ".yml"};

typedef struct {
    const xq_port *port;
    apr_finfo_t file; /* as it was before it was read; zeroes for a directive's port */
} bound_port;

static void *unreadable(xq_error *error, const char *what, const char *path, apr_status_t status)
{
    if (xq_error_set(error, XQ_ERR_DEFINITION, "Failed to read the port's %s: %s", what,
                     apr_psprintf(error->pool, "%pm", &status))) {
        error->cause = path;
    }
    return NULL;
}

const xq_list *xq_read_port_file(apr_pool_t *pool, const char *path, xq_error *error)
{
    xq_buffer text = xq_buffer_make(pool);
    apr_file_t *file;
    apr_status_t status = apr_file_open(&file, path, APR_FOPEN_READ, APR_FPROT_OS_DEFAULT, pool);

    if (status != APR_SUCCESS) {
        return unreadable(error, "file", path, status);
    }
    while (status == APR_SUCCESS && text.length <= XQ_MAX_DEFINITION) {
        apr_size_t length = HUGE_STRING_LEN / 4;

        status = apr_file_read(file, xq_reserve(&text, length), &length);
        text.length += length;
    }
    apr_file_close(file);
    if (status != APR_SUCCESS && !APR_STATUS_IS_EOF(status)) {
        return unreadable(error, "file", path, status);
    }
    return xq_port_parse(pool, text.data, text.length, error);
}

static bool is_port_name(const char *name)
{
    apr_size_t length = strlen(name);

    return length > 0 && *name != '.' && !strchr(name, '/') && xq_utf8_span(name, length) == length;
}

/* The path of the file that defines a port, with its status in `file`; or NULL. */
static const char *find_file(apr_pool_t *pool, const char *directory, const char *name, apr_finfo_t *file)
{
    for (int i = 0; i < XQ_LENGTH(suffixes) && is_port_name(name); i++) {
        const char *path = apr_pstrcat(pool, directory, "/", name, suffixes[i], NULL);

        if (apr_stat(file, path, APR_FINFO_MIN | APR_FINFO_INODE, pool) == APR_SUCCESS
            && file->filetype == APR_REG) {
            return path;
        }
    }
    return NULL;
}

static int compare_text(const void *a, const void *b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

const xq_list *xq_port_names(apr_pool_t *pool, const char *directory, xq_list *others, xq_error *error)
{
    xq_list *names = xq_list_new(pool);
    apr_finfo_t entry;
    apr_dir_t *listing;
    apr_status_t status = apr_dir_open(&listing, directory, pool);

    if (status != APR_SUCCESS) {
        return unreadable(error, "directory", directory, status);
    }
    while (apr_dir_read(&entry, APR_FINFO_NAME, listing) == APR_SUCCESS) {
        const char *end = strrchr(entry.name, '.');
        const char *name = end ? apr_pstrmemdup(pool, entry.name, (apr_size_t)(end - entry.name)) : "";
        const char *path = find_file(pool, directory, name, &(apr_finfo_t){0});

        if (path && strcmp(strrchr(path, '/') + 1, entry.name) == 0) {
            xq_push(names, name);
        }
        else if (others && *entry.name != '.') {
            xq_push(others, apr_pstrdup(pool, entry.name));
        }
    }
    apr_dir_close(listing);
    qsort(names->elts, (size_t)xq_count(names), sizeof(void *), compare_text);
    return names;
}

const char *xq_sole_port_name(const xq_exchange *x)
{
    const char *last = strrchr(x->location, '/');

    return last ? last + 1 : "port";
}

static bool is_unchanged(const apr_finfo_t *before, const apr_finfo_t *now)
{
    return before->mtime == now->mtime && before->ctime == now->ctime && before->size == now->size
           && before->inode == now->inode;
}

/* Bind the file at `path` or, if that is NULL, the location's own definition. A failure is not kept. */
static xq_shared *bind_port(xq_exchange *x, const xq_binder *model, const char *path, const apr_finfo_t *file)
{
    xq_shared *entry = xq_shared_new(x->r->pool);
    const xq_list *definition =
        path ? xq_read_port_file(entry->pool, path, x->error) : x->config->ports->definition;
    bound_port *bound = XQ_NEW(entry->pool, bound_port);
    xq_binder b = *model;

    b.pool = entry->pool;
    bound->file = *file;
    bound->port = definition ? xq_port_bind(&b, definition, NULL) : NULL;
    entry->value = bound;
    if (bound->port) {
        return entry;
    }
    if (xq_error_status(x->error) == HTTP_BAD_REQUEST) {
        x->error->kind = XQ_ERR_DEFINITION;
    }
    if (path) {
        xq_error_within(x->error, "In the file", strrchr(path, '/') + 1);
    }
    return NULL;
}

const xq_port *xq_find_port(xq_exchange *x, const char *name, xq_binder **binder)
{
    apr_pool_t *pool = x->r->pool;
    const xq_port_source *source = x->config->ports;
    apr_finfo_t file = {0};
    const char *path = source->directory ? find_file(pool, source->directory, name, &file) : NULL;
    const char *key = xq_key_with_functions(x, path ? path : apr_psprintf(pool, "%pp", (const void *)source));
    xq_shared *entry;

    if (source->directory && !path) {
        return xq_fail_detail(x->error, XQ_ERR_NOT_FOUND, "Got unknown port", "%s", name);
    }
    if (!(*binder = xq_exchange_binder(x, XQ_SEE_ALL))) {
        return NULL;
    }
    entry = xq_cache_get(x->cached->derived, key, pool);
    if (!entry || !is_unchanged(&((const bound_port *)entry->value)->file, &file)) {
        if (!(entry = bind_port(x, *binder, path, &file))) {
            return NULL;
        }
        xq_cache_put(x->cached->derived, key, entry);
    }
    return ((const bound_port *)entry->value)->port;
}
