import type { ProxyRule, ViewRule } from "../../api/rules";
import { ConfigurationError } from "../../errors/errors";
import { amend, type Draft } from "../build/draft";
import { includesAll } from "../lists";
import { isFixedByDefault } from "../lookups";
import type { Entity, Proxy, View } from "../model";
import { refuseWriteOnly } from "./field-rules";
import { asCollection, columnFor, pathOf, relationFor } from "./references";

/** Proxies and views: the fields that are made from a relation. */
export function addDerivedFields(draft: Draft, entity: Entity): void {
  const { proxies = {}, views = {} } = draft.entityRules.get(entity) ?? {};
  amend(entity, {
    proxies: Object.entries(proxies).map(([name, rule]) => proxyOf(draft, entity, name, rule)),
    views: Object.entries(views).map(([name, rule]) => viewOf(draft, entity, name, rule)),
  });
}

function proxyOf(draft: Draft, entity: Entity, name: string, stated: ProxyRule): Proxy {
  const rule = `The proxy ${entity.originalName}.${name}`;
  const relation = relationFor(draft, rule, stated.relation, entity);
  const column = columnFor(draft, rule, stated.field, relation.target);
  refuseWriteOnly(rule, column);
  const proxy = { name, stem: "", description: stated.description, column };

  if (relation.kind === "parent" || (relation.kind === "children" && relation.single)) {
    return { ...proxy, kind: "field", relation };
  }
  if (relation.kind === "children" && relation.keyBy && relation.keyBy !== column) {
    refuseWriteOnly(rule, relation.keyBy);
    return { ...proxy, kind: "map", relation };
  }
  // Defaults complete the key, and so does the owner of a one-to-many.
  const known = [
    column,
    ...relation.target.columns.filter(isFixedByDefault),
    ...(relation.kind === "children" ? relation.foreignKey.linkingColumns : []),
  ];
  const { uniqueKeys, uniqueIndexes } = relation.target;
  const isUnique = [
    ...uniqueKeys.map(({ columns }) => columns),
    ...uniqueIndexes.filter(({ exclusion }) => !exclusion).map(({ keyColumns }) => keyColumns),
  ].some((columns) => columns.includes(column) && includesAll(known, columns));
  if (!isUnique) {
    throw new ConfigurationError(
      `${rule} finds its items by ${pathOf(column)}, but that field is not unique. Add a unique constraint, or choose another field.`,
    );
  }
  return { ...proxy, kind: "list", relation };
}

function viewOf(draft: Draft, entity: Entity, name: string, stated: ViewRule): View {
  const { where, link, description, orderBy = [], single = false } = stated;
  const rule = `The view ${entity.originalName}.${name}`;
  const relation = asCollection(rule, relationFor(draft, rule, stated.relation, entity));
  if (relation.target.hidden) {
    throw new ConfigurationError(
      `${rule} would show ${relation.target.originalName}, which is hidden. Drop one of the two rules.`,
    );
  }
  if (link && relation.kind !== "junction") {
    throw new ConfigurationError(
      `${rule} filters by "link", but ${pathOf(relation)} has no junction. Use "where".`,
    );
  }
  return { name, stem: "", description, relation, where, link, orderBy, single };
}
