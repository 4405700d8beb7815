import type { Connection, Statement } from "../../../database/connection";
import type { Feed } from "../../../history/feed/feed";
import { joinKey } from "../../../loading/known-rows";
import { groupBy, uniqueBy } from "../../../model/maps";
import type { Entity } from "../../../model/model";
import { watchedValuesStatement } from "../../../sql/reads/watched-values";
import type { NetChange } from "../../../unit-of-work/changes/net-change";
import type { TableFacts } from "./table-facts";
import { knownValues, type Touch, touchesOf } from "./touches";
import { ANY_REVISION, type Route, type TableRoute } from "./watches";

/*
 * Which watches some revisions hit. An update records only the columns that it changed: that task 7 has a new
 * title, but not which project it is in. That is looked up, in the table as it is by now. If the task has moved
 * meanwhile, the revision that moved it is still to come, and names the project that it left.
 */

/** The keys of a route that are hit. */
export type Hits = ReadonlySet<string> | "all";

/** Beyond this, finding out would cost more than running the queries again. */
const MAX_LOOKED_UP = 5_000;

export class Impact {
  private readonly changes: readonly NetChange[] | undefined;
  private readonly touches: ReadonlyMap<Entity, readonly Touch[]>;
  private readonly hitsByRoute = new Map<string, Promise<Hits>>();

  /** Without `changes`, anything may have changed. */
  constructor(
    private readonly feed: Feed,
    private readonly tables: TableFacts,
    changes?: readonly NetChange[],
  ) {
    // A write through a view is not recorded as the change of the table behind it.
    this.changes = changes?.every(({ entity }) => entity.storage === "table") ? changes : undefined;
    this.touches = groupBy(this.changes?.flatMap(touchesOf) ?? [], ({ entity }) => entity);
  }

  /** In the order of `routes`. It never fails: what cannot be found out counts as hit. */
  hits(routes: readonly Route[], connection?: Connection): Promise<Hits[]> {
    const fresh = routes.filter(({ id }) => !this.hitsByRoute.has(id));
    const found = this.find(fresh, connection).catch(() => fresh.map((): Hits => "all"));
    fresh.forEach(({ id }, n) =>
      this.hitsByRoute.set(
        id,
        found.then((hits) => hits[n]),
      ),
    );
    return Promise.all(routes.map(({ id }) => this.hitsByRoute.get(id)!));
  }

  private async find(routes: readonly Route[], given: Connection | undefined): Promise<Hits[]> {
    const findings = routes.map((route) => this.fromChanges(route));
    const open = findings.filter((finding) => finding !== "all").filter(({ lookups }) => lookups.length > 0);
    const tooMany = new Set<Finding>();
    const lookUp = async (connection: Connection, finding: Finding): Promise<void> => {
      for (const rows of await Promise.all(finding.lookups.map((lookup) => connection.query(lookup)))) {
        if (rows.length > MAX_LOOKED_UP) tooMany.add(finding);
        for (const row of rows) finding.keys.add(joinKey(row));
      }
    };
    const lookUpAll = (connection: Connection): Promise<unknown> =>
      Promise.all(open.map((each) => lookUp(connection, each)));
    if (open.length > 0) await (given ? lookUpAll(given) : this.feed.read(lookUpAll));
    return findings.map((finding) => (finding === "all" || tooMany.has(finding) ? "all" : finding.keys));
  }

  private fromChanges(route: Route): Finding | "all" {
    if (!this.changes || route === ANY_REVISION) return "all";
    if ("entity" in route) return this.fromTouches(route);
    const keys = new Set<string>();
    for (const change of this.changes) {
      this.feed.format.subjects.forEachMention(change, (_role, subject) => keys.add(subject));
    }
    return { keys, lookups: [] };
  }

  private fromTouches(route: TableRoute): Finding | "all" {
    const { entity, columns, via, reads } = route;
    const keys = new Set<string>();
    const unplaced: Touch[] = [];
    for (const touch of this.touches.get(entity) ?? []) {
      const { changed } = touch;
      if (changed && !changed.some((column) => reads.includes(column))) continue;
      // An item comes and goes with its links, which are watched too, unless nothing enforces that.
      if (via && !changed && via.farKey.enforced) continue;
      const known = via ? undefined : knownValues(touch, columns);
      if (known) for (const tuple of known) keys.add(joinKey(tuple));
      // A lookup would not find the key that the row had.
      else if (!changed || changed.some((column) => columns.includes(column))) return "all";
      else unplaced.push(touch);
    }
    const searched = via ? [entity, via.foreignKey.child] : [entity];
    if (unplaced.length > 0 && searched.some((table) => this.tables.hidesRows(table))) return "all";
    const lookups = [...groupBy(unplaced, (touch) => touch.columns)].map(([by, touches]) => {
      const tuples = uniqueBy(
        touches.map(({ values }) => values),
        joinKey,
      );
      return watchedValuesStatement(route, by, tuples, MAX_LOOKED_UP + 1);
    });
    return { keys, lookups };
  }
}

/** What the changes themselves tell of a route, and the statements that give its other keys. */
interface Finding {
  readonly keys: Set<string>;
  readonly lookups: readonly Statement[];
}
