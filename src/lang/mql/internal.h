/* What the files of MQL share. */
#ifndef XQ_LANG_MQL_INTERNAL_H
#define XQ_LANG_MQL_INTERNAL_H

#include "lang/mql/mql.h"

/*
 * schema.c: the schema as objects. Each is a JSON array of cells, and all of a family reach PostgreSQL as one
 * bind parameter. So they are filtered, sorted, counted and paged by the code that does it for rows.
 */

#define XQ_MQL_OWN_DOMAIN "/type"

/* The types of that domain. The table ends with an entry that has no id. */
extern const xq_mql_type xq_mql_own_types[];

/* The one type of a family; NULL for XQ_MQL_ROWS and XQ_MQL_VALUES, which have many. */
const xq_mql_type *xq_mql_family_type(xq_mql_family family);

typedef enum {
    XQ_MQL_AT_ID,
    XQ_MQL_AT_NAME,
    XQ_MQL_AT_PARENT, /* a type's domain, a property's schema, an API key's extension */
    XQ_MQL_AT_LISTER, /* the type among whose `properties` a property is */
    XQ_MQL_AT_DEFAULT_PROPERTY,
    XQ_MQL_AT_EXPECTED_TYPE,
    XQ_MQL_AT_REVERSE,
    XQ_MQL_AT_MASTER,
    XQ_MQL_AT_DESCRIPTION,
    XQ_MQL_AT_URI,
    XQ_MQL_AT_UNLISTED, /* the rest are booleans. This one: found only by id, or through a link */
    XQ_MQL_AT_UNIQUE,
    XQ_MQL_AT_PRE,
    XQ_MQL_AT_FETCH,
    XQ_MQL_AT_REDUCE,
    XQ_MQL_AT_HELP,
    XQ_MQL_CELLS
} xq_mql_cell;

/* A value in the cell `from`; or, with a target, a link to the objects whose cell `to` equals that. */
typedef struct xq_mql_schema_property {
    const char *name;
    xq_mql_family origin;
    xq_mql_cell from;
    xq_mql_family target; /* XQ_MQL_VALUES for none */
    xq_mql_cell to;
} xq_mql_schema_property;

/* The table ends with an entry that has no name. */
extern const xq_mql_schema_property xq_mql_schema_properties[];

/* The family whose objects include those of `family`: an extension is a property too. */
static inline xq_mql_family xq_mql_wider_family(xq_mql_family family)
{
    return family == XQ_MQL_EXTENSIONS ? XQ_MQL_PROPERTIES : family;
}

static inline bool xq_mql_schema_has(const xq_mql_type *type, const xq_mql_schema_property *property)
{
    return property->origin == type->family || property->origin == xq_mql_wider_family(type->family);
}

/* All domains, types, properties (extensions among them) or API keys, as an array. */
const xq_expr *xq_mql_schema_objects(xq_mql *m, xq_mql_family family);

/* A cell of an element of such an array, as text or a boolean. */
const xq_expr *xq_mql_cell_of(xq_binder *b, const xq_expr *object, xq_mql_cell cell);

/*
 * The literals that have a grammar of their own: patterns and partial dates.
 */

/* A pattern of `~=` as a regular expression, which means the same in any locale; NULL if it is invalid. */
const char *xq_mql_pattern_regex(apr_pool_t *pool, const char *pattern);

/* The time from `start` up to `end`, as PostgreSQL reads timestamps. */
typedef struct {
    const char *start;
    const char *end;
} xq_mql_period;

/* Whether `text` is a datetime literal; fills in the period that it names. */
bool xq_mql_read_period(apr_pool_t *pool, const char *text, xq_mql_period *period);

/*
 * stray.c: parameters and keys of an envelope that are not MQL's own.
 */

/* The parameter that `name` is in another case, or else `name`. */
const char *xq_mql_parameter_meant(const char *name);

/* Fail for one that base/option.h does not let pass. */
bool xq_mql_check_strays(xq_mql *m, const xq_mql_envelope *envelope);

/*
 * show.c: what a property gives: its value type, how it is shown, and how it is tested against literals.
 */

