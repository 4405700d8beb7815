import { useApp } from "../support/app";
import { rowsTouched } from "../support/costs";

// The first tag is on every card and the others on two each, so a plan for the usual tag starts from its links.
const app = useApp({
  sql: `
    CREATE TABLE team (id int PRIMARY KEY, owner text NOT NULL);
    CREATE TABLE tag (id int PRIMARY KEY);
    CREATE TABLE card (id int PRIMARY KEY, team_id int NOT NULL);
    CREATE TABLE card_tag (card_id int, tag_id int, PRIMARY KEY (card_id, tag_id));
    INSERT INTO team SELECT n, 'owner ' || n FROM generate_series(0, 499) n;
    INSERT INTO tag SELECT generate_series(1, 5001);
    INSERT INTO card SELECT n, n / 20 FROM generate_series(0, 9999) n;
    INSERT INTO card_tag SELECT id, 1 FROM card UNION ALL SELECT id, 2 + id / 2 FROM card;
    ALTER TABLE card ADD FOREIGN KEY (team_id) REFERENCES team;
    ALTER TABLE card_tag ADD FOREIGN KEY (card_id) REFERENCES card, ADD FOREIGN KEY (tag_id) REFERENCES tag;
    CREATE INDEX ON team (owner); CREATE INDEX ON card (team_id); CREATE INDEX ON card_tag (tag_id, card_id);
    ANALYZE;`,
  config: {
    pool: { size: 1 },
    auth: { anonymous: true, history: () => true },
    rules: { Card: { access: { read: () => ({ team: { owner: { eq: "owner 499" } } }) } } },
  },
});

test("a large many-to-many under a narrow rule costs what the caller can see, however often it is read", async () => {
  const query = "{ tag(key: {id: 1}) { cards(first: 2) { totalCount nodes { id } aggregate { count } } } }";
  const cards = { totalCount: 20, nodes: [{ id: 9980 }, { id: 9981 }], aggregate: { count: 20 } };
  for (let run = 0; run < 8; run++) {
    const { read } = await rowsTouched(app, async () =>
      expect(await app.ok(query)).toEqual({ tag: { cards } }),
    );
    expect(read).toBeLessThan(500);
  }
});
