import { type CliServer, serveCli } from "../support/cli";
import { untilBusySessionsAre } from "../support/connected";
import { createDatabase, type ScratchDatabase } from "../support/scratch-database";
import { eventually } from "../support/waiting";
import { addSongs, COUNT, SONGS, sql, withHook } from "./playlists";

let db: ScratchDatabase;
const servers: CliServer[] = [];
beforeEach(async () => void (db = await createDatabase(sql)));
afterEach(async () => {
  await Promise.all(servers.splice(0).map((server) => server.kill()));
  await db.drop();
});

/** With a pool of one, a connection that leaked would fail the very next request. */
async function serve(options: object = {}) {
  const hook = withHook({ pool: { size: 1 }, ...options });
  const server = await serveCli({ databaseUrl: db.url, config: hook.config });
  servers.push(server);
  return { server, hook };
}

test("a server killed in mid-operation leaves none of it, and no lock", async () => {
  const [{ server, hook }, { server: other }] = await Promise.all([serve(), serve()]);
  await server.ok(addSongs(["answered"]));
  const unanswered = server.send(addSongs(["half", "hold"])).catch(() => "no answer");
  await hook.reached();
  await server.kill("SIGKILL");

  expect(await unanswered).toBe("no answer");
  await other.ok(addSongs(["later"]));
  expect(await db.column(SONGS)).toEqual(["answered", "later"]);
  expect((await other.ok("{ revisions { nodes { id } } }")).revisions.nodes).toHaveLength(2);
});

test("a frozen server loses its locks after the time limit, and stores nothing when it wakes", async () => {
  const [{ server, hook }, { server: other }] = await Promise.all([
    serve({ limits: { timeoutMs: 2000 } }),
    serve(),
  ]);
  const frozen = server.fails("LIMIT_EXCEEDED", addSongs(["half", "hold"]));
  await hook.reached();
  server.child.kill("SIGSTOP");
  await other.ok(addSongs(["later"]));

  hook.release();
  server.child.kill("SIGCONT");
  await frozen;
  await server.ok(addSongs(["awake"]));
  expect(await db.column(SONGS)).toEqual(["later", "awake"]);
});

test("a hook that throws changes nothing", async () => {
  const { server } = await serve();
  const error = await server.fails("INTERNAL_SERVER_ERROR", addSongs(["half", "throw"]));
  expect(JSON.stringify(error)).not.toContain("the hook broke");
  await server.ok(addSongs(["later"]));
  expect(await db.column(SONGS)).toEqual(["later"]);
});

test("a hook that does not return meets the time limit, and can do nothing afterwards", async () => {
  const { server, hook } = await serve({ limits: { timeoutMs: 2000 } });
  await server.fails("LIMIT_EXCEEDED", addSongs(["half", "hold"]));
  await server.ok(addSongs(["later"]));

  hook.release();
  await server.ok(addSongs(["hold"], 2));
  expect(await db.rows("SELECT playlist_id, title FROM song ORDER BY id")).toEqual([
    ["1", "later"],
    ["2", "hold"],
  ]);
  await untilBusySessionsAre(db, []);
});

test("a client that disconnects has its operation rolled back", async () => {
  const { server, hook } = await serve();
  const client = new AbortController();
  const request = fetch(`${server.url}/graphql`, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ query: addSongs(["half", "hold"]) }),
    signal: client.signal,
  });
  await hook.reached();
  client.abort();
  await expect(request).rejects.toThrow();

  await untilBusySessionsAre(db, []);
  hook.release();
  await server.ok(addSongs(["later"]));
  expect(await db.column(SONGS)).toEqual(["later"]);
});

test("a full pool is UNAVAILABLE after its wait, and serves again when a connection is free", async () => {
  const { server, hook } = await serve({ pool: { size: 1, waitMs: 1000 } });
  const holder = server.ok(addSongs(["hold"]));
  await hook.reached();
  await Promise.all([
    server.fails("UNAVAILABLE", COUNT),
    server.fails("UNAVAILABLE", addSongs(["refused"], 2)),
  ]);
  expect(await server.readiness()).toBe(200);

  hook.release();
  await holder;
  expect(await server.ok(COUNT)).toEqual({ songs: { totalCount: 1 } });
});

test("on SIGTERM the requests in flight finish, and the server exits cleanly", async () => {
  const { server, hook } = await serve();
  const inFlight = server.ok(addSongs(["first", "hold"]));
  await hook.reached();
  const exited = server.kill("SIGTERM");
  await eventually(async () => expect(await server.readiness()).not.toBe(200));

  hook.release();
  await inFlight;
  expect(await exited).toBe(0);
  expect(await db.column(SONGS)).toEqual(["first", "hold"]);
});

test("servers that start at once on a new database all come up, and migrate it once", async () => {
  const config = `
    class Albums1700000000000 {
      up = (runner) => runner.query("CREATE TABLE album (id serial PRIMARY KEY); INSERT INTO album SELECT FROM pg_sleep(0.5)");
    }
    export default { migrations: [Albums1700000000000] };`;
  servers.push(...(await Promise.all([1, 2, 3].map(() => serveCli({ databaseUrl: db.url, config })))));
  for (const [n, server] of servers.entries()) {
    await server.ok(addSongs([`song ${n}`]));
    expect(await server.ok("{ albums { totalCount } }")).toEqual({ albums: { totalCount: 1 } });
  }
  expect((await servers[0].ok("{ revisions { nodes { id } } }")).revisions.nodes).toHaveLength(3);
});
