"""Which centres differ?"""

from ...bayes.centres import Centres
from ...present.blocks import Answer, Blocks, Findings, Text, Untitled
from ...present.regression import centres
from ...present.regression.ratios import Fit
from ..form import Form
from ..models import chosen_plan, offer_run
from .common import modelled_answer
from .model_methods import model_methods, model_note

_CHOOSE = "Choose the column that names each patient's hospital or centre."
_WAITING = (
    "Comparing centres fairly takes a Bayesian fit, which allows for their size and their "
    "patients. Until it has run, here are the plain counts."
)


def section(form: Form) -> Blocks:
    """The report has this page's fit if it has run, or else the model's if that has centres."""
    study, top = form.study, form.place()
    own = form.on_screen or chosen_plan(Form(study), centres=True).fit(study) is not None
    plan = chosen_plan(form, centres=own)
    fit = plan.fit(study) if plan.cluster else None
    if not (fit or form.on_screen):
        return
    with top:
        if fit and fit.centres:
            yield modelled_answer(study, centres.headline(fit, fit.centres))
        else:
            yield Answer(_WAITING if plan.cluster else _CHOOSE)
    if plan.cluster:
        offer_run(form, plan, "centres")
        yield Findings(found for found in plan.findings(study) if found.severity == "warning")
        if fit and fit.centres:
            yield from _results(form, fit, fit.centres)
            yield from model_methods(study, plan, fit, "centres")
        else:
            yield study.once(centres.observed_table, study.cohort, plan.cluster)


def _results(form: Form, fit: Fit, effects: Centres) -> Blocks:
    once, labels = form.study.once, centres.transitions_of(fit, effects)
    yield Text("caveat", centres.caveat(fit))
    drawing = form.place()
    order = form.buttons("In order of", "centres.order", labels, next(iter(labels)))
    with drawing:
        yield Untitled(once(centres.caterpillar_figure, fit, effects, order))
    yield once(centres.spread_table, fit, effects)
    yield Text("prose", centres.kinds_sentence(effects))
    if figures := once(centres.together_figures, fit, effects):
        yield Text("title", "Do the effects go together?")
        for column, figure in zip(form.columns(*[1] * len(figures)), figures, strict=True):
            with column:
                yield Untitled(figure)
    yield once(centres.effects_table, fit, effects)
    yield model_note(fit)
