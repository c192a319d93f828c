// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import type { Call } from "../protocol/call.js";

/**
 * `POST /_matrix/client/v3/user_directory/search`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixclientv3user_directorysearch
 */
export function searchUserDirectory(params: SearchUserDirectoryParams): Call<SearchUserDirectoryResponse> {
  return { method: "POST", path: "/_matrix/client/v3/user_directory/search", body: params.body };
}

export type SearchUserDirectoryParams = {
  body: SearchUserDirectoryRequest;
};

export type SearchUserDirectoryRequest = {
  search_term: string;
  limit?: number;
};

export type SearchUserDirectoryResponse = {
  results: SearchUserDirectoryUser[];
  limited: boolean;
};

export type SearchUserDirectoryUser = {
  user_id: string;
  display_name?: string;
  avatar_url?: string;
};
