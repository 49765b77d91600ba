"""The OData service: one entity beside a port's one row, and a walk of a million rows by next links."""

import contextlib
import random
import re
import time

import zoo
from tools import alternate, load, module, report, shop


def compare_one_entity(postgres, options):
    keys = random.Random(0).sample(range(1, 20001), 500)
    paths = {"OData": "/odata/customer({})", "port": "/port/one?customer={}"}
    with module(shop(postgres), zoo.LOCATION) as httpd:
        entity, row = (httpd.get(path.format(7)).json() for path in paths.values())
        assert {"id": "7", **zoo.bare(entity)} == row["customer"][0]
        contenders = {name: load(httpd, [(path.format(key), None) for key in keys], httpd.folder / name,
                                 options.seconds)
                      for name, path in paths.items()}
        report("One entity by key", "requests/s", alternate(contenders, options.rounds))


def walk(httpd, path):
    """The seconds that each page takes. The pages are not parsed, so that the client costs little."""
    seconds, rows = [], 0
    with contextlib.closing(httpd.connect()) as connection:
        while path:
            start = time.monotonic()
            connection.request("GET", path)
            page = connection.getresponse().read()
            seconds.append(time.monotonic() - start)
            rows += page.count(b'"item_id"')
            link = re.search(rb'"@odata.nextLink":"([^"]*)"}$', page[-1000:])
            path = link and link[1].decode().removeprefix(httpd.url)
    assert rows == 1_000_000
    return seconds


def measure_walk(postgres, options):
    with module(shop(postgres), zoo.LOCATION) as httpd:
        walk(httpd, "/odata/item")
        walks = [walk(httpd, "/odata/item") for _ in range(options.rounds)]
        report("A walk of 1,000,000 rows by OData's next links", "seconds", {
            "the first 100 pages": [sum(seconds[:100]) for seconds in walks],
            "the last 100 pages": [sum(seconds[-100:]) for seconds in walks],
            "all 1,000 pages": [sum(seconds) for seconds in walks]})
        print(f"\nThe child's peak memory was {httpd.peak_memory():.1f} MB.")


WORK = {"odata-one": compare_one_entity, "odata-walk": measure_walk}
