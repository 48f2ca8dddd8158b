// Draws solids with WebGL: a floor, the robot and its shadow, and a ghost.

import { product, scaling, shift } from "./geometry.js";
import { MESHES } from "./meshes.js";

const [LIT, FLAT, FLOOR, GHOST] = [0, 1, 2, 3];
const VERTEX = `#version 300 es
uniform mat4 lens, model;
layout(location = 0) in vec3 point;
layout(location = 1) in vec3 normal;
out vec3 facing, local, world;
invariant gl_Position;
void main() {
  mat3 m = mat3(model);
  facing = mat3(cross(m[1], m[2]), cross(m[2], m[0]), cross(m[0], m[1])) * normal;
  facing /= max(length(facing), 1e-30);
  local = point;
  world = (model * vec4(point, 1)).xyz;
  gl_Position = lens * vec4(world, 1);
}`;
const FRAGMENT = `#version 300 es
precision highp float;
uniform vec4 colour;
uniform vec3 toEye;
uniform int style;
uniform float spacing;
in vec3 facing, local, world;
out vec4 pixel;
void main() {
  vec3 n = normalize(facing), rgb = colour.rgb;
  float alpha = colour.a, rim = pow(1. - min(abs(dot(n, toEye)), 1.), 2.);
  if (style == ${LIT}) {
    vec3 light = normalize(toEye + vec3(toEye.y, -toEye.x, 1.1));
    float shine = pow(max(dot(n, normalize(light + toEye)), 0.), 40.);
    rgb = rgb * (.36 + .12 * n.z + .56 * max(dot(n, light), 0.)) + .14 * shine + .12 * rim * vec3(.4, .7, 1);
  } else if (style == ${FLOOR}) {
    vec2 cell = world.xy / spacing, gap = abs(fract(cell - .5) - .5) / fwidth(cell);
    alpha *= (.35 + .65 * max(1. - min(gap.x, gap.y), 0.)) * (1. - smoothstep(.25, 1., length(local.xy)));
  } else if (style == ${GHOST}) {
    alpha *= .55 + .25 * n.z + rim;
  }
  pixel = vec4(rgb * alpha, alpha);
}`;

export class Painter {
  #gl;
  #uniforms = {};
  #meshes = {};

  /** Throws where there is no WebGL. */
  constructor(canvas) {
    const gl = (this.#gl = canvas.getContext("webgl2", { stencil: true }));
    const program = gl.createProgram();
    for (const [kind, source] of [[gl.VERTEX_SHADER, VERTEX], [gl.FRAGMENT_SHADER, FRAGMENT]]) {
      const shader = gl.createShader(kind);
      gl.shaderSource(shader, source);
      gl.compileShader(shader);
      gl.attachShader(program, shader);
    }
    gl.linkProgram(program);
    if (!gl.getProgramParameter(program, gl.LINK_STATUS)) throw new Error(gl.getProgramInfoLog(program));
    gl.useProgram(program);
    for (const name of ["lens", "model", "colour", "toEye", "style", "spacing"]) {
      this.#uniforms[name] = gl.getUniformLocation(program, name);
    }
    let first = 0;
    for (const [name, numbers] of Object.entries(MESHES)) {
      this.#meshes[name] = [first, numbers.length / 6];
      first += numbers.length / 6;
    }
    gl.bindBuffer(gl.ARRAY_BUFFER, gl.createBuffer());
    gl.bufferData(gl.ARRAY_BUFFER, new Float32Array(Object.values(MESHES).flat()), gl.STATIC_DRAW);
    for (const index of [0, 1]) {
      gl.enableVertexAttribArray(index);
      gl.vertexAttribPointer(index, 3, gl.FLOAT, false, 24, 12 * index);
    }
    gl.enable(gl.BLEND);
    gl.enable(gl.CULL_FACE);
    gl.blendFunc(gl.ONE, gl.ONE_MINUS_SRC_ALPHA);
    gl.depthFunc(gl.LEQUAL);
    gl.stencilFunc(gl.EQUAL, 0, 0xff);
    gl.stencilOp(gl.KEEP, gl.KEEP, gl.INCR);
  }

  clear() {
    const gl = this.#gl;
    gl.viewport(0, 0, gl.drawingBufferWidth, gl.drawingBufferHeight);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT | gl.STENCIL_BUFFER_BIT);
  }

  /** The floor has a `centre`, a `radius` and the `spacing` of its grid. */
  paint(lens, toEye, floor, robot, ghost) {
    const gl = this.#gl;
    const height = floor.centre[2];
    this.clear();
    gl.uniform3fv(this.#uniforms.toEye, toEye);
    gl.uniform1f(this.#uniforms.spacing, floor.spacing);
    gl.disable(gl.DEPTH_TEST);
    const matrix = product(shift(floor.centre), scaling([floor.radius, floor.radius, 1]));
    this.#draw(lens, FLOOR, [{ mesh: "floor", matrix }], [0.45, 0.55, 0.7, 0.42]);

    // The stencil keeps overlapping shadows from adding up.
    const flatten = [1, 0, 0, 0, 0, 1, 0, 0, -0.25, 0.3, 0, 0, 0.25 * height, -0.3 * height, height, 1];
    gl.enable(gl.STENCIL_TEST);
    this.#draw(product(lens, flatten), FLAT, robot.filter((solid) => !solid.isMark), [0, 0, 0, 0.25]);
    gl.disable(gl.STENCIL_TEST);
    gl.enable(gl.DEPTH_TEST);
    this.#draw(lens, LIT, robot);

    // Only the ghost's nearest surface is tinted, and none of it that the robot is already in.
    gl.enable(gl.POLYGON_OFFSET_FILL);
    gl.polygonOffset(2, 40);
    this.#draw(lens, FLAT, ghost, [0, 0, 0, 0]);
    this.#draw(lens, GHOST, ghost, [1, 0.7, 0.28, 0.7]);
    gl.disable(gl.POLYGON_OFFSET_FILL);
  }

  #draw(lens, style, solids, colour) {
    const [gl, uniforms] = [this.#gl, this.#uniforms];
    gl.uniformMatrix4fv(uniforms.lens, false, lens);
    gl.uniform1i(uniforms.style, style);
    for (const solid of solids) {
      gl.uniformMatrix4fv(uniforms.model, false, solid.matrix);
      gl.uniform4fv(uniforms.colour, colour ?? [...solid.colour, 1]);
      gl.drawArrays(gl.TRIANGLES, ...this.#meshes[solid.mesh]);
    }
  }
}
