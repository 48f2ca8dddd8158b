// The 3D drawing, and the camera that orbits it.

import { clamp, setText } from "../common/dom.js";
import { Figure } from "./figure.js";
import { camera, length, originOf, plus, times } from "./geometry.js";
import { Painter } from "./painter.js";

const SLOPE = 0.27;
const SLOW_FRAME = 25;
const USUAL = { around: -0.95, up: 0.33, zoom: 1 };

/** The lowest and the highest corner of a box around some solids. */
function boundsOf(solids) {
  const end = (sign, pick) =>
    [0, 1, 2].map((i) => pick(...solids.map(({ matrix: m }) => m[12 + i] + sign * Math.hypot(m[i], m[4 + i], m[8 + i]))));
  return [end(-1, Math.min), end(1, Math.max)];
}

const isApart = (a, b) => !b || length(plus(originOf(a.matrix), times(originOf(b.matrix), -1))) > 1e-3;

/** What to look at, and a floor under it. */
function stageFor(figure, position) {
  const [low, high] = boundsOf([...figure.at(position), ...figure.at(position.map(() => 0))]);
  const centre = times(plus(low, high), 0.5);
  const size = plus(high, times(low, -1));
  const radius = 0.55 * Math.max(length(size), figure.reach);
  const spacing = radius > 1.2 ? 0.5 : radius > 0.25 ? 0.1 : 0.05;
  return { centre, radius, floor: { centre: [centre[0], centre[1], low[2]], radius: 2 * radius, spacing } };
}

export class View {
  #canvas;
  #painter;
  #orbit = { ...USUAL };
  #stage;
  #scene;
  #waiting = false;
  #changed = false;
  #restUntil = 0;

  constructor(section) {
    const canvas = (this.#canvas = section.querySelector("canvas"));
    const begin = () => {
      try {
        this.#painter = new Painter(canvas);
        this.#repaint();
      } catch {
        setText(section.querySelector(".hint"), "This browser has no WebGL 2, so the robot cannot be drawn.");
      }
    };
    begin();
    canvas.addEventListener("webglcontextlost", (event) => event.preventDefault());
    canvas.addEventListener("webglcontextrestored", begin);
    new ResizeObserver(() => this.#repaint()).observe(canvas);
    this.#listen();
  }

  show(session, targets) {
    const figure = new Figure(session.robot);
    let shown;
    this.#stage = undefined;
    session.signal.addEventListener("abort", () => this.#set(undefined));
    return {
      draw: (sample) => {
        const target = targets.of(sample);
        const now = [...sample.position, ...target].map((value) => Math.round(value * 2000)).join();
        if (now === shown) return;
        shown = now;
        const isAway = session.robot.joints.some(
          (joint, i) => Math.abs(target[i] - sample.position[i]) > joint.onTargetDelta / 4,
        );
        this.#set({ figure, position: sample.position, target: isAway ? target : undefined });
      },
    };
  }

  #set(scene) {
    this.#scene = scene;
    this.#repaint();
  }

  #repaint() {
    this.#changed = true;
    if (this.#waiting || !this.#painter) return;
    this.#waiting = true;
    setTimeout(() => requestAnimationFrame(() => this.#paintAndRest()), this.#restUntil - performance.now());
  }

  /** With no graphics card a frame is slow, and must leave time for the controls and the stop. */
  #paintAndRest() {
    const began = performance.now();
    this.#paint();
    requestAnimationFrame(() => {
      const taken = Math.min(performance.now() - began, 1000);
      this.#restUntil = performance.now() + (taken > SLOW_FRAME ? 3 * taken : 0);
      this.#waiting = false;
      if (this.#changed) this.#repaint();
    });
  }

  #paint() {
    this.#changed = false;
    const canvas = this.#canvas;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((size) =>
      Math.round(size * Math.min(devicePixelRatio, 2)),
    );
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    const { figure, position, target } = this.#scene ?? {};
    const robot = figure?.at(position) ?? [];
    if (!robot.length || !height) return this.#painter.clear();
    const ghost = target ? figure.at(target).filter((solid, i) => !solid.isMark && isApart(solid, robot[i])) : [];
    const { centre, radius, floor } = (this.#stage ??= stageFor(figure, position));
    const { around, up, zoom } = this.#orbit;
    const toEye = [Math.cos(up) * Math.cos(around), Math.cos(up) * Math.sin(around), Math.sin(up)];
    const distance = radius / SLOPE / Math.min(width / height, 1) / zoom;
    const lens = camera(centre, toEye, distance, SLOPE, width / height);
    this.#painter.paint(lens, toEye, floor, robot, ghost);
  }

  #listen() {
    const [canvas, pointers] = [this.#canvas, new Map()];
    const change = (around, up, zoom) => {
      const orbit = this.#orbit;
      this.#orbit = {
        around: orbit.around + around,
        up: clamp(orbit.up + up, -0.6, 1.5),
        zoom: clamp(orbit.zoom * zoom, 0.3, 6),
      };
      this.#repaint();
    };
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      pointers.set(event.pointerId, event);
    };
    canvas.onlostpointercapture = (event) => pointers.delete(event.pointerId);
    canvas.onpointermove = (now) => {
      const before = pointers.get(now.pointerId);
      const other = [...pointers.values()].find((each) => each !== before);
      if (!before) return;
      pointers.set(now.pointerId, now);
      const gap = (event) => Math.hypot(event.x - other.x, event.y - other.y) + 1;
      if (other) change(0, 0, gap(now) / gap(before));
      else change((before.x - now.x) / 150, (now.y - before.y) / 150, 1);
    };
    canvas.onwheel = (event) => {
      event.preventDefault();
      change(0, 0, Math.exp(-clamp(event.deltaY, -100, 100) / 700));
    };
    canvas.ondblclick = () => {
      [this.#orbit, this.#stage] = [{ ...USUAL }, undefined];
      this.#repaint();
    };
  }
}
