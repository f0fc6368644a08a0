"""A site's link: it hears readings, and at each tick it advises, logs and keeps its memory."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from solver.live.advice import Advice
from solver.live.controller import LiveController
from solver.live.watch import Watch
from tasks.errors import Unavailable
from tasks.files import link_folder
from tasks.link import discovery, victron
from tasks.link.client import CONNECTED, Connection, Message, Newest
from tasks.link.control import Control
from tasks.link.plans import take_up_plan
from tasks.link.readings import Mapped, Reading
from tasks.link.sole import SoleLink
from tasks.site.day import local_date
from tasks.site.link import own_loads
from tasks.site.load import SiteFile
from tasks.store.link_files import ReadingsLog, keep_last_word, last_word, set_aside
from tasks.store.records import id_stem, record_ids

_SECOND = "another link is advising this site, from another home. Stop one of them"


class Adviser:
    def __init__(self, file: SiteFile, home: Path, tell: Callable[[str], None], *more: str) -> None:
        """`more` are further topics to listen to."""
        site, keys = file.site, file.site.link
        assert keys
        self.site, self._home, self._keys = site, home, keys
        self._tell: Callable[[str], None] = lambda text: tell(f"{site.name}: {text}")
        self._folder, self._mapped = link_folder(home, site.name), Mapped(keys)
        self._victron = victron.Victron(site, keys.stale_after_s) if keys.preset else None
        self._sole, self.inbox = SoleLink(site.name, keys.every_s), Newest()
        topics = [
            *self._mapped.topics,
            self._sole.status,
            self._sole.advice,
            discovery.BIRTH_TOPIC,
            *more,
        ]
        topics += [
            *victron.TOPICS * bool(keys.preset),
            *victron.SETTINGS_TOPICS * (keys.control != "advise"),
        ]
        self.connection = Connection(
            keys.mqtt, file.path.parent, topics, self._sole.status, self.inbox
        )
        self.controller = LiveController(
            site, every_s=keys.every_s, start_within_s=keys.start_within_s, out_for_h=keys.out_for_h
        )
        self.control: Control | None = None
        if self._victron and keys.control != "advise":
            self.control = Control(
                site, self._folder, self._victron, lambda *e: self.connection.send(*e), self._tell
            )
        self.run_id: str | None = None
        self.unwritten = ""
        """Why its files cannot be written, while that is so."""
        self._log, self._plans = ReadingsLog(self._folder, self._tell), list[object]()
        self._ticked_at: float | None = None
        self._is_discovered = self._is_advising = False
        self._recall()
        with self._despite_the_disk():
            self._log.mend()
        self._seen_at = self.controller.time

    def _recall(self) -> None:
        if word := last_word(self._folder, self._tell):
            try:
                watch, seen_at = Watch.from_dict(word["memory"]), word["seen_at"]
                self.controller.time = seen_at and datetime.fromisoformat(seen_at).astimezone(UTC)
                self.controller.watch = replace(watch, told={})
            except (KeyError, TypeError, ValueError, AttributeError):
                set_aside(self._folder / "advice.json", self._tell)

    def hear(self, message: Message) -> None:
        sources: list[Mapped | victron.Victron | None] = [self._mapped, self._victron]
        for each in filter(None, sources):
            if message.topic == CONNECTED:
                each.forget()
            else:
                each.hear(*message)
        self._sole.hear(message)
        if message.topic == CONNECTED or message[:2] == (discovery.BIRTH_TOPIC, b"online"):
            self._is_discovered = False

    def keep_alive(self, steady: float) -> None:
        for request in self._victron.requests(steady) if self._victron else ():
            self.connection.send(*request)

    def tick(self, now: datetime, steady: float) -> Advice:
        """`steady` is the time in seconds on the clock of the messages, which is never reset."""
        self._follow_the_plan(now)
        readings, control = self._read(steady), self.control
        elapsed = None if self._ticked_at is None else steady - self._ticked_at
        values = {name: value for name, (value, _) in readings.items()}
        self._ticked_at, self._is_advising = steady, self._sole.may_advise(steady)
        if trouble := self.connection.trouble or _SECOND * (not self._is_advising):
            values = dict.fromkeys(values, "cannot be read")
        if self._victron and self.connection.trouble:
            self._victron.forget()
        if control:
            control.brief(self.controller)
        advice = self.controller.advise(now, values, elapsed)
        if trouble:
            advice = Advice(
                advice.time, advice.valid_until, "none", f"There is no advice: {trouble}."
            )
        if control:
            control.follow(advice, steady)
        said = advice.to_dict() | {
            "link": self._sole.name,
            "warnings": [self.unwritten] * bool(self.unwritten),
        }
        said["control"] = (
            control.described() if control else {"mode": "advise", "status": "", "trouble": ""}
        )
        if self._is_advising:
            self._publish(said)
        ages = [steady - at for name, (_, at) in readings.items() if name in self.controller.values]
        with self._despite_the_disk():
            try:
                self._log.note(now, self._logged(advice, elapsed))
            finally:
                keep_last_word(self._folder, self._word(said, max(ages, default=None)))
        return advice

    def _publish(self, said: dict[str, Any]) -> None:
        # The will of a second link, or of this one's last connection, may have said otherwise.
        if not self._sole.says_online:
            self._sole.says_online = self.connection.send(self._sole.status, "online", retain=True)
        for topic, config in () if self._is_discovered else discovery.configs(self.site):
            self._is_discovered = self.connection.send(topic, config, retain=True)
        self.connection.send(self._sole.advice, json.dumps(said))

    def _logged(self, advice: Advice, elapsed: float | None) -> dict[str, float]:
        logged, state = dict(self.controller.values), self.controller.watch.state
        if advice.source != "none":
            self._seen_at = advice.time
            running = {each.name: bool(state[each.name].is_on) for each in self.site.diesel}
            seconds = min(elapsed or 0, 2 * self._keys.every_s)
            is_followed = running.items() <= advice.is_on.items()
            logged |= {f"{name}.is_on": float(is_on) for name, is_on in running.items()}
            logged |= {"advised_s": seconds, "followed_s": seconds * is_followed}
        return logged

    def _word(self, said: dict[str, Any], age_s: float | None) -> dict[str, Any]:
        assets = *self.site.ordered, *self.site.stores, *self.site.demand_response.energy
        return {
            "site": self.site.name,
            "timezone": self.site.timezone,
            "advice": said,
            "assets": [each.name for each in assets],
            "run_id": self.run_id,
            "readings_age_s": age_s,
            "seen_at": self._seen_at and self._seen_at.isoformat(),
            "memory": self.controller.watch.to_dict(),
        }

    def close(self) -> None:
        if self.control:
            self.control.release(datetime.now(UTC), "the link is stopping")
        self.connection.close(says_offline=self._is_advising)
        with self._despite_the_disk():
            self._log.flush()

    def _read(self, steady: float) -> dict[str, Reading]:
        found = (self._victron.read(steady) if self._victron else {}) | self._mapped.read(steady)
        for name in own_loads(self.site) if "demand_kw" not in self._keys.readings else ():
            (whole, at), (part, _) = found["demand_kw"], found[name]
            if not isinstance(whole, str):
                found["demand_kw"] = (
                    (
                        f"is not known, because {name} {part}"
                        if isinstance(part, str)
                        else whole - part
                    ),
                    at,
                )
        return found

    def _follow_the_plan(self, now: datetime) -> None:
        day = local_date(self.site, now)
        plans = [day, *record_ids(self._home, id_stem(self.site.name, day))]
        if plans != self._plans:
            self._plans = plans
            self.run_id = take_up_plan(self.controller, self.site, self._home, day)

    @contextmanager
    def _despite_the_disk(self) -> Iterator[None]:
        """Advice goes on while nothing can be written."""
        try:
            yield
            self.unwritten = ""
        except Unavailable as error:
            if not self.unwritten:
                self._tell(f"It continues to give advice, but keeps no log. {error}")
            self.unwritten = str(error)
