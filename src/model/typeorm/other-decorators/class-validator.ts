import type { Declaration } from "../members";

interface Storage {
  getTargetValidationMetadatas(
    target: unknown,
    schema: undefined,
    always: boolean,
  ): { propertyName: string }[];
}

/** class-validator keeps its records in a global, so it need not be imported. */
export function hasValidationRule({ target, property }: Declaration): boolean {
  const storage = (globalThis as { classValidatorMetadataStorage?: Storage }).classValidatorMetadataStorage;
  const rules = storage?.getTargetValidationMetadatas(target, undefined, true) ?? [];
  return rules.some(({ propertyName }) => propertyName === property);
}
