import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { MotiondError } from "motiond-client";

/** Returns the error of a promise that must fail for this reason. */
export async function refusal(promise, reason, message = /./) {
  const error = await promise.then(
    () => assert.fail(`it did not fail with ${reason}`),
    (error) => error,
  );
  assert.ok(error instanceof MotiondError, error);
  assert.equal(error.reason, reason, error.stack + JSON.stringify(error.details));
  assert.match(error.message, message, error.message + JSON.stringify(error.details));
  return error;
}

/** Returns the first answer that meets a condition. pytest ends a wait that is in vain. */
export async function eventually(ask, condition) {
  for (; ; await sleep(10)) {
    const answer = await ask();
    if (condition(answer)) return answer;
  }
}

export function near(actual, expected, within = 0.02) {
  assert.ok(Math.abs(actual - expected) <= within, `${actual} is not near ${expected}`);
}
