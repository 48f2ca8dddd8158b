// The pendant. It sends where fingers are, and draws what the daemon makes of that.

import { byId, h, setText } from "../common/dom.js";
import { onLettingGo, runPage } from "../common/frame.js";
import { sleep } from "../common/link.js";
import { usualLayout } from "./layout.js";
import { Sensors } from "./sensors.js";
import { Touches, makeWidget } from "./widgets.js";

const SEND_EVERY = 33;
const name = new URLSearchParams(location.search).get("name") ?? "";
const [board, text] = [byId("board"), byId("text")];
const upright = matchMedia("(orientation: portrait)");
const sensors = new Sensors(byId("orientation"), byId("position"));

class Screen {
  #touches;
  #widgets = [];
  #layout;
  #display;
  #state;

  constructor(touches) {
    this.#touches = touches;
  }

  take({ state, display }) {
    if (display) {
      if (display.vibrations > this.#display?.vibrations) navigator.vibrate?.(200);
      this.#display = display;
      document.body.style.setProperty("--led", display.led || "transparent");
      setText(text, display.text.join("\n"));
      text.scrollTop = text.scrollHeight;
    }
    this.#state = state;
    this.draw();
  }

  draw() {
    if (!this.#display) return;
    const layout = this.#display.widgets.length ? this.#display.widgets : usualLayout(upright.matches);
    if (JSON.stringify(layout) !== this.#layout) {
      this.#layout = JSON.stringify(layout);
      this.#widgets = layout.map((each) => makeWidget(each, this.#touches));
      board.replaceChildren(...this.#widgets.map((widget) => widget.element));
      this.#touches.clear();
    }
    for (const widget of this.#widgets) widget.draw(this.#display, this.#state);
  }

  /** Shows a sentence in place of the controls. */
  say(message) {
    this.#display = this.#layout = undefined;
    document.body.style.removeProperty("--led");
    setText(text, "");
    board.replaceChildren(h("p.absent", message));
  }
}

runPage(async (session) => {
  let call;
  let hide;
  const send = () => call?.send(request());
  const request = () => ({ name, ...touches.request(), ...sensors.request() });
  const touches = new Touches(send, () => screen.draw());
  const screen = new Screen(touches);
  const timer = setInterval(send, SEND_EVERY);
  const { signal } = session;
  session.poll("Pendant/GetPendant", { name }, 250, () => session.feed());
  upright.addEventListener("change", () => screen.draw(), { signal });
  signal.addEventListener("abort", () => (clearInterval(timer), screen.say("Everything has been released.")));
  onLettingGo(session, () => {
    touches.clear();
    // The end of the call releases toggles and sliders too.
    call?.cancel();
    hide?.();
  });
  if (!session.isOperator) return screen.say("This link is only for watching. Open the pendant's own.");

  while (!signal.aborted) {
    if (!document.hidden) {
      navigator.wakeLock?.request().catch(() => {});
      call = session.open("Pendant/SupplyPendant", request(), (response) => screen.take(response));
      const hidden = new Promise((done) => (hide = done));
      await Promise.race([call.done.catch((error) => screen.say(error.message)), hidden]);
      call = undefined;
    }
    await sleep(300);
  }
});
