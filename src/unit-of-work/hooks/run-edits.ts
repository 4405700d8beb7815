import { applyPlan } from "../edits/apply";
import { verifyPlans } from "../edits/checks/verify";
import type { Edit } from "../edits/plan";
import { prepare, type PreparedPlan } from "../edits/prepare";
import { linkId } from "../state/link";
import { checkHookDepth } from "../state/origin";
import type { State } from "../state/state";
import type { Work } from "../work";
import { BEFORE_HOOK_STAGES, hasHooks } from "./before-hooks";
import type { HookCall } from "./hook-call";

// An edit is planned, its before-hooks run, and only then is the plan applied. A hook may change what the plan was
// made from, so a plan that is out of date is made again, from memory.
//
// Several edits give the result of running one after another, at the cost of running at once: all are planned
// together, which batches their reads, and neighbours that have nothing in common are applied as one batch.

type RunHooks = (calls: readonly HookCall[]) => Promise<void>;

interface Job {
  readonly edit: Edit;
  /** Its last plan, and the version of the rows that it was made from. */
  latest?: { readonly prepared: PreparedPlan; readonly version: number };
}

export async function runEdits(work: Work, edits: readonly Edit[], runHooks: RunHooks): Promise<void> {
  work.status.assertRunning();
  for (const { origin, cause } of edits) checkHookDepth(origin, cause);
  const jobs = edits.map((edit): Job => ({ edit }));
  await Promise.all(jobs.map((job) => currentPlan(work, job)));

  let done = 0;
  while (done < jobs.length) {
    const plans = await nextBatch(work, jobs, done);
    const outdated = plans.some(hasHooks) && (await runBeforeHooks(work.state, plans, runHooks));
    if (outdated) continue;
    work.status.assertRunning();
    for (const prepared of plans) applyPlan(work, prepared);
    for (const { plan } of plans) work.state.inProgress.end(plan.edit);
    await verifyPlans(work, plans);
    done += plans.length;
  }
}

/** The plans from `start` on, for as long as they are of one kind and their footprints do not overlap. */
async function nextBatch(work: Work, jobs: readonly Job[], start: number): Promise<PreparedPlan[]> {
  const first = await currentPlan(work, jobs[start]);
  const batch = [first];
  const taken = new Set(footprintOf(first));
  for (let n = start + 1; n < jobs.length && areAlike(jobs[n].edit, first.plan.edit); n++) {
    const prepared = await currentPlan(work, jobs[n]);
    const footprint = footprintOf(prepared);

    if (footprint.some((part) => taken.has(part))) break;
    for (const part of footprint) taken.add(part);
    batch.push(prepared);
  }
  return batch;
}

function areAlike(a: Edit, b: Edit): boolean {
  return a.cause.operation === b.cause.operation && a.cause.relation === b.cause.relation;
}

function footprintOf({ plan, appended }: PreparedPlan): unknown[] {
  return [...plan.footprint, ...plan.steps.keys(), ...appended.map(linkId)];
}

async function currentPlan(work: Work, job: Job): Promise<PreparedPlan> {
  const { rows, inProgress } = work.state;
  while (job.latest?.version !== rows.version) {
    work.status.assertRunning();
    const { version } = rows;
    job.latest = { prepared: await prepare(work, job.edit, inProgress.hasBegun(job.edit)), version };
  }
  return job.latest.prepared;
}

/** Runs the hooks that have not run yet. Stops, and gives true, after a stage that leaves the plans out of date. */
async function runBeforeHooks(
  { rows, inProgress }: State,
  plans: readonly PreparedPlan[],
  runHooks: RunHooks,
): Promise<boolean> {
  const { version } = rows;
  for (const stage of BEFORE_HOOK_STAGES) {
    await runHooks(plans.flatMap((prepared) => stage(inProgress, prepared)));
    if (rows.version !== version) return true;
  }
  return false;
}
