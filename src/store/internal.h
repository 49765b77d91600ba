/* What the store's files share. Only they see libpq and mod_dbd. */
#ifndef XQ_STORE_INTERNAL_H
#define XQ_STORE_INTERNAL_H

#include "base/limits.h"
#include "store/store.h"

#include <apr_dbd.h>
#include <apr_thread_cond.h>
#include <libpq-fe.h>
#include <mod_dbd.h>

enum {
    XQ_KNOWN_SIZES = 4096
};

/* One of mod_dbd's pools, as this process knows it. */
typedef struct {
    /* mod_dbd would wait for ever on an empty pool, so borrowers are counted in front of it. */
    apr_thread_mutex_t *gate;
    apr_thread_cond_t *returned;
    int borrowers;
    int capacity;
    apr_thread_mutex_t *opening; /* held around ap_dbd_open */

    xq_cache *schemas;           /* holds the one current schema */
    apr_thread_mutex_t *loading; /* so that one thread reads it, and not all */
    apr_uint32_t checked_at;     /* in seconds */
    apr_uint32_t checking;       /* 1 while a request checks on behalf of all */

    apr_uint32_t sizes[XQ_KNOWN_SIZES]; /* see sizes.c */
} xq_database;

/* Of the server. */
enum {
    XQ_OLDEST_MAJOR_VERSION = 13
};

/* PostgreSQL cuts a longer name, which might then be another role's. */
enum {
    XQ_LONGEST_ROLE = 63
};

/* A name under which a connection may keep a statement. */
typedef struct {
    char name[32];
    char *sql; /* what the name will stand for when all that was sent has run; or NULL */
    unsigned hash;
    bool exists; /* the server has confirmed a statement of this name */
    bool confirmed;
    apr_uint64_t last_batch;
    char role[XQ_LONGEST_ROLE + 1];
} xq_prepared;

/* What a connection's settings are outside our transactions. See locals.c. */
typedef struct {
    apr_time_t since;
    int transactions; /* since then */
    bool are_known;   /* and so the rest is filled in */
    bool has_no_user;
    bool has_no_jit;
    bool lacks_check;
    unsigned right;      /* a bit for each unreported setting */
    apr_int64_t timeout; /* in milliseconds */
} xq_defaults;

/* The statements kept on one connection. */
typedef struct {
    int backend; /* a reset keeps the PGconn but loses the statements, and shows only in this process id */
    apr_uint64_t batch;
    xq_defaults defaults;
    xq_prepared slots[XQ_MAX_PREPARED];
} xq_statement_cache;

/* One message of a batch that the server will answer. */
typedef struct {
    enum {
        XQ_MESSAGE_CONTROL,
        XQ_MESSAGE_RECOVERY,
        XQ_MESSAGE_DEFAULTS,
        XQ_MESSAGE_SETTINGS,
        XQ_MESSAGE_SAVEPOINT,
        XQ_MESSAGE_PREPARE,
        XQ_MESSAGE_DEALLOCATE,
        XQ_MESSAGE_REWRITE_CHECK,
        XQ_MESSAGE_COMMAND
    } kind;
    xq_prepared *slot;
} xq_message;

struct xq_session {
    request_rec *r;
    xq_error *error;
    xq_session_options options;
    xq_database *database;
    const xq_schema *schema; /* as last seen */

    ap_dbd_t *borrowed; /* NULL if there is no connection, or it is the request's shared one */
    PGconn *connection;
    xq_statement_cache *statements;
    apr_time_t deadline;  /* 0 until the first batch */
    apr_time_t next_look; /* at whether the client is still there */

    xq_transaction transaction;
    bool introspecting; /* run as the pool's user, whatever the options say */
    bool is_aside;      /* the commands only serve another, and are neither kept prepared nor counted */
    bool role_accepted;
    bool must_reset; /* the connection is lost, or is not as the statement cache believes */
    bool dropped;    /* it has been closed for that, and is opened again if it is needed */
    bool schema_moved;
    bool has_savepoint;
    bool undone;      /* a failure has rolled an XQ_WRITING transaction back */
    bool commit_sent; /* of a write: from then on nothing may be tried again */

