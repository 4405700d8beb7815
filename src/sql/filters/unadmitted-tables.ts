import type { CollectionRelation, Entity, ForeignKey, ParentRelation, Relation } from "../../model/model";
import { equalColumns, type Parameters } from "../text";
import { earlierRows, isAmong, type LastWrite, type RowChanges } from "./earlier-tables";
import type { CollectionAliases, EarlierTables } from "./visibility";

// Members may be added by the holders of a permit, and permits by members. Neither rule leads back to its own entity,
// yet an outsider's new member and new permit would admit each other. So a stored row's collection is also taken
// without what the write gave to the rows that have yet to meet their own rules.

/** What one write did to some of its rows. */
export interface PartOfWrite {
  rows(entity: Entity): RowChanges;
  /** Those that are parents by this key, each to be found by its present key. */
  parents(foreignKey: ForeignKey): RowChanges;
}

export interface Admission {
  readonly write: LastWrite;
  /** In a stored row's collection, these count as they were. */
  readonly unadmitted: PartOfWrite;
  /** Those of them that have failed so far. They count as they were in a to-one and a new row's collection too. */
  readonly failed: PartOfWrite;
}

/** Gives the tables that a rule of `judged` follows. A collection of that entity itself is left to earlier-tables.ts. */
export class UnadmittedTables implements EarlierTables {
  /** Some table is not as it is stored. */
  differ = false;

  constructor(
    private readonly judged: Entity,
    private readonly admission: Admission,
    private readonly parameters: Parameters,
  ) {}

  follow(_relation: Relation, _owner: string, compile: () => string): string {
    return compile();
  }

  items(relation: CollectionRelation, { owner, carrier, item }: CollectionAliases): string | undefined {
    const { foreignKey, target } = relation;
    if (target === this.judged || foreignKey.child === this.judged) return undefined;
    const { write, unadmitted, failed } = this.admission;
    if ([foreignKey.child, target].every((entity) => unadmitted.rows(entity).current.length === 0)) {
      return undefined;
    }
    this.differ = true;

    const { parameters } = this;
    const ownerIsNew = isAmong(relation.owner, owner, write.changesTo(relation.owner).created, parameters);
    const tableWithout = (entity: Entity, changesIn: (part: PartOfWrite) => RowChanges): string => {
      const select = (part: PartOfWrite, condition: string): string =>
        `SELECT * FROM ${earlierRows(entity, changesIn(part), "FALSE", parameters)} ${parameters.alias()} WHERE ${condition}`;
      return `(${select(failed, ownerIsNew)} UNION ALL ${select(unadmitted, `NOT ${ownerIsNew}`)})`;
    };
    const carriers = `${tableWithout(foreignKey.child, (part) => part.rows(foreignKey.child))} ${carrier}`;
    if (relation.kind === "children") return carriers;
    const { farKey } = relation;
    const items = `${tableWithout(target, (part) => part.parents(farKey))} ${item}`;
    return `${carriers} JOIN ${items} ON ${equalColumns(item, farKey.referenced, carrier, farKey.columns)}`;
  }

  parents({ foreignKey, target }: ParentRelation): string | undefined {
    const changes = this.admission.failed.parents(foreignKey);
    if (changes.current.length === 0) return undefined;
    this.differ = true;
    return earlierRows(target, changes, "FALSE", this.parameters);
  }
}
