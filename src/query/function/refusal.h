/* SQL by which a function refuses its arguments while the query runs. */
#ifndef XQ_QUERY_FUNCTION_REFUSAL_H
#define XQ_QUERY_FUNCTION_REFUSAL_H

/*
 * SQL cannot raise an error, but a cast can fail on a text of our choosing, which the engine knows by this
 * mark. `reason` is SQL for a text. `operand` is whatever the refusal depends on, so that the planner does
 * not compute the cast ahead of its condition.
 */
#define XQ_REFUSAL_MARK "xquery: "
#define XQ_REFUSE(reason, operand)                                                                           \
    "('" XQ_REFUSAL_MARK "' || " reason " || left((" operand ")::text, 0))::numeric"

/*
 * A text `value`, unless computing it would add more than $L `bytes`. The translator shares XQ_MAX_COMPUTED
 * out among the calls of a statement that can grow, and $L is the share of each.
 */
#define XQ_UNLESS_TOO_LONG(bytes, value)                                                                     \
    "CASE WHEN " bytes " > $L THEN " XQ_REFUSE("'a computed string may have at most ' || $L || ' bytes'",    \
                                               bytes) "::text ELSE " value " END"

/* replace(), within that bound. */
#define XQ_REPLACE(text, old, new)                                                                           \
    XQ_UNLESS_TOO_LONG("(octet_length(" text ") - octet_length(replace(" text ", " old                       \
                       ", ''))) / greatest(octet_length(" old "), 1)::int8"                                  \
                       " * (octet_length(" new ") - octet_length(" old "))",                                 \
                       "replace(" text ", " old ", " new ")")

#endif
