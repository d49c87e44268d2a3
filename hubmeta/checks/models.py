"""`check_model`: a model's cost, bound and MIP, held against every design of some tiny cases."""

import math
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing

import numpy as np

from hubmeta.checks.enumeration import feasible_plans
from hubmeta.checks.operators import Fault
from hubmeta.checks.terms import check_declarations, check_deltas, data_for, models_for_terms
from hubmeta.checks.trials import Failed, random_design, sound
from hubmeta.core.audit import Audit
from hubmeta.core.bound import bound_for
from hubmeta.core.formulation import formulation_for
from hubmeta.core.incumbent import Incumbent
from hubmeta.core.plan import Plan
from hubmeta.core.precision import AGREEMENT, PROOF, TIE, lowered
from hubmeta.core.problem import Problem
from hubmeta.data.dataset import Data
from hubmeta.data.generate import mixed
from hubmeta.operators.discovery import plugin_modules, terms_in
from hubmeta.run.api import solve
from hubmeta.run.loop.mip import prove
from hubmeta.support.errors import BoundWarning, InputError, OperatorError, own_traceback
from hubmeta.support.files import PathLike
from hubmeta.support.parameters import Float
from hubmeta.terms.term import Term

_CASES = (4, 0), (4, 1), (5, 2)  # nodes and seed; one node more takes about thirty times as long
_TOO_MANY_NODES = 30  # to try every design; a term's deltas and declarations are tested even so
_BOUND_STEPS = 300
_ITERATIONS = 10
Checked = type[Problem] | Term
Plans = list[tuple[Plan, Audit]]


def check_model(models: Checked | Iterable[Checked] | PathLike) -> list[Fault]:
    """The first fault of each model, variant or term. In a test, assert that there is none.

    It tries the model's `samples`, and a variant's own options at both ends of their ranges. It
    tries a term with the defaults of its parameters, on each model whose kernels price terms.

    Args:
        models: A subclass of `Problem` or a term, several, or the path of a plug-in file or folder.
    """
    return [fault for fault in map(first_fault, models_in(models)) if fault]


def models_in(source: Checked | Iterable[Checked] | PathLike) -> list[Checked]:
    if not isinstance(source, str | os.PathLike):
        return [source] if isinstance(source, type | Term) else list(source)
    files = plugin_modules(source)
    classes = (v for file in files for v in vars(file).values() if isinstance(v, type))
    named = [c for c in classes if issubclass(c, Problem) and "name" in vars(c)]
    found: list[Checked] = [c for c in named if not c.__module__.startswith("hubmeta.")]
    found += terms_in(files)
    if not found:
        remedy = "subclass one and give it a name, or use @hubmeta.cost"
        raise InputError(f"{source}: it declares no model and no term; {remedy}")
    return found


def first_fault(checked: Checked) -> Fault | None:
    refusal = "it has no samples"
    for model, data, options, seed in _cases(checked):
        keywords = "".join(f", {key}={value!r}" for key, value in options.items())
        generated = f"hubmeta.generate.mixed({len(data)}, seed={seed})"
        case = f"hubmeta.load({generated}, {model.name!r}{keywords})"
        try:
            terms = {"costs": [checked]} if isinstance(checked, Term) else {}
            problem = model(data, **options | terms)
            refusal = ""
            if problem.applied_terms:
                check_declarations(problem)
            if problem.has_term_deltas:
                check_deltas(problem, np.random.default_rng(seed))
            if problem.size < _TOO_MANY_NODES:
                _hold_against_enumeration(problem, seed)
        except Failed as failure:
            return Fault(checked.name, failure.args[0], failure.args[1], case, seed)
        except InputError as error:  # it may need more nodes, or other data
            refusal = refusal and str(error)
        except Exception as error:
            details = error.details if isinstance(error, OperatorError) else own_traceback(error)
            return Fault(checked.name, "raised", "\n" + details, case, seed)
    return Fault(checked.name, "no case", refusal) if refusal else None


def _cases(checked: Checked) -> Iterator[tuple[type[Problem], Data, dict[str, object], int]]:
    """The model, data, options and seed of each."""
    if isinstance(checked, Term):
        for nodes, seed in (*_CASES, (_TOO_MANY_NODES, 0)):
            data = data_for(checked, nodes, seed)
            for model, options in models_for_terms():
                yield model, data, options | {"costs": [checked.name]}, seed
        return
    for nodes, seed in _CASES:
        for sample in _option_sets(checked):
            yield checked, mixed(nodes, seed=seed), dict(sample), seed


