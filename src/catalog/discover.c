/* The links that no foreign key of a whole table states: of partitions, of views, guessed, and across join
 * tables. */
#include "catalog/internal.h"

#include "base/text.h"

#include <apr_strings.h>

static void add_partition_links(const xq_builder *b, const xq_relation *relation)
{
    XQ_EACH (const xq_constraint, key, relation->constraints) {
        if (key->kind == 'f' && key->of_partition) {
            xq_add_link(b, key, XQ_BY_PARTITION);
        }
    }
}

/* The table's column that a view's comes from, through any other views; or NULL. */
static const xq_attribute *base_of(const xq_attribute *attribute)
{
    for (int depth = 0; attribute->source && depth < XQ_MAX_NESTING; depth++) {
        attribute = attribute->source;
        if (!attribute->source) {
            return attribute;
        }
    }
    return NULL;
}

/* Whether two columns of a view are sure to come from one row, as they took the same way into it. */
static bool share_a_row(const xq_attribute *a, const xq_attribute *b)
{
    for (int depth = 0; a->source && b->source && depth < XQ_MAX_NESTING; depth++) {
        if (a->source_is_read_twice || a->source->relation != b->source->relation) {
            return false;
        }
        a = a->source;
        b = b->source;
    }
    return true;
}

/* The view's columns for `wanted`, of which `first` is the first; NULL if it lacks one. */
static xq_list *view_columns(apr_pool_t *pool, const xq_attribute *first, const xq_list *wanted)
{
    xq_list *found = XQ_LIST(pool, first);

    for (int i = 1; i < xq_count(wanted); i++) {
        XQ_EACH (const xq_attribute, attribute, first->relation->attributes) {
            if (xq_count(found) == i && base_of(attribute) == xq_at(wanted, i)
                && share_a_row(first, attribute)) {
                xq_push(found, attribute);
            }
        }
    }
    return xq_count(found) == xq_count(wanted) ? found : NULL;
}

/* Whether a constraint is what its table's identity is made from. A parent's key does not cover its heirs'
 * rows. */
static bool is_the_key(const xq_builder *b, const xq_relation *relation, const xq_constraint *key)
{
    const xq_table *table = xq_made_from(b, relation);
    const xq_list *columns = xq_visible_columns(b, key->columns);

    return table && table->key && !table->heir && columns && xq_is_within(columns, table->key)
           && xq_is_within(table->key, columns);
}

static void add_view_links(const xq_builder *b, const xq_attribute *attribute)
{
    const xq_attribute *base = base_of(attribute);

    XQ_EACH (const xq_constraint, key, base ? base->relation->constraints : NULL) {
        xq_constraint link = {.kind = 'f',
                              .name = key->name,
                              .target = key->target,
                              .target_columns = key->target_columns,
                              .by_period = key->by_period};

        if (xq_at(key->columns, 0) != base
            || !(link.columns = view_columns(b->pool, attribute, key->columns))) {
            continue;
        }
        if (key->kind != 'f') {
            link = (xq_constraint){.kind = 'f',
                                   .columns = link.columns,
                                   .target = base->relation,
                                   .target_columns = key->columns};
        }
        if (key->kind == 'f' || is_the_key(b, base->relation, key)) {
            xq_add_link(b, &link, XQ_BY_VIEW);
        }
    }
}

/* A noun, and the forms that its English plural may have. */
static xq_list *with_plurals(apr_pool_t *pool, const char *noun)
{
    static const char *const endings[][2] = {
        {"", "s"},     {"", "es"},     {"y", "ies"},         {"f", "ves"},         {"fe", "ves"},
        {"is", "es"},  {"z", "zzes"},  {"ex", "ices"},       {"ix", "ices"},       {"um", "a"},
        {"ion", "ia"}, {"man", "men"}, {"person", "people"}, {"child", "children"}};
    xq_list *forms = XQ_LIST(pool, noun);
    int length = (int)strlen(noun);

    for (int i = 0; i < XQ_LENGTH(endings); i++) {
        int stem = length - (int)strlen(endings[i][0]);

        if (stem >= 0 && strcmp(noun + stem, endings[i][0]) == 0) {
            xq_push(forms, apr_psprintf(pool, "%.*s%s", stem, noun, endings[i][1]));
        }
    }
    return forms;
}

/* Whether a foreign key holds the column, even one to a table that is out of sight, or a link starts from it.
 */
static bool refers_already(const xq_attribute *attribute, const xq_column *column)
{
    XQ_EACH (const xq_constraint, key, attribute->relation->constraints) {
        if (key->kind == 'f' && xq_index_of(key->columns, attribute) >= 0) {
            return true;
        }
    }
    XQ_EACH (const xq_link, link, column->table->links) {
        if (link->is_first && xq_index_of(link->origin_columns, column) >= 0) {
            return true;
        }
    }
    return false;
}

