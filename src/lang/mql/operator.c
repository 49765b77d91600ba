/* Testing a value against literals. */
#include "lang/mql/internal.h"

#include "base/text.h"
#include "query/collation.h"
#include "query/compare.h"
#include "query/document.h"
#include "query/function/function.h"
#include "query/identity.h"
#include "query/label.h"
#include "query/literal.h"
#include "query/logic.h"

/* One operator on one value. */
typedef struct {
    xq_mql *m;
    xq_binder *b;
    const xq_mql_path *path;
    const xq_mql_value *value;
    xq_mql_operator comparison;
} test;

static bool is_literal(const xq_json *json)
{
    return json->text != NULL;
}

static bool check_operator(const test *t)
{
    xq_mql_value_kind kind = t->value->kind;
    const char *text = xq_mql_operator_text(t->comparison);
    bool is_equality = t->comparison == XQ_MQL_NE || t->comparison == XQ_MQL_ONE_OF;

    if (*text && (kind == XQ_MQL_BOOLEAN || (kind >= XQ_MQL_ID_VALUE && !is_equality))) {
        return xq_mql_fail(t->m, XQ_MQL_TYPE, t->path,
                           "Can't use %s on type %s. Can't use comparison operators on it%s", text,
                           xq_mql_value_type(kind), kind == XQ_MQL_BOOLEAN ? "" : " other than |= and !=");
    }
    return t->comparison != XQ_MQL_MATCHES || kind == XQ_MQL_TEXT
           || xq_mql_fail(t->m, XQ_MQL_TYPE, t->path, "Can't use ~= on type %s", xq_mql_value_type(kind));
}

static bool check_literal(const test *t, const xq_json *literal)
{
    xq_mql_value_kind kind = t->value->kind;
    xq_json_kind expected = kind <= XQ_MQL_FLOAT     ? XQ_JSON_NUMBER
                            : kind == XQ_MQL_BOOLEAN ? XQ_JSON_BOOLEAN
                                                     : XQ_JSON_STRING;

    return (literal->kind == expected && (kind != XQ_MQL_INT || xq_json_is_integer(literal)))
           || xq_mql_fail(t->m, XQ_MQL_TYPE, t->path, "The value is a %s%s, but the expected type is %s",
                          xq_json_kind_name(literal->kind),
                          literal->kind == expected ? " with a fraction or an exponent" : "",
                          xq_mql_value_type(kind));
}

/* The texts of the operand's literals; for a member, which takes any kind, the literals themselves. */
static xq_list *read_operand(const test *t, const xq_json *operand)
{
    bool takes_list = t->comparison == XQ_MQL_ONE_OF;
    xq_list *texts = takes_list ? xq_list_copy(t->b->pool, operand->items) : XQ_LIST(t->b->pool, operand);
    bool is_valid = !takes_list || (operand->kind == XQ_JSON_ARRAY && xq_count(texts) > 0);

    XQ_EACH (const xq_json, literal, texts) {
        is_valid &= is_literal(literal);
    }
    if (!is_valid) {
        return xq_mql_fail(t->m, XQ_MQL_PARSE, t->path, "The operator %s takes a %s",
                           xq_mql_operator_text(t->comparison),
                           takes_list ? "non-empty list of values" : "single value, and not null");
    }
    if (xq_count(texts) > XQ_MAX_LIST) {
        return xq_mql_fail(t->m, XQ_MQL_PARSE, t->path, "A list may have at most %d values", XQ_MAX_LIST);
    }
    if (xq_is_member(t->value->expr)) {
        return texts;
    }
    if (!check_operator(t)) {
        return NULL;
    }
    XQ_EACH (const xq_json, literal, texts) {
        if (!check_literal(t, literal)) {
            return NULL;
        }
        xq_set(texts, literal_index, literal->text);
    }
    return texts;
}

/* A literal of `type`; NULL with no failure for a label that an enum lacks. */
static const xq_expr *read_literal(const test *t, const xq_type *type, const char *text)
{
    const xq_expr *literal = xq_read_literal(XQ_TRIAL(t->b), type, xq_enum_label(t->b->pool, type, text));

    if (!literal && type->kind != XQ_ENUM) {
        xq_mql_error(t->m, XQ_MQL_TYPE, t->path, "Can't read %s as a %s: it is beyond the column's range",
                     text, xq_mql_value_type(t->value->kind));
    }
    return literal;
}

