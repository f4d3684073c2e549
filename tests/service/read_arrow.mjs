// Prints how many rows Arrow's JavaScript reader finds in a file, or "error", for each way to read.
import { createReadStream, readFileSync } from "node:fs";
import { RecordBatchReader, tableFromIPC } from "apache-arrow";

const file = process.argv[2];
const ways = [
  async () => tableFromIPC(readFileSync(file)).numRows,
  async () => (await tableFromIPC(Promise.resolve(new Response(readFileSync(file))))).numRows,
  async () => {
    let rows = 0;
    for await (const batch of await RecordBatchReader.from(createReadStream(file))) rows += batch.numRows;
    return rows;
  },
];
for (const way of ways) console.log(await way().catch(() => "error"));
