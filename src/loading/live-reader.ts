import type { RawRow } from "../database/connection";
import type { Raw } from "../model/column-facts";
import { columnsShownByRelation, isGuarded } from "../model/field-access";
import { PairMap } from "../model/maps";
import type {
  ChildRelation,
  CollectionRelation,
  Column,
  Entity,
  ParentRelation,
  Relation,
} from "../model/model";
import { aggregateStatement } from "../sql/aggregates/aggregate-statement";
import { type Aggregation, aggregationName } from "../sql/aggregates/aggregation";
import { countStatement } from "../sql/reads/count-statement";
import type { Lookup } from "../sql/reads/lookup-statement";
import { nameOf, type Wanted, type WantedParent } from "../sql/reads/projection";
import type { Selection } from "../sql/reads/selection";
import { sqlTypesOf } from "../sql/text";
import { incompleteKey, wholeKeys } from "../sql/values/keys";
import { type AggregateLoader, aggregateLoader, withoutRows } from "./aggregate-loader";
import { batched } from "./batched";
import { canReadAll, type VerdictLoader, verdictLoader } from "./field-verdicts";
import { Fingerprints } from "./fingerprints";
import { joinKey, keyText, KnownRows, splitKey } from "./known-rows";
import { pageWindow } from "./page-arguments";
import { labelOf, PageLoader } from "./page-loader";
import { meetsWhen } from "./polymorphism";
import { read, type ReadContext, type ReaderOptions } from "./read-context";
import type { Edge, Page, PageArguments, PageSource, Reader } from "./reader";
import type { Row } from "./row";
import { RowBudget } from "./row-budget";
import { type RowLoader, rowLoader } from "./row-loader";

/** Tells apart the loaders of one part of the model, by their arguments. */
type Variant = string | number;
type CountLoader = (ownerKey: string) => Promise<number>;

const NO_ITEMS: Page = { edges: [], hasNextPage: false, hasPreviousPage: false, cursorOf: () => "" };

/** Reads the stored rows. It remembers what it has read, so it must be replaced after a write. */
export class LiveReader implements Reader {
  private readonly context: ReadContext;
  private readonly fingerprints = new Fingerprints();
  private readonly rowLoaders = new PairMap<object, Variant, RowLoader>();
  private readonly parentsAhead = new PairMap<Relation, string, Map<string, Row | null>>();
  private readonly pageLoaders = new PairMap<object, Variant, PageLoader>();
  private readonly countLoaders = new PairMap<object, Variant, CountLoader>();
  private readonly aggregateLoaders = new PairMap<object, Variant, AggregateLoader<string>>();
  private readonly verdictLoaders = new PairMap<object, Variant, VerdictLoader>();

  constructor(options: ReaderOptions) {
    this.context = {
      ...options,
      known: new KnownRows(),
      budget: new RowBudget(options.limits.responseObjects),
    };
  }

  async byKey(
    entity: Entity,
    key: ReadonlyMap<Column, Raw>,
    chosen: readonly Column[] = [...key.keys()],
    wanted?: Wanted,
  ): Promise<Row | null> {
    if (wholeKeys(entity, key).length === 0) throw incompleteKey(entity);
    const given = entity.columns.filter((column) => key.has(column));
    const columns = given.filter((column) => key.get(column) !== null);
    const nulls = given.filter((column) => key.get(column) === null);
    const shown = chosen.filter(isGuarded);
    const shape = [columns, nulls, shown].map((part) => part.map((column) => column.index).join()).join("/");
    const load = this.rowLoaders.entry(entity, `${shape} ${nameOf(wanted)}`, () =>
      rowLoader(
        this.context,
        { entity, columns, nulls, sqlTypes: sqlTypesOf(columns), shown },
        wanted,
        false,
      ),
    );
    return load(joinKey(columns.map((column) => key.get(column) ?? null)));
  }

  related(owner: Row, relation: Relation, wanted?: Wanted): Row | null | Promise<Row | null> {
    if (relation.kind === "junction") {
      return this.members(owner, relation, wanted).then((edges) => edges.at(0)?.node ?? null);
    }
    const toParent = relation.kind === "parent";
    const key = toParent ? parentKeyOf(owner, relation) : keyText(owner, relation.foreignKey.referenced);
    if (key === null) return null;
    const ahead = this.parentsAhead.at(relation, nameOf(wanted))?.get(key);
    if (ahead !== undefined) return ahead;
    const load = this.rowLoaders.entry(relation, nameOf(wanted), () =>
      rowLoader(this.context, lookupOf(relation), wanted, toParent),
    );
    const shown = columnsShownByRelation(relation);
    if (!toParent || shown.length === 0) return load(key);
    return canReadAll(this, owner, shown).then((readable) => (readable ? load(key) : null));
  }

  canRead(row: Row, column: Column): boolean | Promise<boolean> {
    const verdict = this.context.visibility.readable(column);
    if (typeof verdict === "boolean") return verdict;
    // Fields that share a rule share its verdict, and so a statement.
    return this.verdictLoaders.entry(verdict, row.entity.name, () => verdictLoader(this.context, column))(
      row,
    );
  }

