// Where a tip is, and jogging it along and about its axes.

import { fill, fixed, h, setText } from "../common/dom.js";
import { anglesOf } from "./geometry.js";
import { DEGREES, MILLIMETRES } from "./units.js";

// At all of the speed [m/s, rad/s].
const FASTEST = { linear: 0.4, angular: 2 };

function countJoints(links, name) {
  const joints = new Set();
  for (let link = links.get(name); link; link = links.get(link.parent)) {
    if (link.drive?.multiplier) joints.add(link.drive.joint);
  }
  return joints.size;
}

export function showTip(session, controls) {
  const { tips } = session.robot;
  const links = new Map(session.robot.links.map((link) => [link.name, link]));
  const options = (names) => names.map((name) => h("option", { value: name }, name));
  const counts = tips.map((tip) => countJoints(links, tip));
  if (!counts.some(Boolean)) return fill("tip"), { draw() {} };
  const which = h("select", { ariaLabel: "Tip" }, options(tips));
  which.selectedIndex = counts.indexOf(Math.max(...counts));
  const axes = h("select", { ariaLabel: "Axes to jog in" }, options(["world", "tool"]));

  const command = (kind, axis, sign) => () => {
    // A short arm cannot keep its orientation, so it is not asked to.
    const twist = counts[which.selectedIndex] >= 6 ? { angular: {} } : {};
    twist[kind] = { [axis]: sign * controls.speed * FASTEST[kind] };
    return { tipTwists: { [which.value]: { ...twist, axes: `AXES_${axes.value.toUpperCase()}` } } };
  };
  const values = [];
  const cell = (kind, axis, label, unit) => {
    values.push(h("span.live"));
    const jog = (text, sign) =>
      controls.jog(text, `jog the tip ${kind === "linear" ? "along" : "about"} ${text}${axis}`, command(kind, axis, sign));
    return h(
      "div.axis",
      h(`b.${axis}`, label),
      h("span.value", values.at(-1), h("small", unit.name)),
      h("div.jogs", jog("−", -1), jog("+", 1)),
    );
  };
  const cells = [
    ...[..."xyz"].map((axis) => cell("linear", axis, axis.toUpperCase(), MILLIMETRES)),
    ...[..."xyz"].map((axis) => cell("angular", axis, `R${axis}`, DEGREES)),
  ];
  fill("tip", h("div.head", h("h2", "Tip"), which, axes), h("div.axes", cells));
  return {
    draw(sample) {
      const { position, orientation } = sample.tips[which.selectedIndex];
      const known = !sample.position.some(Number.isNaN);
      const numbers = [
        ...[..."xyz"].map((axis) => position[axis] * MILLIMETRES.scale),
        ...anglesOf(orientation).map((angle) => angle * DEGREES.scale),
      ];
      numbers.forEach((number, i) => setText(values[i], fixed(known ? number : NaN, 1)));
    },
  };
}
