/*
 * Naming links. Each link proposes names, and a table gives them out in rounds. A name goes to a link that is
 * alone in asking for it in its round, and is then closed to later rounds, even if it went to none. So what
 * is discovered can never take or spoil a name that a foreign key has.
 */
#include "catalog/internal.h"

#include "base/text.h"

#include <apr_strings.h>
#include <assert.h>

const char *xq_without_id(apr_pool_t *pool, const char *name)
{
    apr_size_t length = name ? strlen(name) : 0;

    return length > 3 && strcmp(name + length - 3, "_id") == 0 ? apr_pstrmemdup(pool, name, length - 3)
                                                               : NULL;
}

static xq_name joined(apr_pool_t *pool, const xq_name *first, const char *between, const xq_name *second)
{
    xq_name name = xq_name_make(pool, apr_pstrcat(pool, first->exact, between, second->exact, NULL));

    name.label =
        first->label && second->label ? apr_pstrcat(pool, first->label, between, second->label, NULL) : NULL;
    return name;
}

static void propose_first(apr_pool_t *pool, xq_link *link)
{
    const xq_column *column = xq_at(link->origin_columns, 0);
    const char *stem = xq_without_id(pool, column->name.label);
    /* A view's column that is another table's key, such as `code`, would be a poor name for that table's row.
     */
    bool is_named_for_row = link->basis != XQ_BY_VIEW || link->constraint || stem;

    if (xq_count(link->origin_columns) > 1 || !column->name.label || !is_named_for_row) {
        link->names[XQ_OWN_NAME] = link->target->name;
        return;
    }
    link->names[XQ_OWN_NAME] = column->name;
    link->names[XQ_SECOND_NAME] = link->target->name;
    if (stem && !xq_column_labelled(link->origin, xq_name_label(pool, stem))) {
        const char *exact = column->name.exact;
        apr_size_t length = strlen(exact) - 3;

        link->names[XQ_OWN_NAME] = xq_name_make(pool, stem);
        if (exact[length] == '_') {
            link->names[XQ_OWN_NAME].exact = apr_pstrmemdup(pool, exact, length);
        }
    }
}

static void propose(apr_pool_t *pool, xq_link *link)
{
    xq_link *reverse = (xq_link *)link->reverse;

    if (link->steps[0]) {
        link->names[XQ_OWN_NAME] = link->target->name;
        link->names[XQ_SECOND_NAME] =
            joined(pool, &link->target->name, "_via_", &link->steps[0]->target->name);
    }
    else if (link->is_first) {
        propose_first(pool, link);
        if (link->basis == XQ_BY_DIRECTIVE && link->names[XQ_DECLARED_NAME].exact) {
            link->names[XQ_OWN_NAME] = link->names[XQ_DECLARED_NAME];
        }
        reverse->names[XQ_OWN_NAME] = link->origin->name;
        reverse->names[XQ_SECOND_NAME] =
            joined(pool, &link->origin->name, "_via_", &link->names[XQ_OWN_NAME]);
    }
}

/* What the first direction is called when it has no better name. */
static xq_name spare_stem(apr_pool_t *pool, const xq_link *first)
{
    if (first->constraint && first->basis != XQ_BY_VIEW) {
        return xq_name_make(pool, first->constraint);
    }
    return joined(
        pool, &first->target->name, "_by_",
        &((const xq_column *)xq_at(first->origin_columns, xq_count(first->origin_columns) - 1))->name);
}

static const char *spare_name(apr_pool_t *pool, const xq_link *link)
{
    xq_name stem;

    if (link->steps[0]) {
        return joined(pool, &link->steps[0]->target->name, "_", &link->steps[1]->names[XQ_OWN_NAME]).exact;
    }
    stem = spare_stem(pool, link->is_first ? link : link->reverse);
    return link->is_first ? stem.exact : joined(pool, &link->target->name, "_via_", &stem).exact;
}

/* Giving out the names of one table. */
typedef struct {
    apr_pool_t *pool;
    xq_catalog *catalog;
    const xq_table *table;
    apr_hash_t *given;  /* the labels that a link holds */
    apr_hash_t *closed; /* those, and the ones that several asked for */
} naming;

static bool has(apr_hash_t *labels, const char *label)
{
    return apr_hash_get(labels, label, APR_HASH_KEY_STRING) != NULL;
}

/* A link may share the name of its one column, and of no other. */
static bool is_free_of_columns(const xq_link *link, const char *label)
{
    const xq_column *column = xq_column_labelled(link->origin, label);

    return !column
           || (link->forward && xq_count(link->origin_columns) == 1
               && xq_at(link->origin_columns, 0) == column);
}

/* Whether an extra name would hide what languages give every row. */
static bool is_built_in(const xq_name *name)
{
    return strcmp(name->loose, "id") == 0 || strcmp(name->loose, "entitytype") == 0;
}

/* Whether a link asks for one of its names in a round. */
typedef bool asks_fn(const xq_link *link, int slot, int round);

