import type { RoomSummary } from "matrix-stores";

export const FAVOURITE = "m.favourite";

export function isFavourite({ tags = [] }: RoomSummary): boolean {
  return tags.some(({ name }) => name === FAVOURITE);
}
