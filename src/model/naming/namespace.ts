import { entityTypes, RESERVED_FIELDS, RESERVED_TYPES } from "../generated-names";
import { isValidName } from "./words";

/** The other names that come with a name, such as `ProjectKey` with `Project`. */
export type Companions = (name: string) => readonly string[];

export const typesOfEntity: Companions = (name) => Object.values(entityTypes(name));

/** A set of names that must differ, and who holds each. */
export class Namespace {
  private readonly holders = new Map<string, string>();

  constructor(reserved: readonly string[]) {
    for (const name of reserved) this.holders.set(name, "reserved");
  }

  static forTypes(): Namespace {
    return new Namespace(RESERVED_TYPES);
  }

  /** Every object has a `constructor` and a `toString`, so an input could never leave such a field out. */
  static forFields(): Namespace {
    return new Namespace([...RESERVED_FIELDS, ...Object.getOwnPropertyNames(Object.prototype)]);
  }

  /** Why `name` cannot be had, as a clause; `undefined` if it can. */
  obstacle(name: string, companions: Companions = () => []): string | undefined {
    if (!isValidName(name)) return `"${name}" is not a valid GraphQL name`;
    const taken = [name, ...companions(name)].find((each) => this.holders.has(each));
    return taken === undefined ? undefined : `${taken} is ${this.holders.get(taken)}`;
  }

  /** Takes the first free candidate, or else the last one with a number. That one must be a valid name. */
  take(holder: string, candidates: readonly string[], companions: Companions = () => []): string {
    let name = candidates.find((candidate) => !this.obstacle(candidate, companions));
    for (let n = 2; name === undefined; n++) {
      const numbered = `${candidates[candidates.length - 1]}${n}`;
      if (!this.obstacle(numbered, companions)) name = numbered;
    }
    for (const each of companions(name)) this.holders.set(each, `generated for ${holder}`);
    this.holders.set(name, `taken by ${holder}`);
    return name;
  }

  /** Keeps a name from everyone. */
  withhold(name: string, why: string): void {
    this.holders.set(name, why);
  }
}
