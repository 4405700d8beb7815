import { existsSync, readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import type { GraphQLRequest, GraphQLResponse } from "../harness/graphql-client";
import type { Database } from "../harness/postgres";
import { subscribe, type Subscription } from "../harness/subscriber";
import type { Fleet } from "./fleet";
import type { Ledger } from "./ledger";
import type { Random } from "./random";
import { BOARDS, CARDS, TAGS } from "./schema";

const CATCH_UP_MS = 60_000;
const ENTRY = "cursor revision { id }";

const LIVE_QUERIES = [
  ...BOARDS.map(
    (name) => `board(key: { name: "${name}" }) { points cards { nodes { name tags { nodes { name } } } } }`,
  ),
  ...CARDS.slice(0, 12).map(
    (name) => `card(key: { name: "${name}" }) { position board { name } notes { totalCount } }`,
  ),
  ...TAGS.slice(0, 8).map((name) => `tag(key: { name: "${name}" }) { cards { nodes { name points } } }`),
  "cards(orderBy: [{ points: DESC }], first: 5) { totalCount nodes { name } }",
];

interface Entry {
  readonly cursor: string;
  readonly revision: { readonly id: string };
}

interface FeedReader {
  readonly name: string;
  readonly ids: string[];
  cursor: string;
}

/** Readers of the feed and live queries, each of which moves to another server when its own is killed. */
export class Followers {
  private readonly readers: FeedReader[] = [];
  private readonly liveResults = new Map<string, unknown>();
  private readonly open = new Set<Subscription>();
  private isStopped = false;

  constructor(
    private readonly fleet: Fleet,
    private readonly ledger: Ledger,
    private readonly random: Random,
    /** Where the servers' consumer writes the id of each revision. */
    private readonly consumedFile: string,
  ) {}

  /** Before the first revision. */
  async start(): Promise<void> {
    const { changeFeed } = await this.ask<{ changeFeed: { cursor: string } }>({
      query: "{ changeFeed { cursor } }",
    });
    const [polling, subscribed] = ["The reader that polls", "The subscriber"].map((name) => ({
      name,
      ids: [],
      cursor: changeFeed.cursor,
    }));
    this.readers.push(polling, subscribed);
    void this.poll(polling);
    void this.keepSubscribed<{ changeFeed: Entry }>(
      () => `changeFeed(after: "${subscribed.cursor}") { ${ENTRY} }`,
      (data) => take(subscribed, data.changeFeed),
    );
    for (const field of LIVE_QUERIES) {
      void this.keepSubscribed(
        () => field,
        (data) => this.liveResults.set(field, data),
      );
    }
  }

  /** After the last revision. A consumer whose server was just killed has to wait for its lease to run out. */
  async check(database: Database): Promise<void> {
    const deadline = performance.now() + CATCH_UP_MS;
    let faults = await this.faults(database);
    while (faults.length > 0 && performance.now() < deadline) {
      await sleep(500);
      faults = await this.faults(database);
    }
    for (const [invariant, detail] of faults) this.ledger.violated(invariant, detail);
  }

  stop(): void {
    this.isStopped = true;
    for (const subscription of this.open) subscription.close();
  }

  private async faults(database: Database): Promise<["feed" | "live", string][]> {
    const faults: ["feed" | "live", string][] = [];
    const stored = (await database.rows<{ id: string }>("SELECT id FROM relata.revision")).map(
      ({ id }) => id,
    );
    // A consumer may be given a revision again, and the others may not.
    const lines = existsSync(this.consumedFile)
      ? readFileSync(this.consumedFile, "utf8").trim().split("\n")
      : [];
    for (const { name, ids } of [...this.readers, { name: "The consumer", ids: [...new Set(lines)] }]) {
      if (!isDeepStrictEqual(ids.toSorted(), stored.toSorted())) {
        faults.push([
          "feed",
          `${name} got ${ids.length} revisions, ${new Set(ids).size} different ones, of ${stored.length}.`,
        ]);
      } else if (!isDeepStrictEqual(ids, this.readers[0].ids)) {
        faults.push(["feed", `${name} got the revisions in another order.`]);
      }
    }
    for (const field of LIVE_QUERIES) {
      const [live, fresh] = [this.liveResults.get(field), await this.ask({ query: `{ ${field} }` })];
      if (!isDeepStrictEqual(live, fresh)) faults.push(["live", JSON.stringify({ field, live, fresh })]);
    }
    return faults;
  }

  private async poll(reader: FeedReader): Promise<void> {
    while (!this.isStopped) {
      const query = `query ($after: String) { changeFeed(after: $after) { hasMore entries { ${ENTRY} } } }`;
      const page = await this.ask<{ changeFeed: { hasMore: boolean; entries: Entry[] } }>({
        query,
        variables: { after: reader.cursor },
      }).catch(() => undefined);
      for (const entry of page?.changeFeed.entries ?? []) take(reader, entry);
      if (!page?.changeFeed.hasMore) await sleep(100);
    }
  }

  private async keepSubscribed<Data>(field: () => string, onData: (data: Data) => void): Promise<void> {
    const onResult = ({ data, errors }: GraphQLResponse<Data>): void => {
      if (data && !errors) onData(data);
      else this.ledger.violated("errors", `${field()} gave ${JSON.stringify(errors)}`);
    };
    while (!this.isStopped) {
      const subscription = subscribe(
        this.fleet.any(this.random).port,
        { query: `subscription { ${field()} }` },
        onResult,
      );
      this.open.add(subscription);
      await subscription.ended;
      this.open.delete(subscription);
      await sleep(100);
    }
  }

  private ask<Data>(request: GraphQLRequest): Promise<Data> {
    return this.fleet.any(this.random).client.data<Data>(request);
  }
}

function take(reader: FeedReader, { cursor, revision }: Entry): void {
  reader.ids.push(revision.id);
  reader.cursor = cursor;
}
