/* $metadata as CSDL's JSON. */
#include "lang/edm/edm.h"

#include "base/text.h"

#include <apr_strings.h>

enum {
    MODIFIER_BASE = 4, /* what PostgreSQL adds to a length, and to a precision with its scale */
    MICROSECONDS = 6
};

typedef struct {
    apr_pool_t *pool;
    const xq_edm_model *model;
    bool writes;
} writer;

static xq_json *add_object(apr_pool_t *pool, xq_json *parent, const char *key)
{
    xq_json *object = xq_json_new(pool, XQ_JSON_OBJECT, NULL);

    xq_json_set(parent, key, object);
    return object;
}

/* Nothing is added for NULL. */
static void add_text(apr_pool_t *pool, xq_json *object, const char *key, const char *text)
{
    if (text) {
        xq_json_set(object, key, xq_json_new(pool, XQ_JSON_STRING, text));
    }
}

static void add_truth(apr_pool_t *pool, xq_json *object, const char *key, bool truth)
{
    xq_json_set(object, key, xq_json_new(pool, XQ_JSON_BOOLEAN, truth ? "true" : "false"));
}

/* The JSON of a constant part of the document. */
static xq_json *constant(apr_pool_t *pool, const char *text)
{
    return xq_json_parse(pool, text, strlen(text), xq_error_new(pool));
}

/* PostgreSQL allows a scale below zero or above the precision, and OData neither. */
int xq_edm_scale_of(int modifier)
{
    return modifier < MODIFIER_BASE ? APR_INT32_MAX : (((modifier - MODIFIER_BASE) & 0x7FF) ^ 0x400) - 0x400;
}

static void add_digits(apr_pool_t *pool, xq_json *object, int modifier)
{
    int precision = (modifier - MODIFIER_BASE) >> 16;
    int scale = xq_edm_scale_of(modifier);

    if (modifier < MODIFIER_BASE) {
        add_text(pool, object, "$Scale", "variable");
        return;
    }
    precision = scale < 0 ? precision - scale : precision;
    xq_json_set(object, "$Precision", xq_json_integer(pool, precision < scale ? scale : precision));
    xq_json_set(object, "$Scale", xq_json_integer(pool, scale < 0 ? 0 : scale));
}

static void add_labels(apr_pool_t *pool, xq_json *object, const xq_list *labels)
{
    xq_json *values = xq_json_new(pool, XQ_JSON_ARRAY, NULL);

    XQ_EACH (const char, label, labels) {
        xq_push(values->items, xq_json_new(pool, XQ_JSON_OBJECT, NULL));
        add_text(pool, xq_at(values->items, label_index), "Value", label);
    }
    xq_json_set(object, "@Validation.AllowedValues", values);
}

void xq_csdl_add_type(apr_pool_t *pool, const xq_edm_model *model, xq_json *object, const xq_type *type,
                      int modifier)
{
    const xq_type *item = xq_edm_item_type(type);
    /* An interval's modifier has its fields above its precision. */
    int digits = modifier & 0xFFFF;

    add_text(pool, object, "$Type", xq_edm_type_name(pool, model, type));
    if (type->element) {
        add_truth(pool, object, "$Collection", true);
    }
    switch (xq_edm_primitive_of(type)) {
    case XQ_EDM_DECIMAL:
        add_digits(pool, object, modifier);
        break;
    case XQ_EDM_DATE_TIME_OFFSET:
    case XQ_EDM_TIME_OF_DAY:
    case XQ_EDM_DURATION:
        xq_json_set(object, "$Precision",
                    xq_json_integer(pool, digits < MICROSECONDS ? digits : MICROSECONDS));
        break;
    default:
        if (item->kind == XQ_TEXT && modifier > MODIFIER_BASE) {
            xq_json_set(object, "$MaxLength", xq_json_integer(pool, modifier - MODIFIER_BASE));
        }
        if (item->kind == XQ_ENUM) {
            add_labels(pool, object, item->labels);
        }
    }
}

static void add_property(const writer *w, xq_json *type, const xq_edm_property *property, bool is_key)
{
    const xq_column *column = property->column;
    xq_json *object = add_object(w->pool, type, property->name);

    xq_csdl_add_type(w->pool, w->model, object, property->type, xq_edm_modifier_of(property));
    /* Of a collection this tells of its items. */
    if (!is_key && (!column || !column->not_null || column->type->element)) {
        add_truth(w->pool, object, "$Nullable", true);
    }
    if (!column) {
        return;
    }
    add_text(w->pool, object, "@Core.Description", column->comment);
    if (column->generated || column->has_default) {
        add_truth(w->pool, object, column->generated ? "@Core.Computed" : "@Core.ComputedDefaultValue", true);
    }
}

