/* Exact arithmetic on the text of JSON numbers, so that a sum of money or of large keys loses no digit. */
#ifndef XQ_EMQL_DECIMAL_H
#define XQ_EMQL_DECIMAL_H

#include "base/list.h"

/* Below, equal to or above 0, as `left` is to `right`. */
int xq_decimal_compare(const char *left, const char *right);

/*
 * The sum of a list of numbers, with as many decimals as the longest has; and their mean, with up to
 * sixteen more. NULL if a digit lies more than XQ_MAX_DECIMAL_PLACE places from the point.
 */
const char *xq_decimal_sum(apr_pool_t *pool, const xq_list *numbers);
const char *xq_decimal_mean(apr_pool_t *pool, const xq_list *numbers);

#endif
