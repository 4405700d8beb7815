import type { AccessRule, Verdict } from "../../api/access";
import type { Claims } from "../../api/hooks";
import type { Connection } from "../../database/connection";
import type { Row } from "../../loading/row";
import { entryOf, PairMap } from "../../model/maps";
import type { Column, Entity } from "../../model/model";
import { identifyingColumns, selectMatching } from "../../sql/filters/admitted";
import { type LastWrite, unvouchedCondition } from "../../sql/filters/earlier-tables";
import { ruleCondition } from "../../sql/filters/filter";
import { EVERYTHING } from "../../sql/filters/filter-context";
import type { Visibility } from "../../sql/filters/visibility";
import { Parameters, quote } from "../../sql/text";
import type { Demand } from "./demands";

/** Turns a verdict on an entity's row, which has this alias, into a condition. */
export type RuleCompiler = (
  entity: Entity,
  verdict: Verdict,
  alias: string,
  parameters: Parameters,
) => string;

/** After a write, a row must meet its rule without vouching for itself. */
export function ruleCompiler(visibility: Visibility, write?: LastWrite): RuleCompiler {
  return (entity, verdict, alias, parameters) =>
    write
      ? unvouchedCondition(entity, verdict, alias, { parameters, visibility }, write)
      : ruleCondition(entity, verdict, alias, parameters, visibility);
}

/** What the rules say about one caller. Each is asked once, and rows are held against its verdict in SQL. */
export class Verdicts {
  private readonly asked = new Map<AccessRule, Promise<void>>();
  private readonly given = new Map<AccessRule, Verdict>();

  constructor(
    private readonly connection: Connection,
    private readonly claims: Claims,
  ) {}

  async ask(rules: readonly (AccessRule | undefined)[]): Promise<void> {
    for (const rule of rules) {
      if (rule && !this.given.has(rule)) await entryOf(this.asked, rule, () => this.call(rule));
    }
  }

  /** A rule that has not been asked refuses. */
  of(rule: AccessRule): Verdict {
    return this.given.get(rule) ?? false;
  }

  /** Whether each stored row meets its rule. */
  async admit(demands: readonly Demand[], compile: RuleCompiler): Promise<boolean[]> {
    const groups = new PairMap<AccessRule, Entity, Set<Row>>();
    for (const { rule, row } of demands) if (rule) groups.entry(rule, row.entity, () => new Set()).add(row);
    await this.ask([...groups.keys()]);
    const admitted = new PairMap<AccessRule, Row, true>();
    await Promise.all(
      [...groups].flatMap(([rule, byEntity]) =>
        [...byEntity].map(async ([entity, rows]) => {
          for (const row of await this.matching(entity, [...rows], this.of(rule), compile)) {
            admitted.under(rule).set(row, true);
          }
        }),
      ),
    );
    return demands.map(({ rule, row }) => !rule || admitted.at(rule, row) === true);
  }

  /** Gives a test for the columns that these rules may look at, in whichever table. */
  async columnsNamedBy(demands: readonly Demand[]): Promise<(column: Column) => boolean> {
    const conditions = new PairMap<AccessRule, Entity, string>();
    await this.ask(demands.map(({ rule }) => rule));
    for (const { rule, row } of demands) {
      if (!rule) continue;
      conditions.entry(rule, row.entity, () =>
        ruleCondition(row.entity, this.of(rule), "t", new Parameters(), EVERYTHING),
      );
    }
    const sql = [...conditions.values()].flatMap((byEntity) => [...byEntity.values()]).join();
    return ({ sqlName }) => sql.includes(quote(sqlName));
  }

  private async call(rule: AccessRule): Promise<void> {
    // A rule that gives nothing, as `claims.admin && …` can, refuses.
    const verdict: unknown = await rule({ claims: this.claims });
    this.given.set(
      rule,
      verdict !== null && typeof verdict === "object" ? (verdict as Verdict) : verdict === true,
    );
  }

  private async matching(
    entity: Entity,
    rows: readonly Row[],
    verdict: Verdict,
    compile: RuleCompiler,
  ): Promise<readonly Row[]> {
    if (typeof verdict === "boolean") return verdict ? rows : [];
    const statement = selectMatching(
      entity,
      rows.map((row) => row.storedValues(identifyingColumns(entity))),
      (alias, parameters) => compile(entity, verdict, alias, parameters),
    );
    return (await this.connection.query(statement)).map(([n]) => rows[Number(n) - 1]);
  }
}
