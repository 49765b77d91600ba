/*
 * Lowering a clause: gathering its keys, and answering each.
 *
 * In MQL one key both asks and constrains, and several keys may be about one property: `"year": null,
 * "year>": 1990` must show the very values that pass the test. So keys are first gathered by their stem into
 * uses. A prefix gives a key another stem, and so an independent use of the same property.
 *
 * Each use then follows its property once. What it requires goes into the clause's conditions, what it shows
 * becomes a field of the clause's record, and what it offers to `sort` is kept as a term.
 */
#include "lang/mql/internal.h"

#include "base/text.h"
#include "query/literal.h"

#include <apr_strings.h>

/* One use of a property: the key that asks for it, if there is one, and the operator keys of that stem. */
typedef struct {
    xq_mql_key key;
    const char *text; /* the first of those keys */
    const xq_json *asked;
    xq_list *operators; /* of operator_key */
    bool is_directive;  /* it is `count`, `estimate-count` or `index` instead */
    bool by_wildcard;
} use;

typedef struct {
    const char *text;
    xq_mql_operator comparison;
    const xq_json *operand;
} operator_key;

typedef struct {
    xq_mql_lowering *l;
    apr_pool_t *pool;
    const xq_mql_path *path;
    const xq_json *json;
    const xq_mql_object *object;
    xq_list *uses;
    apr_hash_t *stems; /* to their uses */
    xq_mql_match *match;
} clause;

static bool fail_at(const clause *c, const char *key, const char *format)
{
    return xq_mql_fail(c->l->m, XQ_MQL_PARSE, &(xq_mql_path){c->path, key}, format, key);
}

/* Count work against the limits: a wildcard, or a root with no type, makes much of a short query. */
static bool spend(const clause *c, int keys, int literals)
{
    return ((c->l->keys += keys) <= XQ_MAX_MQL_KEYS && (c->l->literals += literals) <= XQ_MAX_MQL_LITERALS)
           || xq_mql_fail(c->l->m, XQ_MQL_PARSE, NULL,
                          "The query is too large: it comes to more than %d keys or %d values",
                          XQ_MAX_MQL_KEYS, XQ_MAX_MQL_LITERALS);
}

static use *use_of(const clause *c, const char *text, xq_mql_key key)
{
    use *found = apr_hash_get(c->stems, key.stem, APR_HASH_KEY_STRING);

    if (!found) {
        found = XQ_NEW(c->pool, use);
        *found = (use){.key = key, .text = text};
        apr_hash_set(c->stems, key.stem, APR_HASH_KEY_STRING, found);
        xq_push(c->uses, found);
    }
    return found;
}

static xq_mql_key bare_key(const char *name)
{
    return (xq_mql_key){.stem = name, .property = name};
}

static const xq_mql_type *type_of(const clause *c)
{
    return c->object->is_untyped ? xq_mql_find_type(c->l->m, "/type/object") : c->object->type;
}

static const xq_list *value_keys(const clause *c)
{
    return c->object->value->kind == XQ_MQL_TEXT ? XQ_LIST(c->pool, "type", "lang", "value")
                                                 : XQ_LIST(c->pool, "type", "value");
}

static bool bind_property(const clause *c, const xq_mql_path *path, const xq_mql_key *key,
                          xq_mql_property *property)
{
    if (!c->object->value || key->reversed) {
        return xq_mql_bind_property(c->l->m, path, type_of(c), key, property);
    }
    if (xq_index_of_text(value_keys(c), key->property) < 0) {
        if (xq_mql_is_of_graphs(key->property)) {
            xq_mql_error(c->l->m, XQ_MQL_TYPE, path, "%s is not supported", key->property);
        }
        else {
            xq_mql_fail_property(c->l->m, path, c->object->type->id, key->property);
        }
        return false;
    }
    *property = (xq_mql_property){.origin = c->object->type, .unique = true};
    property->kind = xq_text_is(key->property, "type")   ? XQ_MQL_TYPE_LINK
                     : xq_text_is(key->property, "lang") ? XQ_MQL_LANG
                                                         : XQ_MQL_VALUE;
    return true;
}

static xq_json *in_list(apr_pool_t *pool, const xq_json *item)
{
    xq_json *list = xq_json_new(pool, XQ_JSON_ARRAY, NULL);

    if (item) {
        xq_push(list->items, item);
    }
    return list;
}

