-- The demo's data: a research registry. It is all invented, and comes out the same every time.

create type sex as enum ('female', 'male', 'unknown');
create type visit_status as enum ('planned', 'completed', 'missed', 'cancelled');

create table study (
    id serial not null unique,
    code text primary key,
    title text not null,
    closed boolean not null default false,
    started date,
    budget numeric(12, 2) check (budget >= 0)
);
create table protocol (
    id serial not null unique,
    study_id integer not null references study (id) on delete cascade,
    code text not null,
    title text not null,
    primary key (study_id, code)
);
create table individual (
    id serial not null unique,
    code text primary key,
    sex sex not null default 'unknown',
    mother_id integer references individual (id),
    father_id integer references individual (id)
);
create table identity (
    individual_id integer primary key references individual (id) on delete cascade,
    given_name text not null,
    surname text not null,
    birthdate date,
    city text
);
create table participation (
    id serial not null unique,
    individual_id integer not null references individual (id) on delete cascade,
    protocol_id integer not null references protocol (id),
    enrolled date not null default current_date,
    primary key (individual_id, protocol_id)
);
create table visit (
    visit_id serial primary key,
    participation_id integer not null references participation (id) on delete cascade,
    status visit_status not null default 'planned',
    started timestamptz not null,
    duration interval,
    clinician text not null,
    weight numeric(5, 1),
    score integer,
    note text
);
create index on individual (mother_id);
create index on individual (father_id);
create index on participation (protocol_id);
create index on visit (participation_id);
create index on visit (status);
create index on visit (started);

-- A number from 0 to below - 1 that looks random, and depends only on the arguments.
create function pg_temp.roll(topic text, n bigint, below integer) returns integer language sql immutable
    as $$select ('x' || left(md5(topic || n), 7))::bit(28)::integer % below$$;
create function pg_temp.pick(topic text, n bigint, variadic choices text[]) returns text language sql immutable
    as $$select choices[1 + pg_temp.roll(topic, n, cardinality(choices))]$$;

insert into study (code, title, closed, started, budget) values
    ('diet', 'Diet and Growth', false, '2021-03-01', 480000),
    ('heart', 'Family Heart Health', false, '2020-09-14', 1250000.50),
    ('memory', 'Memory in Later Life', true, '2019-01-07', 310000),
    ('sleep', 'Sleep and Attention', false, '2022-05-02', 95000),
    ('twins', 'Twin Registry Pilot', false, null, null);

insert into protocol (study_id, code, title) values
    (1, 'child', 'Children'), (1, 'parent', 'Parents'),
    (2, 'control', 'Control Group'), (2, 'exercise', 'Exercise Programme'), (2, 'relative', 'Close Relatives'),
    (3, 'baseline', 'Baseline Testing'),
    (4, 'diary', 'Sleep Diary'), (4, 'lab', 'Overnight Laboratory');

-- 75 families of four: a mother, a father and two children.
insert into individual (code, sex, mother_id, father_id)
select 1000 + n,
       case when n % 4 = 1 then 'female' when n % 4 = 2 then 'male' when n % 52 = 0 then 'unknown'
            else pg_temp.pick('sex', n, 'female', 'male') end::sex,
       case when n % 4 in (3, 0) then (n - 1) / 4 * 4 + 1 end,
       case when n % 4 in (3, 0) and (n - 1) / 4 % 9 <> 8 then (n - 1) / 4 * 4 + 2 end
  from generate_series(1, 300) n;

