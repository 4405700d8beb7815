import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import type { GraphQLResponse } from "../harness/graphql-client";
import { randomEdit, type Chooser, type Field } from "./edits";
import type { Fleet } from "./fleet";
import type { Fate, Ledger, ListState } from "./ledger";
import { BOARD_FIELDS, isConsistent, namesIn, PAYLOADS, type ShownList } from "./lists";
import { BOARDS } from "./schema";

const MAX_RESENDS = 20;

/** Every other code is a violation: the operations are valid, and may only lose a race. */
const EXPECTED_CODES = new Set(["NOT_FOUND", "UNAVAILABLE", "OUTCOME_UNKNOWN"]);

export interface Client extends Chooser {
  readonly name: string;
  readonly fleet: Fleet;
  readonly ledger: Ledger;
}

type Payloads = Record<string, { readonly owner?: ShownList }>;

/** `undefined`: the connection broke before an answer came. */
type Reply<Data = Payloads> = GraphQLResponse<Data> | undefined;

export async function runClient(client: Client, deadline: number): Promise<void> {
  for (let serial = 0; performance.now() < deadline; serial++) {
    await (client.random.percent(10) ? readBoards(client) : mutate(client, `${client.name}/${serial}`));
  }
}

/** A query reads from one snapshot: all boards are there, each adds up, and no card is on two. */
async function readBoards(client: Client): Promise<void> {
  const query = `{ boards { nodes { ${BOARD_FIELDS} } } }`;
  const boards = (await post<{ boards: { nodes: ShownList[] } }>(client, query))?.data?.boards.nodes;
  if (!boards) return;
  client.ledger.queries++;
  const cards = boards.flatMap(namesIn);
  if (boards.length !== BOARDS.length || !boards.every(isConsistent) || new Set(cards).size < cards.length) {
    client.ledger.violated("answers", `A query showed ${JSON.stringify(boards)}`);
  }
  for (const board of boards) client.seen.set(board.name, namesIn(board));
}

async function mutate(client: Client, id: string): Promise<void> {
  const { random, ledger } = client;
  const fields = randomEdit(client);
  const query = documentOf(id, fields);
  const replies = await (random.percent(50)
    ? sendWithKey(client, query, id)
    : Promise.all([post(client, query)]));
  const [answer, ...repeats] = replies.filter((reply) => reply?.data);
  if (repeats.some((repeat) => !isDeepStrictEqual(repeat, answer))) {
    ledger.violated("twice", `One key got different answers: ${JSON.stringify(replies)}`);
  }
  ledger.fates.set(
    id,
    answer?.data
      ? {
          kind: "applied",
          revision: answer.extensions?.revision,
          list: checkPayloads(client, fields, answer.data, query),
        }
      : failure(replies),
  );
}

/** The edit stands between two receipts, so that any part of it stored alone, or twice, can be seen. */
function documentOf(operation: string, fields: readonly Field[]): string {
  const receipt = (half: string): string =>
    `${half}: createReceipt(${literal({ data: { operation, half } })}) { __typename }`;
  const edits = fields.map(
    ({ mutation, args, shows }, n) =>
      `edit${n}: ${mutation}(${literal(args)}) { ${shows ? PAYLOADS[shows.list] : "__typename"} }`,
  );
  return `mutation Soak { ${[receipt("first"), ...edits, receipt("last")].join(" ")} }`;
}

function literal(args: object): string {
  return JSON.stringify(args)
    .slice(1, -1)
    .replace(/"(\w+)":/g, "$1:");
}

/** Some go out twice at once, as from a client whose patience ran out. */
function sendWithKey(client: Client, query: string, key: string): Promise<Reply[]> {
  const copies = [resendUntilSettled(client, query, key)];
  if (client.random.percent(15)) {
    client.ledger.duplicates++;
    copies.push(resendUntilSettled(client, query, key));
  }
  return Promise.all(copies);
}

async function resendUntilSettled(client: Client, query: string, key: string): Promise<Reply> {
  for (let resends = 0; resends <= MAX_RESENDS; resends++) {
    if (resends > 0) client.ledger.resends++;
    const reply = await post(client, query, { "idempotency-key": key });
    if (!isInDoubt(reply) && codeOf(reply) !== "UNAVAILABLE") return reply;
    await sleep(client.random.below(50));
  }
  return undefined;
}

async function post<Data = Payloads>(
  client: Client,
  query: string,
  headers?: Record<string, string>,
): Promise<Reply<Data>> {
  const server = client.fleet.any(client.random);
  const reply = (await server.client.send<Data>({ query }, headers).catch(() => undefined))?.response;
  if (reply?.errors && (reply.data || !EXPECTED_CODES.has(codeOf(reply)))) {
    client.ledger.violated("errors", `${JSON.stringify(reply.errors)} for ${query}`);
  }
  return reply;
}

/** Gives the list as the operation left it: an earlier field's may have been changed by a later one. */
function checkPayloads(
  { ledger, seen }: Client,
  fields: readonly Field[],
  payloads: Payloads,
  query: string,
): ListState | undefined {
  const states = fields.map(({ shows }, n) => {
    if (!shows) return undefined;
    const { owner } = payloads[`edit${n}`];
    if (!owner || !shows.holds(namesIn(owner)) || (shows.list === "Board.cards" && !isConsistent(owner))) {
      ledger.violated("answers", `edit${n} showed ${JSON.stringify(owner)} for ${query}`);
      return undefined;
    }
    seen.set(owner.name, namesIn(owner));
    return { name: shows.list, ownerId: owner.id, itemIds: owner.list.nodes.map(({ id }) => id) };
  });
  return states.at(-1);
}

function failure(replies: readonly Reply[]): Fate {
  return replies.some(isInDoubt) ? { kind: "unknown" } : { kind: "refused", code: codeOf(replies[0]) };
}

function isInDoubt(reply: Reply): boolean {
  return reply === undefined || codeOf(reply) === "OUTCOME_UNKNOWN";
}

function codeOf(reply: Reply<unknown>): string {
  return reply?.errors?.[0].extensions?.code ?? "no code";
}
