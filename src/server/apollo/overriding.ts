/** A plugin or a listener with some hooks replaced. The others keep their `this`, which a class may need. */
export function overriding<Hooks extends object>(original: Hooks, replaced: Partial<Hooks>): Hooks {
  return new Proxy(replaced, {
    has: (_, name) => name in replaced || name in original,
    get(_, name): unknown {
      if (Object.hasOwn(replaced, name)) return Reflect.get(replaced, name);
      const member: unknown = Reflect.get(original, name);
      return typeof member === "function" ? member.bind(original) : member;
    },
  }) as Hooks;
}
