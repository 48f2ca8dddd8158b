// Named poses, and grippers.

import { fill, fixed, h, setText } from "../common/dom.js";

export function showPoses(session, controls, targets) {
  const { poses, grippers } = session.robot;
  const buttons = poses.map(({ name, positions }) => {
    const goal = () => ({ lerp: { pose: name, speedScale: controls.speed } });
    const button = controls.heldGoal(name, `go to ${name}`, goal);
    button.onpointerenter = () => (targets.preview = positions);
    button.onpointerleave = () => (targets.preview = undefined);
    return button;
  });
  const states = grippers.map(() => h("small.live"));
  const rows = grippers.map(({ name }, i) =>
    h(
      "div.line",
      h("span.grow.gripper", name, states[i]),
      controls.goal("Open", { grip: { gripper: name, state: 0 } }),
      controls.goal("Close", { grip: { gripper: name, state: 1 } }),
    ),
  );
  const head = h("div.head", h("h2", "Poses"), h("span.dim", "hold to go"));
  fill("poses", poses.length ? [head, h("div.chips", buttons)] : [], rows);
  if (!grippers.length) return;
  session.poll("Arm/ListGrippers", {}, 250, (answer) => {
    answer.grippers.forEach(({ measured, holding }, i) => {
      const open = measured === undefined ? "" : `${fixed(100 - 100 * measured, 0)}% open`;
      setText(states[i], holding ? "holding" : open);
    });
  });
}
