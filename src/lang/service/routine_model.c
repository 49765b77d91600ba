/* Routines in the model: their names, and what $metadata says of them. */
#include "lang/service/writing.h"

#include "base/text.h"

static const xq_routine *first_of(const xq_odata_import *import)
{
    return xq_at(import->overloads, 0);
}

/* Also gives the model the types of those arguments. */
static xq_list *names_of(xq_edm_model *model, const xq_list *arguments)
{
    xq_list *names = xq_list_new(model->pool);

    XQ_EACH (const xq_argument, argument, arguments) {
        const char *name = xq_name_identifier(model->pool, argument->name);

        while (xq_index_of_text(names, name) >= 0) {
            name = apr_pstrcat(model->pool, name, "_", NULL);
        }
        xq_push(names, name);
        xq_edm_add_type(model, argument->type);
    }
    return names;
}

/* As for tables, the first on the search path has the name that several schemas share. */
static const char *wanted_name(const xq_edm_model *model, const xq_routine *routine)
{
    XQ_EACH (const xq_routine, other, model->catalog->routines) {
        if (xq_text_is(other->name.exact, routine->name.exact) && !xq_text_is(other->sql, routine->sql)
            && (unsigned)other->stored->path_rank - 1 <= (unsigned)routine->stored->path_rank - 1) {
            return apr_pstrcat(model->pool, routine->schema.exact, "_", routine->name.exact, NULL);
        }
    }
    return routine->name.exact;
}

static xq_odata_import *add_import(xq_edm_model *model, const xq_routine *routine)
{
    xq_odata_import *import = XQ_NEW(model->pool, xq_odata_import);

    *import = (xq_odata_import){.name = xq_edm_claim_name(model, wanted_name(model, routine)),
                                .set = xq_edm_set_of(model, routine->table),
                                .overloads = xq_list_new(model->pool),
                                .parameters = xq_list_new(model->pool)};
    xq_push(model->routines, import);
    return import;
}

void xq_odata_add_routines(xq_edm_model *model)
{
    xq_odata_import *last = NULL;

    XQ_EACH (const xq_routine, routine, model->catalog->routines) {
        if (routine->result == XQ_RETURNS_ROWS && !xq_edm_set_of(model, routine->table)) {
            continue;
        }
        last = last && xq_text_is(first_of(last)->sql, routine->sql) ? last : add_import(model, routine);
        xq_push(last->overloads, routine);
    }
    XQ_EACH (xq_odata_import, import, model->routines) {
        XQ_EACH (const xq_routine, routine, import->overloads) {
            xq_push(import->parameters, names_of(model, routine->parameters));
        }
        import->columns = names_of(model, first_of(import)->outputs);
        if (first_of(import)->result == XQ_RETURNS_COLUMNS) {
            import->result =
                xq_edm_claim_name(model, apr_pstrcat(model->pool, import->name, "_result", NULL));
        }
    }
}

static xq_json *new_object(apr_pool_t *pool)
{
    return xq_json_new(pool, XQ_JSON_OBJECT, NULL);
}

static void set_text(apr_pool_t *pool, xq_json *object, const char *key, const char *text)
{
    if (text) {
        xq_json_set(object, key, xq_json_new(pool, XQ_JSON_STRING, text));
    }
}

static void set_true(apr_pool_t *pool, xq_json *object, const char *key, bool is_true)
{
    if (is_true) {
        xq_json_set(object, key, xq_json_new(pool, XQ_JSON_BOOLEAN, "true"));
    }
}

static const char *qualified(apr_pool_t *pool, const char *name)
{
    return apr_pstrcat(pool, XQ_EDM_NAMESPACE ".", name, NULL);
}

static xq_json *typed(apr_pool_t *pool, const xq_edm_model *model, const xq_type *type)
{
    xq_json *object = new_object(pool);

    xq_csdl_add_type(pool, model, object, type, -1);
    set_true(pool, object, "$Nullable", true);
    return object;
}

static xq_json *return_type(apr_pool_t *pool, const xq_edm_model *model, const xq_odata_import *import)
{
    const xq_routine *routine = first_of(import);
    xq_json *object = new_object(pool);

    if (routine->result == XQ_RETURNS_VALUE) {
        object = typed(pool, model, ((const xq_argument *)xq_at(routine->outputs, 0))->type);
    }
    else {
        set_text(pool, object, "$Type", qualified(pool, import->set ? import->set->name : import->result));
        set_true(pool, object, "$Nullable", !routine->stored->returns_set);
    }
    set_true(pool, object, "$Collection", routine->stored->returns_set);
    return object;
}

static xq_json *describe(apr_pool_t *pool, const xq_edm_model *model, const xq_odata_import *import,
                         int overload)
{
    const xq_routine *routine = xq_at(import->overloads, overload);
    xq_json *object = new_object(pool);
    xq_list *parameters = xq_list_new(pool);

    set_text(pool, object, "$Kind", routine->is_function ? "Function" : "Action");
    set_true(pool, object, "$IsComposable", routine->is_function);
    XQ_EACH (const xq_argument, argument, routine->parameters) {
        xq_json *parameter = typed(pool, model, argument->type);

        set_text(pool, parameter, "$Name", xq_at(xq_at(import->parameters, overload), argument_index));
        if (argument->has_default) {
            xq_json_set(parameter, "@Core.OptionalParameter", new_object(pool));
        }
        xq_push(parameters, parameter);
    }
    if (xq_count(parameters) > 0) {
        xq_json_set(object, "$Parameter", xq_json_array(pool, parameters));
    }
    if (routine->result != XQ_RETURNS_NOTHING) {
        xq_json_set(object, "$ReturnType", return_type(pool, model, import));
    }
    set_text(pool, object, "@Core.Description", routine->stored->comment);
    return object;
}

static xq_json *describe_result(apr_pool_t *pool, const xq_edm_model *model, const xq_odata_import *import)
{
    xq_json *type = new_object(pool);

    set_text(pool, type, "$Kind", "ComplexType");
    XQ_EACH (const xq_argument, output, first_of(import)->outputs) {
        xq_json_set(type, xq_at(import->columns, output_index), typed(pool, model, output->type));
    }
    return type;
}

void xq_odata_describe_routines(apr_pool_t *pool, const xq_edm_model *model, xq_json *document, bool writes)
{
    xq_json *schema = xq_json_get(document, XQ_EDM_NAMESPACE);

    XQ_EACH (const xq_odata_import, import, model->routines) {
        bool is_function = first_of(import)->is_function;
        xq_list *overloads = xq_list_new(pool);
        xq_json *member = new_object(pool);

        if (!is_function && !writes) {
            continue;
        }
        for (int i = 0; i < xq_count(import->overloads); i++) {
            xq_push(overloads, describe(pool, model, import, i));
        }
        if (import->result) {
            xq_json_set(schema, import->result, describe_result(pool, model, import));
        }
        xq_json_set(schema, import->name, xq_json_array(pool, overloads));
        set_text(pool, member, is_function ? "$Function" : "$Action", qualified(pool, import->name));
        set_text(pool, member, "$EntitySet", import->set ? import->set->name : NULL);
        xq_json_set(xq_json_get(schema, "Container"), import->name, member);
    }
}
