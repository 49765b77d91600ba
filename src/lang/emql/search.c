/* The built-in adapter `search`, which finds a table's rows by the words in their text. */
#include "lang/emql/emql.h"

#include "base/text.h"
#include "lang/emql/internal.h"
#include "query/function/words.h"
#include "query/literal.h"
#include "query/row.h"
#include "query/select.h"
#include "query/tsquery.h"

#include <apr_strings.h>

/* The text to look for: the right side, its `query`, or the operand of `~=`. */
static const xq_json *wanted_text(const xq_json *params, xq_error *error)
{
    const xq_json *query = xq_json_get(params, "query");
    const xq_json *constraints = xq_json_get(params, "constraints");
    const xq_json *text = xq_emql_object_of(query) ? xq_json_get(xq_emql_object_of(query), "query") : query;

    XQ_EACH (const xq_json, pair, constraints ? constraints->items : NULL) {
        if (!xq_text_is(((const xq_json *)xq_at(pair->items, 0))->text, "~=")) {
            return xq_fail(error, XQ_ERR_INPUT, "search takes no operator but ~=");
        }
        text = text && text->text ? text : xq_at(pair->items, 1);
    }
    return xq_json_is(text, XQ_JSON_STRING)
               ? text
               : xq_fail(error, XQ_ERR_INPUT, "Nothing to search: give it a string");
}

static const xq_list *words_of(const xq_json *text, xq_error *error)
{
    xq_list *words = xq_list_new(error->pool);

    if (text && strlen(text->text) > XQ_MAX_PATTERN) {
        return xq_fail(error, XQ_ERR_LIMIT, "search takes a text of at most %d bytes", XQ_MAX_PATTERN);
    }
    for (const char *at = text ? text->text : ""; *at;) {
        const char *start = at;

        while (xq_mql_is_word_byte(*at)) {
            at++;
        }
        if (at > start) {
            xq_push(words, apr_pstrmemdup(error->pool, start, (apr_size_t)(at - start)));
        }
        at += *at != '\0';
    }
    if (xq_count(words) > XQ_MAX_SEARCH_WORDS) {
        return xq_fail(error, XQ_ERR_LIMIT, "search takes at most %d words", XQ_MAX_SEARCH_WORDS);
    }
    return xq_count(words) > 0 ? words
                               : xq_fail(error, XQ_ERR_INPUT, "Nothing to search: the text has no word");
}

/* How many hits to take, as digits. A clause's `"limit": 0` only hides its matches. */
static const char *most_hits(const xq_json *query, const xq_emql_clause *clause, xq_error *error)
{
    const xq_json *own = xq_json_get(query, "limit");
    apr_int64_t most = clause->directives.limit > 0 ? clause->directives.limit : XQ_MQL_DEFAULT_LIMIT;

    if (own) {
        most = xq_json_is_integer(own) ? apr_atoi64(own->text) : -1;
    }
    return most >= 0 ? apr_itoa(error->pool, most <= XQ_MAX_LIST ? (int)most : XQ_MAX_LIST + 1)
                     : xq_fail(error, XQ_ERR_INPUT, "The limit of search must be a non-negative integer");
}

/* Whether a row has the words in its text columns, and its `*score`. */
static const xq_expr *match_texts(xq_binder *b, const xq_mql_type *type, const xq_expr *row,
                                  const xq_list *words, const xq_expr **score)
{
    xq_list *texts = xq_list_new(b->pool);
    xq_list *scored = xq_list_new(b->pool);

    XQ_EACH (const xq_column, column, type->table->columns) {
        if (column->type->kind == XQ_TEXT && column->name.label) {
            xq_push(texts, xq_column_of(b, row, column));
        }
        if (column->type->kind == XQ_TEXT && column == type->name) {
            xq_push(scored, xq_column_of(b, row, column));
        }
    }
    apr_array_cat(scored, texts);
    *score = xq_word_score(b, scored, words);
    return xq_has_words(b, texts, words);
}

