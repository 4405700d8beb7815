import type { HookTools } from "../../api/hooks";
import { observeHooks } from "../../telemetry/unit-of-work";
import { EditQueue } from "../edits/edit-queue";
import type { Editor } from "../edits/editor";
import type { Edit } from "../edits/plan";
import { readUnread } from "../store/unread-columns";
import type { Work } from "../work";
import type { HookCall } from "./hook-call";
import { runEdits } from "./run-edits";

/** Calls users' hooks, and runs the edits that they make. Those have hooks too, so the two call each other. */
export class HookRunner {
  constructor(
    private readonly work: Work,
    private readonly toolsFor: (editor: Editor) => HookTools,
  ) {}

  newQueue(): EditQueue<Edit> {
    const { work } = this;
    return new EditQueue((edits) =>
      work.status.failOnError(() => runEdits(work, edits, (calls) => this.run(calls))),
    );
  }

  /** Starts the hooks in order and awaits them together, so that their loads and edits are batched. */
  async run(calls: readonly HookCall[], readOnly?: string): Promise<void> {
    const { userCode, status, store } = this.work;
    await readUnread(
      store,
      calls.flatMap(({ rows }) => rows),
    );
    const queue = this.newQueue();
    const start = (hook: HookCall): Promise<void> =>
      queue.runProducer((producer) => {
        const editor = {
          byCaller: false,
          cause: hook.cause,
          depth: hook.origin.depth + 1,
          readOnly,
          producer,
        };
        return hook.call(this.toolsFor(editor), (row) => userCode.handOut(editor, row));
      });
    await userCode.whileHooksRun(() => Promise.all(observeHooks(calls, start)));
    status.assertRunning();
  }
}
