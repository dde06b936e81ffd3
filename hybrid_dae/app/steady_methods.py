"""The kinds of study that work on operating points."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

import hybrid_dae as hd

from ..errors import InputError, Notice, SolveError
from ..language.profile import Profile
from . import study_tables as tables
from .catalogue import Catalogue
from .construct import Entry, construct
from .method import Method, Sheet, Solved, check_lengths, given, held, one_plot_each, terms
from .points import Ones, Points, members
from .quantities import Quantity
from .study_tables import Plot

Progress = Callable[[float], None]
CurveKeys = TypeVar("CurveKeys", bound=tables.Curve)


def _steady_keywords(keys: tables.Steady) -> dict[str, Any]:
    return given(hold=held(keys.hold), guess=keys.guess, at=keys.at)


class CurveMethod(Method[CurveKeys]):
    def blank(self) -> Points:
        lengths = {name: values.size for name, values in self._arrays("over").items()}
        if self.keys.labels:
            check_lengths({"labels": len(self.keys.labels)} | (lengths or {"over": 1}), self.place)
        return Points(self.model, Ones(), swept=tuple(self.keys.over), labels=tuple(self.keys.labels))

    def outputs(self) -> list[Quantity]:
        return [*(Quantity(of=[name]) for name in self.keys.over), *self._shown()]

    def _shown(self) -> list[Quantity]:
        return self.keys.outputs or self._states_and_plotted()

    def default_plots(self) -> list[Plot]:
        return one_plot_each(self._shown()) if self.keys.over else []

    def _solved(self, result: Any) -> Solved:
        missing = np.size(result.converged) - np.count_nonzero(result.converged)
        where = f"{self.place} ({self.label})" if self.label else self.place
        if missing == np.size(result.converged):
            raise SolveError("none of its points has a solution.")
        if missing:
            warnings.warn(f"{where}: {missing} of its points have no solution, and are left out.", Notice, stacklevel=1)
        return Solved(replace(self.blank(), result=result), dict(result.summary()))


class SteadyState(CurveMethod[tables.SteadyState]):
    named_by = ("over", "hold", "guess")
    varies = ("over",)

    def solve(self, progress: Progress) -> Solved:
        keywords = _steady_keywords(self.keys)
        return self._solved(hd.steady_state(self.model, self._arrays("over"), branch=self.keys.branch, **keywords))


class OptimalPoint(CurveMethod[tables.OptimalPoint]):
    named_by = ("over", "hold", "guess", "vary", "maximize", "minimize", "bounds")
    varies = ("over", "vary")

    def solve(self, progress: Progress) -> Solved:
        keys = self.keys
        keywords = given(maximize=terms(keys.maximize), minimize=terms(keys.minimize), bounds=keys.bounds)
        keywords |= _steady_keywords(keys)
        return self._solved(hd.optimal_point(self.model, vary=keys.vary, values=self._arrays("over"), **keywords))

    def _shown(self) -> list[Quantity]:
        optimised = [*self.keys.vary, *(self.keys.maximize or self.keys.minimize or ())]
        return [*(Quantity(of=[name]) for name in optimised), *self.keys.outputs]


class Linearize(Method[tables.Linearize]):
    named_by = ("inputs", "outputs", "hold", "guess")

    def solve(self, progress: Progress) -> Solved:
        keys = self.keys
        result = hd.linearize(self.model, keys.inputs, keys.outputs, branch=keys.branch, **_steady_keywords(keys))
        rows = [[pole.real, pole.imag, -1 / pole.real if pole.real else np.inf] for pole in result.eigenvalues]
        sheet = Sheet("Poles", [("real part", "1/s"), ("imaginary part", "rad/s"), ("time constant", "s")], rows)
        return Solved(Points(self.model, result), dict(result.summary()), [sheet], {"Poles": result.plot})


class Fit(Method[tables.Fit]):
    named_by = ("parameters", "data", "over", "initial", "hold", "sigma")
    varies = ("over",)

    def blank(self) -> Points:
        with self.place.at("times").blamed():
            time = self.keys.times.numbers("s", "times") if self.keys.times else None
        measured = {f"measured({name})": (data, self.model.unit(name)) for name, data in self._arrays("data").items()}
        return Points(self.model, Ones(), time, swept=tuple(self.keys.over), extra=measured)

    def outputs(self) -> list[Quantity]:
        names = [*self.keys.over, *(text for name in self.keys.data for text in (f"measured({name})", name))]
        return [Quantity(of=[name]) for name in names]

    def solve(self, progress: Progress) -> Solved:
        keys, blank = self.keys, self.blank()
        keywords = given(initial=keys.initial, hold=held(keys.hold), sigma=keys.sigma)
        keywords |= {"times": blank.time, "values": self._arrays("over"), "confidence": keys.confidence}
        result = hd.fit(self.model, parameters=held(keys.parameters), data=self._arrays("data"), **keywords)
        rows = [[name, result[name], *result.intervals[name], self.model.unit(name)] for name in keys.parameters]
        columns = [(label, "") for label in ("parameter", "estimate", "from", "to", "unit")]
        sheet = Sheet(f"Estimates, with {100 * keys.confidence:g} % confidence intervals", columns, rows)
        drawings = {f"The fit to {name}": functools.partial(result.plot, name) for name in keys.data}
        return Solved(replace(blank, result=result), dict(result.summary()), [sheet], drawings)


class _MeanPowers:
    """The mean of each name in each period of a yield."""

    def __init__(self, energies: dict[str, Any], seconds: Any) -> None:
        self._energies, self._seconds = energies, seconds

    def __getitem__(self, name: str) -> Any:
        return self._energies[name] / self._seconds

    def integral(self, name: str) -> Any:
        return np.sum(self._energies[name])


class Yield(Method[tables.Yield]):
    named_by = ("of", "varying", "over")
    varies = ("over", "varying")

    def _periods(self) -> tuple[list[Any], Any]:
        """The distribution and the hours of each period."""
        keys = self.keys
        distributions = [self._fitted()] if keys.distribution is None else self._named(keys.distribution)
        whole = self.plant.weather.duration / 3600 if keys.fit and self.plant.weather else 8760.0
        hours = keys.hours or [whole]
        lengths = {name: values.size for name, values in self._arrays("over").items()}
        lengths |= {"distribution": len(distributions)} if len(distributions) > 1 else {}
        lengths |= {"labels": len(keys.labels)} if keys.labels else {}
        check_lengths({"hours": len(hours)} | lengths, self.place)
        return distributions * (len(hours) // len(distributions)), np.array(hours)

    def _named(self, written: list[dict[str, Any]]) -> list[Any]:
        from ..resource import Beta, LogNormal, Weibull

        catalogue = Catalogue({kind.__name__: kind for kind in (Weibull, Beta, LogNormal)})
        entries = [Entry(table, self.place.at("distribution", row), Path()) for row, table in enumerate(written)]
        return [construct(entry.children(), entry.place, catalogue) for entry in entries]

    def _fitted(self) -> Any:
        from ..resource import fit_weibull, rank_fits

        if self.keys.fit is None:
            raise self.place.error("give a `distribution`, or `fit` one to the weather.")
        with self.place.at("fit").blamed():
            series = self.plant.system[self.keys.varying]
            if not isinstance(series, Profile):
                raise InputError(f"{self.keys.varying} follows no weather or file, so there is nothing to fit.")
            from_weather = self.plant.weather and self.plant.weather.duration == series.times[-1]
            samples = series(self.plant.weather.times) if from_weather else series.values
            if self.keys.fit == "best":
                return rank_fits(samples)[0].distribution
            return fit_weibull(samples, method=self.keys.fit)

    def blank(self) -> Points:
        seconds = 3600 * self._periods()[1]
        keys, extra = self.keys, {"period": (seconds, "s")}
        others = {name: method.blank() for name, method in self.others.items()}
        for name, points in others.items():
            if not np.array_equal(points.values("period"), seconds):
                raise self.place.at("plus").error(f"{name} must have the same `hours` as this study.")
        swept, labels = tuple(keys.over), tuple(keys.labels)
        return Points(self.model, Ones(), None, float(seconds.sum()), swept, labels, extra=extra, others=others)

    def outputs(self) -> list[Quantity]:
        return [Quantity(of=[name]) for name in (*self.keys.over, "period", *self.keys.of)]

    def solve(self, progress: Progress, wanted: Sequence[str] = ()) -> Solved:
        """`wanted` are the names that another study reads of this one."""
        keys, blank, over = self.keys, self.blank(), self._arrays("over")
        distributions, hours = self._periods()
        read = [name for _, quantity in self.quantities() for _, name in quantity.terms()]
        held_by = [blank.holder(name) for name in [*read, *wanted]]
        names_in = {id(points): [name for holder, name in held_by if holder is points] for points, _ in held_by}
        others = {}
        for study, method in self.others.items():
            assert isinstance(method, Yield)
            others[study] = method.solve(lambda fraction: None, names_in.get(id(blank.others[study]), [])).points
        shown = [name for name in names_in[id(blank)] if name != "period"]
        names = list(dict.fromkeys([*keys.of, *(member for name in shown for member in members(name, self.model))]))
        means = [name for name in names if name not in over]
        estimate = functools.partial(
            hd.expected_yield,
            self.model,
            of=means,
            over=keys.varying,
            between=keys.between,
            **given(points=keys.points),
        )
        results = []
        for row in range(hours.size) if over else [slice(None)]:
            values = {name: float(column[row]) for name, column in over.items()}
            results.append(estimate(distributions[row], hours=hours[row], values=values))
            progress(len(results) / hours.size)
        energies = {name: np.hstack([result[name] for result in results]) for name in means}
        energies |= {name: column * hours * 3600 for name, column in over.items()}
        figures = {"hours": hours.sum(), "energy_kwh": {name: energies[name].sum() / 3.6e6 for name in keys.of}}
        if keys.fit:
            figures["distribution"] = repr(distributions[0])
        drawings = {} if over else {"The power curve and the distribution": results[0].plot}
        return Solved(
            replace(blank, result=_MeanPowers(energies, hours * 3600), others=others), figures, drawings=drawings
        )