static const xq_list *wildcard_names(const clause *c)
{
    if (c->object->value) {
        return value_keys(c);
    }
    return apr_array_append(c->pool, XQ_LIST(c->pool, "id", "guid", "name", "type"),
                            xq_mql_property_names(c->l->m, type_of(c), false));
}

static bool gather_wildcard(const clause *c, const xq_json *json)
{
    const xq_mql_path path = {c->path, "*"};
    const xq_list *names = wildcard_names(c);
    bool is_list = json->kind == XQ_JSON_ARRAY;
    const xq_json *one = is_list && xq_count(json->items) == 1 ? xq_at(json->items, 0) : json;
    bool expands = one->kind == XQ_JSON_OBJECT;
    const xq_json *several = in_list(c->pool, expands ? one : NULL);

    if (one->text || xq_count(one->items) > 0 || (one != json && !expands)) {
        return fail_at(c, path.key, "Can't put a complex query after %s: it takes null, [], {} or [{}]");
    }
    XQ_EACH (const char, name, names) {
        xq_mql_key key = bare_key(name);
        xq_mql_property property;
        use *added;

        if (xq_mql_is_directive(name) || xq_json_get(c->json, name)) {
            continue;
        }
        if (!bind_property(c, &path, &key, &property)) {
            return false;
        }
        added = use_of(c, name, key);
        added->asked = property.unique ? json : several;
        added->by_wildcard = true;
    }
    return spend(c, xq_count(names), 0);
}

static bool gather_directive(const clause *c, const char *text, const xq_json *json, bool may_index)
{
    bool is_index = strcmp(text, "index") == 0;

    if (strcmp(text, "create") == 0 || strcmp(text, "connect") == 0) {
        return fail_at(c, text, "Can't use write directive '%s' in a read");
    }
    if (!is_index && !strstr(text, "count")) {
        return true;
    }
    if (json->kind != XQ_JSON_NULL) {
        return fail_at(c, text, "The '%s' directive must be null");
    }
    if (is_index && !may_index) {
        return fail_at(c, text, "Can't specify %s outside a sub-clause of the form [{...}]");
    }
    xq_push(c->uses, apr_pmemdup(c->pool, &(use){.key = bare_key(text), .text = text, .is_directive = true},
                                 sizeof(use)));
    return true;
}

static bool gather_key(const clause *c, const char *text, const xq_json *json)
{
    xq_mql_key key;
    use *gathered;

    if (!xq_mql_parse_key(c->pool, text, &key)) {
        return fail_at(c, text, "'%s' is not a valid MQL key");
    }
    gathered = use_of(c, text, key);
    if (key.comparison == XQ_MQL_NO_OPERATOR) {
        gathered->asked = json;
        return true;
    }
    gathered->operators = gathered->operators ? gathered->operators : xq_list_new(c->pool);
    xq_push(gathered->operators,
            apr_pmemdup(c->pool, &(operator_key){text, key.comparison, json}, sizeof(operator_key)));
    return spend(c, 0, xq_count(json->items));
}

static bool gather(const clause *c, bool may_index)
{
    if (!spend(c, xq_count(c->json->keys), 0)) {
        return false;
    }
    XQ_EACH (const char, text, c->json->keys) {
        const xq_json *json = xq_at(c->json->items, text_index);

        if (strnlen(text, XQ_MAX_NAME + 1) > XQ_MAX_NAME) {
            return xq_mql_fail(c->l->m, XQ_MQL_PARSE, c->path, "A key may have at most %d bytes",
                               XQ_MAX_NAME);
        }
        if (!(strcmp(text, "*") == 0      ? gather_wildcard(c, json)
              : xq_mql_is_directive(text) ? gather_directive(c, text, json, may_index)
                                          : gather_key(c, text, json))) {
            return false;
        }
    }
    return xq_count(c->uses) > (xq_json_get(c->json, "index") != NULL) || c->match->directives.returns_count
           || xq_mql_fail(c->l->m, XQ_MQL_PARSE, c->path,
                          "Clause must not be empty: it needs a key besides limit, sort, optional and index");
}

static xq_mql_match *new_match(apr_pool_t *pool, xq_field *item)
{
    xq_mql_match *match = XQ_NEW(pool, xq_mql_match);

    match->directives.limit = XQ_MQL_DEFAULT_LIMIT;
    match->conditions = xq_list_new(pool);
    match->item = item;
    return match;
}

