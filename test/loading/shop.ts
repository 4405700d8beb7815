/** Customers and their sales. `agent_id` has no index, and 0.1 is not exact in a float. */
export const shop = `
  CREATE TYPE state AS ENUM ('open', 'in transit', 'done');
  CREATE TABLE region (id int PRIMARY KEY, name text NOT NULL);
  CREATE TABLE customer (id int PRIMARY KEY, name text, region_id int REFERENCES region, deleted_at timestamptz);
  CREATE TABLE profile (id int PRIMARY KEY, customer_id int UNIQUE REFERENCES customer, age int);
  CREATE TABLE sale (
    id int PRIMARY KEY, customer_id int NOT NULL REFERENCES customer, agent_id int REFERENCES customer,
    total numeric, units bigint, weight real, state state, paid boolean, token uuid, "true" int,
    at timestamptz, day date, local timestamp, deleted_at timestamptz
  );
  CREATE INDEX ON sale (customer_id);
  CREATE TABLE tag (id int PRIMARY KEY, name text NOT NULL);
  CREATE TABLE sale_tag (
    sale_id int REFERENCES sale, tag_id int REFERENCES tag, weight int NOT NULL, PRIMARY KEY (sale_id, tag_id)
  );
  CREATE VIEW ledger AS SELECT state, total FROM sale;
  CREATE MATERIALIZED VIEW archive AS SELECT total FROM sale WITH NO DATA;

  INSERT INTO region VALUES (1, 'West'), (2, 'East');
  INSERT INTO customer VALUES
    (1, 'Cy', 1, NULL), (2, 'Ann', 2, NULL), (3, NULL, NULL, NULL), (4, 'Ann', 1, NULL), (5, 'Bo', 2, now()), (6, 'Di', 2, NULL);
  INSERT INTO profile VALUES (1, 2, 40), (2, 4, 30);
  INSERT INTO sale VALUES
    (1, 1, 2, 0.1, 9223372036854775807, 0.1, 'done', true, 'f0000000-0000-0000-0000-000000000000', 1,
      '2024-03-31 21:59Z', '2024-03-31', '2024-03-31 23:30', NULL),
    (2, 1, 2, 0.2, 9223372036854775807, 16777216, 'open', false, '10000000-0000-0000-0000-000000000000', 1,
      '2024-03-31 22:01Z', '2024-04-01', '2024-04-01 00:30', NULL),
    (3, 2, 1, 5, 1, 1, 'in transit', true, NULL, 2, '2024-01-31 22:30Z', '2024-01-31', NULL, NULL),
    (4, 2, 2, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL),
    (5, 2, NULL, 7, 1, NULL, 'open', false, NULL, NULL, '2023-06-01 12:00Z', NULL, NULL, NULL),
    (6, 4, 5, 1000, 1, NULL, 'open', false, NULL, NULL, '2025-01-01 12:00Z', NULL, NULL, now()),
    (7, 5, 4, 2, 1, NULL, 'done', false, NULL, NULL, '2022-01-01 12:00Z', NULL, NULL, NULL);
  INSERT INTO tag VALUES (1, 'gift'), (2, 'bulk'), (3, 'rush');
  INSERT INTO sale_tag VALUES (1, 1, 5), (1, 2, 9), (1, 3, 1), (3, 1, 2), (6, 2, 1);
`;

export const shopRules = {
  Customer: {
    softDelete: "deletedAt",
    relations: { salesByAgent: { name: "brokered" } },
    proxies: { regionName: { relation: "region", field: "name" } },
    views: {
      openSales: { relation: "sales", where: { state: { eq: "open" } } },
      largestSales: { relation: "sales", orderBy: [{ total: "DESC" }], where: { total: { isNull: false } } },
      latestSale: {
        relation: "sales",
        single: true,
        orderBy: [{ at: "DESC" }],
        where: { at: { isNull: false } },
      },
      latestBrokered: { relation: "salesByAgent", single: true, orderBy: [{ id: "DESC" }] },
      mostTagged: { relation: "sales", single: true, orderBy: [{ tags: { count: "DESC" } }] },
    },
  },
  Sale: {
    softDelete: "deletedAt",
    views: {
      mainTag: { relation: "tags", single: true, orderBy: [{ link: { weight: "DESC" } }] },
      tagsByWeight: { relation: "tags", orderBy: [{ link: { weight: "ASC" } }] },
    },
  },
};
