import fs from "node:fs";
import path from "node:path";
import { compile } from "./compile";
import { anchorsOf, type Block, blocksOf, INDEX, linksOf, pages, ROOT } from "./pages";

const blocks = pages.flatMap(blocksOf);
const tsBlocks = blocks.filter(({ language }) => language === "ts");

test("no block escapes its check under another name for its language", () => {
  const misnamed = blocks.filter(({ language }) => /^(gql|typescript|tsx|js|javascript)$/.test(language));
  expect(misnamed.map(({ place }) => place)).toEqual([]);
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

  test("the index leads to every page of the docs", () => {
    const linked = [INDEX, ...linksOf(INDEX).map((link) => `docs/${link}`)];
    expect(pages.filter((page) => page.startsWith("docs/") && !linked.includes(page))).toEqual([]);
  });
});
