/* Reading the items of a definition, in their short and long forms. */
#include "lang/port/port.h"

#include "base/text.h"
#include "base/typography.h"
#include "lang/port/internal.h"

#include <apr_strings.h>

typedef struct {
    apr_pool_t *pool;
    xq_error *error;
} reader;

/* For each kind of item, the key that makes it one, and then its other keys. */
static const char *const keys[][8] = {{"entity", "at", "mask", "filters", "select", "deselect", "with"},
                                      {"calculation", "at", "expression"},
                                      {"parameter", "default"}};

static const char *const forms[] = {"<name>, <name>. ... .<name> or <name>?<mask>",
                                    "<name>, <name>. ... .<name> or <name> := <expression>",
                                    "<name>, $<name> or $<name> := <literal>"};

static bool read_items(const reader *r, const xq_yaml *node, xq_list *items);

static void *wrong_form(const reader *r, const char *form, const char *source)
{
    return xq_fail_detail(r->error, XQ_ERR_DEFINITION, "Expected an HTSQL expression of the form",
                          "%s; got %s", form, source);
}

static bool said_twice(const reader *r, const char *what, const xq_port_item *item)
{
    return xq_fail_detail(r->error, XQ_ERR_DEFINITION, apr_psprintf(r->pool, "Got %s specified twice", what),
                          "%s", item->name);
}

static const xq_node *parse_scalar(const reader *r, const xq_yaml *node, bool may_assign)
{
    const xq_node *parsed;

    if (node->kind != XQ_YAML_SCALAR) {
        return xq_yaml_fail(r->error, node->line, "expected a string");
    }
    parsed = xq_htsql_parse(r->pool, node->text, may_assign, r->error);
    if (!parsed) {
        xq_yaml_locate(r->error, node->line);
    }
    return parsed;
}

/* A value that may be one thing or a sequence of them, as a list. */
static const xq_list *as_list(const reader *r, const xq_yaml *node)
{
    if (node->kind == XQ_YAML_SEQUENCE || xq_yaml_is_null(node)) {
        return node->items;
    }
    return XQ_LIST(r->pool, node);
}

/* Add the names of `a.b.c`; false if it is anything else. */
static bool add_path(xq_list *names, const xq_node *node)
{
    if (xq_htsql_is_infix(node, ".")) {
        return add_path(names, xq_child(node, 0)) && add_path(names, xq_child(node, 1));
    }
    xq_push(names, node->text);
    return node->kind == XQ_NODE_NAME;
}

static bool set_path(xq_port_item *item, const xq_node *node)
{
    if (!add_path(item->path, node)) {
        return false;
    }
    item->spelling = *(const char **)apr_array_pop(item->path);
    item->name = xq_name_label(item->path->pool, item->spelling);
    return true;
}

/* `a?b?c` is a with the mask `(b)&(c)`. */
static bool read_entity(const reader *r, xq_port_item *item, const xq_node *node, const char *source)
{
    const char *mask = NULL;
    int end = (int)strlen(source);

    for (; xq_htsql_is_infix(node, "?"); end = node->offset, node = xq_child(node, 0)) {
        const char *sieve =
            apr_pstrmemdup(r->pool, source + node->offset + 1, (apr_size_t)(end - node->offset - 1));

        mask = mask ? apr_psprintf(r->pool, "(%s)&(%s)", sieve, mask) : sieve;
    }
    if (!set_path(item, node)) {
        return wrong_form(r, forms[item->kind], source);
    }
    item->formula = (xq_port_formula){mask ? xq_htsql_parse(r->pool, mask, false, r->error) : NULL, mask, 0};
    return !xq_failed(r->error);
}

static void set_expression(xq_port_item *item, const xq_node *node)
{
    if (node->kind == XQ_NODE_CALL && strcmp(node->text, "as") == 0 && xq_count(node->children) == 2) {
        const xq_node *title = xq_child(node, 1);

        if (title->kind == XQ_NODE_STRING || title->kind == XQ_NODE_NAME) {
            item->title = title->text;
            node = xq_child(node, 0);
        }
    }
    item->formula.node = node;
}

