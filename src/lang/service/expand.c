/* $expand: which links an entity follows, and how far. */
#include "lang/service/internal.h"

#include "base/text.h"
#include "query/logic.h"
#include "query/row.h"
#include "query/select.h"

/* One item of $expand, for one link. */
typedef struct {
    const xq_node *node;
    const xq_node *name; /* of the link, or `*` */
    xq_odata_suffix suffix;
    const xq_odata_option *options;
    int levels;
} expansion;

/* The first name of an item's path, after any cast. */
static int start_of(const xq_node *item)
{
    const xq_node *path = xq_child(item, 0);

    return xq_count(path->children) > 1 && strchr(xq_child(path, 0)->text, '.');
}

const char *xq_odata_expanded_name(const xq_node *item)
{
    return xq_child(xq_child(item, 0), start_of(item))->text;
}

/* The level's items: those of its $expand, and what $levels repeats. */
static xq_list *items_of(const xq_odata_level *level)
{
    const xq_node *tree = level->options[XQ_OPTION_EXPAND].tree;
    xq_list *items = xq_list_copy(level->listed->pool, tree ? tree->children : NULL);

    if (level->repeated) {
        xq_push(items, level->repeated);
    }
    return items;
}

static int count_named(const xq_list *items, const char *name)
{
    int count = 0;

    XQ_EACH (const xq_node, item, items) {
        count += xq_text_is(xq_odata_expanded_name(item), name);
    }
    return count;
}

bool xq_odata_expands(const xq_odata_level *level, const xq_edm_link *link)
{
    const xq_list *items = link ? items_of(level) : NULL;

    return count_named(items, link ? link->name : "") > 0
           || (link && !link->link->extra && count_named(items, "*") > 0);
}

const xq_odata_option *xq_odata_expansion_options(const xq_odata_level *level, const char *name)
{
    const xq_odata_option *expand = &level->options[XQ_OPTION_EXPAND];

    XQ_EACH (const xq_node, item, expand->tree ? expand->tree->children : NULL) {
        if (xq_text_is(xq_odata_expanded_name(item), name)) {
            return xq_odata_nested_options(level->shaper->call->b, item, expand->source);
        }
    }
    return NULL;
}

static bool add_many(xq_odata_level *inner, xq_field *record, const xq_edm_link *link,
                     const expansion *wanted)
{
    xq_odata_call *call = inner->shaper->call;
    xq_binder *b = call->b;
    xq_odata_rows rows = {.context = &call->context, .select = xq_select_new(b->pool), .it = inner->it};
    xq_field *list;

    if (!(rows.item = xq_odata_item_of(b->pool, xq_from_link(b, rows.select, inner->origin, link->link)))) {
        return false;
    }
    rows.order = xq_odata_default_order(b, link->target, rows.item->value);
    if (wanted->suffix == XQ_SUFFIX_COUNT) {
        return xq_odata_arrange(&rows, inner->options)
               && xq_odata_add_count(inner->shaper, record, link->name, rows.select);
    }
    if ((list = xq_odata_add_list(inner, record, link->name, &rows)) && b->cap > 0) {
        xq_odata_add_next_link(inner, record, list, link, rows.select);
    }
    return list != NULL;
}

/* A $filter leaves a null in place of an entity that does not pass it. */
static bool add_one(xq_odata_level *inner, xq_field *record, const xq_edm_link *link)
{
    xq_odata_call *call = inner->shaper->call;
    xq_binder *b = call->b;
    xq_odata_rows rows = {.context = &call->context,
                          .select = xq_select_new(b->pool),
                          .it = inner->it,
                          .item = xq_odata_item_of(b->pool, xq_follow(b, inner->origin, link->link))};
    xq_field *field = rows.item && xq_odata_arrange(&rows, inner->options)
                          ? xq_odata_item_field(inner, link->name, rows.item)
                          : NULL;

    if (field && xq_count(rows.select->filters) > 0) {
        field->expr = xq_and(b, field->expr, xq_definite(b, xq_all(b, rows.select->filters)));
    }
    return xq_field_add(record, field);
}

/* The levels of an $expand, with each `$levels=max` taken as one. */
static int depth_of(const xq_node *items)
{
    int deepest = 0;

    XQ_EACH (const xq_node, item, items ? items->children : NULL) {
        int levels = 1;
        int below = 0;

        for (int i = 1; i < xq_count(item->children); i++) {
            const xq_node *value = xq_child(xq_child(item, i), 0);

            if (xq_text_is(xq_child(item, i)->text, "$expand")) {
                below = depth_of(value);
            }
            else if (xq_text_is(xq_child(item, i)->text, "$levels")
                     && xq_entity_read_count(value->text) > 1) {
                levels = xq_entity_read_count(value->text) < XQ_MAX_EXPANSION
                             ? xq_entity_read_count(value->text)
                             : XQ_MAX_EXPANSION;
            }
        }
        deepest = levels + below > deepest ? levels + below : deepest;
    }
    return deepest;
}

