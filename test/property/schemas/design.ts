import fc from "fast-check";

const often = fc.boolean();
const seldom = fc.constantFrom(false, false, true);
const action = fc.constantFrom("NO ACTION", "RESTRICT", "CASCADE", "SET NULL", "SET DEFAULT");

/** What one database and its rules have. Any of it may meet any other. */
export const anyDesign = fc.record({
  onTeamDelete: action,
  onCodeDelete: action,
  onCodeUpdate: action,
  onPinnedDelete: fc.constantFrom("none", "CASCADE", "SET NULL"),
  slugKey: fc.constantFrom("none", "plain", "lower", "live", "nullsNotDistinct"),
  labelKey: fc.constantFrom("plain", "lower", "citext"),
  placeKey: fc.constantFrom("none", "unique", "deferrable", "bounded"),
  oneMain: often,
  amount: fc.constantFrom("generated", "trigger"),

  stamps: often,
  counter: fc.constantFrom("none", "immediate", "deferred"),
  companion: often,
  logs: seldom,
  reroutes: seldom,

  softTeams: seldom,
  softTickets: seldom,
  softLinks: seldom,
  owns: often,
  ordered: often,
  totals: often,
  sharedLabels: often,
  subtypes: fc.constantFrom(false, false, false, true),
});

export type Design = typeof anyDesign extends fc.Arbitrary<infer T> ? T : never;

const when = (condition: unknown, text: string) => (condition ? text : "");

function trigger(name: string, timing: string, table: string, body: string, deferred = false) {
  return `CREATE FUNCTION ${name}_${table}() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ${body} END $$;
    CREATE ${when(deferred, "CONSTRAINT")} TRIGGER ${name} ${timing} ON ${table} ${when(deferred, "INITIALLY DEFERRED")}
    FOR EACH ROW EXECUTE FUNCTION ${name}_${table}();`;
}

export function sqlOf(design: Design) {
  return [tablesOf(design), keysOf(design), triggersOf(design), ROWS].join("\n");
}

const tablesOf = (design: Design) => `
  CREATE SCHEMA other; ${when(design.labelKey === "citext", "CREATE EXTENSION citext SCHEMA other;")}
  CREATE TABLE team (id int PRIMARY KEY, code text NOT NULL UNIQUE, size int NOT NULL DEFAULT 0, budget int NOT NULL DEFAULT 0,
    counted int NOT NULL DEFAULT 0, stamp timestamptz, gone timestamptz);
  CREATE TABLE team_stat (team_id int PRIMARY KEY REFERENCES team ON DELETE CASCADE ON UPDATE CASCADE, score int NOT NULL DEFAULT 0);
  CREATE TABLE setting (id serial PRIMARY KEY, team_id int NOT NULL REFERENCES team ON DELETE CASCADE,
    key text NOT NULL, value text NOT NULL UNIQUE, UNIQUE (team_id, key));
  CREATE TABLE ticket (id int PRIMARY KEY, kind text NOT NULL DEFAULT 'Bug',
    team_id int ${when(design.onTeamDelete === "SET DEFAULT", "DEFAULT 1")} REFERENCES team ON DELETE ${design.onTeamDelete},
    payer_code text ${when([design.onCodeDelete, design.onCodeUpdate].includes("SET DEFAULT"), "DEFAULT 'a'")}
      REFERENCES team (code) ON DELETE ${design.onCodeDelete} ON UPDATE ${design.onCodeUpdate},
    slug text, main boolean NOT NULL DEFAULT false, urgent boolean NOT NULL DEFAULT false, qty int NOT NULL DEFAULT 1,
    amount int ${when(design.amount === "generated", "GENERATED ALWAYS AS (qty * 3) STORED")},
    place int, stamp timestamptz, gone timestamptz);
  CREATE TABLE label (id serial PRIMARY KEY, name ${design.labelKey === "citext" ? "other.citext" : "text"} NOT NULL);
  CREATE TABLE ticket_label (ticket_id int REFERENCES ticket ON DELETE CASCADE, label_id int REFERENCES label ON DELETE CASCADE,
    ${when(hasSoftLinks(design), "gone timestamptz,")} PRIMARY KEY (ticket_id, label_id));
  CREATE TABLE other.pin (ticket_id int ${when(design.onPinnedDelete !== "none", `REFERENCES ticket ON DELETE ${design.onPinnedDelete}`)});
  CREATE TABLE other.log (line text);`;

export const hasSoftLinks = ({ softLinks, subtypes }: Design) => softLinks && !subtypes;

const SLUG_KEYS = {
  plain: "(slug)",
  lower: "(lower(slug))",
  live: "(team_id, slug) WHERE gone IS NULL",
  nullsNotDistinct: "(team_id, slug) NULLS NOT DISTINCT",
};

