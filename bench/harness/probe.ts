// Preloaded into every server under test, so that none needs code of its own to be measured.
import { writeFileSync } from "node:fs";
import { Session } from "node:inspector/promises";

export type ProbeRequest =
  | { readonly kind: "memory" }
  | { readonly kind: "start-profile" }
  | { readonly kind: "stop-profile"; readonly file: string };

/** In bytes. */
export interface MemoryUse {
  readonly heap: number;
  readonly resident: number;
  readonly peakResident: number;
}

const inspector = new Session();

async function answer(request: ProbeRequest): Promise<MemoryUse | "done"> {
  switch (request.kind) {
    case "memory": {
      globalThis.gc?.();
      const { heapUsed, rss } = process.memoryUsage();
      return { heap: heapUsed, resident: rss, peakResident: process.resourceUsage().maxRSS * 1024 };
    }
    case "start-profile":
      inspector.connect();
      await inspector.post("Profiler.enable");
      await inspector.post("Profiler.setSamplingInterval", { interval: 250 });
      await inspector.post("Profiler.start");
      return "done";
    case "stop-profile": {
      const { profile } = await inspector.post("Profiler.stop");
      inspector.disconnect();
      writeFileSync(request.file, JSON.stringify(profile));
      return "done";
    }
  }
}

if (process.channel) {
  process.on("message", (request: ProbeRequest) => void answer(request).then((it) => process.send?.(it)));
  // However the harness ends, its servers end with it.
  process.on("disconnect", () => process.exit(1));
  process.channel.unref();
}
