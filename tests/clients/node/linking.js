// Needs a daemon with mutual TLS at $MOTIOND_ADDRESS. Its arguments are what is to befall that, the
// folder of its credentials, and another's. It asks on standard output for each thing to be done.
import assert from "node:assert/strict";
import { cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { connect } from "motiond-client";
import { near, refusal } from "./support.js";

assert.ok(process.env.MOTIOND_ADDRESS);
const [harm, ...folders] = process.argv.slice(2);
const [own, foreign] = folders.map((folder) => join(folder, "operator"));
const replies = createInterface(process.stdin)[Symbol.asyncIterator]();
let copies = 0;

async function have(action) {
  console.log(action);
  await replies.next();
}

/** Connects with the right folder, but for these files: each is new bytes, or null to remove it. */
function connectWith(files) {
  const credentials = `${own}-${++copies}`;
  cpSync(own, credentials, { recursive: true });
  for (const [name, bytes] of Object.entries(files)) {
    if (bytes) writeFileSync(join(credentials, name), bytes);
    else rmSync(join(credentials, name));
  }
  return connect("", { credentials, timeoutMs: 60_000 });
}

const theirs = (...names) =>
  Object.fromEntries(names.map((name) => [name, readFileSync(join(foreign, name))]));
const fromNotepad = (name) =>
  Buffer.from(
    `\ufeff${readFileSync(join(own, name), "utf8")}`.replaceAll("\n", " \r\n"),
    "utf16le",
  );

await refusal(connect("", { timeoutMs: 60_000 }), "UNAVAILABLE", /it needs TLS/);
await refusal(connectWith(theirs("token")), "UNAUTHENTICATED", /does not know this token/);
await refusal(connectWith({ token: null }), "UNAUTHENTICATED", /needs a token/);
await refusal(connectWith(theirs("ca.crt")), "UNAUTHENTICATED", /ca.crt did not sign/);
for (const files of [
  theirs("client.crt", "client.key"),
  { "client.crt": null, "client.key": null },
]) {
  // Whether the daemon's alert arrives before it hangs up decides the reason.
  await assert.rejects(connectWith(files), /needs a client certificate that it knows/);
}
for (const host of ["localhost", "[::ffff:127.0.0.1]"]) {
  const address = process.env.MOTIOND_ADDRESS.replace("127.0.0.1", host);
  await refusal(connect(address, { credentials: own }), "UNAUTHENTICATED", /not among the hosts/);
}
await refusal(connectWith(theirs("client.key")), "INVALID", /are no pair/);
await refusal(connectWith({ "client.key": null }), "INVALID", /only one of/);
await refusal(connectWith({ "ca.crt": "-----BEGIN " }), "INVALID", /not a whole PEM file/);
await refusal(connectWith({ token: "two words" }), "INVALID", /token: a token is one word/);
await refusal(connect("", { credentials: join(own, "..") }), "INVALID", /name the folder/);
(await connectWith({ token: fromNotepad("token"), "ca.crt": fromNotepad("ca.crt") })).close();

process.env.MOTIOND_CREDENTIALS = join(own, "../observer");
const observer = await connect();
assert.equal(observer.description.role, "ROLE_OBSERVER");
await refusal(observer.enable(), "FORBIDDEN");
process.env.MOTIOND_TOKEN = readFileSync(join(foreign, "token"), "utf8");
await refusal(connect(), "UNAUTHENTICATED");

const robot = await connect("", { credentials: own });
await robot.enable();
const goal = robot.run({ speed: { velocities: { base: 0.001 } } });
await goal.started();
const stream = await robot.stream();
const samples = robot.watch({ rate: 0.001 });
await samples.next();
await have(harm === "freeze" ? "freeze" : "kill");
const lost = [goal, samples.next(), stream.send({ velocity: { elbow: 0 } })];
await Promise.all(lost.map((each) => refusal(each, "UNAVAILABLE", /link to motiond .* is lost/)));

if (harm === "freeze") {
  await refusal(connect("", { credentials: own, timeoutMs: 50 }), "UNAVAILABLE", /within 50 ms/);
  await have("thaw");
} else {
  await refusal(robot.status(), "UNAVAILABLE", /is lost/);
  await refusal(connect("", { credentials: own }), "UNAVAILABLE", /start one with/);
  await have(harm === "restart" ? "start" : "start another");
}

if (harm === "replace") {
  await refusal(robot.enable(), "UNAVAILABLE", /now serves .* on sim.*, and not .* on imitation/);
  assert.equal(await robot.estop(), "STATE_ESTOPPED");
  await refusal(robot.reset(), "UNAVAILABLE", /connect again/);
} else {
  await robot.enable();
  await robot.move({ elbow: 0.05 });
  near((await robot.feedback({ joints: ["elbow"] })).position[0], 0.05);
}
await have("finish");
