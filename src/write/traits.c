/*
 * Finding out how a relation takes writes: what its triggers, rules and policies may do to one.
 *
 * A write to a table asks only once something unusual has happened, so a plain table costs nothing.
 */
#include "write/internal.h"

#include "base/text.h"

#include <apr_strings.h>

enum {
    IS_STORED,
    IS_GUARDED,
    HAS_TRIGGERS,
    DEFERRABLE,
    POLICIES_DIFFER, /* between updates and deletes */
    HAS_RULE,        /* this and the rest are of one action */
    HAS_STAND_IN,
    IS_REPLACED, /* by a rule with no condition */
    IS_MUTE,
    MAY_SKIP,
    HAS_TRIGGER
};

/* A row each for insert, update and delete. In `tgtype`, 2 is BEFORE and 64 is INSTEAD OF. */
static const char traits_sql[] =
    "WITH RECURSIVE under(oid) AS (SELECT $1::oid UNION SELECT d.refobjid FROM under"
    "  JOIN pg_catalog.pg_rewrite r ON r.ev_class = under.oid AND r.ev_type = '1'"
    "  JOIN pg_catalog.pg_depend d ON d.classid = r.tableoid AND d.objid = r.oid"
    "   AND d.refclassid = 'pg_catalog.pg_class'::regclass),"
    " relations AS (SELECT * FROM pg_catalog.pg_class WHERE oid = ANY (ARRAY(TABLE under))),"
    " triggers AS (SELECT * FROM pg_catalog.pg_trigger WHERE tgrelid = ANY (ARRAY(TABLE under)) AND NOT "
    "tgisinternal),"
    " rules AS (SELECT * FROM pg_catalog.pg_rewrite WHERE ev_class = ANY (ARRAY(TABLE under)) AND ev_type <> "
    "'1'"
    "  AND ev_enabled IN ('O', 'A'))"
    " SELECT EXISTS (SELECT FROM relations WHERE oid = $1 AND relkind IN ('r', 'p'))::text,"
    " EXISTS (SELECT FROM relations WHERE relrowsecurity AND (oid <> $1 OR row_security_active(oid)))::text,"
    " (EXISTS (TABLE triggers) OR EXISTS (TABLE rules) OR EXISTS (SELECT FROM relations WHERE "
    "relhassubclass))::text,"
    " (SELECT string_agg(format('%s.%I', connamespace::regnamespace, conname), ', ') FROM "
    "pg_catalog.pg_constraint"
    "  WHERE conrelid = ANY (ARRAY(TABLE under)) AND contype IN ('p', 'u', 'x') AND condeferrable AND NOT "
    "condeferred),"
    " EXISTS (SELECT FROM pg_catalog.pg_policy WHERE polrelid = ANY (ARRAY(TABLE under)) AND polcmd IN ('w', "
    "'d'))::text,"
    " EXISTS (SELECT FROM rules WHERE ev_type::text = event)::text,"
    " EXISTS (SELECT FROM triggers WHERE tgtype & 64 > 0 AND tgtype & flag > 0)::text,"
    " EXISTS (SELECT FROM rules WHERE ev_class = $1 AND ev_type::text = event AND is_instead"
    "   AND ev_qual::text = '<>')::text,"
    " (SELECT bool_and(pg_get_ruledef(oid) !~ 'RETURNING') FROM rules"
    "  WHERE ev_class = $1 AND ev_type::text = event AND is_instead)::text,"
    " (EXISTS (SELECT FROM triggers WHERE tgtype & 66 > 0 AND tgtype & flag > 0)"
    "  OR EXISTS (SELECT FROM rules WHERE ev_type::text = event AND is_instead)"
    "  OR EXISTS (SELECT FROM relations WHERE relhassubclass))::text,"
    " EXISTS (SELECT FROM triggers WHERE tgtype & flag > 0)::text"
    " FROM (VALUES (1, '3', 4), (2, '2', 16), (3, '4', 8)) actions(place, event, flag) ORDER BY place";

static bool holds(const xq_list *row, int column)
{
    return xq_text_is(xq_at(row, column), "true");
}

