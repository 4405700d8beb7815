import type { EntityMetadata } from "typeorm";
import { rulesStatedOn } from "../../api/decorators";
import type { EntityRules, FieldRules } from "../../api/rules";
import { ConfigurationError } from "../../errors/errors";
import type { Note } from "../model";
import { mergeRules } from "../rules/merge-rules";
import { parseEntityRules } from "../rules/parse-rules";
import { graphqlFieldOf, graphqlTypeOf } from "./graphql-metadata";
import { inverseOf, whyNotServed } from "./inverses";
import {
  graphqlFieldFor,
  hasNoProperty,
  holderOf,
  type Member,
  nameOfMember,
  nameOfPath,
  storedColumns,
} from "./members";
import { type ColumnMetadata, lineage, type RelationMetadata, rootOf } from "./metadata";

/** What a class says about itself, as rules: TypeORM's and type-graphql's options, and over them our decorators. */
export function classRules(metadata: EntityMetadata, notes: Note[]): EntityRules {
  return mergeRules([impliedRules(metadata, notes), ...statedRules(metadata)]);
}

function impliedRules(metadata: EntityMetadata, notes: Note[]): EntityRules {
  const name = graphqlTypeOf(metadata.target)?.name;
  return {
    name: name === metadata.name ? undefined : name,
    softDelete: metadata.deleteDateColumn && nameOfMember(metadata.deleteDateColumn),
    // TypeORM keeps a tree's closure table, paths or bounds itself. Any other writer would break them.
    readOnly: metadata.treeType && metadata.treeType !== "adjacency-list" ? true : undefined,
    fields: Object.fromEntries(
      storedColumns(metadata).map((column) => [nameOfMember(column), impliedFieldRules(column)]),
    ),
    relations: Object.fromEntries(
      metadata.relations
        .filter((relation) => !whyNotServed(relation))
        .map((relation) => [
          nameOfMember(relation),
          { name: graphqlName(relation), orphans: ownsItems(relation, notes) ? "delete" : undefined },
        ]),
    ),
  };
}

function impliedFieldRules(column: ColumnMetadata): FieldRules {
  return { name: graphqlName(column), hidden: !column.isSelect || lacksGraphqlField(column) };
}

function graphqlName(member: Member): string | undefined {
  const name = graphqlFieldFor(member)?.schemaName;
  if (name === undefined || name === member.propertyName) return undefined;
  const outer = member.embeddedMetadata?.parentPropertyNames ?? [];
  return nameOfPath([...outer, name]);
}

/** In a type-graphql class, leaving out `@Field` is how a column such as a password's hash is kept from clients. */
export function lacksGraphqlField(column: ColumnMetadata): boolean {
  if (column.isPrimary || column.isDiscriminator || column.referencedColumn || hasNoProperty(column))
    return false;
  const holder = holderOf(column);
  const isTyped = (target: unknown): boolean => lineage(target).some(graphqlTypeOf);
  if (isTyped(holder) && !graphqlFieldFor(column)) return true;
  const embedded = column.embeddedMetadata?.parentPropertyNames[0];
  const { target, childEntityMetadatas } = column.entityMetadata;
  const classes = [target, ...childEntityMetadatas.map((child) => child.target)];
  return (
    embedded !== undefined && classes.some(isTyped) && !classes.some((each) => graphqlFieldOf(each, embedded))
  );
}

/** TypeORM reads `orphanedRowAction` on the many-to-one end, but users write it on either. */
function ownsItems(relation: RelationMetadata, notes: Note[]): boolean {
  const subject = `${relation.entityMetadata.name}.${relation.propertyPath}`;
  if (relation.isManyToMany || relation.isWithJoinColumn) {
    if (deletesOrphans(relation) && (relation.isManyToMany || !speaksForInverse(relation))) {
      const reason =
        'its orphanedRowAction is ignored, because it is unclear which row should go; use orphans: "delete"';
      notes.push({ kind: "limited", subject, reason });
    }
    return false;
  }
  const inverse = relation.inverseRelation;
  const actions = [relation, ...(inverse && speaksForInverse(inverse) ? [inverse] : [])].filter(
    deletesOrphans,
  );
  const items = rootOf(relation.inverseEntityMetadata);
  if (
    actions.some(({ orphanedRowAction }) => orphanedRowAction === "soft-delete") &&
    !items.deleteDateColumn
  ) {
    throw new ConfigurationError(
      `${subject} is to soft-delete its orphans, but ${items.name} has no @DeleteDateColumn. Add one.`,
    );
  }
  return actions.length > 0;
}

function deletesOrphans({ orphanedRowAction }: RelationMetadata): boolean {
  return orphanedRowAction === "delete" || orphanedRowAction === "soft-delete";
}

/** A one-to-one end that holds the key and cascades reads as the owner of the far row, not as its child. */
function speaksForInverse(relation: RelationMetadata): boolean {
  const cascades = relation.isCascadeInsert || relation.isCascadeUpdate || relation.isCascadeRemove;
  return inverseOf(relation) !== undefined && (relation.isManyToOne || !cascades);
}

function statedRules(metadata: EntityMetadata): EntityRules[] {
  const subtypes = metadata.childEntityMetadatas.filter(({ tableType }) => tableType === "entity-child");
  const own = lineage(metadata.target);
  const ofSubtypes = [...new Set(subtypes.flatMap(({ target }) => lineage(target)))].filter(
    (each) => !own.includes(each),
  );
  const misplaced = ofSubtypes.find((target) =>
    rulesStatedOn(target).some(({ level }) => level === "entity"),
  );
  if (misplaced) {
    throw new ConfigurationError(
      `@EntityRule is on the subtype ${misplaced.name}. State those rules on ${metadata.name}.`,
    );
  }
  const holders = [
    ...[...own, ...ofSubtypes].map((target) => ({ target, outer: [] })),
    ...metadata.allEmbeddeds.flatMap(({ type, parentPropertyNames }) =>
      lineage(type).map((target) => ({ target, outer: parentPropertyNames })),
    ),
  ];
  return holders.flatMap(({ target, outer }) =>
    rulesStatedOn(target).map(({ level, property = "", rules }) => {
      const name = nameOfPath([...outer, property]);
      return parseEntityRules(level === "entity" ? rules : { [`${level}s`]: { [name]: rules } }, target.name);
    }),
  );
}
