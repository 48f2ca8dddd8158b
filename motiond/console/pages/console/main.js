// The console: one robot, to watch and to move by hand.

import { byId } from "../common/dom.js";
import { runPage } from "../common/frame.js";
import { Controls } from "./controls.js";
import { showJoints } from "./joints.js";
import { showLogs } from "./logs.js";
import { showPlots } from "./plots.js";
import { showPlugins } from "./plugins.js";
import { showPoses } from "./poses.js";
import { Targets } from "./targets.js";
import { showTiming } from "./timing.js";
import { showTip } from "./tip.js";
import { View } from "./view.js";

const RATE = 30;
const OLDEST_READING = 0.5;
const view = new View(byId("view"));

/** A sample with plain numbers, and with no reading from a joint that has gone quiet. */
function current(sample) {
  const fresh = (values) => values.map((value, i) => (+sample.age[i] < OLDEST_READING ? +value : NaN));
  const { position, velocity, effort } = sample;
  return { ...sample, position: fresh(position), velocity: fresh(velocity), effort: fresh(effort) };
}

runPage((session) => {
  const { robot } = session;
  showLogs(session);
  for (const id of ["left", "right", "timing", "plugins"]) byId(id).hidden = !robot.joints.length;
  if (!robot.joints.length) return session.poll("Robot/Describe", {}, 250, () => session.feed());

  const controls = new Controls(session);
  const targets = new Targets(session);
  const plots = showPlots(session);
  const parts = [
    plots,
    showJoints(session, controls, plots.choose),
    showTip(session, controls),
    view.show(session, targets),
  ];
  showPoses(session, controls, targets);
  showPlugins(session);
  showTiming(session);

  let latest;
  const draw = () => {
    if (!session.signal.aborted) for (const part of parts) part.draw(latest);
    latest = undefined;
  };
  session.watch("Feedback/WatchFeedback", { rate: RATE, tips: robot.tips }, ({ samples }) => {
    session.feed();
    if (!latest) requestAnimationFrame(draw);
    for (const sample of samples) plots.add((latest = current(sample)));
  });
});
