import type { Erased } from "../../api/server";
import type { EntityClass } from "../../api/unit-of-work";
import type { Connection, RawRow } from "../../database/connection";
import type { Database } from "../../database/database";
import { RelataError } from "../../errors/errors";
import { mapKeyOf } from "../../loading/map-key";
import type { Raw } from "../../model/column-facts";
import { didYouMean, entityFor } from "../../model/lookups";
import { selectValues } from "../../sql/large-values";
import type { NetChange } from "../../unit-of-work/changes/net-change";
import { RowValues } from "../../unit-of-work/changes/row-values";
import type { Filer } from "../capture/filer";
import type { StoredBlock } from "../storage/block-format";
import type { Format, Location } from "../storage/change-log";
import { WITHHELD_RESPONSE } from "../storage/idempotency";
import { readBlock } from "../storage/read-block";
import { ALL_ROW_ROLES, Role } from "../storage/subjects";
import { eraseInBlock } from "./erase-in-block";
import { erasedKey, ErasedRow } from "./erased-row";

// To erase a row is to take its changes out of their revisions, which stay, and can then no longer be reverted. A key
// that is a number or a UUID stays in the index and in other rows' links, so the row keeps its `_revision`. Any other
// key may be the very thing to forget, and goes with the links that hold it.

const BATCH_BLOCKS = 500;

const REVISIONS =
  "SELECT DISTINCT revision FROM relata.mention WHERE subject = $1 AND role = ANY ($2::text[])";

// A child's CREATE is in the revision of its link to the row, though perhaps in another block.
const BLOCKS = `
  SELECT revision, number, content FROM relata.block
  WHERE revision = ANY ($1::bigint[]) AND (revision, number) > ($2::bigint, $3::int)
  ORDER BY revision, number LIMIT ${BATCH_BLOCKS} FOR UPDATE`;

const REWRITE = `
  WITH b AS (UPDATE relata.block SET content = $3::json WHERE revision = $1::bigint AND number = $2::int)
  UPDATE relata.revision SET complete = false WHERE id = $1::bigint`;

const FORGET_MENTIONS = `
  DELETE FROM relata.mention m
  USING unnest($3::text[], $4::text[]) gone(role, subject)
  WHERE (m.subject, m.role, m.revision, m.block) = (gone.subject, gone.role, $1::bigint, $2::int)`;

// By pattern, since they may be of a unique key that the table no longer has.
const FORGET_FORMER_KEYS = `
  DELETE FROM relata.mention m USING relata.tracked_column c
  WHERE c.table_id = $1::int AND m.subject >= 'k' || c.id AND m.subject < 'k' || c.id || ';'
    AND m.subject ~ ('^k' || c.id || '[,:]') AND m.role = '${Role.formerKey}'
    AND m.revision || ' ' || m.block = ANY ($2::text[]) AND m.revision || ' ' || m.block || ' ' || m.subject <> ALL ($3::text[])`;

const FORGET_SUBJECT = "DELETE FROM relata.mention WHERE subject = $1";

const WITHHOLD_RESPONSES = `
  UPDATE relata.idempotency_key SET response = $1 WHERE response <> $1 AND (
    substring(right(response, 200) FROM '"extensions":\\{"revision":"(\\d+)"') = ANY ($2::text[])
    OR EXISTS (SELECT FROM unnest($3::text[]) trace WHERE strpos(response, trace) > 0))
  RETURNING 1`;

export async function eraseRow(
  database: Database,
  filer: Filer,
  name: EntityClass | string,
  keyInput: unknown,
): Promise<Erased> {
  const { model, format } = filer;
  const entity = entityFor(model, name)?.entity;
  if (!entity) {
    const wanted = typeof name === "string" ? name : name.name;
    const hint = didYouMean(
      wanted,
      model.entities.map((each) => each.name),
    );
    throw new RelataError("BAD_USER_INPUT", `There is no entity ${wanted}.${hint}`);
  }
  const key = erasedKey(entity, keyInput);
  await filer.fileAll();
  const { result } = await database.write({ isolation: "read committed" }, (connection) =>
    new Eraser(connection, format, new ErasedRow(format.registry, entity, key)).run(),
  );
  return result;
}

