import DataLoader from "dataloader";
import type { Verdict } from "../../api/access";
import type { Raw } from "../../model/column-facts";
import { guardedColumns } from "../../model/field-access";
import { entryOf } from "../../model/maps";
import type { Column, Entity } from "../../model/model";
import { ruleCondition } from "../../sql/filters/filter";
import { EVERYTHING } from "../../sql/filters/filter-context";
import { liveCondition } from "../../sql/filters/soft-delete";
import { equalTuple, Parameters, sqlTypesOf, tableOf, type Tuples } from "../../sql/text";
import type { Session } from "../../unit-of-work/session";
import { type Condition, conditionOf } from "./conditions";
import { mayRepeatUnseen } from "./unseen-namesakes";

/** What one caller may read of an entity. */
export interface ReadRule {
  readonly entity: Entity;
  readonly row: RuleForms;
  /** The fields that they may not read in every row. */
  readonly fields: ReadonlyMap<Column, RuleForms>;
  /** The database itself may hide rows, and can be asked only about those that it still holds. */
  readonly isSecured: boolean;
}

/** One verdict, for today's tables and for the past. */
export interface RuleForms {
  readonly verdict: Verdict;
  readonly condition: Condition;
}

/** The columns that a row keeps from the caller, or nothing if they cannot read the row. */
export type Concealment = readonly Column[] | undefined;

export interface StoredVerdict {
  readonly concealment: Concealment;
  readonly isSoftDeleted: boolean;
}

// The role from `auth.settings` may have fewer privileges than the server's, which built the model.
const DENIED_TABLES = `
  SELECT DISTINCT c.oid FROM unnest($1::oid[], $2::text[]) k(relation, name) JOIN pg_class c ON c.oid = k.relation
  WHERE NOT (has_schema_privilege(c.relnamespace, 'USAGE') AND has_column_privilege(c.oid, k.name, 'SELECT'))`;

/** The caller's `read` rules, and what they say of the rows that the tables hold now. */
export class ReadRules {
  private denied: Promise<ReadonlySet<Raw>> | undefined;
  private readonly rules = new Map<Entity, Promise<ReadRule>>();
  private readonly loaders = new Map<
    ReadRule,
    DataLoader<readonly Raw[], StoredVerdict | undefined, string>
  >();

  constructor(private readonly session: Session) {}

  of(entity: Entity): Promise<ReadRule> {
    return entryOf(this.rules, entity, async () => {
      const { permissions, model, hasSettings } = this.session.work;
      const isDenied = (await (this.denied ??= this.deniedTables())).has(String(entity.oid));
      const canJudge = !isDenied && !(hasSettings && mayRepeatUnseen(entity, model));
      const guarded = guardedColumns(entity).filter((column) => permissions.readable(column) !== true);
      return {
        entity,
        row: formsOf(entity, canJudge && permissions.readable(entity)),
        fields: new Map(guarded.map((column) => [column, formsOf(entity, permissions.readable(column))])),
        isSecured: entity.rowSecurity || entity.isView,
      };
    });
  }

  /** Gives nothing if the table has no such row, or hides it. */
  judgeStored(rule: ReadRule, key: readonly Raw[]): Promise<StoredVerdict | undefined> {
    const cacheKeyFn = (each: readonly Raw[]): string => JSON.stringify(each);
    return entryOf(
      this.loaders,
      rule,
      () => new DataLoader((keys) => this.judge(rule, keys), { cacheKeyFn }),
    ).load(key);
  }

  private async deniedTables(): Promise<Set<Raw>> {
    const columns = this.session.work.model.entities.flatMap((entity) => entity.columns);
    const values = [
      columns.map(({ entity }) => String(entity.oid ?? 0)),
      columns.map(({ sqlName }) => sqlName),
    ];
    return new Set((await this.session.connection.query({ text: DENIED_TABLES, values })).flat());
  }

  private async judge(
    { entity, row, fields }: ReadRule,
    keys: Tuples,
  ): Promise<(StoredVerdict | undefined)[]> {
    const parameters = new Parameters();
    const source = parameters.tuples(sqlTypesOf(entity.primaryKey), keys, "k");
    const tests = [row, ...fields.values()].map(({ verdict }) =>
      ruleCondition(entity, verdict, "t", parameters, EVERYTHING),
    );
    const text = `
      SELECT k.n, ${[liveCondition(entity, "t"), ...tests].join(", ")}
      FROM ${source} JOIN ${tableOf(entity)} t ON ${equalTuple("t", entity.primaryKey, "k")}`;

    const verdicts = keys.map((): StoredVerdict | undefined => undefined);
    for (const [n, isLive, isReadable, ...ofFields] of await this.session.connection.query({
      text,
      values: parameters.values,
    })) {
      const concealment =
        isReadable === "t" ? [...fields.keys()].filter((_, field) => ofFields[field] !== "t") : undefined;
      // Where a declared key repeats, nothing tells which of its holders a change was about.
      const isRepeated = verdicts[Number(n) - 1] !== undefined;
      verdicts[Number(n) - 1] = {
        concealment: isRepeated ? undefined : concealment,
        isSoftDeleted: !isRepeated && isLive !== "t",
      };
    }
    return verdicts;
  }
}

/** The caller may read every row that the entity has ever had. */
export function admitsAllRows({ row, isSecured }: ReadRule): boolean {
  return row.verdict === true && !isSecured;
}

/** A filter with a claim that is missing, or that does not fit its field, admits nothing. */
function formsOf(entity: Entity, given: Verdict): RuleForms {
  const verdict = ruleCondition(entity, given, "t", new Parameters(), EVERYTHING) !== "FALSE" && given;
  return { verdict, condition: conditionOf(entity, verdict) };
}
