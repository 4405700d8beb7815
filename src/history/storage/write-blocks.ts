import { sameItems } from "../../model/lists";
import type { Column } from "../../model/model";
import type { NetChange, StoredValues } from "../../unit-of-work/changes/net-change";
import type { Form, StoredBlock, StoredChange, StoredPlace } from "./block-format";
import type { Registry } from "./registry";
import type { Role, Subjects } from "./subjects";

/** Two fit in a page uncompressed, and a reader of one row parses little that it does not need. */
const BLOCK_CHARACTERS = 3400;

export interface Blocks {
  readonly contents: string[];
  /** Three lists of one length. Blocks count from 1. */
  readonly mentions: { readonly blocks: number[]; readonly roles: Role[]; readonly subjects: string[] };
}

/**
 * Packs changes into blocks. A row and its index entries for each change would cost several times as much
 * as the change itself; this way an edit of 1,000 links adds one entry per item and a few for the owner.
 */
export function writeBlocks(registry: Registry, subjects: Subjects, changes: readonly NetChange[]): Blocks {
  const blocks: Blocks = { contents: [], mentions: { blocks: [], roles: [], subjects: [] } };
  for (let start = 0; start < changes.length;) {
    const block = fillBlock(registry, changes, start);
    const end = start + block.changes.length;
    addMentions(
      blocks.mentions,
      blocks.contents.push(JSON.stringify(block)),
      subjects,
      changes.slice(start, end),
    );
    start = end;
  }
  return blocks;
}

/** Takes changes from `start` on, until the block is full. */
function fillBlock(registry: Registry, changes: readonly NetChange[], start: number): StoredBlock {
  const forms: Form[] = [];
  const stored: StoredChange[] = [];
  /** The first change of each form. */
  const models: NetChange[] = [];
  for (let n = start, size = 0; n < changes.length && size < BLOCK_CHARACTERS; n++) {
    const change = changes[n];
    let form = models.findLastIndex((model) => sameForm(model, change));
    if (form < 0) {
      form = models.push(change) - 1;
      forms.push(formOf(registry, change));
      size += JSON.stringify(forms[form]).length;
    }
    const entry = storedChange(registry, form, change);
    stored.push(entry);
    size += roughLength(entry);
  }
  return { forms, changes: stored };
}

/** A block mentions a subject once in each role. */
function addMentions(
  mentions: Blocks["mentions"],
  block: number,
  subjects: Subjects,
  changes: readonly NetChange[],
): void {
  const rolesOf = new Map<string, string>();
  const mention = (role: Role, subject: string): void => {
    const roles = rolesOf.get(subject) ?? "";
    if (roles.includes(role)) return;
    rolesOf.set(subject, roles + role);
    mentions.blocks.push(block);
    mentions.roles.push(role);
    mentions.subjects.push(subject);
  };
  for (const change of changes) subjects.forEachMention(change, mention);
}

/** Of its JSON, but for escapes. */
function roughLength(value: unknown): number {
  if (!Array.isArray(value)) return typeof value === "string" ? value.length + 3 : 4;
  let length = 2;
  for (const item of value) length += roughLength(item);
  return length;
}

function sameForm(a: NetChange, b: NetChange): boolean {
  return (
    a.kind === b.kind &&
    a.entity === b.entity &&
    a.link?.relation === b.link?.relation &&
    sameColumns(a.before, b.before) &&
    sameColumns(a.after, b.after) &&
    sameNote(a.automatic, b.automatic) &&
    sameNote(a.followed, b.followed)
  );
}

function sameNote(a: NetChange["followed"], b: NetChange["followed"]): boolean {
  return typeof a === "object" && typeof b === "object" ? sameItems(a, b) : a === b;
}

function sameColumns(a: StoredValues | undefined, b: StoredValues | undefined): boolean {
  if (!a || !b || a.size !== b.size) return a === b;
  if (a.keys() === b.keys()) return true;
  const others = [...b.keys()];
  return [...a.keys()].every((column, n) => column === others[n]);
}

function formOf(
  registry: Registry,
  { kind, entity, before, after, automatic, followed, link }: NetChange,
): Form {
  const ids = (columns: Iterable<Column>): number[] => [...columns].map((column) => registry.idOf(column));
  const relation = link?.relation;
  return {
    kind,
    key: ids(entity.primaryKey),
    before: before && ids(before.keys()),
    after: after && ids(after.keys()),
    automatic: automatic && ids(automatic),
    followed: followed === true || (followed && ids(followed)),
    link: relation && {
      toOwner: ids(relation.foreignKey.columns),
      toItem: relation.kind === "junction" ? ids(relation.farKey.columns) : undefined,
      owner: ids(relation.owner.primaryKey),
      item: ids(relation.target.primaryKey),
    },
  };
}

function storedChange(registry: Registry, form: number, change: NetChange): StoredChange {
  const { key, link } = change;
  const before = change.before ? [...change.before.values()] : null;
  const after = change.after ? [...change.after.values()] : null;
  if (!link) return [form, key, before, after];
  const places: StoredPlace[] = [];
  for (const { relation, from, to } of link.places) {
    if (relation.position) places.push([registry.idOf(relation.position.column), from ?? null, to ?? null]);
  }
  return [form, key, before, after, link.ownerKey, link.itemKey, places];
}