/* A constraint is left out unless each pair of properties is served, and as one type: clients refuse it. */
static void add_constraint(const writer *w, xq_json *object, const xq_edm_set *set, const xq_edm_link *link)
{
    xq_json *pairs = xq_json_new(w->pool, XQ_JSON_OBJECT, NULL);

    XQ_EACH (const xq_column, column, link->link->origin_columns) {
        const xq_edm_property *own = xq_edm_property_of(set, column);
        const xq_edm_property *other =
            xq_edm_property_of(link->target, xq_at(link->link->target_columns, column_index));

        if (!own || !other || own->type->element || xq_edm_complex_of(w->model, own->type)
            || xq_edm_primitive_of(own->type) != xq_edm_primitive_of(other->type)) {
            return;
        }
        add_text(w->pool, pairs, own->name, other->name);
    }
    xq_json_set(object, "$ReferentialConstraint", pairs);
}

static void add_link(const writer *w, xq_json *type, const xq_edm_set *set, const xq_edm_link *link)
{
    xq_json *object = add_object(w->pool, type, link->name);

    add_text(w->pool, object, "$Kind", "NavigationProperty");
    add_text(w->pool, object, "$Type", xq_edm_type_name(w->pool, w->model, &link->link->target->row_type));
    if (link->link->plural) {
        add_truth(w->pool, object, "$Collection", true);
    }
    else if (!link->link->total || link->link->may_dangle) {
        add_truth(w->pool, object, "$Nullable", true);
    }
    add_text(w->pool, object, "$Partner", link->partner ? link->partner->name : NULL);
    if (link->link->forward) {
        add_constraint(w, object, set, link);
    }
}

static void add_entity_type(const writer *w, xq_json *schema, const xq_edm_set *set)
{
    xq_json *type = add_object(w->pool, schema, set->name);
    xq_list *key = set->key ? xq_list_new(w->pool) : XQ_LIST(w->pool, set->counter);

    XQ_EACH (const xq_edm_property, property, set->key) {
        xq_push(key, property->name);
    }
    add_text(w->pool, type, "$Kind", "EntityType");
    xq_json_set(type, "$Key", xq_json_strings(w->pool, key));
    if (set->counter) {
        xq_json_set(type, set->counter,
                    constant(w->pool, "{\"$Type\":\"Edm.Int64\",\"@Core.Computed\":true}"));
    }
    XQ_EACH (const xq_edm_property, property, set->properties) {
        add_property(w, type, property, xq_index_of(set->key, property) >= 0);
    }
    XQ_EACH (const xq_edm_link, link, set->links) {
        add_link(w, type, set, link);
    }
    add_text(w->pool, type, "@Core.Description", set->table->comment);
}

static void add_paths(const writer *w, xq_json *set, const char *term, const char *key, const xq_list *names)
{
    xq_json *paths = xq_json_strings(w->pool, names);

    XQ_EACH (xq_json, path, paths->items) {
        path->tag = XQ_CSDL_PROPERTY_PATH;
    }
    if (xq_count(names) > 0) {
        xq_json_set(add_object(w->pool, set, term), key, paths);
    }
}

static void add_restrictions(const writer *w, xq_json *object, const xq_edm_set *set)
{
    static const struct {
        xq_write_kind kind;
        const char *term;
        const char *property;
    } writes[] = {{XQ_INSERTS, "@Capabilities.InsertRestrictions", "Insertable"},
                  {XQ_UPDATES, "@Capabilities.UpdateRestrictions", "Updatable"},
                  {XQ_DELETES, "@Capabilities.DeleteRestrictions", "Deletable"}};
    xq_list *counter = set->counter ? XQ_LIST(w->pool, set->counter) : NULL;
    xq_list *unsorted = xq_list_copy(w->pool, counter);

    XQ_EACH (const xq_edm_property, property, set->properties) {
        if (property->type->element || xq_edm_complex_of(w->model, property->type)) {
            xq_push(unsorted, property->name);
        }
    }
    for (int i = 0; i < XQ_LENGTH(writes); i++) {
        if (!w->writes || !xq_edm_is_writable(set, writes[i].kind)) {
            add_truth(w->pool, add_object(w->pool, object, writes[i].term), writes[i].property, false);
        }
    }
    if (!set->key) {
        add_truth(w->pool, object, "@Capabilities.IndexableByKey", false);
    }
    add_paths(w, object, "@Capabilities.FilterRestrictions", "NonFilterableProperties", counter);
    add_paths(w, object, "@Capabilities.SortRestrictions", "NonSortableProperties", unsorted);
}