static bool read_calculation(const reader *r, xq_port_item *item, const xq_node *node, const char *source)
{
    if (xq_htsql_is_infix(node, ":=")) {
        set_expression(item, xq_child(node, 1));
        item->formula.source = source + node->offset + 2;
        node = xq_child(node, 0);
    }
    return set_path(item, node) || wrong_form(r, forms[item->kind], source);
}

const xq_type *xq_port_number_type(const char *text)
{
    if (strpbrk(text, "eE")) {
        return &xq_type_float8;
    }
    return strchr(text, '.') ? &xq_type_numeric : &xq_type_int8;
}

static bool set_default(const reader *r, xq_port_item *item, const xq_node *node)
{
    bool is_signed = node->kind == XQ_NODE_PREFIX && strcmp(node->text, "!") != 0;
    const xq_node *number = is_signed ? xq_child(node, 0) : node;
    bool is_word = (node->kind == XQ_NODE_NAME || node->kind == XQ_NODE_CALL) && !node->children;
    const char *word = is_word ? xq_name_label(r->pool, node->text) : "";

    if (number->kind == XQ_NODE_NUMBER) {
        item->type = xq_port_number_type(number->text);
        item->fallback = apr_pstrcat(r->pool, is_signed && *node->text == '-' ? "-" : "", number->text, NULL);
    }
    else if (strcmp(word, "true") == 0 || strcmp(word, "false") == 0) {
        item->type = &xq_type_boolean;
        item->fallback = word;
    }
    else if (node->kind == XQ_NODE_STRING || node->kind == XQ_HTSQL_IDENTITY || strcmp(word, "null") == 0) {
        item->type = &xq_type_untyped;
        item->fallback = is_word ? NULL : node->text;
    }
    return item->type != NULL;
}

static bool read_parameter(const reader *r, xq_port_item *item, const xq_node *node, const char *source)
{
    const xq_node *name = xq_htsql_is_infix(node, ":=") ? xq_child(node, 0) : node;

    item->name = name->kind == XQ_NODE_NAME ? xq_name_label(r->pool, name->text) : name->text;
    return ((name->kind == XQ_HTSQL_REFERENCE || name->kind == XQ_NODE_NAME)
            && (name == node || set_default(r, item, xq_child(node, 1))))
           || wrong_form(r, forms[item->kind], source);
}

static bool read_head(const reader *r, xq_port_item *item, const xq_node *node, const char *source)
{
    if (item->kind == XQ_ITEM_ENTITY) {
        return read_entity(r, item, node, source);
    }
    return item->kind == XQ_ITEM_CALCULATION ? read_calculation(r, item, node, source)
                                             : read_parameter(r, item, node, source);
}

static bool read_default(const reader *r, xq_port_item *item, const xq_yaml *value)
{
    const xq_node *node =
        value->is_plain ? xq_htsql_parse(r->pool, value->text, false, xq_error_new(r->pool)) : NULL;

    if (value->kind != XQ_YAML_SCALAR) {
        return xq_yaml_fail(r->error, value->line, "expected a scalar as the default");
    }
    if (item->type) {
        return said_twice(r, "default value", item);
    }
    /* YAML spells its numbers and booleans as HTSQL does. */
    if (!node || node->kind == XQ_NODE_CALL || !set_default(r, item, node)
        || item->type == &xq_type_untyped) {
        item->type = &xq_type_untyped;
        item->fallback = xq_yaml_is_null(value) ? NULL : value->text;
    }
    item->type = item->type == &xq_type_float8 ? &xq_type_numeric : item->type;
    return true;
}

static bool read_filter(const reader *r, xq_port_item *item, const xq_yaml *value)
{
    const xq_node *node = parse_scalar(r, value, true);
    const xq_node *head = node && xq_htsql_is_infix(node, ":=") ? xq_child(node, 0) : NULL;
    xq_port_filter *filter = XQ_NEW(r->pool, xq_port_filter);
    bool is_well_formed = head && head->kind == XQ_NODE_CALL;

    filter->parameters = xq_list_new(r->pool);
    for (int i = 0; is_well_formed && i < xq_count(head->children); i++) {
        is_well_formed = xq_child(head, i)->kind == XQ_HTSQL_REFERENCE
                         && xq_index_of_text(filter->parameters, xq_child(head, i)->text) < 0;
        xq_push(filter->parameters, xq_child(head, i)->text);
    }
    if (!is_well_formed) {
        wrong_form(r, "<name>($<parameter>, ...) := <expression>", value->text);
        return xq_yaml_locate(r->error, value->line);
    }
    filter->name = head->text;
    filter->body = (xq_port_formula){xq_child(node, 1), value->text + node->offset + 2, value->line};
    xq_push(item->filters, filter);
    return true;
}

