import { EntitySchema, type QueryRunner } from "typeorm";
import { addEntities } from "../../src/model/typeorm/metadata";
import { useConnections } from "../support/connected";
import { changeUrl } from "../support/scratch-database";
import { eventually, freePort } from "../support/waiting";

const db = useConnections();
const failureOf = async (url: string) => {
  const error = await db.connect({ url }).catch((reason) => reason);
  expect(error.name).toBe("ConfigurationError");
  expect(error.message).not.toMatch(/hunter2|\n/);
  return error.message;
};

describe("a database that cannot be used gives one line with no password in it", () => {
  test("when nothing listens", async () => {
    const port = await freePort();
    expect(await failureOf(`postgres://app:hunter2@127.0.0.1:${port}/shop`)).toBe(
      `Cannot connect to PostgreSQL at 127.0.0.1:${port}: the connection was refused. Check the database URL, and that the server is running.`,
    );
  });

  test("when the database does not exist", async () => {
    expect(await failureOf(changeUrl(db.scratch.url, { pathname: "/absent" }))).toContain(
      '"absent" does not exist',
    );
  });

  test.each(["mysql://app:hunter2@127.0.0.1/shop", "hunter2", "postgres://app:hunter2/x@127.0.0.1/shop"])(
    "when the URL is %s",
    async (url) => {
      expect(await failureOf(url)).toContain("is not valid");
    },
  );
});

test("a replica that is down does not stop the start", async () => {
  const log: string[] = [];
  const replicas = [`postgres://app@127.0.0.1:${await freePort()}/shop`, db.scratch.url];
  const database = await db.connect({ replicas, log: (line) => log.push(line) });
  expect(log.sort()).toEqual([
    "Replica 1 is unreachable and gets no queries",
    "Replica 2 is not a replica and gets no queries",
  ]);
  const { readAfter: token } = await database.write({}, (c) =>
    c.query({ text: "CREATE TABLE note ()", values: [] }),
  );
  expect(token).toEqual(expect.any(String));
  expect(await database.read({ after: token }, (c) => c.query({ text: "TABLE note", values: [] }))).toEqual(
    [],
  );
});

test("closing leaves no connection", async () => {
  const database = await db.connect();
  await Promise.all([database.query("SELECT 1"), database.query("SELECT 2"), database.isReady()]);
  await database.close();
  await eventually(async () => {
    const sessions = await db.scratch.column("SELECT pid FROM pg_stat_activity WHERE usename = $1", [
      db.scratch.role,
    ]);
    expect(sessions).toEqual([]);
  });
});

describe("the user's migrations", () => {
  class Notes1700000000000 {
    up = (runner: QueryRunner) => runner.query("CREATE TABLE note (id int); INSERT INTO note VALUES (1)");
  }
  class Broken1700000000001 {
    up = (runner: QueryRunner) => runner.query("ALTER TABLE absent ADD x int");
  }
  class Tokens1700000000002 {
    up = (runner: QueryRunner) => runner.query("CREATE TABLE token (id uuid DEFAULT uuid_generate_v4())");
  }

  test("run once when several servers start together", async () => {
    const options = { migrations: [Notes1700000000000], pool: { size: 1 } };
    const servers = await Promise.all([1, 2, 3].map(() => db.connect(options)));
    const applied = await Promise.all(servers.map((server) => server.runUserMigrations()));
    expect(applied.flat()).toEqual(["Notes1700000000000"]);
    expect(await db.scratch.column("SELECT id FROM note")).toEqual(["1"]);
  });

  test("are applied all or none", async () => {
    const database = await db.connect({ migrations: [Notes1700000000000, Broken1700000000001] });
    await expect(database.runUserMigrations()).rejects.toMatchObject({
      name: "ConfigurationError",
      message: 'The migrations failed, and none was applied: relation "absent" does not exist.',
    });
    expect(await db.scratch.column("SELECT to_regclass('note')")).toEqual([null]);
  });

  test("find the extensions that the entities need, which connecting alone does not install", async () => {
    const Token = new EntitySchema({
      name: "Token",
      columns: { id: { type: "uuid", primary: true, generated: "uuid" } },
    });
    const extensions = () => db.scratch.column("SELECT extname FROM pg_extension WHERE extname <> 'plpgsql'");
    const database = await db.connect({ migrations: [Tokens1700000000002] });
    await addEntities(database.dataSource, [Token]);
    expect(await extensions()).toEqual([]);
    await database.runUserMigrations();
    expect(await extensions()).toEqual(["uuid-ossp"]);
  });
});
