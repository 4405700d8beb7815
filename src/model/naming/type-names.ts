import { amend, type Draft } from "../build/draft";
import type { ColumnType, EnumType } from "../column-facts";
import {
  type FeedNames,
  RELAY_NAMES,
  RESERVED_PAYLOAD_FIELDS,
  RESERVED_QUERIES,
  valueTypes,
} from "../generated-names";
import { sortedBy } from "../lists";
import type { Entity } from "../model";
import { TAKEN_BY_RELAY } from "../relay";
import { grantNames, type NameRequest } from "./name-requests";
import { Namespace, typesOfEntity } from "./namespace";
import { nameStems } from "./stems";
import { camelCase, pascalCase, pluralOf, wordsOf } from "./words";
import { grantYieldingNames, type YieldingOptions } from "./yielding-names";

export interface NamingOptions extends YieldingOptions {
  readonly relay?: boolean;
}

/** Entities first, since users write their names; then enums; then the types that hang on fields. */
export function nameTypes(draft: Draft, options: NamingOptions): FeedNames {
  const { relay = false } = options;
  const namespace = Namespace.forTypes();
  if (relay) namespace.withhold(RELAY_NAMES.interface, TAKEN_BY_RELAY);
  const entities = sortedBy(draft.entities, ({ originalName }) => [originalName.length, originalName]);
  const visible = entities.filter(({ hidden }) => !hidden);
  const requests = entities.flatMap((entity) => entityRequests(draft, entity));
  grantNames(draft, namespace, requests);
  grantNames(draft, namespace, enumsOf(entities).map(enumRequest));
  nameStems(draft, namespace, visible);

  const queries = nameRootFields(draft, entities, relay);
  for (const entity of entities) {
    for (const relation of entity.relations) amend(relation, { label: `${entity.name}.${relation.name}` });
    nameDiscriminatorValues(entity);
  }
  return grantYieldingNames(draft, { type: namespace, query: queries }, options);
}

function entityRequests(draft: Draft, entity: Entity): NameRequest[] {
  const ruled = draft.entityRules.get(entity)?.name;
  const record = (name: string): string => `${pascalCase(wordsOf(name))}Record`;
  return [
    {
      subject: entity.originalName,
      name: ruled ?? entity.originalName,
      fallback: ruled === undefined ? record(entity.originalName) : undefined,
      unseen: entity.hidden,
      companions: entity.hidden ? undefined : typesOfEntity,
      accept: (name) => amend(entity, { name }),
    },
    ...(entity.inheritance?.subtypes ?? []).map((subtype) => ({
      subject: subtype.name,
      name: subtype.name,
      fallback: record(subtype.name),
      accept: (name: string) => amend(subtype, { name }),
    })),
  ];
}

function enumsOf(entities: readonly Entity[]): EnumType[] {
  const columns = entities.flatMap((entity) => entity.columns);
  return [...new Set(columns.flatMap(({ type }) => enumIn(type) ?? []))];
}

function enumIn(type: ColumnType): EnumType | undefined {
  if (type.kind === "List") return enumIn(type.element);
  return type.kind === "Enum" ? type.enum : undefined;
}

function enumRequest(type: EnumType): NameRequest {
  return {
    subject: `the enum ${type.name}`,
    name: type.name,
    fallback: `${pascalCase(wordsOf(type.name))}Enum`,
    companions: (name) => Object.values(valueTypes(name)),
    accept: (name) => amend(type, { name }),
  };
}

function nameRootFields(draft: Draft, entities: readonly Entity[], relay: boolean): Namespace {
  const requests = (role: "plural" | "singular"): NameRequest[] =>
    entities.map((entity) => {
      const words = wordsOf(entity.name);
      const name = camelCase(role === "plural" ? pluralOf(words) : words);
      return {
        subject: `the ${role} query of ${entity.name}`,
        name,
        fallback: role === "plural" ? `${name}List` : `${name}Record`,
        unseen: entity.hidden || (role === "singular" && entity.primaryKey.length === 0),
        accept: (given) => amend(entity, { [role]: given }),
      };
    });
  const namespace = new Namespace([...RESERVED_QUERIES, ...RESERVED_PAYLOAD_FIELDS]);
  if (relay) {
    for (const name of [RELAY_NAMES.query, RELAY_NAMES.deletedIds]) namespace.withhold(name, TAKEN_BY_RELAY);
  }
  grantNames(draft, namespace, [...requests("plural"), ...requests("singular")]);
  return namespace;
}

function nameDiscriminatorValues({ inheritance }: Entity): void {
  const type = inheritance?.discriminator.type;
  if (inheritance && type?.kind === "Enum") {
    amend(type.enum, { values: inheritance.subtypes.map(({ name, label }) => ({ name, label })) });
  }
}
