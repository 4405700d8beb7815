import { handled } from "../../database/waiting";
import type { Scope } from "../edits/editor";
import { assertRunning, type Work } from "../work";

/** A read that users' code never awaits may outlast the operation, and its failure must not end the process. */
export function reading<T>(work: Work, read: () => Promise<T>): Promise<T> {
  const call = (async (): Promise<T> => {
    assertRunning(work);
    return read();
  })();
  return handled(call);
}

/** An edit that fails takes the operation with it, even if users' code catches the error or never awaits it. */
export function editing<T>(work: Work, scope: Scope, edit: () => Promise<T>): Promise<T> {
  const call = (async (): Promise<T> => {
    assertRunning(work);
    try {
      if (scope.readOnly) throw new TypeError(scope.readOnly);
      return await edit();
    } catch (error) {
      work.failure ??= { error };
      throw error;
    }
  })();
  scope.turn.track(call);
  return call;
}
