import assert from "node:assert/strict";
import path from "node:path";
import { isDeepStrictEqual } from "node:util";
import type { Answer, GraphQLRequest } from "../harness/graphql-client";
import type { Database, Postgres } from "../harness/postgres";
import { EMPTY_HOOK, startRelata, v8FlagsOfRelata } from "../harness/product";
import { ServerProcess } from "../harness/server-process";
import { CATALOGUE_TABLES, MUSIC_RULES, musicStore } from "../music/data";
import { checkEqualTerms } from "../music/equal-terms";
import { forPostGraphile } from "../music/postgraphile-documents";
import type { Exchange } from "../music/workload";
import { POOL_SIZE } from "../peers/environment";

export interface Contender {
  /** Its name on the command line; for a peer and the floor, also its file in `peers/`. */
  readonly id: string;
  readonly title: string;
  readonly kind: "relata" | "peer" | "floor";
  readonly history?: boolean;
  readonly rules?: object;
  /** For a peer that generates a schema of its own. Its file is then a whole server. */
  readonly translate?: (request: GraphQLRequest) => GraphQLRequest;
}

const HOOKED_RULES = {
  Playlist: { relations: { tracks: { beforeAppend: EMPTY_HOOK } } },
  Invoice: {
    relations: { invoiceLines: { ...MUSIC_RULES.Invoice.relations.invoiceLines, beforeAppend: EMPTY_HOOK } },
  },
};

export const CONTENDERS: readonly Contender[] = [
  { id: "relata", title: "Relata, history on", kind: "relata", history: true },
  { id: "relata-no-history", title: "Relata, history off", kind: "relata", history: false },
  {
    id: "relata-hooks",
    title: "Relata, history and a hook",
    kind: "relata",
    history: true,
    rules: HOOKED_RULES,
  },
  { id: "drizzle", title: "Drizzle", kind: "peer" },
  { id: "postgraphile", title: "PostGraphile 5", kind: "peer", translate: forPostGraphile },
  { id: "prisma", title: "Prisma 7", kind: "peer" },
  { id: "typeorm", title: "TypeORM", kind: "peer" },
  { id: "sql", title: "Prepared SQL", kind: "floor" },
];

/** A contender that is serving its own copy of the music store. */
export interface Running extends Contender {
  readonly database: Database;
  readonly server: ServerProcess;
  send(request: GraphQLRequest): Promise<Answer>;
}

/** Starts the contenders, runs `work`, and checks that each left the catalogue as it was. */
export async function withContenders<T>(
  postgres: Postgres,
  [first, ...others]: readonly Contender[],
  tracks: number,
  work: (running: Running[]) => Promise<T>,
): Promise<T> {
  if (!first) return work([]);
  return postgres.withDatabase(musicStore(tracks), (database) =>
    withContender(postgres, first, database, {}, (running) =>
      withContenders(postgres, others, tracks, (rest) => work([running, ...rest])),
    ),
  );
}

export async function withContender<T>(
  { folder }: Postgres,
  contender: Contender,
  database: Database,
  config: object,
  work: (running: Running) => Promise<T>,
): Promise<T> {
  const { id, kind, history, rules = MUSIC_RULES, translate } = contender;
  const catalogue = await catalogueDigest(database);
  const server = await (kind === "relata"
    ? startRelata(folder, database.url, { rules, history, pool: { size: POOL_SIZE }, ...config })
    : ServerProcess.start({
        command: [...(await v8FlagsOfRelata()), require.resolve(`../peers/${translate ? id : "serve"}`), id],
        databaseUrl: database.url,
        logFile: path.join(folder, `${id}.log`),
      }));
  const send: Running["send"] = (request) => server.client.send(translate?.(request) ?? request);
  try {
    await blaming(contender, checkEqualTerms(send, database));
    const result = await work({ ...contender, database, server, send });
    assert.deepEqual(await catalogueDigest(database), catalogue, `${contender.title} changed the catalogue.`);
    return result;
  } finally {
    await server.kill();
  }
}

/** Sends one request, checks the whole answer, and gives the latency in milliseconds. */
export async function timed({ title, history, server, send }: Running, exchange: Exchange): Promise<number> {
  const { response, ms } = await send(exchange.request);
  if (response.errors || !isDeepStrictEqual(response.data, exchange.data)) {
    const [got, expected] = [response, exchange.data].map((it) => JSON.stringify(it).slice(0, 600));
    throw new Error(`${title} answered ${got}\nin place of ${expected}\n${server.log().slice(-2000)}`);
  }
  const madeRevision = response.extensions?.revision !== undefined;
  if (madeRevision !== (exchange.writes && history === true)) {
    throw new Error(`${title} made ${madeRevision ? "a" : "no"} revision for:${exchange.request.query}`);
  }
  return ms;
}

/** Names the contender in the failure of a check. */
export async function blaming({ title }: Contender, check: Promise<void>): Promise<void> {
  try {
    await check;
  } catch (cause) {
    throw new Error(`${title} failed a check.`, { cause });
  }
}

function catalogueDigest(database: Database): Promise<object[]> {
  const digests = CATALOGUE_TABLES.map((table) => `SELECT sum(hashtext(${table}::text)) FROM ${table}`);
  return database.rows(digests.join(" UNION ALL "));
}
