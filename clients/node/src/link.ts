/** One connection to a daemon, and calls over it as promises and async iterators. */

import { once } from "node:events";
import * as grpc from "@grpc/grpc-js";
import type protobuf from "protobufjs";
import type { Credentials } from "./credentials.js";
import { aborted, MotiondError } from "./errors.js";
import { failureOf } from "./failures.js";
import type * as v1 from "./generated/types.js";
import { api, decode, encode } from "./messages.js";

export interface CallOptions {
  /** Ends the call, which then fails with CANCELLED. */
  signal?: AbortSignal;
}

export interface StreamOptions extends CallOptions {
  /** Called when the daemon's headers come: for `watchMotions`, once no event can be missed. */
  onOpen?: () => void;
}

const OPTIONS: grpc.ChannelOptions = {
  // A frozen daemon is found within 4 s; one that is paused for a moment is waited for.
  "grpc.keepalive_time_ms": 1000,
  "grpc.keepalive_timeout_ms": 3000,
  // Never go through a proxy, share a connection, or send a command a second time.
  "grpc.enable_http_proxy": 0,
  "grpc.use_local_subchannel_pool": 1,
  "grpc.enable_retries": 0,
  "grpc.service_config_disable_resolution": 1,
  "grpc.enable_channelz": 0,
};

const DESCRIBE = api.lookupService("motiond.v1.RobotService").methods.Describe!;

export class Link {
  readonly #credentials: Credentials;
  readonly #metadata = new grpc.Metadata();
  readonly #calls = new Set<AbortController>();
  #client: grpc.Client | undefined;
  #closed: MotiondError | undefined;
  #robot: string | undefined;
  #inDoubt = false;

  constructor(
    readonly address: string,
    readonly owner: string,
    credentials: Credentials,
  ) {
    this.#credentials = credentials;
    this.#metadata.set("motiond-owner", encodeURIComponent(owner));
    if (credentials.token) this.#metadata.set("authorization", `Bearer ${credentials.token}`);
  }

  /** Returns the daemon's description, and from then on talks to no other robot. */
  async open(signal: AbortSignal): Promise<v1.DescribeResponse> {
    const description = (await this.unary(DESCRIBE, {}, { signal })) as v1.DescribeResponse;
    this.#robot = identityOf(description);
    return description;
  }