/* The same for the column of XQuerySearch, in which PostgreSQL finds the words. */
static const xq_expr *match_vector(xq_binder *b, const xq_expr *row, const char *text, const xq_expr **score)
{
    const xq_expr *vector = xq_column_of(b, row, row->type->table->search);
    const xq_expr *query = xq_tsquery(b, vector, XQ_ALL_WORDS, xq_literal(b, &xq_type_text, text));

    *score = xq_tsquery_rank(b, vector, query);
    return xq_tsquery_match(b, vector, query);
}

/* The best hits, each as its identity and its score. */
static const xq_field *hits_field(xq_binder *b, const xq_mql_type *type, const char *text,
                                  const xq_list *words, const char *most)
{
    xq_select *select = xq_select_new(b->pool);
    const xq_expr *row = xq_from_table(b, select, type->table);
    xq_field *hit = xq_field_new(b->pool, XQ_FIELD_TUPLE, NULL);
    const xq_expr *score;
    const xq_expr *match =
        type->table->search ? match_vector(b, row, text, &score) : match_texts(b, type, row, words, &score);

    select->limit = xq_literal(b, &xq_type_int8, most);
    return xq_where(b, select, match) && xq_order_by(b, select->order, score, true, XQ_NULLS_LOW)
                   && xq_order_by_default(b, select->order, row)
                   && xq_field_add(hit, xq_field_value(b->pool, NULL, row))
                   && xq_field_add(hit, xq_field_value(b->pool, NULL, score))
               ? xq_field_list(b->pool, NULL, select, hit)
               : NULL;
}

/* A sink that makes an object of them, from guid to score. */
typedef struct {
    xq_sink sink;
    const char *prefix; /* what makes an identity an id */
    xq_json *scores;
    const char *guid;
} collector;

static bool collect(xq_sink *sink, const char *name, const xq_field *field, const xq_value *value)
{
    collector *hits = (collector *)sink;
    apr_pool_t *pool = hits->scores->keys->pool;
    xq_buffer guid = xq_buffer_make(pool);

    (void)name;
    if (field->expr->type->table) {
        xq_mql_put_guid(&guid, hits->prefix, strlen(hits->prefix));
        xq_put_hex(&guid, value->text, value->length);
        hits->guid = xq_buffer_text(&guid);
    }
    else {
        xq_json_set(hits->scores, hits->guid,
                    xq_json_new(pool, XQ_JSON_NUMBER, apr_pstrmemdup(pool, value->text, value->length)));
    }
    return true;
}

/* A failure of the database is the query's, and not the adapter's: it is recorded in the site's error. */
static const xq_json *find_hits(const xquery_call *call, const char *text, const xq_list *words,
                                const char *most)
{
    const xq_emql_call_site *site = call->reserved;
    const xq_mql_type *type = site->clause->type;
    xq_binder b = xq_binder_make(call->pool, site->m->binder->catalog, site->m->error);
    xq_query query = {
        .root = hits_field(&b, type, text, words, most), .style = &xq_mql_style, .deadline = call->deadline};
    collector hits = {{xq_sink_skip_open, xq_sink_skip_close, collect, NULL},
                      apr_pstrcat(call->pool, type->id, "/", NULL),
                      .scores = xq_json_new(call->pool, XQ_JSON_OBJECT, NULL)};

    if (query.root) {
        xq_run(site->m->engine, &query, &hits.sink);
    }
    return hits.scores;
}

static bool is_own_key(const char *key)
{
    return strcmp(key, "query") == 0 || strcmp(key, "score") == 0 || strcmp(key, "limit") == 0;
}

/* Constrain the clause to the hits, and ask what the search's other keys do. */
static const xq_json *clauses_for(apr_pool_t *pool, const xq_json *query, const xq_json *scores)
{
    xq_json *reply = xq_json_new(pool, XQ_JSON_OBJECT, NULL);
    /* `|=` takes no empty list, but a guid may name nothing. */
    const xq_json *guids =
        xq_json_strings(pool, xq_count(scores->keys) > 0 ? scores->keys : XQ_LIST(pool, "#"));

    XQ_EACH (const char, key, query ? query->keys : NULL) {
        if (!is_own_key(key) && *key != ':') {
            xq_json_set(reply, key, xq_at(query->items, key_index));
        }
    }
    xq_json_set(reply,
                xq_json_get(reply, "guid|=")
                    ? apr_pstrcat(pool, xq_emql_private_prefix(pool, reply, "hits"), ":guid|=", NULL)
                    : "guid|=",
                guids);
    xq_json_set(reply, ":extras", scores);
    return reply;
}

