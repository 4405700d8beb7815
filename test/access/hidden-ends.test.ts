import { useApp } from "../support/app";
import { settings, tenant, useTenantRole } from "./memos";

// Row security alone keeps the tenants apart. Their junction has no policy, and foreign keys see past the others'.

const role = useTenantRole();

describe("under auth.settings", () => {
  const app = useApp({
    sql: `
    CREATE ROLE ${role};
    DO $$ BEGIN EXECUTE format('GRANT ${role} TO %I', current_database()); END $$;
    CREATE TABLE org (id int PRIMARY KEY);
    CREATE TABLE label (id int PRIMARY KEY, org_id int REFERENCES org);
    CREATE TABLE card (id int PRIMARY KEY, org_id int REFERENCES org, cover_id int REFERENCES label);
    CREATE TABLE card_label (card_id int REFERENCES card, label_id int REFERENCES label, PRIMARY KEY (card_id, label_id));
    INSERT INTO org VALUES (1), (2); INSERT INTO label VALUES (1, 1), (2, 2); INSERT INTO card VALUES (1, 1);
    INSERT INTO card_label VALUES (1, 1), (1, 2);
    ${["org", "label", "card"].map((table) => `ALTER TABLE ${table} ENABLE ROW LEVEL SECURITY;`).join(" ")}
    CREATE POLICY own ON label USING (org_id::text = current_setting('app.org'));
    CREATE POLICY own ON card USING (org_id::text = current_setting('app.org'));
    GRANT ALL ON ALL TABLES IN SCHEMA public TO ${role};`,
    config: {
      auth: settings(role),
      rules: { "*": { fields: { orgId: { readOnly: true, default: ({ claims }: any) => claims.org } } } },
    },
  });
  const dryRun = (field: string) =>
    app.send(`mutation @dryRun { f: ${field} { changes { kind item } } }`, {}, tenant({ org: 1 }));

  test.each([
    "createCard(data: {id: 2, coverId: #})",
    "createCard(data: {id: 2, labels: [{connect: {id: #}}]})",
    "updateCard(key: {id: 1}, data: {cover: {connect: {id: #}}})",
    "appendCardLabels(key: {id: 1}, items: [{connect: {id: #}}])",
  ])("%s finds the caller's own row, and no other tenant's", async (field) => {
    expect((await dryRun(field.replace("#", "1"))).errors).toBeUndefined();
    expect((await dryRun(field.replace("#", "2"))).errors[0].extensions.code).toBe("NOT_FOUND");
  });

  test.each([
    "removeCardLabels(key: {id: 1}, items: [{id: 1}, {id: 2}])",
    "replaceCardLabels(key: {id: 1}, items: [])",
  ])("%s leaves the link to another tenant's row", async (field) => {
    expect((await dryRun(field)).data.f.changes).toEqual([{ kind: "REMOVE", item: { id: 1 } }]);
  });
});
