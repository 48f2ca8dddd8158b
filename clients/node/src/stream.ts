/** Commands sent one after another, each good for a short time. */

import { PassThrough } from "node:stream";
import { MotiondError, warn } from "./errors.js";
import type * as v1 from "./generated/types.js";
import { checkedCopy } from "./messages.js";
import type { Order } from "./order.js";
import type { Rpc } from "./rpc.js";

/** A refusal, a stop or a preemption ends it. The next `send` says why, or else `close` does. */
export interface CommandStream extends AsyncDisposable {
  /** Resolves once a tick has applied the command. With no `id`, it gets a count from 1. */
  send(command: v1.Command__Input): Promise<v1.Acknowledgement>;
  /** Brakes its joints, after any commands that are on their way. */
  close(): Promise<void>;
}

export async function openStream(
  rpc: Rpc,
  order: Order,
  signal?: AbortSignal,
): Promise<CommandStream> {
  const requests = new PassThrough({ objectMode: true });
  const waiting: ((answer?: v1.Acknowledgement) => void)[] = [];
  let count = 0;
  let open = true;
  let failure: unknown;
  let told = false;

  async function read(onOpen: () => void): Promise<void> {
    try {
      for await (const response of rpc.motion.streamCommands(requests, { signal, onOpen })) {
        const answer = response.acknowledgement!;
        if (answer.warning) warn(answer.warning);
        waiting.shift()?.(answer);
      }
    } catch (error) {
      failure = error;
    }
    open = false;
    requests.destroy();
    for (const settle of waiting.splice(0)) settle();
  }

  async function send(given: v1.Command__Input): Promise<v1.Acknowledgement> {
    const command = checkedCopy("Command", given);
    command.id ??= ++count;
    await order.answered;
    const answer =
      open &&
      (await new Promise<v1.Acknowledgement | undefined>((settle) => {
        waiting.push(settle);
        requests.write({ command, acknowledge: true });
      }));
    if (answer) return answer;
    told = true;
    throw failure ?? new MotiondError("CANCELLED", "this stream is closed; open another");
  }

  async function close(): Promise<void> {
    await order.answered;
    if (open) requests.end();
    open = false;
    await reading;
    if (!failure || told) return;
    told = true;
    throw failure;
  }

  let reading!: Promise<void>;
  await new Promise<void>((opened) => (reading = read(opened).then(opened)));
  if (failure) throw failure;
  return { send, close, [Symbol.asyncDispose]: close };
}
