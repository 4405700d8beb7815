import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { pathToFileURL } from "node:url";
import webpack from "webpack";
import { projectRoot, runCli, scratchFolder, serveCli } from "../support/cli";
import { createDatabase } from "../support/scratch-database";
import { libraryApp } from "./library-app";

jest.setTimeout(900_000);

const manifest = JSON.parse(fs.readFileSync(path.join(projectRoot, "package.json"), "utf8"));

/** As from a user's shell: without what `npm run` adds, which points back at this checkout. */
function run(cwd: string, program: string, ...args: string[]) {
  const env = Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^(npm_[a-z]|NODE_ENV)/.test(name)),
  );
  env.PATH = env
    .PATH!.split(path.delimiter)
    .filter((folder) => !folder.includes("node_modules"))
    .join(path.delimiter);
  return execFileSync(program, args, { cwd, env, encoding: "utf8", stdio: "pipe" });
}

function pack() {
  const folder = scratchFolder();
  const listing = run(projectRoot, "npm", "pack", "--json", "--ignore-scripts", "--pack-destination", folder);
  const [{ filename, files }] = JSON.parse(listing.slice(listing.search(/^\[$/m)));
  return { tarball: path.join(folder, filename), files: files.map((file: any) => file.path) as string[] };
}

/** A repository with the working tree as its one commit, so that uncommitted changes are tested too. */
function repositoryUrl() {
  const folder = scratchFolder();
  for (const file of run(
    projectRoot,
    "git",
    "ls-files",
    "-z",
    "--cached",
    "--others",
    "--exclude-standard",
  ).split("\0")) {
    if (file && fs.existsSync(path.join(projectRoot, file))) {
      fs.cpSync(path.join(projectRoot, file), path.join(folder, file));
    }
  }
  run(folder, "git", "init");
  run(folder, "git", "add", ".");
  run(
    folder,
    "git",
    "-c",
    "user.name=test",
    "-c",
    "user.email=test@localhost",
    "commit",
    "--no-gpg-sign",
    "-m",
    "Test",
  );
  return `git+${pathToFileURL(folder)}`;
}

test("the tarball holds only what runs, with its types and licence", () => {
  const { files } = pack();
  expect(files.filter((file) => !file.startsWith("dist/")).sort()).toEqual([
    "LICENSE",
    "README.md",
    "package.json",
  ]);
  expect(files).toEqual(expect.arrayContaining([manifest.main, manifest.types, manifest.bin.relata]));
  expect(files.filter((file) => /\/\.|\.map$|\.test\./.test(file))).toEqual([]);
});

describe.each([
  ["npm pack", () => pack().tarball],
  ["a git URL", repositoryUrl],
])("installed from %s into an empty folder", (_, source) => {
  let cwd: string;
  let command: string[];

  beforeAll(() => {
    cwd = scratchFolder();
    command = [path.join(cwd, "node_modules/.bin/relata")];
    fs.writeFileSync(path.join(cwd, "package.json"), "{}");
    run(cwd, "npm", "install", "--prefer-offline", "--no-audit", "--no-fund", source());
  });

  test("the command knows its version", async () => {
    expect(await runCli(["--version"], { cwd, command })).toMatchObject({
      code: 0,
      stdout: `${manifest.version}\n`,
    });
  });

  test("relata serve edits the relations of an existing database, and serves GraphiQL", async () => {
    const database = await createDatabase(`
      CREATE TABLE post (id int PRIMARY KEY);
      CREATE TABLE tag (id serial PRIMARY KEY, name text NOT NULL UNIQUE);
      CREATE TABLE post_tag (post_id int REFERENCES post, tag_id int REFERENCES tag, PRIMARY KEY (post_id, tag_id));
      INSERT INTO post VALUES (1)`);
    const server = await serveCli({ cwd, command, databaseUrl: database.url });
    const item = (name: string) => `{ connectOrCreate: { name: "${name}" } }`;
    await server.ok(`mutation {
      appendPostTags(key: { id: 1 }, items: [${item("a")}, ${item("b")}]) { __typename }
      replacePostTags(key: { id: 1 }, items: [${item("b")}, ${item("c")}]) { __typename }
      removePostTags(key: { id: 1 }, items: [{ name: "b" }]) { __typename }
    }`);
    expect(await database.column("SELECT name FROM post_tag JOIN tag ON id = tag_id")).toEqual(["c"]);

    const page = await fetch(`${server.url}/graphiql`);
    const scripts = [...(await page.text()).matchAll(/<script[^>]* src="([^"]+)"/g)].map(([, src]) => src);
    expect(scripts).not.toEqual([]);
    for (const src of scripts) {
      expect((await fetch(new URL(src, page.url), { method: "HEAD" })).status).toBe(200);
    }

    expect(await server.kill("SIGTERM")).toBe(0);
    await database.drop();
  });

  test("a TypeScript app with its own entities compiles, and runs on the embedded database", async () => {
    const tools = ["typescript", "@types/node"].map(
      (name) => `${name}@${manifest.optionalDependencies[name] ?? manifest.devDependencies[name]}`,
    );
    run(cwd, "npm", "install", "--save-dev", "--prefer-offline", "--no-audit", "--no-fund", ...tools);
    for (const [name, text] of Object.entries(libraryApp)) fs.writeFileSync(path.join(cwd, name), text);

    const compiled = await runCli([], { cwd, command: [path.join(cwd, "node_modules/.bin/tsc")] });
    expect(compiled).toEqual({ code: 0, stdout: "", stderr: "" });
    const ran = await runCli(["out/main.js"], { cwd, command: [process.execPath] });
    expect(ran).toEqual({ code: 0, stdout: '["Emma"]\n', stderr: "" });

    // The command finds the same configuration, uncompiled, and the same data.
    const server = await serveCli({ cwd, command });
    const replace = (title: string) =>
      `mutation { replaceShelfBooks(key: { id: 1 }, items: [{ create: { title: "${title}" } }]) { __typename } }`;
    await server.fails("VETOED", replace(""));
    await server.ok(replace("Persuasion"));
    expect(await server.ok("{ books { nodes { title } } }")).toEqual({
      books: { nodes: [{ title: "Persuasion" }] },
    });
    expect(await server.kill("SIGTERM")).toBe(0);
  });
});

describe("an application with its own database", () => {
  const main = `require("relata").createServer({ logger: false }).then(async (server) => {
    const init = { method: "POST", headers: { "content-type": "application/json" }, body: '{"query":"{ teams { totalCount } }"}' };
    process.stdout.write(await (await server.fetch(new Request("http://localhost/api/graphql", init))).text());
    console.log((await server.fetch(new Request("http://localhost/api/graphiql/react.js", { method: "HEAD" }))).status);
    await server.close();
  });`;

  function installed(...flags: string[]) {
    const cwd = scratchFolder();
    fs.writeFileSync(path.join(cwd, "package.json"), "{}");
    fs.writeFileSync(path.join(cwd, "main.js"), main);
    run(cwd, "npm", "install", ...flags, "--prefer-offline", "--no-audit", "--no-fund", pack().tarball);
    return cwd;
  }

  async function expectAnswers(cwd: string, file: string) {
    const database = await createDatabase("CREATE TABLE team (id int PRIMARY KEY)");
    const ran = await runCli([file], {
      cwd,
      command: [process.execPath],
      env: { DATABASE_URL: database.url },
    });
    await database.drop();
    expect(ran).toEqual({ code: 0, stdout: '{"data":{"teams":{"totalCount":0}}}\n200\n', stderr: "" });
  }

  test("can leave the optional packages out", async () => {
    const cwd = installed("--omit=optional");
    const present = (name: string) => fs.existsSync(path.join(cwd, "node_modules", name));
    expect(Object.keys(manifest.optionalDependencies).filter(present)).toEqual([]);
    await expectAnswers(cwd, "main.js");
  });

  // type-graphql names class-validator whether it is used or not, which is why Relata brings it along.
  test("can be bundled with no settings, as Next.js does to a route", async () => {
    const cwd = installed();
    const stats = await new Promise<webpack.Stats>((resolve, reject) =>
      webpack(
        {
          context: cwd,
          entry: "./main.js",
          target: "node",
          mode: "none",
          output: { path: path.join(cwd, "dist") },
        },
        (error, result) => (error ? reject(error) : resolve(result!)),
      ),
    );
    expect(stats.compilation.errors.map(({ message }) => message)).toEqual([]);
    await expectAnswers(cwd, "dist/main.js");
  });
});

test("it installs and runs beside the oldest peers that it accepts, and brings no framework", async () => {
  const cwd = scratchFolder();
  const peers = Object.keys(manifest.peerDependencies).map((name) =>
    manifest.devDependencies[`${name}-oldest`].replace("npm:", ""),
  );
  const config = `import { Entity, PrimaryColumn } from "typeorm";
    @Entity() class Kettle { @PrimaryColumn() id!: number }
    export default { entities: [Kettle] };`;
  fs.writeFileSync(path.join(cwd, "package.json"), "{}");
  fs.writeFileSync(path.join(cwd, "relata.config.ts"), config);
  run(
    cwd,
    "npm",
    "install",
    "--save-exact",
    "--prefer-offline",
    "--no-audit",
    "--no-fund",
    ...peers,
    pack().tarball,
  );

  const installed = fs.readdirSync(path.join(cwd, "node_modules"));
  expect(installed.filter((name) => /^(class-transformer|@nestjs)/.test(name))).toEqual([]);
  const printed = await runCli(["schema"], { cwd, command: [path.join(cwd, "node_modules/.bin/relata")] });
  expect(printed).toMatchObject({ code: 0, stdout: expect.stringContaining("type Kettle") });
});
