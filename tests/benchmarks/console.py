import itertools

import aiohttp

from tests.benchmarks import lateness, load
from tests.support.browser import console

WATCHES = [
    ("Feedback/WatchFeedback", {"rate": 30, "tips": ["tool"]}),
    ("Actuator/WatchReadings", {"rate": 1, "readings": ["board_temperature"]}),
    ("Motion/WatchMotions", {}),
    *[("Robot/WatchStatus", {})] * 3,
]
BEATS_BETWEEN = {
    "Arm/ListGrippers": 2,
    "Arm/ListPlugins": 5,
    "Robot/GetStatus": 10,
    "Log/GetLogInfo": 10,
    "Log/ListLogs": 30,
}


async def page(root, token):
    """Ask what the page does. A browser that draws in software would take both processors."""
    ids, beats = itertools.count(), itertools.count()
    async with aiohttp.ClientSession() as http, http.ws_connect(f"{root}/link") as socket:
        await socket.send_str(token)
        async for message in socket:
            data = message.json()
            assert not data.get("error")
            if "beat" in data:
                count = next(beats)
                calls = [(name, {}) for name, gap in BEATS_BETWEEN.items() if not count % gap]
                await socket.send_json(seen := {"seen": data["beat"]})
                for method, request in calls if count else WATCHES:
                    await socket.send_json(
                        seen | {"id": next(ids), "method": method, "request": request}
                    )


def run(options):
    """wake-ups at 1 kHz in sim, moving, with a page of the console open and with none"""
    watched, alone = [], []
    with console() as site:
        for _ in range(options.rounds):
            work = [load.keep_moving(site.address), page(site.root, site.operator)]
            watched.append(load.complete(lateness.measure(site.address, work)))
            alone.append(
                load.complete(lateness.measure(site.address, [load.keep_moving(site.address)]))
            )
    lateness.compare({"with a page": watched, "with none": alone}, judged=False)
