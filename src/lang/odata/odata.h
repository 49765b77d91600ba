/* OData's query options: one parser and one lowering, for the collections and for the service. */
#ifndef XQ_LANG_ODATA_ODATA_H
#define XQ_LANG_ODATA_ODATA_H

#include "lang/entity/entity.h"
#include "lang/odata/item.h"

/* Fail because the standard has something that this module lacks. Returns NULL. */
#define xq_odata_lacks(error, ...) xq_fail_code(error, XQ_ERR_INPUT, XQ_CODE_NOT_IMPLEMENTED, __VA_ARGS__)

/*
 * scanner.c and the files named for syntax: the grammars. docs/collections.md has them in words.
 */

/* Beside these there are strings, calls and operators. A number's text has its sign, but not its suffix. */
enum {
    XQ_ODATA_DECIMAL = XQ_TOKEN_OWN, /* a number whose suffix says that it is no integer */
    XQ_ODATA_TIME,                   /* a date, with a time or without */
    XQ_ODATA_CLOCK,                  /* a time of day */
    XQ_ODATA_DURATION,
    XQ_ODATA_GUID,
    XQ_ODATA_BINARY,
    XQ_ODATA_JSON_STRING,            /* in an array, where it stands for a value of any type */
    XQ_ODATA_CONSTANT = XQ_NODE_OWN, /* `true`, `false` or `null` */
    XQ_ODATA_PATH,                   /* names, each with a list of arguments for every bracket after it */
    XQ_ODATA_ARGUMENT,               /* its text is its name, or empty: a value */
    XQ_ODATA_LAMBDA,                 /* `any` or `all`: a path, and then perhaps a variable and a condition */
    XQ_ODATA_COUNT,                  /* a path, and options */
    XQ_ODATA_IN,                     /* a value, and a list or any other collection */
    XQ_ODATA_CASE,                   /* conditions and values in turn */
    XQ_ODATA_LIST,
    XQ_ODATA_KEY,       /* `asc` or `desc`: an expression */
    XQ_ODATA_EXPANSION, /* a path, and options */
    XQ_ODATA_OPTION,    /* its text is the usual name: its value, and a string of that as it was written */
    XQ_ODATA_AS,        /* its text is an alias: an expression and, of an aggregate, perhaps its method */
    XQ_ODATA_TRANSFORM  /* its text is the name in lower case: its parameters. A sequence is a list */
};

typedef enum {
    XQ_ODATA_FILTER,  /* an expression */
    XQ_ODATA_ORDERBY, /* a list of keys */
    XQ_ODATA_SELECT,  /* of the collections: a list of paths, whose last name may be `*` */
    XQ_ODATA_EXPAND,  /* of the collections: a list of expansions */
    XQ_ODATA_ITEMS,   /* the service's $select and $expand: expansions, whose names may be `*` */
    XQ_ODATA_SEARCH,  /* strings, under `and`, `or` and `not` */
    XQ_ODATA_COMPUTE, /* a list of XQ_ODATA_AS */
    XQ_ODATA_APPLY,   /* a list of transformations */
    XQ_ODATA_SEGMENT, /* one name of a path */
    XQ_ODATA_WORD     /* a string of the text up to any `;` or `)` */
} xq_odata_rule;

/* Parse an option's whole value. Fails as the parser does, or with XQ_CODE_INVALID_OPTION inside $expand. */
const xq_node *xq_odata_parse(apr_pool_t *pool, const char *text, xq_odata_rule rule, xq_error *error);

/* Whether a node is a literal of any kind. */
static inline bool xq_odata_is_literal(const xq_node *node)
{
    return node->kind < XQ_NODE_PREFIX || node->kind == XQ_ODATA_CONSTANT;
}

/*
 * alias.c: parameter aliases.
 */

/*
 * Parse the text of `option`, and put the value of each alias, or null, in its place. A failure has the
 * option at fault in its trail.
 */
const xq_node *xq_odata_parse_in(xq_odata_context *context, const xq_context *option, xq_odata_rule rule);

/*
 * expression.c: lowering $filter and $orderby. A failure has the position of the token at fault.
 */

/* For the collections: a $filter as a condition on `row`. */
const xq_expr *xq_odata_condition(xq_binder *b, const xq_expr *row, const xq_node *filter);

/* For the collections: add the keys of an $orderby to a list of xq_order. */
bool xq_odata_order(xq_binder *b, const xq_expr *row, const xq_node *keys, xq_list *order);

/*
 * argument.c: keys, and the arguments of routines.
 */

/*
 * A literal as a value of `type`. An array takes a JSON array. Fails with XQ_ERR_VALUE
 * unless it has the form of that type, and with XQ_ERR_TYPE for any other expression.
 */
