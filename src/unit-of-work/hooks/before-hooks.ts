import type { Edit, Plan } from "../edits/plan";
import type { PreparedPlan } from "../edits/prepare";
import type { Step } from "../edits/step";
import { isBareJunction } from "../links/lock-policy";
import type { ChangesInProgress } from "../state/changes-in-progress";
import { endsWhere, isHooked, type Link, linkId, type LinkVerb } from "../state/link";
import type { HookCall } from "./hook-call";

type Stage = (inProgress: ChangesInProgress, prepared: PreparedPlan) => HookCall[];

/**
 * The hooks of an edit, in the order in which they run. A row's `beforeDelete` comes before its children's
 * and before any link is spoken for, so it can still move them to safety.
 */
export const BEFORE_HOOK_STAGES: readonly Stage[] = [
  (inProgress, { plan }) => deletionCalls(inProgress, plan, (step) => !step.cascade),
  (inProgress, { plan }) => deletionCalls(inProgress, plan, (step) => step.cascade),
  (inProgress, { plan, removed, appended }) => {
    for (const link of appended) inProgress.begin(plan.edit, "append", link);
    return linkCalls(inProgress, plan.edit, "remove", without(removed, appended));
  },
  (inProgress, { plan, removed, appended }) =>
    linkCalls(inProgress, plan.edit, "append", without(appended, removed)),
];

export function hasHooks({ plan, removed, appended }: PreparedPlan): boolean {
  if (removed.some((link) => isHooked(link, "beforeRemove"))) return true;
  if (appended.some((link) => isHooked(link, "beforeAppend"))) return true;
  for (const step of plan.steps.values()) if (step.row.entity.hooks.beforeDelete && step.deletes) return true;
  return false;
}

function deletionCalls(
  inProgress: ChangesInProgress,
  { edit, steps }: Plan,
  select: (step: Step) => boolean,
): HookCall[] {
  return [...steps.values()]
    .filter((step) => step.deletes && select(step) && inProgress.announce(edit, "delete", step.row))
    .filter(({ row }) => row.entity.hooks.beforeDelete !== undefined && row.visible)
    .map(({ row }) => ({
      name: `${row.entity.name}.beforeDelete`,
      origin: edit.origin,
      cause: edit.cause,
      rows: [row],
      call: (tools, objectOf) =>
        row.entity.hooks.beforeDelete?.({ ...tools, row: objectOf(row), cause: edit.cause }),
    }));
}

/** A pair that passes from one row of a junction to another stays linked, so its hooks have nothing to hear. */
function without(links: readonly Link[], opposite: readonly Link[]): readonly Link[] {
  const pairs = new Set(opposite.filter(({ relation }) => relation.kind === "junction").map(linkId));
  return pairs.size === 0 ? links : links.filter((link) => !pairs.has(linkId(link)));
}

function linkCalls(
  inProgress: ChangesInProgress,
  edit: Edit,
  verb: LinkVerb,
  links: readonly Link[],
): HookCall[] {
  const hook = verb === "append" ? "beforeAppend" : "beforeRemove";
  const unannounced = links.filter((link) => inProgress.announce(edit, verb, link));
  return endsWhere(unannounced, ({ hooks }) => hooks[hook] !== undefined).map(
    ({ relation, owner, item, carrier }) => ({
      name: `${relation.label}.${hook}`,
      origin: edit.origin,
      cause: edit.cause,
      rows: [owner, item, carrier],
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
