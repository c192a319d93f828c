export { mentionSuggestions$ } from "matrix-stores";
