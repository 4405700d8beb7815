import fs from "node:fs";
import path from "node:path";
import { runCli, scratchFolder, serveCli } from "../support/cli";
import { changeUrl, createDatabase, type ScratchDatabase } from "../support/scratch-database";
import { eventually } from "../support/waiting";

let database: ScratchDatabase;
beforeAll(async () => {
  database = await createDatabase(
    "CREATE TABLE note (id int PRIMARY KEY); CREATE SCHEMA app; CREATE TABLE app.task (id int PRIMARY KEY)",
  );
});
afterAll(() => database.drop());

function folderWith(files: Record<string, string>) {
  const folder = scratchFolder();
  for (const [name, text] of Object.entries(files)) fs.writeFileSync(path.join(folder, name), text);
  return folder;
}
const servesNotes = { code: 0, stdout: expect.stringContaining("type Note ") };

test("a DATABASE_URL in .env is pointed out, and --env-file reads it", async () => {
  const cwd = folderWith({ ".env": `\uFEFFDATABASE_URL="${database.url}" # the shop\r\n` });
  expect(await runCli(["schema"], { cwd })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("--env-file .env"),
  });
  expect(await runCli(["schema", "--env-file", ".env"], { cwd })).toMatchObject(servesNotes);
});

test("the configuration sees the files' variables; a later file wins, and the environment over both", async () => {
  const cwd = folderWith({
    first: "SHOP=nonsense\nSCHEMA=nonsense",
    second: `SHOP=${database.url}\nSCHEMA=nonsense`,
    "relata.config.mjs": "export default { databaseUrl: process.env.SHOP, schemas: [process.env.SCHEMA] }",
  });
  const args = ["schema", "--env-file", "first", "--env-file", "second"];
  expect(await runCli(args, { cwd, env: { SCHEMA: "public" } })).toMatchObject(servesNotes);
});

test("PGHOST and PGDATABASE are pointed out, and the URL postgres:// follows them", async () => {
  const { hostname, port } = new URL(database.url);
  const env = {
    PGHOST: decodeURIComponent(hostname),
    PGPORT: port,
    PGDATABASE: database.name,
    PGUSER: database.role,
    PGPASSWORD: "test",
  };
  expect((await runCli(["schema"], { env })).stderr).toContain('PGHOST and PGDATABASE, give "postgres://"');
  expect(await runCli(["schema", "--database-url", "postgres://"], { env })).toMatchObject(servesNotes);
});

test("a server that falls back on the embedded database says what it passed over", async () => {
  const cwd = folderWith({ ".env": `DATABASE_URL=${database.url}` });
  const server = await serveCli({ cwd });
  await eventually(async () => expect(server.stdout).toMatch(/embedded database is used.*--env-file \.env/));
  expect(await server.kill("SIGTERM")).toBe(0);
});

test.each(["schema=app", "options=-c search_path=app"])(
  "%s is pointed out until schemas is set",
  async (search) => {
    const args = ["schema", "--database-url", changeUrl(database.url, { search })];
    expect(await runCli(args)).toMatchObject({
      ...servesNotes,
      stderr: expect.stringContaining('schemas: ["app"]'),
    });

    const cwd = folderWith({ "relata.config.mjs": 'export default { schemas: ["app"] }' });
    const { stdout, stderr } = await runCli(args, { cwd });
    expect(stdout).toContain("type Task ");
    expect(stderr).not.toContain("schemas");
  },
);

test("a server with nothing in public names the remedy before it gives up", async () => {
  const other = await createDatabase("CREATE SCHEMA app; CREATE TABLE app.task (id int PRIMARY KEY)");
  const url = changeUrl(other.url, { search: "schema=app" });
  const { stdout, stderr } = await runCli([
    "serve",
    "--port",
    "0",
    "--database-url",
    url,
    "--config",
    path.join(folderWith({ "c.mjs": "export default { history: false }" }), "c.mjs"),
  ]).finally(() => other.drop());
  expect(stdout + stderr).toContain("To follow the URL, set schemas");
});
