/* The query string of a request to the collections. */
#include "lang/rest/internal.h"

#include "base/option.h"
#include "base/text.h"
#include "lang/entity/entity.h"

#include <apr_cstr.h>
#include <apr_strings.h>

enum {
    TQL,
    FILTER,
    ORDERBY,
    EXPAND,
    SELECT,
    TOP,
    SKIP,
    CURSOR,
    INLINECOUNT,
    COUNT,
    FORMAT,
    PLAIN_FORMAT,
    EXPLAIN, /* never reaches here if it is spelled so */
    OPTIONS
};

enum {
    FOR_PAGES = XQ_RESOURCE_COLLECTION | XQ_RESOURCE_SEARCH,
    FOR_ROWS = FOR_PAGES | XQ_RESOURCE_ITEM
};

static const char *const names[OPTIONS + 1] = {
    [TQL] = "tql",         [FILTER] = "$filter", [ORDERBY] = "$orderby",
    [EXPAND] = "$expand",  [SELECT] = "$select", [TOP] = "$top",
    [SKIP] = "$skip",      [CURSOR] = "$cursor", [INLINECOUNT] = "$inlinecount",
    [COUNT] = "$count",    [FORMAT] = "$format", [PLAIN_FORMAT] = "format",
    [EXPLAIN] = "$explain"};

static const int resources_of[OPTIONS] = {[TQL] = FOR_PAGES,
                                          [FILTER] = XQ_RESOURCE_COLLECTION,
                                          [ORDERBY] = FOR_PAGES,
                                          [EXPAND] = FOR_ROWS,
                                          [SELECT] = FOR_ROWS,
                                          [TOP] = FOR_PAGES,
                                          [SKIP] = FOR_PAGES,
                                          [CURSOR] = XQ_RESOURCE_COLLECTION,
                                          [INLINECOUNT] = FOR_PAGES,
                                          [COUNT] = FOR_PAGES,
                                          [FORMAT] = FOR_ROWS | XQ_RESOURCE_INDEX,
                                          [PLAIN_FORMAT] = FOR_ROWS | XQ_RESOURCE_INDEX};

static const xq_option_set known = {names,
                                    {[XQ_WISH_FILTER] = "write $filter=Name eq 'value', or tql=Name ~ word",
                                     [XQ_WISH_ORDER] = "write $orderby=Name desc",
                                     [XQ_WISH_LIMIT] = "write $top=10",
                                     [XQ_WISH_OFFSET] = "write $skip=10 to pass over 10 rows",
                                     [XQ_WISH_FIELDS] = "write $select=Name,Other",
                                     [XQ_WISH_EXPAND] = "write $expand=Link"}};

typedef struct {
    xq_binder *b;
    xq_rest_options *options;
    xq_rest_resource resource;
    const xq_table *table;
    const xq_list *fields;
    const xq_list *given; /* the options among them; NULL until a stray needs to know */
    bool seen[OPTIONS];
} reader;

static bool is_word(const char *text, const char *word)
{
    return apr_cstr_casecmp(text, word) == 0;
}

static bool set_counting(const reader *r, int option, const char *text)
{
    static const char *const words[][3] = {{"none", "allpages", "estimated"}, {"false", "true", "estimated"}};
    const char *const *choices = words[option == COUNT];

    for (int i = 0; i < XQ_LENGTH(words[0]); i++) {
        if (is_word(text, choices[i])) {
            r->options->counting = (xq_rest_counting)i;
            return true;
        }
    }
    return xq_invalid_option(r->b->error, "%s takes %s, %s or %s, not '%s'", names[option], choices[0],
                             choices[1], choices[2], text);
}

static bool set_number(const reader *r, int option, const char *text)
{
    int *number = option == TOP ? &r->options->top : &r->options->skip;

    if (option == TOP && is_word(text, "all")) {
        *number = XQ_TOP_ALL;
        return true;
    }
    *number = xq_entity_read_count(text);
    return *number >= 0
           || xq_invalid_option(r->b->error, "%s takes a whole number below 2^31, not '%s'%s", names[option],
                                text, option == TOP ? "; $top=all gives every row" : "");
}

static bool set_option(const reader *r, int option, const char *text)
{
    xq_rest_options *options = r->options;
    const xq_context **texts[] = {[TQL] = &options->tql,
                                  [FILTER] = &options->filter,
                                  [ORDERBY] = &options->orderby,
                                  [EXPAND] = &options->expand,
                                  [SELECT] = &options->select};

    switch (option) {
    case TOP:
    case SKIP:
        return set_number(r, option, xq_trim(r->b->pool, text));
    case CURSOR:
        options->has_cursors = !is_word(text, "false");
        options->cursor = options->has_cursors && !is_word(text, "true") ? text : NULL;
        return true;
    case INLINECOUNT:
    case COUNT:
        return set_counting(r, option, text);
    case FORMAT:
    case PLAIN_FORMAT:
        return (options->format = xq_bind_format(names[option], text, r->b->error)) != NULL;
    default:
        *texts[option] = apr_pmemdup(r->b->pool, &(xq_context){names[option], text}, sizeof(xq_context));
        return true;
    }
}

