"""Awkward values of each type that has an order, for the tests of what must hold for every type."""

PRELUDE = """
    create schema ext; create extension citext schema ext; create extension ltree schema ext;
    create type mood as enum ('sad', 'so so', 'happy');
    create type pair as (n integer, word text);
    create domain positive as integer check (value > 0);
"""

# No two values of a type are equal. The extensions' schema is off the search path.
VALUES = {
    "boolean": ["true", "false"],
    "smallint": ["-32768", "0", "9", "10"],
    "bigint": ["-1", "9", "10", "9223372036854775807"],
    "positive": ["9", "10", "100"],
    "numeric": ["-1.50", "0.000", "9", "10.0", "12345678901234567890123456789012345.5"],
    "real": ["-0.1", "1e-7", "9.5", "10", "1234567", "1e20"],
    "double precision": ["-0.1", "1e-7", "0.30000000000000004", "1e15", "12345678901234568", "1e300"],
    "money": ["-1.00", "9.50", "10.00"],
    "text": ["a", "B", "a b", "it's", "a.b", "(x)", "Zoë", "日本", "x²", "€5", "a/b", "100%", "9", "10", "-"],
    "character(4)": ["a", "ab", "b c", "wxyz"],
    "ext.citext": ["ann", "Bob", "cy@example.org", "Zed"],
    "mood": ["happy", "sad", "so so"],
    "date": ["1999-12-31", "2000-01-01", "2020-02-29"],
    "time": ["00:00:00", "09:05:00", "10:00:00.25", "23:59:59.999999"],
    "timetz": ["09:05:00+02", "08:00:00+00", "10:00:00.25-03:30"],
    "timestamp": ["1999-12-31 23:59:59.5", "2000-01-01 00:00:00", "2020-04-03 08:30:00.000001"],
    "timestamptz": ["1999-12-31 23:59:59.5+00", "2000-01-01 00:00:00+00", "2020-04-03 08:30:00.25+02"],
    "interval": ["0", "-1.5 seconds", "9 hours", "10 hours", "3 days 00:00:00.25", "1 year 2 months -3 days"],
    "uuid": ["00000000-0000-0000-0000-00000000000a", "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11",
             "90000000-0000-0000-0000-000000000000"],
    "inet": ["9.0.0.1", "10.0.0.9", "10.0.0.10", "10.0.0.0/8", "::1"],
    "cidr": ["9.0.0.0/8", "10.1.0.0/16", "2001:db8::/32"],
    "macaddr": ["08:00:2b:01:02:03", "a8:00:2b:01:02:03"],
    "oid": ["9", "10", "4000000000"],
    "pg_lsn": ["9/0", "10/0", "A/FF"],
    "bit varying": ["1", "01", "110"],
    "int4range": ["empty", "[9,10)", "[10,20)", "(,5)"],
    "pair": ["(9,a)", "(10,a)", '(10,"b c")'],
    "ext.ltree": ["a", "a.b", "a_b", "b"],
    "bytea": ["\\x", "\\x00ff", "\\x09", "\\x10"],
    "jsonb": ['{"a": [1, 2]}', '"text"', "10"],
    "integer[]": ["{}", "{9}", "{10,NULL}", "{{1,2},{3,4}}"],
    "text[]": ['{"a b","it\'s"}', '{"\\"q\\"",Zoë}'],
    "boolean[]": ["{t,f}", "{f}"],
    "timestamptz[]": ['{"2020-04-03 08:30:00.25+00"}', '{"2000-01-01 00:00:00+00",NULL}'],
    "inet[]": ["{10.0.0.9}", "{10.0.0.10,::1}"]}

TABLES = {name: f"t{number}" for number, name in enumerate(VALUES)}


def quote(text):
    return "'" + text.replace("'", "''") + "'"


def schema():
    """For each type, a table whose key `v` has its values, and one whose rows link to those. `n` numbers both."""
    return PRELUDE + "".join(f"""
        create table {table} (v {name} primary key, n integer not null);
        insert into {table} values {", ".join(f"({quote(value)}, {n})" for n, value in enumerate(VALUES[name]))};
        create table {table}_part (v {name} references {table}, k integer, n integer not null, primary key (v, k));
        insert into {table}_part select v, 7, n from {table};""" for name, table in TABLES.items())
