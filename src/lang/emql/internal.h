/* What the files of Extended MQL share. README.md follows a query through them. */
#ifndef XQ_LANG_EMQL_INTERNAL_H
#define XQ_LANG_EMQL_INTERNAL_H

#include "base/buffer.h"
#include "base/json.h"
#include "base/list.h"
#include "catalog/extension.h"
#include "lang/emql/emql.h"
#include "lang/mql/mql.h"

/*
 * held.c: results that are held in memory, in pools whose sizes count towards one limit.
 */

/* The `tag` of a held xq_json. One above 1 counts the matches that there were, where one was asked for. */
enum {
    XQ_TAG_TEXT = -1 /* the string is a /type/text, to which `escape` applies */
};

typedef struct xq_emql_arena {
    xq_mql *m;
    apr_pool_t *pool;
    struct xq_emql_arena *first;
    apr_size_t size;
    apr_size_t total; /* in the first: of all that are open */
} xq_emql_arena;

/* The first arena of a query, which is the binder's pool. */
xq_emql_arena *xq_emql_arena_first(xq_mql *m);

/* A further one, to be closed before `outer` is. */
xq_emql_arena *xq_emql_arena_open(const xq_emql_arena *outer);
void xq_emql_arena_close(xq_emql_arena *arena);

/* Count bytes that have been allocated in it. Fails past XQ_MAX_HELD. */
bool xq_emql_arena_charge(xq_emql_arena *arena, apr_size_t size);

/* The same for a new value, less what it shares with others: its items. */
bool xq_emql_arena_charge_value(xq_emql_arena *arena, const xq_json *json);

/* The same for a whole value that is shared, but will be copied or written out for each of its uses. */
bool xq_emql_arena_charge_whole(xq_emql_arena *arena, const xq_json *json);

/* What that charges. */
apr_size_t xq_emql_held_size(const xq_json *json);

/* A deep copy, tags included; or fails, with NULL. */
xq_json *xq_emql_hold(xq_emql_arena *arena, const xq_json *json);

/*
 * Prepare and run plain MQL, and hold its unescaped result; or fail, with NULL. `*read` has its cursors.
 * Too many matches for `{...}` do not fail it, but leave a tag for xq_emql_check_unique.
 */
xq_json *xq_emql_hold_read(xq_emql_arena *arena, const xq_json *query, const xq_mql_options *options,
                           const xq_mql_read **read);

/* Fail if a value at or below `path`, which `json` is at, has such a tag. */
bool xq_emql_check_unique(xq_mql *m, const xq_mql_path *path, const xq_json *json);

/* Fail if a list in `json` is longer than XQueryMaxRows. */
bool xq_emql_check_lengths(xq_mql *m, const xq_json *json);

/* Write a held value, draining the output as it fills. */
bool xq_emql_put_held(xq_output *output, const xq_json *json, bool escape);

/*
 * control.c: control parameters: how a client wants adapters to be called.
 */

typedef struct {
    const char *cache; /* the value of a Cache-Control header, or NULL */
    apr_interval_time_t timeout;
    apr_time_t deadline;       /* 0 for none */
    const char *deadline_text; /* as written */
    const char *url;           /* NULL unless it replaces the adapter's */
    bool async;
    bool debug;
    xq_phase stop_after; /* XQ_PHASES to run the whole query */
} xq_emql_controls;

/* The controls of a call that no client has a say in. */
xq_emql_controls xq_emql_default_controls(void);

/* Read `true`, `false`, 1 or 0 into `*flag`. False for any other value. */
bool xq_emql_read_flag(const xq_json *value, bool *flag);

/* Whether text is all printable ASCII, and so can be put in a header. */
bool xq_emql_is_header_value(const char *text);

/* Override `controls` with the envelope's, or with the `emql:` keys of the right side at `path`. */
bool xq_emql_read_envelope_controls(xq_mql *m, const xq_mql_envelope *envelope, xq_emql_controls *controls);
bool xq_emql_read_own_controls(xq_mql *m, const xq_mql_path *path, const xq_json *side,
                               xq_emql_controls *controls);

/* Fail if `deadline` has passed, unless it is 0. */
bool xq_emql_check_deadline(xq_mql *m, apr_time_t deadline);

