/* Tests of src/base. */
#include "harness.h"

#include "base/cache.h"
#include "base/calendar.h"
#include "base/form.h"
#include "base/json.h"
#include "base/spool.h"
#include "base/text.h"

#include <apr_strings.h>

static const xq_json *parse(const char *text)
{
    xq_error_clear(test_error);
    return xq_json_parse(test_pool, text, strlen(text), test_error);
}

TEST(json_numbers_keep_their_digits)
{
    static const char text[] = "{\"a\":[1.10,-0,1e999,123456789012345678901234567890],\"b\":\"1\\\\u0000\"}";

    assert_string_equal(xq_json_text(test_pool, parse(text)), text);
    assert_true(xq_json_is(xq_json_get(parse(text), "b"), XQ_JSON_STRING));
}

TEST(json_refuses_what_is_not_json)
{
    static const char *const texts[] = {"",      "01",          "1.",       "-",    "[1 2]",
                                        "{1:2}", "\"\\u0000\"", "\"\xFF\"", "[1,]", "\"\\"};

    for (int i = 0; i < XQ_LENGTH(texts); i++) {
        assert_null(parse(texts[i]));
        assert_int_equal(test_error->kind, XQ_ERR_SYNTAX);
    }
}

TEST(json_objects_find_keys_at_any_size)
{
    xq_json *object = xq_json_new(test_pool, XQ_JSON_OBJECT, NULL);

    for (int i = 0; i < 200; i++) {
        xq_json_set(object, apr_itoa(test_pool, i % 100),
                    xq_json_new(test_pool, XQ_JSON_NUMBER, apr_itoa(test_pool, i)));
    }
    assert_int_equal(xq_count(object->keys), 100);
    assert_string_equal(xq_json_get(object, "3")->text, "103");
    assert_string_equal(xq_json_get(object, "99")->text, "199");
    assert_null(xq_json_get(object, "100"));
}

TEST(forms_keep_order_case_and_bare_names)
{
    const xq_list *fields = xq_form_parse(test_pool, "&a=1+2%2B&A&&a=%zz%4", test_error);

    assert_int_equal(xq_count(fields), 3);
    assert_string_equal(((const xq_form_field *)xq_at(fields, 0))->value, "1 2+");
    assert_null(((const xq_form_field *)xq_at(fields, 1))->value);
    assert_string_equal(xq_form_last(fields, "a"), "%zz%4");
    assert_null(xq_form_parse(test_pool, "a=%00", test_error));
}

TEST(names_have_their_forms)
{
    assert_string_equal(xq_name_label(test_pool, "3D Gro\xCC\x88SSE %"), "_3d_gr\xC3\xB6sse__");
    assert_string_equal(xq_name_loose(test_pool, "Visit_Id"), "visitid");
    assert_string_equal(xq_name_title(test_pool, "given_name", " "), "Given Name");
    assert_string_equal(xq_name_nearest(test_pool, "Titel", XQ_LIST(test_pool, "code", "title")), "title");
    assert_null(xq_name_nearest(test_pool, "budget", XQ_LIST(test_pool, "code", "title")));
    assert_true(xq_wildcard_match("*_d*e", "end_due_date"));
    assert_false(xq_wildcard_match("*_d*e", "end_due_dates"));
}

TEST(every_day_converts_both_ways)
{
    xq_date previous = xq_date_from_days(-900001);

    assert_int_equal(xq_date_to_days((xq_date){1970, 1, 1}), -10957);
    assert_true(xq_date_is_valid((xq_date){2000, 2, 29}));
    assert_false(xq_date_is_valid((xq_date){1900, 2, 29}));
    for (int days = -900000; days < 300000; days++) {
        xq_date date = xq_date_from_days(days);

        assert_int_equal(xq_date_to_days(date), days);
        assert_true(date.day == previous.day + 1 || (date.day == 1 && date.month == previous.month % 12 + 1));
        previous = date;
    }
}

TEST(a_spool_keeps_order_through_its_file_and_is_reused)
{
    xq_spool spool = xq_spool_make(test_pool);
    xq_buffer entry = xq_buffer_make(test_pool);

    for (int count = 60000; count > 0; count -= 25000) {
        for (int i = 0; i < count; i++) {
            assert_true(xq_spool_write(&spool, (const char *)&i, sizeof i, test_error));
        }
        for (int i = 0; i < count; i++) {
            entry.length = 0;
            assert_true(xq_spool_read(&spool, &entry, test_error));
            assert_memory_equal(entry.data, &i, sizeof i);
        }
    }
    assert_non_null(spool.file);
}

static apr_status_t note_death(void *flag)
{
    *(bool *)flag = true;
    return APR_SUCCESS;
}

TEST(a_replaced_entry_lives_while_it_is_held)
{
    xq_cache *cache = xq_cache_new(test_pool, 4);
    bool is_dead = false;
    apr_pool_t *request;
    xq_shared *old;

    apr_pool_create(&request, test_pool);
    old = xq_shared_new(request);
    apr_pool_cleanup_register(old->pool, &is_dead, note_death, apr_pool_cleanup_null);
    xq_cache_put(cache, "key", old);
    xq_cache_put(cache, "key", xq_shared_new(test_pool));
    assert_ptr_not_equal(xq_cache_get(cache, "key", test_pool), old);
    assert_false(is_dead);
    apr_pool_destroy(request);
    assert_true(is_dead);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        ENTRY(json_numbers_keep_their_digits),
        ENTRY(json_refuses_what_is_not_json),
        ENTRY(json_objects_find_keys_at_any_size),
        ENTRY(forms_keep_order_case_and_bare_names),
        ENTRY(names_have_their_forms),
        ENTRY(every_day_converts_both_ways),
        ENTRY(a_spool_keeps_order_through_its_file_and_is_reused),
        ENTRY(a_replaced_entry_lives_while_it_is_held),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