def _option_sets(model: type[Problem]) -> Iterator[Mapping[str, object]]:
    yield from model.samples
    parent = next((c for c in model.__mro__[1:] if issubclass(c, Problem) and c.options), model)
    for name, declared in model.options.items():
        if name not in parent.options and isinstance(declared, Float) and model.samples:
            ends = (end for end in (declared.low, declared.high) if math.isfinite(end))
            yield from ({**model.samples[0], name: end} for end in ends)


def _hold_against_enumeration(problem: Problem, seed: int) -> None:
    plans = list(feasible_plans(problem))
    rng = np.random.default_rng(seed)
    _check_costs(problem, plans)
    improved = []
    for _ in range(5):
        design = random_design(problem, rng)
        design.improve(problem.penalty)
        sound(design, problem, rng)
        improved.append(design.plan())
    # Paths and a model's own decisions cannot be listed. Then the search's plans stand in.
    is_complete = not (improved[0].decisions or improved[0].paths)
    if not is_complete:
        audits = ((plan, problem.audit(plan)) for plan in improved)
        plans += [(plan, audit) for plan, audit in audits if not audit.broken]
        _check_costs(problem, plans)
    optimum = min((audit.objective for _, audit in plans), default=math.inf)
    if plans and (reason := problem.why_infeasible()):
        raise Failed("wrong bound", f"it says {reason!r}, and a design costs {optimum:.10g}")
    _check_bound(problem, plans, optimum, seed)
    if problem.valid_part("formulation") and is_complete:
        _check_mip(problem, optimum)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", BoundWarning)
        found = solve(problem, iterations=_ITERATIONS, seed=seed)
    if (
        is_complete
        and found.objective is not None
        and found.objective < lowered(optimum, AGREEMENT)
    ):
        raise Failed("wrong cost", f"the search found {found.objective:.10g}, below every plan")


def _check_costs(problem: Problem, plans: Plans) -> None:
    floor = None if problem.applied_terms else problem.least_extra_cost()
    for plan, audit in plans:
        design = problem.empty()
        design.adopt(plan)
        which = f"the design with the hubs {plan.hubs.tolist()}"
        error = AGREEMENT * sum(map(abs, audit.costs.values()))
        if design.violation or not math.isclose(design.cost, audit.objective, abs_tol=error):
            said = f"has a violation of {design.violation:g}" if design.violation else design.cost
            raise Failed("wrong cost", f"{which} costs {audit.objective:.10g}, and says {said}")
        extra = audit.costs.get("extra", 0.0) if problem.needs_full_costing else 0.0
        if floor is not None and extra < lowered(floor, AGREEMENT):
            raise Failed(
                "wrong floor", f"{which} has an extra cost of {extra:.10g}, below {floor:g}"
            )


def _check_bound(problem: Problem, plans: Plans, optimum: float, seed: int) -> None:
    if problem.why_infeasible() or not (bound := bound_for(problem, Incumbent(), seed)):
        return
    bound.advance(math.inf, _BOUND_STEPS)
    if plans and (bound.infeasible or bound.value > lowered(optimum, -AGREEMENT) + bound.rounding):
        claim = repr(bound.infeasible) if bound.infeasible else f"{bound.value:.10g}"
        raise Failed("wrong bound", f"it says {claim}, and a design costs {optimum:.10g}")
    optima = [plan for plan, audit in plans if audit.objective <= lowered(optimum, -AGREEMENT)]
    hubs = set(bound.exclusions.hubs)
    links = set(map(frozenset, bound.exclusions.links))
    if optima and all(hubs & set(p.hubs) or links & set(map(frozenset, p.links)) for p in optima):
        raise Failed("wrong exclusion", "it rules out every optimal design")


def _check_mip(problem: Problem, optimum: float) -> None:
    with closing(prove(formulation_for(problem), best := Incumbent(), [])) as bounds:
        proven = max(bounds)
    if not all(
        math.isclose(v, optimum, rel_tol=2 * PROOF, abs_tol=TIE) for v in (proven, best.cost)
    ):
        outcome = f"proves {proven:.10g} with a design that costs {best.cost:.10g}"
        raise Failed("wrong MIP", f"it {outcome}, and the optimum is {optimum:.10g}")
