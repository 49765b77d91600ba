/* YAML documents as a bounded tree. The only user of libyaml. */
#ifndef XQ_LANG_PORT_YAML_H
#define XQ_LANG_PORT_YAML_H

#include "base/error.h"

typedef struct {
    enum {
        XQ_YAML_SCALAR,
        XQ_YAML_SEQUENCE,
        XQ_YAML_MAPPING
    } kind;
    const char *text;
    bool is_plain;  /* a scalar without quotes, which may mean a number, a boolean or null */
    xq_list *items; /* a sequence's; a mapping's keys and values by turns */
    int line;       /* from 1 */
    int size;       /* its nodes, with aliases expanded */
    int height;
} xq_yaml;

/* Parse one document, in UTF-8 or in UTF-16 with a byte order mark. An empty one is a plain empty scalar. */
const xq_yaml *xq_yaml_parse(apr_pool_t *pool, const char *bytes, apr_size_t length, xq_error *error);

/* Whether `node` is YAML's null. */
bool xq_yaml_is_null(const xq_yaml *node);

/* Fail with XQ_ERR_DEFINITION: "Failed to parse a YAML document", the complaint and the line. Returns NULL.
 */
void *xq_yaml_fail(xq_error *error, int line, const char *complaint);

#endif
