/* A host's <Location> sections as they are written. */
#include "http/admin/admin.h"

#include "http/location.h"

#include <apr_cstr.h>
#include <apr_strings.h>

static void add_sections(xq_list *sections, const xq_list *vectors, const ap_directive_t *first)
{
    for (const ap_directive_t *node = first; node && xq_count(sections) < xq_count(vectors);
         node = node->next) {
        if (apr_cstr_casecmpn(node->directive, "<Location", strlen("<Location")) == 0) {
            const ap_conf_vector_t *vector = xq_at(vectors, xq_count(sections));

            xq_push(sections, apr_pmemdup(sections->pool, &(xq_section){vector, node, xq_core_of(vector)->d},
                                          sizeof(xq_section)));
        }
    }
}

/* httpd keeps the main server's sections and then the host's own, each in the order in which they are
 * written. */
const xq_list *xq_written_sections(apr_pool_t *pool, const server_rec *server)
{
    xq_list *sections = xq_list_new(pool);

    add_sections(sections, xq_sections_of(server), ap_conftree);
    add_sections(sections, xq_sections_of(server), xq_directives_of_host(server));
    return sections;
}

bool xq_section_applies(const xq_section *other, const xq_section *section)
{
    return strcmp(other->path, section->path) == 0
           || xq_location_covers(other->vector, section->path + (*section->path == '^')) >= 0;
}

/* The last directive among `first` and its siblings whose name, less any `<`, starts with `start`; or NULL.
 */
static const ap_directive_t *last_like(const ap_directive_t *first, const char *start)
{
    const ap_directive_t *found = NULL;

    for (const ap_directive_t *node = first; node; node = node->next) {
        if (apr_cstr_casecmpn(node->directive + (*node->directive == '<'), start, strlen(start)) == 0) {
            found = node;
        }
    }
    return found;
}

const char *xq_written_argument(apr_pool_t *pool, const ap_directive_t *first, const char *name)
{
    const ap_directive_t *node = last_like(first, name);
    const char *arguments = node ? node->args : NULL;

    return arguments ? ap_getword_conf(pool, &arguments) : NULL;
}

/* The XQuerySetting of `section` to whose name `later` gives another expression, or NULL. */
static const ap_directive_t *setting_undone_by(apr_pool_t *pool, const xq_section *section,
                                               const xq_section *later)
{
    for (const ap_directive_t *own = section->node->first_child; own; own = own->next) {
        for (const ap_directive_t *other = later->node->first_child; other; other = other->next) {
            const char *ours = own->args;
            const char *theirs = other->args;

            if (apr_cstr_casecmp(own->directive, "XQuerySetting") == 0
                && apr_cstr_casecmp(other->directive, own->directive) == 0
                && apr_cstr_casecmp(ap_getword_conf(pool, &ours), ap_getword_conf(pool, &theirs)) == 0
                && strcmp(ours, theirs) != 0) {
                return own;
            }
        }
    }
    return NULL;
}

/* The directive of `section` that `later` replaces with something else, or NULL. */
static const ap_directive_t *undone_by(apr_pool_t *pool, const xq_section *section, const xq_section *later)
{
    /* These replace what they inherit. The others add to it. */
    static const char *const names[] = {"SetHandler",    "Require",       "XQueryPort",
                                        "XQueryRole",    "XQueryWrites",  "XQueryExplain",
                                        "XQueryTimeout", "XQueryMaxRows", "XQueryJSONP"};
    const char *merging = xq_written_argument(pool, later->node->first_child, "AuthMerging");

    for (int i = 0; i < XQ_LENGTH(names); i++) {
        const ap_directive_t *own = last_like(section->node->first_child, names[i]);
        const ap_directive_t *other = last_like(later->node->first_child, names[i]);
        bool is_merged = strcmp(names[i], "Require") == 0 && merging && apr_cstr_casecmp(merging, "Off") != 0;

        /* Even the same handler, set further up, takes the path for a name below its own location. */
        if (own && other && !is_merged
            && (i == 0 || own->first_child || strcmp(own->args, other->args) != 0)) {
            return own;
        }
    }
    return setting_undone_by(pool, section, later);
}

const char *xq_find_shadow(apr_pool_t *pool, const xq_list *sections, int index)
{
    const xq_section *section = xq_at(sections, index);

    for (int i = index + 1; i < xq_count(sections); i++) {
        const xq_section *later = xq_at(sections, i);
        const ap_directive_t *undone =
            xq_section_applies(later, section) && !xq_section_applies(section, later)
                ? undone_by(pool, section, later)
                : NULL;

        if (undone) {
            return apr_psprintf(pool,
                                "The later section for %s (%s:%d) shadows its %s: put the wider one first",
                                later->path, later->node->filename, later->node->line_num,
                                undone->directive + (*undone->directive == '<'));
        }
    }
    return NULL;
}
