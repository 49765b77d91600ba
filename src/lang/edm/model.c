/* Naming what a catalog holds. A name that needs no change is given out before those that do. */
#include "lang/edm/edm.h"

#include "base/text.h"

#include <apr_strings.h>
#include <stdlib.h>

enum {
    /* An identifier has at most 128 characters, and a few may yet be added to tell it apart. */
    LONGEST_NAME = 120
};

static void *find(apr_hash_t *names, const char *name)
{
    return apr_hash_get(names, name, APR_HASH_KEY_STRING);
}

static const char *identifier(apr_pool_t *pool, const char *name)
{
    const char *whole = xq_name_identifier(pool, name);
    const char *end = whole;

    for (int i = 0; i < LONGEST_NAME && *end; i++) {
        xq_utf8_next(&end);
    }
    return *end ? apr_pstrmemdup(pool, whole, (apr_size_t)(end - whole)) : whole;
}

static bool is_identifier(apr_pool_t *pool, const char *name)
{
    return strcmp(identifier(pool, name), name) == 0;
}

static const char *claim(apr_pool_t *pool, apr_hash_t *names, const char *wanted, const void *holder)
{
    const char *name = identifier(pool, wanted);

    while (find(names, name)) {
        name = apr_pstrcat(pool, name, "_", NULL);
    }
    apr_hash_set(names, name, APR_HASH_KEY_STRING, holder);
    return name;
}

const char *xq_edm_claim_name(xq_edm_model *model, const char *wanted)
{
    return claim(model->pool, model->names, wanted, model);
}

static void remember(xq_edm_model *model, const void *source, const void *made)
{
    apr_hash_set(model->made, apr_pmemdup(model->pool, &source, sizeof source), sizeof source, made);
}

static void *made_from(const xq_edm_model *model, const void *source)
{
    return apr_hash_get(model->made, &source, sizeof source);
}

/* Two names that share a label can be served only by their exact spellings, so both need one that will do. */
static bool is_confusable(apr_pool_t *pool, const xq_name *name, const xq_name *other)
{
    return !name->label && !other->label && !is_identifier(pool, other->exact)
           && strcmp(xq_name_label(pool, name->exact), xq_name_label(pool, other->exact)) == 0;
}

static bool serves_column(apr_pool_t *pool, const xq_column *column)
{
    XQ_EACH (const xq_column, other, column->name.label ? NULL : column->table->columns) {
        if (is_confusable(pool, &column->name, &other->name)) {
            return false;
        }
    }
    return true;
}

static bool serves_table(const xq_edm_model *model, const xq_table *table)
{
    XQ_EACH (const xq_table, other, table->name.label ? NULL : model->catalog->tables) {
        if (xq_text_is(other->schema.exact, table->schema.exact)
            && is_confusable(model->pool, &table->name, &other->name)) {
            return false;
        }
    }
    return true;
}

/* The properties have their exact names so far. */
static void name_properties(apr_pool_t *pool, const xq_list *properties, apr_hash_t *names)
{
    xq_list *changed = xq_list_new(pool);

    XQ_EACH (xq_edm_property, property, properties) {
        if (is_identifier(pool, property->name)) {
            claim(pool, names, property->name, property);
        }
        else {
            xq_push(changed, property);
        }
    }
    XQ_EACH (xq_edm_property, property, changed) {
        property->name = claim(pool, names, property->name, property);
    }
}

static void add_property(xq_list *properties, xq_edm_property property)
{
    xq_push(properties, apr_pmemdup(properties->pool, &property, sizeof property));
}

/* The last part of a type's name in SQL. */
static const char *unquoted_name(apr_pool_t *pool, const xq_type *type)
{
    xq_buffer name = xq_buffer_make(pool);
    bool is_quoted = false;

    for (const char *at = type->sql; *at; at++) {
        if (*at == '"' && !(is_quoted && at[1] == '"')) {
            is_quoted = !is_quoted;
        }
        else if (*at == '.' && !is_quoted) {
            name.length = 0;
        }
        else {
            at += *at == '"';
            xq_put_char(&name, *at);
        }
    }
    return xq_buffer_text(&name);
}

