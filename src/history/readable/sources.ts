import type { Raw } from "../../model/column-facts";
import { entryOf, uniqueBy } from "../../model/maps";
import type { Entity, Model } from "../../model/model";
import { ruleCondition } from "../../sql/filters/filter";
import { EVERYTHING } from "../../sql/filters/filter-context";
import { liveCondition } from "../../sql/filters/soft-delete";
import type { ChangeLog } from "../storage/change-log";
import { isPlainJunction, Role, VALUE_ROLES } from "../storage/subjects";
import { areLight, type Source } from "./candidates";
import { cheapest, type Way } from "./cheapest";
import type { HistorySight } from "./history-sight";
import { holdsPinned, pinsOf, subjectsOfPins } from "./pins";
import { admitsAllRows, type ReadRule } from "./read-rules";
import { type RowTest, valuesWhere } from "./table-values";

// A quiet tenant's newest revision may lie behind a million of the others'. So a list of revisions does not walk the log:
// it starts from the rows that the caller can read, and takes the revisions that mention those. This finds the rows.
// It may give too many, since every change is judged before it is shown.
//
// A row that tenants share, such as a label, is mentioned by all their links to it. But a link is shown only with both
// its ends, so either end finds it, and the one with fewer mentions is taken.

/** Looking up each of more rows than this takes long enough to try another way first. */
const MANY_ROWS = 10_000;

/** An entity's readable rows, in some roles. */
type Side = readonly [rule: ReadRule, roles: readonly Role[]];

const LINKS: readonly Role[] = [Role.link];

export class Sources {
  private readonly lists = new Map<Entity | undefined, Promise<Source[]>>();
  private readonly rows = new Map<ReadRule, Promise<Rows>>();
  private readonly fewKeys = new Map<ReadRule, Promise<Raw[][] | undefined>>();

  private constructor(
    private readonly log: ChangeLog,
    /** For the entities of which the caller can read some row. */
    private readonly rules: ReadonlyMap<Entity, ReadRule>,
  ) {}

  static async of({ log, rules }: HistorySight, model: Model): Promise<Sources> {
    const keyed = model.entities.filter(({ primaryKey }) => primaryKey.length > 0);
    const all = await Promise.all(keyed.map((entity) => rules.of(entity)));
    const readable = all.filter(({ row }) => row.verdict !== false);
    return new Sources(log, new Map(readable.map((rule) => [rule.entity, rule])));
  }

  /** With `only`, for the changes of that entity's rows and of their links. */
  list(only: Entity | undefined): Promise<Source[]> {
    return entryOf(this.lists, only, async () => {
      const rules = this.listed(only);
      const choices = only
        ? rules.map((rule) => [[[rule, LINKS] as const], this.farSides(only)])
        : [...this.rules.values()].filter(isFoundByAnEnd).map(({ entity }) => this.endsOf(entity));
      const chosen = await Promise.all(choices.map((sides) => this.lightest(sides)));
      const linked = uniqueBy(chosen.flat(), ([{ entity }, roles]) => `${entity.name} ${roles.join()}`);
      return this.sourcesOf([...rules.map((rule): Side => [rule, VALUE_ROLES]), ...linked]);
    });
  }

  /** What finds the links of the entity's rows from their other ends, if anything does. */
  async beyond(entity: Entity): Promise<Source[] | undefined> {
    const sides = this.farSides(entity);
    return sides && this.sourcesOf(sides);
  }

  async haveManyRows(only: Entity | undefined): Promise<boolean> {
    const restricted = this.listed(only).filter((rule) => !admitsAllRows(rule));
    return (await Promise.all(restricted.map((rule) => this.keysIfFew(rule)))).includes(undefined);
  }

  private listed(only: Entity | undefined): ReadRule[] {
    return [...this.rules.values()].filter((rule) => {
      const { entity } = rule;
      if (only) return entity === only;
      return entity.history && (!entity.hidden || entity.junction) && !isFoundByAnEnd(rule);
    });
  }

  /** An end that all may read has everybody's links, and need not be weighed against one that has a rule. */
  private endsOf(junction: Entity): Side[][] {
    const ends = endsOfJunction(junction).flatMap((end) => this.rules.get(end) ?? []);
    const recorded = ends.length < 2 ? [] : [...new Set(ends)].filter(({ entity }) => entity.history);
    const restricted = recorded.filter((rule) => !admitsAllRows(rule));
    return (restricted.length > 0 ? restricted : recorded.slice(0, 1)).map((rule) => [[rule, LINKS]]);
  }

