/* A host's <Location> sections as they are written, for checks that httpd's merged configuration cannot
 * answer. */
#ifndef XQ_HTTP_ADMIN_SECTIONS_H
#define XQ_HTTP_ADMIN_SECTIONS_H

#include "http/admin/config.h"

typedef struct {
    const ap_conf_vector_t *vector;
    const ap_directive_t *node; /* in httpd's parse tree */
    const char *path;           /* or pattern */
} xq_section;

/* The xq_sections of a host, in the order in which httpd applies them. */
const xq_list *xq_written_sections(apr_pool_t *pool, const server_rec *server);

/* Whether `other` applies to a request for the path of `section`. */
bool xq_section_applies(const xq_section *other, const xq_section *section);

/* The first argument of the last directive of that name among `first` and its siblings, or NULL. */
const char *xq_written_argument(apr_pool_t *pool, const ap_directive_t *first, const char *name);

/*
 * A sentence if a later section for a wider path undoes the handler, the login or another setting of section
 * number `index`; else NULL. httpd applies sections in their order, and not from the widest to the narrowest.
 */
const char *xq_find_shadow(apr_pool_t *pool, const xq_list *sections, int index);

#endif
