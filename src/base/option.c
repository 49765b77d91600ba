/* The names of a request's options, as people mistype them. */
#include "base/option.h"

#include "base/text.h"

#include <apr_cstr.h>
#include <apr_strings.h>

/* In the form that `bare` gives. */
static const char *const *const wishes[XQ_WISHES] = {
    [XQ_WISH_FILTER] =
        (const char *const[]){"filter", "filters", "where", "q", "query", "search", "tql", NULL},
    [XQ_WISH_ORDER] = (const char *const[]){"order", "orderby", "ordering", "sort", "sortby", NULL},
    [XQ_WISH_LIMIT] =
        (const char *const[]){"limit", "top", "take", "pagesize", "perpage", "maxresults", NULL},
    [XQ_WISH_OFFSET] = (const char *const[]){"offset", "skip", "page", NULL},
    [XQ_WISH_FIELDS] = (const char *const[]){"select", "fields", "columns", NULL},
    [XQ_WISH_EXPAND] = (const char *const[]){"expand", "include", "embed", NULL}};

static const char *after_dollar(const char *name)
{
    return name + (*name == '$');
}

bool xq_option_is(const char *given, const char *name)
{
    return apr_cstr_casecmp(after_dollar(given), after_dollar(name)) == 0;
}

int xq_option_find(const xq_option_set *set, const char *given)
{
    int found = -1;

    for (int i = 0; set->names[i]; i++) {
        if (strcmp(given, set->names[i]) == 0) {
            return i;
        }
        if (found < 0 && xq_option_is(given, set->names[i])) {
            found = i;
        }
    }
    return found;
}

static bool is_in_word(const char *at)
{
    apr_int32_t character = xq_utf8_next(&at);

    return xq_is_alphanumeric(character) || xq_is_combining(character)
           || ((character == '_' || character == '-') && *at != '_');
}

/* An `&` that was escaped for HTML leaves `amp;`, and a `$` that was encoded twice `%24`. */
const char *xq_option_stem(apr_pool_t *pool, const char *given)
{
    const char *end;

    given += strncmp(given, "amp;", strlen("amp;")) == 0 ? strlen("amp;") : 0;
    given += strncmp(given, "%24", strlen("%24")) == 0 ? strlen("%24") : 0;
    while (*given && !is_in_word(given)) {
        xq_utf8_next(&given);
    }
    for (end = given; is_in_word(end);) {
        xq_utf8_next(&end);
    }
    return apr_pstrmemdup(pool, given, (apr_size_t)(end - given));
}

/* A name without its case, underscores, hyphens and signs. */
static const char *bare(apr_pool_t *pool, const char *name)
{
    return xq_name_loose(pool, xq_name_label(pool, xq_option_stem(pool, name)));
}

/* XQ_WISHES if the word shows none. */
static xq_wish wish_of(const char *word)
{
    for (int wish = 0; wish < XQ_WISHES; wish++) {
        for (const char *const *spelling = wishes[wish]; *spelling; spelling++) {
            if (strcmp(word, *spelling) == 0) {
                return (xq_wish)wish;
            }
        }
    }
    return XQ_WISHES;
}

static const char *near_miss(apr_pool_t *pool, const xq_option_set *set, const char *word)
{
    for (const char *const *name = set->names; *name; name++) {
        if (xq_name_is_near(word, xq_name_loose(pool, after_dollar(*name)))) {
            return *name;
        }
    }
    return NULL;
}

const char *xq_option_complaint(apr_pool_t *pool, const xq_option_set *set, const xq_form_field *field)
{
    const char *name = xq_excerpt(pool, field->name);
    const char *word = bare(pool, name);
    const char *meant = *word ? near_miss(pool, set, word) : NULL;
    xq_wish wish = wish_of(word);
    const char *advice = wish < XQ_WISHES ? set->advice[wish] : NULL;

    if (!*name && field->value && *field->value) {
        return apr_psprintf(pool,
                            "the value '%s' has no name; a shell drops a name that starts with $ unless the "
                            "URL is in single quotes",
                            xq_excerpt(pool, field->value));
    }
    if (meant) {
        return apr_psprintf(pool, "there is no option %s; did you mean %s?", name, meant);
    }
    return advice ? apr_psprintf(pool, "there is no option %s; %s", name, advice) : NULL;
}

xq_list *xq_options_given(apr_pool_t *pool, const xq_option_set *set, const xq_list *fields)
{
    xq_list *given = xq_list_new(pool);

    XQ_EACH (const xq_form_field, field, fields) {
        int found = field->value && *field->value ? xq_option_find(set, field->name) : -1;

        if (found >= 0 && xq_index_of(given, set->names[found]) < 0) {
            xq_push(given, set->names[found]);
        }
    }
    return given;
}

bool xq_option_is_moot(apr_pool_t *pool, const xq_option_set *set, const char *name, const xq_list *given)
{
    const char *word = bare(pool, xq_excerpt(pool, name));
    const char *meant = near_miss(pool, set, word);
    xq_wish wish = wish_of(word);

    XQ_EACH (const char, option, given) {
        if (meant ? xq_option_is(option, meant) : wish < XQ_WISHES && wish == wish_of(bare(pool, option))) {
            return true;
        }
    }
    return false;
}
