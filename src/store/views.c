/*
 * Finding where views' columns come from, and which views cannot be written.
 *
 * PostgreSQL notes that in the view's stored query, which is also where PQftable gets it. Reading the query
 * takes one statement for all views, and no privilege on what they select from. Its text nests nodes in
 * braces, as `{TARGETENTRY :resno 1 ...}`, and puts a backslash before a brace or space that is data.
 */
#include "store/introspect.h"

#include <stdlib.h>

/* The last column has each xq_write_kind that an INSTEAD OF trigger, or a rule with no condition, takes over.
 */
static const char views_sql[] =
    "SELECT ev_class::text, ev_action::text, (SELECT coalesce(bit_or(kind), 0) FROM ("
    "  SELECT tgtype FROM pg_catalog.pg_trigger WHERE tgrelid = v.ev_class AND tgtype & 64 > 0"
    "  UNION ALL SELECT CASE ev_type WHEN '3' THEN 4 WHEN '4' THEN 8 WHEN '2' THEN 16 END"
    "  FROM pg_catalog.pg_rewrite WHERE ev_class = v.ev_class AND is_instead AND ev_qual::text = '<>'"
    " ) replaced(kind))::text FROM pg_catalog.pg_rewrite v"
    " WHERE ev_type = '1' AND ev_class >= 16384";

/* The depth of the view's own query, and of the entries in its lists. */
enum {
    QUERY_DEPTH = 1,
    ENTRY_DEPTH = 2
};

/* What follows `field` if the text starts with it; else NULL. */
static const char *value_of(const char *text, const char *field)
{
    return strncmp(text, field, strlen(field)) == 0 ? text + strlen(field) : NULL;
}

/* Whether the query has the relation in more than one FROM. Other nodes name it too, but without its kind. */
static bool reads_twice(const xq_loader *l, const char *query, const char *oid)
{
    const char *mention = apr_pstrcat(l->scratch, ":relid ", oid, " ", NULL);
    int count = 0;

    for (const char *at = strstr(query, mention); at; at = strstr(at + 1, mention)) {
        const char *next = at + strlen(mention);

        count += value_of(next, ":relkind ") || value_of(next, ":inh true :relkind ")
                 || value_of(next, ":inh false :relkind ");
    }
    return count > 1;
}

/*
 * Whether a field of a view's query keeps PostgreSQL from passing writes through it. pg_relation_is_updatable
 * would say, but waits for locks on the view and its tables.
 */
static bool bars_writes(const char *field)
{
    static const char *const clauses[] = {" :hasAggs true", " :hasWindowFuncs true", " :hasTargetSRFs true",
                                          " :cteList (",    " :groupClause (",       " :groupingSets (",
                                          " :havingQual {", " :distinctClause (",    " :limitOffset {",
                                          " :limitCount {", " :setOperations {"};
    const char *from = value_of(field, " :jointree {FROMEXPR :fromlist ");

    if (from) {
        const char *index = value_of(from, "({RANGETBLREF :rtindex ");

        return !index || !value_of(index + strspn(index, "0123456789"), "})");
    }
    for (size_t i = 0; i < sizeof clauses / sizeof *clauses; i++) {
        if (value_of(field, clauses[i])) {
            return true;
        }
    }
    return false;
}

static void read_query(const xq_loader *l, xq_relation *view, const char *query, unsigned replaced)
{
    bool is_barred = false;
    xq_attribute *column = NULL;
    const char *table = NULL;
    int depth = 0;

    for (const char *at = query; *at; at++) {
        const char *value;

        if (*at == '\\' && at[1]) {
            at++;
            continue;
        }
        depth += (*at == '{') - (*at == '}');
        is_barred = is_barred || (depth == QUERY_DEPTH && *at == ' ' && bars_writes(at));
        if (depth != ENTRY_DEPTH || *at != ' ') {
            continue;
        }
        if ((value = value_of(at, " :resno "))) {
            column = xq_attribute_numbered(view, strtol(value, NULL, 10));
        }
        else if ((value = value_of(at, " :resorigtbl "))) {
            table = apr_pstrmemdup(l->scratch, value, strspn(value, "0123456789"));
        }
        else if ((value = value_of(at, " :resorigcol ")) && column && table) {
            column->source = xq_attribute_numbered(apr_hash_get(l->relations, table, APR_HASH_KEY_STRING),
                                                   strtol(value, NULL, 10));
            column->source_is_read_twice = column->source && reads_twice(l, query, table);
        }
    }
    view->refused_writes = is_barred ? XQ_ALL_WRITES & ~replaced : 0;
}

bool xq_load_views(const xq_loader *l, xq_session *session)
{
    const xq_list *rows = xq_session_fetch(session, l->scratch, views_sql, NULL);

    XQ_EACH (const xq_list, row, rows) {
        xq_relation *view = apr_hash_get(l->relations, cell(row, 0), APR_HASH_KEY_STRING);

        if (view) {
            read_query(l, view, cell(row, 1), (unsigned)strtoul(cell(row, 2), NULL, 10));
        }
    }
    return rows != NULL;
}
