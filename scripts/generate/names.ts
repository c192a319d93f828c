/** Keeps the capitals a word already has, so `getAccount3PIDs` gives `GetAccount3PIDs`. */
export function pascalCase(text: string): string {
  return text
    .split(/[^A-Za-z0-9]+/)
    .map((word) => word.charAt(0).toUpperCase() + word.slice(1))
    .join("");
}

/** `m.room.message$m.text` gives `RoomMessageText`, and `User identifier` gives `UserIdentifier`. */
export function typeName(title: string): string {
  return pascalCase(title.replace(/(^|\$)m\./g, " "));
}

export function moduleName(specFile: string): string {
  return specFile.replaceAll("_", "-");
}

/** The module of the types that more than one part of the API can use. */
export const DEFINITIONS = "definitions";
export const EVENTS = "events";
