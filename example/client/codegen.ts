import type { CodegenConfig } from "@graphql-codegen/cli";

const config: CodegenConfig = {
  schema: "schema.graphql",
  documents: ["example/client/*.ts"],
  generates: {
    "example/client/generated/": {
      preset: "client",
      presetConfig: { fragmentMasking: false },
      config: {
        useTypeImports: true,
        strictScalars: true,
        scalars: {
          UUID: "string",
          JSON: "unknown",
          Date: "string",
          DateTime: "string",
          LocalDateTime: "string",
          Bytes: "string",
          BigInt: { input: "string | number", output: "string" },
          Decimal: { input: "string | number", output: "string" },
        },
      },
    },
  },
};

export default config;
