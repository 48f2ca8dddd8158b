// Plugins, each with a switch.

import { fill, h, setText } from "../common/dom.js";
import { complain } from "../common/frame.js";

export function showPlugins(session) {
  const list = h("div.list");
  const rows = new Map();
  const makeRow = ({ name, type }) => {
    const phase = h("span.live.dim");
    const box = h("input.switch", { type: "checkbox", disabled: !session.isOperator });
    box.onclick = (event) => {
      // It shows what the daemon says, and not what has been asked.
      event.preventDefault();
      const asked = session.call("Arm/SetPlugin", { name, enabled: box.checked });
      asked.then(({ plugin }) => show(plugin), complain);
    };
    list.append(h("label.line", h("span.grow", name, name !== type && h("span.dim", ` ${type}`)), phase, box));
    return { phase, box };
  };
  const show = (plugin) => {
    if (!rows.has(plugin.name)) rows.set(plugin.name, makeRow(plugin));
    const { phase, box } = rows.get(plugin.name);
    box.checked = plugin.enabled;
    const idle = plugin.enabled ? "waiting" : "off";
    setText(phase, { PLUGIN_PHASE_ON: "on", PLUGIN_PHASE_RAMPING: "ramping" }[plugin.phase] ?? idle);
  };
  fill("plugins", h("div.head", h("h2", "Plugins")), list);
  session.poll("Arm/ListPlugins", {}, 500, ({ plugins }) => {
    plugins.forEach(show);
    if (!plugins.length) setText(list, "This robot's config has none.");
  });
}
