import { subscribe } from "../../support/subscriptions";
import { eventually } from "../../support/waiting";
import type { Route } from "./table";
import { caller } from "./tenants";

const aimed = (text: string, tenant: number) => text.replaceAll("#", String(tenant));

/** A live query's first answer. */
export const live =
  (field: string): Route =>
  async (app, tenant, headers) => {
    const stream = subscribe(app, `subscription { ${aimed(field, tenant)} }`, { headers });
    return stream.next().finally(stream.close);
  };

/** What a live query shows after the tenant's admin has made an edit, beside an equal query of that admin's. */
export const liveAfter =
  (edit: string, field: string): Route =>
  async (app, tenant, headers) => {
    const [admin, selection] = [caller(tenant, "admin"), `{ ${aimed(field, tenant)} }`];
    const [own, admins] = [headers, admin].map((each) =>
      subscribe(app, `subscription ${selection}`, { headers: each }),
    );
    await Promise.all([own.next(), admins.next()]);
    await app.send(`mutation { ${aimed(edit, tenant)} { __typename } }`, {}, admin);
    for (const [stream, each] of [
      [admins, admin],
      [own, headers],
    ] as const) {
      const fresh = await app.send(selection, {}, each);
      await eventually(() => expect(stream.results.at(-1)).toEqual(fresh));
    }
    own.close();
    admins.close();
    return own.results.at(-1);
  };

/** The feed's entry for an edit of the tenant's admin. Only an admin may read history here. */
export const feedOf =
  (edit: string, by: "query" | "subscription"): Route =>
  async (app, tenant, headers) => {
    const auditor = caller(tenant, "admin", { history: true });
    const { cursor } = (await app.ok("{ changeFeed { cursor } }", {}, auditor)).changeFeed;
    await app.send(`mutation { ${aimed(edit, tenant)} { __typename } }`, {}, auditor);
    const reader = JSON.parse(headers["x-claims"]).admin ? auditor : headers;
    const entry = "revision { changes { nodes { before } } }";
    if (by === "query") {
      return app.send(
        `query ($after: String) { changeFeed(after: $after) { entries { ${entry} } } }`,
        { after: cursor },
        reader,
      );
    }
    const stream = subscribe(
      app,
      `subscription ($after: String) { changeFeed(after: $after) { ${entry} } }`,
      { headers: reader, variables: { after: cursor } },
    );
    return stream.next().finally(stream.close);
  };