    apr_array_header_t *steps; /* of xq_message: the batch in flight, or empty */
    int step;                  /* the one being answered */
    bool step_begun;
    int commands_left;
    apr_time_t batch_start;        /* 0 between batches */
    apr_array_header_t *described; /* of xq_oid: gets the types of a command's columns; or NULL */

    const apr_array_header_t *copied; /* of xq_oid: the types of a running COPY's columns; else NULL */
    bool awaits_header;
    xq_row *spare_rows;
    int widest_row;

    apr_hash_t *probed; /* a type's name and a text, to whether that is a value of it */
    int refusals;       /* of such texts, alone or among others */
    apr_int64_t tallies[XQ_TALLIES];
};

/* session.c */

void xq_log_sql(const xq_session *session, const char *sql);

/* locals.c */

/* Queue what puts a new transaction's settings in force. `is_brief` is true of one that is a brief command.
 */
bool xq_queue_settings(xq_session *session, bool is_brief);

/* Take in the result of an XQ_MESSAGE_DEFAULTS. */
void xq_note_defaults(xq_session *session, const PGresult *result);

/* row.c */

typedef struct {
    const char *bytes; /* NULL for null */
    int length;
} xq_cell;

struct xq_row {
    xq_session *session;
    /* The row owns one of these two. */
    PGresult *result;
    char *message;
    const xq_oid *types; /* of a message's columns */
    xq_row *next_spare;
    int room;  /* for cells */
    int width; /* of a message */
    xq_cell cells[];
};

/* A row whose cells the caller fills in. Its memory is used again once it is freed. */
xq_row *xq_row_new(xq_session *session, int width);

/* The one row of `result`, which it takes over. */
xq_row *xq_row_of_result(xq_session *session, PGresult *result);

/* sizes.c */

typedef enum {
    XQ_SIZE_UNKNOWN,
    XQ_SIZE_SMALL,
    XQ_SIZE_LARGE
} xq_size;

/* What was last noted of a statement. It may have been forgotten, or rarely be another's. */
xq_size xq_size_of(xq_database *database, const char *sql);
void xq_note_size(xq_database *database, const char *sql, xq_size size);

/* copy_sql.c */

/* A statement with no bind parameters. */
typedef struct {
    const char *select;
    const char *setter; /* to run first, with the values as its parameters; NULL if there are none */
} xq_copy;

/* `types` are the xq_type of each of the command's values. NULL if it cannot be copied. */
const xq_copy *xq_copy_of(apr_pool_t *pool, const xq_command *command, const xq_list *types);

/* Whether two plans, as the rows of EXPLAIN, do their work alike. */
bool xq_plans_match(apr_pool_t *pool, const xq_list *one, const xq_list *other);

/* copy.c. After a failure of either of the first two, call xq_session_abandon. */

/* Start to copy a SELECT whose columns have those `types`, between two batches of an XQ_READING transaction.
 */
bool xq_copy_begin(xq_session *session, const char *select, const apr_array_header_t *types);

/* As xq_session_next. */
bool xq_copy_next(xq_session *session, xq_row **row);

/* Drop all until the copy's end, and return true; or return false at `deadline`. */
bool xq_copy_drain(xq_session *session, apr_time_t deadline);

/* settings.c */

/* DBDMin, DBDKeep and DBDMax. */
typedef struct {
    int least;
    int kept;
    int most;
} xq_pool_sizes;

xq_pool_sizes xq_pool_sizes_of(apr_pool_t *pool, const server_rec *server);

/* Whether mod_dbd gives any connection under them. */
static inline bool xq_pool_sizes_work(xq_pool_sizes sizes)
{
    return sizes.least <= sizes.kept && sizes.kept <= sizes.most && sizes.most > 0;
}

/* pool.c */

/* The database of the request's virtual host. */
xq_database *xq_database_of(const server_rec *server);

/* Give the session a connection, unless it has one. Fails with XQ_ERR_UNAVAILABLE. */
bool xq_borrow_connection(xq_session *session);
void xq_return_connection(xq_session *session);

/* Close a connection whose state is unknown, without waiting for the server. Its next user opens it again. */
void xq_drop_connection(xq_session *session);

/* cancel.c */

/* Ask the server to stop the running query. False if it did not take the request in that time. */
bool xq_send_cancel(PGconn *connection, int milliseconds);

