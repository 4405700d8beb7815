type Cell = string | number;

/** Prints Markdown, ready to be pasted into the docs. */
export function printTable(title: string, head: readonly string[], body: readonly (readonly Cell[])[]): void {
  const rows = [head, ...body].map((row) => row.map(format));
  const widths = head.map((_, column) => Math.max(3, ...rows.map((row) => row[column].length)));
  const rule = widths.map((width, column) => (column === 0 ? "-" : ":").padStart(width, "-"));
  const pad = (cell: string, column: number): string =>
    column === 0 ? cell.padEnd(widths[column]) : cell.padStart(widths[column]);
  const lines = [rows[0], rule, ...rows.slice(1)].map((row) => `| ${row.map(pad).join(" | ")} |`);
  console.log(`\n## ${title}\n\n${lines.join("\n")}`);
}

export function format(cell: Cell): string {
  if (typeof cell === "string") return cell;
  const digits = Number.isInteger(cell) || cell >= 100 ? 0 : cell >= 10 ? 1 : 2;
  return cell.toLocaleString("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits });
}

/** Progress goes to the error stream, which leaves a clean report on the standard one. */
export function progress(message: string): void {
  console.error(`[${process.uptime().toFixed(0).padStart(3)} s] ${message}`);
}
