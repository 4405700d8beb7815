import fs from "node:fs";
import path from "node:path";
import GithubSlugger from "github-slugger";
import MarkdownIt from "markdown-it";

export const ROOT = path.join(__dirname, "../..");

export interface Block {
  /** Such as docs/access.md:12, the line of the opening fence. */
  place: string;
  language: string;
  /** What follows the language on the opening fence. Readers do not see it. */
  note?: string;
  code: string;
}

const markdown = new MarkdownIt({ html: true });

export const INDEX = "docs/README.md";
export const TUTORIAL = "docs/tutorial.md";

export const pages = [
  "README.md",
  "DEVELOPERS.md",
  "bench/README.md",
  ...fs
    .readdirSync(path.join(ROOT, "docs"), { recursive: true, encoding: "utf8" })
    .map((name) => `docs/${name}`),
].filter((page) => page.endsWith(".md"));

export function blocksOf(page: string): Block[] {
  return tokensOf(page)
    .filter(({ type }) => type === "fence")
    .map(({ map, info, content }) => {
      const [language, note] = info.trim().split(/\s+/);
      return { place: `${page}:${map![0] + 1}`, language, note, code: content };
    });
}

/** The name under which the reader is to save a block, from a note such as `file=entities.ts`. */
export function fileNameOf({ note }: Block): string | undefined {
  return /^file=(.+)/.exec(note ?? "")?.[1];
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
