import type { EntityRules, FieldRules } from "../../api/rules";

/** Later layers override earlier ones option by option; a foreign key, proxy, view or total is replaced whole. */
export function mergeRules(layers: readonly (EntityRules | undefined)[]): EntityRules {
  const present = layers.filter((layer) => layer !== undefined);
  const access = present.filter((layer) => layer.access).map((layer) => layer.access);
  return {
    ...overlay(present),
    access: access.length > 0 ? overlay(access) : undefined,
    fields: mergeFields(present.map(({ fields }) => fields && withWriteOnlyShown(fields))),
    foreignKeys: overlay(present.map(({ foreignKeys }) => foreignKeys)),
    relations: overlayEach(present.map(({ relations }) => relations)),
    proxies: overlay(present.map(({ proxies }) => proxies)),
    views: overlay(present.map(({ views }) => views)),
    totals: overlay(present.map(({ totals }) => totals)),
  };
}

/** A layer that adds a field's `write` rule must not lose the `read` rule of the one below. */
function mergeFields(layers: readonly EntityRules["fields"][]): Record<string, FieldRules> {
  const merged = overlayEach(layers);
  for (const [name, rules] of Object.entries(merged)) {
    if (rules.access) {
      merged[name] = { ...rules, access: overlay(layers.map((layer) => layer?.[name]?.access)) };
    }
  }
  return merged;
}

/** `writeOnly` puts a field in the inputs although a lower layer hid it, as TypeORM's `select: false` does. */
function withWriteOnlyShown(fields: Readonly<Record<string, FieldRules>>): Record<string, FieldRules> {
  return Object.fromEntries(
    Object.entries(fields).map(([name, rules]) => [
      name,
      rules.writeOnly ? { ...rules, hidden: rules.hidden ?? false } : rules,
    ]),
  );
}

function overlay<T extends object>(layers: readonly (T | undefined)[]): T {
  const entries = layers.flatMap((layer) => Object.entries(layer ?? {}));
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined)) as T;
}

/** With no prototype, so that looking up a field named `constructor` finds nothing. */
function overlayEach<T extends object>(
  layers: readonly (Readonly<Record<string, T | undefined>> | undefined)[],
): Record<string, T> {
  const merged = Object.create(null) as Record<string, T>;
  for (const [name, rules] of layers.flatMap((layer) => Object.entries(layer ?? {}))) {
    merged[name] = overlay([merged[name], rules]);
  }
  return merged;
}
