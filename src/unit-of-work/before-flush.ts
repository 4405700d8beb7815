import { checkChangedKeys } from "./edits/checks/changed-keys";
import { linkDefaultParents } from "./edits/default-parents";
import type { Editor } from "./edits/editor";
import { freeKeysOfDeletedRows } from "./edits/soft-deleted-links";
import { stampChangedRows } from "./edits/value-rules";
import type { HookRunner } from "./hooks/hook-runner";
import { Listeners } from "./hooks/listeners";
import { RowHooks } from "./hooks/row-hooks";
import { saveAssignments } from "./hooks/save-assignments";
import { Validation } from "./hooks/validation";
import { decideReleased, refuseLeftovers } from "./orphans/released-items";
import { deleteSharedOrphans } from "./orphans/shared-orphans";
import { refuseAssignedRelations } from "./state/assignments";
import type { Work } from "./work";

// A field's own edits are not all that it does: assignments are saved, orphans deleted and row hooks run. Any of
// these can give the others more to do, as when a `beforeUpdate` removes an item, whose `beforeDelete` assigns to
// its owner. So whenever one changes a row, all start again, until nothing more follows.

/** `editor` acts with the server's authority. Orphans wait for the last field, which may still link them. */
export async function beforeFlush(
  work: Work,
  runner: HookRunner,
  editor: Editor,
  last: boolean,
): Promise<void> {
  const { state, store, userCode } = work;
  if (isAtRest(work)) return;
  const rowHooks = new RowHooks(state, runner, editor);
  const validation = new Validation(store);
  const listeners = new Listeners(work, editor);
  const changesRows = async (task: () => Promise<void>): Promise<boolean> => {
    const { version } = state.rows;
    await task();
    return state.rows.version !== version;
  };

  let changed = true;
  while (changed) {
    changed =
      (await changesRows(() => saveAssignments(work, editor))) ||
      (await changesRows(() => decideReleased(work, editor, last))) ||
      (last && (await changesRows(() => deleteSharedOrphans(work, editor)))) ||
      (await changesRows(() => linkDefaultParents(work, editor))) ||
      (!state.reverting && (await changesRows(() => freeKeysOfDeletedRows(work, editor)))) ||
      (await changesRows(() => validation.checkDue())) ||
      (await rowHooks.runDue()) ||
      (await changesRows(() => stampChangedRows(work, editor))) ||
      (await listeners.runDue());
  }

  work.valueRules.stamped.clear();
  if (last) state.orphanCandidates.clear();
  for (const row of userCode.handedOut.keys()) refuseAssignedRelations(row);
  await refuseLeftovers(store, last);
  await checkChangedKeys(store);
}

/** As after a flush, or a direct edit: nothing waits to be written or decided, and users' code holds no row. */
function isAtRest({ state, userCode, valueRules }: Work): boolean {
  const waiting = [state.pending.released, state.orphanCandidates, userCode.handedOut, valueRules.stamped];
  return !state.hasUnflushed && waiting.every(({ size }) => size === 0);
}
