// All that code about columns needs. `Column` and `Entity` refer to each other, so they share a file.
export type * from "./column-facts";
export type { Column } from "./model";
