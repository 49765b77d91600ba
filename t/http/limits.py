"""The constants of src/base/limits.h, by their names less `XQ_`."""

import math
import re

from servers import ROOT

LIMITS = {}
for name, product in re.findall(r"XQ_(\w+) = ([\w *]+)", (ROOT / "src/base/limits.h").read_text()):
    LIMITS[name] = math.prod(int(LIMITS.get(factor.removeprefix("XQ_"), factor)) for factor in product.split(" * "))
