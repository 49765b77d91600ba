"""Random nested questions of the kinds that have plans of their own, in SQL, in $filter and as comprehensions."""

import dataclasses
import datetime
import random

MOMENTS = ["2019-12-31 23:59:59.999999", "2020-01-01 00:00:00", "2020-02-29 12:00:00", "2020-03-01 00:00:00",
           "2020-12-31 23:59:59.5", "2021-03-01 08:00:00", "infinity", "-infinity"]
DAYS = ["2019-12-31", "2020-01-01", "2020-02-29", "2020-03-01", "2021-03-01"]
VALUES = {"integer": [-1, 0, 2, 3, 10], "text": ["a", "a%", "a_b", "ab", "b\\", "cab"], "date": [*DAYS, "infinity"],
          "timestamp": MOMENTS, "timestamptz": MOMENTS}

# Each table has a key `n`, and these columns, which can be null.
COLUMNS = {"size": "integer", "word": "text", "day": "date", "made": "timestamp", "seen": "timestamptz"}
ROWS = {"town": 6, "shop": 25, "sale": 90, "brand": 8}

# From a table, by name: the target, and pairs of its columns and ours. A brand's other key is (code, part).
TO_ONE = {"shop": {"town": ("town", [("n", "town_id")])},
          "sale": {"shop": ("shop", [("n", "shop_id")]), "brand": ("brand", [("code", "code"), ("part", "part")])}}
TO_MANY = {"town": {"shop": ("shop", [("town_id", "n")])},
           "shop": {"sale": ("sale", [("shop_id", "n")]), "brand": ("brand", None)},
           "brand": {"sale": ("sale", [("code", "code"), ("part", "part")]), "shop": ("shop", None)}}

TABLES = """
create table town (n int primary key, {0});
create table shop (n int primary key, town_id bigint references town, {0});
create table brand (n int primary key, code varchar(5) not null, part int not null, unique (code, part), {0});
create table sale (n int primary key, shop_id int not null references shop, code text, part smallint,
                   foreign key (code, part) references brand (code, part), {0});
create table stock (shop_id int references shop, brand_id int references brand, primary key (shop_id, brand_id));
""".format(", ".join(f"{name} {kind}" for name, kind in COLUMNS.items()))

LINK_INDEXES = """
create index on shop (town_id, size); create index on sale (shop_id, made desc); create index on sale (code, part);
create index on stock (brand_id);"""
COLUMN_INDEXES = "".join(f"""
create index on {table} (size); create index on {table} (word); create index on {table} (word text_pattern_ops);
create index on {table} (day desc nulls last); create index on {table} (made); create index on {table} (seen desc);"""
                         for table in ROWS)


def quoted(value):
    return f"'{value}'" if isinstance(value, str) else "null" if value is None else str(value)