static const char *pre(const xquery_call *call)
{
    const xq_emql_clause *clause = ((const xq_emql_call_site *)call->reserved)->clause;
    xq_error *error = xq_error_new(call->pool);
    const xq_json *params = xq_emql_builtin_input(call->params, error);
    const xq_json *query = xq_emql_object_of(xq_json_get(params, "query"));
    const xq_json *text = wanted_text(params, error);
    const xq_list *words = words_of(text, error);
    const char *most = most_hits(query, clause, error);
    const xq_json *scores;

    if (!clause->type->table) {
        xq_error_set(error, XQ_ERR_INPUT, "Nothing to search: the clause has no table");
        return xq_emql_builtin_reply(NULL, error);
    }
    if (xq_failed(error)) {
        return xq_emql_builtin_reply(NULL, error);
    }
    scores = find_hits(call, text->text, words, most);
    if (xq_count(scores->keys) > XQ_MAX_LIST) {
        xq_error_set(error, XQ_ERR_LIMIT, "search has more than %d hits: give it a limit", XQ_MAX_LIST);
    }
    return xq_emql_builtin_reply(clauses_for(call->pool, query, scores), error);
}

/* One hit's result. `row` has the answers to the search's other keys. */
static const xq_json *result_for(apr_pool_t *pool, const xq_json *side, const xq_json *text,
                                 const xq_json *score, const xq_json *row)
{
    const xq_json *query = xq_emql_object_of(side);
    xq_json *object = xq_json_new(pool, XQ_JSON_OBJECT, NULL);
    const xq_json *result = query ? object : text;

    xq_json_set(object, "query", text);
    XQ_EACH (const char, key, query ? query->keys : NULL) {
        const xq_json *value = strcmp(key, "score") == 0 ? score : xq_json_get(row, key);

        if (value) {
            xq_json_set(object, key, value);
        }
    }
    return xq_json_is(side, XQ_JSON_ARRAY) ? xq_json_array(pool, XQ_LIST(pool, result)) : result;
}

static const char *fetch(const xquery_call *call)
{
    xq_error *error = xq_error_new(call->pool);
    const xq_json *params = xq_emql_builtin_input(call->params, error);
    const xq_json *rows = xq_emql_builtin_input(call->args, error);
    const xq_json *text = wanted_text(params, error);
    xq_json *reply = xq_json_new(call->pool, XQ_JSON_OBJECT, NULL);

    XQ_EACH (const xq_json, row, xq_failed(error) ? NULL : rows->items) {
        const char *guid = xq_json_get(row, "guid")->text;
        const xq_json *score = xq_json_get(xq_json_get(params, ":extras"), guid);

        if (score) {
            xq_json_set(reply, guid, result_for(call->pool, xq_json_get(params, "query"), text, score, row));
        }
    }
    return xq_emql_builtin_reply(reply, error);
}

static const xq_emql_builtin search = {
    .name = "search",
    .help =
        "search\n======\n\n"
        "Finds the rows of a clause's table that have every word of a text in one of their text columns, "
        "whatever its case::\n\n  \"search\": \"blood pressure\"\n\n"
        "To get the best first, and to say how many to take::\n\n"
        "  \"search\": {\"query\": \"blood pressure\", \"score\": null, \"limit\": 20},\n"
        "  \"sort\": \"-search.score\"\n\n"
        "- ``score`` adds up, over the columns, the share of each one's words that were searched for. The "
        "name column counts twice.\n"
        "- Where the server declares a search column for the table, words match by their stems in that "
        "column, and ``score`` is PostgreSQL's ``ts_rank``.\n"
        "- ``limit`` defaults to the clause's. The best hits of the whole table are taken first, and the "
        "clause's other constraints then narrow them.\n"
        "- Any other key is MQL on the same row.\n"
        "- ``\"search~=\": \"blood pressure\"`` searches without adding a key to the result.\n"};

const xquery_adapter xq_emql_search_adapter = {
    .pre = pre, .fetch = fetch, .help = xq_emql_builtin_help, .data = &search};