/* The object of `{...}` or `[{...}]`; NULL for any other right side. */
const xq_json *xq_emql_object_of(const xq_json *side);

/* A copy with no `emql:` key at any depth. An object that has `emql:query` gives way to its value. */
const xq_json *xq_emql_without_controls(apr_pool_t *pool, const xq_json *json);

/*
 * registry.c: the extension properties that a location has: declared, built in and stored, in that order of
 * precedence. One whose type the location cannot see does not exist there.
 */

const xq_emql_host *xq_emql_host_of(const xq_mql *m);

/*
 * The property written as an id, as `@name` or, in a clause of `type`, as a bare name; NULL if there is none.
 * `type` may be NULL. It may read the stored ones, once for a request, and so also gives NULL if that fails.
 */
const xq_extension *xq_emql_registry_find(xq_mql *m, const xq_mql_type *type, const char *name);

/* Every property, in no order; or fails, with NULL. */
xq_list *xq_emql_registry_all(xq_mql *m);

/* Take these for the stored ones, which the caller has read under a lock. */
void xq_emql_registry_use_stored(xq_mql *m, const xq_list *stored);

/* Fail unless `uri` is a registered `builtin:` or an allowed URL. `id` is the property's. */
bool xq_emql_registry_check_uri(xq_mql *m, const xq_mql_path *path, const char *id, const char *uri);

/*
 * plan.c: what an extended query asks of the driver: its extended clauses, and their occurrences of
 * extensions.
 */

#define XQ_RESULT_COUNT "result-count"

typedef struct xq_emql_clause xq_emql_clause;

/* A key that names an extension property, with its operator keys; or an item of `return`. */
typedef struct {
    const xq_extension *extension;
    const xq_emql_clause *clause;
    const xq_mql_path *path;
    const char *stem;      /* the key less its operator */
    const char *key;       /* in the result */
    const char *name;      /* the property as written */
    const char *shorthand; /* the B of `A:B`, or NULL */
    const char *prefix;    /* `emql_N_NAME`, which no key of the client's starts with */
    bool in_return;
    bool applies;         /* the property is not another type's */
    const xq_json *query; /* NULL if there are only operator keys */
    xq_json *constraints; /* NULL if there are none */
    xq_mql_presence presence;
    xq_emql_controls controls;

    /* What the adapter has returned so far. */
    xq_json *inserted; /* an object: the clauses from `pre`, under their private keys */
    xq_list *asked;    /* the same keys as `pre` wrote them */
    xq_buffer extras;  /* JSON, or empty */
    xq_json *logs;     /* its entry in `debug`; NULL unless it is being debugged */
} xq_emql_occurrence;

typedef enum {
    XQ_PART_PLAIN,
    XQ_PART_OCCURRENCE,
    XQ_PART_CLAUSE,
    XQ_PART_RESULT_COUNT
} xq_emql_part_kind;

/* A key of an extended clause, or an item of its `return`. */
typedef struct {
    xq_emql_part_kind kind;
    const char *key;
    bool in_return;
    const xq_json *side; /* of a plain one */
    xq_emql_occurrence *occurrence;
    const xq_emql_clause *clause;
} xq_emql_part;

/* What `cursor` says. */
typedef struct {
    apr_int64_t pagesize;
    apr_int64_t crawl;
    apr_int64_t at_least;
    bool wants_cursor;
    const char *cursor;
} xq_emql_paging;

struct xq_emql_clause {
    const xq_emql_clause *parent;
    const xq_mql_path *path; /* NULL at the root */
    const xq_mql_type *type;
    const xq_json *json; /* the object that the client wrote */
    bool is_list;
    bool reduces;       /* its `return` puts one object in place of the matches */
    bool reads_again;   /* a clause inside it may have more than one page */
    xq_list *parts;     /* of xq_emql_part, in the order written; `cursor` is none, nor is such a `return` */
    const char *prefix; /* for the keys that the driver adds */
    xq_mql_directives directives;
    xq_emql_paging paging;
    int plain_keys;        /* how many of the first sort keys order the candidates */
    xq_list *checked_keys; /* of xq_mql_sort_key: all those that end at a plain value */
};

