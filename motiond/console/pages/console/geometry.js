// Vectors as arrays, and 4x4 matrices by columns, as WebGL has them.

export const vectorOf = ({ x, y, z }) => [x, y, z];
export const plus = (a, b) => a.map((value, i) => value + b[i]);
export const times = (a, factor) => a.map((value) => value * factor);
export const length = (a) => Math.hypot(...a);
export const originOf = (m) => m.slice(12, 15);
const unit = (a) => times(a, 1 / length(a));
const cross = (a, b) => [0, 1, 2].map((i) => a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3]);
export const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const frame = (x, y, z, origin) => [...x, 0, ...y, 0, ...z, 0, ...origin, 1];

export const scaling = ([x, y, z]) => frame([x, 0, 0], [0, y, 0], [0, 0, z], [0, 0, 0]);
export const shift = (origin) => frame([1, 0, 0], [0, 1, 0], [0, 0, 1], origin);

export function product(...matrices) {
  return matrices.reduce((a, b) => {
    const result = new Array(16).fill(0);
    for (let i = 0; i < 16; i++) {
      for (let k = 0; k < 4; k++) result[i] += a[4 * k + (i % 4)] * b[i - (i % 4) + k];
    }
    return result;
  });
}

export function matrixOf({ position, orientation: { w, x, y, z } }) {
  return frame(
    [1 - 2 * (y * y + z * z), 2 * (x * y + w * z), 2 * (x * z - w * y)],
    [2 * (x * y - w * z), 1 - 2 * (x * x + z * z), 2 * (y * z + w * x)],
    [2 * (x * z + w * y), 2 * (y * z - w * x), 1 - 2 * (x * x + y * y)],
    vectorOf(position),
  );
}

export function turn(axis, angle) {
  const [x, y, z] = times(axis, Math.sin(angle / 2));
  return matrixOf({ position: { x: 0, y: 0, z: 0 }, orientation: { w: Math.cos(angle / 2), x, y, z } });
}

/** Roll, pitch and yaw, as in URDF. */
export function anglesOf(orientation) {
  const m = matrixOf({ position: {}, orientation });
  return [Math.atan2(m[6], m[10]), Math.atan2(-m[2], Math.hypot(m[0], m[1])), Math.atan2(m[1], m[0])];
}

/** A frame whose z axis has this direction. */
export function along(direction, origin) {
  const z = unit(direction);
  const x = unit(cross(Math.abs(z[2]) < 0.9 ? [0, 0, 1] : [1, 0, 0], z));
  return frame(x, cross(z, x), z, origin);
}

/** From the world to the screen, for an eye at some distance from a target, with z up. */
export function camera(target, toEye, distance, slope, aspect) {
  const right = unit(cross([0, 0, 1], toEye));
  const axes = [right, cross(toEye, right), toEye];
  const eye = plus(target, times(toEye, distance));
  const view = frame(...[0, 1, 2].map((i) => axes.map((axis) => axis[i])), axes.map((axis) => -dot(axis, eye)));
  const [near, far] = [distance / 20, distance * 20];
  const lens = scaling([1 / slope / aspect, 1 / slope, (far + near) / (near - far)]);
  [lens[11], lens[14], lens[15]] = [-1, (2 * far * near) / (near - far), 0];
  return product(lens, view);
}
