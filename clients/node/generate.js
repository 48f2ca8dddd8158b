// Writes src/generated from proto/: a type for each message, and the schema that encodes them.
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import protobuf from "protobufjs";

process.chdir(fileURLToPath(new URL(".", import.meta.url)));
const [protos, output] = ["../../proto", "src/generated"];
const files = readdirSync(join(protos, "motiond/v1")).map((name) => `motiond/v1/${name}`);
for (const stale of [output, "dist"]) rmSync(stale, { recursive: true, force: true });

// The first three options say what `decode` in src/messages.ts returns.
execFileSync(process.execPath, [
  createRequire(import.meta.url).resolve("@grpc/proto-loader/build/bin/proto-loader-gen-types.js"),
  ...["--longs=Number", "--enums=String", "--defaults", "--includeComments"],
  ...["--inputTemplate=%s__Input", "--outputTemplate=%s", "--importFileExtension=.js"],
  ...["--grpcLib=@grpc/grpc-js", "--includeDirs", protos, "--outDir", output, ...files],
]);

const write = (name, lines) => writeFileSync(join(output, name), `${lines.join("\n")}\n`);
const types = readdirSync(join(output, "motiond/v1")).map((name) => name.replace(/\.ts$/, ""));
// The generator allows inputs that src/messages.ts refuses: numbers as text, and a oneof's name.
for (const name of types.map((type) => `motiond/v1/${type}.ts`)) {
  const lines = readFileSync(join(output, name), "utf8").split("\n");
  const fields = lines.filter((line) => !/^ +'\w+'\?: "/.test(line));
  write(
    name,
    fields.map((line) => line.replace(/number \| string( \| Long)?/, "number")),
  );
}
write(
  "types.ts",
  types.map((name) => `export type * from "./motiond/v1/${name}.js";`),
);
write("services.ts", [
  'import type * as v1 from "./types.js";',
  "export interface Services {",
  ...types
    .filter((name) => name.endsWith("Service"))
    .map((name) => `${name.slice(0, -7).toLowerCase()}: [v1.${name}Client, v1.${name}Definition];`),
  "}",
]);

const root = new protobuf.Root();
root.resolvePath = (_, target) => join(protos, target);
const schema = JSON.stringify(root.loadSync(files).toJSON());
write("schema.ts", [`export const schema: string = ${JSON.stringify(schema)};`]);
