/** A robot behind a daemon. */

import { randomBytes } from "node:crypto";
import { basename } from "node:path";
import { findCredentials } from "./credentials.js";
import { MotiondError } from "./errors.js";
import { watch, type Feedback, type WatchOptions } from "./feedback.js";
import type * as v1 from "./generated/types.js";
import { RunningGoal, type Goal, type GoalOptions } from "./goal.js";
import { Link, type CallOptions } from "./link.js";
import { Order } from "./order.js";
import { rpcOver, type Rpc } from "./rpc.js";
import { openStream, type CommandStream } from "./stream.js";

export interface ConnectOptions {
  /** Sent as a bearer token with each call. By default $MOTIOND_TOKEN, or the folder's. */
  token?: string;
  /**
   * A client's folder from `motiond credentials`, with its token and what TLS needs. By default
   * $MOTIOND_CREDENTIALS. If it is given, $MOTIOND_TOKEN is not used.
   */
  credentials?: string;
  /** The name under which to own joints. By default, one made for this connection. */
  owner?: string;
  /** How long to wait for the daemon's first answer. By default 5000. */
  timeoutMs?: number;
}

export interface MoveOptions
  extends Omit<v1.JointTargets__Input, "positions" | "pose">, GoalOptions {
  /** Whether to take joints that another client is driving. */
  preempt?: boolean;
}

/** Positions by joint [rad or m], or the name of a pose. */
type Target = Record<string, number> | string;

/**
 * Connects to HOST:PORT or unix:PATH: by default $MOTIOND_ADDRESS, or else 127.0.0.1:50051.
 * Fails with UNAVAILABLE if no daemon answers there, or with UNAUTHENTICATED.
 */
export async function connect(address?: string, options: ConnectOptions = {}): Promise<Robot> {
  const program = basename(process.argv[1] ?? "node").slice(0, 60);
  address = (address || process.env.MOTIOND_ADDRESS || "127.0.0.1:50051").trim();
  const link = new Link(
    address,
    options.owner || `${program}[${process.pid}]#${randomBytes(2).toString("hex")}`,
    findCredentials(address, options.token, options.credentials),
  );
  const { timeoutMs = 5000 } = options;
  const signal = AbortSignal.timeout(timeoutMs);
  try {
    return new Robot(link, await link.open(signal));
  } catch (error) {
    link.close();
    if (!signal.aborted) throw error;
    const problem = `no motiond answers at ${link.address} within ${timeoutMs} ms`;
    throw new MotiondError("UNAVAILABLE", `${problem}; check the address`);
  }
}

/** Get one from `connect`. If the daemon restarts, what is under way fails, and new calls work. */
export class Robot implements AsyncDisposable {
  /** The joints' names, in the order of every array. */
  readonly joints: readonly string[];
  /** The name under which this connection owns joints. */
  readonly owner: string;
  /** Every call in proto/, as it is: these do not wait for the goals that were made before. */
  readonly rpc: Rpc;
  readonly #link: Link;
  readonly #order = new Order();
  readonly #releases = new Set<Promise<unknown>>();

  constructor(
    link: Link,
    /** The limits, poses, tips and so on, as they were on connecting. */
    readonly description: v1.DescribeResponse,
  ) {
    this.#link = link;
    this.rpc = rpcOver(link);
    this.owner = link.owner;
    this.joints = description.joints.map(({ name }) => name);
  }

  /** Disconnects. Streams and goals end and brake, except for detached goals. */
  close(): void {
    this.#link.close();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.close();
  }

  /** Switches the actuators on where they are. This and the next three give the new state. */
  enable(): Promise<v1.State> {
    return this.#release(this.rpc.robot.enable);
  }

  /** Ends every motion and switches the actuators off at once. An arm with no brakes falls. */
  disable(): Promise<v1.State> {
    return this.#stop(this.rpc.robot.disable);
  }

  /** Ends every motion, brakes, and refuses to move until `reset`. The status shows the note. */
  estop(note = ""): Promise<v1.State> {
    // Whatever plain JavaScript gives as the note, such as an Error, the stop must go out.
    return this.#stop(() => this.rpc.robot.emergencyStop({ note: String(note).slice(0, 1000) }));
  }

  /** Clears an emergency stop or a fault. Nothing moves. */
  reset(): Promise<v1.State> {
    return this.#release(this.rpc.robot.reset);
  }

  /** Returns the state, its cause, who owns each joint, and the loop's timing. */
  async status(): Promise<v1.Status> {
    return (await this.rpc.robot.getStatus()).status!;
  }

  /** Starts any kind of goal. Goals take effect in the order in which they were made. */
  run(goal: v1.Goal__Input, options: GoalOptions = {}): Goal {
    return new RunningGoal(this.rpc, this.#order, this.owner, goal, options);
  }

  /** Goes on one straight line in joint space. If a joint lags, all wait. */
  lerp(target: Target, options: MoveOptions = {}): Goal {
    return this.#toTarget("lerp", target, options);
  }

  /** Goes as quickly as the jerk limit too allows. A blocked joint faults the robot. */
  move(target: Target, options: MoveOptions = {}): Goal {
    return this.#toTarget("move", target, options);
  }

  /** Opens a stream of commands, for policies and teleoperation. */
  stream(options: CallOptions = {}): Promise<CommandStream> {
    return openStream(this.rpc, this.#order, options.signal);
  }

  /** Returns the latest tick. */
  async feedback(request: v1.GetFeedbackRequest__Input = {}): Promise<Feedback> {
    const { joints, feedback } = await this.rpc.feedback.getFeedback(request);
    return { ...feedback!, joints, dropped: 0 };
  }

  /** Yields ticks as they happen, or `rate` of them a second. */
  watch(options: WatchOptions = {}): AsyncGenerator<Feedback, void> {
    return watch(this.rpc, options);
  }

  #toTarget(kind: "lerp" | "move", target: Target, options: MoveOptions): Goal {
    const { signal, onProgress, preempt, ...rest } = options;
    const where = typeof target === "string" ? { pose: target } : { positions: target };
    return this.run({ [kind]: { ...rest, ...where }, preempt }, { signal, onProgress });
  }

  /** Lets the robot move, but not for the goals that were made before. */
  async #release(call: () => Promise<{ state: v1.State }>): Promise<v1.State> {
    const answer = this.#order.answered.then(() => call());
    this.#releases.add(answer);
    try {
      return (await answer).state;
    } finally {
      this.#releases.delete(answer);
    }
  }

  /** Stops at once; and again after any enable or reset that the stop may have overtaken. */
  async #stop(call: () => Promise<{ state: v1.State }>): Promise<v1.State> {
    const earlier = [...this.#releases];
    if (earlier.length) await Promise.allSettled([call(), ...earlier]);
    return (await call()).state;
  }
}
