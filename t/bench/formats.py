"""Seconds to export a million rows in each format."""

from tools import alternate, curl, module, report, shop, timed


def compare_formats(postgres, options):
    with module(shop(postgres)) as httpd:
        url = f"{httpd.url}/port/item?:FORMAT="
        contenders = {name: timed(*curl(url + name))
                      for name in ["json", "json;numbers=strings", "ndjson", "csv", "xlsx"]}
        report("Export of 1,000,000 rows in each format", "seconds", alternate(contenders, min(options.rounds, 3)))
        print(f"\nThe child's peak memory was {httpd.peak_memory():.1f} MB.")


WORK = {"formats": compare_formats}
