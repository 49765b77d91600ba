/* Reading the functions and procedures from pg_catalog. */
#include "store/introspect.h"

#include "base/buffer.h"
#include "catalog/routine.h"

enum {
    ROUTINE_OID,
    ROUTINE_SCHEMA,
    ROUTINE_NAME,
    ROUTINE_SIGNATURE,
    ROUTINE_COMMENT,
    ROUTINE_RANK,
    ROUTINE_IS_PROCEDURE,
    ROUTINE_IS_VOLATILE,
    ROUTINE_RETURNS_SET,
    ROUTINE_DEFAULTS,
    ARGUMENT_MODE, /* as in proargmodes; or `r` for the result, which comes last */
    ARGUMENT_NAME,
    ARGUMENT_TYPE,
    ARGUMENT_TYPE_SQL,
    ARGUMENT_RELATION, /* whose row it is */
    ARGUMENT_IS_PSEUDO,
    ARGUMENT_HOLDS_ROW /* it is a table's row, or has one inside it */
};

static const char routines_sql[] =
    "WITH RECURSIVE routines AS (SELECT p.*, nspname FROM pg_catalog.pg_proc p"
    "  JOIN pg_catalog.pg_namespace n ON n.oid = pronamespace WHERE p.oid >= 16384 AND prokind IN ('f', 'p')"
    "  AND nspname !~ '^pg_' AND nspname NOT IN ('information_schema', 'xquery')),"
    " arguments(routine, place, mode, name, type) AS ("
    "  SELECT oid, place, coalesce(mode::text, 'i'), name, type FROM routines,"
    "   unnest(coalesce(proallargtypes, proargtypes::oid[]), proargmodes, proargnames)"
    "   WITH ORDINALITY a(type, mode, name, place)"
    "  UNION ALL SELECT oid, NULL, 'r', NULL, prorettype FROM routines),"
    " parts(whole, part) AS (SELECT type, type FROM arguments"
    "  UNION SELECT whole, unnest(ARRAY[typelem, typbasetype]"
    "   || ARRAY(SELECT atttypid FROM pg_catalog.pg_attribute WHERE attrelid = typrelid AND attnum > 0)"
    "   || ARRAY(SELECT rngsubtype FROM pg_catalog.pg_range WHERE rngtypid = t.oid))"
    "  FROM parts JOIN pg_catalog.pg_type t ON t.oid = part),"
    " row_types AS (SELECT reltype, oid FROM pg_catalog.pg_class WHERE relkind <> 'c' AND reltype <> 0)"
    " SELECT r.oid::text, r.nspname::text, proname::text, r.oid::regprocedure::text, description,"
    " array_position(current_schemas(false), r.nspname)::text, (prokind = 'p')::text,"
    " (provolatile = 'v')::text, proretset::text, pronargdefaults::text, mode, nullif(name, ''), type::text,"
    " format('%s.%I', typnamespace::regnamespace, typname), row_types.oid::text, (typtype = 'p')::text,"
    " (type IN (SELECT whole FROM parts JOIN row_types ON reltype = part))::text"
    " FROM routines r JOIN arguments ON routine = r.oid JOIN pg_catalog.pg_type t ON t.oid = type"
    " LEFT JOIN row_types ON reltype = type"
    " LEFT JOIN pg_catalog.pg_description d ON objoid = r.oid AND classoid = 'pg_catalog.pg_proc'::regclass"
    " ORDER BY r.nspname, proname, r.oid, place";

enum {
    OID_VOID = 2278
};

static xq_stored_routine *add_routine(const xq_loader *l, const xq_list *row)
{
    xq_stored_routine *routine = XQ_NEW(l->pool, xq_stored_routine);

    routine->schema = apr_pstrdup(l->pool, cell(row, ROUTINE_SCHEMA));
    routine->name = apr_pstrdup(l->pool, cell(row, ROUTINE_NAME));
    routine->signature = apr_pstrdup(l->pool, cell(row, ROUTINE_SIGNATURE));
    routine->comment = apr_pstrdup(l->pool, cell(row, ROUTINE_COMMENT));
    routine->path_rank = cell(row, ROUTINE_RANK) ? (int)apr_atoi64(cell(row, ROUTINE_RANK)) : 0;
    routine->is_procedure = is_true(row, ROUTINE_IS_PROCEDURE);
    routine->is_volatile = is_true(row, ROUTINE_IS_VOLATILE);
    routine->returns_set = is_true(row, ROUTINE_RETURNS_SET);
    routine->arguments = xq_list_new(l->pool);
    xq_push(l->schema->routines, routine);
    return routine;
}

