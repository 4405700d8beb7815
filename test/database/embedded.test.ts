import fs from "node:fs";
import path from "node:path";
import { findBinaries, makeRunnable } from "../../src/database/embedded/binaries";
import { createCluster } from "../../src/database/embedded/cluster";
import { createRuntimeFolder } from "../../src/database/embedded/runtime-folder";
import {
  type EmbeddedPostgres,
  runningEmbedded,
  startEmbedded,
} from "../../src/database/embedded/start-embedded";
import { scratchFolder } from "../support/cli";
import { runOn } from "../support/scratch-database";

const started: EmbeddedPostgres[] = [];
afterEach(() => Promise.all(started.splice(0).map((embedded) => embedded.stop())));

async function start(folder: string) {
  started.push(await startEmbedded(folder));
  return started.at(-1)!;
}
const socketFolderOf = ({ url }: EmbeddedPostgres) => decodeURIComponent(new URL(url).hostname);
const modeOf = (file: string) => fs.statSync(file).mode & 0o777;
const refusal = (text: string) => ({ name: "ConfigurationError", message: expect.stringContaining(text) });

test("keeps its data, under a private folder with a long and awkward path", async () => {
  const folder = path.join(scratchFolder(), `it's "my" données, ${"x".repeat(150)}`, "data");
  const first = await start(folder);
  await runOn(first.url, "CREATE TABLE note AS SELECT upper('élan') AS body");
  await first.stop();
  expect(fs.existsSync(path.dirname(socketFolderOf(first)))).toBe(false);
  await expect(runOn(first.url, "SELECT 1")).rejects.toThrow();

  expect(await runOn((await start(folder)).url, "TABLE note")).toEqual([["ÉLAN"]]);
});

test("is durable, speaks UTF-8, and is closed to the network and to other users", async () => {
  const folder = path.join(scratchFolder(), "data");
  const embedded = await start(folder);
  const settings = ["fsync", "server_encoding", "listen_addresses"].map(
    (name) => `current_setting('${name}')`,
  );
  expect(await runOn(embedded.url, `SELECT ${settings}`)).toEqual([["on", "UTF8", ""]]);
  expect([folder, path.join(folder, "postgres"), socketFolderOf(embedded)].map(modeOf)).toEqual([
    0o700, 0o700, 0o700,
  ]);
});

test("refuses a folder that is in use, and leaves its user undisturbed", async () => {
  const folder = scratchFolder();
  const outcomes = await Promise.allSettled([start(folder), start(folder)]);
  expect(outcomes.filter(({ status }) => status === "rejected")).toMatchObject([
    { reason: refusal("Another Relata process is using the data folder") },
  ]);
  await expect(start(folder)).rejects.toMatchObject(refusal("Another Relata process"));
  expect(await runOn(started[0].url, "SELECT 1")).toEqual([[1]]);
});

test("can be found by other commands while it runs", async () => {
  const folder = scratchFolder();
  expect(await runningEmbedded(folder)).toBeUndefined();
  const embedded = await start(folder);
  expect(await runningEmbedded(folder)).toBe(embedded.url);
  await embedded.stop();
  expect(await runningEmbedded(folder)).toBeUndefined();
});

test("starts on a copy of a folder in use, without stopping the original", async () => {
  const [folder, copy] = [scratchFolder(), scratchFolder()];
  const original = await start(folder);
  await runOn(original.url, "CREATE TABLE note AS SELECT 7 AS id", "CHECKPOINT");
  fs.cpSync(folder, copy, { recursive: true, filter: (file) => !fs.statSync(file).isSocket() });
  expect(await runOn((await start(copy)).url, "TABLE note")).toEqual([[7]]);
  expect(await runOn(original.url, "TABLE note")).toEqual([[7]]);
});

test("starts afresh where its first start was cut short", async () => {
  const folder = scratchFolder();
  fs.mkdirSync(path.join(folder, "postgres.unfinished-abc/base"), { recursive: true });
  await (await start(folder)).stop();
  expect(fs.readdirSync(folder).sort()).toEqual(["postgres", "postgres.log", "relata-format"]);
});

test("starts afresh where its first start could not finish writing the format", async () => {
  const folder = scratchFolder();
  fs.writeFileSync(path.join(folder, "relata-format"), "");
  await start(folder);
  expect(fs.readFileSync(path.join(folder, "relata-format"), "utf8")).toBe("1\n");
});

test("says why PostgreSQL would not start", async () => {
  const folder = scratchFolder();
  await (await start(folder)).stop();
  fs.appendFileSync(path.join(folder, "postgres/postgresql.conf"), "no_such_setting = 1\n");
  await expect(start(folder)).rejects.toMatchObject(refusal("contains errors"));
});

test.each([
  ["a later format", { "relata-format": "2\n" }, 'has format "2"'],
  [
    "another major version",
    { "relata-format": "1\n", "postgres/PG_VERSION": "17\n" },
    "is from PostgreSQL 17",
  ],
  ["somebody else's cluster", { PG_VERSION: "18\n" }, "holds data that Relata did not make"],
])("refuses a folder with %s", async (_, files, message) => {
  const folder = scratchFolder();
  for (const [name, text] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(folder, name)), { recursive: true });
    fs.writeFileSync(path.join(folder, name), text);
  }
  await expect(start(folder)).rejects.toMatchObject(refusal(message));
});

test("refuses a data folder that is a file", async () => {
  const file = path.join(scratchFolder(), "file");
  fs.writeFileSync(file, "");
  await expect(start(file)).rejects.toMatchObject(refusal("is not a folder"));
});

test("runs binaries from a private folder, whose install script never linked their libraries", async () => {
  const installed = await findBinaries();
  const [bare, folder] = [scratchFolder(), scratchFolder()];
  fs.cpSync(installed.folder, bare, {
    recursive: true,
    filter: (file) => !fs.lstatSync(file).isSymbolicLink(),
  });
  const runtime = await createRuntimeFolder(folder);
  try {
    await createCluster(folder, await makeRunnable({ ...installed, folder: bare }, runtime));
  } finally {
    fs.rmSync(runtime.path, { recursive: true });
  }
  expect(fs.readFileSync(path.join(folder, "postgres/PG_VERSION"), "utf8")).toBe(`${installed.major}\n`);
});
