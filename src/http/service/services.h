/* The module's handlers. Each is defined in a file of its own. */
#ifndef XQ_HTTP_SERVICE_SERVICES_H
#define XQ_HTTP_SERVICE_SERVICES_H

#include "http/exchange.h"

extern const xq_service xq_port_service;
extern const xq_service xq_rest_service;
extern const xq_service xq_mqlread_service;
extern const xq_service xq_console_service;
extern const xq_service xq_comprehension_service;
extern const xq_service xq_mqlwrite_service;

#endif
