import type { Cause, HookTools } from "../../api/hooks";
import type { Row } from "../../loading/row";
import { deletionId, endsOf, type Link, linkChangeId, type LinkVerb } from "../links/link";
import { isBareJunction } from "../links/stakes";
import type { Work } from "../work";
import type { Edit, Step } from "./plan";
import type { PreparedPlan } from "./prepare";
import type { Scope } from "./scope";

/** One call of a user's hook, for the edit that causes it. */
export interface HookCall {
  readonly edit: { readonly cause?: Cause; readonly scope: Scope };
  call(tools: HookTools, objectOf: (row: Row) => object): unknown;
}

/** Notes the ids that it puts under way in `started`, so that they can be taken out again. */
type Stage = (work: Work, prepared: PreparedPlan, started: string[]) => HookCall[];

/**
 * The hooks of an edit, in the order in which they run. A row's `beforeDelete` comes before its children's
 * and before any link is spoken for, so it can still move them to safety.
 */
export const STAGES: readonly Stage[] = [
  (work, prepared, started) => deletions(work, prepared, started, (step) => !step.cascade),
  (work, prepared, started) => deletions(work, prepared, started, (step) => step.cascade),
  (work, { plan, removed, appended }, started) => {
    for (const link of appended) start(work, plan.edit, linkChangeId("append", link), started);
    return linkCalls(work, plan.edit, "remove", removed, started);
  },
  (work, { plan, appended }, started) => linkCalls(work, plan.edit, "append", appended, started),
];

export function hasHooks({ plan, removed, appended }: PreparedPlan): boolean {
  const declares = (links: readonly Link[], hook: "beforeAppend" | "beforeRemove"): boolean =>
    links.some(
      ({ relation }) => relation.hooks[hook] !== undefined || relation.inverse.hooks[hook] !== undefined,
    );
  if (declares(removed, "beforeRemove") || declares(appended, "beforeAppend")) return true;
  for (const step of plan.steps.values()) if (step.row.entity.hooks.beforeDelete && step.deletes) return true;
  return false;
}

function deletions(
  work: Work,
  { plan }: PreparedPlan,
  started: string[],
  select: (step: Step) => boolean,
): HookCall[] {
  const { edit } = plan;
  return [...plan.steps.values()]
    .filter((step) => step.deletes && select(step) && announce(work, edit, deletionId(step.row), started))
    .filter(({ row }) => row.entity.hooks.beforeDelete !== undefined && row.visible)
    .map(({ row }) => ({
      edit,
      call: (tools, objectOf) =>
        row.entity.hooks.beforeDelete?.({ ...tools, row: objectOf(row), cause: edit.cause }),
    }));
}

function linkCalls(
  work: Work,
  edit: Edit,
  verb: LinkVerb,
  links: readonly Link[],
  started: string[],
): HookCall[] {
  const hook = verb === "append" ? "beforeAppend" : "beforeRemove";
  return links
    .filter((link) => announce(work, edit, linkChangeId(verb, link), started))
    .flatMap((link) => {
      const hasValues = link.relation.kind === "junction" && !isBareJunction(link.carrier.entity);
      return endsOf(link)
        .filter(({ relation }) => relation.hooks[hook] !== undefined)
        .map(({ relation, owner, item }): HookCall => ({
          edit,
          call: (tools, objectOf) =>
            relation.hooks[hook]?.({
              ...tools,
              owner: objectOf(owner),
              item: objectOf(item),
              link: hasValues ? objectOf(link.carrier) : undefined,
              cause: edit.cause,
            }),
        }));
    });
}

/** True the first time that it is asked about a change. */
function announce(work: Work, edit: Edit, id: string, started: string[]): boolean {
  const change = start(work, edit, id, started);
  if (change.announced) return false;
  return (change.announced = true);
}

function start(work: Work, edit: Edit, id: string, started: string[]): { announced: boolean } {
  let change = work.underWay.get(id);
  if (!change) {
    work.underWay.set(id, (change = { edit, announced: false }));
    started.push(id);
  }
  return change;
}
