/// <reference types="vite/client" />

interface ImportMetaEnv {
  /** The homeserver that the sign-in form offers first. `npm start` sets it. */
  readonly VITE_HOMESERVER?: string;
}
