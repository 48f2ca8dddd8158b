// The phone's orientation and position, in a world with z up. Browsers give them only over HTTPS.

import { complain } from "../common/frame.js";

const OLDEST_POSE = 300;

function product(...turns) {
  return turns.reduce((a, b) => ({
    w: a.w * b.w - a.x * b.x - a.y * b.y - a.z * b.z,
    x: a.w * b.x + a.x * b.w + a.y * b.z - a.z * b.y,
    y: a.w * b.y - a.x * b.z + a.y * b.w + a.z * b.x,
    z: a.w * b.z + a.x * b.y - a.y * b.x + a.z * b.w,
  }));
}

function about(axis, degrees) {
  const half = (degrees * Math.PI) / 360;
  return { w: Math.cos(half), x: 0, y: 0, z: 0, [axis]: Math.sin(half) };
}

export class Sensors {
  #orientation;
  #tracked;

  /** Each button is shown only where the browser has something to offer for a tap on it. */
  constructor(askOrientation, askPosition) {
    addEventListener("deviceorientation", ({ alpha, beta, gamma }) => {
      if (beta === null) return;
      this.#orientation = product(about("z", alpha), about("x", beta), about("y", gamma));
      askOrientation.hidden = true;
    });
    document.addEventListener("visibilitychange", () => (this.#orientation = undefined));
    askOrientation.hidden = !(globalThis.DeviceOrientationEvent?.requestPermission && navigator.maxTouchPoints);
    askOrientation.onclick = () => DeviceOrientationEvent.requestPermission().catch(complain);
    askPosition.onclick = () => this.#track().catch(complain);
    navigator.xr?.isSessionSupported("immersive-ar").then((yes) => (askPosition.hidden = !yes), () => {});
  }

  request() {
    const isTracked = performance.now() - this.#tracked?.time < OLDEST_POSE;
    return isTracked ? this.#tracked.pose : { orientation: this.#orientation };
  }

  async #track() {
    const options = { requiredFeatures: ["dom-overlay"], domOverlay: { root: document.body } };
    const session = await navigator.xr.requestSession("immersive-ar", options);
    // A session gives no frames until it has something to draw on.
    const gl = document.createElement("canvas").getContext("webgl", { xrCompatible: true });
    session.updateRenderState({ baseLayer: new XRWebGLLayer(session, gl) });
    const space = await session.requestReferenceSpace("local");
    const onFrame = (_, frame) => {
      session.requestAnimationFrame(onFrame);
      const viewer = frame.getViewerPose(space);
      if (!viewer || viewer.emulatedPosition) return;
      // WebXR has y up, and its viewer turns with the picture on the screen.
      const { position, orientation } = viewer.transform;
      const pose = {
        position: { x: position.x, y: -position.z, z: position.y },
        orientation: product(about("x", 90), orientation, about("z", screen.orientation.angle)),
      };
      this.#tracked = { pose, time: performance.now() };
    };
    session.requestAnimationFrame(onFrame);
  }
}
