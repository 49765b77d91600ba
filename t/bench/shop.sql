-- The benchmark's data: 20,000 customers with 10 purchases each, and 5 items in each purchase.

create table customer (
    customer_id integer primary key,
    name text not null,
    email text not null,
    country text not null,
    joined date not null
);
create table purchase (
    purchase_id integer primary key,
    customer_id integer not null,
    status text not null,
    placed timestamp not null,
    total numeric(10, 2) not null,
    note text
);
create table item (
    item_id integer primary key,
    purchase_id integer not null,
    product text not null,
    quantity integer not null,
    price numeric(10, 2) not null
);

create function roll(n integer, salt integer, below integer) returns integer language sql immutable
    as $$select abs(hashint4extended(n, salt) % below)$$;

insert into customer
select id, format('Shopper %s', id), format('s%s@example.net', id),
       substr('AUCLEGESKEMXNZSE', 1 + 2 * roll(id, 1, 8), 2), make_date(2016, 1, 1) + roll(id, 2, 2500)
  from generate_series(1, 20000) id;

-- Customers take turns, so each one's purchases lie on different pages, as they would in a real shop.
insert into purchase
select id, 1 + id * 3571 % 20000, split_part('open paid sent refunded', ' ', 1 + roll(id, 3, 4)),
       make_timestamp(2021, 1, 1, 0, 0, 0) + make_interval(secs => id * 400 + roll(id, 4, 400)),
       roll(id, 5, 60000) * 0.01, case roll(id, 6, 3) when 0 then format('Ring bell "%s" twice', id) end
  from generate_series(1, 200000) id;

insert into item
select id, (id + 4) / 5, format('Article %s', roll(id, 7, 4000)), 1 + roll(id, 8, 6), roll(id, 9, 15000) * 0.01
  from generate_series(1, 1000000) id;

alter table purchase add foreign key (customer_id) references customer;
alter table item add foreign key (purchase_id) references purchase;
create index on purchase (customer_id);
create index on purchase (status, placed);
create index on item (purchase_id);
vacuum (freeze, analyze);
checkpoint;
