import { Database } from "../../src/database/database";
import { pruneHistory } from "../../src/history/storage/prune";
import { useApp } from "../support/app";
import { BLOG, refusedRevert, revert, revise } from "./helpers";

const app = useApp({ ...BLOG, each: true });

async function prune(before: string, onProgress?: (revisions: number) => void) {
  const database = await Database.connect({ url: app.database.url });
  try {
    return await pruneHistory(database, { before, onProgress });
  } finally {
    await database.close();
  }
}

const retitle = (id: number, title: string) =>
  revise(app, `updatePost(key: {id: ${id}}, data: {title: "${title}"})`);
const age = () =>
  app.run("UPDATE relata.revision SET made_at = '2020-01-01Z'::timestamptz + id * interval '1 s'");

test("pruned revisions are gone, and the later ones can still be read, travelled and reverted", async () => {
  const old = [await retitle(1, "a"), await retitle(1, "b")];
  await age();
  const kept = await retitle(1, "c");
  expect(await prune("2021-01-01")).toEqual({ revisions: 2 });

  expect(
    await app.ok(`{
      revisions { totalCount nodes { id } }
      revision(id: ${old[1]}) { id }
      post(key: {id: 1}) { _history { totalCount nodes { id } } }
      past: post(key: {id: 1}, asOf: {time: "2021-01-01T00:00:00Z"}) { title }
    }`),
  ).toEqual({
    revisions: { totalCount: 1, nodes: [{ id: kept }] },
    revision: null,
    post: { _history: { totalCount: 1, nodes: [{ id: kept }] } },
    past: { title: "b" },
  });
  expect(
    await app.column("SELECT revision FROM relata.block UNION SELECT revision FROM relata.mention"),
  ).toEqual([kept]);
  await revert(app, kept);
  expect(await app.column("SELECT title FROM post WHERE id = 1")).toEqual(["b"]);
});

test("asOf and revert behind the horizon say where history now begins", async () => {
  const id = await retitle(1, "a");
  await age();
  await prune("2021-01-01T02:00:00+02:00");
  const begins = "History now begins at 2021-01-01T00:00:00";
  for (const asOf of ["{revision: 0}", `{revision: ${id}}`, '{time: "2020-12-31T23:59:59Z"}']) {
    const { errors } = await app.send(`{ post(key: {id: 1}, asOf: ${asOf}) { title } }`);
    expect(errors).toMatchObject([
      { extensions: { code: "BAD_USER_INPUT" }, message: expect.stringContaining(begins) },
    ]);
  }
  expect(await refusedRevert(app, "BAD_USER_INPUT", id)).toContain(begins);
});

test("a row's _revision outlives its history, so a stale expectedRevision stays stale", async () => {
  const stale = await retitle(1, "a");
  const current = await revise(app, "removePostTags(key: {id: 1}, items: [{id: 2}])");
  await prune("2999-01-01");
  expect(await app.ok("{ posts { nodes { _revision } } }")).toEqual({
    posts: { nodes: [{ _revision: current }, { _revision: "0" }] },
  });
  const edit = (revision: string) =>
    `updatePost(key: {id: 1}, data: {title: "z"}, expectedRevision: ${revision})`;
  for (const revision of ["0", stale]) {
    await app.fails("CONFLICT", `mutation { ${edit(revision)} { __typename } }`);
  }
  await revise(app, edit(current));
});

test("nothing is left of a row that was deleted before the horizon", async () => {
  await revise(app, 'createPost(data: {id: 3, title: "t", slug: "s", tags: [{create: {name: "n"}}]})');
  await revise(app, "deletePost(key: {id: 3})");
  await prune("2999-01-01");
  expect(
    await app.rows("SELECT (SELECT count(*) FROM relata.mention), (SELECT count(*) FROM relata.block)"),
  ).toEqual([["0", "0"]]);
});

test("many revisions go in several batches, and an earlier date never moves the horizon back", async () => {
  await app.run(
    `INSERT INTO relata.revision (made_at, blocks, complete) SELECT '2020-01-01Z', 0, true FROM generate_series(1, 12000)`,
  );
  const progress: number[] = [];
  expect(await prune("2021-01-01", (count) => progress.push(count))).toEqual({ revisions: 12000 });
  expect(progress).toEqual([5000, 10000, 12000]);
  expect(await prune("2019-01-01")).toEqual({ revisions: 0 });
  expect(await app.rows("SELECT revision, pruned_before FROM relata.horizon")).toEqual([
    ["12000", "2021-01-01 00:00:00+00"],
  ]);
});

test("a date that is no date is refused before anything is deleted", async () => {
  await retitle(1, "a");
  for (const date of ["yesterday", "2999-02-30", "01/02/2999", "2999-01-01T25:00", "0000-01-01", ""]) {
    await expect(prune(date)).rejects.toThrow("--before needs a date");
  }
  expect(await app.column("SELECT count(*) FROM relata.revision")).toEqual(["1"]);
});
