import { mapKeyAt } from "../../loading/map-key";
import { refersBy } from "../../loading/polymorphism";
import { pick } from "../../loading/row";
import type { Raw } from "../../model/column-facts";
import { includesAll } from "../../model/lists";
import { entryOf, groupBy, PairMap } from "../../model/maps";
import type { Entity, ForeignKey } from "../../model/model";
import { isSoftDeleted } from "../../model/soft-delete";
import { type ComparedRow, NONE, type Side } from "../../unit-of-work/changes/row-diffs";
import { isMissing } from "../storage/withheld-values";
import { tellsLink } from "./plans";
import type { Image, StagedWrite } from "./staged-writes";

// Staged writes are in no order of time: a statement is staged after those that its triggers ran. But order is not
// needed. Each write takes images out of a table and puts others in, and one that was both put in and taken out was
// only passing. After a → b and b → c, in either order, a has gone and c has come.

/** The images that one primary key has had. `last` is what the last staged write left there. */
interface Versions {
  readonly gone: Image[];
  readonly come: Image[];
  last: Image | undefined;
}

/** Capture has all of a row's values at hand. */
export interface CapturedRow extends ComparedRow {
  readonly before: Image | undefined;
  readonly after: Image | undefined;
}

/** The rows that one transaction wrote or looked up, before and after it. */
export class CapturedRows {
  private readonly byKey = new PairMap<Entity, string, CapturedRow>();
  private readonly lookedUp = new Set<Entity>();
  private readonly indexes = new PairMap<ForeignKey, Side, Map<string, Image>>();

  constructor(writes: readonly StagedWrite[]) {
    const written = writes.filter(({ kind }) => kind === "rows");
    for (const [entity, ofEntity] of groupBy(written, (write) => write.entity)) {
      this.addWritten(entity, ofEntity);
    }
    for (const { entity, kind, newRows } of writes) {
      if (kind !== "lookup") continue;
      this.lookedUp.add(entity);
      for (const image of newRows) this.add(entity, image, image, image);
    }
  }

  /** A row that did not change has one image for both sides. */
  all(): CapturedRow[] {
    return [...this.byKey.values()].flatMap((diffs) => [...diffs.values()]);
  }

  /** False if the plan that the triggers followed did not ask for the siblings of its rows. */
  knowsListsOf(entity: Entity): boolean {
    return this.lookedUp.has(entity);
  }

  /** The primary key of the row that `child` is linked to, unless a soft deletion hides either. */
  parentKey(key: ForeignKey, child: Image | undefined, side: Side): Raw[] | undefined {
    if (!child || isSoftDeleted(key.child, child) || !refersBy(key, child)) return undefined;
    const { parent, columns, referenced } = key;
    const found = tellsLink(key)
      ? undefined
      : this.parents(key, side).get(mapKeyAt(child, columns, referenced));
    if (found) return isSoftDeleted(parent, found) ? undefined : pick(found, parent.primaryKey);
    if (parent.primaryKey.length === 0 || !includesAll(referenced, parent.primaryKey)) return undefined;
    return parent.primaryKey.map((column) => child[columns[referenced.indexOf(column)].index]);
  }

  private parents(key: ForeignKey, side: Side): Map<string, Image> {
    return this.indexes.entry(key, side, () => {
      const images = [...(this.byKey.get(key.parent)?.values() ?? [])].map((diff) => diff[side]);
      return new Map(images.flatMap((image) => (image ? [[mapKeyAt(image, key.referenced), image]] : [])));
    });
  }

  private addWritten(entity: Entity, writes: readonly StagedWrite[]): void {
    const byKey = new Map<string, Versions>();
    const versionsOf = (image: Image): Versions =>
      entryOf(byKey, mapKeyAt(image, entity.primaryKey), () => ({ gone: [], come: [], last: undefined }));
    for (const { oldRows, newRows } of writes) {
      for (const image of oldRows) {
        const versions = versionsOf(image);
        versions.gone.push(image);
        versions.last = undefined;
      }
      for (const image of newRows) {
        const versions = versionsOf(image);
        versions.come.push(image);
        versions.last = image;
      }
    }
    for (const versions of byKey.values()) {
      const { before, after } = endsOf(versions);
      this.add(entity, versions.gone.at(0) ?? versions.come[0], before, after);
    }
  }

  private add(entity: Entity, image: Image, before: Image | undefined, after: Image | undefined): void {
    this.byKey.entry(entity, mapKeyAt(image, entity.primaryKey), () => ({
      entity,
      key: pick(image, entity.primaryKey),
      before,
      after,
      links: NONE,
    }));
  }
}

function endsOf({ gone, come, last }: Versions): Pick<CapturedRow, Side> {
  // Images from both sides of an ALTER TABLE are compared by the columns that they share.
  const images = [...gone, ...come];
  const shared = [...images[0].keys()].filter((n) => images.every((image) => !isMissing(image[n])));
  const textOf = (image: Image): string => JSON.stringify(shared.map((n) => image[n]));
  const unmatched = groupBy(come, textOf);
  const taken = gone.filter((image) => !unmatched.get(textOf(image))?.shift());
  const left = new Set([...unmatched.values()].flat());
  // With nothing left over, the row is as it was, or it came and went.
  if (taken.length === 0 && left.size === 0) return { before: last, after: last };
  return { before: taken.at(0), after: come.findLast((image) => left.has(image)) };
}
