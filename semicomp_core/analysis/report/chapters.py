"""A chapter for each page of results, as the user set it."""

from collections.abc import Iterator
from contextlib import contextmanager

from ...bayes import BayesFit
from ...categories import FEWEST_NAMED
from ...errors import DataError
from ...frailty import IllnessDeathFit
from ...intake.fingerprints import shareable_mapping
from ...present import data_checks, prognosis, words
from ...present.copula.dependence import scatter_figure
from ...present.copula.progression import at_zero, caveat
from ...present.descriptive import intake as reading
from ...present.descriptive import outcomes
from ...present.descriptive.diagram import state_diagram
from ...present.prognosis import PrognosisView
from ...present.regression import centres, fit_checks, frailty, posterior, ratios
from ...present.regression.ratios import Fit
from ...present.report.document import Cards, Chapter
from ...present.simulation import performance, planning
from .. import baseline, courses, models, patients, risks, single
from ..form import Form
from ..link import CopulaView
from ..plan import Plan, rivals
from ..simulation import Results, SimulationDesign
from ..study import Study
from .withheld import Renamed

_MOST_BASELINE_ROWS = 60  # a longer table would push the results back by several pages


@contextmanager
def explained(chapter: Chapter) -> Iterator[None]:
    """What these data cannot give is explained in its place, and the report goes on."""
    try:
        yield
    except DataError as error:
        chapter.say("note", f"Not shown: {error}")


def _answer(chapter: Chapter, study: Study, sentence: str) -> None:
    chapter.say("answer", data_checks.too_few(study.cohort) or sentence)


def data(chapter: Chapter, study: Study) -> None:
    """The flow of patients, and the findings."""
    chapter.say("prose", reading.sources(study.loaded, shareable_mapping(study.loaded)))
    chapter.show(reading.flow_table(study.loaded), study.once(state_diagram, study.cohort))
    chapter.say("heading", "What the checks of the file found")
    findings = study.loaded.findings
    chapter.tell(findings)
    chapter.say("prose", "" if findings else "Nothing.")
    if any(finding.shareable().message != finding.message for finding in findings):
        chapter.say("note", "Values quoted from single rows are withheld; the Data page has them.")
    if isinstance(study, Renamed):
        labels = words.listed([f"“{study.variables[name].label}”" for name in study.aliases])
        few = f"under {FEWEST_NAMED} patients"
        chapter.say("note", f"In {labels}, the name of each level with {few} is withheld.")


def cohort(chapter: Chapter, appendix: Chapter, form: Form) -> None:
    """The baseline table, and the curves without a model."""
    everyone = courses.first_course(form)
    survival = courses.survival(form, everyone)
    chapter.say("answer", outcomes.headline(everyone))
    chapter.tell([*everyone.findings, *survival.findings])
    patients_table = baseline.chosen_table(form)
    if len(patients_table.rows) > _MOST_BASELINE_ROWS:
        chapter.say("note", f"The table of patients at baseline is in the {appendix.title}.")
        appendix.show(patients_table)
    elif patients_table.rows:
        chapter.show(patients_table)
    chapter.show(form.study.once(outcomes.states_figure, everyone))
    chapter.show(survival.figure, survival.outcomes)


def curves(chapter: Chapter, form: Form, link: CopulaView) -> None:
    """The three risks of progression."""
    resampling = link.copulas.resample()
    _answer(chapter, form.study, link.curves_answer(intervals=link.copulas.resampled))
    chapter.tell([*link.fit.findings, *resampling])
    chapter.show(Cards(link.cards()))
    chapter.say("prose", caveat(link.course))
    figure, as_risk = link.curves(form, link.jiang(form))
    chapter.show(figure, link.curves_table())
    if (what_if := link.what_if(form, as_risk)).changed:
        chapter.say("heading", "What if the link were different?")
        chapter.show(what_if.figure, what_if.gaps)
        chapter.say("note", at_zero(link.fit))
    if column := courses.group_column(form):
        with explained(chapter):
            chapter.tell(link.group_findings(column))
            chapter.show(link.group_curves(column, as_risk))


def dependence(chapter: Chapter, form: Form, link: CopulaView, scatter: bool) -> None:
    """Kendall's tau and the families."""
    study = form.study
    link.copulas.resample()
    _answer(chapter, study, link.dependence_answer())
    chapter.say("prose", link.verdict())
    chapter.show(link.families_figure(), link.families_table(), link.cross_ratio_figure())
    chapter.show(study.once(scatter_figure, study.cohort) if scatter else None)
    if column := courses.group_column(form):
        with explained(chapter):
            sentence, figure, table = link.group_taus(column)
            chapter.say("prose", sentence)
            chapter.show(figure, table)


