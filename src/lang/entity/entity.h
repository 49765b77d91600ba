/* What TQL, $filter and comprehensions share: a table's rows as entities. README.md says more. */
#ifndef XQ_LANG_ENTITY_ENTITY_H
#define XQ_LANG_ENTITY_ENTITY_H

#include "query/bind.h"
#include "query/compare.h"
#include "query/page.h"

#include <apr_hash.h>

/*
 * fault.c: the collections' errors: a phrase, the position at fault, and the cause; see docs/collections.md.
 * The phrase follows from the error's code or, without one, from its kind.
 */

/* Fail with XQ_CODE_INVALID_OPTION, which has no position. Returns NULL. */
#define xq_invalid_option(error, ...) xq_fail_code(error, XQ_ERR_INPUT, XQ_CODE_INVALID_OPTION, __VA_ARGS__)

/* Return `expr`; if that is NULL, give the failure the position `offset` unless it has one. */
const xq_expr *xq_entity_at(xq_binder *b, int offset, const xq_expr *expr);

/* Say that offsets, from now on, are within `option`: its name and its value. */
void xq_entity_enter(xq_binder *b, const xq_context *option);

/* Record, with a failure, the option that was last entered. */
void xq_entity_blame(xq_binder *b);

/* An error's phrase, or NULL if it is not about the query; and its whole message. */
const char *xq_entity_phrase(const xq_error *error);
const char *xq_entity_message(const xq_error *error);

/* Append the body of an error: {"Message": ...}. */
void xq_entity_put_error(xq_buffer *out, const xq_error *error);

/*
 * comparison.c: the kinds of value of the collections' languages, and how they compare; see docs/tql.md.
 *
 * Values meet if they are of one xq_family. A `real` is the decimal that it prints as, and a duration is its
 * total seconds. An enum, a time of day, a uuid and the like are text to functions; but beside a literal or
 * each other they keep their own order, which is the one that they sort by, and their indexes serve.
 */

/* "'name' does not apply to (text, number)". */
extern const xq_wording xq_entity_wording;

/* The value as an operand of arithmetic or of a function: never a `real`, and plain text if of that kind. */
const xq_expr *xq_entity_operand(xq_binder *b, const xq_expr *value);

/* The value as a key to sort or group by. Fails with XQ_ERR_TYPE for an array of what has no order. */
const xq_expr *xq_entity_key(xq_binder *b, const xq_expr *value);

/* A literal duration; `seconds` is a decimal number. */
const xq_expr *xq_entity_duration(xq_binder *b, const char *seconds);

/* As xq_compare, so null if either side is. Fails with XQ_ERR_TYPE unless both are of one kind, or one is a
 * document's member. */
const xq_expr *xq_entity_compare(xq_binder *b, xq_comparison comparison, const xq_expr *left,
                                 const xq_expr *right);

/* As xq_in. The `literals` are of the value's kind, and none is null. */
const xq_expr *xq_entity_in(xq_binder *b, const xq_expr *value, const xq_list *literals);

typedef const xq_expr *xq_membership(xq_binder *b, const xq_expr *value, const xq_list *literals);

/* Such a test, `in`, in two-valued logic, where a null among `literals` equals a null value. */
const xq_expr *xq_entity_among_by(xq_binder *b, const xq_expr *value, const xq_list *literals,
                                  xq_membership *in);

static inline const xq_expr *xq_entity_among(xq_binder *b, const xq_expr *value, const xq_list *literals)
{
    return xq_entity_among_by(b, value, literals, xq_entity_in);
}

/* Whether the text of a number stands for exactly zero. */
bool xq_entity_is_zero(const char *number);

/*
 * literal.c: the literals that TQL and $filter spell alike. Each reader fails with XQ_ERR_VALUE.
 */

/* Whether `text` starts like `form`, in which `9` stands for any digit. */
bool xq_entity_starts_like(const char *text, const char *form);

/* The end of the number at `text`, which has no sign but may have an exponent; `text` if there is none. */
const char *xq_entity_end_of_number(const char *text);

/* Fail with "'text' is not WHAT". Returns NULL. */
const xq_expr *xq_entity_refuse(xq_binder *b, const char *text, const char *what);

/* `12`, `-1.5` or `1e3`: an integer if it has only digits, else a decimal. */
const xq_expr *xq_entity_read_number(xq_binder *b, const char *text);

/* A date, or a date and a time, in the forms of docs/values.md. It is in UTC unless it has an offset. */
const xq_expr *xq_entity_read_time(xq_binder *b, const char *text);

/* A duration of so many seconds, which `text` spelled. */
const xq_expr *xq_entity_read_seconds(xq_binder *b, const char *text, double seconds);

/* An identity literal. A key of one part may also go without its quotes. */
const xq_expr *xq_entity_read_identity(xq_binder *b, const xq_table *table, const char *text);

/* The `EntityType` of the entity that `text` names, however it is spelled. */
const xq_expr *xq_entity_read_entity_type(xq_binder *b, const char *text);

/* Digits alone, below 2^31, as for $top; otherwise -1, and no error is recorded. */
int xq_entity_read_count(const char *text);

/*
 * call.c: arithmetic and function calls, as TQL's formulas and $filter share them.
 */

/*
 * Call `function`, of xq_entity_functions or else of xq_common_functions. Fails with XQ_ERR_TYPE, naming it
 * as `spelling`; or, at the divisor, with XQ_CODE_DIVISION_BY_ZERO.
 */
const xq_expr *xq_entity_call(xq_binder *b, const char *function, const char *spelling, const xq_list *args);

/*
 * Fail with XQ_ERR_UNKNOWN_FUNCTION unless XQueryFunction declares `name`. The suggestion is taken from
 * `known`, a list of the language's own names.
 */
