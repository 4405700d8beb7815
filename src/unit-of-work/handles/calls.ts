import { handled } from "../../database/waiting";
import type { Row } from "../../loading/row";
import type { Editor } from "../edits/editor";
import { readUnread } from "../store/unread-columns";
import type { Work } from "../work";

/** A read that users' code never awaits may outlast the operation, and its failure must not end the process. */
export function reading<T>(work: Work, editor: Editor, read: () => Promise<T>): Promise<T> {
  return handled(admitted(work, editor, read));
}

/** An edit that fails takes the operation with it, even if users' code catches the error or never awaits it. */
export function editing<T>(work: Work, editor: Editor, edit: () => Promise<T>): Promise<T> {
  return binding(work, editor, () => {
    if (editor.readOnly) throw new TypeError(editor.readOnly);
    return edit();
  });
}

/** The field does not end before such a call has, and fails if it does. */
export function binding<T>(work: Work, editor: Editor, action: () => Promise<T>): Promise<T> {
  const call = admitted(work, editor, () => work.status.failOnError(action));
  editor.producer.track(call);
  return call;
}

/** The objects of rows that users' code has asked for. */
export async function handOut(work: Work, editor: Editor, rows: readonly Row[]): Promise<object[]> {
  await readUnread(work.store, rows);
  return rows.map((row) => work.userCode.handOut(editor, row));
}

export async function handOutOne(work: Work, editor: Editor, row: Row | undefined): Promise<object | null> {
  return row ? (await handOut(work, editor, [row]))[0] : null;
}

/** Hooks are a part of an edit or a flush, so only the resolver's calls have to wait for a flush. */
function admitted<T>({ status, userCode }: Work, { byCaller }: Editor, action: () => Promise<T>): Promise<T> {
  const call = async (): Promise<T> => {
    status.assertRunning();
    return action();
  };
  return byCaller ? userCode.flushGate.admit(call) : call();
}
