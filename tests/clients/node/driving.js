// Needs the bundled arm at $MOTIOND_ADDRESS.
import assert from "node:assert/strict";
import { getEventListeners, once } from "node:events";
import { PassThrough } from "node:stream";
import { afterEach, beforeEach, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { connect } from "motiond-client";
import { eventually, near, refusal } from "./support.js";

assert.ok(process.env.MOTIOND_ADDRESS);
const FOREVER = { speed: { velocities: { base: 0.001 } } };
let robot, other;

const owners = async () => (await other.status()).joints.flatMap(({ owner }) => owner ?? []);
const idle = () => eventually(owners, (names) => !names.length);
const commanded = async (joint) => (await other.feedback({ joints: [joint] })).positionCommand[0];

beforeEach(async () => {
  [robot, other] = await Promise.all([connect("", { owner: "Zoë" }), connect()]);
  await robot.reset();
  assert.equal(await robot.enable(), "STATE_ENABLED");
});

afterEach(async () => {
  robot.close();
  await idle();
  other.close();
});

test("a goal resolves on target, and reports its progress", async () => {
  const fractions = [];
  const { signal } = new AbortController();
  const goal = robot.lerp({ elbow: 0.1 }, { signal, onProgress: (now) => fractions.push(now) });
  const status = await goal;
  assert.deepEqual([status.phase, status.kind], ["GOAL_PHASE_SUCCEEDED", "lerp"]);
  assert.deepEqual([status.owner, status.id], ["Zoë", await goal.started()]);
  assert.ok(fractions[0] < 1 && fractions.at(-1) === 1 && goal.progress === 1, `${fractions}`);
  assert.deepEqual(getEventListeners(signal, "abort"), []);
  const seen = await robot.feedback();
  assert.deepEqual(seen.joints, robot.joints);
  near(seen.position[robot.joints.indexOf("elbow")], 0.1);
  await goal.cancel();
  assert.equal((await robot.move("closed")).kind, "move");
});

test("a refusal has its reason and its facts", async () => {
  const { details } = await refusal(robot.move({ elbow: 99 }), "OUT_OF_LIMITS", /elbow/);
  assert.deepEqual([details.joint, Number(details.value)], ["elbow", 99]);
  await refusal(robot.lerp({ elbo: 0 }).started(), "UNKNOWN_JOINT");
  await refusal(robot.lerp({ elbow: NaN }), "INVALID");
  await refusal(robot.watch({ joints: ["elbo"] }).next(), "UNKNOWN_JOINT");
  await refusal(robot.rpc.motion.getGoal({ id: "none" }), "UNKNOWN_GOAL");
  await refusal(robot.rpc.motion.getGoal({ id: "x".repeat(9e6) }), "TOO_MUCH");
});

test("what protobuf would guess at is refused", async () => {
  const cases = [
    [robot.lerp({ elbow: null }), /positions.elbow is null; give a number/],
    [robot.lerp({ elbow: "" }), /elbow is ''/],
    [robot.lerp([0.1]), /give a plain object/],
    [robot.lerp(new Map([["elbow", 0]])), /give a plain object/],
    [robot.lerp({ elbow: 0 }, { speedscale: 0.1 }), /no field speedscale; .*speedScale/],
    [robot.lerp({ elbow: 0 }, { relative: "false" }), /give a boolean/],
    [robot.run({ hold: {}, relax: {} }), /hold and relax; give only one/],
    [robot.run({ follow: { times: [1, , 3] } }), /times\[1\] is undefined/],
    [robot.run({ follow: { repeat: -1 } }), /whole number from 0/],
    [robot.run({ follow: { tooFast: "REFUSE" } }), /one of .*TOO_FAST_REFUSE/],
    [robot.feedback({ joints: "elbow" }), /give an array/],
    [robot.watch({ hz: 10 }).next(), /no field hz/],
    [robot.watch({ buffer: 0 }).next(), /at least one/],
  ];
  await Promise.all(cases.map(([promise, message]) => refusal(promise, "INVALID", message)));
});

test("cancelling, aborting, closing and a broken callback each end a goal", async () => {
  const abort = new AbortController();
  for (const end of [(goal) => goal.cancel(), () => abort.abort("enough"), () => robot.close()]) {
    const signal = abort.signal.aborted ? undefined : abort.signal;
    const broken = robot.run(FOREVER, { onProgress: () => assert.fail("broken") });
    await assert.rejects(broken, /broken/);
    await idle();
    const goal = robot.run(FOREVER, { signal });
    await goal.started();
    assert.deepEqual(await owners(), ["Zoë"]);
    await end(goal);
    const error = await refusal(goal, "CANCELLED");
    assert.equal(error.cause, signal?.reason);
    await idle();
  }
  await refusal(robot.status(), "CANCELLED", /closed/);
});

test("goals begin in order, as they were when made, and not if cancelled in the queue", async () => {
  let events;
  const first = await new Promise((resolve) => {
    events = other.rpc.motion.watchMotions({}, { onOpen: () => resolve({ next }) });
    const next = events.next();
  });
  const target = { base: 0 };
  const goals = [1, 2, 3, 4, 5, 6].map((step) => {
    target.base = step / 1000;
    return robot.lerp(target, { signal: step === 4 ? AbortSignal.abort() : undefined });
  });
  await goals[2].cancel();
  await goals[5];
  const begun = [(await first.next).value.begin.targetPosition.base];
  for await (const { begin } of events) {
    if (begin && begun.push(begin.targetPosition.base) === 4) break;
  }
  assert.deepEqual(begun, [0.001, 0.002, 0.005, 0.006]);
  await refusal(goals[2], "CANCELLED");
  await refusal(goals[3], "CANCELLED");
});

test("another client is refused unless it preempts", async () => {
  const goal = robot.run(FOREVER);
  await goal.started();
  const { details } = await refusal(other.lerp({ base: 0 }), "BUSY");
  assert.equal(details.holder, "Zoë");
  await other.lerp({ base: 0 }, { preempt: true });
  await refusal(goal, "PREEMPTED");
});

test("no queued goal outlives a stop, though another client resets at once", async () => {
  const goals = Array.from({ length: 40 }, () => robot.run(FOREVER));
  const ended = Promise.allSettled(goals);
  await goals[0].started();
  await other.estop();
  await other.reset();
  await refusal(goals.at(-1), "ESTOPPED");
  await ended;
});

test("a stop has the last word over a reset or an enable that it overtook", async () => {
  // They wait for these goals, and the stop does not.
  const delay = () => Promise.allSettled([1, 2, 3].map(() => robot.run({ hold: {} })));
  await Promise.all([delay(), robot.reset(), robot.estop(new Error("oops"))]);
  const { state, cause } = await robot.status();
  assert.equal(state, "STATE_ESTOPPED");
  assert.match(cause.message, /oops/);
  assert.equal(await robot.reset(), "STATE_ENABLED");
  await Promise.all([delay(), robot.enable(), robot.disable()]);
  assert.equal((await robot.status()).state, "STATE_DISABLED");
});

test("a failure that nothing awaits is a warning, unless the program wanted it", async () => {
  const warned = once(process, "warning");
  robot.run(FOREVER);
  await robot.run(FOREVER).cancel();
  robot.lerp({ elbow: 99 });
  const [{ name, code }] = await warned;
  assert.deepEqual([name, code], ["MotiondWarning", "OUT_OF_LIMITS"]);
});

test("a program that blocks its event loop loses its goal, and can go on", async () => {
  const goal = robot.run(FOREVER);
  await goal.started();
  let ended = false;
  const lost = refusal(goal, "UNAVAILABLE", /frozen|is lost/).finally(() => (ended = true));
  for (; !ended; await sleep(500)) {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2000);
  }
  await lost;
  await robot.run({ hold: {} });
});

