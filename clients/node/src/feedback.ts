/** Samples as they come, for a reader who may be slower than they are. */

import { aborted, MotiondError } from "./errors.js";
import type * as v1 from "./generated/types.js";
import type { CallOptions } from "./link.js";
import type { Rpc } from "./rpc.js";

/** One tick. NaN means not measured, or not commanded. */
export interface Feedback extends v1.Feedback {
  /** The joints, in the order of the arrays. */
  joints: readonly string[];
  /** How many samples of a watch were lost just before this one. */
  dropped: number;
}

export interface WatchOptions extends v1.WatchFeedbackRequest__Input, CallOptions {
  /** How many of the newest samples to keep for a slow reader; 1 always gives the newest. */
  buffer?: number;
}

export async function* watch(
  rpc: Rpc,
  { buffer = 1000, signal, ...request }: WatchOptions,
): AsyncGenerator<Feedback, void> {
  if (!(buffer >= 1)) {
    throw new MotiondError("INVALID", `buffer is ${buffer}; it must hold at least one sample`);
  }
  const call = new AbortController();
  const samples: Feedback[] = [];
  let wake = () => {};
  let ended = false;

  // The call is drained all the time. Left to gRPC, old samples would queue up long before the
  // daemon noticed, and the reader would be acting on the distant past.
  async function drain(): Promise<void> {
    let joints: string[] | undefined;
    for await (const response of rpc.feedback.watchFeedback(request, { signal: call.signal })) {
      joints ??= response.joints;
      for (const [index, sample] of response.samples.entries()) {
        samples.push({ ...sample, joints, dropped: index ? 0 : response.dropped });
        if (samples.length > buffer) {
          const lost = samples.shift()!;
          samples[0]!.dropped += lost.dropped + 1;
        }
      }
      wake();
    }
  }

  const abort = () => call.abort(signal?.reason);
  signal?.addEventListener("abort", abort);
  const draining = drain().finally(() => {
    ended = true;
    wake();
  });
  draining.catch(() => {}); // It is thrown below, unless the reader has left.
  try {
    while (samples.length || !ended) {
      if (signal?.aborted) throw aborted(signal);
      if (samples.length) yield samples.shift()!;
      else await new Promise<void>((resolve) => (wake = resolve));
    }
    await draining;
  } finally {
    signal?.removeEventListener("abort", abort);
    abort();
  }
}
