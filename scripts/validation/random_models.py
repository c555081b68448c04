"""The mode solver on 10,000 random models. A jump in c would show in the finite differences."""

import pandas as pd
from measured import Figure
from support.earths import LIMITS, errors_of


def run():
    errors = pd.DataFrame(map(errors_of, range(10_000)))
    for name, limit in LIMITS.items():
        yield Figure(f"Largest error: {name}", errors[name].max(skipna=False), at_most=limit)
