import fs from "node:fs";
import path from "node:path";
import { type CliServer, scratchFolder, serveCli } from "../support/cli";
import { subscribe } from "../support/subscriptions";
import { type Block, blocksOf, fileNameOf, TUTORIAL } from "./pages";

/** Does with each block what the page tells its reader to do. A block that it cannot place fails the test. */
class Reader {
  private readonly folder = scratchFolder();
  private server?: CliServer;
  private subscription?: ReturnType<typeof subscribe>;
  private response?: unknown;

  async follow(block: Block) {
    const { place, language, note, code } = block;
    const fileName = fileNameOf(block);
    if (fileName) return fs.writeFileSync(path.join(this.folder, fileName), code);
    // test/install runs npm. Here the checkout's own command stands in for the installed one.
    if (language === "sh" && code.includes("npm install")) return;
    if (language === "sh" && code === "npx relata serve\n") return this.restart();
    if (language === "graphql") return code.startsWith("subscription") ? this.watch(code) : this.send(block);
    if (note === "response") return expect(this.response).toEqual(JSON.parse(code));
    if (note === "event") return expect(await this.subscription!.next()).toEqual(JSON.parse(code));
    throw new Error(`${place} is no step that this test knows.`);
  }

  async stop() {
    await this.subscription?.close();
    if (this.server) expect(await this.server.kill("SIGINT")).toBe(0);
  }

  private async restart() {
    await this.stop();
    this.server = await serveCli({ cwd: this.folder });
    expect(this.server.stdout).not.toMatch(/"level":[45]0/);
  }

  private async watch(query: string) {
    this.subscription = subscribe(this.server!, query);
    await this.subscription.data();
  }

  /** The note `fails=CODE` says that the operation is meant to fail. */
  private async send({ code, note }: Block) {
    const response = await this.server!.send(code);
    expect(response.errors?.[0].extensions.code).toBe(note?.replace("fails=", ""));
    this.response = response;
  }
}

test("the tutorial works from an empty folder, step by step as it is written", async () => {
  const blocks = blocksOf(TUTORIAL);
  expect(blocks.map(({ note }) => note)).toEqual(
    expect.arrayContaining(["response", "fails=VETOED", "event"]),
  );

  const reader = new Reader();
  for (const block of blocks) await reader.follow(block);
  await reader.stop();
}, 180_000);
