// Makes elements. Text only ever becomes text nodes, so nothing from the robot can be markup.

/** `h("button.small", { title: "…", onclick }, "Go")`. The properties may be left out. */
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  if (classes.length) element.classList.add(...classes);
  if (children[0]?.constructor === Object) Object.assign(element, children.shift());
  element.append(...children.flat().filter((child) => child || child === 0));
  return element;
}

export const byId = (id) => document.getElementById(id);

export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** Fills a section, or hides it if there is nothing to put in it. */
export function fill(id, ...children) {
  const section = byId(id);
  section.replaceChildren(...children.flat().filter(Boolean));
  section.hidden = !section.childElementCount;
  return section;
}

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** A number, or a dash for none. JSON has NaN and infinity as text. */
export function fixed(value, digits) {
  if (value === undefined || !Number.isFinite(+value)) return "–";
  return (+(+value).toFixed(digits) || 0).toFixed(digits).replace("-", "−");
}
