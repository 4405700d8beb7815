import { PairMap } from "../../model/maps";
import type { Editor } from "../edits/editor";
import { assign, type Assignment } from "../edits/row-edits";
import { causeIn, type Origin } from "../state/origin";
import type { Work } from "../work";

/**
 * Turns what users' code has assigned to row objects (`task.title = "x"`) into edits. Each has the cause and depth
 * of whoever got the row last, so that a chain of assignments is bounded too.
 */
export async function saveAssignments(work: Work, { producer }: Editor): Promise<void> {
  const byAuthority = new PairMap<boolean, Origin, Assignment[]>();
  for (const [row, origin] of work.userCode.handedOut) {
    for (const { byCaller, columns } of work.userCode.takeAssignments(row)) {
      byAuthority.entry(byCaller, origin, () => []).push({ row, columns, evenIfDeleted: true });
    }
  }
  for (const [byCaller, byOrigin] of byAuthority) {
    await Promise.all(
      [...byOrigin].map(([origin, assignments]) =>
        assign(work, { ...origin, byCaller, producer }, assignments, causeIn(origin, "update")),
      ),
    );
  }
}
