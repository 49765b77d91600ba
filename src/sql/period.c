/*
 * Tests of a column's date or year, as ranges of the column itself. An index can serve those, and the planner
 * can tell how many rows pass. Days begin in UTC, as the session's do.
 */
#include "sql/plan.h"

#include "base/calendar.h"
#include "base/text.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/node.h"

#include <apr_strings.h>

enum {
    LAST_YEAR = 9999,
    MOST_LISTED = 64
};

/* The column under a function of it. NULL if there is none, or an index may be on that very function. */
static const xq_expr *column_under(const xq_expr *call)
{
    const xq_expr *value = xq_operand(call, 0);

    if (xq_is_call(value, "$1::timestamptz") || xq_is_call(value, "$1::timestamp")) {
        value = xq_operand(value, 0);
    }
    if (value->kind != XQ_EXPR_COLUMN || (value->type->kind != XQ_DATE && value->type->kind != XQ_DATETIME)) {
        return NULL;
    }
    return xq_leads_index(value->column) || !xq_has_expression_index(value->column->table) ? value : NULL;
}

/* The first or last value that the column can have on a day. The planner can compute these beforehand. */
static const xq_expr *edge_of(xq_binder *b, const xq_expr *column, const xq_expr *day, bool is_last)
{
    const char *sql = is_last ? "($1::timestamp + interval '23:59:59.999999')" : "$1::timestamp";

    if (column->type->kind == XQ_DATE) {
        return day;
    }
    if (column->type == &xq_type_timestamptz) {
        sql = apr_psprintf(b->pool, "timezone('UTC', %s)", sql);
    }
    return xq_sql(b, column->type, sql, XQ_LIST(b->pool, day));
}

/* That the column compares so with the days from `first` to `last`, taken as one. */
static const xq_expr *against_days(xq_binder *b, xq_comparison comparison, const xq_expr *column,
                                   const xq_expr *first, const xq_expr *last)
{
    bool is_last = comparison == XQ_LE || comparison == XQ_GT;

    if (comparison == XQ_EQ) {
        return xq_and(b, against_days(b, XQ_GE, column, first, last),
                      against_days(b, XQ_LE, column, first, last));
    }
    return xq_compare(b, comparison, column, edge_of(b, column, is_last ? last : first, is_last));
}

static const xq_expr *day_literal(xq_binder *b, xq_date date)
{
    xq_buffer text = xq_buffer_make(b->pool);

    xq_put_date(&text, date);
    return xq_literal(b, &xq_type_date, xq_buffer_text(&text));
}

/* `period` has 0 for a month or day that it leaves open. */
static const xq_expr *against_period(xq_binder *b, xq_comparison comparison, const xq_expr *column,
                                     xq_date period)
{
    xq_date first = {period.year, period.month ? period.month : 1, period.day ? period.day : 1};
    xq_date last = {period.year, period.month ? period.month : 12, period.day ? period.day : 31};
    bool is_before = comparison == XQ_LT || comparison == XQ_LE;
    const xq_expr *range;

    while (!xq_date_is_valid(last)) {
        last.day--;
    }
    range = against_days(b, comparison, column, day_literal(b, first), day_literal(b, last));
    if (comparison == XQ_EQ) {
        return range;
    }
    /* An infinite time has no year. */
    return xq_and(b, range,
                  xq_compare(b, is_before ? XQ_GT : XQ_LT, column,
                             xq_literal(b, column->type, is_before ? "-infinity" : "infinity")));
}

/* A known integer from 1 to `most`, or 0. */
static int small_integer(xq_writer *w, const xq_expr *value, int most)
{
    double number;

    return value->type->kind == XQ_INTEGER && xq_known_number(w, value, &number) && number >= 1
                   && number <= most
               ? (int)number
               : 0;
}

/* The items of a known array of dates or integers, which have no comma or quote. NULL if one is null. */
static const xq_list *items_of(xq_writer *w, const xq_expr *array)
{
    const char *text = array->type->element ? xq_known_text(w, array) : NULL;
    xq_list *items = xq_list_new(w->binder.pool);
    char *rest = NULL;

    for (const char *item = text ? apr_strtok(apr_pstrdup(items->pool, text), "{\",}", &rest) : NULL; item;
         item = apr_strtok(NULL, "{\",}", &rest)) {
        if (xq_text_is(item, "NULL") || xq_count(items) == MOST_LISTED) {
            return NULL;
        }
        xq_push(items, xq_literal(&w->binder, array->type->element, item));
    }
    return xq_count(items) > 0 ? items : NULL;
}

/* Read a comparison, or `value = ANY(array)`, as comparisons of which one must hold. Gives their right sides.
 */
static const xq_list *as_alternatives(xq_writer *w, const xq_expr *condition, xq_compared *test)
{
    if (xq_is_call(condition, "($1 = ANY($2))")) {
        const xq_expr *value = xq_operand(condition, 0);
        bool is_part = xq_is_function(value, "year") || xq_is_function(value, "month")
                       || xq_is_function(value, "day") || xq_is_call(value, "$1::date");

        *test = (xq_compared){XQ_EQ, value, NULL};
        return is_part ? items_of(w, xq_operand(condition, 1)) : NULL;
    }
    return xq_as_comparison(w, condition, test) && test->comparison != XQ_NE
               ? XQ_LIST(w->binder.pool, test->right)
               : NULL;
}

