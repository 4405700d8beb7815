import type { Origin } from "../state/origin";
import type { Producer } from "./edit-queue";
import type { Edit } from "./plan";

/** A resolver, or one call of a hook, with its own way into the queue of edits. */
export interface Editor extends Origin {
  readonly producer: Producer<Edit>;
}

/** Resolves once the edit has been planned, has passed its hooks, and is pending. */
export function submit(editor: Editor, edit: Omit<Edit, "origin">): Promise<void> {
  return editor.producer.submit({ origin: editor, ...edit });
}
