/* What TQL's files share. */
#ifndef XQ_LANG_TQL_INTERNAL_H
#define XQ_LANG_TQL_INTERNAL_H

#include "lang/entity/entity.h"
#include "lang/tql/tql.h"
#include "query/bind.h"
#include "query/compare.h"
#include "syntax/parser.h"

/*
 * syntax.c: TQL's syntax tree. A word is an XQ_NODE_NAME; AND, OR, NOT and arithmetic are operators.
 */

enum {
    XQ_TQL_PATH = XQ_NODE_OWN, /* its text is the whole: names */
    /* The text is a comparison, `~`, `IN`, `IS` or `{`: a path, and then values or a condition or nothing. */
    XQ_TQL_TEST,
    XQ_TQL_NEGATED_TEST, /* the same for `!=`, `!~`, `NOT IN` and `IS NOT`, with the text of the opposite */
    XQ_TQL_LIST,
    XQ_TQL_DISTINCT, /* a formula */
    XQ_TQL_KEY,      /* `ASC` or `DESC`: a path */
    /* The first child of each of the rest is its name. */
    XQ_TQL_AGGREGATE, /* the text is the function, in lower case: perhaps a formula */
    XQ_TQL_ENTITIES,  /* perhaps a number */
    XQ_TQL_GROUP,     /* a formula, and a list of aggregates */
    XQ_TQL_FACETED,   /* a list of facets, and a list of aggregates */
    XQ_TQL_FACET      /* a formula */
};

/* The names of the aggregate functions, in lower case, and then NULL. */
extern const char *const xq_tql_aggregates[];

/*
 * scanner.c: the hooks by which the shared scanner reads TQL's words and strings.
 */

/* JSON's escapes, and `\'`. */
bool xq_tql_escape(const char **at, xq_buffer *out);

/* A word, as an XQ_TOKEN_NAME. */
bool xq_tql_scan_word(xq_parser *parser, xq_token *token);

/* The same inside a formula, where arithmetic ends a word, and a number is an XQ_TOKEN_NUMBER. */
bool xq_tql_scan_formula_word(xq_parser *parser, xq_token *token);

/*
 * path.c: TQL's paths, such as Album.Artist.Name.
 */

/*
 * Find the path's name number `*at` in `table`, as xq_entity_find_step does if more follow, and step past it.
 * A column whose own name has dots takes the whole path.
 */
bool xq_tql_find_step(xq_binder *b, const xq_table *table, const xq_node *path, int *at,
                      xq_entity_field *field);

/* The rows that an aggregate within a formula is over: those of the to-many links and arrays in its paths. */
typedef struct xq_tql_linked {
    xq_select *select;
    xq_list *paths; /* of text: each leads on from the one before */
    xq_list *rows;  /* of xq_expr, one for each path */
} xq_tql_linked;

static inline xq_tql_linked xq_tql_linked_make(apr_pool_t *pool)
{
    return (xq_tql_linked){xq_select_new(pool), xq_list_new(pool), xq_list_new(pool)};
}

/* Whether a path passes a to-many link or an array, in any entity. No error is recorded. */
bool xq_tql_path_opens(const xq_rows *rows, const xq_node *path);

/* The member of a value that a path's name stands for. Fails at that name, as xq_inside does. */
const xq_expr *xq_tql_inside(xq_binder *b, const xq_expr *value, const xq_node *name);

/*
 * A path's value in each entity, as xq_rows_merge takes them; and its role. It may lead to many only where
 * `rows` has `linked`.
 */
const xq_list *xq_tql_path_values(xq_rows *rows, const xq_node *path, xq_entity_role *role);

/* Whether a path ends in a column, in any entity. No error is recorded. */
bool xq_tql_names_column(const xq_rows *rows, const xq_node *path);

/*
 * operand.c: TQL's values, which are read as the kind of what they meet.
 */

/*
 * Read a word or string as a value of the kind of `type`, for a field in that role. The word `null` is null.
 * Fails with XQ_ERR_VALUE at the value, or with XQ_ERR_TYPE for a kind that takes no values.
 */
const xq_expr *xq_tql_value(xq_binder *b, const xq_node *value, const xq_type *type, xq_entity_role role);

/* The same beside a document's member. A word stays untyped, unless it is a time and `is_order`. */
const xq_expr *xq_tql_member_value(xq_binder *b, const xq_node *value, bool is_order);

/* Whether a value is the unquoted word `null`. */
bool xq_tql_is_null(const xq_node *value);

/* A comparison that is false if either side is null, but for `= null`. XQ_NE is its exact opposite. */
const xq_expr *xq_tql_compare(xq_binder *b, xq_comparison comparison, const xq_expr *left,
                              const xq_expr *right);

/*
 * search.c: the operator `~`: a search for words, in a subset of Lucene's syntax.
 */

/*
 * Whether `text` meets the search that `value` spells; never null. Fails with XQ_ERR_TYPE if it is no text,
 * and at the value with XQ_CODE_INVALID_SEARCH.
 */
const xq_expr *xq_tql_search(xq_binder *b, const xq_expr *text, const xq_node *value);

/*
 * match.c: what the parts of a search mean, in a text and in a tsvector.
 */

typedef struct {
    xq_binder *b;
    xq_parser *parser;     /* of the search, which takes the complaints */
    const xq_expr *text;   /* in lower case; or NULL, and */
    const xq_expr *vector; /* then each part is a tsquery */
} xq_tql_searched;

/* A term, or a phrase whose words may move by `distance`. Both keep their backslashes. NULL with no words. */
const xq_expr *xq_tql_match_term(const xq_tql_searched *s, const char *term);
const xq_expr *xq_tql_match_phrase(const xq_tql_searched *s, const char *phrase, int distance);