typedef struct {
    xq_mql *m;
    const xq_mql_envelope *envelope;
    xq_emql_controls controls;
    const xq_json *api_keys;    /* an object, or NULL */
    const xq_emql_clause *root; /* NULL if the query is plain MQL */
    xq_list *occurrences;       /* in the order of the query's text */
    int calls;                  /* made over HTTP so far */
} xq_emql_plan;

/* Read an envelope's controls and query. What is wrong with the plain parts is left for MQL to find. */
xq_emql_plan *xq_emql_plan_new(xq_mql *m, const xq_mql_envelope *envelope);

/* Whether the survivors are sorted, and not only the candidates. */
static inline bool xq_emql_sorts_survivors(const xq_emql_clause *clause)
{
    return clause->plain_keys < xq_count(clause->directives.sort);
}

/* Whether the occurrence's adapter is called in that phase. */
static inline bool xq_emql_occurrence_runs(const xq_emql_occurrence *occurrence, xq_phase phase)
{
    return occurrence->applies && occurrence->extension->phases[phase];
}

/*
 * ask.c: what the three phases of a query share: `params`, `api_keys`, and the keys of a reply that are not
 * data.
 */

typedef struct {
    xq_emql_occurrence *occurrence;
    const xq_json *input; /* `parent` or `args` */
    void *subject;        /* the caller's own */
    const xq_json *reply; /* an object, once it has been asked */
} xq_emql_question;

/* Add a new xq_emql_question to a list. */
void xq_emql_add_question(xq_list *questions, xq_emql_occurrence *occurrence, const xq_json *input,
                          void *subject);

/* Put a list of them to their adapters, and hold the replies in `arena`. Keeps `:extras` and `:log`. */
bool xq_emql_ask(xq_emql_plan *plan, xq_emql_arena *arena, xq_phase phase, const xq_list *questions);

/*
 * The phases `pre`, `fetch` and `reduce`: what adapters are sent, and what is made of their replies.
 */

/* Call `pre` for every occurrence, and keep the clauses that it returns in `arena`, the query's first. */
bool xq_emql_run_pre(xq_emql_plan *plan, xq_emql_arena *arena);

/* A match of a clause by plain MQL. */
typedef struct {
    const xq_json *json;
    const char *guid;
    const xq_json **results; /* for each of the clause's parts, what the driver has for it; or NULL */
    bool is_dropped;
    struct xq_emql_batch *batch; /* that it is read for */
    apr_int64_t position;        /* among that batch's candidates */
    const char *cursor;          /* that follows it, if one is wanted */
} xq_emql_candidate;

/* Fail unless there is a guid. A match of `clause` has none if a policy hides a row that its identity passes
 * through. */
bool xq_emql_check_guid(xq_mql *m, const xq_emql_clause *clause, const char *guid);

/* Call `fetch` for the clause's own occurrences, and give the xq_candidates their results or drop them. */
bool xq_emql_run_fetch(xq_emql_plan *plan, xq_emql_arena *arena, const xq_emql_clause *clause,
                       const xq_list *candidates);

/* The final matches of a clause, for one parent. */
typedef struct {
    xq_json *matches;  /* an array */
    xq_json *returned; /* the object that replaces them, if the clause `reduces` */
} xq_emql_reduction;

/* Put `result-count` and the reducers' values into each xq_emql_reduction. */
bool xq_emql_run_reduce(xq_emql_plan *plan, xq_emql_arena *arena, const xq_emql_clause *clause,
                        const xq_list *reductions);

/*
 * batch.c: the pages that a clause has read for one parent, and what becomes of their survivors.
 */

/* A candidate that nothing has dropped. */
typedef struct {
    xq_json *json; /* as the client will see it, but for reduced values */
    apr_int64_t position;
    const char *cursor;
} xq_emql_survivor;

typedef struct xq_emql_batch {
    const xq_emql_clause *clause;
    xq_emql_arena *arena; /* that holds the survivors */
    xq_list *survivors;   /* of xq_emql_survivor; once finished, only the final ones */
    apr_int64_t pages;
    apr_int64_t read;      /* candidates */
    bool is_exhausted;     /* no candidate is unread */
    apr_int64_t skip;      /* survivors that earlier requests have returned */
    const char *parent;    /* in a sub-clause, its guid */
    apr_size_t page_bytes; /* and what its first page holds */

    /* Once finished. */
    bool is_cut;           /* survivors are left after the final ones */
    const xq_json *result; /* for the clause's key; NULL if the parent is dropped */
} xq_emql_batch;

