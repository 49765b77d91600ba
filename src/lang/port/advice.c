/* What a wrong constraint was probably meant to be. Only the port's own names are ever suggested. */
#include "lang/port/internal.h"

#include "base/option.h"
#include "base/text.h"
#include "base/typography.h"

#include <apr_cstr.h>
#include <apr_strings.h>

enum {
    /* Bytes of a value that someone may have typed; what follows is not searched for slips. */
    LONGEST_TYPED = 1000
};

/* How other languages spell an operator, and what to write here. Each %s is the path. */
static const struct {
    const char *words;
    const char *advice;
} habits[] = {
    {"limit take first per_page pagesize top", "write %s:top=10"},
    {"offset start skip page", "write %s:skip=10"},
    {"order orderby order_by sortby sort_by sort asc desc", "write %s:sort=asc or %s:sort=desc"},
    {"like ilike icontains search ~", "write %s:contains=text"},
    {"in equals is == =", "write %s=a, or %s=a&%s=b for several values"},
    {"gte >=", "write %s:ge=1"},
    {"lte <=", "write %s:le=1"},
    {">", "write %s:gt=1, or %s:ge=1"},
    {"<", "write %s:lt=1, or %s:le=1"},
    {"between", "write %s:ge=1&%s:le=9"},
    {"isnull is_null notnull", "write %s:null, or %s:null=false"},
    {"ne neq not ! != <>", "there is no such operator, but the port's definition may add a filter for it"},
    {"where filter", "write each condition as ARM.FIELD=value or ARM.FIELD:gt=1, with & between them"},
    {"select fields expand", "the port's definition chooses the fields"},
    {"format", "write :FORMAT=csv"},
    {"describe", "write :DESCRIBE"}};

static const char *habit_advice(apr_pool_t *pool, const char *word, const char *path)
{
    word = xq_lower_case(pool, word + (*word == '$'));
    for (int i = 0; i < XQ_LENGTH(habits); i++) {
        if (xq_index_of_text(xq_split(pool, habits[i].words, ' '), word) >= 0) {
            xq_list *pieces = xq_split(pool, habits[i].advice, '%');

            for (int at = 1; at < xq_count(pieces); at++) {
                xq_set(pieces, at, (const char *)xq_at(pieces, at) + 1);
            }
            return xq_join(pool, pieces, path);
        }
    }
    return NULL;
}

static const char *did_you_mean(apr_pool_t *pool, const char *meant)
{
    return meant ? apr_psprintf(pool, "did you mean %s?", meant) : NULL;
}

static const char *path_of(apr_pool_t *pool, const xq_arm *arm)
{
    return arm->parent->parent ? apr_pstrcat(pool, path_of(pool, arm->parent), ".", arm->name, NULL)
                               : arm->name;
}

/* The arm inside `parent` that `name` is nearest to; if none is near, one so named further down. */
static const xq_arm *nearest_arm(apr_pool_t *pool, const xq_arm *parent, const char *name)
{
    xq_list *level = xq_list_copy(pool, parent->arms);
    xq_list *names = xq_list_new(pool);
    const char *meant;

    XQ_EACH (const xq_arm, arm, level) {
        xq_push(names, arm->name);
        if (arm->arms) {
            apr_array_cat(level, arm->arms);
        }
    }
    meant = xq_name_nearest(pool, name, names);
    return meant ? xq_at(level, xq_index_of(names, meant)) : NULL;
}

/* The arm that the constraint's path leads to; `*known` counts the steps that it got through. */
static const xq_arm *follow(const xq_arm *arm, const xq_list *path, int *known)
{
    for (*known = 0; *known < xq_count(path) && xq_arm_find(arm, xq_at(path, *known)); ++*known) {
        arm = xq_arm_find(arm, xq_at(path, *known));
    }
    return arm;
}

/* An operator in place of a name, as in `?limit=5`: show it on an arm that takes it. */
static const char *advise_on_option(apr_pool_t *pool, const xq_arm *arm, const char *name)
{
    const xq_arm *list = arm->parent || xq_count(arm->arms) == 0 ? arm : xq_at(arm->arms, 0);
    const char *path = list->parent ? path_of(pool, list) : "ARM";
    const char *advice = habit_advice(pool, name, path);

    if (advice && !strstr(advice, ":top") && !strstr(advice, ":skip")) {
        return habit_advice(pool, name, apr_pstrcat(pool, path, ".FIELD", NULL));
    }
    return advice;
}

/* The paths of the arms inside `parent` whose links could go by `name`, with "or" between; NULL for none. */
static const char *paths_of_links(apr_pool_t *pool, const xq_arm *parent, const char *name)
{
    xq_list *paths = xq_list_new(pool);

    XQ_EACH (const xq_arm, arm, parent->arms) {
        if (arm->link && xq_port_could_name(arm->link, name)) {
            xq_push(paths, path_of(pool, arm));
        }
    }
    return xq_count(paths) > 0 ? xq_join(pool, paths, " or ") : NULL;
}

