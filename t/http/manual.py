"""Running the examples that a page of the manual prints."""

import json
import re
import subprocess

from servers import clean_environment

BLOCK = re.compile(r"^```console\n(.*?)^```$", re.M | re.S)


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


def check_examples(page, printed_url, url, folder):
    """Run a page's examples in `folder`, against the server at `url`, which the page calls `printed_url`."""
    printed_host, host = printed_url.removeprefix("http://"), url.removeprefix("http://")
    for command, printed in examples(page):
        run = subprocess.run(["bash", "-c", command.replace(printed_host, host)], cwd=folder, check=True,
                             env=clean_environment(no_proxy="*"), stdout=subprocess.PIPE, encoding="utf-8")
        actual = run.stdout.replace(host, printed_host)
        if lines(printed) != lines(actual):
            assert printed.startswith(("{", "[")), f"{command}\ngave\n{actual}"
            assert agrees(json.loads(printed), json.loads(actual)), f"{command}\ngave\n{actual}"
