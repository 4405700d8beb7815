import { type App, startApp, useApp } from "../../support/app";

// Two tenants with the same data. An id's first digit is its tenant's: board 11 is tenant 1's, board 21 tenant 2's.
// No foreign key holds the tenant's id, so only the access rules keep the two apart.

const tables = `
  CREATE TABLE board (id serial PRIMARY KEY, org_id int NOT NULL, name text NOT NULL, deleted_at timestamptz);
  CREATE TABLE person (id serial PRIMARY KEY, org_id int NOT NULL, sub text NOT NULL DEFAULT 'new', board_id int REFERENCES board,
    email text UNIQUE, salary int NOT NULL DEFAULT 0, role text, level int NOT NULL DEFAULT 1);
  CREATE TABLE card (id serial PRIMARY KEY, org_id int NOT NULL, board_id int REFERENCES board, position int,
    title text NOT NULL, points int NOT NULL DEFAULT 0, reporter_id int REFERENCES person, owner_id int REFERENCES person);
  CREATE TABLE label (id serial PRIMARY KEY, org_id int NOT NULL, name text NOT NULL, UNIQUE (org_id, name));
  CREATE TABLE card_label (card_id int REFERENCES card ON DELETE CASCADE, label_id int REFERENCES label, note text, PRIMARY KEY (card_id, label_id));
  CREATE TABLE setting (id serial PRIMARY KEY, org_id int NOT NULL, board_id int NOT NULL REFERENCES board,
    key text NOT NULL, value text NOT NULL, UNIQUE (board_id, key));
  CREATE TABLE approval (card_id int PRIMARY KEY REFERENCES card, approver_id int NOT NULL REFERENCES person);
  CREATE VIEW directory AS SELECT org_id, sub, email FROM person;`;

const TABLES = ["approval", "setting", "card_label", "label", "card", "person", "board"];

/** Who sends a request: a tenant's admin, or its member "me", who may read their own guarded fields only. */
export function caller(org: number, role: "admin" | "member", more: object = {}) {
  const claims = { org, sub: role === "admin" ? "boss" : "me", admin: role === "admin", ...more };
  return { "x-claims": JSON.stringify(claims) };
}

/** With `altered`, only what a member may not read is different. */
function rowsOf(t: number, altered: boolean) {
  const or = (usual: unknown, other: unknown) => String(altered ? other : usual);
  return `
    INSERT INTO board VALUES (${t}1, ${t}, 'main', NULL), (${t}2, ${t}, 'spare', NULL), (${t}3, ${t}, 'gone', '2030-01-01Z');
    INSERT INTO person VALUES (${t}1, ${t}, 'boss', ${t}1, '${or("boss", "zed")}@${t}', ${or(900, 5)}, 'admin'),
      (${t}2, ${t}, 'me', ${t}1, 'me@${t}', 100, 'member'), (${t}3, ${t}, 'peer', ${t}1, ${or(`'peer@${t}'`, "NULL")}, ${or(50, 700)}, NULL);
    INSERT INTO card VALUES (${t}1, ${t}, ${t}1, 0, 'first', 3, ${t}${or(1, 3)}, ${t}1), (${t}2, ${t}, ${t}1, 1, 'second', 5, ${t}${or(3, 1)}, NULL),
      (${t}3, ${t}, NULL, NULL, 'loose', 0, ${or("NULL", `${t}1`)}, NULL);
    INSERT INTO label VALUES (${t}1, ${t}, 'bug'), (${t}2, ${t}, 'only ${t}');
    INSERT INTO card_label VALUES (${t}1, ${t}1, '${or("quiet", "loud")}');
    INSERT INTO approval VALUES (${t}1, ${t}1);
    INSERT INTO setting VALUES (${t}1, ${t}, ${t}1, 'token', '${or("xyzzy", "plugh")}');`;
}

const ofTenant = { read: ({ claims }: any) => ({ orgId: { eq: claims.org } }) };
const admins = ({ claims }: any) => claims.admin;
const adminsAndSelf = ({ claims }: any) => claims.admin || { sub: { eq: claims.sub } };

const rules = {
  "*": { access: ofTenant, fields: { orgId: { readOnly: true, default: ({ claims }: any) => claims.org } } },
  Board: {
    softDelete: { field: "deletedAt", list: true, purge: true },
    relations: { cards: { position: "position" }, settings: { orphans: "delete", keyBy: "key" } },
    proxies: {
      options: { relation: "settings", field: "value" },
      emails: { relation: "people", field: "email" },
    },
    views: {
      wellPaid: { relation: "people", where: { salary: { gt: 500 } } },
      byPay: { relation: "people", orderBy: [{ salary: "DESC" }] },
      bestPaid: { relation: "people", orderBy: [{ salary: "DESC" }], single: true },
    },
  },
  Person: {
    fields: {
      email: { access: { read: adminsAndSelf } },
      salary: { access: { read: adminsAndSelf, write: admins } },
      role: { access: { write: admins } },
      level: { access: { write: admins } },
    },
  },
  Card: {
    fields: { reporterId: { access: { read: admins } }, ownerId: { access: { write: admins } } },
    proxies: {
      labelNames: { relation: "labels", field: "name" },
      boardName: { relation: "board", field: "name" },
      ownerEmail: { relation: "owner", field: "email", writable: true },
      labelNotes: { relation: "labels", key: "name", field: "note" },
    },
    relations: { approvers: { single: true } },
  },
  CardLabel: {
    access: { read: ({ claims }: any) => ({ card: { orgId: { eq: claims.org } } }) },
    fields: { note: { access: { read: admins } } },
  },
  Setting: { fields: { value: { access: { read: admins } } } },
  Directory: { fields: { email: { access: { read: adminsAndSelf } } } },
};

const auth = {
  authenticate: (request: any) => JSON.parse(request.headers["x-claims"]),
  history: ({ claims }: any) => claims.history,
};

export interface World {
  /** The tenant whose rows are not there. */
  without?: number;
  altered?: boolean;
}

export function useTenants() {
  let relay: Promise<App> | undefined;
  afterAll(async () => (await relay)?.close());
  const app = useApp({ sql: tables, config: { auth, rules } });
  return Object.assign(app, {
    /** A second server on the same database. */
    withRelay: () => (relay ??= startApp({ database: app.database, config: { auth, rules, relay: true } })),
    /** What a route is not to change. One that makes changes of its own first sets it anew. */
    baseline: [] as unknown[],
    reset: ({ without, altered = false }: World = {}) =>
      app.run(`
        ${TABLES.map((table) => `DELETE FROM ${table};`).join(" ")}
        ${[1, 2].flatMap((t) => (t === without ? [] : rowsOf(t, altered))).join("")}
        SELECT setval(name || '_id_seq', 99) FROM unnest('{board,person,card,label,setting}'::text[]) name;`),
    /** Every row of every table, as text. */
    everything: () =>
      app.column(
        `${TABLES.map((table) => `SELECT '${table}' || t::text FROM ${table} t`).join(" UNION ALL ")} ORDER BY 1`,
      ),
  });
}

export type Tenants = ReturnType<typeof useTenants>;
