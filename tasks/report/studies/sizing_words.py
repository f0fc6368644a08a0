"""A sizing's answer, and how sure it is, in sentences."""

from collections.abc import Iterator, Mapping

from tasks.report.figure_text import whole
from tasks.site.fuel_unit import fuel_unit
from tasks.store.records import Row

_HOW_RUN = {
    "tuned": "Each design in the first table has its own tuned controller settings. All others "
    "share settings, so their costs may be 1 to 2 % higher.",
    "as_set": "Each design keeps the current controller settings, where it can.",
}
_STARTS_TO_PAY = "The first purchase of any size starts to pay"


class SizingWords:
    def __init__(self, result: Row) -> None:
        self.result, self.base, self.best = result, result["baseline"], result["best"]
        self.fuel, self.currency = fuel_unit(result), result["currency"] or ""
        self.is_change = result["verdict"] == "buy"

    def money(self, amount: float) -> str:
        return f"{whole(amount)} {self.currency}".strip()

    def design(self, sizes: Mapping[str, float]) -> str:
        """A new plant's sizes, or the changes to today's."""
        if self.result["is_new_plant"]:
            built = (f"{name} {self._size(name, size)}" for name, size in sizes.items() if size)
            return ", ".join(built) or "nothing"
        changed = (name for name, size in sizes.items() if size != self.base["sizes"][name])
        return ", ".join(self._change(name, sizes[name]) for name in changed) or "buy nothing"

    def _size(self, name: str, size: float) -> str:
        unit, each = (self.result["devices"][name][key] for key in ("unit", "unit_size"))
        if not unit:
            return "contract"
        return f"{size / each:.0f} x {each:,.10g} {unit}" if each else f"{size:,.10g} {unit}"

    def _change(self, name: str, size: float) -> str:
        was, device = self.base["sizes"][name], self.result["devices"][name]
        if not device["unit"]:
            return f"{'sign' if size else 'end'} the contract for {name}"
        if not (was and size):
            return f"add {name} ({self._size(name, size)})" if size else f"retire {name}"
        if device["kind"] == "diesel" and not device["unit_size"]:
            return f"replace {name} with one of {self._size(name, size)}"
        return f"{'enlarge' if size > was else 'reduce'} {name} to {self._size(name, size)}"

    def answer(self) -> str:
        said = "build " * self.result["is_new_plant"] + self.design(self.best["sizes"])
        return f"{said[0].upper()}{said[1:]}."

    def verdict(self) -> Iterator[str]:
        base, best = self.base, self.best
        cost, usual = best["net_present_cost"], base["net_present_cost"]
        total = f"The net present cost over {self.result['years']} years is {self.money(cost)}"
        if self.is_change:
            share = f"{100 * abs(usual - cost) / abs(usual or 1):.1f} %"
            side = "less" if cost < usual else "more"
            yield f"The investment is {self.money(best['investment'])}."
            yield f"{total}, which is {share} {side} than the baseline's."
            if best["payback_years"]:
                yield f"It pays back in {best['payback_years']:.1f} years."
            if not base["keeps_caps"]:
                yield "The baseline loses more load than max_unserved_fraction allows."
        else:
            yield f"No other design saves enough to be chosen. {total}."
        for each in self.result["others"]:
            if each["role"] == "as_set":
                saved = self.money(each["annual_cost"] - base["annual_cost"])
                yield f"Better controller settings alone save {saved} a year."
                yield "The baseline already has them."
            if each["role"] == "what_if" and each["net_present_cost"] < cost:
                yield f"The what-if '{each['name']}' costs less still."

    def doubts(self) -> Iterator[str]:
        yield self._near_the_best()
        yield self._break_even()
        if self.is_change and self.result["policy"] == "tuned":
            keys = "running_cost_per_year", "unseen_running_cost_per_year"
            saved, unseen = (self.money(self.base[key] - self.best[key]) for key in keys)
            yield (
                f"The best design saves {saved} a year in fuel and running costs, before the "
                "upkeep of the new equipment. Judged only on the "
                f"{self.result['unseen_days']} days that the tuning did not see, it saves {unseen}."
            )
        if advice := self.result["live_advice"]:
            yield " ".join(self._advice(advice))

    def _near_the_best(self) -> str:
        near, tried = self.result["within_1_percent"], self.result["designs_tried"]
        ranges = []
        for name, device in self.result["devices"].items():
            sizes = [each["sizes"][name] for each in near]
            if len({*sizes}) > 1:
                ranges.append(f"{name} {min(sizes):,.10g} to {max(sizes):,.10g} {device['unit']}")
        if not ranges:
            return f"Of the {tried:,} designs tried, no other is within 1 % of the lowest cost."
        return (
            f"Of the {tried:,} designs tried, {len(near):,} are within 1 % of the lowest cost. "
            f"They have {', '.join(map(str.strip, ranges))}."
        )

    def _break_even(self) -> str:
        factor, price = (self.result[f"break_even_fuel_{e}"] for e in ("factor", "price_per_l"))
        if factor is None:
            return "No purchase pays, even at ten times today's fuel price."
        if not factor:
            return "Some purchase pays at any fuel price."
        if price is None:
            return f"{_STARTS_TO_PAY} when the gensets' output costs {factor:.2f} times today's."
        each = f"{price * self.fuel.litres:,.2f} {self.currency}".strip()
        return (
            f"{_STARTS_TO_PAY} at a fuel price of {each}/{self.fuel.symbol}, "
            f"which is {factor:.2f} times today's."
        )

    def _advice(self, advice: Row) -> Iterator[str]:
        amount, interval = advice["saving_per_year"], advice["interval"]
        effect = "save a further" if amount >= 0 else "cost a further"
        yield f"Live advice, followed exactly, would {effect} {self.money(abs(amount))} a year."
        yield f"That is estimated from {advice['days']} days, and is in no other figure."
        if interval:
            yield f"The 95 % interval of the saving is {' to '.join(map(whole, interval))}."
        if advice["hindsight"]:
            yield "Its forecasts may use data that were not known at the time."

    def method(self) -> Iterator[str]:
        result, policy = self.result, self.result["policy"]
        yield f"The measured days repeat for {result['years']} years."
        if growth := result["demand_growth"]:
            yield f"Demand changes by {100 * growth:+g} % a year."
        yield f"The real discount rate is {100 * result['discount_rate']:g} %."
        yield _HOW_RUN.get(policy, f"Each design is run by {policy.replace('_', ' ')}.")
        yield "Equipment is replaced when it is too old or worn out, whichever comes first."
        for name, device in result["devices"].items():
            if device["cycle_counting"]:
                yield f"The cycles of {name} are counted by {device['cycle_counting']}."
