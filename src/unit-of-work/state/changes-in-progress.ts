import type { Row } from "../../loading/row";
import { addTo, entryOf } from "../../model/maps";
import { type End, linkId, type LinkVerb } from "./link";

/** A change that has hooks: a row's deletion, or the beginning or end of a link. */
type Verb = "delete" | LinkVerb;
type Changed = Row | Omit<End, "carrier">;

interface Entry {
  readonly edit: object;
  /** Its own hooks have been called. */
  announced: boolean;
}

/**
 * The changes of the edits whose hooks are running. Hooks may call each other: `Task.labels` appends to
 * `Label.tasks`, whose hook appends to `Task.labels`. Asking for a change that is in progress does nothing, so they end.
 */
export class ChangesInProgress {
  private readonly entries = new Map<string, Entry>();
  private readonly idsByEdit = new Map<object, string[]>();

  hasBegun(edit: object): boolean {
    return this.idsByEdit.has(edit);
  }

  isAnothers(edit: object, verb: Verb, changed: Changed): boolean {
    const entry = this.entries.size > 0 ? this.entries.get(idOf(verb, changed)) : undefined;
    return entry !== undefined && entry.edit !== edit;
  }

  begin(edit: object, verb: Verb, changed: Changed): void {
    this.entryFor(edit, idOf(verb, changed));
  }

  /** Says whether the change's hooks are still to be called, and notes that they now have been. */
  announce(edit: object, verb: Verb, changed: Changed): boolean {
    const entry = this.entryFor(edit, idOf(verb, changed));
    if (entry.announced) return false;
    entry.announced = true;
    return true;
  }

  done(verb: Verb, changed: Changed): void {
    if (this.entries.size > 0) this.entries.delete(idOf(verb, changed));
  }

  /** Also drops the changes that the edit began and, after its hooks, no longer had to make. */
  end(edit: object): void {
    for (const id of this.idsByEdit.get(edit) ?? []) this.entries.delete(id);
    this.idsByEdit.delete(edit);
  }

  private entryFor(edit: object, id: string): Entry {
    return entryOf(this.entries, id, () => {
      addTo(this.idsByEdit, edit, id);
      return { edit, announced: false };
    });
  }
}

function idOf(verb: Verb, changed: Changed): string {
  return `${verb} ${"serial" in changed ? changed.serial : linkId(changed)}`;
}
