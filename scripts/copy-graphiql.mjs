// Copies GraphiQL and React into dist, so that the page needs no network and users need not install them.
import fs from "node:fs";
import path from "node:path";

const root = path.join(import.meta.dirname, "..");
const target = path.resolve(process.argv[2] ?? path.join(root, "dist"), "server/graphiql/assets");
const read = (file) => fs.readFileSync(path.join(root, "node_modules", file), "utf8");

const assets = {
  "graphiql.js": "graphiql/graphiql.min.js",
  "graphiql.css": "graphiql/graphiql.min.css",
  "graphql-sse.js": "graphql-sse/umd/graphql-sse.min.js",
  "react.js": "react/umd/react.production.min.js",
  "react-dom.js": "react-dom/umd/react-dom.production.min.js",
};

fs.mkdirSync(target, { recursive: true });
for (const [name, source] of Object.entries(assets)) {
  fs.writeFileSync(path.join(target, name), read(source).replace(/^\/\/# sourceMappingURL=.*$/m, ""));
}
const licenceFiles = ["graphiql/LICENSE", "graphql-sse/LICENSE.md", "react/LICENSE", "react-dom/LICENSE"];
const licences = licenceFiles.map((file) => `${path.dirname(file)}\n\n${read(file)}`);

fs.writeFileSync(path.join(target, "LICENSES.txt"), licences.join("\n\n"));
