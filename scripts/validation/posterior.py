"""The NoMelt posterior, with default settings."""

from measured import Figure, results_of

from validation.nomelt import within_windows


def run():
    with results_of("nomelt/nomelt_posterior.yaml") as (folder, summary, seconds, memory_mb):
        yield from within_windows(folder / "posterior_profile.csv")
    found = summary["posterior"]
    yield Figure("Largest R-hat", found["r_hat"], at_most=1.01)
    yield Figure("Least bulk ESS", found["ess_bulk"], at_least=400)
    yield Figure("Divergences", found["divergences"], at_most=0)
    yield Figure("Forward evaluations", found["forward_evaluations"], at_most=40_000)
    yield Figure("Seconds for the posterior", found["seconds"])
    yield Figure("Seconds for the whole run", seconds)
    yield Figure("Peak memory of the largest process (MB)", memory_mb, at_most=2000)
