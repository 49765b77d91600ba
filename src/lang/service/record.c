/* An item as a record: its control information, and the properties that $select chooses. */
#include "lang/service/internal.h"

#include "base/text.h"
#include "query/logic.h"

/* The rest of one of $select's paths. A list of them that is NULL chooses everything. */
typedef struct {
    const xq_node *item; /* an XQ_ODATA_EXPANSION */
    int at;
} choice;

static const xq_odata_option no_options[XQ_OPTIONS];

/* NULL at the path's end. */
static const xq_node *name_of(const choice *chosen)
{
    const xq_node *path = xq_child(chosen->item, 0);

    return chosen->at < xq_count(path->children) ? xq_child(path, chosen->at) : NULL;
}

static void add_choice(xq_list *choices, const xq_node *item, int at)
{
    xq_push(choices, apr_pmemdup(choices->pool, &(choice){item, at}, sizeof(choice)));
}

static xq_list *choices_in(apr_pool_t *pool, const xq_node *select)
{
    xq_list *choices = select ? xq_list_new(pool) : NULL;

    XQ_EACH (const xq_node, item, select ? select->children : NULL) {
        add_choice(choices, item, 0);
    }
    return choices;
}

static bool check_choice(const xq_odata_context *context, const xq_odata_item *item, choice *chosen)
{
    const xq_edm_set *set = xq_odata_set_of(context, item);
    const xq_node *name = name_of(chosen);
    bool is_last = chosen->at + 1 == xq_count(xq_child(chosen->item, 0)->children);

    if (!is_last && xq_odata_is_own_type(context, item, name->text)) {
        chosen->at++;
        return check_choice(context, item, chosen);
    }
    if (xq_odata_made_property(item, name->text)
        || xq_edm_property_named(xq_odata_declared_properties(context, item), name->text)) {
        return true;
    }
    if (!xq_text_is(name->text, "*") && !xq_text_is(name->text, XQ_EDM_NAMESPACE ".*")
        && !(set && (xq_text_is(name->text, set->counter) || xq_edm_link_named(set, name->text)))) {
        return xq_odata_refuse_name(context, item, name) != NULL;
    }
    return (is_last && xq_count(chosen->item->children) == 1)
           || xq_invalid_option(
               context->b->error,
               "nothing can follow '%s' in $select; for a link, write $expand=link($select=name)",
               name->text);
}

/* What is chosen of one property. */
typedef struct {
    bool is_chosen;
    xq_list *within;
    const xq_odata_option *options;
} selection;

static bool select_property(const xq_odata_level *level, const xq_list *choices, const char *name,
                            selection *found)
{
    xq_binder *b = level->shaper->call->b;
    bool is_whole = !choices;

    *found = (selection){!choices, choices ? xq_list_new(b->pool) : NULL, no_options};
    XQ_EACH (const choice, chosen, choices) {
        choice rest = {chosen->item, chosen->at + 1};

        if (!xq_text_is(name_of(chosen)->text, name) && !xq_text_is(name_of(chosen)->text, "*")) {
            continue;
        }
        found->is_chosen = true;
        if (name_of(&rest)) {
            add_choice(found->within, rest.item, rest.at);
        }
        else if (xq_count(rest.item->children) == 1) {
            is_whole = true;
        }
        else if (found->options != no_options) {
            return xq_invalid_option(b->error, "$select gives '%s' options more than once", name);
        }
        else if (!(found->options = xq_odata_nested_options(b, rest.item, b->context))) {
            return false;
        }
        else if (found->options[XQ_OPTION_SELECT].tree) {
            apr_array_cat(found->within, choices_in(b->pool, found->options[XQ_OPTION_SELECT].tree));
        }
    }
    found->within = is_whole || xq_count(found->within) == 0 ? NULL : found->within;
    return true;
}

/* JSON itself tells a string, a boolean and a double; any other type is told where $metadata does not. */
static void add_type(const xq_odata_level *level, xq_field *record, const char *name, const xq_type *type,
                     bool is_declared)
{
    const xq_odata_call *call = level->shaper->call;
    apr_pool_t *pool = call->b->pool;
    const char *type_name;

    if (call->metadata == XQ_METADATA_NONE || (is_declared && call->metadata != XQ_METADATA_FULL)) {
        return;
    }
    type_name = xq_edm_type_name(pool, call->host->model, type);
    type_name += strncmp(type_name, "Edm.", strlen("Edm.")) == 0 ? strlen("Edm.") : 0;
    if (type->element
        || (!strchr(type_name, '.') && !xq_text_is(type_name, "String")
            && !xq_text_is(type_name, "Boolean"))) {
        xq_odata_add_text(record, apr_pstrcat(pool, name, "@odata.type", NULL),
                          apr_psprintf(pool, type->element ? "#Collection(%s)" : "#%s", type_name));
    }
}

