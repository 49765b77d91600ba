/* What an extended query asks of the driver: its extended clauses, and their occurrences of extensions. */
#ifndef XQ_EMQL_PLAN_H
#define XQ_EMQL_PLAN_H

#include "lang/emql/control.h"
#include "lang/emql/registry.h"

#define XQ_RESULT_COUNT "result-count"

typedef struct xq_clause xq_clause;

/* A key that names an extension property, with its operator keys; or an item of `return`. */
typedef struct {
    const xq_extension *extension;
    const xq_clause *clause;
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
    xq_controls controls;

    /* What the adapter has returned so far. */
    xq_json *inserted; /* an object: the clauses from `pre`, under their private keys */
    xq_list *asked;    /* the same keys as `pre` wrote them */
    xq_buffer extras;  /* JSON, or empty */
    xq_json *logs;     /* its entry in `debug`; NULL unless it is being debugged */
} xq_occurrence;

typedef enum {
    XQ_PART_PLAIN,
    XQ_PART_OCCURRENCE,
    XQ_PART_CLAUSE,
    XQ_PART_RESULT_COUNT
} xq_part_kind;

/* A key of an extended clause, or an item of its `return`. */
typedef struct {
    xq_part_kind kind;
    const char *key;
    bool in_return;
    const xq_json *side; /* of a plain one */
    xq_occurrence *occurrence;
    const xq_clause *clause;
} xq_part;

/* What `cursor` says. */
typedef struct {
    apr_int64_t pagesize;
    apr_int64_t crawl;
    apr_int64_t at_least;
    bool wants_cursor;
    const char *cursor;
} xq_paging;

struct xq_clause {
    const xq_clause *parent;
    const xq_mql_path *path; /* NULL at the root */
    const xq_mql_type *type;
    const xq_json *json; /* the object that the client wrote */
    bool is_list;
    bool reduces;       /* its `return` puts one object in place of the matches */
    bool reads_again;   /* a clause inside it may have more than one page */
    xq_list *parts;     /* of xq_part, in the order written; `cursor` is none, nor is such a `return` */
    const char *prefix; /* for the keys that the driver adds */
    xq_mql_directives directives;
    xq_paging paging;
    int plain_keys;        /* how many of the first sort keys order the candidates */
    xq_list *checked_keys; /* of xq_mql_sort_key: all those that end at a plain value */
};

typedef struct {
    xq_mql *m;
    const xq_mql_envelope *envelope;
    xq_controls controls;
    const xq_json *api_keys; /* an object, or NULL */
    const xq_clause *root;   /* NULL if the query is plain MQL */
    xq_list *occurrences;    /* in the order of the query's text */
    int calls;               /* made over HTTP so far */
} xq_emql_plan;

/* Read an envelope's controls and query. What is wrong with the plain parts is left for MQL to find. */
xq_emql_plan *xq_emql_plan_new(xq_mql *m, const xq_mql_envelope *envelope);

/* Whether the survivors are sorted, and not only the candidates. */
static inline bool xq_sorts_survivors(const xq_clause *clause)
{
    return clause->plain_keys < xq_count(clause->directives.sort);
}

/* Whether the occurrence's adapter is called in that phase. */
static inline bool xq_occurrence_runs(const xq_occurrence *occurrence, xq_phase phase)
{
    return occurrence->applies && occurrence->extension->phases[phase];
}

#endif
