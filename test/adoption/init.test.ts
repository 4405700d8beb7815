import fs from "node:fs";
import path from "node:path";
import { runCli, scratchFolder, serveCli } from "../support/cli";
import { createDatabase, type ScratchDatabase } from "../support/scratch-database";
import { djangoSchema, prismaSchema, railsSchema } from "./schemas";
import { fieldsOf, mutation } from "./support";

const databases: ScratchDatabase[] = [];
afterAll(() => Promise.all(databases.map((database) => database.drop())));

async function init(sql: string, schema?: string) {
  const database = await createDatabase(sql);
  databases.push(database);
  const cwd = scratchFolder();
  const url = new URL(database.url);
  if (schema) url.searchParams.set("schema", schema);
  const run = await runCli(["init", "--database-url", url.href], { cwd });
  expect(run).toMatchObject({ code: 0, stdout: "" });
  const file = path.join(cwd, "relata.config.ts");
  const text = fs.readFileSync(file, "utf8");
  const takeSuggestions = () => fs.writeFileSync(file, text.replace(/^( +)\/\/ /gm, "$1"));
  return { database, cwd, text, takeSuggestions, serve: () => serveCli({ cwd, databaseUrl: database.url }) };
}

test("a Prisma database is served as init leaves it, and with its suggestions", async () => {
  const { database, text, takeSuggestions, serve } = await init(prismaSchema);
  expect(text).toContain('conventions: "prisma"');
  expect(text).toContain('// softDelete: "deletedAt"');
  expect(text).toContain('//   blocks: { orphans: "delete", position: "position" }');
  expect(text).not.toContain(database.name);

  takeSuggestions();
  const server = await serve();
  expect(await fieldsOf(server, "UserCreate")).not.toContain("passwordHash");
  expect(await fieldsOf(server, "PostCreate")).not.toContain("id");
  const post = `{title: "a", author: {create: {email: "a"}}, blocks: [{create: {}}, {create: {}}]}`;
  await server.ok(mutation(`createPost(data: ${post})`));
  expect(await database.column(`SELECT position FROM "Block" ORDER BY 1`)).toEqual(["0", "1"]);
  await server.kill("SIGTERM");
  expect(server.stdout).not.toContain('"level":40');
});

test("a Rails database gets a relation for each kind of owner that its rows name", async () => {
  const { database, text, takeSuggestions, serve } = await init(railsSchema);
  expect(text).toMatch(/"\*": \{\s+fields: \{\s+id: \{ readOnly: true \}/);
  expect(text).toContain("passwordDigest: { hidden: true }");
  expect(text).not.toMatch(/Gone|resetPasswordSentAt/);

  takeSuggestions();
  const server = await serve();
  await server.ok(
    mutation(
      "createPost(data: {author: {create: {comments: [{create: {}}]}}, comments: [{create: {}}], sections: [{create: {}}]})",
    ),
  );
  expect(
    await database.column("SELECT commentable_type FROM comments WHERE commentable_id = 1 ORDER BY 1"),
  ).toEqual(["Person", "Post"]);
  expect(await database.rows("SELECT comments_count, position FROM posts, sections")).toEqual([["1", "1"]]);
  await server.kill("SIGTERM");
});

test("a table that is keyed by a secret is hidden whole, and explain shows the convention's rules", async () => {
  const { database, cwd, text } = await init(djangoSchema);
  expect(text).toMatch(/DjangoSession: \{\s+hidden: true/);
  const { stdout } = await runCli(["explain", "--database-url", database.url], { cwd });
  expect(stdout).toContain('BookShopLineGenre.junction: ["line", "genre"]');
  expect(stdout).toMatch(/Skipped\n {2}public.django_migrations: /);
  expect(stdout).toMatch(/Warnings\n {2}AuthUser.password: a value is required/);
});

test("with no convention, it suggests relations by their names, and keys", async () => {
  const { takeSuggestions, serve } = await init(`CREATE TABLE team (id int PRIMARY KEY);
    CREATE TABLE "odd\nplayer" (id int, team_id int); CREATE VIEW roster AS SELECT id FROM team`);
  takeSuggestions();
  const server = await serve();
  expect(await fieldsOf(server, "Mutation")).toEqual(
    expect.arrayContaining(["appendTeamOddPlayers", "createRoster"]),
  );
  await server.kill("SIGTERM");
});

test("it follows the URL's schema, and overwrites nothing", async () => {
  const { database, cwd, text } = await init(
    "CREATE SCHEMA app; CREATE TABLE app.widget (id int PRIMARY KEY)",
    "app",
  );
  expect(text).toContain('schemas: ["app"]');
  fs.renameSync(path.join(cwd, "relata.config.ts"), path.join(cwd, "relata.config.mjs"));
  const again = await runCli(["init", "--database-url", database.url], { cwd });
  expect(again).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("relata.config.mjs exists already"),
  });
  expect(fs.readdirSync(cwd)).toEqual(["relata.config.mjs"]);
});

test("--conventions does for a database with no configuration", async () => {
  const database = await createDatabase(prismaSchema);
  databases.push(database);
  const { stdout } = await runCli(["schema", "--database-url", database.url, "--conventions", "prisma"]);
  expect(stdout).toContain("appendPostCategories");
});
