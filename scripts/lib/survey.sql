-- What scripts/demo --db serves of a database. :'schemas' has those that were asked for, one to a line, or is empty.
-- Each row is a directive, a `port` and its entity, or `lacking` and a schema that was asked for in vain.
with asked as (
    select unnest(string_to_array(:'schemas', E'\n')) as nspname
), relation as (
    select nspname::text, relname::text, relkind, array_position(current_schemas(false), nspname) as rank,
           has_schema_privilege(n.oid, 'USAGE') and has_any_column_privilege(c.oid, 'SELECT')
               and (:'schemas' = '' or nspname in (table asked)) as served
      from pg_class c join pg_namespace n on n.oid = relnamespace
     where relkind in ('r', 'p', 'v', 'm', 'f') and not relispartition
       and nspname !~ '^pg_' and nspname not in ('information_schema', 'xquery')
), spelling as (
    -- A label is a name as ports spell it. In a pattern it stands for a name that httpd or the module would misread.
    select name, label, '\"' || case when name ~ '["*$\\[:cntrl:]]' then label else name end || '\"' as pattern
      from (select nspname from relation union select relname from relation) names(name),
           regexp_replace(regexp_replace(lower(name collate "default"), '\W', '_', 'g'), '^(\d)', '_\1') label
), named as (
    select relation.*, s.label as schema_label, s.pattern as schema_pattern, t.label, t.pattern,
           bool_or(served) over (partition by s.label) as schema_served,
           bool_or(served) over (partition by s.label, t.label) as label_served,
           -- A name that several share belongs to the first on the search path.
           count(*) filter (where served) over (partition by t.label order by rank) = 1 as has_bare_name
      from relation join spelling s on s.name = nspname join spelling t on t.name = relname
)
select kind, argument from (
    select 'lacking', nspname, 0 from asked where nspname not in (select nspname from relation where served)
    union
    select 'XQueryExpose', format('"%s.*"', schema_pattern), 0 from named where served
    union
    -- Ports see all that is not hidden, and a search or a link fails on a table that the user may not read.
    select 'XQueryHide', format('"%s.%s"', schema_pattern, case when schema_served then pattern else '*' end), 0
      from named where not label_served
    union
    -- The first port is the one in the printed examples.
    select 'port', case when has_bare_name then label else schema_label || '_' || label end,
           (relkind <> 'r')::int * 2 + (rank is null)::int
      from named where served
) lines(kind, argument, place) order by kind, place, argument;
