/* A port as a path of an OpenAPI document. */
#ifndef XQ_LANG_PORT_OPENAPI_H
#define XQ_LANG_PORT_OPENAPI_H

#include "lang/port/port.h"
#include "render/openapi.h"

typedef struct {
    const xq_port *port;
    const char *name;
    const char *path; /* below the location, percent-encoded */
    bool writes;
    bool explains;
} xq_port_listing;

/* Add the port's path, with a parameter for each constraint that it takes, and the schema of its answer. */
void xq_port_openapi(xq_openapi *api, const xq_port_listing *listing);

#endif
