/* What a property gives: its value type, how it is shown, and how it is tested against literals. */
#ifndef XQ_LANG_MQL_SHOW_H
#define XQ_LANG_MQL_SHOW_H

#include "lang/mql/model.h"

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

#endif
