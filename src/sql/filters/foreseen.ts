import type { Verdict } from "../../api/access";
import type { Statement } from "../../database/connection";
import type { Column, Entity, Relation } from "../../model/model";
import { columnOf, Parameters, sqlTypesOf, type Tuples } from "../text";
import { tupleAsRow } from "./admitted";
import { ruleCondition } from "./filter";
import { EVERYTHING } from "./filter-context";
import type { EarlierTables } from "./visibility";

/** What a rule looks at, for judging a row that is not stored yet. */
export interface RuleReach {
  /** Of the row itself. */
  readonly columns: readonly Column[];
  /** Each with whether it starts at the row itself. */
  readonly hops: readonly { readonly relation: Relation; readonly isFirst: boolean }[];
}

export function reachOf(entity: Entity, verdict: Verdict): RuleReach {
  const hops: RuleReach["hops"][number][] = [];
  const earlier: EarlierTables = {
    follow(relation, owner, compile) {
      hops.push({ relation, isFirst: owner === "judged" });
      return compile();
    },
    items: () => undefined,
    parents: () => undefined,
  };
  const condition = ruleCondition(entity, verdict, "judged", new Parameters(), { ...EVERYTHING, earlier });
  return { columns: entity.columns.filter((column) => condition.includes(columnOf("judged", column))), hops };
}

/** Gives the numbers of those rows, of which only `columns` are known, that fail the rule. */
export function selectFailing(
  entity: Entity,
  verdict: Verdict,
  columns: readonly Column[],
  rows: Tuples,
): Statement {
  const parameters = new Parameters();
  const source = parameters.tuples(sqlTypesOf(columns), rows, "k");
  const condition = ruleCondition(entity, verdict, "t", parameters, EVERYTHING);
  return {
    text: `SELECT k.n FROM ${source}, LATERAL (SELECT ${tupleAsRow({ columns }, "k")}) t WHERE (${condition}) IS NOT TRUE`,
    values: parameters.values,
    about: { entity: entity.name, action: "insert", fields: columns.map(({ name }) => name) },
  };
}
