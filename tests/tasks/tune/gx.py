"""A Victron GX and the plant behind it, minute by minute. It uses nothing of skerry's."""

import re
from dataclasses import dataclass

import numpy as np

SOC, LOAD = "Battery SOC: ", "AC load: "


def read_screen(printed, column):
    """The settings in one column of the table that `tune` prints, and nothing else."""
    lines = printed.partition("in this order\n")[2].partition("\n\n")[0].splitlines()
    header, _, *rows = (re.split(r" {2,}", line.strip()) for line in lines)
    return {row[0]: row[header.index(column)] for row in rows if row[header.index(column)] != "-"}


class Condition:
    """What is not printed stays as it left the factory."""

    def __init__(self, screen, lead, what, sign, factory):
        def number(name, default):
            return int(screen.get(lead + name, f"{default} ").split()[0])

        start, stop = ("lower", "higher")[::sign]
        self.is_enabled = (
            screen[f"{lead}Use {lead[:-2]}{' value' * (lead == SOC)} to start/stop"] == "On"
        )
        names = f"Start when {what} is {start} than", f"Stop when {what} is {stop} than"
        names += tuple(f"{end} value during quiet hours" for end in ("Start", "Stop"))
        names += tuple(f"{end} after the condition is reached for" for end in ("Start", "Stop"))
        values = [*map(number, names, factory)]
        self.pairs, self.timers_s, self.sign = (values[:2], values[2:4]), values[4:], sign
        self.is_met, self.waited_s = False, 0
        in_play = self.pairs[: self.is_enabled * (1 + (screen["Quiet hours"] == "On"))]
        assert all(sign * (b - a) > 0 for a, b in in_play), "the screen would refuse this"

    def check(self, value, is_quiet):
        start, stop = self.pairs[is_quiet]
        changes = (
            self.sign * (value - stop) >= 0 if self.is_met else self.sign * (value - start) <= 0
        )
        if changes and self.waited_s >= self.timers_s[self.is_met]:
            self.is_met, changes = not self.is_met, False
        self.waited_s = self.waited_s + 60 if changes else 0
        return self.is_enabled and self.is_met


class Gx:
    """It ignores the start on overload, so the other settings must do without."""

    def __init__(self, screen):
        self.soc = Condition(screen, SOC, "Battery SOC", 1, (80, 90, 90, 90, 0, 0))
        self.load = Condition(screen, LOAD, "power", -1, (1600, 800, 1900, 1200, 20, 20))
        self.subtracts_pv = screen.get(LOAD + "Measurement") == "Inverter total AC out"
        self.least_minutes, self.ran = int(screen["Minimum run time"].split()[0]), 0
        clocks = (screen.get(f"Quiet hours: {end} time", "00:00") for end in ("Start", "End"))
        self.start, self.end = (60 * int(each[:2]) + int(each[3:]) for each in clocks)
        assert screen["Quiet hours"] == "On" or self.start == self.end

    def runs(self, minute, soc, load_kw, pv_kw):
        is_quiet = (minute - self.start) % 1440 < (self.end - self.start) % 1440
        watts = 1000 * (load_kw - self.subtracts_pv * pv_kw)
        calls = [self.soc.check(soc, is_quiet), self.load.check(watts, is_quiet)]
        self.ran = self.ran + 1 if any(calls) or 0 < self.ran < self.least_minutes else 0
        return self.ran > 0


@dataclass
class Village:
    capacity_kwh: float
    floor: float
    initial: float
    power_kw: float
    efficiency: float
    genset_cost_per_h: dict
    """By kW, from its least load to its most."""
    start_cost: float = 0
    night_cost_per_h: float = 0
    wear_per_kwh: float = 0
    dump_per_kwh: float = 0
    worth_per_kwh: float = 0

    def run(self, screen, minutes, load_kw, pv_kw):
        """By minute: the net cost, the kWh lost, and whether it ran between 22:00 and 06:00."""
        gx, level, was_on, found = Gx(screen), self.initial * self.capacity_kwh, False, []
        loads, costs = zip(*self.genset_cost_per_h.items(), strict=True)
        for minute, load, pv in zip(minutes, load_kw, pv_kw, strict=True):
            is_on = gx.runs(minute, 100 * level / self.capacity_kwh, load, pv)
            room = min(self.power_kw, 60 * (self.capacity_kwh - level) / self.efficiency)
            stock = 60 * (level - self.floor * self.capacity_kwh) * self.efficiency
            genset = min(max(load - pv + room, loads[0]), loads[-1]) * is_on
            given = max(min(load - pv - genset, self.power_kw, stock), -room)
            left = load - pv - genset - given
            drop = given / 60 * (self.efficiency if given < 0 else 1 / self.efficiency)
            at_night = is_on and not 360 <= minute < 1320
            hourly = (
                np.interp(genset, loads, costs) if is_on else 0
            ) + self.night_cost_per_h * at_night
            hourly += self.wear_per_kwh * abs(given) + self.dump_per_kwh * max(-left - pv, 0)
            cost = hourly / 60 + self.start_cost * (is_on > was_on)
            found.append(
                (cost + self.worth_per_kwh * self.efficiency * drop, max(left, 0) / 60, at_night)
            )
            level, was_on = level - drop, is_on
        return np.array(found).T