static bool names_field(const reader *r, const char *name)
{
    xq_member member;

    return r->table && *name
           && (xq_find_member(r->b, r->table, name, XQ_LOOSELY, &member) || member.ambiguous
               || (r->table->identity && is_word(name, "Id")));
}

/* A name that is no option's. */
static bool check_stray(reader *r, const xq_form_field *field)
{
    apr_pool_t *pool = r->b->pool;
    const char *name = xq_excerpt(pool, field->name);
    const char *stem = names_field(r, name) ? name : xq_option_stem(pool, name);
    const char *complaint;

    if (*name != '$' && names_field(r, stem)) {
        return xq_invalid_option(
            r->b->error, "%s is a field, not an option; write $filter=%s eq 'value', or tql=%s = value", stem,
            stem, stem);
    }
    if (field->value && is_word(field->value, "desc")) {
        return xq_invalid_option(r->b->error, "there is no option %s; %s", name, known.advice[XQ_WISH_ORDER]);
    }
    if (!(complaint = xq_option_complaint(pool, &known, field))) {
        return *name != '$' || xq_invalid_option(r->b->error, "there is no option %s", name);
    }
    r->given = r->given ? r->given : xq_options_given(pool, &known, r->fields);
    return (*name != '$' && xq_option_find(&known, name) < 0
            && xq_option_is_moot(pool, &known, name, r->given))
           || xq_invalid_option(r->b->error, "%s", complaint);
}

static const char *resource_name(xq_rest_resource resource)
{
    if (resource == XQ_RESOURCE_INDEX) {
        return "the list of the collections";
    }
    return resource == XQ_RESOURCE_ITEM ? "a single item" : "a search";
}

static bool read_field(reader *r, const xq_form_field *field)
{
    xq_error *error = r->b->error;
    int option = xq_option_find(&known, field->name);
    bool *seen;

    if (option < 0 || option == EXPLAIN) {
        return check_stray(r, field);
    }
    if (!field->value || !*field->value) {
        return true;
    }
    if (*field->name != '$' && strcmp(field->name, names[option]) != 0 && names_field(r, field->name)) {
        return xq_invalid_option(error,
                                 "%s could be the field or the option; write $filter=%s eq 'value', or %s",
                                 field->name, field->name, names[option]);
    }
    /* Two options have two names each. */
    seen = &r->seen[option == COUNT || option == PLAIN_FORMAT ? option - 1 : option];
    if (*seen) {
        return xq_invalid_option(error, "%s is given more than once", names[option]);
    }
    if (!(resources_of[option] & (int)r->resource)) {
        return xq_invalid_option(error, "%s does not apply to %s", names[option], resource_name(r->resource));
    }
    *seen = true;
    return set_option(r, option, field->value);
}

static bool settle_cursor(const reader *r)
{
    xq_rest_options *options = r->options;

    if (options->top == XQ_TOP_ALL) {
        return xq_invalid_option(r->b->error, "$cursor does not go with $top=all, which has no next page");
    }
    if (options->cursor && options->skip > 0) {
        return xq_invalid_option(r->b->error,
                                 "$skip goes only with $cursor=true: a later cursor has its own place");
    }
    /* A count would read every row for each page. */
    if (!r->seen[INLINECOUNT]) {
        options->counting = XQ_COUNT_NONE;
    }
    return true;
}

bool xq_rest_options_read(xq_binder *b, xq_rest_options *options, xq_rest_resource resource,
                          const xq_table *table, const char *query)
{
    xq_error refusal = {.pool = b->pool};
    const xq_list *fields = xq_form_parse(b->pool, query, &refusal);
    reader r = {b, options, resource, table, fields, NULL, {false}};

    *options = (xq_rest_options){.top = XQ_TOP_ABSENT, .counting = XQ_COUNT_EXACT, .format = xq_json_format};
    if (!fields) {
        return xq_invalid_option(b->error, "%s", xq_error_line(&refusal));
    }
    XQ_EACH (const xq_form_field, field, fields) {
        if (!read_field(&r, field)) {
            return false;
        }
    }
    return !options->has_cursors || settle_cursor(&r);
}

const char *xq_rest_without_paging(apr_pool_t *pool, const char *query)
{
    const xq_list *pieces = query && *query ? xq_split(pool, query, '&') : NULL;
    xq_error ignored = {.pool = pool};
    xq_buffer rest = xq_buffer_make(pool);

    XQ_EACH (const char, piece, pieces) {
        const char *name = xq_percent_decode(pool, piece, strcspn(piece, "="), true, &ignored);
        int option = name ? xq_option_find(&known, name) : -1;

        if (option != SKIP && option != TOP && option != CURSOR) {
            xq_put(&rest, piece);
            xq_put_char(&rest, '&');
        }
    }
    return xq_buffer_text(&rest);
}
