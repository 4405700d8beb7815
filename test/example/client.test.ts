import { spawnSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import ts from "typescript";
import WebSocket from "ws";
import { followChanges, liveTitles } from "../../example/client/live";
import { ProjectTasks } from "../../example/client/operations";
import { createClient, moveTask, removeTask, taskTitles } from "../../example/client/tracker";
import config from "../../example/relata.config";
import { createServer } from "../../src";
import { useApp } from "../support/app";
import { projectRoot } from "../support/cli";
import { eventually } from "../support/waiting";

// Node.js 20 has none of its own.
Object.assign(globalThis, { WebSocket });

const website = ["Write the landing page", "Fix the sign-up form", "Set up analytics"];
const mobile = ["Sketch the home screen", "Add offline mode"];

describe("Apollo Client against the example", () => {
  const app = useApp({ config, each: true });
  let client: ReturnType<typeof createClient>;
  beforeEach(() => (client = createClient(`${app.url}/graphql`)));
  afterEach(() => client.stop());

  test("pages join up in the cache, which then answers alone", async () => {
    expect(await taskTitles(client, 1, 1)).toEqual(website);
    expect(await app.statementsOf(async () => expect(await taskTitles(client, 1, 1)).toEqual(website))).toBe(
      0,
    );
  });

  test("a move shows in both lists, though the mutation names only one", async () => {
    await Promise.all([taskTitles(client, 1), taskTitles(client, 2)]);
    expect(await moveTask(client, { task: 2, to: 2, at: 0 })).toEqual({});
    expect(await taskTitles(client, 1)).toEqual([website[0], website[2]]);
    expect(await taskTitles(client, 2)).toEqual([website[1], ...mobile]);
    expect(await app.rows("SELECT project_id, position FROM task WHERE id = 2")).toEqual([["2", "0"]]);
  });

  test("a live query and the feed resume after the server is restarted, and miss nothing", async () => {
    let titles: string[] = [];
    const cursors: string[] = [];
    const subscriptions = [
      (await followChanges(client)).subscribe((cursor) => cursors.push(cursor)),
      liveTitles(client, 1).subscribe((current) => (titles = current)),
    ];
    const rename = (server: typeof app.server, id: number, title: string) =>
      server.transaction(async (uow) => uow.update((await uow.get("Task", { id }))!, { title }));
    await rename(app.server, 1, "Before");
    await eventually(() => expect([titles[0], cursors.length]).toEqual(["Before", 1]));
    expect(await taskTitles(client, 1)).toEqual(titles);

    await app.server.close();
    const restarted = await createServer({ ...config, databaseUrl: app.database.url, logger: false });
    try {
      await rename(restarted, 2, "Meanwhile");
      await restarted.listen({ host: "127.0.0.1", port: Number(new URL(app.url).port) });
      await eventually(() =>
        expect([titles, cursors.length]).toEqual([["Before", "Meanwhile", website[2]], 2]),
      );
      expect(new Set(cursors).size).toBe(2);
      expect(await taskTitles(client, 1)).toEqual(titles);
    } finally {
      for (const subscription of subscriptions) subscription.unsubscribe();
      await restarted.close();
    }
  });

  test("a veto gives its reason, and leaves the cache and the database alone", async () => {
    await taskTitles(client, 1);
    const before = client.extract();
    expect(await moveTask(client, { task: 1, to: 3 })).toEqual({
      refused: expect.stringMatching(/is archived/),
    });
    expect(client.extract()).toEqual(before);
    expect(await app.column("SELECT project_id FROM task WHERE id = 1")).toEqual(["1"]);
  });

  test("a deleted orphan leaves the cache, and a watched list and its total follow", async () => {
    const watched = client.watchQuery({ query: ProjectTasks, variables: { id: 1 } });
    let shown: unknown;
    const subscription = watched.subscribe(({ data }) => {
      shown = [data?.project?.taskCount, data?.project?.tasks?.edges?.map((edge) => edge?.node?.title)];
    });
    await eventually(() => expect(shown).toEqual([3, website]));
    expect(client.extract()).toHaveProperty("Task:1");

    await removeTask(client, { task: 1, from: 1 });
    await eventually(() => expect(shown).toEqual([2, website.slice(1)]));
    subscription.unsubscribe();
    expect(client.extract()).not.toHaveProperty("Task:1");
    expect(await app.column("SELECT id FROM task WHERE id = 1")).toEqual([]);
  });
});

describe("the client's types", () => {
  const folder = path.join(projectRoot, "example/client");

  test("are those that the code generator gives today; `npm run schema` rewrites them", () => {
    const codegen = path.join(projectRoot, "node_modules/.bin/graphql-codegen");
    const args = [codegen, "--config", "example/client/codegen.ts", "--check"];
    const { status, stdout, stderr } = spawnSync(process.execPath, args, {
      cwd: projectRoot,
      encoding: "utf8",
    });
    expect({ status, output: status ? stdout + stderr : "" }).toEqual({ status: 0, output: "" });
  });

  test("accept the client, and refuse each wrong use of an operation", () => {
    const mistakes = [
      'client.query({ query: ProjectTasks, variables: { id: "one" } });',
      "client.mutate({ mutation: MoveTask, variables: { task: 1 } });",
      "client.readQuery({ query: ProjectTasks, variables: { id: 1 } })?.project?.name;",
      "client.readQuery({ query: ProjectTasks, variables: { id: 1 } })?.project?.tasks.edges[0].node.createdAt.getTime();",
      "client.query({ query: graphql(`query Unknown { projects { nope } }`) });",
    ];
    const preamble =
      `import { graphql } from "./generated"; import { MoveTask, ProjectTasks } from "./operations";
      import { createClient } from "./tracker"; const client = createClient("");`.replace("\n", "");

    const { config } = ts.readConfigFile(path.join(folder, "tsconfig.json"), (file) =>
      fs.readFileSync(file, "utf8"),
    );
    const { fileNames, options } = ts.parseJsonConfigFileContent(config, ts.sys, folder);
    const wrong = path.join(folder, "wrong.ts");
    const host = ts.createCompilerHost(options);
    host.readFile = (file) => (file === wrong ? [preamble, ...mistakes].join("\n") : ts.sys.readFile(file));
    const places = ts
      .getPreEmitDiagnostics(ts.createProgram([...fileNames, wrong], options, host))
      .map(
        ({ file, start }) =>
          `${path.basename(file!.fileName)}:${file!.getLineAndCharacterOfPosition(start!).line}`,
      );
    expect([...new Set(places)]).toEqual(mistakes.map((_, n) => `wrong.ts:${n + 1}`));
  });
});
