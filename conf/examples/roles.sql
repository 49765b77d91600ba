-- Least privilege, on the demo's schema. Run it as the owner of the tables, with the right to create roles.

-- httpd logs in as this role. It can become the other two, and can read nothing by itself.
create role registry_api login noinherit;
create role registry_reader;
create role registry_clinician;
grant registry_reader, registry_clinician to registry_api;

grant select on study, protocol to registry_reader, registry_clinician;

-- A link shows its target's identity, so the role must read the columns that make it up.
grant select (id, code) on individual to registry_clinician;
grant select on participation to registry_clinician;
grant select, insert, delete, update (status, duration, weight, score, note) on visit to registry_clinician;
grant usage on sequence visit_visit_id_seq to registry_clinician;

alter table visit enable row level security;
create policy own_visits on visit to registry_clinician
    using (clinician = current_setting('xquery.user', true));
