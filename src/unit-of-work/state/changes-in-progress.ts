import type { Row } from "../../loading/row";
import { addTo, entryOf } from "../../model/maps";
import { type End, linkId, type LinkVerb } from "./link";

/** A change that has hooks: a row's deletion, or the beginning or end of a link. */
type Verb = "delete" | LinkVerb;
export type Subject = Row | Omit<End, "carrier">;

interface Entry {
  readonly edit: object;
  /** Its own hooks have been called. */
  announced: boolean;
}

/** The changes of the edits whose hooks are running. A hook that asks for one of them again is not repeated. */
export class UnderWay {
  private readonly entries = new Map<string, Entry>();
  private readonly idsByEdit = new Map<object, string[]>();

  hasBegun(edit: object): boolean {
    return this.idsByEdit.has(edit);
  }

  isAnothers(edit: object, verb: Verb, subject: Subject): boolean {
    const entry = this.entries.size > 0 ? this.entries.get(idOf(verb, subject)) : undefined;
    return entry !== undefined && entry.edit !== edit;
  }

  begin(edit: object, verb: Verb, subject: Subject): void {
    this.entryFor(edit, idOf(verb, subject));
  }

  /** True the first time that it is asked about a change. */
  announce(edit: object, verb: Verb, subject: Subject): boolean {
    const entry = this.entryFor(edit, idOf(verb, subject));
    return !entry.announced && (entry.announced = true);
  }

  done(verb: Verb, subject: Subject): void {
    if (this.entries.size > 0) this.entries.delete(idOf(verb, subject));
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

function idOf(verb: Verb, subject: Subject): string {
  return `${verb} ${"serial" in subject ? subject.serial : linkId(subject)}`;
}
