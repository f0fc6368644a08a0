"""A process that solves the MILPs sent to it, through OR-Tools' linear solver wrapper.

It runs apart so that it can be killed at a deadline, and imports only OR-Tools so that it starts
quickly. Requests and replies are pickled dictionaries of plain lists.
"""

import math
import os
import pickle
import signal
import sys
import time
from typing import Any


def solve(request: dict[str, Any]) -> dict[str, Any]:
    from ortools.linear_solver import linear_solver_pb2, pywraplp

    began = time.monotonic()
    model = linear_solver_pb2.MPModelProto(objective_offset=request["offset"])
    for low, high, cost, integer in request["variables"]:
        model.variable.add(
            lower_bound=low, upper_bound=high, objective_coefficient=cost, is_integer=integer
        )
    column, weight = request["column"], request["weight"]
    for low, high, first, last, is_lazy in request["rows"]:
        model.constraint.add(
            lower_bound=low,
            upper_bound=high,
            is_lazy=is_lazy,
            var_index=column[first:last],
            coefficient=weight[first:last],
        )
    solver = pywraplp.Solver.CreateSolver(request["backend"].upper())
    if fault := solver.LoadModelFromProto(model):
        raise ValueError(fault)
    if request["hint"]:
        solver.SetHint(solver.variables()[: len(request["hint"])], request["hint"])
    if request["settings"]:
        solver.SetSolverSpecificParametersAsString(request["settings"])
    # A limit of 0 would mean none.
    solver.SetTimeLimit(max(1, int(1000 * (request["seconds"] - time.monotonic() + began))))
    parameters = pywraplp.MPSolverParameters()
    parameters.SetDoubleParam(parameters.RELATIVE_MIP_GAP, request["gap"])
    status = solver.Solve(parameters)

    if status not in (solver.OPTIMAL, solver.FEASIBLE):
        # CBC also says "infeasible" when the clock stops it early.
        in_time = time.monotonic() - began < request["seconds"] - 0.002
        return {"infeasible": status == solver.INFEASIBLE and in_time}
    response = linear_solver_pb2.MPSolutionResponse()
    solver.FillSolutionResponseProto(response)
    finished = status == solver.OPTIMAL
    relaxed_bound = response.objective_value if finished else -math.inf
    return {
        "solution": list(response.variable_value),
        "duals": list(response.dual_value),
        "bound": response.best_objective_bound if solver.IsMip() else relaxed_bound,
        "finished": finished,
    }


def main() -> None:
    # Ctrl-C is for the parent, which then stops its workers.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # The solvers print to the C streams; replies get a copy that they cannot reach.
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    from ortools.linear_solver import linear_solver_pb2, pywraplp  # noqa: F401

    try:
        while True:
            pickle.dump(solve(pickle.load(sys.stdin.buffer)), replies)
            replies.flush()
    except (EOFError, BrokenPipeError, pickle.UnpicklingError):
        os._exit(0)


if __name__ == "__main__":
    main()
