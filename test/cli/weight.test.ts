import fs from "node:fs";
import path from "node:path";
import { projectRoot, runCli, scratchFolder, serveCli } from "../support/cli";
import { createDatabase } from "../support/scratch-database";

/** A folder whose programs find neither optional package, and say so whenever they look for one. */
function withoutOptionalPackages(files: Record<string, string>) {
  const cwd = scratchFolder();
  const hide = `const Module = require("node:module"), resolve = Module._resolveFilename;
    Module._resolveFilename = function (name, ...rest) {
      if (!/^(typescript|@?embedded-postgres)($|\\/)/.test(name)) return resolve.call(this, name, ...rest);
      console.error("looked for " + name);
      throw Object.assign(new Error("Cannot find module " + name), { code: "MODULE_NOT_FOUND" });
    };`;
  for (const [name, text] of Object.entries({ ...files, "hide.cjs": hide })) {
    fs.writeFileSync(path.join(cwd, name), text);
  }
  return {
    cwd,
    command: [process.execPath, "--require", "./hide.cjs", path.join(projectRoot, "dist/cli/main.js")],
  };
}

test("with its own database and compiled entities, a server looks for neither PostgreSQL nor TypeScript", async () => {
  const database = await createDatabase("CREATE TABLE kettle (id int PRIMARY KEY)");
  const options = withoutOptionalPackages({
    "kettle.entity.mjs": `import { EntitySchema } from "typeorm";
      export const Kettle = new EntitySchema({ name: "Kettle", columns: { id: { type: "int", primary: true } } });`,
    "relata.config.mjs": `export default { entities: ["./*.entity.mjs"] };`,
  });
  const server = await serveCli({ ...options, databaseUrl: database.url });
  await server.ok("mutation { createKettle(data: { id: 1 }) { __typename } }");
  await server.kill("SIGTERM");
  await database.drop();
  expect(server.stderr).not.toContain("looked for");
});

test.each([
  ["typescript", { "relata.config.ts": "export default {};" }],
  ["@embedded-postgres/", {}],
])("where %s is needed and missing, the error says what to do", async (name, files) => {
  const { code, stderr } = await runCli(["serve", "--port", "0"], withoutOptionalPackages(files));
  expect(code).toBe(1);
  expect(stderr).toContain(`the optional package ${name}`);
  expect(stderr).toContain("without --omit=optional");
});
