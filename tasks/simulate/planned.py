"""One day under skerry's own policies."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from solver import Case, Scenarios, solve
from solver.arrays import Floats
from solver.engine.engine import Policy, running_state
from solver.engine.replay import Trace, replay
from solver.guidance.controller import Controller
from solver.guidance.days_ahead import with_end_values
from solver.guidance.guide import bare_guidance, is_certain, needs_plan
from solver.inputs.state import State
from solver.policies.fixed_orders import FixedOrders
from solver.policies.rules import Rule, Setting
from solver.tuning.daily import DayChoice
from solver.tuning.search import usual_settings
from tasks.forecast.gathered import Gathered
from tasks.forecast.update import Updater
from tasks.past.measured import MeasuredDay
from tasks.scenarios.reduce import reduce
from tasks.schedule.planning import standing_orders
from tasks.simulate.forecast import DayForecast, forecast_day
from tasks.site.day import day_of, local_moment
from tasks.site.model import Site, as_run, stored_energy_value
from tasks.study.period import NoData, PreparedDay
from tasks.study.results import DayResult, Handover, day_result


def prepare(site: Site, day: MeasuredDay, known: Sequence[Gathered] | str) -> PreparedDay:
    """`known` is what the sources said at planning time, or why they said nothing."""
    if day.actual is None:
        return NoData(day.date, day.remark)
    if isinstance(known, str):
        return PlannedDay(site, day, known)
    return PlannedDay(site, day, forecast_day(site, day_of(site, day.date), known))


@dataclass(frozen=True, eq=False)
class PlannedDay:
    site: Site
    day: MeasuredDay
    forecast: DayForecast | str
    """Or why there is none."""

    def run(self, policy: str, handover: Handover) -> tuple[DayResult, Handover]:
        return _Operation(self.site, policy, self.day, self.forecast).run(handover)


class _Operation:
    """A day as it goes by under one policy."""

    def __init__(
        self, site: Site, name: str, day: MeasuredDay, forecast: DayForecast | str
    ) -> None:
        assert day.actual and day.fine
        self.plant, self.date, self.fine = as_run(site), day.date, day.fine
        self.site, self.name, self.actual = site, name, day.actual
        self.forecast = forecast if isinstance(forecast, DayForecast) else None
        self.planning_time = local_moment(site, day.date, site.planning_time)
        self.remarks = [day.remark]
        if isinstance(forecast, str):
            self.remarks.append(f"No forecast, so load following is used. {forecast}")
        elif forecast.degraded:
            self.remarks.append(f"Degraded: {forecast.degraded}")
        self.policy: Policy = Rule(Setting())
        self.orders: Mapping[str, Floats] | None = None
        """From the step of the last plan, which is `planned_at`."""
        self.planned_at = 0
        self.setting = ""

    def run(self, handover: Handover) -> tuple[DayResult, Handover]:
        self._plan(0, running_state(self.site, handover.expected))
        trace = Trace(self.plant, self.fine, handover.state, policies=[self.policy])
        site, times = self.site, self.actual.times
        every = max(round(60 * (site.replan_every_h or 1) / site.step_minutes), 1)
        replans = range(every, len(times), every) if self.name == "replan" else ()
        planning = [step for step, time in enumerate(times) if time >= self.planning_time][:1]
        for step in sorted({*replans, *planning}):
            trace.follow(self.policy, step * site.step_minutes // site.acting_minutes)
            if step in replans:
                self._plan(step, trace.end)
            if step in planning:
                expected = self._likely_end(step, trace.end)
        trace.follow(self.policy)
        value, remarks = stored_energy_value(self.site), dict.fromkeys(self.remarks)
        result = day_result(self.date, trace, value, *remarks, setting=self.setting)
        result = replace(result, hindsight=self.forecast.hindsight if self.forecast else [])
        return result, Handover(trace.end, expected if planning else trace.end)

    def _likely_end(self, step: int, state: State) -> State:
        """Of the day, as it looks from that step."""
        if not self.forecast or self.orders is None or not self._reads_start(self.forecast.draws):
            return state
        left = slice(step, len(self.actual.times))
        rest = Updater(self.site, self.forecast.draws).likely_course(self._readings(step), left)
        return replay(self.site, self.policy, rest, state).end

    def _needs_milp(self, draws: Scenarios) -> bool:
        """Otherwise the controller would read nothing of its answer, so it is not waited for."""
        return self.name == "orders" or needs_plan(self.site) or is_certain(draws)

    def _reads_start(self, draws: Scenarios) -> bool:
        """Guidance alone is the same from any state, so the next day's is not worth foreseeing."""
        return self.name == "sheet" or self._needs_milp(draws)

    def _readings(self, step: int) -> dict[str, Floats]:
        return {column: values[0, :step] for column, values in self.actual.values.items()}

    def _plan(self, step: int, state: State) -> None:
        """If it fails, whatever was in force stays so."""
        if (forecast := self.forecast) is None:
            return
        site, plan, (_, draws) = self.site, None, forecast.updater.moved(self._readings(step), step)
        case = Case(site, draws, site.solve, state)
        if self._needs_milp(draws):
            case = Case(site, reduce(site, draws).scenarios, site.solve, state)
            outcome = solve(with_end_values(case, forecast.after), self._standing(step))
            if (plan := outcome.plan) is None:
                kept = (
                    "load following is used"
                    if self.orders is None
                    else "the earlier plan still applies"
                )
                self.remarks.append(f"No plan ({outcome.status}), so {kept}.")
                return
            if self.name == "orders":
                self._follow(FixedOrders.of(outcome), outcome.orders, step)
                return
        if self.name == "sheet":
            value, recent = stored_energy_value(site), forecast.recent
            usual = usual_settings(
                self.plant, recent.every(site.acting_minutes, site.step_minutes), value
            )
            sheet = DayChoice(case, plan, draws, forecast.after, value, forecast.climate).sheet(
                usual
            )
            self.setting = f"{sheet.source}: {sheet.setting}".removeprefix("tuned: ")
            self._follow(sheet, sheet.orders, step)
        else:
            guidance, _ = bare_guidance(case, plan, draws, forecast.after)
            self._follow(Controller(site, guidance), guidance.orders, step)

    def _follow(self, policy: Policy, orders: Mapping[str, Floats], step: int) -> None:
        self.policy, self.orders, self.planned_at = policy, orders, step

    def _standing(self, step: int) -> dict[str, Floats]:
        if self.orders is None:
            return {}
        issued = {name: is_on[step - self.planned_at :] for name, is_on in self.orders.items()}
        return standing_orders(self.site, issued)
