/* The functions that MQL's lowering needs. */
#include "query/function/function.h"

const xq_function xq_mql_functions[] = {
    {"by_bytes", "c", 't', XQ_STRICT, "$1"},
    {"by_default_collation", "u", 't', XQ_STRICT, "$1"},
    {"json_element_text", "*i", 't', XQ_MAY_BE_NULL, "($1 ->> $2::int4)"},
    {"json_list_at", "*t", 'a', XQ_NEVER_NULL, "ARRAY(SELECT jsonb_array_elements_text($1 -> $2))"},
    {"has_json_form", "*t", 'b', XQ_STRICT, "(to_jsonb($1) = $2::jsonb)"},
    {0}};
