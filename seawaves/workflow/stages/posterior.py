"""The `posterior` section: MCMC on the exact forward model."""

from typing import Any

from seawaves.inverse.target import SamplingSettings
from seawaves.io import write_table
from seawaves.profile import best_fit, sample_posterior
from seawaves.profile.results.doubts import warn_of_doubts
from seawaves.profile.results.headlines import in_words
from seawaves.profile.results.inversion import bootstrap_profile, widened
from seawaves.workflow.stage import Outcome, Picture
from seawaves.workflow.stages._profiles import (
    PRIOR_CAPTION,
    SOURCES,
    ProfileSource,
    ProfileStage,
    accounts,
    headline_numbers,
    misfit_table,
)


class PosteriorSection(SamplingSettings, ProfileSource):
    """Vsv, ξ, G and E sampled together by MCMC. The unknowns and priors are those of `radial` and `azimuthal`."""

    widen_misfits: bool = True
    """Give a kind of datum that the best model does not fit errors as large as its misfit, so that it bends nothing."""


class PosteriorStage(ProfileStage[PosteriorSection]):
    name = "posterior"
    title = "Posterior"
    Section = PosteriorSection
    uses = (*SOURCES, "radial", "azimuthal", "joint")
    writes = ("posterior.nc", "posterior_profile.csv")

    def check(self) -> str:
        data = (
            "The data of `joint`"
            if "joint" in self.job.stages
            else self.describe_data(["c0_km_s", "a2", "a4"])
        )
        return f"{data}; {self.settings.chains} chains."

    def run(self) -> Outcome:
        from seawaves.plot import posterior as plots
        from seawaves.plot.profiles import plot_profiles

        joint: Any = self.job.stages.get("joint")
        job, problem = self.job, joint.problem() if joint else self.whole_problem()
        problem, solution = best_fit(problem)
        if self.settings.widen_misfits and not self.settings.noise_scale:
            problem, solution = widened(problem, solution)
        store = self.store / job.fingerprints[self.name][:20]
        result = sample_posterior(
            problem, self.settings, solution=solution, seed=job.seed, store=store, runner=job.runner
        )
        result.save(self.output("posterior.nc"), self.settings, job.seed)
        write_table(result.profile, self.output("posterior_profile.csv"))
        linear = bootstrap_profile(problem, solution, seed=job.seed)
        warn_of_doubts(linear)
        shown = ("vsv_km_s", "xi", "g", "psi_g_deg", "e", "psi_e_deg")
        bands = plot_profiles(
            result.profile, shown, truth=self.truth(), others={"Bootstrap, 95 %": linear.profile}
        )
        worst, stats = result.diagnostics, result.tree["sample_stats"]
        linear_tables, linear_numbers = accounts(linear)
        numbers = {
            **headline_numbers(result.headlines()),
            **{name: linear_numbers[name] for name in ("error_budget", "solved_for", "held")},
            "sampler": stats.attrs["sampler"],
            "r_hat": worst["r_hat"].max(),
            "ess_bulk": worst["ess_bulk"].min(),
            "divergences": int(stats["diverging"].sum()),
            "forward_evaluations": stats.attrs["evaluations"],
            "probabilities": result.statements().to_dict(),
        }
        divergences = f", {numbers['divergences']} divergences" if numbers["sampler"] == "nuts" else ""
        return Outcome(
            f"{in_words(result.headlines())}. {stats['lp'].size:,} draws; R-hat at most {numbers['r_hat']:.3f}, "
            f"ESS at least {numbers['ess_bulk']:.0f}{divergences}.",
            len(problem.rows),
            len(problem.rows),
            linear.chi2,
            numbers,
            notes=["The error budget is that of the problem made linear about its optimum."],
            tables={
                **linear_tables,
                "Headline numbers": result.headlines(),
                "Thicknesses and ratios": result.numbers,
                "Probabilities": result.statements().reset_index(),
                "Convergence": worst.reset_index(),
                "Fit at the optimum": misfit_table(linear.misfit),
            },
            pictures=[
                Picture(
                    "profiles",
                    f"The posterior, beside the parametric bootstrap of the same problem. {PRIOR_CAPTION}",
                    bands,
                ),
                Picture("prior", "What the data add to the prior.", plots.plot_prior_and_posterior(result)),
                Picture("trade_offs", "Trade-offs between parameters.", plots.plot_trade_offs(result)),
                Picture(
                    "predictive",
                    "The data against their posterior predictive 68 % and 95 % intervals.",
                    plots.plot_predictive(result),
                ),
            ],
            failure=result.failure,
        )
