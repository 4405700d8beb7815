import type { ViewRule } from "../../api/rules";
import { ConfigurationError } from "../../errors/errors";
import { amend, type Draft } from "../build/draft";
import type { Entity, View } from "../model";
import { proxyOf } from "./proxies";
import { asCollection, pathOf, relationFor } from "./references";

/** Proxies and views: the fields that are made from a relation. */
export function addDerivedFields(draft: Draft, entity: Entity): void {
  const { proxies = {}, views = {} } = draft.entityRules.get(entity) ?? {};
  amend(entity, {
    proxies: Object.entries(proxies).map(([name, rule]) => proxyOf(draft, entity, name, rule)),
    views: Object.entries(views).map(([name, rule]) => viewOf(draft, entity, name, rule)),
  });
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