static void add_set(const writer *w, xq_json *container, const xq_edm_set *set)
{
    xq_json *object = add_object(w->pool, container, set->name);
    xq_json *bindings =
        xq_count(set->links) > 0 ? add_object(w->pool, object, "$NavigationPropertyBinding") : NULL;

    add_truth(w->pool, object, "$Collection", true);
    add_text(w->pool, object, "$Type", xq_edm_type_name(w->pool, w->model, &set->table->row_type));
    XQ_EACH (const xq_edm_link, link, set->links) {
        add_text(w->pool, bindings, link->name, link->target->name);
    }
    add_text(w->pool, object, "@Core.Description", set->table->comment);
    add_object(w->pool, object, "@Aggregation.ApplySupported");
    add_restrictions(w, object, set);
}

static xq_json *make_container(const writer *w)
{
    static const char text[] =
        "{\"$Kind\":\"EntityContainer\",\"@Core.ODataVersions\":\"4.0 4.01\","
        "\"@Aggregation.ApplySupportedDefaults\":{\"Transformations\":[\"aggregate\",\"groupby\",\"concat\","
        "\"identity\",\"filter\",\"search\",\"compute\",\"orderby\",\"top\",\"skip\",\"topcount\",\"topsum\","
        "\"toppercent\",\"bottomcount\",\"bottomsum\",\"bottompercent\"],\"Rollup\":\"None\",\"From\":false},"
        "\"@Capabilities.ConformanceLevel\":\"Intermediate\",\"@Capabilities.BatchSupported\":true,"
        "\"@Capabilities.KeyAsSegmentSupported\":true,\"@Capabilities.QuerySegmentSupported\":true,"
        "\"@Capabilities.FilterFunctions\":[\"eq\",\"ne\",\"gt\",\"ge\",\"lt\",\"le\",\"in\",\"and\",\"or\","
        "\"not\",\"add\",\"sub\",\"mul\",\"div\",\"divby\",\"mod\",\"any\",\"all\",\"case\",\"cast\","
        "\"isof\","
        "\"concat\",\"contains\",\"endswith\",\"indexof\",\"length\",\"matchesPattern\",\"startswith\","
        "\"substring\",\"tolower\",\"toupper\",\"trim\",\"date\",\"time\",\"year\",\"month\",\"day\","
        "\"hour\","
        "\"minute\",\"second\",\"fractionalseconds\",\"totalseconds\",\"totaloffsetminutes\",\"now\","
        "\"mindatetime\",\"maxdatetime\",\"round\",\"floor\",\"ceiling\"]}";
    xq_json *container = constant(w->pool, text);

    xq_json_get(container, "@Capabilities.ConformanceLevel")->tag = XQ_CSDL_ENUM_MEMBER;
    xq_json_get(xq_json_get(container, "@Aggregation.ApplySupportedDefaults"), "Rollup")->tag =
        XQ_CSDL_ENUM_MEMBER;
    XQ_EACH (const xq_edm_set, set, w->model->sets) {
        add_set(w, container, set);
    }
    return container;
}

static void add_references(apr_pool_t *pool, xq_json *references)
{
    static const char *const aliases[] = {"Core", "Capabilities", "Aggregation", "Validation"};

    for (int i = 0; i < XQ_LENGTH(aliases); i++) {
        xq_json_set(
            references,
            apr_psprintf(pool,
                         "https://oasis-tcs.github.io/odata-vocabularies/vocabularies/Org.OData.%s.V1.json",
                         aliases[i]),
            constant(pool,
                     apr_psprintf(pool,
                                  "{\"$Include\":[{\"$Namespace\":\"Org.OData.%s.V1\",\"$Alias\":\"%s\"}]}",
                                  aliases[i], aliases[i])));
    }
}

xq_json *xq_csdl_document(apr_pool_t *pool, const xq_edm_model *model, const char *version, bool writes)
{
    writer w = {pool, model, writes};
    xq_json *document = xq_json_new(pool, XQ_JSON_OBJECT, NULL);
    xq_json *schema;

    add_text(pool, document, "$Version", version);
    add_text(pool, document, "$EntityContainer", XQ_EDM_NAMESPACE ".Container");
    add_references(pool, add_object(pool, document, "$Reference"));
    schema = add_object(pool, document, XQ_EDM_NAMESPACE);
    XQ_EACH (const xq_edm_set, set, model->sets) {
        add_entity_type(&w, schema, set);
    }
    XQ_EACH (const xq_edm_complex, complex, model->complexes) {
        xq_json *type = add_object(pool, schema, complex->name);

        add_text(pool, type, "$Kind", "ComplexType");
        XQ_EACH (const xq_edm_property, property, complex->properties) {
            add_property(&w, type, property, false);
        }
    }
    xq_json_set(schema, "Container", make_container(&w));
    return document;
}
