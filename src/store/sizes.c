/*
 * Remembering whether each statement last gave many rows. It is only a hint, so threads share it with no
 * lock, and a statement is known by its hash alone. An entry is that hash, with the size in its low bits.
 */
#include "store/internal.h"

enum {
    SIZE_BITS = 3,
    /* The entries in which one statement may lie. */
    WAYS = 8
};

static apr_uint32_t key_of(const char *sql)
{
    return xq_hash_sql(sql, strlen(sql)) & ~(apr_uint32_t)SIZE_BITS;
}

/* The key's entry, or else a free one, or else one to give way. */
static apr_uint32_t *entry_for(xq_database *database, apr_uint32_t key)
{
    apr_uint32_t *first = &database->sizes[(key >> 16) % (XQ_KNOWN_SIZES - WAYS)];

    for (apr_uint32_t *entry = first; entry < first + WAYS; entry++) {
        apr_uint32_t held = apr_atomic_read32(entry);

        if (held == 0 || (held & ~(apr_uint32_t)SIZE_BITS) == key) {
            return entry;
        }
    }
    return first + (key >> 8) % WAYS;
}

xq_size xq_size_of(xq_database *database, const char *sql)
{
    apr_uint32_t key = key_of(sql);
    apr_uint32_t held = apr_atomic_read32(entry_for(database, key));

    return (held & ~(apr_uint32_t)SIZE_BITS) == key ? (xq_size)(held & SIZE_BITS) : XQ_SIZE_UNKNOWN;
}

void xq_note_size(xq_database *database, const char *sql, xq_size size)
{
    apr_uint32_t key = key_of(sql);
    apr_uint32_t *entry = entry_for(database, key);

    if (apr_atomic_read32(entry) != (key | size)) {
        apr_atomic_set32(entry, key | size);
    }
}
