import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { buildClientSchema, getIntrospectionQuery, printSchema } from "graphql";
import { useApp } from "../support/app";
import { scratchFolder } from "../support/cli";
import { subscribe } from "../support/subscriptions";
import { renameBoth, rows, rules, sql } from "./projects";

const compiler: string = jest.requireActual("relay-compiler");
const relay: any = jest.requireActual("relay-runtime");

const app = useApp({ sql, config: { rules, relay: true } });

// The compiler wants each name to start with that of its file, which is App.js.
const documents = [
  `query AppProjectQuery { project(key: {rowId: 1}) { id name ...App_project } }`,
  `fragment App_project on Project @refetchable(queryName: "AppTasksQuery")
    @argumentDefinitions(count: {type: "Int", defaultValue: 2}, cursor: {type: "String"}) {
    tasks(first: $count, after: $cursor) @connection(key: "App_tasks") { __id edges { node { title } } }
  }`,
  `query AppAllQuery { projects { nodes { name } } tasks { nodes { title } } remarks { nodes { body } } }`,
  `mutation AppDeleteMutation { deleteTask(key: {rowId: 1}) { deletedIds @deleteRecord } }`,
  `mutation AppArchiveMutation { deleteProject(key: {rowId: 2}) { deletedIds @deleteRecord } }`,
  `mutation AppRemoveMutation($connections: [ID!]!) {
    removeProjectTasks(key: {rowId: 1}, items: [{rowId: 2}]) {
      edges: deletedIds @deleteEdge(connections: $connections)
      deletedIds @deleteRecord
    }
  }`,
  `query AppPastQuery($revision: ID) {
    project(key: {rowId: 1}, asOf: {revision: $revision}) { name ...App_project }
  }`,
  `query AppHistoryQuery {
    projects { nodes { _history(first: 1) { nodes { changes { nodes { after } } } } } }
    revisions(first: 1) { nodes { changes { totalCount nodes { after } } } }
  }`,
  `subscription AppLiveSubscription { task(key: {rowId: 1}) { title } }`,
];

const folder = scratchFolder();
const artifact = (name: string): any =>
  jest.requireActual<any>(path.join(folder, "__generated__", `${name}.graphql.js`)).default;

beforeAll(async () => {
  const write = (file: string, text: string) => fs.writeFileSync(path.join(folder, file), text);
  write("schema.graphql", printSchema(buildClientSchema(await app.ok(getIntrospectionQuery()))));
  write("relay.config.json", JSON.stringify({ src: ".", schema: "schema.graphql", language: "javascript" }));
  write("App.js", documents.map((document) => `graphql\`${document}\`;`).join("\n"));
  execFileSync(compiler, ["--noWatchman"], { cwd: folder, encoding: "utf8" });
});

let environment: any;
let warnings: jest.SpyInstance;
beforeEach(async () => {
  await app.run(rows);
  environment = new relay.Environment({
    network: relay.Network.create(({ text }: any, variables: object) => app.send(text, variables)),
    store: new relay.Store(new relay.RecordSource()),
  });
  // This is how Relay tells of two objects under one id.
  warnings = jest.spyOn(console, "error");
});
afterEach(() => {
  expect(warnings).not.toHaveBeenCalled();
  warnings.mockRestore();
});

const operation = (name: string, variables = {}) =>
  relay.createOperationDescriptor(artifact(name), variables);
const stored = (name: string, variables = {}) => environment.lookup(operation(name, variables).fragment).data;
const tasksOf = (project: object) =>
  environment.lookup(relay.getSelector(artifact("App_project"), project)).data;
const titles = (project: object) => tasksOf(project).tasks.edges.map(({ node }: any) => node.title);

function fetched(name: string, variables = {}) {
  environment.retain(operation(name, variables));
  return relay.fetchQuery(environment, artifact(name), variables).toPromise();
}

const committed = (name: string, variables = {}) =>
  new Promise((onCompleted, onError) =>
    relay.commitMutation(environment, { mutation: artifact(name), variables, onCompleted, onError }),
  );

/** As `usePaginationFragment` does it. */
function loadNext(project: object) {
  const { id, tasks } = tasksOf(project);
  return fetched("AppTasksQuery", { id, count: 2, cursor: tasks.pageInfo.endCursor });
}

test("rows of different types that have the same key stay apart", async () => {
  expect(await fetched("AppAllQuery")).toEqual({
    projects: { nodes: [{ name: "Site" }, { name: "App" }] },
    tasks: { nodes: [{ title: "a" }, { title: "b" }, { title: "c" }] },
    remarks: { nodes: [{ body: "on a" }] },
  });
});

test("a @refetchable fragment pages through a relation", async () => {
  const { project } = await fetched("AppProjectQuery");
  expect(titles(project)).toEqual(["a", "b"]);
  await loadNext(project);
  expect(titles(project)).toEqual(["a", "b", "c"]);
  expect(tasksOf(project).tasks.pageInfo.hasNextPage).toBe(false);
});

test("@deleteRecord takes out a deleted row, its cascade, and a soft-deleted row", async () => {
  await fetched("AppAllQuery");
  await committed("AppDeleteMutation");
  await committed("AppArchiveMutation");
  expect(stored("AppAllQuery")).toEqual({
    projects: { nodes: [{ name: "Site" }, null] },
    tasks: { nodes: [null, { title: "b" }, { title: "c" }] },
    remarks: { nodes: [null] },
  });
});

test("an orphan leaves the store and its connection", async () => {
  const [{ project }] = await Promise.all([fetched("AppProjectQuery"), fetched("AppAllQuery")]);
  await committed("AppRemoveMutation", { connections: [tasksOf(project).tasks.__id] });
  expect(titles(project)).toEqual(["a"]);
  expect(stored("AppAllQuery").tasks.nodes).toEqual([{ title: "a" }, null, { title: "c" }]);
});

test("past rows stand beside the present ones, and are paged at their own moment", async () => {
  const { revision } = (await app.send(renameBoth("rowId"))).extensions;
  await app.ok(`mutation {
    updateProject(key: {rowId: 1}, data: {name: "Now"}) { __typename }
    updateManyTasks(where: {}, data: {title: "new"}, atMost: 3) { count }
  }`);
  const present = (await fetched("AppProjectQuery")).project;
  const past = (await fetched("AppPastQuery", { revision })).project;
  await loadNext(past);
  expect([past.name, titles(past)]).toEqual(["Shop", ["a", "b", "c"]]);
  expect([stored("AppProjectQuery").project.name, titles(present)]).toEqual(["Now", ["new", "new"]]);
});

test("one revision has its own changes under each row's _history, and all of them in the list", async () => {
  await app.ok(renameBoth("rowId"));
  const { projects, revisions } = await fetched("AppHistoryQuery");
  const [shop, game] = [{ after: { name: "Shop" } }, { after: { name: "Game" } }];
  expect(projects.nodes.map(({ _history }: any) => _history.nodes[0].changes.nodes)).toEqual([
    [shop],
    [game],
  ]);
  expect(revisions.nodes[0].changes).toEqual({ totalCount: 2, nodes: [shop, game] });
});

test("a live query's results update the rows that a query has stored", async () => {
  await fetched("AppAllQuery");
  const live = subscribe(app, artifact("AppLiveSubscription").params.text);
  await live.next();
  await app.ok(`mutation { updateTask(key: {rowId: 1}, data: {title: "new"}) { __typename } }`);
  environment.commitPayload(operation("AppLiveSubscription"), await live.data());
  expect(stored("AppAllQuery").tasks.nodes[0]).toEqual({ title: "new" });
});
