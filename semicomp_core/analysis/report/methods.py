"""The methods paragraph, the assumptions and the references of the analysis that was run."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from ... import __version__
from ...aft import AftFit
from ...bayes import BayesFit
from ...cohort import Cohort
from ...copula import FAMILIES
from ...copula.bootstrap import REPLICATES
from ...frailty import IllnessDeathFit
from ...frailty.families import FAMILIES as FRAILTIES
from ...intake.summary import patient_flow
from ...present import words
from ...present.descriptive.intake import subgroup
from ...present.regression.ratios import Fit
from ...present.regression.single import Singles
from ...templates import counted
from ..copulas import Copulas
from ..models import selection
from ..plan import Plan
from ..simulation import SimulationDesign
from ..study import Study

# By the way each is cited in the text.
_REFERENCES = {
    "Aalen and Johansen 1978": "Aalen OO, Johansen S (1978). An empirical transition matrix for "
    "non-homogeneous Markov chains based on censored observations. Scandinavian Journal of "
    "Statistics 5:141-150.",
    "Alvares et al. 2019": "Alvares D, Haneuse S, Lee C, Lee KH (2019). SemiCompRisks: an R "
    "package for the analysis of independent and cluster-correlated semi-competing risks data. The "
    "R Journal 11:376-400.",
    "Jiang et al. 2004": "Jiang H, Fine J, Chappell RJ (2004). Semiparametric methods for "
    "semi-competing risks problem with censoring and truncation. Harvard University Biostatistics "
    "Working Paper Series, paper 15.",
    "Kaplan and Meier 1958": "Kaplan EL, Meier P (1958). Nonparametric estimation from incomplete "
    "observations. Journal of the American Statistical Association 53:457-481.",
    "Lakhal et al. 2008": "Lakhal L, Rivest LP, Abdous B (2008). Estimating survival and "
    "association in a semicompeting risks model. Biometrics 64:180-188.",
    "Vehtari et al. 2021": "Vehtari A, Gelman A, Simpson D, Carpenter B, Bürkner PC (2021). "
    "Rank-normalization, folding, and localization: an improved R-hat for assessing convergence "
    "of MCMC. Bayesian Analysis 16:667-718.",
    "Xu et al. 2010": "Xu J, Kalbfleisch JD, Tai B (2010). Statistical analysis of illness-death "
    "processes and semicompeting risks data. Biometrics 66:716-725.",
}
# Why a model leaves patients out, by the code of the finding that lists them.
_LACKING = {"missing_centre": "no centre", "missing_covariates": "a missing covariate"}


@dataclass(frozen=True)
class ReportInputs:
    """What was run. A method that these data did not allow is None, or missing from `fits`."""

    study: Study
    start: float
    groups: str | None
    copulas: Copulas | None
    jiang: bool
    fits: dict[str, tuple[Plan, Fit]]  # by purpose
    singles: Singles
    simulation: SimulationDesign | None


def paragraph(done: ReportInputs) -> str:
    """For a manuscript."""
    sentences = [*_patients(done), *_descriptive(done)]
    sentences += _copulas(done, done.copulas) if done.copulas else ()
    for purpose, (plan, fit) in done.fits.items():
        if purpose == "centres" and done.fits.get("model", (None,))[0] == plan:
            continue
        sentences += _model(done.study, plan, fit, purpose)
        if purpose == "model" and done.singles:
            models = words.listed([f"a {fit.model.description}" for fit in done.singles.values()])
            sentences.append(f"For comparison we also fitted {models}, to the same patients.")
    sentences += _simulation(done.simulation) if done.simulation else ()
    sentences.append(
        "Intervals are 95% and pointwise, and nothing was adjusted for multiple comparisons. The "
        f"analysis used Semicomp {__version__}."
    )
    return " ".join(sentences)


def references(text: str) -> list[str]:
    """The works that a text cites."""
    return [work for name, work in _REFERENCES.items() if re.search(rf"{re.escape(name)}\b", text)]


def patients(cohort: Cohort) -> str:
    """How many they are, and whether they are simulated."""
    simulated = any(finding.code == "simulated" for finding in cohort.findings)
    return counted(len(cohort), "simulated patient" if simulated else "patient")


def _patients(done: ReportInputs) -> Iterator[str]:
    cohort = done.study.loaded
    names, rules = cohort.names, cohort.mapping.get("rules", {})
    event, death, read = names.progression, names.death, patient_flow(cohort)[0][1]
    origin = f", from {read:,} rows of data" if read != len(cohort) else ""
    yield (
        f"We analysed {patients(cohort)}{origin}, treating {event} and {death} as "
        "semi-competing risks."
    )
    if only := subgroup(cohort):
        yield f"The analysis was restricted to patients for whom {only}."
    if cohort.exclusions:
        yield _exclusions(cohort)
    if names.scale == "age":
        yield "Age was the time scale."
    if cohort.delayed_entry:
        yield "Patients were at risk only from their entry (left truncation)."
    together = f"Where {event} and {death} were recorded at the same time,"
    ended = f"Where follow-up for {event} ended before that for {death},"
    unknown = f"Patients whose {event} or its time was unknown"
    late = f"{event} recorded after the end of follow-up"
    unseen = any(plan.time_ratios for plan, _ in done.fits.values()) and cohort.interval_censored
    but = ", except in the time-ratio model" * unseen
    applied = {
        "progression_first": f"{together} the former was put half a recording step earlier.",
        "death_only": f"{together} only the latter was counted.",
        "extend": f"{ended} no {event} was assumed in between{but}.",
        "censor": f"{ended} both were censored at the earlier time.",
        "no_progression": f"{unknown} were counted as having none.",
        "at_end": f"Any {late} was moved back to that end.",
    }
    codes = {finding.code for finding in cohort.findings}
    yield from (applied[how] for rule, how in rules.items() if rule in codes and how in applied)


def _exclusions(cohort: Cohort) -> str:
    counts = Counter[str]()
    for reason, rows in cohort.exclusions:
        counts[reason if reason[1:2].isupper() else reason[0].lower() + reason[1:]] += rows
    return f"We set aside {counted(counts.total(), 'row')}: {_reasons(counts)}."


def _reasons(counts: Mapping[str, int]) -> str:
    return "; ".join(f"{reason} ({count:,})" for reason, count in counts.items())


def _descriptive(done: ReportInputs) -> Iterator[str]:
    study = done.study
    names = study.cohort.names
    yield (
        "Survival was estimated by the product-limit method (Kaplan and Meier 1958), and the "
        f"probability of each state and the cumulative incidence of {names.progression} by the "
        "Aalen-Johansen method (Aalen and Johansen 1978)."
    )
    if done.start:
        yield (
            f"These curves are conditional on being alive without {names.progression} at "
            f"{words.moment(done.start, names)}."
        )
    if done.groups:
        yield f"Groups by “{study.variables[done.groups].label}” were compared by log-rank tests."


def _copulas(done: ReportInputs, copulas: Copulas) -> Iterator[str]:
    names, fit = done.study.cohort.names, copulas.fit()
    how = (
        "chosen by the analyst"
        if copulas.chosen_family
        else f"which ranked first of {len(FAMILIES)} Archimedean families by pairwise likelihood"
    )
    first, second = (f"{share:.0%}" for share in copulas.cutoffs)
    weights = (
        f"weighted concordance of comparable pairs, with weights capped at the {first} quantile of "
        f"{names.progression} times and the {second} quantile of {names.death} times"
        if copulas.weighted
        else "unweighted concordance of comparable pairs"
    )
    yield (
        f"Dependence between the events was modelled by the {FAMILIES[fit.family].label} copula, "
        f"{how}. Kendall's tau was estimated from the {weights} (Jiang et al. 2004; Lakhal et al. "
        f"2008), and the distribution of time to {names.progression} in the absence of "
        f"{names.death} by the copula-graphic estimator"
        f"{', and in closed form (Jiang et al. 2004)' * done.jiang}."
    )
    if fit.start != done.start:
        yield f"This fit is conditional on being event-free at {words.moment(fit.start, names)}."
    formula = fit.family == "clayton" and fit.patients >= 100
    yield (
        f"Its intervals come from {REPLICATES} bootstrap samples (seed {copulas.seed})"
        f"{', or for tau from the infinitesimal jackknife' * formula}, and do not count the choice "
        "of family."
    )


def _model(study: Study, plan: Plan, fit: Fit, purpose: str) -> Iterator[str]:
    model, names = fit.model, study.cohort.names
    aim = "To compare centres" if purpose == "centres" else "To relate risk factors to each event"
    events = words.listed(model.transition_words(names))
    yield f"{aim}, we fitted {_described(study, fit)}. Its transitions were {events}."
    if model.start:
        yield (
            f"Its clock started at {words.moment(model.start, names)}, among the patients then "
            "event-free."
        )
    yield _factors(study, plan, fit)
    if isinstance(fit, IllnessDeathFit):
        yield "It was fitted by maximum likelihood, with Wald intervals for the ratios" + (
            ", and a profile-likelihood interval and a boundary likelihood-ratio test for the "
            "frailty variance."
            if model.frailty
            else "."
        )
    else:
        assert plan.sampling
        yield (
            f"The posterior was sampled by {fit.chains} chains (seed {plan.sampling.seed}), with "
            f"R-hat at most {fit.rhat:.3f} and effective sample sizes of at least {fit.ess:,.0f} "
            f"(Vehtari et al. 2021). {_priors(plan)} We report posterior means, taken on the "
            "log scale for ratios, and equal-tailed credible intervals."
        )
    if isinstance(fit, AftFit):
        yield "Its results are time ratios: above 1, the event comes later."
    if not fit.converged:
        yield "This fit did not converge, and its results should not be used."
    if model.ratios == "conditional":
        yield "Its ratios are conditional on the frailty, and predictions integrate over it."


def _described(study: Study, fit: Fit) -> str:
    model = fit.model
    if isinstance(fit, AftFit):
        mixture = "errors from a finite approximation to a Dirichlet-process mixture of normals"
        errors = "log-normal times" if fit.model.errors == "lognormal" else mixture
        gaps = ", allowing for interval censoring and for events unseen between visits"
        return (
            f"a Bayesian accelerated failure time illness-death model with {errors} and a shared "
            f"normal frailty (Alvares et al. 2019){gaps * fit.cohort.interval_censored}"
        )
    clock = "Markov" if model.clock == "markov" else "semi-Markov"
    baseline = {"weibull": "Weibull", "piecewise": "piecewise-constant"}.get(
        model.baseline, "unspecified"
    )
    parts = [f"{baseline} baseline hazards"]
    parts.append(
        f"a shared {FRAILTIES[model.frailty].label} frailty" if model.frailty else "no frailty"
    )
    if isinstance(fit, BayesFit):
        if column := fit.model.cluster:
            kind = "normal" if fit.model.effects == "normal" else "Dirichlet-process mixture"
            parts.append(f"{kind} random effects of “{study.variables[column].label}”")
        lead, source = f"a Bayesian {clock}", "Alvares et al. 2019"
    else:
        forms = {
            "restricted": "one hazard of death before and after progression",
            "linked": f"a {model.linked} log ratio between the two baseline hazards of death",
            "marginal": "covariates acting on the population-averaged hazards",
        }
        parts += [forms[model.form]] if model.form in forms else []
        lead, source = f"a {clock}", "Xu et al. 2010"
    return f"{lead} proportional-hazards illness-death model with {words.listed(parts)} ({source})"


def _factors(study: Study, plan: Plan, fit: Fit) -> str:
    def listed(columns: tuple[str, ...]) -> str:
        return words.listed([f"“{study.variables[name].label}”" for name in columns]) or "none"

    sets = [columns for _, columns in plan.columns]
    if not any(sets):
        return f"It had no covariates.{_left_out(fit)}"
    text = listed(sets[0])
    if len(set(sets)) > 1:
        pairs = zip(fit.model.transition_words(study.cohort.names), sets, strict=True)
        text = "; ".join(f"for {event}, {listed(columns)}" for event, columns in pairs)
    by_rule = set(plan.factors) == set(selection(study).columns)
    how = " These match the software's default set, whose fixed rule uses no p-values." * by_rule
    return f"The covariates were: {text}.{how}{_left_out(fit)}"


def _left_out(fit: Fit) -> str:
    if not fit.dropped:
        return ""
    counts = {_LACKING[f.code]: len(f.rows) for f in fit.findings if f.code in _LACKING}
    if others := fit.dropped - sum(counts.values()):
        counts["an event or no follow-up before its clock started"] = others
    return f" It used {fit.patients:,} patients, and left out {fit.dropped:,}: {_reasons(counts)}."


def _priors(plan: Plan) -> str:
    assert plan.sampling
    changed = [
        f"{name.replace('_', ' ')} "
        + (f"Gamma({value[0]:g}, {value[1]:g})" if isinstance(value, tuple) else f"{value:g}")
        for name, value in plan.sampling.changed
    ]
    but = f", but for {words.listed(changed)}" if changed else ""
    return f"Priors were the software's defaults{but}."


def _simulation(design: SimulationDesign) -> Iterator[str]:
    fits = {"link": "the fitted copula", "model": "the fitted illness-death model"}
    sources = " and as many from ".join(fits[name] for name in design.parts)
    yield (
        f"To assess bias, interval coverage and power in a study of "
        f"{counted(design.patients, 'patient')}, we simulated {design.studies:,} cohorts from "
        f"{sources} (seed {design.seed}), with follow-up like that observed, and refitted each. "
        "Failed fits were counted against power, and left out of bias and coverage."
    )


def assumptions(done: ReportInputs) -> Iterator[str]:
    """What the results rest on."""
    cohort = done.study.cohort
    event, death = cohort.names.progression, cohort.names.death
    entry = " Nor does the time at which a patient entered." if cohort.delayed_entry else ""
    yield f"Losing a patient to follow-up says nothing about their risks.{entry}"
    timed = any(isinstance(fit, AftFit) for _, fit in done.fits.values())
    but = ""
    if timed and cohort.interval_censored:
        but = " The time-ratio model assumes instead that visits were not prompted by symptoms."
    yield f"Each {event} and {death} happened at the time recorded, and none was missed.{but}"
    if done.copulas:
        yield (
            f"The copula: the pattern of link seen in patients with {event} first also holds for "
            "those who died first. No data can test this. Kendall's tau and the curve that allows "
            "for the link depend on it; the actual risk does not."
        )
    if fits := [fit for _, fit in done.fits.values()]:
        model = fits[0].model
        since = "the start" if model.clock == "markov" else event
        what = "time" if timed else "rate"
        yield (
            f"The model: each risk factor multiplies a {what} by the same amount throughout, and "
            f"numbers act linearly on its logarithm. After {event}, the rate of {death} depends "
            f"on the time since {since}."
        )
        if model.frailty:
            yield f"One hidden frailty, unrelated to the risk factors, multiplies all {what}s."
        yield "Risk factors were known at time zero. Their ratios show association, not cause."
        if any(fit.dropped for fit in fits):
            yield "Patients whom the model left out are like those with the same risk factors."
