import type { ProxyRule } from "../../api/rules";
import { ConfigurationError } from "../../errors/errors";
import type { Draft } from "../build/draft";
import { includesAll } from "../lists";
import { isFixedByDefault, isToOne } from "../lookups";
import type { Column, Entity, JunctionRelation, Proxy, Relation } from "../model";
import { refuseWriteOnly } from "./field-rules";
import { columnFor, pathOf, relationFor } from "./references";

/** The relation decides the proxy's kind. */
export function proxyOf(draft: Draft, entity: Entity, name: string, stated: ProxyRule): Proxy {
  const rule = `The proxy ${entity.originalName}.${name}`;
  const relation = relationFor(draft, rule, stated.relation, entity);
  const fieldOf = (holder: Entity, field: string): Column => {
    const column = columnFor(draft, rule, field, holder);
    refuseWriteOnly(rule, column);
    return column;
  };
  const proxy = { name, stem: "", description: stated.description };
  if (stated.writable !== undefined && !isToOne(relation)) {
    throw new ConfigurationError(
      `${rule} has "writable", but ${pathOf(relation)} is a collection, whose proxy is as writable as it is. Leave it out.`,
    );
  }

  if (stated.key !== undefined) {
    const across = acrossJunction(rule, relation);
    const [key, column] = [
      fieldOf(across.target, stated.key),
      fieldOf(across.foreignKey.child, stated.field),
    ];
    requireUnique(rule, across, key);
    if (!column.entity.junction?.linkColumns.includes(column)) {
      throw new ConfigurationError(
        `${rule} cannot use ${pathOf(column)}, because that field is no value of the link.`,
      );
    }
    return { ...proxy, kind: "map", relation: across, key, column };
  }
  const column = fieldOf(relation.target, stated.field);
  if (isToOne(relation)) {
    if (stated.writable) requireUnique(rule, relation, column);
    return { ...proxy, kind: "field", relation, column, writable: stated.writable === true };
  }
  if (relation.kind === "children" && relation.keyBy && relation.keyBy !== column) {
    refuseWriteOnly(rule, relation.keyBy);
    return { ...proxy, kind: "map", relation, key: relation.keyBy, column };
  }
  requireUnique(rule, relation, column);
  return { ...proxy, kind: "list", relation, column };
}

function acrossJunction(rule: string, relation: Relation): JunctionRelation {
  if (relation.kind === "junction" && !relation.single) return relation;
  throw new ConfigurationError(
    `${rule} has "key", but ${pathOf(relation)} is no many-to-many. For a map of a one-to-many, give it a keyBy rule.`,
  );
}

function requireUnique(rule: string, relation: Relation, column: Column): void {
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
}
