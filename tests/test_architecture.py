"""The rules of docs/architecture.md that import-linter cannot hold."""

import ast
import doctest
import inspect
import re
from collections import Counter
from importlib import import_module

import pytest

import semicomp_core as sc
from semicomp_core.mcmc.posterior import Posterior
from semicomp_core.regression.model import RegressionModel
from semicomp_core.regression.result import RegressionFit
from tests.support import ROOT

CORE = ROOT / "semicomp_core"
ESTIMATORS = ("aft", "bayes", "copula", "frailty", "mcmc", "nonparametric", "regression")
SOURCES = [*CORE.rglob("*.py"), *(ROOT / "pages").rglob("*.py")]
ABOVE = [
    path
    for path in SOURCES
    if path.name != "kernel_cache.py"
    and not any(path.is_relative_to(CORE / name) for name in (*ESTIMATORS, "intake"))
]
MODULES = [import_module(f"semicomp_core.{name}") for name in (*sc._HOMES, "simulate.studies")]
PACKAGES = [module for module in (sc, *MODULES) if hasattr(module, "__all__")]
FUNCTIONS = {
    name: value
    for package in PACKAGES
    for name in package.__all__
    if inspect.isfunction(value := getattr(package, name))
}


def with_subclasses(kind):
    return {kind.__name__}.union(*map(with_subclasses, kind.__subclasses__()))


KINDS = {"Fit"}.union(
    *map(with_subclasses, (RegressionFit, RegressionModel, Posterior, sc.copula.CopulaFit))
)


def prying(source):
    """Each test of a fit's or model's type, and each use of another's private member."""
    nodes = list(ast.walk(ast.parse(source)))
    own = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    own |= {"_replace", "_asdict", "_fields", "_cache", "_cache_file"}  # of tuples, and of Numba
    for node in nodes:
        match node:
            case ast.Call(ast.Name("isinstance" | "issubclass"), [_, kind]) | ast.MatchClass(kind):
                if KINDS & set(re.findall(r"\w+", ast.unparse(kind))):
                    yield ast.unparse(node)
            case ast.Compare() if re.search(r"\btype\(\S*(fit|model)|__class__", ast.unparse(node)):
                yield ast.unparse(node)
            case ast.Name("singledispatch"):
                yield node.id
            case ast.Attribute(owner, name) if re.match(r"_[a-z]", name) and name not in own:
                if ast.unparse(owner) not in ("self", "super()"):
                    yield ast.unparse(node)
            case ast.Call(ast.Name("getattr" | "hasattr"), [_, ast.Constant(name), *_]):
                if name.startswith("_") and name != "_nrt":
                    yield ast.unparse(node)
            case ast.ImportFrom(names=names):
                yield from (alias.name for alias in names if re.match(r"_[a-z]", alias.name))


@pytest.mark.parametrize(
    "line",
    [
        "isinstance(fit, BayesFit | None)",
        "isinstance(plan.model, aft.AftModel)",
        "type(fit) is type(other)",
        "match fit:\n case CopulaFit(): pass",
        "fit._data.design",
        "getattr(fit, '_estimate')",
    ],
)
def test_the_check_of_the_protocol_finds_each_way_round_it(line):
    assert len(list(prying(line))) == 1


def test_nothing_above_the_estimators_asks_a_fit_for_its_type_or_its_private_fields():
    found = {path.name: list(prying(path.read_text("utf-8"))) for path in ABOVE}
    del found["visitors.py"]  # its private members are Streamlit's
    assert len(ABOVE) > 100 and not {name: own for name, own in found.items() if own}


def test_no_baseline_is_known_by_its_name():
    compared = re.compile(r"\.baseline (==|!=|in \()")
    assert [path.name for path in SOURCES if compared.search(path.read_text("utf-8"))] == []


def test_a_class_name_has_one_meaning():
    trees = (ast.parse(path.read_text("utf-8")) for path in SOURCES)
    classes = (node for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    counts = Counter(node.name.lstrip("_") for node in classes)
    assert [name for name, count in counts.items() if count > 1] == []


@pytest.mark.parametrize(
    ("folder", "others"),
    [("tests", "benchmarks"), ("benchmarks", "tests"), ("tools", "tests|benchmarks")],
)
def test_tests_and_benchmarks_do_not_import_each_other(folder, others):
    imported = re.compile(rf"(?m)(^\s*(from|import) |import_module\(.)({others})\b")
    paths = list((ROOT / folder).rglob("*.py"))
    assert paths and [path.name for path in paths if imported.search(path.read_text("utf-8"))] == []


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_documents_each_parameter_and_its_example_runs(name):
    function = FUNCTIONS[name]
    text = inspect.getdoc(function)
    parameters, _, rest = text.partition("\nParameters\n")[2].partition("\nReturns\n")
    assert re.findall(r"(?m)^\w+$", parameters) == list(inspect.signature(function).parameters)
    assert "\nRaises\n" in rest
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert not failed and attempted > 1 and example.examples[-1].want
