/**
 * Up to @nestjs/graphql 13, `@HideField()` does nothing when it runs: it is a mark for a compiler plugin. What it
 * marks is often a password's hash, so it is looked for in the one place that has it, the class's compiled text:
 *
 *     __decorate([Column(), (0, graphql_1.HideField)()], User.prototype, "passwordHash", void 0);
 *
 * V8 gives that text whichever loader or bundler made it. The session with it is in memory, and opens no port.
 */
import type * as Inspector from "node:inspector";
import { runInThisContext } from "node:vm";
import type { EntityClass } from "../../../api/unit-of-work";
import { memoize } from "../../maps";

const MARKED = /(?<!@)\bHideField\)?\(\)[^]*?\],\s*_?([\w$]+?)(?:_\d+)?\.prototype,\s*["']([^"']+)["']/g;

/** The properties that the class itself marks. With no text to be had there are none, and the start warns. */
export const hiddenProperties = memoize((target: EntityClass): ReadonlySet<string> => {
  const marks = [...(scriptOf(target) ?? "").matchAll(MARKED)];
  return new Set(marks.filter(([, owner]) => owner === target.name).map(([, , property]) => property));
});

const HANDLE = "__relataInspectedClass";

function scriptOf(target: EntityClass): string | undefined {
  // Under a test runner, `globalThis` is not the global that the inspector evaluates in.
  const mainGlobal = runInThisContext("globalThis") as object;
  let session: Inspector.Session | undefined;
  try {
    session = new (process.getBuiltinModule("node:inspector").Session)();
    session.connect();
    Reflect.set(mainGlobal, HANDLE, target);
    return readScript(session);
  } catch {
    // Node.js may be built, or run, without its inspector.
    return undefined;
  } finally {
    Reflect.deleteProperty(mainGlobal, HANDLE);
    session?.disconnect();
  }
}

function readScript(session: Inspector.Session): string | undefined {
  // A session on its own thread answers before `post` returns.
  const ask = (method: string, parameters: object = {}): unknown => {
    let answer: unknown;
    session.post(method, parameters, (_error, result) => (answer = result));
    return answer;
  };
  const { result } = ask("Runtime.evaluate", { expression: HANDLE }) as Inspector.Runtime.EvaluateReturnType;
  const properties = ask("Runtime.getProperties", { objectId: result.objectId, ownProperties: true });
  const { internalProperties = [] } = properties as Inspector.Runtime.GetPropertiesReturnType;
  const location = internalProperties.find(({ name }) => name === "[[FunctionLocation]]");
  if (!location) return undefined;
  const { scriptId } = location.value?.value as Inspector.Debugger.Location;
  ask("Debugger.enable");
  const script = ask("Debugger.getScriptSource", { scriptId });
  return (script as Inspector.Debugger.GetScriptSourceReturnType).scriptSource;
}
