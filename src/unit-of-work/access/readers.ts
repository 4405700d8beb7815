import { LiveReader } from "../../loading/live-reader";
import type { ReaderOptions } from "../../loading/read-context";
import type { Reader } from "../../loading/reader";
import { entryOf } from "../../model/maps";
import type { Entity } from "../../model/model";
import type { Visibility } from "../../sql/filters/visibility";
import type { Mark } from "../state/journal";
import type { Store } from "../store/store";
import type { Permissions } from "./permissions";

/** The readers of what is stored. What one has read before a lock was taken, or before a flush, may no longer hold. */
export class Readers {
  private flushed: Mark | undefined;
  private lastLock = 0;
  private readonly current = new Map<boolean, Reader>();

  constructor(
    private readonly store: Store,
    private readonly permissions: Permissions,
    private readonly limits: ReaderOptions["limits"],
    private readonly mayEdit: boolean,
  ) {}

  /** With the caller's rights, or with the server's. */
  for(byCaller: boolean): Reader {
    const { lastLock, state } = this.store;
    if (this.flushed !== state.journal.flushed || this.lastLock !== lastLock) {
      this.flushed = state.journal.flushed;
      this.lastLock = lastLock;
      this.current.clear();
    }
    return entryOf(this.current, byCaller, () => this.newReader(byCaller));
  }

  /** For one question that must not be answered from an earlier one. With `rows`, its answer is no part of a response. */
  once(byCaller: boolean, { rows, ...view }: { readonly rows?: number } & Partial<Visibility>): Reader {
    const limits =
      rows === undefined ? this.limits : { ...this.limits, maxPageSize: rows, responseObjects: rows };
    return this.newReader(byCaller, limits, view);
  }

  /** Lists the entity's soft-deleted rows that the caller may restore. Its rows must not reach another reader's cache. */
  async ofDeleted(entity: Entity): Promise<Reader> {
    return this.once(true, { restorable: await this.permissions.restorable(entity) });
  }

  private newReader(byCaller: boolean, limits = this.limits, view: Partial<Visibility> = {}): Reader {
    const { connection, state } = this.store;
    const visibility: Visibility = {
      readable: (subject) => !byCaller || this.permissions.readable(subject),
      released: (key) => state.releasedKeys.released(key),
      ...view,
    };
    const { rows, loadedCollections: inMemory } = state;
    const seesAll = !this.mayEdit && !this.permissions.restricted && Object.keys(view).length === 0;
    return new LiveReader({ connection, rows, visibility, seesAll, limits, inMemory, mayEdit: this.mayEdit });
  }
}
