/* Every limit on what a request or a definition may ask for. docs/limits.md lists them. */
#ifndef XQ_BASE_LIMITS_H
#define XQ_BASE_LIMITS_H

enum {
    /* Bytes in a request body. */
    XQ_MAX_BODY = 16 * 1024 * 1024,
    /* Values in one JSON document, or in all the fields of a form: 100,000 records of 13 fields. */
    XQ_MAX_JSON_VALUES = 1500000,

    /* Bytes in a port definition. */
    XQ_MAX_DEFINITION = 1024 * 1024,
    /* Levels of brackets in an expression, JSON or YAML, and of entities in a port. */
    XQ_MAX_NESTING = 64,
    /* Height of an expression tree, which a chain such as 1+1+... adds to without any bracket. */
    XQ_MAX_HEIGHT = 500,
    /* Tokens in one expression. */
    XQ_MAX_TOKENS = 250000,
    /* Values in one list of alternatives. */
    XQ_MAX_LIST = 100000,
    /* Tries that one request may lose to texts that are no values of a type which only PostgreSQL can read.
     */
    XQ_MAX_FAILED_PROBES = 200,

    /* Arguments of all the constraints of one request to a port. */
    XQ_MAX_CONSTRAINT_VALUES = 3 * XQ_MAX_LIST,

    /* Bytes in a port's path and in a key of an MQL clause. */
    XQ_MAX_NAME = 64 * 1024,

    /* Arguments of a declared function, which is PostgreSQL's own limit. */
    XQ_MAX_ARGUMENTS = 100,
    /* Combinations of entities that the `for`s over `this` of one comprehension may stand for. */
    XQ_MAX_COMBINATIONS = 256,
    /* Expressions lowered for one comprehension, each counted anew for every such combination. */
    XQ_MAX_LOWERED = 500000,
    /* Operations that the names which a port's expressions define come to, each use written out anew. */
    XQ_MAX_EXPANDED = 20000,
    /* Numbers in one range(), and turns of the loops over ranges that stand within one another. */
    XQ_MAX_RANGE = 1000000,
    XQ_MAX_TURNS = 10000000,
    /* The width or precision of a format, and the repeats in a regular expression, multiplied out. */
    XQ_MAX_WIDTH = 1000,
    XQ_MAX_REPEATS = 1000,
    /* Levels of $expand. */
    XQ_MAX_EXPANSION = 8,
    /* Results that one aggregation names, those inside a FACETED counted anew for each facet. */
    XQ_MAX_RESULTS = 1000,
    /* Constraints or options in one request. */
    XQ_MAX_CONSTRAINTS = 1000,
    /* Records in each of the two slices of a write, and the statements that it sends in one round trip. */
    XQ_MAX_RECORDS = XQ_MAX_LIST,
    XQ_BATCH_CHANGES = 256,
    /* Requests in one $batch. */
    XQ_MAX_BATCH = 1000,
    /* Keys and listed values of an MQL query, with those that `*` adds; with no type, for each table. */
    XQ_MAX_MQL_KEYS = 20000,
    XQ_MAX_MQL_LITERALS = 500000,
    /* Keys in an MQL `sort`, bytes in a pattern, and bytes of keys in a cursor, past which it counts. */
    XQ_MAX_SORT_KEYS = 100,
    XQ_MAX_PATTERN = 1000,
    XQ_MAX_CURSOR_KEYS = 2048,
    /* Clients and proxies refuse a whole answer for a much longer header. */
    XQ_MAX_LINK_HEADER = 8000,
    /* Nodes visited in one YAML document, each use of an alias counted anew. */
    XQ_MAX_YAML_NODES = 100000,
    /* Bytes of SQL written for one query. */
    XQ_MAX_SQL = 4 * 1024 * 1024,
    /* Its operators and operands. PostgreSQL takes about 1.5 KB for each. */
    XQ_MAX_NODES = 150000,

    /* Bind parameters, columns, and tables and sub-queries, of one statement. */
    XQ_MAX_PARAMETERS = 65535,
    XQ_MAX_COLUMNS = 1664,
    XQ_MAX_SOURCES = 4096,
    /* Levels of sub-queries that PostgreSQL runs anew for each row of the one around them. */
    XQ_MAX_CORRELATED = 10,
    /* Lookups that one statement builds in place of missing indexes, and the rows in each; see
     * docs/indexes.md. */
    XQ_MAX_LOOKUPS = 16,
    XQ_MAX_LOOKUP_ROWS = 5000000,

    /* Bytes in one computed string, and in all the text that one row may compute, copy and give. */
    XQ_MAX_STRING = 16 * 1024 * 1024,
    XQ_MAX_COMPUTED = 64 * 1024 * 1024,

    /* Links that one identity may pass through, and the values that it may hold. */
    XQ_MAX_IDENTITY_DEPTH = 16,
    XQ_MAX_IDENTITY_LEAVES = 64,
    /* Bytes in an adapter's reply, and the calls to adapters that one request has in flight. */
    XQ_MAX_ADAPTER_REPLY = 16 * 1024 * 1024,
    XQ_MAX_CALLS_IN_FLIGHT = 16,
    /* Uses of extension properties in one query, and the calls that it makes to HTTP adapters. */
    XQ_MAX_OCCURRENCES = 256,
    XQ_MAX_ADAPTER_CALLS = 20000,
    /* Bytes of candidates, survivors and replies that one extended query holds at a time. */
    XQ_MAX_HELD = 128 * 1024 * 1024,
    /* Characters in the name of a stored extension, and words in one search. */
    XQ_MAX_EXTENSION_NAME = 200,
    XQ_MAX_SEARCH_WORDS = 100,
    /* How far the words of a phrase may move, in TQL's `"a b"~2`. */
    XQ_MAX_PHRASE_DISTANCE = 100,
    /* Places between the point and the farthest digit of a number that a built-in adapter adds up. */
    XQ_MAX_DECIMAL_PLACE = 1000,
    /* Statements kept prepared on one connection, and the size of the largest worth keeping. */
    XQ_MAX_PREPARED = 128,
    XQ_MAX_PREPARED_SQL = 64 * 1024,
    /* Statements that one explanation shows. */
    XQ_MAX_EXPLAINED = 100,
    /* Bytes of an answer held back, so that a small one gets a length and an early error a status. */
    XQ_HOLD_BACK = 64 * 1024,
    /* Bytes that a spool keeps in memory before it moves to a temporary file, and the most in that file. */
    XQ_SPOOL_MEMORY = 256 * 1024,
    XQ_MAX_SPOOL = 1024 * 1024 * 1024,
    /* Seconds that a request waits for a free connection. */
    XQ_POOL_WAIT = 5,
    /* Seconds that a check of health waits for the database. */
    XQ_HEALTH_WAIT = 2,
    /* Ports that have a latency histogram of their own. */
    XQ_MAX_PORT_LABELS = 200,
    /* Seconds between looks at whether the database's schema has changed. */
    XQ_CATALOG_RECHECK = 2
};

#endif
