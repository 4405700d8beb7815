import type { Statement } from "../../../database/connection";
import type { SubjectStatement } from "../../../history/storage/revision-log";
import { joinKey } from "../../../loading/known-rows";
import { entryOf } from "../../../model/maps";
import type { Column, Entity, JunctionRelation } from "../../../model/model";
import type { RowScope, ScopedStatement } from "../../../sql/row-scopes";
import { quote } from "../../../sql/text";
import { isExact } from "../../../sql/values/codecs";
import { pinnedValues } from "./pinned-values";
import type { TableFacts } from "./table-facts";

/*
 * A live query's result can change only if a row changes that one of its statements could meet. So what it depends
 * on is read off the statements that it sent, whichever resolver, filter, order or access rule brought them about.
 * The page of `project(key: {id: 1}) { tasks }` watches the tasks whose `project_id` is 1. Where nothing narrower
 * is known a whole table is watched, and for SQL that Relata did not write, every revision.
 */

/** A way in which changes reach live queries. Each of them watches some of its keys. */
export type Route = TableRoute | typeof ANY_REVISION | typeof ROW_HISTORY;

export interface TableRoute {
  readonly id: string;
  readonly entity: Entity;
  /** A key is a row's values in these. With none, the whole table has one key. */
  readonly columns: readonly Column[];
  /** The columns are this junction's, and a row has the keys of the links that lead to it. */
  readonly via?: JunctionRelation | undefined;
  /** An update of other columns changes nothing. */
  readonly reads: readonly Column[];
}

export const ANY_REVISION = { id: "any revision" } as const;
/** Its keys are the subjects of rows, for `_revision` and `_history`. */
export const ROW_HISTORY = { id: "row history" } as const;

export interface Watch {
  readonly route: Route;
  readonly keys: Set<string>;
}

/** A string, which is skipped; or a quoted name, perhaps a qualified one that is followed by an alias. */
const NAMES = /'(?:[^']|'')*'|("(?:[^"]|"")*")(?:\.("(?:[^"]|"")*")(?: (\w+))?)?/g;
const ALL_COLUMNS = /(?<!count\()\*/;
const WHOLE = [[]];

/** What one run of a live query has depended on. */
export class Watches {
  private readonly byRoute = new Map<string, Watch>();

  get all(): Watch[] {
    return [...this.byRoute.values()];
  }

  note(statement: Statement & Partial<ScopedStatement & SubjectStatement>, tables: TableFacts): void {
    const { text, about, scopes, subjects } = statement;
    if (subjects) return this.add(ROW_HISTORY, subjects);
    const names = [...text.matchAll(NAMES)];
    const mentions = names.flatMap(([, schema, table, alias]) => {
      const entity = tables.named(`${schema}.${table}`);
      return entity ? [{ entity, alias }] : [];
    });
    if (!(scopes ?? about) || mentions.length === 0) return this.add(ANY_REVISION, [""]);

    const quoted = new Set(names.map(([name]) => name));
    for (const { entity, alias } of mentions) {
      // A policy can look at any column.
      const readsAll = entity.rowSecurity || ALL_COLUMNS.test(text);
      const reads = entity.columns.filter((column) => readsAll || quoted.has(quote(column.sqlName)));
      const scope = scopes?.find((each) => each.entity === entity && each.alias === alias);
      this.addTable(entity, reads, scope);
      const others = tables.readBehind(entity);
      if (others === "unknown") this.add(ANY_REVISION, [""]);
      else for (const other of others) this.addTable(other, other.columns, undefined);
    }
  }

  private addTable(entity: Entity, reads: readonly Column[], scope: RowScope | undefined): void {
    const confined = scope && "filters" in scope ? pinnedValues(entity, scope.filters) : scope;
    const given = confined?.columns ?? [];
    // Whether two spellings of a decimal or of a citext are equal is for PostgreSQL to say.
    const columns = given.filter(isExact);
    const via = columns.length > 0 && scope && "via" in scope ? scope.via : undefined;
    const indexes = [columns, reads].map((list) => list.map(({ index }) => index).join());
    const id = [entity.name, via?.label, ...indexes].join(" ");
    const keys = (confined?.tuples ?? WHOLE).map((tuple) =>
      joinKey(columns.map((column) => tuple[given.indexOf(column)])),
    );
    this.add({ id, entity, columns, via, reads }, keys);
  }

  private add(route: Route, keys: readonly string[]): void {
    const watch = entryOf(this.byRoute, route.id, () => ({ route, keys: new Set<string>() }));
    for (const key of keys) watch.keys.add(key);
  }
}
