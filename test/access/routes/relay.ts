import type { Route } from "./table";
import { caller } from "./tenants";

// The routes that `relay: true` adds. Anyone can write a global id, so these do.

const idOf = (...parts: unknown[]) => Buffer.from(JSON.stringify(parts)).toString("base64url");

const node =
  (type: string, key: (t: number) => number[], selection: string): Route =>
  async (app, t, headers) =>
    (await app.withRelay()).send(
      `{ node(id: "${idOf(type, key(t))}") { id ... on ${type} { ${selection} } } }`,
      {},
      headers,
    );

/** The admin of the tenant edits its first card, and the caller reads a node of that revision as "readable" history. */
const nodeAfterEdit =
  (id: (t: number, revision: string) => string, selection: string): Route =>
  async (app, t, headers) => {
    const edit = `mutation { updateCard(key: {id: ${t}1}, data: {title: "new"}) { __typename } }`;
    const { extensions } = await app.send(edit, {}, caller(t, "admin"));
    const claims = JSON.stringify({ ...JSON.parse(headers["x-claims"]), history: "readable" });
    const query = `{ node(id: "${id(t, extensions?.revision ?? "999999")}") { ${selection} } }`;
    const { data, errors } = await (await app.withRelay()).send(query, {}, { "x-claims": claims });
    // A message would name the revision, which differs from run to run.
    return { data, errors: errors?.map(({ extensions }: any) => ({ extensions })) };
  };

const payload =
  (field: string, selection: string): Route =>
  async (app, t, headers) =>
    (await app.withRelay()).send(
      `mutation { ${field.replaceAll("#", String(t))} { ${selection} } }`,
      {},
      headers,
    );

const first = (t: number) => [t * 10 + 1];
const CHANGES = "... on Revision { changes { nodes { key after } } }";

// prettier-ignore
export const relayRoutes = {
  readRow: {
    "node": node("Board", first, "name"),
    "node, with a composite key": node("CardLabel", (t) => [...first(t), ...first(t)], "labelId"),
    "node, in the past": nodeAfterEdit((t, revision) => idOf("Card", first(t), { revision }), "... on Card { title }"),
    "node, for a revision": nodeAfterEdit((_, revision) => idOf("Revision", [revision]), CHANGES),
    "node, for a row's revision": nodeAfterEdit((t, revision) => idOf("Revision", [revision, ["Card", first(t)]]), CHANGES),
    "deletedIds": payload("deleteCard(key: {rowId: #1})", "deletedIds"),
    "_typenames": payload(`deleteManyLabels(where: {name: {eq: "only #"}}, atMost: 1)`, "_typenames"),
  },
  readField: {
    "node": node("Person", first, "email salary"),
  },
};
