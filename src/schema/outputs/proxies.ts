import type { GraphQLResolveInfo } from "graphql";
import type { Row } from "../../loading/row";
import { proxyTypes } from "../../model/generated-names";
import type { CollectionRelation, Proxy } from "../../model/model";
import type { Attempt } from "../context/execution-context";
import { outputType, valueOf, valueType } from "./columns";
import { mayReplace } from "../capabilities";
import { isAlwaysThere } from "./relations";
import { field, type FieldSpec, inputType, objectType, type TypeSpec, type ValueSpec } from "../definitions";

type ProxyOf<Kind> = Extract<Proxy, { kind: Kind }>;

export function proxyField(proxy: Proxy): FieldSpec {
  const spec =
    proxy.kind === "list" ? listField(proxy) : proxy.kind === "map" ? mapField(proxy) : valueField(proxy);
  return { ...spec, description: proxy.description ?? spec.description };
}

function listField({ name, relation, column }: ProxyOf<"list">): FieldSpec {
  return field(
    name,
    `[${valueType(column)}!]!`,
    `The \`${column.name}\` of each item of \`${relation.name}\`.`,
    async (object: object, _args, attempt, info: GraphQLResolveInfo) => {
      const members = await membersOf(relation, object, attempt);
      // It has no pages, so its values count toward the limit as the rows that they come from.
      attempt.produce(members.length, info);
      return (
        attempt.abandoned ?? members.map((row) => valueOf(row, column)).filter((value) => value !== null)
      );
    },
  );
}

function mapField({ name, stem, relation, column }: ProxyOf<"map">): FieldSpec {
  const { keyBy } = relation;
  return field(
    name,
    `[${proxyTypes(stem).entry}!]!`,
    `\`${relation.name}\` as keys and values.`,
    async (object: object, _args, attempt) =>
      (await membersOf(relation, object, attempt)).map((row) => ({
        key: keyBy && valueOf(row, keyBy),
        value: valueOf(row, column),
      })),
  );
}

function valueField({ name, relation, column }: ProxyOf<"field">): FieldSpec {
  return field(
    name,
    isAlwaysThere(relation) ? outputType(column) : valueType(column),
    `The \`${column.name}\` of \`${relation.name}\`.`,
    async (object: object, _args, attempt) => {
      const row = attempt.rowOf(relation.owner, object);
      const related = await attempt.readerOf(row).related(row, relation);
      return related && valueOf(related, column);
    },
  );
}

function membersOf(relation: CollectionRelation, object: object, attempt: Attempt): Promise<Row[]> {
  const row = attempt.rowOf(relation.owner, object);
  return attempt.readerOf(row).members(row, relation);
}

/** The proxy's field in its owner's Create and Update inputs, if it can be written. */
export function proxyInput(proxy: Proxy): ValueSpec | undefined {
  const { name, relation, column } = proxy;
  if (proxy.kind === "field" || !mayReplace(relation)) return undefined;
  const replaces = `Replaces \`${relation.name}\` with`;
  return proxy.kind === "list"
    ? field(
        name,
        `[${valueType(column)}!]`,
        `${replaces} the items of these \`${column.name}\` values, found or created.`,
      )
    : field(name, `[${proxyTypes(proxy.stem).entryInput}!]`, `${replaces} these entries.`);
}

export function proxySpecs(proxy: Proxy): TypeSpec[] {
  if (proxy.kind !== "map" || !proxy.relation.keyBy) return [];
  const { name, stem, column, relation } = proxy;
  const { keyBy } = proxy.relation;
  const names = proxyTypes(stem);
  const subject = `\`${relation.owner.name}.${name}\``;
  const key = `The item's \`${keyBy.name}\`.`;
  const value = field("value", outputType(column), `The item's \`${column.name}\`.`);
  return [
    objectType(names.entry, `One entry of ${subject}.`, [field("key", outputType(keyBy), key), value]),
    inputType(names.entryInput, `One entry to put in ${subject}.`, [
      field("key", `${valueType(keyBy)}!`, key),
      value,
    ]),
  ];
}