/* Whether `text` is the text form of a value of `type`, which is a uuid or bytea. */
static bool is_text_form(const xq_type *type, const char *text)
{
    if (type->kind == XQ_UUID) {
        return xq_is_uuid(text, strlen(text)) && !strpbrk(text, "ABCDEF");
    }
    return strncmp(text, "\\x", 2) == 0 && strlen(text) % 2 == 0
           && !text[2 + strspn(text + 2, "0123456789abcdef")];
}

static const xq_expr *is_among(const test *t, const xq_expr *expr, const xq_list *texts)
{
    xq_list *literals = xq_list_new(t->b->pool);

    XQ_EACH (const char, text, texts) {
        const xq_expr *literal = !xq_type_is_opaque(expr->type) || is_text_form(expr->type, text)
                                     ? read_literal(t, expr->type, text)
                                     : NULL;

        if (literal) {
            xq_push(literals, literal);
        }
    }
    return xq_failed(t->m->error) ? NULL : xq_in(t->b, expr, literals);
}

/* An id is its type's, a slash and an identity. Any other spelling of it names nothing. */
static const xq_expr *has_id(xq_binder *b, const xq_mql_type *type, const xq_expr *row, const xq_list *ids)
{
    apr_size_t length = strlen(type->id);
    xq_list *identities = xq_list_new(b->pool);

    XQ_EACH (const char, id, ids) {
        if (strncmp(id, type->id, length) == 0 && id[length] == '/') {
            xq_push(identities, id + length + 1);
        }
    }
    return xq_is_spelled_as(b, row, identities);
}

static const xq_expr *is_one_of_ids(const test *t, const xq_list *texts)
{
    const xq_mql_value *value = t->value;
    xq_list *ids = xq_list_new(t->b->pool);

    XQ_EACH (const char, text, texts) {
        const char *id = value->kind == XQ_MQL_GUID_VALUE ? xq_mql_guid_id(t->b->pool, text)
                                                          : xq_mql_canonical(t->m, text);

        if (id) {
            xq_push(ids, id);
        }
    }
    if (value->constant) {
        return xq_boolean(xq_index_of_text(ids, value->constant) >= 0);
    }
    if (value->source) {
        /* Each branch has been tested on its own. */
        return xq_boolean(true);
    }
    return value->type ? has_id(t->b, value->type, value->expr, ids) : is_among(t, value->expr, ids);
}

/* The value against the period that a partial date names. */
static const xq_expr *compare_with_period(const test *t, xq_mql_operator comparison, const char *text)
{
    xq_binder *b = t->b;
    const xq_expr *expr = t->value->expr;
    const xq_type *type = expr->type->kind == XQ_DATE ? &xq_type_timestamp : expr->type;
    xq_mql_period period;

    if (!xq_mql_read_period(b->pool, text, &period)) {
        return xq_mql_fail(t->m, XQ_MQL_TYPE, t->path,
                           "Can't read '%s' as a /type/datetime: write YYYY[-MM[-DD[Thh[:mm[:ss[.f]]][Z]]]]",
                           text);
    }
    if (comparison == XQ_MQL_NO_OPERATOR) {
        return xq_and(b, xq_compare(b, XQ_GE, expr, xq_literal(b, type, period.start)),
                      xq_compare(b, XQ_LT, expr, xq_literal(b, type, period.end)));
    }
    return xq_compare(
        b, comparison == XQ_MQL_LT || comparison == XQ_MQL_LE ? XQ_LT : XQ_GE, expr,
        xq_literal(b, type, comparison == XQ_MQL_LT || comparison == XQ_MQL_GE ? period.start : period.end));
}

/* Whether `=` takes different strings for equal, as with citext or a nondeterministic collation. */
static bool has_lenient_equality(const xq_expr *text)
{
    return (text->type != &xq_type_text && text->type != &xq_type_bpchar) || xq_collation_of(text).lenient;
}

