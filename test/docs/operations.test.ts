import config from "../../example/relata.config";
import { useApp } from "../support/app";
import { subscribe } from "../support/subscriptions";
import { type Operation, operationsOf } from "./operations";
import { blocksOf, pages, TUTORIAL } from "./pages";

// The tutorial has an application of its own, and so a test of its own.
const operations = pages.filter((page) => page !== TUTORIAL).flatMap(operationsOf);

describe("on a new example database", () => {
  const app = useApp({ config, each: true });

  async function run({ query, variables, headers, after }: Operation) {
    if (after) await run(after);
    if (/^subscription\b/m.test(query)) {
      return subscribe(app, query, { variables: { ...variables }, headers }).next();
    }
    return app.send(query, variables, headers);
  }

  const answered = operations.filter(({ response }) => response);
  test.each(answered)("$place gets the response that is shown", async (operation) => {
    expect(withAnyTime(await run(operation))).toEqual(withAnyTime(operation.response));
  });

  const others = operations.filter(({ response }) => !response);
  test.each(others)("$place succeeds, and finds what it names", async (operation) => {
    const { data, errors } = await run(operation);
    expect(errors).toBeUndefined();
    expect(Object.values(data)).not.toContain(null);
  });

  test("the README's mutation does what the README says, and can be reverted", async () => {
    const labels = `SELECT name FROM label JOIN task_label ON label_id = label.id
      WHERE task_id = 2 ORDER BY name`;
    expect(await app.column(labels)).toEqual(["bug", "urgent"]);

    const changes = [
      { kind: "CREATE", entity: "Label", relation: null },
      { kind: "REMOVE", entity: "Task", relation: "labels" },
      { kind: "APPEND", entity: "Task", relation: "labels" },
    ];
    expect(await run(operationsOf("README.md")[0])).toEqual({
      data: { replaceTaskLabels: { task: { labelNames: ["bug", "forms"] }, changes } },
      extensions: { revision: "1" },
    });
    expect(await app.column(labels)).toEqual(["bug", "forms"]);

    await app.ok('mutation { revertRevision(id: "1") { changes { kind } } }');
    expect(await app.column(labels)).toEqual(["bug", "urgent"]);
  });
});

test("no response escapes the comparison for want of its label", () => {
  const unlabelled = pages
    .flatMap(blocksOf)
    .filter(({ language, note }) => language === "json" && !/^(response|variables|event)$/.test(note ?? ""));
  const responses = unlabelled.filter(({ code }) => /^\{\s*"(data|errors)"/.test(code));
  expect(responses.map(({ place }) => place)).toEqual([]);
});

function withAnyTime(response: unknown): unknown {
  return JSON.parse(JSON.stringify(response).replace(/"\d{4}-\d\d-\d\dT[\d:.]+Z"/g, '"a time"'));
}
