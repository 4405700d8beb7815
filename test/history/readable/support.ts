import type { App } from "../../support/app";
import { CHANGE } from "../helpers";

export const auth = {
  authenticate: (request: any) => JSON.parse(request.headers["x-claims"]),
  history: ({ claims }: any) => claims.auditor ?? "readable",
};

const inOrg = ({ claims }: any) => ({ orgId: { eq: claims.org } });
const onBoardInOrg = (caller: any) => ({ board: inOrg(caller) });
const isAuthor = ({ claims }: any) => ({ author: { eq: claims.sub } });
const admins = ({ claims }: any) => claims.admin;

/** Board 1 is org 1's and board 2 org 2's. Both can read label 1. A club is read by its members. */
export const BOARDS = {
  sql: `
    CREATE TABLE board (id int PRIMARY KEY, org_id int NOT NULL, name text, budget int, edited_by text);
    CREATE TABLE card (id int PRIMARY KEY, board_id int NOT NULL REFERENCES board ON DELETE CASCADE, title text);
    CREATE TABLE remark (id int PRIMARY KEY, card_id int NOT NULL REFERENCES card ON DELETE CASCADE, author text);
    CREATE TABLE label (id int PRIMARY KEY, name text);
    CREATE TABLE card_label (card_id int REFERENCES card ON DELETE CASCADE, label_id int REFERENCES label, PRIMARY KEY (card_id, label_id));
    CREATE TABLE club (id int PRIMARY KEY, name text, deleted_at timestamptz);
    CREATE TABLE seat (id int PRIMARY KEY, club_id int NOT NULL REFERENCES club, sub text NOT NULL, deleted_at timestamptz);
    CREATE TABLE notice (id int PRIMARY KEY, club_id int NOT NULL REFERENCES club, body text);
    INSERT INTO board VALUES (1, 1, 'ours', 10), (2, 2, 'theirs', 20);
    INSERT INTO card VALUES (1, 1, 'our card'), (2, 2, 'their card');
    INSERT INTO remark VALUES (1, 1, 'bob');
    INSERT INTO label VALUES (1, 'bug');
    INSERT INTO club VALUES (1, 'chess'), (2, 'go');
    INSERT INTO seat VALUES (1, 1, 'ann'), (2, 1, 'bob'), (3, 2, 'ann');
    INSERT INTO notice VALUES (1, 1, 'hello');`,
  config: {
    auth,
    rules: {
      Board: {
        access: { read: (caller: any) => caller.claims.auditor ?? inOrg(caller) },
        fields: { budget: { access: { read: admins } }, editedBy: { access: { write: admins } } },
        beforeUpdate({ row }: any) {
          if (row.name === "stamp me") row.editedBy = "the server";
        },
      },
      Card: { access: { read: onBoardInOrg } },
      Remark: {
        access: {
          read: (caller: any) => ({ card: onBoardInOrg(caller) }),
          create: isAuthor,
          delete: isAuthor,
        },
      },
      Club: {
        softDelete: "deletedAt",
        access: { read: ({ claims }: any) => ({ seats: { some: { sub: { eq: claims.sub } } } }) },
        relations: { seats: { orphans: "delete" } },
      },
      Seat: { softDelete: "deletedAt" },
      Notice: {
        access: { read: ({ claims }: any) => ({ club: { seats: { some: { sub: { eq: claims.sub } } } } }) },
      },
    },
  },
};

/** A caller's way to the server. */
export function person(app: App, claims: object) {
  const headers = { "x-claims": JSON.stringify(claims) };
  const mutation = (fields: string[]) =>
    `mutation { ${fields.map((field, n) => `f${n}: ${field} { __typename }`).join(" ")} }`;
  const me = {
    headers,
    ok: (query: string) => app.ok(query, {}, headers),
    fails: (code: string, query: string) => app.fails(code, query, {}, headers),
    async revise(...fields: string[]): Promise<string> {
      const { errors, extensions } = await app.send(mutation(fields), {}, headers);
      expect(errors).toBeUndefined();
      return extensions.revision;
    },
    revert: (id: string) => me.revise(`revertRevision(id: ${id})`),
    cannotRevert: async (code: string, id: string): Promise<string> =>
      (await me.fails(code, mutation([`revertRevision(id: ${id})`]))).message,
    /** The ids of the revisions that they are shown, newest first. */
    async revisions(filter = ""): Promise<string[]> {
      const { revisions } = await me.ok(`{ revisions(first: 100 ${filter}) { totalCount nodes { id } } }`);
      expect(revisions.totalCount).toBe(revisions.nodes.length);
      return revisions.nodes.map(({ id }: any) => id);
    },
    changes: async (id: string) =>
      (await me.ok(`{ revision(id: ${id}) { changes { nodes { ${CHANGE} } } } }`)).revision?.changes.nodes ??
      null,
  };
  return me;
}

export const people = (app: App) => ({
  ann: person(app, { sub: "ann", org: 1 }),
  bob: person(app, { sub: "bob", org: 1 }),
  boss: person(app, { sub: "boss", org: 1, admin: true }),
  cat: person(app, { sub: "cat", org: 2 }),
  auditor: person(app, { sub: "auditor", auditor: true, admin: true }),
});
