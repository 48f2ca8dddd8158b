// People read degrees and millimetres, whatever the API speaks.

export const DEGREES = { scale: 180 / Math.PI, name: "°", effort: "Nm" };
export const MILLIMETRES = { scale: 1000, name: "mm", effort: "N" };

export const unitOf = (joint) => (joint.kind === "JOINT_KIND_PRISMATIC" ? MILLIMETRES : DEGREES);
