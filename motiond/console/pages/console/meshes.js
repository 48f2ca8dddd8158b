// Solids that just fit in the cube from -1 to 1, as triangles: three coordinates, then a normal.

const STEPS = 20;

function surface(rows, point) {
  const corners = [[0, 0], [1, 0], [1, 1], [0, 0], [1, 1], [0, 1]];
  const vertices = [];
  for (let row = 0; row < rows; row++) {
    for (let step = 0; step < STEPS; step++) {
      for (const [i, j] of corners) vertices.push(...point(((step + i) / STEPS) * 2 * Math.PI, row + j));
    }
  }
  return vertices;
}

/** A sphere at a roundness of 1, and ever more like a cube below that. */
function superellipsoid(roundness) {
  const power = (value, exponent) => Math.sign(value) * Math.abs(+value.toFixed(9)) ** exponent;
  return surface(STEPS / 2, (around, row) => {
    const up = (row / STEPS) * 2 * Math.PI - Math.PI / 2;
    const point = [Math.cos(up) * Math.cos(around), Math.cos(up) * Math.sin(around), Math.sin(up)];
    return [roundness, 2 - roundness].flatMap((exponent) => point.map((value) => power(value, exponent)));
  });
}

function cylinder() {
  // A radius and a height, and the same parts of the normal.
  const outline = [[0, -1, 0, -1], [1, -1, 0, -1], [1, -1, 1, 0], [1, 1, 1, 0], [1, 1, 0, 1], [0, 1, 0, 1]];
  return surface(outline.length - 1, (around, row) => {
    const [radius, z, outward, upward] = outline[row];
    const [x, y] = [Math.cos(around), Math.sin(around)];
    return [radius * x, radius * y, z, outward * x, outward * y, upward];
  });
}

const square = [[-1, -1], [1, -1], [1, 1], [-1, -1], [1, 1], [-1, 1]];

function box() {
  const rolled = (values, by) => [0, 1, 2].map((i) => values[(i + by) % 3]);
  const face = (by, side) => square.flatMap(([u, v]) => [...rolled([u * side, v, side], by), ...rolled([0, 0, side], by)]);
  return [0, 1, 2].flatMap((by) => [...face(by, 1), ...face(by, -1)]);
}

export const MESHES = {
  box: box(),
  cylinder: cylinder(),
  sphere: superellipsoid(1),
  pebble: superellipsoid(0.45),
  floor: square.flatMap(([u, v]) => [u, v, 0, 0, 0, 1]),
};
