import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { type CliServer, runCli, scratchFolder, serveCli } from "../support/cli";
import { eventually } from "../support/waiting";
import { addSongs, sql } from "./playlists";

const config = `export default { migrations: [class Songs1700000000000 { up = (runner) => runner.query(${JSON.stringify(sql)}) }] }`;
const TITLES = "{ songs { nodes { title } } }";

let dataDir: string;
const servers: CliServer[] = [];
beforeEach(() => void (dataDir = path.join(scratchFolder(), "data")));
afterEach(() => Promise.all(servers.splice(0).map((server) => server.kill("SIGTERM"))));

async function serve() {
  servers.push(await serveCli({ config, args: ["--data-dir", dataDir] }));
  return servers.at(-1)!;
}

const pidFile = () => path.join(dataDir, "postgres/postmaster.pid");

function postmaster() {
  const lines = fs.readFileSync(pidFile(), "utf8").split("\n");
  return { pid: Number(lines[0]), runtimeFolder: path.dirname(lines[4]) };
}

/** The server has two children: the postmaster, and the watchdog that stops it. */
function watchdogOf(server: CliServer) {
  const table = execFileSync("ps", ["-A", "-o", "pid=,ppid="], { encoding: "utf8" }).trim().split("\n");
  const children = table
    .map((line) => line.trim().split(/\s+/).map(Number))
    .filter(([, parent]) => parent === server.child.pid);
  const others = children.map(([pid]) => pid).filter((pid) => pid !== postmaster().pid);
  expect(others).toHaveLength(1);
  return others[0];
}

test.each(["SIGTERM", "SIGINT", "SIGKILL"] as const)(
  "the embedded database stops with a server that gets %s",
  async (signal) => {
    const server = await serve();
    await server.ok(addSongs(["kept"]));
    const { runtimeFolder } = postmaster();
    await server.kill(signal);
    await eventually(() => expect([pidFile(), runtimeFolder].filter(fs.existsSync)).toEqual([]));

    expect(await (await serve()).ok(TITLES)).toEqual({ songs: { nodes: [{ title: "kept" }] } });
  },
);

test.each([
  ["its watchdog, so that PostgreSQL lives on", (server: CliServer) => [watchdogOf(server)]],
  ["its watchdog and PostgreSQL", (server: CliServer) => [watchdogOf(server), postmaster().pid]],
])("a server starts again after kill -9 of the last one and %s", async (_, victimsOf) => {
  const server = await serve();
  await server.ok(addSongs(["kept"]));
  const { runtimeFolder } = postmaster();
  for (const pid of victimsOf(server)) process.kill(pid, "SIGKILL");
  await server.kill("SIGKILL");

  expect(await (await serve()).ok(TITLES)).toEqual({ songs: { nodes: [{ title: "kept" }] } });
  expect(fs.existsSync(runtimeFolder)).toBe(false);
});

test("a second server on the same data folder stops with one line, and the first goes on", async () => {
  const server = await serve();
  const second = await runCli(["serve", "--port", "0", "--data-dir", dataDir]);
  expect(second.code).toBe(1);
  expect(second.stderr.trim().split("\n")).toEqual([
    expect.stringContaining("Another Relata process is using"),
  ]);
  await server.ok(addSongs(["still here"]));
});

test("other commands use the database of a running server, and leave it running", async () => {
  const server = await serve();
  const printed = await runCli(["schema", "--data-dir", dataDir]);
  expect(printed).toMatchObject({ code: 0, stdout: expect.stringContaining("appendPlaylistSongs") });
  await server.ok(addSongs(["still here"]));
});
