/**
 * Frees one of the library's objects after use. Devices, identities and verifications keep the key database open
 * until then, and a database that is open cannot be deleted.
 */
export async function useAndFree<Handle extends { free(): void } | undefined, T>(
  handle: Handle,
  use: (handle: Handle) => Promise<T> | T,
): Promise<T> {
  try {
    return await use(handle);
  } finally {
    handle?.free();
  }
}
