import { differAt, type Row } from "../../loading/row";
import type { Work } from "../work";
import type { HookCall } from "./before-hooks";
import { checkDepth } from "./run-edits";
import { causeIn, type Scope } from "../edits/editor";

/** The calls of `beforeCreate` and `beforeUpdate` for the rows that are about to be written, except `hooked`. */
export function rowHookCalls(work: Work, scope: Scope, hooked: Set<Row>): HookCall[] {
  const calls: HookCall[] = [];
  for (const entity of work.pending.entities()) {
    const { hooks } = entity;
    if (!hooks.beforeCreate && !hooks.beforeUpdate) continue;
    for (const row of work.pending.of(entity)) {
      const hook = row.stored ? "beforeUpdate" : "beforeCreate";
      const unchanged = row.stored && !differAt(row.values, row.stored, entity.columns);
      if (!hooks[hook] || !row.visible || unchanged || hooked.has(row)) continue;
      hooked.add(row);
      const editor = work.editors.get(row) ?? scope;
      const cause = causeIn(editor, row.stored ? "update" : "create");
      checkDepth(editor, cause);
      calls.push({
        edit: { scope: editor, cause },
        call: (tools, objectOf) => hooks[hook]?.({ ...tools, row: objectOf(row), cause }),
      });
    }
  }
  return calls;
}
