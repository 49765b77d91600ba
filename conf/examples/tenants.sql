-- One role and many tenants. httpd logs in as desk_api, which does not own the table.
create role desk_api login;

create table ticket (
    ticket_id int primary key generated always as identity,
    tenant text not null default current_setting('xquery.tenant', true) check (tenant <> ''),
    subject text not null
);
create index on ticket (tenant);
grant select, insert, update, delete on ticket to desk_api;

-- With no WITH CHECK of its own, the condition also holds for each row that is written.
alter table ticket enable row level security;
create policy own_tenant on ticket
    using (tenant = nullif(current_setting('xquery.tenant', true), ''));
