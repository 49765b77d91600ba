/* Derived rows, which a language's lowering must take as it takes a table's. */
#include "harness.h"

#include "lang/odata/odata.h"
#include "query/literal.h"
#include "query/member.h"
#include "query/row.h"
#include "query/select.h"
#include "sql/translate.h"

static const xq_table *sale_table(void)
{
    static xq_relation sale = {.schema = "public", .name = "sale"};
    static xq_attribute city = {.relation = &sale, .name = "city", .number = 1, .type = &xq_type_text};
    xq_schema schema = {.relations = XQ_LIST(test_pool, &sale)};

    sale.attributes = XQ_LIST(test_pool, &city);
    return xq_at(xq_catalog_build(test_pool, &schema, &(xq_catalog_rules){0})->tables, 0);
}

/* A row for each city of `sale (city text)`, with its count as `Sales`. */
static const xq_expr *sales_by_city(xq_binder *b, xq_select *outer)
{
    const xq_table *table = sale_table();
    xq_select *grouped = xq_select_new(test_pool);
    const xq_expr *key = xq_column_of(b, xq_from_table(b, grouped, table), xq_at(table->columns, 0));

    xq_push(grouped->groups, key);
    return xq_derive(b, outer, grouped, "Cities", XQ_LIST(test_pool, "city", "Sales"),
                     XQ_LIST(test_pool, key, xq_aggregate(b, "count", xq_boolean(true), NULL)));
}

static const xq_expr *lower(xq_binder *b, const xq_expr *row, const char *filter)
{
    return xq_odata_condition(b, row, xq_odata_parse(test_pool, filter, XQ_ODATA_FILTER, test_error));
}

TEST(a_filter_lowers_over_a_grouped_select)
{
    xq_binder b = xq_binder_make(test_pool, NULL, test_error);
    xq_select *outer = xq_select_new(test_pool);
    const xq_expr *row = sales_by_city(&b, outer);
    const xq_expr *city = xq_column_of(&b, row, xq_at(row->type->table->columns, 0));
    xq_query query = {.root = xq_field_list(test_pool, NULL, outer, xq_field_value(test_pool, NULL, city))};
    const xq_statement *statement;

    assert_true(xq_where(&b, outer, lower(&b, row, "sales gt 2 and City ne null")));
    statement = xq_at(xq_translate(test_pool, &query, test_error)->statements, 0);
    assert_string_equal(
        statement->sql,
        "SELECT s2.c2::text AS c1 FROM LATERAL (SELECT count(*) AS c1, t3.\"city\" AS c2 FROM "
        "\"public\".\"sale\" t3 GROUP BY t3.\"city\") s2 "
        "WHERE (s2.c1 > $1::int8) AND (s2.c2 IS NOT NULL)");
    assert_string_equal(xq_at(statement->values, 0), "2");
}

TEST(a_derived_row_has_only_its_own_names)
{
    xq_binder b = xq_binder_make(test_pool, NULL, test_error);

    assert_null(lower(&b, sales_by_city(&b, xq_select_new(test_pool)), "Sale gt 2"));
    assert_string_equal(test_error->message, "Cities has no field 'Sale'");
    assert_string_equal(test_error->suggestion, "Sales");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        ENTRY(a_filter_lowers_over_a_grouped_select),
        ENTRY(a_derived_row_has_only_its_own_names),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
