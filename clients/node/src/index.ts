export { MotiondError } from "./errors.js";
export { connect } from "./robot.js";
export type { Feedback, WatchOptions } from "./feedback.js";
export type { Goal, GoalOptions } from "./goal.js";
export type { CallOptions, StreamOptions } from "./link.js";
export type { ConnectOptions, MoveOptions, Robot } from "./robot.js";
export type { CommandStream } from "./stream.js";
/** The messages of proto/: `v1.Command` as it is received, and `v1.Command__Input` to send. */
export type * as v1 from "./generated/types.js";