def script():
    chance = random.Random(0)
    brands = [("xyz"[n % 3], n // 3) for n in range(ROWS["brand"])]
    links = {"town": lambda n: [], "shop": lambda n: [chance.choice([None, 0, 1, 1, 2, 3, 4])],
             "brand": lambda n: brands[n],
             "sale": lambda n: [chance.randrange(20), *chance.choice([(None, 1), ("x", None), *brands[1:]])]}
    rows = {table: [[n, *links[table](n), *(chance.choice([None, *VALUES[kind]]) for kind in COLUMNS.values())]
                    for n in chance.sample(range(ROWS[table]), ROWS[table])] for table in links}
    rows["stock"] = chance.sample([(shop, brand) for shop in range(22) for brand in range(7)], 40)
    return "set timezone = 'UTC';" + TABLES + "".join(
        f"insert into {table} values {', '.join('(%s)' % ', '.join(map(quoted, row)) for row in values)};"
        for table, values in rows.items())


@dataclasses.dataclass
class Text:
    """One thing as each says it. `odata` is None for what it cannot say."""
    sql: str
    python: str
    odata: str | None


def combine(sql, python, odata, *parts):
    can_say = odata is not None and all(part.odata is not None for part in parts)
    return Text(sql.format(*(part.sql for part in parts)), python.format(*(part.python for part in parts)),
                odata.format(*(part.odata for part in parts)) if can_say else None)


@dataclasses.dataclass
class Row:
    """`prefix` is what $filter puts before a column's name."""
    table: str
    name: str
    prefix: str = ""


class Writer:
    """With `is_simple`, it writes only what $filter and $expand can say."""

    def __init__(self, seed, is_simple):
        self.random = random.Random(seed)
        self.pick = self.random.choice
        self.is_simple = is_simple
        self.names = 0

    def chance(self, probability):
        return self.random.random() < probability

    def row(self, table, is_named=False):
        self.names += 1
        return Row(table, f"r{self.names}", f"r{self.names}/" * is_named)

    def column(self, row, name, follows=0.0):
        sql, table, path = row.name + ".{}", row.table, []
        while table in TO_ONE and self.chance(follows):
            link = self.pick(list(TO_ONE[table]))
            table, pairs = TO_ONE[table][link]
            alias = self.row(table).name
            ties = " and ".join(f"{alias}.{theirs} = {sql.format(ours)}" for theirs, ours in pairs)
            sql = f"(select {alias}.{{}} from {table} {alias} where {ties})"
            path.append(link)
        return Text(sql.format(name), ".".join([row.name, *path, name]), row.prefix + "/".join([*path, name]))

    def children(self, row, is_named):
        """A row of some children, and where they come from."""
        link = self.pick(list(TO_MANY[row.table]))
        table, pairs = TO_MANY[row.table][link]
        child = self.row(table, is_named)
        ties = (" and ".join(f"{child.name}.{theirs} = {row.name}.{ours}" for theirs, ours in pairs) if pairs else
                f"({row.name}.n, {child.name}.n) in (select {row.table}_id, {table}_id from stock)")
        return child, Text(f"{table} {child.name} where {ties}", f"{child.name} in {row.name}.{link}",
                           row.prefix + link)

    def compare(self, value, literal, signs=("=", "=", "<", "<=", ">", ">=")):
        sign = self.pick(signs)
        word = {"=": "eq", "<": "lt", "<=": "le", ">": "gt", ">=": "ge"}[sign]
        return combine(f"coalesce({{}} {sign} {{}}, false)", f"({{}} {sign * 2 if sign == '=' else sign} {{}})",
                       f"{{}} {word} {{}}", value, literal if isinstance(literal, Text) else Text(*[str(literal)] * 3))

    def aggregate(self, row, depth):
        child, source = self.children(row, True)
        if self.is_simple:
            return combine("(select count(*) from {})", "count(1 for {})", "{}/$count", source)
        if child.table in TO_MANY and self.chance(0.25):
            child, further = self.children(child, True)
            source = Text(further.sql.replace(" where ", f", {source.sql} and ", 1),
                          f"{source.python} for {further.python}", None)
        if self.chance(0.4):
            source = combine("{} and {}", "{} if {}", None, source, self.condition(child, depth - 1))
        sql, python = self.pick([("count(*)", "count(1"), ("coalesce(sum({0}), 0)", "sum({0}"), ("min({0})", "min({0}"),
                                 ("max({0})", "max({0}"), ("floor(avg({0}))::int", "avg({0}")])
        value = self.column(child, "size", 0.1)
        python = f"({python} for {{1}}){' // 1' * ('avg' in sql)})"
        return combine(f"(select {sql} from {{1}})", python, None, value, source)

    def part_of(self, moment, name, values, signs=("=",)):
        part = combine(f"(case when isfinite({{0}}) then extract({name} from {{0}}) end)", "{}." + name, name + "({})",
                       moment)
        return self.compare(part, self.pick(values), signs)

    def test_of_time(self, row):
        name = self.pick(["day", "made", "seen"])
        moment = self.column(row, name, 0.25)
        if name != "day" and self.chance(0.5):
            day = datetime.date.fromisoformat(self.pick(DAYS))
            return self.compare(combine("{}::date", "{}.date()", "date({})", moment),
                                Text(f"'{day}'", f"date({day.year}, {day.month}, {day.day})", str(day)))
        if self.chance(0.15):
            return combine("coalesce(extract(year from {}) in (2019, 2021), false)", "({}.year in (2019, 2021))",
                           "year({}) in (2019, 2021)", moment)
        if self.chance(0.5):
            return self.part_of(moment, "year", [2019, 2020, 2021, 0], ["=", "<", "<=", ">", ">="])
        signs = ["=", "=", "=", "<", "<=", ">", ">="]
        parts = [self.part_of(moment, *part) for part in [("year", [2020]), ("month", [2, 3, 12, 13], signs),
                                                          ("day", [1, 29, 31], signs)] if self.chance(0.8)]
        if self.chance(0.2):
            parts.append(combine("coalesce(extract(month from {}) in (2, 12), false)", "({}.month in (2, 12))",
                                 "month({}) in (2, 12)", moment))
        return self.junction("and", parts) if parts else self.test_of_time(row)

    def test(self, row, depth):
        kind = self.pick(["size", "size", "key", "null", "time", "time", "prefix"]
                         + ["aggregate", "aggregate", "any", "all"] * (depth >= 0 and row.table in TO_MANY))
        if kind in ("size", "key"):
            return self.compare(self.column(row, "size" if kind == "size" else "n", 0.4),
                                self.pick([*VALUES["integer"], 2.5, -0.5]))
        if kind == "null":
            value = self.column(row, self.pick(list(COLUMNS)), 0.2)
            return combine("({} is null)", "({} is None)", "{} eq null", value)
        if kind == "time":
            return self.test_of_time(row)
        if kind == "prefix":
            word = self.pick(VALUES["text"])
            return combine(f"coalesce(starts_with({{}}, '{word}'), false)", f"bool({{}}.startswith({word!r}))",
                           f"startswith({{}}, '{word}') eq true", self.column(row, "word", 0.3))
        if kind == "aggregate":
            return self.compare(self.aggregate(row, depth), self.pick([-1, 0, 0, 1, 1, 2, 4]))
        child, source = self.children(row, True)
        sql = "exists (select from {0} and {1})" if kind == "any" else "not exists (select from {0} and not {1})"
        return combine(f"({sql})", kind + "({1} for {0})", f"{{0}}/{kind}({child.name}: {{1}})", source,
                       self.condition(child, depth - 1))

    def junction(self, word, parts):
        form = "(" + f" {word} ".join(["{}"] * len(parts)) + ")"
        return combine(form, form, form, *parts)

    def condition(self, row, depth):
        kind = self.pick(["test", "test", "or", "or", "and", "not"]) if depth > 0 else "test"
        if kind == "test":
            return self.test(row, depth)
        if kind == "not":
            return combine("(not {})", "(not {})", "not ({})", self.condition(row, depth - 1))
        return self.junction(kind, [self.condition(row, depth - 1) for _ in range(self.pick([2, 2, 3]))])

    def key(self, row):
        if row.table in TO_MANY and self.chance(0.3):
            return self.aggregate(row, 1)
        return self.column(row, self.pick(["n", *COLUMNS]), 0.25)

    def rows(self, row, source, depth):
        """A list whose items have `n`, perhaps an aggregate, and perhaps a list. $expand's options are a list."""
        is_parent = row.table in TO_MANY
        test = self.condition(row, self.pick([0, 1, 1, 2])) if self.chance(0.55) else Text("true", "True", "true")
        keys = [(self.key(row), self.chance(0.5)) for _ in range(self.pick([0, 1, 1, 2]))]
        keys.append((self.column(row, "n"), False))
        skip, top = self.pick([0, 0, 0, 1, 3]), self.pick([None, None, 1, 2, 7, 40])
        parts = [self.column(row, "n")]
        options = [f"$filter={test.odata}", f"$skip={skip}", f"$top={top or 100}",
                   "$orderby=" + ",".join(f"{key.odata}{' desc' * down}" for key, down in keys)]
        parts += [self.aggregate(row, 1) for _ in range(self.pick([0, 1, 2]) * (is_parent and not self.is_simple))]
        if is_parent and depth > 0 and self.chance(0.7):
            child, link = self.children(row, False)
            parts.append(self.rows(child, link, depth - 1))
            options.append(f"$expand={link.odata}({';'.join(parts[-1].odata)})")
        order = ", ".join(key.sql + (" desc nulls last" if down else " nulls first") for key, down in keys)
        ordering = "".join(f"{'-' if down else '+'}k{i}, " for i, (_, down) in enumerate(keys))
        values = ", ".join(part.python for part in parts)
        return Text(f"to_json(array(select json_build_array({', '.join(part.sql for part in parts)}) from {source.sql}"
                    f" and {test.sql} order by {order} offset {skip} limit {top or 'all'}))",
                    f"these(((({values},), {', '.join(key.python for key, _ in keys)})"
                    f" for {source.python} if {test.python}), offset={skip}, {f'limit={top}, ' * bool(top)}"
                    f"ordering=lambda v, {', '.join(f'k{i}' for i in range(len(keys)))}: ({ordering}))", options)


def random_tree(seed, is_simple):
    """A table's name, and a question about it."""
    writer = Writer(seed, is_simple)
    row = writer.row(writer.pick(list(ROWS)))
    return row.table, writer.rows(row, Text(f"{row.table} {row.name} where true", f"{row.name} in {row.table}", ""), 2)
