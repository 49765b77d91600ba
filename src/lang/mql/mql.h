/*
 * MQL, for the handlers and for Extended MQL.
 *
 * A request holds envelopes. Each envelope's query is lowered to the query object and run, with its keys
 * resolved against the types and properties of the catalog. docs/mql.md describes the language.
 */
#ifndef XQ_LANG_MQL_MQL_H
#define XQ_LANG_MQL_MQL_H

#include "base/json.h"
#include "engine/engine.h"
#include "query/bind.h"
#include "render/format.h"

/* The language that all text counts as. */
#define XQ_MQL_ENGLISH "/lang/en"

/* The arguments of XQueryDomain (ALIAS, SCHEMA) or XQueryName (TABLE, COLUMN). */
typedef struct {
    const char *name;
    const char *value;
} xq_mql_naming;

/* The column that names a table's rows, or NULL. `names` are the xq_mql_naming of XQueryName. */
const xq_column *xq_mql_name_column(const xq_list *names, const xq_table *table);

/* An extension property, as the schema shows it. */
typedef struct {
    const char *id; /* `/public/employee/age`, `/type/object/x` or `/freebase/emql/x` */
    const char *uri;
    bool pre;
    bool fetch;
    bool reduce;
    bool help;
    const xq_list *api_key_names; /* of strings */
} xq_mql_extension;

/* A key of the query, by the keys that lead to it. NULL is the root as a whole. */
typedef struct xq_mql_path {
    const struct xq_mql_path *parent;
    const char *key;
} xq_mql_path;

/* What an MQL message says beyond the xq_error. All zero for a failure of the core. */
typedef struct {
    const char *kind; /* what follows `/api/status/error/` */
    const xq_mql_path *path;
    xq_json *info; /* an object, which the caller of xq_mql_fail may add to */
    int status;    /* if not 0, the whole request fails, with this HTTP status */
} xq_mql_fault;

typedef struct xq_mql {
    xq_binder *binder; /* its pool is the one to allocate from; it may last for only one envelope */
    xq_engine *engine;
    xq_error *error;        /* the binder's and the engine's */
    const xq_list *domains; /* of xq_mql_naming; of two for one name the later counts */
    const xq_list *names;
    /*
     * Gives every extension property, as a list of xq_mql_extension; or fails, with NULL. It is called only
     * for a query that reads properties of the schema or has an id that might name an extension, perhaps
     * several times, and never while a statement is running. If it is NULL there are none.
     */
    const xq_list *(*extensions)(struct xq_mql *m);
    void *context; /* for the layer above */
    xq_mql_fault fault;
} xq_mql;

#define XQ_MQL_INPUT "input/invalid" /* fails the whole request, with 400 */
#define XQ_MQL_ENVELOPE "envelope/parse"
/* The messages of the next three have `path`, and `query` with `error_inside`. */
#define XQ_MQL_PARSE "mql/parse"
#define XQ_MQL_TYPE "mql/type"
#define XQ_MQL_RESULT "mql/result"
#define XQ_MQL_CURSOR "mql/cursor_invalid"
#define XQ_MQL_TIMEOUT "mql/timeout"
#define XQ_MQL_ACCESS "mql/access"

const xq_mql_path *xq_mql_path_to(apr_pool_t *pool, const xq_mql_path *parent, const char *key);

/*
 * Record a failure of one of the kinds above, or of any other, at `path`, which is copied. Returns false, and
 * does nothing, if one is recorded. The response follows the path through the query as the client sent it, so
 * a layer that rewrites queries should keep their keys.
 */
bool xq_mql_error(xq_mql *m, const char *kind, const xq_mql_path *path, const char *format, ...)
    __attribute__((format(printf, 4, 5)));

/* The same as an expression, to return from a function whose result is a pointer or a bool. */
#define xq_mql_fail(...) (xq_mql_error(__VA_ARGS__), NULL)

/* Fail with "Unique query may have at most one result". Returns false. */
bool xq_mql_fail_unique(xq_mql *m, const xq_mql_path *path, apr_int64_t count);

/* Forget the failure, so that another can be recorded. */
void xq_mql_clear(xq_mql *m);

/*
 * key.c: the syntax of a clause: its keys, their right sides, and its directives.
 */

typedef enum {
    XQ_MQL_NO_OPERATOR,
    XQ_MQL_NE,
    XQ_MQL_LT,
    XQ_MQL_LE,
    XQ_MQL_GT,
    XQ_MQL_GE,
    XQ_MQL_ONE_OF,
    XQ_MQL_MATCHES
} xq_mql_operator;

