/** The only address that Synapse serves it at, after `/_matrix/client`. */
export const SLIDING_SYNC = "/unstable/org.matrix.simplified_msc3575/sync";

/** How many rooms a first screen has. */
export const TOP_ROOMS = 20;

/** The least that names and orders them. A room's name or heroes come without being asked for. */
export const TOP_LIST = { ranges: [[0, TOP_ROOMS - 1]], required_state: [], timeline_limit: 1 };
