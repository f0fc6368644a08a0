"""A controller's settings as sentences, in quantities that the plant's displays show."""

from collections.abc import Iterator, Sequence

from solver.inputs.panel import Conditions, Panel, Rung, steps_kw
from solver.policies.displays import Displays
from solver.policies.ladder import readable
from solver.policies.makes import LoadDemand
from solver.policies.rules import Setting
from tasks.report.document.blocks import Table
from tasks.report.sheet.words import Said, Words

COVER_SHARES = (0.1, 0.25, 0.5, 0.75, 1)
"""The net loads in the table of cover, as shares of the highest."""
LEVEL_SHARES = (0, 0.15, 0.3, 0.6, 1)
"""The levels in the ladder's table, as shares of the way to that at which the stores help most."""


class Sentences:
    def __init__(self, words: Words, panel: Panel, plant: Displays, gensets: Sequence[str]) -> None:
        """`gensets` are those that the settings start and stop."""
        self.words, self.panel, self.plant, self.gensets = words, panel, plant, gensets
        self.stores = " + ".join(plant.stores)

    def starting(self) -> Iterator[Said]:
        """When a genset is called for."""
        _, panel, words = self.words.gettext, self.panel, self.words
        if start_h := panel.start_below_cover_h:
            stop_h = panel.stop_above_cover_h or start_h
            text = _(
                "Start a genset when {stores} has less than {start} of autonomy at the present "
                "net load. Stop it at {stop} of autonomy. The table gives this as state of charge:",
                stores=self.stores,
                start=words.duration(start_h),
                stop=words.duration(stop_h),
            )
            yield Said("cover", text, self._cover_table(start_h, stop_h))
        usual = self._conditions(None)
        for window in panel.windows:
            rule = " ".join(self._conditions(window))
            yield Said(
                "window",
                _("From {start} to {end}: {rule}", start=window.start, end=window.end, rule=rule),
            )
        if usual:
            rule = " ".join(usual)
            yield Said("start", _("At other times: {rule}", rule=rule) if panel.windows else rule)
        if panel.idle_below_kw:
            text = _(
                "While the net load is below {load}, do not run a genset just because {stores} is "
                "low.",
                load=words.kw(panel.idle_below_kw),
                stores=self.stores,
            )
            yield Said("idle", text)
        if panel.starts_on_overload:
            yield Said("overload", _("Start a genset when the inverter warns of an overload."))

    def _cover_table(self, start_h: float, stop_h: float) -> Table:
        _, words, plant = self.words.gettext, self.words, self.plant
        most_kw = max(plant.most_net_kw, min(plant.ratings_kw.values()) / 2)
        # Past the load that even full stores cannot cover, one column says it all.
        empty = plant.level(0)
        most_kw = min(most_kw, 1.2 * (1 - empty) / (plant.level(start_h) - empty))
        loads = sorted({_round(share * most_kw) for share in COVER_SHARES})
        rows = [
            (label, *(self._level(hours * kw) or beyond for kw in loads))
            for label, hours, beyond in (
                (_("Start at"), start_h, _("always")),
                (_("Stop at"), stop_h, _("never")),
            )
        ]
        return Table("", (_("Net load"), *map(words.kw, loads)), rows, style="whole")

    def _level(self, stock_kwh: float) -> str:
        """Empty if the stores cannot hold so much."""
        plant, level = self.plant, self.plant.level(stock_kwh)
        # The level of a reservoir moves too little for whole numbers.
        pattern = "0.#" if plant.full_kwh > 25 * plant.most_net_kw else "0"
        return self.words.amount(100 * level, "%", pattern) if level <= 1 + 1e-9 else ""

    def _conditions(self, window: Conditions | None) -> list[str]:
        _, words, said = self.words.gettext, self.words, []
        low, high, start_kw, stop_kw = self.panel.conditions(window)
        if low >= 0:
            levels = {
                "stores": self.stores,
                "start": words.percent(low),
                "stop": words.percent(high),
            }
            said.append(
                _(
                    "Start a genset when the state of charge of {stores} falls to {start}, and "
                    "stop it at {stop}.",
                    **levels,
                )
            )
        if start_kw < 1e29:
            seen = {
                "net": _("the net load"),
                "consumption": _("the total load"),
                "inverter_output": _("the inverter's output"),
            }
            loads = {
                "start": words.kw(start_kw),
                "stop": words.kw(stop_kw),
                "load": seen[self.panel.load_measurement],
            }
            said.append(
                _("Start a genset when {load} reaches {start}, and stop it at {stop}.", **loads)
            )
        return said

    def ladder(self, rungs: Sequence[Rung], *, is_a_guide: bool = False) -> Said:
        _, words = self.words.gettext, self.words
        names = [" + ".join(each.gensets) for each in rungs]
        if len(rungs) == 1:
            return Said("ladder", _("Run {gensets} first.", gensets=names[0]))
        if self.panel.follower == "deep_sea":
            return self._load_demand(rungs)
        if self.panel.help_h and not is_a_guide:
            return self._ladder_by_level(rungs, names, self.panel.help_h)
        header = _("Gensets"), _("Step down below"), _("Step up above")
        rows = [
            (name, *(words.kw(kw) if abs(kw) < 1e29 else "" for kw in steps))
            for name, steps in zip(names, steps_kw(rungs), strict=True)
        ]
        text = _("Choose the gensets by the net load:")
        if is_a_guide:
            text = _("Run the cheapest gensets that can carry the net load. That usually means:")
        return Said("ladder", text, Table("", header, rows, style="whole"))

    def _ladder_by_level(self, rungs: Sequence[Rung], names: Sequence[str], up_h: float) -> Said:
        """The more the stores hold, the more they can help a small set."""
        _, words, plant = self.words.gettext, self.words, self.plant
        down_h, usable_kwh = self.panel.down_help_h or up_h, plant.full_kwh - plant.floor_kwh
        most_kwh = min(usable_kwh, down_h * min(plant.discharge_kw, max(plant.most_net_kw, 1)))
        levels = sorted({round(plant.level(share * most_kwh), 2) for share in LEVEL_SHARES})
        stocks_kwh = [max(each * plant.full_kwh - plant.floor_kwh, 0) for each in levels]

        def span(down_kw: float, up_kw: float, stock_kwh: float) -> str:
            low, high = (
                words.number(float(f"{kw + min(stock_kwh / hours, plant.discharge_kw):.3g}"))
                for kw, hours in ((max(down_kw, 0), down_h), (min(up_kw, 1e9), up_h))
            )
            low = low if down_kw > -1e29 else "0"
            return f"{low}\N{EN DASH}{high}" if up_kw < 1e29 else f"{low}+"

        rows = [
            (name, *(span(*steps, each) for each in stocks_kwh))
            for name, steps in zip(names, steps_kw(rungs), strict=True)
        ]
        text = _(
            "Choose the gensets by the net load (kW) and the state of charge of {stores}. Move "
            "down a row when the load is above the range, and up a row when it is below. When "
            "starting, use the last row whose range includes the load. Interpolate between "
            "columns:",
            stores=self.stores,
        )
        header = _("Gensets"), *map(words.percent, levels)
        return Said("ladder", text, Table("", header, rows, style="whole"))

    def _load_demand(self, rungs: Sequence[Rung]) -> Said:
        scheme, words = LoadDemand.of(rungs, self.plant.ratings_kw), self.words
        text = words.gettext(
            "Start the gensets in this order: {order}. Start the next when the load on them is "
            "above {more} of their rated power. Stop one when the load is below {less} of the "
            "rated power of those that would remain.",
            order=", ".join(scheme.order),
            more=words.percent(scheme.more_percent / 100),
            less=words.percent(scheme.less_percent / 100),
        )
        return Said("ladder", text)

    def sharing(self) -> Iterator[Said]:
        """What the stores do, with a genset running and without."""
        _, panel, stores = self.words.gettext, self.panel, self.stores
        if not stores:
            return
        if self.gensets and panel.charges:
            text = _(
                "Run the genset at the highest power that the load and {stores} can take.",
                stores=stores,
            )
        elif self.gensets and (level := panel.discharges_above_fraction) is not None:
            text = _(
                "Above {level} state of charge, supply the load from {stores} first, and keep "
                "running gensets at minimum load. Below that, supply the load from the gensets.",
                level=self.words.percent(level),
                stores=stores,
            )
        elif self.gensets:
            text = _(
                "A running genset supplies the load but does not charge {stores}. "
                "Use {stores} only for load that the genset cannot carry.",
                stores=stores,
            )
        if self.gensets:
            yield Said("charging", text)
        yield from self._storing()

    def _storing(self) -> Iterator[Said]:
        _, stores = self.words.gettext, self.stores
        said = [
            _("Charge {stores} with surplus PV and wind.", stores=stores)
        ] * self.plant.has_renewables
        if not self.plant.always_runs_one:
            said.append(_("While no genset runs, supply the load from {stores}.", stores=stores))
        yield from [Said("stores", " ".join(said))] * bool(said)

    def textbook(self, rule: Setting) -> Iterator[Said]:
        _, words, plant, stores = self.words.gettext, self.words, self.plant, self.stores
        if stores:
            text = _(
                "Use PV and wind first, and store any surplus. "
                "Then discharge {stores}, down to {floor}.",
                stores=stores,
                floor=words.percent(plant.level(0)),
            )
            if plant.reserve:
                hours = words.duration(rule.reserve_margin * plant.reserve["duration_h"])
                text += " " + _(
                    "Keep enough stored energy to supply the operating reserve for {hours}.",
                    hours=hours,
                )
            yield Said("stores", text)
        if not (self.gensets and stores):
            return
        text = _("A running genset supplies only the remaining load, and does not charge storage.")
        if self.panel.charges:
            text = _(
                "Run the genset at the highest power that the load and {stores} can take.",
                stores=stores,
            )
        if rule.charges_below_kw is not None:
            text += " " + _(
                "At a net load of {load} or more, it supplies only the remaining load.",
                load=words.kw(rule.charges_below_kw),
            )
        if rule.charge_until:
            level = words.percent(
                plant.level(rule.charge_until * (plant.full_kwh - plant.floor_kwh))
            )
            text += " " + _(
                "Keep it running until the state of charge is {level}, or until PV and wind can "
                "carry the load.",
                level=level,
            )
        yield Said("charging", text)

    def limits(self, *, weighs_reserve: bool = False) -> Iterator[Said]:
        """Which hold whatever the other lines say."""
        _, words, plant = self.words.gettext, self.words, self.plant
        least_h = {
            n: max(plant.min_up_h.get(n, 0), self.panel.min_run_minutes / 60) for n in self.gensets
        }
        if len(times := {*least_h.values()}) > 1:
            each = ", ".join(f"{name} {words.duration(h)}" for name, h in least_h.items() if h)
            yield Said(
                "run time", _("Once started, run a genset for at least: {times}.", times=each)
            )
        elif hours := max(times):
            yield Said(
                "run time",
                _("Once started, run a genset for at least {time}.", time=words.duration(hours)),
            )
        if self.panel.is_by_minute:
            return
        text = _("Always start a genset, or a larger or second one, before any load is lost.")
        if (weighs_reserve or self.panel.keeps_reserve) and plant.reserve:
            text += " " + _(
                "Do the same before the operating reserve falls below {amount}.",
                amount=self._reserve(),
            )
            if weighs_reserve:
                text += " " + _(
                    "Accept a small reserve shortfall if it costs less than running the genset."
                )
            text += " " + _("The reserve is the extra power that the running gensets could supply.")
            if self.stores:
                hours_kept = words.duration(plant.reserve["duration_h"])
                text += " " + _(
                    "Add the power that {stores} could supply for {hours}.",
                    stores=self.stores,
                    hours=hours_kept,
                )
        yield Said("backstop", text)

    def _reserve(self) -> str:
        _, words, keys = self.words.gettext, self.words, self.plant.reserve or {}
        texts = {"demand": _("the load"), "pv": _("the PV output"), "wind": _("the wind output")}
        parts = [
            _("{share} of {what}", share=words.percent(share), what=what)
            for key, what in texts.items()
            if (share := keys.get(f"{key}_fraction"))
        ]
        parts += [words.kw(keys["fixed_kw"])] * bool(keys["fixed_kw"])
        either = [
            " + ".join(parts),
            _("the load on the largest running genset") * keys["largest_unit"],
        ]
        return _(", or below ").join(filter(None, either))

    def terms(self, *, net_load: bool) -> Iterator[Said]:
        """How to read the net load, and the level of several stores, from the displays."""
        _, words, plant = self.words.gettext, self.words, self.plant
        if net_load and not plant.has_renewables:
            yield Said("net load", _("The net load is the total load."))
        elif net_load:
            yield Said(
                "net load", _("The net load is the load minus the available PV and wind power.")
            )
        if len(plant.shares) > 1:
            parts = (
                _("{share} of {what}", share=words.percent(share), what=name)
                for name, share in plant.shares.items()
            )
            yield Said(
                "level",
                _(
                    "The state of charge of {stores} is a weighted average: {parts}.",
                    stores=self.stores,
                    parts=" + ".join(parts),
                ),
            )


def _round(kw: float) -> float:
    """To one figure, or one and a half."""
    unit = 10 ** (len(str(int(max(kw, 1)))) - 1) / 2
    return readable(max(round(kw / unit), 1) * unit)
