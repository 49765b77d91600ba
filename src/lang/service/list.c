/* The lists inside an item, with their counts; and the URLs that lead along an entity's links. */
#include "lang/service/internal.h"

#include "base/escape.h"
#include "base/text.h"
#include "query/select.h"

static const char *path_to(apr_pool_t *pool, const xq_edm_link *link, const char *rest)
{
    xq_buffer path = xq_buffer_make(pool);

    xq_put_char(&path, '/');
    xq_put_percent(&path, link->name, strlen(link->name), "_");
    xq_put(&path, rest);
    return xq_buffer_text(&path);
}

void xq_odata_add_navigation(const xq_odata_level *level, xq_field *record, const xq_edm_link *link)
{
    apr_pool_t *pool = level->listed->pool;

    if (link->target->key) {
        xq_odata_add_link(record, apr_pstrcat(pool, link->name, "@odata.associationLink", NULL), "",
                          level->url, 0, path_to(pool, link, "/$ref"));
    }
    xq_odata_add_link(record, apr_pstrcat(pool, link->name, "@odata.navigationLink", NULL), "", level->url, 0,
                      path_to(pool, link, ""));
}

bool xq_odata_add_count(xq_odata_shaper *shaper, xq_field *record, const char *name, const xq_select *select)
{
    xq_binder *b = shaper->call->b;

    return xq_field_add(record, xq_odata_value_field(shaper, apr_pstrcat(b->pool, name, "@odata.count", NULL),
                                                     xq_count_of(b, select)));
}

/* The numbers of a list's items start anew with each list. */
typedef struct {
    apr_int64_t last;
    apr_int64_t skipped;
} numbering;

static xq_verdict restart_numbers(const xq_field *field, xq_value *value, xq_buffer *scratch, xq_error *error)
{
    numbering *numbers = field->data;

    (void)value;
    (void)scratch;
    (void)error;
    numbers->last = numbers->skipped;
    return XQ_KEEP;
}

xq_field *xq_odata_add_list(xq_odata_level *level, xq_field *record, const char *name, xq_odata_rows *rows)
{
    xq_binder *b = rows->context->b;
    int skip = xq_odata_number_of(&level->options[XQ_OPTION_SKIP], 0);
    numbering *numbers = apr_pmemdup(b->pool, &(numbering){skip, skip}, sizeof *numbers);
    xq_field *list;

    if (!xq_odata_arrange(rows, level->options)
        || (xq_odata_wants_count(level->options)
            && !xq_odata_add_count(level->shaper, record, name, rows->select))) {
        return NULL;
    }
    level->counter = &numbers->last;
    rows->select->order = xq_list_copy(b->pool, rows->order);
    xq_slice(b, rows->select, skip, xq_odata_number_of(&level->options[XQ_OPTION_TOP], -1));
    if (!(list = xq_field_list(b->pool, name, rows->select, xq_odata_item_field(level, NULL, rows->item)))) {
        return NULL;
    }
    list->hook = restart_numbers;
    list->data = numbers;
    xq_field_add(record, list);
    return list;
}

/* The next link of an expanded list. */
typedef struct {
    xq_page *page;
    const xq_buffer *url; /* of the entity that has the list; NULL if no link can say what the list holds */
    const char *rest;
} overflow;

static xq_verdict write_next_link(const xq_field *field, xq_value *value, xq_buffer *scratch, xq_error *error)
{
    const overflow *next = field->data;

    if (!next->page->has_more) {
        return XQ_OMIT;
    }
    next->page->has_more = false;
    if (!next->url) {
        xq_fail_cap(error, next->page->size);
        return XQ_STOP;
    }
    xq_put_bytes(scratch, next->url->data, next->url->length);
    xq_put(scratch, next->rest);
    *value = (xq_value){XQ_VALUE_STRING, scratch->data, scratch->length};
    return XQ_KEEP;
}

/* The $expand that gives the rest of a list what $levels has given its start. */
static const char *with_repeats(const xq_odata_level *inner)
{
    apr_pool_t *pool = inner->listed->pool;
    const char *own = inner->options[XQ_OPTION_EXPAND].text;
    xq_buffer text = xq_buffer_make(pool);

    xq_printf(&text, "%s%s%s($levels=%s", own ? own : "", own ? "," : "",
              xq_odata_expanded_name(inner->repeated),
              inner->repeats == XQ_ENDLESS ? "max" : apr_itoa(pool, inner->repeats));
    for (int i = 1; i < xq_count(inner->repeated->children); i++) {
        const xq_node *option = xq_child(inner->repeated, i);

        if (!xq_text_is(option->text, "$levels")) {
            xq_printf(&text, ";%s=%s", option->text, xq_child(option, 1)->text);
        }
    }
    xq_put_char(&text, ')');
    return xq_buffer_text(&text);
}

/* In the link, `$it` would mean another entity. */
void xq_odata_add_next_link(const xq_odata_level *inner, xq_field *record, xq_field *list,
                            const xq_edm_link *link, xq_select *select)
{
    const xq_odata_call *call = inner->shaper->call;
    xq_binder *b = call->b;
    apr_int64_t skip = xq_odata_number_of(&inner->options[XQ_OPTION_SKIP], 0);
    apr_int64_t top = xq_odata_number_of(&inner->options[XQ_OPTION_TOP], -1);
    xq_field *field = xq_field_constant(b->pool, apr_pstrcat(b->pool, link->name, "@odata.nextLink", NULL),
                                        XQ_VALUE_NULL, NULL);
    xq_odata_option *options = apr_pmemdup(b->pool, inner->options, XQ_OPTIONS * sizeof *options);
    xq_buffer rest = xq_buffer_make(b->pool);

    if (top >= 0 && top <= b->cap) {
        return;
    }
    options[XQ_OPTION_SKIP].text = apr_off_t_toa(b->pool, skip + b->cap);
    options[XQ_OPTION_TOP].text = top < 0 ? NULL : apr_off_t_toa(b->pool, top - b->cap);
    options[XQ_OPTION_EXPAND].text = inner->repeated ? with_repeats(inner) : options[XQ_OPTION_EXPAND].text;
    options[XQ_OPTION_FORMAT] = call->options[XQ_OPTION_FORMAT];
    xq_put(&rest, path_to(b->pool, link, inner->is_reference ? "/$ref?" : "?"));
    xq_odata_put_options(&rest, call, options, ~XQ_OPTION_BIT(LEVELS));
    rest.length--;
    xq_slice(b, select, skip, b->cap + 1);
    list->page = xq_page_new(b->pool, skip, b->cap);
    field->hook = write_next_link;
    field->data = apr_pmemdup(
        b->pool,
        &(overflow){list->page, strstr(xq_buffer_text(&rest), "$it") ? NULL : inner->outer->url, rest.data},
        sizeof(overflow));
    xq_field_add(record, field);
}
