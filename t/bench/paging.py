"""Requests a second for the first and the last page of a million rows, by offset and by cursor, and for totals."""

from tools import alternate, load, module, report, shop

ROWS = 1_000_000
SIZE = 100
PAGE = f"/api/item?$top={SIZE}"


def compare_pages(postgres, options):
    with module(shop(postgres)) as httpd:
        before_last = httpd.get(f"{PAGE}&$cursor=true&$skip={ROWS - 2 * SIZE}").json()
        paths = {"first page, by cursor": f"{PAGE}&$cursor=true",
                 "last page, by cursor": before_last["Next"].removeprefix(httpd.url),
                 "last page, by $skip": f"{PAGE}&$inlinecount=none&$skip={ROWS - SIZE}",
                 "first page, estimated": f"{PAGE}&$inlinecount=estimated",
                 "first page, counted": PAGE}
        by_cursor, by_skip = (httpd.get(path).json() for name, path in paths.items() if name.startswith("last"))
        assert by_cursor["Items"] == by_skip["Items"] and len(by_skip["Items"]) == SIZE and "Next" not in by_cursor
        contenders = {name: load(httpd, [(path, None)], httpd.folder / f"page{index}", options.seconds)
                      for index, (name, path) in enumerate(paths.items())}
        report(f"Pages of {SIZE} among {ROWS:,} rows", "requests/s", alternate(contenders, options.rounds))


WORK = {"paging": compare_pages}
