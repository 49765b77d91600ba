"""Port definitions: their forms, their files, their directives and their errors."""

import pytest

from servers import Httpd

WRONG = {
    "[study": "Failed to parse a YAML document", "- study\n\t- visit": "not tabs), on line 2",
    "- study\n- x := 'caf\xe9'".encode("latin-1"): "UTF-8), on line 2", "[[study]]": "Failed to parse a YAML document",
    "entity: study\nmask: !closed": "in quotes, on line 2", "{entity: study, entity: visit}": "not repeated",
    "study\n---\nvisit": "second document", "&a [*a]": "undefined alias",
    "{entity: study, default: 1}": "Got unexpected field:\n    default",
    "count(study)": "Expected an HTSQL expression of the form", "$a := 1+1": "Expected an HTSQL expression of the form",
    "{entity: study, filters: ['f(x) := 1']}": "Expected an HTSQL expression of the form",
    "{entity: 'study?closed', mask: closed}": "Got entity mask specified twice",
    "{calculation: x := 1, expression: '2'}": "Got calculation expression specified twice",
    "{parameter: $a := 1, default: 2}": "Got default value specified twice",
    "calculation: x": "Got missing calculation expression", "study.protocol": "Unable to find arm:\n    study",
    "[study, study.title]": "Got unknown entity:\n    title", "pg_class": "Got unknown entity:\n    pg_class",
    "{entity: study, select: colour}": "Got unknown field:\n    colour",
    "[study, study]": "Got entity that has already been added",
    "[study, study.id := 1]": "Got calculation that has already been added",
    "[study, study.code.x := 1]": "Unable to add calculation to a non-entity",
    "{entity: study, with: [$a]}": "Unable to add parameter to a non-root arm",
    "[$a, $A]": "Got duplicate parameter", "$user": "Got duplicate parameter",
    "{entity: study, filters: ['f($a) := (closed+1)&colour=$a']}": "Found unknown attribute:\n    colour",
}

FIELDS = {
    "{entity: protocol}": ["id", "study", "code", "title"],
    "{entity: protocol, select: [title, study_id, id]}": ["id", "study_id", "title"],
    "{entity: visit, select: 's*', deselect: score}": ["id", "status", "started"],
    "{entity: Individual, select: [], with: [Mother, n := 1]}": ["id", "mother", "n"],
    "[individual, individual.mother]": ["id", "code", "sex", "father", "mother"],
}


@pytest.mark.parametrize("definition", WRONG)
def test_wrong_definition(server, definition):
    server.expect_log("In the file port")
    answer = server.get(server.add_port(definition))
    assert answer.status == 500
    assert WRONG[definition] in answer.text
    assert str(server.folder) not in answer.text


@pytest.mark.parametrize("definition", FIELDS)
def test_fields(server, definition):
    (rows,) = server.get(server.add_port(definition), {"*:top": 1}).json().values()
    assert list(rows[0]) == FIELDS[definition]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_encodings_and_line_ends(server, encoding, line_end):
    text = "\n\n- a := 'é'\n\n- calculation: b\n  expression: |\n    1 +\n    2\n\n".replace("\n", line_end)
    assert server.get(server.add_port(text.encode(encoding))).json() == {"a": "é", "b": 3}


def test_an_empty_file_has_no_arms(server):
    port = server.add_port("")
    assert server.get(port).json() == {}
    assert server.get(port + "?:DESCRIBE").json() == {"type": "record()", "definition": "null"}


def test_a_description_defines_the_same_port(server):
    port = server.add_port("""
        - study ? !closed ? code != 'it''s'
        - entity: protocol
          at: study
          deselect: title
          filters: ['like($a,$b):=code ~ $a | code ~ $b']
          with:
          - n := count(participation) :round 0 :as Many
        - $z := '007'
        - {parameter: a, default: -1.5}""")
    described = server.get(port + "?:DESCRIBE").json()
    assert described["definition"] == "\n".join([
        "- parameter: a", "  default: -1.5", "- parameter: z", "  default: '007'", "- entity: study",
        "  mask: (!closed)&(code!='it''s')", "  select: [code, title, closed, started, budget]", "  with:",
        "  - entity: protocol", "    filters: ['like($a, $b) := code~$a|code~$b']", "    select: [code]", "    with:",
        "    - calculation: n", "      expression: count(participation) :round 0 :as Many"])
    again = server.add_port(described["definition"])
    assert server.get(again + "?:DESCRIBE").json() == described
    assert server.get(again + "?:FORMAT=text/csv").body == server.get(port + "?:FORMAT=text/csv").body


def test_a_directory_is_live_and_lists_its_ports(serve, registry):
    server = serve(registry)
    assert server.get(server.add_port("x := 1", "a")).json() == {"x": 1}
    assert server.get(server.add_port("x := 22", "a")).json() == {"x": 22}
    server.add_port("x := 3", "B é")
    server.add_port("x := 4", ".hidden")
    (server.folder / "outside.yaml").write_text("x := 5")
    assert server.get("/port/").json() == {"ports": [{"name": "B é", "path": "/port/B%20%C3%A9"},
                                                     {"name": "a", "path": "/port/a"}]}
    assert server.get("/port/B%20%C3%A9").json() == {"x": 3}
    (server.folder / "ports/a.yaml").unlink()
    for path in "a", ".hidden", "..%2Foutside", "B%20%C3%A9/more":
        assert server.get(f"/port/{path}").status == 404


def test_one_port_locations(serve, registry, tmp_path):
    (tmp_path / "one.yaml").write_text("n := count(study)")
    server = serve(registry, f"""
        <Location /deep/inline>
            SetHandler xquery-port
            XQueryPort "[a := 1, b := 'two']"
        </Location>
        <LocationMatch "^/file[0-9]">
            SetHandler xquery-port
            XQueryPortFile {tmp_path}/one.yaml
        </LocationMatch>""")
    assert server.get("/deep/inline").json() == {"a": 1, "b": "two"}
    assert 'filename="inline.csv"' in server.get("/deep/inline/?:FORMAT=text/csv").headers["Content-Disposition"]
    assert server.get("/file7").json() == {"n": 5}
    assert server.get("/deep/inline/more").status == 404


@pytest.mark.parametrize("directive, complaint", [
    ('XQueryPort "x := 1 +"', "Failed to parse an HTSQL expression"),
    ("XQueryPortFile missing.yaml", "No such file"), ("XQueryPortDirectory missing", "takes a directory"),
    ("XQueryExpose public", "takes SCHEMA.TABLE"), ("XQueryHide a.b.c.d", "takes SCHEMA.TABLE"),
    ("XQueryTimeout soon", "takes a number of seconds"), ("XQueryMaxRows -1", "takes a number of records"),
    ("XQueryFunction f 'f(); --'", "SCHEMA.FUNCTION"), ("XQueryWrites maybe", "On or Off")])
def test_httpd_refuses_a_wrong_directive(registry, directive, complaint):
    server = Httpd(registry, directive)
    checked = server.check_config()
    server.__exit__()
    assert checked.returncode == 1 and complaint in checked.stdout


def test_httpd_says_that_mod_dbd_is_missing(registry):
    server = Httpd(registry)
    config = server.folder / "httpd.conf"
    assert server.check_config().returncode == 0
    config.write_text("".join(line for line in config.read_text().splitlines(True) if "dbd" not in line.lower()))
    checked = server.check_config()
    server.__exit__()
    assert checked.returncode == 1 and "needs mod_dbd" in checked.stdout