/* The clause that `{}` stands for. */
static const xq_json *expansion(apr_pool_t *pool, const xq_mql_object *object)
{
    xq_json *json = xq_json_new(pool, XQ_JSON_OBJECT, NULL);
    const xq_json *blank = xq_json_new(pool, XQ_JSON_NULL, NULL);

    xq_json_set(json, object->value ? "*" : "id", blank);
    if (!object->value) {
        xq_json_set(json, "name", blank);
        xq_json_set(json, "type", in_list(pool, NULL));
    }
    return json;
}

/* The match of a right side, less its literal and its operators. */
static xq_mql_match *lower_side(xq_mql_lowering *l, const xq_mql_path *path, const xq_mql_side *side,
                                const xq_mql_reach *reach)
{
    apr_pool_t *pool = l->b->pool;

    switch (side->form) {
    case XQ_MQL_CLAUSE:
        return xq_mql_lower_clause(l, path, side->json, &reach->object, side->is_list);
    case XQ_MQL_EXPAND:
        return xq_mql_lower_clause(l, path, expansion(pool, &reach->object), &reach->object, false);
    default:
        return new_match(pool, NULL);
    }
}

static bool add_test(xq_mql_lowering *l, const xq_mql_path *path, const xq_mql_value *value,
                     xq_mql_operator comparison, const xq_json *operand, xq_mql_match *match)
{
    const xq_expr *condition;

    l->b->offset = xq_count(l->paths);
    xq_push(l->paths, path);
    condition = xq_mql_test(l->m, path, value, comparison, operand);
    l->b->offset = -1;
    xq_push(match->conditions, condition);
    return condition != NULL;
}

/* Note what a literal, or a list of them, tells about the objects that a clause can match. */
static void note_pinning(const clause *c, const xq_mql_property *property, bool is_one)
{
    const xq_table *table = c->object->type->table;
    bool is_id = property->kind == XQ_MQL_ID || property->kind == XQ_MQL_GUID;
    bool is_key = table && property->column && !property->members && xq_count(table->key) == 1
                  && xq_at(table->key, 0) == property->column
                  && xq_mql_kind_of(property->column->type) != XQ_MQL_DATETIME;

    c->match->names_ids |= is_id;
    c->match->at_most_one |= is_one && (is_id || is_key) && !(table && table->heir);
}

static bool add_tests(const clause *c, const use *u, const xq_mql_path *path, const xq_mql_side *side,
                      const xq_mql_property *property, const xq_mql_value *value, xq_mql_match *match)
{
    XQ_EACH (const operator_key, key, u->operators) {
        const xq_mql_path *at = xq_mql_path_to(c->pool, c->path, key->text);

        if (side->form == XQ_MQL_LITERAL || side->form == XQ_MQL_CLAUSE) {
            return fail_at(
                c, key->text,
                "Can't mix a comparison operator with a non-terminal or a literal: give '%s' a prefix");
        }
        if (!add_test(c->l, at, value, key->comparison, key->operand, match)) {
            return false;
        }
        if (key->comparison == XQ_MQL_ONE_OF) {
            note_pinning(c, property, false);
        }
    }
    if (side->form != XQ_MQL_LITERAL) {
        return true;
    }
    note_pinning(c, property, true);
    return add_test(c->l, path, value, XQ_MQL_NO_OPERATOR, side->json, match)
           && (property->kind != XQ_MQL_TYPE_LINK || c->object->value
               || xq_index_of(match->conditions, xq_boolean(true)) >= 0
               || xq_mql_bind_type(c->l->m, path, side->json->text));
}

