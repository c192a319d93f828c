export { diskStorage } from "./disk-storage.js";
