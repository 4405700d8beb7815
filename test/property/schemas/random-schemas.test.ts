import fc from "fast-check";
import { type App, startApp } from "../../support/app";
import { classesOf } from "./classes";
import { anyDesign, type Design, rulesOf, sqlOf } from "./design";
import { anyField, type Field, mutationOf, SELECTIONS, withIds } from "./operations";
import { type Dump, dump, dumpAfter, followsSql, inconsistentTeams, withoutRules } from "./tables";

// For a longer search: PROPERTY_SEED=1000 PROPERTY_SCHEMAS=200 PROPERTY_OPERATIONS=100 npx jest test/property/schemas
const firstSeed = Number(process.env.PROPERTY_SEED ?? 1);
const schemas = Number(process.env.PROPERTY_SCHEMAS ?? 8);
const operations = Number(process.env.PROPERTY_OPERATIONS ?? 40);

const seeds = Array.from({ length: schemas }, (_, n) => firstSeed + n);

test.each(seeds)("the invariants hold on the schema and rules of seed %i", async (seed) => {
  const [design] = fc.sample(fc.noBias(anyDesign), { seed, numRuns: 1 });
  const anyOperation = fc.record({
    fields: fc.oneof(
      ...[1, 1, 1, 2, 3].map((length) =>
        fc.array(anyField(design), { minLength: length, maxLength: length }),
      ),
    ),
    dryRun: fc.constantFrom(true, false, false, false),
    revert: fc.constantFrom("no", "no", "newest", "newest", "earlier"),
  });
  const entities = design.subtypes ? classesOf(design) : undefined;
  const app = await startApp({ sql: sqlOf(design), config: { entities, rules: rulesOf(design) } });
  const trial = new Trial(app, design, await dump(app, design));
  try {
    for (const { fields, dryRun, revert } of fc.sample(fc.noBias(anyOperation), {
      seed,
      numRuns: operations,
    })) {
      await trial.mutate(fields, dryRun);
      // A deletion is always undone, or the teams would soon run out.
      if (revert === "newest" || fields.some(({ text }) => text.startsWith("deleteTeam"))) {
        await trial.revertNewest();
      } else if (revert === "earlier") {
        await trial.revertEarlier();
      }
    }
    expect(trial.committed).toBeGreaterThan(0);
  } catch (error: any) {
    error.message = `${Object.entries(design)
      .flatMap(([name, value]) => (value === true ? name : value ? `${name}=${value}` : []))
      .join(" ")}\n${trial.log.slice(-4).join("\n")}\n\n${error.message}`;
    throw error;
  } finally {
    await app.close();
  }
});

class Trial {
  log: string[] = [];
  committed = 0;
  /** The revisions that nothing has been reverted across, each with the tables before it. */
  private revisions: { id: string; before: Dump }[] = [];

  constructor(
    private app: App,
    private design: Design,
    private tables: Dump,
  ) {}

  async mutate(drawn: Field[], dryRun: boolean) {
    const { app, design, tables: before } = this;
    const fields = this.withoutReusedKeys(drawn.map((field) => withIds(field, before)));
    const [{ sql }] = fields;
    const comparesWithSql = sql && fields.length === 1 && followsSql(design);
    const bySql = comparesWithSql ? await dumpAfter(app, design, sql) : undefined;
    const rehearsal = dryRun && (await app.send(mutationOf(fields, "@dryRun")));

    const { data, code, revision } = await this.send(
      mutationOf(fields),
      fields.map(({ text }) => text).join(" "),
    );

    if (rehearsal) expect([rehearsal.data, rehearsal.errors?.[0].extensions.code]).toEqual([data, code]);
    if (typeof bySql === "object") expect(withoutRules(this.tables)).toEqual(withoutRules(bySql));
    // Under NO ACTION the server carries a new key into the children, where SQL gives up.
    const isCarried = sql?.startsWith("UPDATE") && design.onCodeUpdate === "NO ACTION";
    const isReferenced = bySql === "23503" || bySql === "23001";
    if (sql && isReferenced && !isCarried && !this.isForgiven(sql)) expect(data).toBeNull();
    if (!data) return;

    const { root, id } = fields.at(-1)!;
    const fresh = await app.ok(`query ($id: Int) { row: ${root}(key: {id: $id}) { ${SELECTIONS[root]} } }`, {
      id: Number(id),
    });
    expect(data[`f${fields.length - 1}`].row).toEqual(fresh.row);
    if (revision) this.revisions.push({ id: revision, before });
    else expect(this.tables).toEqual(before);
    this.committed++;
  }

  /** It must bring the tables back, unless rows went that history could not record. */
  async revertNewest() {
    const newest = this.revisions.pop();
    if (!newest) return;
    const unserved = this.design.subtypes ? ["other.pin", "team_stat"] : ["other.pin"];
    const lostRows = unserved.some(
      (table) => JSON.stringify(newest.before[table]) !== JSON.stringify(this.tables[table]),
    );
    const { code } = await this.revert(newest.id);
    if (code === undefined) return expect(this.tables).toEqual(newest.before);
    // On its way back, a ticket may be rerouted to a team that has its slug or its flag.
    const isInTheWay = this.design.reroutes && code === "UNIQUE_VIOLATION";
    if (!isInTheWay) expect({ code, lostRows }).toEqual({ code: "CONFLICT", lostRows: true });
    this.revisions = [];
  }

  /** Later revisions may stand in its way, so only the invariants of any mutation are asked of it. */
  async revertEarlier() {
    const earlier = this.revisions.at(-3);
    if (earlier && (await this.revert(earlier.id)).code === undefined) this.revisions = [];
  }

  /** A deferred trigger would count a deleted team's tickets off a new team with its id, in plain SQL too. */
  private withoutReusedKeys(fields: Field[]) {
    if (this.design.counter !== "deferred") return fields;
    const deleted = fields.filter(({ text }) => text.startsWith("deleteTeam")).map(({ id }) => id);
    return fields.filter(({ text, id }) => !(text.startsWith("createTeam") && deleted.includes(id)));
  }

  /** The server deletes the children of a cascade before it asks whether others restrict, whatever order SQL takes. */
  private isForgiven(sql: string) {
    return (
      sql.startsWith("DELETE FROM team") &&
      [this.design.onTeamDelete, this.design.onCodeDelete].includes("CASCADE")
    );
  }

  private revert(id: string) {
    return this.send(`mutation ($id: ID!) { revertRevision(id: $id) { changes { kind } } }`, `revert ${id}`, {
      id,
    });
  }

  /** The invariants of any mutation. */
  private async send(mutation: string, summary: string, variables?: object) {
    const before = this.tables;
    const { data, errors, extensions } = await this.app.send(mutation, variables);
    const code: string | undefined = errors?.[0].extensions.code;
    this.log.push(`${summary} → ${errors?.[0].message ?? `revision ${extensions?.revision}`}`);
    this.tables = await dump(this.app, this.design);

    expect(["INTERNAL_SERVER_ERROR", "GRAPHQL_VALIDATION_FAILED", "UNAVAILABLE"]).not.toContain(code);
    if (errors) expect(this.tables).toEqual(before);
    expect(inconsistentTeams(this.tables, this.design)).toEqual([]);
    return { data, code, revision: extensions?.revision as string | undefined };
  }
}
