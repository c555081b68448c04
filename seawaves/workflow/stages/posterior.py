"""The `posterior` section: MCMC on the exact forward model."""

from typing import Any

from seawaves.inverse.target import SamplingSettings
from seawaves.io import write_table
from seawaves.profile import Inversion, Posterior, ProfileProblem, best_fit, sample_posterior
from seawaves.profile.results.doubts import warn_of_doubts
from seawaves.profile.results.headlines import in_words
from seawaves.profile.results.inversion import bootstrap_profile, widened
from seawaves.workflow.stage import Outcome, Picture
from seawaves.workflow.stages._profiles import (
    PRIOR_CAPTION,
    SOURCES_OF_1D_MODEL,
    ProfileSource,
    ProfileStage,
    accounts,
    misfit_table,
)
from seawaves.workflow.stages._prose.profiles import of_posterior
from seawaves.workflow.stages.joint import JointStage

# Stored chains are kept in a folder named by so much of the fingerprint, so that a changed run never reuses them.
_FINGERPRINT_CHARACTERS = 20


class PosteriorSection(SamplingSettings, ProfileSource):
    """Vsv, ξ, G and E sampled together by MCMC. The unknowns and priors are those of `radial` and `azimuthal`."""

    widen_misfits: bool = True
    """Give a kind of datum that the best model does not fit errors as large as its misfit, so that it bends nothing."""


class PosteriorStage(ProfileStage[PosteriorSection]):
    """Calls `sample_posterior`, and reports it beside the bootstrap of the same problem."""

    name = "posterior"
    title = "Posterior"
    Section = PosteriorSection
    method_version = 3
    uses = (*SOURCES_OF_1D_MODEL, "radial", "azimuthal", "joint")
    writes = ("posterior.nc", "posterior_profile.csv")

    def check(self) -> str:
        """Read the start and the data, and say what would be sampled."""
        chains = f"{self.settings.chains} chains"
        if "joint" in self.job.stages:
            return f"The data of `joint`; {chains}."
        return f"{self.describe_data(['c0_km_s', 'a2', 'a4'])}; {chains}."

    def run(self) -> Outcome:
        """Sample, and write the draws and their profile."""
        section = self.settings
        job = self.job
        job.wake_workers(sample_posterior.__module__)
        problem, solution = best_fit(self._problem())
        # With noise_scale, the size of the errors is sampled, so it is not fixed beforehand.
        if section.widen_misfits and not section.noise_scale:
            problem, solution = widened(problem, solution)
        store = self.store / job.fingerprints[self.name][:_FINGERPRINT_CHARACTERS]
        result = sample_posterior(
            problem, section, solution=solution, seed=job.seed, store=store, runner=job.runner
        )
        linear = bootstrap_profile(problem, solution, seed=job.seed)
        pictures = self._pictures(result, linear)
        job.begin_pictures(pictures)  # they are rendered while the rest is done

        result.save(self.output("posterior.nc"), section, job.seed)
        write_table(result.profile, self.output("posterior_profile.csv"))
        warn_of_doubts(linear)
        return self._outcome(result, linear, pictures)

    def _problem(self) -> ProfileProblem:
        joint = self.other(JointStage)
        return self.whole_problem() if joint is None else joint.problem()

    def _outcome(self, result: Posterior, linear: Inversion, pictures: list[Picture]) -> Outcome:
        """Report the draws. The error budget and the fit are those of the linear problem at the optimum."""
        headlines = result.headlines()
        probabilities = result.statements()
        convergence = _convergence(result)
        linear_tables, linear_numbers = accounts(linear)
        numbers = {
            "headlines": headlines.to_dict("index"),
            "error_budget": linear_numbers["error_budget"],
            "solved_for": linear_numbers["solved_for"],
            "held": linear_numbers["held"],
            **convergence,
            "probabilities": probabilities.to_dict(),
        }
        tables = {
            **linear_tables,
            "Headline numbers": headlines,
            "Thicknesses and ratios": result.numbers,
            "Probabilities": probabilities.reset_index(),
            "Convergence": result.diagnostics.reset_index(),
            "Fit at the optimum": misfit_table(linear.misfit),
        }

        draws = result.tree["sample_stats"]["lp"].size
        chains = f"R-hat at most {convergence['r_hat']:.3f}, ESS at least {convergence['ess_bulk']:.0f}"
        if convergence["sampler"] == "nuts":
            chains += f", {convergence['divergences']} divergences"
        return Outcome(
            headline=f"{in_words(headlines)}. {draws:,} draws; {chains}.",
            n_in=len(linear.problem.rows),
            n_used=len(linear.problem.rows),
            chi2=linear.chi2,
            numbers=numbers,
            notes=["The error budget is that of the problem made linear about its optimum."],
            tables=tables,
            pictures=pictures,
            failure=result.failure,
            prose=of_posterior(result, linear, self.settings),
        )

    def _pictures(self, result: Posterior, linear: Inversion) -> list[Picture]:
        from seawaves.plot.posterior import plot_predictive, plot_prior_and_posterior, plot_trade_offs

        return [
            Picture(
                "profiles",
                f"The posterior, beside the parametric bootstrap of the same problem. {PRIOR_CAPTION}",
                result.plot(truth=self.truth(), others={"Bootstrap, 95 %": linear}),
            ),
            Picture("prior", "What the data add to the prior.", plot_prior_and_posterior(result)),
            Picture("trade_offs", "Trade-offs between parameters.", plot_trade_offs(result)),
            Picture(
                "predictive",
                "The data against their posterior predictive 68 % and 95 % intervals.",
                plot_predictive(result),
            ),
        ]


def _convergence(result: Posterior) -> dict[str, Any]:
    """Return summary.json's entries on how the chains ran."""
    statistics = result.tree["sample_stats"]
    return {
        "sampler": statistics.attrs["sampler"],
        "r_hat": result.diagnostics["r_hat"].max(),
        "ess_bulk": result.diagnostics["ess_bulk"].min(),
        "divergences": int(statistics["diverging"].sum()),
        "forward_evaluations": statistics.attrs["evaluations"],
    }