  /** Ends every call. The daemon then brakes whatever depended on one. */
  close(): void {
    this.#closed ??= new MotiondError("CANCELLED", "the connection is closed; connect again");
    for (const call of this.#calls) call.abort(this.#closed);
    this.#client?.close();
  }

  async unary(method: protobuf.Method, request: unknown, options: CallOptions): Promise<unknown> {
    const bytes = encode(method.resolvedRequestType!, request);
    const { signal, release } = this.#begin(options.signal);
    try {
      // A stop goes to whichever robot is there.
      const client = await this.#connected(signal, method.name === "EmergencyStop");
      return await this.#ask(client, method, bytes, signal);
    } catch (error) {
      throw this.#failure(error, signal);
    } finally {
      release();
    }
  }

  /** The call is made when the first response is asked for, and ends when its reader leaves. */
  async *stream(
    method: protobuf.Method,
    requests: Iterable<unknown> | AsyncIterable<unknown>,
    options: StreamOptions,
  ): AsyncGenerator<unknown, void> {
    const { signal, release, abort } = this.#begin(options.signal);
    let broken: unknown;
    try {
      const client = await this.#connected(signal, false);
      signal.throwIfAborted();
      // On the wire, a call with one request is only a stream that ends after it.
      const call = client.makeBidiStreamRequest(...wireOf(method), this.#metadata);
      signal.addEventListener("abort", () => call.cancel());
      call.on("error", () => {}); // One comes with the cancellation, after the reader has left.
      if (options.onOpen) call.once("metadata", options.onOpen);
      write(call, method, requests, signal).catch((error: unknown) => {
        if (!signal.aborted) broken = error;
        abort();
      });
      for await (const response of call) {
        signal.throwIfAborted();
        yield response;
      }
    } catch (error) {
      throw broken ?? this.#failure(error, signal);
    } finally {
      abort();
      release();
    }
  }

  /** Returns the signal of a new call, which is aborted with the caller's or with the link. */
  #begin(given?: AbortSignal): { signal: AbortSignal; abort(): void; release(): void } {
    if (given?.aborted) throw aborted(given);
    if (this.#closed) throw this.#closed;
    const call = new AbortController();
    const abort = () => call.abort(given?.reason);
    given?.addEventListener("abort", abort);
    this.#calls.add(call);
    const release = () => {
      given?.removeEventListener("abort", abort);
      this.#calls.delete(call);
    };
    return { signal: call.signal, abort, release };
  }

  /** Comes before each call. If the link was lost, it sees that the same robot is back. */
  async #connected(signal: AbortSignal, anyRobot: boolean): Promise<grpc.Client> {
    const state = this.#client?.getChannel().getConnectivityState(false);
    // A channel that has failed refuses calls until its next try, though the daemon may be back.
    if (!this.#client || state === grpc.connectivityState.TRANSIENT_FAILURE) {
      this.#client?.close();
      const { tls = grpc.credentials.createInsecure(), options } = this.#credentials;
      this.#client = new grpc.Client(this.address, tls, { ...OPTIONS, ...options });
    }
    const client = this.#client;
    if (this.#robot && state !== grpc.connectivityState.READY) this.#inDoubt = true;
    if (this.#inDoubt && !anyRobot) {
      const description = await this.#ask(client, DESCRIBE, Buffer.alloc(0), signal);
      const found = identityOf(description as v1.DescribeResponse);
      if (found !== this.#robot) {
        const problem = `motiond at ${this.address} now serves ${found}, and not ${this.#robot}`;
        throw new MotiondError("UNAVAILABLE", `${problem}; connect again to drive that`);
      }
      this.#inDoubt = false;
    }
    return client;
  }

  #ask(client: grpc.Client, method: protobuf.Method, bytes: Buffer, signal: AbortSignal) {
    return new Promise<unknown>((resolve, reject) => {
      signal.throwIfAborted();
      const call = client.makeUnaryRequest(
        ...wireOf(method),
        bytes,
        this.#metadata,
        (error, got) => (error ? reject(error) : resolve(got)),
      );
      signal.addEventListener("abort", () => call.cancel());
    });
  }

  #failure(error: unknown, signal: AbortSignal): unknown {
    if (signal.aborted) return aborted(signal);
    if (!(error instanceof Error && "metadata" in error)) return error;
    const peer = { address: this.address, tls: !!this.#credentials.tls, met: !!this.#robot };
    return failureOf(error as grpc.ServiceError, peer);
  }
}

function identityOf({ name, joints, buses }: v1.DescribeResponse): string {
  if (!joints.length) return "only a joystick";
  const drivers = [...new Set(buses.map(({ driver }) => driver))];
  return `'${name}' (${joints.map((joint) => joint.name).join(", ")} on ${drivers.join(", ")})`;
}

function wireOf(method: protobuf.Method) {
  return [
    `/${method.parent!.fullName.slice(1)}/${method.name}`,
    (bytes: Buffer) => bytes,
    (bytes: Buffer) => decode(method.resolvedResponseType!, bytes),
  ] as const;
}

async function write(
  call: grpc.ClientDuplexStream<Buffer, object>,
  method: protobuf.Method,
  requests: Iterable<unknown> | AsyncIterable<unknown>,
  signal: AbortSignal,
): Promise<void> {
  for await (const request of requests) {
    if (signal.aborted) return;
    if (!call.write(encode(method.resolvedRequestType!, request))) {
      // If the call fails meanwhile, its reader is told.
      await once(call, "drain", { signal }).catch(() => {});
    }
  }
  call.end();
}
