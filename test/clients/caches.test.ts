import { ApolloClient, gql, HttpLink, InMemoryCache } from "@apollo/client";
import { cacheExchange, Client, fetchExchange } from "@urql/core";
import { cacheExchange as graphcache } from "@urql/exchange-graphcache";
import { useApp } from "../support/app";
import { renameBoth, rows, rules, sql } from "./projects";

const app = useApp({ sql, config: { rules } });
beforeEach(() => app.run(rows));

const urql = (cache = cacheExchange) =>
  new Client({ url: `${app.url}/graphql`, exchanges: [cache, fetchExchange] });

describe("urql's document cache", () => {
  const [ALL_TASKS, REMARKS] = ["{ tasks { nodes { title } } }", "{ remarks { nodes { body } } }"];
  const LABELLED = "{ label(key: {id: 1}) { tasks { totalCount } } }";
  const REMOVE = "removeProjectTasks(key: {id: 1}, items: [{id: 1}])";
  const RELABEL = `updateLabel(key: {id: 1}, data: {name: "new"})`;

  async function readAround(query: string, mutation: string) {
    const client = urql();
    const before = await client.query(query, {});
    expect((await client.mutation(`mutation { ${mutation} { _typenames } }`, {})).error).toBeUndefined();
    const after = await client.query(query, {});
    expect([before.error, after.error]).toEqual([undefined, undefined]);
    return { before, after };
  }

  test.each([
    ["a deletion", ALL_TASKS, "deleteTask(key: {id: 2})"],
    ["a deletion's cascade", REMARKS, "deleteTask(key: {id: 1})"],
    ["a deletion by filter", ALL_TASKS, "deleteManyTasks(where: {}, atMost: 3)"],
    ["a soft deletion", "{ project(key: {id: 2}) { name } }", "deleteProject(key: {id: 2})"],
    ["an orphan", ALL_TASKS, REMOVE],
    ["an orphan, counted from another end", LABELLED, REMOVE],
    ["a removal from a many-to-many", LABELLED, "removeTaskLabels(key: {id: 1}, items: [{id: 1}])"],
    [
      "a creation in an empty list",
      "{ project(key: {id: 2}) { tasks { nodes { id } } } }",
      `createTask(data: {title: "d", projectId: 2})`,
    ],
    ["a creation that is only counted", "{ labels { totalCount } }", `createLabel(data: {name: "new"})`],
    ["an update behind a proxy", "{ task(key: {id: 1}) { labelNames } }", RELABEL],
    ["a new revision", "{ revisions { totalCount } }", RELABEL],
  ])("is fresh after %s", async (_, query, mutation) => {
    const { before, after } = await readAround(query, mutation);
    expect(after.data).not.toEqual(before.data);
    expect(after.data).toEqual((await urql().query(query, {})).data);
  });

  test("is fresh after a revert", async () => {
    const { revision } = (await app.send(`mutation { ${REMOVE} { __typename } }`)).extensions;
    const { after } = await readAround(ALL_TASKS, `revertRevision(id: ${revision})`);
    expect(after.data.tasks.nodes).toHaveLength(3);
  });

  test("keeps what a mutation has not touched", async () => {
    const { after } = await readAround(REMARKS, RELABEL);
    expect(after.operation.context.meta?.cacheOutcome).toBe("hit");
  });
});

describe("two rows' _history in a normalising cache", () => {
  const SCREEN = `{
    projects { nodes { id _history(first: 1) { edges { node { id time } changes { nodes { after } } } } } }
    revisions(first: 1) { nodes { id changes { nodes { after } } } }
  }`;

  function expectEachItsOwn({ projects, revisions }: any) {
    const names = ({ changes }: any) => changes.nodes.map(({ after }: any) => after.name);
    expect(projects.nodes.map(({ _history }: any) => names(_history.edges[0]))).toEqual([["Shop"], ["Game"]]);
    expect(names(revisions.nodes[0])).toEqual(["Shop", "Game"]);
  }

  beforeEach(() => app.ok(renameBoth("id")));

  test("Apollo Client", async () => {
    const link = new HttpLink({ uri: `${app.url}/graphql` });
    const client = new ApolloClient({ link, cache: new InMemoryCache() });
    await client.query({ query: gql(SCREEN) });
    expectEachItsOwn(client.readQuery({ query: gql(SCREEN) }));
    client.stop();
  });

  test("urql's Graphcache", async () => {
    // It warns of each type that has no id, such as a connection, and stores it inside its parent.
    const warn = jest.spyOn(console, "warn").mockImplementation();
    const client = urql(graphcache());
    await client.query(SCREEN, {});
    expectEachItsOwn((await client.query(SCREEN, {}, { requestPolicy: "cache-only" })).data);
    warn.mockRestore();
  });
});