static void run_round(const naming *n, asks_fn *asks, int round, apr_hash_t *unavailable, xq_hold hold)
{
    apr_hash_t *askers =
        apr_hash_make(n->pool); /* a label to its one link, or to the table if it has several */

    XQ_EACH (xq_link, link, n->table->links) {
        for (int i = 0; i < XQ_LINK_NAMES; i++) {
            const char *label = hold == XQ_HELD ? link->names[i].label : xq_name_word(&link->names[i]);

            if (label && asks(link, i, round) && !has(unavailable, label)) {
                const void *earlier = apr_hash_get(askers, label, APR_HASH_KEY_STRING);

                apr_hash_set(askers, label, APR_HASH_KEY_STRING,
                             !earlier || earlier == link ? (const void *)link : n->table);
            }
        }
    }
    XQ_EACH (xq_link, link, n->table->links) {
        for (int i = 0; i < XQ_LINK_NAMES; i++) {
            const char *label = hold == XQ_HELD ? link->names[i].label : xq_name_word(&link->names[i]);

            if (!label || !asks(link, i, round)) {
                continue;
            }
            apr_hash_set(n->closed, label, APR_HASH_KEY_STRING, link);
            if (apr_hash_get(askers, label, APR_HASH_KEY_STRING) == link && is_free_of_columns(link, label)
                && (hold == XQ_HELD || !is_built_in(&link->names[i]))) {
                link->holds[i] = hold;
                apr_hash_set(n->given, label, APR_HASH_KEY_STRING, link);
            }
        }
    }
}

static bool asks_declared(const xq_link *link, int slot, int round)
{
    (void)link;
    (void)round;
    return slot == XQ_DECLARED_NAME;
}

static bool asks_usual(const xq_link *link, int slot, int round)
{
    (void)round;
    return slot != XQ_DECLARED_NAME && !link->extra;
}

/* A link's claim is stronger if it is over one column, and then if it is to its own name going forward. */
enum {
    BY_ONE_COLUMN,
    BY_COLUMNS,
    BY_ANY_NAME,
    CLAIMS
};

static int claim_of(const xq_link *link, int slot)
{
    if (slot != XQ_OWN_NAME || !link->is_first || link->steps[0]) {
        return BY_ANY_NAME;
    }
    return xq_count(link->origin_columns) == 1 ? BY_ONE_COLUMN : BY_COLUMNS;
}

/* A forward link's own name, which it lost in the usual round only because others asked for it too. */
static bool asks_again(const xq_link *link, int slot, int round)
{
    return !link->extra && link->holds[slot] == XQ_NOT_HELD && slot != XQ_DECLARED_NAME
           && claim_of(link, slot) == round && (round != BY_ANY_NAME || !link->names[slot].label);
}

static bool asks_extra(const xq_link *link, int slot, int round)
{
    return link->extra && (int)link->basis * CLAIMS + claim_of(link, slot) == round;
}

static void give_spare_name(const naming *n, xq_link *link)
{
    const char *stem = spare_name(n->pool, link);
    xq_name name = xq_name_make(n->catalog->tables->pool, apr_pstrdup(n->catalog->tables->pool, stem));

    for (int i = 2;
         has(n->closed, name.label) || xq_column_labelled(n->table, name.label) || is_built_in(&name); i++) {
        name =
            xq_name_make(n->catalog->tables->pool, apr_psprintf(n->catalog->tables->pool, "%s_%d", stem, i));
    }
    link->names[XQ_SPARE_NAME] = name;
    link->holds[XQ_SPARE_NAME] = XQ_HELD_EXTRA;
    apr_hash_set(n->closed, name.label, APR_HASH_KEY_STRING, link);
}

static const xq_name *first_held(const xq_link *link, xq_hold hold)
{
    for (int i = 0; i < XQ_LINK_NAMES; i++) {
        if (link->holds[i] == hold) {
            return &link->names[i];
        }
    }
    return NULL;
}

/* Ports ignore case, so a name that has only its exact spelling is of no use to them. */
static bool holds_a_label(const xq_link *link)
{
    for (int i = 0; i < XQ_LINK_NAMES; i++) {
        if (link->holds[i] != XQ_NOT_HELD && link->names[i].label) {
            return true;
        }
    }
    return false;
}

static void name_links_of(const naming *n)
{
    run_round(n, asks_declared, 0, n->closed, XQ_HELD);
    run_round(n, asks_usual, 0, n->closed, XQ_HELD);
    for (int claim = 0; claim < CLAIMS; claim++) {
        run_round(n, asks_again, claim, n->given, XQ_HELD_EXTRA);
    }
    for (int round = 0; round < (XQ_BY_JOIN_TABLE + 1) * CLAIMS; round++) {
        run_round(n, asks_extra, round, n->closed, XQ_HELD_EXTRA);
    }
    XQ_EACH (xq_link, link, n->table->links) {
        if (link->names[XQ_DECLARED_NAME].exact && link->holds[XQ_DECLARED_NAME] == XQ_NOT_HELD) {
            xq_add_finding(n->catalog, XQ_FINDING_FAULT,
                           "XQueryLink: %s has a column or another link called %s", n->table->sql,
                           link->names[XQ_DECLARED_NAME].exact);
        }
        if (!holds_a_label(link)) {
            give_spare_name(n, link);
        }
    }
}

void xq_name_links(apr_pool_t *pool, xq_catalog *catalog)
{
    apr_pool_t *scratch;

    XQ_EACH (const xq_table, table, catalog->tables) {
        XQ_EACH (xq_link, link, table->links) {
            propose(pool, link);
        }
    }
    apr_pool_create(&scratch, pool);
    XQ_EACH (const xq_table, table, catalog->tables) {
        name_links_of(&(naming){scratch, catalog, table, apr_hash_make(scratch), apr_hash_make(scratch)});
        apr_pool_clear(scratch);
    }
    apr_pool_destroy(scratch);
}

const xq_name *xq_link_usual_name(const xq_link *link)
{
    return first_held(link, XQ_HELD);
}

const xq_name *xq_link_name(const xq_link *link)
{
    const xq_name *name = first_held(link, XQ_HELD);

    name = name ? name : first_held(link, XQ_HELD_EXTRA);
    assert(name);
    return name;
}
