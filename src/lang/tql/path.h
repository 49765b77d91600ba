/* TQL's paths, such as Album.Artist.Name. */
#ifndef XQ_LANG_TQL_PATH_H
#define XQ_LANG_TQL_PATH_H

#include "lang/entity/field.h"
#include "lang/entity/rows.h"
#include "syntax/parser.h"

/*
 * Find the path's name number `*at` in `table`, as a link if more names follow, and step past it.
 * A column whose own name has dots takes the whole path.
 */
bool xq_tql_step(xq_binder *b, const xq_table *table, const xq_node *path, int *at, xq_rest_field *field);

/* A path's value in each entity, through to-one links alone, as xq_rows_merge takes them; and its role. */
const xq_list *xq_tql_path_values(xq_rows *rows, const xq_node *path, xq_rest_role *role);

/* Whether a path ends in a column, in any entity. No error is recorded. */
bool xq_tql_names_column(const xq_rows *rows, const xq_node *path);

#endif