static xq_proof proof_for(xq_action action, const xq_list *row)
{
    /* A policy may be why an INSTEAD OF trigger found nothing to change. */
    if (!holds(row, MAY_SKIP) || (holds(row, IS_GUARDED) && holds(row, HAS_STAND_IN))) {
        return XQ_PROOF_NONE;
    }
    if (!holds(row, IS_GUARDED) || holds(row, IS_REPLACED)) {
        return XQ_PROOF_NEEDLESS;
    }
    if (action == XQ_UPDATE || !holds(row, POLICIES_DIFFER)) {
        return XQ_PROOF_LOCK;
    }
    /* A rule's action gets a copy of the filter, and would leave the trace whatever the policies say. */
    return holds(row, HAS_RULE) ? XQ_PROOF_NONE : XQ_PROOF_TRACE;
}

xq_traits *xq_traits_of(xq_changeset *set, const xq_table *table)
{
    xq_traits *traits = apr_hash_get(set->traits, &table->oid, sizeof table->oid);

    if (!traits) {
        traits = XQ_NEW(apr_hash_pool_get(set->traits), xq_traits);
        apr_hash_set(set->traits, &table->oid, sizeof table->oid, traits);
    }
    return traits;
}

bool xq_read_traits(const xq_target *target)
{
    static const xq_action actions[] = {XQ_INSERT, XQ_UPDATE, XQ_DELETE};
    xq_batch *batch = target->set->batch;
    xq_traits *traits = target->traits;
    const xq_list *rows =
        traits->is_read || xq_failed(batch->b.error)
            ? NULL
            : xq_batch_fetch(batch, traits_sql,
                             XQ_LIST(batch->b.pool, apr_psprintf(batch->b.pool, "%u", target->table->oid)));

    XQ_EACH (const xq_list, row, rows) {
        xq_action action = actions[row_index];

        traits->is_read = true;
        traits->is_stored = holds(row, IS_STORED);
        traits->is_guarded = holds(row, IS_GUARDED);
        traits->has_triggers = holds(row, HAS_TRIGGERS);
        traits->has_stand_in |= action == XQ_INSERT && holds(row, HAS_STAND_IN);
        traits->proofs[action] = proof_for(action, row);
        traits->is_mute[action] |= holds(row, IS_MUTE);
        traits->takes_many[action] = traits->is_stored && !traits->is_guarded && !holds(row, MAY_SKIP)
                                     && !holds(row, HAS_RULE) && !holds(row, HAS_TRIGGER);
        traits->deferrable = apr_pstrdup(apr_hash_pool_get(target->set->traits), xq_at(row, DEFERRABLE));
    }
    return traits->is_read;
}

bool xq_heed_traits(const xq_target *target)
{
    xq_batch *batch = target->set->batch;
    xq_traits *traits = target->traits;
    bool is_unusual = target->table->has_rules || target->table->is_view || traits->has_swaps;

    if (is_unusual && xq_count(target->old) + xq_count(target->new) > 0 && !xq_read_traits(target)) {
        return false;
    }
    traits->is_heeded = traits->is_read;
    return !traits->defers
           || xq_batch_fetch(
               batch, apr_psprintf(batch->b.pool, "SET CONSTRAINTS %s DEFERRED", traits->deferrable), NULL);
}

bool xq_learn_trait(const xq_target *target, xq_action action, const xq_error *failure)
{
    xq_traits *traits = target->traits;
    bool is_unsupported = xq_text_is(failure->sqlstate, "0A000");
    /* RETURNING holds a new row to the SELECT policies before any AFTER trigger has run. */
    bool is_by_policy = action == XQ_INSERT && xq_text_is(failure->sqlstate, "42501") && !failure->privilege;

    if (action == XQ_LOCK) {
        traits->refuses_locks =
            target->table->is_view && (is_unsupported || xq_text_is(failure->sqlstate, "42809"));
        return traits->refuses_locks;
    }
    /* One UPDATE could swap two rows' values under a deferrable constraint, so a write of both may too. */
    if (action == XQ_UPDATE && !traits->defers
        && (xq_text_is(failure->sqlstate, "23505") || xq_text_is(failure->sqlstate, "23P01"))) {
        xq_batch_restart(target->set->batch);
        traits->defers = xq_read_traits(target) && traits->deferrable;
        return traits->defers;
    }
    if (traits->is_mute[action] || !(is_unsupported || is_by_policy)) {
        return false;
    }
    xq_batch_restart(target->set->batch);
    traits->is_mute[action] = xq_read_traits(target) && traits->has_triggers;
    traits->denial = is_by_policy ? failure : traits->denial;
    return traits->is_mute[action];
}
