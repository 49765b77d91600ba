"""Requests a second for a row that httpd's mod_cache has, beside a static file."""

import contextlib

import questions
from servers import ROOT
from tools import alternate, load, module, report, shop

EXAMPLE = (ROOT / "conf/examples/cache.conf").read_text() + "XQueryCache 3600\n"
# shmcb would not hold the 1,000 that other work asks for.
ROWS = 100
MODULES = ["cache", "cache_socache", "socache_shmcb"]


def compare_cached_row(postgres, options):
    requests = [questions.REQUESTS["one"]["port"](questions.KEYS["one"](n)) for n in range(ROWS)]
    measures = {}
    with contextlib.ExitStack() as running:
        plain = running.enter_context(module(shop(postgres)))
        for title, quick in ("cached", "On"), ("cached, after the access rules", "Off"):
            directives = f"{EXAMPLE}CacheQuickHandler {quick}"
            httpd = running.enter_context(module(shop(postgres), directives, modules=MODULES))
            bodies = [httpd.get(path).body for path, _ in requests]
            for (path, _), body in zip(requests, bodies):
                again = httpd.get(path)
                assert "Age" in again.headers and again.body == body == plain.get(path).body
            measures[title] = load(httpd, requests, httpd.folder / "requests", options.seconds)
        measures["not cached"] = load(plain, requests, plain.folder / "requests", options.seconds)
        measures["static file"] = load(plain, [("/tiny.json", None)], plain.folder / "static", options.seconds)
        report("One row by key, from mod_cache_socache", "requests/s", alternate(measures, options.rounds))


WORK = {"cached": compare_cached_row}
