import { ConfigurationError } from "../../errors/errors";
import { amend, type Draft } from "../build/draft";
import type { EnumType } from "../column";
import {
  proxyTypes,
  relationTypes,
  RESERVED_PAYLOAD_FIELDS,
  RESERVED_QUERIES,
  valueTypes,
} from "../generated-names";
import { sortedBy } from "../lists";
import { isToOne } from "../lookups";
import type { Entity } from "../model";
import { noteName, typesOfEntity } from "./original-names";
import { Scope } from "./scope";
import { camelCase, pascalCase, pluralOf, upperFirst, wordsOf } from "./words";

/** Something that needs a name in the schema. */
interface Claim {
  readonly subject: string;
  readonly name: string;
  /** A name that a rule asks for is given or refused; any other gives way to `fallback`. */
  readonly fallback: string | undefined;
  /** Clients never see it, so it comes last, and quietly. */
  readonly unseen?: boolean;
  readonly companions?: (name: string) => readonly string[];
  readonly take: (name: string) => void;
}

export function nameFields(draft: Draft, entity: Entity): void {
  const rules = draft.entityRules.get(entity);
  const field = (original: string, ruled: string | undefined, suffix: string): Omit<Claim, "take"> => ({
    subject: `${entity.originalName}.${original}`,
    name: ruled ?? original,
    fallback: ruled === undefined ? camelCase([...wordsOf(original), suffix]) : undefined,
  });
  settle(draft, Scope.forFields(), [
    ...entity.columns.map((column) => ({
      ...field(column.originalName, rules?.fields?.[column.originalName]?.name, "column"),
      take: (name: string) => amend(column, { name }),
    })),
    ...entity.relations.map((relation) => ({
      ...field(relation.property, draft.relationRules.get(relation)?.name, "relation"),
      unseen: relation.hidden,
      take: (name: string) => amend(relation, { name }),
    })),
    ...[...entity.proxies, ...entity.views].map((derived) => ({
      ...field(derived.name, derived.name, ""),
      take: (name: string) => amend(derived, { name }),
    })),
  ]);
}

/** Entities first, since users write their names; then enums; then the types that hang on fields. */
export function nameTypes(draft: Draft): void {
  const scope = Scope.forTypes();
  const entities = sortedBy(draft.entities, ({ originalName }) => [originalName.length, originalName]);
  settle(
    draft,
    scope,
    entities.flatMap((entity) => entityClaims(draft, entity)),
  );

  const visible = entities.filter(({ hidden }) => !hidden);
  settle(draft, scope, enumsOf(entities).map(enumClaim));
  const stems = visible.flatMap(stemClaims);
  for (const claim of sortedBy(stems, ({ unseen }) => [unseen === true])) settleStem(draft, scope, claim);

  nameRootFields(draft, entities);
  for (const entity of entities) {
    for (const relation of entity.relations) amend(relation, { label: `${entity.name}.${relation.name}` });
    nameDiscriminatorValues(entity);
  }
}

function settle(draft: Draft, scope: Scope, claims: readonly Claim[]): void {
  for (const claim of sortedBy(claims, ({ unseen, fallback }) => [unseen === true, fallback === undefined])) {
    const { subject, name, fallback, companions } = claim;
    const obstacle = scope.obstacle(name, companions);
    if (obstacle && fallback === undefined) {
      throw new ConfigurationError(
        `${subject} cannot be named "${name}", because ${obstacle}. Choose another name.`,
      );
    }
    const given = scope.claim(subject, [name, fallback ?? name], companions);
    claim.take(given);
    if (!claim.unseen) noteName(draft, subject, given, obstacle);
  }
}

