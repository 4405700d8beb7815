import fs from "node:fs";
import path from "node:path";
import { buildSchema, isExecutableDefinitionNode, parse, validate } from "graphql";
import config from "../../example/relata.config";
import { useApp } from "../support/app";
import { compile } from "./compile";
import { anchorsOf, type Block, blocksOf, linksOf, pages, ROOT } from "./pages";

const blocks = pages.flatMap(blocksOf);
const graphqlBlocks = blocks.filter(({ language }) => language === "graphql");
const tsBlocks = blocks.filter(({ language }) => language === "ts");

test("no block escapes its check under another name for its language", () => {
  const misnamed = blocks.filter(({ language }) => /^(gql|typescript|tsx|js|javascript)$/.test(language));
  expect(misnamed.map(({ place }) => place)).toEqual([]);
});

describe("GraphQL blocks", () => {
  // test/example holds this file to the schema that the example serves.
  const schema = buildSchema(fs.readFileSync(path.join(ROOT, "schema.graphql"), "utf8"));

  function errorsOf(code: string) {
    const document = parse(code);
    const isSdl = !document.definitions.some(isExecutableDefinitionNode);
    return isSdl ? [] : validate(schema, document).map(({ message }) => message);
  }

  test.each(graphqlBlocks)("$place is SDL, or an operation that the example accepts", ({ code }) => {
    expect(errorsOf(code)).toEqual([]);
  });

  test("a field that the example lacks is noticed", () => {
    expect(errorsOf("{ weather }")).toEqual(['Cannot query field "weather" on type "Query".']);
  });
});

describe("TypeScript blocks", () => {
  const wrong: Block = {
    place: "wrong",
    language: "ts",
    code: 'import { defineConfig } from "relata";\ndefineConfig({ weather: true });',
  };
  let errorsOf: ReturnType<typeof compile>;

  beforeAll(() => {
    errorsOf = compile([...tsBlocks, wrong]);
  }, 180_000);

  test.each(tsBlocks)("$place compiles", (block) => {
    expect(errorsOf(block)).toEqual([]);
  });

  test("an option that does not exist is noticed", () => {
    expect(errorsOf(wrong)).toEqual([expect.stringMatching(/^line 2: .*'weather' does not exist/)]);
  });
});

describe("links", () => {
  function resolves(page: string, link: string) {
    const [file, anchor] = link.split("#");
    const target = file ? path.join(path.dirname(page), file) : page;
    return fs.existsSync(path.join(ROOT, target)) && (!anchor || anchorsOf(target).includes(anchor));
  }

  test.each(pages)("every relative link of %s leads to a file, and to a heading in it", (page) => {
    const relative = linksOf(page).filter((link) => !URL.canParse(link));
    expect(relative.filter((link) => !resolves(page, link))).toEqual([]);
  });

  test("the README leads to every page of the docs", () => {
    const linked = linksOf("README.md");
    expect(pages.filter((page) => page.startsWith("docs/") && !linked.includes(page))).toEqual([]);
  });
});

describe("the README", () => {
  const app = useApp({ config });
  const labels = `SELECT name FROM label JOIN task_label ON label_id = label.id
    WHERE task_id = 2 ORDER BY name`;

  test("its operations run against the example, and do what it says", async () => {
    expect(await app.column(labels)).toEqual(["bug", "urgent"]);

    const responses = [];
    for (const { place, code } of graphqlBlocks) {
      if (place.startsWith("README.md")) responses.push(await app.send(code));
    }
    const changes = [
      { kind: "CREATE", entity: "Label", relation: null },
      { kind: "REMOVE", entity: "Task", relation: "labels" },
      { kind: "APPEND", entity: "Task", relation: "labels" },
    ];
    expect(responses).toEqual([
      {
        data: { replaceTaskLabels: { task: { labelNames: ["bug", "forms"] }, changes } },
        extensions: { revision: "1" },
      },
    ]);
    expect(await app.column(labels)).toEqual(["bug", "forms"]);

    const undo = "mutation ($id: ID!) { revertRevision(id: $id) { changes { kind } } }";
    await app.ok(undo, { id: responses[0].extensions.revision });
    expect(await app.column(labels)).toEqual(["bug", "urgent"]);
  });
});
