import type { Route } from "./table";

// The ways in that need no port.

const byFetch =
  (operation: string): Route =>
  async (app, t, headers) => {
    const body = JSON.stringify({ query: operation.replaceAll("#", String(t)) });
    const init = { method: "POST", headers: { ...headers, "content-type": "application/json" }, body };
    return (await app.server.fetch(new Request("http://localhost/graphql", init))).json();
  };

const byExecute =
  (operation: string): Route =>
  (app, t, headers) =>
    app.server.execute({
      query: operation.replaceAll("#", String(t)),
      claims: JSON.parse(headers["x-claims"]),
    });

const inBatch =
  (operation: string): Route =>
  async (app, t, headers) => {
    const body = JSON.stringify([
      { query: "{ __typename }" },
      { query: operation.replaceAll("#", String(t)) },
    ]);
    const init = { method: "POST", headers: { ...headers, "content-type": "application/json" }, body };
    return ((await (await fetch(`${app.url}/graphql`, init)).json()) as unknown[])[1];
  };

function byEach<Entry>(entryOf: (way: (operation: string) => Route) => Entry) {
  return {
    "server.fetch": entryOf(byFetch),
    "server.execute": entryOf(byExecute),
    "a batch": entryOf(inBatch),
  };
}

// prettier-ignore
export const hostRoutes = {
  readRow: byEach((way) => way("{ board(key: {id: #1}) { name } }")),
  writeRow: byEach((way) => way(`mutation { updateBoard(key: {id: #1}, data: {name: "new"}) { __typename } }`)),
  readField: byEach((way) => way("{ person(key: {id: #1}) { email salary } }")),
  writeField: byEach((way): [string, Route] => ["Person.role", way(`mutation { updatePerson(key: {id: #2}, data: {role: "admin"}) { __typename } }`)]),
};