  private farSides(entity: Entity): Side[] | undefined {
    const sides: Side[] = [];
    for (const key of entity.referencedBy) {
      const carrier = this.rules.get(key.child);
      if (!carrier || !key.child.history) continue;
      if (!isFoundByAnEnd(carrier)) {
        sides.push([carrier, VALUE_ROLES]);
        continue;
      }
      const far = key.child.foreignKeys.filter((other) => other !== key).map(({ parent }) => parent);
      if (far.some(({ history }) => !history)) return undefined;
      sides.push(...far.flatMap((end) => this.rules.get(end) ?? []).map((rule): Side => [rule, LINKS]));
    }
    return sides;
  }

  private async lightest(choices: readonly (readonly Side[] | undefined)[]): Promise<readonly Side[]> {
    const usable = choices.filter((sides) => sides !== undefined);
    if (usable.length < 2) return usable.flat();
    const ways = usable.map(
      (sides): Way<readonly Side[]> =>
        async (allowance) =>
          (await areLight(this.log, await this.sourcesOf(sides), allowance)) ? sides : undefined,
    );
    return (await cheapest(ways)) ?? usable[0];
  }

  private sourcesOf(sides: readonly Side[]): Promise<Source[]> {
    return Promise.all(
      sides.map(async ([rule, roles]): Promise<Source> => {
        const { entity } = rule;
        if (admitsAllRows(rule)) {
          const of = roles !== LINKS && this.hasHiddenLinks(entity) ? "shared tables" : "tables";
          return {
            entity,
            stored: { of, subjects: [this.log.format.subjects.table(entity)], roles },
            formerValues: [],
          };
        }
        const { subjects, ...deleted } = await entryOf(this.rows, rule, () => this.findRows(rule));
        return { entity, stored: { of: "subjects", subjects, roles }, ...deleted };
      }),
    );
  }

  private hasHiddenLinks({ referencedBy }: Entity): boolean {
    return referencedBy
      .flatMap(({ child }) => [child, ...endsOfJunction(child)])
      .map((entity) => this.rules.get(entity))
      .some((rule) => !rule || !admitsAllRows(rule));
  }

  private async findRows(rule: ReadRule): Promise<Rows> {
    const { entity } = rule;
    const { subjects } = this.log.format;
    const pins =
      rule.isSecured && !entity.softDelete ? undefined : await pinsOf(this.log, rule.row.condition);
    // A soft-deleted row is judged by relations that may be gone, so for it the pins stand in for the rule.
    const isSoftDeleted: RowTest = (parameters) =>
      `NOT (${liveCondition(entity, "t")}) AND (${pins ? holdsPinned(pins)(parameters) : "TRUE"})`;
    const lists = [
      (await this.keysIfFew(rule)) ?? (await this.keysWhere(entity, passes(rule), Infinity)),
      entity.softDelete && (await this.keysWhere(entity, isSoftDeleted, Infinity)),
    ];
    const stored = lists.flatMap((columns) =>
      columns
        ? columns[0].map((_, n) =>
            subjects.row(
              entity,
              columns.map((values) => values[n]),
            ),
          )
        : [],
    );
    if (rule.isSecured) return { subjects: stored, formerValues: [] };
    const formerValues = pins ? subjectsOfPins(subjects, pins) : [subjects.anyFormerRow(entity)];
    return { subjects: stored, formerValues, pins };
  }

  private keysIfFew(rule: ReadRule): Promise<Raw[][] | undefined> {
    return entryOf(this.fewKeys, rule, () => this.keysWhere(rule.entity, passes(rule), MANY_ROWS));
  }

  private keysWhere({ primaryKey }: Entity, test: RowTest, allowance: number): Promise<Raw[][] | undefined> {
    return valuesWhere(this.log.connection, primaryKey, test, allowance);
  }
}

interface Rows extends Pick<Source, "formerValues" | "pins"> {
  readonly subjects: readonly string[];
}

function passes({ entity, row }: ReadRule): RowTest {
  return (parameters) => ruleCondition(entity, row.verdict, "t", parameters, EVERYTHING);
}

/** Its own rows are not mentioned, or are every tenant's. */
function isFoundByAnEnd(rule: ReadRule): boolean {
  const { entity } = rule;
  if (isPlainJunction(entity)) return true;
  const hasEnd = endsOfJunction(entity).some(({ history }) => history);
  return hasEnd && entity.foreignKeys.length === 2 && admitsAllRows(rule);
}

function endsOfJunction({ junction }: Entity): Entity[] {
  return junction ? [junction.relation.owner, junction.relation.target] : [];
}
