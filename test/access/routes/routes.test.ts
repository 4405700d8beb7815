import { type Route, routes } from "./table";
import { caller, useTenants, type World } from "./tenants";

const app = useTenants();

async function run(route: Route, aimedAt: number, headers: Record<string, string>, world?: World) {
  await app.reset(world);
  app.baseline = await app.everything();
  const { data, errors } =
    typeof route === "string"
      ? await app.send(route.replaceAll("#", String(aimedAt)), {}, headers)
      : await route(app, aimedAt, headers);
  expect(errors?.[0].extensions.code ?? "").not.toMatch(/^(GRAPHQL|INTERNAL)_/);
  return { data, errors };
}

// Each test also shows that its route works for a caller who has the right, so that none passes by doing nothing.
describe.each([
  [1, 2],
  [2, 1],
])("as tenant %i, beside tenant %i", (own, other) => {
  const [admin, member] = [caller(own, "admin"), caller(own, "member")];

  test.each(Object.entries(routes.readRow))("a row is read by %s", async (_, route) => {
    const allowed = await run(route, own, admin);
    expect(allowed.errors).toBeUndefined();
    expect(allowed).not.toEqual(await run(route, own, admin, { without: own }));

    expect(await run(route, other, admin)).toEqual(await run(route, other, admin, { without: other }));
  });

  test.each(Object.entries(routes.writeRow))("a row is written by %s", async (_, route) => {
    expect((await run(route, own, admin)).errors).toBeUndefined();
    expect(await app.everything()).not.toEqual(app.baseline);

    await run(route, other, admin);
    expect(await app.everything()).toEqual(app.baseline);
  });

  test.each(Object.entries(routes.readField))("a field is read by %s", async (_, route) => {
    expect(await run(route, own, admin)).not.toEqual(await run(route, own, admin, { altered: true }));

    expect(await run(route, own, member)).toEqual(await run(route, own, member, { altered: true }));
  });

  test.each(Object.entries(routes.writeField))("a field is written by %s", async (_, [name, route]) => {
    expect((await run(route, own, admin)).errors).toBeUndefined();
    expect(await app.everything()).not.toEqual(app.baseline);

    const [entity, field] = name.split(".");
    expect((await run(route, own, member)).errors?.[0].extensions).toEqual({
      code: "FORBIDDEN",
      entity,
      field,
    });
    expect(await app.everything()).toEqual(app.baseline);
  });
});
