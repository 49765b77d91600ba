/* Partial dates: YYYY[-MM[-DD[Thh[:mm[:ss[.f]]][Z]]]]. */
#include "lang/mql/internal.h"

#include "base/calendar.h"
#include "query/moment.h"

#include <apr_lib.h>
#include <apr_strings.h>

enum {
    YEAR,
    MONTH,
    DAY,
    HOUR,
    MINUTE,
    SECOND,
    PARTS,
    FRACTION_DIGITS = 6
};

/* In microseconds; years and months have no one length. */
static const apr_int64_t lengths[PARTS] = {
    [DAY] = 86400 * APR_USEC_PER_SEC, 3600 * APR_USEC_PER_SEC, 60 * APR_USEC_PER_SEC, APR_USEC_PER_SEC};

/* Read as many parts as there are, and return their number. */
static int read_parts(const char **at, int *parts)
{
    static const char leaders[] = " --T::";
    int count = 0;

    for (; count < PARTS && (count == YEAR || **at == leaders[count]); count++) {
        const char *digit = *at + (count != YEAR);

        parts[count] = 0;
        for (int i = 0; i < (count == YEAR ? 4 : 2); i++, digit++) {
            if (!apr_isdigit(*digit)) {
                return 0;
            }
            parts[count] = parts[count] * 10 + *digit - '0';
        }
        *at = digit;
    }
    return count;
}

/* Narrow a second to an instant. One that falls between two microseconds holds no stored value. */
static void read_fraction(const char **at, apr_int64_t *start, apr_int64_t *end)
{
    apr_int64_t weight = APR_USEC_PER_SEC;
    bool is_between = false;

    for (++*at; apr_isdigit(**at); ++*at) {
        weight /= 10;
        *start += weight * (**at - '0');
        is_between |= weight == 0 && **at != '0';
    }
    *end = *start + 1;
    *start += is_between;
}

static const char *timestamp_text(apr_pool_t *pool, apr_int64_t time)
{
    apr_int64_t days = xq_floor_divide(time, lengths[DAY]);
    apr_int64_t within = time - days * lengths[DAY];
    xq_buffer text = xq_buffer_make(pool);

    xq_put_date(&text, xq_date_from_days(days));
    xq_put_char(&text, ' ');
    xq_put_clock(&text, within / APR_USEC_PER_SEC);
    xq_put_char(&text, '.');
    xq_put_padded(&text, (apr_uint64_t)(within % APR_USEC_PER_SEC), FRACTION_DIGITS);
    return xq_buffer_text(&text);
}

static bool read_own_form(apr_pool_t *pool, const char *text, xq_mql_period *period)
{
    int parts[PARTS] = {[MONTH] = 1, [DAY] = 1};
    int last = read_parts(&text, parts) - 1;
    xq_date date = {parts[YEAR], parts[MONTH], parts[DAY]};
    apr_int64_t start, end;

    if (last < YEAR || date.year < 1 || !xq_date_is_valid(date) || parts[HOUR] > 23 || parts[MINUTE] > 59
        || parts[SECOND] > 59) {
        return false;
    }
    start = xq_date_to_days(date) * lengths[DAY];
    for (int i = HOUR; i < PARTS; i++) {
        start += parts[i] * lengths[i];
    }
    end = start + lengths[last];
    if (last < DAY) {
        end = lengths[DAY]
              * xq_date_to_days(last == YEAR || date.month == 12 ? (xq_date){date.year + 1, 1, 1}
                                                                 : (xq_date){date.year, date.month + 1, 1});
    }
    if (last == SECOND && *text == '.' && apr_isdigit(text[1])) {
        read_fraction(&text, &start, &end);
    }
    *period = (xq_mql_period){timestamp_text(pool, start), timestamp_text(pool, end)};
    return text[last >= HOUR && *text == 'Z'] == '\0';
}

/* A date in another of the forms that ports take, as MQL writes it, in UTC and to the same precision; or
 * NULL. */
static const char *respelled(apr_pool_t *pool, const char *text)
{
    const char *clock = strchr(text, ':');
    const char *complaint;
    char *own = apr_pstrdup(
        pool, xq_read_moment(pool, clock ? &xq_type_timestamptz : &xq_type_date, text, &complaint));

    if (own && clock) {
        char *zone = strchr(own, '+');
        bool has_seconds =
            clock[strlen(":mm")] == ':' || strncmp(zone - strlen(":ss"), ":00", strlen(":ss")) != 0;

        /* MQL has no years BC. */
        if (zone[strlen("+00")]) {
            return NULL;
        }
        *strchr(own, ' ') = 'T';
        *(has_seconds ? zone : zone - strlen(":ss")) = '\0';
    }
    return own;
}

bool xq_mql_read_period(apr_pool_t *pool, const char *text, xq_mql_period *period)
{
    return read_own_form(pool, text, period)
           || ((text = respelled(pool, text)) && read_own_form(pool, text, period));
}
