import { isDeepStrictEqual } from "node:util";
import type { GraphQLClient } from "../harness/graphql-client";
import type { Database } from "../harness/postgres";
import type { Ledger, ListState } from "./ledger";
import { listName, Replica, rowName, type Change } from "./replica";

const CHANGES = `
  fragment Changes on ChangeConnection {
    nodes { kind entity key relation item before after }
    pageInfo { hasNextPage endCursor }
  }`;

const REVISIONS = `
  query Revisions($after: String) {
    revisions(first: 200, after: $after) {
      nodes { id changes(first: 500) { ...Changes } }
      pageInfo { hasNextPage endCursor }
    }
  } ${CHANGES}`;

const MORE_CHANGES = `
  query MoreChanges($id: ID!, $after: String) {
    revision(id: $id) { changes(first: 500, after: $after) { ...Changes } }
  } ${CHANGES}`;

const STORED_ROWS = {
  Board: `SELECT id, name, card_count AS "cardCount", points FROM board`,
  Card: "SELECT id, name, points FROM card",
  Note: "SELECT id, body FROM note",
  Tag: "SELECT id, name FROM tag",
  Receipt: "SELECT id, operation, half FROM receipt",
};

const STORED_LISTS = {
  "Board.cards": "SELECT board_id AS id, array_agg(id ORDER BY position) AS items FROM card GROUP BY 1",
  "Card.tags": "SELECT card_id AS id, array_agg(tag_id ORDER BY position) AS items FROM card_tag GROUP BY 1",
  "Card.notes": "SELECT card_id AS id, array_agg(id ORDER BY id) AS items FROM note GROUP BY 1",
};

interface Page<Node> {
  readonly nodes: readonly Node[];
  readonly pageInfo: { readonly hasNextPage: boolean; readonly endCursor: string | null };
}

interface Revision {
  readonly id: string;
  readonly changes: Page<Change>;
}

/**
 * Rebuilds the database from the revisions that the API gives, and compares it with the tables. On the
 * way, each answer must be borne out by its revision. Gives the number of revisions.
 */
export async function checkReplay(api: GraphQLClient, database: Database, ledger: Ledger): Promise<number> {
  const replica = new Replica();
  const revisions = await allRevisions(api);
  const answers = answersByRevision(ledger);
  for (const revision of revisions) {
    const changes = await allChanges(api, revision);
    for (const misfit of replica.apply(changes)) {
      ledger.violated(
        "replay",
        `Revision ${revision.id} does not follow from those before: ${JSON.stringify(misfit)}`,
      );
    }
    const answer = answers.get(revision.id);
    if (!answer) continue;
    answers.delete(revision.id);
    if (!bearsOut(answer, changes, replica)) {
      ledger.violated(
        "missing",
        `Revision ${revision.id} is not what was answered: ${JSON.stringify(answer)}`,
      );
    }
  }
  for (const [id, { operation }] of answers) {
    ledger.violated("missing", `${operation} was answered with revision ${id}, which history lacks.`);
  }
  compare(replica.rows, await stored(database, STORED_ROWS, rowName, (row) => row), ledger);
  compare(replica.lists, await stored(database, STORED_LISTS, listName, (row) => row.items), ledger);
  return revisions.length;
}

interface Answered {
  readonly operation: string;
  readonly list?: ListState;
}

function answersByRevision(ledger: Ledger): Map<string, Answered> {
  const answers = new Map<string, Answered>();
  for (const [operation, fate] of ledger.fates) {
    if (fate.kind !== "applied") continue;
    if (fate.revision === undefined || answers.has(fate.revision)) {
      ledger.violated("missing", `${operation} has no revision of its own.`);
    } else {
      answers.set(fate.revision, { operation, list: fate.list });
    }
  }
  return answers;
}

function bearsOut({ operation, list }: Answered, changes: readonly Change[], replica: Replica): boolean {
  const receipts = changes.filter(
    ({ entity, after }) => entity === "Receipt" && after?.operation === operation,
  );
  if (receipts.length !== 2) return false;
  return !list || isDeepStrictEqual(replica.lists.get(listName(list.name, list.ownerId)) ?? [], list.itemIds);
}

/** Oldest first. */
async function allRevisions(api: GraphQLClient): Promise<Revision[]> {
  const pageAfter = async (after: string | null): Promise<Page<Revision>> =>
    (await api.data<{ revisions: Page<Revision> }>({ query: REVISIONS, variables: { after } })).revisions;
  return (await allNodes(await pageAfter(null), pageAfter)).reverse();
}

function allChanges(api: GraphQLClient, { id, changes }: Revision): Promise<Change[]> {
  return allNodes(
    changes,
    async (after) =>
      (await api.data<{ revision: Revision }>({ query: MORE_CHANGES, variables: { id, after } })).revision
        .changes,
  );
}

async function allNodes<Node>(
  first: Page<Node>,
  pageAfter: (cursor: string | null) => Promise<Page<Node>>,
): Promise<Node[]> {
  const nodes = [...first.nodes];
  for (let page = first; page.pageInfo.hasNextPage; nodes.push(...page.nodes)) {
    page = await pageAfter(page.pageInfo.endCursor);
  }
  return nodes;
}

interface StoredRow {
  readonly id: number;
  readonly items?: number[];
}

async function stored(
  database: Database,
  queries: Record<string, string>,
  nameOf: (kind: string, id: number) => string,
  valueOf: (row: StoredRow) => unknown,
): Promise<Map<string, unknown>> {
  const values = new Map<string, unknown>();
  for (const [kind, query] of Object.entries(queries)) {
    for (const row of await database.rows<StoredRow>(query)) values.set(nameOf(kind, row.id), valueOf(row));
  }
  return values;
}

function compare(
  replayed: ReadonlyMap<string, unknown>,
  tables: ReadonlyMap<string, unknown>,
  ledger: Ledger,
): void {
  for (const name of new Set([...replayed.keys(), ...tables.keys()])) {
    const [told, real] = [replayed.get(name), tables.get(name)];
    if (isDeepStrictEqual(told, real)) continue;
    ledger.violated(
      "replay",
      `${name} is ${JSON.stringify(real)}, but history gives ${JSON.stringify(told)}.`,
    );
  }
}