test("a watch has every tick, or counts those that a slow reader lost", async () => {
  for (const buffer of [1000, 1]) {
    const samples = [];
    for await (const sample of robot.watch({ joints: ["elbow"], buffer })) {
      samples.push(sample);
      if (buffer === 1 ? sample.dropped && samples.length > 1 : samples.length > 3) break;
      await eventually(robot.feedback.bind(robot), ({ tick }) => tick > sample.tick + 5);
    }
    const [before, last] = samples.slice(-2);
    assert.equal(last.tick, before.tick + 1 + (buffer === 1 ? last.dropped : 0));
    assert.deepEqual([last.joints, last.position.length], [["elbow"], 1]);
  }
  const abort = new AbortController();
  const samples = robot.watch({ rate: 0.001, signal: abort.signal });
  await samples.next();
  const waiting = samples.next();
  abort.abort();
  await refusal(waiting, "CANCELLED");
});

test("a stream moves a joint until it is closed", async () => {
  const stream = await robot.stream();
  const ids = await Promise.all(
    [0.01, 0.02, 0.03].map((shoulder) => stream.send({ position: { shoulder }, lifetime: 10 })),
  );
  assert.deepEqual(
    ids.map(({ id }) => id),
    [1, 2, 3],
  );
  await eventually(
    () => commanded("shoulder"),
    (now) => Math.abs(now - 0.03) < 1e-6,
  );
  assert.deepEqual((await robot.feedback({ joints: ["shoulder"] })).commandId, [3]);
  assert.deepEqual(await owners(), ["Zoë"]);
  const warned = once(process, "warning");
  const chunk = { times: [0.1], since: 1, joints: ["elbow"], positions: [0] };
  assert.equal((await stream.send({ chunk })).warning.reason, "STALE");
  assert.equal((await warned)[0].code, "STALE");
  await stream[Symbol.asyncDispose]();
  await refusal(stream.send({ position: { shoulder: 0 } }), "CANCELLED", /closed/);
});

test("a stream says why it ended, to each send or else to close", async () => {
  let stream = await robot.stream();
  const sends = Array.from({ length: 100 }, () => stream.send({ position: { elbow: 99 } }));
  await Promise.all(sends.map((sent) => refusal(sent, "OUT_OF_LIMITS")));
  await stream.close();

  stream = await robot.stream();
  await stream.send({ velocity: { base: 0.001 }, lifetime: 10 });
  await other.estop();
  await refusal(stream.close(), "ESTOPPED");
  await refusal(robot.stream({ signal: AbortSignal.abort() }), "CANCELLED");
});

test("every other call is there, of each shape", async () => {
  const { poses } = await robot.rpc.kinematics.forwardKinematics({ frames: ["tool"] });
  assert.ok(poses.tool.position.z > 0.1);
  for await (const { status } of robot.rpc.robot.watchStatus()) {
    assert.equal(status.state, "STATE_ENABLED");
    break;
  }
  const requests = new PassThrough({ objectMode: true });
  const answers = robot.rpc.motion.streamCommands(requests);
  requests.write({ command: { velocity: { base: 0 }, id: 2 ** 40 }, acknowledge: true });
  assert.equal((await answers.next()).value.acknowledgement.id, 2 ** 40);
  requests.write({ comand: {} });
  await refusal(answers.next(), "INVALID", /no field comand/);
});
