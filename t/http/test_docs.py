"""The manual: each example is run against the demo, and each directive is as the code has it."""

import re

import pytest

from manual import check_examples, examples
from servers import ROOT, Demo

PAGES = [ROOT / "README.md", *(ROOT / f"{name}.md" for name in ["CHANGELOG", "CONTRIBUTING", "SECURITY"]),
         *sorted((ROOT / "docs").glob("*.md"))]
# These set up servers of their own, and have their own tests.
SET_UP_APART = ["tutorial.md", "recipes.md"]


@pytest.mark.parametrize("page", [page for page in PAGES
                                  if any(examples(page.read_text())) and page.name not in SET_UP_APART],
                         ids=lambda page: page.name)
def test_examples_give_the_printed_answers(page, tmp_path):
    # A page may change the data, so each gets a demo of its own.
    with Demo() as demo:
        check_examples(page.read_text(), "http://127.0.0.1:8080", demo.url, tmp_path)


def test_a_quoted_example_is_as_in_its_file():
    quotes = [quote for name in ["security", "recipes"] for quote in re.findall(
        r"\]\(\.\./(conf/examples/[\w.]+)\)[^#`]*(?:`[^`\n]+`[^#`]*)*```\w+\n(.*?)```",
        (ROOT / f"docs/{name}.md").read_text(), re.S)]
    assert len(quotes) == 6
    for path, quote in quotes:
        assert quote in (ROOT / path).read_text()


def test_each_directive_has_its_entry():
    in_code = re.findall(r'AP_INIT_\w+\(\s*"(\w+)"', (ROOT / "src/http/admin/directives.c").read_text())
    entries = dict(re.findall(r"^### (XQuery\w+)\n(.*?)(?=^#{1,3} |\Z)", (ROOT / "docs/configuration.md").read_text(),
                              re.M | re.S))
    assert sorted(entries) == sorted(in_code)
    for name, entry in entries.items():
        assert f"| Syntax | `{name} " in entry
        assert "| Default | " in entry
        assert "| Context | server config, virtual host, location |" in entry


def prose(page):
    return re.sub(r"^```.*?^```$|`[^`\n]*\]\([^`\n]*`", "", page.read_text(), flags=re.M | re.S)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """The file and the anchor of each link within the project."""
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose(page)):
        yield (page.parent / path).resolve() if path else page, anchor


def test_links_lead_somewhere():
    assert [f"{page.name}: {file.name}#{anchor}" for page in PAGES for file, anchor in links(page)
            if not file.exists() or (anchor and anchor not in anchors(file))] == []


def test_the_readme_links_every_page():
    assert set(PAGES[1:]) - {file for file, _ in links(PAGES[0])} == set()


def test_names_from_the_source_exist():
    def names(files):
        return {name for file in files for name in re.findall(r"\b(?:xq|XQ)_\w+", file.read_text())}
    assert names(PAGES) - names([*ROOT.glob("src/**/*.h"), *ROOT.glob("include/*.h")]) == set()


def test_every_log_message_has_a_number_of_its_own_that_the_manual_lists():
    code = "".join(path.read_text() for path in [ROOT / "mod_xquery.c", *(ROOT / "src").rglob("*.c")])
    numbers = re.findall(r"XQ_LOGNO\((\d+)\)", code)
    assert len(numbers) == len(re.findall(r"ap_log_r?error\(", code))
    assert sorted(numbers) == re.findall(r"^\| `XQ(\d+)`", (ROOT / "docs/operations.md").read_text(), re.M)
