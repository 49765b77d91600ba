"""Running the examples that a page of the manual prints."""

import json
import re
import subprocess

from servers import clean_environment

BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.M | re.S)
INTERPRETERS = {"js": "node --input-type=module", "python": "python3"}


def blocks(text, language):
    return [body for name, body in BLOCK.findall(text) if name == language]


def curl_examples(block):
    """Each `$ curl` command of a block, which may go on over several lines, and the answer under it."""
    for example in re.split(r"^\$ ", block, flags=re.M)[1:]:
        command = re.match(r"""(?:[^'"\\\n]|\\.|'[^']*'|"(?:[^"\\]|\\.)*")*""", example, re.S)[0]
        if command.startswith("curl"):
            yield command, example[len(command) + 1:]


def examples(text):
    """A shell command and its printed output for each `$ curl`, and each program that a `text` block follows."""
    found = BLOCK.findall(text)
    for (language, body), (next_language, output) in zip(found, [*found[1:], ("", "")]):
        if language == "console":
            yield from curl_examples(body)
        elif language in INTERPRETERS and next_language == "text":
            yield f"{INTERPRETERS[language]} <<'END'\n{body}END", output


def agrees(printed, actual):
    """Compare JSON values. In the manual, the string "..." stands for any."""
    if isinstance(printed, dict) and isinstance(actual, dict):
        return printed.keys() == actual.keys() and all(agrees(printed[key], actual[key]) for key in printed)
    if isinstance(printed, list) and isinstance(actual, list):
        return len(printed) == len(actual) and all(map(agrees, printed, actual))
    return printed == "..." or (printed == actual and isinstance(printed, bool) == isinstance(actual, bool))


def lines(text):
    return [line.rstrip() for line in text.strip().splitlines()]


def check_examples(text, printed_url, url, folder, **variables):
    """Run the examples in `folder`, against the server at `url`, which the text calls `printed_url`."""
    printed_host, host = printed_url.removeprefix("http://"), url.removeprefix("http://")
    for command, printed in examples(text):
        run = subprocess.run(["bash", "-c", command.replace(printed_host, host)], cwd=folder, check=True,
                             env=clean_environment(no_proxy="*", **variables), stdout=subprocess.PIPE,
                             encoding="utf-8")
        actual = run.stdout.replace(host, printed_host)
        if lines(printed) != lines(actual):
            assert printed.startswith(("{", "[")), f"{command}\ngave\n{actual}"
            assert agrees(json.loads(printed), json.loads(actual)), f"{command}\ngave\n{actual}"