static int count_of(const xq_stored_routine *routine, bool inputs)
{
    int count = 0;

    XQ_EACH (const xq_argument, argument, routine->arguments) {
        count += inputs ? argument->is_input : argument->is_output;
    }
    return count;
}

/* A row inside a value would be served whole, with its hidden columns. */
static xq_argument *make_argument(xq_loader *l, xq_stored_routine *routine, const xq_list *row)
{
    xq_argument *argument = XQ_NEW(l->pool, xq_argument);
    xq_attribute typed = {0};

    if (is_true(row, ARGUMENT_IS_PSEUDO)) {
        routine->flaw = "it has a pseudo-type";
    }
    else if (is_true(row, ARGUMENT_HOLDS_ROW) && !routine->flaw) {
        routine->flaw = "it has a table's row as a parameter, or as part of its result";
    }
    xq_type_attribute(l, &typed, cell(row, ARGUMENT_TYPE));
    argument->type = typed.type;
    if (typed.type->oid != oid_of(cell(row, ARGUMENT_TYPE))) {
        argument->declared = apr_pstrdup(l->pool, cell(row, ARGUMENT_TYPE_SQL));
    }
    return argument;
}

static void add_argument(xq_loader *l, xq_stored_routine *routine, const xq_list *row)
{
    xq_argument *argument = make_argument(l, routine, row);
    char mode = *cell(row, ARGUMENT_MODE);
    const char *name = cell(row, ARGUMENT_NAME);
    xq_buffer quoted = xq_buffer_make(l->pool);

    argument->is_input = strchr("ibv", mode) != NULL;
    argument->is_output = strchr("obt", mode) != NULL;
    argument->is_variadic = mode == 'v';
    xq_push(routine->arguments, argument);
    if (name) {
        xq_put_quoted(&quoted, name, strlen(name), '"');
        argument->name = apr_pstrdup(l->pool, name);
        argument->sql = xq_buffer_text(&quoted);
    }
    else {
        argument->name = apr_psprintf(l->pool, argument->is_input ? "p%d" : "column%d",
                                      count_of(routine, argument->is_input));
    }
}

/* The defaults are those of the last inputs. */
static void mark_defaults(const xq_stored_routine *routine, apr_int64_t count)
{
    for (int i = xq_count(routine->arguments) - 1; i >= 0 && count > 0; i--) {
        xq_argument *argument = xq_at(routine->arguments, i);

        argument->has_default = argument->is_input;
        count -= argument->is_input;
    }
}

static void add_result(xq_loader *l, xq_stored_routine *routine, const xq_list *row)
{
    const char *relation = cell(row, ARGUMENT_RELATION);

    mark_defaults(routine, apr_atoi64(cell(row, ROUTINE_DEFAULTS)));
    if (relation) {
        routine->relation = apr_hash_get(l->relations, relation, APR_HASH_KEY_STRING);
        routine->flaw = routine->relation ? routine->flaw : "it returns rows of a table that is not exposed";
    }
    else if (count_of(routine, false) == 0 && oid_of(cell(row, ARGUMENT_TYPE)) != OID_VOID) {
        xq_argument *value = make_argument(l, routine, row);

        value->name = "value";
        routine->value = value;
    }
}

/* Whether an argument only names the result of a function that returns a table's rows. */
static bool is_row_result(const xq_list *rows, int at)
{
    const xq_list *argument = xq_at(rows, at);

    if (!cell(argument, ARGUMENT_RELATION) || !strchr("ot", *cell(argument, ARGUMENT_MODE))) {
        return false;
    }
    while (*cell(xq_at(rows, at), ARGUMENT_MODE) != 'r') {
        at++;
    }
    return cell(xq_at(rows, at), ARGUMENT_RELATION) != NULL;
}

bool xq_load_routines(xq_loader *l, xq_session *session)
{
    const xq_list *rows = xq_session_fetch(session, l->scratch, routines_sql, NULL);
    xq_stored_routine *routine = NULL;

    l->schema->routines = xq_list_new(l->pool);
    XQ_EACH (const xq_list, row, rows) {
        routine = routine ? routine : add_routine(l, row);
        if (*cell(row, ARGUMENT_MODE) == 'r') {
            add_result(l, routine, row);
            routine = NULL;
        }
        else if (!is_row_result(rows, row_index)) {
            add_argument(l, routine, row);
        }
    }
    return rows != NULL;
}
