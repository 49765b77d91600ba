/* What PostgreSQL's errors mean, and how much of each a client may see. */
#include "store/internal.h"

#include "base/log.h"
#include "base/text.h"

#include <apr_strings.h>
#include <http_log.h>
#include <stdlib.h>

APLOG_USE_MODULE(xquery);

typedef struct {
    const char *sqlstate; /* or the start of one; the first match counts */
    xq_error_kind kind;
    bool transient;
    const char *message;
} meaning;

static const char unavailable[] = "Database unavailable";
static const char failed[] = "The database could not run the query";
static const char refused[] = "Got an error from the database driver";
static const meaning lost = {"", XQ_ERR_UNAVAILABLE, true, unavailable};

static const meaning under_policy = {
    "", XQ_ERR_DENIED, false, "Permission denied: $explain=analyze would count rows that row security hides"};

static const char plain_exception[] = "P0001";

static const meaning unwritable = {"", XQ_ERR_DATA, false, refused};

/* These two are transient, so that a search starts again without the relation. */
static const meaning unpopulated = {
    "", XQ_ERR_UNAVAILABLE, true,
    "A materialized view has not been populated: it needs REFRESH MATERIALIZED VIEW"};
static const meaning unlogged = {"", XQ_ERR_UNAVAILABLE, true,
                                 "An unlogged table cannot be read on a standby, or during recovery"};

static const meaning meanings[] = {
    {"22", XQ_ERR_DATA, false, refused},
    {"23503", XQ_ERR_CONFLICT, false, refused},
    {"23505", XQ_ERR_CONFLICT, false, refused},
    {"23P01", XQ_ERR_CONFLICT, false, refused},
    {"23", XQ_ERR_DATA, false, refused},
    {"44", XQ_ERR_DATA, false, refused},
    /* A value for a generated column: one behind a view, or one that the catalog does not know of yet. */
    {"428C9", XQ_ERR_DATA, true, refused},
    {"42501", XQ_ERR_DENIED, false, "Permission denied"},
    {"25006", XQ_ERR_DENIED, false, "Permission denied: the transaction is read-only"},
    {"57014", XQ_ERR_TIMEOUT, false, "The query timed out"},
    {"55P03", XQ_ERR_TIMEOUT, false, "The query timed out"},
    {"08", XQ_ERR_UNAVAILABLE, true, unavailable},
    {"57P", XQ_ERR_UNAVAILABLE, true, unavailable},
    {"25P03", XQ_ERR_UNAVAILABLE, true, unavailable},
    {"40", XQ_ERR_UNAVAILABLE, true, unavailable},
    {"53", XQ_ERR_UNAVAILABLE, false, unavailable},
    {"54", XQ_ERR_LIMIT, false, "The query is too large for the database"},
    /* What a changed schema, or a statement lost from the connection, looks like. */
    {"42", XQ_ERR_INTERNAL, true, failed},
    {"3F000", XQ_ERR_INTERNAL, true, failed},
    {"0A000", XQ_ERR_INTERNAL, true, failed},
    {"26000", XQ_ERR_INTERNAL, true, failed},
    {"XX000", XQ_ERR_INTERNAL, true, failed},
    {"", XQ_ERR_INTERNAL, false, failed}};

static const meaning *meaning_of(const char *sqlstate)
{
    const meaning *found = meanings;

    while (strncmp(sqlstate, found->sqlstate, strlen(found->sqlstate)) != 0) {
        found++;
    }
    return found;
}

/* The bind parameter that could not be read, or 0. Only the context's last line tells, as `... $2 = '...'`.
 */
static int parameter_at_fault(const PGresult *result)
{
    const char *context = PQresultErrorField(result, PG_DIAG_CONTEXT);
    const char *line = context ? strrchr(context, '\n') : NULL;
    const char *mark = context ? strchr(line ? line : context, '$') : NULL;
    char *end;
    long number = mark ? strtol(mark + 1, &end, 10) : 0;

    return number > 0 && number <= XQ_MAX_PARAMETERS && strncmp(end, " = '", 4) == 0 ? (int)number : 0;
}

