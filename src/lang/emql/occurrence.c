/* Finding the occurrences of extension properties among a clause's keys. */
#include "lang/emql/internal.h"

#include "base/text.h"
#include "lang/emql/emql.h"

#include <apr_strings.h>

/* Take the operator off the end of `*key`, and return it; or NULL. */
static const char *take_operator(apr_pool_t *pool, const char **key)
{
    apr_size_t length = strlen(*key);

    for (xq_mql_operator comparison = XQ_MQL_NE; comparison <= XQ_MQL_MATCHES; comparison++) {
        const char *text = xq_mql_operator_text(comparison);

        if (length > strlen(text) && strcmp(*key + length - strlen(text), text) == 0) {
            *key = apr_pstrmemdup(pool, *key, length - strlen(text));
            return text;
        }
    }
    return NULL;
}

/* Whether `text` is `A:B` for a reducer A. A column of that name does not matter: it could be no prefix. */
static bool read_shorthand(xq_mql *m, const char *text, xq_emql_occurrence *found)
{
    const char *colon = strchr(text, ':');

    if (!colon || colon[1] == '\0') {
        return false;
    }
    found->name = apr_pstrmemdup(m->binder->pool, text, (apr_size_t)(colon - text));
    found->extension = xq_emql_registry_find(m, found->clause->type, found->name);
    found->shorthand = found->extension && found->extension->phases[XQ_REDUCE] ? colon + 1 : NULL;
    return found->shorthand != NULL;
}

/* Whether the stem names an extension property. */
static bool identify(xq_mql *m, xq_emql_occurrence *found)
{
    const xq_mql_type *type = found->clause->type;
    const char *colon = strchr(found->stem, ':');
    xq_mql_property property;
    xq_mql_key key;

    if (read_shorthand(m, found->stem, found) || (colon && read_shorthand(m, colon + 1, found))) {
        return true;
    }
    if (!xq_mql_parse_key(m->binder->pool, found->stem, &key) || key.comparison != XQ_MQL_NO_OPERATOR
        || (!found->in_return && xq_mql_find_property(m, type, &key, &property) && !property.is_extra)) {
        return false;
    }
    found->name = key.property;
    found->extension = xq_emql_registry_find(m, type, key.property);
    if (found->extension && key.reversed) {
        return xq_mql_fail(m, XQ_MQL_TYPE, found->path, "Can't reverse %s: it is an extension property",
                           key.property);
    }
    return found->extension != NULL;
}

const char *xq_emql_private_prefix(apr_pool_t *pool, const xq_json *clause, const char *wanted)
{
    apr_size_t length = strlen(wanted);
    apr_size_t more = 0;
    xq_buffer prefix = xq_buffer_make(pool);

    XQ_EACH (const char, key, clause->keys) {
        const char *start = key + (*key == '!');

        if (strncmp(start, wanted, length) == 0 && strspn(start + length, "_") >= more) {
            more = strspn(start + length, "_") + 1;
        }
    }
    for (xq_put(&prefix, wanted); more > 0; more--) {
        xq_put_char(&prefix, '_');
    }
    return xq_buffer_text(&prefix);
}

static xq_json *new_log(apr_pool_t *pool, const char *name)
{
    xq_json *log = xq_json_new(pool, XQ_JSON_OBJECT, NULL);

    xq_json_set(log, "property", xq_json_new(pool, XQ_JSON_STRING, name));
    for (xq_phase phase = XQ_PRE; phase <= XQ_REDUCE; phase++) {
        xq_json_set(log, xq_phase_names[phase], xq_json_new(pool, XQ_JSON_ARRAY, NULL));
    }
    return log;
}

/* `value:fred` is reported as `value`, unless that key is taken. */
static const char *result_key(const xq_emql_occurrence *found)
{
    if (!found->shorthand || strncmp(found->stem, "value:", strlen("value:")) != 0
        || (!found->in_return && xq_json_get(found->clause->json, "value"))) {
        return found->stem;
    }
    XQ_EACH (const xq_emql_part, part, found->clause->parts) {
        if (part->in_return == found->in_return && strcmp(part->key, "value") == 0) {
            return found->stem;
        }
    }
    return "value";
}

