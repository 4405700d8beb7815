import { entryOf } from "../../../model/maps";
import type { Impact } from "./impact";
import type { Route, Watch } from "./watches";

/** Finds the watchers that an impact hits, at a cost that does not grow with the others. */
export class WatchIndex<Watcher> {
  private readonly routes = new Map<string, { route: Route; byKey: Map<string, Set<Watcher>> }>();
  private readonly watches = new Map<Watcher, readonly Watch[]>();

  /** Replaces what the watcher watched before. */
  set(watcher: Watcher, watches: readonly Watch[]): void {
    this.delete(watcher);
    this.watches.set(watcher, watches);
    for (const { route, keys } of watches) {
      for (const key of keys) {
        const { byKey } = entryOf(this.routes, route.id, () => ({
          route,
          byKey: new Map<string, Set<Watcher>>(),
        }));
        entryOf(byKey, key, () => new Set<Watcher>()).add(watcher);
      }
    }
  }

  delete(watcher: Watcher): void {
    for (const { route, keys } of this.watches.get(watcher) ?? []) {
      const byKey = this.routes.get(route.id)?.byKey;
      for (const key of keys) {
        const watchers = byKey?.get(key);
        watchers?.delete(watcher);
        if (watchers?.size === 0) byKey?.delete(key);
      }
      if (byKey?.size === 0) this.routes.delete(route.id);
    }
    this.watches.delete(watcher);
  }

  watchedRoutes(): Route[] {
    return [...this.routes.values()].map(({ route }) => route);
  }

  async hitBy(impact: Impact): Promise<Set<Watcher>> {
    const routes = this.watchedRoutes();
    const hit = new Set<Watcher>();
    for (const [n, hits] of (await impact.hits(routes)).entries()) {
      const byKey = this.routes.get(routes[n].id)?.byKey;
      for (const key of hits === "all" ? (byKey?.keys() ?? []) : hits) {
        for (const watcher of byKey?.get(key) ?? []) hit.add(watcher);
      }
    }
    return hit;
  }
}

export async function isHit(watches: readonly Watch[], impact: Impact): Promise<boolean> {
  const found = await impact.hits(watches.map(({ route }) => route));
  return found.some((hits, n) => hits === "all" || [...watches[n].keys].some((key) => hits.has(key)));
}