/* [!] [prefix:] property [operator] */
typedef struct {
    const char *stem;     /* the key less its operator */
    const char *prefix;   /* or NULL */
    const char *property; /* bare, qualified, or `@name`; a column's members may follow, each after a dot */
    bool reversed;
    xq_mql_operator comparison;
} xq_mql_key;

/* Whether `text` is a property key; a directive and `*` are not. Records no error. */
bool xq_mql_parse_key(apr_pool_t *pool, const char *text, xq_mql_key *key);

/* As it is written: "", "!=", "<" and so on. */
const char *xq_mql_operator_text(xq_mql_operator comparison);

/* Whether `text` is `limit`, `sort` or another directive, those for writing included. */
bool xq_mql_is_directive(const char *text);

typedef enum {
    XQ_MQL_BLANK,   /* null or [] */
    XQ_MQL_EXPAND,  /* {} or [{}] */
    XQ_MQL_LITERAL, /* never in a list */
    XQ_MQL_CLAUSE   /* {...} or [{...}] */
} xq_mql_form;

/* A right side, or the root. */
typedef struct {
    xq_mql_form form;
    bool is_list;
    const xq_json *json; /* the literal or the object, out of its list */
} xq_mql_side;

/* Fails for a list of raw values or of several elements. */
bool xq_mql_parse_side(xq_mql *m, const xq_mql_path *path, const xq_json *json, xq_mql_side *side);

/* Fails unless the query is a clause. */
bool xq_mql_parse_root(xq_mql *m, const xq_json *query, xq_mql_side *side);

typedef enum {
    XQ_MQL_REQUIRED,
    XQ_MQL_OPTIONAL,
    XQ_MQL_FORBIDDEN
} xq_mql_presence;

typedef struct {
    const char *path; /* keys, with dots between */
    bool descending;
} xq_mql_sort_key;

enum {
    XQ_MQL_DEFAULT_LIMIT = 100
};

typedef struct {
    apr_int64_t limit; /* well below the largest integer, so that it can be added to */
    xq_mql_presence presence;
    bool returns_count;
    xq_list *sort; /* of xq_mql_sort_key, or NULL */
} xq_mql_directives;

/* Read `limit`, `optional`, `return` and `sort` of the clause at `path`, and nothing else of it. */
bool xq_mql_parse_directives(xq_mql *m, const xq_mql_path *path, const xq_json *clause,
                             xq_mql_directives *directives);

/*
 * model.c: the catalog as MQL's types and properties.
 */

typedef enum {
    XQ_MQL_ROWS,    /* a table's */
    XQ_MQL_OBJECTS, /* `/type/object`: a clause with no type */
    XQ_MQL_VALUES,  /* `/type/int` and the like, which have no objects */
    XQ_MQL_DOMAINS, /* the rest are the schema's */
    XQ_MQL_TYPES,
    XQ_MQL_PROPERTIES,
    XQ_MQL_EXTENSIONS,
    XQ_MQL_API_KEYS /* no type of the language: where `api_key_names` come from */
} xq_mql_family;

/* Compare two by `id`, not by address. */
typedef struct {
    const char *id; /* with the schema's own name */
    xq_mql_family family;
    const xq_table *table; /* for XQ_MQL_ROWS */
    const xq_column *name; /* its name column, or NULL */
} xq_mql_type;

/* An id, type or qualified property with a domain's alias replaced by its schema's name. */
const char *xq_mql_canonical(const xq_mql *m, const char *id);

/* Whether a table is a type, for which it needs a name. */
bool xq_mql_is_type(const xq_table *table);

/* Whether it is also one that `*` and a query with no type reach: as in version 0.1, or by XQueryKey. */
bool xq_mql_is_usual_type(const xq_table *table);

/* A name as part of an id: its label or, without one, its exact spelling. NULL if no key could hold that. */
const char *xq_mql_word(const xq_name *name);

/* The type of a table; NULL if it is none. */
const xq_mql_type *xq_mql_table_type(const xq_mql *m, const xq_table *table);

/* The types of all tables, in the order of their ids. */
xq_list *xq_mql_table_types(const xq_mql *m);

/* The type with that id, in any spelling; or NULL. Records no error. */
const xq_mql_type *xq_mql_find_type(const xq_mql *m, const char *id);

/* The same, but fails with "Unable to load schema for". */
const xq_mql_type *xq_mql_bind_type(xq_mql *m, const xq_mql_path *path, const char *id);

/*
 * The type of the clause at `path`, to which no link leads: by its `type`, `id` or `guid` literal or its
 * first qualified property, else `/type/object`. Keys that it does not understand are passed over. Fails for
 * a `type` that does not exist.
 */
