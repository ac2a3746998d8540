/** As much of IndexedDB as the page uses, for Node. Returns what it holds. */
export function fakeStorage(): Map<string, unknown> {
  const held = new Map<string, unknown>();
  const request = (result?: unknown) => {
    const made = { result, onsuccess: () => {} };
    setImmediate(() => made.onsuccess());
    return made;
  };
  const store = {
    get: (name: string) => request(held.get(name)),
    put: (value: unknown, name: string) => held.set(name, value),
    delete: (name: string) => held.delete(name),
    get transaction() {
      return request();
    },
  };
  const database = { transaction: () => ({ objectStore: () => store }) };
  Object.assign(globalThis, { indexedDB: { open: () => request(database) } });
  return held;
}
