import DataLoader from "dataloader";
import type { Connection } from "../../database/connection";
import { asServer } from "../../database/transactions/caller-settings";
import type { Raw } from "../../model/column-facts";
import { addTo, uniqueBy } from "../../model/maps";
import { type BlockContent, type LoggedChange, readBlock } from "./read-block";
import { ReadBudget } from "./read-budget";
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

export interface Block extends Location {
  readonly json: string | null;
}

/** Revisions that have committed, and whose blocks are in memory instead of the tables. */
export interface Unfiled {
  readonly isEmpty: boolean;
  locate(subject: string, roles: readonly Role[], after: bigint, through: bigint): Location[];
  contentAt(location: Location): string | null;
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

const LOCATE_ALL = `
  SELECT DISTINCT m.revision, m.block, s.n
  FROM unnest($1::text[]) WITH ORDINALITY s(subject, n), unnest($2::text[]) r(role),
    LATERAL (
      SELECT revision, block FROM relata.mention
      WHERE subject = s.subject AND role = r.role AND revision > $3::bigint
      OFFSET 0) m
  ORDER BY m.revision, m.block`;

const READ_BLOCKS = `
  SELECT (SELECT content FROM relata.block WHERE revision = s.revision AND number = s.number)
  FROM unnest($1::bigint[], $2::int[]) WITH ORDINALITY s(revision, number, n) ORDER BY s.n`;

/** An opened block is some thirty times the size of its text, so only the latest are kept open. */
const OPEN_BLOCKS = 500;

/** Stored changes, by place or by subject. Calls made in one tick share statements, and nothing is read twice. */
export class ChangeLog {
  private readonly mentions = new DataLoader((searches: readonly Search[]) => this.findMentions(searches), {
    cacheKeyFn: ({ subject, role, after, through }) => `${role}${subject} ${after} ${through}`,
  });
  private readonly blocks = new DataLoader((locations: readonly Location[]) => this.readBlocks(locations), {
    cacheKeyFn: ({ revision, block }) => `${revision} ${block}`,
  });
  private readonly indexes = new Map<Block, Map<string, LoggedChange[]>>();

  constructor(
    readonly connection: Connection,
    readonly format: Format,
    readonly budget = new ReadBudget(Infinity),
    private readonly unfiled?: () => Promise<Unfiled>,
  ) {}

  load(locations: readonly Location[]): Promise<Block[]> {
    return Promise.all(locations.map((location) => this.blocks.load(location)));
  }

  /** A block that a prune has just taken reads as empty and partial. */
  open({ revision, block, json }: Block): BlockContent {
    return json === null
      ? { changes: [], partial: true }
      : readBlock(this.format.registry, revision, block, json);
  }

  /** Every change to `subject` in a revision above `after`, oldest first. */
  async changesAfter(after: bigint, subject: string, roles: readonly Role[]): Promise<LoggedChange[]> {
    return this.changesAt(await this.locate(subject, roles, after), subject, roles);
  }

  async changesAt(
    locations: readonly Location[],
    subject: string,
    roles: readonly Role[],
  ): Promise<LoggedChange[]> {
    return (await this.load(locations)).flatMap((block) => {
      const changes = this.about(block, subject, roles);
      this.budget.spend("change", changes.length);
      return changes;
    });
  }

  /** The blocks that mention `subject`, oldest first. */
  async locate(
    subject: string,
    roles: readonly Role[],
    after: bigint,
    through = LAST_POSSIBLE_REVISION,
  ): Promise<Location[]> {
    const [unfiled, ...found] = await Promise.all([
      this.unfiled?.(),
      ...roles.map((role) => this.mentions.load({ subject, role, after, through })),
    ]);
    const sorted = [...found.flat(), ...(unfiled?.locate(subject, roles, after, through) ?? [])].sort(
      byLocation,
    );
    return sorted.filter((location, n) => n === 0 || byLocation(sorted[n - 1], location) !== 0);
  }

  /** As `locate`, for subjects by the thousand: in one statement of its own, and with nothing kept. */
  async locateAll(
    subjects: readonly string[],
    roles: readonly Role[],
    after: bigint,
  ): Promise<{ subject: string; location: Location }[]> {
    const [unfiled, rows] = await Promise.all([
      this.unfiled?.(),
      this.connection.query(asServer({ text: LOCATE_ALL, values: [subjects, roles, String(after)] })),
    ]);
    const stored = rows.map(([revision, block, n]) => ({
      subject: subjects[Number(n) - 1],
      location: locationOf(revision, block),
    }));
    if (!unfiled || unfiled.isEmpty) return stored;
    const inMemory = subjects.flatMap((subject) =>
      unfiled
        .locate(subject, roles, after, LAST_POSSIBLE_REVISION)
        .map((location) => ({ subject, location })),
    );
    const all = [...stored, ...inMemory].sort((a, b) => byLocation(a.location, b.location));
    return uniqueBy(all, ({ subject, location }) => `${subject} ${location.revision} ${location.block}`);
  }

  /** Those of a block's changes that mention `subject`. */
  about(block: Block, subject: string, roles: readonly Role[]): LoggedChange[] {
    const index = this.indexes.get(block) ?? this.index(block);
    return [...new Set(roles.flatMap((role) => index.get(role + subject) ?? []))].sort(inLogOrder);
  }

  private index(block: Block): Map<string, LoggedChange[]> {
    const index = new Map<string, LoggedChange[]>();
    for (const change of this.open(block).changes) {
      this.format.subjects.forEachMention(change, (role, subject) => addTo(index, role + subject, change));
    }
    if (this.indexes.size === OPEN_BLOCKS) this.indexes.delete(this.indexes.keys().next().value as Block);
    this.indexes.set(block, index);
    return index;
  }

  private async findMentions(searches: readonly Search[]): Promise<Location[][]> {
    const fields = ["subject", "role", "after", "through"] as const;
    const values = fields.map((field) => searches.map((search) => String(search[field])));
    const found = searches.map((): Location[] => []);
    for (const [n, revision, block] of await this.connection.query(
      asServer({ text: FIND_MENTIONS, values }),
    )) {
      found[Number(n) - 1].push(locationOf(revision, block));
    }
    return found;
  }

  private async readBlocks(locations: readonly Location[]): Promise<Block[]> {
    this.budget.spend("block", locations.length);
    const values = [locations.map(({ revision }) => String(revision)), locations.map(({ block }) => block)];
    const rows = await this.connection.query(asServer({ text: READ_BLOCKS, values }));
    const unfiled = rows.some(([json]) => json === null) ? await this.unfiled?.() : undefined;
    return locations.map((location, n) => ({
      ...location,
      json: rows[n][0] ?? unfiled?.contentAt(location) ?? null,
    }));
  }
}

export function inLogOrder(a: LoggedChange, b: LoggedChange): number {
  return byLocation(a, b) || a.index - b.index;
}

function locationOf(revision: Raw, block: Raw): Location {
  return { revision: BigInt(String(revision)), block: Number(block) };
}

function byLocation(a: Location, b: Location): number {
  return Number(a.revision - b.revision) || a.block - b.block;
}