const xq_mql_type *xq_mql_clause_type(xq_mql *m, const xq_mql_path *path, const xq_json *clause);

typedef enum {
    XQ_MQL_ID,
    XQ_MQL_GUID,
    XQ_MQL_NAME,
    XQ_MQL_TYPE_LINK,
    XQ_MQL_COLUMN,
    XQ_MQL_LINK,
    XQ_MQL_SCHEMA, /* a property of a schema object */
    XQ_MQL_VALUE,  /* these two are keys of a value clause, and no xq_mql_find_property gives them */
    XQ_MQL_LANG
} xq_mql_property_kind;

typedef struct {
    xq_mql_property_kind kind;
    const xq_mql_type *origin; /* the type that it starts from, `!` considered */
    const xq_mql_type *target; /* the type of a clause on it; NULL if it gives values */
    bool unique;
    const xq_column *column;
    const char *members; /* the path that goes on into the column, or NULL */
    const xq_link *link; /* in the direction in which it is followed */
    const struct xq_mql_schema_property *schema;
    bool reversed;
    bool is_extra; /* a link by a name that version 0.1 lacked: `*` passes it over, and an extension wins over
                      it */
    const xq_link
        *onward; /* such a link that has the name of its column, which is what the name means alone */
} xq_mql_property;

/* Make a property that is both a column and a link the link, if `side` is a clause that no value could match.
 */
void xq_mql_settle_property(const xq_mql *m, xq_mql_property *property, const xq_json *side);

/* Whether `key` is a property, in a clause of `type`; fills in `property`, and records no error. */
bool xq_mql_find_property(const xq_mql *m, const xq_mql_type *type, const xq_mql_key *key,
                          xq_mql_property *property);

/* The same, but fails with the reason why it is none. `path` is the key's. */
bool xq_mql_bind_property(xq_mql *m, const xq_mql_path *path, const xq_mql_type *type, const xq_mql_key *key,
                          xq_mql_property *property);

/* Whether a bare name, where it is no property, spells a feature that only Freebase's graph had. */
bool xq_mql_is_of_graphs(const char *name);

/* Fail with "Type T does not have property P". Returns false. */
bool xq_mql_fail_property(xq_mql *m, const xq_mql_path *path, const char *type, const char *property);

/* The names of a type's own properties: a table's columns, and then its links by their listed names.
 * Without `with_extra`, only those that `*` gives. */
xq_list *xq_mql_property_names(const xq_mql *m, const xq_mql_type *type, bool with_extra);

/* Append the guid of an id, and find the id of a guid: NULL if no id gives it. */
void xq_mql_put_guid(xq_buffer *out, const char *id, apr_size_t length);
const char *xq_mql_guid_id(apr_pool_t *pool, const char *guid);

/* Whether a byte is, or is part of, a word character of `~=`. */
static inline bool xq_mql_is_word_byte(char c)
{
    return (c & 0x80) || (c >= '0' && c <= '9') || ((c | 0x20) >= 'a' && (c | 0x20) <= 'z');
}

/*
 * read.c: running one plain MQL query.
 */

/* `2010-04-15T20:13:04.5Z`, with no Z for a timestamp without a zone. */
extern const xq_style xq_mql_style;

typedef struct {
    bool escape;        /* text is HTML-escaped */
    bool soft;          /* the first match is taken where there would be a uniqueness error */
    bool paged;         /* a cursor is wanted */
    const char *cursor; /* if `paged`, where to start; NULL for the first page */
    bool every_cursor;  /* if `paged`, also keep the cursor that follows each match */
    /* If set, several matches for `{...}` are no error: the sink gets the first, and then this their number.
     */
    void (*on_several)(void *context, apr_int64_t count);
    void *context;
    apr_time_t deadline;     /* as in xq_query */
    const xq_format *format; /* that an envelope asks for; NULL is JSON */
} xq_mql_options;

/* A query that is ready to run, once. */
typedef struct {
    xq_query query;
    bool may_refuse; /* the rows can fail it by being several where one is asked for */
    /* Once it has run, if paged. A cursor serves any query with the same root type and `sort`. */
    const char *cursor; /* of the next page; NULL if no match remains */
    xq_list *cursors;   /* with `every_cursor`: for each root match given, the cursor that starts after it */
    /* The rest is private. */
    struct xq_mql_lowering *lowering;
} xq_mql_read;

/* Check a query and lower it, in the binder's pool. Nothing is sent to the database, but for `extensions`. */
xq_mql_read *xq_mql_prepare(xq_mql *m, const xq_json *query, const xq_mql_options *options);

