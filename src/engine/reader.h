/* Nesting the flat rows of a plan's statements. */
#ifndef XQ_ENGINE_READER_H
#define XQ_ENGINE_READER_H

#include "engine/engine.h"
#include "sql/translate.h"

/* Give the answer of a plan whose statements have been sent. If one fails, `*failed` is that one. */
bool xq_read_answer(xq_engine *engine, const xq_plan *plan, const xq_query *query, xq_sink *sink,
                    const xq_statement **failed);

#endif
