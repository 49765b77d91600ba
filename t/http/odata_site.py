"""A database behind a writable OData service, for the tests of writes, batches and routines."""

import email.parser
import json
import urllib.parse

from servers import Httpd

LOCATION = """
XQueryExpose public.*
XQueryRoutine api.*
XQueryWrites On
<Location /odata>
    SetHandler xquery-odata
</Location>
<Location /closed>
    SetHandler xquery-odata
    XQueryWrites Off
</Location>
"""
TABLES = """
create type spot as (x int, y int);
create type address as (street text, city text, spot spot);
create type mood as enum ('calm', 'wild');
create table club (id int primary key, name text not null unique, motto text default 'Onward', secret text,
                   loud text generated always as (upper(name)) stored, home address, tags text[], crest bytea);
create table player (id serial primary key, club_id int references club, name varchar(8) not null,
                     shirt int check (shirt > 0), unique (club_id, shirt) deferrable);
create table season (club_id int references club on delete cascade, year int, points int default 0,
                     primary key (club_id, year));
create table ground (club_id int primary key references club on delete cascade, seats int);
create table sponsor (code text primary key, fee numeric(8, 2));
create table deal (club_id int references club, sponsor_code text references sponsor,
                   primary key (club_id, sponsor_code));
create table ticket (id int generated always as identity primary key,
                     club_id int references club deferrable initially deferred);
create table node (id int primary key, parent_id int references node);
create view roster as select name from player;
create schema api;
"""
ROWS = """
truncate club, player, season, ground, sponsor, deal, ticket, node restart identity;
insert into club (id, name, motto, secret) values (1, 'Owls', 'Hoot', 'hush'), (2, 'Bees', 'Buzz', 'hush');
insert into player (club_id, name, shirt) values (1, 'Ann', 1), (1, 'Bob', 2), (2, 'Cy', 1), (null, 'Di', null);
insert into season values (1, 2020, 10), (1, 2021, 11), (2, 2020, 20);
insert into sponsor values ('a/b', 1), ('it''s', 2);
insert into deal values (1, 'a/b');
"""
HIDDEN = "XQueryHide public.club.secret\n"


def open_service(database, directives="", **options):
    return Httpd(database, HIDDEN + directives, locations=LOCATION, **options)


class Service:
    """Requests by paths below the service's root, which are quoted here."""

    def __init__(self, httpd, owner=None, root="/odata/"):
        self.httpd = httpd
        self.root = root
        self.url = httpd.url + root
        self.sql = (owner or httpd.database).sql

    def send(self, method, path, body=None, **headers):
        """A body that is no text goes as JSON. An underscore in a header's name is a hyphen."""
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        if body is not None and not isinstance(body, (str, bytes)):
            body, headers = json.dumps(body), {"Content-Type": "application/json", **headers}
        return self.httpd.request(method, self.root + urllib.parse.quote(path, safe="/?&=$(),'@%;:"), None, body,
                                  headers)

    def expect(self, status, method, path, body=None, **headers):
        """The answer's JSON, or None if it has no body."""
        reply = self.send(method, path, body, **headers)
        assert reply.status == status, reply.text
        return reply.json() if reply.body else None

    def get(self, path):
        return self.expect(200, "GET", path)

    def rows(self, query):
        return self.sql(query).split()

    def batch(self, *requests, **headers):
        """The responses to a JSON batch. A request is its method, its URL, and then perhaps a body and members."""
        def spelled(number, method, url, body=None, members=()):
            return {"id": str(number), "method": method, "url": url, "body": body, **dict(members)}
        body = {"requests": [spelled(number, *request) for number, request in enumerate(requests, 1)]}
        return self.expect(200, "POST", "$batch", body, **headers)["responses"]

    def multipart(self, *parts, **headers):
        """The answers to a multipart batch, nested as `parts` are: a list is a change set."""
        reply = self.send("POST", "$batch", multipart_body(parts), Content_Type="multipart/mixed; boundary=b0",
                          **headers)
        assert reply.status == 200, reply.text
        head = f"Content-Type: {reply.headers['Content-Type']}\r\n\r\n".encode()
        return answers_in(email.parser.BytesParser().parsebytes(head + reply.body))


def multipart_body(parts, level=0):
    lines = []
    for number, part in enumerate(parts, 1):
        lines.append(f"--b{level}")
        if isinstance(part, list):
            lines += [f"Content-Type: multipart/mixed; boundary=b{level + 1}", "", multipart_body(part, level + 1)]
            continue
        method, url, *body = part
        lines += ["Content-Type: application/http", f"Content-ID: {number}", "", f"{method} {url} HTTP/1.1",
                  *(["Content-Type: application/json", "", json.dumps(body[0])] if body else ["", ""])]
    return "\r\n".join([*lines, f"--b{level}--", ""])


def answers_in(message):
    """Each is a status and the text of a body."""
    assert not message.defects
    if message.is_multipart():
        return [answers_in(part) for part in message.get_payload()]
    head, body = message.get_payload(decode=True).decode().split("\r\n\r\n", 1)
    return int(head.split()[1]), body


def statuses(answers):
    """Those of either kind of batch."""
    return [statuses(one) if isinstance(one, list) else one["status"] if isinstance(one, dict) else one[0]
            for one in answers]