/* YAML has dropped the plain spaces around a scalar without quotes, but no others. */
static const char *without_outer_spaces(apr_pool_t *pool, const xq_yaml *scalar)
{
    const char *start = xq_skip_spaces(scalar->text);
    const char *end = start;

    for (const char *at = start; *at; at = xq_skip_spaces(at)) {
        end = ++at;
    }
    return scalar->is_plain ? apr_pstrmemdup(pool, start, (apr_size_t)(end - start)) : scalar->text;
}

static xq_list *read_names(const reader *r, const xq_yaml *value)
{
    const xq_list *nodes = as_list(r, value);
    xq_list *names = xq_list_new(r->pool);

    XQ_EACH (const xq_yaml, node, nodes) {
        xq_port_choice *choice;

        if (node->kind != XQ_YAML_SCALAR) {
            return xq_yaml_fail(r->error, node->line, "expected a name or a pattern");
        }
        choice = XQ_NEW(r->pool, xq_port_choice);
        choice->text = without_outer_spaces(r->pool, node);
        choice->text = strchr(choice->text, '*') ? xq_lower_case(r->pool, choice->text) : choice->text;
        choice->line = node->line;
        xq_push(names, choice);
    }
    return names;
}

static bool read_at(const reader *r, xq_port_item *item, const xq_yaml *value)
{
    const xq_node *node = parse_scalar(r, value, false);
    xq_list *path = xq_list_new(r->pool);

    if (!node || !add_path(path, node)) {
        return node && wrong_form(r, "<name> or <name>. ... .<name>", value->text);
    }
    item->path = apr_array_append(r->pool, path, item->path);
    return true;
}

static bool read_formula(const reader *r, xq_port_item *item, const xq_yaml *value)
{
    const xq_node *node = parse_scalar(r, value, false);

    if (!node) {
        return false;
    }
    if (item->formula.node) {
        return said_twice(r, item->kind == XQ_ITEM_ENTITY ? "entity mask" : "calculation expression", item);
    }
    item->formula = (xq_port_formula){node, value->text, value->line};
    if (item->kind == XQ_ITEM_CALCULATION) {
        set_expression(item, node);
    }
    return true;
}

static bool read_option(const reader *r, xq_port_item *item, const char *key, const xq_yaml *value)
{
    if (strcmp(key, "filters") == 0) {
        const xq_list *filters = as_list(r, value);

        XQ_EACH (const xq_yaml, filter, filters) {
            read_filter(r, item, filter);
        }
    }
    else if (strcmp(key, "select") == 0) {
        item->select = read_names(r, value);
    }
    else if (strcmp(key, "deselect") == 0) {
        item->deselect = read_names(r, value);
    }
    else if (strcmp(key, "with") == 0) {
        read_items(r, value, item->with);
    }
    else if (strcmp(key, "at") == 0) {
        read_at(r, item, value);
    }
    else if (strcmp(key, "default") == 0) {
        read_default(r, item, value);
    }
    else {
        read_formula(r, item, value);
    }
    return !xq_failed(r->error) || xq_yaml_locate(r->error, value->line);
}

/* The position in a mapping's items of the first `key`, or -1. */
static int find_key(const xq_yaml *mapping, const char *key)
{
    for (int i = 0; i < xq_count(mapping->items); i += 2) {
        if (xq_text_is(((const xq_yaml *)xq_at(mapping->items, i))->text, key)) {
            return i;
        }
    }
    return -1;
}

