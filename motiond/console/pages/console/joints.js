// A row for each joint.

import { clamp, fill, fixed, h, setText } from "../common/dom.js";
import { unitOf } from "./units.js";

const TEMPERATURES = {
  motor_winding_temperature: "motorWindingTemperature",
  motor_sensor_temperature: "motorSensorTemperature",
  board_temperature: "boardTemperature",
};
const HOT = 60;

function makeRow(joint, controls) {
  const { name, lower, upper } = joint;
  const unit = unitOf(joint);
  const jog = (label, sign) =>
    controls.jog(label, `jog ${name} ${sign > 0 ? "up" : "down"}`, () => ({
      velocity: { [name]: sign * controls.speed * joint.maxVelocity },
    }));
  const end = (value) => h("small", value === undefined ? "∞" : fixed(value * unit.scale, 0));
  const row = {
    title: h("button.name", { title: `Plot ${name}` }, name),
    value: h("span.live"),
    measured: h("i.measured"),
    command: h("i.command"),
    owner: h("span.owner.live"),
    heat: h("span.heat.live", "–"),
    // A joint with no limits is shown within one turn.
    share: (position) =>
      lower === undefined || upper === undefined
        ? (((position / (2 * Math.PI) + 0.5) % 1) + 1) % 1
        : clamp((position - lower) / (upper - lower), 0, 1),
    unit,
  };
  row.element = h(
    "div.joint",
    row.title,
    h("span.value", row.value, h("small", unit.name)),
    h("div.range", end(lower), h("div.track", row.command, row.measured), end(upper)),
    row.owner,
    row.heat,
    h("div.jogs", jog("−", -1), jog("+", 1)),
  );
  return row;
}

function watchTemperatures(session, rows) {
  const { buses, joints } = session.robot;
  const readings = Object.keys(TEMPERATURES).filter((key) => buses.some((bus) => bus.readings.includes(key)));
  if (!readings.length) return;
  session.watch("Actuator/WatchReadings", { readings, rate: 1 }, (answer) => {
    joints.forEach((joint, i) => {
      const own = joint.actuators.map((name) => answer.readings[name] ?? {});
      const degrees = own.flatMap((each) => Object.values(TEMPERATURES).map((key) => each[key] ?? -Infinity));
      rows[i].degrees = Math.max(...degrees);
    });
  });
}

export function showJoints(session, controls, choose) {
  const rows = session.robot.joints.map((joint) => makeRow(joint, controls));
  rows.forEach((row, index) => {
    row.element.onpointerdown = row.title.onclick = () => {
      for (const each of rows) each.element.classList.toggle("chosen", each === row);
      choose(index);
    };
  });
  rows[0].title.onclick();
  const heads = ["joint", "position", "limits", "owner", "°C", "hold to jog"];
  fill(
    "joints",
    h("div.head", h("h2", "Joints"), controls.speedSlider()),
    h("div.joint.heads", heads.map((text) => h("span", text))),
    h("div.rows", rows.map((row) => row.element)),
  );
  session.watch("Robot/WatchStatus", {}, ({ status }) => {
    status.joints.forEach(({ owner, motion, mode }, i) => {
      const idle = { JOINT_MODE_OFF: "off", JOINT_MODE_POSITION: "holding" }[mode] ?? "compliant";
      setText(rows[i].owner, owner ?? idle);
      rows[i].owner.title = owner ? `${motion} by ${owner}` : "";
      rows[i].element.classList.toggle("owned", Boolean(owner));
    });
  });
  watchTemperatures(session, rows);

  const place = (marker, share) => {
    marker.hidden = Number.isNaN(share);
    marker.style.left = `${(share * 100).toFixed(2)}%`;
  };
  return {
    draw({ position, positionCommand }) {
      rows.forEach((row, i) => {
        setText(row.value, fixed(position[i] * row.unit.scale, 1));
        setText(row.heat, fixed(Number.isNaN(position[i]) ? NaN : row.degrees, 0));
        row.heat.classList.toggle("hot", row.degrees >= HOT);
        place(row.measured, row.share(position[i]));
        place(row.command, row.share(+positionCommand[i]));
      });
    },
  };
}
