"""Simulations in this process, with no Prefect."""

from datetime import timedelta

from tasks.figures import FIGURES, Figures
from tasks.simulate.period import SimulatedPeriod
from tasks.simulate.policies import chosen_policies
from tasks.site.load import load_site
from tasks.study.rules import why_not
from tasks.study.study import Study
from tests.sites import DAY, UPDATED, write_site

PLAIN = {"demand_response": {}, "coordination": {"renewable_charging_only": False}}
"""No contracts, so that planning needs no MILP, and a genset that may charge the battery."""
USUAL = ("load_following", "cycle_charging", "day_ahead", "replan", "foresight")


def plain_site(folder, table=None, **changes):
    return write_site(folder, table, **PLAIN | UPDATED | changes)


def period_of(path, days=1, policies=USUAL, first=DAY, overrides=()):
    file = load_site(path, overrides)
    (chosen,) = chosen_policies([file.site], [e for e in policies if not why_not(file.site, e)])
    last = first + timedelta(days=days - 1)
    return SimulatedPeriod(file, first, last, path.parent / "home", chosen)


def finish(study):
    """Gives the work that had to be done, as each policy's number of days."""
    before = {policy: len(run.days) for policy, run in progress(study).runs.items()}
    while job := study.next_job() or study.next_quick_job():
        job.finish(job.call())
    done = {policy: progress(study).done(policy) - days for policy, days in before.items()}
    return {policy: days for policy, days in done.items() if days}


def progress(study):
    ((only,),) = study.by_site
    return only


def study_of(path, *arguments, tried_days=2, **options):
    period = period_of(path, *arguments, **options)
    # Trying the rules' settings on all four weeks would take most of the tests' time.
    period.before = period.before[-tried_days:]
    return Study([[period]], path.parent / "home")


def simulated(path, *arguments, **options):
    """The period, with its `result` and each policy's last `handover`."""
    finish(study := study_of(path, *arguments, **options))
    period, runs = progress(study).period, progress(study).runs
    (period.result,), period.handover = study.results(), {p: runs[p].handover for p in runs}
    return period


def figures(**given):
    return Figures(**dict.fromkeys(FIGURES, 0) | {"surplus_kwh": None} | given)
