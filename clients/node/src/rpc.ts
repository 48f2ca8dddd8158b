/** Every call in proto/, typed. */

import type { ClientDuplexStream, ClientReadableStream } from "@grpc/grpc-js";
import protobuf from "protobufjs";
import type { Services } from "./generated/services.js";
import type { CallOptions, Link, StreamOptions } from "./link.js";
import { api } from "./messages.js";

type Method<Stub, Definition> = Definition extends {
  requestSerialize: (request: infer Request) => unknown;
  responseDeserialize: (bytes: Buffer) => infer Response;
}
  ? Stub extends (...all: never[]) => ClientDuplexStream<Request, Response>
    ? (
        requests: Iterable<Request> | AsyncIterable<Request>,
        options?: StreamOptions,
      ) => AsyncGenerator<Response, void>
    : Stub extends (...all: never[]) => ClientReadableStream<Response>
      ? (request?: Request, options?: StreamOptions) => AsyncGenerator<Response, void>
      : (request?: Request, options?: CallOptions) => Promise<Response>
  : never;

type Service<Client, Definition> = {
  readonly [
    Name in keyof Definition as string extends Name ? never : Uncapitalize<Name & string>
  ]: Method<Client[Name & keyof Client], Definition[Name]>;
};

/** The services by their short names, each with its calls in camelCase. */
export type Rpc = {
  readonly [Name in keyof Services]: Service<Services[Name][0], Services[Name][1]>;
};

export function rpcOver(link: Link): Rpc {
  const rpc: Record<string, object> = {};
  for (const service of (api.lookup("motiond.v1") as protobuf.Namespace).nestedArray) {
    if (!(service instanceof protobuf.Service)) continue;
    const calls = service.methodsArray.map((method) => [
      method.name.replace(/^./, (first) => first.toLowerCase()),
      (request: Iterable<unknown> | object = {}, options: StreamOptions = {}) => {
        if (!method.responseStream) return link.unary(method, request, options);
        const requests = method.requestStream ? (request as Iterable<unknown>) : [request];
        return link.stream(method, requests, options);
      },
    ]);
    rpc[service.name.replace(/Service$/, "").toLowerCase()] = Object.fromEntries(calls);
  }
  return rpc as unknown as Rpc;
}
