import type { GraphQLResolveInfo } from "graphql";
import type { Edge } from "../../loading/reader";
import { isGuarded } from "../../model/field-access";
import { proxyTypes } from "../../model/generated-names";
import type { CollectionRelation, Column, Proxy } from "../../model/model";
import { Wanted } from "../../sql/reads/projection";
import { mayLink, mayReplace } from "../capabilities";
import type { ExecutionContext } from "../context/execution-context";
import {
  field,
  type FieldDefinition,
  inputType,
  objectType,
  type TypeDefinition,
  type ValueDefinition,
} from "../definitions";
import { outputType, storedType, valueOf, valueType, visibleValue } from "./columns";
import { isAlwaysThere } from "./relations";

type ProxyOf<Kind> = Extract<Proxy, { kind: Kind }>;

export function proxyField(proxy: Proxy): FieldDefinition {
  const definition = fieldByKind(proxy);
  return { ...definition, description: proxy.description ?? definition.description };
}

function fieldByKind(proxy: Proxy): FieldDefinition {
  switch (proxy.kind) {
    case "list":
      return listField(proxy);
    case "map":
      return mapField(proxy);
    case "field":
      return valueField(proxy);
  }
}

function listField({ name, relation, column }: ProxyOf<"list">): FieldDefinition {
  const wanted = new Wanted([column]);
  return field(
    name,
    `[${valueType(column)}!]!`,
    `The \`${column.name}\` of each item of \`${relation.name}\`.`,
    async (object: object, _args, execution, info: GraphQLResolveInfo) => {
      const members = await membersOf(relation, column, wanted, object, execution);
      // It has no pages, so its values count toward the limit as the rows that they come from.
      execution.countObjects(members.length, info);
      return (
        execution.abandoned ??
        members.map(({ node }) => valueOf(node, column)).filter((value) => value !== null)
      );
    },
  );
}

function mapField({ name, stem, relation, key, column }: ProxyOf<"map">): FieldDefinition {
  const wanted = new Wanted([key, column]);
  return field(
    name,
    `[${proxyTypes(stem).entry}!]!`,
    `\`${relation.name}\` as keys and values.`,
    async (object: object, _args, execution) => {
      const members = await membersOf(relation, key, wanted, object, execution);
      const values = await Promise.all(
        members.map(({ node, link = node }) => visibleValue(link, column, execution)),
      );
      return members.map(({ node }, n) => ({ key: valueOf(node, key), value: values[n] }));
    },
  );
}

function valueField({ name, relation, column }: ProxyOf<"field">): FieldDefinition {
  const wanted = new Wanted([column]);
  return field(
    name,
    isAlwaysThere(relation) ? outputType(column) : valueType(column),
    `The \`${column.name}\` of \`${relation.name}\`.`,
    async (object: object, _args, execution) => {
      const row = execution.rowOf(relation.owner, object);
      const related = await execution.readerOf(row).related(row, relation, wanted);
      return related && visibleValue(related, column, execution);
    },
  );
}

/** A member exists for a proxy only if the caller can read the column that it goes by. */
async function membersOf(
  relation: CollectionRelation,
  name: Column,
  wanted: Wanted,
  object: object,
  execution: ExecutionContext,
): Promise<readonly Edge[]> {
  const owner = execution.rowOf(relation.owner, object);
  const reader = execution.readerOf(owner);
  const members = await reader.members(owner, relation, wanted);
  if (!isGuarded(name)) return members;
  const readable = await Promise.all(members.map(async ({ node }) => reader.canRead(node, name)));
  return members.filter((_, n) => readable[n]);
}

/** The proxy's field in its owner's Create and Update inputs, if it can be written. */
export function proxyInput(proxy: Proxy): ValueDefinition | undefined {
  const { name, relation, column } = proxy;
  if (proxy.kind === "field") {
    const description = `Links the \`${relation.name}\` of this \`${column.name}\`, found or created. Null unlinks.`;
    return proxy.writable && mayLink(relation) ? field(name, valueType(column), description) : undefined;
  }
  const isLinkValue = proxy.kind === "map" && relation.kind === "junction";
  if (!mayReplace(relation) || (isLinkValue && column.readOnly)) return undefined;
  const replaces = `Replaces \`${relation.name}\` with`;
  return proxy.kind === "list"
    ? field(
        name,
        `[${valueType(column)}!]`,
        `${replaces} the items of these \`${column.name}\` values, found or created.`,
      )
    : field(name, `[${proxyTypes(proxy.stem).entryInput}!]`, `${replaces} these entries.`);
}

export function defineProxyTypes(proxy: Proxy): TypeDefinition[] {
  if (proxy.kind !== "map") return [];
  const { name, stem, key: keyBy, column, relation } = proxy;
  const names = proxyTypes(stem);
  const subject = `\`${relation.owner.name}.${name}\``;
  const key = `The item's \`${keyBy.name}\`.`;
  const value = `The ${relation.kind === "junction" ? "link" : "item"}'s \`${column.name}\`.`;
  return [
    objectType(names.entry, `One entry of ${subject}.`, [
      field("key", storedType(keyBy), key),
      field("value", outputType(column), value),
    ]),
    inputType(names.entryInput, `One entry to put in ${subject}.`, [
      field("key", `${valueType(keyBy)}!`, key),
      field("value", storedType(column), value),
    ]),
  ];
}
