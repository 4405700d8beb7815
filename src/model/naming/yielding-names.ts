import { amend, type Draft } from "../build/draft";
import {
  ENTITY_EXTRAS,
  entityMutations,
  FEED_NAMES,
  type FeedNames,
  relationMutations,
  SHARED_EXTRAS,
  trashNames,
  type UserNames,
  type YieldingName,
} from "../generated-names";
import { sortedBy } from "../lists";
import type { Entity } from "../model";
import { enumValues } from "./enum-values";
import { noteName } from "./name-requests";
import { Namespace } from "./namespace";
import { upperFirst } from "./words";

// Programs rely on the names that their tables and resolvers have, so a feature's names must not displace
// them. With a table `invoice_aggregate`, the aggregate of `Invoice` becomes `InvoiceAggregate2`.

export interface YieldingOptions {
  readonly leanSchema?: boolean;
  readonly userNames?: UserNames;
}

type Namespaces = Readonly<Record<YieldingName["kind"], Namespace>>;

/** Comes after all other names, which `types` and `queries` hold. */
export function grantYieldingNames(
  draft: Draft,
  { type, query }: Pick<Namespaces, "type" | "query">,
  { leanSchema, userNames }: YieldingOptions,
): FeedNames {
  const visible = draft.entities.filter(({ hidden }) => !hidden);
  const entities = sortedBy(visible, ({ name }) => [name]);
  const namespaces = { type, query, mutation: mutationsOf(entities) };
  for (const kind of ["type", "query", "mutation"] as const) {
    for (const name of userNames?.[kind] ?? []) namespaces[kind].withhold(name, "taken by a resolver");
  }
  const grant = ({ kind, wanted }: YieldingName): string => {
    const subject = `the generated ${kind} ${wanted}`;
    const obstacle = namespaces[kind].obstacle(wanted);
    const name = namespaces[kind].take(subject, [wanted]);
    noteName(draft, subject, name, obstacle);
    return name;
  };

  if (!leanSchema) {
    const shared = mapValues(SHARED_EXTRAS, grant);
    for (const entity of entities) {
      const plural = upperFirst(entity.plural);
      const own = mapValues(ENTITY_EXTRAS, (nameFor) => grant(nameFor(entity.name, plural)));
      amend(entity, { extras: { ...shared, ...own } });
      noteFieldValues(draft, entity, own.field);
    }
  }
  for (const entity of entities) nameTrash(draft, entity, grant);
  for (const entity of entities) {
    const taken = [entity.singular, entity.plural].filter((name) => userNames?.query.includes(name));
    amend(entity, { liveNames: new Map(taken.map((wanted) => [wanted, grant({ kind: "query", wanted })])) });
  }
  return mapValues(FEED_NAMES, grant);
}

/** A field may be called `true`, but the enum value that stands for it may not. */
function noteFieldValues(draft: Draft, { columns }: Entity, enumName: string): void {
  for (const { name, label } of enumValues(columns.filter(({ hidden }) => !hidden).map(({ name }) => name))) {
    if (name !== label) noteName(draft, `${enumName}.${label}`, name, "GraphQL reserves that word");
  }
}

/** A rule asks for these, so a lean schema has them too. */
function nameTrash(draft: Draft, entity: Entity, grant: (name: YieldingName) => string): void {
  const rule = draft.entityRules.get(entity)?.softDelete;
  if (typeof rule !== "object") return;
  const names = trashNames(entity.name, upperFirst(entity.plural));
  amend(entity, {
    trash: {
      list: rule.list ? grant(names.list) : undefined,
      purge: rule.purge ? grant(names.purge) : undefined,
    },
  });
}

function mutationsOf(entities: readonly Entity[]): Namespace {
  const namespace = new Namespace([]);
  for (const entity of entities) {
    const names = [
      entityMutations(entity.name),
      ...entity.relations.map(({ stem }) => relationMutations(stem)),
    ];
    for (const name of names.flatMap((each) => Object.values(each))) {
      namespace.withhold(name, `generated for ${entity.name}`);
    }
  }
  return namespace;
}

function mapValues<Table extends object>(
  table: Table,
  nameOf: (value: Table[keyof Table]) => string,
): Record<keyof Table, string> {
  const roles = Object.keys(table) as (keyof Table)[];
  return Object.fromEntries(roles.map((role) => [role, nameOf(table[role])])) as Record<keyof Table, string>;
}