static xq_field *new_record(xq_binder *b, const char *name, const xq_odata_item *item)
{
    xq_field *record = xq_field_new(b->pool, XQ_FIELD_RECORD, name);

    record->expr = !item->value            ? item->exists
                   : item->value->nullable ? xq_is_not_null(b, item->value)
                                           : NULL;
    return record;
}

/* The level for the value of a property. */
static xq_odata_level level_within(const xq_odata_level *level, const xq_odata_option *options)
{
    return (xq_odata_level){.shaper = level->shaper,
                            .options = options,
                            .it = level->it,
                            .depth = level->depth,
                            .listed = xq_list_new(level->listed->pool)};
}

/* The items of an array as a list, whose $select is what is chosen within them. */
static bool add_items(const xq_odata_level *level, xq_field *record, const char *name, const xq_expr *array,
                      const selection *chosen)
{
    xq_odata_call *call = level->shaper->call;
    apr_pool_t *pool = call->b->pool;
    xq_odata_level inner = level_within(level, chosen->options);
    xq_list *order = xq_list_new(pool);
    xq_odata_rows rows = {
        .context = &call->context, .select = xq_select_new(pool), .it = level->it, .order = order};

    inner.choices = chosen->within;
    rows.item = xq_odata_item_of(pool, xq_odata_open_array(call->b, rows.select, array, order));
    return rows.item
           && xq_odata_check_options(call->b->error, chosen->options,
                                     XQ_OPTIONS_OF_LISTS | XQ_OPTION_BIT(SELECT), "a collection")
           && xq_odata_add_list(&inner, record, name, &rows);
}

static bool add_property(xq_odata_level *level, xq_field *record, const xq_odata_property *property,
                         bool is_key, const xq_list *choices)
{
    xq_odata_call *call = level->shaper->call;
    const xq_expr *value = property->item->value;
    const xq_odata_option *expanded = value ? NULL : xq_odata_expansion_options(level, property->name);
    xq_odata_level inner;
    selection chosen;

    if (!select_property(level, choices, property->name, &chosen)
        || (!chosen.is_chosen && !is_key && !expanded)) {
        return !xq_failed(call->b->error);
    }
    record = property->present ? xq_odata_add_gate(level->shaper, record, property->present) : record;
    if (value) {
        add_type(level, record, property->name, value->type, property->is_declared);
    }
    if (value && xq_odata_is_plain(call->host->model, value->type) && chosen.options == no_options
        && !chosen.within) {
        return xq_field_add(record, xq_odata_value_field(level->shaper, property->name, value));
    }
    if (value && value->type->element) {
        return add_items(level, record, property->name, value, &chosen);
    }
    inner = level_within(level, expanded ? expanded : no_options);
    inner.is_computed = !property->is_declared;
    inner.choices = chosen.within;
    return xq_odata_check_options(call->b->error, chosen.options, XQ_OPTION_BIT(SELECT), "a single value")
           && xq_field_add(record, xq_odata_item_field(&inner, property->name, property->item));
}

static bool add_properties(xq_odata_level *level, xq_field *record, const xq_odata_item *item,
                           const xq_list *choices)
{
    const xq_odata_context *context = &level->shaper->call->context;
    const xq_edm_set *set = xq_odata_set_of(context, item);

    if (set && set->counter) {
        add_type(level, record, set->counter, &xq_type_int8, true);
        xq_field_add(record, xq_odata_counter_field(level->shaper, set->counter,
                                                    level->counter ? level->counter
                                                                   : XQ_NEW(context->b->pool, apr_int64_t)));
    }
    XQ_EACH (const xq_edm_property, declared, xq_odata_declared_properties(context, item)) {
        xq_odata_item value = {.value = xq_odata_value_of(context->b, item, declared)};

        if (!value.value
            || !add_property(level, record, &(xq_odata_property){declared->name, &value, .is_declared = true},
                             set && xq_index_of(set->key, declared) >= 0, choices)) {
            return false;
        }
    }
    XQ_EACH (const xq_odata_property, property, item->properties) {
        if (!(set && xq_odata_expands(level, xq_edm_link_named(set, property->name)))
            && !add_property(level, record, property, false, choices)) {
            return false;
        }
    }
    return true;
}

/* Name what an item has beyond its type's properties; or in their place, if it is the result of $apply. */
static void list_made(xq_list *listed, const xq_odata_item *item)
{
    if (item->value && xq_count(item->properties) > 0) {
        xq_push(listed, "*");
    }
    XQ_EACH (const xq_odata_property, property, item->properties) {
        xq_list *inner = xq_list_new(listed->pool);

        list_made(inner, property->item);
        xq_push(listed, xq_count(inner) > 0 ? apr_psprintf(listed->pool, "%s(%s)", property->name,
                                                           xq_join(listed->pool, inner, ","))
                                            : property->name);
    }
}

