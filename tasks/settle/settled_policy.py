"""A policy on a settled day, as it is stored for the next day to carry on from."""

import json
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

from solver.inputs.state import State, state_from_dict, state_to_dict
from solver.policies.rules import Setting
from tasks.schedule.state import MOST_DAYS_SKIPPED
from tasks.store.records import Row, read_record, settlements_of


@dataclass(frozen=True)
class SettledPolicy:
    day: date
    start: State
    end: State
    month_net_cost: float
    month_days: int
    setting: Setting | None = None
    """None for the plan."""
    chosen_on: date | None = None

    def as_row(self) -> Row:
        setting = self.setting
        return {
            "setting": str(setting or "") or None,
            "setting_json": setting and json.dumps(setting.to_dict()),
            "chosen_on": self.chosen_on,
            "start_state": json.dumps(state_to_dict(self.start)),
            "end_state": json.dumps(state_to_dict(self.end)),
            "month_net_cost": self.month_net_cost,
            "month_days": self.month_days,
        }


def _from_row(day: date, row: Row) -> SettledPolicy:
    start, end = (state_from_dict(json.loads(row[key])) for key in ("start_state", "end_state"))
    data = json.loads(row["setting_json"] or "null")
    setting = Setting.from_dict(data) if data else None
    month = row["month_net_cost"], row["month_days"]
    return SettledPolicy(day, start, end, *month, setting, row["chosen_on"])


def neighbour(home: Path, site: str, day: date, direction: int) -> dict[str, SettledPolicy]:
    """By name, on the nearest day before or after whose policies were settled."""
    for distance in range(1, MOST_DAYS_SKIPPED + 2):
        other = day + timedelta(days=direction * distance)
        for each in settlements_of(home, site, other)[-1:]:
            record = read_record(home, each["settlement_id"], ["settled_policies"])
            if rows := record["settled_policies"]:
                return {row["policy"]: _from_row(other, row) for row in rows}
    return {}


def outdated_by(home: Path, site: str, day: date) -> date | None:
    """The next settled day, if it did not start where `day` now ends."""
    if not (later := neighbour(home, site, day, +1)):
        return None
    next_day = later["plan"].day
    ends = neighbour(home, site, next_day, -1)
    is_outdated = any(later[name].start != ends[name].end for name in later.keys() & ends.keys())
    return next_day if is_outdated else None
