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

from ortools.linear_solver import linear_solver_pb2 as messages
from ortools.linear_solver import pywraplp


def solve(request: dict[str, Any]) -> dict[str, Any]:
    deadline = time.monotonic() + request["seconds"]
    model = _model(request)
    # A limit of 0 would mean none.
    seconds = max(deadline - time.monotonic(), 0.001)
    response = (_scip if request["backend"] == "scip" else _coin)(model, request, seconds)
    if "INVALID" in (status := messages.MPSolverResponseStatus.Name(response.status)):
        raise ValueError(f"{status}: {response.status_str}")
    finished = response.status == messages.MPSOLVER_OPTIMAL
    if not finished and response.status != messages.MPSOLVER_FEASIBLE:
        # CBC also says "infeasible" when the clock stops it early.
        in_time = time.monotonic() < deadline - 0.002
        return {"infeasible": response.status == messages.MPSOLVER_INFEASIBLE and in_time}
    bound = response.best_objective_bound
    if request["backend"] == "clp":
        bound = response.objective_value if finished else -math.inf
    solution, duals = list(response.variable_value), list(response.dual_value)
    return {"solution": solution, "duals": duals, "bound": bound, "finished": finished}


def as_text(request: dict[str, Any]) -> dict[str, Any]:
    model = _model(request)
    model.name = "skerry"
    for items, key in ((model.variable, "variable_names"), (model.constraint, "row_names")):
        for item, name in zip(items, request[key], strict=True):
            item.name = name
    is_lp = request["form"] == "lp"
    export = pywraplp.ExportModelAsLpFormat if is_lp else pywraplp.ExportModelAsMpsFormat
    if not (text := export(model)):
        raise ValueError("OR-Tools could not write the model")
    return {"text": text}


def _model(request: dict[str, Any]) -> Any:
    model = messages.MPModelProto(objective_offset=request["offset"])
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
    if request.get("hint"):
        model.solution_hint.var_index.extend(range(len(request["hint"])))
        model.solution_hint.var_value.extend(request["hint"])
    return model


def _scip(model: Any, request: dict[str, Any], seconds: float) -> Any:
    """Straight from the message. A Solver object would reorder each row by memory address, and
    the same problem would then get a different plan each time."""
    call = messages.MPModelRequest(
        model=model,
        solver_type=messages.MPModelRequest.SCIP_MIXED_INTEGER_PROGRAMMING,
        solver_time_limit_seconds=seconds,
        solver_specific_parameters=f"{request['settings']}\nlimits/gap = {request['gap']}",
    )
    response = messages.MPSolutionResponse()
    pywraplp.Solver.SolveWithProto(call, response)
    return response


def _coin(model: Any, request: dict[str, Any], seconds: float) -> Any:
    """CBC, or CLP for a problem with no binaries."""
    solver = pywraplp.Solver.CreateSolver(request["backend"].upper())
    if fault := solver.LoadModelFromProto(model):
        raise ValueError(fault)
    solver.SetTimeLimit(math.ceil(1000 * seconds))
    parameters = pywraplp.MPSolverParameters()
    parameters.SetDoubleParam(parameters.RELATIVE_MIP_GAP, request["gap"])
    solver.Solve(parameters)
    response = messages.MPSolutionResponse()
    solver.FillSolutionResponseProto(response)
    return response


def main() -> None:
    # Ctrl-C is for the parent, which then stops its workers.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # The solvers print to the C streams; replies get a copy that they cannot reach.
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    try:
        while True:
            request = pickle.load(sys.stdin.buffer)
            pickle.dump((as_text if "form" in request else solve)(request), replies)
            replies.flush()
    except (EOFError, BrokenPipeError, pickle.UnpicklingError):
        os._exit(0)


if __name__ == "__main__":
    main()
