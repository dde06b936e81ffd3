"""IPOPT, kept quiet, with its verdicts in plain words."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import casadi

from .batch import Array

_FAILURES = {
    "Infeasible_Problem_Detected": "it found no point that meets every condition",
    "Maximum_Iterations_Exceeded": "it did not converge, which a corner in the equations (a limit, fmax) can cause",
    "Diverging_Iterates": "the objective improves without end, so a range is missing",
    "Invalid_Number_Detected": "the equations or their derivatives are not finite at a point that it tried",
    "Not_Enough_Degrees_Of_Freedom": "there are more conditions than things to choose",
}


@dataclass(frozen=True)
class Solution:
    x: Array
    cost: float
    bound_multipliers: Array
    row_multipliers: Array
    iterations: int
    failure: str
    """Why the optimiser gave up, to follow "because"; empty if it did not."""


class Optimiser:
    """Minimises `cost` over `x`, with exact first and second derivatives. The problem must be scaled already."""

    def __init__(self, x: Any, parameters: Any, cost: Any, rows: Any, **options: Any) -> None:
        settings = {
            "print_level": 0,
            "sb": "yes",
            "option_file_name": "",
            "honor_original_bounds": "yes",
            "acceptable_constr_viol_tol": 1e-6,
        }
        quiet = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False, "no_nlp_grad": True}
        problem = {"x": x, "p": parameters, "f": cost, "g": casadi.densify(rows)}
        self._solver = casadi.nlpsol("optimiser", "ipopt", problem, quiet | {"ipopt": settings | options})

    def solve(
        self, guess: Array, parameters: Array, bounds: Array, row_bounds: Array, warm: Solution | None = None
    ) -> Solution:
        """`bounds` and `row_bounds` have a row (low, high) for each entry. `warm` lends its multipliers."""
        multipliers = {"lam_x0": warm.bound_multipliers, "lam_g0": warm.row_multipliers} if warm else {}
        found = self._solver(
            x0=guess,
            p=parameters,
            lbx=bounds[:, 0],
            ubx=bounds[:, 1],
            lbg=row_bounds[:, 0],
            ubg=row_bounds[:, 1],
            **multipliers,
        )
        stats = self._solver.stats()
        if stats["return_status"] == "NonIpopt_Exception_Thrown":  # how IPOPT reports Ctrl-C
            raise KeyboardInterrupt
        solved = stats["return_status"] in ("Solve_Succeeded", "Solved_To_Acceptable_Level")
        failure = "" if solved else _FAILURES.get(stats["return_status"], "it could make no further progress")
        x, lam_x, lam_g = (found[key].full().ravel() for key in ("x", "lam_x", "lam_g"))
        return Solution(x, float(found["f"]), lam_x, lam_g, stats.get("iter_count", 0), failure)