xq_emql_batch *xq_emql_batch_new(xq_emql_arena *arena, const xq_emql_clause *clause);

/* Whether no further page is to be read. */
bool xq_emql_batch_is_complete(const xq_emql_batch *batch);

/* Add a candidate, whose results are in `page`, to its batch's survivors. */
bool xq_emql_batch_keep(xq_emql_arena *page, const xq_emql_candidate *candidate);

/* Take `index` anew from a longer read of the same candidates, so that all are numbered alike. */
void xq_emql_batch_reindex(const xq_emql_batch *batch, const xq_list *candidates);

/* Sort, cut and reduce the xq_emql_batches of one clause, which are all in `arena`, and give each its result.
 */
bool xq_emql_batches_finish(xq_emql_plan *plan, xq_emql_arena *arena, const xq_emql_clause *clause,
                            const xq_list *batches);

/*
 * call.c: calling adapters: the wire format, and what each way of failing is reported as.
 */

typedef struct {
    const xq_extension *extension;
    xq_phase phase;
    const xq_emql_controls *controls;
    const xq_emql_clause *clause; /* for a built-in that reads the database; NULL in `help` */
    /* The form's fields, as JSON; NULL for one that the phase lacks. */
    const char *params;
    const char *parent;
    const char *args;
    const char *api_keys;

    /* Once it has been answered. */
    const char *content_type; /* may be NULL */
    const char *reply;
    apr_size_t length;
} xq_emql_call;

/* What xquery_call's `reserved` points to. */
typedef struct {
    xq_mql *m;
    const xq_emql_clause *clause;
} xq_emql_call_site;

/*
 * Make the calls, whose URIs have been checked, with their replies in `pool`. Those over HTTP are in flight
 * together, unless their controls say otherwise. Fails unless each is answered with status 200.
 */
bool xq_emql_make_calls(xq_mql *m, apr_pool_t *pool, const char *transaction_id, const xq_list *calls);

/* Fail with "The adapter of ID", the rest of the sentence, and the `info` that names it. Returns false. */
bool xq_emql_blame_adapter(xq_mql *m, const char *kind, const xq_extension *extension, xq_phase phase,
                           const char *format, ...) __attribute__((format(printf, 5, 6)));

/* The whole characters among the first `most` bytes of a terminated reply, with U+FFFD for what is no text.
 */
const char *xq_emql_reply_excerpt(apr_pool_t *pool, const char *reply, apr_size_t length, apr_size_t most);

/* Where a call goes. */
static inline const char *xq_emql_call_uri(const xq_emql_call *call)
{
    return call->controls->url ? call->controls->url : call->extension->uri;
}

/*
 * chart.c: bar charts in SVG.
 */

typedef struct {
    const char *number; /* a JSON number */
    const char *label;  /* may be NULL */
} xq_emql_bar;

/* Append a self-contained image with one horizontal <rect> for each xq_emql_bar, and no other. */
void xq_emql_put_bar_chart(xq_buffer *out, const char *title, const xq_list *bars);

/*
 * resume.c: the cursors of extended queries. Unless the survivors are sorted, they are MQL's own.
 */

/* Where a request starts. */
typedef struct {
    const char *cursor; /* MQL's; NULL for the first candidate */
    apr_int64_t length; /* of a batch that is to be read again, in candidates; else 0 */
    apr_int64_t skip;   /* that batch's survivors that have been returned */
} xq_emql_resumption;

/* The cursor that a client is given. */
const char *xq_emql_resumption_text(apr_pool_t *pool, const xq_emql_clause *root,
                                    const xq_emql_resumption *from);

/* Read one, or NULL for none. Fails if it was not issued for such a root; MQL checks its own part later. */
bool xq_emql_read_resumption(xq_mql *m, const xq_emql_clause *root, const char *text,
                             xq_emql_resumption *from);

/*
 * crawl.c: reading pages of candidates until each extended clause has the survivors that it needs.
 */

/*
 * The root's result, held in `arena`, once `pre` has run; or fails, with NULL. If `cursor` is not NULL it is
 * set to where the next request starts, or to NULL at the end. Once no page is left that it could read,
 * it gives the connection back, unless a later envelope shares the snapshot.
 */