static const char *place_of(apr_pool_t *pool, const char *schema, const char *label)
{
    return apr_pstrcat(pool, label, ".", schema, NULL);
}

/* The attribute that is the whole key of each visible table, by place_of. */
static apr_hash_t *lone_keys(const xq_builder *b)
{
    apr_hash_t *keys = apr_hash_make(b->pool);

    XQ_EACH (const xq_relation, relation, b->catalog->schema->relations) {
        const xq_table *table = xq_made_from(b, relation);

        XQ_EACH (const xq_attribute, attribute,
                 table && table->name.label && xq_count(table->key) == 1 ? relation->attributes : NULL) {
            if (xq_made_from(b, attribute) == xq_at(table->key, 0)) {
                apr_hash_set(keys, place_of(b->pool, relation->schema, table->name.label),
                             APR_HASH_KEY_STRING, attribute);
            }
        }
    }
    return keys;
}

static void guess_link(const xq_builder *b, apr_hash_t *keys, const xq_attribute *attribute)
{
    const xq_column *column = xq_made_from(b, attribute);
    const char *noun = column ? xq_without_id(b->pool, column->name.label) : NULL;
    const xq_list *nouns = noun && !refers_already(attribute, column) ? with_plurals(b->pool, noun) : NULL;

    XQ_EACH (const char, name, nouns) {
        const xq_attribute *key =
            apr_hash_get(keys, place_of(b->pool, attribute->relation->schema, name), APR_HASH_KEY_STRING);

        if (key == attribute) {
            return;
        }
        if (key && xq_types_can_link(attribute->type, key->type)) {
            xq_add_link(b,
                        &(xq_constraint){.kind = 'f',
                                         .columns = XQ_LIST(b->pool, attribute),
                                         .target = key->relation,
                                         .target_columns = XQ_LIST(b->pool, key)},
                        XQ_BY_GUESS);
            return;
        }
    }
}

static bool is_in_key(const xq_link *link)
{
    return link->forward && link->basis != XQ_BY_VIEW
           && xq_is_within(link->origin_columns, link->origin->key);
}

/* Whether no other link within the key has this one's columns and more, as those that share a tenant's have.
 */
static bool is_widest(const xq_link *link)
{
    XQ_EACH (const xq_link, other, link->origin->links) {
        if (is_in_key(other) && xq_count(other->origin_columns) > xq_count(link->origin_columns)
            && xq_is_within(link->origin_columns, other->origin_columns)) {
            return false;
        }
    }
    return true;
}

static xq_link *link_across(apr_pool_t *pool, const xq_link *near, const xq_link *far)
{
    xq_link *link = XQ_NEW(pool, xq_link);

    *link = (xq_link){.basis = XQ_BY_JOIN_TABLE,
                      .origin = near->target,
                      .target = far->target,
                      .steps = {near->reverse, far},
                      .plural = true,
                      .extra = true};
    xq_push(link->origin->links, link);
    return link;
}

static void add_links_across(apr_pool_t *pool, const xq_table *table)
{
    xq_list *ends = xq_list_new(pool);
    xq_list *covered = xq_list_new(pool);

    XQ_EACH (const xq_link, link, table->key ? table->links : NULL) {
        if (is_in_key(link) && is_widest(link)) {
            xq_push(ends, link);
            apr_array_cat(covered, link->origin_columns);
        }
    }
    if (xq_count(ends) == 2 && xq_is_within(table->key, covered)
        && xq_count(((const xq_link *)xq_at(ends, 0))->origin_columns) < xq_count(table->key)) {
        xq_link *there = link_across(pool, xq_at(ends, 0), xq_at(ends, 1));
        xq_link *back = link_across(pool, xq_at(ends, 1), xq_at(ends, 0));

        there->is_first = true;
        there->reverse = back;
        back->reverse = there;
    }
}

void xq_discover_links(const xq_builder *b)
{
    const xq_list *relations = b->catalog->schema->relations;
    apr_hash_t *keys = b->rules->guesses_links ? lone_keys(b) : NULL;

    XQ_EACH (const xq_relation, relation, relations) {
        const xq_list *attributes = xq_made_from(b, relation) ? relation->attributes : NULL;

        add_partition_links(b, relation);
        XQ_EACH (const xq_attribute, attribute, attributes) {
            add_view_links(b, attribute);
        }
        XQ_EACH (const xq_attribute, attribute, keys ? attributes : NULL) {
            guess_link(b, keys, attribute);
        }
    }
    XQ_EACH (const xq_table, table, b->catalog->tables) {
        add_links_across(b->pool, table);
    }
}