insert into identity
select id,
       case sex when 'female' then pg_temp.pick('name', id, 'Ada', 'Bea', 'Chloé', 'Dara', 'Ines', 'Mei', 'Noor', 'Zoë')
                else pg_temp.pick('name', id, 'Amir', 'Björn', 'Eli', 'Hugo', 'Ivan', 'Kofi', 'Luis', 'Ravi') end,
       pg_temp.pick('surname', (id - 1) / 4, 'Alder', 'Birch', 'Cedar', 'Elm', 'Hazel', 'Larch', 'Maple', 'O''Pine',
                    'Rowan', 'Spruce', 'Willow', 'Yew'),
       case when id % 41 <> 0
            then date '1958-01-01' + pg_temp.roll('born', id, 8000) + (mother_id is not null)::integer * 13000 end,
       pg_temp.pick('city', (id - 1) / 4, 'Accra', 'Lisbon', 'Malmö', 'Osaka', 'Quito', null)
  from individual
 where id % 23 <> 0;

insert into participation (individual_id, protocol_id, enrolled)
select i.id, p.id, s.started + pg_temp.roll('enrolled', i.id * 10 + p.id, 300)
  from individual i, protocol p join study s on s.id = p.study_id
 where pg_temp.roll('joins', i.id * 10 + p.id, 100) < 8 + 4 * p.id
   and (p.code <> 'child' or i.mother_id is not null)
   and (p.code not in ('parent', 'baseline') or i.mother_id is null)
 order by i.id, p.id;

insert into visit (participation_id, status, started, duration, clinician, weight, score, note)
select id, status::visit_status,
       (enrolled + k * 60 + pg_temp.roll('day', n, 20))::timestamp at time zone 'UTC'
           + (32 + pg_temp.roll('hour', n, 36)) * interval '15 minutes',
       case when status = 'completed' then (3 + pg_temp.roll('length', n, 24)) * interval '5 minutes' end,
       pg_temp.pick('clinician', id, 'alice', 'bob', 'carol'),
       case when status = 'completed' then 45 + pg_temp.roll('weight', individual_id, 50) + pg_temp.roll('gain', n, 40) / 10.0 end,
       case when status = 'completed' then pg_temp.roll('score', n, 101) end,
       pg_temp.pick('note', n, 'Routine follow-up', 'Blood pressure slightly high', 'Reports poor sleep',
                    'Blood sample taken', 'Asked to reschedule', 'Consent form signed, copy given', null, null)
  from (select p.*, k, p.id * 10 + k as n,
               case when k = 7 then 'planned'
                    else pg_temp.pick('status', p.id * 10 + k, 'completed', 'completed', 'completed', 'completed',
                                      'completed', 'completed', 'missed', 'cancelled') end as status
          from participation p, generate_series(0, 7) k
         where k <= 3 + pg_temp.roll('visits', p.id, 5)) planned
 order by n;

-- Data inside values: a document, an array, a range and a searchable text.
create table paper (
    paper_id serial primary key,
    heading text not null,
    abstract text not null,
    keywords text[] not null default '{}',
    details jsonb,
    embargo daterange,
    words tsvector generated always as (to_tsvector('english', heading || ' ' || abstract)) stored
);
create index on paper using gin (keywords);
create index on paper using gin (details);
create index on paper using gin (words);

insert into paper (heading, abstract, keywords, details, embargo) values
    ('Short nights', 'Children who slept less were slower to notice a signal. Sleeping in did not make up for it.',
     '{sleep,attention}', '{"venue": {"kind": "journal", "country": "JP"}, "pages": 12, "open": true,
                            "grants": [{"funder": "council", "amount": 40000}, {"funder": "trust", "amount": 5000}]}', null),
    ('Keeping a diary', 'Parents recorded how their families sleep, and most kept recording for a year.',
     '{sleep,methods}', '{"venue": {"kind": "workshop"}, "pages": 4, "open": false}', '[2023-03-01,2023-09-01)'),
    ('Missed visits', 'A reminder on the day before halved the visits that were missed.',
     '{methods}', '{"venue": {"kind": "journal", "country": "KE"}, "pages": 9, "open": true,
                    "grants": [{"funder": "trust", "amount": 12000}]}', '[2023-06-01,2024-06-01)'),
    ('Weighing at home', 'Scales at home agreed with those of the clinic.', '{}', null, null);

analyze;