static const char *advise_on_path(apr_pool_t *pool, const xq_port *port, const xq_port_constraint *constraint)
{
    int known;
    const xq_arm *arm = follow(port->root, constraint->path, &known);
    const char *name = known < xq_count(constraint->path) ? xq_at(constraint->path, known) : "";
    const char *stem = xq_option_stem(pool, name);
    const char *rest = strstr(name, stem) ? strstr(name, stem) + strlen(stem) : "";
    const xq_arm *meant = nearest_arm(pool, arm, stem);
    const char *advice = did_you_mean(pool, paths_of_links(pool, arm, name));

    if (advice) {
        return advice;
    }
    /* `price>5`, `price[gte]=5` and `price__gte=5` have an operator after the name. */
    if (meant && *(rest = xq_skip_spaces(rest))) {
        apr_size_t signs = strspn(rest, "<>!~");

        advice = habit_advice(pool,
                              signs > 0 ? apr_pstrmemdup(pool, rest, signs)
                                        : xq_option_stem(pool, rest + strspn(rest, "_")),
                              path_of(pool, meant));
    }
    if (!meant || strcmp(meant->name, stem) != 0) {
        advice = advice ? advice : advise_on_option(pool, arm, name);
    }
    XQ_EACH (const xq_port_item, parameter, known == 0 ? port->parameters : NULL) {
        if (apr_cstr_casecmp(parameter->name, stem) == 0) {
            return did_you_mean(pool, apr_pstrcat(pool, ":", parameter->name, NULL));
        }
    }
    /* The same slip may have been made again further on. */
    for (int i = known + 1; !advice && meant && i < xq_count(constraint->path); i++) {
        const xq_arm *further = nearest_arm(pool, meant, xq_at(constraint->path, i));

        meant = further ? further : meant;
    }
    return advice || !meant ? advice : did_you_mean(pool, path_of(pool, meant));
}

static const char *advise_on_operator(apr_pool_t *pool, const xq_port *port,
                                      const xq_port_constraint *constraint)
{
    int known;
    const xq_arm *arm = follow(port->root, constraint->path, &known);
    const char *path = xq_join(pool, constraint->path, ".");
    const char *advice = habit_advice(pool, constraint->operation, path);
    xq_list *names = xq_port_operator_names(pool);
    const char *meant;

    XQ_EACH (const xq_port_filter, filter, arm->item ? arm->item->filters : NULL) {
        xq_push(names, filter->name);
    }
    meant = xq_name_nearest(pool, constraint->operation, names);
    return advice || !meant ? advice : did_you_mean(pool, apr_pstrcat(pool, path, ":", meant, NULL));
}

static const char *advise_on_parameter(apr_pool_t *pool, const xq_port *port, const char *name)
{
    xq_list *names = XQ_LIST(pool, "FORMAT", "DESCRIBE");
    const char *meant;

    XQ_EACH (const xq_port_item, parameter, port->parameters) {
        xq_push(names, parameter->name);
    }
    meant = xq_name_nearest(pool, name, names);
    return meant ? did_you_mean(pool, apr_pstrcat(pool, ":", meant, NULL))
                 : advise_on_option(pool, port->root, name);
}

const char *xq_port_advise(apr_pool_t *pool, const xq_port *port, const xq_port_constraint *constraint,
                           xq_port_slip slip)
{
    switch (slip) {
    case XQ_SLIP_PATH:
        return advise_on_path(pool, port, constraint);
    case XQ_SLIP_OPERATOR:
        return advise_on_operator(pool, port, constraint);
    default:
        return advise_on_parameter(pool, port, constraint->operation);
    }
}

/* Whether `text` starts with the path of one of the port's arms, and then an operator. */
static bool starts_constraint(apr_pool_t *pool, const xq_port *port, const char *text)
{
    apr_size_t length = strcspn(text, " =:<>!");
    const char *after = text + length + strspn(text + length, " ");
    const xq_list *path;
    int known;

    if (!*after || !strchr("=:<>!", *after) || length > LONGEST_TYPED) {
        return false;
    }
    path = xq_split(pool, apr_pstrmemdup(pool, text, length), '.');
    follow(port->root, path, &known);
    /* A trunk's name alone, as in "Work and study: a history", is too common a word. */
    return known > 1
           || (known == 1 && after == text + length && (xq_count(path) > 1 || (after[1] && after[1] != ' ')));
}

const char *xq_port_find_connective(apr_pool_t *pool, const xq_port *port, const char *argument)
{
    static const char *const words[] = {" and ", " or "};

    for (const char *at = strchr(argument, ' '); at && at - argument < LONGEST_TYPED;
         at = strchr(at + 1, ' ')) {
        for (int i = 0; i < XQ_LENGTH(words); i++) {
            if (apr_cstr_casecmpn(at, words[i], strlen(words[i])) == 0
                && starts_constraint(pool, port, at + strlen(words[i]))) {
                return i == 0 ? "write & between constraints"
                              : "repeat a path for either of two values: ARM.FIELD=a&ARM.FIELD=b";
            }
        }
    }
    return NULL;
}
