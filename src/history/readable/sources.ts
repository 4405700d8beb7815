import type { Statement } from "../../database/connection";
import type { Entity, Model } from "../../model/model";
import { ruleCondition } from "../../sql/filters/filter";
import { EVERYTHING } from "../../sql/filters/filter-context";
import { liveCondition } from "../../sql/filters/soft-delete";
import { columnsOf, Parameters, tableOf } from "../../sql/text";
import type { ChangeLog } from "../storage/change-log";
import { ALL_ROW_ROLES, isPlainJunction, type Role, VALUE_ROLES } from "../storage/subjects";
import type { HistorySight } from "./history-sight";
import { MAX_NAMED_ROWS, type Pin, pinCondition, pinsOf, subjectsOfPins } from "./pins";
import { admitsAllRows, type ReadRule } from "./read-rules";

// A quiet tenant's newest revision may lie behind a million of the others'. So a list of revisions does not walk the log:
// it starts from the rows that the caller can read, and takes the revisions that mention those. This finds the rows.
// It may give too many, since every change is judged before it is shown.

/** Where the changes of one entity that a caller may see are mentioned. */
export interface Source {
  readonly entity: Entity;
  /** The roles in which its rows lead to such changes. */
  readonly roles: readonly Role[];
  /** The subjects of its stored rows. Absent: every row that it has ever had. */
  readonly rows?: readonly string[];
  /** Subjects of former values, which lead to its deleted rows. */
  readonly formerValues: readonly string[];
  readonly pins?: readonly Pin[];
}

/** With `only`, for the changes of that entity's rows and of their links. */
export async function findSources(
  sight: HistorySight,
  model: Model,
  only: Entity | undefined,
): Promise<Source[]> {
  const keyed = model.entities.filter(({ primaryKey }) => primaryKey.length > 0);
  const all = await Promise.all(keyed.map((entity) => sight.rules.of(entity)));
  const readable = new Map(all.filter(({ row }) => row.verdict !== false).map((rule) => [rule.entity, rule]));

  const junctions = [...readable.values()].filter(isFoundByAnEnd);
  const ends = new Set(junctions.map(({ entity }) => endToSearch(entity, readable)));
  const searched = [...readable.values()].filter((rule) => {
    const { entity } = rule;
    if (only) return entity === only;
    return entity.history && (!entity.hidden || entity.junction) && !junctions.includes(rule);
  });
  return Promise.all(
    searched.map((rule) =>
      sourceOf(sight.log, rule, only || ends.has(rule.entity) ? ALL_ROW_ROLES : VALUE_ROLES),
    ),
  );
}

/** Its own rows are not mentioned, or are every tenant's. */
function isFoundByAnEnd(rule: ReadRule): boolean {
  const { junction, foreignKeys } = rule.entity;
  if (isPlainJunction(rule.entity)) return true;
  const hasEnd = junction && (junction.relation.owner.history || junction.relation.target.history);
  return Boolean(hasEnd) && foreignKeys.length === 2 && admitsAllRows(rule);
}

/** A link needs both ends, so one is enough to find it. One that all may read would bring everybody's links. */
function endToSearch({ junction }: Entity, readable: ReadonlyMap<Entity, ReadRule>): Entity | undefined {
  const ends = junction ? [junction.relation.owner, junction.relation.target] : [];
  const rules = ends.flatMap((end) => readable.get(end) ?? []);
  if (rules.length < 2) return undefined;
  const recorded = rules.filter(({ entity }) => entity.history);
  return (recorded.find((rule) => !admitsAllRows(rule)) ?? recorded.at(0))?.entity;
}

async function sourceOf(log: ChangeLog, rule: ReadRule, roles: readonly Role[]): Promise<Source> {
  const { entity } = rule;
  const { subjects } = log.format;
  const wholeTable = { entity, roles, formerValues: [] };
  if (admitsAllRows(rule)) return wholeTable;

  const pins = await pinsOf(log, rule.row.condition);
  const keys = await log.connection.query(selectKeys(rule, pins));
  if (keys.length > MAX_NAMED_ROWS) return wholeTable;
  const rows = keys.map((key) => subjects.row(entity, key));
  if (rule.isSecured) return { entity, roles, rows, formerValues: [] };
  const formerValues = pins ? subjectsOfPins(subjects, pins) : [subjects.anyFormerRow(entity)];
  return { entity, roles, rows, formerValues, pins };
}

/** A soft-deleted row is judged by relations that may be gone, so for it the pins stand in for the rule. */
function selectKeys({ entity, row }: ReadRule, pins: readonly Pin[] | undefined): Statement {
  const parameters = new Parameters();
  const select = `SELECT ${columnsOf("t", entity.primaryKey)} FROM ${tableOf(entity)} t WHERE`;
  const parts = [`${select} ${ruleCondition(entity, row.verdict, "t", parameters, EVERYTHING)}`];
  if (entity.softDelete) {
    const isPinned = pins ? pinCondition(pins, "t", parameters) : "TRUE";
    parts.push(`${select} NOT (${liveCondition(entity, "t")}) AND ${isPinned}`);
  }
  return { text: `${parts.join(" UNION ALL ")} LIMIT ${MAX_NAMED_ROWS + 1}`, values: parameters.values };
}
