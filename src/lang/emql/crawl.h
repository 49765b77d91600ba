/* Reading pages of candidates until each extended clause has the survivors that it needs. */
#ifndef XQ_EMQL_CRAWL_H
#define XQ_EMQL_CRAWL_H

#include "lang/emql/held.h"
#include "lang/emql/resume.h"

/*
 * The root's result, held in `arena`, once `pre` has run; or fails, with NULL. If `cursor` is not NULL it is
 * set to where the next request starts, or to NULL at the end. A lone envelope's connection is given back
 * after the last read.
 */
const xq_json *xq_crawl(xq_emql_plan *plan, xq_arena *arena, const xq_resumption *from, const char **cursor);

#endif
