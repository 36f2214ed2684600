// Walks a paged list, one item at a time.

import type { List } from "./types.ts";

/** Yields every item. `fetchPage` is given the last item of the page before, and is called only as needed. */
export async function* paginate<Item>(
  fetchPage: (last: Item | undefined) => Promise<List<Item>>,
): AsyncGenerator<Item, void> {
  let last: Item | undefined;
  do {
    const page = await fetchPage(last);
    last = page.has_more ? page.data.at(-1) : undefined;
    yield* page.data;
  } while (last !== undefined);
}
