export { searchCoverage$, type SearchCoverage } from "./coverage.js";
export { loadSearchHistory, type SearchHistoryOptions } from "./load-history.js";
export type { LocalSearchResult } from "./results.js";
export {
  closeSearchIndex,
  openSearchIndex,
  searchLocal,
  type LocalSearchOptions,
  type SearchIndexOptions,
} from "./search-local.js";
