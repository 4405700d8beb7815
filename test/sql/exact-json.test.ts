import fc from "fast-check";
import { ExactNumber, parseJson, stringifyJson } from "../../src/sql/values/exact-json";

test("a document with no long number is read and written as JSON itself does it", () => {
  const property = fc.property(fc.json({ stringUnit: "binary" }), (text) => {
    expect(parseJson(text)).toEqual(JSON.parse(text));
    expect(stringifyJson(parseJson(text))).toBe(JSON.stringify(JSON.parse(text)));
  });
  fc.assert(property, { seed: 31, numRuns: 500 });
});

test("a long number keeps its digits, whatever strings surround it", () => {
  const long = fc.stringMatching(/^-?[1-9]\d{9,20}\.\d{9,20}[1-9](e-?[1-9]\d{0,3})?$/);
  const tricky = fc.string({ unit: fc.constantFrom('"', "\\", "12345678901234567891", ",", "$&") });
  const property = fc.property(long, tricky, tricky, (number, key, value) => {
    const text = `{${JSON.stringify(key)}:[${JSON.stringify(value)},${number},1.5]}`;
    expect(parseJson(text)).toEqual({ [key]: [value, new ExactNumber(number), 1.5] });
    expect(stringifyJson(parseJson(text))).toBe(text);
  });
  fc.assert(property, { seed: 32, numRuns: 500 });
});

test.each(["9007199254740993", "1e400", "1e-400", "0.10000000000000001"])("%s is not rounded", (text) => {
  expect(stringifyJson(parseJson(text))).toBe(text);
});

test("another writer gets the digits as a string", () => {
  expect(JSON.stringify(parseJson("[9007199254740993]"))).toBe('["9007199254740993"]');
});

test("a key named __proto__ stays a key", () => {
  const text = '{"__proto__":{"n":9007199254740993}}';
  expect(stringifyJson(parseJson(text))).toBe(text);
});

test("an exact number cannot carry other text into a document", () => {
  expect(() => new ExactNumber('1,"admin":true')).toThrow(SyntaxError);
});
