"""Simulations in this process, with no Prefect."""

from datetime import timedelta

from tasks.past.rules import why_not
from tasks.simulate import jobs
from tasks.simulate.period import SimulatedPeriod
from tasks.simulate.policies import chosen_policies
from tasks.site.load import load_site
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


def finish(period):
    """Gives the work that had to be done, as each policy's number of days."""
    done = dict.fromkeys(period.baselines_left, len(period.days))
    # Trying the rules' settings on all four weeks would take most of the tests' time.
    before = period.before[-2:]
    for policy in period.baselines_left:
        period.finish_baseline(policy, jobs.baseline(period.site, policy, period.days, before))
    while work := period.next_days():
        period.finish_days(results := jobs.planned_days(period.site, *work))
        done |= {policy: done.get(policy, 0) + len(results) for policy in work[1]}
    return done


def simulated(path, *arguments, **options):
    finish(period := period_of(path, *arguments, **options))
    return period