/*
 * Run it, as at most one statement, and give `result` to the sink. An object is an XQ_FIELD_RECORD, and an
 * array an XQ_FIELD_LIST or an XQ_FIELD_TUPLE. No value is an XQ_VALUE_JSON.
 */
bool xq_mql_run(xq_mql *m, xq_mql_read *read, xq_sink *sink);

/* Whether a value or constant field, as the sink sees it, gives the text to which `escape` applies. */
bool xq_mql_gives_text(const xq_field *field);

/* Append text with `&`, `<` and `>` as entities, which is what `escape` does. */
void xq_mql_put_escaped(xq_buffer *out, const char *text, apr_size_t length);

/*
 * envelope.c: a request to an MQL service: its parameters, and its envelopes.
 */

typedef struct {
    xq_list *parameters; /* of xq_form_field: the query string's, then the body's */
    const char *body;    /* a JSON body, or NULL */
    apr_size_t body_length;
    const char *transaction_id;
    const char *callback; /* once it is known to be valid */
    /* xq_mql_read_envelopes sets one of these. */
    const xq_json *envelope;
    const xq_json *envelopes; /* of `queries`: an object, whose values are not checked yet */
} xq_mql_request;

/* Add the parameters of a query string or form, which may be NULL. Fails if there are too many. */
bool xq_mql_add_parameters(xq_mql *m, xq_mql_request *request, const char *text);

/* Set `callback` from the parameters. Fails if it is no plain name. */
bool xq_mql_read_callback(xq_mql *m, xq_mql_request *request);

/* Parse `query`, `queries` or the body. */
bool xq_mql_read_envelopes(xq_mql *m, xq_mql_request *request);

typedef struct {
    const xq_mql_request *request;
    const xq_json *json;
    const xq_json *query;
    xq_mql_options options;
} xq_mql_envelope;

/* Check one envelope, and read the keys that plain MQL knows. */
bool xq_mql_open_envelope(xq_mql *m, const xq_mql_request *request, const xq_json *json,
                          xq_mql_envelope *envelope);

/* The envelope's value for `key`, else the parameter's, as JSON or failing that a string; else NULL. */
const xq_json *xq_mql_setting(const xq_mql *m, const xq_mql_envelope *envelope, const char *key);

/*
 * response.c: the response to an MQL request: results and messages in their envelopes.
 */

/* The answer to one envelope. */
typedef struct {
    xq_output output; /* for the JSON of `result`. Hold it before writing if a failure may yet come */
    xq_json *extras;  /* an object, empty at first: further keys of the response, such as `cursor` */
} xq_mql_reply;

/* Answers one envelope; or fails, and what it has written is dropped if it has not left yet. */
typedef bool xq_mql_answerer(xq_mql *m, const xq_mql_envelope *envelope, xq_mql_reply *reply);

/* The answerer for plain MQL. */
bool xq_mql_answer(xq_mql *m, const xq_mql_envelope *envelope, xq_mql_reply *reply);

/* Give the reply a `cursor`: a string, or `false` for NULL. */
void xq_mql_reply_cursor(xq_mql_reply *reply, const char *cursor);

typedef struct {
    const xq_mql_request *request; /* with its envelopes read */
    xq_output *output;
    xq_mql_answerer *answer;
    /* Hears of each member of `queries` that fails. */
    void (*log)(const xq_error *error, void *context);
    void *context;
} xq_mql_responder;

/*
 * Write the whole response. The members of `queries` share an XQ_READING transaction, which is begun here;
 * for a lone envelope none is, and an answerer that runs several statements begins its own. Returns false
 * when a lone envelope fails, or the request as a whole: then call xq_mql_put_failure.
 */
bool xq_mql_respond(xq_mql *m, const xq_mql_responder *responder);

/*
 * Write a lone envelope's result in a format of rows, with nothing around it. `other` is NULL for plain MQL,
 * which streams; else its JSON is converted. Fails as xq_mql_respond does.
 */
bool xq_mql_respond_in(xq_mql *m, const xq_mql_request *request, const xq_format *format,
                       xq_mql_answerer *other, xq_output *output);

/* The HTTP status that the recorded failure calls for, which is 200 for that of a query. */
int xq_mql_failure_status(const xq_mql *m);

/* Write the whole response for the recorded failure. `status_line` is such as "400 Bad Request". */
void xq_mql_put_failure(const xq_mql *m, const xq_mql_request *request, const char *status_line,
                        xq_buffer *out);

#endif
