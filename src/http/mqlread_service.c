/* The handler xquery-mqlread. */
#include "http/services.h"

#include "http/mql_exchange.h"

static bool serve(xq_exchange *x)
{
    return xq_mql_open(x) && xq_mql_serve(x, xq_mql_answer);
}

const xq_service xq_mqlread_service = {"xquery-mqlread", "mql", "GET, HEAD, POST", serve, xq_mql_report};
