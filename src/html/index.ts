export { sanitizeHtml, type SanitizeOptions } from "./sanitize.js";