static bool refuse_key(const reader *r, const xq_port_item *item, const xq_yaml *key)
{
    static const char *const habits[][2] = {{"where", "mask"},
                                            {"filter", "mask, or filters"},
                                            {"columns", "select"},
                                            {"fields", "select"},
                                            {"exclude", "deselect"}};
    xq_list *known = xq_list_new(r->pool);
    const char *detail;

    for (const char *const *name = keys[item->kind]; *name; name++) {
        xq_push(known, *name);
    }
    detail = xq_port_suggest(r->pool, key->text, known);
    for (int i = 0; item->kind == XQ_ITEM_ENTITY && i < XQ_LENGTH(habits); i++) {
        if (strcmp(key->text, habits[i][0]) == 0) {
            detail = apr_psprintf(r->pool, "%s; did you mean %s?", key->text, habits[i][1]);
        }
    }
    xq_error_set_detail(r->error, XQ_ERR_DEFINITION, "Got unexpected field", "%s", detail);
    return xq_yaml_locate(r->error, key->line);
}

static bool check_keys(const reader *r, const xq_port_item *item, const xq_yaml *mapping)
{
    for (int i = 0; i < xq_count(mapping->items); i += 2) {
        const xq_yaml *key = xq_at(mapping->items, i);
        const char *const *known = keys[item->kind];

        while (*known && !xq_text_is(*known, key->text)) {
            known++;
        }
        if (key->kind != XQ_YAML_SCALAR || find_key(mapping, key->text) != i) {
            return xq_yaml_fail(r->error, key->line, "expected a key that is a string and is not repeated");
        }
        if (!*known) {
            return refuse_key(r, item, key);
        }
    }
    return true;
}

static bool read_long_form(const reader *r, xq_port_item *item, const xq_yaml *mapping)
{
    const xq_node *node;
    const xq_yaml *value;
    int head = -1;

    for (int kind = 0; head < 0 && kind < XQ_LENGTH(keys); kind++) {
        item->kind = (head = find_key(mapping, keys[kind][0])) < 0 ? XQ_ITEM_ENTITY : kind;
    }
    if (head < 0) {
        return xq_yaml_fail(r->error, mapping->line,
                            "expected a mapping with the key entity, calculation or parameter");
    }
    value = xq_at(mapping->items, head + 1);
    item->line = value->line;
    if (!check_keys(r, item, mapping) || !(node = parse_scalar(r, value, true))
        || !read_head(r, item, node, value->text)) {
        return false;
    }
    for (int i = 0; i < xq_count(mapping->items); i += 2) {
        if (i != head
            && !read_option(r, item, ((const xq_yaml *)xq_at(mapping->items, i))->text,
                            xq_at(mapping->items, i + 1))) {
            return false;
        }
    }
    return item->kind != XQ_ITEM_CALCULATION || item->formula.node
           || xq_fail_detail(r->error, XQ_ERR_DEFINITION, "Got missing calculation expression", "%s",
                             item->name);
}

static bool read_short_form(const reader *r, xq_port_item *item, const xq_yaml *scalar)
{
    const xq_node *node = parse_scalar(r, scalar, true);
    const xq_node *left = node && xq_htsql_is_infix(node, ":=") ? xq_child(node, 0) : node;

    if (!node) {
        return false;
    }
    if (left->kind == XQ_HTSQL_REFERENCE || left != node) {
        item->kind = left->kind == XQ_HTSQL_REFERENCE ? XQ_ITEM_PARAMETER : XQ_ITEM_CALCULATION;
    }
    return read_head(r, item, node, scalar->text);
}

static bool read_items(const reader *r, const xq_yaml *node, xq_list *items)
{
    const xq_list *nodes = as_list(r, node);

    XQ_EACH (const xq_yaml, entry, nodes) {
        xq_port_item *item = XQ_NEW(r->pool, xq_port_item);

        item->line = entry->line;
        item->path = xq_list_new(r->pool);
        item->filters = xq_list_new(r->pool);
        item->with = xq_list_new(r->pool);
        if (entry->kind == XQ_YAML_MAPPING ? !read_long_form(r, item, entry)
                                           : !read_short_form(r, item, entry)) {
            return xq_yaml_locate(r->error, item->line);
        }
        item->type = item->type ? item->type : &xq_type_untyped;
        xq_push(items, item);
    }
    return true;
}

const xq_list *xq_port_parse(apr_pool_t *pool, const char *bytes, apr_size_t length, xq_error *error)
{
    const xq_yaml *document = xq_yaml_parse(pool, bytes, length, error);
    xq_list *items = xq_list_new(pool);

    return document && read_items(&(reader){pool, error}, document, items) ? items : NULL;
}
