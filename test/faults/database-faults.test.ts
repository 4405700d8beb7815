import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { type EmbeddedPostgres, startEmbedded } from "../../src/database/embedded/start-embedded";
import { type CliServer, serveCli } from "../support/cli";
import { type Proxy, startProxy } from "../support/proxy";
import { runOn } from "../support/scratch-database";
import { eventually } from "../support/waiting";
import { addSongs, COUNT, SONGS, sql, withHook } from "./playlists";

// A cluster of this file's own, behind a relay that gives it one address across restarts.
let folder: string;
let postgres: EmbeddedPostgres;
let proxy: Proxy;
let server: CliServer;
let hook: ReturnType<typeof withHook>;

beforeAll(async () => {
  folder = fs.mkdtempSync(path.join(os.tmpdir(), "relata-test-"));
  postgres = await startEmbedded(folder);
  await runOn(postgres.url, sql);
  proxy = await startProxy(postgres.url);
});
afterAll(async () => {
  await proxy.close();
  await postgres.stop();
  fs.rmSync(folder, { recursive: true });
});
beforeEach(async () => {
  await runOn(postgres.url, "DELETE FROM song");
  hook = withHook({ pool: { size: 1 } });
  server = await serveCli({ databaseUrl: proxy.url, config: hook.config });
});
afterEach(() => server.kill());

const songs = async () => (await runOn(postgres.url, SONGS)).flat();

/** SIGQUIT is PostgreSQL's immediate shutdown: no checkpoint, and crash recovery at the next start. */
async function crash() {
  const pidFile = path.join(folder, "postgres/postmaster.pid");
  process.kill(parseInt(fs.readFileSync(pidFile, "utf8")), "SIGQUIT");
  await eventually(() => expect(fs.existsSync(pidFile)).toBe(false));
  await postgres.stop();
}

test.each([
  ["is restarted", () => postgres.stop()],
  ["crashes", crash],
])("when PostgreSQL %s, requests are UNAVAILABLE until the server recovers by itself", async (_, stop) => {
  await server.ok(addSongs(["answered"]));
  const inFlight = server.fails("UNAVAILABLE", addSongs(["half", "hold"]));
  await hook.reached();
  await stop();
  hook.release();

  await inFlight;
  await server.fails("UNAVAILABLE", COUNT);
  await server.fails("UNAVAILABLE", addSongs(["refused"]));
  expect(await server.readiness()).toBe(503);
  expect((await fetch(`${server.url}/healthz`)).status).toBe(200);

  postgres = await startEmbedded(folder);
  proxy.target = postgres.url;
  expect(await server.readiness()).toBe(200);
  await server.ok(addSongs(["later"]));
  expect(await songs()).toEqual(["answered", "later"]);
});

test.each([
  ["before it arrives", []],
  ["after it is stored", ["once"]],
] as const)(
  "a COMMIT cut off %s is OUTCOME_UNKNOWN, and its key makes a retry safe",
  async (moment, stored) => {
    const request = [addSongs(["once"]), {}, { "idempotency-key": moment }] as const;
    proxy.cutNextCommit(moment);
    await server.fails("OUTCOME_UNKNOWN", ...request);
    expect(await songs()).toEqual(stored);

    expect(await server.ok(...request)).toEqual({ f0: { playlist: { id: 1 } } });
    expect(await songs()).toEqual(["once"]);
  },
);

test("connections that the network forgot while they were idle fail no request", async () => {
  await server.ok(addSongs(["first"]));
  proxy.forgetConnections();
  await server.ok(addSongs(["second"]));
  expect(await songs()).toEqual(["first", "second"]);
});