class Eraser {
  private readonly changed = new Set<string>();
  private readonly rewritten: string[] = [];
  private readonly keptFormerKeys: string[] = [];

  constructor(
    private readonly connection: Connection,
    private readonly format: Format,
    private readonly row: ErasedRow,
  ) {}

  async run(): Promise<Erased> {
    const { row } = this;
    const subject = this.format.subjects.row(row.entity, row.key);
    const revisions = (await this.query(REVISIONS, subject, ALL_ROW_ROLES)).flat();
    await this.learnValues(revisions);
    for await (const block of this.blocksOf(revisions)) await this.eraseIn(block);

    await this.query(
      FORGET_FORMER_KEYS,
      this.format.registry.idOf(row.entity),
      this.rewritten,
      this.keptFormerKeys,
    );
    if (row.hasTellingKey) await this.query(FORGET_SUBJECT, subject);
    const traces = row.traces().map((trace) => this.connection.charset.escapeJson(trace));
    const responses = await this.query(WITHHOLD_RESPONSES, WITHHELD_RESPONSE, [...this.changed], traces);
    return { revisions: this.changed.size, responses: responses.length };
  }

  /** The row may be older than the history, and still be in a response. */
  private async learnValues(revisions: readonly Raw[]): Promise<void> {
    const { entity, key } = this.row;
    for (const values of await this.connection.query(selectValues(entity, entity.columns, [key]))) {
      this.row.add(new RowValues(values, entity.columns));
    }
    const mapKey = mapKeyOf(entity.primaryKey, key);
    for await (const block of this.blocksOf(revisions)) {
      for (const change of this.changesIn(block)) {
        if (change.entity !== entity || mapKeyOf(entity.primaryKey, change.key) !== mapKey) continue;
        this.row.add([...(change.before ?? []), ...(change.after ?? [])]);
      }
    }
  }

  private async eraseIn(block: StoredAt): Promise<void> {
    const { content, touched } = eraseInBlock(JSON.parse(block.json) as StoredBlock, this.row);
    if (touched.size === 0) return;
    const erased = { ...block, json: JSON.stringify(content) };
    const place = [String(block.revision), block.block];
    const kept = this.mentionsIn(erased);
    const gone = [...this.mentionsIn(block)].flatMap(([name, mention]) =>
      !kept.has(name) && (this.row.hasTellingKey || !ALL_ROW_ROLES.includes(mention[0])) ? [mention] : [],
    );
    await Promise.all([
      this.query(REWRITE, ...place, erased.json),
      this.query(
        FORGET_MENTIONS,
        ...place,
        gone.map(([role]) => role),
        gone.map(([, subject]) => subject),
      ),
    ]);
    this.changed.add(String(block.revision));
    this.rewritten.push(place.join(" "));
    for (const [role, subject] of kept.values()) {
      if (role === Role.formerKey) this.keptFormerKeys.push([...place, subject].join(" "));
    }
  }

  private mentionsIn(block: StoredAt): Map<string, [Role, string]> {
    const mentions = new Map<string, [Role, string]>();
    const note = (role: Role, subject: string): unknown => mentions.set(role + subject, [role, subject]);
    for (const change of this.changesIn(block)) {
      this.format.subjects.forEachMention(change, note);
      // Another server may have indexed them, even if this configuration would not.
      this.format.subjects.forEachFormerValue(change, note);
    }
    return mentions;
  }

  private changesIn({ revision, block, json }: StoredAt): readonly NetChange[] {
    return readBlock(this.format.registry, revision, block, json).changes;
  }

  private async *blocksOf(revisions: readonly Raw[]): AsyncGenerator<StoredAt> {
    for (let last: RawRow | undefined = ["0", "0"]; last;) {
      const rows = await this.query(BLOCKS, revisions, last[0], last[1]);
      for (const [revision, block, json] of rows) {
        yield { revision: BigInt(String(revision)), block: Number(block), json: String(json) };
      }
      last = rows.at(BATCH_BLOCKS - 1);
    }
  }

  private query(text: string, ...values: unknown[]): Promise<RawRow[]> {
    return this.connection.query({ text, values });
  }
}

interface StoredAt extends Location {
  readonly json: string;
}
