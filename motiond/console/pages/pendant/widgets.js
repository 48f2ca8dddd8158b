// Buttons, sliders, sticks and the LED. Each follows a finger of its own.

import { clamp, h, setText } from "../common/dom.js";

/** What each finger is holding. */
export class Touches {
  #held = new Map();
  #send;
  #draw;

  constructor(send, draw) {
    [this.#send, this.#draw] = [send, draw];
  }

  /** `read` gives `{ buttons }` or `{ axes }` for a pointer event. */
  follow(element, read) {
    element.onpointerdown = (event) => {
      if (event.button !== 0) return;
      element.setPointerCapture(event.pointerId);
      this.#held.set(event.pointerId, read(event));
      this.#changed();
    };
    element.onpointermove = (event) => {
      if (!this.#held.has(event.pointerId) || !element.hasPointerCapture(event.pointerId)) return;
      if (!(event.buttons & 1)) return letGo(event);
      this.#held.set(event.pointerId, read(event));
      this.#draw();
    };
    const letGo = (event) => {
      if (!this.#held.has(event.pointerId)) return;
      // Moves are sent only now and then, and a slider must stay at the very last.
      this.#send();
      this.#held.delete(event.pointerId);
      this.#changed();
    };
    for (const kind of ["pointerup", "pointercancel", "lostpointercapture"]) element.addEventListener(kind, letGo);
    element.oncontextmenu = (event) => event.preventDefault();
  }

  clear() {
    if (!this.#held.size) return;
    this.#held.clear();
    this.#changed();
  }

  request() {
    const held = [...this.#held.values()];
    return {
      buttons: [...new Set(held.flatMap((each) => each.buttons ?? []))],
      axes: Object.assign({}, ...held.map((each) => each.axes)),
    };
  }

  #changed() {
    this.#send();
    this.#draw();
  }
}

/** Where a pointer is in the space that a knob can cover, from -1 to 1, with up positive. */
function pointerIn(element, knob, event) {
  const { left, top, width, height } = element.getBoundingClientRect();
  return [
    clamp((2 * (event.x - left) - width) / Math.max(width - knob.offsetWidth, 1), -1, 1),
    clamp((height - 2 * (event.y - top)) / Math.max(height - knob.offsetHeight, 1), -1, 1),
  ];
}

function shareOf(number, touches, display, state) {
  const { lower, upper } = display.axes[number - 1];
  return touches.request().axes[number] ?? (2 * (state.axes[number - 1] - lower)) / (upper - lower) - 1;
}

function place(element, x, y) {
  element.style.setProperty("--x", (x + 1) / 2);
  element.style.setProperty("--y", (y + 1) / 2);
}

function button({ channels: [number] }, touches) {
  const label = h("span");
  const element = h("div.button", { id: `b${number}`, role: "button" }, h("small", `B${number}`), label);
  touches.follow(element, () => ({ buttons: [number] }));
  const draw = (display, state) => {
    const own = display.buttons[number - 1];
    setText(label, own.label);
    element.ariaPressed = state.buttons[number - 1];
    element.classList.toggle("toggle", own.toggle);
    element.classList.toggle("lit", own.indicator);
    element.classList.toggle("symbol", [...own.label].length <= 2);
  };
  return { element, draw };
}

function slider({ channels: [number], width, height, steps }, touches) {
  const isLevel = width > height;
  const [knob, label] = [h("i.knob"), h("span")];
  const track = h("div.track", { id: `a${number}`, role: "slider" }, knob);
  track.style.setProperty("--steps", clamp(steps, 2, 20));
  const element = h(`div.slider.${isLevel ? "level" : "upright"}`, track, h("p", h("small", `A${number}`), label));
  touches.follow(track, (event) => ({ axes: { [number]: pointerIn(track, knob, event)[isLevel ? 0 : 1] } }));
  const draw = (display, state) => {
    const share = shareOf(number, touches, display, state);
    setText(label, display.axes[number - 1].label);
    track.ariaValueNow = state.axes[number - 1];
    place(knob, isLevel ? share : 0, isLevel ? 0 : -share);
  };
  return { element, draw };
}

function joystick({ channels: [across, up] }, touches) {
  const [knob, sideways, upward] = [h("i.knob"), h("span"), h("span")];
  const track = h("div.track", { id: `a${across}` }, knob);
  const caption = h("p", h("small", `↔A${across}`), sideways, h("small", `↕A${up}`), upward);
  touches.follow(track, (event) => {
    const [x, y] = pointerIn(track, knob, event);
    return { axes: { [across]: x, [up]: y } };
  });
  const draw = (display, state) => {
    setText(sideways, display.axes[across - 1].label);
    setText(upward, display.axes[up - 1].label);
    place(knob, shareOf(across, touches, display, state), -shareOf(up, touches, display, state));
  };
  return { element: h("div.stick", h("div.room", track), caption), draw };
}

const led = () => ({ element: h("div.led", h("i")), draw() {} });

export function makeWidget(widget, touches) {
  const made = ({ button, slider, joystick }[widget.type] ?? led)(widget, touches);
  made.element.classList.add("widget");
  Object.assign(made.element.style, { width: `${widget.width * 100}%`, height: `${widget.height * 100}%` });
  place(made.element, widget.x, widget.y);
  return made;
}
