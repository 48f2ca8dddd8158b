// Prints a log as JSON, by its index and by nothing but the schemas that it carries.
const fs = require("fs");
const { McapIndexedReader } = require("@mcap/core");
const { decompress } = require("fzstd");
const protobuf = require("protobufjs");
const { FileDescriptorSet } = require("protobufjs/ext/descriptor");

async function main() {
  const bytes = fs.readFileSync(process.argv[2]);
  const reader = await McapIndexedReader.Initialize({
    readable: {
      size: async () => BigInt(bytes.length),
      read: async (at, size) => new Uint8Array(bytes.subarray(Number(at), Number(at + size))),
    },
    decompressHandlers: { zstd: (data) => decompress(data) },
  });
  const types = new Map();
  for (const [id, schema] of reader.schemasById) {
    const root = protobuf.Root.fromDescriptor(FileDescriptorSet.decode(schema.data));
    types.set(id, root.lookupType(schema.name));
  }
  const found = { attachments: reader.attachmentIndexes.map((each) => each.name) };
  for await (const message of reader.readMessages()) {
    const { topic, schemaId } = reader.channelsById.get(message.channelId);
    const type = types.get(schemaId);
    (found[topic] ??= []).push(type.toObject(type.decode(message.data), { longs: Number }));
  }
  console.log(JSON.stringify(found));
}

main();
