import { useApp } from "../support/app";
import { commit, revert, trigger } from "./support";

const app = useApp({
  each: true,
  sql: `CREATE TABLE desk (id int PRIMARY KEY, held int NOT NULL); INSERT INTO desk VALUES (1, 4), (2, 2), (3, 0);
    CREATE TABLE job (id int PRIMARY KEY, desk_id int REFERENCES desk, rank int, rush bool, done bool, closed text, opened text);
    INSERT INTO job VALUES (1, 1, 10, false), (2, 1, 20, true), (3, 1, 30, false), (4, 1, 40, false), (5, 2, 10, false), (6, 2, 20, false);
    UPDATE job SET done = id = 1, closed = 'then', opened = 'then';
    ${trigger("BEFORE UPDATE", "job", "IF NEW.rush AND NOT OLD.rush THEN NEW.desk_id := 2; NEW.rank := 15; END IF; RETURN NEW;")}
    ${trigger(
      "BEFORE UPDATE",
      "job",
      `IF NEW.done <> OLD.done THEN NEW.closed := CASE WHEN NEW.done THEN 'now' END; END IF;
       IF NEW.done AND NOT OLD.done THEN NEW.opened := NULL; END IF; RETURN NEW;`,
    )}
    ${trigger(
      "AFTER UPDATE OF rush, desk_id",
      "job",
      `UPDATE desk SET held = held - 1 WHERE id = OLD.desk_id;
       UPDATE desk SET held = held + 1 WHERE id = NEW.desk_id; RETURN NULL;`,
    )}`,
  config: { rules: { Desk: { relations: { jobs: { position: "rank" } } } } },
});

const desks = () =>
  app.column(`SELECT format('%s: %s', held, (SELECT string_agg(job.id::text, ' ' ORDER BY rank) FROM job WHERE desk_id = desk.id))
    FROM desk ORDER BY id`);

const rush = (id: number, value = true) => `updateJob(key: {id: ${id}}, data: {rush: ${value}})`;
const append = (desk: number, items: string) => `appendDeskJobs(key: {id: ${desk}}, items: [${items}])`;

test.each([
  ["one that the revert itself sets off", [rush(2, false)]],
  [
    "one that takes the row from where the revert puts it",
    [append(3, "{connect: {id: 2}, update: {rush: false}}")],
  ],
  ["one that took a row from a list with gaps", [rush(3)]],
  [
    "one that took two rows at once",
    ["updateManyJobs(where: {id: {in: [1, 3]}}, data: {rush: true}, atMost: 2)"],
  ],
  ["one that sent a row back to its own list", [append(3, "{connect: {id: 5}, update: {rush: true}}")]],
  [
    "one that took a row from a list that was being renumbered",
    [
      "appendDeskJobs(key: {id: 1}, items: [{connect: {id: 6}}, {connect: {id: 3}, update: {rush: true}}], at: 0)",
    ],
  ],
  ["one whose desk a later field counts on", [rush(3), append(2, "{connect: {id: 4}}")]],
])("a revert restores lists and counters under a trigger that moves rows: %s", async (_, fields) => {
  await app.ok(revert(await commit(app, ...fields)));
  expect(await desks()).toEqual(["4: 1 2 3 4", "2: 5 6", "0: "]);
});

test("what a trigger sets on some writes only is no stamp, and comes back", async () => {
  await app.ok(revert(await commit(app, "updateJob(key: {id: 1}, data: {done: false})")));
  expect(await app.column("SELECT closed || ' ' || opened FROM job WHERE id = 1")).toEqual(["then then"]);
});

test("what the revision did not change is left to the trigger, once the row has changed since", async () => {
  const revision = await commit(app, "updateJob(key: {id: 1}, data: {done: false})");
  await commit(app, `updateJob(key: {id: 1}, data: {opened: "later"})`);
  await app.ok(revert(revision));
  expect(await app.column("SELECT opened FROM job WHERE id = 1")).toEqual([null]);
});
