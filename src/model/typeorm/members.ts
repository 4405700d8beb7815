import { type EntityMetadata, getMetadataArgsStorage } from "typeorm";
import type { EntityClass } from "../../api/unit-of-work";
import { upperFirst } from "../naming/words";
import { type GraphQLField, graphqlFieldOf, isGraphqlClass } from "./graphql-metadata";
import { classOf, type ColumnMetadata, lineage, type RelationMetadata } from "./metadata";

/** A column or a relation of a class. */
export type Member = ColumnMetadata | RelationMetadata;

export function nameOfMember(member: Member): string {
  return nameOfPath(pathOfMember(member));
}

/** `address.city` gives `addressCity`. */
export function nameOfPath(path: readonly string[]): string {
  return path.map((step, n) => (n === 0 ? step : upperFirst(step))).join("");
}

export function pathOfMember(member: Member): string[] {
  const outer = member.embeddedMetadata?.parentPropertyNames ?? [];
  const referenced = isBareJoinColumn(member) ? member.referencedColumn : undefined;
  return [...outer, member.propertyName + (referenced ? upperFirst(nameOfMember(referenced)) : "")];
}

/** A join column with no property of its own. TypeORM files it under its relation's. */
export function isBareJoinColumn(
  member: Member,
): member is ColumnMetadata & { relationMetadata: RelationMetadata } {
  return "databaseName" in member && member.relationMetadata?.propertyName === member.propertyName;
}

/** The class whose decorators speak for the member: an embedded class, a subtype, or the entity's own. */
function holderOf(member: Member): unknown {
  if (member.embeddedMetadata) return member.embeddedMetadata.type;
  const entity = classOf(member.entityMetadata.target);
  const declarer = classOf(member.target);
  return entity && declarer?.prototype instanceof entity ? declarer : entity;
}

export function graphqlFieldFor(member: Member): GraphQLField | undefined {
  if (isBareJoinColumn(member)) return undefined;
  return graphqlFieldOf(holderOf(member), member.propertyName);
}

/** In a type-graphql class, leaving out `@Field` is how a column such as a password's hash is kept from clients. */
export function lacksGraphqlField(column: ColumnMetadata): boolean {
  if (isServedRegardless(column)) return false;
  if (isGraphqlClass(holderOf(column)) && !graphqlFieldFor(column)) return true;

  // An embedded object without a `@Field` hides all of its columns.
  const embedded = column.embeddedMetadata?.parentPropertyNames[0];
  if (embedded === undefined) return false;
  const { target, childEntityMetadatas } = column.entityMetadata;
  const classes = [target, ...childEntityMetadatas.map((child) => child.target)];
  return classes.some(isGraphqlClass) && !classes.some((each) => graphqlFieldOf(each, embedded));
}

/** Keys need no `@Field`. */
export function isServedRegardless(column: ColumnMetadata): boolean {
  return column.isPrimary || column.isDiscriminator || !!column.referencedColumn || isBareJoinColumn(column);
}

/** A property, as decorators know it. */
export interface Declaration {
  /** The class of the objects that have it. */
  readonly target: EntityClass;
  /** That class, or the base class that declares it. */
  readonly declarer: EntityClass;
  readonly property: string;
}

/** The properties that lead to a member: those of the embedded objects around it, and last its own. */
export function declarationsOf(member: Member): Declaration[] {
  const around = (member.embeddedMetadata?.embeddedMetadataTree ?? []).map((embedded) => {
    const { parentEmbeddedMetadata, entityMetadata, propertyName } = embedded;
    const holder = parentEmbeddedMetadata?.type ?? entityMetadata.target;
    const declarer = getMetadataArgsStorage().embeddeds.find(
      (args) => args.propertyName === propertyName && areRelated(args.target, holder),
    )?.target;
    return {
      holder: lineage(declarer).some((each) => each === holder) ? declarer : holder,
      declarer,
      propertyName,
    };
  });
  const own = { holder: holderOf(member), declarer: member.target, propertyName: member.propertyName };
  return [...around, own].flatMap(({ holder, declarer, propertyName }) => {
    const target = classOf(holder);
    return target ? { target, declarer: classOf(declarer) ?? target, property: propertyName } : [];
  });
}

function areRelated(a: unknown, b: unknown): boolean {
  return lineage(a).some((each) => each === b) || lineage(b).some((each) => each === a);
}

/** One entry for each column of the table; TypeORM lists a shared join column once for each relation. */
export function storedColumns(metadata: EntityMetadata): ColumnMetadata[] {
  const stored = metadata.columns.filter(({ isVirtualProperty }) => !isVirtualProperty);
  return stored.filter((column) => {
    const twins = stored.filter(({ databaseName }) => databaseName === column.databaseName);
    return column === (twins.find((twin) => !isBareJoinColumn(twin)) ?? twins[0]);
  });
}

/** Whether the class `subtype` has the member, by its own declaration or a base's. */
export function hasMember(subtype: EntityMetadata, member: Member): boolean {
  const own = isBareJoinColumn(member) ? member.relationMetadata : member;
  const [property] = [...(own.embeddedMetadata?.parentPropertyNames ?? []), own.propertyName];
  // TypeORM also gives a subtype the members of its own subtypes.
  const target = classOf(subtype.target);
  if (target && !own.embeddedMetadata && classOf(own.target)?.prototype instanceof target) return false;
  const members = [
    ...subtype.ownColumns.filter((column) => !isBareJoinColumn(column)),
    ...subtype.ownRelations,
    ...subtype.embeddeds,
  ];
  return members.some(({ propertyName }) => propertyName === property);
}
