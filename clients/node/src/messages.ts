/** Plain objects to and from the wire. */

import { inspect } from "node:util";
import protobuf from "protobufjs";
import { MotiondError } from "./errors.js";
import { schema } from "./generated/schema.js";

export const api = protobuf.Root.fromJSON(JSON.parse(schema)).resolveAll() as protobuf.Root;

export function encode(type: protobuf.Type, message: unknown): Buffer {
  check(type, message, type.name);
  const bytes = type.encode(type.fromObject(message as object)).finish();
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function decode(type: protobuf.Type, bytes: Buffer): object {
  return type.toObject(type.decode(bytes), { longs: Number, enums: String, defaults: true });
}

/** Returns a copy of a message that has to wait, so that its caller may go on to change it. */
export function checkedCopy<Message>(typeName: string, message: Message): Message {
  check(api.lookupType(`motiond.v1.${typeName}`), message, typeName);
  return structuredClone(message);
}

// Left to itself, protobufjs drops a misspelt `speedScale`, sends a position of null as 0, and takes
// "false" for true. Each of those would move the robot in a way that nobody asked for.
function check(type: protobuf.Type, message: unknown, path: string): void {
  const given = entriesOf(message, path).filter(([, value]) => value != null);
  for (const [key, value] of given) {
    const field = Object.hasOwn(type.fields, key) && type.fields[key];
    if (!field) {
      const known = Object.keys(type.fields).join(", ") || "none";
      throw new MotiondError("INVALID", `${path} has no field ${key}; it has ${known}`);
    }
    const where = `${path}.${key}`;
    if (field.map) {
      for (const [name, each] of entriesOf(value, where)) checkOne(field, each, `${where}.${name}`);
    } else if (field.repeated) {
      if (!Array.isArray(value)) refuse(where, value, "an array");
      for (const [index, each] of value.entries()) checkOne(field, each, `${where}[${index}]`);
    } else {
      checkOne(field, value, where);
    }
  }
  for (const { oneof } of type.oneofsArray) {
    const rivals = given.map(([key]) => key).filter((key) => oneof.includes(key));
    if (rivals.length > 1) {
      throw new MotiondError("INVALID", `${path} has ${rivals.join(" and ")}; give only one`);
    }
  }
}

function checkOne({ resolvedType, type }: protobuf.Field, value: unknown, path: string): void {
  if (resolvedType instanceof protobuf.Type) {
    check(resolvedType, value, path);
  } else if (resolvedType) {
    const known = Object.entries(resolvedType.values);
    if (!known.some(([name, number]) => value === name || value === number)) {
      refuse(path, value, `one of ${known.map(([name]) => name).join(", ")}`);
    }
  } else if (/int|fixed/.test(type)) {
    const signed = /^(s|int)/.test(type);
    const most = type.endsWith("64") ? Number.MAX_SAFE_INTEGER : 2 ** (signed ? 31 : 32) - 1;
    const least = signed ? -most : 0;
    if (typeof value !== "number" || !Number.isInteger(value) || value < least || value > most) {
      refuse(path, value, `a whole number from ${least} to ${most}`);
    }
  } else if (type === "bytes") {
    if (!(value instanceof Uint8Array)) refuse(path, value, "a Uint8Array");
  } else {
    const wanted = { string: "string", bool: "boolean" }[type] ?? "number";
    if (typeof value !== wanted) refuse(path, value, `a ${wanted}`);
  }
}

function entriesOf(value: unknown, path: string): [string, unknown][] {
  if (typeof value !== "object" || value === null || Symbol.iterator in value) {
    refuse(path, value, "a plain object");
  }
  return Object.entries(value);
}

function refuse(path: string, value: unknown, wanted: string): never {
  const shown = inspect(value, { depth: 0, maxArrayLength: 3, maxStringLength: 40 });
  throw new MotiondError("INVALID", `${path} is ${shown}; give ${wanted}`);
}