const xq_json *xq_emql_crawl(xq_emql_plan *plan, xq_emql_arena *arena, const xq_emql_resumption *from,
                             const char **cursor);

/*
 * decimal.c: exact arithmetic on the text of JSON numbers, so that a sum of money or of large keys loses no
 * digit.
 */

/* Below, equal to or above 0, as `left` is to `right`. */
int xq_emql_decimal_compare(const char *left, const char *right);

/*
 * The sum of a list of numbers, with as many decimals as the longest has; and their mean, with up to
 * sixteen more. NULL if a digit lies more than XQ_MAX_DECIMAL_PLACE places from the point.
 */
const char *xq_emql_decimal_sum(apr_pool_t *pool, const xq_list *numbers);
const char *xq_emql_decimal_mean(apr_pool_t *pool, const xq_list *numbers);

/* Likewise the standard deviation of a population of at least one, to sixteen digits. */
const char *xq_emql_decimal_deviation(apr_pool_t *pool, const xq_list *numbers);

/*
 * directives.c: the directives of an extended clause, where they differ from MQL's.
 */

/*
 * Fill in `directives`, `paging` and the kinds of sort key, for a clause that has all its parts. `cursor` is
 * the value of that directive, or NULL. Fails for a count, which only plain clauses may have.
 */
bool xq_emql_read_extended_directives(xq_mql *m, xq_emql_clause *clause, const xq_json *cursor);

/*
 * occurrence.c: finding the occurrences of extension properties among a clause's keys.
 */

/*
 * If `key` names an extension property, add it to its occurrence, which is made a part of the clause if it is
 * new. Returns that occurrence; else NULL, as also on failure. `path` is the key's.
 */
xq_emql_occurrence *xq_emql_add_occurrence(xq_emql_plan *plan, xq_emql_clause *clause,
                                           const xq_mql_path *path, const char *key, const xq_json *side,
                                           bool in_return);

/* Once all its keys have been added, fail unless its adapter may be called. */
bool xq_emql_check_adapter(xq_mql *m, const xq_emql_occurrence *occurrence);

/* `wanted`, with as many underscores added as keep every key of the clause from starting with it. */
const char *xq_emql_private_prefix(apr_pool_t *pool, const xq_json *clause, const char *wanted);

/*
 * order.c: finding values in matches, and putting them in order: what `sort` and the reducers share.
 */

/*
 * What `path`, a list of keys, leads to in `json`. Of a list the first item counts. Where the way ends early,
 * at a null or an empty list, the value is null. NULL if a key is missing.
 */
const xq_json *xq_emql_value_at(const xq_json *json, const xq_list *path);

/* The order false, true, numbers, strings by code point, and last anything else, NULL too. */
int xq_emql_value_compare(const xq_json *left, const xq_json *right);

typedef int xq_emql_order_fn(const void *left, const void *right, const void *context);

/* Sort a list. Items that `compare` finds equal keep their order. */
void xq_emql_sort_stably(apr_pool_t *pool, xq_list *list, xq_emql_order_fn *compare, const void *context);

/*
 * plain.c: the plain MQL queries that an extended one comes to. They keep the client's keys, and add private
 * ones.
 */

/* The query as `"debug": "pre"` shows it. */
const xq_json *xq_emql_plain_shown(apr_pool_t *pool, const xq_emql_clause *root);

/* Fail as MQL would for the query as written, with what `pre` has added so far. Nothing is run. */
bool xq_emql_plain_check(const xq_emql_plan *plan);

/* A list of at most `count` root candidates, each with the first page of each extended sub-clause. */
const xq_json *xq_emql_plain_page(apr_pool_t *pool, const xq_emql_clause *root, apr_int64_t count);

/* A list of the objects `guids`, each with a list of the first `count` candidates of its sub-clause `clause`.
 */
const xq_json *xq_emql_plain_crawl(apr_pool_t *pool, const xq_emql_clause *clause, const xq_list *guids,
                                   apr_int64_t count);

/* The key under which the candidates of those two have their guid. */
const char *xq_emql_plain_guid_key(apr_pool_t *pool, const xq_emql_clause *clause);

#endif
