/** gRPC's errors, turned into ours. */

import { status, type ServiceError } from "@grpc/grpc-js";
import protobuf from "protobufjs";
import { MotiondError } from "./errors.js";

// The fields of google.rpc.Status and google.rpc.ErrorInfo that carry a reason.
const { root } = protobuf.parse(`syntax = "proto3";
  message Detail { string type = 1; bytes value = 2; }
  message Status { repeated Detail details = 3; }
  message ErrorInfo { string reason = 1; string domain = 2; map<string, string> metadata = 3; }`);

interface Status {
  details: { type: string; value: Uint8Array }[];
}

interface ErrorInfo {
  reason: string;
  domain: string;
  metadata: Record<string, string>;
}

interface Peer {
  address: string;
  tls: boolean;
  /** Whether a daemon has ever answered there. */
  met: boolean;
}

const TLS_REFUSALS: [RegExp, string][] = [
  [
    /does not match certificate|ALTNAME_INVALID/i,
    "is not among the hosts in its certificate; use one that is, or make new credentials with " +
      "`motiond credentials --host`",
  ],
  [
    /unable to verify|unable to get|self.signed|certificate (has expired|is not yet|signature)/i,
    "has a certificate that is out of date, or that your ca.crt did not sign; use the " +
      "credentials that were made with its own, and check this machine's clock",
  ],
  [
    /alert (unknown ca|certificate|bad certificate|decrypt)/i,
    "needs a client certificate that it knows; use the credentials that were made with its own",
  ],
  [/wrong version number/i, "does not use TLS; give it --credentials too, or connect with none"],
];

/** Returns why a call failed: in the daemon's words, if it gave any. */
export function failureOf(error: ServiceError, peer: Peer): MotiondError {
  const info = errorInfoOf(error);
  if (info) return new MotiondError(info.reason, error.details, { ...info.metadata });
  const [reason, message] = explain(error, peer);
  return new MotiondError(reason, message, { detail: error.details });
}

function errorInfoOf(error: ServiceError): ErrorInfo | undefined {
  const [packed] = error.metadata.get("grpc-status-details-bin");
  if (!(packed instanceof Uint8Array)) return undefined;
  return (root.lookupType("Status").decode(packed) as unknown as Status).details
    .filter(({ type }) => type.endsWith("/google.rpc.ErrorInfo"))
    .map(({ value }) => root.lookupType("ErrorInfo").decode(value) as unknown as ErrorInfo)
    .find(({ domain }) => domain === "motiond");
}

function explain({ code, details }: ServiceError, { address, tls, met }: Peer): [string, string] {
  const refusal = tls && TLS_REFUSALS.find(([sign]) => sign.test(details));
  if (refusal) return ["UNAUTHENTICATED", `${address} ${refusal[1]}`];
  if (code === status.UNIMPLEMENTED) {
    return ["UNSUPPORTED", `what answers at ${address} is not motiond, or is too old`];
  }
  if (code === status.RESOURCE_EXHAUSTED && /larger than max/.test(details)) {
    return ["TOO_MUCH", `a message is too large (${details}); send it in parts`];
  }
  // This is how grpc-js words the farewell of a daemon whose pings went unanswered.
  if (code === status.RESOURCE_EXHAUSTED && /Bandwidth exhausted/.test(details)) {
    const problem = `motiond at ${address} took this program for frozen, and hung up`;
    return ["UNAVAILABLE", `${problem}; do not block the event loop for a second`];
  }
  // A connection that breaks has any of these codes, depending on what was under way.
  if (code !== status.UNAVAILABLE && code !== status.CANCELLED && !/RST_STREAM/.test(details)) {
    return ["INTERNAL", `the call to ${address} failed with ${status[code]}: ${details}`];
  }
  if (met) {
    const problem = `the link to motiond at ${address} is lost: it stopped, froze or was cut off`;
    return ["UNAVAILABLE", `${problem}; once it is back, check its state and ask again`];
  }
  if (/ECONNREFUSED|ENOENT|EACCES|UNREACH|resolution|parse|[Pp]ort /.test(details)) {
    const advice = "start one with `motiond serve`, or check the address";
    return ["UNAVAILABLE", `no motiond answers at ${address}; ${advice}`];
  }
  const needs = tls ? "a client certificate that it knows" : "TLS";
  const problem = `${address} hung up at once; if that is a motiond, it needs ${needs}`;
  return ["UNAVAILABLE", `${problem}: name your folder by \`credentials\` or $MOTIOND_CREDENTIALS`];
}
