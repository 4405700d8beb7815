import { once } from "node:events";
import fs from "node:fs";
import net from "node:net";
import path from "node:path";
import { version } from "../../package.json";
import { BLOG, createTag } from "../server/blog";
import { runCli, scratchFolder, serveCli, spawnCli } from "../support/cli";
import { createDatabase, type ScratchDatabase } from "../support/scratch-database";
import { eventually, freePort } from "../support/waiting";

let database: ScratchDatabase;
beforeEach(async () => (database = await createDatabase(BLOG)));
afterEach(() => database.drop());

/** After the lines of progress that a slow machine prints. */
const oneLine = (text: string) => ({
  code: 1,
  stdout: "",
  stderr: expect.stringMatching(new RegExp(`^(.*…\\n)*relata: [^\\n]*${text}[^\\n]*\\n$`)),
});

test("--version and --help answer", async () => {
  expect(await runCli(["--version"])).toEqual({ code: 0, stdout: `${version}\n`, stderr: "" });
  expect((await runCli(["--help"])).stdout).toMatch(/serve[^]*schema[^]*explain[^]*history/);
});

describe("serve", () => {
  test("follows DATABASE_URL and PORT, says where it is, and logs JSON lines", async () => {
    const port = await freePort();
    const env = {
      DATABASE_URL: database.url,
      PORT: String(port),
      NODE_ENV: "production",
      APOLLO_SCHEMA_REPORTING: "true",
    };
    const cli = spawnCli(["serve"], { env });
    const origin = `http://127.0.0.1:${port}`;
    await eventually(() =>
      expect(cli.stderr).toContain(
        `Relata is ready: GraphQL at ${origin}/graphql, GraphiQL at ${origin}/graphiql\n`,
      ),
    );
    const response = await fetch(`${origin}/graphql?query=query Q{__schema{queryType{name}}}`, {
      headers: { "apollo-require-preflight": "1" },
    });
    expect(response.status).toBe(200);
    expect(await cli.kill("SIGTERM")).toBe(0);
    expect(JSON.parse(cli.stdout)).toMatchObject({ msg: "operation", operationName: "Q" });
  });

  test("lets a request in flight finish after SIGTERM", async () => {
    const server = await serveCli({
      databaseUrl: database.url,
      config: `import { once } from "node:events";
        export default { rules: { Tag: { async beforeCreate() { console.error("in the hook"); await once(process, "SIGUSR2"); } } } };`,
    });
    const answer = server.ok(createTag("late"));
    await eventually(() => expect(server.stderr).toContain("in the hook"));
    server.child.kill("SIGTERM");
    await eventually(async () => expect(await server.readiness()).toBeUndefined());
    server.child.kill("SIGUSR2");
    expect(await answer).toEqual({ createTag: { tag: { name: "late" } } });
    expect(await server.exited).toBe(0);
    expect(await database.column("SELECT name FROM tag WHERE id = 3")).toEqual(["late"]);
  });

  test("outlives a promise that a hook leaves to reject", async () => {
    const server = await serveCli({
      databaseUrl: database.url,
      config: `export default { rules: { Tag: { beforeCreate() { Promise.reject(new Error("forgotten")); } } } };`,
    });
    await server.ok(createTag("a"));
    await eventually(() => expect(server.stdout).toContain("forgotten"));
    await server.ok(createTag("b"));
    await server.kill();
  });

  test("reports a port in use before it makes a database", async () => {
    const taken = net.createServer().listen(0, "127.0.0.1");
    await once(taken, "listening");
    const cwd = scratchFolder();
    const result = await runCli(["serve", "--port", String((taken.address() as any).port)], { cwd });
    taken.close();
    expect(result).toEqual(oneLine("already in use"));
    expect(fs.readdirSync(cwd)).toEqual([]);
  });

  test("reports an unreachable database without its password", async () => {
    const url = `postgres://app:hunter2@127.0.0.1:${await freePort()}/shop`;
    const result = await runCli(["serve", "--port", "0", "--database-url", url]);
    expect(result).toEqual(oneLine("127.0.0.1"));
    expect(result.stderr).not.toContain("hunter2");
  });

  test.each([
    [["--host", "0.0.0.0"], "--allow-anonymous"],
    [["--port", "http"], "--port must be a number"],
    [["--database-url", ""], "--database-url is empty"],
    [["--config", "missing.ts"], "no configuration file at .*missing.ts"],
  ])("refuses %j", async (args, message) => {
    expect(await runCli(["serve", ...args])).toEqual(oneLine(message));
  });
});

test("schema prints the SDL and writes nothing to the database", async () => {
  const { code, stdout } = await runCli(["schema", "--database-url", database.url]);
  expect([code, stdout]).toEqual([0, expect.stringContaining("appendPostTags(")]);
  expect(await database.column("SELECT nspname FROM pg_namespace WHERE nspname = 'relata'")).toEqual([]);
});

test("schema makes no embedded database to reflect", async () => {
  const cwd = scratchFolder();
  expect(await runCli(["schema"], { cwd })).toEqual(oneLine("no database to read"));
  expect(fs.existsSync(path.join(cwd, ".relata"))).toBe(false);
});

test.each([["schema"], ["explain"], ["history", "prune", "--before", "2001-01-01"]])(
  "%s leaves a data folder that holds no database as it is",
  async (...command) => {
    const folder = scratchFolder();
    expect(await runCli([...command, "--data-dir", folder])).toEqual(oneLine("no database to read"));
    expect(fs.readdirSync(folder)).toEqual([]);
  },
);

test("explain describes the model, or draws it", async () => {
  expect((await runCli(["explain", "--database-url", database.url])).stdout).toMatch(/Post[^]*tags/);
  expect((await runCli(["explain", "--mermaid", "--database-url", database.url])).stdout).toMatch(
    /^erDiagram/,
  );
});

test("history prune deletes old revisions and keeps the rows", async () => {
  const server = await serveCli({ databaseUrl: database.url });
  await server.ok(createTag("a"));
  await server.ok(createTag("b"));
  const prune = (before: string) =>
    runCli(["history", "prune", "--before", before, "--database-url", database.url]);

  expect(await prune("last week")).toEqual(oneLine("last week"));
  expect((await prune("2001-01-01")).stdout).toBe("Pruned 0 revisions from before 2001-01-01.\n");
  expect((await prune(new Date().toISOString())).stdout).toMatch(/^Pruned 2 revisions/);
  expect(await server.ok("{ revisions { totalCount } tags { totalCount } }")).toEqual({
    revisions: { totalCount: 0 },
    tags: { totalCount: 4 },
  });
  await server.kill();
});