/* The row type of a table is left as text: its fields' names may be hidden. */
void xq_edm_add_type(xq_edm_model *model, const xq_type *type)
{
    xq_edm_complex *complex;

    type = xq_edm_item_type(type);
    if (type->kind != XQ_COMPOSITE || type->is_of_relation || xq_count(type->fields) == 0
        || made_from(model, type)) {
        return;
    }
    complex = XQ_NEW(model->pool, xq_edm_complex);
    complex->name = xq_edm_claim_name(model, unquoted_name(model->pool, type));
    complex->properties = xq_list_new(model->pool);
    remember(model, type, complex);
    xq_push(model->complexes, complex);
    XQ_EACH (const xq_type_field, field, type->fields) {
        add_property(complex->properties, (xq_edm_property){field->name, field->type, NULL, field});
        xq_edm_add_type(model, field->type);
    }
    name_properties(model->pool, complex->properties, apr_hash_make(model->pool));
}

static xq_list *key_of(const xq_edm_model *model, const xq_edm_set *set)
{
    xq_list *key = set->table->identity ? xq_list_new(model->pool) : NULL;

    XQ_EACH (const xq_column, column, key ? set->table->key : NULL) {
        const xq_type *type = column->type;
        const xq_edm_property *property = xq_edm_property_of(set, column);

        if (!property || type->kind == XQ_FLOAT || type->kind == XQ_BYTES || type->element
            || xq_edm_complex_of(model, type)) {
            return NULL;
        }
        xq_push(key, property);
    }
    return key;
}

static void add_properties(xq_edm_model *model, xq_edm_set *set, apr_hash_t *names)
{
    XQ_EACH (const xq_column, column, set->table->columns) {
        if (serves_column(model->pool, column)) {
            add_property(set->properties, (xq_edm_property){column->name.exact, column->type, column, NULL});
            xq_edm_add_type(model, column->type);
        }
    }
    name_properties(model->pool, set->properties, names);
    set->key = key_of(model, set);
    set->counter = set->key ? NULL : claim(model->pool, names, "_row", set);
}

static const char *best_name(const xq_link *link)
{
    int slot = 0;

    while (slot + 1 < XQ_LINK_NAMES && link->holds[slot] == XQ_NOT_HELD) {
        slot++;
    }
    return link->names[slot].exact;
}

/* Links that were discovered choose last, so that they never take a name that worked. */
static void add_links(xq_edm_model *model, xq_edm_set *set, apr_hash_t *names, bool extra)
{
    XQ_EACH (const xq_link, link, set->table->links) {
        const xq_edm_set *target = xq_edm_set_of(model, link->target);
        xq_edm_link *made = XQ_NEW(model->pool, xq_edm_link);
        const char *name = identifier(model->pool, best_name(link));

        if (link->extra != extra || !target || (!target->key && !link->plural)) {
            continue;
        }
        if (xq_edm_property_named(set->properties, name)) {
            name = apr_pstrcat(model->pool, name, "_link", NULL);
        }
        *made = (xq_edm_link){claim(model->pool, names, name, made), link, target,
                              made_from(model, link->reverse)};
        if (made->partner) {
            ((xq_edm_link *)made->partner)->partner = made;
        }
        remember(model, link, made);
        xq_push(set->links, made);
    }
}

/* Whether no other table of its name is as early on the search path. */
static bool has_bare_name(const xq_table *table, const xq_list *namesakes)
{
    XQ_EACH (const xq_table, other, namesakes) {
        if (other != table && (unsigned)other->path_rank - 1 <= (unsigned)table->path_rank - 1) {
            return false;
        }
    }
    return true;
}

