import DataLoader from "dataloader";
import type { AccessRule, EntityAccess, Verdict } from "../../api/access";
import type { Claims } from "../../api/hooks";
import type { Connection } from "../../database/connection";
import type { Row } from "../../loading/row";
import { entryOf, groupBy, memoize, PairMap } from "../../model/maps";
import type { Entity, Model } from "../../model/model";
import type { Visibility } from "../../sql/filters/visibility";
import { selectAdmitted } from "../../sql/writes/lookups";
import { forbidden } from "../state/refusals";

/** A rule that a row must meet, and the words for what it guards. */
export interface Demand {
  readonly row: Row;
  readonly rule: AccessRule | undefined;
  readonly action: string;
}

/** Until a row is locked, others can change it: a judgement made before the lock does not stand after it. */
interface Judgement {
  readonly admitted: boolean;
  readonly lockedAt: number;
}

export function demand(row: Row, action: keyof EntityAccess): Demand {
  return { row, rule: ruleFor(row.entity, action), action: `${action} this ${row.entity.name}` };
}

function ruleFor({ access }: Entity, action: keyof EntityAccess): AccessRule | undefined {
  return access?.[action] ?? access?.read;
}

const hasRules = memoize((model: Model) =>
  model.entities.some((entity) => entity.access ?? entity.relations.some((relation) => relation.access)),
);

/** Judges rows by the caller's access rules, in SQL, as the tables stood at the last flush. */
export class Permissions {
  /** False when no rule can refuse this caller anything. */
  readonly restricted: boolean;
  /** Rows that the caller took from an owner and may not delete. They must find another. */
  readonly undeletable = new Set<Row>();
  private readonly verdicts = new Map<AccessRule, Verdict>();
  private readonly creating = new Set<Row>();
  private judged = new PairMap<AccessRule, Row, Judgement>();
  private promised = new PairMap<Row, AccessRule, Demand>();
  private readonly loader = new DataLoader((batches: readonly Demand[][]) => this.judge(batches), {
    cache: false,
  });

  constructor(
    private readonly model: Model,
    private readonly connection: Connection,
    private readonly claims: Claims | undefined,
    private readonly visibility: Visibility,
  ) {
    this.restricted = claims !== undefined && hasRules(model);
  }

  /** Read rules are asked up front, because SQL is put together without waiting. */
  async askReadRules(): Promise<void> {
    if (this.restricted) await this.ask(this.model.entities.map((entity) => entity.access?.read));
  }

  readable(entity: Entity): Verdict {
    const rule = this.restricted ? entity.access?.read : undefined;
    return rule ? (this.verdicts.get(rule) ?? false) : true;
  }

  async filterReadable(rows: readonly Row[]): Promise<readonly Row[]> {
    if (rows.every((row) => this.readable(row.entity) === true)) return rows;
    const unmet = new Set((await this.unmet(rows.map((row) => demand(row, "read")))).map(({ row }) => row));
    return rows.filter((row) => !unmet.has(row));
  }

  async require(demands: readonly Demand[]): Promise<void> {
    const refused = (await this.unmet(demands)).at(0);
    if (refused) throw forbidden(refused.action);
  }

  /** A row that is not stored yet can be judged only once it is: see `requireLater`. */
  async unmet(demands: readonly Demand[]): Promise<Demand[]> {
    const open = this.restricted ? demands.filter(({ row, rule }) => rule && row.stored) : [];
    const unjudged = open.filter(
      ({ row, rule }) => rule && this.judged.at(rule, row)?.lockedAt !== row.lockedAt,
    );
    if (unjudged.length > 0) await this.loader.load(unjudged);
    return open.filter(({ row, rule }) => rule && !this.judged.at(rule, row)?.admitted);
  }

  /** A rule that admits no row refuses at once, before a constraint can give anything away. */
  async requireCreate(row: Row): Promise<void> {
    const create = demand(row, "create");
    if (!this.restricted) return;
    this.creating.add(row);
    if (!create.rule) return;
    await this.ask([create.rule]);
    if (this.verdicts.get(create.rule) === false) throw forbidden(create.action);
    this.requireLater(create);
  }

  /** Gives the demand on the row as it was, and notes the same on the row as it ends up. */
  update(row: Row, action?: string): Demand {
    const update = { ...demand(row, "update"), ...(action && { action }) };
    if (!this.creating.has(row)) this.requireLater(update);
    return update;
  }

  /** The row must meet the rule as the next flush leaves it. */
  requireLater(later: Demand): void {
    if (this.restricted && later.rule) this.promised.under(later.row).set(later.rule, later);
  }

  async afterFlush(): Promise<void> {
    if (!this.restricted) return;
    const promised = [...this.promised.values()].flatMap((demands) => [...demands.values()]);
    this.creating.clear();
    this.judged = new PairMap();
    this.promised = new PairMap();
    // A released row has not ended up anywhere yet.
    for (const later of promised) if (later.row.released) this.requireLater(later);
    await this.require(promised.filter(({ row }) => !row.released));
  }

  private async ask(rules: readonly (AccessRule | undefined)[]): Promise<void> {
    for (const rule of rules) {
      if (!rule || this.verdicts.has(rule)) continue;
      // A rule that gives nothing, as `claims.admin && …` can, refuses.
      const verdict: unknown = await rule({ claims: this.claims ?? {} });
      this.verdicts.set(
        rule,
        verdict !== null && typeof verdict === "object" ? (verdict as Verdict) : verdict === true,
      );
    }
  }

  private async judge(batches: readonly Demand[][]): Promise<undefined[]> {
    const byRule = new Map<AccessRule, Set<Row>>();
    for (const { rule, row } of batches.flat()) if (rule) entryOf(byRule, rule, () => new Set()).add(row);
    await this.ask([...byRule.keys()]);
    await Promise.all(
      [...byRule].flatMap(([rule, rows]) =>
        [...groupBy(rows, (row) => row.entity)].map(([entity, group]) => this.judgeRows(rule, entity, group)),
      ),
    );
    return batches.map(() => undefined);
  }

  private async judgeRows(rule: AccessRule, entity: Entity, rows: readonly Row[]): Promise<void> {
    const verdict = this.verdicts.get(rule) ?? false;
    const keys = rows.map((row) => row.storedValues(entity.primaryKey));
    const locks = rows.map(({ lockedAt }) => lockedAt);
    const result =
      typeof verdict === "boolean"
        ? []
        : await this.connection.query(selectAdmitted(entity, keys, verdict, this.visibility));
    const matching = new Set(result.map(([n]) => Number(n) - 1));
    const judged = this.judged.under(rule);
    rows.forEach((row, n) =>
      judged.set(row, { admitted: verdict === true || matching.has(n), lockedAt: locks[n] }),
    );
  }
}