const xq_expr *xq_odata_argument(xq_odata_context *context, const xq_node *value, const xq_type *type);

/*
 * For each part of the set's key: the value of `origin` that `link`, which may be NULL, makes it equal; or
 * NULL.
 */
xq_list *xq_odata_implied_key(xq_binder *b, const xq_edm_set *set, const xq_link *link,
                              const xq_expr *origin);

/* The set's key, in its order: literals from a list of arguments, which may leave out what is `implied`. */
const xq_list *xq_odata_key(xq_odata_context *context, const xq_edm_set *set, const xq_node *arguments,
                            const xq_list *implied);

/* Whether `row` has that key. */
const xq_expr *xq_odata_has_key(xq_binder *b, const xq_edm_set *set, const xq_expr *row, const xq_list *key);

/* Whether two stored keys could both be served as `key`, as `1 year` and `365 days 6 hours` are. */
bool xq_odata_key_may_be_shared(const xq_list *key);

/* Fail with XQ_ERR_INPUT if the set has no key but its rows' numbers. */
bool xq_odata_check_keyed(xq_binder *b, const xq_edm_set *set);

/*
 * rows.c and apply.c: a sequence of items, as the service's options narrow and transform it. Each function
 * changes `rows`, and returns false on failure.
 */

typedef struct {
    xq_odata_context *context;
    xq_select *select; /* has no order or slice of its own */
    const xq_odata_item *item;
    const xq_odata_item *it; /* what `$it` means; NULL for the item */
    const xq_list *order;    /* of xq_order */

    /* Inside a groupby: what its items agree on, and which rows are still among them. Else both are NULL. */
    const xq_list *group; /* of xq_odata_grouping */
    const xq_expr *alive;
} xq_odata_rows;

/* The default order of the set's `row`: by the key's own columns, or else by every column. */
xq_list *xq_odata_default_order(xq_binder *b, const xq_edm_set *set, const xq_expr *row);

bool xq_odata_filter(xq_odata_rows *rows, const xq_node *condition);
bool xq_odata_search(xq_odata_rows *rows, const xq_node *search);
bool xq_odata_compute(xq_odata_rows *rows, const xq_node *list);

/* The earlier order breaks ties. */
bool xq_odata_sort(xq_odata_rows *rows, const xq_node *keys);

bool xq_odata_apply(xq_odata_rows *rows, const xq_node *sequence);

/*
 * path.c: one step.
 */

/* The property that $compute or $apply has given an item, or NULL. */
const xq_odata_property *xq_odata_made_property(const xq_odata_item *item, const char *name);

/* The set of an item that is an entity, or NULL. */
const xq_edm_set *xq_odata_set_of(const xq_odata_context *context, const xq_odata_item *item);

/* The xq_edm_property list of an item that is an entity or a complex value, or NULL. */
const xq_list *xq_odata_declared_properties(const xq_odata_context *context, const xq_odata_item *item);

/* Whether an item has properties, and so is no primitive value or array. */
static inline bool xq_odata_is_structured(const xq_odata_context *context, const xq_odata_item *item)
{
    return !item->value || xq_odata_declared_properties(context, item);
}

/* One of its declared properties. */
const xq_expr *xq_odata_value_of(xq_binder *b, const xq_odata_item *item, const xq_edm_property *property);

/* Add the items of an array to `select`, and return one. To serve them, give an `order` for their places.
 */
const xq_expr *xq_odata_open_array(xq_binder *b, xq_select *select, const xq_expr *array, xq_list *order);

/* Whether a qualified name is that of the item's own type, so that a cast to it changes nothing. */
bool xq_odata_is_own_type(const xq_odata_context *context, const xq_odata_item *item, const char *name);

/* Fail at `name` with XQ_ERR_UNKNOWN_FIELD, and a suggestion. Returns NULL. */
void *xq_odata_refuse_name(const xq_odata_context *context, const xq_odata_item *item, const xq_node *name);

/*
 * shape.c: lowering the collections' $expand and $select: what each item holds.
 */

typedef struct {
    const char *base; /* as in xq_item_form */
    bool flat;        /* for CSV: there is no `Self`, and all the entities of a search have one layout */
    /* The two trees, and the options that they were parsed from. Either may be absent. */
    const xq_node *expand;
    const xq_node *select;
    const xq_context *expand_option;
    const xq_context *select_option;
} xq_odata_shaping;

/* The field that gives an item for each of the gathered rows. */
const xq_field *xq_odata_shape(xq_rows *rows, const xq_odata_shaping *shaping);

#endif
