"""What a campaign has reached, and what it must have for a pass to mean anything."""

from collections import Counter, defaultdict

from tests.campaign.wishes import COMMANDS, GOALS

_ENDLESS = {"free_drive"}
_ENDINGS = ("BUSY", "CANCELLED", "PREEMPTED", "ESTOPPED", "FAULT", "KEEP_OUT", "NOT_ENABLED")
_STOPS = ("ESTOPPED", "STALE_FEEDBACK", "FOLLOWING_ERROR", "OVERSPEED", "NON_FINITE")
_LEAST_SHARES = {"enabled": 0.7, "moving": 0.5}
MOST_TRIMMED = 0.03
"""Motions keep the limits themselves, so in a calm scene the guard seldom has to."""


def describe(tally):
    """Yield lines of counts, by topic and kind."""
    topics = defaultdict(lambda: defaultdict(Counter))
    for (topic, kind, outcome), count in sorted(tally.items()):
        topics[topic][kind][outcome] = count
    del topics["ticks"]
    for topic, kinds in topics.items():
        yield f"{topic}: {sum(each.total() for each in kinds.values()):,}"
        for kind, outcomes in kinds.items():
            parts = [f"{outcome} {count:,}" for outcome, count in outcomes.most_common() if outcome]
            yield f"  {kind:20} {outcomes.total():>8,}  {', '.join(parts)}".rstrip()
    shares = ", ".join(f"{share_of(tally, what):.0%} {what}" for what in _LEAST_SHARES)
    yield f"ticks: {tally['ticks', 'all', '']:,}; {shares}"


def share_of(tally, what):
    return tally["ticks", what, ""] / tally["ticks", "all", ""]


def gaps(tally):
    """Return what has not been reached, of all that even a short campaign should."""
    wanted = [("goals", kind, "CANCELLED" if kind in _ENDLESS else "OK") for kind in GOALS]
    wanted += [("commands", kind, "OK") for kind in COMMANDS]
    wanted += [("stops", cause, "") for cause in _STOPS]
    wanted += [("mishaps", kind, "") for kind in ("jam", "push", "dropout", "late tick")]
    wanted += [("requests", kind, "OK") for kind in ("Adjust", "ChangePlugin", "Clear", "Disable")]
    wanted += [("joystick steps", "with joints", "")]
    endings = {outcome for topic, _, outcome in tally if topic == "goals"}
    steps = {why: n for (topic, why, _), n in tally.items() if topic == "calm steps at the guard"}
    planned = steps.get("passed", 0) > (1 - MOST_TRIMMED) * sum(steps.values())
    return [
        *[f"{1 - MOST_TRIMMED:.0%} of calm steps left alone by the guard"] * (not planned),
        *(" ".join(key).strip() for key in dict.fromkeys(wanted) if not tally[key]),
        *(f"goals that end with {ending}" for ending in _ENDINGS if ending not in endings),
        *(
            f"{least:.0%} of ticks {what}"
            for what, least in _LEAST_SHARES.items()
            if share_of(tally, what) < least
        ),
    ]
