/*
 * Making a statement fit for COPY, which takes no bind parameters. A bound statement first stores each value
 * in a setting of the transaction, and the SELECT reads it from there, once. So no value becomes SQL text.
 */
#include "store/internal.h"

#include "base/buffer.h"

#include <apr_strings.h>
#include <stdlib.h>

/* A copied statement is planned up to four times. And a backend keeps each setting's name for good. */
enum {
    LONGEST_SQL = 16 * 1024,
    MOST_VALUES = 64
};

#define SETTING "'xquery_copy.value_%d'"

static bool starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

/* Another type may have a cast from text that differs from its input. A constant array is searched by hash.
 */
static bool can_be_set(const xq_list *values, const xq_list *types)
{
    XQ_EACH (const xq_type, type, types) {
        if (xq_at(values, type_index) && type->kind != XQ_ENUM
            && (type->element || !xq_type_builtin(type->oid))) {
            return false;
        }
    }
    return xq_count(types) <= MOST_VALUES;
}

/* The next `$` outside quotes and comments, or the end. NULL if one of those is not closed. */
static const char *next_dollar(const char *at)
{
    for (; at && *at && *at != '$'; at += at != NULL) {
        if (*at == '\'' || *at == '"') {
            at = strchr(at + 1, *at);
        }
        else if (starts_with(at, "/*")) {
            at = strstr(at, "*/");
        }
    }
    return at;
}

/* NULL if the SQL has anything that next_dollar could misread. */
static const char *with_settings(apr_pool_t *pool, const xq_command *command, const xq_list *types)
{
    xq_buffer out = xq_buffer_make(pool);
    const char *at = command->sql;
    const char *mark;

    if (strstr(at, "\\'") || strstr(at, "--")) {
        return NULL;
    }
    while ((mark = next_dollar(at)) && *mark) {
        char *end;
        long number = strtol(mark + 1, &end, 10);
        const xq_type *type;

        if (mark == command->sql || !strchr(" ([,", mark[-1]) || number < 1 || number > xq_count(types)) {
            return NULL;
        }
        type = xq_at(types, (int)number - 1);
        xq_put_bytes(&out, at, (apr_size_t)(mark - at));
        if (xq_at(command->values, (int)number - 1)) {
            xq_printf(&out, "(SELECT pg_catalog.current_setting(" SETTING ")::%s)", (int)number, type->sql);
        }
        else {
            xq_printf(&out, "NULL::%s", type->sql);
        }
        at = end;
    }
    xq_put(&out, at);
    return mark ? xq_buffer_text(&out) : NULL;
}

static const char *setter_of(apr_pool_t *pool, int count)
{
    xq_buffer sql = xq_buffer_make(pool);

    for (int number = 1; number <= count; number++) {
        xq_printf(&sql, "%s pg_catalog.set_config(" SETTING ", $%d, true)", number == 1 ? "SELECT" : ",",
                  number, number);
    }
    return xq_buffer_text(&sql);
}

const xq_copy *xq_copy_of(apr_pool_t *pool, const xq_command *command, const xq_list *types)
{
    xq_copy copy = {.select = command->sql};

    if (strlen(command->sql) > LONGEST_SQL || !can_be_set(command->values, types)) {
        return NULL;
    }
    if (xq_count(types) > 0) {
        copy = (xq_copy){with_settings(pool, command, types), setter_of(pool, xq_count(types))};
    }
    return copy.select ? apr_pmemdup(pool, &copy, sizeof copy) : NULL;
}

/* A plan's steps, and which of them search an index. Those that read a setting are `Result`s. */
static const char *outline_of(apr_pool_t *pool, const xq_list *plan)
{
    xq_buffer outline = xq_buffer_make(pool);

    XQ_EACH (const xq_list, row, plan) {
        const char *text = xq_at(row, 0);
        const char *line = text + strspn(text, " ->");
        const char *costs = strstr(line, "  (cost=");

        if (costs && !starts_with(line, "Result ")) {
            xq_put_bytes(&outline, line, (apr_size_t)(costs - line) + 1);
        }
        xq_put_if(&outline, starts_with(line, "Index Cond: "), "? ");
    }
    return xq_buffer_text(&outline);
}

bool xq_plans_match(apr_pool_t *pool, const xq_list *one, const xq_list *other)
{
    return strcmp(outline_of(pool, one), outline_of(pool, other)) == 0;
}