function keysOf({ slugKey, labelKey, placeKey, oneMain, ordered, reroutes }: Design) {
  // A trigger that moves a ticket would break a key on its place in plain SQL too.
  const keysPlace = ordered && !reroutes && placeKey !== "none";
  return [
    slugKey === "none" ? "" : `CREATE UNIQUE INDEX ON ticket ${SLUG_KEYS[slugKey]};`,
    `CREATE UNIQUE INDEX ON label (${labelKey === "lower" ? "lower(name)" : "name"});`,
    when(oneMain, "CREATE UNIQUE INDEX ON ticket (team_id) WHERE main;"),
    when(
      keysPlace,
      `ALTER TABLE ticket ADD UNIQUE (team_id, place) ${when(placeKey === "deferrable", "DEFERRABLE")};`,
    ),
    when(keysPlace && placeKey === "bounded", "ALTER TABLE ticket ADD CHECK (place < 14);"),
  ].join("\n");
}

function triggersOf({ stamps, counter, companion, logs, reroutes, amount }: Design) {
  const stamp = "NEW.stamp := clock_timestamp(); RETURN NEW;";
  const count = `IF OLD.team_id IS NOT DISTINCT FROM NEW.team_id THEN RETURN NULL; END IF;
    UPDATE team SET counted = counted - 1 WHERE id = OLD.team_id;
    UPDATE team SET counted = counted + 1 WHERE id = NEW.team_id; RETURN NULL;`;
  const reroute = `IF NEW.urgent AND NOT OLD.urgent AND EXISTS (SELECT FROM team WHERE id = 2 AND gone IS NULL)
    THEN NEW.team_id := 2; END IF; RETURN NEW;`;
  const everyWrite = "AFTER INSERT OR UPDATE OR DELETE";
  return [
    when(
      stamps,
      ["team", "ticket"].map((table) => trigger("stamp", "BEFORE INSERT OR UPDATE", table, stamp)).join(""),
    ),
    when(counter !== "none", trigger("count", everyWrite, "ticket", count, counter === "deferred")),
    when(
      companion,
      trigger("make", "AFTER INSERT", "team", "INSERT INTO team_stat VALUES (NEW.id); RETURN NULL;"),
    ),
    when(logs, trigger("log", everyWrite, "ticket", "INSERT INTO other.log VALUES (TG_OP); RETURN NULL;")),
    when(reroutes, trigger("reroute", "BEFORE UPDATE", "ticket", reroute)),
    when(
      amount === "trigger",
      trigger("price", "BEFORE INSERT OR UPDATE", "ticket", "NEW.amount := NEW.qty * 3; RETURN NEW;"),
    ),
  ].join("\n");
}

const ROWS = `
  INSERT INTO team (id, code, size, budget) VALUES (1, 'a', 3, 9), (2, 'b', 2, 6), (3, 'c', 1, 3);
  UPDATE team_stat SET score = team_id * 10;
  INSERT INTO ticket (id, team_id, payer_code, slug, main, place, kind) VALUES
    (1, 1, 'a', 'p', true, 0, 'Bug'), (2, 1, 'b', 'q', false, 1, 'Chore'), (3, 1, NULL, 'r', false, 2, 'Bug'),
    (4, 2, 'c', 's', true, 0, 'Chore'), (5, 2, NULL, 't', false, 1, 'Bug'), (6, 3, 'b', 'u', false, 0, 'Bug');
  INSERT INTO label (name) VALUES ('red'), ('green');
  INSERT INTO ticket_label (ticket_id, label_id) VALUES (1, 1), (2, 1), (4, 2);
  INSERT INTO setting (team_id, key, value) VALUES (1, 'x', 'v1'), (2, 'x', 'v2');
  INSERT INTO other.pin VALUES (2), (5);`;

export function rulesOf(design: Design) {
  const { softTeams, softTickets, owns, ordered, totals, sharedLabels } = design;
  return {
    Team: {
      ...(softTeams && { softDelete: "gone" }),
      ...(totals && { totals: { size: { count: "tickets" }, budget: { sum: "tickets", field: "amount" } } }),
      relations: {
        tickets: { ...(owns && { orphans: "delete" }), ...(ordered && { position: "place" }) },
        settings: { orphans: "delete", keyBy: "key" },
      },
      proxies: { options: { relation: "settings", field: "value" } },
    },
    Ticket: {
      ...(softTickets && { softDelete: "gone" }),
      relations: { labels: sharedLabels ? { orphans: "delete" } : {} },
      proxies: { labelNames: { relation: "labels", field: "name" } },
    },
    ...(hasSoftLinks(design) && { TicketLabel: { softDelete: "gone" } }),
  };
}
