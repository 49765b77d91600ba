"""A schema of oddities. Each relation has a text column `tag`, which tells its rows apart."""

ODDITIES = """
    create table tongue (tongue_id integer primary key, tag text);
    insert into tongue values (1, 'Basque'), (2, 'Welsh'), (3, 'Manx');
    create table book (book_id integer primary key, tag text, tongue_id integer not null references tongue,
                       first_tongue_id integer references tongue);
    insert into book values (1, 'Atlas', 1, 2), (2, 'Bestiary', 2, null), (3, 'Codex', 2, 1);
    comment on table book is 'What we <lend>';
    comment on column book.tag is 'As "printed"';

    -- A link that has its column's name, beside another to the same table.
    create table place (n integer primary key, tag text);
    insert into place values (1, 'Ayr'), (2, 'Bude');
    create table writer (n integer primary key, tag text, place integer references place,
                         birthplace integer references place);
    insert into writer values (1, 'Ida', 1, 2), (2, 'Jon', null, 1), (3, 'Kit', 2, 2);

    -- Join tables: between two tables, and from one to itself.
    create table credit (book_id integer references book, writer_id integer references writer, tag text,
                         primary key (book_id, writer_id));
    insert into credit values (1, 1, 'a'), (1, 2, 'b'), (3, 1, 'c');
    create table praise (giver_id integer references writer, taker_id integer references writer, tag text,
                         primary key (giver_id, taker_id));
    insert into praise values (1, 2, 'kind'), (1, 3, 'faint');

    -- Two composite keys to one table.
    create table shelf (room text, n integer, tag text, primary key (room, n));
    insert into shelf values ('east', 1, 'E1'), ('east', 2, 'E2'), ('west', 1, 'W1');
    create table move (n integer primary key, tag text, old_room text, old_n integer, new_room text, new_n integer,
                       constraint taken foreign key (old_room, old_n) references shelf,
                       constraint placed foreign key (new_room, new_n) references shelf);
    insert into move values (1, 'm1', 'east', 2, 'west', 1), (2, 'm2', null, null, 'east', 1);

    -- Identities from indexes, and none at all.
    create table stamp (code text not null, tag text, book_id integer references book);
    create unique index on stamp (code);
    insert into stamp values ('x', 'red', 1), ('y', 'blue', 1);
    create table ticket (id integer not null, tag text);
    create unique index on ticket (id);
    insert into ticket values (7, 'seven');
    create table scribble (tag text, book_id integer references book, page integer not null);
    create unique index on scribble (page) where page > 100;
    insert into scribble values ('hm', 1, 1), ('hm', 1, 1), ('no', 1, 1), ('oh', 3, 2);
    create table badge (serial text unique, tag text);
    insert into badge values ('b1', 'gold'), (null, 'blank');
    create table award (n integer primary key, tag text, badge_id text references badge (serial));
    insert into award values (1, 'first', 'b1'), (2, 'second', null);

    -- Only one partition has the foreign key, and its columns are in another order.
    create table loan (n integer, year integer, tag text, book_id integer, primary key (n, year))
        partition by list (year);
    create table loan_old (book_id integer references book, tag text, year integer not null, n integer not null);
    alter table loan attach partition loan_old for values in (2001);
    create table loan_new partition of loan default;
    insert into loan values (1, 2001, 'l1', 2), (2, 2002, 'l2', 2), (3, 2002, 'l3', 99);

    create view spine as select book_id, upper(tag) as tag, tongue_id as "in {" from book;
    create view cover as select book_id as number, tag from spine where book_id < 3;
    create materialized view tally as
        select tongue_id, count(*)::text as tag from book group by tongue_id;
    create view mixed as select a.room, b.n, a.tag || b.tag as tag from shelf a, shelf b;
    create view either as select book_id, tag from book union all select n, tag from writer;

    -- No foreign keys.
    create table categories (n integer primary key, tag text);
    insert into categories values (1, 'maps'), (2, 'beasts');
    create table review (n integer primary key, tag text, category_id bigint, place_id text, by_whom integer,
                         room text);
    insert into review values (1, 'good', 2, '1', 3, 'east'), (2, 'lost', 9, '2', 8, 'north');

    create table "Note" (n integer primary key, tag text, "Tag" text);
    create table note (n integer primary key, tag text);
    insert into "Note" values (1, 'upper', 'UPPER');
    insert into note values (1, 'lower');
    create table word (spelling text primary key, tag text);
    insert into word values ('tag', 'a row');
"""
