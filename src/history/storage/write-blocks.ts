import type { Column } from "../../model/column";
import type { NetChange, StoredValues } from "../../unit-of-work/net-change";
import type { Form, StoredChange, StoredPlace } from "./block-format";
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
  for (let next = 0; next < changes.length;) {
    const forms = new Map<string, number>();
    const entries: string[] = [];
    const mentioned = new Set<string>();
    const mention = (role: Role, subject: string): void => {
      if (mentioned.size === mentioned.add(role + subject).size) return;
      blocks.mentions.blocks.push(blocks.contents.length + 1);
      blocks.mentions.roles.push(role);
      blocks.mentions.subjects.push(subject);
    };

    let form = 0;
    for (let size = 0; size < BLOCK_CHARACTERS && next < changes.length; next++) {
      const change = changes[next];
      if (entries.length === 0 || !sameForm(change, changes[next - 1])) {
        const text = JSON.stringify(formOf(registry, change));
        form = forms.get(text) ?? forms.size;
        if (form === forms.size) size += text.length;
        forms.set(text, form);
      }
      const entry = JSON.stringify(storedChange(registry, form, change));
      entries.push(entry);
      size += entry.length + 1;
      subjects.forEachMention(change, mention);
    }
    blocks.contents.push(`{"forms":[${[...forms.keys()].join(",")}],"changes":[${entries.join(",")}]}`);
  }
  return blocks;
}

function sameForm(a: NetChange, b: NetChange): boolean {
  return (
    a.kind === b.kind &&
    a.entity === b.entity &&
    a.link?.relation === b.link?.relation &&
    sameColumns(a.before, b.before) &&
    sameColumns(a.after, b.after)
  );
}

function sameColumns(a: StoredValues | undefined, b: StoredValues | undefined): boolean {
  if (!a || !b || a.size !== b.size) return a === b;
  const others = b.keys();
  for (const column of a.keys()) if (column !== others.next().value) return false;
  return true;
}

function formOf(registry: Registry, { kind, entity, before, after, link }: NetChange): Form {
  const ids = (columns: Iterable<Column>): number[] => [...columns].map((column) => registry.idOf(column));
  const relation = link?.relation;
  return {
    kind,
    key: ids(entity.primaryKey),
    before: before && ids(before.keys()),
    after: after && ids(after.keys()),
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
  const places = link.places.flatMap(({ relation: { position }, from, to }): StoredPlace[] =>
    position ? [[registry.idOf(position.column), from ?? null, to ?? null]] : [],
  );
  return [form, key, before, after, link.ownerKey, link.itemKey, places];
}
