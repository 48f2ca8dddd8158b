// Buttons that move the robot. Those that have to be held stop it however they are let go.

import { h } from "../common/dom.js";
import { complain, onLettingGo } from "../common/frame.js";

const SEND_EVERY = 50;
const LIFETIME = 0.25;
let speed = 0.2;

export class Controls {
  #session;
  #buttons = [];

  constructor(session) {
    this.#session = session;
    session.watch("Robot/WatchStatus", {}, ({ status }) => {
      const usable = session.isOperator && status.state === "STATE_ENABLED";
      for (const button of this.#buttons) button.disabled = !usable;
    });
  }

  /** The share of the speed limits that is used. */
  get speed() {
    return speed;
  }

  speedSlider() {
    const shown = h("output");
    const input = h("input", { type: "range", min: 2, max: 50, value: speed * 100, ariaLabel: "Speed" });
    input.oninput = () => {
      speed = input.value / 100;
      shown.textContent = `${input.value}%`;
    };
    input.oninput();
    return h("label.speed", { title: "The share of the speed limits" }, "Speed", input, shown);
  }

  /** A button that starts a goal, which then needs only the page to stay. */
  goal(label, goal) {
    const onclick = () => this.#session.call("Motion/ExecuteGoal", { goal }).catch(unlessReplaced);
    return this.#button(label, { onclick });
  }

  /** A button that streams `command()` while it is held. */
  jog(label, name, command) {
    return this.#held(label, name, () => {
      const request = () => ({ command: { ...command(), lifetime: LIFETIME, clamp: true } });
      const call = this.#session.open("Motion/StreamCommands", request(), ({ acknowledgement }) => {
        if (acknowledgement.warning) complain(acknowledgement.warning);
      });
      const timer = setInterval(() => call.send(request()), SEND_EVERY);
      return { ...call, cancel: () => (clearInterval(timer), call.cancel()) };
    });
  }

  /** A button that runs `goal()` while it is held. */
  heldGoal(label, name, goal) {
    return this.#held(label, name, () => this.#session.open("Motion/ExecuteGoal", { goal: goal() }));
  }

  #button(label, properties) {
    this.#buttons.push(h("button", { disabled: true, ...properties }, label));
    return this.#buttons.at(-1);
  }

  #held(label, name, begin) {
    const button = this.#button(label, { className: "hold", ariaLabel: name, title: `Hold: ${name}` });
    let call;
    const letGo = () => {
      call?.cancel();
      call = undefined;
      button.classList.remove("held");
    };
    const press = () => {
      if (call || button.disabled) return;
      button.classList.add("held");
      call = begin();
      call.done.catch(unlessReplaced).then(letGo);
    };
    button.onpointerdown = (event) => {
      if (event.button !== 0) return;
      button.setPointerCapture(event.pointerId);
      press();
    };
    // With a second mouse button down, letting go of the first is only a move.
    button.onpointermove = (event) => event.button === 0 && !(event.buttons & 1) && letGo();
    button.onkeydown = (event) => event.key === "Enter" && !event.repeat && press();
    for (const kind of ["pointerup", "pointercancel", "lostpointercapture", "keyup", "blur"]) {
      button.addEventListener(kind, letGo);
    }
    button.oncontextmenu = (event) => (event.preventDefault(), event.pointerType === "mouse" && letGo());
    onLettingGo(this.#session, letGo);
    return button;
  }
}

/** A stop is already on show, and being replaced by the user's own next wish is no failure. */
function unlessReplaced(error) {
  const isOwn = error.reason === "PREEMPTED" && error.message.includes("console at");
  if (!isOwn && !["ESTOPPED", "FAULT", "LINK"].includes(error.reason)) complain(error);
}