/* All kinds of denial have one SQLSTATE, and their messages may be in any language. Only this tells them
 * apart. */
static bool is_raised_by(const PGresult *result, const char *function)
{
    return result && xq_text_is(PQresultErrorField(result, PG_DIAG_SOURCE_FUNCTION), function);
}

/* Whether PostgreSQL has no way to write a view, one of its columns, or a foreign table. */
static bool is_unwritable(const PGresult *result, const char *sqlstate)
{
    /* Which of them raises it depends on the version. */
    static const char *const functions[] = {"rewriteTargetView", "RewriteQuery", "error_view_not_updatable",
                                            "CheckValidResultRel", "CheckValidResultRelNew"};
    bool is_listed = false;

    for (int i = 0; i < XQ_LENGTH(functions); i++) {
        is_listed |= is_raised_by(result, functions[i]);
    }
    return is_listed && (xq_text_is(sqlstate, "55000") || xq_text_is(sqlstate, "0A000"));
}

void xq_blame_change(xq_error *error)
{
    if (error->kind == XQ_ERR_INTERNAL && xq_text_is(error->sqlstate, plain_exception)) {
        error->kind = XQ_ERR_DATA;
        error->message = refused;
        error->detail = error->cause;
    }
}

bool xq_refuse_role(xq_session *session, const char *cause)
{
    xq_error *error = session->error;

    if (xq_error_set(error, XQ_ERR_DENIED, "Permission denied: the role is unknown or not allowed")) {
        error->cause = apr_pstrdup(error->pool, cause);
        error->code = XQ_CODE_BAD_ROLE;
    }
    return false;
}

bool xq_record_failure(xq_session *session, const PGresult *result, bool in_settings)
{
    xq_error *error = session->error;
    const char *sqlstate = result ? PQresultErrorField(result, PG_DIAG_SQLSTATE) : NULL;
    const char *primary =
        sqlstate ? PQresultErrorField(result, PG_DIAG_MESSAGE_PRIMARY) : PQerrorMessage(session->connection);
    const meaning *found = sqlstate ? meaning_of(sqlstate) : &lost;

    if (session->options.refuse_policies && is_raised_by(result, "check_enable_rls")) {
        found = &under_policy;
    }
    if (is_unwritable(result, sqlstate)) {
        found = &unwritable;
    }
    if (xq_text_is(sqlstate, "55000") && is_raised_by(result, "ExecOpenScanRelation")) {
        found = &unpopulated;
    }
    if (xq_text_is(sqlstate, "0A000") && is_raised_by(result, "get_relation_info")) {
        found = &unlogged;
    }
    if (in_settings && session->options.role
        && (found->kind == XQ_ERR_DATA || found->kind == XQ_ERR_DENIED)) {
        return xq_refuse_role(session, primary);
    }
    if (sqlstate && session->options.prepare && strcmp(sqlstate, "26000") == 0) {
        ap_log_rerror(APLOG_MARK, APLOG_WARNING, 0, session->r,
                      XQ_LOGNO(0011) "A prepared statement has vanished. Behind a pooler, set "
                                     "XQueryPreparedStatements Off");
        session->options.prepare = false;
        session->must_reset = true;
    }
    session->must_reset |= !sqlstate;
    if (found->kind == XQ_ERR_INTERNAL) {
        xq_statement_cache_forget(session->statements, true);
    }
    if (!xq_error_set(error, found->kind, "%s", found->message)) {
        return false;
    }
    error->sqlstate = apr_pstrdup(error->pool, sqlstate);
    error->cause = apr_pstrndup(error->pool, primary,
                                strcspn(primary, xq_text_is(sqlstate, plain_exception) ? "" : "\n"));
    error->detail = found->message == refused ? apr_pstrdup(error->pool, primary) : NULL;
    if (found->kind == XQ_ERR_DENIED
        && (is_raised_by(result, "aclcheck_error") || is_raised_by(result, "nextval_internal"))) {
        error->privilege = "SELECT";
    }
    error->transient = found->transient && !session->commit_sent;
    error->parameter = sqlstate && !in_settings ? parameter_at_fault(result) : 0;
    return false;
}
