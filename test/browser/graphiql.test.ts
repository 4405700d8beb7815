import fs from "node:fs";
import path from "node:path";
import { type Browser, chromium, type Page } from "playwright-core";
import { BLOG } from "../server/blog";
import { type CliServer, projectRoot, serveCli } from "../support/cli";
import { createDatabase, type ScratchDatabase } from "../support/scratch-database";

jest.setTimeout(120_000);

let browser: Browser;
let database: ScratchDatabase;
let server: CliServer;
let problems: string[];

beforeAll(async () => {
  browser = await chromium.launch({ executablePath: findChromium(), args: ["--disable-quic"] });
});
afterAll(() => browser.close());
afterEach(async () => {
  await server.kill();
  await database.drop();
  expect(problems).toEqual([]);
});

function findChromium() {
  const onPath = process.env
    .PATH!.split(path.delimiter)
    .flatMap((folder) =>
      ["chromium", "chromium-browser", "google-chrome"].map((name) => path.join(folder, name)),
    );
  const found = process.env.CHROMIUM ?? onPath.find((file) => fs.existsSync(file));
  if (!found) throw new Error("Install Chromium, or set CHROMIUM to its executable.");
  return found;
}

/** Notes every request to another origin, and every error, such as a breach of the page's policy. */
async function open(address: string) {
  problems = [];
  const page = await browser.newPage({ viewport: { width: 1280, height: 720 } });
  await page.route(
    (url) => url.origin !== server.url,
    (route) => (problems.push(route.request().url()), route.abort()),
  );
  page.on("pageerror", (error) => problems.push(error.message));
  page.on("console", (message) => message.type() === "error" && problems.push(message.text()));
  await page.goto(server.url + address);
  await page.locator(".graphiql-query-editor .CodeMirror").waitFor();
  return page;
}

async function choose(page: Page, operationName: string) {
  await page.locator(".graphiql-tab-button", { hasText: operationName }).click();
  await page.locator(".graphiql-query-editor", { hasText: ` ${operationName}` }).waitFor();
  // GraphiQL reads the operation's name 100 ms after the text has changed.
  await page.evaluate("new Promise((resolve) => setTimeout(resolve, 200))");
}

async function run(page: Page, operationName: string) {
  await choose(page, operationName);
  const answer = page.waitForResponse(
    (response) => response.request().postData()?.includes(`"${operationName}"`) ?? false,
  );
  await page.locator(".graphiql-execute-button").click();
  const body = JSON.parse(await (await answer).text());
  expect(body.errors).toBeUndefined();
  await page.locator(".result-window", { hasText: Object.keys(body.data)[0] }).waitFor();
  return body;
}

test("the example's tour runs from left to right, with no outside request", async () => {
  database = await createDatabase();
  const config = path.join(projectRoot, "example/relata.config.ts");
  server = await serveCli({ databaseUrl: database.url, args: ["--config", config] });
  const labels = async () =>
    (await server.ok("{ task(key: { id: 1 }) { labelNames } }")).task.labelNames.sort();
  const page = await open("/");

  await run(page, "Append");
  expect(await labels()).toEqual(["copy", "design", "urgent"]);
  // SCREENSHOT=docs/graphiql.png renews the picture in the docs.
  if (process.env.SCREENSHOT) await page.screenshot({ path: process.env.SCREENSHOT });

  await run(page, "Replace");
  expect(await labels()).toEqual(["bug", "design"]);

  const { changes } = (await run(page, "DryRun")).data.removeProjectTasks;
  expect(changes).toContainEqual(expect.objectContaining({ kind: "DELETE", entity: "Task" }));

  const { task, original } = (await run(page, "History")).data;
  expect(task._history.nodes.map((revision: any) => revision.operationName)).toEqual(["Replace", "Append"]);
  expect(original.labelNames).toEqual(["design"]);

  await run(page, "Revert");
  expect(await labels()).toEqual(["copy", "design", "urgent"]);
});

test("on any other database it opens on a query that works, and shows the schema's docs", async () => {
  database = await createDatabase(BLOG);
  server = await serveCli({ databaseUrl: database.url });
  const page = await open("/graphiql/");

  expect(Object.values((await run(page, "Browse")).data)).toMatchObject([{ totalCount: 2 }]);
  await page.getByLabel("Show Documentation Explorer").click();
  await page.locator(".graphiql-doc-explorer", { hasText: "PostConnection" }).waitFor();
});

test("an edit in one page appears in another, until its subscription is stopped", async () => {
  database = await createDatabase();
  const config = path.join(projectRoot, "example/relata.config.ts");
  server = await serveCli({ databaseUrl: database.url, args: ["--config", config] });
  const [watcher, editor] = [await open("/"), await open("/")];
  await choose(watcher, "Live");
  await watcher.locator(".graphiql-execute-button").click();
  await watcher.locator(".result-window", { hasText: "design", hasNotText: "urgent" }).waitFor();

  await run(editor, "Append");
  await watcher.locator(".result-window", { hasText: "urgent" }).waitFor();

  const stopped = watcher.waitForEvent("requestfailed");
  await watcher.locator(".graphiql-execute-button").click();
  expect((await stopped).postData()).toContain("subscription Live");
});