/* Constrain the clause by a use, and return the field that answers it. */
static xq_field *answer(const clause *c, const use *u, const xq_mql_path *path, const xq_mql_side *side,
                        const xq_mql_reach *reach, xq_mql_match *match, xq_mql_term *term)
{
    xq_mql_lowering *l = c->l;
    bool is_shown = u->asked && side->form == XQ_MQL_BLANK;
    bool is_tested = u->operators || side->form == XQ_MQL_LITERAL;

    if (side->form != XQ_MQL_CLAUSE) {
        match->directives.presence = is_tested ? XQ_MQL_REQUIRED : XQ_MQL_OPTIONAL;
    }
    if (is_shown && !side->is_list) {
        term->value = xq_mql_comparand(l->b, &reach->value);
    }
    /* A value on the row itself needs no more than its tests, each of which implies that there is one. */
    if (!match->item && !reach->select && (reach->object.value || !side->is_list)) {
        apr_array_cat(c->match->conditions, match->conditions);
        /* A table has a cell for a list of at most one value, whether or not there is one. */
        return is_shown
                   ? xq_mql_value_field(l->b, &reach->value, l->options.escape,
                                        side->is_list && !(l->options.format && l->options.format->is_table))
                   : xq_mql_nothing(c->pool, false);
    }
    if (is_shown) {
        match->item = xq_mql_value_field(l->b, &reach->value, l->options.escape, false);
    }
    else if (!match->item) {
        match->directives.limit = 0;
    }
    return xq_mql_nest(l, path, reach, match, side->is_list, c->match, term);
}

static bool lower_property(const clause *c, const use *u, xq_mql_term *term)
{
    xq_mql_lowering *l = c->l;
    const xq_mql_path *path = xq_mql_path_to(c->pool, c->path, u->asked ? u->key.stem : u->text);
    xq_mql_side side = {XQ_MQL_BLANK, false, NULL};
    xq_mql_property property;
    xq_mql_reach reach;
    xq_mql_match *match;
    xq_field *field;

    if (!bind_property(c, path, &u->key, &property)) {
        return false;
    }
    xq_mql_settle_property(l->m, &property, u->asked);
    if ((u->asked && !xq_mql_parse_side(l->m, path, u->asked, &side))
        || !xq_mql_follow(l, c->object, &property, side.form == XQ_MQL_EXPAND || side.form == XQ_MQL_CLAUSE,
                          &reach)
        || !(match = lower_side(l, path, &side, &reach))
        || !add_tests(c, u, path, &side, &property, &reach.value, match)
        || !(field = answer(c, u, path, &side, &reach, match, term))) {
        return false;
    }
    term->is_identity = property.kind == XQ_MQL_ID || property.kind == XQ_MQL_GUID
                        || (property.kind == XQ_MQL_VALUE && reach.value.source);
    term->clause = side.form == XQ_MQL_CLAUSE ? match : NULL;
    if (side.form == XQ_MQL_LITERAL) {
        field = xq_mql_literal_field(c->pool, &reach.value, side.json, l->options.escape);
    }
    field->name = u->key.stem;
    return !u->asked || xq_field_add(c->match->item, field);
}

static void lower_directive(const clause *c, const use *u, xq_mql_term *term)
{
    xq_field *field = xq_field_new(c->pool, XQ_FIELD_VALUE, u->text);

    xq_field_add(c->match->item, field);
    term->is_identity = strcmp(u->text, "index") == 0;
    if (term->is_identity) {
        term->value = xq_mql_identity(c->l->b, c->object);
        c->match->index = field;
    }
    else {
        xq_push(c->match->counts, field);
    }
    /* What is the same for all matches leaves their order alone. */
    term->value = term->value ? term->value : xq_boolean(true);
}

xq_mql_match *xq_mql_lower_clause(xq_mql_lowering *l, const xq_mql_path *path, const xq_json *json,
                                  const xq_mql_object *object, bool may_index)
{
    apr_pool_t *pool = l->b->pool;
    xq_mql_match *match = new_match(pool, xq_field_new(pool, XQ_FIELD_RECORD, NULL));
    const clause c = {l, pool, path, json, object, xq_list_new(pool), apr_hash_make(pool), match};

    match->terms = xq_list_new(pool);
    match->counts = xq_list_new(pool);
    if (!xq_mql_parse_directives(l->m, path, json, &match->directives) || !gather(&c, may_index)) {
        return NULL;
    }
    XQ_EACH (const use, u, c.uses) {
        xq_mql_term *term = XQ_NEW(pool, xq_mql_term);

        term->key = u->key.stem;
        if (u->is_directive) {
            lower_directive(&c, u, term);
        }
        else if (!lower_property(&c, u, term)) {
            return NULL;
        }
        if (!u->by_wildcard) {
            xq_push(match->terms, term);
        }
    }
    return xq_mql_lower_sort(l, path, match) ? match : NULL;
}
