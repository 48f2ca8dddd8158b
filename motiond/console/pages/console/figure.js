// The solids that stand for a robot, from its model alone.
//
// A link is its collision shapes. One that has none, or has a mesh, is a rounded box of its own
// inertia, with rods to its children. Each turning joint has a hub on its axis.

import { along, dot, length, matrixOf, originOf, product, scaling, shift, times, turn, vectorOf } from "./geometry.js";

const SHELL = [0.84, 0.87, 0.91];
const ROD = [0.47, 0.52, 0.6];
const HUB = [0.16, 0.55, 0.9];
const AXES = [[1, 0.42, 0.42], [0.26, 0.82, 0.54], [0.3, 0.7, 1]];

function solidsOf({ kind, origin, size, estimated }) {
  const [a, b] = size;
  const at = (mesh, halves, z = 0) => ({
    mesh,
    matrix: product(matrixOf(origin), shift([0, 0, z]), scaling(halves.map((half) => Math.max(half, 1e-3)))),
    colour: SHELL,
  });
  const ball = (z) => at("sphere", [a, a, a], z);
  return {
    SHAPE_KIND_BOX: () => [at(estimated ? "pebble" : "box", size)],
    SHAPE_KIND_SPHERE: () => [ball(0)],
    SHAPE_KIND_ELLIPSOID: () => [at("sphere", size)],
    SHAPE_KIND_CYLINDER: () => [at("cylinder", [a, a, b])],
    SHAPE_KIND_CAPSULE: () => [at("cylinder", [a, a, b]), ball(b), ball(-b)],
  }[kind]?.() ?? [];
}

function rod(to, radius, colour) {
  const matrix = product(along(to, times(to, 0.5)), scaling([radius, radius, length(to) / 2]));
  return { mesh: "cylinder", matrix, colour };
}

function hub(link, radius, half) {
  const matrix = product(along(vectorOf(link.drive.axis), [0, 0, 0]), scaling([radius, radius, half]));
  return { mesh: "cylinder", matrix, colour: HUB };
}

/** A collar where a link turns about its own length, and elsewhere a drum across both links. */
function fittedHub(link, parent, thin) {
  const girth = ({ kind, size }) => Math.min(kind === "SHAPE_KIND_BOX" ? Math.min(...size) : size[0], 5 * thin);
  const own = Math.max(girth(link.shapes[0]), 1.3 * thin);
  const both = Math.max(own, ...(parent?.shapes ?? []).slice(0, 1).map(girth));
  const [axis, centre] = [link.drive.axis, link.shapes[0].origin.position].map(vectorOf);
  const isRoll = Math.abs(dot(axis, centre)) > 0.9 * length(centre);
  return isRoll ? hub(link, 1.12 * own, 0.25 * own) : hub(link, 1.1 * both, 1.12 * both);
}

export class Figure {
  #links;

  constructor({ links, joints, tips }) {
    const places = new Map(links.map((link, i) => [link.name, i]));
    const columns = new Map(joints.map((joint, i) => [joint.name, i]));
    const reach = [];
    this.#links = links.map((link, i) => {
      const parent = places.get(link.parent);
      reach[i] = parent === undefined ? 0 : reach[parent] + length(vectorOf(link.origin.position));
      return { ...link, parent, matrix: matrixOf(link.origin), column: columns.get(link.drive?.joint) };
    });
    /** The length of its longest limb [m]. */
    this.reach = Math.max(...reach, 0.05);
    this.#links.forEach((link, i) => {
      const children = this.#links.filter((child) => child.parent === i);
      link.solids = this.#dress(link, children, tips.includes(link.name) && tips.length <= 6);
    });
  }

  /** Each solid in the world. Whatever hangs on a joint with no position is left out. */
  at(positions) {
    const frames = [];
    return this.#links.flatMap(({ parent, matrix, drive, column, solids }, i) => {
      frames[i] = parent === undefined ? matrix : product(frames[parent], matrix);
      if (drive) {
        const travel = drive.offset + (column === undefined ? 0 : drive.multiplier * positions[column]);
        const axis = vectorOf(drive.axis);
        frames[i] = product(frames[i], drive.slides ? shift(times(axis, travel)) : turn(axis, travel));
      }
      if (!frames[i].every(Number.isFinite)) return [];
      return solids.map((solid) => ({ ...solid, matrix: product(frames[i], solid.matrix) }));
    });
  }

  #dress(link, children, isTip) {
    // Descriptions often have a made-up inertia, whose box would hide the robot.
    const shapes = link.shapes.filter((shape) => !shape.estimated || Math.max(...shape.size) < this.reach / 3);
    const solids = shapes.flatMap(solidsOf);
    const isExact = shapes.length > 0 && !link.shapes.some((shape) => shape.estimated);
    const thin = this.reach / 60;
    for (const to of isExact ? [] : children.map((child) => originOf(child.matrix))) {
      if (length(to) > 1e-4) solids.push(rod(to, thin, ROD));
    }
    if (link.drive && !link.drive.slides) {
      solids.push(isExact ? fittedHub(link, this.#links[link.parent], thin) : hub(link, 2.1 * thin, 1.8 * thin));
    }
    AXES.forEach((colour, axis) => {
      const to = [0, 1, 2].map((i) => (i === axis ? 4 * thin : 0));
      if (isTip) solids.push({ ...rod(to, thin / 7, colour), isMark: true });
    });
    return solids;
  }
}