static xq_emql_occurrence *enter(xq_emql_plan *plan, xq_emql_clause *clause, const xq_emql_occurrence *found)
{
    apr_pool_t *pool = plan->m->binder->pool;
    const char *space = found->extension->space;
    xq_emql_occurrence *occurrence;
    xq_emql_part *part;

    XQ_EACH (xq_emql_occurrence, other, plan->occurrences) {
        if (other->clause == clause && other->in_return == found->in_return
            && strcmp(other->stem, found->stem) == 0) {
            return other;
        }
    }
    if (xq_count(plan->occurrences) == XQ_MAX_OCCURRENCES) {
        return xq_mql_fail(plan->m, XQ_MQL_PARSE, found->path,
                           "A query may use extension properties at most %d times", XQ_MAX_OCCURRENCES);
    }
    occurrence = apr_pmemdup(pool, found, sizeof *found);
    xq_push(plan->occurrences, occurrence);
    occurrence->key = result_key(found);
    occurrence->prefix = xq_emql_private_prefix(
        pool, clause->json,
        apr_psprintf(pool, "emql_%d_%s", xq_count(plan->occurrences), found->extension->name));
    occurrence->applies = strcmp(space, XQ_GLOBAL_NAMESPACE) == 0 || strcmp(space, XQ_OBJECT_NAMESPACE) == 0
                          || strcmp(space, clause->type->id) == 0;
    occurrence->controls = plan->controls;
    occurrence->inserted = xq_json_new(pool, XQ_JSON_OBJECT, NULL);
    occurrence->asked = xq_list_new(pool);
    occurrence->extras = xq_buffer_make(pool);

    part = XQ_NEW(pool, xq_emql_part);
    *part = (xq_emql_part){XQ_PART_OCCURRENCE, occurrence->key, found->in_return, .occurrence = occurrence};
    xq_push(clause->parts, part);
    return occurrence;
}

/* The right side that `A:B` stands for. */
static const xq_json *expand_shorthand(xq_mql *m, const xq_emql_occurrence *occurrence, const xq_json *side)
{
    apr_pool_t *pool = m->binder->pool;
    xq_json *query = xq_json_new(pool, XQ_JSON_OBJECT, NULL);

    if (side->kind != XQ_JSON_NULL && side->kind != XQ_JSON_OBJECT) {
        return xq_mql_fail(m, XQ_MQL_PARSE, occurrence->path, "%s takes null or an object", occurrence->stem);
    }
    XQ_EACH (const char, key, side->keys) {
        xq_json_set(query, key, xq_at(side->items, key_index));
    }
    xq_json_set(query, "value", xq_json_new(pool, XQ_JSON_STRING, occurrence->shorthand));
    return query;
}

static bool set_query(xq_mql *m, xq_emql_occurrence *occurrence, const xq_json *side)
{
    const xq_json *optional = xq_json_get(xq_emql_object_of(side), "optional");
    xq_json *only_optional = xq_json_new(m->binder->pool, XQ_JSON_OBJECT, NULL);
    xq_mql_directives directives;

    /* The other keys are the adapter's, and may mean anything. */
    if (optional) {
        xq_json_set(only_optional, "optional", optional);
    }
    if (!xq_mql_parse_directives(m, occurrence->path, only_optional, &directives)) {
        return false;
    }
    occurrence->presence = directives.presence;
    occurrence->query = occurrence->shorthand ? expand_shorthand(m, occurrence, side) : side;
    return occurrence->query != NULL;
}

static void add_constraint(apr_pool_t *pool, xq_emql_occurrence *occurrence, const char *comparison,
                           const xq_json *side)
{
    xq_json *pair = xq_json_strings(pool, XQ_LIST(pool, comparison));

    xq_push(pair->items, side);
    if (!occurrence->constraints) {
        occurrence->constraints = xq_json_new(pool, XQ_JSON_ARRAY, NULL);
    }
    xq_push(occurrence->constraints->items, pair);
}

xq_emql_occurrence *xq_emql_add_occurrence(xq_emql_plan *plan, xq_emql_clause *clause,
                                           const xq_mql_path *path, const char *key, const xq_json *side,
                                           bool in_return)
{
    xq_mql *m = plan->m;
    apr_pool_t *pool = m->binder->pool;
    xq_emql_occurrence found = {.clause = clause, .path = path, .stem = key, .in_return = in_return};
    const char *comparison = take_operator(pool, &found.stem);
    xq_emql_occurrence *occurrence = identify(m, &found) ? enter(plan, clause, &found) : NULL;

    if (!occurrence || !xq_emql_read_own_controls(m, path, side, &occurrence->controls)) {
        return NULL;
    }
    occurrence->logs = occurrence->controls.debug ? new_log(pool, occurrence->name) : NULL;
    if (!comparison) {
        return set_query(m, occurrence, xq_emql_without_controls(pool, side)) ? occurrence : NULL;
    }
    add_constraint(pool, occurrence, comparison, xq_emql_without_controls(pool, side));
    return occurrence;
}

bool xq_emql_check_adapter(xq_mql *m, const xq_emql_occurrence *occurrence)
{
    const xq_extension *extension = occurrence->extension;
    const char *url = occurrence->controls.url;

    if (url && (xq_emql_builtin_name(url) || xq_emql_builtin_name(extension->uri))) {
        return xq_mql_fail(m, XQ_MQL_ACCESS, occurrence->path,
                           "emql:url is not allowed here: it only replaces one HTTP adapter by another");
    }
    return xq_emql_registry_check_uri(m, occurrence->path, extension->id, url ? url : extension->uri);
}
