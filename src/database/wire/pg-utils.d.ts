declare module "pg/lib/utils" {
  /** A parameter as it goes on the wire. */
  export function prepareValue(value: unknown): string | Buffer | null;
}
