export { closeSearchIndex, openSearchIndex, searchLocal } from "matrix-stores/search";
