import type { Scope } from "../edits/scope";
import { assertRunning, type Work } from "../work";

export async function reading<T>(work: Work, read: () => Promise<T>): Promise<T> {
  assertRunning(work);
  return read();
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