def risk_factors(chapter: Chapter, form: Form, plan: Plan) -> Fit:
    """The ratios and the frailty."""
    study = form.study
    if (fit := plan.fit(study)) is None:
        raise DataError("the Bayesian model was chosen, but had not been run.")
    _answer(chapter, study, risks.answer(study, fit))
    chapter.tell(risks.findings(study, plan, "warning"))
    if len(fit.coefficients):
        beside = single.beside(study, plan, fit) if single.wanted(form) else None
        chapter.show(beside.figure if beside else study.once(ratios.forest_figure, fit))
        chapter.show(risks.ratio_table(study, fit))
        if beside:
            chapter.say("prose", beside.sentence)
            chapter.tell(beside.warnings)
            chapter.show(beside.table)
    chapter.say("note", risks.model_note(fit))
    chapter.tell(risks.findings(study, plan, "note"))
    chapter.say("prose", risks.theta_sentence(study, fit))
    return fit


def left_out(chapter: Chapter, study: Study, plan: Plan) -> None:
    """Why the other columns are not in the model."""
    # The heading of an empty column may be a stray remark beside the header.
    if reasons := {n: why for n, why in unused(study, plan).items() if study.variables[n].distinct}:
        chapter.show(ratios.left_out_table(study.variables, reasons))


def unused(study: Study, plan: Plan) -> dict[str, str]:
    """The reason for leaving out each column that the plan does not use."""
    reasons = models.selection(study).left_out
    return {
        name: reasons.get(name, "it was taken out of the default model")
        for name in study.variables
        if name not in (plan.cluster, *plan.factors)
    }


def outlook(chapter: Chapter, form: Form, plan: Plan, link: CopulaView) -> PrognosisView:
    """What the described patients can expect."""
    study = form.study
    using = patients.methods(plan, link.copulas)
    found = patients.outlook_of(form, using)
    _answer(chapter, study, study.once(prognosis.headline, found))
    chapter.tell(patients.warnings_of(form, found, using._replace(warnings=[])))
    chapter.say("prose", prognosis.descriptions(found, study.variables))
    chapter.show(study.once(prognosis.survival_figure, found))
    chapter.show(study.once(prognosis.survival_table, found))
    if model := using.model:
        chapter.show(*(patients.states_figure(study, found, model, p) for p in found.patients))
        chapter.show(patients.horizon_table(form, found, model))
    chapter.say("note", prognosis.CAUTION)
    return found


def centre_effects(chapter: Chapter, form: Form, plan: Plan, fit: BayesFit) -> None:
    """Which centres differ."""
    study, effects = form.study, fit.centres
    assert effects
    _answer(chapter, study, centres.headline(fit, effects))
    chapter.tell(found for found in plan.findings(study) if found.severity == "warning")
    chapter.say("prose", centres.caveat(fit), centres.kinds_sentence(effects))
    chapter.show(risks.caterpillar(form, fit, effects), centres.spread_table(fit, effects))
    chapter.show(*study.once(centres.together_figures, fit, effects))
    chapter.show(centres.effects_table(fit, effects))
    chapter.say("note", risks.model_note(fit))


def simulation(chapter: Chapter, study: Study, design: SimulationDesign, results: Results) -> None:
    """Whether the methods can be trusted at a sample size."""
    _answer(chapter, study, f"Can the methods be trusted at this sample size? {results.answer}")
    chapter.say("prose", planning.METHOD)
    chapter.tell([*design.findings, *planning.exact_times(study.cohort)])
    for name, summary in results.summaries.items():
        chapter.say("heading", words.capital(summary.subject))
        chapter.say("prose", planning.bias_sentence(summary), planning.naive_sentence(summary))
        chapter.tell(results.findings(study, name))
        chapter.show(
            performance.performance_figure(summary), performance.performance_table(summary)
        )


def model_checks(chapter: Chapter, form: Form, plan: Plan, fit: Fit) -> None:
    """What Risk factors keeps behind its expanders."""
    study = form.study
    for views in risks.check_views(fit).values():
        for view in views:
            with explained(chapter):
                chapter.show(risks.slowly(study, view, fit, "Checking the model"))
    if isinstance(fit, IllnessDeathFit):
        chapter.show(fit_checks.comparison_table(rivals(study, plan), fit))
        chapter.show(frailty.parameter_table(fit))
    else:
        chapter.show(*risks.chains(form, fit), posterior.criteria_table([fit], fit))
        chapter.tell(fit.criteria.findings)
        chapter.show(posterior.parameter_table(fit))


def transitions(chapter: Chapter, form: Form, found: PrognosisView) -> None:
    """What Prognosis keeps behind its expander."""
    if found.model:
        patient = patients.whose(form, found)
        chapter.say("heading", f"With the risk factors of {patient.name}")
        chapter.show(*patients.transition_figures(form.study, found.model, patient))
        chapter.show(patients.joint_table(form, found, found.model, patient))
