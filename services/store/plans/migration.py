"""From a store of format 1, in which every version is whole, to format 2.

A whole version can be read in format 2 as well. So the step at start-up is short: it tags the plans and notes the days.
Idle workers then turn the versions into differences, one at a time. Either part can be interrupted and done again.
"""

from services.logs import log
from services.store import layout, trouble
from services.store.connection import Store
from services.store.plans import differences
from services.store.plans import stored as plans
from services.store.refusals import NotFound
from services.store.state import DayState

# A plain HSET would bring back a plan that has expired, or a version of a day that was deleted meanwhile.
_TAG_IF_THERE = """#!lua flags=allow-oom
if redis.call('EXISTS', KEYS[1]) == 1 then redis.call('HSETNX', KEYS[1], 'tag', ARGV[1]) end
"""
_REWRITE = """#!lua flags=allow-oom
if redis.call('HGET', KEYS[1], 'tag') == ARGV[1] then redis.call('HSET', KEYS[1], ARGV[2], ARGV[3]) end
"""


def upgrade(store: Store) -> None:
    for name in map(bytes.decode, store.zrange(layout.DAYS, 0, -1)):
        keys = layout.DayKeys(name)
        if state := store.get(keys.state):
            newest = DayState.model_validate_json(state).version
            what_ifs = [layout.what_if(job.decode()) for job in store.zrange(keys.jobs, 0, -1)]
            with store.pipeline(transaction=False) as writes:
                for key in (*map(keys.version, range(1, newest + 1)), *what_ifs):
                    writes.eval(_TAG_IF_THERE, 1, key, plans.new_tag())
                writes.execute()
            notes = [("SETNX", keys.overdue_up_to, newest), ("HSETNX", layout.WHOLE_VERSIONS, name, 2)]
            trouble.run_even_if_full(store, notes)
    trouble.run_even_if_full(store, [("SET", layout.FORMAT, layout.STORE_FORMAT)])
    log.info(f"the store was brought from format 1 to {layout.STORE_FORMAT}")


def shrink_one_version(store: Store) -> bool:
    """False if no whole version is left but each day's first."""
    for name, number in store.hgetall(layout.WHOLE_VERSIONS).items():
        try:
            _shrink(store, name.decode(), int(number))
            trouble.run_even_if_full(store, [("HSET", layout.WHOLE_VERSIONS, name, int(number) + 1)])
        except NotFound:  # It is past the day's newest version.
            trouble.run_even_if_full(store, [("HDEL", layout.WHOLE_VERSIONS, name)])
        return True
    return False


def _shrink(store: Store, day: str, number: int) -> None:
    stored, base = plans.version(store, day, number), plans.base_for(number)
    for part in plans.PARTS:
        if not differences.is_difference(plans.blob(store, stored, part)):
            before = plans.lines(store, plans.version(store, day, base), part)
            shrunk = plans.as_stored(differences.difference(base, before, plans.lines(store, stored, part)))
            store.eval(_REWRITE, 1, stored.key, stored.tag, part, shrunk)
