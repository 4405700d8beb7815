import { LiveReader } from "../../loading/live-reader";
import type { Reader } from "../../loading/reader";
import type { Visibility } from "../../sql/filters/visibility";
import type { Mark } from "../state/journal";
import type { Work } from "../work";

/** The readers of what is stored. What one has read before a lock was taken, or before a flush, may no longer hold. */
export class Readers {
  private current:
    { readonly flushed: Mark; readonly lastLock: number; caller?: Reader; server?: Reader } | undefined;

  for(work: Work, byCaller: boolean): Reader {
    const { flushed } = work.journal;
    const { lastLock } = work.stored;
    if (this.current?.flushed !== flushed || this.current.lastLock !== lastLock) {
      this.current = { flushed, lastLock };
    }
    return byCaller
      ? (this.current.caller ??= newReader(work, callersVisibility(work)))
      : (this.current.server ??= newReader(work, work.releasedKeys));
  }
}

function newReader({ connection, rows, limits, whole }: Work, visibility: Visibility): Reader {
  return new LiveReader({ connection, rows, visibility, limits, held: whole });
}

function callersVisibility({ permissions, releasedKeys }: Work): Visibility {
  return {
    readable: (entity) => permissions.readable(entity),
    released: (key) => releasedKeys.released(key),
  };
}
