import type { Cause } from "../../api/hooks";
import { linkId } from "../state/link";
import { hooksTooDeep } from "../state/refusals";
import { assertRunning, expose, type Work } from "../work";
import { hasHooks, type HookCall, STAGES } from "./before-hooks";
import { applyPlan } from "../edits/apply";
import { EditQueue } from "../edits/edit-queue";
import type { Edit } from "../edits/plan";
import { prepare, type PreparedPlan } from "../edits/prepare";
import type { Scope } from "../edits/editor";
import { verifyPlans } from "../edits/verify";

const MAX_HOOK_DEPTH = 32;

interface Job {
  readonly edit: Edit;
  latest?: { readonly prepared: PreparedPlan; readonly version: number };
}

export function editQueue(work: Work): EditQueue {
  return new EditQueue(async (edits) => {
    try {
      await runEdits(work, edits);
    } catch (error) {
      work.failure ??= { error };
      throw error;
    }
  });
}

/** Starts the hooks in order and awaits them together, so that their loads and edits are batched. */
export async function runHooks(work: Work, calls: readonly HookCall[], readOnly?: string): Promise<void> {
  const queue = editQueue(work);
  await work.hookAssignments.during(() =>
    Promise.all(
      calls.map((hook) =>
        queue.sibling((turn) => {
          const scope = {
            byCaller: false,
            cause: hook.edit.cause,
            depth: hook.edit.scope.depth + 1,
            readOnly,
            turn,
          };
          return hook.call(work.toolsFor(scope), (row) => expose(work, scope, row));
        }),
      ),
    ),
  );
  assertRunning(work);
}

export function checkDepth(scope: Scope, cause: Cause): void {
  if (scope.depth > MAX_HOOK_DEPTH) throw hooksTooDeep(cause, MAX_HOOK_DEPTH);
}

/**
 * Gives the result of running the edits one after another, at the cost of running them at once. All are
 * planned together, which batches their reads. They are then applied in waves of edits that have nothing
 * in common. A plan is made again, from memory, if anything has changed since.
 */
async function runEdits(work: Work, edits: readonly Edit[]): Promise<void> {
  assertRunning(work);
  for (const { scope, cause } of edits) checkDepth(scope, cause);
  const jobs = edits.map((edit): Job => ({ edit }));
  if (jobs.length > 1) await Promise.all(jobs.map((job) => currentPlan(work, job)));

  for (let done = 0; done < jobs.length;) {
    const plans = await nextWave(work, jobs, done);
    if (plans.some(hasHooks) && (await hooksChangeRows(work, plans))) continue;
    assertRunning(work);
    for (const prepared of plans) applyPlan(work, prepared);
    for (const { plan } of plans) work.underWay.end(plan.edit);
    await verifyPlans(work, plans);
    done += plans.length;
  }
}

async function nextWave(work: Work, jobs: readonly Job[], start: number): Promise<PreparedPlan[]> {
  const { cause } = jobs[start].edit;
  const wave = [await currentPlan(work, jobs[start])];
  let taken: Set<unknown> | undefined;
  for (let n = start + 1; n < jobs.length; n++) {
    const other = jobs[n].edit.cause;
    if (other.operation !== cause.operation || other.relation !== cause.relation) break;
    const prepared = await currentPlan(work, jobs[n]);
    const claims = claimsOf(prepared);
    const before = (taken ??= new Set(claimsOf(wave[0])));
    if (claims.some((claim) => before.has(claim))) break;
    for (const claim of claims) before.add(claim);
    wave.push(prepared);
  }
  return wave;
}

function claimsOf({ plan, appended }: PreparedPlan): unknown[] {
  return [...plan.claims, ...plan.steps.keys(), ...appended.map(linkId)];
}

async function currentPlan(work: Work, job: Job): Promise<PreparedPlan> {
  while (job.latest?.version !== work.rows.version) {
    assertRunning(work);
    const { version } = work.rows;
    job.latest = { prepared: await prepare(work, job.edit, work.underWay.hasBegun(job.edit)), version };
  }
  return job.latest.prepared;
}

/** Runs the hooks that have not run yet, and stops after a stage that leaves the plans out of date. */
async function hooksChangeRows(work: Work, plans: readonly PreparedPlan[]): Promise<boolean> {
  const { version } = work.rows;
  for (const stage of STAGES) {
    await runHooks(
      work,
      plans.flatMap((prepared) => stage(work, prepared)),
    );
    if (work.rows.version !== version) return true;
  }
  return false;
}
