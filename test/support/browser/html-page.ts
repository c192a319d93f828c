import DOMPurify from "dompurify";
import { sanitizeHtml } from "../../../src/html/index.js";

declare global {
  var app: { DOMPurify: typeof DOMPurify; sanitizeHtml: typeof sanitizeHtml };
}

globalThis.app = { DOMPurify, sanitizeHtml };
