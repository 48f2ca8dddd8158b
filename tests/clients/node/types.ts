// Only compiled: what the types must allow, and what they must catch.
import { connect, MotiondError, type Feedback, type Goal, type v1 } from "motiond-client";

await using robot = await connect();
const goal: Goal = robot.lerp("ready", { speedScale: 0.5, signal: AbortSignal.timeout(1) });
const [status]: v1.GoalStatus[] = await Promise.all([goal, robot.run({ grip: { state: 1 } })]);
const seen: Feedback = await robot.feedback({ tips: ["tool"] });
for await (const { position } of robot.watch({ rate: 10 })) position satisfies number[];
await using stream = await robot.stream();
(await stream.send({ velocity: { base: 0.1 } })).tick satisfies number;
(await robot.rpc.motion.getGoal({ id: status?.id })).status satisfies v1.GoalStatus | null;
for await (const { time } of robot.rpc.motion.watchMotions()) time satisfies typeof seen.time;
for await (const { name } of robot.rpc.joystick.supplyJoystick([{ axes: [0] }])) name.trim();
await goal.catch((error) => error instanceof MotiondError && error.details.joint?.trim());

// @ts-expect-error: a misspelt option
robot.move({ elbow: 1 }, { speedscale: 1 });
// @ts-expect-error: not a number
stream.send({ position: { elbow: "1" } });
// @ts-expect-error: not a kind of goal
robot.run({ teleport: {} });
// @ts-expect-error: not a state
(await robot.enable()) === "enabled";
// @ts-expect-error: not a call
robot.rpc.sim.explode();
// @ts-expect-error: another call's field
robot.rpc.sim.jam({ id: "" });
// @ts-expect-error: a stream is no promise
robot.rpc.robot.watchStatus().then;
// @ts-expect-error: this one takes many requests
robot.rpc.motion.streamCommands({ command: {} });
