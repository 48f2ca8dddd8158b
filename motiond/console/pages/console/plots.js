// The last ten seconds of one joint's command and feedback.

import { fill, fixed, h, setText } from "../common/dom.js";
import { unitOf } from "./units.js";

const SECONDS = 10;
const LONGEST_GAP = 0.5;
const MARGIN = { left: 38, right: 4, top: 6, bottom: 6 };
const FIELDS = ["position", "velocity", "effort"];

/** Round numbers around some values. The least span keeps noise from filling the plot. */
function ticksFor(values, leastSpan) {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const spare = Math.max(leastSpan - (high - low), 0) / 2;
  const rough = (high - low + 2 * spare) / 3;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.floor((low - spare) / step);
  const count = Math.ceil((high + spare) / step) - first + 1;
  const digits = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
  return { ticks: Array.from({ length: count }, (_, i) => (first + i) * step), digits };
}

function drawPlot(canvas, times, lines, leastSpan) {
  const { clientWidth: width, clientHeight: height } = canvas;
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  const pen = canvas.getContext("2d");
  const known = lines.flatMap((line) => line.values).filter(Number.isFinite);
  if (!known.length) return;
  const style = getComputedStyle(canvas);
  const colour = (name) => style.getPropertyValue(`--${name}`);
  const { ticks, digits } = ticksFor(known, leastSpan);
  const across = width - MARGIN.left - MARGIN.right;
  const down = height - MARGIN.top - MARGIN.bottom;
  const x = (time) => MARGIN.left + across * (1 + (time - times.at(-1)) / SECONDS);
  const y = (value) => MARGIN.top + (down * (ticks.at(-1) - value)) / (ticks.at(-1) - ticks[0]);
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, { font: `11px ${style.fontFamily}`, textAlign: "right", textBaseline: "middle" });
  for (const tick of ticks) {
    pen.fillStyle = colour("line");
    pen.fillRect(MARGIN.left, Math.round(y(tick)), across, 1);
    pen.fillStyle = colour("dim");
    pen.fillText(fixed(tick, digits), MARGIN.left - 6, y(tick));
  }
  for (const { values, name, dashes } of lines) {
    pen.beginPath();
    values.forEach((value, i) => {
      const joined = Number.isFinite(values[i - 1]) && times[i] - times[i - 1] < LONGEST_GAP;
      if (Number.isFinite(value)) pen[joined ? "lineTo" : "moveTo"](x(times[i]), y(value));
    });
    pen.setLineDash(dashes);
    Object.assign(pen, { strokeStyle: colour(name), lineWidth: 2, lineJoin: "round" }).stroke();
  }
}

export function showPlots(session) {
  const history = [];
  const title = h("h2");
  const plots = FIELDS.map((field) => ({ field, label: h("figcaption"), canvas: h("canvas") }));
  let chosen = 0;
  let drawn = -Infinity;
  const key = (name) => h(`span.key.${name}`, name);
  fill(
    "plots",
    h("div.head", title, h("span.dim", `last ${SECONDS} s`), key("measured"), key("command")),
    h("div.figures", plots.map(({ label, canvas }) => h("figure", label, canvas))),
  );
  return {
    choose(index) {
      [chosen, drawn] = [index, -Infinity];
    },
    add(sample) {
      history.push(sample);
      while (history[0].time < sample.time - SECONDS) history.shift();
    },
    draw({ time }) {
      if (time - drawn < 0.06) return;
      drawn = time;
      const joint = session.robot.joints[chosen];
      const unit = unitOf(joint);
      const kinds = {
        position: [unit.name, unit.scale, 2],
        velocity: [`${unit.name}/s`, unit.scale, 10],
        effort: [unit.effort, 1, joint.maxEffort / 50 || 1],
      };
      setText(title, joint.name);
      for (const { field, label, canvas } of plots) {
        const [name, scale, leastSpan] = kinds[field];
        const column = (key) => history.map((sample) => sample[key][chosen] * scale);
        const lines = [
          { values: column(field), name: "measured", dashes: [] },
          { values: column(`${field}Command`), name: "command", dashes: [5, 6] },
        ];
        setText(label, `${field}, ${name}`);
        drawPlot(canvas, history.map((sample) => sample.time), lines, leastSpan);
      }
    },
  };
}