/* Make `period` the month of its year, or the day of its month, that `number` names. False if it has none. */
static bool step_into(xq_writer *w, xq_date *period, const xq_expr *number)
{
    int part = small_integer(w, number, 31);

    *(period->month ? &period->day : &period->month) = part;
    return part && xq_date_is_valid((xq_date){period->year, period->month, period->day ? period->day : 1});
}

/*
 * The range of a period, or of the part of it that `others` name: a year's month, or a month's day. Their
 * other tests of such parts become ranges too, which are right within the period.
 */
static const xq_expr *within(xq_writer *w, const xq_expr *column, xq_date period, xq_list *others)
{
    XQ_EACH (const xq_expr, condition, period.day ? NULL : others) {
        xq_compared test;
        const xq_list *numbers = as_alternatives(w, condition, &test);
        xq_list *ranges = xq_list_new(w->binder.pool);

        if (!numbers || !xq_is_function(test.left, period.month ? "day" : "month") || !column_under(test.left)
            || !xq_are_alike(w, column_under(test.left), column)) {
            continue;
        }
        XQ_EACH (const xq_expr, number, numbers) {
            xq_date part = period;

            if (!step_into(w, &part, number)) {
                break;
            }
            if (test.comparison == XQ_EQ && xq_count(numbers) == 1) {
                xq_set(others, condition_index, xq_boolean(true));
                return within(w, column, part, others);
            }
            xq_push(ranges, against_period(&w->binder, test.comparison, column, part));
        }
        if (xq_count(ranges) == xq_count(numbers)) {
            xq_set(others, condition_index, xq_any(&w->binder, ranges));
        }
    }
    return against_period(&w->binder, XQ_EQ, column, period);
}

/*
 * A comparison with a year that only the database knows, such as this one, and a range that it implies. The
 * range is open if that is no year that a date can be made of.
 */
static const xq_expr *with_implied_range(xq_binder *b, xq_compared test, const xq_expr *column)
{
    static const char form[] = "CASE WHEN $1 >= 1 AND $1 <= %d"
                               " THEN (date '%s' + ($1 - 1) * interval '1 year')::date ELSE date '%s' END";
    const xq_list *year = XQ_LIST(b->pool, test.right);
    const xq_expr *first =
        xq_sql(b, &xq_type_date, apr_psprintf(b->pool, form, LAST_YEAR, "0001-01-01", "-infinity"), year);
    const xq_expr *last =
        xq_sql(b, &xq_type_date, apr_psprintf(b->pool, form, LAST_YEAR, "0001-12-31", "infinity"), year);
    xq_comparison bound = test.comparison == XQ_GT   ? XQ_GE
                          : test.comparison == XQ_LT ? XQ_LE
                                                     : test.comparison;

    return xq_and(b, against_days(b, bound, column, first, last),
                  xq_compare(b, test.comparison, test.left, test.right));
}

/* The range for a comparison, or NULL. It takes in any month and day that `others` give a year. */
static const xq_expr *range_for(xq_writer *w, xq_compared test, xq_list *others)
{
    bool is_date = xq_is_call(test.left, "$1::date");
    const xq_expr *column = is_date || xq_is_function(test.left, "year") ? column_under(test.left) : NULL;
    xq_date period = {0};

    if (!column) {
        return NULL;
    }
    if (is_date) {
        return test.right->type == &xq_type_date && xq_is_fixed(w, test.right)
                   ? against_days(&w->binder, test.comparison, column, test.right, test.right)
                   : NULL;
    }
    if (!(period.year = small_integer(w, test.right, LAST_YEAR))) {
        return test.right->kind == XQ_EXPR_CALL && test.right->type->kind == XQ_INTEGER
                       && xq_is_fixed(w, test.right)
                   ? with_implied_range(&w->binder, test, column)
                   : NULL;
    }
    return test.comparison == XQ_EQ ? within(w, column, period, others)
                                    : against_period(&w->binder, test.comparison, column, period);
}

void xq_make_ranges(xq_writer *w, xq_list *conditions)
{
    XQ_EACH (const xq_expr, condition, conditions) {
        xq_compared test;
        const xq_list *values = as_alternatives(w, condition, &test);
        xq_list *others = xq_count(values) == 1 && xq_count(conditions) <= MOST_LISTED ? conditions : NULL;
        xq_list *ranges = values ? xq_list_new(w->binder.pool) : NULL;

        XQ_EACH (const xq_expr, value, values) {
            xq_push(ranges, range_for(w, (xq_compared){test.comparison, test.left, value}, others));
        }
        if (ranges && xq_index_of(ranges, NULL) < 0) {
            xq_set(conditions, condition_index, xq_any(&w->binder, ranges));
        }
    }
}
