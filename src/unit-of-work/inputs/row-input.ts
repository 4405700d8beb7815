import { looksEqual } from "../../loading/map-key";
import type { Row } from "../../loading/row";
import type { Raw } from "../../model/column-facts";
import type { CollectionRelation, Column, Entity, Relation } from "../../model/model";
import { badInput } from "../state/refusals";

// What a mutation's arguments, or the values given to the unit of work, ask for. Every value in it is checked.

export type Key = ReadonlyMap<Column, Raw>;

export interface RowInput {
  readonly columns: Map<Column, Raw>;
  readonly references: ReferenceInput[];
  readonly collections: CollectionInput[];
  /** Only a key with this column finds the row. Else the owner of a one-to-one would, whatever the value. */
  readonly namedBy?: Column;
}

export interface ReferenceInput {
  /** A to-one. */
  readonly relation: Relation;
  readonly item: ItemInput | null;
}

export interface CollectionInput {
  readonly relation: CollectionRelation;
  readonly replace?: readonly ItemInput[];
  readonly remove?: readonly Key[];
  readonly append?: readonly ItemInput[];
  readonly at?: number;
  /** A proxy shows the members by this column, and so replaces only those in which the caller can read it. */
  readonly seenBy?: Column;
}

export type ItemInput = {
  readonly update?: RowInput;
  readonly link?: ReadonlyMap<Column, Raw>;
} & (
  | { readonly kind: "connect"; readonly key: Key }
  | { readonly kind: "create" | "connectOrCreate"; readonly input: RowInput }
  | { readonly kind: "row"; readonly row: Row }
  /** Read only when its turn comes, because by then another mention of the object may have stored it. */
  | { readonly kind: "object"; readonly object: object; readonly read: () => RowInput }
);

export function emptyInput(): RowInput {
  return { columns: new Map(), references: [], collections: [] };
}

export function hasRelations({ references, collections }: RowInput): boolean {
  return references.length + collections.length > 0;
}

/** Puts the relations in the model's order, whatever the order of the keys, and refuses what is said twice. */
export function finishInput(entity: Entity, input: RowInput): RowInput {
  if (!hasRelations(input)) return input;
  for (const list of [input.references, input.collections]) {
    list.sort((a, b) => entity.relations.indexOf(a.relation) - entity.relations.indexOf(b.relation));
  }
  const edits = [...input.references, ...input.collections];
  const twice = edits.find(({ relation }, n) => relation === edits[n - 1]?.relation);
  if (twice) {
    throw badInput(
      `${twice.relation.label} is given both itself and through a proxy. Give only one of them.`,
      twice.relation,
    );
  }
  refuseTwoKindsOfOwner(input);
  for (const { relation } of input.references) {
    if (relation.kind !== "parent") continue;
    const { foreignKey } = relation;
    const shared = entity.foreignKeys.flatMap((key) => (key === foreignKey ? [] : key.columns));
    const column = foreignKey.columns.find(
      (each) => input.columns.has(each) && (foreignKey.columns.length === 1 || !shared.includes(each)),
    );
    if (column) {
      throw badInput(
        `${relation.label} and ${entity.name}.${column.name} say the same thing. Give only one of them.`,
      );
    }
  }
  return input;
}

/** A polymorphic association has one owner, so its to-ones and its type field must not disagree. */
function refuseTwoKindsOfOwner({ columns, references }: RowInput): void {
  const said = new Map(columns);
  for (const { relation, item } of references) {
    for (const { column, value } of relation.kind === "parent" && item ? relation.foreignKey.when : []) {
      if (said.has(column) && !looksEqual(column, said.get(column), value)) {
        throw badInput(
          `${relation.label} sets ${column.entity.name}.${column.name}, which this input also sets to something else. Give only one of them.`,
        );
      }
      said.set(column, value);
    }
  }
}