static void list_chosen(xq_list *listed, const xq_list *choices)
{
    XQ_EACH (const choice, chosen, choices) {
        xq_list *names = xq_list_new(listed->pool);

        for (choice rest = *chosen; name_of(&rest); rest.at++) {
            xq_push(names, name_of(&rest)->text);
        }
        xq_push(listed, xq_join(listed->pool, names, "/"));
    }
}

const char *xq_odata_listing(const xq_odata_level *level)
{
    apr_pool_t *pool = level->listed->pool;

    return xq_count(level->listed) > 0 ? apr_pstrcat(pool, "(", xq_join(pool, level->listed, ","), ")", NULL)
                                       : "";
}

static void add_navigation_links(const xq_odata_level *level, xq_field *record, const xq_edm_set *set,
                                 const xq_list *choices)
{
    XQ_EACH (const xq_edm_link, link, set->links) {
        bool is_chosen = !choices;

        XQ_EACH (const choice, chosen, choices) {
            is_chosen |= xq_text_is(name_of(chosen)->text, link->name);
        }
        /* An annotation must come straight before its property, so an expansion has its own. */
        if (is_chosen && !xq_odata_expands(level, link)) {
            xq_odata_add_navigation(level, record, link);
        }
    }
}

static void add_control(xq_odata_level *level, xq_field *record, const xq_odata_item *item,
                        const xq_edm_set *set)
{
    const xq_odata_call *call = level->shaper->call;
    bool is_full = call->metadata == XQ_METADATA_FULL;

    if (item->value && (is_full || (level->is_computed && call->metadata != XQ_METADATA_NONE))) {
        xq_odata_add_text(record, "@odata.type",
                          apr_pstrcat(call->b->pool, "#",
                                      xq_edm_type_name(call->b->pool, call->host->model, item->value->type),
                                      NULL));
    }
    /* What has no key is transient. */
    if ((set ? is_full && !set->key : level->is_transient) && call->metadata != XQ_METADATA_NONE) {
        xq_odata_add_text(record, "@odata.id", NULL);
    }
    if (!set || !set->key) {
        return;
    }
    if (is_full || level->is_alone || call->b->cap > 0) {
        level->url = xq_odata_add_url(level->shaper, record, set, item->value);
    }
    if (is_full) {
        xq_odata_add_link(record, "@odata.id", "", level->url, 0, "");
    }
    if (call->host->writes) {
        xq_odata_add_etag(level->shaper->call, record, item->value, level->is_alone);
    }
    if (is_full) {
        xq_odata_add_link(record,
                          call->host->writes && xq_edm_is_writable(set, XQ_UPDATES) ? "@odata.editLink"
                                                                                    : "@odata.readLink",
                          "", level->url, 0, "");
    }
}

bool xq_odata_fill_record(xq_odata_level *level, xq_field *record, const xq_odata_item *item)
{
    xq_odata_call *call = level->shaper->call;
    const xq_odata_option *select = &level->options[XQ_OPTION_SELECT];
    const xq_edm_set *set = xq_odata_set_of(&call->context, item);
    const xq_list *choices = level->choices ? level->choices : choices_in(call->b->pool, select->tree);

    if (level->is_reference) {
        level->url = xq_odata_add_url(level->shaper, record, set, item->value);
        xq_odata_add_link(record, "@odata.id", "", level->url, 0, "");
        return true;
    }
    if (select->tree) {
        xq_entity_enter(call->b, select->source);
    }
    XQ_EACH (choice, chosen, choices) {
        if (!check_choice(&call->context, item, chosen)) {
            return false;
        }
    }
    list_chosen(level->listed, choices);
    if (!choices) {
        list_made(level->listed, item);
    }
    add_control(level, record, item, set);
    if (!add_properties(level, record, item, choices)) {
        return false;
    }
    if (level->url && call->metadata == XQ_METADATA_FULL) {
        add_navigation_links(level, record, set, choices);
    }
    return xq_odata_add_expansions(level, record, item);
}

xq_field *xq_odata_item_field(xq_odata_level *level, const char *name, const xq_odata_item *item)
{
    xq_odata_call *call = level->shaper->call;
    xq_field *record;

    if (!xq_odata_is_structured(&call->context, item)) {
        return level->choices || level->options[XQ_OPTION_SELECT].text
                       || level->options[XQ_OPTION_EXPAND].text
                   ? xq_invalid_option(call->b->error, "a primitive value has nothing to select or expand")
                   : xq_odata_value_field(level->shaper, name, item->value);
    }
    record = new_record(call->b, name, item);
    return xq_odata_fill_record(level, record, item) ? record : NULL;
}