static const xq_expr *is_one_of(const test *t, xq_list *texts)
{
    xq_binder *b = t->b;
    const xq_expr *expr = t->value->expr;
    const xq_type *type = expr->type;

    if (t->value->kind >= XQ_MQL_ID_VALUE) {
        return is_one_of_ids(t, texts);
    }
    if (t->value->kind == XQ_MQL_DATETIME) {
        XQ_EACH (const char, text, texts) {
            xq_set(texts, text_index, compare_with_period(t, XQ_MQL_NO_OPERATOR, text));
        }
        return xq_any(b, texts);
    }
    if (type->kind == XQ_TEXT && has_lenient_equality(expr)) {
        /* Equality is exact; but only the column's own can use its index. */
        const xq_expr *exact = XQ_MQL_CALL(b, "by_bytes", xq_cast(b, expr, &xq_type_text));

        return xq_and(b, is_among(t, expr, texts), is_among(t, exact, texts));
    }
    /* The text forms of these two are equal when their values are, so their indexes can serve. */
    return is_among(t, type->kind == XQ_UUID || type->kind == XQ_BYTES ? expr : xq_mql_comparand(b, t->value),
                    texts);
}

static const xq_expr *matches(const test *t, const char *pattern)
{
    const char *regex = strlen(pattern) <= XQ_MAX_PATTERN ? xq_mql_pattern_regex(t->b->pool, pattern) : NULL;

    if (!regex) {
        return xq_mql_fail(t->m, XQ_MQL_PARSE, t->path,
                           "Invalid pattern: it needs a word, a * or an escape, must not end in a lone \\, "
                           "and may have at most %d bytes",
                           XQ_MAX_PATTERN);
    }
    return XQ_CALL(t->b, "matches", xq_cast(t->b, t->value->expr, &xq_type_text),
                   xq_literal(t->b, &xq_type_text, regex));
}

static const xq_comparison comparisons[] = {
    [XQ_MQL_NE] = XQ_NE, [XQ_MQL_LT] = XQ_LT, [XQ_MQL_LE] = XQ_LE, [XQ_MQL_GT] = XQ_GT, [XQ_MQL_GE] = XQ_GE};

/* A document's member is read as the kind of each literal. */
static const xq_expr *test_member(const test *t, xq_list *literals)
{
    const xq_json *first = xq_at(literals, 0);

    if (t->comparison == XQ_MQL_MATCHES) {
        return first->kind == XQ_JSON_STRING
                   ? matches(t, first->text)
                   : xq_mql_fail(t->m, XQ_MQL_TYPE, t->path, "The operator ~= takes a string");
    }
    XQ_EACH (const xq_json, literal, literals) {
        xq_set(literals, literal_index,
               read_literal(t,
                            literal->kind == XQ_JSON_STRING   ? &xq_type_text
                            : literal->kind == XQ_JSON_NUMBER ? &xq_type_numeric
                                                              : &xq_type_boolean,
                            literal->text));
    }
    return t->comparison == XQ_MQL_ONE_OF
               ? xq_in(t->b, t->value->expr, literals)
               : xq_compare(t->b, comparisons[t->comparison], t->value->expr, xq_at(literals, 0));
}

static const xq_expr *is_ordered(const test *t, const char *text)
{
    const xq_expr *expr = xq_mql_comparand(t->b, t->value);
    const xq_expr *literal;

    if (t->value->kind == XQ_MQL_DATETIME) {
        return compare_with_period(t, t->comparison, text);
    }
    literal = read_literal(t, expr->type, text);
    return literal ? xq_compare(t->b, comparisons[t->comparison], expr, literal) : xq_boolean(false);
}

const xq_expr *xq_mql_test(xq_mql *m, const xq_mql_path *path, const xq_mql_value *value,
                           xq_mql_operator comparison, const xq_json *operand)
{
    const test t = {m, m->binder, path, value, comparison};
    xq_list *texts = read_operand(&t, operand);
    const xq_expr *condition;

    if (!texts) {
        return NULL;
    }
    if (xq_is_member(value->expr)) {
        return test_member(&t, texts);
    }
    if (comparison == XQ_MQL_MATCHES) {
        condition = matches(&t, operand->text);
    }
    else if (comparison >= XQ_MQL_LT && comparison <= XQ_MQL_GE) {
        condition = is_ordered(&t, operand->text);
    }
    else {
        condition = is_one_of(&t, texts);
    }
    if (comparison == XQ_MQL_NE) {
        condition = condition == xq_boolean(false) ? xq_mql_has_value(t.b, value) : xq_not(t.b, condition);
    }
    return xq_failed(m->error) ? NULL : value->expr->kind == XQ_EXPR_NULL ? xq_boolean(false) : condition;
}
