/* The literals that TQL and $filter spell alike. Each reader fails with XQ_ERR_VALUE. */
#ifndef XQ_LANG_ENTITY_LITERAL_H
#define XQ_LANG_ENTITY_LITERAL_H

#include "query/bind.h"

/* Whether `text` starts like `form`, in which `9` stands for any digit. */
bool xq_rest_starts_like(const char *text, const char *form);

/* The end of the number at `text`, which has no sign but may have an exponent; `text` if there is none. */
const char *xq_rest_end_of_number(const char *text);

/* Fail with "'text' is not WHAT". Returns NULL. */
const xq_expr *xq_rest_refuse(xq_binder *b, const char *text, const char *what);

/* `12`, `-1.5` or `1e3`: an integer if it has only digits, else a decimal. */
const xq_expr *xq_rest_read_number(xq_binder *b, const char *text);

/* An ISO 8601 date, or a date and a time, which is in UTC unless it has an offset. */
const xq_expr *xq_rest_read_time(xq_binder *b, const char *text);

/* A duration of so many seconds, which `text` spelled. */
const xq_expr *xq_rest_read_seconds(xq_binder *b, const char *text, double seconds);

/* An identity literal. A key of one part may also go without its quotes. */
const xq_expr *xq_rest_read_identity(xq_binder *b, const xq_table *table, const char *text);

/* The `EntityType` of the entity that `text` names, however it is spelled. */
const xq_expr *xq_rest_read_entity_type(xq_binder *b, const char *text);

/* Digits alone, below 2^31, as for $top; otherwise -1, and no error is recorded. */
int xq_rest_read_count(const char *text);

#endif
