// What an application loads with `node --require`. Each span that ends is a line of JSON in the file SPANS_FILE.
const fs = require("node:fs");
const { GraphQLInstrumentation } = require("@opentelemetry/instrumentation-graphql");
const { HttpInstrumentation } = require("@opentelemetry/instrumentation-http");
const { PgInstrumentation } = require("@opentelemetry/instrumentation-pg");
const { NodeTracerProvider, SimpleSpanProcessor } = require("@opentelemetry/sdk-trace-node");

const exporter = {
  export(spans, done) {
    for (const span of spans) {
      const { name, attributes, status, instrumentationScope, parentSpanContext } = span;
      const line = { name, attributes, status, scope: instrumentationScope.name, ...span.spanContext() };
      fs.appendFileSync(
        process.env.SPANS_FILE,
        `${JSON.stringify({ ...line, parentId: parentSpanContext?.spanId })}\n`,
      );
    }
    done({ code: 0 });
  },
  async shutdown() {},
};

new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register();
new HttpInstrumentation();
new GraphQLInstrumentation();
// With this option it replaces a query that has no name by a plain copy.
new PgInstrumentation({ addSqlCommenterCommentToQueries: true });
