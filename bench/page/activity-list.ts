import type { ListedRoom, ShowList } from "./contender.js";

/** The least that an app must add to a library that does not sort its rooms. */
export class ActivityList {
  private rooms: ListedRoom[] = [];

  constructor(private readonly show: ShowList) {}

  fill(rooms: ListedRoom[]): void {
    this.rooms = rooms.sort((a, b) => b.lastActivity - a.lastActivity);
    this.show(this.rooms);
  }

  /** Moves one room, if the list has it. */
  move(room: ListedRoom): void {
    const { rooms } = this;
    const from = rooms.findIndex(({ id }) => id === room.id);
    if (from < 0) return;
    rooms.splice(from, 1);
    const to = rooms.findIndex(({ lastActivity }) => lastActivity <= room.lastActivity);
    rooms.splice(to < 0 ? rooms.length : to, 0, room);
    this.show(rooms);
  }
}
