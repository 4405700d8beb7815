import { memos, settings, tenant } from "../access/memos";
import { type App, startApp } from "../support/app";
import { type Proxy, startProxy } from "../support/proxy";
import { changeUrl, createDatabase, runOn, type ScratchDatabase } from "../support/scratch-database";
import { subscribe } from "../support/subscriptions";
import { eventually } from "../support/waiting";
import { type Cluster, startPrimary, startReplica } from "./services";

// The view lets a query tell which server answered it.
const sql = `
  CREATE TABLE note (id serial PRIMARY KEY, body text NOT NULL);
  CREATE VIEW source AS SELECT CASE WHEN pg_is_in_recovery() THEN 'replica' ELSE 'primary' END AS name`;

let primary: Cluster;
let replica: Cluster;
let network: Proxy;
let database: ScratchDatabase;
let app: App;

beforeAll(async () => void (primary = await startPrimary()));
afterAll(() => primary.remove());
beforeEach(async () => {
  database = await createDatabase(sql, primary.url);
  replica = await startReplica(primary);
  network = await startProxy(changeUrl(database.url, { port: String(replica.port) }));
  app = await serve();
  await untilAnsweredBy("replica");
});
afterEach(async () => {
  await app.close();
  await network.close();
  replica.remove();
  await database.drop();
});

function serve(config: object = {}) {
  const replication = { master: { url: database.url }, slaves: [{ url: network.url }] };
  return startApp({ database, config: { databaseUrl: undefined, replication, ...config } });
}

async function read(token?: string) {
  const headers = token ? { "relata-read-after": token } : undefined;
  const { sources, notes } = await app.ok("{ sources { nodes { name } } notes { totalCount } }", {}, headers);
  return { from: sources.nodes[0].name, notes: notes.totalCount };
}

async function write(): Promise<string> {
  const { errors, extensions } = await app.send(
    'mutation { createNote(data: { body: "x" }) { __typename } }',
  );
  expect(errors).toBeUndefined();
  return extensions.readAfter;
}

const untilAnsweredBy = (server: string) => eventually(async () => expect((await read()).from).toBe(server));

async function pauseReplay() {
  await runOn(replica.url, "SELECT pg_wal_replay_pause()");
  await eventually(async () => {
    expect(await runOn(replica.url, "SELECT pg_get_wal_replay_pause_state()")).toEqual([["paused"]]);
  });
}

test("a client that sends its token back always reads its own writes", async () => {
  for (let count = 1; count <= 100; count++) expect((await read(await write())).notes).toBe(count);
});

test("a token goes to the primary until the replica has replayed its write", async () => {
  await pauseReplay();
  const token = await write();
  expect(await read(token)).toEqual({ from: "primary", notes: 1 });

  await runOn(replica.url, "SELECT pg_wal_replay_resume()");
  await eventually(async () => expect(await read(token)).toEqual({ from: "replica", notes: 1 }));
});

test("a replica that lags gets no queries until it has caught up", async () => {
  await pauseReplay();
  await write();
  await eventually(async () => expect(await read()).toEqual({ from: "primary", notes: 1 }));

  await runOn(replica.url, "SELECT pg_wal_replay_resume()");
  await eventually(async () => expect(await read()).toEqual({ from: "replica", notes: 1 }));
});

test("a replica that crashes fails no query, and serves again when it is back", async () => {
  replica.crash();
  await write();
  expect(await Promise.all([read(), read(), read()])).toEqual(Array(3).fill({ from: "primary", notes: 1 }));

  replica.start();
  await eventually(async () => expect(await read()).toEqual({ from: "replica", notes: 1 }));
});

test("a query on a replica that has fallen silent is answered by the primary", async () => {
  network.silent = true;
  expect(await read()).toEqual({ from: "primary", notes: 0 });
  network.silent = false;
  await untilAnsweredBy("replica");
});

test("a server starts while its replica is down, and uses it once it is up", async () => {
  await app.close();
  replica.crash();
  app = await serve();
  expect(await read()).toEqual({ from: "primary", notes: 0 });

  replica.start();
  await untilAnsweredBy("replica");
});

test("a replica that is promoted gets no more queries", async () => {
  replica.promote();
  await write();
  await eventually(async () => expect(await read()).toEqual({ from: "primary", notes: 1 }));
});

test("a malformed token is the client's error", async () => {
  await app.fails("BAD_USER_INPUT", "{ notes { totalCount } }", {}, { "relata-read-after": "yesterday" });
});

test("a replica reads under the caller's settings and role", async () => {
  await database.run(memos("tenant"));
  await app.close();
  app = await serve({ auth: settings("tenant") });
  const query = "{ sessions { nodes { role onReplica } } memos { nodes { id } } }";
  await eventually(async () =>
    expect(await app.ok(query, {}, tenant({ org: 2 }))).toEqual({
      sessions: { nodes: [{ role: "tenant", onReplica: true }] },
      memos: { nodes: [{ id: 2 }] },
    }),
  );
});

test("a replica that is behind keeps nothing from the feed or from a live query", async () => {
  const { cursor } = (await app.ok("{ changeFeed { cursor } }")).changeFeed;
  const live = subscribe(app, "subscription { notes { totalCount } }");
  await live.data();
  await pauseReplay();
  await write();
  expect(await live.data()).toEqual({ notes: { totalCount: 1 } });
  const query = `{ changeFeed(after: "${cursor}") { entries { revision { id } } } notes { totalCount } }`;
  expect(await app.ok(query)).toEqual({
    changeFeed: { entries: [{ revision: { id: "1" } }] },
    notes: { totalCount: 1 },
  });
});