bool xq_entity_check_declared(xq_binder *b, const char *name, const xq_list *known);

/* Call a function that has passed that check. PostgreSQL reads a string as its parameter's type. */
const xq_expr *xq_entity_call_declared(xq_binder *b, const char *name, const xq_list *args);

/*
 * field.c: what a name means in an entity: a column, a link, `Id` or `EntityType`.
 */

typedef enum {
    XQ_ROLE_VALUE, /* a column, or anything computed */
    XQ_ROLE_LINK,
    XQ_ROLE_ID,
    XQ_ROLE_ENTITY_TYPE
} xq_entity_role;

typedef struct {
    xq_entity_role role;
    xq_member member; /* of a column or a link */
    const char *name; /* as the request spells it */
    int offset;
} xq_entity_field;

/* Find a name, which is the column if it is also a link. Fails, at `offset`, as xq_bind_member does. */
bool xq_entity_find(xq_binder *b, const xq_table *table, const char *name, int offset,
                    xq_entity_field *field);

/* The same, but fails with XQ_ERR_TYPE unless the name is a link. */
bool xq_entity_find_link(xq_binder *b, const xq_table *table, const char *name, int offset,
                         xq_entity_field *field);

/* The same for a name that a path goes on from: a link, or else a column with members or elements. */
bool xq_entity_find_step(xq_binder *b, const xq_table *table, const char *name, int offset,
                         xq_entity_field *field);

/* The field's value in `row`: for a link and for `Id`, a row. Fails with XQ_ERR_TYPE for a to-many link. */
const xq_expr *xq_entity_value_of(xq_binder *b, const xq_expr *row, const xq_entity_field *field);

/*
 * item.c: a row as the collections give it: `Id`, `EntityType`, its columns and `Self`.
 */

/* `2010-04-15T20:13:04.5Z` for every timestamp, and `1.02:05:00` for a duration. */
extern const xq_style xq_entity_style;

typedef struct {
    const char *base;       /* the URL of the collections, with no final slash; NULL for no `Self` */
    bool typed;             /* it has `EntityType` */
    const xq_list *columns; /* of xq_column; NULL for all */
    const xq_list *links;   /* of xq_field, which follow the columns and replace any of the same name */
} xq_item_form;

/* The record of `row`; it is null where there is no row. Without an identity it has no `Id` or `Self`. */
xq_field *xq_item(xq_binder *b, const char *name, const xq_expr *row, const xq_item_form *form);

/* A table's `EntityType`: its name in PascalCase, after its schema's if another has the bare name. */
const char *xq_entity_type(apr_pool_t *pool, const xq_table *table);

/* The tables that a search covers, the readable ones with an identity, in the order of their `EntityType`. */
xq_list *xq_searchable_tables(const xq_binder *b);

/* Whether a path's first segment is one of the two that never name an entity. */
bool xq_is_reserved_segment(const char *segment);

/*
 * rows.c: the rows that a request is about: one entity's or, in a search, the union of every entity's.
 *
 * A language first narrows each entity's select, and then calls xq_rows_gather. From there on it works out a
 * field in each entity, and xq_rows_merge makes one expression of those.
 */

/* The rows of a page, and of `Entities`, unless the request says otherwise. */
enum {
    XQ_PAGE_SIZE = 25
};

typedef struct {
    xq_select *select;
    const xq_expr *row;
    bool empty;    /* it is known to give no rows */
    bool excluded; /* and an EntityType test says so */
} xq_entity;

typedef struct {
    xq_binder *b;
    bool is_search;
    xq_list *entities;            /* of xq_entity */
    struct xq_tql_linked *linked; /* within an aggregate of a formula, the rows that it is over */
    apr_hash_t *doubts;           /* how each part of a search has fared, by its address */
    /* These are set by xq_rows_gather. */
    xq_list *present; /* the entities that have a branch in `source`; outside a search, the only one */
    const xq_source *source;
    xq_select *select;
} xq_rows;

/* The rows of `table`; of a search, if that is NULL. */
xq_rows *xq_rows_of(xq_binder *b, const xq_table *table);

/*
 * Note how `part` of the request has fared in one entity, which the binder's error tells. In a search a field
 * that is lacking or does not suit is tolerated: the error is cleared. Returns whether there is now none.
 */
bool xq_rows_tolerate_missing(xq_rows *rows, const void *part);

/* Fail, as one entity would have, if a part noted since the last check has suited no entity. */
bool xq_rows_check(xq_rows *rows);

void xq_rows_gather(xq_rows *rows);

/*
 * One expression from `values`, which has one for each entity: NULL where it lacks the field `name`.
 * Fails with XQ_ERR_TYPE if those that are not excluded differ in kind.
 */
const xq_expr *xq_rows_merge(xq_rows *rows, const char *name, const xq_list *values);

/* Add such values to a list of xq_order. */
bool xq_rows_order_by(xq_rows *rows, xq_list *order, const char *name, const xq_list *values,
                      bool descending);

/* The order by entity and then identity, as a list of xq_order. */
xq_list *xq_rows_default_order(const xq_rows *rows);

/* The number of rows. Ask before paging. */
const xq_expr *xq_rows_count(const xq_rows *rows);

/*
 * Let each entity of a search stop at its first `reach` rows in `order`, where that can be known, and so use
 * its own index. It replaces any earlier cut.
 */
void xq_rows_cut(xq_rows *rows, const xq_list *order, bool breaks_ties, apr_int64_t reach);

/* Sort the select by `order` and then by default, and make `list`, which draws on it, that page. */
void xq_rows_page(xq_rows *rows, const xq_list *order, xq_field *list, xq_page *page);

#endif
