"""A site's link: it hears readings, and at each tick it advises, logs and keeps its memory."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path

from solver.live.advice import Advice
from solver.live.controller import LiveController
from solver.live.watch import Watch
from tasks.errors import Unavailable
from tasks.files import link_folder
from tasks.link import discovery, victron
from tasks.link.client import CONNECTED, Connection, Message
from tasks.link.plans import take_up_plan
from tasks.link.readings import Mapped, Reading
from tasks.site.day import local_date
from tasks.site.link import own_loads
from tasks.site.load import SiteFile
from tasks.store.link_files import Journal, keep_last_word, last_word
from tasks.store.records import id_stem, record_ids


class Adviser:
    def __init__(self, file: SiteFile, home: Path, tell: Callable[[str], None], *more: str) -> None:
        """`more` are further topics to listen to."""
        site, keys = file.site, file.site.link
        assert keys
        self.site, self._home, self._tell, self._keys = site, home, tell, keys
        self._folder, self._mapped = link_folder(home, site.name), Mapped(keys)
        self._victron = victron.Victron(site, keys.stale_after_s) if keys.preset else None
        topics = [
            *self._mapped.topics,
            *victron.TOPICS * bool(keys.preset),
            discovery.BIRTH_TOPIC,
            *more,
        ]
        self.connection = Connection(
            keys.mqtt, file.path.parent, topics, discovery.topic_of(site.name, "status")
        )
        self.controller = LiveController(
            site, every_s=keys.every_s, start_within_s=keys.start_within_s, out_for_h=keys.out_for_h
        )
        self.run_id: str | None = None
        self._journal, self._plans, self._unwritten = Journal(self._folder), list[object](), ""
        self._ticked_at: float | None = None
        if word := last_word(self._folder):
            with suppress(KeyError, TypeError, ValueError):
                self.controller.watch = Watch.from_dict(word["memory"])
                self.controller.time = datetime.fromisoformat(word["seen_at"])
                self.controller.watch.told = {}
        self._seen_at = self.controller.time

    def hear(self, message: Message) -> None:
        sources: list[Mapped | victron.Victron | None] = [self._mapped, self._victron]
        for each in filter(None, sources):
            if message.topic == CONNECTED:
                each.forget()
            else:
                each.hear(*message)
        if message.topic == CONNECTED or message[:2] == (discovery.BIRTH_TOPIC, b"online"):
            for topic, config in discovery.configs(self.site):
                self.connection.send(topic, config, retain=True)

    def keep_alive(self, steady: float) -> None:
        for request in self._victron.requests(steady) if self._victron else ():
            self.connection.send(*request)

    def tick(self, now: datetime, steady: float) -> Advice:
        """`steady` is the time in seconds on the clock of the messages, which is never reset."""
        self._follow_the_plan(now)
        readings, watch = self._read(steady), self.controller.watch
        elapsed = None if self._ticked_at is None else steady - self._ticked_at
        values = {name: value for name, (value, _) in readings.items()}
        if trouble := self.connection.trouble:
            values = dict.fromkeys(values, "cannot be read")
        advice = self.controller.advise(now, values, elapsed)
        if trouble:
            advice = Advice(
                advice.time, advice.valid_until, "none", f"There is no advice: {trouble}."
            )
        self._ticked_at, said = steady, advice.to_dict()
        self.connection.send(discovery.topic_of(self.site.name, "advice"), json.dumps(said))

        logged = dict(self.controller.values)
        if advice.source != "none":
            self._seen_at = now
            running = {each.name: bool(watch.state[each.name].is_on) for each in self.site.diesel}
            seconds = min(elapsed or 0, 2 * self._keys.every_s)
            is_followed = running.items() <= advice.is_on.items()
            logged |= {f"{name}.is_on": float(is_on) for name, is_on in running.items()}
            logged |= {"advised_s": seconds, "followed_s": seconds * is_followed}
        ages = [steady - at for name, (_, at) in readings.items() if name in self.controller.values]
        assets = *self.site.ordered, *self.site.stores, *self.site.demand_response.energy
        word = {
            "site": self.site.name,
            "timezone": self.site.timezone,
            "advice": said,
            "assets": [each.name for each in assets],
            "run_id": self.run_id,
            "readings_age_s": max(ages, default=None),
            "seen_at": self._seen_at and self._seen_at.isoformat(),
            "memory": watch.to_dict(),
        }
        with self._despite_the_disk():
            self._journal.note(now, logged)
            keep_last_word(self._folder, word)
        return advice

    def close(self) -> None:
        self.connection.close()
        with self._despite_the_disk():
            self._journal.flush()

    def _read(self, steady: float) -> dict[str, Reading]:
        found = (self._victron.read(steady) if self._victron else {}) | self._mapped.read(steady)
        for name in own_loads(self.site) if "demand_kw" not in self._keys.readings else ():
            (whole, at), (part, _) = found["demand_kw"], found[name]
            if not isinstance(whole, str):
                found["demand_kw"] = (
                    (f"is not known, as {name} {part}" if isinstance(part, str) else whole - part),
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
        except Unavailable as error:
            if str(error) != self._unwritten:
                self._tell(f"{self.site.name}: {error}")
            self._unwritten = str(error)
