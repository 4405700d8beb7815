import fs from "node:fs";
import path from "node:path";
import GithubSlugger from "github-slugger";
import MarkdownIt from "markdown-it";

export const ROOT = path.join(__dirname, "../..");

export interface Block {
  /** Such as docs/hooks.md:12, the line of the opening fence. */
  place: string;
  language: string;
  /** What follows the language on the opening fence. Readers do not see it. */
  note?: string;
  code: string;
}

const markdown = new MarkdownIt({ html: true });

export const pages = [
  "README.md",
  "DEVELOPERS.md",
  "bench/README.md",
  ...fs.readdirSync(path.join(ROOT, "docs")).map((name) => `docs/${name}`),
].filter((page) => page.endsWith(".md"));

export function blocksOf(page: string): Block[] {
  return tokensOf(page)
    .filter(({ type }) => type === "fence")
    .map(({ map, info, content }) => {
      const [language, note] = info.trim().split(/\s+/);
      return { place: `${page}:${map![0] + 1}`, language, note, code: content };
    });
}

/** The targets of a page's links and images. */
export function linksOf(page: string): string[] {
  return tokensOf(page)
    .flatMap(({ children }) => children ?? [])
    .flatMap((token) => token.attrGet("href") ?? token.attrGet("src") ?? [])
    .map(decodeURI);
}

/** The anchors that GitHub gives to a page's headings. */
export function anchorsOf(page: string): string[] {
  const slugger = new GithubSlugger();
  return tokensOf(page)
    .filter((_, n, tokens) => tokens[n - 1]?.type === "heading_open")
    .map(({ children }) => slugger.slug(children!.map(({ content }) => content).join("")));
}

function tokensOf(page: string) {
  return markdown.parse(fs.readFileSync(path.join(ROOT, page), "utf8"), {});
}
