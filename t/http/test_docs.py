"""The manual: each example is run against the demo, and each directive is as the code has it."""

import json
import re
import subprocess

import pytest

from servers import ROOT, Demo, clean_environment

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```console\n(.*?)^```$", re.M | re.S)
DEMO_ADDRESS = "127.0.0.1:8080"


def examples(page):
    """Each `$ curl` command of a page, which may go on over several lines, and the answer under it."""
    for block in BLOCK.findall(page.read_text()):
        for example in re.split(r"^\$ ", block, flags=re.M)[1:]:
            command = re.match(r"""(?:[^'"\\\n]|\\.|'[^']*'|"(?:[^"\\]|\\.)*")*""", example, re.S)[0]
            if command.startswith("curl"):
                yield command, example[len(command) + 1:]


def agrees(printed, actual):
    """Compare JSON values. In the manual, the string "..." stands for any."""
    if isinstance(printed, dict) and isinstance(actual, dict):
        return printed.keys() == actual.keys() and all(agrees(printed[key], actual[key]) for key in printed)
    if isinstance(printed, list) and isinstance(actual, list):
        return len(printed) == len(actual) and all(map(agrees, printed, actual))
    return printed == "..." or (printed == actual and isinstance(printed, bool) == isinstance(actual, bool))


def lines(text):
    return [line.rstrip() for line in text.strip().splitlines()]


@pytest.mark.parametrize("page", [page for page in PAGES if any(examples(page))], ids=lambda page: page.name)
def test_examples_give_the_printed_answers(page, tmp_path):
    # A page may change the data, so each gets a demo of its own.
    with Demo() as demo:
        address = f"127.0.0.1:{demo.port}"
        for command, printed in examples(page):
            run = subprocess.run(["bash", "-c", command.replace(DEMO_ADDRESS, address)], cwd=tmp_path, check=True,
                                 env=clean_environment(no_proxy="*"), stdout=subprocess.PIPE, encoding="utf-8")
            actual = run.stdout.replace(address, DEMO_ADDRESS)
            if lines(printed) != lines(actual):
                assert printed.startswith(("{", "[")), f"{command}\ngave\n{actual}"
                assert agrees(json.loads(printed), json.loads(actual)), f"{command}\ngave\n{actual}"


def test_each_directive_has_its_entry():
    in_code = re.findall(r'AP_INIT_\w+\(\s*"(\w+)"', (ROOT / "src/http/directives.c").read_text())
    entries = dict(re.findall(r"^### (XQuery\w+)\n(.*?)(?=^#{1,3} |\Z)", (ROOT / "docs/configuration.md").read_text(),
                              re.M | re.S))
    assert sorted(entries) == sorted(in_code)
    for name, entry in entries.items():
        assert f"| Syntax | `{name} " in entry
        assert "| Default | " in entry
        assert "| Context | server config, virtual host, location |" in entry