typedef enum {
    XQ_MQL_INT,
    XQ_MQL_FLOAT,
    XQ_MQL_BOOLEAN,
    XQ_MQL_TEXT,
    XQ_MQL_DATETIME,
    XQ_MQL_RAWSTRING,
    XQ_MQL_ID_VALUE,
    XQ_MQL_GUID_VALUE
} xq_mql_value_kind;

typedef struct {
    xq_mql_value_kind kind;
    /* As it is stored. For an id or a guid: a row of `type`, or else the id as text. */
    const xq_expr *expr;
    const xq_mql_type *type;
    const char *constant; /* an id that is known without asking */
    /* The id of a row of several tables is one of `choices`, of xq_mql_value: one for each branch. */
    const xq_source *source;
    const xq_list *choices;
} xq_mql_value;

xq_mql_value_kind xq_mql_kind_of(const xq_type *type);

/* `/type/int` and so on. */
const char *xq_mql_value_type(xq_mql_value_kind kind);

static inline xq_mql_value xq_mql_value_of(const xq_expr *expr)
{
    return (xq_mql_value){.kind = xq_mql_kind_of(expr->type), .expr = expr};
}

xq_mql_value xq_mql_constant_id(xq_binder *b, const char *id);

/* What the value is compared and sorted by. */
const xq_expr *xq_mql_comparand(xq_binder *b, const xq_mql_value *value);

/* Whether there is a value; xq_boolean's constants where that is known. */
const xq_expr *xq_mql_has_value(xq_binder *b, const xq_mql_value *value);

/* A field, with no name yet, that gives the value; or, if `is_list`, a list of it that may be empty. */
xq_field *xq_mql_value_field(xq_binder *b, const xq_mql_value *value, bool escape, bool is_list);

/* A field that gives back a literal which the value was tested against. */
xq_field *xq_mql_literal_field(apr_pool_t *pool, const xq_mql_value *value, const xq_json *literal,
                               bool escape);

/*
 * The condition that there is a value and it passes an operator; with XQ_MQL_NO_OPERATOR, that it equals the
 * literal. It is xq_boolean(false) where none can. Fails at `path` for an operand that does not suit.
 */
const xq_expr *xq_mql_test(xq_mql *m, const xq_mql_path *path, const xq_mql_value *value,
                           xq_mql_operator comparison, const xq_json *operand);

/*
 * Lowering a query.
 *
 * A clause is lowered against an object, and gives a match: conditions on the object, and the record that
 * answers the clause. Whoever made the object then decides where those go. A link that has at most one target
 * is an outer join on its parent's row. Any other is a select, which is used twice: as EXISTS to constrain
 * the parent, and as a list to answer.
 */

typedef struct xq_mql_lowering {
    xq_mql *m;
    xq_binder *b;
    xq_mql_options options;
    bool may_refuse;
    int keys; /* lowered so far; and the literals that they had */
    int literals;
    xq_list *paths; /* a literal's `offset` is the position here of its key's xq_mql_path */
    const xq_expr *schema[XQ_MQL_API_KEYS + 1];                /* xq_mql_schema_objects, once it is needed */
    const xq_expr *indexes[XQ_MQL_API_KEYS + 1][XQ_MQL_CELLS]; /* likewise for xq_mql_schema_objects_with */
    xq_page *page;                                             /* of the root, if it is paged */
} xq_mql_lowering;

/* Those of xq_mql_schema_objects whose `cell` is `text`. They are found without going through the rest. */
const xq_expr *xq_mql_schema_objects_with(xq_mql_lowering *l, xq_mql_family family, xq_mql_cell cell,
                                          const xq_expr *text);

/* What a clause is about: a row, a schema object, a row of any of several tables, or a value. */
typedef struct {
    const xq_mql_type *type;
    const xq_expr *row;      /* or a schema object's cells */
    bool is_untyped;         /* it is seen as a /type/object, whose name is text */
    const xq_source *source; /* of a union, which has no `row` */
    const xq_list *members;  /* of xq_mql_object: one for each branch of that */
    const xq_mql_value *value;
} xq_mql_object;

/* Add the objects of a table's or the schema's type to a select. */
bool xq_mql_from_type(xq_mql_lowering *l, xq_select *select, const xq_mql_type *type, xq_mql_object *object);

