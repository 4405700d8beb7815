import DataLoader from "dataloader";
import type { Connection } from "../../database/connection";
import { entryOf } from "../../loading/maps";
import { type BlockContent, type LoggedChange, readBlock } from "./read-block";
import type { Registry } from "./registry";
import type { Role, Subjects } from "./subjects";

/** What it takes to write and read the stored format. One per server. */
export interface Format {
  readonly registry: Registry;
  readonly subjects: Subjects;
}

export interface Location {
  readonly revision: bigint;
  readonly block: number;
}

/** The mentions of a subject in one role, in the revisions above `after` and up to `through`. */
interface Search {
  readonly subject: string;
  readonly role: Role;
  readonly after: bigint;
  readonly through: bigint;
}

export const LAST_POSSIBLE_REVISION = 2n ** 63n - 1n;

// `OFFSET 0` keeps each search one probe of the index, whatever the statistics say.
const FIND_MENTIONS = `
  SELECT s.n, m.revision, m.block
  FROM unnest($1::text[], $2::text[], $3::bigint[], $4::bigint[]) WITH ORDINALITY s(subject, role, after, through, n),
    LATERAL (
      SELECT revision, block FROM relata.mention
      WHERE subject = s.subject AND role = s.role AND revision > s.after AND revision <= s.through
      OFFSET 0) m`;

const READ_BLOCKS = `
  SELECT s.n, b.content
  FROM unnest($1::bigint[], $2::int[]) WITH ORDINALITY s(revision, number, n),
    LATERAL (SELECT content FROM relata.block WHERE revision = s.revision AND number = s.number OFFSET 0) b`;

/** Stored changes, by place or by subject. Calls made in one tick share statements, and nothing is read twice. */
export class ChangeLog {
  private readonly mentions = new DataLoader((searches: readonly Search[]) => this.findMentions(searches), {
    cacheKeyFn: ({ subject, role, after, through }) => `${role}${subject} ${after} ${through}`,
  });
  private readonly blocks = new DataLoader((locations: readonly Location[]) => this.readBlocks(locations), {
    cacheKeyFn: ({ revision, block }) => `${revision} ${block}`,
  });
  private readonly indexes = new Map<BlockContent, Map<string, LoggedChange[]>>();

  constructor(
    private readonly connection: Connection,
    readonly format: Format,
  ) {}

  block(location: Location): Promise<BlockContent> {
    return this.blocks.load(location);
  }

  /** Every change to `subject` in a revision above `after`, oldest first. */
  async changesAfter(after: bigint, subject: string, roles: readonly Role[]): Promise<LoggedChange[]> {
    return this.changesAt(await this.locate(subject, roles, after), subject, roles);
  }

  /** How many blocks `changesAfter` would read. */
  async countAfter(after: bigint, subject: string, role: Role): Promise<number> {
    return (await this.mentions.load({ subject, role, after, through: LAST_POSSIBLE_REVISION })).length;
  }

  /** The blocks that mention `subject`, oldest first. */
  async locate(
    subject: string,
    roles: readonly Role[],
    after: bigint,
    through = LAST_POSSIBLE_REVISION,
  ): Promise<Location[]> {
    const found = await Promise.all(
      roles.map((role) => this.mentions.load({ subject, role, after, through })),
    );
    const sorted = found.flat().sort(byLocation);
    return sorted.filter((location, n) => n === 0 || byLocation(sorted[n - 1], location) !== 0);
  }

  async changesAt(
    locations: readonly Location[],
    subject: string,
    roles: readonly Role[],
  ): Promise<LoggedChange[]> {
    const blocks = await Promise.all(locations.map((location) => this.block(location)));
    return blocks.flatMap((block) => {
      const index = this.indexOf(block);
      const changes = new Set(roles.flatMap((role) => index.get(role + subject) ?? []));
      return [...changes].sort(inLogOrder);
    });
  }

  private indexOf(block: BlockContent): Map<string, LoggedChange[]> {
    const known = this.indexes.get(block);
    if (known) return known;
    const index = new Map<string, LoggedChange[]>();
    for (const change of block.changes) {
      this.format.subjects.forEachMention(change, (role, subject) =>
        entryOf(index, role + subject, () => []).push(change),
      );
    }
    this.indexes.set(block, index);
    return index;
  }

  private async findMentions(searches: readonly Search[]): Promise<Location[][]> {
    const fields = ["subject", "role", "after", "through"] as const;
    const values = fields.map((field) => searches.map((search) => String(search[field])));
    const found = searches.map((): Location[] => []);
    for (const [n, revision, block] of await this.connection.query({ text: FIND_MENTIONS, values })) {
      found[Number(n) - 1].push({ revision: BigInt(String(revision)), block: Number(block) });
    }
    return found;
  }

  /** A block that a prune has just taken reads as empty and partial. */
  private async readBlocks(locations: readonly Location[]): Promise<BlockContent[]> {
    const values = [locations.map(({ revision }) => String(revision)), locations.map(({ block }) => block)];
    const blocks = locations.map((): BlockContent => ({ changes: [], partial: true }));
    for (const [n, json] of await this.connection.query({ text: READ_BLOCKS, values })) {
      const { revision, block } = locations[Number(n) - 1];
      blocks[Number(n) - 1] = readBlock(this.format.registry, revision, block, String(json));
    }
    return blocks;
  }
}

export function inLogOrder(a: LoggedChange, b: LoggedChange): number {
  return byLocation(a, b) || a.index - b.index;
}

function byLocation(a: Location, b: Location): number {
  return Number(a.revision - b.revision) || a.block - b.block;
}
