import type { EntityMetadata } from "typeorm";
import { rulesStatedOn } from "../../api/decorators";
import type { EntityRules, FieldRules } from "../../api/rules";
import { ConfigurationError } from "../../errors/errors";
import { mergeRules } from "../rules/merge-rules";
import { parseEntityRules } from "../rules/parse-rules";
import type { Declarations } from "./declarations";
import { graphqlTypeOf } from "./graphql-metadata";
import { whyNotServed } from "./inverses";
import {
  graphqlFieldFor,
  lacksGraphqlField,
  type Member,
  nameOfMember,
  nameOfPath,
  storedColumns,
} from "./members";
import { type ColumnMetadata, isSubtype, lineage } from "./metadata";
import { ownsItems } from "./orphaned-row-action";
import { rulesOfOtherDecorators } from "./other-decorators/rules";
import { checkRivalGuards } from "./subtype-guards";
import { whyTreeIsReadOnly } from "./trees";

/** What a class says about itself, as rules: other libraries' options, and over them our decorators. */
export function classRules(declarations: Declarations, metadata: EntityMetadata): EntityRules {
  return mergeRules([
    impliedRules(declarations, metadata),
    rulesOfOtherDecorators(metadata, declarations.options.decorators ?? {}),
    ...statedRules(declarations, metadata),
  ]);
}

function impliedRules(declarations: Declarations, metadata: EntityMetadata): EntityRules {
  const { notes } = declarations;
  const name = graphqlTypeOf(metadata.target)?.name;
  return {
    name: name === metadata.name ? undefined : name,
    softDelete: metadata.deleteDateColumn && nameOfMember(metadata.deleteDateColumn),
    readOnly: whyTreeIsReadOnly(declarations, metadata) ? true : undefined,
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
  return { name: graphqlName(column), hidden: !column.isSelect || lacksGraphqlField(column) || undefined };
}

function graphqlName(member: Member): string | undefined {
  const name = graphqlFieldFor(member)?.schemaName;
  if (name === undefined || name === member.propertyName) return undefined;
  const outer = member.embeddedMetadata?.parentPropertyNames ?? [];
  return nameOfPath([...outer, name]);
}

function statedRules({ notes }: Declarations, metadata: EntityMetadata): EntityRules[] {
  const subtypes = metadata.childEntityMetadatas.filter(isSubtype);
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
  notes.push(...checkRivalGuards(metadata.name, own, ofSubtypes));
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