/* Whether `row` is none of the entities through which `$levels=max` has come to it. */
static const xq_expr *is_new(const xq_odata_level *level, const xq_expr *row)
{
    xq_binder *b = level->shaper->call->b;
    xq_list *tests = xq_list_new(b->pool);

    for (; level && level->repeats == XQ_ENDLESS; level = level->outer) {
        if (level->origin->type == row->type && row->type->table->identity) {
            xq_push(tests, xq_not(b, xq_definite(b, xq_compare(b, XQ_EQ, level->origin, row))));
        }
    }
    return xq_all(b, tests);
}

static bool check_expansion(const xq_odata_level *level, const xq_edm_link *link, const expansion *wanted)
{
    static const unsigned allowed[] = {[XQ_SUFFIX_NONE] =
                                           XQ_OPTIONS_OF_LISTS | XQ_OPTIONS_OF_ITEMS | XQ_OPTION_BIT(LEVELS),
                                       [XQ_SUFFIX_COUNT] = XQ_OPTIONS_THAT_CHOOSE,
                                       [XQ_SUFFIX_REF] = XQ_OPTIONS_OF_LISTS};
    const unsigned of_one = XQ_OPTIONS_THAT_CHOOSE | XQ_OPTIONS_OF_ITEMS | XQ_OPTION_BIT(LEVELS);
    xq_binder *b = level->shaper->call->b;

    if (level->depth == XQ_MAX_EXPANSION) {
        return xq_fail(b->error, XQ_ERR_LIMIT, "more than %d levels of $expand", XQ_MAX_EXPANSION);
    }
    if (++level->shaper->expansions > XQ_MAX_RESULTS) {
        return xq_fail(b->error, XQ_ERR_LIMIT, "$expand follows more than %d links", XQ_MAX_RESULTS);
    }
    if (wanted->suffix == XQ_SUFFIX_COUNT && !link->link->plural) {
        return xq_fail(b->error, XQ_ERR_TYPE, "'$count' needs a to-many link, which '%s' is not", link->name);
    }
    if (wanted->levels != 1 && *wanted->name->text != '*' && link->link->target != link->link->origin) {
        return xq_invalid_option(b->error, "$levels needs a link to the same set, which '%s' is not",
                                 link->name);
    }
    return (wanted->suffix != XQ_SUFFIX_REF || xq_odata_check_keyed(b, link->target))
           && xq_odata_check_options(b->error, wanted->options,
                                     allowed[wanted->suffix] & (link->link->plural ? ~0U : of_one),
                                     apr_pstrcat(b->pool, "this expansion of '", link->name, "'", NULL));
}

static bool add_expansion(xq_odata_level *level, xq_field *record, const xq_expr *row,
                          const xq_edm_link *link, const expansion *wanted)
{
    xq_odata_call *call = level->shaper->call;
    bool has_room = level->depth + 2 + depth_of(wanted->options[XQ_OPTION_EXPAND].tree) <= XQ_MAX_EXPANSION;
    xq_odata_level inner = {.shaper = level->shaper,
                            .options = wanted->options,
                            .it = level->it,
                            .is_reference = wanted->suffix == XQ_SUFFIX_REF,
                            .listed = xq_list_new(call->b->pool),
                            .outer = level,
                            .origin = row,
                            .depth = level->depth + 1,
                            .repeats = wanted->levels == XQ_ENDLESS ? XQ_ENDLESS : wanted->levels - 1};

    inner.repeated = inner.repeats > 0 || (inner.repeats == XQ_ENDLESS && has_room) ? wanted->node : NULL;
    if (wanted->node == level->repeated && level->repeats == XQ_ENDLESS) {
        record = xq_odata_add_gate(level->shaper, record, is_new(level, row));
    }
    if (level->url && call->metadata == XQ_METADATA_FULL) {
        xq_odata_add_navigation(level, record, link);
    }
    if (!check_expansion(level, link, wanted)
        || !(link->link->plural ? add_many(&inner, record, link, wanted) : add_one(&inner, record, link))) {
        return false;
    }
    /* Version 4.0 has no empty brackets. */
    if (wanted->suffix == XQ_SUFFIX_NONE && (wanted->node != level->repeated)
        && (xq_count(inner.listed) > 0 || xq_text_is(call->version, "4.01"))) {
        xq_push(level->listed,
                apr_pstrcat(call->b->pool, link->name,
                            inner.repeated && *wanted->name->text != '*' ? "+" : "",
                            xq_count(inner.listed) > 0 ? xq_odata_listing(&inner) : "()", NULL));
    }
    return true;
}

