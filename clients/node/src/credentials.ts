/** What a client shows a daemon, and how it knows the daemon. */

import { lstatSync, readFileSync } from "node:fs";
import { isIP } from "node:net";
import { homedir } from "node:os";
import { join } from "node:path";
import { checkServerIdentity, type PeerCertificate } from "node:tls";
import { credentials, type ChannelCredentials, type ChannelOptions } from "@grpc/grpc-js";
import { MotiondError } from "./errors.js";

const PEM_FILES = ["ca.crt", "client.key", "client.crt"];

export interface Credentials {
  token?: string;
  tls?: ChannelCredentials;
  options?: ChannelOptions;
}

/** Takes what is given; only with no folder does the environment have a say. */
export function findCredentials(address: string, token?: string, folder?: string): Credentials {
  if (!folder) {
    folder = process.env.MOTIOND_CREDENTIALS?.trim();
    token ||= process.env.MOTIOND_TOKEN?.trim();
  }
  token &&= checked(token, "the token");
  if (!folder) return { token };

  const path = folder.replace(/^~(?=\/|$)/, homedir);
  const [authority, key, certificate] = PEM_FILES.map((name) => readPem(join(path, name)));
  const stored = read(join(path, "token"));
  if (!key !== !certificate) {
    throw invalid(`${path} has only one of client.crt and client.key; add the other`);
  }
  if (!authority && !key && stored === undefined) {
    const advice = "name the folder `operator` that `motiond credentials` makes";
    throw invalid(`${path} has none of token, ${PEM_FILES.join(", ")}; ${advice}`);
  }
  if (!token && stored !== undefined) token = checked(stored, join(path, "token"));
  if (!authority && !key) return { token };
  const { verify, options } = identifying(address);
  try {
    return { token, options, tls: credentials.createSsl(authority, key, certificate, verify) };
  } catch (error) {
    throw invalid(`client.crt and client.key in ${path} are no pair (${error}); copy them again`);
  }
}

// grpc-js would give an IP address as TLS's server name, which Node objects to. So it is given
// some other name, and the certificate is still checked against the address.
function identifying(address: string) {
  const host = address.replace(/:\d+$/, "").replace(/^\[(.*)\]$/, "$1");
  if (!isIP(host)) return {};
  return {
    options: { "grpc.ssl_target_name_override": "motiond" },
    verify: {
      checkServerIdentity: (_: string, shown: PeerCertificate) => checkServerIdentity(host, shown),
    },
  };
}

/** Returns a token if it can be sent. The error never shows it. */
function checked(token: string, where: string): string {
  if (/^[!-~]{1,4000}$/.test(token.trim())) return token.trim();
  throw invalid(`${where}: a token is one word of ASCII letters, digits and signs`);
}

function readPem(path: string): Buffer | undefined {
  const text = read(path);
  if (text === undefined) return undefined;
  if (/-----BEGIN .*-----END /s.test(text)) return Buffer.from(text);
  throw invalid(`${path} is not a whole PEM file; copy it again`);
}

function read(path: string): string | undefined {
  try {
    if (!lstatSync(path, { throwIfNoEntry: false })) return undefined;
    // It is ASCII, which UTF-16 and UTF-32 only pad with zeros, after their byte order mark.
    const text = readFileSync(path, "latin1").replaceAll("\0", "");
    const lines = text.replace(/^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)/, "").split(/\r\n?|\n/);
    return lines.map((line) => `${line.trim()}\n`).join("");
  } catch (error) {
    throw invalid(`${path} cannot be read: ${(error as Error).message}`);
  }
}

function invalid(message: string): MotiondError {
  return new MotiondError("INVALID", message);
}
