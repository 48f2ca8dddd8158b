/** A goal that can be awaited, watched and cancelled. */

import { aborted, MotiondError, warn } from "./errors.js";
import type * as v1 from "./generated/types.js";
import { checkedCopy } from "./messages.js";
import type { Order } from "./order.js";
import type { Rpc } from "./rpc.js";

export interface GoalOptions {
  /** Ends the goal: its joints brake, and it fails with CANCELLED. */
  signal?: AbortSignal;
  /** Called about 10 times a second, with the same value as `progress`. */
  onProgress?: (fraction: number) => void;
}

/**
 * A motion that has been asked for, which runs whether or not anything awaits it. It resolves when
 * the sensors are on target, or rejects with why it was refused or failed.
 *
 * It may be awaited at any time, so it is never an unhandled rejection. A failure that nothing has
 * awaited within a second becomes a warning.
 */
export interface Goal extends Promise<v1.GoalStatus> {
  /** How much of the way the sensors have come, from 0 to 1. */
  readonly progress: number;
  /** Resolves with its id once it has begun, or rejects with why it was refused. */
  started(): Promise<string>;
  /** Ends it, and resolves once the joints have begun to brake. Does nothing if it has ended. */
  cancel(): Promise<void>;
}

const STOPS = ["ESTOPPED", "FAULT", "NOT_ENABLED"];
const UNHEARD_MS = 1000;

export class RunningGoal implements Goal {
  readonly [Symbol.toStringTag] = "Goal";
  readonly #rpc: Rpc;
  readonly #call = new AbortController();
  readonly #result: Promise<v1.GoalStatus>;
  readonly #ended: Promise<unknown>;
  readonly #answered: Promise<void>;
  #status: v1.GoalStatus | undefined;
  #stage: "queued" | "sent" | "ended" = "queued";
  #heard = false;
  #reminder: NodeJS.Timeout | undefined;

  constructor(rpc: Rpc, order: Order, owner: string, goal: v1.Goal__Input, options: GoalOptions) {
    const place = order.join();
    this.#rpc = rpc;
    this.#answered = order.answered;
    this.#result = this.#run(order, place, goal, options);
    this.#ended = this.#result.catch((error: unknown) => this.#remind(error, owner));
  }

  get progress(): number {
    return this.#status?.progress ?? 0;
  }

  async started(): Promise<string> {
    await Promise.race([this.#answered, this.#ended]);
    return (this.#status ?? (await this)).id;
  }

  async cancel(): Promise<void> {
    if (this.#stage === "queued") {
      this.#call.abort(new MotiondError("CANCELLED", "the goal was cancelled before it began"));
    }
    await Promise.race([this.#answered, this.#ended]);
    if (this.#status && this.#stage === "sent") {
      await this.#rpc.motion.cancelGoal({ id: this.#status.id });
    }
    await this.#ended;
  }

  then<A = v1.GoalStatus, B = never>(
    resolved?: ((status: v1.GoalStatus) => A | PromiseLike<A>) | null,
    rejected?: ((error: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    this.#heard = true;
    clearTimeout(this.#reminder);
    return this.#result.then(resolved, rejected);
  }

  catch<B = never>(rejected?: ((error: unknown) => B | PromiseLike<B>) | null) {
    return this.then(null, rejected);
  }

  finally(settled?: (() => void) | null): Promise<v1.GoalStatus> {
    return this.then().finally(settled);
  }

  async #run(
    order: Order,
    place: ReturnType<Order["join"]>,
    given: v1.Goal__Input,
    { signal, onProgress }: GoalOptions,
  ): Promise<v1.GoalStatus> {
    const call = this.#call;
    const abort = () => call.abort(signal?.reason);
    const dropped = new Promise((resolve) => call.signal.addEventListener("abort", resolve));
    try {
      if (signal?.aborted) throw aborted(signal);
      signal?.addEventListener("abort", abort);
      const goal = checkedCopy("Goal", given);
      await Promise.race([place.turn, dropped]);
      this.#stage = "sent";
      goal.epoch ??= order.epoch;
      for await (const { status } of this.#rpc.motion.runGoal({ goal }, { signal: call.signal })) {
        if (!this.#status) {
          order.epoch = status!.epoch;
          place.leave();
          if (status!.warning) warn(status!.warning);
        }
        this.#status = status!;
        onProgress?.(this.progress);
      }
      return this.#status!;
    } catch (error) {
      // No epoch is 0, so the goals behind one that a stop has refused are refused too.
      if (!this.#status && error instanceof MotiondError && STOPS.includes(error.reason)) {
        order.epoch = 0;
      }
      throw error;
    } finally {
      this.#stage = "ended";
      place.leave();
      signal?.removeEventListener("abort", abort);
    }
  }

  #remind(error: unknown, owner: string): void {
    const { reason = "INTERNAL", message, details } = Object(error) as Partial<MotiondError>;
    const wanted = reason === "CANCELLED" || (reason === "PREEMPTED" && details?.holder === owner);
    if (this.#heard || wanted) return;
    const warning = { reason, message: `a goal that nothing awaits has failed: ${message}` };
    this.#reminder = setTimeout(warn, UNHEARD_MS, warning);
  }
}