/* Read what follows the link's name in an item: a cast that changes nothing, and `$ref` or `$count`. */
static bool read_suffix(const xq_odata_call *call, const xq_edm_link *link, expansion *wanted)
{
    const xq_node *path = xq_child(wanted->node, 0);

    for (int i = start_of(wanted->node) + 1; i < xq_count(path->children); i++) {
        const xq_node *name = xq_child(path, i);
        bool is_last = i + 1 == xq_count(path->children);

        if (is_last && (xq_text_is(name->text, "$ref") || xq_text_is(name->text, "$count"))) {
            wanted->suffix = xq_text_is(name->text, "$ref") ? XQ_SUFFIX_REF : XQ_SUFFIX_COUNT;
        }
        else if (!xq_text_is(name->text, xq_edm_type_name(call->b->pool, call->host->model,
                                                          &link->link->target->row_type))) {
            return xq_entity_at(call->b, name->offset,
                                xq_fail(call->b->error, XQ_ERR_SYNTAX,
                                        "a path cannot go on from a link; write %s($expand=%s)", link->name,
                                        name->text));
        }
    }
    return true;
}

/* An item that names no link of an entity. */
static bool check_other(const xq_odata_context *context, const xq_odata_item *item, const expansion *wanted)
{
    const xq_odata_property *made = xq_odata_made_property(item, wanted->name->text);
    const xq_node *path = xq_child(wanted->node, 0);

    /* What $apply has grouped by is given with the properties. */
    if (made && xq_odata_is_structured(context, made->item)
        && wanted->name == xq_child(path, xq_count(path->children) - 1)) {
        return xq_odata_check_options(context->b->error, wanted->options,
                                      XQ_OPTION_BIT(SELECT) | XQ_OPTION_BIT(EXPAND),
                                      "what $apply has grouped by");
    }
    if (made || xq_edm_property_named(xq_odata_declared_properties(context, item), wanted->name->text)) {
        return xq_fail(context->b->error, XQ_ERR_TYPE, "'%s' is not a link", wanted->name->text);
    }
    return xq_odata_refuse_name(context, item, wanted->name) != NULL;
}

static bool add_item(xq_odata_level *level, xq_field *record, const xq_odata_item *item, const xq_list *items,
                     expansion wanted)
{
    xq_odata_call *call = level->shaper->call;
    const xq_edm_set *set = xq_odata_set_of(&call->context, item);
    const xq_node *first = xq_child(xq_child(wanted.node, 0), 0);
    bool is_star = xq_text_is(wanted.name->text, "*");

    if (first != wanted.name && !xq_odata_is_own_type(&call->context, item, first->text)) {
        return xq_odata_refuse_name(&call->context, item, first) != NULL;
    }
    if (count_named(items, wanted.name->text) > 1) {
        return xq_invalid_option(call->b->error, "$expand names '%s' more than once",
                                 xq_excerpt(call->b->pool, wanted.name->text));
    }
    if (!is_star && !(set && xq_edm_link_named(set, wanted.name->text))) {
        return check_other(&call->context, item, &wanted);
    }
    XQ_EACH (const xq_edm_link, link, set ? set->links : NULL) {
        bool is_meant = is_star ? !link->link->extra && count_named(items, link->name) == 0
                                : xq_text_is(link->name, wanted.name->text);

        if (is_meant
            && !(read_suffix(call, link, &wanted)
                 && add_expansion(level, record, item->value, link, &wanted))) {
            return false;
        }
    }
    return true;
}

bool xq_odata_add_expansions(xq_odata_level *level, xq_field *record, const xq_odata_item *item)
{
    xq_odata_call *call = level->shaper->call;
    const xq_list *items = items_of(level);

    XQ_EACH (const xq_node, node, items) {
        expansion wanted = {node, xq_child(xq_child(node, 0), start_of(node)), .levels = level->repeats};

        xq_entity_enter(call->b, call->options[XQ_OPTION_EXPAND].source);
        wanted.options = xq_odata_nested_options(call->b, node, call->b->context);
        if (wanted.options && node != level->repeated) {
            wanted.levels = xq_odata_number_of(&wanted.options[XQ_OPTION_LEVELS], 1);
        }
        if (!wanted.options || !add_item(level, record, item, items, wanted)) {
            xq_error_locate(call->b->error, wanted.name->offset);
            return false;
        }
    }
    return true;
}