function entityClaims(draft: Draft, entity: Entity): Claim[] {
  const ruled = draft.entityRules.get(entity)?.name;
  const record = (name: string): string => `${pascalCase(wordsOf(name))}Record`;
  return [
    {
      subject: entity.originalName,
      name: ruled ?? entity.originalName,
      fallback: ruled === undefined ? record(entity.originalName) : undefined,
      unseen: entity.hidden,
      companions: entity.hidden ? undefined : typesOfEntity,
      take: (name) => amend(entity, { name }),
    },
    ...(entity.inheritance?.subtypes ?? []).map((subtype) => ({
      subject: subtype.name,
      name: subtype.name,
      fallback: record(subtype.name),
      take: (name: string) => amend(subtype, { name }),
    })),
  ];
}

function enumsOf(entities: readonly Entity[]): EnumType[] {
  const types = entities
    .flatMap(({ columns }) => columns)
    .map(({ type }) => (type.kind === "List" ? type.element : type));
  return [...new Set(types.flatMap((type) => (type.kind === "Enum" ? [type.enum] : [])))];
}

function enumClaim(type: EnumType): Claim {
  return {
    subject: `the enum ${type.name}`,
    name: type.name,
    fallback: `${pascalCase(wordsOf(type.name))}Enum`,
    companions: (name) => Object.values(valueTypes(name)),
    take: (name) => amend(type, { name }),
  };
}

function stemClaims(entity: Entity): Claim[] {
  const all = (stem: string): string[] => Object.values(relationTypes(stem));
  const claim = (
    field: { readonly name: string; readonly stem: string },
    companions: Claim["companions"],
    unseen = false,
  ): Claim => {
    const name = entity.name + upperFirst(field.name);
    const take = (stem: string): void => amend(field, { stem });
    return {
      subject: `${entity.name}.${field.name}`,
      name,
      fallback: `${name}Relation`,
      unseen,
      companions,
      take,
    };
  };
  return [
    ...entity.relations.map((relation) =>
      claim(relation, isToOne(relation) ? (stem) => [relationTypes(stem).item] : all, relation.hidden),
    ),
    ...entity.views.map((view) => claim(view, all)),
    ...entity.proxies.map((proxy) => claim(proxy, (stem) => Object.values(proxyTypes(stem)))),
  ];
}

/** A stem is not a type itself, so it may equal one: only what is derived from it must be free. */
function settleStem(draft: Draft, scope: Scope, claim: Claim): void {
  const { subject, name, fallback, companions = () => [] } = claim;
  const obstacleTo = (stem: string): string | undefined =>
    companions(stem)
      .map((each) => scope.obstacle(each))
      .find(Boolean);
  const obstacle = obstacleTo(name);
  let stem = name;
  for (let n = 1; obstacleTo(stem); n++) stem = `${fallback}${n === 1 ? "" : n}`;
  for (const each of companions(stem)) scope.withhold(each, `generated for ${subject}`);
  claim.take(stem);
  if (!claim.unseen) noteName(draft, `the prefix of the types for ${subject}`, stem, obstacle);
}

function nameRootFields(draft: Draft, entities: readonly Entity[]): void {
  const claims = (role: "plural" | "singular"): Claim[] =>
    entities.map((entity) => {
      const words = wordsOf(entity.name);
      const name = camelCase(role === "plural" ? pluralOf(words) : words);
      return {
        subject: `the ${role} query of ${entity.name}`,
        name,
        fallback: role === "plural" ? `${name}List` : `${name}Record`,
        unseen: entity.hidden || (role === "singular" && entity.primaryKey.length === 0),
        take: (given) => amend(entity, { [role]: given }),
      };
    });
  settle(draft, new Scope([...RESERVED_QUERIES, ...RESERVED_PAYLOAD_FIELDS]), [
    ...claims("plural"),
    ...claims("singular"),
  ]);
}

function nameDiscriminatorValues({ inheritance }: Entity): void {
  const type = inheritance?.discriminator.type;
  if (inheritance && type?.kind === "Enum") {
    amend(type.enum, { values: inheritance.subtypes.map(({ name, label }) => ({ name, label })) });
  }
}
