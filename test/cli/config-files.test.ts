import fs from "node:fs";
import path from "node:path";
import { BLOG } from "../server/blog";
import { runCli, scratchFolder } from "../support/cli";
import { createDatabase, type ScratchDatabase } from "../support/scratch-database";

let database: ScratchDatabase;
beforeAll(async () => (database = await createDatabase(BLOG)));
afterAll(() => database.drop());

/** `relata schema` in a folder that holds these files, and no node_modules. */
async function schemaIn(files: Record<string, string | Buffer>) {
  const cwd = scratchFolder();
  for (const [name, content] of Object.entries(files)) fs.writeFileSync(path.join(cwd, name), content);
  const result = await runCli(["schema"], { cwd, env: { DATABASE_URL: database.url } });
  // A slow machine also reports its progress.
  return { ...result, stderr: result.stderr.replace(/^.*…\n/gm, "") };
}

const RENAME = '{\r\n  // café\r\n  rules: { Post: { name: "Article" } },\r\n}';
const ESM = `import { defineConfig } from "relata";\r\nexport default defineConfig(${RENAME});\r\n`;

test.each<[string, string, string | Buffer]>([
  ["relata.config.ts", "with a byte-order mark and CRLF", `\uFEFF${ESM}`],
  ["relata.config.ts", "in UTF-16", Buffer.from(`\uFEFF${ESM}`, "utf16le")],
  [
    "relata.config.ts",
    "with await and import.meta",
    `import path from "node:path";\nawait path.join(import.meta.url);\n${ESM}`,
  ],
  ["relata.config.js", "as an ES module", ESM],
  ["relata.config.mjs", "with await and import.meta", `await new URL(import.meta.url);\n${ESM}`],
  ["relata.config.cjs", "as CommonJS", `\uFEFFmodule.exports = require("relata").defineConfig(${RENAME});`],
])("%s %s is found and read", async (name, _, content) => {
  expect(await schemaIn({ [name]: content })).toEqual({
    code: 0,
    stdout: expect.stringContaining("type Article "),
    stderr: "",
  });
});

test("a tsconfig.json that extends a missing file does no harm", async () => {
  const result = await schemaIn({ "tsconfig.json": '{ "extends": "./gone.json" }', "relata.config.ts": ESM });
  expect(result).toEqual({ code: 0, stdout: expect.stringContaining("type Article "), stderr: "" });
});

test("TypeScript entities that import each other get their metadata, and no undefined fields", async () => {
  const result = await schemaIn({
    "tsconfig.json": '{ "compilerOptions": { "paths": { "~/*": ["./*"] } } }',
    "relata.config.ts": `
      import type { Config } from "relata";
      import { Shelf } from "./shelf.js";
      import { Book, BookResolver } from "~/book";
      if (Object.keys(new Book()).join() !== "pages") throw new Error("A field was initialised.");
      export default { entities: [Shelf, Book], resolvers: [BookResolver] } satisfies Config;`,
    "shelf.ts": `
      import { Entity, OneToMany, PrimaryGeneratedColumn } from "typeorm";
      import { Book } from "./book";
      @Entity() export class Shelf {
        @PrimaryGeneratedColumn() id!: number;
        @OneToMany(() => Book, (book) => book.shelf) books!: Book[];
      }`,
    "book.ts": `
      import { Field, ObjectType, Query, Resolver } from "type-graphql";
      import { Column, Entity, ManyToOne, PrimaryGeneratedColumn } from "typeorm";
      import { Shelf } from "./shelf";
      @Entity() @ObjectType() export class Book {
        @PrimaryGeneratedColumn() id!: number;
        @Column() @Field() title!: string;
        @Column() @Field() pages: number = 1;
        @ManyToOne(() => Shelf, (shelf) => shelf.books) shelf!: Shelf;
      }
      @Resolver() export class BookResolver {
        @Query() motto(): string { return "Read."; }
      }`,
  });
  expect(result.stderr).toBe("");
  for (const line of ["title: String!", "pages: Int!", "motto: String!", "appendShelfBooks("]) {
    expect(result.stdout).toContain(line);
  }
});

test.each<[string, string | Buffer]>([
  ['has the unknown key "rule". Did you mean "rules"?', "export default { rule: {} };"],
  ['Did you mean "Post"?', "export default { rules: { Posts: {} } };"],
  ["must have an object as its default export", "export const config = {};"],
  ["must have an object as its default export", ""],
  ["must have an object as its default export", "// module.exports = { auth };"],
  ["relata.config.ts has a syntax error at line 2", "export default {\n  history: ;\n};"],
  ["relata.config.ts cannot be loaded: Cannot find module './gone'", 'import "./gone"; export default {};'],
  ["relata.config.ts cannot be loaded: two lines", 'throw new Error("two\\nlines");'],
  ["relata.config.ts is not valid UTF-8 at line 3", Buffer.from(ESM, "latin1")],
])("a wrong file gets one line: %s", async (message, content) => {
  const { code, stdout, stderr } = await schemaIn({ "relata.config.ts": content });
  expect([code, stdout, stderr.trimEnd().split("\n")]).toEqual([1, "", [expect.stringContaining(message)]]);
});
