import { entryOf } from "../model/maps";

/**
 * Gives equal arguments one number. GraphQL may build a field's arguments anew for each parent, around the
 * same variables, so each object is read only once however large it is.
 */
export class Fingerprints {
  private readonly byObject = new WeakMap<object, number>();
  private readonly byContent = new Map<string, number>();

  of(value: object): number {
    return entryOf(this.byObject, value, () =>
      entryOf(this.byContent, this.contentOf(value), () => this.byContent.size),
    );
  }

  private contentOf(value: object): string {
    if (Array.isArray(value)) return `[${value.map((item) => this.partOf(item)).join()}`;
    if (value instanceof Date) return String(value.getTime());
    return `{${Object.entries(value)
      .map(([key, item]) => `${JSON.stringify(key)}:${this.partOf(item)}`)
      .join()}`;
  }

  private partOf(value: unknown): string {
    if (typeof value === "object" && value !== null) return `#${this.of(value)}`;
    return typeof value === "string" ? JSON.stringify(value) : String(value);
  }
}
