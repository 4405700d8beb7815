/** A loop, because `/0+$/` takes quadratic time on a long run that is not at the end. */
export function trimTrailing(text: string, character: string): string {
  let end = text.length;
  while (text[end - 1] === character) end--;
  return text.slice(0, end);
}