/* A word from `low` to `high`, either of which may be `*`. Brackets include a bound, and braces do not. */
const xq_expr *xq_tql_match_range(const xq_tql_searched *s, char open, const char *low, const char *high,
                                  char close);

/* Step past a character, and past the backslash before it if there is one. */
apr_int32_t xq_tql_next_character(const char **at, bool *escaped);

/*
 * formula.c: lowering the formulas of TQL's aggregates, over the gathered rows.
 */

const xq_expr *xq_tql_formula(xq_rows *rows, const xq_node *formula);

/*
 * linked.c: aggregates over to-many links and arrays, such as SUM(Invoice.Total).
 */

/* Whether a call is of COUNT, SUM, AVG, MIN or MAX. */
bool xq_tql_is_aggregate(const xq_binder *b, const xq_node *call);

/* The formula that `*function` is of. COUNT(DISTINCT f) is count_distinct of f. */
const xq_node *xq_tql_take_distinct(const char **function, const xq_node *formula);

/* Whether a formula has a path to many outside its own aggregates. */
bool xq_tql_leads_to_many(const xq_rows *rows, const xq_node *formula);

/* The value as the aggregate `function` takes it. Fails with XQ_ERR_TYPE if it does not suit. */
const xq_expr *xq_tql_aggregated(xq_binder *b, const char *function, const xq_expr *value);

/* For each row, `function` of a formula over the rows that its paths lead to. */
const xq_expr *xq_tql_over_linked(xq_rows *rows, const char *function, const xq_node *formula);

/* The same for AVG, in parts that add up across rows: the sum, and in `*count` the number of its terms. */
const xq_expr *xq_tql_average_parts(xq_rows *rows, const xq_node *formula, const xq_expr **count);

/* A formula that must be boolean. It is false in place of null. */
const xq_expr *xq_tql_predicate(xq_rows *rows, const xq_node *formula);

/*
 * outline.c: the outline of an aggregation: what its answer holds, in order.
 *
 * A level is the whole, or one GROUP BY. Facets add no level: they are spelled out, each with a copy of what
 * it holds, and become filters. pass.c makes the statement from an outline, and results.c reads its rows by
 * it.
 */

typedef enum {
    XQ_TQL_OPEN, /* an object for FACETED, or for one facet */
    XQ_TQL_CLOSE,
    XQ_TQL_VALUE,
    XQ_TQL_GROUPS,
    XQ_TQL_LISTING
} xq_tql_entry_kind;

/* A column of the statement. */
typedef struct {
    xq_list *values;       /* of xq_expr, for each pass; NULL if there is no such column */
    const xq_expr *united; /* the same, as the union of the passes gives it */
    int index;
} xq_tql_cell;

typedef struct {
    xq_tql_entry_kind kind;
    const char *name;
    const xq_expr *filter; /* of the facets around it within its level, or NULL */
    /* Of a value. */
    const char *function;
    const xq_expr *operand;
    const xq_expr *weight; /* of an average over linked rows: their count, while `operand` is their sum */
    const char *zero;      /* what it is over no rows; NULL for null */
    xq_tql_cell cell;
    struct xq_tql_level *level; /* of groups */
    apr_int64_t most;           /* of entities */
} xq_tql_entry;

/* A key of $orderby. */
typedef struct {
    const xq_tql_entry *value; /* NULL for the group's own key */
    bool descending;
} xq_tql_sort;

typedef struct xq_tql_level {
    const xq_expr *key; /* NULL for the whole */
    xq_list *entries;   /* of xq_tql_entry */
    bool has_children;  /* groups or entities */
    xq_tql_cell label;  /* the key's value */
    xq_tql_cell rank;   /* tells groups apart where equal keys may print differently */
    xq_tql_cell
        position;      /* the number of the entry that a row is for, from 1; or 0 if it is for the values */
    int only_position; /* that number, where it is always the same and so has no cell */
    const char *key_path;    /* the key as it was written, if it is a path */
    xq_list *order;          /* of xq_tql_sort; NULL unless $orderby orders these groups */
    const xq_expr *standing; /* a group's place in that order, from 1 */
} xq_tql_level;

/* The outline of a list of aggregates. */
xq_tql_level *xq_tql_outline(xq_rows *rows, const xq_node *aggregates);

/* The list of tuples that answers an outline, whose cells it fills in. A tuple ends with entities' records.
 */
const xq_field *xq_tql_passes(xq_rows *rows, xq_tql_level *outline, const xq_tql_output *output);

/* arrange.c: give each outermost GROUP BY its `order`. Fails with XQ_ERR_UNKNOWN_FIELD if one lacks a name.
 */
bool xq_tql_read_order(xq_binder *b, const xq_tql_level *outline, const xq_context *orderby);

/* A select of those rows of the `united` passes that are on the page. It gives each such level its
 * `standing`. */
xq_select *xq_tql_page_groups(xq_binder *b, const xq_select *united, const xq_tql_level *outline,
                              const xq_tql_output *output);

/* A sink that takes those tuples, and gives the nested answer to `answer`. */
xq_sink *xq_tql_results(xq_binder *b, const xq_tql_level *outline, const xq_field *row, xq_sink *answer);

/* An entry's value as the answer gives it, from that of its cell. */
xq_value xq_tql_shown_value(const xq_tql_entry *entry, xq_value value);

/* The list of records that shows those tuples as a table. Fails unless the outline is one chain of groups. */
const xq_field *xq_tql_table(xq_binder *b, const xq_tql_level *outline, const xq_field *tuples);

/* A sink that writes the nested answer in a format of rows, with a row for each leaf. */
xq_sink *xq_tql_leaves(xq_binder *b, const xq_format *format, xq_output *output);

#endif
