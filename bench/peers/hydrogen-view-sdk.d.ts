/** The package has no types. These are the parts that the benchmark uses. */
declare module "hydrogen-view-sdk" {
  export class Platform {
    constructor(options: { container: Element; assetPaths: object; config: object });
    logger: Logger;
    readonly sessionInfoStorage: { getAll(): Promise<{ id: string }[]> };
  }

  export class Logger {
    constructor(options: { platform: Platform });
  }

  export interface Room {
    readonly id: string;
    readonly name: string;
    readonly lastMessageTimestamp: number;
    openTimeline(): Promise<{ readonly entries: Iterable<{ id?: string }> & { subscribe(observer: object): void } }>;
  }

  export class Client {
    constructor(platform: Platform);
    readonly loadStatus: { subscribe(observer: (status: string) => void): void };
    readonly loadError: Error | null;
    readonly session: {
      readonly rooms: { values(): Iterable<Room>; get(id: string): Room; subscribe(observer: object): void };
    };
    startWithAuthData(session: object): Promise<void>;
    startWithExistingSession(id: string | undefined): Promise<void>;
  }

  export const LoadStatus: Record<"FirstSync" | "Ready" | "Error", string>;
}
