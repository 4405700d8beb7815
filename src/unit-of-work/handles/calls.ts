import { handled } from "../../database/waiting";
import type { Editor } from "../edits/editor";
import type { Work } from "../work";

/** A read that users' code never awaits may outlast the operation, and its failure must not end the process. */
export function reading<T>(work: Work, read: () => Promise<T>): Promise<T> {
  const call = (async (): Promise<T> => {
    work.status.assertRunning();
    return read();
  })();
  return handled(call);
}

/** An edit that fails takes the operation with it, even if users' code catches the error or never awaits it. */
export function editing<T>(work: Work, editor: Editor, edit: () => Promise<T>): Promise<T> {
  const call = (async (): Promise<T> => {
    work.status.assertRunning();
    return work.status.failOnError(() => {
      if (editor.readOnly) throw new TypeError(editor.readOnly);
      return edit();
    });
  })();
  editor.producer.track(call);
  return call;
}