/* The `id`, `guid`, `name` or `type` of an object, as a value. An extension has a second type besides. */
xq_mql_value xq_mql_common_value(xq_binder *b, const xq_mql_object *object, xq_mql_property_kind kind);

/* What objects are ordered by when nothing else tells them apart; NULL for a lone value. */
const xq_expr *xq_mql_identity(xq_binder *b, const xq_mql_object *object);

/* Where a property leads from an object. */
typedef struct {
    xq_select *select;     /* of the targets; NULL if the parent's row has the only one that there can be */
    const xq_expr *exists; /* without a select: whether it has */
    bool unique;
    xq_mql_object object; /* what a clause there is about */
    xq_mql_value value;   /* the value, or the target's default property */
} xq_mql_reach;

/* Follow a property. Unless `for_clause`, only the value is of use. `reach` must then stay where it is. */
bool xq_mql_follow(xq_mql_lowering *l, const xq_mql_object *object, const xq_mql_property *property,
                   bool for_clause, xq_mql_reach *reach);

typedef struct {
    xq_mql_directives directives;
    xq_list *conditions;
    xq_field *item;
    xq_list *terms;  /* of xq_mql_term */
    xq_list *counts; /* fields of `item` that wait for their `expr` */
    xq_field *index;
    /* What `sort` comes to: keys, of xq_order, and after them the identity. */
    xq_list *order;
    bool identity_descends;
    bool names_ids;   /* it holds for none but some given ids */
    bool at_most_one; /* the conditions pin down a key */
} xq_mql_match;

/* What one key of a clause offers to `sort`. */
typedef struct {
    const char *key;
    const xq_expr *value; /* if it is asked as null */
    bool is_identity;
    const xq_mql_match *clause; /* if it has one */
    const xq_select *first;     /* where the value or the clause is found, unless on the parent's row */
    const xq_expr *guard;       /* on the parent's row: unless NULL, they count only where this holds */
    const xq_expr *count;       /* of the clause's matches, if it asks for that */
} xq_mql_term;

/* Lower the clause at `path`. Only a list that is not the root `may_index`. */
xq_mql_match *xq_mql_lower_clause(xq_mql_lowering *l, const xq_mql_path *path, const xq_json *json,
                                  const xq_mql_object *object, bool may_index);

/* Fill in a match's `order` and `identity_descends`, once it has all its terms. */
bool xq_mql_lower_sort(xq_mql_lowering *l, const xq_mql_path *path, xq_mql_match *match);

/* Give a select the match's order. */
bool xq_mql_order(xq_binder *b, xq_select *select, const xq_mql_match *match, const xq_mql_object *object);

/* A number of rows, for a select's limit or offset. */
const xq_expr *xq_mql_row_count(xq_binder *b, apr_int64_t count);

/* The number of rows of the select, which the match's `counts` now give; NULL if it asks for no count. */
const xq_expr *xq_mql_count(xq_binder *b, const xq_mql_match *match, const xq_select *select);

/* The field for a clause that gives no match: `null` or `[]`. */
xq_field *xq_mql_nothing(apr_pool_t *pool, bool is_list);

/* The field for `"return": "count"`. */
xq_field *xq_mql_count_field(apr_pool_t *pool, const xq_expr *count, bool is_list);

/* Limit an ordered select, and give the match's item for each of its rows or, checked, for the only one. */
xq_field *xq_mql_list(xq_mql_lowering *l, const xq_mql_path *path, const xq_mql_match *match,
                      xq_select *select, bool is_list);

/*
 * Bring the match of a key into its parent: the condition that its `optional` calls for, and the rest of its
 * term. Returns its field, with no name yet.
 */
xq_field *xq_mql_nest(xq_mql_lowering *l, const xq_mql_path *path, const xq_mql_reach *reach,
                      xq_mql_match *match, bool is_list, xq_mql_match *parent, xq_mql_term *term);

/*
 * message.c: a recorded failure as MQL's message.
 */

/* The failure in MQL's terms, also when it is the core's. Its `status` is 0 if only one query has failed. */
xq_mql_fault xq_mql_fault_of(const xq_mql *m);

/* Append the key `messages` and its list. `query`, as the client sent it, is NULL if there is none. */
void xq_mql_put_messages(const xq_mql *m, const xq_json *query, xq_buffer *out);

#endif
