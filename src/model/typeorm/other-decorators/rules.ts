import type { EntityMetadata } from "typeorm";
import type { EntityRules, FieldRules } from "../../../api/rules";
import type { DecoratorOptions } from "../../../api/sources";
import { whyNotServed } from "../inverses";
import {
  declarationsOf,
  isServedRegardless,
  type Member,
  nameOfMember,
  nameOfPath,
  storedColumns,
} from "../members";
import { classOf, type ColumnMetadata, type RelationMetadata } from "../metadata";
import { isExcluded } from "./class-transformer";
import { isUnderHideField, lacksNestField, nestFieldOf, nestTypeName } from "./nest";

/** What NestJS's and class-transformer's decorators amount to, as far as `options` honour them. */
export function rulesOfOtherDecorators(metadata: EntityMetadata, options: DecoratorOptions): EntityRules {
  const target = classOf(metadata.target);
  const name = options.nestFields && target ? nestTypeName(target) : undefined;
  const relations = metadata.relations.filter((relation) => !whyNotServed(relation));
  return {
    name: name === metadata.name ? undefined : name,
    fields: Object.fromEntries(
      storedColumns(metadata).map((column) => [nameOfMember(column), fieldRules(column, options)]),
    ),
    relations: Object.fromEntries(
      relations.map((relation) => [nameOfMember(relation), relationRules(relation, options)]),
    ),
  };
}

function fieldRules(column: ColumnMetadata, options: DecoratorOptions): FieldRules {
  const name = options.nestFields ? nestName(column) : undefined;
  if (!canBeHidden(column)) return { name };
  const declarations = declarationsOf(column);
  const excluded = (direction: "in" | "out"): boolean =>
    options.exclude === true && declarations.some((each) => isExcluded(each, direction));
  const lacksField = !isServedRegardless(column) && declarations.some(lacksNestField);
  if (declarations.some(isUnderHideField) || (options.nestFields && lacksField)) {
    return { name, hidden: true };
  }
  if (excluded("out")) {
    const isWritten = !excluded("in") && !column.isPrimary && column.isSelect;
    return isWritten ? { name, writeOnly: true } : { name, hidden: true };
  }
  return { name, readOnly: excluded("in") || undefined };
}

function relationRules(
  relation: RelationMetadata,
  options: DecoratorOptions,
): Pick<FieldRules, "name" | "hidden"> {
  const hidden = declarationsOf(relation).some(
    (each) => isUnderHideField(each) || (options.exclude && isExcluded(each, "out")),
  );
  return { name: options.nestFields ? nestName(relation) : undefined, hidden: hidden || undefined };
}

/** The name that NestJS's `@Field` gives, if that is not the property's. */
export function nestName(member: Member): string | undefined {
  if ("databaseName" in member && member.isVirtual) return undefined;
  const declaration = declarationsOf(member).at(-1);
  const name = declaration && nestFieldOf(declaration)?.schemaName;
  if (name === undefined || name === member.propertyName) return undefined;
  return nameOfPath([...(member.embeddedMetadata?.parentPropertyNames ?? []), name]);
}

/** Clients need a row's subtype, and one key to name it by. */
function canBeHidden({ isDiscriminator, isPrimary, entityMetadata }: ColumnMetadata): boolean {
  const { uniques, indices } = entityMetadata;
  const hasOtherKey = uniques.length > 0 || indices.some(({ isUnique, where }) => isUnique && !where);
  return !isDiscriminator && (!isPrimary || hasOtherKey);
}
