// What both pages have around them: the robot's state, the emergency stop, and word of the link.

import { byId, h, setText } from "./dom.js";
import { Link } from "./link.js";

const STOP_KEYS = [" ", "Escape"];
const STATES = {
  STATE_DISABLED: "disabled",
  STATE_ENABLED: "enabled",
  STATE_ESTOPPED: "stopped",
  STATE_FAULT: "fault",
};

const link = new Link();
const name = h("h1", "motiond");
const tags = h("span.tags");
const state = h("span", { id: "state", role: "status" }, "connecting");
const actions = h("div.actions");
const stop = h("button", { id: "stop", title: "Emergency stop: Space or Esc" }, "STOP", h("kbd", "Space"));
const notice = h("p.banner", { id: "notice", role: "alert" });
const unsent = h("p.banner", { id: "unsent", role: "alert" });
const toast = h("p", { id: "toast", role: "alert", onclick: () => setText(toast, "") });
const holds = new Set();
let toastTimer;
let stopping = false;

/** Shows why something was refused. */
export function complain(error) {
  setText(toast, error.message);
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => setText(toast, ""), 8000);
}

/** Has `letGo` called whenever the user can no longer be trusted to be holding anything. */
export function onLettingGo(session, letGo) {
  holds.add(letGo);
  session.signal.addEventListener("abort", () => holds.delete(letGo) && letGo());
}

function letAllGo() {
  for (const letGo of holds) letGo();
}

async function emergencyStop() {
  letAllGo();
  if (stopping) return;
  stopping = true;
  const warning = "The stop has not reached the robot yet. Use the hardware emergency stop.";
  const timer = setTimeout(() => setText(unsent, warning), 500);
  await link.emergencyStop();
  clearTimeout(timer);
  setText(unsent, "");
  stopping = false;
}

function showState(word, cause = "") {
  document.body.dataset.state = word;
  setText(state, word);
  setText(notice, cause);
}

function showUp(session) {
  const { robot } = session;
  const hasJoints = robot.joints.length > 0;
  document.body.classList.remove("down");
  document.querySelector("main").inert = false;
  document.title = `${robot.name} · motiond`;
  setText(name, robot.name);
  tags.replaceChildren(
    ...(hasJoints && robot.buses.every((bus) => bus.simulated) ? [h("span", "simulated")] : []),
    ...(session.isOperator ? [] : [h("span", "watching only")]),
  );
  stop.hidden = !hasJoints;
  showState(hasJoints ? "connecting" : "no robot");
  if (!hasJoints) return;

  const button = (label, title) => {
    const onclick = () => session.call(`Robot/${label}`).then(() => setText(toast, ""), complain);
    return h("button", { title, onclick, disabled: true }, label);
  };
  const enable = button("Enable", "Switch the actuators on where they are");
  const disable = button("Disable", "Switch the actuators off. An arm with no brakes falls");
  const reset = button("Reset", "Clear a stop or a fault. Nothing moves");
  actions.replaceChildren(...(session.isOperator ? [enable, disable, reset] : []));
  session.watch("Robot/WatchStatus", {}, ({ status }) => {
    const word = STATES[status.state] ?? "fault";
    showState(word, status.cause?.message);
    enable.disabled = word !== "disabled";
    disable.disabled = false;
    reset.disabled = !status.cause;
  });
}

function showDown(error) {
  document.body.classList.add("down");
  document.querySelector("main").inert = true;
  for (const each of document.querySelectorAll(".live")) setText(each, "–");
  for (const each of actions.children) each.disabled = true;
  showState("no link", error.message);
}

/** Runs a page. `build` is called anew for each session, as it may be with another robot. */
export function runPage(build) {
  byId("header").append(h("div.bar", h("div.title", name, tags), state, actions, stop), unsent, notice);
  document.body.append(toast);
  stop.onpointerdown = stop.onclick = emergencyStop;
  for (const kind of ["keydown", "keyup"]) {
    const onKey = (event) => {
      if (!STOP_KEYS.includes(event.key)) return;
      // Or Space would also press whichever button has the focus.
      event.preventDefault();
      if (kind === "keydown") emergencyStop();
    };
    addEventListener(kind, onKey, { capture: true });
  }
  for (const kind of ["blur", "pagehide"]) addEventListener(kind, letAllGo);
  document.addEventListener("visibilitychange", letAllGo);
  link.run((session) => {
    showUp(session);
    build(session);
  }, showDown);
}