static void name_sets(xq_edm_model *model)
{
    enum {
        UNCHANGED,
        CHANGED,
        QUALIFIED,
        ROUNDS
    };
    apr_pool_t *pool = model->pool;
    apr_hash_t *namesakes = apr_hash_make(pool);
    xq_list *rounds = xq_list_of_lists(pool, ROUNDS);

    XQ_EACH (const xq_edm_set, set, model->sets) {
        if (!find(namesakes, set->name)) {
            apr_hash_set(namesakes, set->name, APR_HASH_KEY_STRING, xq_list_new(pool));
        }
        xq_push(find(namesakes, set->name), set->table);
    }
    XQ_EACH (xq_edm_set, set, model->sets) {
        if (has_bare_name(set->table, find(namesakes, set->name))) {
            xq_push(xq_at(rounds, is_identifier(pool, set->name) ? UNCHANGED : CHANGED), set);
        }
        else {
            set->name = apr_pstrcat(pool, set->table->schema.exact, "_", set->name, NULL);
            xq_push(xq_at(rounds, QUALIFIED), set);
        }
    }
    XQ_EACH (const xq_list, round, rounds) {
        XQ_EACH (xq_edm_set, set, round) {
            set->name = claim(pool, model->names, set->name, set);
        }
    }
}

static int by_name(const void *left, const void *right)
{
    return strcmp((*(const xq_edm_set *const *)left)->name, (*(const xq_edm_set *const *)right)->name);
}

xq_edm_model *xq_edm_build(apr_pool_t *pool, const xq_catalog *catalog)
{
    xq_edm_model *model = XQ_NEW(pool, xq_edm_model);
    xq_list *members = xq_list_new(pool); /* the names within each set */

    *model = (xq_edm_model){.pool = pool,
                            .catalog = catalog,
                            .sets = xq_list_new(pool),
                            .complexes = xq_list_new(pool),
                            .routines = xq_list_new(pool),
                            .names = apr_hash_make(pool),
                            .made = apr_hash_make(pool)};
    xq_edm_claim_name(model, "Container");
    XQ_EACH (const xq_table, table, catalog->tables) {
        if (serves_table(model, table)) {
            xq_edm_set set = {table->name.exact, table, xq_list_new(pool), xq_list_new(pool), NULL, NULL};

            xq_push(model->sets, apr_pmemdup(pool, &set, sizeof set));
        }
    }
    name_sets(model);
    qsort(model->sets->elts, (apr_size_t)xq_count(model->sets), sizeof(void *), by_name);
    XQ_EACH (xq_edm_set, set, model->sets) {
        remember(model, set->table, set);
        xq_push(members, apr_hash_make(pool));
        add_properties(model, set, xq_at(members, set_index));
    }
    XQ_EACH (xq_edm_set, set, model->sets) {
        add_links(model, set, xq_at(members, set_index), false);
        add_links(model, set, xq_at(members, set_index), true);
    }
    return model;
}

const xq_edm_set *xq_edm_set_named(const xq_edm_model *model, const char *name)
{
    const void *holder = find(model->names, name);

    return holder == model ? NULL : holder;
}

const xq_edm_set *xq_edm_set_of(const xq_edm_model *model, const xq_table *table)
{
    return made_from(model, table);
}

const xq_edm_complex *xq_edm_complex_of(const xq_edm_model *model, const xq_type *type)
{
    return type->kind == XQ_COMPOSITE ? made_from(model, type) : NULL;
}

const xq_edm_property *xq_edm_property_named(const xq_list *properties, const char *name)
{
    XQ_EACH (const xq_edm_property, property, properties) {
        if (strcmp(property->name, name) == 0) {
            return property;
        }
    }
    return NULL;
}

const xq_edm_property *xq_edm_property_of(const xq_edm_set *set, const xq_column *column)
{
    XQ_EACH (const xq_edm_property, property, set->properties) {
        if (property->column == column) {
            return property;
        }
    }
    return NULL;
}

const xq_edm_link *xq_edm_link_named(const xq_edm_set *set, const char *name)
{
    XQ_EACH (const xq_edm_link, link, set->links) {
        if (strcmp(link->name, name) == 0) {
            return link;
        }
    }
    return NULL;
}