  page(source: PageSource, args: PageArguments, wanted?: Wanted): Promise<Page> {
    const loader = this.pageLoaders.entry(
      fieldOf(source),
      `${this.fingerprints.of(args)} ${nameOf(wanted)}`,
      () => {
        const selection = this.selectionOf(source, args);
        const window = pageWindow(args, this.context.limits, labelOf(selection));
        const onLoad = wanted?.parents.length
          ? (pages: readonly Page[]) => this.readAhead(pages, wanted.parents)
          : undefined;
        return new PageLoader(this.context, selection, args, window, wanted, onLoad);
      },
    );
    const key = ownerKeyOf(source);
    return key === null ? Promise.resolve(NO_ITEMS) : loader.load(key, this.rowsInMemory(source, args));
  }

  count(source: PageSource, args: PageArguments): Promise<number> {
    const held = this.rowsInMemory(source, args);
    if (held) return Promise.resolve(held.length);
    const load = this.countLoaders.entry(
      fieldOf(source),
      args.where ? this.fingerprints.of(args.where) : "",
      () => countLoader(this.context, this.selectionOf(source, args)),
    );
    const key = ownerKeyOf(source);
    return key === null ? Promise.resolve(0) : load(key);
  }

  aggregate(source: PageSource, args: PageArguments, aggregation: Aggregation): Promise<readonly RawRow[]> {
    const variant = `${args.where ? this.fingerprints.of(args.where) : ""} ${aggregationName(aggregation)}`;
    const load = this.aggregateLoaders.entry(fieldOf(source), variant, () => {
      const selection = this.selectionOf(source, args);
      return aggregateLoader(aggregation, labelOf(selection), this.context, (keys, limits) =>
        read(
          this.context,
          selection.entity,
          aggregateStatement(selection, aggregation, keys.map(splitKey), limits),
        ),
      );
    });
    const key = ownerKeyOf(source);
    return key === null ? Promise.resolve(withoutRows(aggregation)) : load(key);
  }

  async members(owner: Row, relation: CollectionRelation, wanted?: Wanted): Promise<readonly Edge[]> {
    const source = { owner, relation };
    const loader = this.pageLoaders.entry(
      relation,
      `all ${nameOf(wanted)}`,
      () =>
        new PageLoader(
          this.context,
          this.selectionOf(source, {}),
          {},
          { size: Infinity, backward: false },
          wanted,
        ),
    );
    const key = ownerKeyOf(source);
    return key === null ? [] : (await loader.load(key, this.rowsInMemory(source, {}))).edges;
  }

  /**
   * A thousand tracks have ten genres. Read with the pages, they cost ten promises and not one for each track. A
   * failure is left for the fields to meet, when they ask again.
   */
  private readAhead(pages: readonly Page[], parents: readonly WantedParent[]): Promise<unknown> {
    const loads = parents.flatMap(({ relation, wanted }) => {
      const owners = new Map<string, Row>();
      for (const { edges } of pages) {
        for (const { node } of edges) {
          const key = parentKeyOf(node, relation);
          if (key !== null) owners.set(key, node);
        }
      }
      const found = this.parentsAhead.entry(relation, wanted.name, () => new Map());
      return [...owners].map(async ([key, owner]) =>
        found.set(key, await this.related(owner, relation, wanted)),
      );
    });
    return Promise.allSettled(loads);
  }

  /** All the rows of a connection, if they are in memory and no filter or rule could leave one out. */
  private rowsInMemory(source: PageSource, { where }: PageArguments): readonly Row[] | undefined {
    if ("entity" in source || source.view || where) return undefined;
    const { inMemory, visibility } = this.context;
    const members = inMemory.membersOf(source.relation, source.owner);
    const ruled = [source.relation.target, ...columnsShownByRelation(source.relation)];
    return members && ruled.every((subject) => visibility.readable(subject) === true) ? members : undefined;
  }

  private selectionOf(source: PageSource, { where }: PageArguments): Selection {
    const { visibility, limits } = this.context;
    const shared = { where, visibility, maxFilterDepth: limits.inputDepth };
    if ("entity" in source) return { ...shared, entity: source.entity };
    return { ...shared, entity: source.relation.target, relation: source.relation, view: source.view };
  }
}

function countLoader(context: ReadContext, selection: Selection): CountLoader {
  return batched(async (keys: readonly string[]) => {
    const counts = keys.map(() => 0);
    const records = await read(context, selection.entity, countStatement(selection, keys.map(splitKey)));
    for (const [count, n] of records) counts[Number(n) - 1] = Number(count);
    return counts;
  });
}

function lookupOf(relation: ParentRelation | ChildRelation): Lookup {
  const { columns, referenced } = relation.foreignKey;
  return relation.kind === "parent"
    ? { entity: relation.target, columns: referenced, sqlTypes: sqlTypesOf(columns), shown: [] }
    : {
        entity: relation.target,
        columns,
        sqlTypes: sqlTypesOf(referenced),
        through: relation,
        shown: columnsShownByRelation(relation),
      };
}

function parentKeyOf(child: Row, { foreignKey }: ParentRelation): string | null {
  return meetsWhen(foreignKey, child.stored ?? []) ? keyText(child, foreignKey.columns) : null;
}

function fieldOf(source: PageSource): object {
  return "entity" in source ? source.entity : (source.view ?? source.relation);
}

/** Null for an owner that nothing can refer to. All the rows of an entity share one empty key. */
function ownerKeyOf(source: PageSource): string | null {
  return "entity" in source ? "" : keyText(source.owner, source.relation.foreignKey.referenced);
}
