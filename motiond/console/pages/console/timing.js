// How well the loop and the buses keep time.

import { fill, fixed, h, setText } from "../common/dom.js";

export function showTiming(session) {
  const labels = ["late, median", "late, p99", "tick, p99", "missed"];
  const values = labels.map(() => h("b.live"));
  const buses = h("div.list");
  fill(
    "timing",
    h("div.head", h("h2", "Loop"), h("span.dim", `${session.robot.rate} Hz`)),
    h("div.stats", labels.map((label, i) => h("div", values[i], h("small", label)))),
    buses,
  );
  const time = (seconds) => (seconds < 0.001 ? `${fixed(seconds * 1e6, 0)} µs` : `${fixed(seconds * 1e3, 1)} ms`);
  session.poll("Robot/GetStatus", {}, 1000, ({ status }) => {
    const { lateP50, lateP99, computeP99, ticks, missed } = status.loop;
    const share = `${fixed((100 * missed) / (+ticks + +missed), 2)}%`;
    [...[lateP50, lateP99, computeP99].map(time), share].forEach((text, i) => setText(values[i], text));
    buses.replaceChildren(
      ...status.buses.flatMap((bus) => {
        const counts = `${fixed(bus.rate, 0)} Hz, ${bus.missing} missing, ${bus.damaged} damaged`;
        const state = h("span.live.dim", bus.connected ? counts : "down");
        const notes = bus.notes.map((note) => h("p.warning", note));
        return [h("div.line", h("span.grow", `bus ${bus.name}`), state), ...notes];
      }),
    );
  });
}
