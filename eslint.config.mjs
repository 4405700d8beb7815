import js from "@eslint/js";
import { defineConfig, includeIgnoreFile } from "eslint/config";
import globals from "globals";
import path from "node:path";
import typescript from "typescript-eslint";
import { noImportCycle } from "./scripts/eslint-no-import-cycle.mjs";

/** The folders of src/, lowest first. Each may import only those before it. */
const layers = ["model", "sql", "loading", "unit-of-work", "history", "schema", "execution", "server", "cli"];

/** The same inside unit-of-work/, where three of the parts are single files. */
const unitOfWork = [
  "state",
  "store",
  "row-security",
  "access",
  "work",
  "former-values",
  "links",
  "edits",
  "hooks",
  "orphans",
  "before-flush",
  "flush",
  "changes",
  "inputs",
  "handles",
  "session",
];

const forbiddenImports = {
  ...Object.fromEntries(layers.map((layer, n) => [layer, layers.slice(n + 1)])),
  errors: [...layers, "database"],
  api: [...layers, "database"],
  memory: [...layers, "database"],
  telemetry: [...layers, "database"],
  database: layers,
  model: [...layers.slice(1), "database/(?!connection$).*"],
  sql: [...layers.slice(2), "database/(?!(connection|statement-error)$).*"],
};

const oneWayImports = [
  ...Object.entries(forbiddenImports).map(([folder, forbidden]) =>
    forbid(`src/${folder}/**/*.ts`, forbidden),
  ),
  ...unitOfWork.flatMap((part, n) => {
    const later = unitOfWork.slice(n + 1);
    const forbidden = [...later, ...forbiddenImports["unit-of-work"]];
    return [
      forbid(`src/unit-of-work/${part}/**/*.ts`, forbidden),
      forbid(`src/unit-of-work/${part}.ts`, forbidden, "\\./|\\.\\./"),
    ];
  }),
];

function forbid(files, names, prefix = "\\.\\./") {
  const regex = `^(${prefix})+(${[...names, "index"].join("|")})(/|$)`;
  const message = "Imports go one way: see the layout in docs/architecture.md.";
  return {
    files: [files],
    rules: { "no-restricted-imports": ["error", { patterns: [{ regex, message }] }] },
  };
}

export default defineConfig(
  includeIgnoreFile(path.join(import.meta.dirname, ".gitignore")),
  { ignores: ["**/generated/"] },
  js.configs.recommended,
  typescript.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: {
      curly: ["error", "multi-line", "consistent"],
      eqeqeq: ["error", "always", { null: "ignore" }],
      "max-lines": ["error", 350],
      "@typescript-eslint/no-unused-vars": ["error", { argsIgnorePattern: "^_", ignoreRestSiblings: true }],
    },
  },
  { files: ["**/*.{js,cjs}"], rules: { "@typescript-eslint/no-require-imports": "off" } },
  {
    files: ["src/**/*.ts"],
    extends: [typescript.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    plugins: { local: { rules: { "no-import-cycle": noImportCycle } } },
    rules: {
      "local/no-import-cycle": "error",
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      "@typescript-eslint/no-confusing-void-expression": [
        "error",
        { ignoreArrowShorthand: true, ignoreVoidReturningFunctions: true },
      ],
      "@typescript-eslint/no-unused-vars": ["error", { argsIgnorePattern: "^_", ignoreRestSiblings: true }],
      "@typescript-eslint/restrict-template-expressions": ["error", { allowNumber: true }],
      // The model is checked once, at start-up. `!` marks a look-up that those checks guarantee.
      "@typescript-eslint/no-non-null-assertion": "off",
    },
  },
  oneWayImports,
  {
    files: ["test/**"],
    languageOptions: { globals: globals.jest },
    rules: {
      // Tests handle responses and rows whose types exist only at run time.
      "@typescript-eslint/no-explicit-any": "off",
      "max-lines": ["error", 600],
    },
  },
);
