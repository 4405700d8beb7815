import DataLoader from "dataloader";
import { asServer } from "../../database/transactions/caller-settings";
import { addTo, groupBy } from "../../model/maps";
import type { Entity } from "../../model/model";
import { RowDiffs } from "../../unit-of-work/changes/row-diffs";
import type { Journal } from "../../unit-of-work/state/journal";
import type { ChangeLog, Location } from "../storage/change-log";
import type { LoggedChange } from "../storage/read-block";
import { Role } from "../storage/subjects";

// History finds a row by its key, and a key can be used again. If one tenant deletes card 2 and another creates a
// card 2, the first card's changes must not be judged by the second. So a key's history is cut wherever a row went, and
// also wherever one came, since the deletion before that may not have been recorded.

interface Search {
  readonly entity: Entity;
  readonly subject: string;
  readonly after: bigint;
}

// Only the few blocks in which some row of the table came leave the database.
const CREATING_BLOCKS = `
  SELECT s.n, m.revision, m.block FROM unnest($1::text[], $2::bigint[], $3::text[]) WITH ORDINALITY s(subject, after, key, n),
    LATERAL (
      SELECT revision, block FROM relata.mention
      WHERE subject = s.subject AND role = '${Role.row}' AND revision > s.after OFFSET 0) m
  WHERE EXISTS (
    SELECT FROM relata.block b, json_array_elements(b.content -> 'forms') form
    WHERE b.revision = m.revision AND b.number = m.block AND form -> 'before' IS NULL
      AND (form -> 'key')::jsonb @> s.key::jsonb OFFSET 0)
  ORDER BY m.revision, m.block`;

const REVERTED_BY = "SELECT unnest(reverts) FROM relata.revision WHERE id = $1::bigint";

/** Tells apart the rows that have held one key. */
export class KeyHolders {
  private readonly creations = new DataLoader((searches: readonly Search[]) => this.findCreations(searches), {
    cache: false,
  });
  private madeByOperation: ReadonlySet<string> | undefined;

  constructor(
    private readonly log: ChangeLog,
    private readonly journal: Journal,
  ) {}

  /** What became of the row that held the key in `revision`: the change that deleted it, if that is on record. */
  async fateOf(
    entity: Entity,
    subject: string,
    revision: bigint,
  ): Promise<LoggedChange | "stored" | "unknown"> {
    if (!entity.history) return this.isNew(subject) ? "unknown" : "stored";
    const [deletions, creations] = await Promise.all([
      this.log.changesAfter(revision - 1n, subject, [Role.deleted]),
      this.creations.load({ entity, subject, after: revision }),
    ]);
    const [first, successor] = [deletions.at(0), creations.at(0)];
    if (successor !== undefined && (!first || successor < first.revision)) return "unknown";
    if (!first) return this.isNew(subject) ? "unknown" : "stored";
    // A child's links go with it, and their changes hold only a few of its values.
    return deletions.find((each) => each.revision === first.revision && each.kind === "DELETE") ?? first;
  }

  /** The first revision that can concern the key's holder at `moment`. A row that a revert brought back is the same row. */
  async startOf(entity: Entity, subject: string, moment: bigint): Promise<bigint> {
    const [locations, creations] = await Promise.all([
      this.log.locate(subject, [Role.deleted], 0n, moment),
      this.creations.load({ entity, subject, after: 0n }),
    ]);
    const deletions = [...new Set(locations.map(({ revision }) => revision))];
    for (const creation of creations.filter((id) => id <= moment).reverse()) {
      const deletion = deletions.pop();
      if (deletion === undefined) return creation;
      if (deletion > creation) return deletion + 1n;
      const reverted = await this.log.connection.query(
        asServer({ text: REVERTED_BY, values: [String(creation)] }),
      );
      if (!reverted.flat().includes(String(deletion))) return creation;
    }
    return (deletions.at(-1) ?? 0n) + 1n;
  }

  /** The running mutation gave the key to a row, which no revision shows yet. */
  isNew(subject: string): boolean {
    this.madeByOperation ??= new Set(
      new RowDiffs(this.journal.rows)
        .all()
        .filter(({ entity, before, after }) => entity.primaryKey.length > 0 && after && !before)
        .map(({ entity, key }) => this.log.format.subjects.row(entity, key)),
    );
    return this.madeByOperation.has(subject);
  }

  /** For each search, the revisions in which a row with that key came, oldest first. */
  private async findCreations(searches: readonly Search[]): Promise<bigint[][]> {
    const widest = [...groupBy(searches, ({ subject }) => subject).values()].map((group) =>
      group.reduce((a, b) => (b.after < a.after ? b : a)),
    );
    const values = [
      widest.map(({ subject }) => subject),
      widest.map(({ after }) => String(after)),
      widest.map(({ entity }) => String(this.log.format.registry.idOf(entity.primaryKey[0]))),
    ];
    const bySubject = new Map<string, Location[]>();
    for (const [n, revision, block] of await this.log.connection.query(
      asServer({ text: CREATING_BLOCKS, values }),
    )) {
      addTo(bySubject, widest[Number(n) - 1].subject, {
        revision: BigInt(String(revision)),
        block: Number(block),
      });
    }
    return Promise.all(
      searches.map(async ({ subject, after }) => {
        const locations = (bySubject.get(subject) ?? []).filter(({ revision }) => revision > after);
        const changes = await this.log.changesAt(locations, subject, [Role.row]);
        return [...new Set(changes.filter(({ before }) => !before).map(({ revision }) => revision))];
      }),
    );
  }
}
