interface BrowserEvent {
  addListener(listener: () => void): void;
}

/** The parts of the WebExtensions API that we call, so that apps need no typings for our sake. */
interface BrowserApi {
  readonly runtime: {
    readonly onConnect: BrowserEvent;
    readonly onMessage: BrowserEvent;
    readonly onStartup: BrowserEvent;
    connect(info: { readonly name: string }): { readonly onDisconnect: BrowserEvent; disconnect(): void };
    getPlatformInfo(): Promise<unknown>;
    sendMessage(message: unknown): Promise<unknown>;
  };
  readonly alarms: {
    readonly onAlarm: BrowserEvent;
    get(name: string): Promise<{ readonly periodInMinutes?: number } | undefined>;
    create(name: string, info: { readonly periodInMinutes: number }): Promise<void>;
    clear(name: string): Promise<boolean>;
  };
  readonly identity: {
    getRedirectURL(): string;
    launchWebAuthFlow(details: { readonly url: string; readonly interactive: boolean }): Promise<string | undefined>;
  };
}

/** A browser leaves out each API that the manifest does not ask for. */
export function browserApi<Name extends keyof BrowserApi>(name: Name): BrowserApi[Name] {
  const { browser, chrome } = globalThis as { browser?: Partial<BrowserApi>; chrome?: Partial<BrowserApi> };
  const api = browser?.[name] ?? chrome?.[name];
  if (api) return api;
  const advice = name === "runtime" ? "" : `, and add "${name}" to the permissions in manifest.json`;
  throw new TypeError(`There is no ${name} API here. Call this from an extension's worker or page${advice}.`);
}
