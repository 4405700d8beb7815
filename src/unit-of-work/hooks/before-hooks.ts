import type { Cause, HookTools } from "../../api/hooks";
import type { Row } from "../../loading/row";
import { endsWhere, isHooked, type Link, type LinkVerb } from "../state/link";
import { isBareJunction } from "../links/lock-policy";
import type { Work } from "../work";
import type { Edit, Plan } from "../edits/plan";
import type { PreparedPlan } from "../edits/prepare";
import type { Scope } from "../edits/editor";
import type { Step } from "../edits/step";

/** One call of a user's hook, for the edit that causes it. */
export interface HookCall {
  readonly edit: { readonly cause?: Cause; readonly scope: Scope };
  call(tools: HookTools, objectOf: (row: Row) => object): unknown;
}

type Stage = (work: Work, prepared: PreparedPlan) => HookCall[];

/**
 * The hooks of an edit, in the order in which they run. A row's `beforeDelete` comes before its children's
 * and before any link is spoken for, so it can still move them to safety.
 */
export const STAGES: readonly Stage[] = [
  (work, { plan }) => deletionCalls(work, plan, (step) => !step.cascade),
  (work, { plan }) => deletionCalls(work, plan, (step) => step.cascade),
  (work, { plan, removed, appended }) => {
    for (const link of appended) work.underWay.begin(plan.edit, "append", link);
    return linkCalls(work, plan.edit, "remove", removed);
  },
  (work, { plan, appended }) => linkCalls(work, plan.edit, "append", appended),
];

export function hasHooks({ plan, removed, appended }: PreparedPlan): boolean {
  if (removed.some((link) => isHooked(link, "beforeRemove"))) return true;
  if (appended.some((link) => isHooked(link, "beforeAppend"))) return true;
  for (const step of plan.steps.values()) if (step.row.entity.hooks.beforeDelete && step.deletes) return true;
  return false;
}

function deletionCalls(work: Work, { edit, steps }: Plan, select: (step: Step) => boolean): HookCall[] {
  return [...steps.values()]
    .filter((step) => step.deletes && select(step) && work.underWay.announce(edit, "delete", step.row))
    .filter(({ row }) => row.entity.hooks.beforeDelete !== undefined && row.visible)
    .map(({ row }) => ({
      edit,
      call: (tools, objectOf) =>
        row.entity.hooks.beforeDelete?.({ ...tools, row: objectOf(row), cause: edit.cause }),
    }));
}

function linkCalls(work: Work, edit: Edit, verb: LinkVerb, links: readonly Link[]): HookCall[] {
  const hook = verb === "append" ? "beforeAppend" : "beforeRemove";
  const unannounced = links.filter((link) => work.underWay.announce(edit, verb, link));
  return endsWhere(unannounced, ({ hooks }) => hooks[hook] !== undefined).map(
    ({ relation, owner, item, carrier }) => ({
      edit,
      call: (tools, objectOf) =>
        relation.hooks[hook]?.({
          ...tools,
          owner: objectOf(owner),
          item: objectOf(item),
          link:
            relation.kind === "junction" && !isBareJunction(carrier.entity) ? objectOf(carrier) : undefined,
          cause: edit.cause,
        }),
    }),
  );
}
