import { isDeepStrictEqual } from "node:util";
import fc from "fast-check";
import { useApp } from "../support/app";
import { RESET, rulesReportingTo, SQL } from "./boards";
import { anyKeyedField, playKeyed } from "./fields";
import { anyFilteredField, playFiltered } from "./filtered-fields";
import type { Model } from "./model";
import { expectedGraph, expectedLines, loadModel, servedGraph, storedLines } from "./views";

// For a longer search: PROPERTY_SEED=7 PROPERTY_RUNS=1000 npx jest test/property
const seed = Number(process.env.PROPERTY_SEED ?? 1);
const numRuns = Number(process.env.PROPERTY_RUNS ?? 30);

const calls: string[] = [];
const app = useApp({ sql: SQL, config: { rules: rulesReportingTo(calls) } });

const anyField = fc.oneof(
  { weight: 3, arbitrary: anyKeyedField },
  { weight: 1, arbitrary: anyFilteredField },
);
type Field = typeof anyField extends fc.Arbitrary<infer T> ? T : never;
const play = (model: Model, field: Field) =>
  "where" in field ? playFiltered(model, field) : playKeyed(model, field);

const anyOperation = fc.record({
  fields: fc.array(anyField, { minLength: 1, maxLength: 5, size: "max" }),
  fails: fc.nat(11).map((n) => n === 6),
});

/** The model after a revision, and the operation that made it. */
interface Moment {
  revision: string;
  model: Model;
  mutation: string;
}

test(
  "random operations leave what a model predicts, with a history that can be read and undone",
  () =>
    fc.assert(
      fc.asyncProperty(
        fc.array(anyOperation, { minLength: 1, maxLength: 10, size: "max" }),
        async (operations) => {
          const moments = [await firstMoment()];
          for (const { fields, fails } of operations) {
            const moment = await operate(moments[0].model, fields, fails);
            if (moment) moments.unshift(moment);
          }
          for (const { revision, model, mutation } of moments) {
            await naming(`asOf ${mutation}`, async () => {
              expect(await servedGraph(app, revision)).toEqual(expectedGraph(model));
            });
          }
          for (const [n, { model }] of moments.slice(1).entries()) await undo(moments[n], model);
        },
      ),
      { seed, numRuns },
    ),
  60_000 + numRuns * 2_000,
);

async function firstMoment(): Promise<Moment> {
  await app.run(RESET);
  const { revisions } = await app.ok("{ revisions(first: 1) { nodes { id } } }");
  return { revision: revisions.nodes[0]?.id ?? "0", model: await loadModel(app), mutation: "the start" };
}

/** Gives nothing for an operation that changed nothing. */
async function operate(before: Model, fields: Field[], fails: boolean): Promise<Moment | undefined> {
  const model = before.copy();
  const texts = fields.flatMap((field) => play(model, field) ?? []);
  model.decideOrphans();
  if (fails) texts.push("deleteBoard(key: {id: 0})");
  if (texts.length === 0) return undefined;
  const mutation = `mutation {\n${texts.map((text, n) => `  f${n}: ${text} { __typename }\n`).join("")}}`;

  return naming(mutation, async () => {
    if (fails) {
      await app.fails("NOT_FOUND", mutation);
      expect(await storedLines(app)).toEqual(expectedLines(before));
      return undefined;
    }
    const revision = await commit(mutation, model, model.calls);
    expect(await servedGraph(app)).toEqual(expectedGraph(model));
    expect(revision === undefined).toBe(isDeepStrictEqual(expectedLines(model), expectedLines(before)));
    return revision === undefined ? undefined : { revision, model, mutation };
  });
}

function undo({ revision, model, mutation }: Moment, earlier: Model) {
  return naming(`the revert of ${mutation}`, () =>
    commit(
      `mutation { revertRevision(id: ${revision}) { __typename } }`,
      earlier,
      model.callsToReach(earlier),
    ),
  );
}

async function commit(
  mutation: string,
  outcome: Model,
  expectedCalls: string[],
): Promise<string | undefined> {
  calls.length = 0;
  const { errors, extensions } = await app.send(mutation);
  expect(errors).toBeUndefined();
  expect(await storedLines(app)).toEqual(expectedLines(outcome));
  expect(calls.toSorted()).toEqual(expectedCalls.toSorted());
  return extensions?.revision;
}

/** A counterexample is a list of picks, so a failure also says which request it came to. */
async function naming<T>(request: string, check: () => Promise<T>) {
  try {
    return await check();
  } catch (cause) {
    throw new Error(`In ${request}\n${(cause as Error).message}`, { cause });
  }
}