/* rewrite.c */

/* End a batch that reads under a transaction's snapshot with a check that the snapshot served. */
bool xq_queue_rewrite_check(xq_session *session, bool is_first_batch);

/* Fail, as a transient error, if the check's result shows that it did not. */
bool xq_judge_rewrite_check(xq_session *session, const PGresult *result);

/* prepared.c */

apr_uint32_t xq_hash_sql(const char *sql, apr_size_t length);

/* The cache that lives in a connection's own pool. */
xq_statement_cache *xq_statement_cache_of(apr_pool_t *pool, PGconn *connection);

/* Empty the cache if the connection has a new backend. */
void xq_statement_cache_check(xq_statement_cache *cache, const PGconn *connection);

/*
 * The slot for `sql`; NULL if it is not to be kept. If `*is_new`, the caller must prepare it.
 * Each `role` ("" for the pool's user) has its own, since PostgreSQL checks the privileges on a schema, and
 * on a function that it inlines, only when it prepares and plans.
 */
xq_prepared *xq_statement_slot(xq_statement_cache *cache, const char *sql, const char *role, bool *is_new);

/* Have statements prepared anew: those that the server has not confirmed, or all. */
void xq_statement_cache_forget(xq_statement_cache *cache, bool all);

/* pipeline.c */

/* Queue one statement. `formats` is libpq's, and may be NULL, as `lengths` may then be. */
bool xq_queue(xq_session *session, int kind, const xq_command *command, const int *lengths,
              const int *formats);

/* Close the batch and send it. */
bool xq_flush_batch(xq_session *session);

/* Read the batch's remaining answers, which hold no rows that anyone wants. */
bool xq_finish_batch(xq_session *session);

/* wait.c */

/* Note that a batch is about to be sent. The first starts the time limit. */
void xq_start_clock(xq_session *session);

/* Note that the batch, if there is one, has ended. */
void xq_stop_clock(xq_session *session);

/* Send and receive what the socket allows, waiting a short while at most. False if the connection is lost. */
bool xq_pump(PGconn *connection, apr_interval_time_t left);

/* Do that once; or fail at the deadline, or when the client leaves. */
bool xq_await_input(xq_session *session);

/*
 * The same, for a long stream. If nothing has come, it lets some gather: a reader that waits on the socket
 * costs the backend a wake-up for each 8 KB that it sends.
 */
bool xq_await_much_input(xq_session *session);

/* Call xq_await_input until libpq has a result. */
bool xq_await_result(xq_session *session);

/* Wait likewise until `deadline`, but record nothing. */
bool xq_await_quietly(PGconn *connection, apr_time_t deadline);

/* failure.c */

/* Record that the session's role cannot be used. `cause`, for the log, may be NULL. Returns false. */
bool xq_refuse_role(xq_session *session, const char *cause);

/* Record what a failed result means or, if `result` is NULL, the connection's own failure. Returns false. */
bool xq_record_failure(xq_session *session, const PGresult *result, bool in_settings);

/* stamp.c */

typedef struct {
    const char *moment;   /* which transactions have ended */
    const char *horizon;  /* all before this one have */
    const char *versions; /* sums up pg_catalog's rows, as seen from the horizon */
    bool is_standby;
} xq_stamp;

/*
 * Take a stamp, which lasts as long as the request and `last` do. `*is_same` is false whenever a fingerprint
 * could have changed since `last`, at some other times too, and if that is NULL.
 */
bool xq_take_stamp(xq_session *session, const xq_stamp *last, xq_stamp *now, bool *is_same);

/* unreadable.c */

/* Text that lists the materialized views with no data, a standby's unlogged tables, and what draws on them.
 */
const char *xq_unreadable_relations(xq_session *session, apr_pool_t *pool);

/* Note those in a schema that is not yet shared. */
void xq_mark_unreadable(const xq_schema *schema, const char *relations);

/* introspect.c */

/* Text that changes whenever the schema does. stamp.c must list each table of pg_catalog that it rests on. */
const char *xq_schema_fingerprint(xq_session *session, apr_pool_t *pool);

/* Read the schema into `pool`. */
const xq_schema *xq_schema_load(xq_session *session, apr_pool_t *pool);

#endif
