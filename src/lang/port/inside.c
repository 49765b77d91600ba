/* Tests that look inside a value: at a list's elements, a range's bounds, or the words of a `tsvector`. */
#include "lang/port/internal.h"

#include "base/text.h"
#include "base/typography.h"
#include "query/document.h"
#include "query/function/function.h"
#include "query/inside.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/presence.h"
#include "query/select.h"
#include "query/tsquery.h"

#include <apr_cstr.h>
#include <apr_strings.h>

bool xq_port_can_contain(const xq_type *type)
{
    return type->kind == XQ_TEXT || xq_has_elements(type) || xq_is_range(type)
           || type->oid == XQ_OID_TSVECTOR;
}

bool xq_port_reads_as_array(const char *text)
{
    return strspn(xq_skip_spaces(text), "{[") > 0;
}

static bool are_scalars(const xq_list *values)
{
    XQ_EACH (const xq_expr, value, values) {
        if (xq_family_of(value->type) == XQ_FAMILY_CONTAINER) {
            return false;
        }
    }
    return true;
}

const xq_expr *xq_port_is_among(xq_binder *b, const xq_expr *value, const xq_list *candidates)
{
    const xq_expr *test = xq_in(b, value, candidates);
    xq_select *elements;
    const xq_expr *is_list;

    if (!test || !xq_is_member(value) || !are_scalars(candidates)) {
        return test;
    }
    elements = xq_select_new(b->pool);
    if (!xq_where(b, elements, xq_in(b, xq_from_elements(b, elements, value, NULL), candidates))) {
        return NULL;
    }
    /* A list with no such element gives false, as an array does, and not null. */
    is_list =
        xq_definite(b, xq_compare(b, XQ_EQ, xq_member_kind(b, value), xq_literal(b, &xq_type_text, "array")));
    return xq_or(b, xq_and(b, test, xq_not(b, is_list)), xq_and(b, xq_exists(b, elements), is_list));
}

/* A search as it is read: alternatives, each a list of terms that must all hold. */
typedef struct {
    xq_binder *b;
    const xq_expr *vector;
    xq_list *alternatives;
    xq_list *terms;
    bool negates;
    int count;
} search;

static void end_alternative(search *s)
{
    if (xq_count(s->terms) > 0) {
        xq_push(s->alternatives, xq_tsquery_all(s->b, s->terms));
    }
    s->terms = xq_list_new(s->b->pool);
}

static void add_term(search *s, xq_tsquery_form form, const char *text)
{
    const xq_expr *term = xq_tsquery(s->b, s->vector, form, xq_literal(s->b, &xq_type_text, text));

    xq_push(s->terms, s->negates ? xq_tsquery_not(s->b, term) : term);
    s->negates = false;
    if (++s->count > XQ_MAX_SEARCH_WORDS) {
        xq_error_set(s->b->error, XQ_ERR_LIMIT, "A search may have at most %d words", XQ_MAX_SEARCH_WORDS);
    }
}

static void add_word(search *s, char *word)
{
    char *star = strchr(word, '*');

    if (strpbrk(word, "()") || (star && (star == word || star[1]))) {
        xq_error_set_detail(s->b->error, XQ_ERR_INPUT, "Got ill-formed search",
                            "%s; a search has words, \"phrases\", prefix*, -word and or",
                            xq_excerpt(s->b->pool, word));
    }
    else if (apr_cstr_casecmp(word, "or") == 0 || strcmp(word, "|") == 0 || strcmp(word, "||") == 0) {
        end_alternative(s);
    }
    else if (strcmp(word, "NOT") == 0) {
        s->negates = !s->negates;
    }
    else if (star) {
        *star = '\0';
        add_term(s, XQ_PREFIX, word);
    }
    else if (strcmp(word, "AND") != 0) {
        add_term(s, XQ_PHRASE, word);
    }
}

/* PostgreSQL's web search has the same form, but would pass over a `*` or a NOT in silence. */
static const xq_expr *read_search(xq_binder *b, const xq_expr *vector, const char *text)
{
    search s = {b, vector, xq_list_new(b->pool), xq_list_new(b->pool), false, 0};

    for (const char *at = xq_skip_spaces(text); *at && !xq_failed(b->error); at = xq_skip_spaces(at)) {
        apr_size_t length = 0;

        if ((*at == '-' || *at == '!') && at[1] && !xq_space_length(at + 1)) {
            s.negates = !s.negates;
            at++;
        }
        else if (*at == '"') {
            length = strcspn(++at, "\"");
            add_term(&s, XQ_PHRASE, apr_pstrmemdup(b->pool, at, length));
            at += length + (at[length] == '"');
        }
        else {
            while (at[length] && at[length] != '"' && !xq_space_length(at + length)) {
                length++;
            }
            add_word(&s, apr_pstrmemdup(b->pool, at, length));
            at += length;
        }
    }
    end_alternative(&s);
    if (xq_failed(b->error)) {
        return NULL;
    }
    return xq_count(s.alternatives) > 0 ? xq_tsquery_any(b, s.alternatives)
                                        : xq_tsquery(b, vector, XQ_PHRASE, xq_literal(b, &xq_type_text, ""));
}

static const xq_expr *search_in(xq_binder *b, const xq_expr *vector, const xq_expr *item)
{
    const xq_expr *text = xq_meet(b, item, &xq_type_text);

    if (text->type->kind != XQ_TEXT) {
        return xq_mismatch(b, "~", XQ_LIST(b->pool, vector, item));
    }
    return xq_tsquery_match(b, vector,
                            text->kind == XQ_EXPR_LITERAL ? read_search(b, vector, text->text)
                                                          : xq_tsquery(b, vector, XQ_WEB_SEARCH, text));
}

static const xq_expr *has_substring(xq_binder *b, const xq_expr *value, const xq_expr *item)
{
    return xq_apply(b, xq_htsql_functions, "~", XQ_LIST(b->pool, value, item));
}

const xq_expr *xq_port_contains(xq_binder *b, const xq_expr *value, const xq_expr *item)
{
    if (!value || !item) {
        return NULL;
    }
    if (xq_is_tsvector(value)) {
        return search_in(b, value, item);
    }
    /* Only the row can tell whether a document is a list or a string. */
    if (value->type->kind == XQ_DOCUMENT && (item->type->kind == XQ_TEXT || item->type->kind == XQ_UNTYPED)) {
        const xq_expr *as_string = xq_definite(b, has_substring(b, xq_to_member(b, value), item));

        return xq_or(b, xq_holds(b, value, item), xq_where_present(b, value, as_string));
    }
    return xq_has_elements(value->type) || xq_is_range(value->type) ? xq_holds(b, value, item)
                                                                    : has_substring(b, value, item);
}
