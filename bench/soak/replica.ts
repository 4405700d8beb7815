type Values = Readonly<Record<string, unknown>>;

/** A change as the API shows it. Every key in this schema is an `id`. */
export interface Change {
  readonly kind: "CREATE" | "UPDATE" | "DELETE" | "APPEND" | "REMOVE" | "MOVE";
  readonly entity: string;
  readonly key: { readonly id: number };
  readonly relation: string | null;
  readonly item: { readonly id: number } | null;
  readonly before: Values | null;
  readonly after: Values | null;
}

/** Columns that carry links. The lists stand for them. */
const LINK_FIELDS = new Set(["boardId", "cardId", "position"]);

export function rowName(entity: string, id: number): string {
  return `${entity} ${id}`;
}

export function listName(relation: string, ownerId: number): string {
  return `${relation} of ${ownerId}`;
}

/** The database as history alone tells it, starting from nothing. */
export class Replica {
  readonly rows = new Map<string, Values>();
  /** Item ids: in their order, or ascending where the relation has none. No list here is empty. */
  readonly lists = new Map<string, number[]>();

  /** Applies one revision, and gives those of its changes that did not fit the state before it. */
  apply(changes: readonly Change[]): Change[] {
    const ofKind = (...kinds: Change["kind"][]): Change[] =>
      changes.filter(({ kind }) => kinds.includes(kind));
    // A position is an index in the list after the whole revision, so links leave first and enter in order.
    const entering = ofKind("APPEND", "MOVE").sort((a, b) => (positionOf(a) ?? 0) - (positionOf(b) ?? 0));
    return [
      ...ofKind("CREATE", "UPDATE", "DELETE").filter((change) => !this.changeRow(change)),
      ...ofKind("REMOVE", "MOVE").filter((change) => !this.takeOut(change)),
      ...entering.filter((change) => !this.putIn(change)),
    ];
  }

  private changeRow({ kind, entity, key, before, after }: Change): boolean {
    const name = rowName(entity, key.id);
    const row = this.rows.get(name);
    if (kind === "DELETE") this.rows.delete(name);
    else this.rows.set(name, { ...row, ...ownValues(after) });
    if (kind === "CREATE") return row === undefined;
    return (
      row !== undefined && Object.entries(ownValues(before)).every(([field, value]) => row[field] === value)
    );
  }

  private takeOut(change: Change): boolean {
    const { name, list, itemId } = this.linkOf(change);
    const rest = list.filter((id) => id !== itemId);
    if (rest.length > 0) this.lists.set(name, rest);
    else this.lists.delete(name);
    return rest.length < list.length;
  }

  private putIn(change: Change): boolean {
    const { name, list, itemId } = this.linkOf(change);
    const index = positionOf(change) ?? list.filter((id) => id < itemId).length;
    this.lists.set(name, list.toSpliced(index, 0, itemId));
    return index <= list.length && !list.includes(itemId);
  }

  private linkOf({ entity, relation, key, item }: Change): { name: string; list: number[]; itemId: number } {
    const name = listName(`${entity}.${relation}`, key.id);
    return { name, list: this.lists.get(name) ?? [], itemId: item?.id ?? NaN };
  }
}

function ownValues(values: Values | null): Values {
  return Object.fromEntries(Object.entries(values ?? {}).filter(([field]) => !LINK_FIELDS.has(field)));
}

function positionOf({ after }: Change): number | undefined {
  return typeof after?.position === "number" ? after.position : undefined;
}
