import type { EntityMetadata } from "typeorm";
import type { ClassOptions } from "../../api/sources";
import type { CatalogueTable } from "../catalogue/read-catalogue";
import { isKindOf } from "../lookups";
import type { Subtype } from "../model";
import type { Note } from "../note";
import type { DeclaredField, TableName } from "../table";
import type { EnumCache } from "./columns/column-types";
import { graphqlFieldFor, hasMember, type Member, nameOfMember } from "./members";
import { rootOf } from "./metadata";

/** What the descriptions of all the entities share. */
export interface Declarations {
  readonly options: ClassOptions;
  readonly metadata: readonly EntityMetadata[];
  /** Absent when there is no database at hand. */
  readonly catalogue: readonly CatalogueTable[] | undefined;
  readonly tableName: (metadata: EntityMetadata) => TableName;
  /** By the metadata of each `@ChildEntity`. */
  readonly subtypes: ReadonlyMap<EntityMetadata, Subtype>;
  readonly enums: EnumCache;
  readonly notes: Note[];
}

export function subtypesOf(
  { subtypes }: Declarations,
  root: EntityMetadata,
  test: (child: EntityMetadata) => boolean = () => true,
): Subtype[] {
  return [...subtypes]
    .filter(([child]) => rootOf(child) === root && test(child))
    .map(([, subtype]) => subtype);
}

export function declaredField(declarations: Declarations, member: Member): DeclaredField {
  const root = rootOf(member.entityMetadata);
  const all = subtypesOf(declarations, root);
  const having = subtypesOf(declarations, root, (child) => hasMember(child, member));
  return {
    name: nameOfMember(member),
    description: graphqlFieldFor(member)?.description,
    subtypes: having.length < all.length ? having : undefined,
    targetSubtypes:
      "inverseEntityMetadata" in member ? kindsOf(declarations, member.inverseEntityMetadata) : undefined,
  };
}

/** A subtype with its own subtypes; nothing for a class that is no subtype, since any row will do for it. */
function kindsOf(declarations: Declarations, metadata: EntityMetadata): Subtype[] | undefined {
  const subtype = declarations.subtypes.get(metadata);
  return subtype && subtypesOf(declarations, rootOf(metadata)).filter((other) => isKindOf(other, subtype));
}
