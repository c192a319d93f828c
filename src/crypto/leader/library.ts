// The one way in to the code that imports the WASM package, so that all of it can be loaded late.
export { openMachine } from "../olm-machine/open-machine.js";
export { encryptEntry } from "../sending/encrypt.js";
export { Commands } from "./commands.js";
export { RoomCommands } from "./room-commands.js";
export { CryptoServices } from "./services.js";
